"""The blocks of all offers as they were sent, a column for each field, so that a million need no object each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from itertools import pairwise, starmap
from typing import Any, NamedTuple

import numpy as np

from .block_columns import BlockColumns
from .coded import Coded, Mask, Numbers, order_by, together
from .offers import BlockType, Offer, OfferedBlock, product_of
from .quantities import CENT
from .rules import Rules


class OfferHead(NamedTuple):
    """What an offer has apart from its blocks."""

    unit: str
    arrival: int
    participant: str | None
    received: datetime | None


@dataclass(frozen=True, eq=False)
class Offers(Sequence[Offer]):
    """Every offer that was sent. It reads as a sequence of `Offer`, and holds one row for each block.

    The rows are sorted by offer, period, direction and block number.
    """

    heads: Sequence[OfferHead]
    owner: Numbers
    """The offer that each row belongs to, as a position in `heads`."""
    period: Numbers
    number: Numbers
    mw: Coded
    price: Coded
    type: Coded
    direction: Coded
    terms: Coded

    @cached_property
    def edges(self) -> Numbers:
        """The first row of each offer, and last of all the number of rows."""
        return np.searchsorted(self.owner, np.arange(len(self.heads) + 1))

    @cached_property
    def _offers(self) -> tuple[Offer, ...]:
        return tuple(
            Offer(head.unit, head.arrival, _LazyBlocks(self, slice(first, end)), head.participant, head.received)
            for head, (first, end) in zip(self.heads, pairwise(self.edges.tolist()), strict=True)
        )

    def __getitem__(self, position: Any) -> Any:
        return self._offers[position]

    def __iter__(self) -> Iterator[Offer]:
        return iter(self._offers)

    def __len__(self) -> int:
        return len(self.heads)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Offers) and self._offers == tuple(other)

    @cached_property
    def whole(self) -> Mask:
        """Which rows are blocks that cannot be awarded in part."""
        return self.type.where(lambda kind: kind is not BlockType.DIVISIBLE)

    @cached_property
    def product(self) -> Coded:
        """The product of each row."""
        periods = Coded(self.period, range(self.period.max(initial=0) + 1)).subset(slice(None))
        pairs = together([periods, self.direction])
        return pairs._replace(values=list(starmap(product_of, pairs.values))).distinct()

    def blocks_at(self, rows: slice | Numbers) -> Iterator[OfferedBlock]:
        """These rows, as one object each."""
        coded = (self.mw, self.price, self.type, self.direction, self.terms)
        cells = (Coded(column.codes[rows], column.values).cells() for column in coded)
        return map(OfferedBlock._make, zip(self.period[rows].tolist(), self.number[rows].tolist(), *cells, strict=True))

    def blocks(self, which: Mask | Numbers) -> Iterator[tuple[Offer, OfferedBlock]]:
        """The blocks of the chosen rows, each with its offer."""
        rows = np.flatnonzero(which) if which.dtype == bool else which
        offers = (self._offers[position] for position in self.owner[rows].tolist())
        return zip(offers, self.blocks_at(rows), strict=True)  # type: ignore[arg-type]

    def having(self, which: Mask) -> list[Offer]:
        """The offers that have a block among the chosen rows."""
        return [self._offers[position] for position in np.unique(self.owner[which]).tolist()]

    @cached_property
    def totals(self) -> tuple[Numbers, Coded]:
        """For each offer and product: the first of its rows, and the exact sum of their MW."""
        first_rows = np.flatnonzero(np.diff(self.owner, prepend=-1) | np.diff(self.product.codes, prepend=-1))
        # The MW are added as whole numbers of their finest decimal, and as Python's integers if 64 bits are too few.
        exponent = min((int(mw.as_tuple().exponent) for mw in self.mw.values), default=0)
        scaled = [int(mw.scaleb(-exponent)) for mw in self.mw.values]
        dtype = np.int64 if max(scaled, default=0) * len(self.owner) < 2**63 else object
        sums = np.add.reduceat(np.array(scaled, dtype)[self.mw.codes], first_rows)
        distinct_sums, codes = np.unique(sums, return_inverse=True)
        return first_rows, Coded(codes, [Decimal(total).scaleb(exponent) for total in distinct_sums.tolist()])

    def in_integers(self, valid: Sequence[Offer], rules: Rules) -> BlockColumns:
        """The blocks of the valid offers, in the order of those offers, with power in steps and prices in cents."""
        position_of = {offer.key: position for position, offer in enumerate(valid)}
        by_offer = [position_of.get((head.unit, head.arrival), -1) for head in self.heads]
        position_by_row = np.array(by_offer, np.int32)[self.owner]
        rows = np.flatnonzero(position_by_row >= 0)
        rows = rows[order_by(position_by_row[rows])]
        return BlockColumns(
            unit=Coded(position_by_row[rows], [offer.unit for offer in valid]),
            product=self.product.subset(rows),
            number=self.number[rows],
            power=self.mw.subset(rows).numbers(rules.steps),
            price=self.price.subset(rows).numbers(lambda price: int(price // CENT)),
            type=self.type.subset(rows),
            arrival=Coded(position_by_row[rows], [offer.arrival for offer in valid]),
            terms=self.terms.subset(rows),
        )


class _LazyBlocks(Sequence[OfferedBlock]):
    """The blocks of one offer. They are made into objects when they are first asked for."""

    def __init__(self, offers: Offers, rows: slice) -> None:
        self._offers, self._rows = offers, rows

    @cached_property
    def _blocks(self) -> tuple[OfferedBlock, ...]:
        return tuple(self._offers.blocks_at(self._rows))

    def __getitem__(self, position: Any) -> Any:
        return self._blocks[position]

    def __iter__(self) -> Iterator[OfferedBlock]:
        return iter(self._blocks)

    def __len__(self) -> int:
        return int(self._rows.stop - self._rows.start)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self._blocks == tuple(other)
