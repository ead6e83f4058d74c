"""Why the procedure gave each block what it did, read from its own record."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

from ..models.auction import Auction, Block, Slot
from ..models.messages import joined, say
from ..models.offers import BlockType, Product, products_named
from ..models.pricing import value
from ..models.quantities import Steps, price_shown
from ..solvers.procedure import Action, Decision, Replay

TITLES = {
    "awarded": say("awarded"),
    "trimmed": say("trimmed"),
    "cut_to_headroom": say("cut to headroom"),
    "beyond_margin": say("beyond the margin"),
    "lost_tie": say("lost a tie"),
    "over_cap": say("over the cap"),
    "over_headroom": say("over headroom"),
    "would_overshoot": say("would overshoot"),
    "series_withdrawn": say("series withdrawn"),
    "no_requirement": say("no requirement"),
    "at_minimum": say("held at its minimum"),
    "minimum_too_large": say("minimum too large"),
    "alternative_awarded": say("an alternative was awarded"),
    "parent_not_awarded": say("parent not awarded"),
    "link_left_out": say("link left out"),
    "passed_over": say("passed over"),
    "offer_rejected": say("offer rejected"),
    "offer_replaced": say("offer replaced"),
}
IN_FULL = say("its turn came before the requirement was met, and it was taken in full")
NO_REQUIREMENT = say("nothing is required in this period")


class Reason(NamedTuple):
    """Why a block has what it has."""

    code: str
    message: str
    article: str | None = None


class Reasons:
    """The reasons of RPAS and SRAD. Each speaks of the block's last turn in the walk."""

    def __init__(self, auction: Auction, record: Replay) -> None:
        self.auction, self.record = auction, record
        self.last: Mapping[int, Decision] = {decision.block: decision for decision in record.decisions}
        self.marginal = value(auction, record.allocation).marginal_price
        self._beyond: dict[Product, Reason] = {}

    def of(self, index: int) -> Reason:
        """The reason of the block with this index."""
        auction, rules, block = self.auction, self.auction.rules, self.auction.blocks[index]
        if auction.over_cap(block):
            message = say("it asks more than the cap of {cap} €/MW", cap=price_shown(auction.max_price or 0))
            return Reason("over_cap", message, rules.cite("over_cap"))
        if decision := self.last.get(index):
            return self._decided(block, decision)
        if not auction.band(block.product).requirement:
            return Reason("no_requirement", NO_REQUIREMENT, rules.cite("walk"))
        if block.price == self.marginal.get(block.product):
            if self._fits_first(block):
                return self._lost_tie(block, self.last_awarded[block.product])
            message = say(
                "{fact}; it would not have fitted even as the first at its price", fact=self._walk_ended(block.product)
            )
            return Reason("beyond_margin", message, rules.cite("walk"))
        if block.product not in self._beyond:
            self._beyond[block.product] = Reason("beyond_margin", self._walk_ended(block.product), rules.cite("walk"))
        return self._beyond[block.product]

    @cached_property
    def last_awarded(self) -> Mapping[Product, Block]:
        blocks, awarded = self.auction.blocks, self.record.allocation
        return {t: blocks[index] for t, ladder in self.record.ladders.items() for index in ladder if index in awarded}

    @cached_property
    def last_step(self) -> Mapping[Product, Decision]:
        """The decision with which each period's last walk ended."""
        walked = (decision for decision in self.record.decisions if decision.action is not Action.WITHDRAWN)
        return {self.auction.blocks[decision.block].product: decision for decision in walked}

    @cached_property
    def _tie_starts(self) -> Mapping[Product, list[int]]:
        """The places in the record at which a walk came to its period's marginal price."""
        starts: dict[Product, dict[int, int]] = defaultdict(dict)
        for place, decision in enumerate(self.record.decisions):
            block = self.auction.blocks[decision.block]
            if decision.action is not Action.WITHDRAWN and block.price == self.marginal.get(block.product):
                starts[block.product].setdefault(decision.iteration, place)
        return {product: list(places.values()) for product, places in starts.items()}

    @cached_property
    def _changes(self) -> Mapping[Slot, list[tuple[int, Steps]]]:
        """What each unit was given or lost in each period, by place in the record."""
        changes: dict[Slot, list[tuple[int, Steps]]] = defaultdict(list)
        for place, decision in enumerate(self.record.decisions):
            block = self.auction.blocks[decision.block]
            changes[block.unit, block.product].append((place, decision.power))
        return changes

    @cached_property
    def _last_loss(self) -> Mapping[Product, int]:
        """The last iteration in which each period lost the MW of a series."""
        return {self.auction.blocks[d.block].product: d.iteration for d in self.record.decisions if d.power < 0}

    def _fits_first(self, block: Block) -> bool:
        """Whether a walk would have taken some of the block, had it been the first at its price."""
        slot, least = (block.unit, block.product), self.auction.least(block)
        headroom, ceiling = self.auction.headroom.get(slot), self.auction.band(block.product).ceiling
        for start in self._tie_starts[block.product]:
            used = sum(power for place, power in self._changes.get(slot, ()) if place < start)
            if self.record.decisions[start].total + least <= ceiling and (headroom is None or used + least <= headroom):
                return True
        return False

    def _decided(self, block: Block, decision: Decision) -> Reason:
        reason = self._at_its_turn(block, decision)
        overtaken = decision.iteration <= self._last_loss.get(block.product, 0)
        if not overtaken or decision.action in (Action.AWARDED, Action.WITHDRAWN):
            return reason
        message = say(
            "{fact}; that was in iteration {iteration}, before a series was withdrawn",
            fact=reason.message,
            iteration=decision.iteration,
        )
        return reason._replace(message=message)

    def _at_its_turn(self, block: Block, decision: Decision) -> Reason:
        rules, mw = self.auction.rules, self.auction.rules.shown
        held = self.record.allocation.get(decision.block, 0)
        match decision.action:
            case Action.AWARDED:
                return Reason("awarded", IN_FULL, rules.cite("walk"))
            case Action.TRIMMED:
                total = mw(decision.total + decision.power)
                message = say("{mw} MW of it completed the {total} MW sought", mw=mw(held), total=total)
                return Reason("trimmed", message, rules.cite("walk"))
            case Action.WOULD_OVERSHOOT:
                message = say(
                    "{total} MW were already awarded, and its {mw} MW would have passed the ceiling of {ceiling} MW",
                    total=mw(decision.total),
                    mw=mw(block.power),
                    ceiling=mw(self.auction.band(block.product).ceiling),
                )
                return Reason("would_overshoot", message, rules.cite("walk"))
            case Action.WITHDRAWN:
                return Reason("series_withdrawn", self._withdrawn(decision.block), rules.cite("series"))
        room = mw(self.auction.headroom[block.unit, block.product])
        if held:
            message = say("{mw} MW of it filled the unit's headroom of {room} MW", mw=mw(held), room=room)
            return Reason("cut_to_headroom", message, rules.cite("headroom"))
        message = say("it did not fit in the unit's headroom of {room} MW", room=room)
        if block.whole and decision.total + block.power > (ceiling := self.auction.band(block.product).ceiling):
            message = say("{fact}, nor under the ceiling of {ceiling} MW", fact=message, ceiling=mw(ceiling))
        return Reason("over_headroom", message, rules.cite("headroom"))

    @cached_property
    def last_walked(self) -> Mapping[int, Decision]:
        return {d.block: d for d in self.record.decisions if d.action is not Action.WITHDRAWN}

    def _withdrawn(self, index: int) -> str:
        block = self.auction.blocks[index]
        unit, (iteration, broken_by, missing) = block.unit, self.record.withdrawals[block.unit]
        message = say(
            "its series was withdrawn in iteration {iteration}, because {series} had no award in {periods}",
            iteration=iteration,
            series=say("that series") if broken_by == unit else say("the series of {unit}", unit=broken_by),
            periods=products_named(self.auction.rules, missing),
        )
        if broken_by != unit or block.product not in missing:
            return message
        if not self.auction.band(block.product).requirement:
            return joined((message, NO_REQUIREMENT))
        passed = self.last_walked.get(index)
        cause = self._at_its_turn(block, passed).message if passed else say("the walk ended before its turn")
        return say("{withdrawal}; in this period {cause}", withdrawal=message, cause=cause)

    def _walk_ended(self, period: Product) -> str:
        step, mw = self.last_step.get(period), self.auction.rules.shown
        if step is None:
            return NO_REQUIREMENT
        block = self.auction.blocks[step.block]
        return say(
            "the walk ended before its turn, with {total} MW awarded, at block {number} of {unit} ({price} €/MW)",
            total=mw(step.total + step.power),
            number=block.number,
            unit=block.unit,
            price=price_shown(block.price),
        )

    def _lost_tie(self, block: Block, winner: Block) -> Reason:
        if block.whole != winner.whole:
            why = say("it is whole") if winner.whole else say("it is divisible")
        elif block.power != winner.power:
            why = say("it is smaller") if winner.power < block.power else say("it is larger")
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
        series = self.auction.series[block.unit] if block.type is BlockType.ALL_OR_NOTHING else ()
        if others := sorted({self.auction.blocks[at].product for at in series} - {block.product}):
            named = products_named(self.auction.rules, others)
            message = say("{fact}; its series had no award in {periods} either", fact=message, periods=named)
        return Reason("lost_tie", message, self.auction.rules.cite("ties"))
