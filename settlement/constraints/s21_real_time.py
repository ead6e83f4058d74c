"""Technical constraints in real time: P.O. 14.4 §21."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import cache

from ...models.messages import say
from ..amounts import ZERO, total
from ..imbalances.s14_prices import ImbalancePrices
from ..inputs.rows import CONSUMING, UnitKind
from ..ledger.book import Book, grouped
from ..ledger.concepts import DOWN, UP, Concept, Cost, Product
from ..ledger.formulas import in_cents, price, quantity
from ..measures.annex2_meters import Meters
from ..periods import Span
from ..prices import Prices
from .complex_offers import ComplexOffers
from .redispatch import Posted, Text, by_section, can_verify, redispatch, rule
from .start_costs import NOT_MADE, TITLE, StartCosts

# fmt: off
OF_2023 = Text(by_section(
    rule("up_simple", "21.1", say("Real time up, simple offer"), "DCERTROS = Σ[ERTROSS × POSS]", starts=True),
    rule("up_complex", "21.2", say("Real time up, complex offer"), "DCRTROC = ERTROCS × POCP", starts=True),
    rule("up_exceptional", "21.3", say("Real time up, no offer"),
         "DCERTRMER = ERTRMERS × 1.15 × PMD", "DCERTRMER = ERTRMERS × 1.15 × PMED"),
    rule("down_simple", "21.5", say("Real time down, simple offer"), "OPERTROS = Σ[ERTROSB × POSB]"),
    rule("down_exceptional", "21.6", say("Real time down, no offer"),
         "OPERTRMER = ERTRMERB × 0.85 × PMD", "DCERTRMER = ERTRMERB × 1.15 × PMD"),
), {
    ("real_time", UP, "any"): {"simple": "21.1", "complex": "21.2", "none": "21.3", "exceptional": "21.3"},
    ("real_time", DOWN, "any"): {"simple": "21.5", "none": "21.6", "exceptional": "21.6"},
})
OF_2024 = Text(by_section(
    rule("up_simple", "21.1", say("Real time up, with an offer"), "DCERTRS = Σ[ERTRS × PO]", starts=True),
    rule("up_purchase", "21.3", say("Real time up, purchase"), "DCERTRS = Σ[ERTRS × POS]"),
    rule("down_simple", "21.4", say("Real time down, with an offer"), "OPERTRS = Σ[ERTRB × POB]"),
    rule("down_purchase", "21.6", say("Real time down, purchase"), "OPERTRB = Σ[ERTRB × POB]"),
    rule("down_pumping", "21.7", say("Real time down, pumping with no offer"),
         "OPERTRMER = ERTRSOB × 0.85 × PMD", "DCERTRMER = ERTRSOB × 1.15 × PMD"),
    *OF_2023.kept({"21.3": "21.2", "21.6": "21.5"}),
), {
    ("real_time", UP, "sale"): {"simple": "21.1", "none": "21.2", "exceptional": "21.2"},
    ("real_time", UP, "purchase"): {"simple": "21.3"},
    ("real_time", DOWN, "sale"): {"simple": "21.4", "none": "21.5", "exceptional": "21.5"},
    ("real_time", DOWN, "pumping"): {"simple": "21.6", "none": "21.7", "exceptional": "21.7"},
    ("real_time", DOWN, "purchase"): {"simple": "21.6"},
}, storage_buys=True)
# fmt: on
NOT_STARTED = Concept("real_time_start_not_made", "21.1.1", TITLE, Cost.REAL_TIME, measure="")
NOT_REDUCED = Concept("real_time_non_delivery_down", "21.9", say("Real-time energy not reduced"), Cost.REAL_TIME)
MISSED = Concept("real_time_non_delivery", "21.4", say("Real-time energy not delivered"), Cost.REAL_TIME)
PUMPED = Concept("real_time_pumping", "21.7", say("Energy pumped in real time"), Cost.REAL_TIME)


def of_2023(book: Book, prices: Prices, meters: Meters) -> list[Posted]:
    offers = ComplexOffers(book, prices, meters)
    posted = redispatch(book, prices, OF_2023, "real_time", offers.turbine_starts, cache(offers.real_time))
    for (unit, span), own in by_period(posted).items():
        # §21.7 has no formula for a negative price, so nothing is owed then.
        if book.given.unit_named(unit).kind is UnitKind.PUMPING and (pmd := prices.pmd(span, "§21.7")) >= 0:
            down = sum((min(ZERO, one.entry.quantity) for one in own), ZERO)
            book.post(PUMPED, span, unit, "OPERTRB = 0.7 × ERTRB × PMD", ERTRB=down, PMD=pmd)
    return posted


def overcost_of_2023(book: Book, prices: Prices, _: ImbalancePrices, posted: Sequence[Posted]) -> None:
    """§21.8 and §16: the energy at the day-ahead price counts in the balance, and only the rest as constraints."""
    for entry in (one.entry for one in posted if not one.border):
        at_pmd = in_cents("IMPORTE = ERTR × PMD", ERTR=entry.quantity, PMD=prices.pmd(entry.span, "§21.8"))
        book.recount(entry.span, at_pmd, Cost.REAL_TIME, Cost.ENERGY_BALANCE)


def of_2024(book: Book, prices: Prices, meters: Meters) -> list[Posted]:
    starts = StartCosts(book, "real_time")
    posted = redispatch(book, prices, OF_2024, "real_time", starts.paid_with)
    starts.check_paid(posted, "21.1")
    starts.revise(meters, NOT_STARTED, NOT_MADE)
    return posted


def overcost_of_2024(book: Book, prices: Prices, imbalances: ImbalancePrices, posted: Sequence[Posted]) -> None:
    """§21.10: the energy counts in the balance at an imbalance price. Only the whole system's costs need it."""
    for entry in (one.entry for one in posted if not one.border and book.terms.whole_system):
        priced = imbalances.priced(entry.span)
        if priced.rule == "14.2 d":
            value = prices.pmd(entry.span, "§21.10")
        else:
            with_the_need = entry.quantity * (priced.system_mwh or ZERO) < 0
            value = imbalances.of(entry.span, -entry.quantity if with_the_need else entry.quantity)[1]
        worth = in_cents("IMPORTE = ERTR × PRECIO", ERTR=entry.quantity, PRECIO=value)
        book.recount(entry.span, worth, Cost.REAL_TIME, Cost.ENERGY_BALANCE)


