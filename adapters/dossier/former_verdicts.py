"""The verdicts of formats 1 and 2, by the rules that have since been corrected.

They serve only to tell an honest old dossier from an altered one. Nothing that `verify` reports comes from them.
"""

from collections import Counter
from copy import copy
from dataclasses import replace

from ...auditing.evidence import Evidence
from ...auditing.review import Review, Verdict
from ...models.findings import Finding
from ...models.offers import Product
from ...models.pricing import value
from ...models.quantities import CENT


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
