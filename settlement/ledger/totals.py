"""Sums of entries: by participant and concept, which is a statement, and by hour, which shows whether books close."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal, localcontext
from itertools import groupby
from operator import attrgetter

from ..amounts import CENTS, EXACT, ZERO, rounded
from ..periods import Span
from .concepts import Concept, Entry
from .records import StatementRow


@dataclass(slots=True)
class _RunningTotal:
    """The sums so far of one participant's entries of one concept."""

    concept_by_section: dict[str, Concept] = field(default_factory=dict)
    """Editions may give one concept different section numbers."""
    entries: int = 0
    quantity: Decimal = ZERO
    rights: Decimal = ZERO
    obligations: Decimal = ZERO

    def row(self, participant: str) -> StatementRow:
        concept = next(iter(self.concept_by_section.values()))
        return StatementRow(
            participant=participant,
            concept=concept.name,
            procedure=concept.procedure,
            section=", ".join(sorted(self.concept_by_section)),
            entries=self.entries,
            quantity=self.quantity if concept.measure else None,
            measure=concept.measure or None,
            rights=rounded(self.rights, CENTS),
            obligations=rounded(self.obligations, CENTS),
            amount=rounded(self.rights + self.obligations, CENTS),
        )


def statement_rows(entries: Iterable[Entry], participant_of: Mapping[str, str]) -> list[StatementRow]:
    """Add up the entries, and return one row for each participant and concept, sorted by their names."""
    totals: defaultdict[tuple[str, str], _RunningTotal] = defaultdict(_RunningTotal)
    with localcontext(EXACT):
        for entry in entries:
            concept, amount = entry.concept, entry.amount
            total = totals[participant_of[entry.party], concept.name]
            total.concept_by_section[concept.section] = concept
            total.entries += 1
            total.quantity += entry.quantity
            if amount < 0:
                total.obligations += amount
            else:
                total.rights += amount
        return [total.row(participant) for (participant, _), total in sorted(totals.items())]


def hourly_balances(entries: Iterable[Entry]) -> dict[Span, Decimal]:
    """Return the sum of each hour's entries, in euros.

    It is added up from the entries themselves and not from the parts of the cost to demand, so that it checks those.
    """
    balances: defaultdict[Span, Decimal] = defaultdict(Decimal)
    with localcontext(EXACT):
        for span, span_entries in groupby(entries, attrgetter("span")):
            balances[span.hour] += sum(map(attrgetter("amount"), span_entries))
    return balances
