"""Why each block of a tertiary day gave what it did, read from the procedure's replay.

For each need, the procedure walks down the ladder of its period and direction, which together are called a side. It
takes a slice of power from each block until the need is met. A cap on the block's unit may keep it from taking any.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from ...models.messages import Message, joined, say, some
from ...models.offers import Direction
from ...models.quantities import Steps, price_shown
from ...models.tertiary.day import Cap, Cause, Day, EnergyBlock, Place, Side
from ...models.tertiary.operation import Activation, EnergyKind
from ...models.tertiary.pricing import Slice, energy_cap
from ...solvers.tertiary.procedure import PRIORITY, DayReplay, Need
from ..reasons import TITLES as AUCTION_TITLES
from ..reasons import Reason

TITLES = {
    **AUCTION_TITLES,
    "assigned": say("assigned"),
    "not_needed": say("not needed"),
    "truncated": say("truncated"),
    "barred": say("barred"),
    "energy_limit": say("energy limit"),
}
"""The few words that stand for each reason code."""
CAUSES: Mapping[Cause, Message] = {
    "security": say("a security limit"),
    "unavailability": say("an unavailability"),
    "physical_limit": say("a physical limit"),
    "programme": say("its programme"),
    "barred": say("a technical constraint"),
    "energy_limit": say("its energy limit"),
}
MOST_SLICES = 4
"""A reason names no more of a block's slices than these."""


class _LadderWalk(NamedTuple):
    """A need of the market, and the index of the last block that the walk for it came to."""

    need: Need
    last_block: int


