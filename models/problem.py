"""The optimisation problem behind an auction, as integer arrays, and the exact value of a solution.

A solution is only a choice of bundles. Given the choice, `fill` gives the divisible MW that are best under
every objective, so a solver's floats say which bundles to take and nothing else.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from escalera.models.auction import Auction
from escalera.models.errors import InputError
from escalera.models.quantities import Cost, Steps

Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Choice: TypeAlias = NDArray[np.int64]
"""The numbers of the bundles that are taken."""
Goal: TypeAlias = Literal["shortfall", "bid", "payment"]

NONE = -1
NOTHING: Choice = np.empty(0, np.int64)
EXACT_IN_A_DOUBLE = 2**53


class Budget(NamedTuple):
    """The periods' volumes, valued at `price`, may come to `total` at most."""

    price: Ints
    total: Cost


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    # One entry a lot, sorted by period and then price. A lot starts as a block; reductions cut and merge them.
    period: Ints
    """A position in the per-period arrays."""
    size: Ints
    price: Ints
    bundle: Ints
    """Lots that share a number are taken whole and together: an indivisible block, or a series. Else NONE."""
    group: Ints
    """A position in `headroom`, shared by a unit's lots in one period. Else NONE."""
    headroom: Ints

    # One entry a period.
    lower: Ints
    ceiling: Ints
    held: Ints
    """Volume that is already decided, and no longer among the lots."""
    least_price: Ints

    spent: Cost = 0
    """The bid cost of what is held."""
    shortfall: Steps = 0
    """How much may be missing under the lower limits, over all periods."""
    budget: Budget | None = None

    @property
    def periods(self) -> int:
        return len(self.lower)

    @property
    def whole(self) -> Mask:
        return self.bundle >= 0

    @property
    def bundles(self) -> Choice:
        return np.flatnonzero(np.bincount(self.bundle[self.whole]))

    @property
    def contingent(self) -> Mask:
        """Divisible lots that compete for headroom."""
        return (self.bundle < 0) & (self.group >= 0)

    @property
    def in_series(self) -> Mask:
        """Lots whose bundle spans several periods."""
        lots: Ints = np.bincount(self.bundle + 1)[self.bundle + 1]
        return self.whole & (lots > 1)

    @property
    def least_volume(self) -> Ints:
        return np.maximum(self.lower - self.shortfall, self.held)

    def lots(self, which: Mask | Ints) -> Self:
        return replace(
            self,
            period=self.period[which],
            size=self.size[which],
            price=self.price[which],
            bundle=self.bundle[which],
            group=self.group[which],
        )

    def by_period(self, amounts: Ints) -> Ints:
        return sum_by(self.period, amounts, self.periods)

    def by_group(self, amounts: Ints) -> Ints:
        limited = self.group != NONE
        return sum_by(self.group[limited], amounts[limited], len(self.headroom))

    def highest_price(self, which: Mask) -> Ints:
        prices = self.least_price.copy()
        np.maximum.at(prices, self.period[which], self.price[which])
        return prices


def sum_by(keys: Ints, amounts: Ints, length: int) -> Ints:
    """Totals by key, in integers: `np.bincount` would add them as floats."""
    totals = np.zeros(length, np.int64)
    np.add.at(totals, keys, amounts)
    return totals


def sum_before(keys: Ints, amounts: Ints) -> Ints:
    """For each entry, the total of the earlier entries with its key."""
    order = np.argsort(keys, kind="stable")
    ordered = amounts[order]
    running = np.cumsum(ordered) - ordered
    starts = np.flatnonzero(np.diff(keys[order], prepend=keys[order[:1]] - 1))
    before = np.empty_like(running)
    before[order] = running - np.repeat(running[starts], np.diff(starts, append=len(keys)))
    return before


def pose(auction: Auction, lower: Mapping[int, Steps]) -> tuple[Problem, Ints]:
    """The textbook problem, and the block behind each lot. Blocks over the cap are left out.

    A bundle's number is the index of its first block.
    """
    blocks = auction.blocks
    # Blocks outside the requirement go to one more period, with a ceiling of zero.
    position = {period: at for at, period in enumerate(auction.bands)}
    outside = len(position)
    groups = {key: at for at, key in enumerate(auction.headroom)}

    def array(numbers: list[int]) -> Ints:
        return np.array(numbers, np.int64)

    period = array([position.get(block.period, outside) for block in blocks])
    size, price = array([block.power for block in blocks]), array([block.price for block in blocks])
    bundle = array([at if block.whole else NONE for at, block in enumerate(blocks)])
    for series in auction.series.values():
        bundle[series] = series[0]
    group = array([groups.get((b.unit, b.period), NONE) for b in blocks]) if groups else np.full(len(blocks), NONE)
    origin = np.lexsort((size, price, period))
    if auction.max_price is not None:
        origin = origin[price[origin] <= auction.max_price]

    ceiling = array([*(band.ceiling for band in auction.bands.values()), 0])
    if max(int(size.sum()), int(ceiling.sum())) * int(price[origin].max(initial=0)) >= EXACT_IN_A_DOUBLE:
        raise InputError("the case's MW times its highest price is too large for a solver to count to the cent")
    problem = Problem(
        period=period,
        size=size,
        price=price,
        bundle=bundle,
        group=group,
        headroom=array(list(auction.headroom.values())),
        lower=array([*(lower[period] for period in auction.bands), 0]),
        ceiling=ceiling,
        held=np.zeros_like(ceiling),
        least_price=np.zeros_like(ceiling),
    )
    return problem.lots(origin), origin


class Solution(NamedTuple):
    choice: Choice
    power: Ints
    """By lot."""
    volume: Ints
    marginal_price: Ints
    shortfall: Steps
    bid: Cost
    payment: Cost

    def cost(self, goal: Goal) -> int:
        return {"shortfall": self.shortfall, "bid": self.bid, "payment": self.payment}[goal]


def fill(problem: Problem, choice: Choice) -> Solution | None:
    """Take the chosen bundles, then divisible MW in price order up to each lower limit. None if a limit is broken.

    No other solution with these bundles has less shortfall. Among those with as little, none has a smaller
    volume, marginal price or bid cost in any period, since prices are not negative.
    """
    power = problem.size * np.isin(problem.bundle, choice)
    room = problem.headroom - problem.by_group(power)
    volume = problem.held + problem.by_period(power)
    if (room < 0).any() or (volume > problem.ceiling).any():
        return None

    available = problem.size * ~problem.whole
    limited = np.flatnonzero(problem.contingent)
    group = problem.group[limited]
    available[limited] = np.clip(room[group] - sum_before(group, available[limited]), 0, available[limited])
    missing = problem.lower - volume
    power += np.clip(missing[problem.period] - sum_before(problem.period, available), 0, available)

    volume = problem.held + problem.by_period(power)
    shortfall = int(np.maximum(problem.lower - volume, 0).sum())
    if shortfall > problem.shortfall or (problem.budget and volume @ problem.budget.price > problem.budget.total):
        return None
    marginal = problem.highest_price(power > 0)
    bid = problem.spent + int(power @ problem.price)
    return Solution(choice, power, volume, marginal, shortfall, bid, int(volume @ marginal))
