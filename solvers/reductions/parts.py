"""Split a core into sets of periods that nothing connects, and solve each set by itself.

Claim: the optimum of the core is made of the optima of its parts, and its bound is the sum of their bounds.

Argument: every goal is a sum over periods. A headroom group lies within one period, and a parent has a lot in its
child's period. So two periods are connected only by a series, a set of rivals, a shared shortfall or a budget, and
periods that are so connected stay in one part. `models/problem.py` defines the terms.
"""

from dataclasses import replace

import numpy as np

from ...models.problem import NONE, Choice, Ints, Problem, Solution, fill
from ...models.stage import Goal
from ..clock import Clock
from ..search import CoreAnswer
from ..tasks import INFEASIBLE
from .core import CoreSolver

MANY_WHOLE_LOTS = 20
"""A core with at least this many whole lots is tried by the tables of `tables.py` before the solver."""
TABLES_TIME_DIVISOR = 1.25
"""The tables get the time that is left divided by this, so the solver keeps at least a fifth of it."""


def solve_in_parts(problem: Problem, goal: Goal, start: Choice, solver: CoreSolver, clock: Clock) -> CoreAnswer:
    """Minimise a goal on each part, warm-started from the bundles of `start`, and return the combined answer.

    Once one part has reached the solver's limit on work, the later parts keep their warm start and prove nothing.
    """
    parts = _parts_smallest_first(problem, goal)
    try_tables = int(problem.whole.sum()) >= MANY_WHOLE_LOTS
    choices: list[Choice] = []
    bound = problem.held_cost if goal == "bid" else 0
    limit_reached = False
    for part in parts:
        incumbent = fill(part, np.intersect1d(start, part.bundles))
        if not part.whole.any():  # It has only one filled solution, and needs no solver.
            answer = CoreAnswer(_choice_of(incumbent), _cost_of(incumbent, goal))
        elif limit_reached:
            answer = CoreAnswer(_choice_of(incumbent), 0)
        else:
            answer = _solve_part(part, goal, incumbent, solver, clock, try_tables)
            limit_reached = answer.limit_reached
        if answer.bound == INFEASIBLE:
            return answer
        if answer.choice is not None:
            choices.append(answer.choice)
        bound += answer.bound
    choice = np.concatenate(choices) if len(choices) == len(parts) else None
    return CoreAnswer(choice, bound, limit_reached)


def _solve_part(
    part: Problem, goal: Goal, incumbent: Solution | None, solver: CoreSolver, clock: Clock, try_tables: bool
) -> CoreAnswer:
    """Solve one part. If the tables are tried and give no proof, the solver starts from their best solution."""
    bound = 0
    by_tables = solver.by_tables(part, goal, incumbent, clock.share(TABLES_TIME_DIVISOR)) if try_tables else None
    if by_tables:
        bound = by_tables.bound
        candidate = None if by_tables.choice is None else fill(part, by_tables.choice)
        if candidate and candidate.cost(goal) <= _cost_of(incumbent, goal):
            incumbent = candidate
    if bound == _cost_of(incumbent, goal):
        return CoreAnswer(_choice_of(incumbent), bound)
    answer = solver.by_solver(part, goal, incumbent, clock)
    return answer._replace(bound=max(bound, answer.bound))


def _choice_of(solution: Solution | None) -> Choice | None:
    return solution.choice if solution else None


def _cost_of(solution: Solution | None, goal: Goal) -> int:
    return solution.cost(goal) if solution else INFEASIBLE


def _parts_smallest_first(problem: Problem, goal: Goal) -> list[Problem]:
    """The parts, with no `held_cost`. The smallest come first, so that a hard one does not use up their time."""
    all_periods_connected = problem.budget or (problem.shortfall and goal != "shortfall")
    if all_periods_connected:
        return [replace(problem, held_cost=0)]
    return sorted(independent_parts(problem), key=lambda part: len(part.size))


def independent_parts(problem: Problem) -> list[Problem]:
    """Split a problem into one problem for each set of periods that series and rivals connect.

    Each part numbers its periods from zero and has no `held_cost`. The shortfall and the budget are not shared out.
    """
    component = _connected_components(problem)
    order = np.argsort(component, kind="stable")
    period_sets = np.split(order, np.flatnonzero(np.diff(component[order])) + 1)
    first_lot = np.searchsorted(problem.period, np.arange(problem.periods + 1))
    return [_part_for_periods(problem, periods, first_lot) for periods in period_sets]


def _connected_components(problem: Problem) -> Ints:
    """For each period, the lowest period that a chain of series and sets of rivals connects it to."""
    component = np.arange(problem.periods)
    changed = True
    while changed:
        changed = False
        # Each bundle, and then each set of rivals, gives all its periods the lowest label among them.
        for connection_of_lot in (problem.bundle, problem.rival):
            connected = connection_of_lot != NONE
            connection, period = connection_of_lot[connected], problem.period[connected]
            lowest = np.full(connection.max(initial=0) + 1, problem.periods)
            np.minimum.at(lowest, connection, component[period])
            if (lowest[connection] < component[period]).any():
                changed = True
            np.minimum.at(component, period, lowest[connection])
        component = component[component]
    return component


def _part_for_periods(problem: Problem, periods: Ints, first_lot: Ints) -> Problem:
    """The problem of these periods alone. `first_lot` says where each period's lots begin, and where the last end."""
    lots = np.concatenate([np.arange(first_lot[period], first_lot[period + 1]) for period in periods.tolist()])
    part = problem.select_lots(lots)
    return replace(
        part,
        period=np.searchsorted(periods, part.period),
        lower=part.lower[periods],
        ceiling=part.ceiling[periods],
        held=part.held[periods],
        least_price=part.least_price[periods],
        held_cost=0,
    )
