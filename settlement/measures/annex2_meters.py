"""Each unit's measure at busbars: P.O. 14.4 Annex II a, b and d to f, and Annex III."""

from collections.abc import Sequence
from decimal import Decimal
from functools import cache

from escalera.models.messages import say
from escalera.settlement.amounts import ZERO, Exact, total
from escalera.settlement.book import Book, Product, cited, thousandths
from escalera.settlement.formulas import price, quantity
from escalera.settlement.periods import Span
from escalera.settlement.rows import CONSUMING, Unit, UnitKind

UNMEASURED = (UnitKind.GENERIC, UnitKind.PORTFOLIO)
WITH_A_DEFAULT = (UnitKind.PRODUCTION, UnitKind.PUMPING)
ABROAD = (UnitKind.IMPORT, UnitKind.EXPORT)


class Meters:
    def __init__(self, book: Book) -> None:
        self.book, self.given = book, book.given
        self._losses = {(row.tariff, row.span): row.coefficient for row in self.given.losses}
        self._adjustments = {row.span: row for row in self.given.loss_adjustments}
        self._tariffs: dict[str, list[str]] = {}
        for tariff, series in sorted(self.given.consumption.items()):
            for unit in series:
                self._tariffs.setdefault(unit, []).append(tariff)
        self._srad = {award.unit for award in self.given.srad_awards}
        self._link = [unit.unit for unit in self.given.of_kind(UnitKind.LINK)]
        self.k = cache(self._k)

    def unit(self, name: str) -> Unit:
        unit = self.given.unit.get(name) or Unit("units", name)
        return unit._replace(kind=UnitKind.DEMAND) if unit.kind is None and name in self._srad else unit

    def position(self, name: str, span: Span) -> Decimal:
        """The final programme, with its changes and with all that the operator assigned."""
        programmes = self.given.programmes
        return (
            programmes.phfc.planned(name, span)
            + programmes.it.planned(name, span)
            + self.book.energy(name, span, *Product)
        )

    def mbc(self, name: str, span: Span, article: str) -> Decimal:
        if (known := self.known(name, span)) is not None:
            if name in self.given.telemetry and self._metered(name, span) is None:
                message = say("has no meter reading, so its telemetry counts")
                self.book.warn("telemetry", message, "Annex III", name, span)
            return known
        partly = self._partly_known(name, span.hour)
        if self.unit(name).kind in WITH_A_DEFAULT and not partly:
            return self._default(name, span)
        how = (
            " (an hour's measure is not split; give its quarters, or telemetry)" if partly and span != span.hour else ""
        )
        return self.book.missing("measures", f"the measure of {name}{how}", span, article)

    def _default(self, name: str, span: Span) -> Decimal:
        if self.unit(name).kind is UnitKind.PRODUCTION:
            self.book.warn("no_measure", say("has no measure, which counts as zero"), "Annex II a", name, span)
            return ZERO
        self.book.warn("no_measure", say("has no measure, so its programme counts"), "Annex II a", name, span)
        return thousandths(self.position(name, span))

    def for_imbalance(self, name: str, span: Span) -> Decimal:
        """Annex III is for verifying delivery. Here telemetry counts only where Annex II a has no default."""
        unread = name in self.given.telemetry and not self.given.measures.covers(name, span.hour)
        if unread and self.unit(name).kind in WITH_A_DEFAULT:
            return self._default(name, span)
        return self.mbc(name, span, "§13.1")

    def over(self, name: str, spans: Sequence[Span]) -> list[Decimal]:
        given = zip(spans, map(self.given.measures.get(name, {}).get, spans), strict=True)
        return [self.for_imbalance(name, span) if value is None else value for span, value in given]

    def _metered(self, name: str, span: Span) -> Decimal | None:
        metered = self.given.measures.measured(name, span)
        return self._raised(name, span) if metered is None and name in self._tariffs else metered

    def known(self, name: str, span: Span) -> Decimal | None:
        """From the best source that there is: the meters, the exchange programme, or telemetry."""
        if (metered := self._metered(name, span)) is not None:
            return metered
        unit = self.unit(name)
        if unit.kind in UNMEASURED:
            return ZERO
        if unit.kind in ABROAD:
            return self._exchanged(unit, span)
        return self._integral(unit, span) if name in self.given.telemetry else None

    def link(self, span: Span) -> Decimal:
        """The Balearic link has one boundary point, whose measure may be given under any of its units."""
        known = [self.known(name, span) for name in self._link]
        if known and set(known) == {None}:
            return self.book.missing("measures", "the measure of the link", span, "§27.2")
        return sum(filter(None, known), ZERO)

    def _partly_known(self, name: str, hour: Span) -> bool:
        return any(self.known(name, span) is not None for span in (hour, *hour.quarters))

    def _raised(self, name: str, span: Span) -> Decimal | None:
        """Annex II b. A tariff with no row in the hour had no consumption in it."""
        tariffs = [tariff for tariff in self._tariffs[name] if self.given.consumption[tariff].covers(name, span.hour)]
        points = tuple(self.given.consumption[tariff].measured(name, span) for tariff in tariffs)
        if not points or None in points:
            return None
        return quantity(
            "MBC = Σ[MPFC] + K × Σ[MPFC × CPERN]",
            MPFC=points,  # type: ignore[arg-type]
            CPERN=tuple(self._cpern(tariff, span) for tariff in tariffs),
            K=self.k(span.hour),
        )

    def _exchanged(self, unit: Unit, span: Span) -> Decimal:
        """Annex II d and e."""
        border = self.given.programmes.border
        pfi = border.planned(unit.unit, span) if border.covers(unit.unit, span) else self.position(unit.unit, span)
        if unit.kind is UnitKind.IMPORT or not pfi:
            return thousandths(pfi)
        return quantity("MBC = PFI × (1 + CPER)", PFI=pfi, CPER=self.loss_coefficient(unit.unit, span, "Annex II e"))

    def _integral(self, unit: Unit, span: Span) -> Decimal | None:
        """Annex III. A consumer's telemetry may come with either sign."""
        parts = tuple(map(self.given.telemetry[unit.unit].integral, span.quarters))
        if None in parts:
            return None
        energy = total(filter(None, parts))
        if unit.kind is not UnitKind.DEMAND:
            return -abs(thousandths(energy)) if unit.kind in CONSUMING else thousandths(energy)
        k = self.k(span.hour) if self._adjustments else self._no_k()
        cpern = self.loss_coefficient(unit.unit, span, "Annex III b")
        return quantity("MBC = −abs(TELEMEDIDA) × (1 + K × CPERN)", TELEMEDIDA=energy, K=k, CPERN=cpern)

    def _no_k(self) -> Decimal:
        message = say("with no loss_adjustments, telemetry is raised to busbars by the published coefficients alone")
        self.book.warn("no_loss_adjustment", message, "Annex III b")
        return Decimal(1)

    def loss_coefficient(self, name: str, span: Span, article: str) -> Decimal:
        unit = self.unit(name)
        if unit.loss_coefficient is not None:
            return unit.loss_coefficient
        if unit.tariff:
            return self._cpern(unit.tariff, span)
        cause = f"give the loss_coefficient or tariff of {name}; {cited(article)} raises its energy to busbars"
        return self.book.fault(unit.place, cause)

    def _cpern(self, tariff: str, span: Span) -> Decimal:
        known = self._losses.get((tariff, span.hour), self._losses.get((tariff, None)))
        return (
            self.book.missing("losses", f"the coefficient of {tariff}", span.hour, "Annex II b")
            if known is None
            else known
        )

    def _k(self, hour: Span) -> Exact:
        """Losses are given as magnitudes, so PERN is taken as one too."""
        if (row := self._adjustments.get(hour)) is None:
            return self.book.missing("loss_adjustments", "the coefficient K", hour, "Annex II b")
        if row.k is not None:
            return row.k
        pern = ZERO
        for tariff, series in self.given.consumption.items():
            if consumed := sum((series.measured(unit, hour) or ZERO for unit in series), ZERO):
                pern -= consumed * self._cpern(tariff, hour)
        everyone = all(unit.unit in self._tariffs for unit in self.given.of_kind(UnitKind.DEMAND))
        if not (pern and everyone and self.book.terms.whole_system):
            return self.book.fault(
                f"{row.place}, k", "has no value, and only the consumption of all the system's demand gives it"
            )
        pertra, perdis, perexp = (
            self.book.needed(getattr(row, column), row.place, column, "Annex II b")
            for column in ("transmission_mwh", "distribution_mwh", "export_mwh")
        )
        return price("K = (PERTRA + PERDIS − PEREXP) / PERN", PERTRA=pertra, PERDIS=perdis, PEREXP=perexp, PERN=pern)
