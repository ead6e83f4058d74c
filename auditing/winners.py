"""The awarded blocks of a `reserve` auction, arranged so that one product can quickly be cleared again among them.

A contest (see contest.py) asks for the merit order's result many times, each time with other limits on a few blocks.
So that result is not built up from the cheapest block. It starts from all that the winners can give and cuts the
dearest, which looks only at the blocks that are displaced.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cache, lru_cache
from heapq import merge, nlargest
from typing import NamedTuple, TypeAlias

from ..models.auction import Allocation, Auction, Bid, Slot
from ..models.offers import Product
from ..models.quantities import Cents, Cost, Steps

MOST_SPARE_BLOCKS = 25
"""No contest is held where more winners than this could be dropped with no newcomer at all."""
MOST_LINKS_AT_STAKE = 5
REMEMBERED_RESULTS = 4096
"""How many merit-order results are kept for reuse. It bears on the speed alone."""


class Score(NamedTuple):
    """How good a result is. The lesser of two scores is the better result."""

    shortfall: Steps
    cost: Cost
    """Under the case's objective."""
    bid_cost: Cost


class AwardRange(NamedTuple):
    """The least and the most that a block may be awarded."""

    least: Steps
    most: Steps


NO_AWARD = AwardRange(0, 0)

Ranges: TypeAlias = Mapping[int, AwardRange]
"""The ranges of some blocks, by index."""


class Supply(NamedTuple):
    """A product's winners, dearest first, and the most that they can give together."""

    ladder: list[int]
    linked: list[int]
    """The blocks of links of several products, which are not in the ladder."""
    volume: Steps
    bid_cost: Cost
    too_many_spare: bool
    """Whether it has more than `MOST_SPARE_BLOCKS` to spare."""


class MeritOrderResult(NamedTuple):
    """The merit order's result in one product, with every block taken as divisible."""

    score: Score
    powers: dict[int, Steps]
    """The awards of the blocks that were looked at. Any other winner gives all that it can."""
    not_in_full: list[int]
    """The blocks in `powers` that have less than they offer, and so may break a minimum, a link or a child's need."""


def total_score(scores: Iterable[Score]) -> Score:
    """Add up the scores of several products."""
    return Score(*map(sum, zip(Score(0, 0, 0), *scores, strict=True)))


