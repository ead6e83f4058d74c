"""SRAD's energy and capacity: P.O. 14.4 §9, §18.1 and §18.2."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from math import ceil

from escalera.models.days import MADRID
from escalera.models.messages import say
from escalera.models.records import Records
from escalera.settlement import srad_grounds
from escalera.settlement.amounts import ZERO, Exact
from escalera.settlement.book import UP, Book, Concept, Cost, Product, grouped, thousandths
from escalera.settlement.formulas import Working, price, quantity
from escalera.settlement.measurement import Meters
from escalera.settlement.periods import HOUR, Span, quarter_at, spans_of
from escalera.settlement.prices import Prices
from escalera.settlement.series import NO_TELEMETRY, WATTS_A_MW
from escalera.settlement.srad_operation import Activation, Service, activations, clock

ENERGY = Concept("srad_energy", "9.1", say("SRAD energy"), Cost.ENERGY_BALANCE, Product.SRAD)
NON_DELIVERY = Concept("srad_non_delivery", "9.2", say("SRAD energy not delivered"), Cost.SRAD_NON_DELIVERY)
CAPACITY = Concept("srad_capacity", "18.1", say("SRAD capacity"), Cost.SRAD, measure="MW")
UNAVAILABILITY = Concept("srad_unavailability", "18.2", say("SRAD capacity not available"), Cost.SRAD, measure="MW")
INSUFFICIENT = Concept(
    "srad_insufficient_programme", "18.2", say("SRAD programme too small to activate"), Cost.SRAD, measure="MW"
)

ALLOWANCE = Decimal("0.1")
K_WITHIN, K_BEYOND = Decimal(1), Decimal("1.5")
EXEMPT_HOURS_AFTER = 2
IMPLAUSIBLE = 200


class Srad:
    def __init__(self, book: Book, prices: Prices, meters: Meters) -> None:
        self.book, self.prices, self.meters, self.given = book, prices, meters, book.given
        self.activations: Sequence[Activation] = ()
        self.running: dict[str, Decimal | None] = {}
        """Each unit's sum of unavailable MW. None if the days before the settlement's are not known."""
        self._unactivated: dict[tuple[str, Span], Fraction] = {}
        self._failed: dict[str, set[date]] = {}
        self._unavailable: dict[str, list[Span]] = {}

    @cached_property
    def service(self) -> Service:
        return Service(self.book)

    def energy(self) -> None:
        """§9.1. The programme caps the power that can be activated (§18.2)."""
        self.activations = activations(self.book, self.service)
        self.book.raise_any()
        if not self.given.srad_orders:
            self.book.leave_out("srad_orders", say("SRAD energy: it needs srad_orders"), "§9")
        for activation in self.activations:
            for quarter, minutes in activation.minutes():
                if self.book.terms.settles(quarter):
                    erads = self._erads(activation, quarter, minutes)
                    pmrads = self._pmrads(quarter)
                    self.book.post(
                        ENERGY, quarter, activation.unit, "DCRAD = ERADS × PMRADS", ERADS=erads, PMRADS=pmrads
                    )
                elif self.book.terms.settles(quarter_at(activation.start)):
                    message = say(
                        "is activated until {time}; the rest belongs to the next day's settlement",
                        time=clock(activation.end),
                    )
                    self.book.warn("activation_continues", message, "P.O. 7.5 §4", activation.unit)

    def _erads(self, activation: Activation, quarter: Span, minutes: int) -> Decimal:
        unit, programme = activation.unit, self.given.programmes.phfc
        if not programme or self.service.units[unit].registered is False:
            if not programme:
                self.book.leave_out(
                    "srad_programme", say("SRAD's insufficient programme: it needs programmes"), "§18.2"
                )
            return quantity("ERADS = BANRAD × MINUTOS / 60", BANRAD=activation.mw, MINUTOS=minutes)
        if not programme.covers(unit, quarter):
            return self.book.missing("programmes", f"the programme of {unit}", quarter, "§18.2")
        phfc, key = programme.planned(unit, quarter), (unit, quarter.hour)
        short = max(ZERO, activation.mw - 4 * abs(phfc))
        self._unactivated[key] = self._unactivated.get(key, Fraction()) + Fraction(short * minutes) / 60
        return quantity(
            "ERADS = min(BANRAD, 4 × abs(PHFC)) × MINUTOS / 60", BANRAD=activation.mw, PHFC=phfc, MINUTOS=minutes
        )

    def _pmrads(self, quarter: Span) -> Exact:
        own = self.prices.tertiary(quarter, UP)
        listed = [own.get("scheduled"), own.get("direct_q0"), self.prices.carried_over(quarter, UP)]
        listed.append(self.prices.hourly_tertiary.get((quarter.hour, UP)))
        if known := [one for one in listed if one is not None]:
            return max(known)
        return price("PMRADS = 1.15 × PMEDIO", PMEDIO=self.prices.tertiary_mean(quarter, UP, "§9.1"))

    def non_delivery(self) -> None:
        """§9.2. A unit that was never registered delivers nothing (P.O. 7.5 §7.6)."""
        for activation in self.activations:
            unit = activation.unit
            for quarter, _ in activation.minutes():
                if not (erads := self.book.energy(unit, quarter, Product.SRAD)):
                    continue
                if self.service.units[unit].registered is False:
                    missed = quantity("ENEINRAD = −ERADS", ERADS=erads)
                elif self.given.measured and self.given.programmes.phfc:
                    missed = quantity(
                        "ENEINRAD = max(−ERADS, min(0, MBC − PHFC − ERADS))",
                        ERADS=erads,
                        MBC=self.meters.mbc(unit, quarter, "§9.2"),
                        PHFC=self.given.programmes.phfc.planned(unit, quarter),
                    )
                else:
                    message = say("SRAD energy not delivered: it needs programmes, and measures or telemetry")
                    self.book.leave_out("srad_non_delivery", message, "§9.2")
                    continue
                formula = "OPENERAD = ENEINRAD × PMRADS × 2"
                self.book.post(NON_DELIVERY, quarter, unit, formula, ENEINRAD=missed, PMRADS=self._pmrads(quarter))
                if missed:
                    self._failed.setdefault(unit, set()).add(activation.day)

    def capacity(self) -> None:
        book, service, pmbanrad = self.book, self.service, self._pmbanrad()
        exempt = {(one.unit, hour) for one in self.activations for hour in _exempt_hours(one)}
        begun = service.hours_from(book.terms.date) < len(service.hours)
        for unit, row in service.units.items():
            self.running[unit] = ZERO if row.unavailable_mw is None and not begun else row.unavailable_mw
        for day in book.terms.days:
            self._pass_on_avoided_penalties(day)
            hours = [hour for hour in spans_of(day, HOUR) if hour in service.hours]
            for unit in service.units:
                banrad, mark = service.power(unit, day), ALLOWANCE * service.commitment(unit, day)
                for hour in hours if banrad else ():
                    book.post(CAPACITY, hour, unit, "DCBANRAD = BANRAD × PMBANRAD", BANRAD=banrad, PMBANRAD=pmbanrad)
                    if short := self._unactivated.get((unit, hour)):
                        missed = quantity("PNODISPact = −ENOACTIVADA", ENOACTIVADA=short)
                        book.post(
                            INSUFFICIENT,
                            hour,
                            unit,
                            "OPBANRAD = PNODISPact × PMBANRAD",
                            PNODISPact=missed,
                            PMBANRAD=pmbanrad,
                        )
                    unregistered = service.units[unit].registered is False
                    if unregistered or (unit, hour) not in exempt:
                        pnodisp = banrad if unregistered else self._pnodisp(unit, hour, banrad)
                        self._charge(unit, hour, pnodisp, pmbanrad, mark)
        srad_grounds.find(book, service, self._unavailable, self._failed)

    def _pmbanrad(self) -> Decimal:
        stated = {award.price for award in self.given.srad_awards} | {self.book.terms.srad_price}
        if len(known := sorted(one for one in stated if one is not None)) == 1:
            return known[0]
        cause = f"is given as both {known[0]} and {known[-1]}" if known else "is missing; P.O. 14.4 §18.1 needs it"
        return self.book.fault("settlement.toml, srad.price", f"the auction's marginal price {cause}")

    def _pnodisp(self, unit: str, hour: Span, banrad: Decimal) -> Decimal:
        """The cycles that fall short are found in whole watts, and raised to busbars together."""
        if not self.given.telemetry:
            self.book.leave_out("srad_unavailability", say("SRAD capacity not available: it needs telemetry"), "§18.2")
            return ZERO
        telemetry = self.given.telemetry.get(unit, NO_TELEMETRY)
        if not (cycles := telemetry.watts[telemetry.within(hour)]):
            if self.book.terms.srad_missing_telemetry == "error":
                return self.book.missing("telemetry", f"a valid reading of {unit}", hour, "§18.2")
            self.book.warn("no_telemetry", say("has no valid reading, and counts as unavailable"), "§18.2", unit, hour)
            return banrad
        if len(cycles) < telemetry.usual_cycles * 9 // 10:
            message = say("lacks over a tenth of its usual readings, so NC counts those that there are")
            self.book.warn("telemetry_gap", message, "§18.2", unit, hour)
        losses = self.meters.loss_coefficient(unit, hour, "§18.2")
        enough = ceil(Fraction(banrad * WATTS_A_MW) / Fraction(1 + losses))
        if abs(cycles[0]) > IMPLAUSIBLE * enough:
            message = say("has telemetry of hundreds of times its award; check that it is in MW")
            self.book.warn("telemetry_size", message, "§18.2", unit, hour)
        if not (short := [watts for watts in map(abs, cycles) if watts < enough]):
            return ZERO
        return quantity(
            "PNODISP = (NCORTOS × BANRAD − TELEMEDIDAS × (1 + CPERN)) / NC",
            NCORTOS=len(short),
            BANRAD=banrad,
            TELEMEDIDAS=Decimal(sum(short)) / WATTS_A_MW,
            CPERN=losses,
            NC=len(cycles),
        )

    def _charge(self, unit: str, hour: Span, pnodisp: Decimal, pmbanrad: Decimal, mark: Decimal) -> None:
        """k is 1.5 from the hour in which the running sum passes the mark."""
        if not pnodisp:
            return
        self.running[unit] = running = self._running(unit) + pnodisp
        self._unavailable.setdefault(unit, []).append(hour)
        terms = {"PNODISP": pnodisp, "PMBANRAD": pmbanrad, "k": K_BEYOND if running > mark else K_WITHIN}
        self.book.post_for(-pnodisp, UNAVAILABILITY, hour, unit, Working("OPBANRAD = −PNODISP × PMBANRAD × k", terms))

    def _running(self, unit: str) -> Decimal:
        if (running := self.running[unit]) is None:
            cause = f"has no value for {unit}; k in P.O. 14.4 §18.2 needs the sum of its unavailable MW"
            return self.book.fault(
                f"{self.service.units[unit].place}, unavailable_mw", f"{cause} before {self.book.terms.date}"
            )
        return running

    def _pass_on_avoided_penalties(self, day: date) -> None:
        """What the giver used of the allowance that it hands over counts against the taker (P.O. 7.5 §7.7)."""
        today = [row for row in self.service.transfers if row.first_date == day and self.given.telemetry]
        for unit, transfers in grouped(today, lambda row: row.unit).items():
            mark = ALLOWANCE * self.service.commitment(unit, day - timedelta(days=1))
            for row in transfers:
                used, mark = min(self._running(unit), mark), mark - ALLOWANCE * row.mw * self.service.hours_from(day)
                if used > mark:
                    self.running[row.to_unit] = self._running(row.to_unit) + used - mark

    def activation_records(self) -> Records:
        return [
            {
                "unit": one.unit,
                "ordered": _local(one.ordered),
                "start": _local(one.start),
                "end": _local(one.end),
                "mw": one.mw,
            }
            for one in self.activations
            if any(self.book.terms.settles(quarter) for quarter, _ in one.minutes())
        ]

    def unit_records(self) -> Records:
        """At the end of the last day, for the next settlement to start from."""
        last = self.book.terms.last_date
        return [
            {
                "unit": unit,
                "mw": self.service.power(unit, last),
                "unavailable_mw": running if self.given.telemetry else None,
                "allowance_mw": thousandths(ALLOWANCE * self.service.commitment(unit, last)),
            }
            for unit, running in self.running.items()
        ]


def _exempt_hours(activation: Activation) -> list[Span]:
    """Its own hours and two more, and the hour before if it starts in a first quarter (§18.2)."""
    quarters = [quarter for quarter, _ in activation.minutes()]
    first = quarters[0].hour.shifted(-(quarters[0].start == quarters[0].hour.start))
    last = quarters[-1].hour.shifted(EXEMPT_HOURS_AFTER)
    return [Span(start, HOUR) for start in range(first.start, last.end, HOUR)]


def _local(moment: datetime) -> str:
    return moment.astimezone(MADRID).isoformat()
