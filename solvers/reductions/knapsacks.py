"""Solve a problem by tables, where branch and bound is at its worst: many lone blocks and few series.

Once the series are decided, each period is a knapsack of its own, and depends on them only through their volume and
their highest price there. So a table gives each period's optimum for every such pair. A sweep through the day then
keeps the best total for each choice of the series that are open, and forgets a series when it ends.
A group of rivals is one choice among its bundles, open from the first period of any to the last. A lone block's
divisible children are tabled with it.

Periods also share the shortfall and the budget. The tables put less shortfall first, then less of the budget, then the
cost. If that solution uses up both exactly, no other has less of either, so it is the optimum. If it leaves some over,
the tables prove nothing and the solver is asked.
"""

from collections import defaultdict
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.errors import SolverError
from ...models.problem import NONE, Choice, Goal, Ints, Problem, fill
from ..clock import Clock
from ..search import INFEASIBLE, Answer

NEVER = 2**61
MOST_CELLS = 2 * 10**8
MOST_STATES = 10**7


class Weights(NamedTuple):
    """What a step of shortfall and a unit of the budget count for, so that one integer orders solutions."""

    shortfall: int
    budget: int


class _Period:
    """A period's lone and divisible lots."""

    def __init__(self, problem: Problem, lots: Problem, period: int, goal: Goal, weights: Weights) -> None:
        self.goal, self.weights, self.most_short = goal, weights, problem.shortfall
        self.held, self.least_price = int(problem.held[period]), int(problem.least_price[period])
        self.need, self.room = int(problem.lower[period]) - self.held, int(problem.ceiling[period]) - self.held
        self.least_volume = int(problem.least_volume[period])
        self.budget_price = int(problem.budget.price[period]) if problem.budget else 0
        self.whole, self.free = lots.lots(lots.whole), lots.lots(lots.free)
        self.children: dict[int, list[tuple[int, int]]] = defaultdict(list)
        """Cut into pieces of 1, 2, 4... steps, of which some make any amount."""
        for at in np.flatnonzero(lots.parent != NONE).tolist():
            left, price, piece = int(lots.size[at]), int(lots.price[at]), 1
            while left:
                self.children[int(lots.parent[at])].append((min(piece, left), price))
                left, piece = max(0, left - piece), 2 * piece
        # With more than this, some whole block could be left out at no loss.
        useful = max(0, self.need) + int(self.whole.size.max(initial=0))
        self.width = max(0, min(self.room, int(lots.size.sum()), useful)) + 1
        self.levels = [0] if goal == "bid" else np.unique(np.append(lots.price, 0)).tolist()
        self.cells = self.width * (
            len(self.whole.size) + 8 * len(self.levels) + 4 * sum(map(len, self.children.values()))
        )

    def tabulate(self) -> None:
        """The least cost of each exact volume, and the blocks that make it. Without "bid", of whole blocks alone."""
        self.cost = np.full(self.width, NEVER, np.int64)
        self.cost[0] = 0
        if self.goal == "bid":
            sizes = np.diff(np.minimum(np.cumsum(self.free.size), self.width - 1), prepend=0)
            self.cost[1 : 1 + sizes.sum()] = np.cumsum(np.repeat(self.free.price, sizes))
        self.took: list[NDArray[np.bool_] | Ints] = []
        """For each block, by volume from its size on: whether it is taken or, with children, their joint volume."""
        columns = self.whole.bundle, self.whole.size, self.whole.price
        for bundle, size, price in zip(*(column.tolist() for column in columns), strict=True):
            new = self._with(self.cost, size, price)
            pieces = self.children.get(bundle, ())
            amount = np.full(len(new) if pieces else 0, size)
            for piece, asked in pieces:
                more = self._with(new, piece, asked)
                amount[piece:] = np.where(more < new[piece:], amount[: len(more)] + piece, amount[piece:])
                np.minimum(new[piece:], more, out=new[piece:])
            better = new < self.cost[size:]
            self.took.append(better * amount if pieces else better)
            np.minimum(self.cost[size:], new, out=self.cost[size:])

    def _with(self, cost: Ints, size: int, price: int) -> Ints:
        """The cost of each volume from `size` on, if it is made of a smaller one and this lot."""
        smaller = cost[: max(0, len(cost) - size)]
        return smaller + size * price if self.goal == "bid" else np.maximum(smaller, price)

    def best(self, series: Ints, top: Ints) -> tuple[Ints, Ints]:
        """For each volume and highest price of the series: the least key, and the tabled volume that gives it."""
        need, room = self.need - series, self.room - series
        least, where = np.full(len(series), NEVER, np.int64), np.zeros_like(series)
        for level in self.levels:
            made = np.flatnonzero(self.cost < NEVER if self.goal == "bid" else self.cost <= level)
            free = 0 if self.goal == "bid" else int(self.free.size[self.free.price <= level].sum())
            # The least volume that is enough if there is one under the ceiling, or else the most that there is.
            fits = np.maximum(np.searchsorted(made, room, side="right") - 1, 0)
            tabled = made[np.minimum(np.searchsorted(made, need - free), fits)]
            own = np.maximum(tabled, np.minimum(tabled + free, need))
            short, volume = np.maximum(need - own, 0), self.held + series + own
            if self.goal != "bid":
                cost = volume * np.maximum(top, max(level, self.least_price))
            elif self.budget_price:
                cost = self.cost[tabled]
            else:  # More volume may cost less.
                ends = np.column_stack((tabled, made[fits] + 1)).ravel()
                cost = np.minimum.reduceat(np.append(self.cost, NEVER), ends)[::2]
            allowed = (room >= 0) & (short <= self.most_short)
            paid = (volume - self.least_volume) * allowed * self.budget_price
            key = short * allowed * self.weights.shortfall + paid * self.weights.budget + cost
            better = (key < least) & allowed
            least[better], where[better] = key[better], tabled[better]
        return least, where

    def choice(self, series: int, top: int) -> list[int]:
        volume = int(self.best(np.array([series]), np.array([top]))[1][0])
        if self.goal == "bid" and not self.budget_price:
            volume += int(self.cost[volume : self.room - series + 1].argmin())
        taken = []
        for at in reversed(range(len(self.whole.size))):
            size = int(self.whole.size[at])
            if volume >= size and (amount := int(self.took[at][volume - size])):
                taken.append(int(self.whole.bundle[at]))
                volume -= max(amount, size)
        return taken


