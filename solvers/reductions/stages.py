"""The fast path to an optimum: which reduction serves each goal, when it applies, and the stages in turn."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...models.auction import Allocation, Auction, Feature
from ...models.offers import Product
from ...models.posing import pose
from ...models.pricing import value
from ...models.problem import NOTHING, Budget, Choice, Problem, Solution
from ...models.quantities import Cost, Steps
from ...models.rules import Objective
from ...models.stage import Goal
from ..clock import Clock, OutOfTime
from ..engines import Engine
from ..search import Optimum, Search
from . import bid, payment
from .core import FIRST_TRY, LAST_TRY, CoreSolver
from .fixing import fix, tidy, within_capacity
from .multipliers import merit_order_prices


class Reduction(NamedTuple):
    """A way to minimise one goal on a smaller problem."""

    covers: frozenset[Feature]
    """The kinds of rule for which its argument has been made. It knows nothing of any other."""
    minimise: Callable[[Search, CoreSolver], bool]
    """Improves the search, and returns whether it stopped at the limit on its work."""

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
    lower: Mapping[Product, Steps],
    objective: Objective,
    start: Allocation,
    engine: Engine,
    clock: Clock,
    *,
    break_ties: bool,
    keep_start: bool,
) -> Optimum:
    """Solve the stages in turn, each from the best choice so far. `Optimiser.optimum` explains the arguments."""
    posed, valuation = pose(auction, lower), value(auction, start)
    shortfall, choice = valuation.shortfall(lower), posed.choice(start)
    whole = problem = replace(posed.problem, shortfall=shortfall)
    forced = choice if keep_start else NOTHING
    if keep_start:
        problem = fix(tidy(problem), forced, NOTHING)

    shortfall_proved = True
    if shortfall:
        shortest = _minimise(problem, "shortfall", choice, engine, clock)
        problem = replace(problem, shortfall=shortfall - (shortest.problem.shortfall - shortest.cost))
        choice, shortfall_proved = shortest.best.choice, shortest.proved
    cheapest = _minimise(problem, objective, choice, engine, clock)
    optimum = Optimum(start, shortfall_proved, cheapest.bound, engine.basis)
    if (problem.shortfall, cheapest.cost) == (shortfall, valuation.cost(objective)):
        return optimum

    choice, tie_broken = cheapest.best.choice, True
    if objective == "payment" and break_ties:
        tie_break = _minimise(_at_prices(problem, cheapest.best), "bid", choice, engine, clock)
        choice, tie_broken = tie_break.best.choice, tie_break.proved
    power = Search(whole, objective, np.append(forced, choice), clock).best.power
    return replace(optimum, allocation=posed.allocation(power), tie_broken=tie_broken)


def _minimise(problem: Problem, goal: Goal, start: Choice, engine: Engine, clock: Clock) -> Search:
    """The reductions go by the best solution so far. So a brief first try leaves the last one less to solve."""
    problem = within_capacity(tidy(problem))
    search = Search(problem, goal, start, clock)
    limit_reached = _reduce(search, CoreSolver(engine, FIRST_TRY))
    if limit_reached and not search.proved and clock.left:
        if goal == "payment":  # The least bid cost is sooner found, and pays little too.
            least_bid = Search(problem, "bid", search.best.choice, clock.share(4))
            _reduce(least_bid, CoreSolver(engine, FIRST_TRY))
            search.learn(least_bid.best.choice)
        _reduce(search, CoreSolver(engine, LAST_TRY))
    if not search.proved and goal != "shortfall":
        search.learn(bound=_merit_order_bound(problem, goal))
    return search


def _reduce(search: Search, solver: CoreSolver) -> bool:
    """Run the reduction of the search's goal, and return whether it stopped at the limit on its work."""
    with suppress(OutOfTime):
        return REDUCTIONS[search.goal].minimise(search, solver)
    return False


def _merit_order_bound(problem: Problem, goal: Goal) -> Cost:
    """A bound that needs no solver, for when one is stopped before it has a better one."""
    problem = within_capacity(tidy(problem))
    prices = merit_order_prices(problem)
    return bid.relax(problem, prices).bound if goal == "bid" else int(problem.least_volume @ prices)


def _at_prices(problem: Problem, best: Solution) -> Problem:
    """The allocations that keep to the marginal prices of `best`, and pay no more at them."""
    prices = best.marginal_price
    problem = problem.without(problem.price > prices[problem.period])
    slack = best.payment - int(problem.least_volume @ prices)
    most = np.where(prices > 0, problem.least_volume + slack // np.maximum(prices, 1), problem.ceiling)
    ceiling = np.minimum(problem.ceiling, np.maximum(most, problem.lower))
    budget = Budget(prices, best.payment) if ceiling @ prices > best.payment else None
    return replace(problem, ceiling=ceiling, budget=budget)
