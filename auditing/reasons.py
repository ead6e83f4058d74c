"""Why the legal procedure of RPAS or SRAD gave each block what it did, read from the procedure's own record.

The procedure *walks* up each period's merit order, and each block that it reaches has a *turn*. If a series is then
left incomplete, it is withdrawn, and the periods that fall short are walked again in another *iteration*.
"""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

from ..models.auction import Auction, Block, Slot
from ..models.messages import Message, joined, say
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
    "over_zone_maximum": say("over its zone's maximum"),
    "cut_to_zone_maximum": say("cut to its zone's maximum"),
    "for_zone_minimum": say("awarded for its zone's minimum"),
    "other_zone_minimums": say("displaced by other zones' minimums"),
    "passed_over": say("passed over"),
    "offer_rejected": say("offer rejected"),
    "offer_replaced": say("offer replaced"),
}
"""The short name of each reason code, for tables and legends. Dossiers store the codes."""
IN_FULL = say("its turn came before the requirement was met, and it was taken in full")
NO_REQUIREMENT = say("nothing is required in this period")


class Reason(NamedTuple):
    """Why a block has what it has: a code from `TITLES`, a sentence, and the article that applies, if any."""

    code: str
    message: Message
    article: str | None = None


class WalkReasons:
    """The reasons of RPAS and SRAD. Each speaks of the block's last turn in the walk."""

    def __init__(self, auction: Auction, replay: Replay) -> None:
        self.auction = auction
        self.replay = replay
        self.last: Mapping[int, Decision] = {decision.block: decision for decision in replay.decisions}
        """The last decision on each block that has any."""
        self.marginal = value(auction, replay.allocation).marginal_price
        """The marginal price of each period in which the procedure awards anything."""
        self._beyond_margin: dict[Product, Reason] = {}

    def of(self, index: int) -> Reason:
        """Return the reason of the block with this index."""
        auction, rules = self.auction, self.auction.rules
        block = auction.blocks[index]
        if auction.over_cap(block):
            message = say("it asks more than the cap of {cap} €/MW", cap=price_shown(auction.max_price or 0))
            return Reason("over_cap", message, rules.cite("over_cap"))
        if decision := self.last.get(index):
            return self._last_decision_explained(block, decision)
        if not auction.band(block.product).requirement:
            return Reason("no_requirement", NO_REQUIREMENT, rules.cite("walk"))
        if block.price == self.marginal.get(block.product):
            if self._would_fit_as_first(block):
                return self._lost_tie(block, self._last_winner[block.product])
            message = say(
                "{fact}; it would not have fitted even as the first at its price", fact=self._walk_ended(block.product)
            )
            return Reason("beyond_margin", message, rules.cite("walk"))
        if block.product not in self._beyond_margin:
            message = self._walk_ended(block.product)
            self._beyond_margin[block.product] = Reason("beyond_margin", message, rules.cite("walk"))
        return self._beyond_margin[block.product]

    @cached_property
    def last_step(self) -> Mapping[Product, Decision]:
        """The decision with which each period's last walk ended."""
        return {self.auction.blocks[turn.block].product: turn for turn in self._turns}

    @cached_property
    def _turns(self) -> list[Decision]:
        """The decisions that were taken in a walk, which are all but the withdrawals."""
        return [decision for decision in self.replay.decisions if decision.action is not Action.WITHDRAWN]

    @cached_property
    def _last_turn(self) -> Mapping[int, Decision]:
        return {turn.block: turn for turn in self._turns}

    @cached_property
    def _last_winner(self) -> Mapping[Product, Block]:
        """The awarded block that comes last in each period's merit order."""
        winners = {}
        for product, ladder in self.replay.ladders.items():
            for index in ladder:
                if index in self.replay.allocation:
                    winners[product] = self.auction.blocks[index]
        return winners

    @cached_property
    def _tie_starts(self) -> Mapping[Product, list[int]]:
        """The positions in the record at which a walk came to its period's marginal price."""
        by_iteration: dict[Product, dict[int, int]] = defaultdict(dict)
        for position, decision in enumerate(self.replay.decisions):
            block = self.auction.blocks[decision.block]
            if decision.action is not Action.WITHDRAWN and block.price == self.marginal.get(block.product):
                by_iteration[block.product].setdefault(decision.iteration, position)
        return {product: list(positions.values()) for product, positions in by_iteration.items()}

    @cached_property
    def _changes(self) -> Mapping[Slot, dict[int, Steps]]:
        """What each unit was given or lost in each period, by position in the record."""
        changes: dict[Slot, dict[int, Steps]] = defaultdict(dict)
        for position, decision in enumerate(self.replay.decisions):
            block = self.auction.blocks[decision.block]
            changes[block.slot][position] = decision.power
        return changes

    @cached_property
    def _last_withdrawal(self) -> Mapping[Product, int]:
        """The last iteration in which each period lost the MW of a series."""
        losses = [decision for decision in self.replay.decisions if decision.power < 0]
        return {self.auction.blocks[loss.block].product: loss.iteration for loss in losses}

    def _would_fit_as_first(self, block: Block) -> bool:
        """Tell whether a walk would have taken some of the block, had it been the first at its price."""
        slot = block.slot
        least = self.auction.least(block)
        headroom = self.auction.headroom.get(slot)
        ceiling = self.auction.band(block.product).ceiling
        for start in self._tie_starts[block.product]:
            used = sum(power for position, power in self._changes.get(slot, {}).items() if position < start)
            if self.replay.decisions[start].total + least <= ceiling and (headroom is None or used + least <= headroom):
                return True
        return False

    def _last_decision_explained(self, block: Block, decision: Decision) -> Reason:
        """Explain the decision, and add when it was taken if a withdrawal has since changed the period's total."""
        reason = self._decision_explained(block, decision)
        outdated = decision.iteration <= self._last_withdrawal.get(block.product, 0)
        if not outdated or decision.action in (Action.AWARDED, Action.WITHDRAWN):
            return reason
        message = say(
            "{fact}; that was in iteration {iteration}, before a series was withdrawn",
            fact=reason.message,
            iteration=decision.iteration,
        )
        return reason._replace(message=message)

    def _decision_explained(self, block: Block, decision: Decision) -> Reason:
        """Return the reason that one decision gives, with the figures as they stood when it was taken."""
        rules, mw = self.auction.rules, self.auction.rules.shown
        held = self.replay.allocation.get(decision.block, 0)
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
        return self._stopped_by_headroom(block, decision, held)

    def _stopped_by_headroom(self, block: Block, decision: Decision, held: Steps) -> Reason:
        rules, mw = self.auction.rules, self.auction.rules.shown
        room = mw(self.auction.headroom[block.slot])
        if held:
            message = say("{mw} MW of it filled the unit's headroom of {room} MW", mw=mw(held), room=room)
            return Reason("cut_to_headroom", message, rules.cite("headroom"))
        message = say("it did not fit in the unit's headroom of {room} MW", room=room)
        ceiling = self.auction.band(block.product).ceiling
        if block.whole and decision.total + block.power > ceiling:
            message = say("{fact}, nor under the ceiling of {ceiling} MW", fact=message, ceiling=mw(ceiling))
        return Reason("over_headroom", message, rules.cite("headroom"))

    def _withdrawn(self, index: int) -> Message:
        """Say why the block's series was withdrawn and, if this block broke it, why the block had no award."""
        block = self.auction.blocks[index]
        unit = block.unit
        iteration, broken_by, missing = self.replay.withdrawals[unit]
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
        turn = self._last_turn.get(index)
        cause = self._decision_explained(block, turn).message if turn else say("the walk ended before its turn")
        return say("{withdrawal}; in this period {cause}", withdrawal=message, cause=cause)

    def _walk_ended(self, period: Product) -> Message:
        """Say at which block, and with how many MW, the period's last walk ended."""
        step = self.last_step.get(period)
        if step is None:
            return NO_REQUIREMENT
        block = self.auction.blocks[step.block]
        return say(
            "the walk ended before its turn, with {total} MW awarded, at block {number} of {unit} ({price} €/MW)",
            total=self.auction.rules.shown(step.total + step.power),
            number=block.number,
            unit=block.unit,
            price=price_shown(block.price),
        )

    def _lost_tie(self, block: Block, winner: Block) -> Reason:
        message = say(
            "block {number} of {unit} asks the same price and went first, because {why}",
            number=winner.number,
            unit=winner.unit,
            why=_why_first(winner, block),
        )
        series = self.auction.series[block.unit] if block.type is BlockType.ALL_OR_NOTHING else ()
        other_periods = sorted({self.auction.blocks[index].product for index in series} - {block.product})
        if other_periods:
            periods = products_named(self.auction.rules, other_periods)
            message = say("{fact}; its series had no award in {periods} either", fact=message, periods=periods)
        return Reason("lost_tie", message, self.auction.rules.cite("ties"))


def _why_first(winner: Block, loser: Block) -> Message:
    """Name the first tie-break in which two blocks of one price differ, as it is said of the winner."""
    if winner.whole != loser.whole:
        return say("it is whole") if winner.whole else say("it is divisible")
    if winner.power != loser.power:
        return say("it is smaller") if winner.power < loser.power else say("it is larger")
    if winner.arrival != loser.arrival:
        return say("its offer arrived earlier")
    if winner.number != loser.number:
        return say("it has a lower block number")
    return say("its code sorts first")
