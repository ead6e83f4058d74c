"""The capacity of SRAD, the active demand response service: P.O. 14.4 §18.1 and §18.2, alike in every edition.

A unit is paid the auction's marginal price (PMBANRAD) for its power (BANRAD) in each hour of service. It pays that
price back, times a factor k, for the power that it was not consuming and so could not have shed (PNODISP).
"""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from ...models.messages import Figure, say, verbatim
from ..amounts import ZERO, thousandths
from ..inputs.given import Inputs
from ..inputs.series import NO_TELEMETRY, WATTS_PER_MW
from ..ledger.book import Book, cell_place, grouped
from ..ledger.concepts import Concept, CostPart
from ..ledger.formulas import Working, quantity
from ..ledger.records import SradUnitRow
from ..measures.annex2b_losses import Losses
from ..periods import HOUR, Span, spans_of
from ..services.po75_operation import SradActivation, SradService

CAPACITY = Concept("srad_capacity", "18.1", say("SRAD capacity"), CostPart.SRAD, measure="MW")
UNAVAILABILITY = Concept("srad_unavailability", "18.2", say("SRAD capacity not available"), CostPart.SRAD, measure="MW")
INSUFFICIENT_PROGRAMME = Concept(
    "srad_insufficient_programme", "18.2", say("SRAD programme too small to activate"), CostPart.SRAD, measure="MW"
)

ALLOWANCE_SHARE = Decimal("0.1")
"""The part of its commitment over the whole service period that a unit may lack before k rises."""
K_WITHIN_ALLOWANCE = Decimal(1)
K_BEYOND_ALLOWANCE = Decimal("1.5")
EXEMPT_HOURS_AFTER_ACTIVATION = 2
IMPLAUSIBLE_TIMES_AWARD = 200
"""A reading of this many times the award is probably in kW."""


class SradAvailability(NamedTuple):
    """How far the SRAD units were unavailable, by unit."""

    unavailable_mw: Mapping[str, Decimal | None]
    """The sum of unavailable MW since the service period began. None if the earlier days' sum is not known."""
    unavailable_hours: Mapping[str, list[Span]]
    """The settled hours in which the unit lacked some of its power."""


def settle(
    book: Book,
    losses: Losses,
    service: SradService,
    activations: Sequence[SradActivation],
    unactivated: Mapping[tuple[str, Span], Fraction],
) -> SradAvailability:
    """Pay each unit for its hours of service (§18.1), charge it for what it lacked (§18.2), and return what that was.

    `unactivated` has, by unit and hour, the MWh that an activation could not take because the programme was too small.
    """
    marginal_price = _marginal_price(book)
    exempt = {(activation.unit, hour) for activation in activations for hour in _exempt_hours(activation)}
    unavailability = _Unavailability(book, service, marginal_price)
    for day in book.settings.days:
        unavailability.pass_on_used_allowance(day)
        hours = [hour for hour in spans_of(day, HOUR) if hour in service.hours]
        for unit, row in service.units.items():
            power = service.power(unit, day)
            if not power:
                continue
            allowance = _allowance(service, unit, day)
            for hour in hours:
                book.post(CAPACITY, hour, unit, "DCBANRAD = BANRAD × PMBANRAD", BANRAD=power, PMBANRAD=marginal_price)
                if unactivated_mwh := unactivated.get((unit, hour)):
                    _charge_insufficient_programme(book, unit, hour, unactivated_mwh, marginal_price)
                if row.registered is False:  # A unit that was never registered lacks all its power in every hour.
                    unavailability.charge(unit, hour, power, allowance)
                elif (unit, hour) not in exempt:
                    unavailability.charge(unit, hour, _unavailable_power(book, losses, unit, hour, power), allowance)
    return SradAvailability(unavailability.running_mw, unavailability.hours)


