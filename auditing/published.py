"""Place a published result on the auction's blocks, and find the rules that it breaks."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass, replace
from decimal import Decimal

from ..models.auction import Allocation, Auction, Slot
from ..models.case import AuctionCase, PublishedAward
from ..models.checker import violations
from ..models.findings import Finding
from ..models.messages import Message, joined, say
from ..models.offers import Product, block_name, products_named
from ..models.pricing import Valuation, value
from ..models.quantities import CENT, Cost, Steps, figure
from ..models.rules import Objective
from ..models.zones import Area, ZoneProduct
from .published_prices import product_in, published_prices, rule_price, wrong_prices, zones_that_set
from .splits import Prices, Splitter, Stated
from .stand_in import impossible_prices, paid_as_published

BROKEN_TIES = ("broken_series", "broken_link")
"""The breaches that an award which fits no block can cause in its unit's other blocks."""
SPLIT_BREACHES = (
    "over_cap",
    "part_of_whole_block",
    "under_minimum",
    "parent_not_awarded",
    "exclusive_together",
    *BROKEN_TIES,
)
"""The breaches that depend on how a unit's MW are split into blocks."""


@dataclass(frozen=True)
class AuditedResult:
    """The result under audit: the published one, or else the procedure's."""

    allocation: Allocation
    valuation: Valuation
    by_unit: frozenset[Slot] = frozenset()
    """The slots whose split into blocks is ours."""
    unplaced: frozenset[Slot] = frozenset()
    """The slots with an award that fits no valid block, and so has no cost."""
    breaches: tuple[Finding, ...] = ()
    """The rules that the awards break."""
    wrong_prices: tuple[Finding, ...] = ()
    """The published prices that cannot be the marginal ones."""
    split_is_cheapest: bool = True
    """Whether no other split of the same published MW can cost less."""
    by_prices: bool = False
    """Whether only prices are published. The allocation then stands in for the awards, and is paid those prices."""

    def cost(self, objective: Objective) -> Cost | None:
        """Return the result's bid cost or payment, or None if what is published does not tell it."""
        if self.unplaced or (self.by_prices and objective == "bid"):
            return None
        return self.valuation.cost(objective)

    def cost_over(self, least: Cost, objective: Objective) -> Cost | None:
        """Return how much more than `least` the result costs, or None if no gap can be measured from it.

        A result that breaks the rules can cost less than any valid one, and so can published prices alone.
        """
        if self.breaches or (self.by_prices and self.wrong_prices):
            return None
        cost = self.cost(objective)
        if cost is None or (self.by_prices and cost < least):
            return None
        return cost - least


def audited_result(case: AuctionCase, procedure: Allocation) -> AuditedResult:
    """Return the case's published result as awards of blocks. With no published awards, `procedure` stands in."""
    auction = case.auction
    if case.by_prices:
        return at_published_prices(case, procedure)
    if case.awards is None or (auction.rules.has.legal_procedure and same_result(case, auction, procedure)):
        valuation = value(auction, procedure)
        return AuditedResult(procedure, valuation, wrong_prices=tuple(wrong_prices(case, valuation)))

    stated, refused = _stated_awards(case)
    unplaced = frozenset(slot for slot, _ in refused)
    by_unit = frozenset(slot for slot, award in stated.items() if isinstance(award, int))
    # An award that fits no block may be the one that set its product's price, so that price is not judged.
    unjudged = {product for _, product in unplaced}
    allocation, split_is_cheapest = _only_split(auction, stated), True
    if allocation is None:
        splitter = Splitter(auction, stated)
        allocation = _split_at_prices(splitter, _prices_to_give(case, splitter.volume, unjudged))
        split_is_cheapest = splitter.split_is_cheapest
    valuation = value(auction, allocation)
    return AuditedResult(
        allocation,
        valuation,
        by_unit,
        unplaced,
        breaches=(*(finding for _, finding in refused), *_breaches(auction, allocation, by_unit, unplaced)),
        wrong_prices=tuple(wrong_prices(case, valuation, unjudged)),
        split_is_cheapest=split_is_cheapest,
    )


def _breaches(auction: Auction, allocation: Allocation, by_unit: Set[Slot], unplaced: Set[Slot]) -> Iterator[Finding]:
    """Yield the rules that the placed awards break, and say so where the breach shows in a split that is ours."""
    partly_placed_units = {unit for unit, _ in unplaced}
    split_units = {unit for unit, _ in by_unit}
    for finding in violations(auction, allocation):
        if finding.rule in BROKEN_TIES and finding.unit in partly_placed_units:
            continue
        if finding.rule in SPLIT_BREACHES and finding.unit in split_units:
            note = say("no split of the unit's published MW into its blocks is valid")
            yield replace(finding, message=joined((finding.message, note)))
        else:
            yield finding


