"""What an allocation buys and costs. Prices come from the rule, never from a solver's duals."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from escalera.models.auction import Allocation, Auction
from escalera.models.quantities import Cents, Cost, Steps

Objective: TypeAlias = Literal["bid", "payment"]
Volume: TypeAlias = Literal["band", "matched"]


@dataclass(frozen=True)
class Valuation:
    volume: Mapping[int, Steps]
    marginal_price: Mapping[int, Cents]
    """Only for the periods with an award: no price is not a price of zero."""
    bid_cost: Cost

    @property
    def payment(self) -> Cost:
        return sum(self.volume[period] * price for period, price in self.marginal_price.items())

    def cost(self, objective: Objective) -> Cost:
        return self.bid_cost if objective == "bid" else self.payment

    def shortfall(self, lower: Mapping[int, Steps]) -> Steps:
        return sum(max(0, least - self.volume[period]) for period, least in lower.items())


def value(auction: Auction, allocation: Allocation) -> Valuation:
    """A period's price is the highest awarded in it (P.O. 3.9 Annex II §1, P.O. 7.5 §7.4)."""
    volume = dict.fromkeys(auction.bands, 0)
    marginal: dict[int, Cents] = {}
    bid_cost = 0
    for index, power in allocation.items():
        block = auction.blocks[index]
        volume[block.period] = volume.get(block.period, 0) + power
        bid_cost += power * block.price
        if block.price > marginal.get(block.period, -1):
            marginal[block.period] = block.price
    return Valuation(volume, marginal, bid_cost)


def band_limits(auction: Auction) -> dict[int, Steps]:
    return {period: band.floor for period, band in auction.bands.items()}


def matched_limits(auction: Auction, bought: Mapping[int, Steps]) -> dict[int, Steps]:
    """As much as the audited result bought in each period, up to the requirement."""
    return {period: min(band.requirement, bought.get(period, 0)) for period, band in auction.bands.items()}
