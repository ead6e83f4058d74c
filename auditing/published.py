"""Place a published result on the auction's blocks, and find the rules that it breaks."""

from collections import defaultdict
from collections.abc import Iterator, Set
from dataclasses import dataclass, replace
from decimal import Decimal

from ..models.auction import Allocation, Auction, Slot
from ..models.case import AuctionCase, PublishedAward
from ..models.checker import violations
from ..models.findings import Finding
from ..models.messages import Message, joined, say
from ..models.offers import Product, block_name, period_label, products_named
from ..models.pricing import Valuation, value
from ..models.quantities import CENT, Cost, Steps, euros_per_mw, figure
from ..models.rules import Objective, Rules
from .shortfall import offered_up_to, starved_products
from .splits import Prices, Splitter, Stated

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
        return AuditedResult(procedure, valuation, wrong_prices=tuple(_wrong_prices(case, valuation)))

    stated, refused = _stated_awards(case)
    unplaced = frozenset(slot for slot, _ in refused)
    by_unit = frozenset(slot for slot, award in stated.items() if isinstance(award, int))
    # An award that fits no block may be the one that set its product's price, so that price is not judged.
    unjudged = {product for _, product in unplaced}
    judged = {product for _, product in stated} - unjudged
    prices = {
        product: int(price // CENT)
        for product, price in case.prices.items()
        if product in judged and price is not None and not price % CENT
    }
    splitter = Splitter(auction, stated)
    allocation = _split_at_prices(splitter, prices)
    valuation = value(auction, allocation)
    return AuditedResult(
        allocation,
        valuation,
        by_unit,
        unplaced,
        breaches=(*(finding for _, finding in refused), *_breaches(auction, allocation, by_unit, unplaced)),
        wrong_prices=tuple(_wrong_prices(case, valuation, unjudged)),
        split_is_cheapest=splitter.split_is_cheapest,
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
    """Pay a valid allocation the published prices, and find the prices that no optimum can have.

    A price is wrong if too little is offered at it or under it, unless the operator may buy less.
    """
    auction, rules = case.auction, case.auction.rules
    stand_in = value(auction, allocation)
    published = {product: price for product, price in case.prices.items() if price is not None}
    cents = {product: int(price // CENT) for product, price in published.items()}
    offered = offered_up_to(auction, cents)
    starved = set() if rules.may_buy_less else starved_products(auction, offered, allocation)
    priced = sorted(product for product in published if stand_in.volume.get(product))
    wrong = []
    for product in priced:
        price = published[product]
        if product in starved:
            cause = say(
                "only {mw} MW of the {floor} MW bought ask that or less",
                mw=rules.shown(offered[product]),
                floor=rules.shown(min(auction.bands[product].floor, stand_in.volume[product])),
            )
            wrong.append(_wrong_price(rules, product, price, cause))
        elif price % CENT:
            wrong.append(_wrong_price(rules, product, price, say("no offer can ask a fraction of a cent")))
    prices = {**stand_in.marginal_price, **{product: cents[product] for product in priced}}
    payment = sum(stand_in.volume[product] * price for product, price in prices.items())
    valuation = replace(stand_in, marginal_price=prices, payment=payment)
    return AuditedResult(allocation, valuation, wrong_prices=tuple(wrong), by_prices=True)


def same_result(case: AuctionCase, auction: Auction, allocation: Allocation) -> bool:
    """Tell whether the published awards and prices are those of `allocation`, as far as they are published."""
    published = {(award.unit, award.product, award.block): award.mw for award in case.awards or () if award.mw}
    ours: dict[tuple[str, Product, int | None], Decimal] = defaultdict(Decimal)
    for index, power in allocation.items():
        block = auction.blocks[index]
        published_by_unit = (block.unit, block.product, None) in published
        ours[block.unit, block.product, None if published_by_unit else block.number] += auction.rules.mw(power)
    return ours == published and not any(_wrong_prices(case, value(auction, allocation)))


def _stated_awards(case: AuctionCase) -> tuple[Stated, list[tuple[Slot, Finding]]]:
    """Return the awards that name a valid offer, in steps, and the slot and a finding for each of the others."""
    auction = case.auction
    first_rejections = {finding.unit: finding for finding in reversed(auction.rejections)}
    totals: dict[Slot, Steps] = {}
    by_block: dict[Slot, dict[int, Steps]] = defaultdict(dict)
    refused = []
    for award in sorted(case.awards or (), key=lambda award: (award.product, award.unit, award.block or 0)):
        if not award.mw:
            continue
        slot = (award.unit, award.product)
        named = [
            index for index in auction.offered.get(slot, ()) if award.block in (None, auction.blocks[index].number)
        ]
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
    allocation = splitter.allocation(prices)
    if allocation is not None:
        return allocation
    allocation = splitter.allocation({}) or {}
    marginal = value(splitter.auction, allocation).marginal_price
    kept = {product: price for product, price in prices.items() if marginal[product] == price}
    for product in sorted(prices.keys() - kept.keys()):
        with_this_price = splitter.allocation(kept | {product: prices[product]})
        if with_this_price is not None:
            allocation = with_this_price
            kept[product] = prices[product]
    return allocation


def _wrong_prices(case: AuctionCase, valuation: Valuation, unjudged: Set[Product] = frozenset()) -> Iterator[Finding]:
    """Yield a finding for each published price that is not the highest price awarded in its product."""
    rules = case.auction.rules
    for product, published in sorted(case.prices.items()):
        marginal = valuation.marginal_price.get(product)
        # A zero for a period with no award is how spreadsheets write "none", and moves no money.
        is_right = not published if marginal is None else published == euros_per_mw(marginal)
        if is_right or product in unjudged:
            continue
        if marginal is None:
            cause = say("nothing is awarded in it")
        else:
            cause = say("the highest price awarded is {price}", price=rules.price_shown(marginal))
        yield _wrong_price(rules, product, published, cause)


def _wrong_price(rules: Rules, product: Product, published: Decimal | None, cause: Message) -> Finding:
    period = period_label(rules, product)
    if published is None:
        message = say("period {period} has no published price, but {cause}", period=period, cause=cause)
    else:
        price = rules.price_shown(published)
        message = say(
            "period {period} has a published price of {price}, but {cause}", period=period, price=price, cause=cause
        )
    return Finding.at("wrong_price", message, rules.cite("marginal_price"), None, product)
