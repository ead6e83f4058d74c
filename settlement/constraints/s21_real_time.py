"""Technical constraints that the operator solves in real time, after the final programme: P.O. 14.4 §21.

A symbol that starts with DC is a unit's right to collect, and one with OP is its obligation to pay. PMD is the
day-ahead price, and PMED its mean over the month before.
"""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import cache

from ...models.messages import say
from ..amounts import ZERO, Exact, total
from ..imbalances.s14_prices import ImbalancePrices
from ..inputs.rows import CONSUMING, UnitKind
from ..ledger.book import Book, grouped
from ..ledger.concepts import DOWN, UP, AssignedEnergy, Concept, CostPart, Entry
from ..ledger.formulas import in_cents, price, quantity
from ..measures.annex2_meters import Meters
from ..periods import Span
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
    section_rule,
)
from .start_costs import NOT_MADE_SYMBOLS, NOT_MADE_TITLE, StartCosts

OF_2023 = RedispatchEdition(
    rules=[
        section_rule(
            "21.1", "up_simple", say("Real time up, simple offer"), "DCERTROS = Σ[ERTROSS × POSS]", pays_starts=True
        ),
        section_rule(
            "21.2", "up_complex", say("Real time up, complex offer"), "DCRTROC = ERTROCS × POCP", pays_starts=True
        ),
        section_rule(
            "21.3",
            "up_exceptional",
            say("Real time up, no offer"),
            "DCERTRMER = ERTRMERS × 1.15 × PMD",
            if_negative="DCERTRMER = ERTRMERS × 1.15 × PMED",
        ),
        section_rule("21.5", "down_simple", say("Real time down, simple offer"), "OPERTROS = Σ[ERTROSB × POSB]"),
        section_rule(
            "21.6",
            "down_exceptional",
            say("Real time down, no offer"),
            "OPERTRMER = ERTRMERB × 0.85 × PMD",
            if_negative="DCERTRMER = ERTRMERB × 1.15 × PMD",
        ),
    ],
    choices=[
        SectionChoice(
            "real_time", UP, ALL_UNITS, {"simple": "21.1", "complex": "21.2", "none": "21.3", "exceptional": "21.3"}
        ),
        SectionChoice("real_time", DOWN, ALL_UNITS, {"simple": "21.5", "none": "21.6", "exceptional": "21.6"}),
    ],
)
OF_2024 = RedispatchEdition(
    rules=[
        section_rule(
            "21.1", "up_simple", say("Real time up, with an offer"), "DCERTRS = Σ[ERTRS × PO]", pays_starts=True
        ),
        OF_2023.carried_over("21.3", now="21.2"),
        section_rule("21.3", "up_purchase", say("Real time up, purchase"), "DCERTRS = Σ[ERTRS × POS]"),
        section_rule("21.4", "down_simple", say("Real time down, with an offer"), "OPERTRS = Σ[ERTRB × POB]"),
        OF_2023.carried_over("21.6", now="21.5"),
        section_rule("21.6", "down_purchase", say("Real time down, purchase"), "OPERTRB = Σ[ERTRB × POB]"),
        section_rule(
            "21.7",
            "down_pumping",
            say("Real time down, pumping with no offer"),
            "OPERTRMER = ERTRSOB × 0.85 × PMD",
            if_negative="DCERTRMER = ERTRSOB × 1.15 × PMD",
        ),
    ],
    choices=[
        SectionChoice("real_time", UP, SALE_UNITS, {"simple": "21.1", "none": "21.2", "exceptional": "21.2"}),
        SectionChoice("real_time", UP, PURCHASE_UNITS, {"simple": "21.3"}),
        SectionChoice("real_time", DOWN, SALE_UNITS, {"simple": "21.4", "none": "21.5", "exceptional": "21.5"}),
        SectionChoice("real_time", DOWN, {UnitKind.PUMPING}, {"simple": "21.6", "none": "21.7", "exceptional": "21.7"}),
        SectionChoice("real_time", DOWN, PURCHASE_UNITS, {"simple": "21.6"}),
    ],
    charging_storage_buys=True,
)

NOT_DELIVERED_OF_2023 = Concept(
    "real_time_non_delivery", "21.4", say("Real-time energy not delivered"), CostPart.REAL_TIME
)
PUMPED_OF_2023 = Concept("real_time_pumping", "21.7", say("Energy pumped in real time"), CostPart.REAL_TIME)
START_NOT_MADE = Concept("real_time_start_not_made", "21.1.1", NOT_MADE_TITLE, CostPart.REAL_TIME, measure="")
NOT_DELIVERED = NOT_DELIVERED_OF_2023._replace(section="21.8")
NOT_REDUCED = Concept("real_time_non_delivery_down", "21.9", say("Real-time energy not reduced"), CostPart.REAL_TIME)


