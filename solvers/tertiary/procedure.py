"""The assignment algorithm of P.O. 7.3 §8 and Annex II. It is the oracle, and shares no code with the optimisation.

At each minute when something changes, the market's need is the net of the activations in force. What is held beyond it
is released, and what is missing is taken from the ladder.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from ...models.offers import Direction, Technology
from ...models.quantities import Steps
from ...models.tertiary.day import Cap, Day, Place, Side
from ...models.tertiary.operation import Activation, EnergyKind
from ...models.tertiary.pricing import Slice, energy_cap

PRIORITY = {Technology.RENEWABLE: 0, Technology.COGENERATION: 1, Technology.OTHER: 2, Technology.PUMPING: 2}


class Need(NamedTuple):
    """Power that is wanted from one minute to another."""

    period: int
    direction: Direction
    start: int
    end: int
    power: Steps
    kind: EnergyKind = EnergyKind.MARKET


@dataclass
class DayReplay:
    """What the procedure assigned over the day, and the steps that led to it."""

    ladders: dict[Side, list[int]] = field(default_factory=dict)
    """The sides that were walked, in merit order."""
    slices: list[Slice] = field(default_factory=list)
    walks: list[Need] = field(default_factory=list)
    """What each walk down a ladder sought for the market, and until when it was then expected to last."""
    uncovered: list[Need] = field(default_factory=list)
    cut: dict[int, Cap] = field(default_factory=dict)
    """The last cap that kept each block from giving more."""


def merit_order(day: Day, side: Side) -> list[int]:
    """Up by rising price and down by falling price. Renewables, then efficient cogeneration, are raised first and
    reduced last. Then the order of arrival (Annex II §2)."""
    _, direction = side
    priority = {unit: direction.sign * PRIORITY[known.technology] for unit, known in day.call.units.items()}
    other = direction.sign * PRIORITY[Technology.OTHER]

    def rank(index: int) -> tuple[int, int, int, int]:
        block = day.blocks[index]
        return block.cost, priority.get(block.unit, other), block.arrival, block.number

    return sorted(day.sides.get(side, ()), key=rank)


def replay(day: Day) -> DayReplay:
    """Serve the day's activations period by period and minute by minute, as the operator must."""
    record, delivered = DayReplay(), Counter[Place]()
    activations: dict[int, list[Activation]] = defaultdict(list)
    for activation in day.operation.activations:
        activations[activation.period].append(activation)
    changes: dict[int, set[int]] = defaultdict(set)
    for (_, period, _), caps in day.caps.items():
        changes[period].update(minute for cap in caps for minute in (cap.start, cap.end))

    for period, orders in sorted(activations.items()):
        run = _Period(day, period, orders, record, delivered)
        starts, ends = {order.start for order in orders}, {order.end for order in orders}
        minutes = sorted({day.minutes} | changes[period] | starts | ends)
        for minute, following in pairwise([*minutes, day.minutes]):
            run.act(minute, following)
    record.slices.sort(key=lambda held: (held.period, held.start, held.end, held.unit, held.block or 0))
    return record


@dataclass
class _Held:
    """Power that a block holds now. It is expected to last `until` that minute."""

    block: int
    start: int
    until: int
    power: Steps
    kind: EnergyKind


