"""Where each block of a `reserve` auction stands in the audited result.

No procedure is prescribed, so there is no record to read. A reason states the rule or the price that bears on the
block, given what else was awarded. Whether a cheaper result holds it is the optimum's to say.
"""

from collections import Counter

from ..models.auction import Allocation, Auction, Bid, Block, Slot
from ..models.messages import say
from ..models.offers import products_named
from ..models.pricing import value
from ..models.quantities import Steps
from .reasons import NO_REQUIREMENT, Reason

IN_FULL = say("it is awarded in full")


class Standing:
    def __init__(self, auction: Auction, allocation: Allocation) -> None:
        self.auction, self.allocation, self.valuation = auction, allocation, value(auction, allocation)
        self.mw, self.price = auction.rules.shown, auction.rules.price_shown
        self.used: Counter[Slot] = Counter()
        for index, power in allocation.items():
            self.used[auction.blocks[index][:2]] += power
        self._links: dict[int, Reason] = {}

    def of(self, index: int) -> Reason:
        auction, block = self.auction, self.auction.blocks[index]
        if power := self.allocation.get(index):
            return self._awarded(block, power)
        if not auction.band(block.product).requirement:
            return Reason("no_requirement", NO_REQUIREMENT)
        return self._ruled_out(index) or self._link(auction.bid(index)) or self._left_out(block)

    def _awarded(self, block: Block, power: Steps) -> Reason:
        if power == block.power:
            return Reason("awarded", IN_FULL)
        if self.used[block[:2]] == (room := self.auction.headroom.get(block[:2])):
            message = say(
                "{mw} MW of it filled the unit's headroom of {room} MW", mw=self.mw(power), room=self.mw(room)
            )
            return Reason("cut_to_headroom", message)
        if block.terms.min_mw and power == self.auction.least(block):
            return Reason("at_minimum", say("it is awarded its minimum of {mw} MW", mw=self.mw(power)))
        total = self.mw(self.valuation.volume[block.product])
        return Reason("trimmed", say("{mw} MW of it are among the {total} MW bought", mw=self.mw(power), total=total))

    def _ruled_out(self, index: int) -> Reason | None:
        auction, block = self.auction, self.auction.blocks[index]
        for rival in (at for bid in auction.rivals(index) for at in bid if at in self.allocation):
            message = say(
                'only one of its exclusive bids "{name}" may be awarded, and {block} is',
                name=block.terms.exclusive,
                block=auction.name(auction.blocks[rival]),
            )
            return Reason("alternative_awarded", message)
        parent = auction.parents.get(index, index)
        if parent not in auction.bid(index) and self.allocation.get(parent) != auction.blocks[parent].power:
            message = say(
                "it needs block {number}, which asks {price} and is not awarded in full",
                number=auction.blocks[parent].number,
                price=self.price(auction.blocks[parent].price),
            )
            return Reason("parent_not_awarded", message)
        return None

    def _link(self, bid: Bid) -> Reason | None:
        if len(bid) > 1 and bid[0] not in self._links:
            rules, marginal = self.auction.rules, self.valuation.marginal_price
            blocks = [self.auction.blocks[index] for index in bid]
            named = products_named(rules, (block.product for block in blocks))
            message = say("its link, in {periods}, is awarded whole or not at all", periods=named)
            if idle := [block.product for block in blocks if not self.auction.band(block.product).requirement]:
                message = say(
                    "{fact}, and nothing is required in {periods}", fact=message, periods=products_named(rules, idle)
                )
            elif dear := [block.product for block in blocks if block.price > marginal.get(block.product, block.price)]:
                named = products_named(rules, dear)
                message = say(
                    "{fact}, and asks more than the highest price awarded in {periods}", fact=message, periods=named
                )
            self._links[bid[0]] = Reason("link_left_out", message)
        return self._links.get(bid[0])

    def _left_out(self, block: Block) -> Reason:
        auction, least, mw = self.auction, self.auction.least(block), self.mw
        volume, top = self.valuation.volume[block.product], self.valuation.marginal_price.get(block.product)
        if top is not None and block.price > top and volume >= auction.bands[block.product].floor:
            message = say("it asks more than the highest price awarded, {price}", price=self.price(top))
            return Reason("beyond_margin", message)
        if (room := auction.headroom.get(block[:2])) is not None and self.used[block[:2]] + least > room:
            return Reason("over_headroom", say("it did not fit in the unit's headroom of {room} MW", room=mw(room)))
        if least > 1 and not block.whole:
            message = say("it takes {mw} MW or more, beside the {total} MW bought", mw=mw(least), total=mw(volume))
            return Reason("minimum_too_large", message)
        if block.whole and volume + least > (ceiling := auction.bands[block.product].ceiling):
            message = say(
                "{total} MW were already awarded, and its {mw} MW would have passed the ceiling of {ceiling} MW",
                total=mw(volume),
                mw=mw(least),
                ceiling=mw(ceiling),
            )
            return Reason("would_overshoot", message)
        if top is None or block.price > top:
            return Reason("passed_over", say("it is left out, with {total} MW bought", total=mw(volume)))
        message = say(
            "it is left out, although it asks no more than the highest price awarded, {price}", price=self.price(top)
        )
        return Reason("passed_over", message)
