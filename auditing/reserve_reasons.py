"""Where each block of a `reserve` auction stands in the audited result.

The law gives no procedure, so there is no record to read. Instead the block competes again with the winners (see
contest.py). A condition is blamed only if the block loses as it was offered, and wins with that one condition waived.
Otherwise the block was passed over, and the sentence says no more than the contests showed.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property
from heapq import nsmallest

from ..models.auction import Allocation, Auction, Block, Slot
from ..models.messages import Message, say
from ..models.offers import Product, products_named
from ..models.pricing import value
from ..models.quantities import Steps
from .contest import Contest, ContestOutcome, Waiver
from .reasons import NO_REQUIREMENT, Reason
from .winners import Winners

IN_FULL = say("it is awarded in full")
MOST_DEAR_CONTESTS = 10
"""A block over the marginal price can still win, by filling a gap that whole blocks leave. The cheapest are tried."""


class ReserveReasons:
    """The reasons of the blocks of a `reserve` auction, for one result."""

    def __init__(self, auction: Auction, allocation: Allocation) -> None:
        self.auction = auction
        self.allocation = allocation
        self.valuation = value(auction, allocation)
        self.used: Counter[Slot] = Counter()
        """What each unit is awarded in each product."""
        for index, power in allocation.items():
            block = auction.blocks[index]
            self.used[block.slot] += power
        self._mw = auction.rules.shown
        self._price = auction.rules.price_shown
        self._outcomes_as_offered: dict[int, ContestOutcome] = {}

    def of(self, index: int) -> Reason:
        """Return the reason of the block with this index."""
        block = self.auction.blocks[index]
        if power := self.allocation.get(index):
            return self._reason_for_award(index, power)
        if not self.auction.band(block.product).requirement:
            return Reason("no_requirement", NO_REQUIREMENT)
        beyond_margin = self._is_beyond_margin(block)
        if beyond_margin and index not in self._worth_a_contest:
            outcome = ContestOutcome.LOSES
        else:
            outcome = self._outcome_as_offered(index)
        if outcome is ContestOutcome.WINS:
            return Reason("passed_over", say("no rule kept it out: the result would be better with it"))
        if outcome is ContestOutcome.TIES:
            return Reason("passed_over", say("no rule kept it out: the result would be as good with it"))
        if beyond_margin:
            price = self._price(self.valuation.marginal_price[block.product])
            return Reason("beyond_margin", say("it asks more than the highest price awarded, {price}", price=price))
        blamed = self._condition_to_blame(index) if outcome is ContestOutcome.LOSES else None
        return blamed or self._left_out_with_no_cause_shown(block)

    def _asks_over_marginal_price(self, block: Block) -> bool:
        """Tell whether the block's product has awards, and all of them ask less than it does."""
        return block.price > self.valuation.marginal_price.get(block.product, block.price)

    def _is_beyond_margin(self, block: Block) -> bool:
        """Tell whether all that had to be bought came from blocks that ask less."""
        floor = 0 if self.auction.rules.may_buy_less else self.auction.band(block.product).floor
        return self._asks_over_marginal_price(block) and self.valuation.volume[block.product] >= floor

    @cached_property
    def _winners(self) -> Winners:
        return Winners(self.auction, self.allocation)

    @cached_property
    def _worth_a_contest(self) -> set[int]:
        """Of the blocks beyond the margin, each product's cheapest, and those whose link is not all beyond it."""
        blocks = self.auction.blocks
        beyond_margin: dict[Product, list[int]] = defaultdict(list)
        for index, block in enumerate(blocks):
            if self._is_beyond_margin(block):
                beyond_margin[block.product].append(index)
        chosen: set[int] = set()
        for indices in beyond_margin.values():
            chosen.update(nsmallest(MOST_DEAR_CONTESTS, indices, key=lambda index: blocks[index].price))
        for link in self.auction.links.values():
            if not all(self._is_beyond_margin(blocks[index]) for index in link):
                chosen.update(link)
        return chosen

    def _outcome_as_offered(self, index: int) -> ContestOutcome:
        """Return how the block fares with all its conditions. The blocks of a link fare alike."""
        first = self.auction.bid(index)[0]
        if first not in self._outcomes_as_offered:
            self._outcomes_as_offered[first] = Contest(self._winners, first).outcome()
        return self._outcomes_as_offered[first]

    def _wins_with(self, index: int, waiver: Waiver) -> bool:
        return Contest(self._winners, index, waiver).outcome() is ContestOutcome.WINS

    def _reason_for_award(self, index: int, power: Steps) -> Reason:
        block, mw = self.auction.blocks[index], self._mw
        if power == block.power:
            return Reason("awarded", IN_FULL)
        headroom = self.auction.headroom.get(block.slot)
        if (
            headroom
            and self.used[block.slot] == headroom
            and self._outcome_as_offered(index) is ContestOutcome.LOSES
            and self._wins_with(index, Waiver.HEADROOM)
        ):
            message = say("{mw} MW of it filled the unit's headroom of {room} MW", mw=mw(power), room=mw(headroom))
            return Reason("cut_to_headroom", message)
        if block.terms.min_mw and power == self.auction.least(block):
            return Reason("at_minimum", say("it is awarded its minimum of {mw} MW", mw=mw(power)))
        total = mw(self.valuation.volume[block.product])
        return Reason("trimmed", say("{mw} MW of it are among the {total} MW bought", mw=mw(power), total=total))

    def _condition_to_blame(self, index: int) -> Reason | None:
        """Return what keeps out a block that loses as it was offered, or None if that cannot be shown."""
        conditions = [*self._conditions_on_other_blocks(index), *self._conditions_on_size(index)]
        all_waived = Waiver.NONE
        for waiver, reason in conditions:
            if self._wins_with(index, waiver):
                return reason
            all_waived |= waiver
        if len(conditions) > 1 and self._wins_with(index, all_waived):
            return Reason("passed_over", say("its conditions together kept it out; no single one is shown to have"))
        return None

    def _conditions_on_other_blocks(self, index: int) -> Iterator[tuple[Waiver, Reason]]:
        """Yield each tie to other blocks that may have kept this one out, with the reason to give if it did."""
        auction = self.auction
        awarded_rivals = [rival for bid in auction.rivals(index) for rival in bid if rival in self.allocation]
        if awarded_rivals:
            message = say(
                'only one of its exclusive bids "{name}" may be awarded, and {block} is',
                name=auction.blocks[index].terms.exclusive,
                block=auction.name(auction.blocks[awarded_rivals[0]]),
            )
            yield Waiver.EXCLUSIVE, Reason("alternative_awarded", message)
        parent = auction.parents.get(index, index)
        if parent not in auction.bid(index) and self.allocation.get(parent) != auction.blocks[parent].power:
            message = say(
                "it needs block {number}, which asks {price} and is not awarded in full",
                number=auction.blocks[parent].number,
                price=self._price(auction.blocks[parent].price),
            )
            yield Waiver.PARENT, Reason("parent_not_awarded", message)
        if len(auction.bid(index)) > 1:
            yield Waiver.LINK, Reason("link_left_out", self._link_message(index))

    def _conditions_on_size(self, index: int) -> Iterator[tuple[Waiver, Reason]]:
        """Yield each limit on its MW that may have kept the block out, with the reason to give if it did."""
        block, mw = self.auction.blocks[index], self._mw
        least = self.auction.least(block)
        volume = self.valuation.volume[block.product]
        headroom = self.auction.headroom.get(block.slot)
        ceiling = self.auction.band(block.product).ceiling
        if headroom is not None and self.used[block.slot] + least > headroom:
            message = say("it did not fit in the unit's headroom of {room} MW", room=mw(headroom))
            yield Waiver.HEADROOM, Reason("over_headroom", message)
        if least > 1 and not block.whole:
            message = say("it takes {mw} MW or more, beside the {total} MW bought", mw=mw(least), total=mw(volume))
            yield Waiver.MINIMUM, Reason("minimum_too_large", message)
        if block.whole and volume + least > ceiling:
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

    def _link_message(self, index: int) -> Message:
        """Say where the block's link lies, and in which of those products it is not needed or is too dear."""
        rules = self.auction.rules
        blocks = [self.auction.blocks[linked] for linked in self.auction.bid(index)]
        periods = products_named(rules, (block.product for block in blocks))
        fact = say("its link, in {periods}, is awarded whole or not at all", periods=periods)
        not_required = [block.product for block in blocks if not self.auction.band(block.product).requirement]
        if not_required:
            periods = products_named(rules, not_required)
            return say("{fact}, and nothing is required in {periods}", fact=fact, periods=periods)
        too_dear = [block.product for block in blocks if self._asks_over_marginal_price(block)]
        if too_dear:
            periods = products_named(rules, too_dear)
            return say("{fact}, and asks more than the highest price awarded in {periods}", fact=fact, periods=periods)
        return fact

    def _left_out_with_no_cause_shown(self, block: Block) -> Reason:
        marginal_price = self.valuation.marginal_price.get(block.product)
        if marginal_price is None or block.price > marginal_price:
            total = self._mw(self.valuation.volume[block.product])
            return Reason("passed_over", say("it is left out, with {total} MW bought", total=total))
        message = say(
            "it is left out, although it asks no more than the highest price awarded, {price}",
            price=self._price(marginal_price),
        )
        return Reason("passed_over", message)
