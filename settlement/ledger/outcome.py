"""A finished settlement: its numbered entries, its tables and its notes, and the records that are made of them."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property
from itertools import islice
from operator import attrgetter
from typing import Any, NamedTuple

from ...models.errors import InputError
from ...models.findings import Finding, remarks
from ...models.messages import Figure, Message, say
from ...models.records import Records, to_json
from ..amounts import CENTS, EXACT, ZERO, rounded, shortest
from ..inputs.given import Inputs, SettlementSettings
from ..inputs.rows import UnitKind
from ..periods import Span
from .book import Book, grouped
from .concepts import Entry, account_of
from .records import (
    DifferenceRow,
    EntryRow,
    ExplainedEntry,
    ImbalancePricesRecord,
    SettlementRecord,
    SettlementTables,
    StatementRow,
)
from .totals import hourly_balances, statement_rows

ENTRIES_A_BATCH = 200
"""So many entries are turned into JSON values at once, which is quicker than one by one and takes little memory."""


class Reconciliation(NamedTuple):
    """What came of comparing a ledger with the operator's statement."""

    differences: Sequence[DifferenceRow]
    lines_by_party: Mapping[str, int]
    """How many of the statement's lines were compared, for each party that it names."""

    @property
    def lines(self) -> int:
        """How many of the statement's lines were compared in all."""
        return sum(self.lines_by_party.values())

    @property
    def beyond_rounding(self) -> list[DifferenceRow]:
        """The differences that the rounding of published prices does not explain."""
        return [difference for difference in self.differences if difference.reason != "rounding"]


