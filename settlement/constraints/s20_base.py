"""Technical constraints of the base programme, in both phases: P.O. 14.4 §20."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from ...models.messages import say
from ..amounts import ZERO, Exact, total
from ..ledger.book import Book, grouped
from ..ledger.concepts import DOWN, UP, Concept, Cost, Product
from ..ledger.formulas import SYMBOL, price, quantity
from ..measures.annex2_meters import Meters
from ..periods import HOUR, QUARTER, Span
from ..prices import Prices
from .complex_offers import ComplexOffers
from .redispatch import Posted, Text, by_section, can_verify, planned, redispatch, rule
from .start_costs import NOT_MADE, TITLE, StartCosts

# fmt: off
OF_2023 = Text(by_section(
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
OF_2024 = Text(by_section(
    rule("1_up_simple", "20.1", say("Phase 1 up, with an offer"), "DCERPVPV = Σ[ERPVPV × POPVPV]", starts=True),
    rule("1_up_purchase", "20.3", say("Phase 1 up, purchase"), "DCERPVPC = ERPVPC × PMD"),
    rule("1_down", "20.4", say("Phase 1 down"), "OPERPVPV = ERPVPB × PMD"),
    rule("1_down_purchase", "20.5", say("Phase 1 down, purchase"), "OPERPVPV = Σ[ERPVPB × POPVPB]"),
    rule("2_up_simple", "20.9", say("Phase 2 up, with an offer"), "DCERECOOSS = Σ[ERECOOSS × POECOS]"),
    rule("2_up_none", "20.10", say("Phase 2 up, no offer"),
         "DCERECOS = ERECOS × 0.85 × PMD", "OPERECOS = ERECOS × 1.15 × PMD"),
    rule("2_down_none", "20.13", say("Phase 2 down, no offer"),
         "OPERECOSOB = ERECOSOB × 1.15 × PMD", "DCERECOSOB = ERECOSOB × 0.85 × PMD"),
    *OF_2023.kept({"20.3": "20.2", "20.11": "20.11", "20.12": "20.12", "20.14": "20.14"}),
), {
    ("1", UP, "sale"): {"simple": "20.1", "none": "20.2", "exceptional": "20.2"},
    ("1", UP, "purchase"): dict.fromkeys(("simple", "none", "exceptional"), "20.3"),
    ("1", DOWN, "sale"): dict.fromkeys(("simple", "none", "exceptional"), "20.4"),
    ("1", DOWN, "purchase"): {"simple": "20.5"},
    ("2", UP, "any"): {"simple": "20.9", "none": "20.10", "exceptional": "20.11"},
    ("2", DOWN, "any"): {"simple": "20.12", "none": "20.13", "exceptional": "20.14"},
}, storage_buys=True)
# fmt: on
DAY_AHEAD_BY_QUARTERS = date(2025, 10, 1)
NOT_STARTED = Concept("constraint_start_not_made", "20.1.1", TITLE, Cost.CONSTRAINTS, measure="")
NOT_REDUCED = Concept("constraint_non_delivery_down", "20.7", say("Phase 1 energy not reduced"), Cost.CONSTRAINTS)
MISSED = Concept("constraint_non_delivery", "20.6", say("Phase 1 energy not delivered"), Cost.CONSTRAINTS)


def of_2023(book: Book, prices: Prices, meters: Meters) -> list[Posted]:
    """Phase 2 goes first, since its income lowers the price of a complex offer."""
    offers = ComplexOffers(book, prices, meters)
    second = redispatch(book, prices, OF_2023, "2", offers.turbine_starts)
    entries = grouped((one.entry for one in second), lambda entry: (entry.party, entry.span.day))

    def day_price(unit: str, day: date) -> Exact:
        return offers.phase_1(unit, day, sum((entry.amount for entry in entries.get((unit, day), ())), ZERO))

    return second + redispatch(book, prices, OF_2023, "1", offers.turbine_starts, cache(day_price))


def of_2024(book: Book, prices: Prices, meters: Meters, *, idle_hour: bool = True) -> list[Posted]:
    starts = StartCosts(book, "1", by_hour=idle_hour)
    posted = redispatch(book, prices, OF_2024, "2", starts.paid_with) + redispatch(
        book, prices, OF_2024, "1", starts.paid_with
    )
    starts.check_paid(posted, "20.1")
    starts.revise(meters, NOT_STARTED, NOT_MADE)
    return posted


class _Checked(NamedTuple):
    """A unit's phase 1 in one period. PVP is the base programme with it."""

    unit: str
    span: Span
    mwh: Decimal
    mean: Exact
    terms: Mapping[str, Decimal]

    def only(self, formula: str) -> dict[str, Decimal]:
        return {name: self.terms[name] for name in SYMBOL.findall(formula)[1:]}


