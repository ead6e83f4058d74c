"""Consumption raised from the boundary points to power station busbars: P.O. 14.4 Annex II b.

Consumers bear the network's losses. The energy at their boundary points (MPFC) is raised by the published loss
coefficient of each access tariff (CPERN), scaled by a factor K that makes those losses add up to the measured ones.
"""

from decimal import Decimal
from functools import cache

from ...models.messages import Citation, say
from ..amounts import ZERO, Exact
from ..inputs.rows import UnitKind
from ..ledger.book import Book, cell_place, full_citation
from ..ledger.formulas import price, quantity
from ..periods import HOUR, Span


class Losses:
    """Gives the loss coefficients and the factor K, and raises a unit's consumption by them."""

    def __init__(self, book: Book) -> None:
        self.book = book
        self.given = book.given
        self._coefficients = {(row.tariff, row.span): row.coefficient for row in self.given.losses}
        self._adjustments = {row.span: row for row in self.given.loss_adjustments}
        self._tariffs_by_unit: dict[str, list[str]] = {}
        for tariff, consumption in sorted(self.given.consumption.items()):
            for unit in consumption:
                self._tariffs_by_unit.setdefault(unit, []).append(tariff)
        self.k = cache(self._k)

    def has_consumption(self, name: str) -> bool:
        """Whether the unit has any row in the table `consumption`."""
        return name in self._tariffs_by_unit

    def raised(self, name: str, span: Span, *, split_hours: bool = False) -> Decimal | None:
        """The unit's consumption at busbars, over all its tariffs. None if the table does not give the period.

        A tariff with no row in the hour had no consumption in it, and gets a warning. With `split_hours`, a quarter
        with no row takes a fourth of its hour. If K is given only by the quarter, an hour is raised quarter by quarter.
        """
        all_tariffs = self._tariffs_by_unit.get(name, ())
        tariffs = [tariff for tariff in all_tariffs if self.given.consumption[tariff].covers(name, span.hour)]
        energies = []
        for tariff in tariffs:
            mwh = self._at_boundary(tariff, name, span, split_hours=split_hours)
            if mwh is None:
                return None
            energies.append(mwh)
        if not energies:
            return None
        for tariff in all_tariffs:
            if tariff not in tariffs:
                message = say("has no consumption under {tariff}, which counts as zero", tariff=tariff)
                self.book.warn("no_consumption", message, "Annex II b", name, span)
        if span.length == HOUR and span not in self._adjustments and span.quarters[0] in self._adjustments:
            by_quarter = [self.raised(name, quarter, split_hours=True) for quarter in span.quarters]
            return sum(filter(None, by_quarter), ZERO)
        return quantity(
            "MBC = Σ[MPFC] + K × Σ[MPFC × CPERN]",
            MPFC=tuple(energies),
            CPERN=tuple(self._tariff_coefficient(tariff, span) for tariff in tariffs),
            K=self.k(span if span in self._adjustments else span.hour),
        )

    def coefficient(self, name: str, span: Span, article: str) -> Decimal:
        """The unit's loss coefficient in `units`, or else its tariff's. With neither, the settlement fails."""
        unit = self.given.unit_named(name)
        if unit.loss_coefficient is not None:
            return unit.loss_coefficient
        if unit.tariff:
            return self._tariff_coefficient(unit.tariff, span)
        cause = say(
            "give the loss_coefficient or tariff of {unit}; {article} raises its energy to busbars",
            unit=name,
            article=Citation(full_citation(article)),
        )
        return self.book.fault(unit.place, cause)

    def _at_boundary(self, tariff: str, name: str, span: Span, *, split_hours: bool) -> Decimal | None:
        """MPFC: what the unit consumed under one tariff, before losses. None if it is not known."""
        consumption = self.given.consumption[tariff]
        mwh = consumption.measured(name, span)
        if mwh is None and split_hours and span.hour in consumption.get(name, ()):
            return consumption[name][span.hour] / (HOUR // span.length)
        return mwh

    def _tariff_coefficient(self, tariff: str, span: Span) -> Decimal:
        """CPERN: the tariff's coefficient for the period's hour, or else the one that it has for every hour."""
        coefficient = self._coefficients.get((tariff, span.hour), self._coefficients.get((tariff, None)))
        if coefficient is None:
            wanted = say("the coefficient of {tariff}", tariff=tariff)
            return self.book.missing("losses", wanted, span.hour, "Annex II b")
        return coefficient

    def _k(self, span: Span) -> Exact:
        """The factor K as it is given, or else the measured losses over those that the coefficients would give.

        Working it out needs the consumption of all the system's demand.
        """
        row = self._adjustments.get(span)
        if row is None:
            return self.book.missing("loss_adjustments", say("the coefficient K"), span, "Annex II b")
        if row.k is not None:
            return row.k
        pern = self._losses_by_coefficients(span)
        has_all_demand = all(self.has_consumption(unit.unit) for unit in self.given.of_kind(UnitKind.DEMAND))
        if not (pern and has_all_demand and self.book.settings.whole_system):
            cause = say("has no value, and only the consumption of all the system's demand gives it")
            return self.book.fault(cell_place(row.place, "k"), cause)
        return price(
            "K = (PERTRA + PERDIS − PEREXP) / PERN",
            PERTRA=self.book.needed(row.transmission_mwh, row.place, "transmission_mwh", "Annex II b"),
            PERDIS=self.book.needed(row.distribution_mwh, row.place, "distribution_mwh", "Annex II b"),
            PEREXP=self.book.needed(row.export_mwh, row.place, "export_mwh", "Annex II b"),
            PERN=pern,
        )

    def _losses_by_coefficients(self, span: Span) -> Decimal:
        """PERN: all consumption times its tariffs' coefficients. It is made positive, as the measured losses are."""
        pern = ZERO
        for tariff, consumption in self.given.consumption.items():
            energies = (self._at_boundary(tariff, unit, span, split_hours=True) or ZERO for unit in consumption)
            consumed = sum(energies, ZERO)
            if consumed:
                pern -= consumed * self._tariff_coefficient(tariff, span)
        return pern