class DayReasons:
    """The reasons of a tertiary day. A cap is named only if it stopped the block when a walk came to it."""

    def __init__(self, day: Day, replay: DayReplay) -> None:
        self._day = day
        self._replay = replay
        self._cite = day.call.rules.cite
        self._rank = {index: rank for ladder in replay.ladders.values() for rank, index in enumerate(ladder)}

        self.slices_of_block: dict[int, list[Slice]] = defaultdict(list)
        """By the index of each block that was assigned anything."""
        self._slices_of_place: dict[Place, list[Slice]] = defaultdict(list)
        self._delivered = Counter[Place]()
        for held in replay.slices:
            if held.block is not None:
                self.slices_of_block[held.block].append(held)
                self._slices_of_place[held.place].append(held)
                self._delivered[held.place] += held.energy

        self._constraints: dict[Side, list[Activation]] = defaultdict(list)
        for activation in day.operation.activations:
            if activation.kind is EnergyKind.CONSTRAINT:
                self._constraints[activation.period, activation.direction].append(activation)

        self._walks = self._walks_by_side()
        self.marginal_blocks = self._marginal_blocks()
        """For each side that the market took anything from, the last such block in merit order."""

        # Most blocks have one of these reasons, so each is made once.
        self._not_needed = Reason("not_needed", say("the market took nothing from this ladder"), self._cite("walk"))
        self._beyond_margin = {
            side: Reason(
                "beyond_margin",
                say("blocks before it met every need, the last at {price} €/MWh", price=price_shown(block.price)),
                self._cite("walk"),
            )
            for side, block in self.marginal_blocks.items()
        }

    def _walks_by_side(self) -> dict[Side, list[_LadderWalk]]:
        """How far down its ladder each walk went: to the last block that it took, or to the end if it fell short."""
        taken_at_minute: dict[tuple[int, Direction, int], list[Slice]] = defaultdict(list)
        for held in self._replay.slices:
            if held.block is not None and held.kind is EnergyKind.MARKET:
                taken_at_minute[held.period, held.direction, held.start].append(held)
        walks: dict[Side, list[_LadderWalk]] = defaultdict(list)
        for need in self._replay.walks:
            taken = taken_at_minute[need.period, need.direction, need.start]
            ladder = self._replay.ladders[need.period, need.direction]
            last_rank = len(ladder) - 1
            if sum(held.power for held in taken) >= need.power:
                last_rank = max(self._rank[held.block] for held in taken if held.block is not None)
            walks[need.period, need.direction].append(_LadderWalk(need, ladder[last_rank]))
        return walks

    def _marginal_blocks(self) -> dict[Side, EnergyBlock]:
        marginal = {}
        for side, ladder in self._replay.ladders.items():
            for index in ladder:
                if self._served_market(index):
                    marginal[side] = self._day.blocks[index]
        return marginal

    def _served_market(self, index: int) -> bool:
        return any(held.kind is EnergyKind.MARKET for held in self.slices_of_block.get(index, ()))

    def is_cut_under_margin(self, index: int) -> bool:
        """Whether a cap cut this block, although it costs the system less than the marginal block of its side."""
        if index not in self._replay.cut:
            return False
        block = self._day.blocks[index]
        marginal = self.marginal_blocks.get((block.period, block.direction))
        return marginal is not None and block.cost < marginal.cost

    def of(self, index: int) -> Reason:
        """The reason of the block with this index in `Day.blocks`."""
        cap = self._replay.cut.get(index)
        if index in self.slices_of_block:
            return self._assigned(index, cap)
        if cap:
            return self._capped(index, cap)
        return self._not_reached(self._day.blocks[index])

    def _assigned(self, index: int, cap: Cap | None) -> Reason:
        """The slices that the block held, and the cap that cut it, if one did."""
        parts = [some(map(self._slice_text, self.slices_of_block[index]), MOST_SLICES)]
        if cap:
            parts.append(self._cap_text(cap))
        return Reason("assigned", joined(parts), self._cite("walk" if self._served_market(index) else "constraint"))

    def _capped(self, index: int, cap: Cap) -> Reason:
        """The cap that left the block nothing, and any other that would have done so without it."""
        code = _reason_code(cap)
        message = joined(map(self._cap_text, [cap, *self._other_caps(index, cap)]))
        return Reason(code, message, self._cite("headroom" if code == "truncated" else code))

    def _not_reached(self, block: EnergyBlock) -> Reason:
        """Why no walk came to the block. At the marginal price, it lost a tie only if it would have fitted."""
        side = block.period, block.direction
        marginal = self.marginal_blocks.get(side)
        if marginal is None:
            return self._not_needed
        beyond_margin = self._beyond_margin[side]
        if block.price != marginal.price:
            return beyond_margin
        for walk in self._walks[side]:
            ended_at_its_price = self._day.blocks[walk.last_block].price == block.price
            if ended_at_its_price and not self._stopping_caps(block, walk.need, first_at_price=True):
                return self._lost_tie(block, marginal)
        message = say("{fact}; it would not have fitted even as the first at its price", fact=beyond_margin.message)
        return beyond_margin._replace(message=message)

    def _stopping_caps(self, block: EnergyBlock, need: Need, *, first_at_price: bool = False) -> list[Cap]:
        """The caps that left the block's unit no more room for this need: the tightest of each reason code."""
        place = block.unit, block.period, block.direction
        caps = [cap for cap in self._day.caps.get(place, ()) if cap.start < need.end and need.start < cap.end]
        if need.kind is not EnergyKind.MARKET:
            caps = [cap for cap in caps if cap.cause != "barred"]
        power_left = energy_cap(self._day, place, self._delivered)
        if power_left is not None:
            caps.append(Cap(power_left, "energy_limit", 0, self._day.minutes))
        used = self._power_in_use(block, need, first_at_price)
        tightest = {_reason_code(cap): cap for cap in sorted(caps, reverse=True) if cap.power <= used}
        return list(tightest.values())

    def _power_in_use(self, block: EnergyBlock, need: Need, first_at_price: bool) -> Steps:
        """What the block's unit held at the minute of the need.

        With `first_at_price`, the block is taken to be first among those at its price. What this walk took from the
        unit at that price or a dearer one would then have come after it, and does not count.
        """
        used = 0
        for held in self._slices_of_place.get((block.unit, block.period, block.direction), ()):
            in_this_walk = held.kind is EnergyKind.MARKET and held.start == need.start
            if first_at_price and in_this_walk and self._day.blocks[held.block or 0].cost >= block.cost:
                continue
            if held.start <= need.start < held.end:
                used += held.power
        return used

    def _other_caps(self, index: int, cap: Cap) -> list[Cap]:
        """What would still have stopped the block without `cap`. Nothing, if `cap` alone ever stopped it."""
        block = self._day.blocks[index]
        side = block.period, block.direction
        needs = [walk.need for walk in self._walks[side] if self._rank[walk.last_block] >= self._rank[index]]
        for activation in self._constraints.get(side, ()):
            if activation.unit in (None, block.unit):
                needs.append(Need(*side, activation.start, activation.end, 0, activation.kind))
        caps_by_need = [self._stopping_caps(block, need) for need in needs]
        fewest = min((caps for caps in caps_by_need if cap in caps), key=len, default=[])
        return [other for other in fewest if other != cap]

    def _cap_text(self, cap: Cap) -> Message:
        return say("{cause} left the unit {mw} MW", cause=CAUSES[cap.cause], mw=self._day.call.rules.shown(cap.power))

    def _slice_text(self, held: Slice) -> Message:
        mw = self._day.call.rules.shown(held.power)
        span = say("{mw} MW from minute {start} to {end}", mw=mw, start=held.start, end=held.end)
        return span if held.kind is EnergyKind.MARKET else say("{span} for a constraint, setting no price", span=span)

    def _lost_tie(self, block: EnergyBlock, winner: EnergyBlock) -> Reason:
        """The first of the rules for ties that tells the two blocks apart."""
        if PRIORITY[self._day.technology(block.unit)] != PRIORITY[self._day.technology(winner.unit)]:
            why = say("renewables, then cogeneration, are raised first and reduced last")
        elif block.arrival != winner.arrival:
            why = say("its offer arrived earlier")
        elif block.number != winner.number:
            why = say("it has a lower block number")
        else:
            why = say("its code sorts first")
        message = say(
            "block {number} of {unit} asks the same price and went first, because {why}",
            number=winner.number,
            unit=winner.unit,
            why=why,
        )
        return Reason("lost_tie", message, self._cite("ties"))


def _reason_code(cap: Cap) -> str:
    """A bar and an energy limit have their own codes. Every other cap truncates the offer."""
    return cap.cause if cap.cause in ("barred", "energy_limit") else "truncated"
