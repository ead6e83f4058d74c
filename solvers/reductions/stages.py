"""The fast path to an optimum: which reduction serves each goal, when it applies, and the stages in turn.

The stages are the least shortfall, then the least cost with that shortfall and then, if the cost is the payment, the
least bid cost at the marginal prices that were found. Each stage starts from the incumbent of the one before.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...models.auction import Allocation, Auction, Feature
from ...models.posing import pose
from ...models.pricing import value
from ...models.problem import NOTHING, Budget, Choice, Problem, Solution
from ...models.quantities import Cost
from ...models.rules import Objective
from ...models.stage import Goal
from ...models.zones import LowerLimits
from ..clock import Clock, OutOfTime
from ..engines import Engine
from ..search import Optimum, Search
from . import bid, payment
from .core import FIRST_TRY, LAST_TRY, CoreSolver
from .fixing import cut_limits_to_capacity, fix_bundles, presolve
from .multipliers import merit_order_prices


class Reduction(NamedTuple):
    """A way to minimise one goal on a smaller problem."""

    covers: frozenset[Feature]
    """The kinds of rule for which its argument has been made. It knows nothing of any other."""
    minimise: Callable[[Search, CoreSolver], bool]
    """Improves the search's incumbent and bound, and returns whether it stopped at the limit on its work."""

    def applies(self, auction: Auction) -> bool:
        """Whether the auction has no kind of rule beyond those that this reduction covers."""
        return auction.features <= self.covers


REDUCTIONS: Mapping[Goal, Reduction] = {
    "shortfall": Reduction(payment.COVERS, payment.least_shortfall),
    "bid": Reduction(bid.COVERS, bid.least_bid),
    "payment": Reduction(payment.COVERS, payment.least_payment),
}


def reductions_apply(auction: Auction, objective: Objective) -> bool:
    """Whether every stage on the way to this objective has a reduction that applies."""
    goals: set[Goal] = {"shortfall", objective, "bid"}
    return all(REDUCTIONS[goal].applies(auction) for goal in goals)


def reduced_optimum(
    auction: Auction,
    lower: LowerLimits,
    objective: Objective,
    start: Allocation,
    engine: Engine,
    clock: Clock,
    *,
    break_ties: bool,
    keep_start: bool,
) -> Optimum:
    """Solve the stages in turn, and return the best allocation with what is proved of it.

    `start` is a valid allocation, which is returned as it is unless a better one is found. `break_ties` asks for the
    last stage. With `keep_start`, only the allocations that take all the bundles of `start` are searched.
    """
    posed = pose(auction, lower)
    start_valuation = value(auction, start)
    start_shortfall = start_valuation.shortfall(lower)
    choice = posed.choice(start)
    full_problem = replace(posed.problem, shortfall=start_shortfall)
    problem, forced = full_problem, NOTHING
    if keep_start:
        forced = choice
        problem = fix_bundles(presolve(problem), forced, NOTHING)

    shortfall_proved = True
    if start_shortfall:
        shortfall_search = _minimise(problem, "shortfall", choice, engine, clock)
        # The search leaves out the shortfall that no solution avoids, so only its improvement can be carried over.
        improvement = shortfall_search.problem.shortfall - shortfall_search.cost
        problem = replace(problem, shortfall=start_shortfall - improvement)
        choice = shortfall_search.incumbent.choice
        shortfall_proved = shortfall_search.proved

    cost_search = _minimise(problem, objective, choice, engine, clock)
    optimum = Optimum(start, shortfall_proved, cost_search.bound, engine.basis)
    if problem.shortfall == start_shortfall and cost_search.cost == start_valuation.cost(objective):
        return optimum

    choice = cost_search.incumbent.choice
    if objective == "payment" and break_ties:
        tie_search = _minimise(_within_payment_of(problem, cost_search.incumbent), "bid", choice, engine, clock)
        choice = tie_search.incumbent.choice
        optimum = replace(optimum, tie_broken=tie_search.proved)
    # A new search fills the choice on the lots as they were posed, and raises if it is not valid there.
    solution = Search(full_problem, objective, np.append(forced, choice), clock).incumbent
    return replace(optimum, allocation=posed.allocation(solution.power))


def _minimise(problem: Problem, goal: Goal, start: Choice, engine: Engine, clock: Clock) -> Search:
    """Presolve the problem, minimise one goal in at most two tries, and return the search as it ended.

    The better the incumbent, the more the reductions remove. So a brief first try leaves the last one less to solve.
    """
    problem = cut_limits_to_capacity(presolve(problem))
    search = Search(problem, goal, start, clock)
    limit_reached = _reduce(search, CoreSolver(engine, FIRST_TRY))
    if limit_reached and not search.proved and clock.left:
        if goal == "payment":  # The least bid cost is found sooner, and its allocation has a low payment too.
            bid_search = Search(problem, "bid", search.incumbent.choice, clock.share(4))
            _reduce(bid_search, CoreSolver(engine, FIRST_TRY))
            search.update(bid_search.incumbent.choice)
        _reduce(search, CoreSolver(engine, LAST_TRY))
    if not search.proved and goal != "shortfall":
        search.update(bound=_merit_order_bound(problem, goal))
    return search


def _reduce(search: Search, solver: CoreSolver) -> bool:
    """Run the reduction of the search's goal, and return whether it stopped at the limit on its work."""
    with suppress(OutOfTime):
        return REDUCTIONS[search.goal].minimise(search, solver)
    return False


def _merit_order_bound(problem: Problem, goal: Goal) -> Cost:
    """A lower bound on the bid cost or the payment that needs no solver, for a search that ran out of time."""
    problem = cut_limits_to_capacity(presolve(problem))
    prices = merit_order_prices(problem)
    if goal == "bid":
        return bid.relax(problem, prices).bound
    return int(problem.least_volume @ prices)


def _within_payment_of(problem: Problem, solution: Solution) -> Problem:
    """Restrict the problem to the lots within this solution's marginal prices, and to its payment at those prices.

    The payment is imposed through lower ceilings. A budget, which connects all the periods, is added only if the
    ceilings are not enough.
    """
    prices = solution.marginal_price
    problem = problem.without(problem.price > prices[problem.period])
    spare_payment = solution.payment - int(problem.least_volume @ prices)
    most_volume = np.where(prices > 0, problem.least_volume + spare_payment // np.maximum(prices, 1), problem.ceiling)
    ceiling = np.minimum(problem.ceiling, np.maximum(most_volume, problem.lower))
    budget = Budget(prices, solution.payment) if ceiling @ prices > solution.payment else None
    return replace(problem, ceiling=ceiling, budget=budget)
