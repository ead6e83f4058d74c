"""The energy that the operator assigned after the final programme, which later sections measure against."""

from collections.abc import Collection, Iterable
from decimal import Decimal
from itertools import chain

from ...models.offers import Direction
from ..amounts import ZERO
from ..periods import Span
from .book import Book
from .concepts import Concept, Entry, Product, direction_of
from .formulas import Working

PTR = Concept("ptr", "13.3", "", None, Product.PTR)


def assignments(book: Book) -> "Assignments":
    """Those that the book has by now, and EPTR, which moves a position and has no entry."""
    unpaid = (Entry(row.span, row.zone, PTR, row.mwh, ZERO, Working("", {}), ZERO) for row in book.given.ptr)
    return Assignments(chain(book.entries, unpaid))


class Assignments:
    def __init__(self, entries: Iterable[Entry]) -> None:
        self.by_hour: dict[Span, dict[str, list[Entry]]] = {}
        """And by party."""
        for entry in (entry for entry in entries if entry.concept.product):
            self.by_hour.setdefault(entry.span.hour, {}).setdefault(entry.party, []).append(entry)

    def parties(self, span: Span) -> Collection[str]:
        return self.by_hour.get(span.hour, ())

    def in_hour(self, hour: Span) -> list[Entry]:
        return [entry for own in self.by_hour.get(hour, {}).values() for entry in own]

    def of(self, party: str, span: Span, *products: Product) -> list[Entry]:
        entries = self.by_hour.get(span.hour, {}).get(party, ())
        return [
            e for e in entries if e.concept.product in products and e.span.start < span.end and span.start < e.span.end
        ]

    def energy(self, party: str, span: Span, *products: Product, only: Direction | None = None) -> Decimal:
        """Net, unless one direction is asked for. An hour's energy is taken as level over its quarters."""
        energy = ZERO
        for entry in self.of(party, span, *products):
            if only in (None, direction_of(entry.quantity)):
                energy += entry.quantity if entry.span.length <= span.length else entry.quantity / entry.span.length
        return energy