def unit_records(given: Inputs, service: SradService, availability: SradAvailability) -> list[SradUnitRow]:
    """Return each unit's state at the end of the last settled day, for the next settlement to start from."""
    last_day = given.settings.last_date
    return [
        SradUnitRow(
            unit=unit,
            mw=service.power(unit, last_day),
            unavailable_mw=unavailable_mw if given.telemetry else None,
            allowance_mw=thousandths(_allowance(service, unit, last_day)),
        )
        for unit, unavailable_mw in availability.unavailable_mw.items()
    ]


def _marginal_price(book: Book) -> Decimal:
    """PMBANRAD, from the settings or from the awards. Wherever it is stated it must be the same."""
    stated = {award.price for award in book.given.srad_awards} | {book.settings.srad_price}
    prices = sorted(price for price in stated if price is not None)
    if len(prices) == 1:
        return prices[0]
    if prices:
        cause = say(
            "the auction's marginal price is given as both {lowest} and {highest}",
            lowest=Figure(prices[0]),
            highest=Figure(prices[-1]),
        )
    else:
        cause = say("the auction's marginal price is missing; P.O. 14.4 §18.1 needs it")
    return book.fault(verbatim("settlement.toml, srad.price"), cause)


def _allowance(service: SradService, unit: str, day: date) -> Decimal:
    """What a unit's sum of unavailable MW may reach before k rises, with the transfers in force on this day."""
    return ALLOWANCE_SHARE * service.commitment(unit, day)


def _exempt_hours(activation: SradActivation) -> list[Span]:
    """The hours in which an activated unit need not be available (§18.2).

    They are those of the activation, the two after it, and the one before if it starts in an hour's first quarter.
    """
    quarters = [quarter for quarter, _ in activation.minutes_by_quarter()]
    first_hour = quarters[0].hour
    if quarters[0].start == first_hour.start:
        first_hour = first_hour.shifted(-1)
    last_hour = quarters[-1].hour.shifted(EXEMPT_HOURS_AFTER_ACTIVATION)
    return [Span(start, HOUR) for start in range(first_hour.start, last_hour.end, HOUR)]


def _charge_insufficient_programme(
    book: Book, unit: str, hour: Span, unactivated_mwh: Fraction, marginal_price: Decimal
) -> None:
    """A unit pays back the capacity that could not be activated because its programme was under its award (§18.2)."""
    lacking_mw = quantity("PNODISPact = −ENOACTIVADA", ENOACTIVADA=unactivated_mwh)
    formula = "OPBANRAD = PNODISPact × PMBANRAD"
    book.post(INSUFFICIENT_PROGRAMME, hour, unit, formula, PNODISPact=lacking_mw, PMBANRAD=marginal_price)


def _unavailable_power(book: Book, losses: Losses, unit: str, hour: Span, power: Decimal) -> Decimal:
    """PNODISP: the mean, over an hour's telemetry readings, of the MW by which consumption was under `power` (§18.2).

    Consumption counts at power station busbars, that is, with its losses (CPERN). For speed, the readings that fall
    short are picked out in whole watts, and are raised to busbars together.
    """
    if not book.given.telemetry:
        book.leave_out("srad_unavailability", say("SRAD capacity not available: it needs telemetry"), "§18.2")
        return ZERO
    telemetry = book.given.telemetry.get(unit, NO_TELEMETRY)
    readings = telemetry.watts[telemetry.within(hour)]
    if not readings:
        if book.settings.srad_missing_telemetry == "error":
            return book.missing("telemetry", say("a valid reading of {unit}", unit=unit), hour, "§18.2")
        book.warn("no_telemetry", say("has no valid reading, and counts as unavailable"), "§18.2", unit, hour)
        return power
    if len(readings) < telemetry.readings_per_hour * 9 // 10:
        message = say("lacks over a tenth of its usual readings, so NC counts those that there are")
        book.warn("telemetry_gap", message, "§18.2", unit, hour)
    loss_coefficient = losses.coefficient(unit, hour, "§18.2")
    enough_watts = ceil(Fraction(power * WATTS_PER_MW) / Fraction(1 + loss_coefficient))
    if abs(readings[0]) > IMPLAUSIBLE_TIMES_AWARD * enough_watts:
        message = say("has telemetry of hundreds of times its award; check that it is in MW")
        book.warn("telemetry_size", message, "§18.2", unit, hour)
    short_readings = [watts for watts in map(abs, readings) if watts < enough_watts]
    if not short_readings:
        return ZERO
    return quantity(
        "PNODISP = (NCORTOS × BANRAD − TELEMEDIDAS × (1 + CPERN)) / NC",
        NCORTOS=len(short_readings),
        BANRAD=power,
        TELEMEDIDAS=Decimal(sum(short_readings)) / WATTS_PER_MW,
        CPERN=loss_coefficient,
        NC=len(readings),
    )


