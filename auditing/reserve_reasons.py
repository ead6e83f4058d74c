"""Where each block of a `reserve` auction stands in the audited result.

The law gives no procedure, so there is no record to read. Instead the block competes again with the winners (see
contest.py). A condition is blamed only if the block loses as it was offered, and wins with that one condition waived.
Otherwise the block was passed over, and the sentence says no more than the contests showed. The limits of zones
are blamed likewise (see zone_reasons.py).
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache, cached_property
from heapq import nsmallest

from ..models.auction import Allocation, Auction, Block, Slot
from ..models.messages import Message, say
from ..models.offers import products_named
from ..models.pricing import value
from ..models.quantities import Cents, Steps
from ..models.zones import Area
from .contest import Contest, ContestOutcome, Waiver
from .margins import Margins
from .reasons import NO_REQUIREMENT, Reason
from .winners import Winners
from .zone_reasons import Suspect, ZoneReasons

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
        self._cheapest_passed_over = cache(self._find_cheapest_passed_over)

    def of(self, index: int) -> Reason:
        """Return the reason of the block with this index."""
        block = self.auction.blocks[index]
        if power := self.allocation.get(index):
            return self._reason_for_award(index, power)
        if not self.auction.band(block.product).requirement:
            return Reason("no_requirement", NO_REQUIREMENT)
        beyond_margin = self._margins.is_beyond(block)
        maximum = self._zones.maximum_that_may_keep_out(block) if self._zones else None
        minimums = self._zones.minimums_that_may_keep_out(block) if self._zones else None
        if beyond_margin and index not in self._worth_a_contest and not (maximum or minimums):
            outcome = ContestOutcome.LOSES
        else:
            outcome = self._outcome_as_offered(index)
        if outcome is ContestOutcome.WINS:
            return Reason("passed_over", say("no rule kept it out: the result would be better with it"))
        if outcome is ContestOutcome.TIES:
            blamed = self._limit_to_blame(index, maximum) or self._limit_to_blame(index, minimums)
            return blamed or Reason("passed_over", say("no rule kept it out: the result would be as good with it"))
        blamed = self._limit_to_blame(index, maximum)
        if not blamed and not beyond_margin and outcome is ContestOutcome.LOSES:
            blamed = self._condition_to_blame(index)
        blamed = blamed or self._limit_to_blame(index, minimums)
        if blamed:
            return blamed
        return self._beyond_margin(block) if beyond_margin else self._left_out_with_no_cause_shown(block)

    @cached_property
    def _margins(self) -> Margins:
        return Margins(self.auction, self.allocation)

    @cached_property
    def _zones(self) -> ZoneReasons | None:
        return ZoneReasons(self._winners, self._margins) if self.auction.zone_bounds else None

    @cached_property
    def _winners(self) -> Winners:
        return Winners(self.auction, self.allocation)

    @cached_property
    def _worth_a_contest(self) -> set[int]:
        """Of the blocks beyond the margin, the cheapest over each margin, and those whose link is not all beyond."""
        blocks = self.auction.blocks
        beyond_margin: dict[Area, list[int]] = defaultdict(list)
        for index, block in enumerate(blocks):
            if self._margins.is_beyond(block):
                beyond_margin[self.auction.pricing_area(block) if self._zones else block.product].append(index)
        chosen: set[int] = set()
        for indices in beyond_margin.values():
            chosen.update(nsmallest(MOST_DEAR_CONTESTS, indices, key=lambda index: blocks[index].price))
        for link in self.auction.links.values():
            if not all(self._margins.is_beyond(blocks[index]) for index in link):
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
        if for_minimum := self._awarded_for_zone_minimum(index, power):
            return for_minimum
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
        if self._zones and (cut := self._limit_to_blame(index, self._zones.maximum_that_may_cut(block, power))):
            return cut
        if block.terms.min_mw and power == self.auction.least(block):
            return Reason("at_minimum", say("it is awarded its minimum of {mw} MW", mw=mw(power)))
        total = mw(self.valuation.volume[block.product])
        return Reason("trimmed", say("{mw} MW of it are among the {total} MW bought", mw=mw(power), total=total))

    def _awarded_for_zone_minimum(self, index: int, power: Steps) -> Reason | None:
        """Return the reason of an award that is due to its zone's minimum, unless a cheaper block there would do."""
        reason = self._zones.minimum_that_lets_in(index, power) if self._zones else None
        if reason is None:
            return None
        block = self.auction.blocks[index]
        passed_over = self._cheapest_passed_over(self.auction.pricing_area(block))
        return reason if passed_over is None or passed_over >= block.price else None

    def _find_cheapest_passed_over(self, area: Area) -> Cents | None:
        """Return the least price of a block under a zone's margin with more of which the result would be better."""
        blocks = self.auction.blocks
        for index in sorted(self._not_in_full[area], key=lambda index: blocks[index].price):
            margin = self._margins.price(blocks[index])
            if margin is None or blocks[index].price >= margin:
                break
            if self._outcome_as_offered(index) is ContestOutcome.WINS:
                return blocks[index].price
        return None

    @cached_property
    def _not_in_full(self) -> dict[Area, list[int]]:
        """The blocks that have less than they offer, by zone and product."""
        indices: dict[Area, list[int]] = defaultdict(list)
        for index, block in enumerate(self.auction.blocks):
            if self.allocation.get(index, 0) < block.power:
                indices[self.auction.pricing_area(block)].append(index)
        return indices

    def _limit_to_blame(self, index: int, suspect: Suspect | None) -> Reason | None:
        """Return the reason that names a zone's limit, if the block loses or ties with that limit and wins without."""
        if suspect is None or self._outcome_as_offered(index) in (ContestOutcome.WINS, ContestOutcome.UNDECIDED):
            return None
        return suspect.reason if suspect.lifted.lets_in(index) else None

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
        too_dear = [block.product for block in blocks if self._margins.asks_over_all_winners(block)]
        if too_dear:
            periods = products_named(rules, too_dear)
            return say("{fact}, and asks more than the highest price awarded in {periods}", fact=fact, periods=periods)
        return fact

    def _beyond_margin(self, block: Block) -> Reason:
        margin = self._margins.price(block)
        if self._zones and margin is not None:
            message = say("it asks more than {margin}", margin=self._zones.margin_named(block, margin))
        else:
            price = self._price(self._margins.highest[block.product])
            message = say("it asks more than the highest price awarded, {price}", price=price)
        return Reason("beyond_margin", message)

    def _left_out_with_no_cause_shown(self, block: Block) -> Reason:
        marginal_price = self._margins.price(block)
        if marginal_price is None or block.price > marginal_price:
            total = self._mw(self.valuation.volume[block.product])
            return Reason("passed_over", say("it is left out, with {total} MW bought", total=total))
        if self._zones:
            margin = self._zones.margin_named(block, marginal_price)
            return Reason("passed_over", say("it is left out, although it asks no more than {margin}", margin=margin))
        message = say(
            "it is left out, although it asks no more than the highest price awarded, {price}",
            price=self._price(marginal_price),
        )
        return Reason("passed_over", message)
