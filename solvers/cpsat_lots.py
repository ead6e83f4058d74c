"""A problem of lots (`models/problem.py`) as a CP-SAT model.

It is a cross-check, so it takes nothing from the Pyomo model of the same problem.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from ..models.problem import NONE, Choice, Problem
from ..models.stage import Goal
from .cpsat_costs import Rung, bid_cost
from .tasks import WIDE_RANGE, ConstraintModel, Tick


class _LotAward(NamedTuple):
    """A lot as the model sees it."""

    price: int
    size: int
    power: Any
    """Its award: an integer variable if it is divisible, or else its size times `taken`."""
    taken: Any
    """The literal of its bundle, or None if it is divisible."""


def lots_model(problem: Problem, goal: Goal, tick: Tick) -> ConstraintModel[Choice]:
    """Build the model that minimises this goal. Its solution is read back as the choice of bundles."""
    model = cp_model.CpModel()
    taken = {bundle: model.new_bool_var(f"taken{bundle}") for bundle in problem.bundles.tolist()}
    awards_by_period = _add_lots(model, problem, taken, tick)

    volumes, shortfalls, costs = [], [], []
    for period in range(problem.periods):
        awards = awards_by_period[period]
        volume, missing = _add_volume(model, problem, period, awards)
        volumes.append(volume)
        shortfalls.append(missing)
        if goal == "payment":
            costs.append(_add_payment(model, problem, period, awards, volume, tick))
        elif goal == "bid":
            held = int(problem.held[period])
            ladder = [Rung(award.price, award.size, award.power) for award in awards]
            costs.append(bid_cost(ladder, volume - held, int(problem.lower[period]) - held))
        else:
            costs.append(missing)
    model.add(cp_model.LinearExpr.sum(shortfalls) <= problem.shortfall)
    if problem.budget:
        model.add(cp_model.LinearExpr.weighted_sum(volumes, problem.budget.price.tolist()) <= problem.budget.total)

    def choice_of(solver: Any) -> Choice:
        return np.array([bundle for bundle, literal in taken.items() if solver.value(literal)], np.int64)

    offset = problem.held_cost if goal == "bid" else 0
    has_wide_lot = bool(problem.size[~problem.whole].max(initial=0) > WIDE_RANGE)
    return ConstraintModel(model, cp_model.LinearExpr.sum(costs), offset, choice_of, branch_on_relaxation=has_wide_lot)


def _add_lots(model: Any, problem: Problem, taken: Mapping[int, Any], tick: Tick) -> defaultdict[int, list[_LotAward]]:
    """Add each lot's award and the constraints of parents, rivals and headroom. Returns the awards by period."""
    awards_by_period = defaultdict[int, list[_LotAward]](list)
    powers_by_group = defaultdict[int, list[Any]](list)
    literals_by_rival_set = defaultdict[int, dict[int, Any]](dict)
    columns = problem.period, problem.size, problem.price, problem.bundle, problem.group, problem.parent, problem.rival
    lots = zip(*(column.tolist() for column in columns), strict=True)
    for period, size, price, bundle, group, parent, rival in lots:
        tick()
        power = model.new_int_var(0, size, "") if bundle == NONE else size * taken[bundle]
        awards_by_period[period].append(_LotAward(price, size, power, taken.get(bundle)))
        if group != NONE:
            powers_by_group[group].append(power)
        if parent != NONE:
            model.add(power <= size * taken[parent])
        if rival != NONE:
            literals_by_rival_set[rival][bundle] = taken[bundle]
    for literal_by_bundle in literals_by_rival_set.values():
        model.add_at_most_one(literal_by_bundle.values())
    for group, powers in powers_by_group.items():
        model.add_linear_constraint(cp_model.LinearExpr.sum(powers), 0, int(problem.headroom[group]))
    return awards_by_period


def _add_volume(model: Any, problem: Problem, period: int, awards: list[_LotAward]) -> tuple[Any, Any]:
    """Add and return two variables: the period's volume, and what it misses under its lower limit."""
    lower = int(problem.lower[period])
    least_volume = max(0, lower - problem.shortfall)
    volume = model.new_int_var(least_volume, int(problem.ceiling[period]), f"volume{period}")
    model.add(volume == int(problem.held[period]) + cp_model.LinearExpr.sum([award.power for award in awards]))
    missing = model.new_int_var(0, lower - least_volume, f"missing{period}")
    model.add(missing >= lower - volume)
    return volume, missing


def _add_payment(model: Any, problem: Problem, period: int, awards: list[_LotAward], volume: Any, tick: Tick) -> Any:
    """Add the period's marginal price, which no awarded lot may exceed, and return its product with the volume."""
    least_price = int(problem.least_price[period])
    prices = sorted({least_price, *(award.price for award in awards if award.price > least_price)})
    marginal_price = model.new_int_var_from_domain(cp_model.Domain.from_values(prices), f"price{period}")
    for award in awards:
        tick()
        if award.price <= least_price:
            continue
        is_awarded = award.taken
        if is_awarded is None:
            is_awarded = model.new_bool_var("")
            model.add(award.power == 0).only_enforce_if(~is_awarded)
        model.add(marginal_price >= award.price).only_enforce_if(is_awarded)
    payment = model.new_int_var(0, max(prices) * int(problem.ceiling[period]), f"payment{period}")
    model.add_multiplication_equality(payment, [marginal_price, volume])
    return payment
