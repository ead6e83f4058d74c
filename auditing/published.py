"""Place a published result on the auction's blocks, and find the rules that it breaks."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal

from ..models.auction import Allocation, Auction, Slot
from ..models.case import AuctionCase, PublishedAward
from ..models.checker import violations
from ..models.findings import Finding
from ..models.messages import joined, say
from ..models.offers import Product, block_name, period_label, products_named
from ..models.pricing import Valuation, value
from ..models.quantities import CENT, Cost, Steps, euros_per_mw, figure
from ..models.rules import Objective, Rules
from .shortfall import offered_up_to, starved_products
from .splits import Prices, Splitter, Stated

SPLIT_BREACHES = ("over_cap", "part_of_whole_block", "under_minimum", "parent_not_awarded", "exclusive_together")
BROKEN = ("broken_series", "broken_link")


@dataclass(frozen=True)
class Audited:
    """The result under audit: the published one, or else the procedure's."""

    allocation: Allocation
    valuation: Valuation
    by_unit: frozenset[Slot] = frozenset()
    """The slots whose split into blocks is ours."""
    unplaced: frozenset[Slot] = frozenset()
    """The slots with an award that fits no valid block, and so has no cost."""
    breaches: tuple[Finding, ...] = ()
    wrong_prices: tuple[Finding, ...] = ()
    surely_best: bool = True
    """Whether no other split of the same published MW can cost less."""
    by_prices: bool = False
    """Whether only prices are published. The allocation then stands in for the awards, and is paid those prices."""

    def cost(self, objective: Objective) -> Cost | None:
        return None if self.unplaced or (self.by_prices and objective == "bid") else self.valuation.cost(objective)

    def over(self, least: Cost, objective: Objective) -> Cost | None:
        """A result that breaks the rules can cost less than any valid one, so no gap is measured from it."""
        own = None if self.breaches or (self.by_prices and self.wrong_prices) else self.cost(objective)
        return None if own is None or (self.by_prices and own < least) else own - least


