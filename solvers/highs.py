"""The one driver of HiGHS: it solves a task's MILP, or a linear programme for its duals."""

import math
import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from highspy import HighsModelStatus as Status

from ..models.matrix import Floats, Matrix
from .clock import Clock
from .resolution import DEFAULT_TOLERANCE, NOISE, resolving_tolerance, sum_is_exact_enough
from .tasks import INFEASIBLE, Built, Found, Report, S, Task

ABSOLUTE_GAP = 1 - 2 * NOISE
"""Costs are integers, so a gap under one proves the optimum. Room is left on each side for rounding noise."""
SCOUTING_SHARES = 1.25
"""Where its bound cannot be believed, HiGHS leaves at least a fifth of the time to CP-SAT."""


def solve(task: Task[S], known: Found[S], clock: Clock, report: Report[S]) -> Found[S]:
    """Improve on what is known of a task. The bound is raised only where HiGHS can resolve one cost unit.

    So the result may be unproved with time still left. `resolution.py` says when.
    """
    milp = task.milp(clock.check)
    report(Built(len(milp.matrix.cost)))
    best = known

    def learn(values: Sequence[float]) -> None:
        nonlocal best
        best = best.with_solution(task, milp.solution_of(values))
        report(best)

    def run(tolerance: float, clock: Clock) -> int | None:
        start = None if best.solution is None else milp.values_of(best.solution)
        return _run_milp(milp.matrix, start, tolerance, clock, learn)

    tolerance = resolving_tolerance(milp.matrix)
    if tolerance is None:
        run(DEFAULT_TOLERANCE, clock.share(SCOUTING_SHARES))
        return best
    bound = run(tolerance, clock)
    if bound is None or bound > best.cost:  # A bound above a valid solution shows that HiGHS went wrong.
        return best
    if bound != INFEASIBLE and not sum_is_exact_enough(bound, len(milp.matrix.cost)):
        return best
    return best.with_bound(bound, "highs")


def _run_milp(
    matrix: Matrix,
    start: Sequence[float] | None,
    tolerance: float,
    clock: Clock,
    learn: Callable[[Sequence[float]], None],
) -> int | None:
    """Pass each solution to `learn`, and return the least cost that HiGHS has not ruled out, if it gives one."""
    highs = _loaded(matrix, clock, mip_rel_gap=0.0, mip_abs_gap=ABSOLUTE_GAP, mip_feasibility_tolerance=tolerance)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start)), np.array(start, np.float64))
    stopped = threading.Event()
    highs.cbMipInterrupt += lambda event: event.interrupt(stopped.is_set())
    # A run that ignored the request to stop goes on in its thread, and must no longer touch the model.
    abandoned = threading.Event()

    def on_improvement(event: Any) -> None:
        if not abandoned.is_set():
            learn(event.data_out.mip_solution)

    highs.cbMipImprovingSolution += on_improvement
    if not clock.run(highs.run, stopped.set):
        abandoned.set()
        return None

    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
        return INFEASIBLE
    if status not in (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt):
        return None
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        learn(highs.getSolution().col_value)
    if matrix.integer.any():
        bound = info.mip_dual_bound
    else:
        bound = info.objective_function_value if status == Status.kOptimal else -math.inf
    return math.ceil(bound - NOISE) if math.isfinite(bound) else None


class Relaxed(NamedTuple):
    """The optimum of a linear programme. It only ever suggests prices: no proof takes it on trust."""

    values: Floats
    duals: Floats


def solve_linear(matrix: Matrix, clock: Clock, *, presolve: bool) -> Relaxed | None:
    """Solve a programme that has no integer variable. None if no optimum is found in time."""
    highs = _loaded(matrix, clock, presolve="choose" if presolve else "off")
    if not clock.run(highs.run, lambda: None) or highs.getModelStatus() != Status.kOptimal:
        return None
    solution = highs.getSolution()
    return Relaxed(np.array(solution.col_value), np.array(solution.row_dual))


def _loaded(matrix: Matrix, clock: Clock, **options: float | str) -> Any:
    """A silent, single-threaded HiGHS that holds the model, so that every run gives the same answer."""
    lp, kinds = highspy.HighsLp(), highspy.HighsVarType
    lp.num_col_, lp.num_row_ = len(matrix.cost), len(matrix.row_upper)
    lp.col_cost_, lp.offset_ = matrix.cost, matrix.offset
    lp.col_lower_, lp.col_upper_ = [0.0] * len(matrix.cost), matrix.upper.tolist()
    if matrix.integer.any():
        lp.integrality_ = [kinds.kInteger if integer else kinds.kContinuous for integer in matrix.integer]
    lp.row_lower_, lp.row_upper_ = matrix.row_lower.tolist(), matrix.row_upper.tolist()
    rows = lp.a_matrix_
    rows.format_ = highspy.MatrixFormat.kRowwise
    rows.start_, rows.index_ = matrix.starts.tolist(), matrix.columns.tolist()
    rows.value_ = matrix.coefficients.tolist()

    highs: Any = highspy.Highs()
    for name, setting in {"output_flag": False, "threads": 1, "time_limit": clock.left, **options}.items():
        highs.setOptionValue(name, setting)
    highs.passModel(lp)
    return highs
