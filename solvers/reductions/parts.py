"""Solve apart the periods that nothing links."""

from dataclasses import replace

import numpy as np

from ...models.problem import NONE, Choice, Goal, Ints, Problem, Solution, fill
from ..clock import Clock
from ..search import Answer
from ..tasks import INFEASIBLE
from .core import CoreSolver

MANY_WHOLE_LOTS = 20
TABLES_SHARE = 1.25
"""They leave the solver a fifth of the time."""


def solve_in_parts(problem: Problem, goal: Goal, start: Choice, solver: CoreSolver, clock: Clock) -> Answer:
    """Costs add up over periods, so only a link, rivals, a shared shortfall or a budget tie one period to another.

    A part with no bundle has one filled solution, and needs no solver. Many whole lots go to tables if they can.
    """
    choices: list[Choice | None] = []
    bound = problem.spent if goal == "bid" else 0
    parts = _parts(problem, goal)
    many = int(problem.whole.sum()) >= MANY_WHOLE_LOTS
    limit_reached = False
    for part in parts:
        known = fill(part, np.intersect1d(start, part.bundles))
        if not part.whole.any():
            answer = Answer(known.choice, known.cost(goal)) if known else Answer(None, INFEASIBLE)
        elif limit_reached:
            answer = Answer(known.choice if known else None, 0)
        else:
            answer = _solve(part, goal, known, solver, clock, many)
            limit_reached = answer.limit_reached
        if answer.bound == INFEASIBLE:
            return answer
        choices.append(answer.choice)
        bound += answer.bound
    found = [choice for choice in choices if choice is not None]
    return Answer(np.concatenate(found) if len(found) == len(parts) else None, bound, limit_reached)


def _solve(part: Problem, goal: Goal, known: Solution | None, solver: CoreSolver, clock: Clock, tables: bool) -> Answer:
    """The solver goes on from where the tables stop."""
    tabled = solver.by_tables(part, goal, known, clock.share(TABLES_SHARE)) if tables else None
    choice, bound = (tabled.choice, tabled.bound) if tabled else (None, 0)
    if choice is not None and (found := fill(part, choice)) and (not known or found.cost(goal) <= known.cost(goal)):
        known = found
    if bound == (known.cost(goal) if known else INFEASIBLE):
        return Answer(known.choice if known else None, bound)
    answer = solver.by_solver(part, goal, known, clock)
    return answer._replace(bound=max(bound, answer.bound))


def _parts(problem: Problem, goal: Goal) -> list[Problem]:
    """Smallest first, so that a hard part does not use up the time of the easy ones."""
    if problem.budget or (problem.shortfall and goal != "shortfall"):
        return [replace(problem, spent=0)]
    return sorted(apart(problem), key=lambda part: len(part.size))


def apart(problem: Problem) -> list[Problem]:
    """The sets of periods that no bundle and no group of rivals ties to each other."""
    # Each period takes the lowest number that a bundle or a group of rivals brings it, until none changes.
    # A parent has a lot in its child's period, and a headroom is within one.
    component, changed = np.arange(problem.periods), True
    while changed:
        changed = False
        for keys in (problem.bundle, problem.rival):
            key, period = keys[keys != NONE], problem.period[keys != NONE]
            lowest = np.full(key.max(initial=0) + 1, problem.periods)
            np.minimum.at(lowest, key, component[period])
            changed |= bool((lowest[key] < component[period]).any())
            np.minimum.at(component, period, lowest[key])
        component = component[component]
    edges = np.searchsorted(problem.period, np.arange(problem.periods + 1))
    order = np.argsort(component, kind="stable")
    together = np.split(order, np.flatnonzero(np.diff(component[order])) + 1)
    return [_part(problem, periods, edges) for periods in together]


def _part(problem: Problem, periods: Ints, edges: Ints) -> Problem:
    part = problem.lots(np.concatenate([np.arange(edges[t], edges[t + 1]) for t in periods.tolist()]))
    return replace(
        part,
        period=np.searchsorted(periods, part.period),
        lower=part.lower[periods],
        ceiling=part.ceiling[periods],
        held=part.held[periods],
        least_price=part.least_price[periods],
        spent=0,
    )
