"""Compare a ledger with the operator's statement, and tell for each difference whether quantity or price makes it.

Throughout, "our" is the ledger's and "their" is the statement's.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Container, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal, localcontext
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from ...models.errors import InputError
from ...models.findings import Finding
from ...models.messages import joined, placed, say, some
from ...models.quantities import CENT, money
from ..amounts import CENTS, EXACT, ZERO, rounded, shortest, total
from ..periods import HOUR, QUARTER, Span, spans_of
from .book import cell_place, grouped
from .concepts import Entry
from .outcome import Reconciliation, SettledLedger
from .records import DifferenceCause, DifferenceReason, DifferenceRow

NO_EUROS = Decimal("0.00")


class StatementLine(NamedTuple):
    """One line of the operator's statement: what a party collects or pays for a concept in a period."""

    place: str
    """Where it was read, for messages."""
    day: date
    period: int
    length: int | None
    """The period's length in quarters. None if the statement does not say whether it counts hours or quarters."""
    party: str
    concept: str
    """A concept's name, or a symbol."""
    amount: Decimal
    quantity: Decimal | None = None
    signed: bool = True
    """Whether the quantity has its sign."""
    unknown_segment: bool = False
    """Whether it is of a segment that no concept stands for. It is then listed, whatever its amount."""


class _MatchKey(NamedTuple):
    """The entries and the lines that have one key are added up and compared."""

    span: Span
    party: str
    concept: str
    """A concept's name or a symbol, case-folded."""


class _Attribution(NamedTuple):
    """Why two amounts differ, and how many euros of the difference the quantity makes, if that is known."""

    reason: DifferenceReason
    quantity_amount: Decimal | None = None


def reconciled(
    ledger: SettledLedger,
    lines: Sequence[StatementLine],
    remarks: Sequence[Finding],
    days: Container[date] | None = None,
) -> SettledLedger:
    """Return the ledger with its differences from a statement's lines, and with `remarks` added to its warnings.

    A statement is held to be whole for each participant that it names, on these `days` or else on all. The operator's
    daily files, which give the days, also answer for a zone or BRP that has only that participant's units.

    A line may add up several entries: a participant's units, an hour's quarters, or concepts that share a symbol.
    Where the ledger is hourly, an hour's lines are added up.
    """
    lengths = _period_lengths(ledger)

    def key_of(line: StatementLine) -> _MatchKey:
        concept = line.concept.casefold()
        return _MatchKey(_span_of(line, lengths[concept]), line.party, concept)

    theirs = grouped(lines, key_of)
    compared = _compared_participants(ledger, lines, with_groups=bool(days))
    ours: defaultdict[_MatchKey, list[Entry]] = defaultdict(list)
    for entry in ledger.entries.values():
        participant = ledger.participant_of[entry.party]
        if participant in compared and (days is None or entry.span.day in days):
            ours[_matching_key(entry, participant, theirs)].append(entry)

    differences = []
    with localcontext(EXACT):
        for key in sorted(ours.keys() | theirs.keys()):
            our_entries, their_lines = ours.get(key, []), theirs.get(key, [])
            if _amount(our_entries) != _amount(their_lines) or any(line.unknown_segment for line in their_lines):
                differences.append(_difference(key, our_entries, their_lines, ledger.price_roundings))

    warnings = [*ledger.warnings, *remarks]
    unknown_lines = [line for line in lines if not lengths[line.concept.casefold()]]
    if unknown_lines:
        warnings.append(_unknown_concepts(unknown_lines))
    if absent := sorted(set(ledger.participant_of.values()) - compared):
        message = say(
            "the statement has no line for these participants, which are not compared: {names}", names=some(absent, 5)
        )
        warnings.append(Finding("not_compared", message))
    reconciliation = Reconciliation(differences, Counter(line.party for line in lines))
    return replace(ledger, warnings=warnings, reconciliation=reconciliation)


def _period_lengths(ledger: SettledLedger) -> defaultdict[str, set[int]]:
    """Return the lengths of the ledger's periods for each case-folded concept and symbol. An unknown name has none."""
    lengths: defaultdict[str, set[int]] = defaultdict(set)
    for entry in ledger.entries.values():
        for name in (entry.concept.name, entry.working.symbol):
            lengths[name.casefold()].add(entry.span.length)
    return lengths


def _span_of(line: StatementLine, our_lengths: set[int]) -> Span:
    """Return the period in which a line is compared, given the lengths of the ledger's periods for its concept."""
    if line.length:
        length = line.length
    elif len(our_lengths) > 1:
        cause = say("{concept} has hours and quarters; add a column minutes, with 60 or 15", concept=line.concept)
        raise InputError(placed(cell_place(line.place, "period"), cause))
    elif our_lengths:
        (length,) = our_lengths
    else:
        length = HOUR if line.period <= len(spans_of(line.day, HOUR)) else QUARTER

    spans = spans_of(line.day, length)
    if line.period > len(spans):
        cause = say(
            "is {period}, but {day} has {count} periods of {concept}",
            period=line.period,
            day=line.day,
            count=len(spans),
            concept=line.concept,
        )
        raise InputError(placed(cell_place(line.place, "period"), cause))
    span = spans[line.period - 1]
    return span.hour if our_lengths == {HOUR} else span


