"""Choose the series by branch and bound, in integers and on many nodes at a time.

`models/problem.py` defines the terms, `knapsacks.py` the key that is minimised, and `sweep.py` a decision. A node at
depth d has made the first d decisions. A leaf has made them all, and the periods' knapsacks give its exact key.

Claim: no solution under a node has a key below the node's bound. So a node whose bound reaches the incumbent's key
can be pruned.

Argument: the bound lets each period choose by itself, and buy any fraction of the lots that are still undecided,
cheapest first. That is a relaxation: no solution under the node has less shortfall, volume, price or bid cost in any
period.

The search is depth first over batches of nodes, with the lowest bounds first. So its first dive is a beam search,
which finds a good incumbent early.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...models.problem import NONE, Ints, Problem
from ...models.stage import Goal
from ..clock import Clock
from .knapsacks import UNREACHABLE, KeyWeights, Knapsack
from .sweep import SeriesDecision, SeriesOutcome

FIRST_BATCH_NODES = 128
"""The width of the first dive. Each dive that ends makes the batches four times larger."""
MOST_BATCH_CELLS = 100_000
"""The limit on a batch's nodes times the periods."""


class _NodeBatch(NamedTuple):
    """Nodes of one depth. Every array has a row for each node."""

    options: Ints
    """The option that was chosen for each decision so far."""
    volume: Ints
    """By period, the volume of the series that are taken."""
    highest_price: Ints
    """By period, the highest price of those series, or the period's least price if that is higher."""
    period_bounds: Ints
    bid_cost: Ints
    """The bid cost of those series if that is the goal, and otherwise zero."""
    bound: Ints

    @property
    def depth(self) -> int:
        """How many decisions these nodes have made."""
        return int(self.options.shape[1])

    def select(self, rows: Ints | slice) -> "_NodeBatch":
        """The batch with only these nodes, in this order."""
        return _NodeBatch(*(column[rows] for column in self))

    def under(self, key: int) -> "_NodeBatch":
        """The batch without the nodes that an incumbent with this key prunes."""
        return self.select(np.flatnonzero(self.bound < key))


class _MeritOrders:
    """The undecided lots of all periods as running totals, end to end, so that one binary search serves them all."""

    def __init__(self, lots: Problem) -> None:
        self.running_volume = np.append(0, np.cumsum(lots.size))
        self.running_cost = np.append(0, np.cumsum(lots.size * lots.price))
        self.prices = np.append(0, lots.price)
        first_lot = np.searchsorted(lots.period, np.arange(lots.periods))
        self.volume_before_period = self.running_volume[first_lot]
        self.cost_before_period = self.running_cost[first_lot]
        self.period_volume = lots.by_period(lots.size)

    def cheapest(self, periods: Ints, volume: Ints) -> tuple[Ints, Ints]:
        """The highest price and the bid cost of each period's cheapest `volume` steps, which it must have."""
        end = self.volume_before_period[periods] + volume
        last_lot = np.searchsorted(self.running_volume, end)
        price = self.prices[last_lot]
        unused = self.running_volume[last_lot] - end
        cost = self.running_cost[last_lot] - unused * price - self.cost_before_period[periods]
        return price * (volume > 0), cost


