"""The auction once more, for OR-Tools CP-SAT.

It is the cross-check, so it takes nothing from the Pyomo model. Every variable is an integer, a headroom
or a band is a domain, and the payment is a true product of price and volume with no price levels.
"""

from collections import defaultdict
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from ..models.errors import SolverError
from ..models.problem import NONE, Goal, Problem, Solution
from .clock import Clock
from .search import INFEASIBLE, Answer, Built, Report


def configured(clock: Clock) -> Any:
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = clock.left
    solver.parameters.num_workers = 1  # The same answer on every run.
    # The presolve of OR-Tools 9.15 adds coefficients in 32 bits, and then proves wrong optima (google/or-tools#5293).
    solver.parameters.cp_model_presolve = False
    solver.parameters.linearization_level = 2
    solver.parameters.catch_sigint_signal = False
    solver.parameters.absolute_gap_limit = 0
    return solver


def solve(problem: Problem, goal: Goal, start: Solution | None, clock: Clock, report: Report) -> None:
    """Only a solution under the start's cost is sought. If there is none, the start is optimal."""
    model, taken, cost = _model(problem, goal, clock)
    spent = problem.spent if goal == "bid" else 0
    model.minimize(cost)
    if start:
        model.add(cost <= start.cost(goal) - spent - 1)

    report(Built(len(model.proto.variables)))
    solver = configured(clock)
    if not clock.run(lambda: solver.solve(model), solver.stop_search):
        return

    response = solver.response_proto
    if response.status == cp_model.MODEL_INVALID:
        raise SolverError(f"CP-SAT refused the model: {model.validate()}")
    if response.status == cp_model.INFEASIBLE:
        report(Answer(start.choice, start.cost(goal)) if start else Answer(None, INFEASIBLE))
    elif response.status != cp_model.UNKNOWN:
        choice = np.array([number for number, literal in taken.items() if solver.value(literal)], np.int64)
        report(Answer(choice, response.inner_objective_lower_bound + spent))


def _model(problem: Problem, goal: Goal, clock: Clock) -> tuple[Any, dict[int, Any], Any]:
    model = cp_model.CpModel()
    taken = {number: model.new_bool_var(f"taken{number}") for number in problem.bundles.tolist()}
    ladders: dict[int, list[tuple[int, Any, Any]]] = defaultdict(list)
    units: dict[int, list[Any]] = defaultdict(list)
    alternatives: dict[int, dict[int, Any]] = defaultdict(dict)
    columns = (
        problem.period,
        problem.size,
        problem.price,
        problem.bundle,
        problem.group,
        problem.parent,
        problem.rival,
    )
    for period, size, price, bundle, group, parent, rival in zip(*(c.tolist() for c in columns), strict=True):
        clock.check()
        power = model.new_int_var(0, size, "") if bundle == NONE else size * taken[bundle]
        ladders[period].append((price, power, taken.get(bundle)))
        if group != NONE:
            units[group].append(power)
        if parent != NONE:
            model.add(power <= size * taken[parent])
        if rival != NONE:
            alternatives[rival][bundle] = taken[bundle]
    for literals in alternatives.values():
        model.add_at_most_one(literals.values())
    for group, powers in units.items():
        model.add_linear_constraint(cp_model.LinearExpr.sum(powers), 0, int(problem.headroom[group]))

    volumes, missing, costs = [], [], []
    for period in range(problem.periods):
        ladder, lower, ceiling = ladders[period], int(problem.lower[period]), int(problem.ceiling[period])
        least = max(0, lower - problem.shortfall)
        volume = model.new_int_var(least, ceiling, f"volume{period}")
        model.add(volume == int(problem.held[period]) + cp_model.LinearExpr.sum([power for _, power, _ in ladder]))
        missing.append(model.new_int_var(0, lower - least, f"missing{period}"))
        model.add(missing[-1] >= lower - volume)
        if goal == "payment":
            base = int(problem.least_price[period])
            prices = sorted({base, *(price for price, _, _ in ladder if price > base)})
            marginal = model.new_int_var_from_domain(cp_model.Domain.from_values(prices), f"price{period}")
            for price, power, literal in ladder:
                clock.check()
                if price > base:
                    if literal is None:
                        literal = model.new_bool_var("")
                        model.add(power == 0).only_enforce_if(~literal)
                    model.add(marginal >= price).only_enforce_if(literal)
            costs.append(model.new_int_var(0, prices[-1] * ceiling, f"payment{period}"))
            model.add_multiplication_equality(costs[-1], [marginal, volume])
        elif goal == "bid":
            costs += [price * power for price, power, _ in ladder]
        volumes.append(volume)
    model.add(cp_model.LinearExpr.sum(missing) <= problem.shortfall)
    if budget := problem.budget:
        model.add(cp_model.LinearExpr.weighted_sum(volumes, budget.price.tolist()) <= budget.total)
    return model, taken, cp_model.LinearExpr.sum(missing if goal == "shortfall" else costs)
