"""One period as a knapsack problem, solved by a dynamic programme over its volume.

Claim: once the series are decided, `Knapsack.best` gives the period's exact optimum from two numbers alone: the volume
that the series bring to it, and their highest price there.

Argument: the period's other lots are lone blocks and divisible lots, which affect no other period. A table holds the
least cost of making each exact volume from them. It is built one block at a time: a volume is made either with the
block and any part of its divisible children, or without it and with any part of the lots that it would displace.
The series only shift the volume that is needed and put a floor under the price, so one table serves all their choices.

For the bid cost, a table's "cost" is the sum of size times price. For the other goals it is the highest price used,
and the free lots stay out of the table, because all that matters of them is how many MW there are under each price.
`models/problem.py` defines the terms.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate, islice
from math import isqrt
from typing import NamedTuple

import numpy as np

from ...models.problem import NONE, Ints, Problem
from ...models.stage import Goal
from ..clock import Clock

UNREACHABLE = 2**61
"""The cost or key of what cannot be done. It is above every true one, and a few can be added within 64 bits."""
MOST_CACHED_VOLUMES = 20_000
"""The volumes that a period can make at a price are cached, if all its prices would have no more than this many."""


class KeyWeights(NamedTuple):
    """The weights that fold three aims into one integer, the *key*, which the tables minimise.

    The key is `shortfall` times the steps of shortfall, plus `budget` times the budget that is used, plus the cost.
    The weights are so large that less shortfall always wins, then less budget, and only then less cost.
    """

    shortfall: int
    budget: int


class PeriodOptima(NamedTuple):
    """A period's optimum for each of several choices of the series."""

    key: Ints
    tabled_volume: Ints
    """The volume that this optimum takes from the table."""


class _DivisibleLot(NamedTuple):
    size: int
    price: int


class _LoneBlock(NamedTuple):
    bundle: int
    size: int
    price: int


class _SupplyAtPrice(NamedTuple):
    """What a period can have without paying more than some price."""

    tabled_volumes: Ints
    """The exact volumes that the table can make, in ascending order."""
    free_volume: int
    """The free MW outside the table, of which any part can be added."""


