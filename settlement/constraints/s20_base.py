"""Technical constraints of the day-ahead base programme (PDBF): P.O. 14.4 §20.

In phase 1 the operator changes programmes to make the grid secure. In phase 2 it changes others, so that generation
matches demand again. A symbol that starts with DC is a unit's right to collect, and one with OP is its obligation to
pay. PMD is the day-ahead price, and PMED its mean over the month before.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from ...models.messages import say
from ..amounts import ZERO, Exact, total
from ..inputs.rows import UnitKind
from ..ledger.book import Book, grouped
from ..ledger.concepts import DOWN, UP, AssignedEnergy, Concept, CostPart
from ..ledger.formulas import price, quantity
from ..measures.annex2_meters import Meters
from ..periods import HOUR, QUARTER, Span
from ..prices import MarketPrices
from .complex_offers import ComplexOffers
from .redispatch import (
    ALL_UNITS,
    PURCHASE_UNITS,
    SALE_UNITS,
    PostedRedispatch,
    RedispatchEdition,
    SectionChoice,
    can_check_delivery,
    post_redispatches,
    programmed_mwh,
    section_rule,
)
from .start_costs import NOT_MADE_SYMBOLS, NOT_MADE_TITLE, StartCosts


def _whatever_the_offer(section: str) -> dict[str, str]:
    return {"simple": section, "none": section, "exceptional": section}


OF_2023 = RedispatchEdition(
    rules=[
        section_rule(
            "20.1",
            "1_up_simple",
            say("Phase 1 up, simple offer"),
            "DCERPVPVOS = Σ[ERPVPVOS × POPVPVOS]",
            pays_starts=True,
        ),
        section_rule(
            "20.2",
            "1_up_complex",
            say("Phase 1 up, complex offer"),
            "DCERPVPVOC = ERPVPVOC × POPVPVDIA",
            pays_starts=True,
        ),
        section_rule(
            "20.3",
            "1_up_exceptional",
            say("Phase 1 up, no offer"),
            "DCERPVPVMER = ERPVPVMER × 1.15 × PMD",
            if_negative="DCERPVPVMER = ERPVPVMER × 1.15 × PMED",
        ),
        section_rule("20.4", "1_up_purchase", say("Phase 1 up, pumping or export"), "DCERPVP = ERPVP × PMD"),
        section_rule("20.5", "1_down", say("Phase 1 down"), "OPERPVPV = ERPVPV × PMD"),
        section_rule("20.8", "2_up_simple", say("Phase 2 up, simple offer"), "DCERECOOS = Σ[ERECOOS × POECOS]"),
        section_rule(
            "20.9",
            "2_up_purchase",
            say("Phase 2 up, purchase with no offer"),
            "DCERECOS = ERECOS × 0.85 × PMD",
            if_negative="OPERECOS = ERECOS × 1.15 × PMD",
        ),
        section_rule(
            "20.10",
            "2_up_sale",
            say("Phase 2 up, sale with no offer"),
            "DCERECOSOS = ERECOSOS × 0.85 × PMD",
            if_negative="OPERECOSOS = ERECOSOS × 1.15 × PMD",
        ),
        section_rule(
            "20.11",
            "2_up_exceptional",
            say("Phase 2 up, exceptional"),
            "DCERECOMERS = ERECOMERS × 1.15 × PMD",
            if_negative="DCERECOMERS = ERECOMERS × 1.15 × PMED",
        ),
        section_rule("20.12", "2_down_simple", say("Phase 2 down, simple offer"), "OPERECOOSB = Σ[ERECOOSB × POECOB]"),
        section_rule(
            "20.13",
            "2_down_sale",
            say("Phase 2 down, sale with no offer"),
            "OPERECOSOB = ERECOSOB × 1.15 × PMD",
            if_negative="DCERECOSOB = ERECOSOB × 0.85 × PMD",
        ),
        section_rule(
            "20.14",
            "2_down_exceptional",
            say("Phase 2 down, exceptional"),
            "OPERECOMERB = ERECOMERB × 0.85 × PMD",
            if_negative="DCERECOMERB = ERECOMERB × 1.15 × PMD",
        ),
    ],
    choices=[
        SectionChoice(
            "1", UP, SALE_UNITS, {"simple": "20.1", "complex": "20.2", "none": "20.3", "exceptional": "20.3"}
        ),
        SectionChoice("1", UP, {UnitKind.PUMPING, UnitKind.EXPORT}, _whatever_the_offer("20.4")),
        SectionChoice("1", DOWN, SALE_UNITS, _whatever_the_offer("20.5")),
        SectionChoice("2", UP, SALE_UNITS, {"simple": "20.8", "none": "20.10", "exceptional": "20.11"}),
        SectionChoice("2", UP, PURCHASE_UNITS, {"simple": "20.8", "none": "20.9", "exceptional": "20.11"}),
        SectionChoice("2", DOWN, SALE_UNITS, {"simple": "20.12", "none": "20.13", "exceptional": "20.14"}),
        SectionChoice("2", DOWN, PURCHASE_UNITS, {"simple": "20.12", "exceptional": "20.14"}),
    ],
)
OF_2024 = RedispatchEdition(
    rules=[
        section_rule(
            "20.1", "1_up_simple", say("Phase 1 up, with an offer"), "DCERPVPV = Σ[ERPVPV × POPVPV]", pays_starts=True
        ),
        OF_2023.carried_over("20.3", now="20.2"),
        section_rule("20.3", "1_up_purchase", say("Phase 1 up, purchase"), "DCERPVPC = ERPVPC × PMD"),
        section_rule("20.4", "1_down", say("Phase 1 down"), "OPERPVPV = ERPVPB × PMD"),
        section_rule("20.5", "1_down_purchase", say("Phase 1 down, purchase"), "OPERPVPV = Σ[ERPVPB × POPVPB]"),
        section_rule("20.9", "2_up_simple", say("Phase 2 up, with an offer"), "DCERECOOSS = Σ[ERECOOSS × POECOS]"),
        section_rule(
            "20.10",
            "2_up_none",
            say("Phase 2 up, no offer"),
            "DCERECOS = ERECOS × 0.85 × PMD",
            if_negative="OPERECOS = ERECOS × 1.15 × PMD",
        ),
        OF_2023.carried_over("20.11"),
        OF_2023.carried_over("20.12"),
        section_rule(
            "20.13",
            "2_down_none",
            say("Phase 2 down, no offer"),
            "OPERECOSOB = ERECOSOB × 1.15 × PMD",
            if_negative="DCERECOSOB = ERECOSOB × 0.85 × PMD",
        ),
        OF_2023.carried_over("20.14"),
    ],
    choices=[
        SectionChoice("1", UP, SALE_UNITS, {"simple": "20.1", "none": "20.2", "exceptional": "20.2"}),
        SectionChoice("1", UP, PURCHASE_UNITS, _whatever_the_offer("20.3")),
        SectionChoice("1", DOWN, SALE_UNITS, _whatever_the_offer("20.4")),
        SectionChoice("1", DOWN, PURCHASE_UNITS, {"simple": "20.5"}),
        SectionChoice("2", UP, ALL_UNITS, {"simple": "20.9", "none": "20.10", "exceptional": "20.11"}),
        SectionChoice("2", DOWN, ALL_UNITS, {"simple": "20.12", "none": "20.13", "exceptional": "20.14"}),
    ],
    charging_storage_buys=True,
)

START_NOT_MADE = Concept("constraint_start_not_made", "20.1.1", NOT_MADE_TITLE, CostPart.CONSTRAINTS, measure="")
NOT_DELIVERED = Concept("constraint_non_delivery", "20.6", say("Phase 1 energy not delivered"), CostPart.CONSTRAINTS)
NOT_REDUCED = Concept("constraint_non_delivery_down", "20.7", say("Phase 1 energy not reduced"), CostPart.CONSTRAINTS)

DAY_AHEAD_BY_QUARTERS_FROM = date(2025, 10, 1)


def of_2023(book: Book, prices: MarketPrices, meters: Meters) -> list[PostedRedispatch]:
    """Enter each unit's right or obligation for both phases under §20 of 2023, and return the entries.

    Phase 2 goes first, since a unit's income from it lowers the price of its complex offer in phase 1.
    """
    offers = ComplexOffers(book, prices, meters)
    phase_2 = post_redispatches(book, prices, OF_2023, "2", offers.turbine_starts)
    phase_2_by_day = grouped(phase_2, lambda posting: (posting.entry.party, posting.entry.span.day))

    @cache
    def complex_offer_price(unit: str, day: date) -> Exact:
        phase_2_income = sum((posting.entry.amount for posting in phase_2_by_day.get((unit, day), ())), ZERO)
        return offers.phase_1_price(unit, day, phase_2_income)

    return phase_2 + post_redispatches(book, prices, OF_2023, "1", offers.turbine_starts, complex_offer_price)


def of_2024(
    book: Book, prices: MarketPrices, meters: Meters, *, needs_idle_hour: bool = True
) -> list[PostedRedispatch]:
    """Enter each unit's right or obligation for both phases under §20 of 2024 or of 2025, and return the entries.

    Starts are paid with the energy of §20.1, and are taken back if they were not made (§20.1.1). With
    `needs_idle_hour`, as in 2024, the measures show a start only after a whole idle hour. In 2025 an idle quarter is
    enough.
    """
    starts = StartCosts(book, "1", needs_idle_hour=needs_idle_hour)
    posted = post_redispatches(book, prices, OF_2024, "2", starts.paid_with_energy)
    posted += post_redispatches(book, prices, OF_2024, "1", starts.paid_with_energy)
    starts.check_all_paid(posted, "20.1")
    starts.take_back_those_not_made(meters, START_NOT_MADE, NOT_MADE_SYMBOLS)
    return posted


def non_delivery_of_2023(book: Book, prices: MarketPrices, meters: Meters, posted: Sequence[PostedRedispatch]) -> None:
    """Take back the margin over the day-ahead price on upward phase 1 energy that was not delivered (§20.6 of 2023).

    A unit that was paid less than the day-ahead price is credited. §20.4 pays that very price, so it is not checked.
    """
    for delivery in _deliveries(book, meters, posted, ("20.1", "20.2", "20.3"), "§20.6", by_quarters_from=date.min):
        lacking_mwh = _not_delivered(delivery, "EINCPVP")
        if not lacking_mwh:
            continue
        day_ahead_price = prices.pmd(delivery.span, "§20.6")
        symbol = "DCEINCPVP" if day_ahead_price > delivery.mean_price else "OPEINCPVP"
        book.post(
            NOT_DELIVERED,
            delivery.span,
            delivery.unit,
            f"{symbol} = EINCPVP × (PMEDPVPS − PMD)",
            EINCPVP=lacking_mwh,
            PMEDPVPS=delivery.mean_price,
            PMD=day_ahead_price,
        )


def non_delivery_of_2024(book: Book, prices: MarketPrices, meters: Meters, posted: Sequence[PostedRedispatch]) -> None:
    """Charge sale units for phase 1 that they did not keep, under the texts of 2024 and of 2025.

    On upward energy that it did not deliver, a unit pays back its margin over the day-ahead price, and is never
    credited (§20.6). On energy that it failed to reduce, it pays a fifth of the size of that price (§20.7).
    """
    for delivery in _deliveries(book, meters, posted, ("20.1", "20.2"), "§20.6"):
        lacking_mwh = _not_delivered(delivery, "EINCSPVP")
        if not lacking_mwh:
            continue
        day_ahead_price = prices.pmd(delivery.span, "§20.6")
        if delivery.mean_price > day_ahead_price:
            book.post(
                NOT_DELIVERED,
                delivery.span,
                delivery.unit,
                "OPEINCSPVP = EINCSPVP × (PMEDPVPS − PMD)",
                EINCSPVP=lacking_mwh,
                PMEDPVPS=delivery.mean_price,
                PMD=day_ahead_price,
            )
    for delivery in _deliveries(book, meters, posted, ("20.4",), "§20.7"):
        if excess_mwh := _not_reduced(delivery):
            formula = "OPEINCBPVP = EINCBPVP × 0.2 × abs(PMD)"
            day_ahead_price = prices.pmd(delivery.span, "§20.7")
            book.post(NOT_REDUCED, delivery.span, delivery.unit, formula, EINCBPVP=excess_mwh, PMD=day_ahead_price)


class _Phase1Delivery(NamedTuple):
    """A unit's phase 1 in one period, and the energies in MWh that it is checked against."""

    unit: str
    span: Span
    redispatched: Decimal
    """ERPVP, or ERPVPB if it is downward."""
    mean_price: Exact
    """PMEDPVPS: the mean price of that energy, without the starts that are paid apart."""
    base_programme: Decimal
    """PDBF."""
    final_programme: Decimal
    """PHFC."""
    measured: Decimal
    """MBC."""
    real_time: Decimal
    """RTR: the redispatch in real time."""
    assigned_later: Decimal
    """TG: that redispatch, with the RR and tertiary energy."""

    @property
    def after_phase_1(self) -> Decimal:
        """PVP: the base programme with its phase 1."""
        return self.base_programme + self.redispatched

    @property
    def last_programme(self) -> Decimal:
        """PHFC + TG: the final programme with what was assigned after it."""
        return self.final_programme + self.assigned_later


