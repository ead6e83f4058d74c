"""Each table of a settlement that is read row by row. Its columns go by the names of its row's fields."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from ...models.offers import BlockType
from ...settlement.inputs import rows
from ...settlement.inputs.given import Terms
from ...settlement.periods import HOUR
from ..cases.offers import DIRECTION
from ..tables import cells, times
from ..tables.cells import Number, flag, words
from ..tables.table import Column, optional
from . import columns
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
from .timing import OtherDays, PeriodKind

Causes: TypeAlias = Iterator[tuple[str, str]]


class Spec(NamedTuple):
    row: Callable[..., Any]
    by: PeriodKind | None
    columns: Sequence[Column]
    key: str
    """The fields in which two rows of one period and direction may not agree."""
    others: OtherDays = OtherDays.LEFT_OUT
    check: Callable[[Any, Terms], Causes] | None = None


EXCHANGE_CELLS = {
    "rr": "mwh",
    "mfrr": "mwh price safeguard?",
    "afrr": "mwh price safeguard?",
    "netting": "mwh price",
    "imbalance": "mwh programme_mwh?",
    "frequency": "mwh price",
    "ramp": "mwh",
    "unintended": "mwh programme_mwh? price",
    "coordinated": "mwh",
    "mismatch": "mwh",
    "incident": "mwh",
    "security": "mwh? amount",
    "support": "mwh price",
    "support_in_kind": "mwh",
    "support_given": "mwh? amount",
    "support_received": "mwh? amount",
}
OTHER_CELLS = {"interruption": "mwh", "link_change": "mwh", "power_factor": "amount"}
VOLTAGE_CELLS = {
    **dict.fromkeys(("basic_breach", "obligatory", "obligatory_breach", "connection_breach"), "mvarh sense?"),
    "additional": "mvar price sense market? block?",
    **dict.fromkeys(("withdrawn", "additional_breach"), "mvar sense market?"),
    "running": "amount market?",
}
START_CELLS = {
    "cold": "periods? hot_amount? minimum_mw?",
    "hot": "periods? minimum_mw?",
    "turbine": "periods? turbines?",
    "mode": "",
}


def _cells_of_kind(row: Any, takes: str, names: str) -> Causes:
    for name in names.split():
        if getattr(row, name) is None and name in takes.split():
            yield name, f"has no value; the kind {row.kind} needs it"
        elif getattr(row, name) is not None and name not in takes.replace("?", "").split():
            yield name, f"has no use in the kind {row.kind}; leave it empty"


def _exchange(row: rows.Exchange, terms: Terms) -> Causes:
    yield from _cells_of_kind(row, EXCHANGE_CELLS[row.kind], "mwh programme_mwh price amount safeguard")
    if row.span.length == HOUR and (
        row.kind in ("rr", "mfrr", "afrr") or (row.kind == "netting" and terms.imbalance_minutes == 15)
    ):
        yield "", f"is for an hour, but {row.kind} is priced by the quarter"


def _other(row: rows.Other, _: Terms) -> Causes:
    return _cells_of_kind(row, OTHER_CELLS[row.kind], "mwh amount")


def _voltage(row: rows.Voltage, _: Terms) -> Causes:
    return _cells_of_kind(row, VOLTAGE_CELLS[row.kind], "market sense block mvarh mvar price amount")


def _start(row: rows.StartCost, _: Terms) -> Causes:
    yield from _cells_of_kind(row, START_CELLS[row.kind], "periods turbines hot_amount minimum_mw")
    if (row.phase, row.kind) == ("voltage", "mode"):
        yield "phase", "is voltage, which has no term for a turbine's mode"


def _hours(row: rows.SradHours, _: Terms) -> Causes:
    if row.end <= row.start:
        yield "end", "must be after the start; write midnight as 24, and hours past it in a row of their own"
    if row.last_date and row.last_date < row.first_date:
        yield "last_date", "is before first_date"


PRICE = Column("price", cells.price)
FIRST_DATE, LAST_DATE = Column("first_date", times.day), optional("last_date", times.day)
MONTH = optional("date", columns.month)
OWN_PRICE = optional("price", cells.energy_price)
TO_UNIT = Column("to_unit", party)
EXCEPTIONAL = optional("exceptional", flag, "no")
SAFEGUARD = optional("safeguard", flag, "no")
COUNT = cells.count(0, 100_000)
ACTIVATIONS = "scheduled", "direct_q0", "direct_q1"
PHASES = {name: phase for phase in "12" for name in (phase, f"{phase}_0", f"fase_{phase}")} | {"real_time": "real_time"}
VOLTAGE = {"voltage": "voltage"}

# fmt: off
SPECS: Mapping[str, Spec] = {
    "units": Spec(rows.Unit, None, (
        UNIT, optional("kind", cells.one_of({kind.value: kind for kind in rows.UnitKind})),
        optional("participant", party), optional("brp", party), optional("zone", party),
        optional("tariff", cells.name), optional("loss_coefficient", cells.share),
    ), "unit"),
    "losses": Spec(rows.Loss, PeriodKind.HOUR_OR_ALWAYS, (TARIFF, Column("coefficient", cells.share)), "tariff"),
    "loss_adjustments": Spec(rows.LossAdjustment, PeriodKind.HOUR_OR_QUARTER, (
        optional("k", Number(100, signed=True)),
        *(optional(f"{name}_mwh", cells.energy) for name in ("transmission", "distribution", "export")),
    ), ""),
    "day_ahead": Spec(rows.PeriodPrice, PeriodKind.EITHER, (ENERGY_PRICE,), "", OtherDays.KEPT),

    "srad_awards": Spec(rows.SradAward, None, (UNIT, BLOCK, MW, optional("price", cells.price)), "unit block"),
    "srad_units": Spec(rows.SradUnit, None, (
        UNIT, optional("turn", COUNT), optional("unavailable_mw", cells.total_power),
        optional("registered", flag, "yes"), LAST_DATE,
    ), "unit"),
    "srad_associated": Spec(rows.SradAssociate, None, (UNIT, Column("associated", party)), "unit associated"),
    "srad_hours": Spec(rows.SradHours, None, (
        FIRST_DATE, LAST_DATE, optional("days", columns.weekdays, "mon-sun"),
        Column("start", columns.clock_hour), Column("end", columns.clock_hour),
    ), "first_date last_date days start end", check=_hours),
    "srad_orders": Spec(rows.SradOrder, None, (
        Column("time", times.Moment()), optional("unit", party), optional("mw", columns.power),
        optional("released", times.Moment()),
    ), "time unit"),
    "srad_transfers": Spec(rows.SradTransfer, None, (
        FIRST_DATE, UNIT, TO_UNIT, Column("mw", cells.Count(100_000, "MW", least=1)),
        optional("requested", times.day), optional("minimum_mw", cells.power),
    ), "first_date unit to_unit"),

    "rpas_awards": Spec(rows.RpasAward, PeriodKind.HOUR, (
        UNIT, BLOCK, EXCEPTIONAL, MW, optional("price", cells.price),
        optional("type", cells.one_of({kind.value: kind for kind in BlockType}), "divisible"),
    ), "unit block exceptional"),
    "rpas_prices": Spec(rows.PeriodPrice, PeriodKind.HOUR, (PRICE,), ""),
    "rpas_provided": Spec(rows.Power, PeriodKind.HOUR, (UNIT, MW), "unit"),
    "rpas_reductions": Spec(rows.RpasReduction, PeriodKind.HOUR, (MW,), ""),
    "rpas_substitutions": Spec(rows.RpasSubstitution, PeriodKind.HOUR, (
        UNIT, TO_UNIT, optional("share", cells.share),
    ), "unit to_unit"),

    "tertiary_hourly": Spec(rows.HourlyTertiary, PeriodKind.HOUR, (
        UNIT, optional("kind", words("market", "constraint", "unoffered", "exceptional"), "market"), ANY_DIRECTION,
        MWH, OWN_PRICE,
    ), "unit kind"),
    "tertiary": Spec(rows.Tertiary, PeriodKind.QUARTER, (
        UNIT, Column("activation", words(*ACTIVATIONS, "exceptional")), BLOCK, ANY_DIRECTION, MWH,
    ), "unit activation block"),
    "tertiary_prices": Spec(rows.TertiaryPrice, PeriodKind.QUARTER, (
        DIRECTION, Column("activation", words(*ACTIVATIONS)), ENERGY_PRICE, SAFEGUARD,
    ), "activation", OtherDays.ENOUGH),
    "rr": Spec(rows.Replacement, PeriodKind.QUARTER, (
        UNIT, BLOCK, optional("flow_control", flag, "no"), ANY_DIRECTION, MWH, OWN_PRICE,
    ), "unit block flow_control"),
    "rr_prices": Spec(rows.ReplacementPrice, PeriodKind.QUARTER, (
        BOTH_DIRECTIONS, ENERGY_PRICE._replace(blank=True), SAFEGUARD,
        optional("regulator_price", cells.energy_price),
    ), "", OtherDays.KEPT),
    "rr_offers": Spec(rows.SidePrice, PeriodKind.EITHER, (DIRECTION, ENERGY_PRICE), "place"),
    "secondary": Spec(rows.Secondary, PeriodKind.QUARTER, (ZONE, ANY_DIRECTION, MWH, OWN_PRICE, SAFEGUARD), "zone"),
    "secondary_penalties": Spec(rows.SecondaryPenalty, PeriodKind.QUARTER, (
        ZONE, Column("kind", words("off", "response", "reserve")), DIRECTION, MWH, ENERGY_PRICE,
    ), "zone kind"),
    "backup": Spec(rows.Period, PeriodKind.QUARTER, (), ""),
    "ptr": Spec(rows.ZoneEnergy, PeriodKind.QUARTER, (ZONE, ANY_DIRECTION, MWH), "zone"),
    "surpluses": Spec(rows.UnitEnergy, PeriodKind.EITHER, (UNIT, MWH), "unit"),
    "secondary_prices": Spec(rows.SecondaryPrice, PeriodKind.QUARTER, (
        DIRECTION, ENERGY_PRICE, optional("exhausted", flag, "no"),
    ), "", OtherDays.ENOUGH),
    "exchanges": Spec(rows.Exchange, PeriodKind.EITHER, (
        Column("border", cells.name), Column("kind", words(*EXCHANGE_CELLS)), ANY_DIRECTION, optional("mwh", energy),
        optional("programme_mwh", energy), OWN_PRICE, optional("amount", cost), SAFEGUARD,
    ), "border kind", check=_exchange),
    "imbalance_prices": Spec(rows.SidePrice, PeriodKind.EITHER, (BOTH_DIRECTIONS, ENERGY_PRICE), ""),

    "band": Spec(rows.Band, PeriodKind.QUARTER, (
        UNIT, BLOCK, EXCEPTIONAL, ANY_DIRECTION, MW,
    ), "unit block exceptional"),
    "band_prices": Spec(rows.SidePrice, PeriodKind.QUARTER, (BOTH_DIRECTIONS, PRICE), "", OtherDays.ENOUGH),
    "band_offers": Spec(rows.BandOffer, PeriodKind.QUARTER, (
        ZONE, DIRECTION, Column("backup_mw", columns.power), Column("energy_mw", columns.power),
    ), "zone"),
    "regulation": Spec(rows.Regulation, PeriodKind.QUARTER, (
        ZONE, Column("trcp", COUNT), optional("toff", COUNT), optional("ka", cells.share),
        *(optional(name, Number(10**8, "MW", signed=True)) for name in rows.Regulation._fields[6:]),
    ), "zone"),
    "cost_shares": Spec(rows.CostShare, PeriodKind.HOUR_OR_ALWAYS, (
        Column("service", words("band", "srad", "rpas")), Column("demand_share", cells.share),
    ), "service"),
    "unit_costs": Spec(rows.UnitCost, PeriodKind.EITHER, (
        Column("concept", words("cost_to_demand", "band_cost", "srad_cost")), ENERGY_PRICE,
    ), "concept"),

    "constraints": Spec(rows.Redispatch, PeriodKind.EITHER, (
        UNIT, Column("phase", cells.one_of(PHASES)),
        optional("offer", words("simple", "complex", "none", "exceptional", "congestion")), BLOCK, ANY_DIRECTION, MWH,
        OWN_PRICE, optional("turbine_starts", COUNT), optional("turbine_starts_made", COUNT),
        optional("border", cells.name),
    ), "unit phase offer block", OtherDays.KEPT),
    "complex_offers": Spec(rows.ComplexOffer, None, (
        optional("date", times.day), UNIT, Column("cold_start", cost), Column("hot_start", cost),
        Column("hourly", cost), ENERGY_PRICE, optional("intraday_income", columns.euros),
    ), "date unit"),
    "starts": Spec(rows.StartCost, PeriodKind.EITHER, (
        UNIT, Column("phase", cells.one_of({word: PHASES[word] for word in PHASES if "2" not in word} | VOLTAGE)),
        Column("kind", words(*START_CELLS)), Column("amount", cost), optional("periods", cells.count(1, 1000)),
        optional("turbines", cells.count(1, 100)), optional("hot_amount", cost), optional("minimum_mw", columns.power),
        optional("made", flag),
    ), "unit phase kind", OtherDays.KEPT, _start),
    "voltage": Spec(rows.Voltage, PeriodKind.EITHER, (
        UNIT, Column("kind", words(*VOLTAGE_CELLS)), optional("market", cells.name),
        optional("sense", words("absorbed", "generated")), BLOCK, optional("mvarh", Number(10**8, "Mvarh")),
        optional("mvar", Number(100_000, "Mvar")), optional("price", Number(10**6, "€/Mvar")), optional("amount", cost),
    ), "unit kind market sense block", check=_voltage),
    "other": Spec(rows.Other, PeriodKind.EITHER, (
        UNIT, Column("kind", words(*OTHER_CELLS)), optional("mwh", energy), optional("amount", columns.euros),
    ), "unit kind", check=_other),
    "months": Spec(rows.Month, None, (
        MONTH, Column("interruptibility", cost), optional("demand_mwh", energy),
        optional("power_factor", columns.euros),
    ), "date"),
    "brp_months": Spec(rows.BrpMonth, None, (
        MONTH, Column("brp", party), Column("cminor", Number(10)), Column("emma_mwh", energy),
        Column("phl_mwh", energy),
    ), "date brp"),
}
# fmt: on
