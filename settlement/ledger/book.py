"""The book that every chapter writes in."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from decimal import Decimal
from enum import Enum, StrEnum, auto
from typing import Any, NamedTuple, TypeVar

from escalera.models.errors import MORE_FAULTS, MOST_FAULTS, InputError
from escalera.models.findings import Finding
from escalera.models.messages import say
from escalera.models.offers import Direction
from escalera.settlement.amounts import CENTS, THOUSANDTHS, ZERO, Exact, apportion, rounded
from escalera.settlement.formulas import SYMBOL, Term, Working
from escalera.settlement.inputs import Inputs
from escalera.settlement.periods import Span

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)

UP, DOWN = Direction.UP, Direction.DOWN

OPERATOR = "system operator"
CONGESTION_RENTS = "congestion rents"
COMPENSATION = "compensation account"
INTERRUPTIBILITY = "interruptibility service"
ACCOUNTS = (OPERATOR, CONGESTION_RENTS, COMPENSATION, INTERRUPTIBILITY)


def operator_at(border: str) -> str:
    return f"{OPERATOR} ({border})"


def account_of(party: str) -> str | None:
    return account if (account := party.partition(" (")[0]) in ACCOUNTS else None


class Cost(StrEnum):
    """The parts of the hourly cost to demand: P.O. 14.4 §29.1 a to k, §24 bis, §29.2, and P.O. 3.9 §8.2."""

    CONSTRAINTS = auto()
    BAND = auto()
    SRAD = auto()
    ENERGY_BALANCE = auto()
    REAL_TIME = auto()
    POWER_FACTOR = auto()
    BALANCING_NON_DELIVERY = auto()
    SRAD_NON_DELIVERY = auto()
    COMPENSATION = auto()
    SUPPORT = auto()
    SECURITY_IMPORTS = auto()
    EXCEPTIONAL_SUPPORT = auto()
    INTERRUPTIBILITY = auto()
    RPAS = auto()


class Product(Enum):
    """Energy that the operator assigns after the final programme."""

    RR = auto()
    TERTIARY = auto()
    SECONDARY = auto()
    SRAD = auto()
    REAL_TIME = auto()


class Concept(NamedTuple):
    name: str
    section: str
    title: str
    cost: Cost | None
    """Where it counts in the cost to demand. None if the text gives it another payer, or if it is that cost."""
    product: Product | None = None
    measure: str = "MWh"
    procedure: str = "P.O. 14.4"


class Entry(NamedTuple):
    span: Span
    party: str
    concept: Concept
    quantity: Decimal
    """Nil for a lump sum."""
    amount: Decimal
    working: Working
    unrounded: Exact | None
    """None for a share, whose amount may be a cent from its formula's."""

    @property
    def exact(self) -> Exact:
        return self.working.value() if self.unrounded is None else self.unrounded


def direction_of(mwh: Exact) -> Direction:
    return UP if mwh > 0 else DOWN


def grouped(rows: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


class Book:
    def __init__(self, given: Inputs) -> None:
        self.given, self.terms = given, given.terms
        self.entries: list[Entry] = []
        self.assigned: defaultdict[Span, dict[str, list[Entry]]] = defaultdict(dict)
        """The entries that have a product, by hour and party."""
        self.costs: defaultdict[Span, defaultdict[Cost, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        self.findings: list[Finding] = []
        self.left_out: list[Finding] = []
        self._warned: dict[Finding, set[Span]] = {}
        self._faults: dict[str, None] = {}
        self._missing: dict[tuple[str, str, str], set[Span]] = {}

    def post(self, concept: Concept, span: Span, party: str, formula: str, /, **terms: Term) -> Entry:
        """The first term is the entry's quantity, unless the concept has no measure."""
        first: Any = next(iter(terms.values())) if concept.measure else ZERO
        size = first if isinstance(first, Decimal) else sum(first, ZERO)
        return self.post_for(size, concept, span, party, Working(formula, terms))

    def post_for(self, size: Decimal, concept: Concept, span: Span, party: str, working: Working) -> Entry:
        exact = working.value()
        entry = Entry(span, party, concept, size, rounded(exact, CENTS), working, exact)
        if size or entry.amount:
            self.enter(entry)
        return entry

    def share(self, concept: Concept, span: Span, whole: Decimal, weights: Mapping[str, Decimal], formula: str) -> None:
        """Share a whole number of cents by "SYMBOL = WHOLE × WEIGHT / SUM", in which the whole may have a minus."""
        (_, named, weight_named, sum_named), scale = SYMBOL.findall(formula), sum(weights.values(), ZERO)
        amount = -whole if " = −" in formula else whole
        for party, part in apportion(amount, weights).items() if amount else ():
            if weight := weights[party]:
                working = Working(formula, {named: whole, weight_named: weight, sum_named: scale})
                self.enter(Entry(span, party, concept, weight, part, working, None))

    def enter(self, entry: Entry) -> None:
        self.entries.append(entry)
        if entry.concept.cost:
            self.costs[entry.span.hour][entry.concept.cost] += entry.amount
        if entry.concept.product:
            self.assigned[entry.span.hour].setdefault(entry.party, []).append(entry)

    def recount(self, span: Span, amount: Decimal, source: Cost, target: Cost) -> None:
        """Count an amount under another part of the cost to demand. No party's money moves."""
        self.costs[span.hour][source] -= amount
        self.costs[span.hour][target] += amount

    def assignments(self, party: str, span: Span, *products: Product) -> list[Entry]:
        entries = self.assigned[span.hour].get(party, ())
        return [
            e for e in entries if e.concept.product in products and e.span.start < span.end and span.start < e.span.end
        ]

    def energy(self, party: str, span: Span, *products: Product, only: Direction | None = None) -> Decimal:
        """Net, unless one direction is asked for. An hour's energy is taken as level over its quarters."""
        energy = ZERO
        for entry in self.assignments(party, span, *products):
            if only in (None, direction_of(entry.quantity)):
                energy += entry.quantity if entry.span.length <= span.length else entry.quantity / entry.span.length
        return energy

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

    def warn(self, rule: str, message: str, article: str, unit: str | None = None, span: Span | None = None) -> None:
        """A default or a reading that a figure rests on. It is said once, with the periods that it concerns."""
        self._warned.setdefault(Finding(rule, message, cited(article), unit), set()).update([span] if span else ())

    def warnings(self) -> list[Finding]:
        found = list(self.given.warnings)
        for warning, spans in self._warned.items():
            text = warning.message
            if len(spans) == 1:
                text = say("{what}, in {period}", what=text, period=min(spans).named())
            elif spans:
                text = say(
                    "{what}, in {count} periods from {first}", what=text, count=len(spans), first=min(spans).named()
                )
            found.append(Finding(warning.rule, text, warning.article, warning.unit))
        return found


def cited(article: str) -> str:
    return article if article.startswith("P.O.") else f"P.O. 14.4 {article}"


def thousandths(number: Exact) -> Decimal:
    return rounded(number, THOUSANDTHS)
