"""Hand a problem to HiGHS or CP-SAT.

On a large model either can spend minutes in presolve without looking at its time limit or at a request to stop.
So a large problem is solved in a child process, which can be killed. A small one is not worth starting it.
"""

import os
import pickle
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Literal, TypeAlias

from ..models.errors import SolverError
from ..models.problem import Goal, Problem, Solution, fill
from .children import own_pipes, start_child
from .clock import Clock, OutOfTime
from .reductions.tables import BRIEF, THOROUGH, solve_by_tables
from .search import INFEASIBLE, Answer, Built, Report

Solver: TypeAlias = Literal["highs", "cpsat"]

LARGE_PROBLEM_LOTS = 5_000
SOON_SECONDS, LOTS_A_SECOND = 1.5, 4_000


@dataclass
class Solving:
    """An engine, with the record of what it was given."""

    solver: Solver
    use_tables: bool
    hasty: bool = False
    """Whether to give up at the first model that is not soon proved."""
    gave_up: bool = False
    models: int = 0
    columns: int = 0
    lots: int = 0
    build_seconds: float = 0
    solve_seconds: float = 0

    def solve(self, problem: Problem, goal: Goal, start: Solution | None, clock: Clock) -> Answer:
        answer, started, built = Answer(None, 0), time.perf_counter(), None

        def report(message: Answer | Built) -> None:
            nonlocal answer, built
            if isinstance(message, Built):
                built, self.columns = time.perf_counter(), self.columns + message.columns
            else:
                answer = message

        self.models, self.lots = self.models + 1, self.lots + len(problem.size)
        if clock.left and not self.gave_up:
            clock = clock.at_most(SOON_SECONDS + len(problem.size) / LOTS_A_SECOND) if self.hasty else clock
            run = _here if len(problem.size) < LARGE_PROBLEM_LOTS else _in_child
            run(self.solver, problem, goal, start, clock, report)
            found = None if answer.choice is None else fill(problem, answer.choice)
            self.gave_up = self.hasty and answer.bound != (found.cost(goal) if found else INFEASIBLE)
        ended = time.perf_counter()
        self.build_seconds += (built or ended) - started
        self.solve_seconds += ended - (built or ended)
        return answer

    def tables(self, problem: Problem, goal: Goal, start: Solution | None, clock: Clock) -> Answer | None:
        started, answer = time.perf_counter(), None
        with suppress(OutOfTime):
            answer = (
                solve_by_tables(problem, goal, clock, start, BRIEF if self.hasty else THOROUGH)
                if self.use_tables and not self.gave_up
                else None
            )
        self.lots += len(problem.size) if answer else 0
        self.solve_seconds += time.perf_counter() - started
        return answer


def _here(solver: Solver, problem: Problem, goal: Goal, start: Solution | None, clock: Clock, report: Report) -> None:
    """A solver is loaded only once a model needs it."""
    with suppress(OutOfTime):
        import_module(f"escalera.solvers.{solver}").solve(problem, goal, start, clock, report)


def _in_child(
    solver: Solver, problem: Problem, goal: Goal, start: Solution | None, clock: Clock, report: Report
) -> None:
    child = start_child(__name__)

    def converse() -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError), child.stdout:
            pickle.dump((solver, problem, goal, start), child.stdin)
            child.stdin.flush()
            pickle.dump(clock.left, child.stdin)
            child.stdin.flush()
            while not isinstance(message := pickle.load(child.stdout), SolverError):
                report(message)
            raise message

    try:
        if clock.run(converse, lambda: None) and child.wait():
            raise SolverError(f"the solver's process ended with code {child.returncode}; it may be out of memory")
    finally:
        child.kill()
        child.wait()
        with suppress(OSError):
            child.stdin.close()


def serve() -> None:
    """The child's side. It ends when its input closes, so it does not outlive a parent that was killed."""
    orders, output = own_pipes()
    solver, problem, goal, start = pickle.load(orders)
    clock = Clock(pickle.load(orders))

    def end_with_parent() -> None:
        orders.read(1)
        os._exit(0)

    def report(message: Answer | Built | SolverError) -> None:
        pickle.dump(message, output)
        output.flush()

    threading.Thread(target=end_with_parent, daemon=True).start()
    try:
        _here(solver, problem, goal, start, clock, report)
    except SolverError as error:
        report(error)
    os._exit(0)
