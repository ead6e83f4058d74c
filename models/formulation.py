"""A problem of lots as a Pyomo MILP: what HiGHS solves of the little that the reductions leave.

Dossiers hold this model as MPS text, and `verify` compares it, so its rows and their names must not change.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import pyomo.core as pyo

from .matrices import building_quietly
from .problem import NONE, Goal, Problem, Solution


def formulate(problem: Problem, goal: Goal, tick: Callable[[], None] = lambda: None) -> Any:
    """Build the model, calling `tick` at each row so that a caller can stop a long build.

    Divisible power is continuous: once the bundles are chosen, `fill` gives an optimum in whole steps.
    """
    with building_quietly():
        return _model(problem, goal, tick)


def _model(problem: Problem, goal: Goal, tick: Callable[[], None]) -> Any:
    period, size, price = problem.period.tolist(), problem.size.tolist(), problem.price.tolist()
    bundle, lots, periods = problem.bundle.tolist(), range(len(period)), range(problem.periods)
    lower, ceiling, held = problem.lower.tolist(), problem.ceiling.tolist(), problem.held.tolist()
    in_period, in_group = _members(period), _members(problem.group.tolist())
    parent, rivals = problem.parent.tolist(), _members(problem.rival.tolist())

    m = pyo.ConcreteModel(name=f"least_{goal}")
    m.taken = pyo.Var(problem.bundles.tolist(), within=pyo.Binary)
    m.power = pyo.Var([i for i in lots if bundle[i] == NONE], bounds=lambda _, i: (0, size[i]))
    m.volume = pyo.Var(periods, bounds=lambda _, t: (0, ceiling[t]))
    m.missing = pyo.Var(periods, bounds=(0, problem.shortfall))

    def awarded(i: int) -> Any:
        tick()
        return m.power[i] if bundle[i] == NONE else size[i] * m.taken[bundle[i]]

    def total(members: Iterable[int]) -> Any:
        return pyo.quicksum(awarded(i) for i in members)

    m.volume_is_what_is_awarded = pyo.Constraint(
        periods, rule=lambda m, t: m.volume[t] == held[t] + total(in_period[t])
    )
    m.lower_limit_is_met = pyo.Constraint(periods, rule=lambda m, t: m.volume[t] + m.missing[t] >= lower[t])
    m.shortfall_is_least = pyo.Constraint(expr=pyo.quicksum(m.missing.values()) <= problem.shortfall)
    m.headroom_is_respected = pyo.Constraint(
        list(in_group), rule=lambda _, g: total(in_group[g]) <= int(problem.headroom[g])
    )
    m.a_parent_comes_first = pyo.Constraint(
        [i for i in lots if parent[i] != NONE],
        rule=lambda m, i: _needs(m, i, bundle[i], size[i], m.taken[parent[i]], tick),
    )
    m.one_rival_at_most = pyo.Constraint(
        list(rivals), rule=lambda m, r: pyo.quicksum(m.taken[j] for j in sorted({bundle[i] for i in rivals[r]})) <= 1
    )
    if budget := problem.budget:
        paid = pyo.quicksum(p * m.volume[t] for t, p in enumerate(budget.price.tolist()) if p)
        m.payment_stays_least = pyo.Constraint(expr=paid <= budget.total)

    if goal == "shortfall":
        m.cost = pyo.Objective(expr=pyo.quicksum(m.missing.values()))
    elif goal == "bid":
        m.cost = pyo.Objective(expr=problem.spent + pyo.quicksum(price[i] * awarded(i) for i in lots))
    else:
        m.cost = pyo.Objective(expr=_payment(m, problem, tick))
    return m


def _needs(m: Any, lot: int, bundle: int, size: int, switch: Any, tick: Callable[[], None]) -> Any:
    """The lot is awarded only if the binary `switch` is on."""
    tick()
    return m.power[lot] <= size * switch if bundle == NONE else m.taken[bundle] <= switch


def _payment(m: Any, problem: Problem, tick: Callable[[], None]) -> Any:
    """Add the marginal price, as one binary for each price that a period's lots ask, and return the payment."""
    period, size, price = problem.period.tolist(), problem.size.tolist(), problem.price.tolist()
    bundle, base = problem.bundle.tolist(), problem.least_price.tolist()
    least, ceiling = problem.least_volume.tolist(), problem.ceiling.tolist()
    priced = [i for i, t in enumerate(period) if price[i] > base[t]]
    rival, rivals = problem.rival.tolist(), defaultdict[tuple[int, int], list[int]](list)
    for i in priced:
        rivals[rival[i], period[i]].append(i)
    below: dict[tuple[int, int], int] = {}
    top = list(base)
    for i in priced:
        below.setdefault((period[i], price[i]), top[period[i]])
        top[period[i]] = price[i]

    m.reached = pyo.Var(list(below), within=pyo.Binary)
    m.surplus_paid = pyo.Var([(t, p) for t, p in below if least[t] < ceiling[t]], within=pyo.NonNegativeReals)

    def prices_are_reached_in_order(m: Any, t: int, p: int) -> Any:
        tick()
        return m.reached[t, p] <= m.reached[t, below[t, p]]

    def an_award_reaches_its_price(m: Any, i: int) -> Any:
        """Rivals that ask as much or more share the row, since at most one of them is taken."""
        reached = m.reached[period[i], price[i]]
        if rival[i] == NONE:
            return _needs(m, i, bundle[i], size[i], reached, tick)
        tick()
        as_dear = {bundle[k] for k in rivals[rival[i], period[i]] if price[k] >= price[i]}
        return pyo.quicksum(m.taken[j] for j in sorted(as_dear)) <= reached

    def surplus_is_paid_each_price_reached(m: Any, t: int, p: int) -> Any:
        tick()
        return m.surplus_paid[t, p] >= m.volume[t] - least[t] - (ceiling[t] - least[t]) * (1 - m.reached[t, p])

    def paid(t: int, p: int) -> Any:
        tick()
        rise = p - below[t, p]
        return rise * least[t] * m.reached[t, p] + (rise * m.surplus_paid[t, p] if least[t] < ceiling[t] else 0)

    for rule, index in (
        (prices_are_reached_in_order, [(t, p) for t, p in below if below[t, p] > base[t]]),
        (an_award_reaches_its_price, priced),
        (surplus_is_paid_each_price_reached, list(m.surplus_paid)),
    ):
        m.add_component(rule.__name__, pyo.Constraint(index, rule=rule))
    return pyo.quicksum(p * m.volume[t] for t, p in enumerate(base)) + pyo.quicksum(paid(t, p) for t, p in below)


def start_from(m: Any, problem: Problem, start: Solution) -> None:
    """Give every variable its value in a known solution."""
    chosen, power, volume = set(start.choice.tolist()), start.power.tolist(), start.volume.tolist()
    marginal, lower, least = start.marginal_price.tolist(), problem.lower.tolist(), problem.least_volume.tolist()
    values: dict[str, Callable[..., int]] = {
        "taken": lambda j: int(j in chosen),
        "power": lambda i: power[i],
        "volume": lambda t: volume[t],
        "missing": lambda t: max(0, lower[t] - volume[t]),
        "reached": lambda level: int(level[1] <= marginal[level[0]]),
        "surplus_paid": lambda level: (level[1] <= marginal[level[0]]) * (volume[level[0]] - least[level[0]]),
    }
    for variables in m.component_objects(pyo.Var):
        for index, variable in variables.items():
            variable.set_value(values[variables.name](index), skip_validation=True)


def _members(keys: list[int]) -> dict[int, list[int]]:
    members: dict[int, list[int]] = defaultdict(list)
    for i, key in enumerate(keys):
        if key != NONE:
            members[key].append(i)
    return members