def of_2023(book: Book, prices: MarketPrices, meters: Meters) -> list[PostedRedispatch]:
    """Enter each unit's right or obligation for its real-time redispatch under §21 of 2023, and return the entries.

    A pumping unit also pays 0.7 times the day-ahead price for what it was ordered to pump (§21.7). That section has no
    formula for a negative price, so nothing is owed then.
    """
    offers = ComplexOffers(book, prices, meters)
    posted = post_redispatches(book, prices, OF_2023, "real_time", offers.turbine_starts, cache(offers.real_time_price))
    for (unit, span), postings in _by_unit_and_period(posted).items():
        if book.given.unit_named(unit).kind is not UnitKind.PUMPING:
            continue
        day_ahead_price = prices.pmd(span, "§21.7")
        if day_ahead_price >= 0:
            pumped_mwh = sum((min(ZERO, posting.entry.quantity) for posting in postings), ZERO)
            book.post(PUMPED_OF_2023, span, unit, "OPERTRB = 0.7 × ERTRB × PMD", ERTRB=pumped_mwh, PMD=day_ahead_price)
    return posted


def of_2024(book: Book, prices: MarketPrices, meters: Meters) -> list[PostedRedispatch]:
    """Enter each unit's right or obligation for its real-time redispatch under §21 of 2024 or of 2025, and return them.

    Starts are paid with the energy of §21.1, and are taken back if they were not made (§21.1.1).
    """
    starts = StartCosts(book, "real_time")
    posted = post_redispatches(book, prices, OF_2024, "real_time", starts.paid_with_energy)
    starts.check_all_paid(posted, "21.1")
    starts.take_back_those_not_made(meters, START_NOT_MADE, NOT_MADE_SYMBOLS)
    return posted


def non_delivery_of_2023(book: Book, prices: MarketPrices, meters: Meters, posted: Sequence[PostedRedispatch]) -> None:
    """Take back the margin over the day-ahead price on upward energy that a unit did not deliver (§21.4 of 2023)."""
    _charge_not_delivered(book, prices, meters, posted, NOT_DELIVERED_OF_2023, "ERTROCS")


def non_delivery_of_2024(book: Book, prices: MarketPrices, meters: Meters, posted: Sequence[PostedRedispatch]) -> None:
    """Take back the margin on energy that a unit did not deliver (§21.8) or reduce (§21.9), in 2024 and in 2025."""
    _charge_not_delivered(book, prices, meters, posted, NOT_DELIVERED, "ERTRS")
    _charge_not_reduced(book, prices, meters, posted)


def overcost_of_2023(book: Book, prices: MarketPrices, _: ImbalancePrices, posted: Sequence[PostedRedispatch]) -> None:
    """Leave only the overcost as the cost of real-time constraints (§21.8 and §16 of 2023). No party's money moves.

    The energy's value at the day-ahead price counts in the energy balance instead.
    """
    for entry in _entries_for_spain(posted):
        value = in_cents("IMPORTE = ERTR × PMD", ERTR=entry.quantity, PMD=prices.pmd(entry.span, "§21.8"))
        book.move_cost(entry.span, value, CostPart.REAL_TIME, CostPart.ENERGY_BALANCE)


def overcost_of_2024(
    book: Book, prices: MarketPrices, imbalances: ImbalancePrices, posted: Sequence[PostedRedispatch]
) -> None:
    """Leave only the overcost as the cost of real-time constraints (§21.10 of 2024 and 2025). No party's money moves.

    The energy's value at an imbalance price counts in the energy balance instead. This matters only when the whole
    system's costs are worked out.
    """
    if not book.settings.whole_system:
        return
    for entry in _entries_for_spain(posted):
        energy_price = _price_in_energy_balance(prices, imbalances, entry)
        value = in_cents("IMPORTE = ERTR × PRECIO", ERTR=entry.quantity, PRECIO=energy_price)
        book.move_cost(entry.span, value, CostPart.REAL_TIME, CostPart.ENERGY_BALANCE)


def _entries_for_spain(posted: Iterable[PostedRedispatch]) -> list[Entry]:
    """The entries other than those for a neighbouring system's security, which that system pays (§22)."""
    return [posting.entry for posting in posted if not posting.border]


