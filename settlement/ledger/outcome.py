"""The outcome of a settlement, for programs."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property
from itertools import groupby
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from ...models.errors import InputError, nearest
from ...models.findings import Finding
from ...models.messages import Figure, say
from ...models.records import Records, frame, plain
from ..amounts import CENTS, EXACT, ZERO, rounded, shortest
from ..inputs.given import Terms
from ..inputs.rows import UnitKind
from ..periods import Span
from .book import Book, grouped
from .concepts import Concept, Entry, account_of

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = {
    "entries": "id date period minutes hour party participant concept procedure section symbol kind quantity measure "
    "price amount",
    "statements": "participant concept procedure section entries quantity measure rights obligations amount",
    "imbalance_prices": "date period minutes rule price_up price_down system_imbalance_mwh frr_up_mwh frr_down_mwh",
    "costs": "date hour part section symbol amount price percent",
    "srad_activations": "unit ordered start end mw",
    "srad_units": "unit mw unavailable_mw allowance_mw",
    "rpas_commitments": "date period unit awarded_mw committed_mw",
    "differences": "date period minutes party concept cause our_amount their_amount difference_amount reason "
    "our_quantity their_quantity our_price their_price quantity_amount price_amount",
}


@dataclass(slots=True)
class _Line:
    """What a participant's entries of one concept add up to."""

    concepts: dict[str, Concept] = field(default_factory=dict)
    entries: int = 0
    quantity: Decimal = ZERO
    sides: list[Decimal] = field(default_factory=lambda: [ZERO, ZERO])


