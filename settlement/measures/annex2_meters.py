"""Each unit's measure at busbars (MBC): P.O. 14.4 Annex II a and d to f, and which source of it counts.

The sources, from the best to the worst, are:

1. the meters: the table `measures`, and the table `consumption` raised by its losses (Annex II b);
2. for an import or an export, its programme at the border (Annex II d and e);
3. telemetry, in the 2023 text only (Annex III);
4. a part of the hour's reading, for a quarter, in the texts since 2024;
5. the default that Annex II a gives to some kinds of unit.
"""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import partial

from ...models.messages import say, verbatim
from ..amounts import ZERO, thousandths
from ..inputs.rows import ProgrammingUnit, UnitKind
from ..ledger.assignments import Assignments
from ..ledger.book import Book
from ..ledger.concepts import AssignedEnergy
from ..ledger.formulas import quantity
from ..periods import HOUR, Span
from .annex2_editions import Metering
from .annex2b_losses import Losses
from .annex3_telemetry import from_telemetry

UNMEASURED = (UnitKind.GENERIC, UnitKind.PORTFOLIO)
"""The kinds of unit that only trade, whose measure is zero."""
ABROAD = (UnitKind.IMPORT, UnitKind.EXPORT)
SAME_ENERGY = Decimal("0.01")
"""A measure and a raised consumption that differ by no more than this share are taken to be the same energy."""
NO_PROGRAMME = say("has no programme, which counts as zero")
_IMBALANCE_ARTICLE = "§13.1"


