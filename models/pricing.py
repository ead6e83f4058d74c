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
    volume: Mapping[Product, Steps]
    marginal_price: Mapping[Product, Cents]
    """Only for the products with an award: no price is not a price of zero."""
    bid_cost: Cost
    payment: Cost

    def cost(self, objective: Objective) -> Cost:
        return self.bid_cost if objective == "bid" else self.payment

    def shortfall(self, lower: Mapping[Product, Steps]) -> Steps:
        return sum(max(0, least - self.volume[product]) for product, least in lower.items())


def value(auction: Auction, allocation: Allocation) -> Valuation:
    """A period's price is the highest awarded in it (P.O. 3.9 Annex II §1, P.O. 7.5 §7.4)."""
    awarded = auction.columns.awarded(allocation)
    volume, marginal, bid_cost = (
        dict.fromkeys(auction.bands, 0) | awarded.volume,
        awarded.highest_price,
        awarded.bid_cost,
    )
    at_the_margin = sum(volume[product] * price for product, price in marginal.items())
    return Valuation(volume, marginal, bid_cost, bid_cost if auction.rules.pricing == "pay_as_bid" else at_the_margin)


def lower_limits(auction: Auction, volume: Volume, bought: Mapping[Product, Steps]) -> dict[Product, Steps]:
    """The least to buy: the floor, or what the audited result bought, up to the requirement or up to the ceiling."""
    if volume == "band":
        return {product: band.floor for product, band in auction.bands.items()}
    return {
        product: min(bought.get(product, 0), band.requirement if volume == "matched" else band.ceiling)
        for product, band in auction.bands.items()
    }
