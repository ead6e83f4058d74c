"""The book that every section of the law writes in while a settlement is worked out.

It gathers the entries, the hourly cost to demand, and all that is to be said: faults of the input, which stop the
settlement; findings, which are breaches of the rules; warnings; and what was left out.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from copy import copy
from dataclasses import replace
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple, TypeAlias, TypeVar

from ...models.errors import MORE_FAULTS, MOST_FAULTS, InputError
from ...models.findings import Finding
from ...models.messages import Citation, Message, joined, placed, say, verbatim
from ...models.quantities import figure, money
from ..amounts import CENTS, ZERO, Exact, apportion, rounded, total
from ..inputs.given import Inputs, SettlementSettings
from ..periods import Span
from .concepts import Concept, CostPart, Entry
from .formulas import SYMBOL, Term, Working

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)

ImbalanceValuer: TypeAlias = Callable[[Span, Decimal], Exact | None]
"""Gives the euros that an imbalance of so many MWh is worth in a period, or None if the period has no price."""

_NO_REMARK = verbatim("")


def grouped(rows: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    """Return the rows as a list for each key. The keys and the rows stay in the order in which they came.

    >>> grouped(["up", "down", "on"], len)
    {2: ['up', 'on'], 4: ['down']}
    """
    groups: dict[K, list[T]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


@cache
def full_citation(article: str) -> Citation:
    """Return the full citation of an article, which is of P.O. 14.4 unless it names another procedure.

    >>> full_citation("§18.2"), full_citation("P.O. 3.9 §9")
    ('P.O. 14.4 §18.2', 'P.O. 3.9 §9')
    """
    return Citation(article if article.startswith("P.O.") else f"P.O. 14.4 {article}")


def cell_place(row_place: str, column: str) -> Message:
    """Return the place of one cell of a row, for a fault that is found after the table has been read.

    >>> print(cell_place("rr.csv, row 4", "price"))
    rr.csv, row 4, price
    """
    return joined((row_place, column), ", ")


class _AtStake(NamedTuple):
    """What hangs on a warning in one period: the imbalance that it makes, or euros, or neither."""

    mwh: Decimal | None
    euros: Exact | None


class _MissingFigure(NamedTuple):
    """A figure that a table lacks. The fields are the arguments of `Book.missing`."""

    table: str
    what: Message
    article: Citation
    remark: Message

    def fault(self, spans: Collection[Span]) -> Message:
        """Say in one line that the figure is missing in all these periods."""
        periods = min(spans).named()
        if len(spans) > 1:
            more = figure(len(spans) - 1)
            periods = say("{first} and {count} more, up to {last}", first=periods, count=more, last=max(spans).named())
        cause = say(
            "{what} is missing for {periods}; {article} needs it",
            what=self.what,
            periods=joined((periods, self.remark), ""),
            article=self.article,
        )
        return placed(self.table, cause)


class Book:
    """A settlement in progress: its inputs, and all that the sections have written so far.

    Wherever a method takes an `article`, such as "§18.2", it is one of P.O. 14.4 unless it names another procedure.
    """

    def __init__(self, given: Inputs) -> None:
        self.given = given
        self.settings = given.settings
        self.entries: list[Entry] = []
        self.costs: defaultdict[Span, defaultdict[CostPart, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        """For each hour, the euros that the entries so far add to each part of the cost to demand."""
        self.findings: list[Finding] = []
        self.left_out: list[Finding] = []
        self.price_roundings: dict[str, Decimal] = {}
        """By concept, how far a published price may be from the one that the operator applied."""
        self._warnings: dict[Finding, dict[Span, _AtStake]] = {}
        self._faults: list[Message] = []
        self._missing: dict[_MissingFigure, set[Span]] = {}

    def for_days(self, settings: SettlementSettings) -> "Book":
        """Return a view of the book whose inputs cover only the days of `settings`. Both share their entries."""
        view = copy(self)
        view.given = self.given.within(settings)
        view.settings = settings
        return view

    def post(self, concept: Concept, span: Span, party: str, formula: str, /, **terms: Term) -> Entry:
        """Work out a formula from its terms, enter it as the party's amount, and return the entry.

        The first term is the entry's quantity (its sum, if it is a tuple), unless the concept has no measure.
        """
        quantity = ZERO
        if concept.measure:
            first: Any = next(iter(terms.values()))
            quantity = first if isinstance(first, Decimal) else sum(first, ZERO)
        return self.post_working(quantity, concept, span, party, Working(formula, terms))

    def post_working(self, quantity: Decimal, concept: Concept, span: Span, party: str, working: Working) -> Entry:
        """As `post`, with the quantity given apart. An entry with no quantity and no amount is not entered."""
        exact = working.value()
        unrounded = exact if concept.assigned_energy else None
        entry = Entry(span, party, concept, quantity, rounded(exact, CENTS), working, unrounded)
        if quantity or entry.amount:
            self.enter(entry)
        return entry

    def share(self, concept: Concept, span: Span, whole: Decimal, weights: Mapping[str, Decimal], formula: str) -> None:
        """Share a whole number of cents among parties by their weights, with an entry for each, and lose no cent.

        The formula has the form "SYMBOL = WHOLE × WEIGHT / SUM", and may have a minus before the whole.
        """
        _, whole_symbol, weight_symbol, sum_symbol = SYMBOL.findall(formula)
        weight_sum = sum(weights.values(), ZERO)
        amount = -whole if " = −" in formula else whole
        if not amount:
            return
        shares = apportion(amount, weights)
        pattern = Working(formula, {whole_symbol: whole, weight_symbol: ZERO, sum_symbol: weight_sum})
        for party, share in shares.items():
            if weight := weights[party]:
                working = pattern.with_values(whole, weight, weight_sum)
                self.entries.append(Entry(span, party, concept, weight, share, working, None))
        if concept.cost and shares:
            self.costs[span.hour][concept.cost] += sum(shares.values())

    def enter(self, entry: Entry) -> None:
        """Add a finished entry, and count its amount in its part of the hour's cost to demand, if it has one."""
        self.entries.append(entry)
        if entry.concept.cost:
            self.costs[entry.span.hour][entry.concept.cost] += entry.amount

    def move_cost(self, span: Span, amount: Decimal, source: CostPart, target: CostPart) -> None:
        """Count an amount under another part of the cost to demand. No party's money moves."""
        self.costs[span.hour][source] -= amount
        self.costs[span.hour][target] += amount

    def fault(self, place: str, cause: Message) -> Decimal:
        """Note a fault of the input, so that `raise_any` will fail.

        It returns zero, which stands in for the bad figure and lets the section go on to name its other faults. With
        more faults than can be shown, it raises at once.
        """
        line = placed(place, cause)
        if line not in self._faults:
            self._faults.append(line)
        if len(self._faults) > MOST_FAULTS:
            self.raise_any()
        return ZERO

    def missing(self, table: str, what: Message, span: Span, article: str, remark: Message = _NO_REMARK) -> Decimal:
        """Note as a fault that a table lacks a figure for a period, and return zero, as `fault` does.

        What many periods lack is said once. `what` names the figure, and `remark` is put straight after the periods.
        """
        self._missing.setdefault(_MissingFigure(table, what, full_citation(article), remark), set()).add(span)
        if len(self._missing) > MOST_FAULTS:
            self.raise_any()
        return ZERO

    def needed(self, value: Decimal | None, place: str, column: str, article: str) -> Decimal:
        """Return the value of a cell that an article needs. If the cell is empty, note a fault and return zero."""
        if value is not None:
            return value
        return self.fault(
            cell_place(place, column), say("has no value; {article} needs it", article=full_citation(article))
        )

    def faults(self) -> list[Message]:
        """Return a line for each fault of the input so far. Those of missing figures come last."""
        return self._faults + [missing.fault(spans) for missing, spans in self._missing.items()]

    def raise_any(self) -> None:
        """Raise an `InputError` with a line for each fault so far, if there is any."""
        lines = self.faults()
        if len(lines) > MOST_FAULTS:
            lines[MOST_FAULTS:] = [MORE_FAULTS]
        if lines:
            raise InputError(joined(lines, "\n"))

    def add_finding(self, rule: str, message: Message, article: str, unit: str | None = None) -> None:
        """Note a finding, which is a breach of the rules. The settlement goes on."""
        self.findings.append(Finding(rule, message, full_citation(article), unit))

    def leave_out(self, rule: str, message: Message, article: str) -> None:
        """Note, once, that something is not settled, because its data were not given."""
        finding = Finding(rule, message, full_citation(article))
        if finding not in self.left_out:
            self.left_out.append(finding)

    def warn(
        self,
        rule: str,
        message: Message,
        article: str,
        unit: str | None = None,
        span: Span | None = None,
        *,
        mwh: Decimal | None = None,
        euros: Exact | None = None,
    ) -> None:
        """Note a default, or a reading of the law, that a figure rests on. It is said once, with all its periods.

        What hangs on it in the period may be given in `euros`, or as the imbalance in `mwh` that it makes.
        """
        at_stake = self._warnings.setdefault(Finding(rule, message, full_citation(article), unit), {})
        if span and (span not in at_stake or mwh is not None or euros is not None):
            at_stake[span] = _AtStake(mwh, euros)

    def warnings(self, worth: ImbalanceValuer) -> list[Finding]:
        """Return the warnings of reading the input, and then those of `warn`, each with its periods and its euros."""
        warnings = list(self.given.warnings)
        for warning, at_stake in self._warnings.items():
            message = _with_periods(warning.message, at_stake)
            amounts = [worth(span, stake.mwh) if stake.mwh else stake.euros for span, stake in at_stake.items()]
            if euros := rounded(total(amount for amount in amounts if amount), CENTS):
                message = say("{what}; {amount} € hang on it", what=message, amount=money(euros))
            warnings.append(replace(warning, message=message))
        return warnings


def _with_periods(message: Message, spans: Collection[Span]) -> Message:
    """Add to a message the period that it holds in, or how many there are and the first and the last."""
    if not spans:
        return message
    first, last = min(spans).named(), max(spans).named()
    if len(spans) == 1:
        return say("{what}, in {period}", what=message, period=first)
    return say(
        "{what}, in {count} periods from {first} to {last}", what=message, count=len(spans), first=first, last=last
    )
