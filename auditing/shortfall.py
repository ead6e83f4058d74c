"""The MW missing under the floors and the zones' minimums, and whether they could have been bought."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from ..models.auction import Allocation, Auction
from ..models.messages import Message, say
from ..models.offers import Product
from ..models.pricing import Valuation, lower_limits, value
from ..models.quantities import Cents, Steps
from .evidence import Evidence


class Shortfall(NamedTuple):
    """What is missing under the floors and the zones' minimums, added up over all periods and directions."""

    missing: Steps
    """In the audited result."""
    least: Steps
    """In the best valid allocation that is known."""
    proved: bool
    """Whether it is proved that no valid allocation misses less than `least`."""

    @property
    def avoidable(self) -> Steps:
        """What a known allocation shows could have been bought. Unless `proved`, it may be more."""
        return self.missing - self.least


def lower_limits_named(auction: Auction) -> Message:
    """What a sentence says that MW are missing under."""
    if any(bounds.minimum for bounds in auction.zone_bounds.values()):
        return say("the floors and the zones' minimums")
    return say("the floors")


def shortfall_of(auction: Auction, audited: Valuation, baseline: Valuation, evidence: Evidence) -> Shortfall:
    """Return a valid result's shortfall, beside the least of the merit-order walk and the allocations in the evidence.

    An optimum at the volume `band` misses as few MW as can be, whatever its objective. The optima at the other volumes
    prove nothing here, since they are asked for no more than the audited result bought.
    """
    floors = lower_limits(auction, "band", {})
    missing = audited.shortfall(floors)
    if not missing:
        return Shortfall(0, 0, proved=True)
    missing_in = {aim: value(auction, proof.allocation).shortfall(floors) for aim, proof in evidence.proofs.items()}
    least = min(missing, baseline.shortfall(floors), *missing_in.values())
    proved = least == 0 or any(
        aim.volume == "band" and proof.status == "optimal" and missing_in[aim] == least
        for aim, proof in evidence.proofs.items()
    )
    return Shortfall(missing, least, proved)


def offered_up_to(auction: Auction, prices: Mapping[Product, Cents]) -> dict[Product, Steps]:
    """Return the MW offered in each product at its price or under it. All its offers count if it has no price."""
    offered = dict.fromkeys(auction.bands, 0)
    for block in auction.blocks:
        if block.product in offered and block.price <= prices.get(block.product, block.price):
            offered[block.product] += block.power
    return offered


def starved_products(auction: Auction, available: Mapping[Product, Steps], valid: Allocation) -> set[Product]:
    """Return the products that show that no optimum makes do with the `available` MW.

    Equally good optima may leave their missing MW in different products, if links or exclusive bids tie those together.
    So each group of tied products is judged by its total. The group is starved if the available MW must miss more than
    the `valid` allocation does, both under the floors and under the requirements: an optimum aims at one or the other.
    What `valid` misses under the zones' minimums counts against it, since an optimum may miss that under a floor.
    """
    valuation, bands = value(auction, valid), auction.bands
    volume, under_minimums = valuation.volume, Counter[Product]()
    for area, bounds in auction.zone_bounds.items():
        under_minimums[area.product] += max(0, bounds.minimum - valuation.volume_in(area))
    floors = {product: band.floor for product, band in bands.items()}
    requirements = {product: band.requirement for product, band in bands.items()}

    def missing(group: frozenset[Product], lower: Mapping[Product, Steps], bought: Mapping[Product, Steps]) -> Steps:
        return sum(max(0, lower[product] - bought[product]) for product in group)

    starved: set[Product] = set()
    for group in _tied_products(auction):
        more_missing = min(
            missing(group, lower, available) - missing(group, lower, volume) for lower in (floors, requirements)
        )
        if more_missing > sum(under_minimums[product] for product in group):
            starved.update(product for product in group if available[product] < min(floors[product], volume[product]))
    return starved


def _tied_products(auction: Auction) -> set[frozenset[Product]]:
    """Return groups of products such that no link and no set of exclusive bids reaches into two groups."""
    group_of = {product: frozenset([product]) for product in auction.bands}
    exclusive = ([index for bid in rival_bids for index in bid] for rival_bids in auction.alternatives.values())
    for indices in (*auction.links.values(), *exclusive):
        products = {auction.blocks[index].product for index in indices} & group_of.keys()
        merged = frozenset[Product]().union(*{group_of[product] for product in products})
        group_of.update(dict.fromkeys(merged, merged))
    return set(group_of.values())
