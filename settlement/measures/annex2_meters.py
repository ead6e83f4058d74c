"""Each unit's measure at busbars: P.O. 14.4 Annex II a and d to f, and which source counts."""

from collections.abc import Sequence
from decimal import Decimal

from ...models.messages import say
from ..amounts import ZERO, thousandths
from ..inputs.rows import Unit, UnitKind
from ..ledger.assignments import Assignments
from ..ledger.book import Book
from ..ledger.concepts import Product
from ..ledger.formulas import quantity
from ..periods import Span
from .annex2b_losses import Losses
from .annex3_telemetry import from_telemetry

UNMEASURED = (UnitKind.GENERIC, UnitKind.PORTFOLIO)
WITH_A_DEFAULT = (UnitKind.PRODUCTION, UnitKind.PUMPING)
ABROAD = (UnitKind.IMPORT, UnitKind.EXPORT)


class Meters:
    """A unit with no measure may count as having kept its programme, so the assignments are needed."""

    def __init__(self, book: Book, losses: Losses, assigned: Assignments) -> None:
        self.book, self.given, self.losses, self.assigned = book, book.given, losses, assigned
        self._link = [unit.unit for unit in self.given.of_kind(UnitKind.LINK)]

    def position(self, name: str, span: Span) -> Decimal:
        """The final programme, with its changes and with all that the operator assigned."""
        programmes = self.given.programmes
        return (
            programmes.phfc.planned(name, span)
            + programmes.it.planned(name, span)
            + self.assigned.energy(name, span, *Product)
        )

    def mbc(self, name: str, span: Span, article: str) -> Decimal:
        if (known := self.known(name, span)) is not None:
            if name in self.given.telemetry and self._metered(name, span) is None:
                message = say("has no meter reading, so its telemetry counts")
                self.book.warn("telemetry", message, "Annex III", name, span)
            return known
        partly = self._partly_known(name, span.hour)
        if self.given.unit_named(name).kind in WITH_A_DEFAULT and not partly:
            return self._default(name, span)
        how = (
            " (an hour's measure is not split; give its quarters, or telemetry)" if partly and span != span.hour else ""
        )
        return self.book.missing("measures", f"the measure of {name}{how}", span, article)

    def _default(self, name: str, span: Span) -> Decimal:
        if self.given.unit_named(name).kind is UnitKind.PRODUCTION:
            self.book.warn("no_measure", say("has no measure, which counts as zero"), "Annex II a", name, span)
            return ZERO
        self.book.warn("no_measure", say("has no measure, so its programme counts"), "Annex II a", name, span)
        return thousandths(self.position(name, span))

    def for_imbalance(self, name: str, span: Span) -> Decimal:
        """Annex III is for verifying delivery. Here telemetry counts only where Annex II a has no default."""
        unread = name in self.given.telemetry and not self.given.measures.covers(name, span.hour)
        if unread and self.given.unit_named(name).kind in WITH_A_DEFAULT:
            return self._default(name, span)
        return self.mbc(name, span, "§13.1")

    def over(self, name: str, spans: Sequence[Span]) -> list[Decimal]:
        given = zip(spans, map(self.given.measures.get(name, {}).get, spans), strict=True)
        return [self.for_imbalance(name, span) if value is None else value for span, value in given]

    def _metered(self, name: str, span: Span) -> Decimal | None:
        metered = self.given.measures.measured(name, span)
        return self.losses.raised(name, span) if metered is None else metered

    def known(self, name: str, span: Span) -> Decimal | None:
        """From the best source that there is: the meters, the exchange programme, or telemetry."""
        if (metered := self._metered(name, span)) is not None:
            return metered
        unit = self.given.unit_named(name)
        if unit.kind in UNMEASURED:
            return ZERO
        if unit.kind in ABROAD:
            return self._exchanged(unit, span)
        return from_telemetry(self.book, self.losses, unit, span) if name in self.given.telemetry else None

    def link(self, span: Span) -> Decimal:
        """The Balearic link has one boundary point, whose measure may be given under any of its units."""
        known = [self.known(name, span) for name in self._link]
        if known and set(known) == {None}:
            return self.book.missing("measures", "the measure of the link", span, "§27.2")
        return sum(filter(None, known), ZERO)

    def _partly_known(self, name: str, hour: Span) -> bool:
        return any(self.known(name, span) is not None for span in (hour, *hour.quarters))

    def _exchanged(self, unit: Unit, span: Span) -> Decimal:
        """Annex II d and e."""
        border = self.given.programmes.border
        pfi = border.planned(unit.unit, span) if border.covers(unit.unit, span) else self.position(unit.unit, span)
        if unit.kind is UnitKind.IMPORT or not pfi:
            return thousandths(pfi)
        return quantity("MBC = PFI × (1 + CPER)", PFI=pfi, CPER=self.losses.coefficient(unit.unit, span, "Annex II e"))
