"""The price that a block of a `reserve` auction must not pass, to be among those that a result needs."""

from ..models.auction import Allocation, Auction, Block
from ..models.offers import Product
from ..models.pricing import value
from ..models.quantities import Cents
from ..models.zones import UNBOUNDED, ZonalPrices, ZoneAward, ZoneProduct, zonal_prices


class Margins:
    """The margins of one result: each product's highest price awarded or, where zones have limits, each zone's price.

    A zone's price is found by the rule for marginal prices under pay-as-bid too. A zone that no limit holds competes
    with the other zones, however cheap its own winners are.
    """

    def __init__(self, auction: Auction, allocation: Allocation) -> None:
        self.auction = auction
        self.valuation = value(auction, allocation)
        self.highest: dict[Product, Cents] = {}
        """The highest price awarded in each product that has awards, in whichever zone."""
        self._highest_in_zone: dict[ZoneProduct, Cents] = {}
        for index in allocation:
            block = auction.blocks[index]
            self.highest[block.product] = max(block.price, self.highest.get(block.product, block.price))
            if area := auction.zone_product(block):
                self._highest_in_zone[area] = max(block.price, self._highest_in_zone.get(area, block.price))
        self.zonal = {product: self._zonal_prices(product) for product in self.highest if auction.zone_bounds}
        """The zones' prices in each product that has awards. It is empty if no zone has a limit."""

    def _zonal_prices(self, product: Product) -> ZonalPrices:
        awards = {}
        for zone in self.auction.zones:
            area = ZoneProduct(zone, product)
            bounds = self.auction.zone_bounds.get(area, UNBOUNDED)
            awards[zone] = ZoneAward(bounds, self.valuation.volume_in(area), self._highest_in_zone.get(area))
        return zonal_prices(awards)

    def price(self, block: Block) -> Cents | None:
        """Return the margin of the block's zone or product, or None if it has none."""
        if block.product in self.zonal:
            return self.zonal[block.product].by_zone[self.auction.zone_of[block.unit]]
        return self.highest.get(block.product)

    def asks_over_all_winners(self, block: Block) -> bool:
        """Tell whether the block's product has awards, and all of them ask less than it does."""
        return block.price > self.highest.get(block.product, block.price)

    def is_beyond(self, block: Block) -> bool:
        """Tell whether all that had to be bought, and could be in the block's zone, came from blocks that ask less."""
        auction, price = self.auction, self.price(block)
        if not (self.asks_over_all_winners(block) if price is None else block.price > price):
            return False
        if auction.rules.may_buy_less:
            return True
        if area := auction.zone_product(block):
            bounds, volume = auction.zone_bounds.get(area, UNBOUNDED), self.valuation.volume_in(area)
            if bounds.at_maximum(volume):
                return True
            if volume < bounds.minimum:
                return False
        return self.valuation.volume[block.product] >= auction.band(block.product).floor
