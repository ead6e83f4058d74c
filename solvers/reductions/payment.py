"""Least payment and least shortfall: neither cares which MW are taken, only how many there are under a price."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...models.auction import Feature
from ...models.problem import NONE, NOTHING, Choice, Ints, Problem, fill, sum_before, sum_by
from ..search import Search
from .core import CoreSolver
from .fixing import fix
from .multipliers import merit_order_prices
from .parts import solve_in_parts

COVERS = frozenset[Feature](("whole_block", "minimum", "link", "exclusive", "parent", "headroom", "price_cap"))
"""The kinds of rule for which the arguments in this file hold."""


def least_payment(search: Search, solver: CoreSolver) -> bool:
    """Minimise the payment over the lots that the incumbent's payment can afford.

    Returns whether it stopped at the solver's limit on work.
    """
    problem = affordable(_at_parents_prices(search.problem), search.cost)
    search.learn(bound=int(problem.least_volume @ problem.least_price))
    return _solve_pooled(search, problem, solver)


def least_shortfall(search: Search, solver: CoreSolver) -> bool:
    """Minimise the shortfall, as if every lot cost nothing. Returns whether it stopped at the limit on work."""
    problem = search.problem
    free = replace(problem, price=np.zeros_like(problem.price), least_price=np.zeros_like(problem.least_price))
    return _solve_pooled(search, free, solver)


def _at_parents_prices(problem: Problem) -> Problem:
    """A divisible lot is awarded only with its parent, so the price of a lone parent is paid for it in any case."""
    waiting = ~problem.whole & (problem.parent != NONE)
    if not waiting.any():
        return problem
    lone = problem.whole & ~problem.in_series
    asked = sum_by(problem.bundle[lone], problem.price[lone], problem.bundle.max() + 1)
    price = np.maximum(problem.price, asked[problem.parent] * waiting)
    return replace(problem, price=price).lots(np.lexsort((price, problem.period)))


def affordable(problem: Problem, payment: int) -> Problem:
    """Keep what a solution that pays `payment` or less can use, and raise lower prices to the least one possible.

    A period buys at least its least volume, so its price is at least that at which the whole ladder first covers
    that volume, and the products of the two add up to a bound. Taking a lot or a bundle lifts each of its periods'
    prices to its own. If that alone passes `payment` it is dropped, which may lift the bound in turn.
    """
    while True:
        problem = replace(problem, least_price=merit_order_prices(problem))
        slack = payment - int(problem.least_volume @ problem.least_price)
        rise = np.maximum(problem.price - problem.least_price[problem.period], 0) * problem.least_volume[problem.period]
        # A bundle lifts each period once, to the last of its lots there.
        linked = np.flatnonzero(problem.in_series)[::-1]
        last = linked[
            np.unique(problem.bundle[linked] * problem.periods + problem.period[linked], return_index=True)[1]
        ]
        together = sum_by(
            problem.bundle[last] + 1, np.minimum(rise[last], slack + 1), problem.bundle.max(initial=0) + 2
        )
        dear = np.maximum(rise, together[problem.bundle + 1]) > slack
        if not dear.any():
            break
        problem = fix(problem.without(dear), NOTHING, NOTHING)
    surplus = np.where(problem.least_price > 0, slack // np.maximum(problem.least_price, 1), problem.ceiling)
    return replace(
        problem,
        price=np.maximum(problem.price, problem.least_price[problem.period]),
        ceiling=np.minimum(problem.ceiling, np.maximum(problem.lower, problem.least_volume + surplus)),
    )


class Pooled(NamedTuple):
    """A lone block that went into its period's pool, on top of `before` MW."""

    bundle: int
    period: int
    size: int
    before: int