def solve_by_tables(problem: Problem, goal: Goal, clock: Clock) -> Answer | None:
    """None if the problem is not fit for tables, or they would be too large.

    It is not fit if headroom is contested, or if anything but a lone block's divisible children needs a parent.
    """
    swept = problem.in_series | (problem.rival != NONE)
    series, alone = problem.lots(swept), problem.lots(~swept)
    weights, least_paid = _weights(problem)
    unfit = (problem.contingent | problem.capped).any() or (problem.parent[problem.whole] != NONE).any()
    if weights is None or unfit or np.isin(alone.parent, series.bundle).any():
        return None
    if sum(map(prod, open_choices(series))) > MOST_STATES:
        return None
    edges = np.searchsorted(alone.period, np.arange(problem.periods + 1))
    periods = [
        _Period(problem, alone.lots(np.arange(*edges[t : t + 2])), t, goal, weights) for t in range(problem.periods)
    ]
    if sum(period.cells for period in periods) > MOST_CELLS:
        return None

    key, chosen = _sweep(series, _axes(series), periods, goal, clock)
    if key >= NEVER:
        return Answer(None, INFEASIBLE)
    taken = np.isin(series.bundle, chosen)
    volumes, tops = series.by_period(series.size * taken).tolist(), series.highest_price(taken).tolist()
    choice: Choice = np.array(
        chosen + [n for t, p in enumerate(periods) for n in p.choice(volumes[t], tops[t])], np.int64
    )

    shortfall, rest = divmod(key, weights.shortfall)
    paid, cost = least_paid + rest // weights.budget, rest % weights.budget
    budget = problem.budget.total if problem.budget else 0
    if goal != "shortfall" and (shortfall, paid) < (problem.shortfall, budget):
        return None
    if shortfall > problem.shortfall or paid > budget:
        return Answer(None, INFEASIBLE)
    bound = {"shortfall": shortfall, "bid": problem.spent + cost, "payment": cost}[goal]
    if (found := fill(problem, choice)) is None or found.cost(goal) != bound:
        raise SolverError("the tables' optimum did not pass the exact check")
    return Answer(choice, bound)