class BranchAndBound:
    """The search tree of one problem. The decisions with the dearest lots are made first."""

    def __init__(
        self,
        problem: Problem,
        decisions: Sequence[SeriesDecision],
        knapsacks: Sequence[Knapsack],
        goal: Goal,
        weights: KeyWeights,
    ) -> None:
        self.problem = problem
        self.knapsacks = knapsacks
        self.goal = goal
        self.weights = weights
        # Arrays by bundle have one more entry at the end, which the divisible lots' NONE reads.
        highest_price = np.zeros(problem.bundle.max() + 2, np.int64)
        np.maximum.at(highest_price, problem.bundle, problem.price)
        self.decisions = sorted(decisions, key=lambda decision: -highest_price[decision.bundles].max())

        leaf_depth = len(decisions)
        depth_of_bundle = np.full(len(highest_price), leaf_depth)
        self.lots_of_bundle: dict[int, Problem] = {}
        for depth, decision in enumerate(self.decisions):
            depth_of_bundle[decision.bundles] = depth
            for bundle in decision.bundles:
                self.lots_of_bundle[bundle] = problem.select_lots(problem.bundle == bundle)
        depth_of_lot = depth_of_bundle[problem.bundle]
        self.undecided_at_depth = [
            _MeritOrders(problem.select_lots(depth_of_lot >= depth)) for depth in range(leaf_depth + 1)
        ]

    def search(self, incumbent_key: int, node_limit: int, clock: Clock) -> SeriesOutcome:
        """Look for a key under the incumbent's, and return the best key, its series and a bound.

        A node counts against `node_limit` once for each period. The bound is below the key only if that limit or
        the time stopped the search.
        """
        best_key = incumbent_key
        best_bundles: list[int] = []
        largest_batch = MOST_BATCH_CELLS // self.problem.periods + 1
        batch_size = min(FIRST_BATCH_NODES, largest_batch)
        nodes_counted = 0
        stack = [self._root()]
        while stack and nodes_counted < node_limit and clock.left:
            nodes = stack.pop().under(best_key)
            if len(nodes.bound) > batch_size:  # Put the most promising batch on top, and leave the rest for later.
                nodes = nodes.select(np.argsort(nodes.bound, kind="stable"))
                stack += [nodes.select(slice(batch_size, None)), nodes.select(slice(batch_size))]
                continue
            nodes_counted += nodes.period_bounds.size
            are_leaves = nodes.depth == len(self.decisions)
            if len(nodes.bound) and not are_leaves:
                stack.append(self._children(nodes, best_key))
                continue
            # The dive has ended, in leaves or with every node pruned.
            better_leaf = self._best_leaf(nodes, best_key)
            if better_leaf:
                best_key, best_bundles = better_leaf
            batch_size = min(4 * batch_size, largest_batch)
        unexplored_bounds = [int(nodes.bound.min()) for nodes in stack if len(nodes.bound)]
        return SeriesOutcome(min([best_key, *unexplored_bounds]), best_key, best_bundles)

    def _root(self) -> _NodeBatch:
        """The one node that has decided nothing."""
        periods = np.arange(self.problem.periods)
        volume = np.zeros((1, len(periods)), np.int64)
        highest_price = self.problem.least_price[None]
        period_bounds = self._period_bounds(0, periods, volume, highest_price)
        bid_cost = np.zeros(1, np.int64)
        no_options = np.zeros((1, 0), np.int64)
        return _NodeBatch(no_options, volume, highest_price, period_bounds, bid_cost, _total(period_bounds, bid_cost))

    def _children(self, nodes: _NodeBatch, best_key: int) -> _NodeBatch:
        """Branch on the next decision, and return the children that `best_key` does not prune."""
        bundles = self.decisions[nodes.depth].bundles
        affected = np.unique(np.concatenate([self.lots_of_bundle[bundle].period for bundle in bundles]))
        batches = []
        for option, bundle in enumerate((NONE, *bundles)):
            volume, highest_price, bid_cost = nodes.volume, nodes.highest_price, nodes.bid_cost
            if bundle != NONE:
                lots = self.lots_of_bundle[bundle]
                volume = volume + lots.by_period(lots.size)
                highest_price = np.maximum(highest_price, lots.highest_price(lots.whole))
                if self.goal == "bid":
                    bid_cost = bid_cost + int(lots.size @ lots.price)
            period_bounds = nodes.period_bounds.copy()
            period_bounds[:, affected] = self._period_bounds(
                nodes.depth + 1, affected, volume[:, affected], highest_price[:, affected]
            )
            options = np.column_stack((nodes.options, np.full(len(bid_cost), option)))
            bound = _total(period_bounds, bid_cost)
            batches.append(_NodeBatch(options, volume, highest_price, period_bounds, bid_cost, bound).under(best_key))
        return _NodeBatch(*(np.concatenate(columns) for columns in zip(*batches, strict=True)))

    def _period_bounds(self, depth: int, periods: Ints, series_volume: Ints, series_price: Ints) -> Ints:
        """For each node and each of these periods, a bound on its key if the undecided lots were divisible."""
        problem, undecided = self.problem, self.undecided_at_depth[depth]
        volume = problem.held[periods] + series_volume
        least_volume = problem.least_volume[periods]
        available = undecided.period_volume[periods]
        shortfall = np.maximum(problem.lower[periods] - volume - available, 0)
        price, cost = undecided.cheapest(periods, np.clip(least_volume - volume, 0, available))
        if self.goal != "bid":
            cost = np.maximum(volume, least_volume) * np.maximum(series_price, price)
        valid = (volume <= problem.ceiling[periods]) & (shortfall <= problem.shortfall)
        if problem.budget:
            budget_used = np.maximum(volume - least_volume, 0) * valid * problem.budget.price[periods]
            cost = cost + budget_used * self.weights.budget
        return np.where(valid, cost + shortfall * valid * self.weights.shortfall, UNREACHABLE)

    def _best_leaf(self, leaves: _NodeBatch, best_key: int) -> tuple[int, list[int]] | None:
        """The exact key and the bundles of the best of these leaves, or None if none is under `best_key`.

        One period at a time, the bound is replaced by the knapsack's exact key, and leaves are pruned on the way.
        """
        rows, keys = np.arange(len(leaves.bound)), leaves.bound
        for period, knapsack in enumerate(self.knapsacks):
            if not len(rows):
                return None
            exact = knapsack.best(leaves.volume[rows, period], leaves.highest_price[rows, period]).key
            keys = keys - leaves.period_bounds[rows, period] + exact
            promising = keys < best_key
            rows, keys = rows[promising], keys[promising]
        if not len(rows):
            return None
        options = zip(self.decisions, leaves.options[rows[keys.argmin()]].tolist(), strict=True)
        return int(keys.min()), [decision.bundles[option - 1] for decision, option in options if option]


def _total(period_bounds: Ints, bid_cost: Ints) -> Ints:
    """Each node's bound. A sum that would overflow is far above every true key, so a float sum can detect it."""
    overflows = period_bounds.sum(axis=1, dtype=np.float64) >= UNREACHABLE
    total: Ints = np.where(overflows, UNREACHABLE, period_bounds.sum(axis=1) + bid_cost)
    return total
