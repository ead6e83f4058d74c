"""The optimisation problem behind an auction, as integer arrays, and the exact value of a solution.

`models/posing.py` builds a `Problem` from an auction, and `solvers/reductions/` makes it smaller. Power is counted in
steps and prices in cents. These words are used by all of them:

Period
    One of the auction's products: a period of the day in one direction. Its volume must reach a lower limit, or the
    rest counts as shortfall, and may not pass a ceiling.
Lot
    An amount of power at one price in one period. It starts as a block or a piece of one, and the reductions cut and
    merge lots. A *divisible* lot may be awarded in part. A *whole* lot is awarded in full or not at all.
Bundle
    Whole lots that are taken together or not at all, so it is one binary variable. Every whole lot is in exactly one.
    A bundle of one lot is a *lone block*. A bundle of several lots, such as a link over periods, is a *series*.
Parent
    The bundle without which a lot, its *child*, may not be awarded.
Rivals
    Bundles that exclude each other: of each set of rivals, at most one is taken.
Headroom group
    One unit's lots in one period, whose awards together may not exceed that unit's headroom. The group is *simple*
    if it has at most one whole lot, and no divisible lot that is cheaper than that one or has a parent. All groups
    in RPAS are simple. Any other group is *general*.
Side constraint
    A parent, a set of rivals or a general headroom group. Only `reserve` auctions have them.

A solution is only a choice of bundles. Given the choice, `fill` awards the divisible lots in the way that is best
under every objective. So a solver's floating-point numbers decide which bundles to take, and nothing else.
"""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .quantities import Cost, Steps
from .stage import Goal

Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Choice: TypeAlias = NDArray[np.int64]
"""The numbers of the bundles that are taken."""

NONE = -1
"""Stands in a lot's `bundle`, `group`, `parent` or `rival` when it has none."""
NOTHING: Choice = np.empty(0, np.int64)
"""The choice that takes no bundle."""