def _deliveries(
    book: Book,
    meters: Meters,
    posted: Iterable[PostedRedispatch],
    sections: Collection[str],
    article: str,
    by_quarters_from: date = DAY_AHEAD_BY_QUARTERS_FROM,
) -> Iterator[_Phase1Delivery]:
    """Yield what each unit did under these sections, in each period of the day-ahead market that can be checked."""
    to_check = [posting for posting in posted if posting.entry.concept.section in sections and posting.entry.quantity]
    if not (to_check and can_check_delivery(book, article)):
        return
    hours_by_quarters = _hours_traded_by_quarters(book, by_quarters_from)

    def unit_and_period(posting: PostedRedispatch) -> tuple[str, Span]:
        span = posting.entry.span
        return posting.entry.party, span if span.hour in hours_by_quarters else span.hour

    for (unit, span), postings in grouped(to_check, unit_and_period).items():
        if span.length == HOUR and span in hours_by_quarters:
            message = say("has constraints by the hour, so its quarters are not checked one by one")
            book.warn("checked_by_the_hour", message, article, unit, span)
        if not meters.can_verify([unit], span, article):
            continue
        mwh = sum((posting.entry.quantity for posting in postings), ZERO)
        amount = total(posting.energy_amount for posting in postings)
        real_time = meters.assigned.energy(unit, span, AssignedEnergy.REAL_TIME)
        yield _Phase1Delivery(
            unit,
            span,
            redispatched=mwh,
            mean_price=price("PMEDPVPS = IMPORTE / ERPVP", IMPORTE=amount, ERPVP=mwh),
            base_programme=programmed_mwh(book, "PDBF", unit, span, article),
            final_programme=programmed_mwh(book, "PHFC", unit, span, article),
            measured=meters.mbc(unit, span, article),
            real_time=real_time,
            assigned_later=real_time + meters.assigned.energy(unit, span, AssignedEnergy.RR, AssignedEnergy.TERTIARY),
        )


