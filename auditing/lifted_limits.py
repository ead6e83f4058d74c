"""What a `reserve` auction would do without some of its zones' limits. No solver is needed.

Lifting a limit helps every block that it held back, not only the one that is asked about. So the merit order is walked
again with all the offers, and the block is held against the prices of that walk. Where the offers are few, they all
compete in a search too.
"""

from collections.abc import Mapping
from functools import cache, cached_property

from ..models.auction import Block
from ..models.offers import Product
from ..models.quantities import Steps
from ..models.zones import UNBOUNDED, ZoneBounds, ZoneProduct
from .contest import Contest, OpenContest
from .winners import Winners
from .zone_walks import MeritOrders, Walk

MOST_ENTRANTS = 20
"""All the offers compete again only if they have no more blocks than this."""


class LiftedLimits:
    """The auction with other `zone_bounds`, in which each product must buy what it must in a contest."""

    def __init__(
        self, audited: Winners, merit_orders: MeritOrders, zone_bounds: Mapping[ZoneProduct, ZoneBounds]
    ) -> None:
        self._auction = audited.auction
        self._audited = audited
        self._merit_orders = merit_orders
        self._zone_bounds = zone_bounds
        self._valid_walk = cache(self._find_valid_walk)
        self._relaxed_walk = cache(self._find_relaxed_walk)

    def reaches(self, block: Block) -> bool:
        """Tell whether the merit order would get as far as the block's price, in its zone."""
        walk, zone = self._valid_walk(block.product), self._auction.zone_of[block.unit]
        price = walk.prices.by_zone[zone]
        return zone in walk.wanting or (price is not None and block.price <= price)

    def lets_in(self, index: int) -> bool:
        """Tell whether the block gains in a contest with the winners, and no other offer is shown to take its place."""
        if not Contest(self._winners, index).is_proved_to_win():
            return False
        return not self._loses_to_all_offers(index, self._audited.allocation.get(index, 0))

    def rules_out(self, index: int) -> bool:
        """Tell whether it is proved that no optimum would award anything to a block whose zone has no minimum."""
        return self._costs_more_than_the_gap(self._auction.blocks[index]) or self._loses_to_all_offers(index, 0)

    def _loses_to_all_offers(self, index: int, held: Steps) -> bool:
        """Tell whether the offers are few, and a search among them proves that no optimum gives more than `held`."""
        entrants = self._merit_orders.blocks_if_few(self._auction.blocks[index].product, MOST_ENTRANTS)
        return bool(entrants) and OpenContest(self._winners, index, entrants).no_optimum_gives_more_than(held)

    def _costs_more_than_the_gap(self, block: Block) -> bool:
        """Tell whether the relaxation proves that the block is in no optimum.

        Each MW of the block adds its reduced cost to the relaxation's bound. It is in no optimum if its least award
        takes that bound over the cost of a valid walk, in its product and in all that bids may tie to it.
        """
        price = self._relaxed_walk(block.product).prices.by_zone[self._auction.zone_of[block.unit]]
        excess = self._auction.least(block) * (block.price - (price or 0))
        if excess <= 0:
            return False
        for product in self._merit_orders.products_with(block.product):
            valid, relaxed = self._valid_walk(product), self._relaxed_walk(product)
            if valid.shortfall > relaxed.shortfall:
                return False
            excess -= valid.bid_cost - relaxed.bid_cost
        return excess > 0

    @cached_property
    def _winners(self) -> Winners:
        return self._audited.under(self._zone_bounds)

    def _find_valid_walk(self, product: Product) -> Walk:
        return self._merit_orders.valid_walk(product, self._audited.lower[product], self._bounds_in(product))

    def _find_relaxed_walk(self, product: Product) -> Walk:
        return self._merit_orders.relaxed_walk(product, self._audited.lower[product], self._bounds_in(product))

    def _bounds_in(self, product: Product) -> dict[str, ZoneBounds]:
        return {zone: self._zone_bounds.get(ZoneProduct(zone, product), UNBOUNDED) for zone in self._auction.zones}
