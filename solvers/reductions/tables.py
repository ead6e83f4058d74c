"""Solve a core by dynamic programming ("the tables"), with no solver. `models/problem.py` defines the terms.

This suits the cores on which a MILP is at its worst: many lone blocks, under series that fix the prices.

Claim: the tables find the solution with the least *key*, which puts less shortfall first, then less of the budget,
and then less cost. If that solution uses up the allowed shortfall and the budget exactly, it is the optimum.

Argument: once the series and the rivals are decided, each period is a knapsack problem of its own (`knapsacks.py`),
and the key is a sum over the periods. If few series are open at a time, `sweep.py` tries every choice of them. If many
are, `branching.py` searches their choices. No solution has less shortfall than the one with the least key, or as
little and less of the budget. So if that one is at both limits, every valid solution is, and the key orders them by
cost. If it leaves some over, a cheaper solution might use it. The tables then prove nothing, and the solver is asked.
"""

from contextlib import suppress
from dataclasses import replace
from math import prod
from typing import NamedTuple

import numpy as np

from ...models.errors import SolverError
from ...models.messages import say
from ...models.problem import NONE, Choice, Mask, Problem, Solution, fill
from ...models.stage import Goal
from ..clock import Clock, OutOfTime
from ..search import CoreAnswer
from ..tasks import INFEASIBLE
from .branching import BranchAndBound
from .knapsacks import UNREACHABLE, KeyWeights, Knapsack
from .sweep import SeriesDecision, SeriesOutcome, series_decisions, sweep

FEW_STATES = 20_000
"""With no more states than this, the sweep runs at once. A state is a period and a choice of the series open in it."""
MOST_STATES = 10**7
"""With more states than this, the sweep does not run."""
MOST_BRANCHING_DECISIONS = 64
"""With more series and sets of rivals than this, branch and bound does not run."""
MOST_MEMORY_CELLS = 5 * 10**7
"""The most table cells that one period may hold in memory."""
OVERHEAD_CELLS = 10**7
"""What solving one relaxation counts for besides its tables, so that many small ones use up the limit too."""
NO_BOUND = -1
"""Stands for the bound on the key when a limit kept the tables from finding one."""


class TableLimits(NamedTuple):
    """How much work the tables may take, counted so that it is the same on every machine."""

    cells: int
    """The table cells that may be computed in all."""
    nodes: int
    """The node limit of each branch and bound, in nodes times periods."""


BRIEF = TableLimits(cells=2 * 10**8, nodes=5 * 10**6)
THOROUGH = TableLimits(cells=4 * 10**9, nodes=10**10)


def solve_by_tables(
    problem: Problem, goal: Goal, clock: Clock, start: Solution | None = None, limits: TableLimits = BRIEF
) -> CoreAnswer | None:
    """Minimise a goal on a presolved problem, and return the best choice with a bound, which may fall short of a proof.

    Returns None if the tables do not apply, or give neither a bound nor a solution that is better than `start`.
    """
    weights = _key_weights(problem)
    if weights is None or not _tables_apply(problem):
        return None
    search = _KeySearch(problem, goal, weights, clock)
    search.offer(start)
    key_bound = search.minimise(problem, limits).bound
    if key_bound > search.incumbent_key:
        raise SolverError(say("the tables' optimum did not pass the exact check"))
    choice = search.incumbent.choice if search.incumbent else None

    shortfall, rest_of_key = divmod(key_bound, weights.shortfall)
    extra_budget_used, cost = divmod(rest_of_key, weights.budget)
    # These pairs are compared as the key orders them: by shortfall first.
    least_used = (shortfall, _least_budget_used(problem) + extra_budget_used)
    allowed = (problem.shortfall, problem.budget.total if problem.budget else 0)
    if key_bound >= UNREACHABLE or least_used > allowed:
        return CoreAnswer(None, INFEASIBLE)
    if key_bound < 0 or (goal != "shortfall" and least_used < allowed):
        return None if search.incumbent is start else CoreAnswer(choice, 0)
    return CoreAnswer(choice, {"shortfall": shortfall, "bid": problem.held_cost + cost, "payment": cost}[goal])