class _Axis(NamedTuple):
    """A series, or a group of rivals: none of these bundles, or one."""

    bundles: list[int]
    first: int
    last: int


def open_choices(series: Problem) -> list[list[int]]:
    """For each period, the number of options of each series or group of rivals that is open in it."""
    axes = _axes(series)
    return [[len(axis.bundles) + 1 for axis in axes if axis.first <= t <= axis.last] for t in range(series.periods)]


def _axes(series: Problem) -> list[_Axis]:
    """In the order in which they open."""
    found: dict[tuple[int, int], _Axis] = {}
    for period, bundle, rival in zip(
        series.period.tolist(), series.bundle.tolist(), series.rival.tolist(), strict=True
    ):
        key = rival, bundle if rival == NONE else NONE
        axis = found[key] = found.get(key, _Axis([], period, period))._replace(last=period)
        if bundle not in axis.bundles:
            axis.bundles.append(bundle)
    return list(found.values())


def _weights(problem: Problem) -> tuple[Weights | None, int]:
    """None if a key could overflow. The budget is counted from the least that any solution uses."""
    top = max(int(problem.price.max(initial=0)), int(problem.least_price.max()))
    dearest = int(problem.ceiling.sum()) * top + 1
    prices = problem.budget.price if problem.budget else np.zeros_like(problem.ceiling)
    least, most = int(problem.least_volume @ prices), int(problem.ceiling @ prices)
    weights = Weights(dearest * (max(0, most - least) + 1), dearest)
    return weights if weights.shortfall * (problem.shortfall * problem.periods + 2) < NEVER else None, least


def _sweep(
    series: Problem, axes: list[_Axis], periods: list[_Period], goal: Goal, clock: Clock
) -> tuple[int, list[int]]:
    """The least key, and the bundles taken. `totals` has a dimension for each axis that is open."""
    totals, opened = np.zeros((), np.int64), list[int]()
    closed: list[tuple[int, list[int], np.ndarray]] = []
    for t, period in enumerate(periods):
        clock.check()
        period.tabulate()
        here, lots = series.lots(series.period == t), defaultdict[int, tuple[int, int, int]](lambda: (0, 0, 0))
        for number, size, price in zip(here.bundle.tolist(), here.size.tolist(), here.price.tolist(), strict=True):
            lots[number] = lots[number][0] + size, lots[number][1] + size * price, price
        opened += [at for at, axis in enumerate(axes) if axis.first == t]
        volume = top = spent = np.zeros((), np.int64)
        for at in opened:
            sizes, costs, prices = zip(*(lots[number] for number in (NONE, *axes[at].bundles)), strict=True)
            volume = np.stack([volume + size for size in sizes], -1)
            if goal == "bid":
                spent = np.stack([spent + cost for cost in costs], -1)
            else:
                top = np.stack([np.maximum(top, price) for price in prices], -1)
        radix = int(top.max()) + 1
        pairs, inverse = np.unique(np.minimum(volume, max(0, period.room + 1)) * radix + top, return_inverse=True)
        keys = period.best(pairs // radix, pairs % radix)[0][inverse].reshape(volume.shape)
        totals = np.minimum(totals.reshape(totals.shape + (1,) * (len(opened) - totals.ndim)) + keys + spent, NEVER)
        for at in [at for at in opened if axes[at].last == t]:
            dimension, small = opened.index(at), np.min_scalar_type(len(axes[at].bundles))
            opened = [other for other in opened if other != at]
            closed.append((at, list(opened), totals.argmin(dimension).astype(small)))
            totals = totals.min(dimension)
    option: dict[int, int] = {}
    for at, others, best in reversed(closed):
        option[at] = int(best[tuple(option[other] for other in others)])
    return int(totals), [axes[at].bundles[chosen - 1] for at, chosen in option.items() if chosen]