class _Numbered(Mapping[int, Entry]):
    """From 1."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self.entries = entries

    def __getitem__(self, at: int) -> Entry:
        if at not in range(1, len(self.entries) + 1):
            raise KeyError(at)
        return self.entries[int(at) - 1]

    def __iter__(self) -> Iterator[int]:
        return iter(range(1, len(self.entries) + 1))

    def __len__(self) -> int:
        return len(self.entries)

    def values(self) -> Any:
        return self.entries


@dataclass(frozen=True, kw_only=True)
class Ledger:
    """What `settle` returns. A right is positive and an obligation negative (P.O. 14.4 §3.1)."""

    balance: Decimal
    """The sum of all entries, in euros."""
    closed: bool
    """Whether every hour's entries add up to zero, as they do when the whole system is settled."""
    _terms: Terms = field(repr=False)
    _edition: str = field(repr=False)
    _energy_closed: bool | None = field(repr=False)
    """Whether the measures of the whole system add up to nothing. None if they are not all there."""
    _owners: Mapping[str, Collection[str]] = field(repr=False)
    """The participants whose units each zone and BRP answers for."""
    _entries: Mapping[int, Entry] = field(repr=False)
    _participants: Mapping[str, str] = field(repr=False)
    _tables: Mapping[str, Records] = field(repr=False)
    _notes: Mapping[str, Sequence[Finding]] = field(repr=False)
    _roundings: Mapping[str, Decimal] = field(repr=False)
    _runs: Collection[str] = field(repr=False)
    _lines: Mapping[str, int] = field(default_factory=dict, repr=False)
    """By party, how many lines of a statement it was compared with."""

    @staticmethod
    def of(
        book: Book, tables: Mapping[str, Records], warnings: Sequence[Finding], edition: str, energy_closed: bool | None
    ) -> "Ledger":
        by_span, entries = grouped(book.entries, attrgetter("span")), list[Entry]()
        for span in sorted(by_span, key=lambda span: (span.start, -span.length)):
            entries += sorted(by_span.pop(span), key=attrgetter("party"))
        owners = {name: unit.participant for name, unit in book.given.unit.items()}
        parties = {entry.party for entry in entries}
        groups: defaultdict[str, set[str]] = defaultdict(set)
        for unit in (unit for unit in book.given.units if unit.kind is not UnitKind.ZONE):
            for group in filter(None, (unit.zone, unit.brp)):
                groups[group].add(unit.participant or unit.unit)
        return Ledger(
            _edition=edition,
            _energy_closed=energy_closed,
            _owners={
                group: own
                for group, own in groups.items()
                if group in parties and not owners.get(group) and group not in owners.values()
            },
            **_balances(entries),
            _terms=book.terms,
            _entries=_Numbered(entries),
            _participants={party: account_of(party) or owners.get(party) or party for party in parties},
            _tables=tables,
            _roundings=book.roundings,
            _runs=book.given.runs,
            _notes={"findings": book.findings, "warnings": warnings, "left_out": book.left_out},
        )

    def statement(self, participant: str) -> "Ledger":
        """The same ledger with one participant's entries alone, and those of a zone or BRP that has no other's units.

        They keep their ids.
        """
        groups = {group: own for group, own in self._owners.items() if participant in own}
        if participant not in (known := set(self._participants.values())) and not groups:
            owner = self._participants.get(participant)
            match = owner or {name.lower(): name for name in known}.get(
                nearest(participant, map(str.lower, known)) or ""
            )
            raise InputError(
                f'participant: "{participant}" has no entries' + (f'; did you mean "{match}"?' if match else "")
            )
        parties = {party: owner for party, owner in self._participants.items() if owner == participant}
        parties |= {group: participant for group, own in groups.items() if len(own) == 1}
        others = (self._participants.keys() | known) - {participant, *parties}
        entries = {at: entry for at, entry in self._entries.items() if entry.party in parties}
        tables = {
            name: [row for row in rows if row.get("unit", row.get("party")) in (None, participant, *parties)]
            for name, rows in self._tables.items()
        }
        notes = {name: [note for note in notes if note.unit not in others] for name, notes in self._notes.items()}
        shared = say("answers for other participants' units too, so its entries are not in this statement")
        notes["warnings"] += [Finding("shared_party", shared, unit=group) for group in groups if group not in parties]
        own = replace(self, _entries=entries, _participants=parties, _tables=tables, _notes=notes)
        lines = {party: count for party, count in self._lines.items() if party in (participant, *parties)}
        return replace(own, **_balances(entries.values()), _lines=lines)

    @property
    def _beyond_rounding(self) -> Records:
        return [row for row in self._tables.get("differences", ()) if row["reason"] != "rounding"]

    def explain(self, entry: int) -> str:
        """The formula of the entry with this id, with the numbers put in."""
        return Figure(" | ".join(self._working(entry)))

    def _working(self, entry: int) -> list[str]:
        if entry not in self._entries:
            raise InputError(f"entry: {entry} is not the id of an entry of this ledger")
        with localcontext(EXACT):
            return self._entries[entry].working.shown(self._entries[entry].amount, CENTS)

    def _entry_records(self, *, formulas: bool, ids: Iterable[int] | None = None) -> Iterator[dict[str, Any]]:
        times: dict[Span, dict[str, Any]] = {}
        for at in self._entries if ids is None else ids:
            entry = self._entries[at]
            span, concept = entry.span, entry.concept
            if span not in times:
                times[span] = {
                    "date": str(span.day),
                    "period": span.number,
                    "minutes": span.minutes,
                    "hour": span.hour.number,
                }
            with localcontext(EXACT):
                price = shortest(Fraction(entry.exact) / Fraction(entry.quantity)) if entry.quantity else None
            yield {
                "id": at,
                **times[span],
                "party": entry.party,
                "participant": self._participants[entry.party],
                "concept": concept.name,
                "procedure": concept.procedure,
                "section": concept.section,
                "symbol": entry.working.symbol,
                "kind": "obligation" if entry.amount < 0 else "right",
                "quantity": Decimal(entry.quantity) if concept.measure else None,
                "measure": concept.measure or None,
                "price": price,
                "amount": entry.amount,
                **({"formula": self.explain(at)} if formulas else {}),
            }

    @cached_property
    def _titles(self) -> Mapping[str, str]:
        return {entry.concept.name: entry.concept.title for entry in self._entries.values()}

    @cached_property
    def _statements(self) -> Records:
        lines: defaultdict[tuple[str, str], _Line] = defaultdict(_Line)
        with localcontext(EXACT):
            for _, party, concept, quantity, amount, _, _ in self._entries.values():
                line = lines[self._participants[party], concept.name]
                line.concepts[concept.section] = concept
                line.entries += 1
                line.quantity += quantity
                line.sides[amount < 0] += amount
            return [
                {
                    "participant": participant,
                    "concept": name,
                    "procedure": (first := next(iter(line.concepts.values()))).procedure,
                    "section": ", ".join(sorted(line.concepts)),
                    "entries": line.entries,
                    "quantity": line.quantity if first.measure else None,
                    "measure": first.measure or None,
                    "rights": rounded(line.sides[False], CENTS),
                    "obligations": rounded(line.sides[True], CENTS),
                    "amount": rounded(sum(line.sides, ZERO), CENTS),
                }
                for (participant, name), line in sorted(lines.items())
            ]

    def table(self, name: str) -> "pd.DataFrame":
        """Any list of the JSON document, by its key."""
        if name in self._notes:
            return Finding.frame(self._notes[name])
        if name not in COLUMNS:
            raise InputError(f'table: "{name}" is not one of {", ".join([*COLUMNS, *self._notes])}')
        if name == "entries":
            return frame(list(self._entry_records(formulas=False)), COLUMNS[name].split())
        return frame(self._statements if name == "statements" else self._tables.get(name, []), COLUMNS[name].split())

    @property
    def entries(self) -> "pd.DataFrame":
        return self.table("entries")

    @property
    def statements(self) -> "pd.DataFrame":
        return self.table("statements")

    def _head(self) -> dict[str, Any]:
        return {
            "schema": 1,
            "date": str(self._terms.date),
            "last_date": str(self._terms.last_date),
            "edition": self._edition,
            "balance": self.balance,
            "closed": self.closed,
            "energy_closed": self._energy_closed,
            "statements": self._statements,
            **({"statement_lines": sum(self._lines.values())} if "differences" in self._tables else {}),
            **self._tables,
            **{name: [note.to_dict() for note in notes] for name, notes in self._notes.items()},
        }

    def to_dict(self) -> dict[str, Any]:
        """What `escalera settle --json` prints."""
        document: dict[str, Any] = plain(self._head())
        return document | {"entries": list(map(plain, self._entry_records(formulas=True)))}


def _balances(entries: Iterable[Entry]) -> dict[str, Any]:
    """Added up from the entries themselves, and not from the parts of the cost."""
    hours: defaultdict[Span, Decimal] = defaultdict(Decimal)
    with localcontext(EXACT):
        for span, own in groupby(entries, attrgetter("span")):
            hours[span.hour] += sum(map(attrgetter("amount"), own))
        return {"balance": rounded(sum(hours.values(), ZERO), CENTS), "closed": not any(hours.values())}
