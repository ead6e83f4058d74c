"""Consumption raised from the boundary points to busbars: P.O. 14.4 Annex II b."""

from decimal import Decimal
from functools import cache

from ...models.messages import say
from ..amounts import ZERO, Exact
from ..inputs.rows import UnitKind
from ..ledger.book import Book, cited
from ..ledger.formulas import price, quantity
from ..periods import HOUR, Span


class Losses:
    def __init__(self, book: Book) -> None:
        self.book, self.given = book, book.given
        self._losses = {(row.tariff, row.span): row.coefficient for row in self.given.losses}
        self._adjustments = {row.span: row for row in self.given.loss_adjustments}
        self._tariffs: dict[str, list[str]] = {}
        for tariff, series in sorted(self.given.consumption.items()):
            for unit in series:
                self._tariffs.setdefault(unit, []).append(tariff)
        self.k = cache(self._k)

    def has(self, name: str) -> bool:
        return name in self._tariffs

    def raised(self, name: str, span: Span, *, quartering: bool = False) -> Decimal | None:
        """A tariff with no row in the hour had no consumption in it."""
        tariffs = [
            tariff for tariff in self._tariffs.get(name, ()) if self.given.consumption[tariff].covers(name, span.hour)
        ]
        points = tuple(self._consumed(tariff, name, span, quartering) for tariff in tariffs)
        if not points or None in points:
            return None
        for tariff in (tariff for tariff in self._tariffs[name] if tariff not in tariffs):
            message = say("has no consumption under {tariff}, which counts as zero", tariff=tariff)
            self.book.warn("no_consumption", message, "Annex II b", name, span)
        if span.length == HOUR and span not in self._adjustments and span.quarters[0] in self._adjustments:
            parts = [self.raised(name, quarter, quartering=True) for quarter in span.quarters]
            return sum(filter(None, parts), ZERO)
        return quantity(
            "MBC = Σ[MPFC] + K × Σ[MPFC × CPERN]",
            MPFC=points,  # type: ignore[arg-type]
            CPERN=tuple(self._cpern(tariff, span) for tariff in tariffs),
            K=self.k(span if span in self._adjustments else span.hour),
        )

    def _consumed(self, tariff: str, name: str, span: Span, quartering: bool) -> Decimal | None:
        series = self.given.consumption[tariff]
        if (mwh := series.measured(name, span)) is None and quartering and span.hour in series.get(name, ()):
            return series[name][span.hour] / (HOUR // span.length)
        return mwh

    def coefficient(self, name: str, span: Span, article: str) -> Decimal:
        unit = self.given.unit_named(name)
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

    def _k(self, span: Span) -> Exact:
        """Losses are given as magnitudes, so PERN is taken as one too."""
        if (row := self._adjustments.get(span)) is None:
            return self.book.missing("loss_adjustments", "the coefficient K", span, "Annex II b")
        if row.k is not None:
            return row.k
        pern = ZERO
        for tariff, series in self.given.consumption.items():
            if consumed := sum((self._consumed(tariff, unit, span, True) or ZERO for unit in series), ZERO):
                pern -= consumed * self._cpern(tariff, span)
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
