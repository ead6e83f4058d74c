"""A reduced problem as a CP-SAT model. It takes nothing from the Pyomo model of the same problem."""

from collections import defaultdict
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from ..models.problem import NONE, Choice, Problem
from ..models.stage import Goal
from .tasks import ConstraintModel, Tick


def lots_model(problem: Problem, goal: Goal, tick: Tick) -> ConstraintModel[Choice]:
    """The model of a reduced problem. Its solution is the choice of bundles."""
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
        tick()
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
                tick()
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

    def choice_of(solver: Any) -> Choice:
        return np.array([number for number, literal in taken.items() if solver.value(literal)], np.int64)

    cost = cp_model.LinearExpr.sum(missing if goal == "shortfall" else costs)
    return ConstraintModel(model, cost, problem.spent if goal == "bid" else 0, choice_of)
