"""Hand a task to HiGHS or CP-SAT, and keep count of the work.

On a large model either can spend minutes in presolve without looking at its time limit or at a request to stop.
So a large task is solved in a child process, which can be killed. A small one is not worth starting it.
"""

import os
import pickle
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from ..models.errors import SolverError
from ..models.messages import say
from .children import private_pipes, start_child
from .clock import Clock, OutOfTime
from .tasks import Basis, Built, Found, Report, S, Solver, Task, starting_from

LARGE_TASK_SIZE = 5_000


@dataclass
class Engine:
    """A solver, with the record of all that it has been given."""

    solver: Solver
    columns: int = 0
    lots: int = 0
    build_seconds: float = 0
    solve_seconds: float = 0
    bounds_by: set[Solver] = field(default_factory=set)
    """The solvers whose bounds have been used."""

    @property
    def basis(self) -> Basis:
        """The weakest of what the bounds so far rest on."""
        if "highs" in self.bounds_by:
            return "highs"
        return "cpsat" if self.bounds_by else "reductions"

    def solve(self, task: Task[S], start: S | None, clock: Clock) -> Found[S]:
        """Minimise a task's cost from a warm start, if there is one, until it is proved or the time is up."""
        found, started, built = starting_from(task, start), time.perf_counter(), None

        def report(message: Found[S] | Built) -> None:
            nonlocal found, built
            if isinstance(message, Built):
                built = built or time.perf_counter()
                self.columns += message.columns
            else:
                found = message

        if clock.left and not found.proved:
            self.lots += task.size
            run = _solve_in_this_process if task.size < LARGE_TASK_SIZE else _solve_in_child
            run(self.solver, task, found, clock, report)
        ended = time.perf_counter()
        self.build_seconds += (built or ended) - started
        self.solve_seconds += ended - (built or ended)
        if found.bound_by:
            self.bounds_by.add(found.bound_by)
        return found


def _solve_in_this_process(solver: Solver, task: Task[S], known: Found[S], clock: Clock, report: Report[S]) -> None:
    """Solve the task, passing each improvement to `report`. CP-SAT finishes what HiGHS cannot prove.

    Each solver is loaded only once a model needs it.
    """
    with suppress(OutOfTime):
        if solver == "highs":
            from . import highs

            known = highs.solve(task, known, clock, report)
            report(known)
        if not known.proved:
            clock.check()
            from . import cpsat

            report(cpsat.solve(task, known, clock, report))


def _solve_in_child(solver: Solver, task: Task[S], known: Found[S], clock: Clock, report: Report[S]) -> None:
    """Solve the task in a child process, which is killed when the time is up. Its improvements go to `report`."""
    child = start_child(__name__)

    def converse() -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError), child.stdout:
            pickle.dump((solver, task, known), child.stdin)
            child.stdin.flush()
            pickle.dump(clock.left, child.stdin)
            child.stdin.flush()
            while not isinstance(message := pickle.load(child.stdout), SolverError):
                report(message)
            raise message

    try:
        if clock.run(converse, lambda: None) and child.wait():
            raise SolverError(
                say("the solver's process ended with code {code}; it may be out of memory", code=child.returncode)
            )
    finally:
        child.kill()
        child.wait()
        with suppress(OSError):
            child.stdin.close()


def serve() -> None:
    """The child's side. It ends when its input closes, so it does not outlive a parent that was killed."""
    orders, output = private_pipes()
    solver, task, known = pickle.load(orders)
    clock = Clock(pickle.load(orders))

    def end_with_parent() -> None:
        orders.read(1)
        os._exit(0)

    def report(message: Found[Any] | Built | SolverError) -> None:
        pickle.dump(message, output)
        output.flush()

    threading.Thread(target=end_with_parent, daemon=True).start()
    try:
        _solve_in_this_process(solver, task, known, clock, report)
    except SolverError as error:
        report(error)
    os._exit(0)