class Meters:
    """Gives each unit's measure, and the programme that it is compared with, in MWh and under one edition.

    A unit with no measure may count as having kept to its programme and its assignments, so those are held here too.
    Each default that is used becomes a warning in the book. An `article` is the section that needs the figure, for
    such warnings and for errors.
    """

    def __init__(self, book: Book, metering: Metering, assigned: Assignments) -> None:
        self.book = book
        self.given = book.given
        self.metering = metering
        self.assigned = assigned
        self.losses = Losses(book)
        self._link_units = [unit.unit for unit in self.given.of_kind(UnitKind.LINK)]

    def programme(self, name: str, span: Span, article: str) -> Decimal:
        """The unit's final programme (PHFC). What is missing of it counts as zero, with a warning."""
        phfc = self.given.programmes.phfc
        if phfc.lacking(name, [span]):
            self.book.warn("no_programme", NO_PROGRAMME, article, name, span)
        return phfc.planned(name, span)

    def position(self, name: str, span: Span) -> Decimal:
        """What the unit should have produced: its final programme, its changes, and all that the operator assigned."""
        programmes = self.given.programmes
        return (
            programmes.phfc.planned(name, span)
            + programmes.it.planned(name, span)
            + self.assigned.energy(name, span, *AssignedEnergy)
        )

    def known(self, name: str, span: Span) -> Decimal | None:
        """The unit's measure from the meters, the programme at the border or telemetry. None if none of them has it.

        Unlike `mbc`, it neither splits an hour's reading nor falls back on a default.
        """
        metered = self._metered(name, span)
        if metered is not None:
            return metered
        unit = self.given.unit_named(name)
        if unit.kind in UNMEASURED:
            return ZERO
        if unit.kind in ABROAD:
            if self.metering.split_hour and span.hour in self.given.measures.get(name, ()):
                return None  # The hour's reading, which `mbc` will split, prevails over the programme.
            return self._from_border_programme(unit, span)
        if self.metering.takes_telemetry and name in self.given.telemetry:
            return from_telemetry(self.book, self.losses, unit, span)
        return None

    def mbc(self, name: str, span: Span, article: str) -> Decimal:
        """The unit's measure at busbars, from the best source that there is. With none, the settlement fails.

        The default of Annex II a applies only if nothing is known of the whole hour.
        """
        measure = self.known(name, span)
        if measure is not None:
            if name in self.given.telemetry and self._metered(name, span) is None:
                message = say("has no meter reading, so its telemetry counts")
                self.book.warn("telemetry", message, "Annex III", name, span)
            return measure
        measure = self._from_hourly_reading(name, span)
        if measure is not None:
            return measure
        hour_is_partly_known = any(self.known(name, period) is not None for period in (span.hour, *span.hour.quarters))
        if self._has_default(name) and not hour_is_partly_known:
            return self._default(name, span, article)
        if hour_is_partly_known and span != span.hour and not self.metering.split_hour:
            wanted = say(
                "the measure of {unit} (an hour's measure is not split; give its quarters, or telemetry)", unit=name
            )
        else:
            wanted = say("the measure of {unit}", unit=name)
        return self.book.missing("measures", wanted, span, article)

    def for_imbalance(self, name: str, span: Span) -> Decimal:
        """The measure that counts in the unit's imbalance (§13.1).

        It is `mbc`, except that telemetry counts only where Annex II a has no default, because Annex III is meant for
        verifying delivery.
        """
        has_only_telemetry = name in self.given.telemetry and not self.given.measures.covers(name, span.hour)
        if has_only_telemetry and self._has_default(name):
            return self._default(name, span, _IMBALANCE_ARTICLE)
        return self.mbc(name, span, _IMBALANCE_ARTICLE)

    def for_imbalances(self, name: str, spans: Sequence[Span]) -> list[Decimal]:
        """The unit's `for_imbalance` in each of these periods. Plain meter readings are fetched in bulk, for speed."""
        if self.losses.has_consumption(name):
            return [self.for_imbalance(name, span) for span in spans]
        return self.given.measures.values_or(name, spans, partial(self.for_imbalance, name))

    def can_verify(self, names: Iterable[str], span: Span, article: str) -> bool:
        """Whether these units' delivery in the period can be verified. If not, the book is told which units prevent it.

        Delivery in a quarter is not verified by an hour's reading, nor by telemetry that the edition does not take.
        A unit with no data at all does not prevent it, since `mbc` then gives a default or an error.
        """
        unknown = [name for name in names if self.known(name, span) is None]
        unverifiable = [name for name in unknown if self._has_unusable_data(name, span)]
        for name in unverifiable:
            message = say("has no meter reading by the quarter, so its delivery is not verified")
            self.book.warn("not_verified", message, article, name, span)
            self.book.leave_out("not_verified", say("Delivery by units with no meter reading by the quarter"), article)
        return not unverifiable

    def running(self, name: str, quarter: Span, article: str) -> bool:
        """Whether the unit produced energy in the quarter or, if that is not known, in the quarter's hour."""
        measure = self.known(name, quarter)
        if measure is None:
            measure = self.mbc(name, quarter.hour, article)
        return measure > 0

    def link(self, span: Span) -> Decimal:
        """The measure of the link with the Balearic Islands (§27.2), which is zero if no unit is of that kind.

        The link has one boundary point, whose measure may be given under any of its units.
        """
        measures = []
        for name in self._link_units:
            measure = self.known(name, span)
            if measure is None:
                measure = self._from_hourly_reading(name, span)
            if measure is not None:
                measures.append(measure)
        if self._link_units and not measures:
            return self.book.missing("measures", say("the measure of the link"), span, "§27.2")
        return sum(filter(None, measures), ZERO)

    def _has_unusable_data(self, name: str, span: Span) -> bool:
        """Whether a unit with no measure in the period has one for its hour, or telemetry that the edition ignores."""
        if self._metered(name, span.hour) is not None:
            return True
        return name in self.given.telemetry and not self.metering.takes_telemetry

    def _metered(self, name: str, span: Span) -> Decimal | None:
        """What the meters give for the period, without splitting an hour. None if they do not give it all."""
        return self._with_consumption(name, span, self.given.measures.measured(name, span), split_hours=False)

    def _with_consumption(
        self, name: str, span: Span, at_busbars: Decimal | None, *, split_hours: bool
    ) -> Decimal | None:
        """Combine the unit's energy in `measures`, which is `at_busbars`, with its raised `consumption` (Annex II b).

        A unit that names its points in `measures` may have the rest in `consumption`. Returns None if neither table
        gives the period, or if only one does and such a unit has rows of that hour in the other.
        """
        if not self.losses.has_consumption(name):
            return at_busbars
        raised = self.losses.raised(name, span, split_hours=split_hours)
        measures = self.given.measures
        if at_busbars is None:
            if name in measures.by_point and measures.covers(name, span.hour):
                return None
            return raised
        if raised is None:
            tariff_tables = self.given.consumption.values()
            if name in measures.by_point and any(table.covers(name, span.hour) for table in tariff_tables):
                return None
            return at_busbars
        return self._in_both_tables(name, span, at_busbars, raised)

    def _in_both_tables(self, name: str, span: Span, at_busbars: Decimal, raised: Decimal) -> Decimal:
        """The measure of a unit that both tables give. The same energy counts once, and other points add up."""
        if abs(at_busbars - raised) <= SAME_ENERGY * abs(at_busbars):
            message = say("has the same energy in measures and in consumption, so it counts once")
            self.book.warn("measured_twice", message, "Annex II b", name, span)
            return at_busbars
        if name not in self.given.measures.by_point:
            cause = say(
                "{unit} is in measures too, with another energy; keep one, or name its point there if they add up",
                unit=name,
            )
            return self.book.fault(verbatim("consumption"), cause)
        message = say("has points in measures and others in consumption, which are added up")
        self.book.warn("measured_twice", message, "Annex II b", name, span)
        return at_busbars + raised

    def _from_border_programme(self, unit: ProgrammingUnit, span: Span) -> Decimal:
        """An import's measure is its programme at the border (Annex II d). An export's adds its losses (Annex II e)."""
        border = self.given.programmes.border
        if border.lacking(unit.unit, [span]):
            message = say("has no programme at the border, so its own counts and it has no imbalance")
            self.book.warn("no_border_programme", message, "Annex II d", unit.unit, span)
            pfi = self.position(unit.unit, span)
        else:
            pfi = border.planned(unit.unit, span)
        if unit.kind is UnitKind.IMPORT or not pfi:
            return thousandths(pfi)
        return quantity("MBC = PFI × (1 + CPER)", PFI=pfi, CPER=self.losses.coefficient(unit.unit, span, "Annex II e"))

    def _from_hourly_reading(self, name: str, span: Span) -> Decimal | None:
        """A quarter's part of its hour's reading, with a warning. None if there is none, or it may not be split."""
        split_hour = self.metering.split_hour
        if split_hour is None or span.length == HOUR:
            return None
        readings = self.given.measures.get(name, {})
        hourly = readings.get(span.hour)
        if hourly is None:
            at_busbars = self.given.measures.measured(name, span)
        elif any(quarter in readings for quarter in span.hour.quarters):
            cause = say(
                "{unit} has {hour} and some of its quarters; keep one, or give all four",
                unit=name,
                hour=span.hour.named(),
            )
            return self.book.fault(verbatim("measures"), cause)
        else:
            quarters = split_hour(hourly, self.given.unit_named(name).kind)
            at_busbars = quarters[span.start % HOUR]
        measure = self._with_consumption(name, span, at_busbars, split_hours=True)
        if measure is not None:
            message = say("is measured by the hour, which is split in four")
            self.book.warn("hourly_measure", message, "Annex II", name, span)
        return measure

    def _has_default(self, name: str) -> bool:
        return self.given.unit_named(name).kind in self.metering.kinds_with_a_default

    def _default(self, name: str, span: Span, article: str) -> Decimal:
        """Annex II a: with no measure, production counts as zero, and pumping or storage as having kept to plan."""
        if self.given.unit_named(name).kind is not UnitKind.PRODUCTION:
            self.book.warn("no_measure", say("has no measure, so its programme counts"), "Annex II a", name, span)
            return thousandths(self.position(name, span))
        imbalance = -self.position(name, span) if article == _IMBALANCE_ARTICLE else None
        message = say("has no measure, which counts as zero")
        self.book.warn("no_measure", message, "Annex II a", name, span, mwh=imbalance)
        return ZERO
