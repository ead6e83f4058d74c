"""What an allocation buys and costs. Prices come from the rule, never from a solver's duals."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from .auction import Allocation, Auction
from .offers import Product
from .quantities import Cents, Cost, Steps
from .rules import Objective

Volume: TypeAlias = Literal["band", "matched", "bought"]


@dataclass(frozen=True)
class Valuation:
    """What an allocation buys in each product, at what price, and what it costs in all."""

    volume: Mapping[Product, Steps]
    marginal_price: Mapping[Product, Cents]
    """Only for the products with an award: no price is not a price of zero."""
    bid_cost: Cost
    payment: Cost

    def cost(self, objective: Objective) -> Cost:
        """The bid cost or the payment."""
        return self.bid_cost if objective == "bid" else self.payment

    def shortfall(self, lower: Mapping[Product, Steps]) -> Steps:
        """The power missing under these lower limits, summed over the products."""
        return sum(max(0, least - self.volume[product]) for product, least in lower.items())


def value(auction: Auction, allocation: Allocation) -> Valuation:
    """Value an allocation, without checking it.

    A period's price is the highest awarded in it (P.O. 3.9 Annex II §1, P.O. 7.5 §7.4).
    """
    awarded = auction.columns.awarded(allocation)
    volume = dict.fromkeys(auction.bands, 0) | awarded.volume
    marginal_price, bid_cost = awarded.highest_price, awarded.bid_cost
    if auction.rules.pricing == "pay_as_bid":
        payment = bid_cost
    else:
        payment = sum(volume[product] * price for product, price in marginal_price.items())
    return Valuation(volume, marginal_price, bid_cost, payment)


def lower_limits(auction: Auction, volume: Volume, bought: Mapping[Product, Steps]) -> dict[Product, Steps]:
    """The least to buy: the floor, or what the audited result bought, up to the requirement or up to the ceiling."""
    if volume == "band":
        return {product: band.floor for product, band in auction.bands.items()}
    return {
        product: min(bought.get(product, 0), band.requirement if volume == "matched" else band.ceiling)
        for product, band in auction.bands.items()
    }
