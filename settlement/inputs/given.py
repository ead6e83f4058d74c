"""All that a settlement is given: its settings and its tables, as read and before any rule is applied."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal

from ...models.findings import Finding
from ...models.messages import verbatim
from ..periods import HOUR, Span, days, spans_of
from . import rows
from .series import EnergySeries, Telemetry

_UNITS_TABLE = verbatim("units")
_TABLES_CUT_BY_DAY = (
    "rr",
    "tertiary",
    "tertiary_hourly",
    "secondary",
    "secondary_penalties",
    "backup",
    "ptr",
    "surpluses",
    "exchanges",
    "imbalance_prices",
    "band",
    "band_offers",
    "regulation",
    "voltage",
    "other",
    "unit_costs",
)
"""The tables whose rows serve only their own period. Others, such as prices, are also read on other days."""


@dataclass(frozen=True, kw_only=True)
class SettlementSettings:
    """A settlement's settings, which are the keys of settlement.toml, and the periods that they ask to settle."""

    date: dt.date
    """The first day to settle."""
    last_date: dt.date
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark of the tables."""
    period_minutes: int | None = None
    """What a column `period` counts, in the tables that take hours or quarters."""
    whole_system: bool = False
    """Whether the tables hold the whole system, so that imbalance prices and the cost to demand can be worked out."""
    edition: str | None = None
    """The year of the text of P.O. 14.4 to apply. With None, each day goes by the text in force on it."""
    imbalance_minutes: int | None = None
    """The length of an imbalance settlement period. None leaves it to the edition."""
    demand_measures: Literal["closed", "annex_ii", "annex_ii_bis"] = "closed"
    """Whether demand's meters have been read, or else the annex by which its measures are estimated."""
    itemised_brps: Sequence[str] = ()
    """The balance responsible parties (BRPs) whose non-delivery is shared among their units (Annex I of 2023)."""
    srad_price: Decimal | None = None
    """The marginal price of the SRAD auction, unless the awards have it."""
    srad_first_date: dt.date | None = None
    """The first day of SRAD's service period."""
    srad_last_date: dt.date | None = None
    srad_hours: int | None = None
    """The hours of SRAD's whole service period, where the table `srad_hours` lists only some."""
    srad_missing_telemetry: Literal["error", "unavailable"] = "error"
    """What an hour of SRAD with no valid reading counts as."""
    rpas_pay: Literal["awarded", "reduced"] = "awarded"
    """Whether RPAS pays the MW that were awarded, or those left after a reduction."""
    overrides: Sequence[str] = ()
    """The settings that the caller gave in the place of the folder's, as text."""

    @cached_property
    def days(self) -> Sequence[dt.date]:
        """The days to settle, in order."""
        return list(days(self.date, self.last_date))

    @cached_property
    def hours(self) -> Sequence[Span]:
        """Every hour of the days to settle, in order."""
        return self.spans(HOUR)

    @cached_property
    def imbalance_periods(self) -> Sequence[Span]:
        """The periods in which imbalances are settled: every quarter of the days to settle, or every hour."""
        return self.spans((self.imbalance_minutes or 60) // 15)

    def spans(self, length: int) -> list[Span]:
        """Every period of the days to settle, in order. `length` is `HOUR` or `QUARTER`."""
        return [span for day in self.days for span in spans_of(day, length)]

    def settles(self, span: Span) -> bool:
        """Whether the period is on one of the days to settle."""
        return self.hours[0].start <= span.start < self.hours[-1].end

    def imbalance_period(self, span: Span) -> Span:
        """The period in which the imbalance of `span` is settled: its hour, unless imbalances go by quarters."""
        return span if self.imbalance_minutes == 15 else span.hour


@dataclass(frozen=True, kw_only=True)
class Programmes:
    """The units' scheduled energy: one series for each column of the table `programmes`."""

    phfc: EnergySeries = field(default_factory=EnergySeries)
    """The final programme after the intraday markets (PHFC)."""
    it: EnergySeries = field(default_factory=EnergySeries)
    """Changes of programme between balance responsible parties (IT)."""
    pdbf: EnergySeries = field(default_factory=EnergySeries)
    """The day-ahead base programme (PDBF), before technical constraints."""
    continuous: EnergySeries = field(default_factory=EnergySeries)
    """Trades in the continuous intraday market."""
    border: EnergySeries = field(default_factory=EnergySeries)
    """An import's or an export's programme at the border (Annex II d and e)."""
    optional: EnergySeries = field(default_factory=EnergySeries)
    """The part of a demand unit's programme that is under optional early settlement (Annex II c)."""
    prior: EnergySeries = field(default_factory=EnergySeries)
    """The programme as it stood before an SRAD activation."""


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """The settings and every table of a settlement. A table that was not given is empty.

    Each sequence of rows has the name of the user's table, and the class of its rows says what they mean.
    """

    settings: SettlementSettings
    warnings: Sequence[Finding]
    """What there was to say while the tables were read."""

    programmes: Programmes
    measures: EnergySeries
    """Metered energy at power station busbars, that is, with the network's losses already counted."""
    consumption: Mapping[str, EnergySeries]
    """By access tariff, the energy metered at consumers' boundary points, before losses."""
    telemetry: Mapping[str, Telemetry]
    """Each unit's readings of power."""

    units: Sequence[rows.ProgrammingUnit]
    losses: Sequence[rows.LossCoefficient]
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
    rpas_provided: Sequence[rows.RpasProvided]
    rpas_reductions: Sequence[rows.RpasReduction]
    rpas_substitutions: Sequence[rows.RpasSubstitution]
    tertiary_hourly: Sequence[rows.HourlyTertiary]
    tertiary: Sequence[rows.TertiaryEnergy]
    tertiary_prices: Sequence[rows.TertiaryPrice]
    rr: Sequence[rows.ReplacementEnergy]
    rr_prices: Sequence[rows.ReplacementPrice]
    rr_offers: Sequence[rows.DirectionPrice]
    secondary: Sequence[rows.SecondaryEnergy]
    secondary_prices: Sequence[rows.SecondaryPrice]
    secondary_penalties: Sequence[rows.SecondaryPenalty]
    backup: Sequence[rows.BackupQuarter]
    ptr: Sequence[rows.PtrEnergy]
    surpluses: Sequence[rows.Surplus]
    exchanges: Sequence[rows.Exchange]
    imbalance_prices: Sequence[rows.DirectionPrice]
    band: Sequence[rows.BandAward]
    band_prices: Sequence[rows.DirectionPrice]
    band_offers: Sequence[rows.BandOffer]
    regulation: Sequence[rows.Regulation]
    cost_shares: Sequence[rows.CostShare]
    unit_costs: Sequence[rows.UnitCost]
    constraints: Sequence[rows.Redispatch]
    complex_offers: Sequence[rows.ComplexOffer]
    starts: Sequence[rows.StartCost]
    voltage: Sequence[rows.VoltageControl]
    other: Sequence[rows.OtherConcept]
    months: Sequence[rows.MonthlyCosts]
    brp_months: Sequence[rows.BrpMonth]

    balances: Sequence[rows.PublishedBalance] = ()
    runs: Collection[str] = ()
    """The operator's settlement runs, such as C2, that the published prices come from."""

    def within(self, settings: SettlementSettings) -> "Inputs":
        """These inputs under other settings, which may be for fewer days.

        The rows of the other days are dropped, except from the tables that a day also reads outside itself.
        """
        if (settings.date, settings.last_date) == (self.settings.date, self.settings.last_date):
            return replace(self, settings=settings)
        cut_tables: dict[str, Any] = {}
        for table in _TABLES_CUT_BY_DAY:
            cut_tables[table] = [row for row in getattr(self, table) if settings.settles(row.span)]
        return replace(self, settings=settings, **cut_tables)

    @cached_property
    def unit_by_name(self) -> Mapping[str, rows.ProgrammingUnit]:
        """The rows of the table `units` by name, in alphabetical order."""
        return {unit.unit: unit for unit in sorted(self.units, key=lambda unit: unit.unit)}

    @cached_property
    def _brp_months(self) -> Mapping[tuple[str, dt.date | None], rows.BrpMonth]:
        return {(row.brp, row.date): row for row in self.brp_months}

    def brp_month(self, brp: str, first_day: dt.date) -> rows.BrpMonth | None:
        """A BRP's row for the month that starts on this day, or else its row with no date. None if it has neither."""
        return self._brp_months.get((brp, first_day)) or self._brp_months.get((brp, None))

    @cached_property
    def _srad_providers(self) -> frozenset[str]:
        return frozenset(award.unit for award in self.srad_awards)

    def unit_named(self, name: str) -> rows.ProgrammingUnit:
        """The unit's row, or a blank one if the table `units` does not list it.

        A unit of no stated kind that has an SRAD award is taken as demand, since only demand provides SRAD.
        """
        unit = self.unit_by_name.get(name) or rows.ProgrammingUnit(_UNITS_TABLE, name)
        if unit.kind is None and name in self._srad_providers:
            return unit._replace(kind=rows.UnitKind.DEMAND)
        return unit

    def of_kind(self, *kinds: rows.UnitKind) -> list[rows.ProgrammingUnit]:
        """The units that the table `units` lists with one of these kinds, in alphabetical order."""
        return [unit for unit in self.unit_by_name.values() if unit.kind in kinds]

    @property
    def has_measures(self) -> bool:
        """Whether anything says what units really did: measures, consumption or telemetry."""
        return bool(self.measures or self.consumption or self.telemetry)
