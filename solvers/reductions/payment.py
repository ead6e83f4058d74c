"""Least payment and least shortfall. `models/problem.py` defines the terms.

Claim: a solution that pays no more than the incumbent uses only the lots that `affordable` keeps, and it pays the
same when the cheaper of them are raised to their period's least possible price.

Argument: each period buys at least its least volume, so its marginal price is at least the price at which all its
lots together first cover that volume. The products of those volumes and prices add up to a lower bound on the payment.
Taking a lot or a bundle lifts the price of each of its periods to its own. If that alone lifts the bound above the
incumbent's payment, no solution that is as good takes it.

Neither goal depends on which MW are taken, only on how many there are under each price. So `pooling.py` then merges
the lots that are left. The shortfall is minimised by the same pooling, with every price set to zero.
"""

from dataclasses import replace

import numpy as np

from ...models.auction import Feature
from ...models.problem import NONE, NOTHING, Ints, Problem, fill, sum_by
from ..search import Search
from .core import CoreSolver
from .fixing import fix_bundles
from .multipliers import merit_order_prices
from .parts import solve_in_parts
from .pooling import fix_by_dominance, pool, unpool

COVERS = frozenset[Feature](("whole_block", "minimum", "link", "exclusive", "parent", "headroom", "price_cap"))
"""The kinds of rule for which the arguments in this file and in `pooling.py` hold."""


def least_payment(search: Search, solver: CoreSolver) -> bool:
    """Minimise the search's payment, and return whether the work stopped at the solver's limit."""
    problem = affordable(_raised_to_parents_prices(search.problem), search.cost)
    search.update(bound=int(problem.least_volume @ problem.least_price))
    return _solve_pooled(search, problem, solver)


def least_shortfall(search: Search, solver: CoreSolver) -> bool:
    """Minimise the search's shortfall, and return whether the work stopped at the solver's limit."""
    problem = search.problem
    unpriced = replace(problem, price=np.zeros_like(problem.price), least_price=np.zeros_like(problem.least_price))
    return _solve_pooled(search, unpriced, solver)


def _raised_to_parents_prices(problem: Problem) -> Problem:
    """Raise each divisible child of a lone block to that block's price, and sort the lots again.

    The child is awarded only with its parent, which is in the same period. So no marginal price changes.
    """
    divisible_child = ~problem.whole & (problem.parent != NONE)
    if not divisible_child.any():
        return problem
    lone = problem.whole & ~problem.in_series
    lone_block_price = sum_by(problem.bundle[lone], problem.price[lone], problem.bundle.max() + 1)
    price = np.maximum(problem.price, lone_block_price[problem.parent] * divisible_child)
    return replace(problem, price=price).select_lots(np.lexsort((price, problem.period)))


def affordable(problem: Problem, payment: int) -> Problem:
    """Return the problem with only the lots and the volumes that a solution paying `payment` or less can use.

    Each period's `least_price` becomes the lowest marginal price that it can have, and cheaper lots are raised to it.
    Dropping a lot may lift that price in turn, so the test is repeated until it drops nothing.
    """
    while True:
        problem = replace(problem, least_price=merit_order_prices(problem))
        gap = payment - int(problem.least_volume @ problem.least_price)
        too_dear = _rise_in_bound(problem, gap) > gap
        if not too_dear.any():
            break
        problem = fix_bundles(problem.without(too_dear), NOTHING, NOTHING)
    most_surplus = np.where(problem.least_price > 0, gap // np.maximum(problem.least_price, 1), problem.ceiling)
    return replace(
        problem,
        price=np.maximum(problem.price, problem.least_price[problem.period]),
        ceiling=np.minimum(problem.ceiling, np.maximum(problem.lower, problem.least_volume + most_surplus)),
    )


def _rise_in_bound(problem: Problem, gap: int) -> Ints:
    """For each lot, how much the bound on the payment rises if the lot is awarded, with the rest of its bundle.

    A series' rise in each period is capped just above `gap`, so that the sum over its periods cannot overflow.
    """
    price_rise = np.maximum(problem.price - problem.least_price[problem.period], 0)
    lot_rise = price_rise * problem.least_volume[problem.period]
    # A series lifts each period's price once, to that of its dearest lot there, which is its last.
    backwards = np.flatnonzero(problem.in_series)[::-1]
    series_and_period = problem.bundle[backwards] * problem.periods + problem.period[backwards]
    _, first_seen = np.unique(series_and_period, return_index=True)
    dearest = backwards[first_seen]
    # Bundles are numbered from one here, so that NONE has a place too.
    series_rise = sum_by(
        problem.bundle[dearest] + 1, np.minimum(lot_rise[dearest], gap + 1), problem.bundle.max(initial=0) + 2
    )
    rise: Ints = np.maximum(lot_rise, series_rise[problem.bundle + 1])
    return rise


def _solve_pooled(search: Search, problem: Problem, solver: CoreSolver) -> bool:
    """Pool the lots, solve the core that is left and update the search. Returns whether the limit stopped the work."""
    if search.proved:
        return False
    search.clock.check()
    pooled, pooled_blocks = pool(problem)
    core, taken = fix_by_dominance(pooled)
    answer = solve_in_parts(core, search.goal, search.incumbent.choice, solver, search.clock)
    solution = None if answer.choice is None else fill(pooled, np.append(taken, answer.choice))
    choice = None
    if solution:
        pool_volume = pooled.by_period(solution.power * pooled.free)
        choice = np.append(solution.choice, unpool(pooled_blocks, pool_volume))
    search.update(choice, answer.bound)
    return answer.limit_reached
