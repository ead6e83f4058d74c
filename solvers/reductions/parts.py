"""Solve apart the periods that nothing links."""

from dataclasses import replace

import numpy as np

from escalera.models.problem import Choice, Goal, Ints, Problem, fill
from escalera.solvers.clock import Clock
from escalera.solvers.search import INFEASIBLE, Answer, Engine

MANY_LONE_BLOCKS = 20


def solve_in_parts(problem: Problem, goal: Goal, start: Choice, engine: Engine, clock: Clock) -> Answer:
    """Costs add up over periods, so only a series, a shared shortfall or a budget ties one period to another.

    A part with no bundle has one filled solution, and needs no solver. Many lone blocks go to tables if they can.
    """
    choices: list[Choice | None] = []
    bound = problem.spent if goal == "bid" else 0
    parts = _parts(problem, goal)
    many = int((problem.whole & ~problem.in_series).sum()) >= MANY_LONE_BLOCKS
    for part in parts:
        known = fill(part, np.intersect1d(start, part.bundles))
        if not part.whole.any():
            answer = Answer(known.choice, known.cost(goal)) if known else Answer(None, INFEASIBLE)
        else:
            answer = (many and engine.tables(part, goal, clock)) or engine.solve(part, goal, known, clock)
        if answer.bound == INFEASIBLE:
            return answer
        choices.append(known.choice if answer.choice is None and known else answer.choice)
        bound += answer.bound
    found = [choice for choice in choices if choice is not None]
    return Answer(np.concatenate(found) if len(found) == len(parts) else None, bound)


def _parts(problem: Problem, goal: Goal) -> list[Problem]:
    """Smallest first, so that a hard part does not use up the time of the easy ones."""
    if problem.budget or (problem.shortfall and goal != "shortfall"):
        return [replace(problem, spent=0)]
    # A series covers consecutive periods, so the parts are runs of periods.
    series = problem.lots(problem.in_series)
    last = np.zeros(series.bundle.max(initial=0) + 1, np.int64)
    np.maximum.at(last, series.bundle, series.period)
    linked = np.zeros(problem.periods, bool)
    linked[series.period[series.period < last[series.bundle]]] = True
    runs = np.split(np.arange(problem.periods), np.flatnonzero(~linked)[:-1] + 1)
    return sorted((_part(problem, run) for run in runs), key=lambda part: len(part.size))


def _part(problem: Problem, periods: Ints) -> Problem:
    part = problem.lots(np.arange(*np.searchsorted(problem.period, (periods[0], periods[-1] + 1))))
    return replace(
        part,
        period=part.period - periods[0],
        lower=part.lower[periods],
        ceiling=part.ceiling[periods],
        held=part.held[periods],
        least_price=part.least_price[periods],
        spent=0,
    )