def _hours_traded_by_quarters(book: Book, by_quarters_from: date) -> set[Span]:
    """The hours whose day-ahead prices are given by the quarter (§20.6).

    Before `by_quarters_from`, four equal prices are taken as the one price of an hourly market.
    """
    quarter_prices = [row for row in book.given.day_ahead if row.span.length == QUARTER]
    hours = set()
    for hour, rows in grouped(quarter_prices, lambda row: row.span.hour).items():
        has_four_equal_prices = len(rows) >= len(hour.quarters) and len({row.price for row in rows}) == 1
        if hour.day >= by_quarters_from or not has_four_equal_prices:
            hours.add(hour)
    return hours


def _not_delivered(delivery: _Phase1Delivery, symbol: str) -> Decimal:
    """The upward energy that was not delivered, as negative MWh. What real time cut counts as delivered (§20.6)."""
    delivered = delivery.measured
    if delivery.real_time < 0 and delivery.after_phase_1 > delivery.last_programme:
        delivered = quantity(
            "MEDRTR = max(PDBF, MBC) + min(PVP − (PHFC + TG), −RTR)",
            PDBF=delivery.base_programme,
            MBC=delivery.measured,
            PVP=delivery.after_phase_1,
            PHFC=delivery.final_programme,
            TG=delivery.assigned_later,
            RTR=delivery.real_time,
        )
    formula = f"{symbol} = max(−ERPVP, min(0, MEDRTR − PVP))"
    return quantity(formula, ERPVP=delivery.redispatched, MEDRTR=delivered, PVP=delivery.after_phase_1)


def _not_reduced(delivery: _Phase1Delivery) -> Decimal:
    """The energy that the unit failed to reduce, as negative MWh. What real time raised does not count (§20.7)."""
    produced = delivery.measured
    if delivery.real_time > 0 and delivery.after_phase_1 < delivery.last_programme:
        produced = quantity(
            "MEDRTRB = MBC + min(PVP − (PHFC + TG), −RTR)",
            MBC=delivery.measured,
            PVP=delivery.after_phase_1,
            PHFC=delivery.final_programme,
            TG=delivery.assigned_later,
            RTR=delivery.real_time,
        )
    formula = "EINCBPVP = max(ERPVPB, min(0, PVP − MEDRTRB))"
    return quantity(formula, ERPVPB=delivery.redispatched, PVP=delivery.after_phase_1, MEDRTRB=produced)
