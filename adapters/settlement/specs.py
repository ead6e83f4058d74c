"""The columns of each settlement table that is read row by row. docs/settlement-tables.md describes them for users.

The four long tables (programmes, measures, consumption and telemetry) are read by `series` instead.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ...models.offers import BlockType
from ...settlement.inputs import rows
from ...settlement.inputs.given import SettlementSettings
from ..cases.offers import DIRECTION
from ..tables import cells, times
from ..tables.cells import Number, flag, words
from ..tables.table import Column, optional
from . import columns, row_checks
from .columns import (
    ANY_DIRECTION,
    BLOCK,
    BOTH_DIRECTIONS,
    ENERGY_PRICE,
    MW,
    MWH,
    TARIFF,
    UNIT,
    ZONE,
    cost,
    energy,
    party,
)
from .row_checks import EXCHANGE_CELLS, OTHER_CELLS, START_CELLS, VOLTAGE_CELLS, RowFault
from .timing import OtherDays, PeriodKind


class TableSpec(NamedTuple):
    """How to read one table."""

    row_type: Any
    """The named tuple that holds a row. Its fields are `place`, `span` if it has periods, and the columns' names."""
    periods: PeriodKind | None
    """None if its rows are not for periods."""
    columns: Sequence[Column]
    """All but those that give the period."""
    key: Sequence[str] = ()
    """Two rows of one period and direction that agree in these fields are a repeat. "place" lets any row repeat."""
    other_days: OtherDays = OtherDays.LEFT_OUT
    check: Callable[[Any, SettlementSettings], Iterator[RowFault]] | None = None
    """Yields the faults of a row whose cells are each sound."""


PRICE = Column("price", cells.price)
OPTIONAL_ENERGY_PRICE = optional("price", cells.energy_price)
FIRST_DATE = Column("first_date", times.day)
LAST_DATE = optional("last_date", times.day)
MONTH = optional("date", columns.month)
TO_UNIT = Column("to_unit", party)
EXCEPTIONAL = optional("exceptional", flag, "no")
SAFEGUARD = optional("safeguard", flag, "no")
COUNT = cells.count(0, 100_000)
ACTIVATIONS = "scheduled", "direct_q0", "direct_q1"
REGULATION_FIGURES = [
    name for name in rows.Regulation._fields if name not in ("place", "span", "zone", "trcp", "toff", "ka")
]

# The ways to write each phase of the technical constraints. "1_0" is what is left of a spreadsheet's 1.0.
PHASE_1 = dict.fromkeys(("1", "1_0", "fase_1"), "1")
PHASE_2 = dict.fromkeys(("2", "2_0", "fase_2"), "2")
PHASES = PHASE_1 | PHASE_2 | {"real_time": "real_time"}
START_PHASES = PHASE_1 | {"real_time": "real_time", "voltage": "voltage"}