def at_published_prices(case: AuctionCase, allocation: Allocation) -> AuditedResult:
    """Pay a valid allocation the published prices, and find the prices that no optimum can have."""
    stand_in = value(case.auction, allocation)
    wrong = tuple(impossible_prices(case, allocation, stand_in))
    return AuditedResult(allocation, paid_as_published(case, stand_in), wrong_prices=wrong, by_prices=True)


def same_result(case: AuctionCase, auction: Auction, allocation: Allocation) -> bool:
    """Tell whether the published awards and prices are those of `allocation`, as far as they are published."""
    published = {(award.unit, award.product, award.block): award.mw for award in case.awards or () if award.mw}
    ours: dict[tuple[str, Product, int | None], Decimal] = defaultdict(Decimal)
    for index, power in allocation.items():
        block = auction.blocks[index]
        published_by_unit = (block.unit, block.product, None) in published
        ours[block.unit, block.product, None if published_by_unit else block.number] += auction.rules.mw(power)
    return ours == published and not any(wrong_prices(case, value(auction, allocation)))


def _stated_awards(case: AuctionCase) -> tuple[Stated, list[tuple[Slot, Finding]]]:
    """Return the awards that name a valid offer, in steps, and the slot and a finding for each of the others."""
    auction = case.auction
    first_rejections = {finding.unit: finding for finding in reversed(auction.rejections)}
    numbered = {(block.slot, block.number): [index] for index, block in enumerate(auction.blocks)}
    totals: dict[Slot, Steps] = {}
    by_block: dict[Slot, dict[int, Steps]] = defaultdict(dict)
    refused = []
    for award in sorted(case.awards or (), key=lambda award: (award.product, award.unit, award.block or 0)):
        if not award.mw:
            continue
        slot = (award.unit, award.product)
        named = auction.offered.get(slot, []) if award.block is None else numbered.get((slot, award.block), [])
        if refusal := _refusal(auction, award, named, first_rejections.get(award.unit)):
            refused.append((slot, refusal))
        elif award.block is None:
            totals[slot] = auction.rules.steps(award.mw)
        else:
            by_block[slot][named[0]] = auction.rules.steps(award.mw)
    return {**totals, **by_block}, refused


def _refusal(auction: Auction, award: PublishedAward, named: list[int], rejection: Finding | None) -> Finding | None:
    """Return why the award cannot be placed on the blocks that it names, or None if it can."""
    rules, product = auction.rules, award.product

    def refused(code: str, cause: Message, article: str | None) -> Finding:
        if award.block is None:
            what = products_named(rules, [product])
        else:
            what = block_name(rules, product.period, award.block, product.direction)
        message = say("is awarded {mw} MW for {what}, but {cause}", mw=figure(award.mw), what=what, cause=cause)
        return Finding.at(code, message, article, award.unit, product)

    offered = sum(auction.blocks[index].power for index in named)
    if rejection:
        return refused("rejected_offer", say("its offer is rejected: {why}", why=rejection.message), rejection.article)
    if not named:
        return refused("unknown_offer", say("no such offer stands"), rules.cite("merit_order"))
    if award.mw > rules.mw(offered):
        return refused("over_offered", say("it offered {mw} MW", mw=rules.shown(offered)), rules.cite("walk"))
    if award.mw % rules.step_mw:
        cause = say("power moves in steps of {mw} MW", mw=figure(rules.step_mw))
        return refused("power_step", cause, rules.cite("power_step"))
    return None


def _split_at_prices(splitter: Splitter, prices: Prices) -> Allocation:
    """Return a split with every published price or, if there is none, with each one that can be kept."""
    auction = splitter.auction
    allocation = splitter.allocation(prices)
    if allocation is not None:
        return allocation
    allocation = splitter.allocation({}) or {}
    valuation = value(auction, allocation)
    kept = {area: price for area, price in prices.items() if rule_price(auction, valuation, area) == price}
    for area in [area for area in prices if area not in kept]:
        with_this_price = splitter.allocation(kept | {area: prices[area]})
        if with_this_price is not None:
            allocation = with_this_price
            kept[area] = prices[area]
    return allocation


def _only_split(auction: Auction, stated: Stated) -> Allocation | None:
    """Return the awards by block if they leave no choice, because each names its block or its unit offers only one."""
    allocation: dict[int, Steps] = {}
    for slot, award in stated.items():
        if not isinstance(award, int):
            allocation.update(award)
        elif len(auction.offered[slot]) == 1:
            allocation[auction.offered[slot][0]] = award
        else:
            return None
    return allocation


def _prices_to_give(case: AuctionCase, volume: Mapping[Area, Steps], unjudged: Set[Product]) -> Prices:
    """Return the published prices that a split should give. A zero where nothing is awarded stands for no price."""
    prices = {}
    for area, price in published_prices(case).items():
        product = product_in(area)
        if price is None or price % CENT or product in unjudged or not volume.get(product):
            continue
        has_setter = not case.auction.zones or any(
            volume.get(ZoneProduct(zone, product)) for zone in zones_that_set(case.auction, area, volume)
        )
        if has_setter and (price or volume.get(area)):
            prices[area] = int(price // CENT)
    return prices
