"""Blocks as columns, as sent and as cleared, so that a million of them need no object each."""

from array import array
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from itertools import pairwise, starmap
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from .auction import Allocation, Block
from .coded import Coded, Mask, Numbers, order_by, together
from .offers import NO_TERMS, BlockType, Offer, OfferedBlock, Product, product_of
from .quantities import CENT, Cents, Cost, Steps
from .rules import Rules


class Head(NamedTuple):
    unit: str
    arrival: int
    participant: str | None
    received: datetime | None


@dataclass(frozen=True, eq=False)
class Offers(Sequence[Offer]):
    """A row for each block, by offer, period, direction and number."""

    heads: Sequence[Head]
    owner: Numbers
    """A position in `heads`."""
    period: Numbers
    number: Numbers
    mw: Coded
    price: Coded
    type: Coded
    direction: Coded
    terms: Coded

    @cached_property
    def edges(self) -> Numbers:
        return np.searchsorted(self.owner, np.arange(len(self.heads) + 1))

    @cached_property
    def _offers(self) -> tuple[Offer, ...]:
        rows = starmap(slice, pairwise(self.edges.tolist()))
        return tuple(
            Offer(*head[:2], _Blocks(self, own), *head[2:]) for head, own in zip(self.heads, rows, strict=True)
        )

    def __getitem__(self, at: Any) -> Any:
        return self._offers[at]

    def __iter__(self) -> Iterator[Offer]:
        return iter(self._offers)

    def __len__(self) -> int:
        return len(self.heads)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Offers) and self._offers == other._offers

    @cached_property
    def whole(self) -> Mask:
        return self.type.where(lambda kind: kind is not BlockType.DIVISIBLE)

    @cached_property
    def product(self) -> Coded:
        pairs = together([Coded(self.period, range(self.period.max(initial=0) + 1)).of(slice(None)), self.direction])
        return pairs._replace(values=list(starmap(product_of, pairs.values))).distinct()

    def _blocks(self, rows: slice | Numbers) -> Iterator[OfferedBlock]:
        coded = (
            Coded(one.codes[rows], one.values).cells()
            for one in (self.mw, self.price, self.type, self.direction, self.terms)
        )
        return map(OfferedBlock._make, zip(self.period[rows].tolist(), self.number[rows].tolist(), *coded, strict=True))

    def blocks(self, which: Mask | Numbers) -> Iterator[tuple[Offer, OfferedBlock]]:
        rows = np.flatnonzero(which) if which.dtype == bool else which
        return zip(map(self._offers.__getitem__, self.owner[rows].tolist()), self._blocks(rows), strict=True)  # type: ignore[arg-type]

    def having(self, which: Mask) -> list[Offer]:
        """The offers with any such block."""
        return [self._offers[at] for at in np.unique(self.owner[which]).tolist()]

    @cached_property
    def totals(self) -> tuple[Numbers, Coded]:
        """The first row of each offer's blocks in one product, and their MW."""
        firsts = np.flatnonzero(np.diff(self.owner, prepend=-1) | np.diff(self.product.codes, prepend=-1))
        exponent = min((int(mw.as_tuple().exponent) for mw in self.mw.values), default=0)
        units = [int(mw.scaleb(-exponent)) for mw in self.mw.values]
        kind = np.int64 if max(units, default=0) * len(self.owner) < 2**63 else object
        sums, codes = np.unique(np.add.reduceat(np.array(units, kind)[self.mw.codes], firsts), return_inverse=True)
        return firsts, Coded(codes, [Decimal(total).scaleb(exponent) for total in sums.tolist()])

    def cleared(self, valid: Sequence[Offer], rules: Rules) -> "Blocks":
        """The blocks of these offers, in this order and in integers."""
        place = {offer.key: at for at, offer in enumerate(valid)}
        places = np.array([place.get(head[:2], -1) for head in self.heads], np.int32)[self.owner]
        rows = np.flatnonzero(places >= 0)
        rows = rows[order_by(places[rows])]
        return Blocks(
            unit=Coded(places[rows], [offer.unit for offer in valid]),
            product=self.product.of(rows),
            number=self.number[rows],
            power=self.mw.of(rows).numbers(rules.steps),
            price=self.price.of(rows).numbers(lambda price: int(price // CENT)),
            type=self.type.of(rows),
            arrival=Coded(places[rows], [offer.arrival for offer in valid]),
            terms=self.terms.of(rows),
        )


class _Blocks(Sequence[OfferedBlock]):
    """One offer's, made when they are first asked for."""

    def __init__(self, offers: Offers, rows: slice) -> None:
        self._offers, self._rows = offers, rows

    @cached_property
    def _made(self) -> tuple[OfferedBlock, ...]:
        return tuple(self._offers._blocks(self._rows))

    def __getitem__(self, at: Any) -> Any:
        return self._made[at]

    def __iter__(self) -> Iterator[OfferedBlock]:
        return iter(self._made)

    def __len__(self) -> int:
        return int(self._rows.stop - self._rows.start)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self._made == tuple(other)


@dataclass(frozen=True, eq=False)
class Blocks:
    """The fields of `Block`, a column each."""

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
        return self.type.where(lambda kind: kind is not BlockType.DIVISIBLE)

    @cached_property
    def conditional(self) -> list[int]:
        series = self.type.where(lambda kind: kind is BlockType.ALL_OR_NOTHING)
        return list(np.flatnonzero(series | self.terms.where(lambda terms: terms is not NO_TERMS)).tolist())

    def cells(self, rows: Collection[int] | slice, *names: str) -> Iterator[tuple[Any, ...]]:
        """Some fields of some blocks, as plain values."""
        at = rows if isinstance(rows, slice | np.ndarray) else np.fromiter(rows, np.int64, len(rows))
        columns = (getattr(self, name) for name in names)
        plain = (
            Coded(one.codes[at], one.values).cells() if isinstance(one, Coded) else memoryview(one[at])
            for one in columns
        )
        return zip(*plain, strict=True)

    def made(self, rows: Collection[int] | slice) -> Iterator[Block]:
        return map(Block._make, self.cells(rows, *Block._fields))

    @cached_property
    def each(self) -> tuple[Block, ...]:
        return tuple(self.made(slice(None)))

    def ladders(self, *keys: Numbers | Mask) -> Iterator[tuple[Product, Sequence[int]]]:
        """Each product's blocks, by the first key, then the second, and so on. Products come as they are first met."""
        order = order_by(self.product.codes, *keys)
        edges = np.searchsorted(self.product.codes[order], np.arange(1, len(self.product.values)))
        parts = zip(self.product.values, np.split(order, edges), strict=False)
        return ((product, array("q", own.tobytes())) for product, own in sorted(parts, key=lambda part: part[1].min()))

    def awarded(self, allocation: Allocation) -> "Awarded":
        rows = np.fromiter(allocation, np.int64, len(allocation))
        return Awarded(self, rows, np.array(list(allocation.values()), None if allocation else np.int64))

    def in_order(self, rows: Collection[int]) -> list[int]:
        """By unit, product and number."""
        at = np.fromiter(rows, np.int64, len(rows))
        return list(at[order_by(self.unit.ranks()[at], self.product.ranks()[at], self.number[at])].tolist())


class Awarded(NamedTuple):
    """An allocation as columns."""

    blocks: Blocks
    rows: Numbers
    power: Numbers

    def by_product(self, how: np.ufunc, figures: Numbers) -> dict[Product, int]:
        """The sum or the greatest of figures that are not negative, for the products with an award."""
        codes, products = self.blocks.product.codes[self.rows], self.blocks.product.values
        found = np.zeros(len(products), figures.dtype)
        how.at(found, codes, figures)
        return {products[at]: found.item(at) for at in np.flatnonzero(np.bincount(codes)).tolist()}

    @property
    def volume(self) -> dict[Product, Steps]:
        return self.by_product(np.add, self.power)

    @property
    def highest_price(self) -> dict[Product, Cents]:
        return self.by_product(np.maximum, self.blocks.price[self.rows])

    @property
    def bid_cost(self) -> Cost:
        """In Python's integers, which cannot overflow."""
        return sum(map(mul, self.power.tolist(), self.blocks.price[self.rows].tolist()))

    def by_unit(self) -> list["UnitTotal"]:
        """Each unit's power in one direction, down if true, with the period of each of its awards."""
        units, products = self.blocks.unit, self.blocks.product
        keys = 2 * units.codes[self.rows] + products.where(lambda product: product.down)[self.rows]
        order = order_by(keys)
        edges = np.flatnonzero(np.diff(keys[order], prepend=-1))
        periods = np.split(products.numbers(lambda product: product.period)[self.rows[order]], edges[1:])
        found = zip(
            keys[order][edges].tolist(), np.add.reduceat(self.power[order], edges).tolist(), periods, strict=False
        )
        return [UnitTotal(units.values[key // 2], bool(key % 2), power, periods) for key, power, periods in found]

    def unusual(self, cap: Cents | None) -> list[int]:
        """The blocks that are awarded other than in full, that ask more than the cap, or that have a parent."""
        blocks, rows = self.blocks, self.rows
        which = (self.power != blocks.power[rows]) | blocks.terms.where(lambda terms: terms.parent)[rows]
        return list(rows[which if cap is None else which | (blocks.price[rows] > cap)].tolist())


class UnitTotal(NamedTuple):
    """What one unit is awarded in one direction."""

    unit: str
    down: bool
    power: Steps
    periods: Numbers
    """The period of each of its awards."""
