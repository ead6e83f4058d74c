"""What an allocation buys and costs. Prices come from the rule, never from a solver's duals."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

from .auction import Allocation, Auction
from .offers import Product
from .quantities import Cents, Cost, Steps
from .rules import Objective
from .zones import UNBOUNDED, Area, LowerLimits, ZoneAward, ZoneProduct, zonal_prices

Volume: TypeAlias = Literal["band", "matched", "bought"]


@dataclass(frozen=True)
class Valuation:
    """What an allocation buys in each product, at what price, and what it costs in all."""

    volume: Mapping[Product, Steps]
    marginal_price: Mapping[Product, Cents]
    """The highest price awarded, or with zonal prices the common price. A product that has none is left out."""
    bid_cost: Cost
    payment: Cost
    zone_volume: Mapping[ZoneProduct, Steps] = field(default_factory=dict)
    """What each zone is awarded in each product. It is empty in an auction with no zones."""
    zone_price: Mapping[ZoneProduct, Cents] = field(default_factory=dict)
    """Each zone's marginal price or, under pay-as-bid, its highest price awarded. A zone that has none is left out."""

    def cost(self, objective: Objective) -> Cost:
        """The bid cost or the payment."""
        return self.bid_cost if objective == "bid" else self.payment

    def volume_in(self, area: Area) -> Steps:
        """The power awarded in a product, or in one zone of it."""
        if isinstance(area, ZoneProduct):
            return self.zone_volume.get(area, 0)
        return self.volume.get(area, 0)

    def price_in(self, area: Area) -> Cents | None:
        """The price of a product, or of one zone in it. `Auction.pricing_area` gives the one that a block is paid."""
        if isinstance(area, ZoneProduct):
            return self.zone_price.get(area)
        return self.marginal_price.get(area)

    @property
    def volumes(self) -> dict[Area, Steps]:
        """The power awarded in every product and in every zone."""
        return dict([*self.volume.items(), *self.zone_volume.items()])

    def shortfall(self, lower: LowerLimits) -> Steps:
        """The power missing under these lower limits, summed over the products and the zones."""
        return sum(max(0, least - self.volume_in(area)) for area, least in lower.items())


def value(auction: Auction, allocation: Allocation) -> Valuation:
    """Value an allocation, without checking it.

    A period's price is the highest awarded in it (P.O. 3.9 Annex II §1, P.O. 7.5 §7.4). `zonal_prices` has the rule
    for zones.
    """
    awarded = auction.columns.awarded(allocation)
    volume = dict.fromkeys(auction.bands, 0) | awarded.volume
    highest_price, bid_cost = awarded.highest_price, awarded.bid_cost
    if auction.rules.pricing == "pay_as_bid":
        payment = bid_cost
    else:
        payment = sum(volume[product] * price for product, price in highest_price.items())
    valuation = Valuation(volume, highest_price, bid_cost, payment)
    if not auction.zones:
        return valuation
    by_zone = replace(
        valuation,
        zone_volume=dict.fromkeys(auction.zone_products, 0) | awarded.volume_by(auction.zone_column),
        zone_price=awarded.highest_price_by(auction.zone_column),
    )
    return by_zone if auction.rules.pricing == "pay_as_bid" else _at_zonal_prices(auction, by_zone)


def _at_zonal_prices(auction: Auction, highest: Valuation) -> Valuation:
    """The valuation at the zonal marginal prices, from the one that has each zone's highest price awarded."""
    common: dict[Product, Cents] = {}
    zone_price: dict[ZoneProduct, Cents] = {}
    for product in highest.marginal_price:
        awards = {}
        for zone in auction.zones:
            area = ZoneProduct(zone, product)
            bounds = auction.zone_bounds.get(area, UNBOUNDED)
            awards[zone] = ZoneAward(bounds, highest.volume_in(area), highest.price_in(area))
        prices = zonal_prices(awards)
        if prices.common is not None:
            common[product] = prices.common
        zone_price |= {ZoneProduct(zone, product): price for zone, price in prices.by_zone.items() if price is not None}
    payment = sum(highest.volume_in(area) * price for area, price in zone_price.items())
    return replace(highest, marginal_price=common, zone_price=zone_price, payment=payment)


def lower_limits(auction: Auction, volume: Volume, bought: Mapping[Area, Steps]) -> dict[Area, Steps]:
    """The least to buy in each product, and then in each zone that has a minimum.

    For "band" those are the floors and the minimums. Otherwise a product must have what the audited result `bought`, up
    to the requirement for "matched", and a zone's minimum is lowered to what that result bought in the zone.
    """
    lower: dict[Area, Steps] = {}
    for product, band in auction.bands.items():
        if volume == "band":
            lower[product] = band.floor
        else:
            lower[product] = min(bought.get(product, 0), band.requirement if volume == "matched" else band.ceiling)
    for area, bounds in auction.zone_bounds.items():
        if bounds.minimum:
            lower[area] = bounds.minimum if volume == "band" else min(bounds.minimum, bought.get(area, 0))
    return lower