def pool(problem: Problem) -> tuple[Problem, list[Pooled]]:
    """Merge each period's divisible lots, and the lone blocks that act as divisible, into one lot a price.

    If the lots up to some price can make any volume from 0 to K, then with a lone block of at most K + 1 steps they
    can make any volume up to K plus its size. Its contingent lots are no longer needed: they cost no less and
    come to no more than the block. Its divisible children, which cost no less either, then join the pool at their
    own prices: a volume that needs one of them needs all that came before, their parent included.

    A block with a parent, a rival, a whole child or a crowded group stays out, since taking it decides more than MW.
    """
    waiting = ~problem.whole & (problem.parent != NONE)
    problem = problem.lots(np.lexsort((problem.size, problem.whole + 2 * waiting, problem.price, problem.period)))
    in_pool = problem.free
    divisible = sum_before(problem.period, problem.size * in_pool)
    decisive = problem.bound_to_others | problem.in_series | np.isin(problem.bundle, problem.parent[problem.whole])
    lone = np.flatnonzero(np.where(problem.whole, ~decisive, problem.parent != NONE))
    pooled, added, parents = [], [0] * problem.periods, set[int]()
    columns = (lone, *(c[lone] for c in (problem.bundle, problem.parent, problem.period, problem.size, divisible)))
    for at, bundle, parent, period, size, before in zip(*(column.tolist() for column in columns), strict=True):
        if bundle != NONE and size <= before + added[period] + 1:
            pooled.append(Pooled(bundle, period, size, before + added[period]))
            parents.add(bundle)
        elif parent not in parents:
            continue
        added[period] += size
        in_pool[at] = True

    displaced = problem.contingent & np.isin(problem.group, problem.group[in_pool])
    merged = problem.lots(in_pool)
    first = np.flatnonzero((np.diff(merged.period, prepend=NONE) != 0) | (np.diff(merged.price, prepend=NONE) != 0))
    size = problem.size * (~in_pool & ~displaced)
    size[np.flatnonzero(in_pool)[first]] = np.add.reduceat(merged.size, first)
    bundle, group, parent = (np.where(in_pool, NONE, own) for own in (problem.bundle, problem.group, problem.parent))
    return replace(problem, size=size, bundle=bundle, group=group, parent=parent).lots(size > 0), pooled


def unpool(pooled: list[Pooled], volume: Ints) -> Choice:
    """The lone blocks with which each pool makes `volume` at its lowest price: only those it cannot do without."""
    left, taken = volume.tolist(), []
    for bundle, period, size, before in reversed(pooled):
        if left[period] > before:
            taken.append(bundle)
            left[period] = min(left[period], before + size) - size
    return np.array(taken, np.int64)


def settle(problem: Problem) -> tuple[Problem, Choice]:
    """Take the bundles that can only help, and drop what the pool makes needless.

    A bundle helps if it lifts no price, and all the bundles of its periods together stay within the lower limit:
    then it only replaces divisible MW, or adds missing ones. Once the pool alone reaches the lower limit, a dearer
    lone or divisible lot can be swapped for pool MW, with no higher price and no more volume.

    Neither holds where more hangs on the choice: a bundle with a parent, a rival or a crowded group is not taken, and a
    parent is not dropped while it has children.
    """
    taken = NOTHING
    while True:
        free = problem.size * problem.free
        missing = np.maximum(problem.lower - problem.held, 0)[problem.period] - sum_before(problem.period, free)
        size = np.where(free > 0, np.minimum(free, missing), problem.size)
        kept = problem.in_series | (missing > 0)
        kept |= problem.whole & np.isin(problem.bundle, problem.parent[kept | problem.whole])
        problem = fix(replace(problem, size=size).lots(kept), NOTHING, NOTHING)

        most = problem.held + problem.by_period(problem.size * problem.whole)
        harmful = (most > problem.lower)[problem.period] | (problem.price > problem.least_price[problem.period])
        helpful = np.setdiff1d(problem.bundles, problem.bundle[harmful | problem.bound_to_others])
        if not len(helpful):
            return replace(problem, ceiling=np.minimum(problem.ceiling, np.maximum(problem.lower, most))), taken
        problem, taken = fix(problem, helpful, NOTHING), np.append(taken, helpful)


def _solve_pooled(search: Search, problem: Problem, solver: CoreSolver) -> bool:
    if search.proved:
        return False
    search.clock.check()
    merged, pooled = pool(problem)
    core, taken = settle(merged)
    answer = solve_in_parts(core, search.goal, search.best.choice, solver, search.clock)
    choice = None
    if answer.choice is not None and (found := fill(merged, np.append(taken, answer.choice))):
        volume = merged.by_period(found.power * merged.free)
        choice = np.append(found.choice, unpool(pooled, volume))
    search.learn(choice, answer.bound)
    return answer.limit_reached
