"""What the operator knew and ordered during the day, as written."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from ..messages import say_in
from ..offers import Direction


class EnergyKind(StrEnum):
    """Why power was assigned. Only the market's energy sets a price."""

    MARKET = "market"
    CONSTRAINT = "constraint"
    """Offers used to solve a real-time constraint (P.O. 7.3 §10.1)."""
    UNOFFERED = "unoffered"
    """Reserve that a unit had and did not offer (§10.1)."""
    EXCEPTIONAL = "exceptional"
    """§12."""


KIND_NAMES = {
    EnergyKind.MARKET: say_in("kind of energy", "market"),
    EnergyKind.CONSTRAINT: say_in("kind of energy", "constraint"),
    EnergyKind.UNOFFERED: say_in("kind of energy", "unoffered"),
    EnergyKind.EXCEPTIONAL: say_in("kind of energy", "exceptional"),
}


class Activation(NamedTuple):
    """An order for power during some minutes of a period. Outside the market it may name its unit."""

    period: int
    start: int
    end: int
    """In minutes from the start of the period."""
    direction: Direction
    mw: Decimal
    kind: EnergyKind = EnergyKind.MARKET
    unit: str | None = None
    ordered: datetime | None = None


class Profile(NamedTuple):
    """A unit's programme and limits from one minute until its next row. For pumping they are MW of consumption."""

    minute: int
    max_mw: Decimal
    programme_mw: Decimal
    security_max_mw: Decimal | None = None
    available_mw: Decimal | None = None
    min_mw: Decimal | None = None
    security_min_mw: Decimal | None = None


class Bar(NamedTuple):
    """Assigning the unit would cause a technical constraint (P.O. 7.3 §8)."""

    unit: str
    period: int
    direction: Direction
    start: int
    end: int


class EnergyLimit(NamedTuple):
    """The most energy that an offer can give over some periods (P.O. 7.3 §6).

    With no `mwh`, the offer serves for one period and is cancelled in the later ones.
    """

    unit: str
    direction: Direction
    periods: range
    mwh: Decimal | None


class PublishedEnergy(NamedTuple):
    """One row of the result that the operator published."""

    unit: str
    period: int
    direction: Direction
    kind: EnergyKind
    mwh: Decimal


@dataclass(frozen=True, kw_only=True)
class Operation:
    """The day's activations, and all that limited the units in serving them."""

    activations: Sequence[Activation]
    profiles: Mapping[tuple[str, int], Sequence[Profile]] = field(default_factory=dict)
    """By unit and period, from minute 0."""
    bars: Sequence[Bar] = ()
    energy_limits: Sequence[EnergyLimit] = ()
    minimum_mw: Mapping[tuple[int, Direction], Decimal] = field(default_factory=dict)
    day_ahead: Mapping[int, Decimal] = field(default_factory=dict)
