"""Quick walks up the merit order of one product, among all its offers, under any limits of the zones.

Dossiers store reasons that rest on these walks, so a change to them makes stored dossiers fail to verify.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

from ..models.auction import Allocation, Auction, Slot
from ..models.checker import violations
from ..models.offers import Product
from ..models.quantities import Cents, Cost, Steps
from ..models.zones import ZonalPrices, ZoneAward, ZoneBounds, zonal_prices

Lumps: TypeAlias = Literal["divided", "skipped", "taken"]
"""What a walk does with a block whose least award is more than is still wanted."""


class Step(NamedTuple):
    """A block in the merit order."""

    price: Cents
    block: int
    zone: str
    least: Steps
    power: Steps
    slot: Slot


class Walk(NamedTuple):
    """The result of a walk in one product."""

    shortfall: Steps
    """Under the volume that is needed, and under the zones' minimums."""
    bid_cost: Cost
    prices: ZonalPrices
    wanting: frozenset[str]
    """The zones from which more would have been bought at any price."""


class MeritOrders:
    """The merit order of each product of an auction with zones.

    Args:
        tied_awards: what a valid walk awards to the blocks that are tied to others, since it cannot choose among them.
    """

    def __init__(self, auction: Auction, tied_awards: Allocation) -> None:
        self._auction = auction
        self._tied = tied_blocks(auction)
        self._tied_awards = {} if any(violations(auction, tied_awards)) else tied_awards
        self._coupled_products = _coupled_products(auction)
        self._steps: dict[Product, list[Step]] = defaultdict(list)
        for index, block in enumerate(auction.blocks):
            zone = auction.zone_of[block.unit]
            self._steps[block.product].append(
                Step(block.price, index, zone, auction.least(block), block.power, block.slot)
            )
        for steps in self._steps.values():
            steps.sort()

    def products_with(self, product: Product) -> Collection[Product]:
        """Return the product, with all that bids may tie to it."""
        return self._coupled_products if product in self._coupled_products else [product]

    def blocks_if_few(self, product: Product, most: int) -> list[int]:
        """Return the blocks of `products_with`, or none if there are more than `most`."""
        ladders = [self._steps[tied] for tied in self.products_with(product)]
        return sorted(step.block for steps in ladders for step in steps) if sum(map(len, ladders)) <= most else []

    def relaxed_walk(self, product: Product, needed: Steps, bounds: Mapping[str, ZoneBounds]) -> Walk:
        """Return the optimum with every block divisible and tied to no other. No valid result is better."""
        walker = _Walker(self._auction, product, needed, bounds)
        walker.walk(self._steps[product], "divided")
        return walker.result()

    def valid_walk(self, product: Product, needed: Steps, bounds: Mapping[str, ZoneBounds]) -> Walk:
        """Return the better of two walks that break no rule. One of them avoids buying more than is wanted."""
        steps = self._steps[product]
        untied = [step for step in steps if step.block not in self._tied]
        walks = []
        for lumps in ("skipped", "taken"):
            walker = _Walker(self._auction, product, needed, bounds)
            for step in steps:
                if step.block in self._tied_awards:
                    walker.award(step, self._tied_awards[step.block])
            walker.walk(untied, lumps)
            walker.walk(untied, "taken")
            walks.append(walker.result())
            if not walker.met_a_lump:
                break
        return min(walks, key=lambda walk: (walk.shortfall, walk.bid_cost))


def tied_blocks(auction: Auction) -> set[int]:
    """Return the blocks that are in a link, exclude another, have a parent or are one."""
    tied = {*auction.parents, *auction.parents.values()}
    tied.update(index for link in auction.links.values() if len(link) > 1 for index in link)
    tied.update(index for bids in auction.alternatives.values() for bid in bids for index in bid)
    return tied


def _coupled_products(auction: Auction) -> set[Product]:
    """Return the products that a link, or a group of exclusive bids, ties to another product."""
    groups = [[index for bid in bids for index in bid] for bids in auction.alternatives.values()]
    coupled: set[Product] = set()
    for indices in (*auction.links.values(), *groups):
        products = {auction.blocks[index].product for index in indices}
        if len(products) > 1:
            coupled |= products
    return coupled


class _Walker:
    """What one walk has awarded so far."""

    def __init__(self, auction: Auction, product: Product, needed: Steps, bounds: Mapping[str, ZoneBounds]) -> None:
        self.headroom = auction.headroom
        self.ceiling = auction.band(product).ceiling
        self.needed = needed
        self.bounds = bounds
        self.awarded: dict[int, Steps] = {}
        self.used = Counter[Slot]()
        self.zone_volume = dict.fromkeys(bounds, 0)
        self.highest: dict[str, Cents] = {}
        self.volume = 0
        self.bid_cost = 0
        self.met_a_lump = False

    def walk(self, steps: Sequence[Step], lumps: Lumps) -> None:
        """Fill the zones' minimums, and then the volume that is needed."""
        zone_volume, bounds = self.zone_volume, self.bounds
        for step in steps:
            wanted = bounds[step.zone].minimum - zone_volume[step.zone]
            if wanted > 0:
                self._take(step, wanted, lumps)
        for step in steps:
            if self.volume >= self.needed:
                break
            self._take(step, self.needed - self.volume, lumps)

    def _take(self, step: Step, wanted: Steps, lumps: Lumps) -> None:
        held = self.awarded.get(step.block, 0)
        room = min(step.power - held, self.ceiling - self.volume)
        if not room:
            return
        if (maximum := self.bounds[step.zone].maximum) is not None:
            room = min(room, maximum - self.zone_volume[step.zone])
        if step.slot in self.headroom:
            room = min(room, self.headroom[step.slot] - self.used[step.slot])
        least = 1 if held or lumps == "divided" else step.least
        if least > room:
            return
        if least > wanted and lumps == "skipped":
            self.met_a_lump = True
            return
        self.award(step, max(least, min(wanted, room)))

    def award(self, step: Step, power: Steps) -> None:
        """Add to a block's award."""
        self.awarded[step.block] = self.awarded.get(step.block, 0) + power
        if step.slot in self.headroom:
            self.used[step.slot] += power
        self.zone_volume[step.zone] += power
        if step.price >= self.highest.get(step.zone, 0):
            self.highest[step.zone] = step.price
        self.volume += power
        self.bid_cost += power * step.price

    def result(self) -> Walk:
        """Return what the awards come to."""
        shortfall = missing = max(0, self.needed - self.volume)
        awards, wanting = {}, set()
        for zone, bounds in self.bounds.items():
            volume = self.zone_volume[zone]
            awards[zone] = ZoneAward(bounds, volume, self.highest.get(zone))
            shortfall += max(0, bounds.minimum - volume)
            if volume < bounds.minimum or (missing and not bounds.at_maximum(volume)):
                wanting.add(zone)
        return Walk(shortfall, self.bid_cost, zonal_prices(awards), frozenset(wanting))