def _price_in_energy_balance(prices: MarketPrices, imbalances: ImbalancePrices, entry: Entry) -> Exact:
    """The price at which §21.10 values a redispatch.

    With no balancing energy in the period (§14.2 d), it is the day-ahead price. A redispatch that goes the way the
    system needs takes the price of the opposite imbalance, and any other that of an imbalance in its direction.
    """
    period = imbalances.in_period(entry.span)
    if period.rule == "14.2 d":
        return prices.pmd(entry.span, "§21.10")
    helps_the_system = entry.quantity * (period.system_mwh or ZERO) < 0
    _, imbalance_price = imbalances.symbol_and_price(
        entry.span, -entry.quantity if helps_the_system else entry.quantity
    )
    return imbalance_price


def _by_unit_and_period(posted: Iterable[PostedRedispatch]) -> dict[tuple[str, Span], list[PostedRedispatch]]:
    return grouped(posted, lambda posting: (posting.entry.party, posting.entry.span))


def _charge_not_delivered(
    book: Book,
    prices: MarketPrices,
    meters: Meters,
    posted: Sequence[PostedRedispatch],
    concept: Concept,
    energy_symbol: str,
) -> None:
    """Charge for upward energy that was not delivered, in the periods in which a unit was redispatched only upward.

    The formula follows the section's prose: the redispatch adds to the programme, and a programme to consume has no
    floor at zero. `energy_symbol` is the edition's symbol for the redispatch.
    """
    article = f"§{concept.section}"
    for (unit, span), postings in _by_unit_and_period(posted).items():
        is_upward = [posting.entry.quantity > 0 for posting in postings]
        if not (any(is_upward) and can_check_delivery(book, article)):
            continue
        if not (all(is_upward) and meters.can_verify([unit], span, article)):
            continue
        redispatched = {energy_symbol: sum((posting.entry.quantity for posting in postings), ZERO)}
        terms = _measure_and_programme(meters, unit, span, article)
        consumes = terms["PHFC"] + terms["IT"] < 0 or book.given.unit_named(unit).kind in CONSUMING
        programme = "PHFC + IT + TGB" if consumes else "max(PHFC + IT + TGB, 0)"
        lacking_mwh = quantity(
            f"EINCRTRS = max(−{energy_symbol}, min(0, MBC − ({programme} + {energy_symbol})))",
            TGB=meters.assigned.energy(unit, span, AssignedEnergy.RR, AssignedEnergy.TERTIARY, only=DOWN),
            **terms,
            **redispatched,
        )
        if lacking_mwh:
            amount = total(posting.energy_amount for posting in postings)
            mean_price = price(f"PORP = IMPORTE / {energy_symbol}", IMPORTE=amount, **redispatched)
            formula = "OPEINCLTR = EINCRTRS × (PORP − PMD)"
            book.post(
                concept, span, unit, formula, EINCRTRS=lacking_mwh, PORP=mean_price, PMD=prices.pmd(span, article)
            )


def _charge_not_reduced(book: Book, prices: MarketPrices, meters: Meters, posted: Sequence[PostedRedispatch]) -> None:
    """A sale unit pays the day-ahead price, less the price it bought back at, for energy it did not reduce (§21.9)."""
    downward_sales = [posting for posting in posted if posting.entry.concept.section in ("21.4", "21.5")]
    for (unit, span), postings in _by_unit_and_period(downward_sales).items():
        mwh = sum((posting.entry.quantity for posting in postings), ZERO)
        if not (mwh and can_check_delivery(book, "§21.9") and meters.can_verify([unit], span, "§21.9")):
            continue
        terms = _measure_and_programme(meters, unit, span, "§21.9")
        consumes = terms["PHFC"] + terms["IT"] < 0
        programme = "PHFC + IT + TGS" if consumes else "max(PHFC + IT + TGS, 0)"
        excess_mwh = quantity(
            f"EINCRTRB = min(−ERTRB, max(0, MBC − ({programme} + ERTRB)))",
            TGS=meters.assigned.energy(unit, span, AssignedEnergy.RR, AssignedEnergy.TERTIARY, only=UP),
            **terms,
            ERTRB=mwh,
        )
        if excess_mwh:
            amount = total(posting.energy_amount for posting in postings)
            mean_price = price("POR = IMPORTE / ERTRB", IMPORTE=amount, ERTRB=mwh)
            formula = "OPEINCRTRB = EINCRTRB × (POR − PMD)"
            day_ahead_price = prices.pmd(span, "§21.9")
            book.post(NOT_REDUCED, span, unit, formula, EINCRTRB=excess_mwh, POR=mean_price, PMD=day_ahead_price)


def _measure_and_programme(meters: Meters, unit: str, span: Span, article: str) -> dict[str, Decimal]:
    """A unit's measure (MBC), its final programme (PHFC), and the changes to it between balance parties (IT)."""
    return {
        "MBC": meters.mbc(unit, span, article),
        "PHFC": meters.programme(unit, span, article),
        "IT": meters.given.programmes.it.planned(unit, span),
    }
