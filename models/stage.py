"""One minimisation over an auction's blocks as they were offered, and the exact value of an answer to it.

An optimum is found in up to three stages: least shortfall, then least cost, then, under the payment, least bid cost
at the prices that were found.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from .auction import Allocation, Auction
from .checker import violations
from .errors import InputError
from .messages import say
from .offers import Product
from .pricing import value
from .quantities import Cents, Cost, Steps
from .zones import LowerLimits

Goal: TypeAlias = Literal["shortfall", "bid", "payment"]
GOAL_NAMES = {"shortfall": say("shortfall"), "bid": say("bid cost"), "payment": say("payment")}

EXACT_IN_A_DOUBLE = 2**53


class LeastPayment(NamedTuple):
    """The outcome of the payment's stage, which the tie-break must keep."""

    marginal_price: Mapping[Product, Cents]
    """No award may ask more. A product that is not listed has a price of zero."""
    total: Cost
    """The volumes, valued at those prices, may come to this at most."""


@dataclass(frozen=True, kw_only=True)
class Stage:
    """Minimise `goal` over the valid allocations that miss at most `shortfall` steps under the lower limits."""

    auction: Auction
    goal: Goal
    lower: LowerLimits
    shortfall: Steps
    """Summed over all products."""
    required: Allocation = field(default_factory=dict)
    """The least that these blocks must be awarded. It answers "what if this bid had been accepted?"."""
    least_payment: LeastPayment | None = None

    def cost(self, allocation: Allocation) -> int | None:
        """The allocation's exact value under the goal. None if it breaks a rule or a limit of this stage."""
        if any(violations(self.auction, allocation)):
            return None
        valuation = value(self.auction, allocation)
        shortfall = valuation.shortfall(self.lower)
        if shortfall > self.shortfall or any(
            allocation.get(index, 0) < least for index, least in self.required.items()
        ):
            return None
        if self.least_payment:
            prices, total = self.least_payment
            if any(price > prices.get(product, 0) for product, price in valuation.marginal_price.items()):
                return None
            if sum(price * valuation.volume[product] for product, price in prices.items()) > total:
                return None
        return shortfall if self.goal == "shortfall" else valuation.cost(self.goal)


def check_countable(auction: Auction) -> None:
    """Refuse an auction whose costs a double could not hold to the last unit."""
    blocks = auction.columns
    prices = blocks.price if auction.max_price is None else blocks.price[blocks.price <= auction.max_price]
    most_power = max(int(blocks.power.sum()), sum(band.ceiling for band in auction.bands.values()))
    if most_power * int(prices.max(initial=0)) >= EXACT_IN_A_DOUBLE:
        raise InputError(say("the case's MW times its highest price is too large for a solver to count to the cent"))
