"""Branch and bound over the series alone, in integers, many nodes at a time.

A node has decided the first series. Its bound lets each period go its own way, and buy any part of the lots that are
still undecided: no solution under the node has less shortfall, volume, price or bid cost in any period. Once every
series is decided, the periods' tables give the exact key. A node is dropped when its bound reaches the best key.

The most promising nodes go first, so the first dive is a beam search that finds a good solution.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...models.problem import NONE, Goal, Ints, Problem
from ..clock import Clock
from .knapsacks import NEVER, Knapsack, Weights

FIRST_BEAM = 128
CELLS_A_STEP = 100_000
"""Nodes times periods."""


class _Nodes(NamedTuple):
    """A row each."""

    options: Ints
    """For each series so far: 0 for none of its bundles, or the place of the one taken."""
    volume: Ints
    top: Ints
    parts: Ints
    """The bound of each period."""
    spent: Ints
    bound: Ints

    def only(self, rows: Ints | slice) -> "_Nodes":
        return _Nodes(*(column[rows] for column in self))


class _Ladders:
    """The undecided lots of all periods, end to end, so that one search serves them all."""

    def __init__(self, lots: Problem) -> None:
        self.edges = np.append(0, np.cumsum(lots.size))
        self.costs, self.prices = np.append(0, np.cumsum(lots.size * lots.price)), np.append(0, lots.price)
        self.firsts = np.searchsorted(lots.period, np.arange(lots.periods))
        self.starts, self.totals = self.edges[self.firsts], lots.by_period(lots.size)

    def cover(self, periods: Ints, need: Ints) -> tuple[Ints, Ints]:
        """The highest price and the cost of the cheapest `need` MW, which each period must have."""
        ends = self.starts[periods] + need
        last = np.searchsorted(self.edges, ends)
        price = self.prices[last]
        cost = self.costs[last] - (self.edges[last] - ends) * price - self.costs[self.firsts[periods]]
        return price * (need > 0), cost


class Branching:
    def __init__(
        self,
        problem: Problem,
        axes: Sequence[list[int]],
        periods: Sequence[Knapsack],
        goal: Goal,
        weights: Weights,
        key: int,
    ) -> None:
        """Only a key under `key` is sought. Each axis is a series, or a group of rivals."""
        self.problem, self.periods, self.goal, self.weights = problem, periods, goal, weights
        self.key, self.chosen = key, list[int]()
        dearest = np.zeros(problem.bundle.max() + 2, np.int64)
        np.maximum.at(dearest, problem.bundle, problem.price)
        self.axes = sorted(axes, key=lambda bundles: -dearest[bundles].max())
        depth_of = np.full(len(dearest), len(axes))
        for depth, bundles in enumerate(self.axes):
            depth_of[bundles] = depth
        self.ladders = [_Ladders(problem.lots(depth_of[problem.bundle] >= depth)) for depth in range(len(axes) + 1)]
        self.lots = {bundle: problem.lots(problem.bundle == bundle) for bundles in axes for bundle in bundles}

    def run(self, clock: Clock, most_nodes: int) -> int:
        """Gives a bound on the key, which is the best key itself unless the time or the nodes ran out."""
        problem, every = self.problem, np.arange(self.problem.periods)
        volume, top = np.zeros((1, len(every)), np.int64), problem.least_price[None]
        parts, zero = self._bounds(0, every, volume, top), np.zeros(1, np.int64)
        stack = [_Nodes(np.zeros((1, 0), np.int64), volume, top, parts, zero, _total(parts, zero))]
        step = min(FIRST_BEAM, widest := CELLS_A_STEP // len(every) + 1)
        while stack and most_nodes > 0 and clock.left:
            nodes = stack.pop()
            nodes = nodes.only(np.flatnonzero(nodes.bound < self.key))
            most_nodes -= nodes.parts.size
            if len(nodes.bound) > step:
                nodes = nodes.only(np.argsort(nodes.bound, kind="stable"))
                stack += [nodes.only(slice(step, None)), nodes.only(slice(step))]
                most_nodes += nodes.parts.size
            elif nodes.options.shape[1] == len(self.axes):
                self._settle(nodes)
                step = min(4 * step, widest)
            elif len(nodes.bound):
                stack.append(self._children(nodes))
            else:  # The dive has ended in nothing.
                step = min(4 * step, widest)
        return min([self.key, *(int(nodes.bound.min()) for nodes in stack if len(nodes.bound))])

    def _children(self, nodes: _Nodes) -> _Nodes:
        depth, found = nodes.options.shape[1], []
        touched = np.unique(np.concatenate([self.lots[bundle].period for bundle in self.axes[depth]]))
        for option, bundle in enumerate((NONE, *self.axes[depth])):
            volume, top, spent, parts = nodes.volume, nodes.top, nodes.spent, nodes.parts.copy()
            if lots := self.lots.get(bundle):
                volume, top = volume + lots.by_period(lots.size), np.maximum(top, lots.highest_price(lots.whole))
                spent = spent + int(lots.size @ lots.price) * (self.goal == "bid")
            parts[:, touched] = self._bounds(depth + 1, touched, volume[:, touched], top[:, touched])
            options = np.column_stack((nodes.options, np.full(len(spent), option)))
            bound = _total(parts, spent)
            found.append(_Nodes(options, volume, top, parts, spent, bound).only(np.flatnonzero(bound < self.key)))
        return _Nodes(*map(np.concatenate, zip(*found, strict=True)))

    def _bounds(self, depth: int, periods: Ints, series: Ints, top: Ints) -> Ints:
        problem, ladders = self.problem, self.ladders[depth]
        volume, least = problem.held[periods] + series, problem.least_volume[periods]
        short = np.maximum(problem.lower[periods] - volume - ladders.totals[periods], 0)
        price, cost = ladders.cover(periods, np.clip(least - volume, 0, ladders.totals[periods]))
        if self.goal != "bid":
            cost = np.maximum(volume, least) * np.maximum(top, price)
        never = (volume > problem.ceiling[periods]) | (short > problem.shortfall)
        if problem.budget:
            cost = cost + np.maximum(volume - least, 0) * ~never * problem.budget.price[periods] * self.weights.budget
        return np.where(never, NEVER, cost + short * ~never * self.weights.shortfall)

    def _settle(self, nodes: _Nodes) -> None:
        """Replace each period's bound by its table's key, and drop the nodes as they pass the best."""
        rows, bound = np.arange(len(nodes.bound)), nodes.bound
        for t, period in enumerate(self.periods):
            if not len(rows):
                return
            bound = bound - nodes.parts[rows, t] + period.best(nodes.volume[rows, t], nodes.top[rows, t])[0]
            rows, bound = rows[bound < self.key], bound[bound < self.key]
        if len(rows):
            self.key, options = int(bound.min()), nodes.options[rows[bound.argmin()]].tolist()
            self.chosen = [bundles[option - 1] for bundles, option in zip(self.axes, options, strict=True) if option]


def _total(parts: Ints, spent: Ints) -> Ints:
    """A sum that would overflow is far past every true key, so a float can tell."""
    total: Ints = np.where(parts.sum(axis=1, dtype=np.float64) >= NEVER, NEVER, parts.sum(axis=1) + spent)
    return total
