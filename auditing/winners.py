"""The awarded blocks of a `reserve` auction, arranged so that one product can quickly be cleared again among them.

A contest (see contest.py) asks for the merit order's result many times, each time with other limits on a few blocks.
So that result is not built up from the cheapest block. It starts from all that the winners can give and cuts the
dearest, which looks only at the blocks that are displaced. Where zones have limits, each zone has a ladder of its own.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from copy import copy
from fractions import Fraction
from functools import cache, lru_cache
from heapq import merge, nlargest
from typing import NamedTuple, TypeAlias

from ..models.auction import Allocation, Auction, Bid, Slot
from ..models.offers import Product
from ..models.pricing import value
from ..models.quantities import Cents, Cost, Steps
from ..models.zones import UNBOUNDED, ZoneBounds, ZoneProduct
from .zone_ladders import Rung, ZoneLadder, cut_zones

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
        self._scores_without_zones: dict[Product, Score] = {}
        for product in {*auction.bands, *self.by_product}:
            awards = {index: allocation[index] for index in self.by_product[product]}
            volume = sum(awards.values())
            band = auction.band(product)
            floor = 0 if auction.rules.may_buy_less else band.floor
            self.lower[product] = max(floor, min(volume, band.requirement))
            marginal_price = max((self.blocks[index].price for index in awards), default=0)
            self._scores_without_zones[product] = self._score(product, volume, marginal_price, self._bid_cost(awards))
        self._at_stake: dict[frozenset[Product], list[int]] = {}
        self.least_award = cache(lambda index: auction.least(auction.blocks[index]))
        self.bid = cache(auction.bid)
        self._has_conditions = cache(self._find_conditions)
        self._winners_supply = cache(self._find_supply)
        self._zone_rungs = cache(self._find_zone_rungs)
        self._zone_volume = value(auction, allocation).zone_volume if auction.zone_bounds else {}
        zone_bounds = dict(auction.zone_bounds)
        if auction.rules.may_buy_less:
            for area, (minimum, maximum) in auction.zone_bounds.items():
                zone_bounds[area] = ZoneBounds(min(minimum, self._zone_volume.get(area, 0)), maximum)
        self._set_zone_bounds(zone_bounds)

    def under(self, zone_bounds: Mapping[ZoneProduct, ZoneBounds]) -> "Winners":
        """Return the same winners, for contests in which the zones have these limits."""
        winners = copy(self)
        winners._set_zone_bounds(zone_bounds)  # noqa: SLF001 (an object of this class)
        return winners

    def _set_zone_bounds(self, zone_bounds: Mapping[ZoneProduct, ZoneBounds]) -> None:
        """Set all that depends on the zones' limits."""
        self.zone_bounds = zone_bounds
        """The zones' limits in a contest. If the operator may buy less, a minimum is lowered to what was bought."""
        self._limited_products = {area.product for area in zone_bounds}
        self.scores = dict(self._scores_without_zones)
        for area, bounds in zone_bounds.items():
            missing = bounds.minimum - self._zone_volume.get(area, 0)
            if missing > 0:
                self.scores[area.product] = total_score([self.scores[area.product], Score(missing, 0, 0)])
        self.supply = cache(self._find_supply_within_limits)
        """What the winners of a product can give."""
        self._zone_ladders = cache(self._find_zone_ladders)
        self._remembered_merit_order = lru_cache(REMEMBERED_RESULTS)(self._merit_order)

    def dearest_first(self, index: int) -> tuple[int, int]:
        """Return the key that sorts blocks against the merit order."""
        return -self.blocks[index].price, -index

    def products(self, indices: Iterable[int]) -> frozenset[Product]:
        """Return the products in which these blocks are offered."""
        return frozenset(self.blocks[index].product for index in indices)

    def _find_supply(self, product: Product) -> Supply:
        indices = self.by_product[product]
        most = {index: self.ranges[index].most for index in indices}
        ladder = [index for index in indices if not self.ranges[index].least]
        linked = [index for index in indices if self.ranges[index].least]
        volume = sum(most.values())
        without_dearest = volume - sum(most[index] for index in ladder[:MOST_SPARE_BLOCKS])
        too_many_spare = len(ladder) > MOST_SPARE_BLOCKS and without_dearest > self.lower[product]
        return Supply(ladder, linked, volume, self._bid_cost(most), too_many_spare)

    def _find_supply_within_limits(self, product: Product) -> Supply:
        """Return the winners' supply. The zones' limits may leave it fewer blocks to spare than its volume suggests."""
        supply = self._winners_supply(product)
        if not supply.too_many_spare or product not in self._limited_products:
            return supply
        cuts = cut_zones(self._zone_ladders(product).values(), self.lower[product], None)
        spare = sum(not power for power in cuts.powers.values()) if cuts else 0
        return supply._replace(too_many_spare=spare > MOST_SPARE_BLOCKS)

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

        The headroom of `unlimited_unit` is ignored. Returns None if the ranges force a headroom, a zone's maximum
        or the ceiling to be passed. The result is shared between callers, and must not be changed.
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
        if product in self._limited_products:
            return self._merit_order_in_zones(product, ranges, powers, ceiling_waived)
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
        return self._result(self._score(product, volume, marginal_price, bid_cost), powers)

    def _result(self, score: Score, powers: dict[int, Steps]) -> MeritOrderResult:
        blocks = self.blocks
        not_in_full = [
            index for index, power in powers.items() if power != blocks[index].power and self._has_conditions(index)
        ]
        return MeritOrderResult(score, powers, not_in_full)

    def _find_zone_rungs(self, product: Product) -> dict[str, list[Rung]]:
        """Return each zone's winners in a product, cheapest first."""
        rungs: dict[str, list[Rung]] = {zone: [] for zone in self.auction.zones}
        for index in reversed(self.by_product[product]):
            block = self.blocks[index]
            rungs[self.auction.zone_of[block.unit]].append(Rung(block.price, index, *self.ranges[index]))
        return rungs

    def _find_zone_ladders(self, product: Product) -> dict[str, ZoneLadder]:
        ladders = {}
        for zone, rungs in self._zone_rungs(product).items():
            minimum, maximum = self.zone_bounds.get(ZoneProduct(zone, product), UNBOUNDED)
            ladders[zone] = ZoneLadder(rungs, sum(rung.most for rung in rungs), minimum, maximum)
        return ladders

    def _merit_order_in_zones(
        self, product: Product, ranges: Ranges, powers: dict[int, Steps], ceiling_waived: bool
    ) -> MeritOrderResult | None:
        """Cut the dearest within the zones' limits. `powers` has the most that the blocks in `ranges` can give."""
        ladders, bid_cost = self._zone_ladders(product).copy(), self.supply(product).bid_cost
        changed: dict[str, list[Rung]] = defaultdict(list)
        for index, power in powers.items():
            block, usual = self.blocks[index], self.ranges.get(index, NO_AWARD)
            least = ranges.get(index, usual).least
            if (least, power) != usual:
                changed[self.auction.zone_of[block.unit]].append(Rung(block.price, index, least, power))
                bid_cost += (power - usual.most) * block.price
        for zone, rungs in changed.items():
            ladders[zone] = ladders[zone].with_rungs(rungs)
        ceiling = None if ceiling_waived else self.auction.band(product).ceiling
        cuts = cut_zones(ladders.values(), self.lower[product], ceiling)
        if cuts is None:
            return None
        bid_cost -= cuts.saving  # Where zones have limits, the objective is always the bid cost.
        return self._result(Score(cuts.shortfall, bid_cost, bid_cost), powers | cuts.powers)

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
