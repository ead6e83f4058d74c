"""Solve a tertiary programme, and believe only what passes the exact check."""

import math
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from ...models.errors import InputError, SolverError
from ...models.problem import EXACT_IN_A_DOUBLE
from ...models.tertiary.checker import checked_value
from ...models.tertiary.day import Day
from ...models.tertiary.formulation import each_activation, hindsight
from ...models.tertiary.operation import Kind
from ...models.tertiary.pricing import Slice, Valuation
from ...models.tertiary.programme import Programme
from ..clock import Clock, OutOfTime
from ..engines import Solver
from .procedure import Replay


class Solved(NamedTuple):
    values: list[int]
    cost: int
    bound: int


class Optimum(NamedTuple):
    slices: Sequence[Slice]
    valuation: Valuation
    bound: int

    @property
    def proved(self) -> bool:
        return self.bound == self.valuation.bid_cost


def activations(day: Day, record: Replay) -> Programme:
    walks = [((need.period, need.direction), need.start, need.end, need.power) for need in record.walks]
    return each_activation(day, record.slices, walks)


def confirm_activations(day: Day, record: Replay, clock: Clock) -> bool | None:
    """Whether each activation was served as far as it could be, and at least cost. None if the time ran out."""
    programme = activations(day, record)
    if (own := programme.value(programme.start)) is None:
        return False
    solved = solve(programme, "highs", clock)
    return False if solved.cost < own else solved.bound == own or None


def optimum_in_hindsight(day: Day, record: Replay, solver: Solver, clock: Clock) -> Optimum:
    """The procedure's own slices, unless others cost less."""
    model = hindsight(day, record.slices)
    solved, slices = solve(model.programme, solver, clock), record.slices
    if solved.values is not model.programme.start:
        slices = [held for held in slices if held.kind is not Kind.MARKET]
        slices += [held._replace(power=solved.values[at]) for at, held in model.slices.items() if solved.values[at]]
    valuation = checked_value(day, slices)
    if valuation.bid_cost != solved.cost:
        raise SolverError("the optimum in hindsight does not cost what its model says, and is withheld")
    return Optimum(slices, valuation, solved.bound)


def solve(programme: Programme, solver: Solver, clock: Clock) -> Solved:
    if (cost := programme.value(programme.start)) is None:
        raise SolverError("the procedure's result breaks the model's rules")
    if sum(abs(cost) * start for cost, start in zip(programme.cost, programme.start, strict=True)) >= EXACT_IN_A_DOUBLE:
        raise InputError("the day's energy times its prices is too large for a solver to count exactly")
    best = Solved(programme.start, cost, _plain_bound(programme))
    if best.bound < cost:
        with suppress(OutOfTime):
            clock.check()
            values, bound = (_highs if solver == "highs" else _cpsat)(programme, clock)
            if values is not None and (found := programme.value(values)) is not None and found < cost:
                best = best._replace(values=values, cost=found)
            best = best._replace(bound=best.bound if bound is None else max(best.bound, bound))
    if best.bound > best.cost:
        raise SolverError("a bound is refuted by valid assignments, so nothing is proved")
    return best


def _plain_bound(programme: Programme) -> int:
    """Every MW at the cheapest price of its equality. Each variable with a cost is in exactly one of those."""
    rows = [row for rows in programme.rows.values() for row in rows if row.exact]
    return sum(row.limit * min(programme.cost[at] for at in row.terms) for row in rows)


def _highs(programme: Programme, clock: Clock) -> tuple[list[int] | None, int | None]:
    import highspy
    import numpy as np

    from ...models.matrices import matrices
    from ..highs import NOISE, OPTIONS, linear_programme

    highs: Any = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.passModel(linear_programme(matrices(programme.pyomo(), clock.check)))
    for name, setting in {**OPTIONS, "time_limit": clock.left}.items():
        highs.setOptionValue(name, setting)
    highs.setSolution(len(programme.start), np.arange(len(programme.start)), np.array(programme.start, float))
    stopped = threading.Event()
    highs.cbMipInterrupt += lambda event: event.interrupt(stopped.is_set())
    if not clock.run(highs.run, stopped.set):
        return None, None
    info = highs.getInfo()
    solved = info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = [round(value) for value in highs.getSolution().col_value] if solved else None
    return values, math.ceil(info.mip_dual_bound - NOISE) if math.isfinite(info.mip_dual_bound) else None


def relaxation_duals(programme: Programme) -> dict[str, list[float]]:
    """The multiplier of each row in the linear relaxation, by rule."""
    import highspy

    rows, width = [row for own in programme.rows.values() for row in own], len(programme.cost)
    highs: Any = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.addVars(width, [0] * width, programme.upper)
    highs.changeColsCost(width, range(width), programme.cost)
    for terms, limit, exact in rows:
        highs.addRow(limit if exact else -math.inf, limit, len(terms), list(terms), list(terms.values()))
    highs.run()
    duals = iter(highs.getSolution().row_dual)
    return {rule: [next(duals, 0.0) for _ in own] for rule, own in programme.rows.items()}


def _cpsat(programme: Programme, clock: Clock) -> tuple[list[int] | None, int | None]:
    from ortools.sat.python import cp_model

    from ..cpsat import configured

    model, weighted = cp_model.CpModel(), cp_model.LinearExpr.weighted_sum
    variables = [model.new_int_var(0, upper, "") for upper in programme.upper]
    for variable, start in zip(variables, programme.start, strict=True):
        model.add_hint(variable, start)
    for terms, limit, exact in (row for rows in programme.rows.values() for row in rows):
        clock.check()
        total = weighted([variables[at] for at in terms], list(terms.values()))
        model.add(total == limit if exact else total <= limit)
    model.minimize(weighted(variables, programme.cost))
    solver = configured(clock)
    finished = clock.run(lambda: solver.solve(model), solver.stop_search)
    if not finished or solver.response_proto.status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, None
    return [solver.value(variable) for variable in variables], solver.response_proto.inner_objective_lower_bound
