"""The energy that the operator assigned after the final programme, which later sections measure against."""

from collections.abc import Collection, Iterable
from decimal import Decimal
from itertools import chain

from ...models.offers import Direction
from ..amounts import ZERO
from ..periods import HOUR, Span
from .book import Book
from .concepts import Concept, Entry, Product, direction_of
from .formulas import Working

PTR = Concept("ptr", "13.3", "", None, Product.PTR)
_NONE: dict[str, list[Entry]] = {}


def assignments(book: Book) -> "Assignments":
    """Those that the book has by now, and EPTR, which moves a position and has no entry."""
    unpaid = (Entry(row.span, row.zone, PTR, row.mwh, ZERO, Working("", {}), ZERO) for row in book.given.ptr)
    return Assignments(chain(book.entries, unpaid))


class Assignments:
    def __init__(self, entries: Iterable[Entry]) -> None:
        self._by_hour: dict[int, dict[str, list[Entry]]] = {}
        """And by party."""
        for entry in (entry for entry in entries if entry.concept.product):
            self._by_hour.setdefault(entry.span.start // HOUR, {}).setdefault(entry.party, []).append(entry)

    def parties(self, span: Span) -> Collection[str]:
        return self._by_hour.get(span.start // HOUR, ())

    def in_hour(self, hour: Span) -> list[Entry]:
        return [entry for own in self._by_hour.get(hour.start // HOUR, {}).values() for entry in own]

    def of(self, party: str, span: Span, *products: Product) -> list[Entry]:
        start, length = span
        if not (entries := self._by_hour.get(start // HOUR, _NONE).get(party)):
            return []
        return [
            e for e in entries if (e.span == span or HOUR in (length, e.span.length)) and e.concept.product in products
        ]

    def energy(self, party: str, span: Span, *products: Product, only: Direction | None = None) -> Decimal:
        """Net, unless one direction is asked for. An hour's energy is taken as level over its quarters."""
        energy, (start, length) = ZERO, span
        for own, _, concept, mwh, _, _, _ in self._by_hour.get(start // HOUR, _NONE).get(party, ()):
            if concept.product in products and (only is None or only is direction_of(mwh)):
                if own == span or length == HOUR:
                    energy += mwh
                elif own.length == HOUR:
                    energy += mwh / HOUR
        return energy
