"""A problem of lots (`models/problem.py`) as a Pyomo MILP. HiGHS solves it for what the reductions leave.

Dossiers hold this model as MPS text, and `verify` compares that text. So the variables and the constraints must keep
their names and their order.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import pyomo.core as pyo

from .problem import NONE, Problem, Solution
from .pyomo_export import building_quietly
from .stage import Goal


def formulate(problem: Problem, goal: Goal, tick: Callable[[], None] = lambda: None) -> Any:
    """Build and return the Pyomo model. `tick` is called at each lot and row, and may raise to stop a long build.

    Divisible power is continuous: once the bundles are chosen, `fill` gives an optimum in whole steps.
    """
    with building_quietly():
        return _LotsMilpBuilder(problem, tick).build(goal)


class _LotsMilpBuilder:
    """Writes the model of one problem. Pyomo needs Python integers, so the arrays are held as lists."""

    def __init__(self, problem: Problem, tick: Callable[[], None]) -> None:
        self.problem = problem
        self.tick = tick
        self.model: Any = pyo.ConcreteModel()
        self.lots = range(len(problem.size))
        self.periods = range(problem.periods)
        self.period: list[int] = problem.period.tolist()
        self.size: list[int] = problem.size.tolist()
        self.price: list[int] = problem.price.tolist()
        self.bundle: list[int] = problem.bundle.tolist()
        self.rival: list[int] = problem.rival.tolist()
        self.ceiling: list[int] = problem.ceiling.tolist()

    def build(self, goal: Goal) -> Any:
        """Add the variables, the constraints and the objective, and return the model."""
        model = self.model
        model.name = f"least_{goal}"
        self._add_variables()
        self._add_volume_limits()
        self._add_conditions_on_lots()
        self._add_budget()
        if goal == "shortfall":
            cost = pyo.quicksum(model.missing.values())
        elif goal == "bid":
            cost = self.problem.held_cost + pyo.quicksum(self.price[lot] * self._awarded(lot) for lot in self.lots)
        else:
            cost = self._add_payment()
        model.cost = pyo.Objective(expr=cost)
        return model

    def _add_variables(self) -> None:
        """A binary for each bundle, the power of each divisible lot, and each period's volume and shortfall."""
        model = self.model
        divisible = [lot for lot in self.lots if self.bundle[lot] == NONE]
        model.taken = pyo.Var(self.problem.bundles.tolist(), within=pyo.Binary)
        model.power = pyo.Var(divisible, bounds=lambda _, lot: (0, self.size[lot]))
        model.volume = pyo.Var(self.periods, bounds=lambda _, period: (0, self.ceiling[period]))
        model.missing = pyo.Var(self.periods, bounds=(0, self.problem.shortfall))

    def _add_volume_limits(self) -> None:
        """Define each period's volume, and let it miss its lower limit by no more than the shortfall allowed."""
        model = self.model
        lower, held = self.problem.lower.tolist(), self.problem.held.tolist()
        lots_in_period = _lots_by_key(self.period)

        def volume_is_what_is_awarded(_: Any, period: int) -> Any:
            return model.volume[period] == held[period] + self._total_awarded(lots_in_period[period])

        def lower_limit_is_met(_: Any, period: int) -> Any:
            return model.volume[period] + model.missing[period] >= lower[period]

        self._add_constraint(volume_is_what_is_awarded, self.periods)
        self._add_constraint(lower_limit_is_met, self.periods)
        model.shortfall_is_least = pyo.Constraint(expr=pyo.quicksum(model.missing.values()) <= self.problem.shortfall)

    def _add_conditions_on_lots(self) -> None:
        """Add the rows for headroom, parents and rivals."""
        model = self.model
        parent = self.problem.parent.tolist()
        lots_in_group = _lots_by_key(self.problem.group.tolist())
        lots_in_rival_set = _lots_by_key(self.rival)

        def headroom_is_respected(_: Any, group: int) -> Any:
            return self._total_awarded(lots_in_group[group]) <= int(self.problem.headroom[group])

        def a_parent_comes_first(_: Any, lot: int) -> Any:
            return self._awarded_only_if(lot, model.taken[parent[lot]])

        def one_rival_at_most(_: Any, rival_set: int) -> Any:
            return self._bundles_taken(lots_in_rival_set[rival_set]) <= 1

        self._add_constraint(headroom_is_respected, list(lots_in_group))
        self._add_constraint(a_parent_comes_first, [lot for lot in self.lots if parent[lot] != NONE])
        self._add_constraint(one_rival_at_most, list(lots_in_rival_set))

    def _add_budget(self) -> None:
        """If the problem has a budget, keep the volumes, valued at its prices, within it."""
        model, budget = self.model, self.problem.budget
        if budget:
            prices = enumerate(budget.price.tolist())
            paid = pyo.quicksum(price * model.volume[period] for period, price in prices if price)
            model.payment_stays_least = pyo.Constraint(expr=paid <= budget.total)

    def _add_payment(self) -> Any:
        """Add the marginal prices, and return the payment as a linear expression.

        The payment is marginal price times volume, which is not linear. So each price that a period's lots ask above
        its least price is a level, with a binary `reached`. The whole volume is paid the least price, and also the
        rise to each level that is reached. That volume is the period's least volume, a constant, plus a surplus.
        `surplus_paid` is the surplus if the level is reached and zero if not, by a big-M of the largest surplus.
        """
        model = self.model
        least_price, least_volume = self.problem.least_price.tolist(), self.problem.least_volume.tolist()
        most_surplus = [ceiling - least for ceiling, least in zip(self.ceiling, least_volume, strict=True)]
        lifting_lots = [lot for lot in self.lots if self.price[lot] > least_price[self.period[lot]]]
        price_below = self._price_levels(lifting_lots)
        rival_lots = defaultdict[tuple[int, int], list[int]](list)
        for lot in lifting_lots:
            rival_lots[self.rival[lot], self.period[lot]].append(lot)

        levels = list(price_below)
        upper_levels = [(period, price) for period, price in levels if price_below[period, price] > least_price[period]]
        levels_with_surplus = [(period, price) for period, price in levels if most_surplus[period] > 0]
        model.reached = pyo.Var(levels, within=pyo.Binary)
        model.surplus_paid = pyo.Var(levels_with_surplus, within=pyo.NonNegativeReals)

        def prices_are_reached_in_order(_: Any, period: int, price: int) -> Any:
            self.tick()
            return model.reached[period, price] <= model.reached[period, price_below[period, price]]

        def an_award_reaches_its_price(_: Any, lot: int) -> Any:
            """Rivals that ask as much or more share the row, since at most one of them is taken."""
            reached = model.reached[self.period[lot], self.price[lot]]
            if self.rival[lot] == NONE:
                return self._awarded_only_if(lot, reached)
            self.tick()
            rivals = rival_lots[self.rival[lot], self.period[lot]]
            return self._bundles_taken(other for other in rivals if self.price[other] >= self.price[lot]) <= reached

        def surplus_is_paid_each_price_reached(_: Any, period: int, price: int) -> Any:
            self.tick()
            surplus = model.volume[period] - least_volume[period]
            waived = most_surplus[period] * (1 - model.reached[period, price])
            return model.surplus_paid[period, price] >= surplus - waived

        def paid_for_level(period: int, price: int) -> Any:
            self.tick()
            rise = price - price_below[period, price]
            for_surplus = rise * model.surplus_paid[period, price] if most_surplus[period] > 0 else 0
            return rise * least_volume[period] * model.reached[period, price] + for_surplus

        self._add_constraint(prices_are_reached_in_order, upper_levels)
        self._add_constraint(an_award_reaches_its_price, lifting_lots)
        self._add_constraint(surplus_is_paid_each_price_reached, levels_with_surplus)
        at_least_prices = pyo.quicksum(price * model.volume[period] for period, price in enumerate(least_price))
        return at_least_prices + pyo.quicksum(paid_for_level(period, price) for period, price in levels)

    def _price_levels(self, lots: list[int]) -> dict[tuple[int, int], int]:
        """For each period and price of these lots, the next lower price: another level, or the period's least."""
        price_below: dict[tuple[int, int], int] = {}
        highest_so_far = self.problem.least_price.tolist()
        for lot in lots:
            period, price = self.period[lot], self.price[lot]
            price_below.setdefault((period, price), highest_so_far[period])
            highest_so_far[period] = price
        return price_below

    def _add_constraint(self, rule: Callable[..., Any], index: Iterable[Any]) -> None:
        """Add a row for each index. The rows take the name of the rule's function."""
        self.model.add_component(rule.__name__, pyo.Constraint(index, rule=rule))

    def _awarded(self, lot: int) -> Any:
        """The lot's award, as an expression."""
        self.tick()
        if self.bundle[lot] == NONE:
            return self.model.power[lot]
        return self.size[lot] * self.model.taken[self.bundle[lot]]

    def _total_awarded(self, lots: Iterable[int]) -> Any:
        return pyo.quicksum(self._awarded(lot) for lot in lots)

    def _bundles_taken(self, lots: Iterable[int]) -> Any:
        """How many of these whole lots' bundles are taken, as an expression."""
        bundles = sorted({self.bundle[lot] for lot in lots})
        return pyo.quicksum(self.model.taken[bundle] for bundle in bundles)

    def _awarded_only_if(self, lot: int, binary: Any) -> Any:
        """The row that keeps the lot's award at zero unless the binary variable is one."""
        self.tick()
        if self.bundle[lot] == NONE:
            return self.model.power[lot] <= self.size[lot] * binary
        return self.model.taken[self.bundle[lot]] <= binary