def _checked(
    book: Book,
    meters: Meters,
    posted: Iterable[Posted],
    sections: Collection[str],
    article: str,
    since: date = DAY_AHEAD_BY_QUARTERS,
) -> Iterator[_Checked]:
    """By the hour while the day-ahead market is hourly, as four equal prices show before `since` (§20.6)."""
    by_quarter = grouped((row for row in book.given.day_ahead if row.span.length == QUARTER), lambda row: row.span.hour)
    quartered = {
        hour
        for hour, own in by_quarter.items()
        if hour.day >= since or len(own) < HOUR or len({row.price for row in own}) > 1
    }
    chosen = [one for one in posted if one.entry.concept.section in sections and one.entry.quantity]
    periods = grouped(
        chosen, lambda one: (one.entry.party, span if (span := one.entry.span).hour in quartered else span.hour)
    )
    for (unit, span), own in periods.items() if chosen and can_verify(book, article) else ():
        if span.length == HOUR and span in quartered:
            message = say("has constraints by the hour, so its quarters are not checked one by one")
            book.warn("checked_by_the_hour", message, article, unit, span)
        if meters.can_verify([unit], span, article):
            mwh, value = sum((one.entry.quantity for one in own), ZERO), total(one.for_energy for one in own)
            pdbf, phfc = (planned(book, name, unit, span, article) for name in ("pdbf", "phfc"))
            rtr = meters.assigned.energy(unit, span, Product.REAL_TIME)
            tg = rtr + meters.assigned.energy(unit, span, Product.RR, Product.TERTIARY)
            terms = {
                "PDBF": pdbf,
                "PHFC": phfc,
                "PVP": pdbf + mwh,
                "MBC": meters.mbc(unit, span, article),
                "RTR": rtr,
                "TG": tg,
            }
            yield _Checked(unit, span, mwh, price("PMEDPVPS = IMPORTE / ERPVP", IMPORTE=value, ERPVP=mwh), terms)


def _missed_up(one: _Checked, symbol: str) -> Decimal:
    terms, formula = one.terms, "MEDRTR = max(PDBF, MBC) + min(PVP − (PHFC + TG), −RTR)"
    cut = terms["RTR"] < 0 and terms["PVP"] > terms["PHFC"] + terms["TG"]
    medrtr = quantity(formula, **one.only(formula)) if cut else terms["MBC"]
    return quantity(f"{symbol} = max(−ERPVP, min(0, MEDRTR − PVP))", ERPVP=one.mwh, MEDRTR=medrtr, PVP=terms["PVP"])


def non_delivery_of_2023(book: Book, prices: Prices, meters: Meters, posted: Sequence[Posted]) -> None:
    """§20.6. §20.4 pays the day-ahead price, so it has no margin to give back."""
    for one in _checked(book, meters, posted, ("20.1", "20.2", "20.3"), "§20.6", date.min):
        if missed := _missed_up(one, "EINCPVP"):
            pmd = prices.pmd(one.span, "§20.6")
            formula = f"{'DC' if pmd > one.mean else 'OP'}EINCPVP = EINCPVP × (PMEDPVPS − PMD)"
            book.post(MISSED, one.span, one.unit, formula, EINCPVP=missed, PMEDPVPS=one.mean, PMD=pmd)


def non_delivery_of_2024(book: Book, prices: Prices, meters: Meters, posted: Sequence[Posted]) -> None:
    """§20.6, which no longer credits a unit, and §20.7."""
    for one in _checked(book, meters, posted, ("20.1", "20.2"), "§20.6"):
        if (missed := _missed_up(one, "EINCSPVP")) and one.mean > (pmd := prices.pmd(one.span, "§20.6")):
            formula = "OPEINCSPVP = EINCSPVP × (PMEDPVPS − PMD)"
            book.post(MISSED, one.span, one.unit, formula, EINCSPVP=missed, PMEDPVPS=one.mean, PMD=pmd)
    for one in _checked(book, meters, posted, ("20.4",), "§20.7"):
        terms, formula = one.terms, "MEDRTRB = MBC + min(PVP − (PHFC + TG), −RTR)"
        raised = terms["RTR"] > 0 and terms["PVP"] < terms["PHFC"] + terms["TG"]
        medrtrb = quantity(formula, **one.only(formula)) if raised else terms["MBC"]
        if missed := quantity(
            "EINCBPVP = max(ERPVPB, min(0, PVP − MEDRTRB))", ERPVPB=one.mwh, PVP=terms["PVP"], MEDRTRB=medrtrb
        ):
            formula = "OPEINCBPVP = EINCBPVP × 0.2 × abs(PMD)"
            book.post(NOT_REDUCED, one.span, one.unit, formula, EINCBPVP=missed, PMD=prices.pmd(one.span, "§20.7"))
