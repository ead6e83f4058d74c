"""Why each block of a tertiary day gave what it did, read from the replay."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ...models.messages import joined, say, some
from ...models.offers import Direction
from ...models.quantities import CENT, in_decimal, price_shown
from ...models.tertiary.case import TertiaryCase
from ...models.tertiary.day import Block, Cap, Cause, Day, Place, Side
from ...models.tertiary.operation import Activation, Kind
from ...models.tertiary.pricing import Slice, energy_cap, mwh
from ...solvers.tertiary.procedure import PRIORITY, Need, Replay
from ...solvers.tertiary.rows import peaks
from .. import reasons as auctions
from ..reasons import Reason

TITLES = auctions.TITLES | {
    "assigned": say("assigned"),
    "not_needed": say("not needed"),
    "truncated": say("truncated"),
    "barred": say("barred"),
    "energy_limit": say("energy limit"),
}
CAUSES: Mapping[Cause, str] = {
    "security": say("a security limit"),
    "unavailability": say("an unavailability"),
    "physical_limit": say("a physical limit"),
    "programme": say("its programme"),
    "barred": say("a technical constraint"),
    "energy_limit": say("its energy limit"),
}
MOST_SLICES = 4


class Walk(NamedTuple):
    """A need of the market, and the last block that the walk for it came to."""

    need: Need
    last: int


class Reasons:
    """The reasons of a tertiary day. A limit is named if it stopped the block when a walk came to it."""

    def __init__(self, day: Day, record: Replay) -> None:
        self.day, self.record, self.cite = day, record, day.call.rules.cite
        self.slices: dict[int, list[Slice]] = defaultdict(list)
        self.by_place: dict[Place, list[Slice]] = defaultdict(list)
        self.delivered = Counter[Place]()
        started: dict[tuple[int, Direction, int], list[Slice]] = defaultdict(list)
        for held in record.slices:
            if held.block is not None:
                self.slices[held.block].append(held)
                self.by_place[held.place].append(held)
                self.delivered[held.place] += held.energy
                if held.kind is Kind.MARKET:
                    started[held.period, held.direction, held.start].append(held)
        self.rank = {index: at for ladder in record.ladders.values() for at, index in enumerate(ladder)}
        self.walks: dict[Side, list[Walk]] = defaultdict(list)
        for need in record.walks:
            taken = started[need.period, need.direction, need.start]
            ladder = record.ladders[need.period, need.direction]
            covered = sum(held.power for held in taken) >= need.power
            end = max(self.rank[held.block or 0] for held in taken) if covered else len(ladder) - 1
            self.walks[need.period, need.direction].append(Walk(need, ladder[end]))
        self.constraints: dict[Side, list[Activation]] = defaultdict(list)
        for order in day.operation.activations:
            if order.kind is Kind.CONSTRAINT:
                self.constraints[order.period, order.direction].append(order)
        self.last: dict[Side, Block] = {
            side: day.blocks[index]
            for side, ladder in record.ladders.items()
            for index in ladder
            if any(held.kind is Kind.MARKET for held in self.slices.get(index, ()))
        }
        self.not_needed = Reason("not_needed", say("the market took nothing from this ladder"), self.cite("walk"))
        self.beyond = {
            side: Reason(
                "beyond_margin",
                say("blocks before it met every need, the last at {price} €/MWh", price=price_shown(block.price)),
                self.cite("walk"),
            )
            for side, block in self.last.items()
        }

    def of(self, index: int) -> Reason:
        """The reason of the block with this index."""
        block = self.day.blocks[index]
        cap, last = self.record.cut.get(index), self.last.get(block[1:3])
        limited = [self._left(cap)] if cap else []
        if index in self.slices:
            spans = some(map(self._held, self.slices[index]), MOST_SLICES)
            market = any(held.kind is Kind.MARKET for held in self.slices[index])
            return Reason("assigned", joined((spans, *limited)), self.cite("walk" if market else "constraint"))
        if cap:
            code, message = _code(cap), joined(map(self._left, [cap, *self._other_caps(index, cap)]))
            return Reason(code, message, self.cite("headroom" if code == "truncated" else code))
        if last is None:
            return self.not_needed
        side = block.period, block.direction
        if block.price != last.price:
            return self.beyond[side]
        at_its_price = (walk.need for walk in self.walks[side] if self.day.blocks[walk.last].price == block.price)
        if any(not self._stopping(block, need, first_at_price=True) for need in at_its_price):
            return self._lost_tie(block, last)
        message = say("{fact}; it would not have fitted even as the first at its price", fact=self.beyond[side].message)
        return self.beyond[side]._replace(message=message)

    def _left(self, cap: Cap) -> str:
        return say("{cause} left the unit {mw} MW", cause=CAUSES[cap.cause], mw=self.day.call.rules.shown(cap.power))

    def _stopping(self, block: Block, need: Need, *, first_at_price: bool = False) -> list[Cap]:
        """The caps that left the block's unit no more room for this need: the tightest of each reason code."""
        place, used = (block.unit, block.period, block.direction), 0
        for held in self.by_place.get(place, ()):
            in_this_walk = held.kind is Kind.MARKET and held.start == need.start
            behind = first_at_price and in_this_walk and self.day.blocks[held.block or 0].cost >= block.cost
            if held.start <= need.start < held.end and not behind:
                used += held.power
        caps = [cap for cap in self.day.caps.get(place, ()) if cap.start < need.end and need.start < cap.end]
        if need.kind is not Kind.MARKET:
            caps = [cap for cap in caps if cap.cause != "barred"]
        if (power := energy_cap(self.day, place, self.delivered)) is not None:
            caps.append(Cap(power, "energy_limit", 0, self.day.minutes))
        return list({_code(cap): cap for cap in sorted(caps, reverse=True) if cap.power <= used}.values())

    def _other_caps(self, index: int, cap: Cap) -> list[Cap]:
        """What would still have stopped the block without `cap`. Nothing, if `cap` alone ever stopped it."""
        block = self.day.blocks[index]
        walks = self.walks[block.period, block.direction]
        needs = [walk.need for walk in walks if self.rank[walk.last] >= self.rank[index]]
        needs += [
            Need(order.period, order.direction, order.start, order.end, 0, order.kind)
            for order in self.constraints.get((block.period, block.direction), ())
            if order.unit in (None, block.unit)
        ]
        stopped = [caps for need in needs if cap in (caps := self._stopping(block, need))]
        return [other for other in min(stopped, key=len, default=[]) if other != cap]

    def _held(self, held: Slice) -> str:
        mw = self.day.call.rules.shown(held.power)
        span = say("{mw} MW from minute {start} to {end}", mw=mw, start=held.start, end=held.end)
        return span if held.kind is Kind.MARKET else say("{span} for a constraint, setting no price", span=span)

    def _lost_tie(self, block: Block, winner: Block) -> Reason:
        if PRIORITY[self.day.technology(block.unit)] != PRIORITY[self.day.technology(winner.unit)]:
            why = say("renewables, then cogeneration, are raised first and reduced last")
        elif block.arrival != winner.arrival:
            why = say("its offer arrived earlier")
        else:
            why = say("it has a lower block number") if block.number != winner.number else say("its code sorts first")
        message = say(
            "block {number} of {unit} asks the same price and went first, because {why}",
            number=winner.number,
            unit=winner.unit,
            why=why,
        )
        return Reason("lost_tie", message, self.cite("ties"))