def start_from(model: Any, problem: Problem, start: Solution) -> None:
    """Give every variable of the problem's model its value in a known solution, as a warm start."""
    chosen = set(start.choice.tolist())
    power, volume, marginal_price = start.power.tolist(), start.volume.tolist(), start.marginal_price.tolist()
    lower, least_volume = problem.lower.tolist(), problem.least_volume.tolist()

    def reached(level: tuple[int, int]) -> int:
        period, price = level
        return int(price <= marginal_price[period])

    def surplus_paid(level: tuple[int, int]) -> int:
        period, _ = level
        return int(volume[period] - least_volume[period]) if reached(level) else 0

    value_by_name: dict[str, Callable[..., int]] = {
        "taken": lambda bundle: int(bundle in chosen),
        "power": lambda lot: power[lot],
        "volume": lambda period: volume[period],
        "missing": lambda period: max(0, lower[period] - volume[period]),
        "reached": reached,
        "surplus_paid": surplus_paid,
    }
    for variables in model.component_objects(pyo.Var):
        for index, variable in variables.items():
            variable.set_value(value_by_name[variables.name](index), skip_validation=True)


def _lots_by_key(keys: list[int]) -> defaultdict[int, list[int]]:
    """Given one key for each lot, list the lots that have each key. Lots whose key is NONE are left out."""
    lots = defaultdict[int, list[int]](list)
    for lot, key in enumerate(keys):
        if key != NONE:
            lots[key].append(lot)
    return lots
