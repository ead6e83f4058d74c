"""The verdicts and the blocks' reasons of formats 1 and 2, by the rules that have since been corrected.

They serve only to tell an honest old dossier from an altered one. No verdict that `verify` gives comes from them.
"""

from collections import Counter
from copy import copy
from dataclasses import replace

from ...auditing.evidence import Evidence
from ...auditing.former_reasons import former_codes
from ...auditing.review import Review, Verdict
from ...auditing.tertiary.review import TertiaryReview
from ...models.findings import Finding
from ...models.messages import verbatim
from ...models.offers import Product
from ...models.pricing import value
from ...models.quantities import CENT
from .members import JsonObject


def with_former_reasons(results: JsonObject, review: Review | TertiaryReview) -> JsonObject:
    """Return a copy of results.json in which each block has the reason code that those formats gave it."""
    blocks = [row | {"reason": code} for row, code in zip(results["blocks"], former_codes(review), strict=True)]
    return results | {"blocks": blocks}


def with_former_price_check(review: Review) -> Review:
    """Return the review as the former check of published prices left it, or `review` itself if the two checks agree.

    Where only prices are published, each was held to the MW of one optimum, although another might be as good.
    """
    if not review.case.by_prices:
        return review
    wrong_products = _formerly_wrong_prices(review)
    if bool(wrong_products) == review.invalid:
        return review
    findings = tuple(Finding("wrong_price", verbatim("")) for _ in wrong_products)
    former_review = copy(review)
    former_review.audited = replace(review.audited, wrong_prices=findings)
    return former_review


def _formerly_wrong_prices(review: Review) -> list[Product]:
    """Return the products whose published price is finer than a cent, or at which too few MW were offered."""
    auction = review.auction
    volume = review.audited.valuation.volume
    prices = {
        product: price for product, price in review.case.prices.items() if price is not None and volume.get(product)
    }
    offered = Counter[Product]()
    for block in auction.blocks:
        if block.product in prices and block.price <= prices[block.product] // CENT:
            offered[block.product] += block.power
    return [
        product
        for product, price in prices.items()
        if price % CENT or offered[product] < min(auction.bands[product].floor, volume[product])
    ]


def former_verdict(review: Review, evidence: Evidence) -> Verdict:
    """Return the verdict that those formats gave, before any allowance for the case's date.

    It differs from today's in that a `reserve` result was judged by its cost alone, however little it bought.
    """
    aim = review.deciding_aim
    if aim is None or review.invalid:
        return review.verdict_by_edition(evidence)
    proof = evidence.proofs[aim]
    if review.case.by_prices:
        return "conforms" if proof.status == "optimal" and not review.other_prices(evidence) else "inconclusive"
    optimum_cost = value(review.auction, proof.allocation).cost(aim.objective)
    if optimum_cost < review.audited.valuation.cost(aim.objective):
        return "deviates" if review.audited.split_is_cheapest else "inconclusive"
    return "conforms" if proof.status == "optimal" else "inconclusive"