def _code(cap: Cap) -> str:
    return cap.cause if cap.cause in ("barred", "energy_limit") else "truncated"


def block_records(case: TertiaryCase, record: Replay, only: str | None = None) -> Iterator[dict[str, Any]]:
    """Every block that was sent, those of rejected and replaced offers too."""
    day, rules, reasons, peak = case.day, case.call.rules, Reasons(case.day, record), peaks(record.slices)
    standing = {(*block[:4], block.arrival): index for index, block in enumerate(day.blocks)}
    rejected = {(finding.unit, finding.offer): finding for finding in reversed(day.rejections)}
    replaced = Reason("offer_replaced", say("another offer of the unit stands in its place"), rules.cite("last_offer"))
    displaced = replaced._replace(message=say("a later offer of the unit replaced it"))
    empty = reasons.not_needed._replace(message=say("it offers no MW"))
    nothing, with_offer = rules.mw(0), {(block.unit, block.period) for block in day.blocks}
    for offer in sorted((o for o in case.offers if only in (None, o.unit)), key=lambda o: (o.unit, o.arrival)):
        excluded = replaced
        if fault := rejected.get((offer.unit, offer.arrival)):
            excluded = Reason("offer_rejected", say("its offer is rejected: {why}", why=fault.message), fault.article)
        for block in offer.blocks:
            index = standing.get((offer.unit, block.period, block.direction, block.number, offer.arrival), -1)
            if index >= 0:
                reason = reasons.of(index)
            elif not block.mw:
                reason = empty
            else:
                reason = excluded if fault or (offer.unit, block.period) in with_offer else displaced
            last, slices = reasons.last.get((block.period, block.direction)), reasons.slices.get(index)
            sign = 1 if block.direction is Direction.UP else -1
            yield {
                "unit": offer.unit,
                "offer": offer.arrival,
                "period": block.period,
                "direction": block.direction,
                "block": block.number,
                "mw": block.mw,
                "price": block.price,
                "procedure_mw": rules.mw(peak[index]) if slices else nothing,
                "procedure_mwh": in_decimal(mwh(sum(held.energy for held in slices))) if slices else nothing,
                "under_marginal": bool(index in record.cut and last and sign * block.price < last.cost * CENT),
                "reason": reason.code,
                "article": reason.article,
                "message": reason.message,
            }