def place(case: AuctionCase, procedure: Allocation) -> Audited:
    auction = case.auction
    if case.by_prices:
        return at_published_prices(case, procedure)
    if case.awards is None or (auction.rules.prescribed and same_result(case, auction, procedure)):
        valuation = value(auction, procedure)
        return Audited(procedure, valuation, wrong_prices=tuple(_wrong_prices(case, valuation, set())))

    stated, refused = _stated(case)
    unplaced = frozenset(slot for slot, _ in refused)
    unsure = {product for _, product in unplaced}
    prices = {t: int(p // CENT) for t, p in case.prices.items() if p is not None and not p % CENT and t not in unsure}
    splitter, awarded = Splitter(auction, stated), {product for _, product in stated}
    allocation = _split(splitter, {t: price for t, price in prices.items() if t in awarded})
    by_unit = frozenset(slot for slot, total in stated.items() if isinstance(total, int))

    breaches = [finding for _, finding in refused]
    partial, inferred = {unit for unit, _ in unplaced}, {unit for unit, _ in by_unit}
    for finding in violations(auction, allocation):
        if finding.rule in BROKEN and finding.unit in partial:
            continue
        if finding.rule in (*SPLIT_BREACHES, *BROKEN) and finding.unit in inferred:
            note = say("no split of the unit's published MW into its blocks is valid")
            finding = replace(finding, message=joined((finding.message, note)))
        breaches.append(finding)
    valuation = value(auction, allocation)
    wrong_prices = tuple(_wrong_prices(case, valuation, unsure))
    return Audited(allocation, valuation, by_unit, unplaced, tuple(breaches), wrong_prices, splitter.surely_best)


def at_published_prices(case: AuctionCase, allocation: Allocation) -> Audited:
    """Pay a valid allocation the published prices, and find the prices that no optimum can have.

    A price is wrong if too little is offered at it or under it, unless the operator may buy less.
    """
    auction, rules, stand_in = case.auction, case.auction.rules, value(case.auction, allocation)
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
    return Audited(allocation, valuation, wrong_prices=tuple(wrong), by_prices=True)


def same_result(case: AuctionCase, auction: Auction, allocation: Allocation) -> bool:
    """Whether the published awards and prices are those of `allocation`, as far as they are published."""
    published = {award[:3]: award.mw for award in case.awards or () if award.mw}
    ours: dict[tuple[str, Product, int | None], Decimal] = defaultdict(Decimal)
    for index, power in allocation.items():
        unit, product, number = auction.blocks[index][:3]
        ours[unit, product, None if (unit, product, None) in published else number] += auction.rules.mw(power)
    return ours == published and not any(_wrong_prices(case, value(auction, allocation), set()))


def _stated(case: AuctionCase) -> tuple[Stated, list[tuple[Slot, Finding]]]:
    """The awards that name a valid offer, in steps, and a finding for each of the others."""
    auction, rules = case.auction, case.auction.rules
    rejections = {finding.unit: finding for finding in reversed(auction.rejections)}
    totals: dict[Slot, Steps] = {}
    blocks: dict[Slot, dict[int, Steps]] = defaultdict(dict)
    refused = []
    for award in sorted(case.awards or (), key=lambda award: (award.product, award.unit, award.block or 0)):
        slot, power = (award.unit, award.product), rules.steps(award.mw)
        offered = [i for i in auction.offered.get(slot, ()) if award.block in (None, auction.blocks[i].number)]
        most = sum(auction.blocks[index].power for index in offered)
        if not award.mw:
            continue
        if rejection := rejections.get(award.unit):
            cause = say("its offer is rejected: {why}", why=rejection.message)
            refused.append(_refusal(auction, award, "rejected_offer", cause, rejection.article))
        elif not offered:
            cause = say("no such offer stands")
            refused.append(_refusal(auction, award, "unknown_offer", cause, rules.cite("merit_order")))
        elif award.mw > rules.mw(most):
            cause = say("it offered {mw} MW", mw=rules.shown(most))
            refused.append(_refusal(auction, award, "over_offered", cause, rules.cite("walk")))
        elif award.mw % rules.step_mw:
            cause = say("power moves in steps of {mw} MW", mw=figure(rules.step_mw))
            refused.append(_refusal(auction, award, "power_step", cause, rules.cite("power_step")))
        elif award.block is None:
            totals[slot] = power
        else:
            blocks[slot][offered[0]] = power
    return {**totals, **blocks}, refused


def _refusal(
    auction: Auction, award: PublishedAward, code: str, cause: str, article: str | None
) -> tuple[Slot, Finding]:
    unit, product, block, mw = award
    rules = auction.rules
    what = (
        products_named(rules, [product])
        if block is None
        else block_name(rules, product.period, block, product.direction)
    )
    message = say("is awarded {mw} MW for {what}, but {cause}", mw=figure(mw), what=what, cause=cause)
    return (unit, product), Finding.at(code, message, article, unit, product)


def _split(splitter: Splitter, prices: Prices) -> Allocation:
    """A split with every published price or, if there is none, with each one that can be kept."""
    if (allocation := splitter.allocation(prices)) is not None:
        return allocation
    allocation = splitter.allocation({}) or {}
    marginal = value(splitter.auction, allocation).marginal_price
    kept = {product: price for product, price in prices.items() if marginal[product] == price}
    for product in sorted(prices.keys() - kept.keys()):
        if (found := splitter.allocation(kept | {product: prices[product]})) is not None:
            allocation, kept[product] = found, prices[product]
    return allocation


def _wrong_prices(case: AuctionCase, valuation: Valuation, unsure: set[Product]) -> Iterator[Finding]:
    """A zero for a period with no award is how spreadsheets write "none", and moves no money."""
    rules = case.auction.rules
    for product, published in sorted(case.prices.items()):
        marginal = valuation.marginal_price.get(product)
        if product in unsure or (not published if marginal is None else published == euros_per_mw(marginal)):
            continue
        if marginal is None:
            cause = say("nothing is awarded in it")
        else:
            cause = say("the highest price awarded is {price}", price=rules.price_shown(marginal))
        yield _wrong_price(rules, product, published, cause)


def _wrong_price(rules: Rules, product: Product, published: Decimal | None, cause: str) -> Finding:
    period = period_label(rules, product)
    if published is None:
        message = say("period {period} has no published price, but {cause}", period=period, cause=cause)
    else:
        price = rules.price_shown(published)
        message = say(
            "period {period} has a published price of {price}, but {cause}", period=period, price=price, cause=cause
        )
    return Finding.at("wrong_price", message, rules.cite("marginal_price"), None, product)
