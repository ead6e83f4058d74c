"""Consumption raised from the boundary points to busbars: P.O. 14.4 Annex II b."""

from decimal import Decimal
from functools import cache

from ..amounts import ZERO, Exact
from ..inputs.rows import UnitKind
from ..ledger.book import Book, cited
from ..ledger.formulas import price, quantity
from ..periods import Span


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

    def raised(self, name: str, span: Span) -> Decimal | None:
        """A tariff with no row in the hour had no consumption in it."""
        tariffs = [
            tariff for tariff in self._tariffs.get(name, ()) if self.given.consumption[tariff].covers(name, span.hour)
        ]
        points = tuple(self.given.consumption[tariff].measured(name, span) for tariff in tariffs)
        if not points or None in points:
            return None
        return quantity(
            "MBC = Σ[MPFC] + K × Σ[MPFC × CPERN]",
            MPFC=points,  # type: ignore[arg-type]
            CPERN=tuple(self._cpern(tariff, span) for tariff in tariffs),
            K=self.k(span.hour),
        )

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