class Budget(NamedTuple):
    """A limit on the payment: the periods' volumes, each valued at its `price`, may come to `total` at most."""

    price: Ints
    total: Cost


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """The lots that are still undecided, and the limits that an award of them must respect.

    The module's docstring defines the terms. Properties of type `Mask` have one entry for each lot.
    """

    # One entry for each lot. Lots are sorted by period and then by price.
    period: Ints
    """The lot's period, as a position in the arrays of periods."""
    size: Ints
    price: Ints
    bundle: Ints
    """The number of a whole lot's bundle. NONE for a divisible lot."""
    group: Ints
    """The lot's headroom group, as a position in the arrays of groups, or NONE."""
    parent: Ints
    """The bundle without which the lot may not be awarded, or NONE."""
    rival: Ints
    """The number of the set of rivals that the lot's bundle belongs to, or NONE."""

    # One entry for each headroom group.
    headroom: Ints
    group_is_general: Mask
    """True for a general group, and False for a simple one."""

    # One entry for each period.
    lower: Ints
    ceiling: Ints
    held: Ints
    """The volume that has been fixed as awarded, and is no longer among the lots."""
    least_price: Ints
    """The marginal price is at least this, whichever lots are awarded."""

    held_cost: Cost = 0
    """The bid cost of the volume that is held."""
    shortfall: Steps = 0
    """How much may be missing under the lower limits, summed over all periods."""
    budget: Budget | None = None

    @property
    def periods(self) -> int:
        """The number of periods."""
        return len(self.lower)

    @property
    def whole(self) -> Mask:
        """The lots that are awarded in full or not at all."""
        return self.bundle >= 0

    @property
    def bundles(self) -> Choice:
        """The numbers of all the bundles, in ascending order."""
        return np.flatnonzero(np.bincount(self.bundle[self.whole]))

    @property
    def in_series(self) -> Mask:
        """The whole lots that share their bundle with another lot."""
        lots_in_bundle: Ints = np.bincount(self.bundle + 1)[self.bundle + 1]
        return self.whole & (lots_in_bundle > 1)

    @property
    def free(self) -> Mask:
        """The divisible lots with no headroom group and no parent, which can be awarded whatever else is taken."""
        return (self.bundle < 0) & (self.group < 0) & (self.parent < 0)

    @property
    def displaceable(self) -> Mask:
        """The divisible lots of simple headroom groups.

        In a presolved problem they are exactly the MW that no longer fit if the group's whole lot is taken. That
        whole lot costs no more than they do.
        """
        return (self.bundle < 0) & (self.group >= 0) & ~self.in_general_group

    @property
    def in_general_group(self) -> Mask:
        """The lots of general headroom groups."""
        if not self.group_is_general.any():
            return np.zeros(len(self.group), bool)
        return self.group_values(self.group_is_general, otherwise=False)

    @property
    def has_side_constraint(self) -> Mask:
        """The lots that have a parent, a rival or a general headroom group."""
        return (self.parent >= 0) | (self.rival >= 0) | self.in_general_group

    @property
    def reached_by_side_constraint(self) -> Mask:
        """The lots that a side constraint reaches: those that have one, the rest of their bundles, and the parents."""
        constrained = self.has_side_constraint
        if not constrained.any():
            return constrained
        reached_bundles = np.append(self.bundle[constrained], self.parent[constrained])
        return constrained | (self.whole & np.isin(self.bundle, reached_bundles))

    @property
    def usable_size(self) -> Ints:
        """What each lot can add to its period's volume, given the cheaper lots of a presolved problem.

        The running total up to any price is an upper bound on the volume that the period can have at that price.
        A displaceable lot adds nothing, since it only stands in for its group's whole lot. A set of rivals counts
        as the largest of them, and a general group stops at its headroom.
        """
        usable = self.size * ~self.displaceable
        rivals = np.flatnonzero(self.rival >= 0)
        bundle_size: Counter[tuple[int, int]] = Counter()
        largest_rival: Counter[tuple[int, int]] = Counter()
        columns = (rivals, self.period[rivals], self.bundle[rivals], self.rival[rivals], usable[rivals])
        for lot, period, bundle, rival, size in zip(*(column.tolist() for column in columns), strict=True):
            bundle_size[period, bundle] += size
            added = max(0, bundle_size[period, bundle] - largest_rival[period, rival])
            largest_rival[period, rival] += added
            usable[lot] = added
        general = np.flatnonzero(self.in_general_group)
        usable[general] = cut_to_room(self.headroom, self.group[general], usable[general])
        return usable

    @property
    def least_volume(self) -> Ints:
        """For each period, a volume that every solution reaches, even if all the shortfall falls in that period."""
        return np.maximum(self.lower - self.shortfall, self.held)

    def select_lots(self, which: Mask | Ints) -> Self:
        """The same problem with only some lots, given as a mask or as positions in the order that is wanted."""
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

    def without(self, dropped: Mask) -> Self:
        """The problem without these lots, the rest of their bundles, and all the descendants of those bundles."""
        while True:
            bundles = self.bundle[dropped & self.whole]
            with_dependants = dropped | np.isin(self.bundle, bundles) | np.isin(self.parent, bundles)
            newly_dropped_whole = with_dependants & ~dropped & self.whole
            if not newly_dropped_whole.any() or (self.parent < 0).all():
                return self.select_lots(~with_dependants)
            dropped = with_dependants

    def by_period(self, amounts: Ints) -> Ints:
        """Add up one amount for each lot into a total for each period."""
        return sum_by(self.period, amounts, self.periods)

    def by_group(self, amounts: Ints) -> Ints:
        """Add up one amount for each lot into a total for each headroom group. Lots in no group are left out."""
        in_group = self.group != NONE
        return sum_by(self.group[in_group], amounts[in_group], len(self.headroom))

    def group_values(self, values: NDArray[Any], otherwise: int) -> NDArray[Any]:
        """Turn one value for each headroom group into one for each lot. A lot in no group gets `otherwise`."""
        by_lot: NDArray[Any] = np.append(values, otherwise)[self.group]  # NONE is -1, so it reads the last entry.
        return by_lot

    def highest_price(self, awarded: Mask) -> Ints:
        """Each period's marginal price if these lots are awarded: the highest of theirs and its `least_price`."""
        prices = self.least_price.copy()
        np.maximum.at(prices, self.period[awarded], self.price[awarded])
        return prices


def general_groups(problem: Problem) -> Mask:
    """Work out from the lots which headroom groups are general, and return one flag for each group.

    A group is general if it has several whole lots, or a divisible lot that has a parent or is cheaper than the
    whole lot.
    """
    if not len(problem.headroom):
        return problem.group_is_general
    whole = problem.whole.astype(np.int64)
    whole_lot_price = problem.group_values(problem.by_group(problem.price * whole), otherwise=0)
    irregular = ~problem.whole & ((problem.parent >= 0) | (problem.price < whole_lot_price))
    return (problem.by_group(whole) > 1) | (problem.by_group(irregular.astype(np.int64)) > 0)


