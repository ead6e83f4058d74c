"""From power held to energy and money: P.O. 7.3 §8, §10.1, §12 and Annex II."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import floor
from typing import NamedTuple, TypeAlias

from ..errors import InputError
from ..messages import placed, say
from ..offers import DIRECTION_NAMES, Direction
from ..quantities import Cents, Steps, euros_per_mw
from .day import Day, Place, Side
from .operation import EnergyKind, EnergyLimit

Energy: TypeAlias = int
"""In 1/18,000 MWh, which is what 0.1 MW delivers in the first minute of its ramp."""

ENERGY_A_MWH = 18_000
RAMP_MINUTES = 15
EXCEPTIONAL_FACTOR = {Direction.UP: Decimal("1.15"), Direction.DOWN: Decimal("0.85")}


def ramped(minutes: int) -> Energy:
    """What a step of power delivers: it ramps for 15 minutes, and stops at once when it is released (§8)."""
    if minutes < RAMP_MINUTES:
        return minutes**2
    return RAMP_MINUTES * (2 * minutes - RAMP_MINUTES)


def mwh(energy: Energy) -> Fraction:
    """Energy in MWh, exactly."""
    return Fraction(energy, ENERGY_A_MWH)


def euros(cost: int) -> Fraction:
    """A cost of energy times cents, in euros, exactly."""
    return Fraction(cost, 100 * ENERGY_A_MWH)


def allowed_energy(limit: EnergyLimit) -> Energy:
    """The energy that a limit allows, rounded down. It is zero for an offer that serves one period."""
    return floor((limit.mwh or 0) * ENERGY_A_MWH)


class Slice(NamedTuple):
    """Power that one unit holds from one minute of a period to another."""

    unit: str
    period: int
    direction: Direction
    start: int
    end: int
    power: Steps
    kind: EnergyKind
    block: int | None
    """Its index in `Day.blocks`. None for what was not offered."""

    @property
    def place(self) -> Place:
        """Its unit, period and direction."""
        return self.unit, self.period, self.direction

    @property
    def energy(self) -> Energy:
        """What it delivers, ramp included."""
        return self.power * ramped(self.end - self.start)


def energy_cap(day: Day, place: Place, delivered: Mapping[Place, Energy]) -> Steps | None:
    """The power that an energy-limited offer could hold for this whole period, after its earlier use (§6)."""
    unit, period, direction = place
    caps = []
    for limit in day.energy_limits(place):
        used = sum(delivered.get((unit, earlier, direction), 0) for earlier in range(limit.periods.start, period))
        if limit.mwh is not None or used:
            caps.append(max(0, allowed_energy(limit) - used) // ramped(day.minutes))
    return min(caps, default=None)


@dataclass(frozen=True)
class DayValuation:
    """The energy that some slices deliver, by unit, period, direction and kind, and its prices and cost."""

    day: Day
    energy: Mapping[tuple[str, int, Direction, EnergyKind], Energy]
    marginal_price: Mapping[Side, Cents]
    bid_cost: int
    """Of the market's energy, in `Energy` times cents. Downward energy counts against it."""

    @property
    def payment(self) -> int:
        """The market's energy at its marginal prices, upward less downward, in `Energy` times cents."""
        return sum(
            direction.sign * energy * self.marginal_price[period, direction]
            for (_, period, direction, kind), energy in self.energy.items()
            if kind is EnergyKind.MARKET
        )

    def price(self, period: int, direction: Direction, kind: EnergyKind) -> Decimal | None:
        """The price of one kind of energy, in €/MWh.

        It is None for a constraint, which P.O. 14.4 §21 settles, and for unoffered reserve in a period with no price.
        """
        marginal = self.marginal_price.get((period, direction))
        price = None if marginal is None or kind is EnergyKind.CONSTRAINT else euros_per_mw(marginal)
        if kind is not EnergyKind.EXCEPTIONAL:
            return price
        if price is None:
            price = self.day.operation.day_ahead.get(period)
        if price is None:
            cause = say(
                "period {period} has no price; its exceptional assignment needs one, "
                "since the period has no {direction} price of its own (P.O. 7.3 §12)",
                period=period,
                direction=DIRECTION_NAMES[direction],
            )
            raise InputError(placed("day_ahead", cause))
        return EXCEPTIONAL_FACTOR[direction] * price


def value(day: Day, slices: Iterable[Slice]) -> DayValuation:
    """Value some slices, without checking them.

    A side's price is the extreme among the blocks assigned in the market, released or not (Annex II §2).
    """
    energy: Counter[tuple[str, int, Direction, EnergyKind]] = Counter()
    dearest: dict[Side, Cents] = {}
    bid_cost = 0
    for held in slices:
        energy[*held.place, held.kind] += held.energy
        if held.kind is EnergyKind.MARKET and held.block is not None:
            cost, side = day.blocks[held.block].cost, (held.period, held.direction)
            dearest[side] = max(cost, dearest.get(side, cost))
            bid_cost += held.energy * cost
    prices = {(period, direction): direction.sign * cost for (period, direction), cost in dearest.items()}
    return DayValuation(day, energy, prices, bid_cost)
