"""All that a settlement is given. A table that was not given is empty."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal

from ...models.findings import Finding
from ..periods import HOUR, Span, days, spans_of
from . import rows
from .series import Series, Telemetry

OF_THEIR_DAY = (
    *("rr", "tertiary", "tertiary_hourly", "secondary", "secondary_penalties", "backup", "ptr", "surpluses"),
    *("exchanges", "imbalance_prices", "band", "band_offers", "regulation", "voltage", "other", "unit_costs"),
)


@dataclass(frozen=True, kw_only=True)
class Terms:
    """The keys of settlement.toml."""

    date: dt.date
    last_date: dt.date
    decimal: Literal["point", "comma"] | None = None
    period_minutes: int | None = None
    whole_system: bool = False
    edition: str | None = None
    imbalance_minutes: int | None = None
    """None leaves it to the edition."""
    demand_measures: Literal["closed", "annex_ii", "annex_ii_bis"] = "closed"
    itemised_brps: Sequence[str] = ()
    srad_price: Decimal | None = None
    srad_first_date: dt.date | None = None
    srad_last_date: dt.date | None = None
    srad_hours: int | None = None
    srad_missing_telemetry: Literal["error", "unavailable"] = "error"
    rpas_pay: Literal["awarded", "reduced"] = "awarded"
    overrides: Sequence[str] = ()
    """Those that took the place of the folder's own, as text."""

    @cached_property
    def days(self) -> Sequence[dt.date]:
        return list(days(self.date, self.last_date))

    @cached_property
    def hours(self) -> Sequence[Span]:
        return self.spans(HOUR)

    @cached_property
    def imbalance_periods(self) -> Sequence[Span]:
        return self.spans((self.imbalance_minutes or 60) // 15)

    def spans(self, length: int) -> list[Span]:
        return [span for day in self.days for span in spans_of(day, length)]

    def settles(self, span: Span) -> bool:
        return self.hours[0].start <= span.start < self.hours[-1].end

    def imbalance_period(self, span: Span) -> Span:
        return span if self.imbalance_minutes == 15 else span.hour


@dataclass(frozen=True, kw_only=True)
class Programmes:
    phfc: Series = field(default_factory=Series)
    it: Series = field(default_factory=Series)
    pdbf: Series = field(default_factory=Series)
    continuous: Series = field(default_factory=Series)
    border: Series = field(default_factory=Series)
    optional: Series = field(default_factory=Series)
    prior: Series = field(default_factory=Series)


@dataclass(frozen=True, kw_only=True)
class Inputs:
    terms: Terms
    warnings: Sequence[Finding]

    programmes: Programmes
    measures: Series
    consumption: Mapping[str, Series]
    """At the boundary points, by tariff."""
    telemetry: Mapping[str, Telemetry]

    units: Sequence[rows.Unit]
    losses: Sequence[rows.Loss]
    loss_adjustments: Sequence[rows.LossAdjustment]
    day_ahead: Sequence[rows.PeriodPrice]
    srad_awards: Sequence[rows.SradAward]
    srad_units: Sequence[rows.SradUnit]
    srad_associated: Sequence[rows.SradAssociate]
    srad_hours: Sequence[rows.SradHours]
    srad_orders: Sequence[rows.SradOrder]
    srad_transfers: Sequence[rows.SradTransfer]
    rpas_awards: Sequence[rows.RpasAward]
    rpas_prices: Sequence[rows.PeriodPrice]
    rpas_provided: Sequence[rows.Power]
    rpas_reductions: Sequence[rows.RpasReduction]
    rpas_substitutions: Sequence[rows.RpasSubstitution]
    tertiary_hourly: Sequence[rows.HourlyTertiary]
    tertiary: Sequence[rows.Tertiary]
    tertiary_prices: Sequence[rows.TertiaryPrice]
    rr: Sequence[rows.Replacement]
    rr_prices: Sequence[rows.ReplacementPrice]
    rr_offers: Sequence[rows.SidePrice]
    secondary: Sequence[rows.Secondary]
    secondary_prices: Sequence[rows.SecondaryPrice]
    secondary_penalties: Sequence[rows.SecondaryPenalty]
    backup: Sequence[rows.Period]
    ptr: Sequence[rows.ZoneEnergy]
    surpluses: Sequence[rows.UnitEnergy]
    exchanges: Sequence[rows.Exchange]
    imbalance_prices: Sequence[rows.SidePrice]
    band: Sequence[rows.Band]
    band_prices: Sequence[rows.SidePrice]
    band_offers: Sequence[rows.BandOffer]
    regulation: Sequence[rows.Regulation]
    cost_shares: Sequence[rows.CostShare]
    unit_costs: Sequence[rows.UnitCost]
    constraints: Sequence[rows.Redispatch]
    complex_offers: Sequence[rows.ComplexOffer]
    starts: Sequence[rows.StartCost]
    voltage: Sequence[rows.Voltage]
    other: Sequence[rows.Other]
    months: Sequence[rows.Month]
    brp_months: Sequence[rows.BrpMonth]

    balances: Sequence[rows.PublishedBalance] = ()
    runs: Collection[str] = ()
    """The operator's settlement runs, such as C2, that the published prices come from."""

    def within(self, terms: Terms) -> "Inputs":
        """For some of the days. The tables that also serve other days stay whole."""
        if (terms.date, terms.last_date) == (self.terms.date, self.terms.last_date):
            return replace(self, terms=terms)
        own: dict[str, Any] = {
            name: [row for row in getattr(self, name) if terms.settles(row.span)] for name in OF_THEIR_DAY
        }
        return replace(self, terms=terms, **own)

    @cached_property
    def unit(self) -> Mapping[str, rows.Unit]:
        return {unit.unit: unit for unit in sorted(self.units, key=lambda unit: unit.unit)}

    @cached_property
    def brp_month(self) -> Mapping[tuple[str, dt.date | None], rows.BrpMonth]:
        return {(row.brp, row.date): row for row in self.brp_months}

    @cached_property
    def _srad_units(self) -> frozenset[str]:
        return frozenset(award.unit for award in self.srad_awards)

    def unit_named(self, name: str) -> rows.Unit:
        """Even one that `units` does not have. An SRAD award shows that it is demand."""
        unit = self.unit.get(name) or rows.Unit("units", name)
        return unit._replace(kind=rows.UnitKind.DEMAND) if unit.kind is None and name in self._srad_units else unit

    def of_kind(self, *kinds: rows.UnitKind) -> list[rows.Unit]:
        return [unit for unit in self.unit.values() if unit.kind in kinds]

    @property
    def measured(self) -> bool:
        return bool(self.measures or self.consumption or self.telemetry)
