"""Technical constraints of the base programme, in both phases: P.O. 14.4 §20."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from functools import cache

from ...models.messages import say
from ..amounts import ZERO, Exact, total
from ..ledger.book import Book, grouped
from ..ledger.concepts import DOWN, UP, Concept, Cost, Product
from ..ledger.formulas import price, quantity
from ..measures.annex2_meters import Meters
from ..periods import QUARTER, Span
from ..prices import Prices
from .complex_offers import ComplexOffers
from .redispatch import Posted, Text, by_section, can_verify, planned, redispatch, rule

# fmt: off
TEXT = Text(by_section(
    rule("1_up_simple", "20.1", say("Phase 1 up, simple offer"), "DCERPVPVOS = Σ[ERPVPVOS × POPVPVOS]", starts=True),
    rule("1_up_complex", "20.2", say("Phase 1 up, complex offer"), "DCERPVPVOC = ERPVPVOC × POPVPVDIA", starts=True),
    rule("1_up_exceptional", "20.3", say("Phase 1 up, no offer"),
         "DCERPVPVMER = ERPVPVMER × 1.15 × PMD", "DCERPVPVMER = ERPVPVMER × 1.15 × PMED"),
    rule("1_up_purchase", "20.4", say("Phase 1 up, pumping or export"), "DCERPVP = ERPVP × PMD"),
    rule("1_down", "20.5", say("Phase 1 down"), "OPERPVPV = ERPVPV × PMD"),
    rule("2_up_simple", "20.8", say("Phase 2 up, simple offer"), "DCERECOOS = Σ[ERECOOS × POECOS]"),
    rule("2_up_purchase", "20.9", say("Phase 2 up, purchase with no offer"),
         "DCERECOS = ERECOS × 0.85 × PMD", "OPERECOS = ERECOS × 1.15 × PMD"),
    rule("2_up_sale", "20.10", say("Phase 2 up, sale with no offer"),
         "DCERECOSOS = ERECOSOS × 0.85 × PMD", "OPERECOSOS = ERECOSOS × 1.15 × PMD"),
    rule("2_up_exceptional", "20.11", say("Phase 2 up, exceptional"),
         "DCERECOMERS = ERECOMERS × 1.15 × PMD", "DCERECOMERS = ERECOMERS × 1.15 × PMED"),
    rule("2_down_simple", "20.12", say("Phase 2 down, simple offer"), "OPERECOOSB = Σ[ERECOOSB × POECOB]"),
    rule("2_down_sale", "20.13", say("Phase 2 down, sale with no offer"),
         "OPERECOSOB = ERECOSOB × 1.15 × PMD", "DCERECOSOB = ERECOSOB × 0.85 × PMD"),
    rule("2_down_exceptional", "20.14", say("Phase 2 down, exceptional"),
         "OPERECOMERB = ERECOMERB × 0.85 × PMD", "DCERECOMERB = ERECOMERB × 1.15 × PMD"),
), {
    ("1", UP, "sale"): {"simple": "20.1", "complex": "20.2", "none": "20.3", "exceptional": "20.3"},
    ("1", UP, "pumping or export"): dict.fromkeys(("simple", "none", "exceptional"), "20.4"),
    ("1", DOWN, "sale"): dict.fromkeys(("simple", "none", "exceptional"), "20.5"),
    ("2", UP, "sale"): {"simple": "20.8", "none": "20.10", "exceptional": "20.11"},
    ("2", UP, "purchase"): {"simple": "20.8", "none": "20.9", "exceptional": "20.11"},
    ("2", DOWN, "sale"): {"simple": "20.12", "none": "20.13", "exceptional": "20.14"},
    ("2", DOWN, "purchase"): {"simple": "20.12", "exceptional": "20.14"},
})
# fmt: on
MISSED = Concept("constraint_non_delivery", "20.6", say("Phase 1 energy not delivered"), Cost.CONSTRAINTS)


def settle(book: Book, prices: Prices, meters: Meters) -> list[Posted]:
    """Phase 2 goes first, since its income lowers the price of a complex offer."""
    offers = ComplexOffers(book, prices, meters)
    second = redispatch(book, prices, TEXT, "2", offers.turbine_starts)
    entries = grouped((one.entry for one in second), lambda entry: (entry.party, entry.span.day))

    def day_price(unit: str, day: date) -> Exact:
        return offers.phase_1(unit, day, sum((entry.amount for entry in entries.get((unit, day), ())), ZERO))

    return second + redispatch(book, prices, TEXT, "1", offers.turbine_starts, cache(day_price))


def non_delivery(book: Book, prices: Prices, meters: Meters, posted: Sequence[Posted]) -> None:
    # §20.4 pays the day-ahead price, so it has no margin to give back.
    upward = [one for one in posted if one.entry.concept.section in ("20.1", "20.2", "20.3") and one.entry.quantity > 0]
    for (unit, span), own in checked_periods(book, upward).items() if upward and can_verify(book, "§20.6") else ():
        mwh, value = sum((one.entry.quantity for one in own), ZERO), total(one.for_energy for one in own)
        _missed(book, prices, meters, unit, span, mwh, price("PMEDPVPS = IMPORTE / ERPVP", IMPORTE=value, ERPVP=mwh))


def checked_periods(book: Book, posted: Iterable[Posted]) -> dict[tuple[str, Span], list[Posted]]:
    """Phase 1 is checked by the hour while the day-ahead market is hourly (§20.6)."""
    quartered = {row.span.hour for row in book.given.day_ahead if row.span.length == QUARTER}
    return grouped(
        posted, lambda one: (one.entry.party, span if (span := one.entry.span).hour in quartered else span.hour)
    )


def _missed(book: Book, prices: Prices, meters: Meters, unit: str, span: Span, erpvp: Decimal, mean: Exact) -> None:
    """§20.6. PVP is the base programme with its phase 1."""
    pdbf, phfc = (planned(book, name, unit, span, "§20.6") for name in ("pdbf", "phfc"))
    pvp, medrtr = pdbf + erpvp, meters.mbc(unit, span, "§20.6")
    rtr, tg = (
        meters.assigned.energy(unit, span, Product.REAL_TIME, *others)
        for others in ((), (Product.RR, Product.TERTIARY))
    )
    if rtr < 0 and pvp > phfc + tg:
        formula = "MEDRTR = max(PDBF, MBC) + min(PVP − (PHFC + TG), −RTR)"
        medrtr = quantity(formula, PDBF=pdbf, MBC=medrtr, PVP=pvp, PHFC=phfc, TG=tg, RTR=rtr)
    if missed := quantity("EINCPVP = max(−ERPVP, min(0, MEDRTR − PVP))", ERPVP=erpvp, MEDRTR=medrtr, PVP=pvp):
        pmd = prices.pmd(span, "§20.6")
        formula = f"{'DC' if pmd > mean else 'OP'}EINCPVP = EINCPVP × (PMEDPVPS − PMD)"
        book.post(MISSED, span, unit, formula, EINCPVP=missed, PMEDPVPS=mean, PMD=pmd)