def by_period(posted: Iterable[Posted]) -> dict[tuple[str, Span], list[Posted]]:
    return grouped(posted, lambda one: (one.entry.party, one.entry.span))


def _upward(book: Book, prices: Prices, meters: Meters, posted: Sequence[Posted], section: str, ertrs: str) -> None:
    """By the prose: the redispatch adds to the programme, and a programme to consume has no floor at zero."""
    article = f"§{section}"
    for (unit, span), own in by_period(posted).items():
        upward = [one for one in own if one.entry.quantity > 0]
        if not (upward and can_verify(book, article) and upward == own and meters.can_verify([unit], span, article)):
            continue
        mwh, value = sum((one.entry.quantity for one in own), ZERO), total(one.for_energy for one in own)
        terms = _position(meters, unit, span, article) | {ertrs: mwh}
        consumes = terms["PHFC"] + terms["IT"] < 0 or book.given.unit_named(unit).kind in CONSUMING
        programme = "PHFC + IT + TGB" if consumes else "max(PHFC + IT + TGB, 0)"
        tgb = meters.assigned.energy(unit, span, Product.RR, Product.TERTIARY, only=DOWN)
        if missed := quantity(f"EINCRTRS = max(−{ertrs}, min(0, MBC − ({programme} + {ertrs})))", TGB=tgb, **terms):
            porp = price(f"PORP = IMPORTE / {ertrs}", IMPORTE=value, **{ertrs: mwh})
            concept, formula = MISSED._replace(section=section), "OPEINCLTR = EINCRTRS × (PORP − PMD)"
            book.post(concept, span, unit, formula, EINCRTRS=missed, PORP=porp, PMD=prices.pmd(span, article))


def _position(meters: Meters, unit: str, span: Span, article: str) -> dict[str, Decimal]:
    changes = meters.given.programmes.it.planned(unit, span)
    return {"MBC": meters.mbc(unit, span, article), "PHFC": meters.programme(unit, span, article), "IT": changes}


def non_delivery_of_2023(book: Book, prices: Prices, meters: Meters, posted: Sequence[Posted]) -> None:
    _upward(book, prices, meters, posted, "21.4", "ERTROCS")


def non_delivery_of_2024(book: Book, prices: Prices, meters: Meters, posted: Sequence[Posted]) -> None:
    """§21.8 and §21.9."""
    _upward(book, prices, meters, posted, "21.8", "ERTRS")
    for (unit, span), own in by_period(one for one in posted if one.entry.concept.section in ("21.4", "21.5")).items():
        mwh, value = sum((one.entry.quantity for one in own), ZERO), total(one.for_energy for one in own)
        if not (mwh and can_verify(book, "§21.9") and meters.can_verify([unit], span, "§21.9")):
            continue
        terms = _position(meters, unit, span, "§21.9") | {"ERTRB": mwh}
        programme = "PHFC + IT + TGS" if terms["PHFC"] + terms["IT"] < 0 else "max(PHFC + IT + TGS, 0)"
        tgs = meters.assigned.energy(unit, span, Product.RR, Product.TERTIARY, only=UP)
        if missed := quantity(f"EINCRTRB = min(−ERTRB, max(0, MBC − ({programme} + ERTRB)))", TGS=tgs, **terms):
            por, formula = (
                price("POR = IMPORTE / ERTRB", IMPORTE=value, ERTRB=mwh),
                "OPEINCRTRB = EINCRTRB × (POR − PMD)",
            )
            book.post(NOT_REDUCED, span, unit, formula, EINCRTRB=missed, POR=por, PMD=prices.pmd(span, "§21.9"))