SPECS: Mapping[str, TableSpec] = {
    # Units, losses and the day-ahead price.
    "units": TableSpec(
        rows.ProgrammingUnit,
        None,
        [
            UNIT,
            optional("kind", cells.one_of({kind.value: kind for kind in rows.UnitKind})),
            optional("participant", party),
            optional("brp", party),
            optional("zone", party),
            optional("tariff", cells.name),
            optional("loss_coefficient", cells.share),
        ],
        key=["unit"],
    ),
    "losses": TableSpec(
        rows.LossCoefficient, PeriodKind.HOUR_OR_ALWAYS, [TARIFF, Column("coefficient", cells.share)], key=["tariff"]
    ),
    "loss_adjustments": TableSpec(
        rows.LossAdjustment,
        PeriodKind.HOUR_OR_QUARTER,
        [
            optional("k", Number(100, signed=True)),
            *(optional(f"{name}_mwh", cells.energy) for name in ("transmission", "distribution", "export")),
        ],
    ),
    "day_ahead": TableSpec(rows.PeriodPrice, PeriodKind.EITHER, [ENERGY_PRICE], other_days=OtherDays.KEPT),
    # SRAD, the demand response service (P.O. 7.5).
    "srad_awards": TableSpec(
        rows.SradAward, None, [UNIT, BLOCK, MW, optional("price", cells.price)], key=["unit", "block"]
    ),
    "srad_units": TableSpec(
        rows.SradUnit,
        None,
        [
            UNIT,
            optional("turn", COUNT),
            optional("unavailable_mw", cells.total_power),
            optional("registered", flag, "yes"),
            LAST_DATE,
        ],
        key=["unit"],
    ),
    "srad_associated": TableSpec(
        rows.SradAssociate, None, [UNIT, Column("associated", party)], key=["unit", "associated"]
    ),
    "srad_hours": TableSpec(
        rows.SradHours,
        None,
        [
            FIRST_DATE,
            LAST_DATE,
            optional("days", columns.weekdays, "mon-sun"),
            Column("start", columns.clock_hour),
            Column("end", columns.clock_hour),
        ],
        key=["first_date", "last_date", "days", "start", "end"],
        check=row_checks.check_srad_hours,
    ),
    "srad_orders": TableSpec(
        rows.SradOrder,
        None,
        [
            Column("time", times.Moment()),
            optional("unit", party),
            optional("mw", columns.power),
            optional("released", times.Moment()),
        ],
        key=["time", "unit"],
    ),
    "srad_transfers": TableSpec(
        rows.SradTransfer,
        None,
        [
            FIRST_DATE,
            UNIT,
            TO_UNIT,
            Column("mw", cells.Count(100_000, "MW", least=1)),
            optional("requested", times.day),
            optional("minimum_mw", cells.power),
        ],
        key=["first_date", "unit", "to_unit"],
    ),
    # RPAS, the additional upward reserve (P.O. 3.9).
    "rpas_awards": TableSpec(
        rows.RpasAward,
        PeriodKind.HOUR,
        [
            UNIT,
            BLOCK,
            EXCEPTIONAL,
            MW,
            optional("price", cells.price),
            optional("type", cells.one_of({kind.value: kind for kind in BlockType}), "divisible"),
        ],
        key=["unit", "block", "exceptional"],
    ),
    "rpas_prices": TableSpec(rows.PeriodPrice, PeriodKind.HOUR, [PRICE]),
    "rpas_provided": TableSpec(rows.RpasProvided, PeriodKind.HOUR, [UNIT, MW], key=["unit"]),
    "rpas_reductions": TableSpec(rows.RpasReduction, PeriodKind.HOUR, [MW]),
    "rpas_substitutions": TableSpec(
        rows.RpasSubstitution, PeriodKind.HOUR, [UNIT, TO_UNIT, optional("share", cells.share)], key=["unit", "to_unit"]
    ),
    # Balancing energy, exchanges with other systems, and imbalances.
    "tertiary_hourly": TableSpec(
        rows.HourlyTertiary,
        PeriodKind.HOUR,
        [
            UNIT,
            optional("kind", words("market", "constraint", "unoffered", "exceptional"), "market"),
            ANY_DIRECTION,
            MWH,
            OPTIONAL_ENERGY_PRICE,
        ],
        key=["unit", "kind"],
    ),
    "tertiary": TableSpec(
        rows.TertiaryEnergy,
        PeriodKind.QUARTER,
        [UNIT, Column("activation", words(*ACTIVATIONS, "exceptional")), BLOCK, ANY_DIRECTION, MWH],
        key=["unit", "activation", "block"],
    ),
    "tertiary_prices": TableSpec(
        rows.TertiaryPrice,
        PeriodKind.QUARTER,
        [DIRECTION, Column("activation", words(*ACTIVATIONS)), ENERGY_PRICE, SAFEGUARD],
        key=["activation"],
        other_days=OtherDays.ENOUGH,
    ),
    "rr": TableSpec(
        rows.ReplacementEnergy,
        PeriodKind.QUARTER,
        [UNIT, BLOCK, optional("flow_control", flag, "no"), ANY_DIRECTION, MWH, OPTIONAL_ENERGY_PRICE],
        key=["unit", "block", "flow_control"],
    ),
    "rr_prices": TableSpec(
        rows.ReplacementPrice,
        PeriodKind.QUARTER,
        [
            BOTH_DIRECTIONS,
            ENERGY_PRICE._replace(blank=True),
            SAFEGUARD,
            optional("regulator_price", cells.energy_price),
        ],
        other_days=OtherDays.KEPT,
    ),
    "rr_offers": TableSpec(rows.DirectionPrice, PeriodKind.EITHER, [DIRECTION, ENERGY_PRICE], key=["place"]),
    "secondary": TableSpec(
        rows.SecondaryEnergy,
        PeriodKind.QUARTER,
        [ZONE, ANY_DIRECTION, MWH, OPTIONAL_ENERGY_PRICE, SAFEGUARD],
        key=["zone"],
    ),
    "secondary_penalties": TableSpec(
        rows.SecondaryPenalty,
        PeriodKind.QUARTER,
        [ZONE, Column("kind", words("off", "response", "reserve")), DIRECTION, MWH, ENERGY_PRICE],
        key=["zone", "kind"],
    ),
    "backup": TableSpec(rows.BackupQuarter, PeriodKind.QUARTER, []),
    "ptr": TableSpec(rows.PtrEnergy, PeriodKind.QUARTER, [ZONE, ANY_DIRECTION, MWH], key=["zone"]),
    "surpluses": TableSpec(rows.Surplus, PeriodKind.EITHER, [UNIT, MWH], key=["unit"]),
    "secondary_prices": TableSpec(
        rows.SecondaryPrice,
        PeriodKind.QUARTER,
        [DIRECTION, ENERGY_PRICE, optional("exhausted", flag, "no")],
        other_days=OtherDays.ENOUGH,
    ),
    "exchanges": TableSpec(
        rows.Exchange,
        PeriodKind.EITHER,
        [
            Column("border", cells.name),
            Column("kind", words(*EXCHANGE_CELLS)),
            ANY_DIRECTION,
            optional("mwh", energy),
            optional("programme_mwh", energy),
            OPTIONAL_ENERGY_PRICE,
            optional("amount", cost),
            SAFEGUARD,
        ],
        key=["border", "kind"],
        check=row_checks.check_exchange,
    ),
    "imbalance_prices": TableSpec(rows.DirectionPrice, PeriodKind.EITHER, [BOTH_DIRECTIONS, ENERGY_PRICE]),
    # Secondary reserve, and the costs that demand shares.
    "band": TableSpec(
        rows.BandAward,
        PeriodKind.QUARTER,
        [UNIT, BLOCK, EXCEPTIONAL, ANY_DIRECTION, MW],
        key=["unit", "block", "exceptional"],
    ),
    "band_prices": TableSpec(
        rows.DirectionPrice, PeriodKind.QUARTER, [BOTH_DIRECTIONS, PRICE], other_days=OtherDays.ENOUGH
    ),
    "band_offers": TableSpec(
        rows.BandOffer,
        PeriodKind.QUARTER,
        [ZONE, DIRECTION, Column("backup_mw", columns.power), Column("energy_mw", columns.power)],
        key=["zone"],
    ),
    "regulation": TableSpec(
        rows.Regulation,
        PeriodKind.QUARTER,
        [
            ZONE,
            Column("trcp", COUNT),
            optional("toff", COUNT),
            optional("ka", cells.share),
            *(optional(name, Number(10**8, "MW", signed=True)) for name in REGULATION_FIGURES),
        ],
        key=["zone"],
    ),
    "cost_shares": TableSpec(
        rows.CostShare,
        PeriodKind.HOUR_OR_ALWAYS,
        [Column("service", words("band", "srad", "rpas")), Column("demand_share", cells.share)],
        key=["service"],
    ),
    "unit_costs": TableSpec(
        rows.UnitCost,
        PeriodKind.EITHER,
        [Column("concept", words("cost_to_demand", "band_cost", "srad_cost")), ENERGY_PRICE],
        key=["concept"],
    ),
    # Technical constraints, voltage control and the remaining concepts.
    "constraints": TableSpec(
        rows.Redispatch,
        PeriodKind.EITHER,
        [
            UNIT,
            Column("phase", cells.one_of(PHASES)),
            optional("offer", words("simple", "complex", "none", "exceptional", "congestion")),
            BLOCK,
            ANY_DIRECTION,
            MWH,
            OPTIONAL_ENERGY_PRICE,
            optional("turbine_starts", COUNT),
            optional("turbine_starts_made", COUNT),
            optional("border", cells.name),
        ],
        key=["unit", "phase", "offer", "block"],
        other_days=OtherDays.KEPT,
    ),
    "complex_offers": TableSpec(
        rows.ComplexOffer,
        None,
        [
            optional("date", times.day),
            UNIT,
            Column("cold_start", cost),
            Column("hot_start", cost),
            Column("hourly", cost),
            ENERGY_PRICE,
            optional("intraday_income", columns.euros),
        ],
        key=["date", "unit"],
    ),
    "starts": TableSpec(
        rows.StartCost,
        PeriodKind.EITHER,
        [
            UNIT,
            Column("phase", cells.one_of(START_PHASES)),
            Column("kind", words(*START_CELLS)),
            Column("amount", cost),
            optional("periods", cells.count(1, 1000)),
            optional("turbines", cells.count(1, 100)),
            optional("hot_amount", cost),
            optional("minimum_mw", columns.power),
            optional("made", flag),
        ],
        key=["unit", "phase", "kind"],
        other_days=OtherDays.KEPT,
        check=row_checks.check_start,
    ),
    "voltage": TableSpec(
        rows.VoltageControl,
        PeriodKind.EITHER,
        [
            UNIT,
            Column("kind", words(*VOLTAGE_CELLS)),
            optional("market", cells.name),
            optional("sense", words("absorbed", "generated")),
            BLOCK,
            optional("mvarh", Number(10**8, "Mvarh")),
            optional("mvar", Number(100_000, "Mvar")),
            optional("price", Number(10**6, "€/Mvar")),
            optional("amount", cost),
        ],
        key=["unit", "kind", "market", "sense", "block"],
        check=row_checks.check_voltage,
    ),
    "other": TableSpec(
        rows.OtherConcept,
        PeriodKind.EITHER,
        [UNIT, Column("kind", words(*OTHER_CELLS)), optional("mwh", energy), optional("amount", columns.euros)],
        key=["unit", "kind"],
        check=row_checks.check_other,
    ),
    "months": TableSpec(
        rows.MonthlyCosts,
        None,
        [
            MONTH,
            Column("interruptibility", cost),
            optional("demand_mwh", energy),
            optional("power_factor", columns.euros),
        ],
        key=["date"],
    ),
    "brp_months": TableSpec(
        rows.BrpMonth,
        None,
        [
            MONTH,
            Column("brp", party),
            Column("cminor", Number(10)),
            Column("emma_mwh", energy),
            Column("phl_mwh", energy),
        ],
        key=["date", "brp"],
    ),
}
"""By the table's name, which is also that of its field in `Inputs`."""
