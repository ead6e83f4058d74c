"""One period as a knapsack: its optimum for each volume and highest price that the series may bring to it."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate, islice
from math import isqrt
from typing import NamedTuple

import numpy as np

from ...models.problem import NONE, Goal, Ints, Problem
from ..clock import Clock

NEVER = 2**61
MOST_KEPT = 20_000
"""The volumes of a period's levels are kept, if they are no more than these."""


class Weights(NamedTuple):
    """What a step of shortfall and a unit of the budget count for, so that one integer orders solutions."""

    shortfall: int
    budget: int


Lot = tuple[int, int]
"""A size and a price."""


class Knapsack:
    """A period's lone and divisible lots. A lone block is tabled with its children, or with the lots it displaces."""

    def __init__(
        self, problem: Problem, lots: Problem, period: int, goal: Goal, weights: Weights, clock: Clock
    ) -> None:
        self.clock = clock
        self.goal, self.weights, self.most_short = goal, weights, problem.shortfall
        self.held, self.least_price = int(problem.held[period]), int(problem.least_price[period])
        self.need, self.room = int(problem.lower[period]) - self.held, int(problem.ceiling[period]) - self.held
        self.least_volume = int(problem.least_volume[period])
        self.budget_price = int(problem.budget.price[period]) if problem.budget else 0
        self.whole, self.free = lots.lots(lots.whole), lots.lots(lots.free)
        self.children, self.displaced = defaultdict[int, list[Lot]](list), defaultdict[int, list[Lot]](list)
        owners = dict(zip(self.whole.group.tolist(), self.whole.bundle.tolist(), strict=True))
        for at in np.flatnonzero(~lots.whole & ~lots.free).tolist():
            parent, group = int(lots.parent[at]), int(lots.group[at])
            own = self.displaced[owners[group]] if parent == NONE else self.children[parent]
            own.append((int(lots.size[at]), int(lots.price[at])))
        # With more than this, some whole block could be left out at no loss.
        useful = max(0, self.need) + int(self.whole.size.max(initial=0))
        self.width = max(0, min(self.room, int(lots.size.sum()), useful)) + 1
        self.levels = [0] if goal == "bid" else np.unique(np.append(lots.price, 0)).tolist()
        pieces = sum(
            size.bit_length() for own in (*self.children.values(), *self.displaced.values()) for size, _ in own
        )
        self.cells = self.width * (len(self.whole.size) + len(self.levels) + pieces)
        self.stride = isqrt(len(self.whole.size)) + 1
        self.held_cells = 2 * self.stride * self.width
        """What is in memory at once, when the choice is traced back."""
        self._made: dict[int, tuple[Ints, int]] = {}

    def _first(self) -> Ints:
        """The least cost of each exact volume, before any block. Without "bid", with no free lot."""
        cost = np.full(self.width, NEVER, np.int64)
        cost[0] = 0
        if self.goal == "bid":
            sizes = np.diff(np.minimum(np.cumsum(self.free.size), self.width - 1), prepend=0)
            cost[1 : 1 + sizes.sum()] = np.cumsum(np.repeat(self.free.price, sizes))
        return cost

    def _next(self, cost: Ints, block: tuple[int, int, int]) -> Ints:
        bundle, size, price = block
        taken = self._with_any(self._with(cost, size, price), self.children.get(bundle, []))
        cost = self._with_any(cost.copy(), self.displaced.get(bundle, []))
        np.minimum(cost[size:], taken, out=cost[size:])
        return cost

    def _backwards(self) -> Iterator[Ints]:
        """The table before each block, from the last. Only one in every stride is kept, and the rest are made again."""
        blocks, stride = self._blocks[:-1], self.stride
        kept = list(islice(accumulate(blocks, self._next, initial=self._first()), 0, None, stride))
        while kept:
            start = stride * (len(kept) - 1)
            yield from reversed([*accumulate(blocks[start : start + stride - 1], self._next, initial=kept.pop())])

    @cached_property
    def _blocks(self) -> list[tuple[int, int, int]]:
        return list(zip(self.whole.bundle.tolist(), self.whole.size.tolist(), self.whole.price.tolist(), strict=True))

    @cached_property
    def cost(self) -> Ints:
        cost = self._first()
        for block in self._blocks:
            self.clock.check()
            cost = self._next(cost, block)
        return cost

    def _with(self, cost: Ints, size: int, price: int) -> Ints:
        """The cost of each volume from `size` on, if it is made of a smaller one and this lot."""
        smaller = cost[: max(0, len(cost) - size)]
        return smaller + size * price if self.goal == "bid" else np.maximum(smaller, price)

    def _with_any(self, cost: Ints, lots: list[Lot]) -> Ints:
        """In place. Each lot is cut into pieces of 1, 2, 4... steps, of which some make any amount."""
        for left, price in lots:
            piece = 1
            while left:
                size = min(piece, left)
                np.minimum(cost[size:], self._with(cost, size, price), out=cost[size:])
                left, piece = left - size, 2 * piece
        return cost

    @cached_property
    def _ahead(self) -> Ints:
        """The least cost of each volume or of a greater one, as far as the ceiling is from the lower limit."""
        least, seen, window = self.cost.copy(), 1, min(self.width, self.room - self.need + 1)
        while seen < window:
            step = min(seen, window - seen)
            least[:-step], seen = np.minimum(least[:-step], least[step:]), seen + step
        return least

    def _at(self, level: int) -> tuple[Ints, int]:
        """The volumes that the table can make at this price, and the free MW that it can add."""
        if level in self._made:
            return self._made[level]
        made = np.flatnonzero(self.cost < NEVER if self.goal == "bid" else self.cost <= level)
        found = made, 0 if self.goal == "bid" else int(self.free.size[self.free.price <= level].sum())
        if len(made) * len(self.levels) <= MOST_KEPT:
            self._made[level] = found
        return found

    def best(self, series: Ints, top: Ints) -> tuple[Ints, Ints]:
        """For each volume and highest price of the series: the least key, and the tabled volume that gives it."""
        need, room = self.need - series, self.room - series
        least, where = np.full(len(series), NEVER, np.int64), np.zeros_like(series)
        cheapest = max(int(top.min()), self.least_price)
        for level, dearer in zip(self.levels, [*self.levels[1:], NEVER], strict=True):
            if dearer <= cheapest:  # The next level has all of this one, and costs no more.
                continue
            if level * self.least_volume >= least.max():
                break
            made, free = self._at(level)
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
                cost = np.where(short > 0, self.cost[tabled], self._ahead[np.clip(need, 0, self.width - 1)])
            allowed = (room >= 0) & (short <= self.most_short)
            paid = (volume - self.least_volume) * allowed * self.budget_price
            key = short * allowed * self.weights.shortfall + paid * self.weights.budget + cost
            better = (key < least) & allowed
            least[better], where[better] = key[better], tabled[better]
        return least, where

    def choice(self, series: int, top: int) -> list[int]:
        """The lone blocks of that optimum, found by going back through the tables."""
        volume = int(self.best(np.array([series]), np.array([top]))[1][0])
        if self.goal == "bid" and not self.budget_price:
            volume += int(self.cost[volume : self.room - series + 1].argmin())
        after, taken = self.cost, []
        for (bundle, size, price), before in zip(reversed(self._blocks), self._backwards(), strict=False):
            cost, after = after[volume], before
            if (amount := self._amount(before, volume, cost, 0, 0, self.displaced.get(bundle, []))) is None:
                amount = self._amount(before, volume, cost, size, price, self.children.get(bundle, []))
                taken.append(bundle)
            volume -= amount or 0
        return taken

    def _amount(self, before: Ints, volume: int, cost: int, size: int, price: int, lots: list[Lot]) -> int | None:
        """How much of a volume is a block of this size and some of these lots, if that gives its cost."""
        if not lots:
            own = before[volume - size] if volume >= size else NEVER
            return size if (own + size * price if self.goal == "bid" else max(own, price)) == cost else None
        asked = np.append(0, np.repeat([price for _, price in lots], [min(size, volume) for size, _ in lots]))
        rest = before[: max(0, volume - size + 1)][::-1][: len(asked)]
        asked = asked[: len(rest)]
        costs = (
            rest + size * price + np.cumsum(asked) if self.goal == "bid" else np.maximum(np.maximum(rest, price), asked)
        )
        return size + int(found[0]) if len(found := np.flatnonzero(costs == cost)) else None
