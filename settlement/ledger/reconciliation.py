"""A ledger against the operator's statement."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal, localcontext
from typing import NamedTuple

from ...models.errors import InputError
from ...models.findings import Finding
from ...models.messages import say, some
from ...models.records import Records
from ..amounts import EXACT, ZERO
from ..periods import HOUR, QUARTER, Span, spans_of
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


def reconciled(ledger: Ledger, lines: Sequence[Line], remarks: Sequence[Finding]) -> Ledger:
    """A statement is held to be whole for each participant that it names.

    A line may add up several entries: a participant's units, an hour's quarters, or concepts that share a symbol.
    """
    entries, owners = ledger._entries.values(), ledger._participants
    lengths: defaultdict[str, set[int]] = defaultdict(set)
    for entry in entries:
        for name in (entry.concept.name, entry.working.symbol):
            lengths[name.casefold()].add(entry.span.length)
    with localcontext(EXACT):
        theirs: dict[tuple[Span, str, str], Decimal] = {}
        spelled = {}
        for line in lines:
            key = _span(line, lengths[line.concept.casefold()]), line.party, line.concept.casefold()
            theirs[key], spelled[key] = theirs.get(key, ZERO) + line.amount, line.concept
        named = {owners.get(line.party, line.party) for line in lines}
        ours: dict[tuple[Span, str, str], Decimal] = {}
        for entry in (entry for entry in entries if owners[entry.party] in named):
            keys = [
                (span, party, name.casefold())
                for party in (entry.party, owners[entry.party])
                for name in (entry.concept.name, entry.working.symbol)
                for span in (entry.span, entry.span.hour)
            ]
            key = next((key for key in keys if key in theirs), keys[0])
            ours[key] = ours.get(key, ZERO) + entry.amount
        differences: Records = [
            {
                "date": str(key[0].day),
                "period": key[0].number,
                "minutes": key[0].minutes,
                "party": key[1],
                "concept": spelled.get(key, key[2]),
                "cause": "not_in_ledger" if key not in ours else "not_in_statement" if key not in theirs else "amount",
                "our_amount": ours.get(key),
                "their_amount": theirs.get(key),
                "difference_amount": difference,
            }
            for key in sorted(ours.keys() | theirs.keys())
            if (difference := theirs.get(key, ZERO) - ours.get(key, ZERO))
        ]
    warnings = [*ledger._notes["warnings"], *remarks]
    if unknown := sorted({line.concept for line in lines if not lengths[line.concept.casefold()]}):
        message = say("the ledger has no concept or symbol by these names: {names}", names=some(unknown, 5))
        warnings.append(Finding("unknown_concept", message))
    if absent := sorted(set(owners.values()) - named):
        message = say(
            "the statement has no line for these participants, which are not compared: {names}", names=some(absent, 5)
        )
        warnings.append(Finding("not_compared", message))
    return replace(
        ledger, _tables={**ledger._tables, "differences": differences}, _notes={**ledger._notes, "warnings": warnings}
    )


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
    return spans[line.period - 1]