class _Unavailability:
    """Charges unavailable power, and keeps each unit's sum of it since the service period began, which decides k."""

    def __init__(self, book: Book, service: SradService, marginal_price: Decimal) -> None:
        self._book = book
        self._service = service
        self._marginal_price = marginal_price
        self._all_hours_known = service.all_hours_known
        self.hours: dict[str, list[Span]] = {}
        self.running_mw = {unit: row.unavailable_mw for unit, row in service.units.items()}
        if service.hours_from(book.settings.date) == len(service.hours):  # No hour of service has gone by yet.
            self.running_mw = {unit: ZERO if mw is None else mw for unit, mw in self.running_mw.items()}

    def charge(self, unit: str, hour: Span, unavailable_mw: Decimal, allowance: Decimal) -> None:
        """Charge a unit for one hour. k is 1.5 from the hour in which its running sum passes the allowance (§18.2)."""
        if not unavailable_mw:
            return
        running_mw = self._add(unit, unavailable_mw)
        factor = K_BEYOND_ALLOWANCE if running_mw > allowance else K_WITHIN_ALLOWANCE
        working = Working(
            "OPBANRAD = −PNODISP × PMBANRAD × k",
            {"PNODISP": unavailable_mw, "PMBANRAD": self._marginal_price, "k": factor},
        )
        self._book.post_working(-unavailable_mw, UNAVAILABILITY, hour, unit, working)
        self.hours.setdefault(unit, []).append(hour)
        if not self._all_hours_known:
            message = say("its 10 % is of the hours listed, maybe not of the whole service period; give srad.hours")
            surcharge = -unavailable_mw * self._marginal_price * (factor - K_WITHIN_ALLOWANCE)
            self._book.warn("allowance", message, "§18.2", unit, hour, euros=surcharge)

    def pass_on_used_allowance(self, day: date) -> None:
        """Apply the transfers of power that start on this day (P.O. 7.5 §7.7).

        A unit that gives power away gives part of its allowance with it. What it had already used of that part is added
        to the running sum of the unit that takes the power.
        """
        if not self._book.given.telemetry:
            return
        starting = [transfer for transfer in self._service.transfers if transfer.first_date == day]
        for giver, transfers in grouped(starting, lambda transfer: transfer.unit).items():
            allowance = _allowance(self._service, giver, day - timedelta(days=1))
            for transfer in transfers:
                used = min(self._add(giver, ZERO), allowance)
                allowance -= ALLOWANCE_SHARE * transfer.mw * self._service.hours_from(day)
                if used > allowance:
                    self._add(transfer.to_unit, used - allowance)

    def _add(self, unit: str, mw: Decimal) -> Decimal:
        """Add to a unit's running sum, and return the new sum. It is a fault if the earlier sum was not given."""
        before = self.running_mw[unit]
        if before is None:
            cause = say(
                "has no value for {unit}; k in P.O. 14.4 §18.2 needs the sum of its unavailable MW before {day}",
                unit=unit,
                day=self._book.settings.date,
            )
            before = self._book.fault(cell_place(self._service.units[unit].place, "unavailable_mw"), cause)
        self.running_mw[unit] = before + mw
        return before + mw