def sum_by(keys: NDArray[np.integer[Any]], amounts: NDArray[np.integer[Any]], length: int) -> Ints:
    """The total of the amounts for each key from 0 to `length - 1`, in integers. `np.bincount` would use floats.

    >>> sum_by(np.array([0, 2, 0]), np.array([5, 7, 1]), 3).tolist()
    [6, 0, 7]
    """
    totals = np.zeros(length, np.int64)
    np.add.at(totals, keys, amounts)
    return totals


def sum_before(keys: Ints, amounts: Ints) -> Ints:
    """For each entry, the total of the earlier entries that have the same key.

    >>> sum_before(np.array([0, 1, 0, 0]), np.array([5, 7, 1, 2])).tolist()
    [0, 0, 5, 6]
    """
    order = np.argsort(keys, kind="stable")
    ordered = amounts[order]
    running = np.cumsum(ordered) - ordered
    key_starts = np.flatnonzero(np.diff(keys[order], prepend=keys[order[:1]] - 1))
    before = np.empty_like(running)
    before[order] = running - np.repeat(running[key_starts], np.diff(key_starts, append=len(keys)))
    return before


def cut_to_room(room: Ints, keys: Ints, amounts: Ints) -> Ints:
    """How much of each amount fits, when the entries with one key use up that key's room in order.

    >>> cut_to_room(np.array([6]), np.array([0, 0, 0]), np.array([4, 4, 4])).tolist()
    [4, 2, 0]
    """
    fitting: Ints = np.clip(room[keys] - sum_before(keys, amounts), 0, amounts)
    return fitting


class Solution(NamedTuple):
    """A valid choice of bundles, with the awards that `fill` derives from it and their exact values."""

    choice: Choice
    power: Ints
    """The award of each lot."""
    volume: Ints
    """The volume of each period, with what the problem already held."""
    marginal_price: Ints
    shortfall: Steps
    bid: Cost
    """The cost if each lot is paid its own price."""
    payment: Cost
    """The cost if each period's volume is paid its marginal price."""

    def cost(self, goal: Goal) -> int:
        """The value that this goal minimises: the shortfall, the bid cost or the payment."""
        return {"shortfall": self.shortfall, "bid": self.bid, "payment": self.payment}[goal]


def fill(problem: Problem, choice: Choice) -> Solution | None:
    """Take the chosen bundles, then divisible MW in price order up to each lower limit. None if a limit is broken.

    No other solution with these bundles has less shortfall. Among those with as little, none has a smaller
    volume, marginal price or bid cost in any period, since prices are not negative.
    """
    taken = np.isin(problem.bundle, choice)
    power = problem.size * taken
    headroom_left = problem.headroom - problem.by_group(power)
    volume = problem.held + problem.by_period(power)
    if (headroom_left < 0).any() or (volume > problem.ceiling).any():
        return None
    orphans = _orphans(problem, taken)
    if taken[orphans].any() or _takes_two_rivals(problem, taken):
        return None

    available = problem.size * ~problem.whole
    available[orphans] = 0
    in_group = np.flatnonzero(~problem.whole & (problem.group >= 0))
    available[in_group] = cut_to_room(headroom_left, problem.group[in_group], available[in_group])
    power += cut_to_room(problem.lower - volume, problem.period, available)

    volume = problem.held + problem.by_period(power)
    shortfall = int(np.maximum(problem.lower - volume, 0).sum())
    if shortfall > problem.shortfall:
        return None
    if problem.budget and volume @ problem.budget.price > problem.budget.total:
        return None
    marginal_price = problem.highest_price(power > 0)
    bid = problem.held_cost + int(power @ problem.price)
    return Solution(choice, power, volume, marginal_price, shortfall, bid, payment=int(volume @ marginal_price))


def _orphans(problem: Problem, taken: Mask) -> Ints:
    """The positions of the lots that need a parent which is not taken."""
    children = np.flatnonzero(problem.parent >= 0)
    if not len(children):
        return children
    return children[~np.isin(problem.parent[children], problem.bundle[taken])]


def _takes_two_rivals(problem: Problem, taken: Mask) -> bool:
    """Whether two of the taken bundles are in the same set of rivals."""
    rivals = np.flatnonzero(taken & (problem.rival >= 0))
    return len(set(problem.bundle[rivals].tolist())) > len(set(problem.rival[rivals].tolist()))
