"""Solve a problem by tables, where a MILP is at its worst: many lone blocks, under series that fix its prices.

Once the series are decided, each period is a knapsack of its own, and depends on them only through their volume and
their highest price there. So a table gives each period's optimum for every such pair. If few series are open at a
time, a sweep through the day keeps the best total for each choice of them, and forgets a series when it ends. If many
are, `branching.py` searches their choices. A group of rivals is one choice among its bundles, open from the first
period of any to the last.

Periods also share the shortfall and the budget. The tables put less shortfall first, then less of the budget, then the
cost. If that solution uses up both exactly, no other has less of either, so it is the optimum. If it leaves some over,
the tables prove nothing and the solver is asked.
"""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from math import prod
from typing import NamedTuple

import numpy as np

from ...models.errors import SolverError
from ...models.problem import NONE, Choice, Goal, Mask, Problem, Solution, fill
from ..clock import Clock, OutOfTime
from ..search import Answer
from ..tasks import INFEASIBLE
from .branching import Branching
from .knapsacks import NEVER, Knapsack, Weights

FEW_STATES, MOST_STATES = 20_000, 10**7
MOST_AXES = 64
MOST_HELD_CELLS = 5 * 10**7
CELLS_A_PASS = 10**7
"""What a pass counts for besides its tables, so that many small ones use up the limit too."""


class TableLimits(NamedTuple):
    """How much work the tables may take, counted so that it is the same on every machine."""

    cells: int
    nodes: int


BRIEF, THOROUGH = TableLimits(2 * 10**8, 5 * 10**6), TableLimits(4 * 10**9, 10**10)


def solve_by_tables(
    problem: Problem, goal: Goal, clock: Clock, start: Solution | None = None, limits: TableLimits = BRIEF
) -> Answer | None:
    """None if the problem is not fit for tables, or they show nothing. The answer may fall short of a proof.

    It is not fit if a headroom is crowded, or if anything but a lone block's divisible children needs a parent.
    """
    swept = problem.in_series | (problem.rival != NONE)
    weights, least_paid = _weights(problem)
    unfit = problem.capped.any() or (problem.parent[problem.whole] != NONE).any()
    if weights is None or unfit or np.isin(problem.parent, problem.bundle[swept]).any():
        return None
    search = _Search(problem, goal, weights, least_paid, clock, limits)
    search.learn(start)
    least, choice = search.least(problem), search.best.choice if search.best else None
    if least > search.key:
        raise SolverError("the tables' optimum did not pass the exact check")
    shortfall, rest = divmod(least, weights.shortfall)
    paid, cost = least_paid + rest // weights.budget, rest % weights.budget
    budget = problem.budget.total if problem.budget else 0
    if least >= NEVER or shortfall > problem.shortfall or (shortfall == problem.shortfall and paid > budget):
        return Answer(None, INFEASIBLE)
    if least < 0 or (goal != "shortfall" and (shortfall, paid) < (problem.shortfall, budget)):
        return None if search.best is start else Answer(choice, 0)
    return Answer(choice, {"shortfall": shortfall, "bid": problem.spent + cost, "payment": cost}[goal])


class _Search:
    def __init__(
        self, problem: Problem, goal: Goal, weights: Weights, least_paid: int, clock: Clock, limits: TableLimits
    ) -> None:
        self.problem, self.goal, self.weights, self.least_paid = problem, goal, weights, least_paid
        self.clock, self.cells, self.nodes = clock, limits.cells, limits.nodes
        self.key = NEVER
        self.best: Solution | None = None

    def learn(self, found: Solution | None) -> None:
        if found:
            problem, cost = self.problem, found.bid - self.problem.spent if self.goal == "bid" else found.payment
            paid = int(found.volume @ problem.budget.price) - self.least_paid if problem.budget else 0
            if (key := found.shortfall * self.weights.shortfall + paid * self.weights.budget + cost) < self.key:
                self.key, self.best = key, found

    def least(self, problem: Problem) -> int:
        """A bound on the key, or -1.

        The lots that a series displaces are tabled as if they were free, which can only lower the key. If the optimum
        then holds both, it is sought again without the one, and without the other.
        """
        swept = problem.in_series | (problem.rival != NONE)
        displaced = problem.contingent & np.isin(problem.group, problem.group[swept])
        least, chosen = self._loosely(replace(problem, group=np.where(displaced | swept, NONE, problem.group)), swept)
        contested = np.isin(problem.bundle, chosen) & np.isin(problem.group, problem.group[displaced])
        if least >= self.key or not contested.any():
            return least
        series = problem.bundle == problem.bundle[contested][0]
        beside = displaced & np.isin(problem.group, problem.group[series])
        with suppress(OutOfTime):
            alone = self.least(problem.lots(~beside))
            freed = replace(problem, group=np.where(beside, NONE, problem.group))
            least = max(least, min(alone, self.least(freed.lots(~series)), self.key))
        return least

    def _loosely(self, problem: Problem, swept: Mask) -> tuple[int, list[int]]:
        """With the series of the optimum, if that is proved and betters the best solution."""
        series, alone = problem.lots(swept), problem.lots(~swept)
        axes, states = _axes(series), sum(map(prod, open_choices(series))) if swept.any() else 0
        if states > MOST_STATES and len(axes) > MOST_AXES:
            return -1, []
        edges = np.searchsorted(alone.period, np.arange(problem.periods + 1))
        periods = [
            Knapsack(problem, alone.lots(np.arange(*edges[t : t + 2])), t, self.goal, self.weights, self.clock)
            for t in range(problem.periods)
        ]
        self.cells -= CELLS_A_PASS + sum(period.cells for period in periods)
        if self.cells < 0 or max(period.held_cells for period in periods) > MOST_HELD_CELLS:
            return -1, []
        least, key, chosen = -1, NEVER, list[int]()
        if states > FEW_STATES and len(axes) <= MOST_AXES:
            search = Branching(problem, [axis.bundles for axis in axes], periods, self.goal, self.weights, self.key)
            least = search.run(self.clock, min(self.nodes, 4 * states) if states <= MOST_STATES else self.nodes)
            key, chosen = search.key, search.chosen
        if least < key and states <= MOST_STATES:
            key, chosen = _sweep(series, axes, periods, self.goal, self.clock)
            least = key
        if key >= self.key:
            return least, []
        self.learn(fill(self.problem, _choice(series, chosen, periods)))
        return least, chosen * (least == key)


def _choice(series: Problem, chosen: list[int], periods: list[Knapsack]) -> Choice:
    taken = np.isin(series.bundle, chosen)
    volumes, tops = series.by_period(series.size * taken).tolist(), series.highest_price(taken).tolist()
    return np.array(chosen + [n for t, p in enumerate(periods) for n in p.choice(volumes[t], tops[t])], np.int64)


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
    if problem.budget and not problem.shortfall:  # Totals over the budget need no order among them.
        most = max(problem.budget.total, least + int(((problem.ceiling - problem.least_volume) * prices).max()))
    weights = Weights(dearest * (max(0, most - least) + 1), dearest)
    return weights if weights.shortfall * (problem.shortfall * problem.periods + 2) < NEVER else None, least


def _sweep(
    series: Problem, axes: list[_Axis], periods: list[Knapsack], goal: Goal, clock: Clock
) -> tuple[int, list[int]]:
    """The least key, and the bundles taken. `totals` has a dimension for each axis that is open."""
    totals, opened = np.zeros((), np.int64), list[int]()
    closed: list[tuple[int, list[int], np.ndarray]] = []
    for t, period in enumerate(periods):
        clock.check()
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
