"""How a redispatch finds its section of P.O. 14.4 §20 or §21, and is entered by that section's formula.

A redispatch is a change that the operator makes to a unit's programme. Upward energy is positive, and the unit is paid
for it. Downward energy is negative, and the unit buys it back. The section depends on the phase, the direction, the
kind of unit and the kind of offer. `s20_base` and `s21_real_time` have each edition's sections and formulas.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple, TypeAlias

from ...models.messages import Message, say
from ...models.offers import DIRECTION_NAMES, Direction
from ..amounts import ZERO, Exact
from ..inputs.rows import CONSUMING, SELLING, Redispatch, UnitKind
from ..ledger.book import Book, cell_place, grouped
from ..ledger.concepts import AssignedEnergy, Concept, CostPart, Entry, direction_of
from ..ledger.formulas import SYMBOL, Working
from ..periods import QUARTER, Span
from ..prices import MarketPrices

SALE_UNITS = SELLING
PURCHASE_UNITS = CONSUMING
ALL_UNITS = SELLING | CONSUMING


class RedispatchRule(NamedTuple):
    """One section's formula. The first symbol after its "=" is the energy, and the second is the price."""

    concept: Concept
    formula: str
    formula_if_negative: str | None
    """The formula when the day-ahead price is under zero, if it is another."""
    pays_starts: bool
    """Whether starts are paid besides the energy."""


class SectionChoice(NamedTuple):
    """Which section settles the redispatches of one phase and direction on some kinds of unit."""

    phase: str
    direction: Direction
    unit_kinds: Collection[UnitKind]
    section_by_offer: Mapping[str, str]


class RedispatchEdition(NamedTuple):
    """What one edition of §20 or of §21 says: its formulas, and which of them applies to what."""

    rules: Sequence[RedispatchRule]
    choices: Sequence[SectionChoice]
    """The first that fits a redispatch applies."""
    charging_storage_buys: bool = False
    """Whether storage counts as a purchase unit while it charges. Otherwise it is always a sale unit."""

    def rule_of(self, section: str) -> RedispatchRule:
        """Return the rule of a section, such as "20.3"."""
        return next(rule for rule in self.rules if rule.concept.section == section)

    def carried_over(self, section: str, *, now: str | None = None) -> RedispatchRule:
        """Return a section's rule for a later edition that keeps it. `now` is its number there, if that differs."""
        rule = self.rule_of(section)
        return rule._replace(concept=rule.concept._replace(section=now or section))

    def sections_for(self, phase: str, direction: Direction, unit_kind: UnitKind | None) -> Mapping[str, str]:
        """Return the section for each kind of offer. It is empty if no formula covers such a redispatch."""
        for choice in self.choices:
            if choice.phase == phase and choice.direction == direction and unit_kind in choice.unit_kinds:
                return choice.section_by_offer
        return {}


class PostedRedispatch(NamedTuple):
    """The entry for one unit's redispatch in one period and section, with what later sections need to know of it."""

    entry: Entry
    energy_amount: Exact
    """The entry's unrounded amount without its starts."""
    border: str
    """The border of the neighbouring system for whose security the energy was, or else empty (§22)."""


StartTerms: TypeAlias = Callable[[RedispatchRule, Sequence[Redispatch]], Working | None]
"""Gives what a unit's blocks in one period are paid besides their energy, as terms to add to the rule's formula."""
ComplexOfferPrice: TypeAlias = Callable[[str, date], Exact]
"""Gives the price of a unit's complex offer on a day."""


def section_rule(
    section: str, name: str, title: Message, formula: str, *, if_negative: str | None = None, pays_starts: bool = False
) -> RedispatchRule:
    """Return a section's rule. Its entries count as a cost of the base programme (§20) or of real time (§21)."""
    if section.startswith("21"):
        concept = Concept(f"real_time_{name}", section, title, CostPart.REAL_TIME, AssignedEnergy.REAL_TIME)
    else:
        concept = Concept(f"constraint_{name}", section, title, CostPart.CONSTRAINTS)
    return RedispatchRule(concept, formula, if_negative, pays_starts)


def post_redispatches(
    book: Book,
    prices: MarketPrices,
    edition: RedispatchEdition,
    phase: str,
    start_terms: StartTerms,
    complex_offer_price: ComplexOfferPrice | None = None,
) -> list[PostedRedispatch]:
    """Enter the redispatches of one phase, with one entry for each section, unit and period, and return them.

    Energy that is withdrawn for congestion at a border is not settled.
    """
    rows = [
        row
        for row in book.given.constraints
        if row.phase == phase and book.settings.settles(row.span) and row.offer != "congestion"
    ]
    groups = grouped(rows, lambda row: (_section_of(book, edition, row), row.unit, row.span))
    posted = []
    for (section, unit, span), blocks in groups.items():
        if section is None:
            continue
        rule = edition.rule_of(section)
        for_energy = _energy_formula(book, prices, rule, blocks, complex_offer_price)
        mwh = sum((block.mwh for block in blocks), ZERO)
        if for_starts := start_terms(rule, blocks):
            working = Working(for_energy.formula + for_starts.formula, {**for_energy.terms, **for_starts.terms})
            entry = book.post_working(mwh, rule.concept, span, unit, working)
            energy_amount = for_energy.value()
        else:
            entry = book.post_working(mwh, rule.concept, span, unit, for_energy)
            energy_amount = entry.exact
        posted.append(PostedRedispatch(entry, energy_amount, _border_of(book, blocks)))
    return posted


def _border_of(book: Book, blocks: Sequence[Redispatch]) -> str:
    """The border that one entry's blocks name, or "". They must all name the same, and then be upward."""
    border = blocks[0].border
    if any(block.border != border or (border and block.mwh < 0) for block in blocks):
        cause = say("is for upward energy, and for all of a period's blocks or none")
        book.fault(cell_place(blocks[-1].place, "border"), cause)
    return border or ""