def _compared_participants(ledger: SettledLedger, lines: Sequence[StatementLine], *, with_groups: bool) -> set[str]:
    """Return the participants that the statement answers for.

    `with_groups` ties a zone or BRP that has one participant's units to that participant: naming either names both.
    """
    compared = {ledger.participant_of.get(line.party, line.party) for line in lines}
    if with_groups:
        sole_member = {group: min(members) for group, members in ledger.group_members.items() if len(members) == 1}
        compared |= {member for group, member in sole_member.items() if group in compared}
        compared |= {group for group, member in sole_member.items() if member in compared}
    return compared


def _matching_key(entry: Entry, participant: str, their_keys: Container[_MatchKey]) -> _MatchKey:
    """Return the most specific key of the statement that covers the entry, or the entry's own if none does."""
    parties = entry.party, participant
    names = entry.concept.name.casefold(), entry.working.symbol.casefold()
    spans = entry.span, entry.span.hour
    for party, name, span in product(parties, names, spans):
        key = _MatchKey(span, party, name)
        if key in their_keys:
            return key
    return _MatchKey(entry.span, entry.party, entry.concept.name.casefold())


def _unknown_concepts(lines: Sequence[StatementLine]) -> Finding:
    """Return a warning that lists the concepts of these lines, each with its total."""
    by_concept = grouped(lines, lambda line: line.concept)
    with localcontext(EXACT):
        names = [joined((name, " (", money(_amount(by_concept[name])), " €)"), "") for name in sorted(by_concept)]
    message = say("the ledger has no concept or symbol by these names: {names}", names=some(names, 20))
    return Finding("unknown_concept", message)


def _amount(items: Collection[Entry] | Collection[StatementLine]) -> Decimal:
    return sum((item.amount for item in items), ZERO)


class _Quantities(NamedTuple):
    """Each side's total quantity, which is None if that side does not give it, and the ledger's mean price."""

    ours: Decimal | None
    theirs: Decimal | None
    our_price: Fraction | None


def _quantities(entries: Sequence[Entry], lines: Sequence[StatementLine]) -> _Quantities:
    """Add up each side's quantities. Where the statement gives no sign, it takes the ledger's."""
    ours = theirs = our_price = None
    if any(entry.concept.measure for entry in entries):
        ours = sum((entry.quantity for entry in entries), ZERO)
    given = [line.quantity for line in lines if line.quantity is not None]
    if lines and len(given) == len(lines):
        theirs = sum(given, ZERO)
    if theirs and ours and not any(line.signed for line in lines):
        theirs = theirs.copy_sign(ours)
    if ours:
        our_price = Fraction(total(entry.exact for entry in entries)) / Fraction(ours)
    return _Quantities(ours, theirs, our_price)


def _difference(
    key: _MatchKey, entries: Sequence[Entry], lines: Sequence[StatementLine], price_roundings: Mapping[str, Decimal]
) -> DifferenceRow:
    """Return the row that tells how the entries and the lines of one key differ."""
    our_amount, their_amount = _amount(entries), _amount(lines)
    difference = their_amount - our_amount
    quantities = _quantities(entries, lines)

    cause: DifferenceCause
    if entries and lines:
        cause = "amount"
        reason, quantity_amount = _attribute(difference, quantities, entries, len(lines), price_roundings)
    else:
        cause = "not_in_statement" if entries else "not_in_ledger"
        reason, quantity_amount = _Attribution(cause)

    return DifferenceRow(
        date=key.span.day,
        period=key.span.number,
        minutes=key.span.minutes,
        party=key.party,
        concept=lines[-1].concept if lines else key.concept,
        cause=cause,
        our_amount=our_amount if entries else None,
        their_amount=their_amount if lines else None,
        difference_amount=difference,
        reason=reason,
        our_quantity=quantities.ours,
        their_quantity=quantities.theirs,
        our_price=None if quantities.our_price is None else shortest(quantities.our_price),
        their_price=shortest(Fraction(their_amount) / Fraction(quantities.theirs)) if quantities.theirs else None,
        quantity_amount=quantity_amount,
        price_amount=None if quantity_amount is None else difference - quantity_amount,
    )


def _attribute(
    difference: Decimal,
    quantities: _Quantities,
    entries: Sequence[Entry],
    line_count: int,
    price_roundings: Mapping[str, Decimal],
) -> _Attribution:
    """Tell why two amounts differ. The quantity's part is the difference in quantity at our price.

    The rest is the price's, unless rounding can explain it: that of a published price on every unit of quantity, and
    a cent for each entry or line.
    """
    price_rounding = max(price_roundings.get(entry.concept.name, ZERO) for entry in entries)
    amount_rounding = CENT * max(len(entries), line_count)
    ours, theirs, our_price = quantities

    if ours is not None and theirs is not None and ours != theirs:
        quantity_amount = difference if our_price is None else rounded(Fraction(theirs - ours) * our_price, CENTS)
        if abs(difference - quantity_amount) <= price_rounding * abs(theirs) + amount_rounding:
            return _Attribution("quantity", difference)
        return _Attribution("quantity_and_price", quantity_amount)

    gross_quantity = sum(abs(entry.quantity) for entry in entries)
    if price_rounding and abs(difference) <= price_rounding * gross_quantity + amount_rounding:
        return _Attribution("rounding", NO_EUROS)
    if ours and theirs:
        return _Attribution("price", NO_EUROS)
    return _Attribution("amount")
