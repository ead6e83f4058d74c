"""The rows of a tertiary day's tables. docs/tertiary.md describes their fields."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, NamedTuple

from ...models.offers import Direction
from ...models.quantities import Steps, euros_per_mw, in_decimal
from ...models.records import Inline
from ...models.tertiary.day import Day
from ...models.tertiary.operation import EnergyKind
from ...models.tertiary.pricing import DayValuation, Slice, mwh
from .procedure import Need


class MarketSide(NamedTuple):
    """The market's outcome in one period and one direction."""

    marginal_price: Decimal | None
    mwh: Decimal
    uncovered_mw: Decimal
    """The most that no offer covered at any minute."""


class TertiaryPeriod(NamedTuple):
    """One period, in both directions."""

    period: int
    up: Annotated[MarketSide, Inline("{}_up")]
    down: Annotated[MarketSide, Inline("{}_down")]


class BlockPeak(NamedTuple):
    """The most MW that one block held at once."""

    unit: str
    period: int
    direction: Direction
    block: int
    mw: Decimal


class UnitEnergy(NamedTuple):
    """The energy of one kind that a unit delivered in a period, and what it is worth."""

    unit: str
    period: int
    direction: Direction
    mwh: Decimal
    kind: EnergyKind
    price: Decimal | None
    amount: Decimal | None
    """Positive when the unit is paid."""


class PowerSpan(NamedTuple):
    """Power from one minute of a period to another."""

    period: int
    direction: Direction
    minute: int
    end_minute: int
    mw: Decimal
    kind: EnergyKind


class HeldPower(NamedTuple):
    """Power that a unit was assigned. The block and its price are None for power that was not offered."""

    unit: str
    span: Annotated[PowerSpan, Inline()]
    block: int | None
    price: Decimal | None
    mwh: Decimal


def periods_of(valuation: DayValuation, uncovered: Sequence[Need]) -> list[TertiaryPeriod]:
    """The price, the market's energy and the uncovered power of each period."""
    delivered: dict[tuple[int, Direction], int] = defaultdict(int)
    for (_, period, direction, kind), energy in valuation.energy.items():
        if kind is EnergyKind.MARKET:
            delivered[period, direction] += energy

    def side(period: int, direction: Direction) -> MarketSide:
        missing = [need.power for need in uncovered if (need.period, need.direction) == (period, direction)]
        return MarketSide(
            marginal_price=valuation.price(period, direction, EnergyKind.MARKET),
            mwh=in_decimal(mwh(delivered[period, direction])),
            uncovered_mw=valuation.day.call.rules.mw(max(missing, default=0)),
        )

    periods = valuation.day.periods
    return [TertiaryPeriod(period, side(period, Direction.UP), side(period, Direction.DOWN)) for period in periods]


def energy_of(valuation: DayValuation) -> list[UnitEnergy]:
    """Each unit's energy by period, direction and kind, with its price and amount where there is one."""
    rows = []
    for (unit, period, direction, kind), energy in sorted(valuation.energy.items()):
        price = valuation.price(period, direction, kind)
        amount = None if price is None else in_decimal(direction.sign * mwh(energy) * Fraction(price))
        rows.append(UnitEnergy(unit, period, direction, in_decimal(mwh(energy)), kind, price, amount))
    return rows


def peaks(slices: Sequence[Slice]) -> dict[int, Steps]:
    """The most that each block held at once, by its index in `Day.blocks`."""
    by_block: dict[int, list[Slice]] = defaultdict(list)
    for held in slices:
        if held.block is not None:
            by_block[held.block].append(held)

    def power_at(minute: int, block_slices: Sequence[Slice]) -> Steps:
        return sum(held.power for held in block_slices if held.start <= minute < held.end)

    return {
        index: max(power_at(held.start, block_slices) for held in block_slices)
        for index, block_slices in sorted(by_block.items())
    }


def peaks_of(day: Day, slices: Sequence[Slice]) -> list[BlockPeak]:
    """One row for each block that was assigned anything."""
    rows = []
    for index, power in peaks(slices).items():
        block = day.blocks[index]
        rows.append(BlockPeak(block.unit, block.period, block.direction, block.number, day.call.rules.mw(power)))
    return rows


def assignments_of(day: Day, slices: Sequence[Slice]) -> list[HeldPower]:
    """One row for each slice, in the order in which they began."""
    return [
        HeldPower(
            unit=held.unit,
            span=_span(day, held),
            block=None if held.block is None else day.blocks[held.block].number,
            price=None if held.block is None else euros_per_mw(day.blocks[held.block].price),
            mwh=in_decimal(mwh(held.energy)),
        )
        for held in sorted(slices, key=lambda held: (held.period, held.start))
    ]


def uncovered_of(day: Day, uncovered: Sequence[Need]) -> list[PowerSpan]:
    """One row for each need that the offers left uncovered."""
    return [_span(day, need) for need in uncovered]


def _span(day: Day, power: Need | Slice) -> PowerSpan:
    return PowerSpan(power.period, power.direction, power.start, power.end, day.call.rules.mw(power.power), power.kind)