class _Period:
    """The state of the procedure within one period."""

    def __init__(
        self, day: Day, period: int, orders: Sequence[Activation], record: DayReplay, delivered: Counter[Place]
    ) -> None:
        self.day, self.period, self.orders, self.record, self.delivered = day, period, orders, record, delivered
        self.steps = day.call.rules.steps
        self.held: list[_Held] = []
        self.rank: dict[int, int] = {}
        self.by_block, self.by_place = Counter[int](), Counter[Place]()

    def act(self, minute: int, following: int) -> None:
        """Release and assign what this minute calls for. Nothing changes again before the minute `following`."""
        ended = [held for held in self.held if held.kind is EnergyKind.CONSTRAINT and held.until == minute]
        self.release(ended, sum(held.power for held in ended), minute)
        self.keep_within_limits(minute)

        market = [
            order for order in self.orders if order.kind is EnergyKind.MARKET and order.start <= minute < order.end
        ]
        net = sum(order.direction.sign * self.steps(order.mw) for order in market)
        wanted = {direction: max(0, direction.sign * net) for direction in Direction}
        for direction, power in wanted.items():  # Release comes before the opposite direction (§8).
            holding = self.in_market(direction, minute)
            self.release(holding, sum(held.power for held in holding) - power, minute)

        for order in self.orders:
            if order.kind is not EnergyKind.MARKET and order.start == minute:
                self.assign_outside_market(order)
        for direction, power in wanted.items():
            if missing := power - sum(held.power for held in self.in_market(direction, minute)):
                # The need is expected to last as long as the order that starts now, or else the longest in force.
                in_force = [order for order in market if order.direction is direction]
                starting = [order for order in in_force if order.start == minute]
                until = max(order.end for order in starting or in_force)
                need = Need(self.period, direction, minute, until, missing)
                self.record.walks.append(need)
                self.leave_uncovered(need._replace(end=following, power=self.walk(need, None)))

    def in_market(self, direction: Direction, minute: int) -> list[_Held]:
        """What is held for the market, in the order of release: the last in merit order, and the latest, first."""
        blocks, ended_first = self.day.blocks, self.day.call.rules.at_end == "own"
        holding = [
            held for held in self.held if held.kind is EnergyKind.MARKET and blocks[held.block].direction is direction
        ]

        def turn(held: _Held) -> tuple[bool, int, int]:
            return ended_first and held.until <= minute, self.rank[held.block], held.start

        return sorted(holding, key=turn, reverse=True)

    def keep_within_limits(self, minute: int) -> None:
        """A unit whose room has shrunk gives up its dearest blocks."""
        for place in [place for place, power in self.by_place.items() if power]:
            cap = self.day.cap(place, minute, minute + 1)
            if cap and self.by_place[place] > cap.power:
                unit, _, direction = place
                holding = [held for held in self.in_market(direction, -1) if self.day.blocks[held.block].unit == unit]
                released = self.release(holding, self.by_place[place] - cap.power, minute)
                self.record.cut |= dict.fromkeys(released, cap)

    def assign_outside_market(self, order: Activation) -> None:
        """Serve an order that is no part of the market's need, and sets no price (§10.1, §12)."""
        need = Need(self.period, order.direction, order.start, order.end, self.steps(order.mw), order.kind)
        if order.kind is EnergyKind.CONSTRAINT:
            self.leave_uncovered(need._replace(power=self.walk(need, order.unit)))
        elif need.power:
            self.record.slices.append(Slice(order.unit or "", *need, None))

    def walk(self, need: Need, unit: str | None) -> Steps:
        """Go down the ladder, truncating each block to its unit's limits (Annex I §2). Returns what is missing."""
        side, missing = (self.period, need.direction), need.power
        if side not in self.record.ladders:
            self.record.ladders[side] = merit_order(self.day, side)
            self.rank |= {index: rank for rank, index in enumerate(self.record.ladders[side])}
        for index in self.record.ladders[side]:
            block = self.day.blocks[index]
            if not missing:
                break
            power = min(missing, block.power - self.by_block[index])
            if not power or unit not in (None, block.unit):
                continue
            cap = self.tightest_cap(block.place, need)
            if cap and power > cap.power - self.by_place[block.place]:
                power = max(0, cap.power - self.by_place[block.place])
                self.record.cut[index] = cap
            if power:
                self.held.append(_Held(index, need.start, need.end, power, need.kind))
                self.by_block[index] += power
                self.by_place[block.place] += power
                missing -= power
        return missing

    def tightest_cap(self, place: Place, need: Need) -> Cap | None:
        """The least that the unit may hold while the need lasts, by its limits or its energy. None if it has no cap."""
        by_energy = energy_cap(self.day, place, self.delivered)
        caps = [self.day.cap(place, need.start, need.end, bars=need.kind is EnergyKind.MARKET)]
        if by_energy is not None:
            caps.append(Cap(by_energy, "energy_limit", 0, self.day.minutes))
        return min(filter(None, caps), default=None)

    def release(self, in_order: Iterable[_Held], power: Steps, minute: int) -> list[int]:
        """Release `power` from what is held, in this order, and return the blocks that gave something up."""
        released = []
        for held in in_order:
            part = min(power, held.power)
            if part <= 0:
                break
            place = self.day.blocks[held.block].place
            self.record.slices.append(Slice(*place, held.start, minute, part, held.kind, held.block))
            self.delivered[place] += self.record.slices[-1].energy
            self.by_block[held.block] -= part
            self.by_place[place] -= part
            held.power -= part
            power -= part
            released.append(held.block)
        self.held = [held for held in self.held if held.power]
        return released

    def leave_uncovered(self, need: Need) -> None:
        """Record a need that no offer covered. One that only prolongs the last is joined to it."""
        known = self.record.uncovered
        if known and known[-1] == need._replace(start=known[-1].start, end=need.start):
            known[-1] = known[-1]._replace(end=need.end)
        elif need.power:
            known.append(need)