def option_counts_by_period(series: Problem) -> list[list[int]]:
    """For each period, list the number of options of each series or set of rivals that is open in it.

    `series` holds only their lots. The product of a period's numbers is how many states the sweep has there.
    """
    options_by_period: list[list[int]] = [[] for _ in range(series.periods)]
    for decision in series_decisions(series):
        for period in range(decision.first_period, decision.last_period + 1):
            options_by_period[period].append(len(decision.bundles) + 1)
    return options_by_period


def _outside_knapsacks(problem: Problem) -> Mask:
    """The lots of series and of rivals, which the sweep or the branch and bound decides."""
    has_rival: Mask = problem.rival != NONE
    return problem.in_series | has_rival


def _tables_apply(problem: Problem) -> bool:
    """Whether there is no general headroom group, and every child is a divisible lot of a lone block with no rival."""
    return not (
        problem.in_general_group.any()
        or (problem.parent[problem.whole] != NONE).any()
        or np.isin(problem.parent, problem.bundle[_outside_knapsacks(problem)]).any()
    )


def _least_budget_used(problem: Problem) -> int:
    """What every solution uses of the budget, if there is one. The key counts only what is used beyond this."""
    return int(problem.least_volume @ problem.budget.price) if problem.budget else 0


def _key_weights(problem: Problem) -> KeyWeights | None:
    """Weights that make the key order solutions as it should, or None if a key could then overflow 64 bits."""
    highest_price = max(int(problem.price.max(initial=0)), int(problem.least_price.max()))
    above_every_cost = int(problem.ceiling.sum()) * highest_price + 1
    budget = problem.budget
    least_used = _least_budget_used(problem)
    if not budget:
        most_used = 0
    elif problem.shortfall:
        most_used = int(problem.ceiling @ budget.price)
    else:  # Totals over the budget need no order among them.
        most_extra_in_a_period = int(((problem.ceiling - problem.least_volume) * budget.price).max())
        most_used = max(budget.total, least_used + most_extra_in_a_period)
    weights = KeyWeights(shortfall=above_every_cost * (max(0, most_used - least_used) + 1), budget=above_every_cost)
    if weights.shortfall * (problem.shortfall * problem.periods + 2) >= UNREACHABLE:
        return None
    return weights


class _KeyBound(NamedTuple):
    """What a step of the search proved, and how much of its limits it left for the next."""

    bound: int
    """No solution has a key below both this and the incumbent's. NO_BOUND if a limit was reached first."""
    limits_left: TableLimits
    optimal_series: list[int]
    """The series of the relaxation's optimum, if that is proved and is better than the incumbent was. Else empty."""