@dataclass(frozen=True, kw_only=True)
class SettledLedger:
    """All that a settlement worked out. `escalera.Ledger` is its public face, and the adapters use it directly.

    A right is positive and an obligation negative (P.O. 14.4 §3.1). A party is whoever an entry is for: a unit, a
    regulation zone, a balance responsible party (BRP) or one of the operator's accounts.
    """

    settings: SettlementSettings
    edition: str
    """The edition of P.O. 14.4 that the last day goes by."""
    entries: Mapping[int, Entry]
    """By id, in order of time and then of party."""
    participant_of: Mapping[str, str]
    """For each party that has entries, its owner, or else the party itself."""
    group_members: Mapping[str, Collection[str]]
    """For each zone or BRP that has entries and no owner, the participants whose units it answers for."""
    tables: SettlementTables
    energy_closed: bool | None
    """Whether the measures of the whole system add up to nothing. None if they are not all there."""
    findings: Sequence[Finding]
    warnings: Sequence[Finding]
    left_out: Sequence[Finding]
    price_roundings: Mapping[str, Decimal]
    """By concept, how far a published price may be from the one that the operator applied."""
    runs: Collection[str]
    """The operator's settlement runs, such as C2, that the published prices come from."""
    reconciliation: Reconciliation | None = None
    """None unless the ledger was compared with the operator's statement."""

    @cached_property
    def _hourly_balances(self) -> Mapping[Span, Decimal]:
        return hourly_balances(self.entries.values())

    @property
    def balance(self) -> Decimal:
        """The sum of all entries, in euros."""
        with localcontext(EXACT):
            return rounded(sum(self._hourly_balances.values(), ZERO), CENTS)

    @property
    def closed(self) -> bool:
        """Whether every hour's entries add up to zero, as they do when the whole system is settled."""
        return not any(self._hourly_balances.values())

    @property
    def differs_from_statement(self) -> bool:
        """Whether the operator's statement was given, and differs by more than the rounding of published prices."""
        return self.reconciliation is not None and bool(self.reconciliation.beyond_rounding)

    @cached_property
    def concept_titles(self) -> Mapping[str, Message]:
        """The title for people of each concept that has entries, by the concept's name."""
        return {entry.concept.name: entry.concept.title for entry in self.entries.values()}

    @cached_property
    def statements(self) -> Sequence[StatementRow]:
        """The entries added up by participant and concept."""
        return statement_rows(self.entries.values(), self.participant_of)

    def working(self, entry_id: int) -> list[Figure]:
        """Return an entry's formula with the numbers put in, and then a line for each term that was worked out.

        Raises `InputError` if no entry has this id.
        """
        if entry_id not in self.entries:
            raise InputError(say("entry: {entry} is not the id of an entry of this ledger", entry=entry_id))
        entry = self.entries[entry_id]
        with localcontext(EXACT):
            return entry.working.shown(entry.amount, CENTS)

    def explain(self, entry_id: int) -> Figure:
        """Return the lines of `working` as one, parted by bars."""
        return Figure(" | ".join(self.working(entry_id)))

    def entry_rows(self, ids: Iterable[int] | None = None) -> Iterator[EntryRow]:
        """Yield the entries with these ids, or else all of them, as rows of a table."""
        times: dict[Span, tuple[dt.date, int, int, int]] = {}
        for entry_id in self.entries if ids is None else ids:
            entry = self.entries[entry_id]
            span, concept = entry.span, entry.concept
            if span not in times:
                times[span] = span.day, span.number, span.minutes, span.hour.number
            day, period, minutes, hour = times[span]
            yield EntryRow(
                id=entry_id,
                date=day,
                period=period,
                minutes=minutes,
                hour=hour,
                party=entry.party,
                participant=self.participant_of[entry.party],
                concept=concept.name,
                procedure=concept.procedure,
                section=concept.section,
                symbol=entry.working.symbol,
                kind="obligation" if entry.amount < 0 else "right",
                quantity=Decimal(entry.quantity) if concept.measure else None,
                measure=concept.measure or None,
                price=_price_of(entry),
                amount=entry.amount,
            )

    def explained_entries(self, ids: Iterable[int] | None = None) -> Iterator[ExplainedEntry]:
        """Yield the rows of `entry_rows`, each with its formula."""
        for row in self.entry_rows(ids):
            yield ExplainedEntry(row, self.explain(row.id))

    def explained_batches(self, ids: Iterable[int] | None = None) -> Iterator[list[ExplainedEntry]]:
        """Yield the rows of `explained_entries` in short lists, so that a month's millions are never held at once."""
        entries = self.explained_entries(ids)
        while batch := list(islice(entries, ENTRIES_A_BATCH)):
            yield batch

    def record(self, entry_ids: Iterable[int] | None = None) -> SettlementRecord:
        """Return what `escalera settle --json` prints, with all the entries or only those that have these ids."""
        compared = self.reconciliation
        return SettlementRecord(
            date=self.settings.date,
            last_date=self.settings.last_date,
            edition=self.edition,
            balance=self.balance,
            closed=self.closed,
            energy_closed=self.energy_closed,
            statements=self.statements,
            statement_lines=None if compared is None else compared.lines,
            tables=self.tables,
            differences=None if compared is None else compared.differences,
            findings=remarks(self.findings),
            warnings=remarks(self.warnings),
            left_out=remarks(self.left_out),
            entries=list(self.explained_entries(entry_ids)),
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the whole `record` as JSON values. The entries are converted in batches, to save memory."""
        document: dict[str, Any] = to_json(self.record(entry_ids=()))
        entries: Records = document["entries"]
        for batch in self.explained_batches():
            entries += to_json(batch)
        return document

    def imbalance_prices_record(self) -> ImbalancePricesRecord:
        """Return what `escalera imbalance-prices --json` prints."""
        return ImbalancePricesRecord(
            date=self.settings.date,
            last_date=self.settings.last_date,
            edition=self.edition,
            imbalance_prices=self.tables.imbalance_prices,
            findings=remarks(self.findings),
            warnings=remarks(self.warnings),
            left_out=remarks(self.left_out),
        )


def _price_of(entry: Entry) -> Decimal | None:
    """Return the entry's unrounded amount over its quantity, or None if it has no quantity."""
    if not entry.quantity:
        return None
    with localcontext(EXACT):
        return shortest(Fraction(entry.exact) / Fraction(entry.quantity))


def close_book(
    book: Book, tables: SettlementTables, warnings: Sequence[Finding], edition: str, energy_closed: bool | None
) -> SettledLedger:
    """Sort and number the entries of a book that every section has written in, and return the finished ledger."""
    entries = _in_order(book.entries)
    parties = {entry.party for entry in entries}
    owner_of = {name: unit.participant for name, unit in book.given.unit_by_name.items()}
    group_members = {
        group: members
        for group, members in _members_of_groups(book.given).items()
        if group in parties and not owner_of.get(group) and group not in owner_of.values()
    }
    return SettledLedger(
        settings=book.settings,
        edition=edition,
        entries=_NumberedEntries(entries),
        participant_of={party: account_of(party) or owner_of.get(party) or party for party in parties},
        group_members=group_members,
        tables=tables,
        energy_closed=energy_closed,
        findings=book.findings,
        warnings=warnings,
        left_out=book.left_out,
        price_roundings=book.price_roundings,
        runs=book.given.runs,
    )


def _in_order(entries: Iterable[Entry]) -> list[Entry]:
    """Sort entries by time, with an hour before its first quarter, and then by party."""
    by_span = grouped(entries, attrgetter("span"))
    ordered: list[Entry] = []
    for span in sorted(by_span, key=lambda span: (span.start, -span.length)):
        ordered += sorted(by_span.pop(span), key=attrgetter("party"))
    return ordered


def _members_of_groups(given: Inputs) -> dict[str, set[str]]:
    """Return, for every zone and BRP, the participants that have units in it. A unit with no owner is its own."""
    members: defaultdict[str, set[str]] = defaultdict(set)
    for unit in given.units:
        if unit.kind is UnitKind.ZONE:
            continue
        for group in (unit.zone, unit.brp):
            if group:
                members[group].add(unit.participant or unit.unit)
    return members


class _NumberedEntries(Mapping[int, Entry]):
    """A list of entries, seen as a mapping from ids that start at 1. A dict of millions would take far more memory."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self._entries = entries
        self._ids = range(1, len(entries) + 1)

    def __getitem__(self, entry_id: int) -> Entry:
        if entry_id not in self._ids:
            raise KeyError(entry_id)
        return self._entries[int(entry_id) - 1]

    def __iter__(self) -> Iterator[int]:
        return iter(self._ids)

    def __len__(self) -> int:
        return len(self._entries)

    def values(self) -> Any:
        """Return the list itself, which is much quicker to walk than the usual view."""
        return self._entries