def _section_of(book: Book, edition: RedispatchEdition, row: Redispatch) -> str | None:
    """The section that settles a row. If there is none, the book is told why."""
    unit = book.given.unit_named(row.unit)
    unit_kind = unit.kind
    if unit_kind is UnitKind.STORAGE and edition.charging_storage_buys:
        unit_kind = _role_of_storage(book, row)
    sections = edition.sections_for(row.phase, direction_of(row.mwh), unit_kind)
    offer = _kind_of_offer(row, sections)
    if unit.kind is None:
        book.needed(None, unit.place, say("kind of {unit}", unit=row.unit), "§20")
    elif row.phase == "real_time" and row.span.length != QUARTER:
        book.fault(row.place, say("is for an hour, but real time is settled by the quarter"))
    elif not offer and sections:
        cause = say("has no value; give a price, or one of: {offers}", offers=", ".join(sections))
        book.fault(cell_place(row.place, "offer"), cause)
    elif offer not in sections:
        book.fault(row.place, _no_formula(row, unit.kind, offer if sections else None))
    return sections.get(offer)


def _kind_of_offer(row: Redispatch, sections: Mapping[str, str]) -> str:
    """The row's kind of offer, or "" if it cannot be told.

    A row that states none has a simple offer if it has a price, and no offer if only one section could apply.
    """
    if row.offer:
        return row.offer
    if row.price is not None:
        return "simple"
    return "none" if len(set(sections.values())) == 1 else ""


def _no_formula(row: Redispatch, unit_kind: UnitKind, offer: str | None) -> Message:
    """Say that no section settles a row. `offer` is given only if another kind of offer would have had one."""
    values = {"phase": row.phase, "direction": DIRECTION_NAMES[direction_of(row.mwh)], "kind": unit_kind.value}
    if offer is None:
        return say("P.O. 14.4 §20 and §21 have no formula for phase {phase} {direction} on a {kind} unit", **values)
    return say(
        "P.O. 14.4 §20 and §21 have no formula for phase {phase} {direction} on a {kind} unit with offer {offer}",
        offer=offer,
        **values,
    )


def _role_of_storage(book: Book, row: Redispatch) -> UnitKind:
    """PUMPING, a purchase unit, if the storage is charging. Otherwise STORAGE, a sale unit.

    It is charging if the programme that the redispatch starts from is negative, or is zero and is lowered.
    """
    in_real_time = row.phase == "real_time"
    programme = book.given.programmes.phfc if in_real_time else book.given.programmes.pdbf
    if row.phase != "2" and programme.lacking(row.unit, [row.span]):
        message = say("has no programme to show whether it charges, so it is settled as a unit that sells")
        book.warn("storage_role", message, "§21" if in_real_time else "§20", row.unit, row.span)
        return UnitKind.STORAGE
    is_charging = (programme.planned(row.unit, row.span) or row.mwh) < 0
    return UnitKind.PUMPING if is_charging else UnitKind.STORAGE


def _energy_formula(
    book: Book,
    prices: MarketPrices,
    rule: RedispatchRule,
    blocks: Sequence[Redispatch],
    complex_offer_price: ComplexOfferPrice | None,
) -> Working:
    """The rule's formula, with the energy and the price of one unit's blocks in one period put in.

    A formula with Σ takes each block at its offered price. The others take all the energy at one price: the day-ahead
    price (PMD), its mean over the month before (PMED), or that of a complex offer.
    """
    unit, span = blocks[0].unit, blocks[0].span
    article = f"§{rule.concept.section}"
    formula = rule.formula
    if rule.formula_if_negative and prices.pmd(span, article) < 0:
        formula = rule.formula_if_negative
    _, energy_symbol, price_symbol, *_ = SYMBOL.findall(formula)
    if "Σ" in formula:
        offered_prices = tuple(book.needed(block.price, block.place, "price", article) for block in blocks)
        return Working(formula, {energy_symbol: tuple(block.mwh for block in blocks), price_symbol: offered_prices})
    if price_symbol == "PMD":
        energy_price = prices.pmd(span, article)
    elif price_symbol == "PMED" or complex_offer_price is None:
        energy_price = prices.pmed(span, article)
    else:
        energy_price = complex_offer_price(unit, span.day)
    return Working(formula, {energy_symbol: sum((block.mwh for block in blocks), ZERO), price_symbol: energy_price})


def can_check_delivery(book: Book, article: str) -> bool:
    """Return whether there are programmes and measures to check redispatches by. If not, note that it is left out."""
    if book.given.has_measures and book.given.programmes.phfc:
        return True
    message = say("Constraint energy not delivered: it needs programmes, and measures or telemetry")
    book.leave_out("constraint_non_delivery", message, article)
    return False


def programmed_mwh(book: Book, name: Literal["PDBF", "PHFC"], unit: str, span: Span, article: str) -> Decimal:
    """Return a unit's energy in the base programme (PDBF) or in the final one (PHFC).

    A settled period with no programme counts as zero, with a warning. One outside the settled days must be stated,
    because a start is paid or not by whether the unit was idle then.
    """
    programme = book.given.programmes.pdbf if name == "PDBF" else book.given.programmes.phfc
    if unit not in programme or not (book.settings.settles(span) or programme.covers(unit, span)):
        what = say("the {programme} of {unit}", programme=name, unit=unit)
        return book.missing("programmes", what, span.hour, article)
    if programme.lacking(unit, [span]):
        message = say("has no {programme}, which counts as zero", programme=name)
        book.warn("no_programme", message, article, unit, span.hour)
    return programme.planned(unit, span)