class Winners:
    """An audited result, with the range in which a contest may move each of its awards."""

    def __init__(self, auction: Auction, allocation: Allocation) -> None:
        self.auction = auction
        self.allocation = allocation
        self.blocks = auction.blocks
        self.by_payment = auction.rules.paid_by(auction.rules.objective) == "payment"
        self.by_slot: dict[Slot, list[int]] = defaultdict(list)
        self.by_product: dict[Product, list[int]] = defaultdict(list)
        for index in sorted(allocation, key=self.dearest_first):
            block = self.blocks[index]
            self.by_slot[block.slot].append(index)
            self.by_product[block.product].append(index)
        self.children: dict[int, list[int]] = defaultdict(list)
        for child, parent in auction.parents.items():
            self.children[parent].append(child)
        self.spanning_links = self._spanning_links()
        self.ranges = self._ranges()
        self.lower: dict[Product, Steps] = defaultdict(int)
        """What each product must buy in a contest."""
        self.scores: dict[Product, Score] = {}
        for product in {*auction.bands, *self.by_product}:
            awards = {index: allocation[index] for index in self.by_product[product]}
            volume = sum(awards.values())
            band = auction.band(product)
            floor = 0 if auction.rules.may_buy_less else band.floor
            self.lower[product] = max(floor, min(volume, band.requirement))
            marginal_price = max((self.blocks[index].price for index in awards), default=0)
            self.scores[product] = self._score(product, volume, marginal_price, self._bid_cost(awards))
        self._supplies: dict[Product, Supply] = {}
        self._at_stake: dict[frozenset[Product], list[int]] = {}
        self._remembered_merit_order = lru_cache(REMEMBERED_RESULTS)(self._merit_order)
        self.least_award = cache(lambda index: auction.least(auction.blocks[index]))
        self.bid = cache(auction.bid)
        self._has_conditions = cache(self._find_conditions)

    def dearest_first(self, index: int) -> tuple[int, int]:
        """Return the key that sorts blocks against the merit order."""
        return -self.blocks[index].price, -index

    def products(self, indices: Iterable[int]) -> frozenset[Product]:
        """Return the products in which these blocks are offered."""
        return frozenset(self.blocks[index].product for index in indices)

    def supply(self, product: Product) -> Supply:
        """Return what the winners of a product can give."""
        if product not in self._supplies:
            indices = self.by_product[product]
            most = {index: self.ranges[index].most for index in indices}
            ladder = [index for index in indices if not self.ranges[index].least]
            linked = [index for index in indices if self.ranges[index].least]
            volume = sum(most.values())
            without_dearest = volume - sum(most[index] for index in ladder[:MOST_SPARE_BLOCKS])
            too_many_spare = len(ladder) > MOST_SPARE_BLOCKS and without_dearest > self.lower[product]
            self._supplies[product] = Supply(ladder, linked, volume, self._bid_cost(most), too_many_spare)
        return self._supplies[product]

    def links_at_stake(self, products: frozenset[Product]) -> list[int]:
        """Return the blocks of the awarded links that a contest in these products may displace: the dearest few."""
        if products not in self._at_stake:
            within = [link for span, links in self.spanning_links.items() if span <= products for link in links]
            dearest = nlargest(MOST_LINKS_AT_STAKE, within, key=self._mean_price)
            self._at_stake[products] = [index for link in dearest for index in link]
        return self._at_stake[products]

    def merit_order(
        self, product: Product, ranges: Ranges, *, unlimited_unit: str | None, ceiling_waived: bool
    ) -> MeritOrderResult | None:
        """Clear a product again, with these `ranges` for some of its blocks and the usual ones for the other winners.

        The headroom of `unlimited_unit` is ignored. Returns None if the ranges force a headroom or the ceiling to be
        passed. The result is shared between callers, and must not be changed.
        """
        return self._remembered_merit_order(product, frozenset(ranges.items()), unlimited_unit, ceiling_waived)

    def _spanning_links(self) -> dict[frozenset[Product], list[Bid]]:
        """Return the awarded links that reach over several products, by those products."""
        links: dict[frozenset[Product], list[Bid]] = defaultdict(list)
        for link in self.auction.links.values():
            products = self.products(link)
            if len(products) > 1 and any(index in self.allocation for index in link):
                links[products].append(link)
        return links

    def _ranges(self) -> dict[int, AwardRange]:
        """Return each winner's usual range: from nothing to its whole offer, but for two cases.

        Where a unit's winners would not all fit in its headroom in full, they cannot grow. And a link of several
        products stays as it is.
        """
        blocks, allocation = self.blocks, self.allocation
        ranges = {index: AwardRange(0, blocks[index].power) for index in allocation}
        for slot, indices in self.by_slot.items():
            headroom = self.auction.headroom.get(slot)
            if headroom is not None and sum(blocks[index].power for index in indices) > headroom:
                ranges |= {index: AwardRange(0, allocation[index]) for index in indices}
        for links in self.spanning_links.values():
            awarded = [index for link in links for index in link if index in allocation]
            ranges |= {index: AwardRange(blocks[index].power, blocks[index].power) for index in awarded}
        return ranges

    def _find_conditions(self, index: int) -> bool:
        """Tell whether the block has a least award, a link or children, so that cutting it can break a rule."""
        return self.least_award(index) > 1 or len(self.bid(index)) > 1 or index in self.children

    def _bid_cost(self, awards: Allocation) -> Cost:
        return sum(power * self.blocks[index].price for index, power in awards.items())

    def _mean_price(self, link: Bid) -> Fraction:
        powers = {index: self.blocks[index].power for index in link}
        return Fraction(self._bid_cost(powers), sum(powers.values()))

    def _score(self, product: Product, volume: Steps, marginal_price: Cents, bid_cost: Cost) -> Score:
        cost = volume * marginal_price if self.by_payment else bid_cost
        return Score(max(0, self.lower[product] - volume), cost, bid_cost)

    def _merit_order(
        self,
        product: Product,
        range_items: frozenset[tuple[int, AwardRange]],
        unlimited_unit: str | None,
        ceiling_waived: bool,
    ) -> MeritOrderResult | None:
        """Start from all that the blocks can give, and cut the dearest until no more is bought than is needed."""
        blocks, usual_ranges = self.blocks, self.ranges
        ranges = dict(range_items)
        powers = self._most_powers(product, ranges, unlimited_unit)
        if powers is None:
            return None
        supply = self.supply(product)
        volume, bid_cost = supply.volume, supply.bid_cost
        for index, power in powers.items():
            added = power - usual_ranges.get(index, NO_AWARD).most
            volume += added
            bid_cost += added * blocks[index].price

        lower = self.lower[product]
        marginal_price = next((blocks[index].price for index in supply.linked if index not in ranges), 0)
        for index in self._ladder(supply, ranges):
            least, most = ranges[index] if index in ranges else usual_ranges[index]
            power = powers.get(index, most)
            cut = min(volume - lower, power - least)
            if cut > 0:
                power -= cut
                powers[index] = power
                volume -= cut
                bid_cost -= cut * blocks[index].price
            if power:
                marginal_price = max(marginal_price, blocks[index].price)
                if volume <= lower:
                    break
        if volume > self.auction.band(product).ceiling and not ceiling_waived:
            return None
        not_in_full = [
            index for index, power in powers.items() if power != blocks[index].power and self._has_conditions(index)
        ]
        return MeritOrderResult(self._score(product, volume, marginal_price, bid_cost), powers, not_in_full)

    def _ladder(self, supply: Supply, ranges: Ranges) -> Iterable[int]:
        """Return the blocks that may be cut, dearest first: the winners' ladder, and the other blocks in `ranges`."""
        newcomers = [index for index in ranges if index not in self.ranges or self.ranges[index].least]
        if not newcomers:
            return supply.ladder
        return merge(supply.ladder, sorted(newcomers, key=self.dearest_first), key=self.dearest_first)

    def _most_powers(self, product: Product, ranges: Ranges, unlimited_unit: str | None) -> dict[int, Steps] | None:
        """Return the most that the blocks in `ranges`, and the other winners of their units, can give together.

        Returns None if the least that some unit must give is over its headroom.
        """
        ranges_by_unit: dict[str, dict[int, AwardRange]] = {}
        for index, award_range in ranges.items():
            unit = self.blocks[index].unit
            if unit not in ranges_by_unit:
                ranges_by_unit[unit] = {winner: self.ranges[winner] for winner in self.by_slot[unit, product]}
            ranges_by_unit[unit][index] = award_range
        powers = {}
        for unit, unit_ranges in ranges_by_unit.items():
            headroom = None if unit == unlimited_unit else self.auction.headroom.get((unit, product))
            if headroom is None:
                for index, award_range in unit_ranges.items():
                    powers[index] = award_range.most
                continue
            room = headroom - sum(award_range.least for award_range in unit_ranges.values())
            if room < 0:
                return None
            for index in sorted(unit_ranges, key=self.dearest_first, reverse=True):
                least, most = unit_ranges[index]
                extra = min(room, most - least)
                powers[index] = least + extra
                room -= extra
        return powers
