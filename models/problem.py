"""The optimisation problem behind an auction, as integer arrays, and the exact value of a solution.

A solution is only a choice of bundles. Given the choice, `fill` gives the divisible MW that are best under
every objective, so a solver's floats say which bundles to take and nothing else.

A "period" here is one of the auction's products: a period in one direction.
"""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .quantities import Cost, Steps
from .stage import Goal as Goal

Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Choice: TypeAlias = NDArray[np.int64]
"""The numbers of the bundles that are taken."""

NONE = -1
NOTHING: Choice = np.empty(0, np.int64)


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
    """Lots that share a number are taken whole and together: an indivisible block, or a link. Else NONE."""
    group: Ints
    """A position in `headroom`, shared by a unit's lots in one period. Else NONE."""
    parent: Ints
    """The bundle without which the lot may not be awarded. Else NONE."""
    rival: Ints
    """Of the bundles that share a number, at most one is taken. Else NONE."""

    # One entry a group.
    headroom: Ints
    crowded: Mask
    """False where the group is as in RPAS: at most one whole lot, which is its cheapest, and nothing that has to wait
    for a parent but that one."""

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
        """Divisible lots that compete for headroom with one whole lot, which costs no more."""
        return (self.bundle < 0) & (self.group >= 0) & ~self.capped

    @property
    def capped(self) -> Mask:
        """The lots of crowded groups."""
        return np.append(self.crowded, False)[self.group] if self.crowded.any() else np.zeros(len(self.group), bool)

    @property
    def free(self) -> Mask:
        """Divisible lots that can be had whatever else is taken."""
        return (self.bundle < 0) & (self.group < 0) & (self.parent < 0)

    @property
    def bound_to_others(self) -> Mask:
        """Lots with a parent, a rival or a crowded group. RPAS and SRAD have none."""
        return (self.parent >= 0) | (self.rival >= 0) | self.capped

    @property
    def tied(self) -> Mask:
        """Those lots, their parents, and the rest of their bundles."""
        own = self.bound_to_others
        if not own.any():
            return own
        return own | (self.whole & np.isin(self.bundle, np.append(self.bundle[own], self.parent[own])))

    @property
    def usable(self) -> Ints:
        """Sizes whose running total, up to any price, is at least the volume that a period can have at that price.

        Contingent lots only stand in for their whole lot, rivals count as the largest of them, and a crowded group
        stops at its headroom.
        """
        size = self.size * ~self.contingent
        rivals = np.flatnonzero(self.rival >= 0)
        own: Counter[tuple[int, int]] = Counter()
        largest: Counter[tuple[int, int]] = Counter()
        columns = (rivals, self.period[rivals], self.bundle[rivals], self.rival[rivals], size[rivals])
        for at, period, bundle, rival, power in zip(*(column.tolist() for column in columns), strict=True):
            own[period, bundle] += power
            size[at] = added = max(0, own[period, bundle] - largest[period, rival])
            largest[period, rival] += added
        capped = np.flatnonzero(self.capped)
        size[capped] = within(self.headroom, self.group[capped], size[capped])
        return size

    @property
    def in_series(self) -> Mask:
        """Lots that share their bundle with another."""
        lots: Ints = np.bincount(self.bundle + 1)[self.bundle + 1]
        return self.whole & (lots > 1)

    @property
    def least_volume(self) -> Ints:
        return np.maximum(self.lower - self.shortfall, self.held)

    def lots(self, which: Mask | Ints) -> Self:
        if which.dtype == bool and which.all():
            return self
        return replace(
            self,
            period=self.period[which],
            size=self.size[which],
            price=self.price[which],
            bundle=self.bundle[which],
            group=self.group[which],
            parent=self.parent[which],
            rival=self.rival[which],
        )

    def without(self, gone: Mask) -> Self:
        """Drop these lots, the rest of their bundles, and whatever needs those."""
        while True:
            bundles = self.bundle[gone & self.whole]
            more = gone | np.isin(self.bundle, bundles) | np.isin(self.parent, bundles)
            if not (more & ~gone & self.whole).any() or (self.parent < 0).all():
                return self.lots(~more)
            gone = more

    def by_period(self, amounts: Ints) -> Ints:
        return sum_by(self.period, amounts, self.periods)

    def by_group(self, amounts: Ints) -> Ints:
        limited = self.group != NONE
        return sum_by(self.group[limited], amounts[limited], len(self.headroom))

    def highest_price(self, which: Mask) -> Ints:
        prices = self.least_price.copy()
        np.maximum.at(prices, self.period[which], self.price[which])
        return prices


def crowded_groups(problem: Problem) -> Mask:
    if not len(problem.headroom):
        return problem.crowded
    whole, divisible = problem.whole.astype(np.int64), ~problem.whole
    asked = np.append(problem.by_group(problem.price * whole), 0)[problem.group]
    unusual = divisible & ((problem.parent >= 0) | (problem.price < asked))
    return (problem.by_group(whole) > 1) | (problem.by_group(unusual.astype(np.int64)) > 0)


def sum_by(keys: NDArray[np.integer[Any]], amounts: NDArray[np.integer[Any]], length: int) -> Ints:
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


def within(room: Ints, keys: Ints, amounts: Ints) -> Ints:
    """The amounts, cut where those with one key have used up its room."""
    cut: Ints = np.clip(room[keys] - sum_before(keys, amounts), 0, amounts)
    return cut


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
    taken = np.isin(problem.bundle, choice)
    power, available = problem.size * taken, problem.size * ~problem.whole
    room = problem.headroom - problem.by_group(power)
    volume = problem.held + problem.by_period(power)
    if (room < 0).any() or (volume > problem.ceiling).any():
        return None

    children = np.flatnonzero(problem.parent >= 0)
    orphans = children[~np.isin(problem.parent[children], problem.bundle[taken])] if len(children) else children
    rivals = np.flatnonzero(taken & (problem.rival >= 0))
    if taken[orphans].any() or len(set(problem.bundle[rivals].tolist())) > len(set(problem.rival[rivals].tolist())):
        return None

    available[orphans] = 0
    limited = np.flatnonzero(~problem.whole & (problem.group >= 0))
    available[limited] = within(room, problem.group[limited], available[limited])
    power += within(problem.lower - volume, problem.period, available)

    volume = problem.held + problem.by_period(power)
    shortfall = int(np.maximum(problem.lower - volume, 0).sum())
    if shortfall > problem.shortfall or (problem.budget and volume @ problem.budget.price > problem.budget.total):
        return None
    marginal = problem.highest_price(power > 0)
    bid = problem.spent + int(power @ problem.price)
    return Solution(choice, power, volume, marginal, shortfall, bid, int(volume @ marginal))
