"""The verdicts and reason codes of formats 1 and 2, by the rules that have since been corrected.

They serve only to tell an honest old dossier from an altered one. Nothing that `verify` reports comes from them.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import replace
from typing import Any

from ...auditing.evidence import Evidence
from ...auditing.review import Review, Verdict
from ...auditing.tertiary.reasons import Reasons
from ...auditing.tertiary.review import TertiaryReview
from ...models.auction import Allocation, Auction
from ...models.findings import Finding
from ...models.offers import Direction, Product, product_in
from ...models.pricing import value
from ...models.quantities import CENT, euros_per_mw
from ...models.records import Records


def with_old_price_check(review: Review) -> Review:
    """Where only prices are published, each was held to the MW of one optimum, although another might be as good."""
    if not review.case.by_prices:
        return review
    auction, volume = review.auction, review.audited.valuation.volume
    prices = {t: price for t, price in review.case.prices.items() if price is not None and volume.get(t)}
    offered = Counter[Product]()
    for block in auction.blocks:
        if block.product in prices and block.price <= prices[block.product] // CENT:
            offered[block.product] += block.power
    wrong = [t for t, price in prices.items() if price % CENT or offered[t] < min(auction.bands[t].floor, volume[t])]
    if bool(wrong) == review.invalid:
        return review
    old = copy(review)
    old.audited = replace(review.audited, wrong_prices=tuple(Finding("wrong_price", "") for _ in wrong))
    return old


def old_verdict(review: Review, evidence: Evidence) -> Verdict:
    """By the rules held. A `reserve` result was judged by its cost alone, however little it bought."""
    aim = review.deciding
    if aim is None or review.invalid:
        return review.by_the_rules_held(evidence)
    proof = evidence.proofs[aim]
    if review.case.by_prices:
        return "conforms" if proof.status == "optimal" and not review.other_prices(evidence) else "inconclusive"
    if value(review.auction, proof.allocation).cost(aim.objective) < review.audited.valuation.cost(aim.objective):
        return "deviates" if review.audited.surely_best else "inconclusive"
    return "conforms" if proof.status == "optimal" else "inconclusive"


def old_auction_blocks(review: Review, blocks: Records) -> Records:
    """Today's rows of `blocks`, each with the reason that it had."""
    auction = review.auction
    if review.rules.prescribed:
        marginal = {t: float(euros_per_mw(price)) for t, price in review.procedure.marginal_price.items()}
        return [_tie_lost_at(marginal.get(product_in(row)), row) for row in blocks]
    codes = dict(_old_reserve_reasons(auction, review.audited.allocation))
    return [
        row
        if row["reason"] in ("offer_replaced", "offer_rejected")
        else row | {"reason": codes[row["unit"], product_in(row), row["block"]]}
        for row in blocks
    ]


def old_day_blocks(review: TertiaryReview, blocks: Records) -> Records:
    """Today's rows of a tertiary day's `blocks`, each with the reason that it had."""
    last = Reasons(review.day, review.record).last
    marginal = {side: float(euros_per_mw(block.price)) for side, block in last.items()}
    return [_tie_lost_at(marginal.get((row["period"], Direction(row["direction"]))), row) for row in blocks]


def _tie_lost_at(marginal: float | None, row: Mapping[str, Any]) -> dict[str, Any]:
    """A block at the marginal price was said to have lost the tie, even if it would not have fitted by winning it."""
    at_the_margin = row["reason"] == "beyond_margin" and row["price"] == marginal
    return {**row, "reason": "lost_tie" if at_the_margin else row["reason"]}


def _old_reserve_reasons(auction: Auction, allocation: Allocation) -> Iterator[tuple[object, str]]:
    """The first condition that bore on a block was named, whether or not it was what kept the block out."""
    valuation, used = value(auction, allocation), Counter[object]()
    for index, awarded in allocation.items():
        used[auction.blocks[index].unit, auction.blocks[index].product] += awarded

    for index, block in enumerate(auction.blocks):
        slot, band, least = (block.unit, block.product), auction.band(block.product), auction.least(block)
        power, room, parent = allocation.get(index), auction.headroom.get(slot), auction.parents.get(index, index)
        volume, top = valuation.volume.get(block.product, 0), valuation.marginal_price.get(block.product)
        if power == block.power:
            code = "awarded"
        elif power and used[slot] == room:
            code = "cut_to_headroom"
        elif power:
            code = "at_minimum" if block.terms.min_mw and power == least else "trimmed"
        elif not band.requirement:
            code = "no_requirement"
        elif any(at in allocation for bid in auction.rivals(index) for at in bid):
            code = "alternative_awarded"
        elif parent not in auction.bid(index) and allocation.get(parent) != auction.blocks[parent].power:
            code = "parent_not_awarded"
        elif len(auction.bid(index)) > 1:
            code = "link_left_out"
        elif top is not None and block.price > top and volume >= band.floor:
            code = "beyond_margin"
        elif room is not None and used[slot] + least > room:
            code = "over_headroom"
        elif least > 1 and not block.whole:
            code = "minimum_too_large"
        elif block.whole and volume + least > band.ceiling:
            code = "would_overshoot"
        else:
            code = "passed_over"
        yield (block.unit, block.product, block.number), code
