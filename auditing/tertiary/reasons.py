"""Why each block of a tertiary day gave what it did, read from the replay."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from ...models.messages import joined, say, some
from ...models.offers import Direction
from ...models.quantities import CENT, in_decimal, price_shown
from ...models.tertiary.case import TertiaryCase
from ...models.tertiary.day import Block, Cause, Day, Side
from ...models.tertiary.operation import Kind
from ...models.tertiary.pricing import Slice, mwh
from ...solvers.tertiary.clearing import peaks
from ...solvers.tertiary.procedure import PRIORITY, Replay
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


class Reasons:
    def __init__(self, day: Day, record: Replay) -> None:
        self.day, self.record, self.cite = day, record, day.call.rules.cite
        self.slices: dict[int, list[Slice]] = defaultdict(list)
        for held in record.slices:
            if held.block is not None:
                self.slices[held.block].append(held)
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
        block, mw = self.day.blocks[index], self.day.call.rules.shown
        cap, last = self.record.cut.get(index), self.last.get(block[1:3])
        limited = [say("{cause} left the unit {mw} MW", cause=CAUSES[cap.cause], mw=mw(cap.power))] if cap else []
        if index in self.slices:
            spans = some(map(self._held, self.slices[index]), MOST_SLICES)
            market = any(held.kind is Kind.MARKET for held in self.slices[index])
            return Reason("assigned", joined((spans, *limited)), self.cite("walk" if market else "constraint"))
        if cap:
            own = cap.cause in ("barred", "energy_limit")
            return Reason(cap.cause if own else "truncated", limited[0], self.cite(cap.cause if own else "headroom"))
        if last is None:
            return self.not_needed
        return self._lost_tie(block, last) if block.price == last.price else self.beyond[block[1:3]]

    def _held(self, held: Slice) -> str:
        mw = self.day.call.rules.shown(held.power)
        span = say("{mw} MW from minute {start} to {end}", mw=mw, start=held.start, end=held.end)
        return span if held.kind is Kind.MARKET else say("{span} for a constraint, setting no price", span=span)

    def _lost_tie(self, block: Block, winner: Block) -> Reason:
        if PRIORITY[self.day.technology(block.unit)] != PRIORITY[self.day.technology(winner.unit)]:
            why = say("renewables, then cogeneration, are raised first and reduced last")
        else:
            why = (
                say("its offer arrived earlier")
                if block.arrival != winner.arrival
                else say("it has a lower block number")
            )
        message = say(
            "block {number} of {unit} asks the same price and went first, because {why}",
            number=winner.number,
            unit=winner.unit,
            why=why,
        )
        return Reason("lost_tie", message, self.cite("ties"))


def block_records(case: TertiaryCase, record: Replay, only: str | None = None) -> Iterator[dict[str, Any]]:
    """Every block that was sent, those of rejected and replaced offers too."""
    day, rules, reasons, peak = case.day, case.call.rules, Reasons(case.day, record), peaks(record.slices)
    standing = {(*block[:4], block.arrival): index for index, block in enumerate(day.blocks)}
    rejected = {(finding.unit, finding.offer): finding for finding in reversed(day.rejections)}
    replaced = Reason("offer_replaced", say("another offer of the unit stands in its place"), rules.cite("last_offer"))
    nothing = rules.mw(0)
    for offer in sorted((o for o in case.offers if only in (None, o.unit)), key=lambda o: (o.unit, o.arrival)):
        excluded = replaced
        if fault := rejected.get((offer.unit, offer.arrival)):
            excluded = Reason("offer_rejected", say("its offer is rejected: {why}", why=fault.message), fault.article)
        for block in offer.blocks:
            index = standing.get((offer.unit, block.period, block.direction, block.number, offer.arrival), -1)
            reason = reasons.of(index) if index >= 0 else excluded if block.mw else reasons.not_needed
            last, own = reasons.last.get((block.period, block.direction)), reasons.slices.get(index)
            sign = 1 if block.direction is Direction.UP else -1
            yield {
                "unit": offer.unit,
                "offer": offer.arrival,
                "period": block.period,
                "direction": block.direction,
                "block": block.number,
                "mw": block.mw,
                "price": block.price,
                "procedure_mw": rules.mw(peak[index]) if own else nothing,
                "procedure_mwh": in_decimal(mwh(sum(held.energy for held in own))) if own else nothing,
                "under_marginal": bool(index in record.cut and last and sign * block.price < last.cost * CENT),
                "reason": reason.code,
                "article": reason.article,
                "message": reason.message,
            }
