"""The exact optimum: least shortfall first, then least cost, then, under payment, least bid cost at those prices."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..models.auction import Allocation, Auction
from ..models.offers import Product
from ..models.posing import pose
from ..models.pricing import value
from ..models.problem import NOTHING, Budget, Choice, Goal, Problem, Solution
from ..models.quantities import Cost, Steps
from ..models.rules import Objective
from .clock import Clock, OutOfTime
from .engines import Solver, Solving
from .reductions.bid import least_bid, relax
from .reductions.fixing import fix, tidy, within_capacity
from .reductions.multipliers import merit_order_prices
from .reductions.payment import least_payment, least_shortfall
from .search import Search

REDUCED = {"shortfall": least_shortfall, "bid": least_bid, "payment": least_payment}


@dataclass(frozen=True)
class Optimum:
    allocation: Allocation
    shortfall_proved: bool
    bound: Cost
    """No allocation with as little shortfall costs less."""
    by_solver: bool
    """Whether the proof took a solver. If not, the reductions alone gave it."""
    tie_broken: bool = True


class Optimiser:
    def __init__(self, solver: Solver, reduce: bool, clock: Clock) -> None:
        """CP-SAT is the cross-check, so nothing that it could solve goes to tables."""
        self.reduce, self.clock = reduce, clock
        self.engine = Solving(solver, solver == "highs")

    def optimum(
        self,
        auction: Auction,
        lower: Mapping[Product, Steps],
        objective: Objective,
        start: Allocation,
        *,
        break_ties: bool = True,
        keep_start: bool = False,
    ) -> Optimum:
        """`start` is a valid allocation, and is returned as it is unless a better one is found.

        With `keep_start`, the optimum is that among the allocations that hold all its whole blocks.
        """
        posed, objective, valuation = pose(auction, lower), auction.rules.paid_by(objective), value(auction, start)
        short, choice = valuation.shortfall(lower), posed.choice(start)

        whole = problem = replace(posed.problem, shortfall=short)
        models = self.engine.models
        forced = choice if keep_start else NOTHING
        if keep_start:
            problem = fix(tidy(problem), forced, NOTHING)
        first = self._minimise(problem, "shortfall", choice) if short else None
        if first:
            problem = replace(problem, shortfall=short - (first.problem.shortfall - first.cost))
            choice = first.best.choice
        second = self._minimise(problem, objective, choice)
        shortfall_proved = first is None or first.proved
        by_solver = self.engine.models > models
        if (problem.shortfall, second.cost) == (short, valuation.cost(objective)):
            return Optimum(start, shortfall_proved, second.bound, by_solver)

        choice, tie_broken = second.best.choice, True
        if objective == "payment" and break_ties:
            third = self._minimise(_at_prices(problem, second.best), "bid", choice)
            choice, tie_broken = third.best.choice, third.proved
        allocation = posed.allocation(Search(whole, objective, np.append(forced, choice), self.clock).best.power)
        return Optimum(allocation, shortfall_proved, second.bound, by_solver, tie_broken)

    def _minimise(self, problem: Problem, goal: Goal, start: Choice) -> Search:
        if self.reduce:
            problem = within_capacity(tidy(problem))
        search = Search(problem, goal, start, self.clock)
        if not self.reduce:
            search.learn(*self.engine.solve(problem, goal, search.best, self.clock))
        elif self._reduced(search, hasty=True):
            if goal == "payment":  # The least bid cost is sooner found, and pays little too.
                self._reduced(cheap := Search(problem, "bid", search.best.choice, self.clock.share(4)), hasty=True)
                search.learn(cheap.best.choice)
            self._reduced(search, hasty=False)
        if not search.proved and goal != "shortfall":
            search.learn(bound=_merit_order_bound(problem, goal))
        return search

    def _reduced(self, search: Search, *, hasty: bool) -> bool:
        """Whether it gave up. The reductions go by the best solution so far, so a second try has less to solve."""
        self.engine.hasty, self.engine.gave_up = hasty, False
        with suppress(OutOfTime):
            REDUCED[search.goal](search, search.problem, self.engine)
        return not search.proved and self.engine.gave_up and self.clock.left > 0


def _merit_order_bound(problem: Problem, goal: Goal) -> Cost:
    """A bound that needs no solver, for when one is stopped before it has a better one."""
    problem = within_capacity(tidy(problem))
    prices = merit_order_prices(problem)
    return relax(problem, prices).bound if goal == "bid" else int(problem.least_volume @ prices)


def _at_prices(problem: Problem, best: Solution) -> Problem:
    """The allocations that keep to the marginal prices of `best`, and pay no more at them."""
    prices = best.marginal_price
    problem = problem.without(problem.price > prices[problem.period])
    slack = best.payment - int(problem.least_volume @ prices)
    most = np.where(prices > 0, problem.least_volume + slack // np.maximum(prices, 1), problem.ceiling)
    ceiling = np.minimum(problem.ceiling, np.maximum(most, problem.lower))
    budget = Budget(prices, best.payment) if ceiling @ prices > best.payment else None
    return replace(problem, ceiling=ceiling, budget=budget)
