"""How a redispatch finds its section of P.O. 14.4 §20 or §21, and is entered by that section's formula."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from ...models.messages import say
from ...models.offers import Direction
from ..amounts import ZERO, Exact
from ..inputs.rows import CONSUMING, SELLING, Redispatch, UnitKind
from ..inputs.series import Series
from ..ledger.book import Book, grouped
from ..ledger.concepts import Concept, Cost, Entry, Product, direction_of
from ..ledger.formulas import SYMBOL, Working
from ..periods import QUARTER, Span
from ..prices import Prices

UNITS = {
    "sale": SELLING,
    "purchase": CONSUMING,
    "pumping or export": {UnitKind.PUMPING, UnitKind.EXPORT},
    "pumping": {UnitKind.PUMPING},
    "any": SELLING | CONSUMING,
}


class Rule(NamedTuple):
    concept: Concept
    formula: str
    """Its first symbol is the energy."""
    when_negative: str | None
    """The formula when the day-ahead price is under zero, if it is another."""
    starts: bool
    """Whether starts are paid besides the energy."""


class Text(NamedTuple):
    """An edition's sections."""

    rules: Mapping[str, Rule]
    sections: Mapping[tuple[str, Direction, str], Mapping[str, str]]
    """By phase, direction and kind of unit, and then by offer."""
    storage_buys: bool = False

    def kept(self, numbers: Mapping[str, str]) -> list[Rule]:
        """The rules that a later edition has too, by their old and new numbers."""
        return [
            self.rules[old]._replace(concept=self.rules[old].concept._replace(section=new))
            for old, new in numbers.items()
        ]


class Posted(NamedTuple):
    entry: Entry
    for_energy: Exact
    """What it pays without its starts."""
    border: str
    """That of the neighbour for whose security it was, if any."""


Starts: TypeAlias = Callable[[Rule, Sequence[Redispatch]], Working | None]
"""What a period's rows are paid besides their energy, as the end of a formula."""
DayPrice: TypeAlias = Callable[[str, date], Exact]


def rule(
    name: str, section: str, title: str, formula: str, when_negative: str | None = None, *, starts: bool = False
) -> Rule:
    concept = Concept(f"constraint_{name}", section, title, Cost.CONSTRAINTS)
    if section.startswith("21"):
        concept = Concept(f"real_time_{name}", section, title, Cost.REAL_TIME, Product.REAL_TIME)
    return Rule(concept, formula, when_negative, starts)


def by_section(*rules: Rule) -> dict[str, Rule]:
    return {one.concept.section: one for one in rules}


def redispatch(
    book: Book, prices: Prices, text: Text, phase: str, starts: Starts, day_price: DayPrice | None = None
) -> list[Posted]:
    """Energy withdrawn for congestion at a border is not settled."""
    rows = [
        row
        for row in book.given.constraints
        if row.phase == phase and book.terms.settles(row.span) and row.offer != "congestion"
    ]
    keyed = grouped(rows, lambda row: (_section(book, text, row), row.unit, row.span))
    posted = []
    for (section, unit, span), group in keyed.items():
        if not section:
            continue
        own, border = text.rules[section], group[0].border
        working = bare = _for_energy(book, prices, own, group, day_price)
        if more := starts(own, group):
            working = Working(bare.formula + more.formula, {**bare.terms, **more.terms})
        entry = book.post_for(sum((row.mwh for row in group), ZERO), own.concept, span, unit, working)
        posted.append(Posted(entry, bare.value() if more else entry.exact, border or ""))
        if any(row.border != border or (border and row.mwh < 0) for row in group):
            book.fault(f"{group[-1].place}, border", "is for upward energy, and for all of a period's blocks or none")
    return posted


def _section(book: Book, text: Text, row: Redispatch) -> str:
    unit, side = book.given.unit_named(row.unit), direction_of(row.mwh)
    offer = row.offer or ("simple" if row.price is not None else "")
    kind = _role_of_storage(book, row) if text.storage_buys and unit.kind is UnitKind.STORAGE else unit.kind
    sections = next(
        (text.sections[key] for key in text.sections if key[:2] == (row.phase, side) and kind in UNITS[key[2]]), {}
    )
    if len(set(sections.values())) == 1 and not offer:
        offer = "none"
    if unit.kind is None:
        book.needed(None, unit.place, f"kind of {row.unit}", "§20")
    elif row.phase == "real_time" and row.span.length != QUARTER:
        book.fault(row.place, "is for an hour, but real time is settled by the quarter")
    elif not offer and sections:
        book.fault(f"{row.place}, offer", f"has no value; give a price, or one of: {', '.join(sections)}")
    elif offer not in sections:
        what = f"phase {row.phase} {side} on a {unit.kind} unit" + (f" with offer {offer}" if sections else "")
        book.fault(row.place, f"P.O. 14.4 §20 and §21 have no formula for {what}")
    return sections.get(offer, "")


def _role_of_storage(book: Book, row: Redispatch) -> UnitKind:
    """It is a purchase unit while it charges, by the programme that the redispatch starts from."""
    programmes, real_time = book.given.programmes, row.phase == "real_time"
    series = programmes.phfc if real_time else programmes.pdbf
    if row.phase != "2" and series.lacking(row.unit, [row.span]):
        message = say("has no programme to show whether it charges, so it is settled as a unit that sells")
        book.warn("storage_role", message, "§21" if real_time else "§20", row.unit, row.span)
        return UnitKind.STORAGE
    return UnitKind.PUMPING if (series.planned(row.unit, row.span) or row.mwh) < 0 else UnitKind.STORAGE


def _for_energy(
    book: Book, prices: Prices, own: Rule, rows: Sequence[Redispatch], day_price: DayPrice | None
) -> Working:
    article, formula, span = f"§{own.concept.section}", own.formula, rows[0].span
    if own.when_negative and prices.pmd(span, article) < 0:
        formula = own.when_negative
    _, energy, rate, *_ = SYMBOL.findall(formula)
    if "Σ" in formula:
        offered = tuple(book.needed(row.price, row.place, "price", article) for row in rows)
        return Working(formula, {energy: tuple(row.mwh for row in rows), rate: offered})
    if day_price and rate not in ("PMD", "PMED"):
        known = day_price(rows[0].unit, span.day)
    else:
        known = (prices.pmd if rate == "PMD" else prices.pmed)(span, article)
    return Working(formula, {energy: sum((row.mwh for row in rows), ZERO), rate: known})


def can_verify(book: Book, article: str) -> bool:
    if not (enough := bool(book.given.measured and book.given.programmes.phfc)):
        message = say("Constraint energy not delivered: it needs programmes, and measures or telemetry")
        book.leave_out("constraint_non_delivery", message, article)
    return enough


def planned(book: Book, name: str, unit: str, span: Span, article: str) -> Decimal:
    """A start hangs on hours with no programme, so those before the first day must be stated."""
    series: Series = getattr(book.given.programmes, name)
    if unit not in series or not (book.terms.settles(span) or series.covers(unit, span)):
        return book.missing("programmes", f"the {name.upper()} of {unit}", span.hour, article)
    if series.lacking(unit, [span]):
        book.warn(
            "no_programme",
            say("has no {programme}, which counts as zero", programme=name.upper()),
            article,
            unit,
            span.hour,
        )
    return series.planned(unit, span)
