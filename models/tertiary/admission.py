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

from ..admission import replacement, shared_warnings
from ..days import period_start
from ..findings import Finding
from ..messages import Message, say
from ..offer_columns import Offers
from ..offers import Call, Offer, OfferedBlock
from ..quantities import CENT, periods_named
from ..validation import breaches
from .day import Day, EnergyBlock
from .operation import EnergyKind, Operation
from .reserve import reserve_findings

Standing: TypeAlias = dict[int, dict[OfferedBlock, int]]
"""A unit's blocks by period, each with the number of the offer that brought it."""


def admit(call: Call, offers: Offers, operation: Operation) -> Day:
    """Take the offers in order of arrival, and return the day with the blocks that stand at its end."""
    screen, broken = _Screen(call, operation), breaches(offers, call)
    for offer in sorted(offers, key=lambda offer: (offer.arrival, offer.unit)):
        screen.receive(offer, broken.get(offer.key, []))
    steps, cents = cache(call.rules.steps), cache(lambda price: int(price / CENT))
    blocks = tuple(
        EnergyBlock(unit, period, block.direction, block.number, steps(block.mw), cents(block.price), arrival)
        for unit, periods in sorted(screen.standing.items())
        for period, standing in sorted(periods.items())
        for block, arrival in standing.items()
        if block.mw
    )
    warnings = *screen.warnings, *shared_warnings(call, offers, offers), *_calendar_warnings(call, offers)
    day = Day(call=call, operation=operation, blocks=blocks, rejections=tuple(screen.rejections), warnings=warnings)
    return replace(day, warnings=(*warnings, *reserve_findings(day)))


class _Screen:
    """The blocks that stand for each unit while the offers come in, and what has been said of those offers."""

    def __init__(self, call: Call, operation: Operation) -> None:
        self.call = call
        self.standing: dict[str, Standing] = {}
        self.rejections: list[Finding] = []
        self.warnings: list[Finding] = []
        self.assigned: dict[str, list[tuple[int, datetime]]] = defaultdict(list)
        for activation in operation.activations:
            if activation.kind is EnergyKind.CONSTRAINT and activation.unit and activation.ordered:
                self.assigned[activation.unit].append((activation.period, activation.ordered))

    def _is_closed(self, period: int, received: datetime | None) -> bool:
        """Whether an offer that was received then is too late to change this period (P.O. 7.3 §7)."""
        call = self.call
        if not (call.day and received):
            return False
        start = period_start(call.day, period, call.period_minutes)
        return received > start - timedelta(minutes=call.rules.update_minutes)

    def receive(self, offer: Offer, breaches: Sequence[Finding]) -> None:
        """Let an offer replace or update what stands for its unit. `breaches` are the rules that it breaks."""
        before = self.standing.get(offer.unit, {})
        orders = self.assigned[offer.unit]
        assigned = {period for period, ordered in orders if offer.received and ordered <= offer.received}
        late = bool(self.call.deadline and offer.received and offer.received > self.call.deadline)
        is_update = late or bool(assigned) or self._is_closed(1, offer.received)
        # The deadline is for a unit's first offer. An update has deadlines of its own, period by period.
        may_update = bool(before and self.call.day)
        broken = [breach for breach in breaches if breach.rule != "deadline" or not may_update]
        self.rejections += broken
        if before and not is_update:
            old = max(max(blocks.values()) for blocks in before.values())
            self.warnings.append(replacement(self.call, offer, str(old), rejected=bool(broken)))
            before = {}
        self.standing[offer.unit] = before if broken else {**before, **self._admitted(offer, before, assigned)}

    def _admitted(self, offer: Offer, before: Standing, assigned: set[int]) -> Standing:
        """The periods that the offer changes and may change, with their new blocks.

        The text makes each period's blocks an offer, so the rules of time reject period by period.
        """
        sent: Standing = defaultdict(dict)
        for block in offer.blocks:
            sent[block.period][block] = offer.arrival
        changed = [period for period in sent if sent[period].keys() != before.get(period, {}).keys()]
        altered = [
            period for period in changed if period in assigned and before.get(period, {}).keys() - sent[period].keys()
        ]
        closed = [period for period in changed if period not in altered and self._is_closed(period, offer.received)]
        refusals: Mapping[str, tuple[list[int], Message]] = {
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
        admitted = [period for period in changed if period not in altered and period not in closed]
        return {period: sent[period] | kept.get(period, {}) for period in admitted}


def _calendar_warnings(call: Call, offers: Sequence[Offer]) -> Iterator[Finding]:
    if not call.day and any(offer.received for offer in offers):
        yield Finding("unchecked", say("the case has no date, so the deadline for updates was not checked"))
    if call.period_minutes != 60:
        message = say("quarter-hourly offers follow a later edition, which is not held; the hourly rules are applied")
        yield Finding("edition", message, call.rules.text)
