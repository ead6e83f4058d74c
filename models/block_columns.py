"""The valid blocks of an auction as integer columns, and an allocation over them.

A clearing of plain blocks works on these alone, and never makes an object for each block.
"""

from array import array
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from .block import Allocation, Block
from .coded import Coded, Mask, Numbers, order_by, together
from .offers import NO_TERMS, BlockType, Product
from .quantities import Cents, Cost, Steps
from .zones import ZoneProduct


@dataclass(frozen=True, eq=False)
class BlockColumns:
    """The fields of `Block`, a column each. A block's index is its row."""

    unit: Coded
    product: Coded
    number: Numbers
    power: Numbers
    price: Numbers
    type: Coded
    arrival: Coded
    terms: Coded

    def __len__(self) -> int:
        return len(self.number)

    @cached_property
    def whole(self) -> Mask:
        """Which blocks cannot be awarded in part."""
        return self.type.where(lambda kind: kind is not BlockType.DIVISIBLE)

    @cached_property
    def conditional(self) -> list[int]:
        """The indices of the blocks that carry terms or are all-or-nothing."""
        in_series = self.type.where(lambda kind: kind is BlockType.ALL_OR_NOTHING)
        return list(np.flatnonzero(in_series | self.terms.where(lambda terms: terms is not NO_TERMS)).tolist())

    def cells(self, indices: Collection[int] | slice, *names: str) -> Iterator[tuple[Any, ...]]:
        """The named fields of each of these blocks, as a tuple of plain values."""
        rows = indices if isinstance(indices, slice | np.ndarray) else np.fromiter(indices, np.int64, len(indices))

        def values_of(column: Any) -> Any:
            if isinstance(column, Coded):
                return Coded(column.codes[rows], column.values).cells()
            return memoryview(column[rows])

        return zip(*(values_of(getattr(self, name)) for name in names), strict=True)

    def blocks_at(self, indices: Collection[int] | slice) -> Iterator[Block]:
        """These blocks, as one object each."""
        return map(Block._make, self.cells(indices, *Block._fields))

    def ladders(self, *keys: Numbers | Mask) -> Iterator[tuple[Product, Sequence[int]]]:
        """Each product with the indices of its blocks, sorted by the first key, then by the second, and so on.

        The products come in the order of their first blocks.
        """
        order = order_by(self.product.codes, *keys)
        edges = np.searchsorted(self.product.codes[order], np.arange(1, len(self.product.values)))
        ladders = dict(zip(self.product.values, np.split(order, edges), strict=False))
        for product in sorted(ladders, key=lambda product: ladders[product].min()):
            yield product, array("q", ladders[product].tobytes())

    def zone_column(self, zone_of: Mapping[str, str]) -> Coded:
        """Each block's zone and product, given the zone of each unit."""
        zones = self.unit._replace(values=[zone_of[unit] for unit in self.unit.values]).distinct()
        pairs = together([zones, self.product])
        return pairs._replace(values=[ZoneProduct(*pair) for pair in pairs.values])

    def awarded(self, allocation: Allocation) -> "AwardColumns":
        """The allocation as columns. Its powers keep their type, so that the checker can see one that is no integer."""
        indices = np.fromiter(allocation, np.int64, len(allocation))
        return AwardColumns(self, indices, np.array(list(allocation.values()), None if allocation else np.int64))

    def in_order(self, indices: Collection[int]) -> list[int]:
        """These indices, sorted by unit, product and block number."""
        rows = np.fromiter(indices, np.int64, len(indices))
        return list(rows[order_by(self.unit.ranks()[rows], self.product.ranks()[rows], self.number[rows])].tolist())


class UnitTotal(NamedTuple):
    """What one unit is awarded in one direction."""

    unit: str
    down: bool
    power: Steps
    periods: Numbers
    """The period of each of its awards."""


class AwardColumns(NamedTuple):
    """An allocation as two columns: the indices of the awarded blocks, and their power."""

    blocks: BlockColumns
    indices: Numbers
    power: Numbers

    def _combined_by(self, column: Coded, combine: np.ufunc, figures: Numbers) -> dict[Any, int]:
        """The sum or the greatest of figures that are not negative, for each value of the column that has an award."""
        codes = column.codes[self.indices]
        combined = np.zeros(len(column.values), figures.dtype)
        combine.at(combined, codes, figures)
        return {column.values[code]: combined.item(code) for code in np.flatnonzero(np.bincount(codes)).tolist()}

    def volume_by(self, column: Coded) -> dict[Any, Steps]:
        """The power awarded, by the blocks' values in a column. Values with no award are left out."""
        return self._combined_by(column, np.add, self.power)

    def highest_price_by(self, column: Coded) -> dict[Any, Cents]:
        """The highest price awarded, by the blocks' values in a column. Values with no award are left out."""
        return self._combined_by(column, np.maximum, self.blocks.price[self.indices])

    @property
    def volume(self) -> dict[Product, Steps]:
        """The power awarded in each product that has any."""
        return self.volume_by(self.blocks.product)

    @property
    def highest_price(self) -> dict[Product, Cents]:
        """The highest price awarded in each product that has an award."""
        return self.highest_price_by(self.blocks.product)

    @property
    def bid_cost(self) -> Cost:
        """The sum of power times price. It is worked out in Python's integers, which cannot overflow."""
        return sum(map(mul, self.power.tolist(), self.blocks.price[self.indices].tolist()))

    def by_unit(self) -> list[UnitTotal]:
        """What each unit is awarded in each direction."""
        units, products = self.blocks.unit, self.blocks.product
        is_down = products.where(lambda product: product.down)[self.indices]
        keys = 2 * units.codes[self.indices] + is_down
        order = order_by(keys)
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        powers = np.add.reduceat(self.power[order], starts).tolist()
        periods = np.split(products.numbers(lambda product: product.period)[self.indices[order]], starts[1:])
        return [
            UnitTotal(units.values[key // 2], bool(key % 2), power, unit_periods)
            for key, power, unit_periods in zip(keys[order][starts].tolist(), powers, periods, strict=False)
        ]

    def to_check_singly(self, cap: Cents | None) -> list[int]:
        """The awarded blocks that could break a rule by themselves: those that are not awarded exactly in full, that
        ask more than the cap, or that have a parent.
        """
        blocks, indices = self.blocks, self.indices
        doubtful = (self.power != blocks.power[indices]) | blocks.terms.where(lambda terms: terms.parent)[indices]
        if cap is not None:
            doubtful |= blocks.price[indices] > cap
        return list(indices[doubtful].tolist())
