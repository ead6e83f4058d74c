"""Technical constraints in real time: P.O. 14.4 §21."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import cache

from ...models.messages import say
from ..amounts import ZERO, Exact, total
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

# fmt: off
TEXT = Text(by_section(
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
# fmt: on
MISSED = Concept("real_time_non_delivery", "21.4", say("Real-time energy not delivered"), Cost.REAL_TIME)
PUMPED = Concept("real_time_pumping", "21.7", say("Energy pumped in real time"), Cost.REAL_TIME)


def settle(book: Book, prices: Prices, meters: Meters) -> list[Posted]:
    offers = ComplexOffers(book, prices, meters)
    posted = redispatch(book, prices, TEXT, "real_time", offers.turbine_starts, cache(offers.real_time))
    for (unit, span), own in by_period(posted).items():
        # §21.7 has no formula for a negative price, so nothing is owed then.
        if book.given.unit_named(unit).kind is UnitKind.PUMPING and (pmd := prices.pmd(span, "§21.7")) >= 0:
            down = sum((min(ZERO, one.entry.quantity) for one in own), ZERO)
            book.post(PUMPED, span, unit, "OPERTRB = 0.7 × ERTRB × PMD", ERTRB=down, PMD=pmd)
    return posted


def overcost(book: Book, prices: Prices, _: ImbalancePrices, posted: Sequence[Posted]) -> None:
    """§21.8 and §16: the energy at the day-ahead price counts in the balance, and only the rest as constraints."""
    for entry in (one.entry for one in posted if not one.border):
        at_pmd = in_cents("IMPORTE = ERTR × PMD", ERTR=entry.quantity, PMD=prices.pmd(entry.span, "§21.8"))
        book.recount(entry.span, at_pmd, Cost.REAL_TIME, Cost.ENERGY_BALANCE)


def non_delivery(book: Book, prices: Prices, meters: Meters, posted: Sequence[Posted]) -> None:
    for (unit, span), own in by_period(posted).items():
        upward = [one for one in own if one.entry.quantity > 0]
        if upward and can_verify(book, "§21.4") and upward == own:
            mwh, value = sum((one.entry.quantity for one in own), ZERO), total(one.for_energy for one in own)
            _missed(
                book, prices, meters, unit, span, mwh, price("PORP = IMPORTE / ERTROCS", IMPORTE=value, ERTROCS=mwh)
            )


def by_period(posted: Iterable[Posted]) -> dict[tuple[str, Span], list[Posted]]:
    return grouped(posted, lambda one: (one.entry.party, one.entry.span))


def _missed(book: Book, prices: Prices, meters: Meters, unit: str, span: Span, ertrocs: Decimal, porp: Exact) -> None:
    """§21.4, by its prose: ERTROCS adds to the programme, and a programme to consume has no floor at zero."""
    phfc, it = book.given.programmes.phfc.planned(unit, span), book.given.programmes.it.planned(unit, span)
    consumes = phfc + it < 0 or book.given.unit_named(unit).kind in CONSUMING
    programme = "PHFC + IT + TGB" if consumes else "max(PHFC + IT + TGB, 0)"
    if missed := quantity(
        f"EINCRTRS = max(−ERTROCS, min(0, MBC − ({programme} + ERTROCS)))",
        ERTROCS=ertrocs,
        MBC=meters.mbc(unit, span, "§21.4"),
        PHFC=phfc,
        IT=it,
        TGB=meters.assigned.energy(unit, span, Product.RR, Product.TERTIARY, only=DOWN),
    ):
        formula = "OPEINCLTR = EINCRTRS × (PORP − PMD)"
        book.post(MISSED, span, unit, formula, EINCRTRS=missed, PORP=porp, PMD=prices.pmd(span, "§21.4"))
