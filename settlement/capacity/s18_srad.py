"""SRAD's capacity: P.O. 14.4 §18.1 and §18.2."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from ...models.messages import say
from ..amounts import ZERO, thousandths
from ..inputs.given import Inputs
from ..inputs.series import NO_TELEMETRY, WATTS_A_MW
from ..ledger.book import Book, grouped
from ..ledger.concepts import Concept, Cost
from ..ledger.formulas import Working, quantity
from ..ledger.records import SradUnitRow
from ..measures.annex2b_losses import Losses
from ..periods import HOUR, Span, spans_of
from ..services.po75_operation import Activation, Service

CAPACITY = Concept("srad_capacity", "18.1", say("SRAD capacity"), Cost.SRAD, measure="MW")
UNAVAILABILITY = Concept("srad_unavailability", "18.2", say("SRAD capacity not available"), Cost.SRAD, measure="MW")
INSUFFICIENT = Concept(
    "srad_insufficient_programme", "18.2", say("SRAD programme too small to activate"), Cost.SRAD, measure="MW"
)

ALLOWANCE = Decimal("0.1")
K_WITHIN, K_BEYOND = Decimal(1), Decimal("1.5")
EXEMPT_HOURS_AFTER = 2
IMPLAUSIBLE = 200


class Availability(NamedTuple):
    running: Mapping[str, Decimal | None]
    """Each unit's sum of unavailable MW. None if the days before the settlement's are not known."""
    unavailable: Mapping[str, list[Span]]


def settle(
    book: Book,
    losses: Losses,
    service: Service,
    activations: Sequence[Activation],
    unactivated: Mapping[tuple[str, Span], Fraction],
) -> Availability:
    pmbanrad, exempt = _pmbanrad(book), {(one.unit, hour) for one in activations for hour in _exempt_hours(one)}
    running, unavailable, whole = _Running(book, service), dict[str, list[Span]](), service.known_whole
    for day in book.terms.days:
        running.pass_on_avoided_penalties(day)
        hours = [hour for hour in spans_of(day, HOUR) if hour in service.hours]
        for unit, row in service.units.items():
            banrad, mark = service.power(unit, day), ALLOWANCE * service.commitment(unit, day)
            for hour in hours if banrad else ():
                book.post(CAPACITY, hour, unit, "DCBANRAD = BANRAD × PMBANRAD", BANRAD=banrad, PMBANRAD=pmbanrad)
                if short := unactivated.get((unit, hour)):
                    missed = quantity("PNODISPact = −ENOACTIVADA", ENOACTIVADA=short)
                    formula = "OPBANRAD = PNODISPact × PMBANRAD"
                    book.post(INSUFFICIENT, hour, unit, formula, PNODISPact=missed, PMBANRAD=pmbanrad)
                if row.registered is not False and (unit, hour) in exempt:
                    continue
                if pnodisp := banrad if row.registered is False else _pnodisp(book, losses, unit, hour, banrad):
                    # k is 1.5 from the hour in which the running sum passes the mark.
                    k = K_BEYOND if running.add(unit, pnodisp) > mark else K_WITHIN
                    terms = {"PNODISP": pnodisp, "PMBANRAD": pmbanrad, "k": k}
                    book.post_for(
                        -pnodisp, UNAVAILABILITY, hour, unit, Working("OPBANRAD = −PNODISP × PMBANRAD × k", terms)
                    )
                    unavailable.setdefault(unit, []).append(hour)
                    if not whole:
                        message = say(
                            "its 10 % is of the hours listed, maybe not of the whole service period; give srad.hours"
                        )
                        book.warn("allowance", message, "§18.2", unit, hour, euros=-pnodisp * pmbanrad * (k - K_WITHIN))
    return Availability(running.sums, unavailable)


def _pmbanrad(book: Book) -> Decimal:
    stated = {award.price for award in book.given.srad_awards} | {book.terms.srad_price}
    if len(known := sorted(one for one in stated if one is not None)) == 1:
        return known[0]
    cause = f"is given as both {known[0]} and {known[-1]}" if known else "is missing; P.O. 14.4 §18.1 needs it"
    return book.fault("settlement.toml, srad.price", f"the auction's marginal price {cause}")


def _pnodisp(book: Book, losses: Losses, unit: str, hour: Span, banrad: Decimal) -> Decimal:
    """The cycles that fall short are found in whole watts, and raised to busbars together."""
    if not book.given.telemetry:
        book.leave_out("srad_unavailability", say("SRAD capacity not available: it needs telemetry"), "§18.2")
        return ZERO
    telemetry = book.given.telemetry.get(unit, NO_TELEMETRY)
    if not (cycles := telemetry.watts[telemetry.within(hour)]):
        if book.terms.srad_missing_telemetry == "error":
            return book.missing("telemetry", f"a valid reading of {unit}", hour, "§18.2")
        book.warn("no_telemetry", say("has no valid reading, and counts as unavailable"), "§18.2", unit, hour)
        return banrad
    if len(cycles) < telemetry.usual_cycles * 9 // 10:
        message = say("lacks over a tenth of its usual readings, so NC counts those that there are")
        book.warn("telemetry_gap", message, "§18.2", unit, hour)
    cpern = losses.coefficient(unit, hour, "§18.2")
    enough = ceil(Fraction(banrad * WATTS_A_MW) / Fraction(1 + cpern))
    if abs(cycles[0]) > IMPLAUSIBLE * enough:
        message = say("has telemetry of hundreds of times its award; check that it is in MW")
        book.warn("telemetry_size", message, "§18.2", unit, hour)
    if not (short := [watts for watts in map(abs, cycles) if watts < enough]):
        return ZERO
    return quantity(
        "PNODISP = (NCORTOS × BANRAD − TELEMEDIDAS × (1 + CPERN)) / NC",
        NCORTOS=len(short),
        BANRAD=banrad,
        TELEMEDIDAS=Decimal(sum(short)) / WATTS_A_MW,
        CPERN=cpern,
        NC=len(cycles),
    )


def _exempt_hours(activation: Activation) -> list[Span]:
    """Its own hours and two more, and the hour before if it starts in a first quarter (§18.2)."""
    quarters = [quarter for quarter, _ in activation.minutes()]
    first = quarters[0].hour.shifted(-(quarters[0].start == quarters[0].hour.start))
    last = quarters[-1].hour.shifted(EXEMPT_HOURS_AFTER)
    return [Span(start, HOUR) for start in range(first.start, last.end, HOUR)]


class _Running:
    """The sums of unavailable MW since the service period began."""

    def __init__(self, book: Book, service: Service) -> None:
        self.book, self.service = book, service
        begun = service.hours_from(book.terms.date) < len(service.hours)
        self.sums = {
            unit: ZERO if row.unavailable_mw is None and not begun else row.unavailable_mw
            for unit, row in service.units.items()
        }

    def add(self, unit: str, mw: Decimal) -> Decimal:
        if (before := self.sums[unit]) is None:
            cause = f"has no value for {unit}; k in P.O. 14.4 §18.2 needs the sum of its unavailable MW"
            place = f"{self.service.units[unit].place}, unavailable_mw"
            before = self.book.fault(place, f"{cause} before {self.book.terms.date}")
        self.sums[unit] = before + mw
        return before + mw

    def pass_on_avoided_penalties(self, day: date) -> None:
        """What the giver used of the allowance that it hands over counts against the taker (P.O. 7.5 §7.7)."""
        today = [row for row in self.service.transfers if row.first_date == day and self.book.given.telemetry]
        for unit, transfers in grouped(today, lambda row: row.unit).items():
            mark = ALLOWANCE * self.service.commitment(unit, day - timedelta(days=1))
            for row in transfers:
                used, mark = min(self.add(unit, ZERO), mark), mark - ALLOWANCE * row.mw * self.service.hours_from(day)
                if used > mark:
                    self.add(row.to_unit, used - mark)


def unit_records(given: Inputs, service: Service, availability: Availability) -> list[SradUnitRow]:
    """At the end of the last day, for the next settlement to start from."""
    last = given.terms.last_date
    return [
        SradUnitRow(
            unit=unit,
            mw=service.power(unit, last),
            unavailable_mw=running if given.telemetry else None,
            allowance_mw=thousandths(ALLOWANCE * service.commitment(unit, last)),
        )
        for unit, running in availability.running.items()
    ]