class _KeySearch:
    """The search for the least key of one problem. It keeps the incumbent, which is valued again by `fill`."""

    def __init__(self, problem: Problem, goal: Goal, weights: KeyWeights, clock: Clock) -> None:
        self.problem = problem
        self.goal = goal
        self.weights = weights
        self.clock = clock
        self.incumbent: Solution | None = None
        self.incumbent_key = UNREACHABLE

    def offer(self, solution: Solution | None) -> None:
        """Make this solution the incumbent if its key is lower."""
        if solution is None:
            return
        problem = self.problem
        cost = solution.bid - problem.held_cost if self.goal == "bid" else solution.payment
        key = solution.shortfall * self.weights.shortfall + cost
        if problem.budget:
            key += (int(solution.volume @ problem.budget.price) - _least_budget_used(problem)) * self.weights.budget
        if key < self.incumbent_key:
            self.incumbent = solution
            self.incumbent_key = key

    def minimise(self, problem: Problem, limits: TableLimits) -> _KeyBound:
        """Bound the key of the problem, or of a branch of it, and improve the incumbent on the way.

        A knapsack cannot see that a series displaces divisible lots from its headroom. So those lots are first taken
        as free, which is a relaxation. If its optimum takes such a series and is not valid at that key, the search
        branches: once without the lots that the series displaces, and once without the series.
        """
        outside = _outside_knapsacks(problem)
        displaced = problem.displaceable & np.isin(problem.group, problem.group[outside])
        relaxation = replace(problem, group=np.where(displaced | outside, NONE, problem.group))
        relaxed = self._solve_relaxation(relaxation, outside, limits)
        displacing = np.isin(problem.bundle, relaxed.optimal_series) & np.isin(problem.group, problem.group[displaced])
        if relaxed.bound >= self.incumbent_key or not displacing.any():
            return relaxed

        series = problem.bundle == problem.bundle[displacing][0]
        displaced_by_series = displaced & np.isin(problem.group, problem.group[series])
        with suppress(OutOfTime):
            without_lots = self.minimise(problem.select_lots(~displaced_by_series), relaxed.limits_left)
            lots_freed = replace(problem, group=np.where(displaced_by_series, NONE, problem.group))
            without_series = self.minimise(lots_freed.select_lots(~series), without_lots.limits_left)
            bound_of_branches = min(without_lots.bound, without_series.bound, self.incumbent_key)
            return relaxed._replace(bound=max(relaxed.bound, bound_of_branches), limits_left=without_series.limits_left)
        return relaxed

    def _solve_relaxation(self, problem: Problem, outside: Mask, limits: TableLimits) -> _KeyBound:
        """Minimise the key of a problem in which the series and rivals, marked by `outside`, displace no lots."""
        series = problem.select_lots(outside)
        decisions = series_decisions(series)
        states = sum(prod(options) for options in option_counts_by_period(series)) if decisions else 0
        if states > MOST_STATES and len(decisions) > MOST_BRANCHING_DECISIONS:
            return _KeyBound(NO_BOUND, limits, [])
        knapsacks = self._knapsacks(problem, problem.select_lots(~outside))
        cells = OVERHEAD_CELLS + sum(knapsack.work_cells for knapsack in knapsacks)
        limits_left = limits._replace(cells=limits.cells - cells)
        if limits_left.cells < 0 or max(knapsack.memory_cells for knapsack in knapsacks) > MOST_MEMORY_CELLS:
            return _KeyBound(NO_BOUND, limits_left, [])

        outcome = self._choose_series(problem, series, decisions, knapsacks, states, limits.nodes)
        if outcome.key >= self.incumbent_key:
            return _KeyBound(outcome.bound, limits_left, [])
        self.offer(fill(self.problem, _with_lone_blocks(series, outcome.bundles, knapsacks)))
        return _KeyBound(outcome.bound, limits_left, outcome.bundles if outcome.bound == outcome.key else [])

    def _knapsacks(self, problem: Problem, lots: Problem) -> list[Knapsack]:
        """One knapsack for each period, holding that period's share of `lots`."""
        first_lot = np.searchsorted(lots.period, np.arange(problem.periods + 1))
        knapsacks = []
        for period in range(problem.periods):
            period_lots = lots.select_lots(np.arange(first_lot[period], first_lot[period + 1]))
            knapsacks.append(Knapsack(problem, period_lots, period, self.goal, self.weights, self.clock))
        return knapsacks

    def _choose_series(
        self,
        problem: Problem,
        series: Problem,
        decisions: list[SeriesDecision],
        knapsacks: list[Knapsack],
        states: int,
        node_limit: int,
    ) -> SeriesOutcome:
        """Run the branch and bound if the states are many, and then the sweep if it can and there is no proof yet."""
        can_sweep = states <= MOST_STATES
        outcome = SeriesOutcome(NO_BOUND, UNREACHABLE, [])
        if states > FEW_STATES and len(decisions) <= MOST_BRANCHING_DECISIONS:
            if can_sweep:  # Do not spend much more on branching than the sweep would take.
                node_limit = min(node_limit, 4 * states)
            tree = BranchAndBound(problem, decisions, knapsacks, self.goal, self.weights)
            outcome = tree.search(self.incumbent_key, node_limit, self.clock)
        if outcome.bound < outcome.key and can_sweep:
            outcome = sweep(series, decisions, knapsacks, self.goal, self.clock)
        return outcome


def _with_lone_blocks(series: Problem, taken_series: list[int], knapsacks: list[Knapsack]) -> Choice:
    """Complete a choice of the series with the lone blocks that each period's knapsack takes under it."""
    is_taken = np.isin(series.bundle, taken_series)
    volumes = series.by_period(series.size * is_taken).tolist()
    prices = series.highest_price(is_taken).tolist()
    bundles = list(taken_series)
    for knapsack, volume, price in zip(knapsacks, volumes, prices, strict=True):
        bundles += knapsack.choice(volume, price)
    return np.array(bundles, np.int64)
