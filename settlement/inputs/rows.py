"""A row of each settlement table. `place` is where the user finds it; energy is signed as in P.O. 14.4 §3.1."""

from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from typing import Literal, NamedTuple

from ...models.offers import BlockType, Direction
from ..periods import Span


class UnitKind(StrEnum):
    PRODUCTION = "production"
    STORAGE = "storage"
    IMPORT = "import"
    DEMAND = "demand"
    PUMPING = "pumping"
    AUXILIARY = "auxiliary"
    EXPORT = "export"
    GENERIC = "generic"
    PORTFOLIO = "portfolio"
    LINK = "link"
    ZONE = "zone"


CONSUMING = frozenset((UnitKind.DEMAND, UnitKind.PUMPING, UnitKind.AUXILIARY, UnitKind.EXPORT))
SELLING = frozenset((UnitKind.PRODUCTION, UnitKind.STORAGE, UnitKind.IMPORT))


class Unit(NamedTuple):
    place: str
    unit: str
    kind: UnitKind | None = None
    participant: str | None = None
    brp: str | None = None
    zone: str | None = None
    tariff: str | None = None
    loss_coefficient: Decimal | None = None


class Loss(NamedTuple):
    place: str
    span: Span | None
    tariff: str
    coefficient: Decimal


class LossAdjustment(NamedTuple):
    place: str
    span: Span
    k: Decimal | None
    transmission_mwh: Decimal | None
    distribution_mwh: Decimal | None
    export_mwh: Decimal | None


class PeriodPrice(NamedTuple):
    place: str
    span: Span
    price: Decimal


class SidePrice(NamedTuple):
    place: str
    span: Span
    direction: Direction | None
    """None for both."""
    price: Decimal


class PublishedBalance(NamedTuple):
    """The operator's own working of §14. Energies are in MWh."""

    place: str
    span: Span
    frr_up: Decimal
    frr_down: Decimal
    rr: Decimal
    """Net, and positive if up."""
    system: Decimal | None
    balancing: Mapping[Direction, Decimal | None]
    """PBALSUB and PBALBAJ."""
    dual: bool
    prices: Mapping[Direction, Decimal]
    """By the direction of the imbalance."""


class SradAward(NamedTuple):
    place: str
    unit: str
    block: int | None
    mw: Decimal
    price: Decimal | None


class SradUnit(NamedTuple):
    place: str
    unit: str
    turn: int | None
    unavailable_mw: Decimal | None
    registered: bool | None
    last_date: date | None


class SradAssociate(NamedTuple):
    place: str
    unit: str
    associated: str


class SradHours(NamedTuple):
    place: str
    first_date: date
    last_date: date | None
    days: frozenset[int] | None
    start: int
    end: int


class SradOrder(NamedTuple):
    place: str
    time: datetime
    unit: str | None
    mw: Decimal | None
    released: datetime | None


class SradTransfer(NamedTuple):
    place: str
    first_date: date
    unit: str
    to_unit: str
    mw: int
    requested: date | None
    minimum_mw: Decimal | None


class RpasAward(NamedTuple):
    place: str
    span: Span
    unit: str
    block: int | None
    exceptional: bool | None
    mw: Decimal
    price: Decimal | None
    type: BlockType | None


class Power(NamedTuple):
    place: str
    span: Span
    unit: str
    mw: Decimal


class RpasReduction(NamedTuple):
    place: str
    span: Span
    mw: Decimal


class RpasSubstitution(NamedTuple):
    place: str
    span: Span
    unit: str
    to_unit: str
    share: Decimal | None


class HourlyTertiary(NamedTuple):
    place: str
    span: Span
    unit: str
    kind: Literal["market", "constraint", "unoffered", "exceptional"] | None
    mwh: Decimal
    price: Decimal | None


class Tertiary(NamedTuple):
    place: str
    span: Span
    unit: str
    activation: Literal["scheduled", "direct_q0", "direct_q1", "exceptional"]
    block: int | None
    mwh: Decimal


class TertiaryPrice(NamedTuple):
    place: str
    span: Span
    direction: Direction
    activation: Literal["scheduled", "direct_q0", "direct_q1"]
    price: Decimal
    safeguard: bool | None


