"""Each unit's measure at busbars: P.O. 14.4 Annex II a and d to f, and which source counts."""

from collections.abc import Callable, Collection, Iterable, Sequence
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from ...models.messages import say
from ..amounts import ZERO, thousandths
from ..inputs.rows import Unit, UnitKind
from ..inputs.series import Series
from ..ledger.assignments import Assignments
from ..ledger.book import Book
from ..ledger.concepts import Product
from ..ledger.formulas import quantity
from ..periods import HOUR, Span
from .annex2b_losses import Losses
from .annex3_telemetry import from_telemetry

UNMEASURED = (UnitKind.GENERIC, UnitKind.PORTFOLIO)
ABROAD = (UnitKind.IMPORT, UnitKind.EXPORT)
KWH = Decimal("0.001")
SAME_ENERGY = Decimal("0.01")


def in_whole_kwh(mwh: Decimal, kind: UnitKind | None) -> Sequence[Decimal]:
    """Annex II a of 2024: the odd kWh go to the last quarter, and an hour of under 4 kWh to the first."""
    if kind is UnitKind.DEMAND:
        return evenly(mwh, kind)
    each = mwh // (4 * KWH) * KWH
    return (each, each, each, mwh - 3 * each) if each else (mwh, ZERO, ZERO, ZERO)


def evenly(mwh: Decimal, _: UnitKind | None) -> Sequence[Decimal]:
    return (mwh / 4,) * 4


class Metering(NamedTuple):
    telemetry: bool
    """Whether it stands in for a meter (Annex III)."""
    with_a_default: Collection[UnitKind]
    quarters_of: Callable[[Decimal, UnitKind | None], Sequence[Decimal]] | None
    """How an hour's measure is split for imbalances, if it is."""


OF_2023 = Metering(True, (UnitKind.PRODUCTION, UnitKind.PUMPING), None)
OF_2024 = Metering(False, (UnitKind.PRODUCTION, UnitKind.PUMPING, UnitKind.STORAGE), in_whole_kwh)
OF_2025 = OF_2024._replace(quarters_of=evenly)


