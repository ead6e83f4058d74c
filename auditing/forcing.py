"""Find what it would have cost to force a rejected bid into an auction's result.

A bid is a block, or all the blocks of a link or series. Only a bid that cannot be awarded a step at a time is worth
asking about: one that is whole, has a minimum, or excludes another.
"""

from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from typing import Annotated, NamedTuple

from ..models.auction import Allocation, Auction, Bid
from ..models.checker import checked_value, violations
from ..models.findings import cited
from ..models.offers import Direction, Product
from ..models.pricing import Volume
from ..models.quantities import Cost, Steps
from ..models.records import OnlyIf
from ..models.rules import Objective
from ..solvers.clock import Clock
from .review import Review


class ForcedCosts(NamedTuple):
    """One cost with a bid forced in, beside the audited cost and the optima that are free to leave it out."""

    audited: Decimal | None
    matched: Decimal
    """The least cost of what was bought, up to the requirement."""
    forced: Decimal
    """The same, with the bid in."""
    shortfall_mw: Decimal
    """How many of those MW are then missed, with any that are missed under the zones' minimums."""
    bought: Decimal
    """The least cost of all that was bought."""
    forced_bought: Decimal
    """The same, with the bid in."""
    shortfall_bought_mw: Decimal
    """How many of those MW are then missed, likewise."""
    proved: bool


class ForcedBid(NamedTuple):
    """A rejected bid, and either why no valid result can hold it or what holding it would cost."""

    block: int
    """The number of its first block."""
    periods: Sequence[int]
    directions: Annotated[Sequence[Direction], OnlyIf(lambda rules: rules.has.directions)]
    obstacle: str | None
    """The rule that it breaks even when it is awarded alone."""
    costs: Mapping[Objective, ForcedCosts]
    """Empty if there is an obstacle."""


def rejected_bids(review: Review, unit: str, asked_about: Collection[tuple[Product, int]]) -> list[Bid]:
    """The unit's whole, exclusive or minimum bids with no award, those furthest under the marginal price first.

    A bid is listed only if one of its blocks is in `asked_about`, by product and number.
    """
    auction, blocks = review.auction, review.auction.blocks
    bids = [link for (owner, _), link in auction.links.items() if owner == unit]
    for index, block in enumerate(blocks):
        if block.unit == unit and (block.whole or auction.least(block) > 1 or auction.rivals(index)):
            bids.append(auction.bid(index))

    def is_asked_about(bid: Bid) -> bool:
        return any((blocks[index].product, blocks[index].number) in asked_about for index in bid)

    def is_awarded(bid: Bid) -> bool:
        return any(index in review.audited.allocation for index in bid)

    def price_over_margin(bid: Bid) -> int:
        price_in = review.audited.valuation.price_in
        return min(blocks[index].price - (price_in(auction.pricing_area(blocks[index])) or 0) for index in bid)

    rejected = [bid for bid in dict.fromkeys(bids) if is_asked_about(bid) and not is_awarded(bid)]
    return sorted(rejected, key=price_over_margin)


class _LeastCost(NamedTuple):
    """The best allocation that a solve found. Shortfall comes before cost."""

    shortfall: Steps
    cost: Cost
    proved: bool


class BidForcer:
    """Solves an auction again with a bid forced in. It remembers its solves, since bids share the free optima."""

    def __init__(self, review: Review, clock: Clock) -> None:
        self._review = review
        self._clock = clock
        self._solved: dict[tuple[Objective, Volume, Bid | None], _LeastCost] = {}

    def force(self, bid: Bid) -> ForcedBid:
        """Each cost that can be minimised with the bid in, or the rule that keeps it out of every valid result."""
        auction = self._review.auction
        blocks = [auction.blocks[index] for index in bid]
        breach = next(violations(auction, _least_allocations(auction, bid)[0]), None)
        return ForcedBid(
            block=blocks[0].number,
            periods=[block.period for block in blocks],
            directions=[block.product.direction for block in blocks],
            obstacle=cited(breach.message, breach.article) if breach else None,
            costs={} if breach else {objective: self._costs(bid, objective) for objective in auction.objectives},
        )

    def _costs(self, bid: Bid, objective: Objective) -> ForcedCosts:
        rules = self._review.rules
        matched = self._least_cost(objective, "matched", None)
        forced = self._least_cost(objective, "matched", bid)
        bought = self._least_cost(objective, "bought", None)
        forced_bought = self._least_cost(objective, "bought", bid)
        audited = self._review.audited.cost(objective)
        return ForcedCosts(
            audited=None if audited is None else rules.euros(audited),
            matched=rules.euros(matched.cost),
            forced=rules.euros(forced.cost),
            shortfall_mw=rules.mw(forced.shortfall),
            bought=rules.euros(bought.cost),
            forced_bought=rules.euros(forced_bought.cost),
            shortfall_bought_mw=rules.mw(forced_bought.shortfall),
            proved=matched.proved and forced.proved and bought.proved and forced_bought.proved,
        )

    def _least_cost(self, objective: Objective, volume: Volume, bid: Bid | None) -> _LeastCost:
        """The optimum with this bid in, or the free one for None. Questions that are one problem are solved once."""
        limits = self._review.limits
        if limits["bought"] == limits["matched"]:
            volume = "matched"
        problem = self._review.rules.paid_by(objective), volume, bid
        if problem not in self._solved:
            self._solved[problem] = self._solve(*problem)
        return self._solved[problem]

    def _solve(self, objective: Objective, volume: Volume, bid: Bid | None) -> _LeastCost:
        from ..solvers.optimum import Optimiser

        auction, lower = self._review.auction, self._review.limits[volume]
        starts = []
        if bid:
            starts = [start for start in _least_allocations(auction, bid) if not any(violations(auction, start))]
        outcomes = []
        proved = True
        for start in starts or [self._review.valid_allocations[0]]:
            optimiser = Optimiser("highs", True, self._clock.share(2))
            optimum = optimiser.optimum(auction, lower, objective, start, break_ties=False, keep_start=bool(bid))
            valuation = checked_value(auction, optimum.allocation)
            outcomes.append((valuation.shortfall(lower), valuation.cost(objective)))
            if not optimum.shortfall_proved or optimum.bound != valuation.cost(objective):
                proved = False
        shortfall, cost = min(outcomes)
        return _LeastCost(shortfall, cost, proved)


def _least_allocations(auction: Auction, bid: Bid) -> list[Allocation]:
    """The least that awards the bid. A divisible parent is tried in full too, since only that frees its children."""
    first_index = bid[0]
    block = auction.blocks[first_index]
    powers = {auction.least(block)}
    if first_index in auction.parents.values():
        powers.add(block.power)
    return [auction.entailed(first_index, power) for power in sorted(powers)]
