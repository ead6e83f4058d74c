"""A ledger against the operator's statement."""

from collections import Counter, defaultdict
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import Any, NamedTuple

from ...models.errors import InputError
from ...models.findings import Finding
from ...models.messages import say, some
from ...models.quantities import CENT, money
from ..amounts import CENTS, EXACT, ZERO, rounded, shortest, total
from ..periods import HOUR, QUARTER, Span, spans_of
from .book import grouped
from .concepts import Entry
from .outcome import Ledger


class Line(NamedTuple):
    place: str
    day: date
    period: int
    length: int | None
    """None if the statement does not say whether it counts hours or quarters."""
    party: str
    concept: str
    """A concept's name, or a symbol."""
    amount: Decimal
    quantity: Decimal | None = None
    signed: bool = True
    """Whether the quantity has its sign."""
    foreign: bool = False
    """Whether it is of a segment that no concept stands for. It is then listed, whatever its amount."""


def reconciled(
    ledger: Ledger, lines: Sequence[Line], remarks: Sequence[Finding], days: Container[date] | None = None
) -> Ledger:
    """A statement is held to be whole for each participant that it names, on these days or on all.

    The operator's daily files, which give the days, also answer for a zone or BRP that has only that one's units.

    A line may add up several entries: a participant's units, an hour's quarters, or concepts that share a symbol.
    Where the ledger is hourly, an hour's lines are added up.
    """
    entries, owners = ledger._entries.values(), ledger._participants
    lengths: defaultdict[str, set[int]] = defaultdict(set)
    for entry in entries:
        for name in (entry.concept.name, entry.working.symbol):
            lengths[name.casefold()].add(entry.span.length)
    theirs = grouped(
        lines, lambda one: (_span(one, lengths[one.concept.casefold()]), one.party, one.concept.casefold())
    )
    named = {owners.get(line.party, line.party) for line in lines}
    sole = {group: min(own) for group, own in ledger._owners.items() if len(own) == 1} if days else {}
    named |= {sole[group] for group in named & sole.keys()}
    named |= {group for group, owner in sole.items() if owner in named}

    def line_of(entry: Entry) -> tuple[Span, str, str]:
        keys = [
            (span, party, name.casefold())
            for party in (entry.party, owners[entry.party])
            for name in (entry.concept.name, entry.working.symbol)
            for span in (entry.span, entry.span.hour)
        ]
        return next((key for key in keys if key in theirs), keys[0])

    ours = grouped((e for e in entries if owners[e.party] in named and (days is None or e.span.day in days)), line_of)
    unknown = grouped((line for line in lines if not lengths[line.concept.casefold()]), lambda line: line.concept)
    differences = []
    with localcontext(EXACT):
        for key in sorted(ours.keys() | theirs.keys()):
            (span, party, concept), own, their = key, ours.get(key, []), theirs.get(key, [])
            if _sum(own) != _sum(their) or any(line.foreign for line in their):
                when = {"date": str(span.day), "period": span.number, "minutes": span.minutes}
                names = {"party": party, "concept": their[-1].concept if their else concept}
                differences.append(when | names | _difference(own, their, ledger._roundings))
        strangers = [f"{name} ({money(_sum(own))} €)" for name, own in sorted(unknown.items())]
    warnings = [*ledger._notes["warnings"], *remarks]
    if unknown:
        message = say("the ledger has no concept or symbol by these names: {names}", names=some(strangers, 20))
        warnings.append(Finding("unknown_concept", message))
    if absent := sorted(set(owners.values()) - named):
        message = say(
            "the statement has no line for these participants, which are not compared: {names}", names=some(absent, 5)
        )
        warnings.append(Finding("not_compared", message))
    return replace(
        ledger,
        _tables={**ledger._tables, "differences": differences},
        _notes={**ledger._notes, "warnings": warnings},
        _lines=Counter(line.party for line in lines),
    )


def _sum(items: Sequence[Entry] | Sequence[Line]) -> Decimal:
    return sum((item.amount for item in items), ZERO)


def _difference(ours: Sequence[Entry], theirs: Sequence[Line], roundings: Mapping[str, Decimal]) -> dict[str, Any]:
    """The quantity's part is the difference in quantity at our price. The rest is the price's."""
    difference = _sum(theirs) - _sum(ours)
    our_size = sum((entry.quantity for entry in ours), ZERO) if any(entry.concept.measure for entry in ours) else None
    sizes = [line.quantity for line in theirs if line.quantity is not None]
    their_size = sum(sizes, ZERO) if theirs and len(sizes) == len(theirs) else None
    if their_size and our_size and not any(line.signed for line in theirs):
        their_size = their_size.copy_sign(our_size)
    our_price = Fraction(total(entry.exact for entry in ours)) / Fraction(our_size) if our_size else None
    cause = "not_in_ledger" if not ours else "not_in_statement" if not theirs else "amount"
    reason, of_quantity = cause, None
    slack = max((roundings.get(entry.concept.name, ZERO) for entry in ours), default=ZERO)
    cents = CENT * max(len(ours), len(theirs))
    if cause == "amount" and our_size is not None and their_size is not None and our_size != their_size:
        of_quantity = (
            rounded(Fraction(their_size - our_size) * our_price, CENTS) if our_price is not None else difference
        )
        alone = abs(difference - of_quantity) <= slack * abs(their_size) + cents
        reason, of_quantity = ("quantity", difference) if alone else ("quantity_and_price", of_quantity)
    elif cause == "amount" and slack and abs(difference) <= slack * sum(abs(entry.quantity) for entry in ours) + cents:
        reason, of_quantity = "rounding", rounded(ZERO, CENTS)
    elif cause == "amount" and our_size and their_size:
        reason, of_quantity = "price", rounded(ZERO, CENTS)
    return {
        "cause": cause,
        "our_amount": _sum(ours) if ours else None,
        "their_amount": _sum(theirs) if theirs else None,
        "difference_amount": difference,
        "reason": reason,
        "our_quantity": our_size,
        "their_quantity": their_size,
        "our_price": None if our_price is None else shortest(our_price),
        "their_price": shortest(Fraction(_sum(theirs)) / Fraction(their_size)) if their_size else None,
        "quantity_amount": of_quantity,
        "price_amount": None if of_quantity is None else difference - of_quantity,
    }


def _span(line: Line, lengths: set[int]) -> Span:
    hours = len(spans_of(line.day, HOUR))
    if line.length is None and len(lengths) > 1:
        raise InputError(
            f"{line.place}, period: {line.concept} has hours and quarters; add a column minutes, with 60 or 15"
        )
    spans = spans_of(line.day, line.length or min(lengths, default=HOUR if line.period <= hours else QUARTER))
    if line.period > len(spans):
        raise InputError(
            f"{line.place}, period: is {line.period}, but {line.day} has {len(spans)} periods of {line.concept}"
        )
    return spans[line.period - 1].hour if lengths == {HOUR} else spans[line.period - 1]
