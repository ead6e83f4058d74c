"""The one driver of OR-Tools CP-SAT, which works in integers throughout, so that its bounds are exact."""

from typing import Any

from ortools.sat.python import cp_model

from ..models.errors import SolverError
from ..models.messages import say
from .clock import Clock
from .tasks import Built, Found, Report, S, Task


def solve(task: Task[S], known: Found[S], clock: Clock, report: Report[S]) -> Found[S]:
    """Improve on what is known of a task.

    Only a solution that is cheaper than the known one is sought. If there is none, the known one is optimal.
    """
    model, cost, offset, solution_of, branch_on_relaxation = task.constraint_model(clock.check)
    model.minimize(cost)
    if known.solution is not None:
        model.add(cost <= known.cost - offset - 1)
    report(Built(len(model.proto.variables)))
    solver = _configured(clock)
    if branch_on_relaxation:
        solver.parameters.search_branching = solver.parameters.LP_SEARCH
    if not clock.run(lambda: solver.solve(model), solver.stop_search):
        return known

    response = solver.response_proto
    if response.status == cp_model.MODEL_INVALID:
        raise SolverError(say("CP-SAT refused the model: {fault}", fault=model.validate()))
    if response.status == cp_model.UNKNOWN:
        return known
    if response.status == cp_model.INFEASIBLE:
        return known.with_bound(known.cost, "cpsat")
    solution = solution_of(solver)
    if task.cost(solution) is None:
        raise SolverError(say("CP-SAT's solution did not pass the exact check"))
    # CP-SAT's integer bound leaves out the constant term of the cost, which it keeps apart.
    bound = response.inner_objective_lower_bound + int(model.proto.objective.offset) + offset
    return known.with_solution(task, solution).with_bound(bound, "cpsat")


def _configured(clock: Clock) -> Any:
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = clock.left
    solver.parameters.num_workers = 1  # The same answer on every run.
    # The presolve of OR-Tools 9.15 adds coefficients in 32 bits, and then proves wrong optima (google/or-tools#5293).
    solver.parameters.cp_model_presolve = False
    solver.parameters.linearization_level = 2
    solver.parameters.catch_sigint_signal = False
    solver.parameters.absolute_gap_limit = 0
    return solver
