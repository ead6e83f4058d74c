"""Solve a core, which is what the reductions leave of a problem, within a limit on the work.

A core goes to HiGHS or CP-SAT, or to the dynamic programme of `tables.py`. `models/problem.py` defines the terms.
"""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...models.problem import Choice, Problem, Solution, fill
from ...models.stage import Goal
from ..clock import Clock, OutOfTime
from ..engines import Engine
from ..search import CoreAnswer
from ..tasks import ConstraintModel, Milp, Tick
from .tables import BRIEF, THOROUGH, TableLimits, solve_by_tables


class WorkLimit(NamedTuple):
    """How much work one core may take, besides the time limit of the whole call."""

    tables: TableLimits
    solver_seconds: float
    solver_seconds_a_lot: float
    """The solver gets `solver_seconds`, and this much more for each lot of the core."""


FIRST_TRY = WorkLimit(BRIEF, solver_seconds=1.5, solver_seconds_a_lot=1 / 4_000)
LAST_TRY = WorkLimit(THOROUGH, solver_seconds=float("inf"), solver_seconds_a_lot=0)


@dataclass(frozen=True)
class LotsTask:
    """A core as a task for a solver. Its solution is a choice of bundles, which `fill` completes."""

    problem: Problem
    goal: Goal
    least_cost = 0

    @property
    def size(self) -> int:
        """The number of lots."""
        return len(self.problem.size)

    def cost(self, solution: Choice) -> int | None:
        """The exact cost of the choice once it is filled, or None if it breaks a limit."""
        filled = fill(self.problem, solution)
        return None if filled is None else filled.cost(self.goal)

    def milp(self, tick: Tick) -> Milp[Choice]:
        """Build the Pyomo model, with the translations between a choice of bundles and its columns' values."""
        from ...models.formulation import formulate, start_from
        from ...models.pyomo_export import matrix_of, variables_of

        model = formulate(self.problem, self.goal, tick)
        variables = variables_of(model)
        is_bundle = np.array([variable.parent_component() is model.taken for variable in variables])

        def values_of(choice: Choice) -> list[float]:
            filled = fill(self.problem, choice)
            assert filled is not None, "only a valid choice is kept as a warm start"
            start_from(model, self.problem, filled)
            return [variable.value for variable in variables]

        def choice_of(values: Sequence[float]) -> Choice:
            return np.compress(np.array(values)[is_bundle] > 0.5, self.problem.bundles)

        return Milp(matrix_of(model, tick), values_of, choice_of)

    def constraint_model(self, tick: Tick) -> ConstraintModel[Choice]:
        """Build CP-SAT's model, which shares nothing with the Pyomo model."""
        from ..cpsat_lots import lots_model

        return lots_model(self.problem, self.goal, tick)


@dataclass(frozen=True)
class CoreSolver:
    """The two ways to solve a core, and the work that each may spend on one. `engine` runs HiGHS or CP-SAT."""

    engine: Engine
    limit: WorkLimit

    def by_solver(self, problem: Problem, goal: Goal, start: Solution | None, clock: Clock) -> CoreAnswer:
        """Minimise a goal with the engine's solver, from a warm start if there is one, and return what it found."""
        seconds = self.limit.solver_seconds + self.limit.solver_seconds_a_lot * len(problem.size)
        limit_comes_first = seconds < clock.left
        warm_start = start.choice if start else None
        outcome = self.engine.solve(LotsTask(problem, goal), warm_start, clock.at_most(seconds))
        return CoreAnswer(outcome.solution, outcome.bound, limit_reached=limit_comes_first and not outcome.proved)

    def by_tables(self, problem: Problem, goal: Goal, start: Solution | None, clock: Clock) -> CoreAnswer | None:
        """Minimise a goal by dynamic programming. Returns None if that does not apply, or finds nothing in time.

        CP-SAT is the cross-check, so when it is the engine nothing that it could solve goes to the tables.
        """
        if self.engine.solver == "cpsat":
            return None
        started = time.perf_counter()
        answer = None
        with suppress(OutOfTime):
            answer = solve_by_tables(problem, goal, clock, start, self.limit.tables)
        if answer:
            self.engine.lots += len(problem.size)
        self.engine.solve_seconds += time.perf_counter() - started
        return answer
