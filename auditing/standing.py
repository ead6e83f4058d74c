"""Where each block of a `reserve` auction stands in the audited result.

No procedure is prescribed, so there is no record to read. Instead the block competes again with the winners (see
contest.py). A condition is blamed only if the block loses as it was offered, and wins with that one condition waived.
Otherwise the block was passed over, and the sentence says no more than the contests showed.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property
from heapq import nsmallest

from ..models.auction import Allocation, Auction, Block, Slot
from ..models.messages import say
from ..models.offers import Product, products_named
from ..models.pricing import value
from ..models.quantities import Steps
from .contest import Contest, Outcome, Waiver, Winners
from .reasons import NO_REQUIREMENT, Reason

IN_FULL = say("it is awarded in full")
MOST_DEAR_CONTESTS = 10
"""A block over the marginal price can still win, by filling a gap that whole blocks leave. The cheapest are tried."""


class Standing:
    """The reasons of the blocks of a `reserve` auction, for one result."""

    def __init__(self, auction: Auction, allocation: Allocation) -> None:
        self.auction, self.allocation, self.valuation = auction, allocation, value(auction, allocation)
        self.mw, self.price = auction.rules.shown, auction.rules.price_shown
        self.used: Counter[Slot] = Counter()
        for index, power in allocation.items():
            self.used[auction.blocks[index].unit, auction.blocks[index].product] += power
        self._as_offered: dict[int, Outcome] = {}

    def of(self, index: int) -> Reason:
        """The reason of the block with this index."""
        block = self.auction.blocks[index]
        if power := self.allocation.get(index):
            return self._awarded(index, power)
        if not self.auction.band(block.product).requirement:
            return Reason("no_requirement", NO_REQUIREMENT)
        dear = self._beyond_margin(block)
        outcome = Outcome.LOSES if dear and index not in self._worth_a_contest else self._outcome(index)
        if outcome is Outcome.WINS:
            return Reason("passed_over", say("no rule kept it out: the result would be better with it"))
        if outcome is Outcome.TIES:
            return Reason("passed_over", say("no rule kept it out: the result would be as good with it"))
        if dear:
            top = self.price(self.valuation.marginal_price[block.product])
            return Reason("beyond_margin", say("it asks more than the highest price awarded, {price}", price=top))
        return (outcome is Outcome.LOSES and self._kept_out(index)) or self._left_out(block)

    def _beyond_margin(self, block: Block) -> bool:
        """Whether all that had to be bought came from blocks that ask less."""
        top = self.valuation.marginal_price.get(block.product, block.price)
        floor = 0 if self.auction.rules.may_buy_less else self.auction.band(block.product).floor
        return block.price > top and self.valuation.volume[block.product] >= floor

    @cached_property
    def _winners(self) -> Winners:
        return Winners(self.auction, self.allocation)

    @cached_property
    def _worth_a_contest(self) -> set[int]:
        """Of the blocks beyond the margin, each product's cheapest, and those whose link is not all beyond it."""
        blocks, dear = self.auction.blocks, defaultdict[Product, list[int]](list)
        for index, block in enumerate(blocks):
            if self._beyond_margin(block):
                dear[block.product].append(index)
        chosen: set[int] = set()
        for indices in dear.values():
            chosen.update(nsmallest(MOST_DEAR_CONTESTS, indices, key=lambda index: blocks[index].price))
        for link in self.auction.links.values():
            if not all(self._beyond_margin(blocks[index]) for index in link):
                chosen.update(link)
        return chosen

    def _outcome(self, index: int) -> Outcome:
        """How the block fares as it was offered. The blocks of a link fare alike."""
        first = self.auction.bid(index)[0]
        if first not in self._as_offered:
            self._as_offered[first] = Contest(self._winners, first).outcome()
        return self._as_offered[first]

    def _wins(self, index: int, waiver: Waiver) -> bool:
        return Contest(self._winners, index, waiver).outcome() is Outcome.WINS

    def _awarded(self, index: int, power: Steps) -> Reason:
        block = self.auction.blocks[index]
        if power == block.power:
            return Reason("awarded", IN_FULL)
        room = self.auction.headroom.get((block.unit, block.product))
        filled = self.used[block.unit, block.product] == room
        if room and filled and self._outcome(index) is Outcome.LOSES and self._wins(index, Waiver.HEADROOM):
            message = say(
                "{mw} MW of it filled the unit's headroom of {room} MW", mw=self.mw(power), room=self.mw(room)
            )
            return Reason("cut_to_headroom", message)
        if block.terms.min_mw and power == self.auction.least(block):
            return Reason("at_minimum", say("it is awarded its minimum of {mw} MW", mw=self.mw(power)))
        total = self.mw(self.valuation.volume[block.product])
        return Reason("trimmed", say("{mw} MW of it are among the {total} MW bought", mw=self.mw(power), total=total))

    def _kept_out(self, index: int) -> Reason | None:
        """What keeps out a block that loses as it was offered, if that can be shown."""
        conditions, together = list(self._conditions(index)), Waiver.NONE
        for waiver, reason in conditions:
            if self._wins(index, waiver):
                return reason
            together |= waiver
        if len(conditions) > 1 and self._wins(index, together):
            return Reason("passed_over", say("its conditions together kept it out; no single one is shown to have"))
        return None

    def _conditions(self, index: int) -> Iterator[tuple[Waiver, Reason]]:
        """Each condition that bears on the block, with the reason to give if it is the one that kept it out."""
        auction, block, mw = self.auction, self.auction.blocks[index], self.mw
        least, volume = auction.least(block), self.valuation.volume[block.product]
        if rivals := [at for bid in auction.rivals(index) for at in bid if at in self.allocation]:
            message = say(
                'only one of its exclusive bids "{name}" may be awarded, and {block} is',
                name=block.terms.exclusive,
                block=auction.name(auction.blocks[rivals[0]]),
            )
            yield Waiver.EXCLUSIVE, Reason("alternative_awarded", message)
        parent = auction.parents.get(index, index)
        if parent not in auction.bid(index) and self.allocation.get(parent) != auction.blocks[parent].power:
            message = say(
                "it needs block {number}, which asks {price} and is not awarded in full",
                number=auction.blocks[parent].number,
                price=self.price(auction.blocks[parent].price),
            )
            yield Waiver.PARENT, Reason("parent_not_awarded", message)
        if len(auction.bid(index)) > 1:
            yield Waiver.LINK, Reason("link_left_out", self._link(index))
        room = auction.headroom.get((block.unit, block.product))
        if room is not None and self.used[block.unit, block.product] + least > room:
            message = say("it did not fit in the unit's headroom of {room} MW", room=mw(room))
            yield Waiver.HEADROOM, Reason("over_headroom", message)
        if least > 1 and not block.whole:
            message = say("it takes {mw} MW or more, beside the {total} MW bought", mw=mw(least), total=mw(volume))
            yield Waiver.MINIMUM, Reason("minimum_too_large", message)
        if block.whole and volume + least > (ceiling := auction.band(block.product).ceiling):
            message = say(
                "{total} MW were already awarded, and its {mw} MW would have passed the ceiling of {ceiling} MW",
                total=mw(volume),
                mw=mw(least),
                ceiling=mw(ceiling),
            )
            yield Waiver.CEILING, Reason("would_overshoot", message)
        if block.whole and least > 1:
            message = say("a part of it would make the result better, but its {mw} MW are indivisible", mw=mw(least))
            yield Waiver.WHOLE, Reason("passed_over", message)

    def _link(self, index: int) -> str:
        rules, marginal = self.auction.rules, self.valuation.marginal_price
        blocks = [self.auction.blocks[at] for at in self.auction.bid(index)]
        named = products_named(rules, (block.product for block in blocks))
        message = say("its link, in {periods}, is awarded whole or not at all", periods=named)
        if idle := [block.product for block in blocks if not self.auction.band(block.product).requirement]:
            named = products_named(rules, idle)
            return say("{fact}, and nothing is required in {periods}", fact=message, periods=named)
        if dear := [block.product for block in blocks if block.price > marginal.get(block.product, block.price)]:
            named = products_named(rules, dear)
            return say("{fact}, and asks more than the highest price awarded in {periods}", fact=message, periods=named)
        return message

    def _left_out(self, block: Block) -> Reason:
        volume, top = self.valuation.volume[block.product], self.valuation.marginal_price.get(block.product)
        if top is None or block.price > top:
            return Reason("passed_over", say("it is left out, with {total} MW bought", total=self.mw(volume)))
        message = say(
            "it is left out, although it asks no more than the highest price awarded, {price}", price=self.price(top)
        )
        return Reason("passed_over", message)
