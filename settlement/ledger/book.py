"""The book that every chapter writes in."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from copy import copy
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

from ...models.errors import MORE_FAULTS, MOST_FAULTS, InputError
from ...models.findings import Finding
from ...models.messages import say
from ...models.quantities import money
from ..amounts import CENTS, ZERO, Exact, apportion, rounded, total
from ..inputs.given import Inputs, Terms
from ..periods import Span
from .concepts import Concept, Cost, Entry
from .formulas import SYMBOL, Term, Working

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)


def grouped(rows: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


class _Effect(NamedTuple):
    mwh: Decimal | None
    euros: Exact | None


class Book:
    def __init__(self, given: Inputs) -> None:
        self.given, self.terms = given, given.terms
        self.entries: list[Entry] = []
        self.costs: defaultdict[Span, defaultdict[Cost, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        self.findings: list[Finding] = []
        self.left_out: list[Finding] = []
        self.roundings: dict[str, Decimal] = {}
        """By concept, how far a published price may be from the one that the operator applied."""
        self._warned: dict[Finding, dict[Span, _Effect]] = {}
        self._faults: dict[str, None] = {}
        self._missing: dict[tuple[str, str, str], set[Span]] = {}

    def part(self, terms: Terms) -> "Book":
        """For some of the days. What is written in it is written here."""
        part = copy(self)
        part.given, part.terms = self.given.within(terms), terms
        return part

    def post(self, concept: Concept, span: Span, party: str, formula: str, /, **terms: Term) -> Entry:
        """The first term is the entry's quantity, unless the concept has no measure."""
        first: Any = next(iter(terms.values())) if concept.measure else ZERO
        size = first if isinstance(first, Decimal) else sum(first, ZERO)
        return self.post_for(size, concept, span, party, Working(formula, terms))

    def post_for(self, size: Decimal, concept: Concept, span: Span, party: str, working: Working) -> Entry:
        exact = working.value()
        entry = Entry(span, party, concept, size, rounded(exact, CENTS), working, exact if concept.product else None)
        if size or entry.amount:
            self.enter(entry)
        return entry

    def share(self, concept: Concept, span: Span, whole: Decimal, weights: Mapping[str, Decimal], formula: str) -> None:
        """Share a whole number of cents by "SYMBOL = WHOLE × WEIGHT / SUM", in which the whole may have a minus."""
        (_, named, weight_named, sum_named), scale = SYMBOL.findall(formula), sum(weights.values(), ZERO)
        amount = -whole if " = −" in formula else whole
        first, parts = (
            Working(formula, {named: whole, weight_named: ZERO, sum_named: scale}),
            apportion(amount, weights) if amount else {},
        )
        self.entries += [
            Entry(span, party, concept, weight, part, first.again(whole, weight, scale), None)
            for party, part in parts.items()
            if (weight := weights[party])
        ]
        if concept.cost and parts:
            self.costs[span.hour][concept.cost] += sum(parts.values())

    def enter(self, entry: Entry) -> None:
        self.entries.append(entry)
        if entry.concept.cost:
            self.costs[entry.span.hour][entry.concept.cost] += entry.amount

    def recount(self, span: Span, amount: Decimal, source: Cost, target: Cost) -> None:
        """Count an amount under another part of the cost to demand. No party's money moves."""
        self.costs[span.hour][source] -= amount
        self.costs[span.hour][target] += amount

    def fault(self, place: str, cause: str) -> Decimal:
        """The settlement will fail. The zero only lets the chapter go on and name the other faults."""
        self._faults[f"{place}: {cause}"] = None
        if len(self._faults) > MOST_FAULTS:
            self.raise_any()
        return ZERO

    def missing(self, table: str, what: str, span: Span, article: str, remark: str = "") -> Decimal:
        """What many periods lack is said once."""
        self._missing.setdefault((table, what, f"{remark}; {cited(article)} needs it"), set()).add(span)
        if len(self._missing) > MOST_FAULTS:
            self.raise_any()
        return ZERO

    def needed(self, value: Decimal | None, place: str, column: str, article: str) -> Decimal:
        return self.fault(f"{place}, {column}", f"has no value; {cited(article)} needs it") if value is None else value

    def raise_any(self) -> None:
        lines = list(self._faults)
        for (table, what, reason), spans in self._missing.items():
            others = f" and {len(spans) - 1:,} more, up to {max(spans).named()}" if len(spans) > 1 else ""
            lines.append(f"{table}: {what} is missing for {min(spans).named()}{others}{reason}")
        if len(lines) > MOST_FAULTS:
            lines[MOST_FAULTS:] = [MORE_FAULTS]
        if lines:
            raise InputError("\n".join(lines))

    def find(self, rule: str, message: str, article: str, unit: str | None = None) -> None:
        """A breach of the rules."""
        self.findings.append(Finding(rule, message, cited(article), unit))

    def leave_out(self, rule: str, message: str, article: str) -> None:
        if (finding := Finding(rule, message, cited(article))) not in self.left_out:
            self.left_out.append(finding)

    def warn(
        self,
        rule: str,
        message: str,
        article: str,
        unit: str | None = None,
        span: Span | None = None,
        *,
        mwh: Decimal | None = None,
        euros: Exact | None = None,
    ) -> None:
        """A default or a reading that a figure rests on. It is said once, with its periods and what hangs on it.

        That is given in euros, or as the imbalance that it makes in the period.
        """
        spans = self._warned.setdefault(Finding(rule, message, cited(article), unit), {})
        if span and (span not in spans or mwh is not None or euros is not None):
            spans[span] = _Effect(mwh, euros)

    def warnings(self, worth: Callable[[Span, Decimal], Exact | None]) -> list[Finding]:
        found = list(self.given.warnings)
        for warning, spans in self._warned.items():
            text = warning.message
            if len(spans) == 1:
                text = say("{what}, in {period}", what=text, period=min(spans).named())
            elif spans:
                ends = {"first": min(spans).named(), "last": max(spans).named()}
                text = say("{what}, in {count} periods from {first} to {last}", what=text, count=len(spans), **ends)
            effects = (worth(span, one.mwh) if one.mwh else one.euros for span, one in spans.items())
            if euros := rounded(total(filter(None, effects)), CENTS):
                text = say("{what}; {amount} € hang on it", what=text, amount=money(euros))
            found.append(replace(warning, message=text))
        return found


def cited(article: str) -> str:
    return article if article.startswith("P.O.") else f"P.O. 14.4 {article}"