class Replacement(NamedTuple):
    place: str
    span: Span
    unit: str
    block: int | None
    flow_control: bool | None
    mwh: Decimal
    price: Decimal | None


class ReplacementPrice(NamedTuple):
    place: str
    span: Span
    direction: Direction | None
    price: Decimal | None
    safeguard: bool | None
    regulator_price: Decimal | None


class Secondary(NamedTuple):
    place: str
    span: Span
    zone: str
    mwh: Decimal
    price: Decimal | None
    safeguard: bool | None


class SecondaryPenalty(NamedTuple):
    place: str
    span: Span
    zone: str
    kind: Literal["off", "response", "reserve"]
    direction: Direction
    mwh: Decimal
    price: Decimal


class Period(NamedTuple):
    place: str
    span: Span


class ZoneEnergy(NamedTuple):
    place: str
    span: Span
    zone: str
    mwh: Decimal


class UnitEnergy(NamedTuple):
    place: str
    span: Span
    unit: str
    mwh: Decimal


class SecondaryPrice(NamedTuple):
    place: str
    span: Span
    direction: Direction
    price: Decimal
    exhausted: bool | None


class Exchange(NamedTuple):
    place: str
    span: Span
    border: str
    kind: str
    mwh: Decimal | None
    programme_mwh: Decimal | None
    price: Decimal | None
    amount: Decimal | None
    safeguard: bool | None


class Band(NamedTuple):
    place: str
    span: Span
    unit: str
    block: int | None
    exceptional: bool | None
    direction: Direction | None
    mw: Decimal


class BandOffer(NamedTuple):
    place: str
    span: Span
    zone: str
    direction: Direction
    backup_mw: Decimal
    energy_mw: Decimal


class Regulation(NamedTuple):
    place: str
    span: Span
    zone: str
    trcp: int
    toff: int | None
    ka: Decimal | None
    rnts: Decimal | None
    rntb: Decimal | None
    rrsp: Decimal | None
    rrbp: Decimal | None
    rrsn: Decimal | None
    rrbn: Decimal | None


class CostShare(NamedTuple):
    place: str
    span: Span | None
    service: Literal["band", "srad", "rpas"]
    demand_share: Decimal


class UnitCost(NamedTuple):
    place: str
    span: Span
    concept: Literal["cost_to_demand", "band_cost", "srad_cost"]
    price: Decimal


class Redispatch(NamedTuple):
    place: str
    span: Span
    unit: str
    phase: Literal["1", "2", "real_time"]
    offer: Literal["simple", "complex", "none", "exceptional", "congestion"] | None
    block: int | None
    mwh: Decimal
    price: Decimal | None
    turbine_starts: int | None
    turbine_starts_made: int | None
    border: str | None


class ComplexOffer(NamedTuple):
    place: str
    date: date | None
    unit: str
    cold_start: Decimal
    hot_start: Decimal
    hourly: Decimal
    price: Decimal
    intraday_income: Decimal | None


class StartCost(NamedTuple):
    place: str
    span: Span
    unit: str
    phase: Literal["1", "real_time", "voltage"]
    kind: Literal["cold", "hot", "turbine", "mode"]
    amount: Decimal
    periods: int | None
    turbines: int | None
    hot_amount: Decimal | None
    minimum_mw: Decimal | None
    made: bool | None


class Voltage(NamedTuple):
    place: str
    span: Span
    unit: str
    kind: str
    market: str | None
    sense: Literal["absorbed", "generated"] | None
    block: int | None
    mvarh: Decimal | None
    mvar: Decimal | None
    price: Decimal | None
    amount: Decimal | None


class Other(NamedTuple):
    place: str
    span: Span
    unit: str
    kind: Literal["interruption", "link_change", "power_factor"]
    mwh: Decimal | None
    amount: Decimal | None


class Month(NamedTuple):
    place: str
    date: date | None
    interruptibility: Decimal
    demand_mwh: Decimal | None
    power_factor: Decimal | None


class BrpMonth(NamedTuple):
    place: str
    date: date | None
    brp: str
    cminor: Decimal
    emma_mwh: Decimal
    phl_mwh: Decimal
