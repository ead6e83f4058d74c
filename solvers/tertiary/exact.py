"""Solve a tertiary programme, and believe only what passes the exact check."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...models.errors import InputError, SolverError
from ...models.messages import say
from ...models.stage import EXACT_IN_A_DOUBLE
from ...models.tertiary.checker import checked_value
from ...models.tertiary.day import Day
from ...models.tertiary.formulation import each_activation, hindsight
from ...models.tertiary.operation import EnergyKind
from ...models.tertiary.pricing import DayValuation, Slice
from ...models.tertiary.programme import Programme
from ..clock import Clock
from ..engines import Engine
from ..tasks import Basis, ConstraintModel, Milp, Solver, Tick
from .procedure import DayReplay


class Solved(NamedTuple):
    """The best values found for a programme's variables, their exact cost, and the bound under it."""

    values: list[int]
    cost: int
    bound: int
    basis: Basis


class HindsightOptimum(NamedTuple):
    """The cheapest slices found in hindsight, and the bound under their bid cost."""

    slices: Sequence[Slice]
    valuation: DayValuation
    bound: int
    basis: Basis | None = None
    """What the bound rests on. None for an optimum that was read back from a dossier."""

    @property
    def proved(self) -> bool:
        """Whether no other slices can cost less."""
        return self.bound == self.valuation.bid_cost


def activations(day: Day, record: DayReplay) -> Programme:
    """The programme that serves each of the procedure's walks at least cost, from the offers as they then stood."""
    walks = [((need.period, need.direction), need.start, need.end, need.power) for need in record.walks]
    return each_activation(day, record.slices, walks)


def confirm_activations(day: Day, record: DayReplay, clock: Clock) -> bool | None:
    """Whether each activation was served as far as it could be, and at least cost. None if the time ran out."""
    programme = activations(day, record)
    procedure_cost = programme.value(programme.start)
    if procedure_cost is None:
        return False
    solved = solve(programme, "highs", clock)
    if solved.cost < procedure_cost:
        return False
    return True if solved.bound == procedure_cost else None


def optimum_in_hindsight(day: Day, record: DayReplay, solver: Solver, clock: Clock) -> HindsightOptimum:
    """The cheapest way to serve the day's slices. It is the procedure's own, unless others cost less."""
    model = hindsight(day, record.slices)
    solved, slices = solve(model.programme, solver, clock), record.slices
    if solved.values is not model.programme.start:
        slices = [held for held in slices if held.kind is not EnergyKind.MARKET]
        for variable, held in model.slices.items():
            if solved.values[variable]:
                slices.append(held._replace(power=solved.values[variable]))
    valuation = checked_value(day, slices)
    if valuation.bid_cost != solved.cost:
        raise SolverError(say("the optimum in hindsight does not cost what its model says, and is withheld"))
    return HindsightOptimum(slices, valuation, solved.bound, solved.basis)


def solve(programme: Programme, solver: Solver, clock: Clock) -> Solved:
    """Minimise a programme from its own start, which must be valid."""
    if programme.value(programme.start) is None:
        raise SolverError(say("the procedure's result breaks the model's rules"))
    if sum(abs(cost) * start for cost, start in zip(programme.cost, programme.start, strict=True)) >= EXACT_IN_A_DOUBLE:
        raise InputError(say("the day's energy times its prices is too large for a solver to count exactly"))
    engine = Engine(solver)
    found = engine.solve(ProgrammeTask(programme), programme.start, clock)
    if found.solution is None or found.bound > found.cost:
        raise SolverError(say("a bound is refuted by valid assignments, so nothing is proved"))
    values = programme.start if found.solution == programme.start else found.solution
    return Solved(values, found.cost, found.bound, engine.basis)


@dataclass(frozen=True)
class ProgrammeTask:
    """A tertiary programme as a task for a solver. Its solution is the value of each variable."""

    programme: Programme

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.programme.cost)

    @property
    def least_cost(self) -> int:
        """Every MW at the cheapest price of its equality. Each variable with a cost is in exactly one of those."""
        equalities = [row for row in self.programme.all_rows() if row.exact]
        return sum(row.limit * min(self.programme.cost[variable] for variable in row.terms) for row in equalities)

    def cost(self, solution: list[int]) -> int | None:
        """The exact cost, or None if a bound or a row is broken."""
        return self.programme.value(solution)

    def milp(self, tick: Tick) -> Milp[list[int]]:
        """The Pyomo model of the programme."""
        from ...models.pyomo_export import matrix_of

        matrix = matrix_of(self.programme.pyomo(), tick)
        return Milp(matrix, lambda solution: solution, lambda values: [round(value) for value in values])

    def constraint_model(self, tick: Tick) -> ConstraintModel[list[int]]:
        """The same rows for CP-SAT."""
        from ortools.sat.python import cp_model

        model, weighted = cp_model.CpModel(), cp_model.LinearExpr.weighted_sum
        variables = [model.new_int_var(0, upper, "") for upper in self.programme.upper]
        for terms, limit, exact in self.programme.all_rows():
            tick()
            total = weighted([variables[position] for position in terms], list(terms.values()))
            model.add(total == limit if exact else total <= limit)
        cost = weighted(variables, self.programme.cost)
        return ConstraintModel(model, cost, 0, lambda solver: [solver.value(variable) for variable in variables])


def relaxation_duals(programme: Programme) -> dict[str, list[float]]:
    """The multiplier of each row in the linear relaxation, by rule. They are zero if it has no optimum."""
    from ..highs import solve_linear

    relaxed = solve_linear(programme.relaxation(), Clock(math.inf), presolve=True)
    duals = iter([] if relaxed is None else relaxed.duals.tolist())
    return {rule: [next(duals, 0.0) for _ in rows] for rule, rows in programme.rows.items()}
