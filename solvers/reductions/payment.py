"""Least payment and least shortfall: neither cares which MW are taken, only how many there are under a price."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from escalera.models.problem import NONE, NOTHING, Choice, Ints, Problem, fill, sum_before, sum_by
from escalera.solvers.reductions.fixing import fix
from escalera.solvers.reductions.multipliers import merit_order_prices
from escalera.solvers.reductions.parts import solve_in_parts
from escalera.solvers.search import Engine, Search


def least_payment(search: Search, problem: Problem, engine: Engine) -> None:
    problem = affordable(problem, search.cost)
    search.learn(bound=int(problem.least_volume @ problem.least_price))
    _solve_pooled(search, problem, engine)


def least_shortfall(search: Search, problem: Problem, engine: Engine) -> None:
    free = replace(problem, price=np.zeros_like(problem.price), least_price=np.zeros_like(problem.least_price))
    _solve_pooled(search, free, engine)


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
        together = sum_by(
            problem.bundle + 1, np.minimum(rise, slack + 1) * problem.whole, problem.bundle.max(initial=0) + 2
        )
        dear = np.maximum(rise, together[problem.bundle + 1]) > slack
        if not dear.any():
            break
        problem = fix(problem.lots(~dear), NOTHING, NOTHING)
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
    come to no more than the block.
    """
    problem = problem.lots(np.lexsort((problem.size, problem.whole, problem.price, problem.period)))
    in_pool = ~problem.whole & ~problem.contingent
    divisible = sum_before(problem.period, problem.size * in_pool)
    lone = np.flatnonzero(problem.whole & ~problem.in_series)
    pooled, added = [], [0] * problem.periods
    columns = (lone, problem.bundle[lone], problem.period[lone], problem.size[lone], divisible[lone])
    for at, bundle, period, size, before in zip(*(column.tolist() for column in columns), strict=True):
        if size <= before + added[period] + 1:
            pooled.append(Pooled(bundle, period, size, before + added[period]))
            added[period] += size
            in_pool[at] = True

    displaced = problem.contingent & np.isin(problem.group, problem.group[in_pool])
    merged = problem.lots(in_pool)
    first = np.flatnonzero((np.diff(merged.period, prepend=NONE) != 0) | (np.diff(merged.price, prepend=NONE) != 0))
    size = problem.size * (~in_pool & ~displaced)
    size[np.flatnonzero(in_pool)[first]] = np.add.reduceat(merged.size, first)
    bundle, group = np.where(in_pool, NONE, problem.bundle), np.where(in_pool, NONE, problem.group)
    return replace(problem, size=size, bundle=bundle, group=group).lots(size > 0), pooled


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
    """
    taken = NOTHING
    while True:
        free = problem.size * (~problem.whole & ~problem.contingent)
        missing = np.maximum(problem.lower - problem.held, 0)[problem.period] - sum_before(problem.period, free)
        size = np.where(free > 0, np.minimum(free, missing), problem.size)
        kept = problem.in_series | (missing > 0)
        problem = fix(replace(problem, size=size).lots(kept), NOTHING, NOTHING)

        most = problem.held + problem.by_period(problem.size * problem.whole)
        harmful = (most > problem.lower)[problem.period] | (problem.price > problem.least_price[problem.period])
        helpful = np.setdiff1d(problem.bundles, problem.bundle[harmful])
        if not len(helpful):
            return replace(problem, ceiling=np.minimum(problem.ceiling, np.maximum(problem.lower, most))), taken
        problem, taken = fix(problem, helpful, NOTHING), np.append(taken, helpful)


def _solve_pooled(search: Search, problem: Problem, engine: Engine) -> None:
    if search.proved:
        return
    search.clock.check()
    merged, pooled = pool(problem)
    core, taken = settle(merged)
    answer = solve_in_parts(core, search.goal, search.best.choice, engine, search.clock)
    choice = None
    if answer.choice is not None and (found := fill(merged, np.append(taken, answer.choice))):
        volume = merged.by_period(found.power * (~merged.whole & ~merged.contingent))
        choice = np.append(found.choice, unpool(pooled, volume))
    search.learn(choice, answer.bound)
