"""SRAD's energy: P.O. 14.4 §9."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from ...models.messages import say
from ..amounts import ZERO, Exact
from ..ledger.book import Book
from ..ledger.concepts import UP, Concept, Cost, Product
from ..ledger.formulas import price, quantity
from ..measures.annex2_meters import Meters
from ..periods import Span, quarter_at
from ..prices import Prices
from ..services.po75_operation import Activation, Service, clock

ENERGY = Concept("srad_energy", "9.1", say("SRAD energy"), Cost.ENERGY_BALANCE, Product.SRAD)
NON_DELIVERY = Concept("srad_non_delivery", "9.2", say("SRAD energy not delivered"), Cost.SRAD_NON_DELIVERY)


def settle(
    book: Book, prices: Prices, service: Service, activations: Sequence[Activation]
) -> dict[tuple[str, Span], Fraction]:
    """§9.1. The programme caps the power that can be activated (§18.2): gives what it kept back, by unit and hour."""
    if not book.given.srad_orders:
        book.leave_out("srad_orders", say("SRAD energy: it needs srad_orders"), "§9")
    unactivated: defaultdict[tuple[str, Span], Fraction] = defaultdict(Fraction)
    for activation in activations:
        for quarter, minutes in activation.minutes():
            if book.terms.settles(quarter):
                erads, short_mw = _erads(book, service, activation, quarter, minutes)
                unactivated[activation.unit, quarter.hour] += Fraction(short_mw * minutes) / 60
                pmrads = _pmrads(prices, quarter)
                book.post(ENERGY, quarter, activation.unit, "DCRAD = ERADS × PMRADS", ERADS=erads, PMRADS=pmrads)
            elif book.terms.settles(quarter_at(activation.start)):
                message = say(
                    "is activated until {time}; the rest belongs to the next day's settlement",
                    time=clock(activation.end),
                )
                book.warn("activation_continues", message, "P.O. 7.5 §4", activation.unit)
    return unactivated


def _erads(
    book: Book, service: Service, activation: Activation, quarter: Span, minutes: int
) -> tuple[Decimal, Decimal]:
    unit, programme = activation.unit, book.given.programmes.phfc
    if not programme:
        book.leave_out("srad_programme", say("SRAD's insufficient programme: it needs programmes"), "§18.2")
    if not programme or service.units[unit].registered is False:
        return quantity("ERADS = BANRAD × MINUTOS / 60", BANRAD=activation.mw, MINUTOS=minutes), ZERO
    if not programme.covers(unit, quarter):
        return book.missing("programmes", f"the programme of {unit}", quarter, "§18.2"), ZERO
    phfc, formula = programme.planned(unit, quarter), "ERADS = min(BANRAD, 4 × abs(PHFC)) × MINUTOS / 60"
    return quantity(formula, BANRAD=activation.mw, PHFC=phfc, MINUTOS=minutes), max(ZERO, activation.mw - 4 * abs(phfc))


def _pmrads(prices: Prices, quarter: Span) -> Exact:
    listed = prices.tertiary_extreme(quarter, UP), prices.hourly_tertiary.get((quarter.hour, UP))
    if known := [one for one in listed if one is not None]:
        return max(known)
    return price("PMRADS = 1.15 × PMEDIO", PMEDIO=prices.tertiary_mean(quarter, UP, "§9.1"))


def non_delivery(
    book: Book, prices: Prices, meters: Meters, service: Service, activations: Sequence[Activation]
) -> dict[str, set[date]]:
    """§9.2. Gives the days on which each unit failed. An unregistered one delivers nothing (P.O. 7.5 §7.6)."""
    given, failed = book.given, dict[str, set[date]]()
    for activation in activations:
        unit = activation.unit
        for quarter, _ in activation.minutes():
            if not (book.terms.settles(quarter) and (erads := meters.assigned.energy(unit, quarter, Product.SRAD))):
                continue
            if service.units[unit].registered is False:
                missed = quantity("ENEINRAD = −ERADS", ERADS=erads)
            elif given.measured and given.programmes.phfc:
                if not meters.can_verify([unit], quarter, "§9.2"):
                    continue
                missed = quantity(
                    "ENEINRAD = max(−ERADS, min(0, MBC − PHFC − ERADS))",
                    ERADS=erads,
                    MBC=meters.mbc(unit, quarter, "§9.2"),
                    PHFC=meters.programme(unit, quarter, "§9.2"),
                )
            else:
                message = say("SRAD energy not delivered: it needs programmes, and measures or telemetry")
                book.leave_out("srad_non_delivery", message, "§9.2")
                continue
            formula = "OPENERAD = ENEINRAD × PMRADS × 2"
            book.post(NON_DELIVERY, quarter, unit, formula, ENEINRAD=missed, PMRADS=_pmrads(prices, quarter))
            if missed:
                failed.setdefault(unit, set()).add(activation.day)
    return failed
