"""Which blocks stand in each period: P.O. 7.3 §7 and Annex I §1.

An offer that arrives while the whole day is open replaces the unit's earlier one, and is then validated, as in the
auctions. A later one is an update: it replaces only the periods that it names, and if it is rejected nothing changes.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache
from typing import TypeAlias

from ..admission import doubts
from ..columns import Offers
from ..days import period_start
from ..findings import Finding
from ..messages import say
from ..offers import Call, Offer, OfferedBlock
from ..quantities import CENT, periods_named
from ..validation import breaches
from .day import Block, Day
from .operation import Kind, Operation
from .reserve import reserve_findings

Standing: TypeAlias = dict[int, dict[OfferedBlock, int]]
"""A unit's blocks by period, each with the number of the offer that brought it."""


def admit(call: Call, offers: Offers, operation: Operation) -> Day:
    screen, broken = _Screen(call, operation), breaches(offers, call)
    for offer in sorted(offers, key=lambda offer: (offer.arrival, offer.unit)):
        screen.receive(offer, broken.get(offer.key, []))
    steps, cents = cache(call.rules.steps), cache(lambda price: int(price / CENT))
    blocks = tuple(
        Block(unit, period, block.direction, block.number, steps(block.mw), cents(block.price), arrival)
        for unit, periods in sorted(screen.standing.items())
        for period, standing in sorted(periods.items())
        for block, arrival in standing.items()
        if block.mw
    )
    warnings = *screen.warnings, *doubts(call, offers, offers), *_calendar(call, offers)
    day = Day(call=call, operation=operation, blocks=blocks, rejections=tuple(screen.rejections), warnings=warnings)
    return replace(day, warnings=(*warnings, *reserve_findings(day)))


class _Screen:
    def __init__(self, call: Call, operation: Operation) -> None:
        self.call = call
        self.standing: dict[str, Standing] = {}
        self.rejections: list[Finding] = []
        self.warnings: list[Finding] = []
        self.assigned: dict[str, list[tuple[int, datetime]]] = defaultdict(list)
        for activation in operation.activations:
            if activation.kind is Kind.CONSTRAINT and activation.unit and activation.ordered:
                self.assigned[activation.unit].append((activation.period, activation.ordered))

    def closed(self, period: int, received: datetime | None) -> bool:
        call = self.call
        if not (call.day and received):
            return False
        start = period_start(call.day, period, call.period_minutes)
        return received > start - timedelta(minutes=call.rules.update_minutes)

    def receive(self, offer: Offer, breaches: Sequence[Finding]) -> None:
        rules, before = self.call.rules, self.standing.get(offer.unit, {})
        assigned = {t for t, ordered in self.assigned[offer.unit] if offer.received and ordered <= offer.received}
        late = bool(self.call.deadline and offer.received and offer.received > self.call.deadline)
        update = late or bool(assigned) or self.closed(1, offer.received)
        broken = [f for f in breaches if f.rule != "deadline" or not (before and self.call.day)]
        self.rejections += broken
        if before and not update:
            rule, old = "last_offer", max(max(blocks.values()) for blocks in before.values())
            message = say("offer {last} replaces offer {old}", last=offer.arrival, old=old)
            if broken:
                rule = "displaced_offer"
                message = say("rejected offer {last} displaced valid offer {old}", last=offer.arrival, old=old)
            self.warnings.append(Finding(rule, message, rules.cite("last_offer"), offer.unit))
            before = {}
        self.standing[offer.unit] = before if broken else {**before, **self._admitted(offer, before, assigned)}

    def _admitted(self, offer: Offer, before: Standing, assigned: set[int]) -> Standing:
        """The text makes each period's blocks an offer, so the rules of time reject period by period."""
        sent: Standing = defaultdict(dict)
        for block in offer.blocks:
            sent[block.period][block] = offer.arrival
        changed = [period for period in sent if sent[period].keys() != before.get(period, {}).keys()]
        altered = [t for t in changed if t in assigned and not before.get(t, {}).keys() <= sent[t].keys()]
        closed = [t for t in changed if t not in altered and self.closed(t, offer.received)]
        refusals: Mapping[str, tuple[list[int], str]] = {
            "assigned_blocks": (altered, say("its blocks there were already assigned, and may only be added to")),
            "update_deadline": (
                closed,
                say("updates close {minutes} minutes before a period", minutes=self.call.rules.update_minutes),
            ),
        }
        for rule, (periods, why) in refusals.items():
            if periods:
                message = say(
                    "offer {number} is not admitted for {periods}: {why}",
                    number=offer.arrival,
                    periods=periods_named(periods),
                    why=why,
                )
                self.rejections.append(
                    Finding(rule, message, self.call.rules.cite(rule), offer.unit, offer=offer.arrival)
                )
        kept = {period: before.get(period, {}) for period in assigned}
        return {t: sent[t] | kept.get(t, {}) for t in changed if t not in altered and t not in closed}


def _calendar(call: Call, offers: Sequence[Offer]) -> Iterator[Finding]:
    if not call.day and any(offer.received for offer in offers):
        yield Finding("unchecked", say("the case has no date, so the deadline for updates was not checked"))
    if call.period_minutes != 60:
        message = say("quarter-hourly offers follow a later edition, which is not held; the hourly rules are applied")
        yield Finding("edition", message, call.rules.text)