class Knapsack:
    """The dynamic programme of one period. `lots` holds that period's lone blocks and divisible lots.

    The table is built only when it is first needed, so a caller can read `work_cells` and `memory_cells` before.
    """

    def __init__(
        self, problem: Problem, lots: Problem, period: int, goal: Goal, weights: KeyWeights, clock: Clock
    ) -> None:
        self.goal = goal
        self.weights = weights
        self.clock = clock
        self.allowed_shortfall = problem.shortfall
        self.held = int(problem.held[period])
        self.least_price = int(problem.least_price[period])
        self.least_volume = int(problem.least_volume[period])
        self.budget_price = int(problem.budget.price[period]) if problem.budget else 0
        self.need = int(problem.lower[period]) - self.held
        """The volume that is still needed to reach the lower limit."""
        self.room = int(problem.ceiling[period]) - self.held
        """The volume that still fits under the ceiling."""

        self.whole = lots.select_lots(lots.whole)
        self.free = lots.select_lots(lots.free)
        self.children, self.displaced = _dependent_lots(lots, self.whole)
        self.price_levels = [0] if goal == "bid" else np.unique(np.append(lots.price, 0)).tolist()
        """The marginal prices to try, in ascending order. The bid cost does not depend on them."""
        self._supply_by_price: dict[int, _SupplyAtPrice] = {}

        # With more volume than this, some whole block could be left out at no loss.
        most_useful = max(0, self.need) + int(self.whole.size.max(initial=0))
        self.width = max(0, min(self.room, int(lots.size.sum()), most_useful)) + 1
        """The length of a table, which is indexed by volume from zero."""
        self.checkpoint_interval = isqrt(len(self.whole.size)) + 1

    @property
    def work_cells(self) -> int:
        """How many table cells are computed to solve the period, as a measure of the work."""
        passes = len(self.whole.size) + len(self.price_levels)
        for lots in (*self.children.values(), *self.displaced.values()):
            passes += sum(lot.size.bit_length() for lot in lots)
        return self.width * passes

    @property
    def memory_cells(self) -> int:
        """How many table cells are in memory at once, while the choice is traced back."""
        return 2 * self.checkpoint_interval * self.width

    def best(self, series_volume: Ints, series_price: Ints) -> PeriodOptima:
        """Return the period's optimum for each pair of a volume and a highest price that the series bring to it.

        The key leaves out the bid cost of the series themselves. It is `UNREACHABLE` where no award is valid.
        """
        need, room = self.need - series_volume, self.room - series_volume
        best_key = np.full(len(series_volume), UNREACHABLE, np.int64)
        best_tabled = np.zeros_like(series_volume)
        price_paid_anyway = max(int(series_price.min()), self.least_price)
        for level, next_level in zip(self.price_levels, [*self.price_levels[1:], UNREACHABLE], strict=True):
            if next_level <= price_paid_anyway:  # The next level has all the supply of this one, and costs no more.
                continue
            if level * self.least_volume >= best_key.max():  # No dearer level can improve any key.
                break
            volumes, free_volume = self._supply_at(level)
            # The least volume that is enough if there is one under the ceiling, or else the most that fits.
            largest_fitting = np.maximum(np.searchsorted(volumes, room, side="right") - 1, 0)
            tabled = volumes[np.minimum(np.searchsorted(volumes, need - free_volume), largest_fitting)]
            with_free_lots = np.maximum(tabled, np.minimum(tabled + free_volume, need))
            shortfall = np.maximum(need - with_free_lots, 0)
            volume = self.held + series_volume + with_free_lots

            if self.goal != "bid":
                cost = volume * np.maximum(series_price, max(level, self.least_price))
            elif self.budget_price:
                cost = self._table[tabled]
            else:  # More volume may cost less, and no budget penalises it.
                cheapest_cover = self._least_cost_within_band[np.clip(need, 0, self.width - 1)]
                cost = np.where(shortfall > 0, self._table[tabled], cheapest_cover)
            valid = (room >= 0) & (shortfall <= self.allowed_shortfall)
            budget_used = (volume - self.least_volume) * valid * self.budget_price
            key = shortfall * valid * self.weights.shortfall + budget_used * self.weights.budget + cost
            better = (key < best_key) & valid
            best_key[better] = key[better]
            best_tabled[better] = tabled[better]
        return PeriodOptima(best_key, best_tabled)

    def choice(self, series_volume: int, series_price: int) -> list[int]:
        """Return the lone blocks that the optimum takes for one such pair, by tracing back through the tables."""
        volume = int(self.best(np.array([series_volume]), np.array([series_price])).tabled_volume[0])
        if self.goal == "bid" and not self.budget_price:  # Move on to the cheapest volume under the ceiling.
            volume += int(self._table[volume : self.room - series_volume + 1].argmin())
        taken = []
        table_after = self._table
        for block, table_before in zip(reversed(self._blocks), self._tables_backwards(), strict=False):
            cost = table_after[volume]
            displaced = self.displaced.get(block.bundle, ())
            added = self._volume_added(table_before, volume, cost, size=0, price=0, lots=displaced)
            if added is None:  # The cost cannot be had without the block.
                children = self.children.get(block.bundle, ())
                added = self._volume_added(table_before, volume, cost, block.size, block.price, children)
                taken.append(block.bundle)
            volume -= added or 0
            table_after = table_before
        return taken

    @cached_property
    def _blocks(self) -> list[_LoneBlock]:
        return list(map(_LoneBlock, self.whole.bundle.tolist(), self.whole.size.tolist(), self.whole.price.tolist()))

    @cached_property
    def _table(self) -> Ints:
        """The finished table: the least cost of each exact volume, with every block available."""
        table = self._table_without_blocks()
        for block in self._blocks:
            self.clock.check()
            table = self._add_block(table, block)
        return table

    def _table_without_blocks(self) -> Ints:
        """The table to start from. For the bid cost it holds the free lots; otherwise only a volume of zero."""
        table = np.full(self.width, UNREACHABLE, np.int64)
        table[0] = 0
        if self.goal == "bid":
            sizes = np.diff(np.minimum(np.cumsum(self.free.size), self.width - 1), prepend=0)
            table[1 : 1 + sizes.sum()] = np.cumsum(np.repeat(self.free.price, sizes))
        return table

    def _add_block(self, table: Ints, block: _LoneBlock) -> Ints:
        """A new table in which this block is available too, with its children and the lots that it displaces."""
        bundle, size, price = block
        if_taken = self._costs_with_lot(table, size, price)
        self._add_divisible_lots(if_taken, self.children.get(bundle, ()))
        new_table = table.copy()
        self._add_divisible_lots(new_table, self.displaced.get(bundle, ()))
        np.minimum(new_table[size:], if_taken, out=new_table[size:])
        return new_table

    def _costs_with_lot(self, table: Ints, size: int, price: int) -> Ints:
        """The cost of each volume from `size` on, if it is made of this whole lot and a smaller volume of the table."""
        smaller = table[: max(0, len(table) - size)]
        return smaller + size * price if self.goal == "bid" else np.maximum(smaller, price)

    def _add_divisible_lots(self, table: Ints, lots: Sequence[_DivisibleLot]) -> None:
        """Make any part of these lots available in the table, which is changed in place.

        Each lot is cut into whole pieces of 1, 2, 4... steps, since some of those add up to any amount.
        """
        for size_left, price in lots:
            piece = 1
            while size_left:
                size = min(piece, size_left)
                np.minimum(table[size:], self._costs_with_lot(table, size, price), out=table[size:])
                size_left -= size
                piece *= 2

    @cached_property
    def _least_cost_within_band(self) -> Ints:
        """For each volume, the least cost of that volume or a greater one that would still be under the ceiling.

        It is a sliding minimum over the distance from the lower limit to the ceiling, found by doubling the window.
        """
        least = self._table.copy()
        window = min(self.width, self.room - self.need + 1)
        covered = 1
        while covered < window:
            shift = min(covered, window - covered)
            least[:-shift] = np.minimum(least[:-shift], least[shift:])
            covered += shift
        return least

    def _supply_at(self, price: int) -> _SupplyAtPrice:
        """What the period can have at this marginal price. For the bid cost, that is all that the table can make."""
        if price in self._supply_by_price:
            return self._supply_by_price[price]
        if self.goal == "bid":
            supply = _SupplyAtPrice(np.flatnonzero(self._table < UNREACHABLE), 0)
        else:
            free_volume = int(self.free.size[self.free.price <= price].sum())
            supply = _SupplyAtPrice(np.flatnonzero(self._table <= price), free_volume)
        if len(supply.tabled_volumes) * len(self.price_levels) <= MOST_CACHED_VOLUMES:
            self._supply_by_price[price] = supply
        return supply

    def _tables_backwards(self) -> Iterator[Ints]:
        """Yield the table as it was before each block, from the last block to the first.

        To save memory, only one table in every `checkpoint_interval` is kept, and the rest are computed again from it.
        """
        blocks, interval = self._blocks[:-1], self.checkpoint_interval
        all_tables = accumulate(blocks, self._add_block, initial=self._table_without_blocks())
        checkpoints = list(islice(all_tables, 0, None, interval))
        while checkpoints:
            start = interval * (len(checkpoints) - 1)
            following_blocks = blocks[start : start + interval - 1]
            yield from reversed(list(accumulate(following_blocks, self._add_block, initial=checkpoints.pop())))

    def _volume_added(
        self, table_before: Ints, volume: int, cost: int, size: int, price: int, lots: Sequence[_DivisibleLot]
    ) -> int | None:
        """Undo one step of the programme: find how `volume` got its `cost` from the table before that step.

        The step adds a whole lot of `size` at `price`, and any part of the divisible `lots`. Returns the least volume
        that they add in a way that gives this cost, or None if there is no such way.
        """
        if not lots:
            rest = table_before[volume - size] if volume >= size else UNREACHABLE
            cost_with_lot = rest + size * price if self.goal == "bid" else max(rest, price)
            return size if cost_with_lot == cost else None
        # These arrays are indexed by the number of divisible steps that are added.
        step_prices = np.append(0, np.repeat([lot.price for lot in lots], [min(lot.size, volume) for lot in lots]))
        rest_costs = table_before[: max(0, volume - size + 1)][::-1][: len(step_prices)]
        step_prices = step_prices[: len(rest_costs)]
        if self.goal == "bid":
            costs = rest_costs + size * price + np.cumsum(step_prices)
        else:
            costs = np.maximum(np.maximum(rest_costs, price), step_prices)
        matching_steps = np.flatnonzero(costs == cost)
        return size + int(matching_steps[0]) if len(matching_steps) else None


def _dependent_lots(
    lots: Problem, whole: Problem
) -> tuple[dict[int, list[_DivisibleLot]], dict[int, list[_DivisibleLot]]]:
    """By the bundle of each lone block in `whole`: its divisible children, and the divisible lots that it displaces."""
    children = defaultdict[int, list[_DivisibleLot]](list)
    displaced = defaultdict[int, list[_DivisibleLot]](list)
    bundle_in_group = dict(zip(whole.group.tolist(), whole.bundle.tolist(), strict=True))
    for position in np.flatnonzero(~lots.whole & ~lots.free).tolist():
        lot = _DivisibleLot(int(lots.size[position]), int(lots.price[position]))
        parent = int(lots.parent[position])
        if parent == NONE:
            displaced[bundle_in_group[int(lots.group[position])]].append(lot)
        else:
            children[parent].append(lot)
    return children, displaced