class Meters:
    """A unit with no measure may count as having kept its programme, so the assignments are needed."""

    def __init__(self, book: Book, text: Metering, assigned: Assignments) -> None:
        self.book, self.given, self.text, self.assigned, self.losses = book, book.given, text, assigned, Losses(book)
        self._link = [unit.unit for unit in self.given.of_kind(UnitKind.LINK)]

    def programme(self, name: str, span: Span, article: str) -> Decimal:
        if self.given.programmes.phfc.lacking(name, [span]):
            self.book.warn("no_programme", say("has no programme, which counts as zero"), article, name, span)
        return self.given.programmes.phfc.planned(name, span)

    def position(self, name: str, span: Span) -> Decimal:
        """The final programme, with its changes and with all that the operator assigned."""
        programmes = self.given.programmes
        return (
            programmes.phfc.planned(name, span)
            + programmes.it.planned(name, span)
            + self.assigned.energy(name, span, *Product)
        )

    def can_verify(self, names: Iterable[str], span: Span, article: str) -> bool:
        """Delivery in a quarter is not verified by an hour's measure, nor by telemetry that the text does not take."""
        if not (unread := [name for name in names if self.known(name, span) is None]):
            return True
        coarse = [
            name
            for name in unread
            if self._metered(name, span.hour) is not None or (name in self.given.telemetry and not self.text.telemetry)
        ]
        for name in coarse:
            message = say("has no meter reading by the quarter, so its delivery is not verified")
            self.book.warn("not_verified", message, article, name, span)
            self.book.leave_out("not_verified", say("Delivery by units with no meter reading by the quarter"), article)
        return not coarse

    def mbc(self, name: str, span: Span, article: str) -> Decimal:
        if (known := self.known(name, span)) is not None:
            if name in self.given.telemetry and self._metered(name, span) is None:
                message = say("has no meter reading, so its telemetry counts")
                self.book.warn("telemetry", message, "Annex III", name, span)
            return known
        if (quartered := self._quartered(name, span)) is not None:
            return quartered
        partly = any(self.known(name, other) is not None for other in (span.hour, *span.hour.quarters))
        if self.given.unit_named(name).kind in self.text.with_a_default and not partly:
            return self._default(name, span, article)
        whole = partly and span != span.hour and not self.text.quarters_of
        how = " (an hour's measure is not split; give its quarters, or telemetry)" * whole
        return self.book.missing("measures", f"the measure of {name}{how}", span, article)

    def _quartered(self, name: str, span: Span) -> Decimal | None:
        if not self.text.quarters_of or span.length == HOUR:
            return None
        split, hourly = self.text.quarters_of, self.given.measures.get(name, {}).get(span.hour)
        if hourly is not None and any(one in self.given.measures[name] for one in span.hour.quarters):
            return self.book.fault(
                "measures", f"{name} has {span.hour.named()} and some of its quarters; keep one, or give all four"
            )
        own = None if hourly is None else split(hourly, self.given.unit_named(name).kind)[span.start % HOUR]
        own = self.given.measures.measured(name, span) if own is None else own
        if (found := self._with_consumption(name, span, own, quartering=True)) is not None:
            self.book.warn(
                "hourly_measure", say("is measured by the hour, which is split in four"), "Annex II", name, span
            )
        return found

    def _default(self, name: str, span: Span, article: str) -> Decimal:
        if self.given.unit_named(name).kind is UnitKind.PRODUCTION:
            short = -self.position(name, span) if article == "§13.1" else None
            self.book.warn(
                "no_measure", say("has no measure, which counts as zero"), "Annex II a", name, span, mwh=short
            )
            return ZERO
        self.book.warn("no_measure", say("has no measure, so its programme counts"), "Annex II a", name, span)
        return thousandths(self.position(name, span))

    def running(self, name: str, quarter: Span, article: str) -> bool:
        known = self.known(name, quarter)
        return (self.mbc(name, quarter.hour, article) if known is None else known) > 0

    def for_imbalance(self, name: str, span: Span) -> Decimal:
        """Annex III is for verifying delivery. Here telemetry counts only where Annex II a has no default."""
        unread = name in self.given.telemetry and not self.given.measures.covers(name, span.hour)
        if unread and self.given.unit_named(name).kind in self.text.with_a_default:
            return self._default(name, span, "§13.1")
        return self.mbc(name, span, "§13.1")

    def over(self, name: str, spans: Sequence[Span]) -> list[Decimal]:
        read = Series() if self.losses.has(name) else self.given.measures
        return read.values_or(name, spans, partial(self.for_imbalance, name))

    def _metered(self, name: str, span: Span) -> Decimal | None:
        return self._with_consumption(name, span, self.given.measures.measured(name, span), quartering=False)

    def _with_consumption(self, name: str, span: Span, metered: Decimal | None, *, quartering: bool) -> Decimal | None:
        """Some points of a unit may be in `measures`, and the rest in `consumption` (Annex II b)."""
        if not self.losses.has(name):
            return metered
        raised, measures = self.losses.raised(name, span, quartering=quartering), self.given.measures
        if metered is None or raised is None:
            other = (
                measures.covers(name, span.hour)
                if metered is None
                else any(own.covers(name, span.hour) for own in self.given.consumption.values())
            )
            return None if other and name in measures.by_point else raised if metered is None else metered
        if abs(metered - raised) <= SAME_ENERGY * abs(metered):
            message = say("has the same energy in measures and in consumption, so it counts once")
            self.book.warn("measured_twice", message, "Annex II b", name, span)
            return metered
        if name not in measures.by_point:
            return self.book.fault(
                "consumption",
                f"{name} is in measures too, with another energy; keep one, or name its point there if they add up",
            )
        message = say("has points in measures and others in consumption, which are added up")
        self.book.warn("measured_twice", message, "Annex II b", name, span)
        return metered + raised

    def known(self, name: str, span: Span) -> Decimal | None:
        """From the best source that there is: the meters, the exchange programme, or telemetry."""
        if (metered := self._metered(name, span)) is not None:
            return metered
        unit = self.given.unit_named(name)
        if unit.kind in UNMEASURED:
            return ZERO
        if unit.kind in ABROAD:
            return (
                None
                if self.text.quarters_of and span.hour in self.given.measures.get(name, ())
                else self._exchanged(unit, span)
            )
        usable = self.text.telemetry and name in self.given.telemetry
        return from_telemetry(self.book, self.losses, unit, span) if usable else None

    def link(self, span: Span) -> Decimal:
        """The Balearic link has one boundary point, whose measure may be given under any of its units."""
        known = [self._quartered(name, span) if (own := self.known(name, span)) is None else own for name in self._link]
        if known and set(known) == {None}:
            return self.book.missing("measures", "the measure of the link", span, "§27.2")
        return sum(filter(None, known), ZERO)

    def _exchanged(self, unit: Unit, span: Span) -> Decimal:
        """Annex II d and e."""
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
