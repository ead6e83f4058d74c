"""The energy that the operator assigned after the final programme, which later sections measure against.

It is balancing energy and real-time redispatch: the quantities of the entries whose concept has a `AssignedEnergy`.
"""

from collections.abc import Collection, Iterable
from decimal import Decimal
from itertools import chain

from ...models.messages import verbatim
from ...models.offers import Direction
from ..amounts import ZERO
from ..periods import HOUR, Span
from .book import Book
from .concepts import AssignedEnergy, Concept, Entry, direction_of
from .formulas import Working

PTR = Concept("ptr", "13.3", verbatim(""), None, AssignedEnergy.PTR)
"""EPTR, the energy of following the real-time programme. It is never entered in the book, so it has no title."""
_NO_PARTIES: dict[str, list[Entry]] = {}


class Assignments:
    """Entries of assigned energy, indexed by hour and party. Any other entries that it is given are ignored."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self._by_hour_and_party: dict[int, dict[str, list[Entry]]] = {}
        for entry in entries:
            if entry.concept.assigned_energy:
                by_party = self._by_hour_and_party.setdefault(entry.span.start // HOUR, {})
                by_party.setdefault(entry.party, []).append(entry)

    def parties(self, span: Span) -> Collection[str]:
        """Return the parties that were assigned energy anywhere in the hour that holds this period."""
        return self._by_hour_and_party.get(span.start // HOUR, _NO_PARTIES)

    def in_hour(self, hour: Span) -> list[Entry]:
        """Return every party's entries of this hour and of its quarters."""
        by_party = self._by_hour_and_party.get(hour.start // HOUR, _NO_PARTIES)
        return list(chain.from_iterable(by_party.values()))

    def entries_of(self, party: str, span: Span, *products: AssignedEnergy) -> list[Entry]:
        """Return a party's entries of these products that overlap the period. An hour overlaps all its quarters."""
        entries = self._by_hour_and_party.get(span.start // HOUR, _NO_PARTIES).get(party)
        if not entries:
            return []
        return [
            entry
            for entry in entries
            if entry.concept.assigned_energy in products
            and (entry.span == span or HOUR in (span.length, entry.span.length))
        ]

    def energy(self, party: str, span: Span, *products: AssignedEnergy, only: Direction | None = None) -> Decimal:
        """Return a party's signed MWh of these products in the period: net, or `only` those of one direction.

        An hour's energy is taken as level over its quarters.
        """
        mwh = ZERO
        for entry in self._by_hour_and_party.get(span.start // HOUR, _NO_PARTIES).get(party, ()):
            if entry.concept.assigned_energy in products and (only is None or only is direction_of(entry.quantity)):
                if entry.span == span or span.length == HOUR:
                    mwh += entry.quantity
                elif entry.span.length == HOUR:
                    mwh += entry.quantity / HOUR
        return mwh


def assignments(book: Book) -> Assignments:
    """Return the assigned energy that the book has so far, and EPTR, which moves a position but is not paid."""
    no_formula = Working("", {})
    unpaid = (Entry(row.span, row.zone, PTR, row.mwh, ZERO, no_formula, ZERO) for row in book.given.ptr)
    return Assignments(chain(book.entries, unpaid))
