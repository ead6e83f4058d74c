"""Solve the Pyomo model with HiGHS."""

import math
import threading
from collections.abc import Sequence
from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus as Status

from ..models.errors import SolverError
from ..models.formulation import formulate, start_from
from ..models.matrices import Matrices, matrices
from ..models.problem import Goal, Problem, Solution, fill
from .clock import Clock
from .search import INFEASIBLE, Answer, Built, Report

# Costs are integers, so a gap under one proves the optimum. A quarter is left on each side for rounding noise.
ABSOLUTE_GAP = 0.5
NOISE = 0.25
# A binary that is off by the tolerance can hide a few cost units. The exact value shows it, and the next is tried.
TOLERANCES = (1e-6, 1e-8, 1e-9)

OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": ABSOLUTE_GAP,
}


def solve(problem: Problem, goal: Goal, start: Solution | None, clock: Clock, report: Report) -> None:
    model = formulate(problem, goal, clock.check)
    arrays = matrices(model, clock.check)
    variables, lp = arrays.variables, linear_programme(arrays)
    taken = np.array([variable.parent_component() is model.taken for variable in variables])
    report(Built(len(variables)))
    best, bound, stopped = start, 0, threading.Event()

    def learn(values: Sequence[float] | None, claimed: int = 0) -> None:
        """Value a solution in integers, and believe a bound only while no solution refutes it."""
        nonlocal best, bound
        found = None if values is None else fill(problem, problem.bundles[np.array(values)[taken] > 0.5])
        if found and (best is None or found.cost(goal) < best.cost(goal)):
            best = found
        bound = max(b for b in (0, bound, claimed) if best is None or b <= best.cost(goal))
        report(Answer(best.choice if best else None, bound))

    for tolerance in TOLERANCES:
        highs: Any = highspy.Highs()
        for name, setting in {**OPTIONS, "mip_feasibility_tolerance": tolerance, "time_limit": clock.left}.items():
            highs.setOptionValue(name, setting)
        highs.passModel(lp)
        if best:
            start_from(model, problem, best)
            highs.setSolution(len(variables), np.arange(len(variables)), [variable.value for variable in variables])
        highs.cbMipInterrupt += lambda event: event.interrupt(stopped.is_set())
        highs.cbMipImprovingSolution += lambda event: learn(event.data_out.mip_solution)
        if not clock.run(highs.run, stopped.set):
            return
        learn(*_outcome(highs))
        if bound == (best.cost(goal) if best else INFEASIBLE):
            return
        clock.check()


def _outcome(highs: Any) -> tuple[Sequence[float] | None, int]:
    """The best values found, and the least cost that HiGHS has not ruled out."""
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
        return None, INFEASIBLE
    if status not in (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt):
        raise SolverError(f"HiGHS stopped with the status: {highs.modelStatusToString(status)}")
    if highspy.HighsVarType.kInteger in highs.getLp().integrality_:
        bound = info.mip_dual_bound
    else:
        bound = info.objective_function_value if status == Status.kOptimal else 0
    solved = info.primal_solution_status == highspy.kSolutionStatusFeasible
    return highs.getSolution().col_value if solved else None, math.ceil(bound - NOISE) if math.isfinite(bound) else 0


def linear_programme(found: Matrices) -> highspy.HighsLp:
    """Hand the model over in one piece. The search is then ours to interrupt, and to follow as it improves."""
    lp, kinds = highspy.HighsLp(), highspy.HighsVarType
    lp.num_col_, lp.num_row_ = len(found.variables), len(found.constraints)
    lp.col_cost_, lp.offset_ = np.array(found.cost, np.float64), found.offset
    bounds = [variable.bounds for variable in found.variables]
    lp.col_lower_ = [low for low, _ in bounds]
    lp.col_upper_ = [math.inf if high is None else high for _, high in bounds]
    lp.integrality_ = [kinds.kContinuous if v.is_continuous() else kinds.kInteger for v in found.variables]
    lp.row_lower_, lp.row_upper_ = found.row_lower, found.row_upper
    matrix = lp.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kRowwise
    matrix.start_, matrix.index_, matrix.value_ = found.starts, found.columns, found.coefficients
    return lp
