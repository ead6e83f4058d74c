"""The energy of the active demand response service (SRAD): P.O. 14.4 §9, the same in every edition.

A provider that cuts its consumption on the operator's order gives upward energy (ERADS), and is paid for it at the
price PMRADS. What it is paid for being available is §18.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ...models.messages import say
from ..amounts import ZERO, Exact
from ..ledger.book import Book
from ..ledger.concepts import UP, AssignedEnergy, Concept, CostPart
from ..ledger.formulas import price, quantity
from ..measures.annex2_meters import Meters
from ..periods import Span, quarter_at
from ..prices import MarketPrices
from ..services.po75_operation import SradActivation, SradService, madrid_time

ENERGY = Concept("srad_energy", "9.1", say("SRAD energy"), CostPart.ENERGY_BALANCE, AssignedEnergy.SRAD)
NON_DELIVERY = Concept("srad_non_delivery", "9.2", say("SRAD energy not delivered"), CostPart.SRAD_NON_DELIVERY)


class _ActivatedEnergy(NamedTuple):
    """What an activation comes to in one quarter."""

    mwh: Decimal
    unactivated_mw: Decimal = ZERO
    """The power that was ordered beyond what the unit's programme had to cut."""


def settle(
    book: Book, prices: MarketPrices, service: SradService, activations: Sequence[SradActivation]
) -> dict[tuple[str, Span], Fraction]:
    """Pay each provider for the energy of its activations, by the quarter (§9.1).

    A unit cannot cut more than it was programmed to consume. Returns, by unit and hour, the MWh that were ordered
    beyond its programme, which §18.2 charges for.
    """
    if not book.given.srad_orders:
        book.leave_out("srad_orders", say("SRAD energy: it needs srad_orders"), "§9")
    unactivated: defaultdict[tuple[str, Span], Fraction] = defaultdict(Fraction)
    for activation in activations:
        for quarter, minutes in activation.minutes_by_quarter():
            if book.settings.settles(quarter):
                energy = _activated_energy(book, service, activation, quarter, minutes)
                unactivated[activation.unit, quarter.hour] += Fraction(energy.unactivated_mw * minutes) / 60
                pmrads = _energy_price(prices, quarter)
                book.post(ENERGY, quarter, activation.unit, "DCRAD = ERADS × PMRADS", ERADS=energy.mwh, PMRADS=pmrads)
            elif book.settings.settles(quarter_at(activation.start)):
                message = say(
                    "is activated until {time}; the rest belongs to the next day's settlement",
                    time=madrid_time(activation.end),
                )
                book.warn("activation_continues", message, "P.O. 7.5 §4", activation.unit)
    return unactivated


def _activated_energy(
    book: Book, service: SradService, activation: SradActivation, quarter: Span, minutes: int
) -> _ActivatedEnergy:
    """ERADS: the ordered power over the minutes that it lasts in the quarter, capped by the programme (§18.2).

    There is no cap if no programmes are given, nor for a unit that did not register.
    """
    unit = activation.unit
    programmes = book.given.programmes.phfc
    if not programmes:
        book.leave_out("srad_programme", say("SRAD's insufficient programme: it needs programmes"), "§18.2")
    if not programmes or service.units[unit].registered is False:
        return _ActivatedEnergy(quantity("ERADS = BANRAD × MINUTOS / 60", BANRAD=activation.mw, MINUTOS=minutes))
    if not programmes.covers(unit, quarter):
        return _ActivatedEnergy(book.missing("programmes", say("the programme of {unit}", unit=unit), quarter, "§18.2"))
    phfc = programmes.planned(unit, quarter)
    formula = "ERADS = min(BANRAD, 4 × abs(PHFC)) × MINUTOS / 60"
    erads = quantity(formula, BANRAD=activation.mw, PHFC=phfc, MINUTOS=minutes)
    programmed_mw = 4 * abs(phfc)
    return _ActivatedEnergy(erads, max(ZERO, activation.mw - programmed_mw))


def _energy_price(prices: MarketPrices, quarter: Span) -> Exact:
    """PMRADS (§9.1): the quarter's highest upward tertiary price, or with none, 1.15 times the month before's mean."""
    candidates = prices.tertiary_extreme(quarter, UP), prices.hourly_tertiary.get((quarter.hour, UP))
    listed = [candidate for candidate in candidates if candidate is not None]
    if listed:
        return max(listed)
    return price("PMRADS = 1.15 × PMEDIO", PMEDIO=prices.tertiary_mean(quarter, UP, "§9.1"))


def non_delivery(
    book: Book, prices: MarketPrices, meters: Meters, service: SradService, activations: Sequence[SradActivation]
) -> dict[str, set[date]]:
    """Charge each provider twice the energy's price for what it did not deliver of its activations (§9.2).

    Returns, by unit, the days of the activations in which it fell short.
    """
    failed_days: dict[str, set[date]] = {}
    for activation in activations:
        unit = activation.unit
        for quarter, _ in activation.minutes_by_quarter():
            if not book.settings.settles(quarter):
                continue
            undelivered = _undelivered(book, meters, service, unit, quarter)
            if undelivered is None:
                continue
            formula = "OPENERAD = ENEINRAD × PMRADS × 2"
            book.post(NON_DELIVERY, quarter, unit, formula, ENEINRAD=undelivered, PMRADS=_energy_price(prices, quarter))
            if undelivered:
                failed_days.setdefault(unit, set()).add(activation.day)
    return failed_days


def _undelivered(book: Book, meters: Meters, service: SradService, unit: str, quarter: Span) -> Decimal | None:
    """ENEINRAD: the MWh not delivered, which are negative or zero. None if there was no energy, or no way to verify it.

    A unit that did not register counts as having delivered nothing (P.O. 7.5 §7.6).
    """
    erads = meters.assigned.energy(unit, quarter, AssignedEnergy.SRAD)
    if not erads:
        return None
    if service.units[unit].registered is False:
        return quantity("ENEINRAD = −ERADS", ERADS=erads)
    if not (book.given.has_measures and book.given.programmes.phfc):
        message = say("SRAD energy not delivered: it needs programmes, and measures or telemetry")
        book.leave_out("srad_non_delivery", message, "§9.2")
        return None
    if not meters.can_verify([unit], quarter, "§9.2"):
        return None
    return quantity(
        "ENEINRAD = max(−ERADS, min(0, MBC − PHFC − ERADS))",
        ERADS=erads,
        MBC=meters.mbc(unit, quarter, "§9.2"),
        PHFC=meters.programme(unit, quarter, "§9.2"),
    )
