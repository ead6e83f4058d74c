"""Answer a bidder's complaint: what became of each of a unit's blocks, and what forcing one in would have cost."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cache
from typing import Any

from ..models.auction import Allocation, Auction, Bid
from ..models.case import AuctionCase
from ..models.checker import checked_value, violations
from ..models.errors import InputError, nearest
from ..models.findings import cited
from ..models.messages import joined
from ..models.offers import TYPE_NAMES, BlockType, Product, product_in, products_named
from ..models.pricing import Volume
from ..models.quantities import Cost, Steps, figure, money
from ..models.records import Records
from ..models.rules import Objective, Rules
from ..solvers.clock import Clock
from .document import block_records, finding_record, heading
from .evidence import COSTS, OBJECTIVES, Evidence
from .reasons import TITLES
from .review import Review, Verdict

MOST_FORCED = 3


def explain(clock: Clock, case: AuctionCase, unit: str, period: int | None, number: int | None) -> dict[str, Any]:
    """`period` and `number` narrow the answer to those blocks."""
    check_unit(unit, {offer.unit for offer in case.offers} | {award.unit for award in case.awards or ()})
    review, evidence = Review(case), Evidence({})
    if aims := review.deciding_aims:
        from .optima import gather

        evidence = gather(review.auction, review.limits, review.valid_allocations, [], clock.share(2), aims)
    review = review.knowing(evidence)
    results = {"audited": review.audited.allocation, "procedure": review.record.allocation}
    blocks = [b for b in block_records(review, results, unit) if period in (None, b["period"])]
    blocks = [b for b in blocks if number in (None, b["block"])]
    if not blocks and (period or number):
        raise InputError(f"{unit} offered no such block; leave out --period and --block to see what it offered")

    verdict = review.verdict(evidence)
    bundles = _rejected_bundles(review, unit, {(product_in(block), block["block"]) for block in blocks})
    forced = _forced(review, bundles[:MOST_FORCED], clock)
    found = [f for f in (*review.findings(), *case.warnings) if f.unit == unit]
    sentences = [
        *_summary(review, unit, verdict),
        *_block_sentences(review, blocks),
        *(f"{finding}." for finding in found),
    ]
    sentences += [
        text for bid, record in zip(bundles, forced, strict=False) for text in _forced_sentences(case, bid, record)
    ]
    if len(bundles) > MOST_FORCED:
        more = len(bundles) - MOST_FORCED
        sentences.append(f"Rejected whole blocks that were not tried: {more}. Name one with --period and --block.")
    return {
        **heading(case, case.published),
        "unit": unit,
        "verdict": verdict,
        "proved": all(cost["proved"] for record in forced for cost in record["costs"].values())
        and all(proof.status == "optimal" for proof in evidence.proofs.values()),
        "sentences": sentences,
        "findings": [finding_record(finding, review.rules) for finding in found],
        "blocks": blocks,
        "forced": forced,
    }


def check_unit(unit: str, units: set[str]) -> None:
    if unit not in units:
        lowered = {name.lower(): name for name in units}
        meant = nearest(unit, lowered)
        hint = f'; did you mean "{lowered[meant]}"?' if meant else ""
        raise InputError(f"unit: {unit!r} has no offer and no award{hint}")


def _summary(review: Review, unit: str, verdict: Verdict) -> Iterator[str]:
    auction, rules, audited = review.auction, review.auction.rules, review.audited
    offered = sum(block.power for block in auction.blocks if block.unit == unit)
    ours = {index: power for index, power in review.record.allocation.items() if auction.blocks[index].unit == unit}
    summed = ", summed over periods" if len(auction.bands) > 1 else ""
    procedure = f"The procedure of {rules.cite('walk')}" if rules.prescribed else "A plain walk down the merit order"
    yield (
        f"{unit} has valid offers for {rules.shown(offered)} MW{summed}. "
        f"{procedure} awards it {rules.shown(sum(ours.values()))} MW."
    )
    if audited.by_prices:
        yield f"Only prices are published, so the least payment stands in for the awards. The verdict is: {verdict}."
    if review.case.awards is not None:
        published = sum((award.mw for award in review.case.awards if award.unit == unit), Decimal(0))
        yield f"The published result awards it {figure(published)} MW. The audit's verdict on it: {verdict}."
        if any(name == unit for name, _ in audited.by_unit):
            yield "It is published by unit, so its MW by block are inferred."


def _block_sentences(review: Review, blocks: Records) -> Iterator[str]:
    """One sentence for the periods in which a block fared alike."""
    rules, prices = review.rules, review.audited.valuation.marginal_price
    alike: dict[tuple[str, str], list[Product]] = {}
    for block in blocks:
        fate = f"{TITLES[block['reason']]}: {cited(block['message'], block['article'])}."
        if rules.prescribed and block["audited_mw"] != block["procedure_mw"]:
            fate += f" The published result gives it {figure(block['audited_mw'])} MW instead."
        if block["under_marginal"]:
            fate += f" It asks less than the marginal price of {rules.price_shown(prices[product_in(block)])}."
        alike.setdefault((f"Block {block['block']} ({_terms(rules, block)})", fate), []).append(product_in(block))
    for (name, fate), products in alike.items():
        where = "" if rules.market == "srad" else f" in {products_named(rules, products)}"
        yield f"{name}{where}, {fate}"


def _terms(rules: Rules, block: dict[str, Any]) -> str:
    terms = [f"{figure(block['mw'])} MW at {rules.price_shown(block['price'])}", TYPE_NAMES[BlockType(block["type"])]]
    terms += [f"at least {figure(block['min_mw'])} MW"] if block.get("min_mw") else []
    terms += [f'{key} "{block[key]}"' for key in ("link", "exclusive") if block.get(key)]
    terms += [f"after block {block['parent']}"] if block.get("parent") else []
    return ", ".join(terms)


def _rejected_bundles(review: Review, unit: str, wanted: set[tuple[Product, int]]) -> list[Bid]:
    """The unit's whole, exclusive or minimum bids with no award, those furthest under the marginal price first."""
    auction, marginal = review.auction, review.audited.valuation.marginal_price
    blocks = auction.blocks
    bids = [link for (owner, _), link in auction.links.items() if owner == unit]
    own = (
        i
        for i, block in enumerate(blocks)
        if block.unit == unit and (block.whole or auction.least(block) > 1 or auction.rivals(i))
    )
    bids = list(dict.fromkeys((*bids, *map(auction.bid, own))))
    rejected = [
        bid
        for bid in bids
        if any(blocks[i][1:3] in wanted for i in bid) and not any(i in review.audited.allocation for i in bid)
    ]
    return sorted(rejected, key=lambda bid: min(blocks[i].price - marginal.get(blocks[i].product, 0) for i in bid))


def _starts(auction: Auction, bid: Bid) -> list[Allocation]:
    """The least that awards the bid. A divisible parent is tried in full too, since only that frees its children."""
    block = auction.blocks[bid[0]]
    powers = {auction.least(block), block.power if bid[0] in auction.parents.values() else auction.least(block)}
    return [auction.entailed(bid[0], power) for power in sorted(powers)]


def _forced(review: Review, bundles: Sequence[Bid], clock: Clock) -> Records:
    """The least costs with each bundle in, beside the audited costs and the free optima."""
    auction, rules, audited = review.auction, review.rules, review.audited
    same = review.limits["bought"] == review.limits["matched"]

    @cache
    def least(objective: Objective, volume: Volume, bid: Bid | None) -> tuple[Steps, Cost, bool]:
        from ..solvers.optimum import Optimiser

        if (same and volume == "bought") or objective != rules.paid_by(objective):
            return least(rules.paid_by(objective), "matched" if same else volume, bid)
        lower, found, proved = review.limits[volume], [], True
        starts = [start for start in _starts(auction, bid) if not any(violations(auction, start))] if bid else []
        for start in starts or review.valid_allocations[:1]:
            optimiser = Optimiser("highs", True, clock.share(2))
            optimum = optimiser.optimum(auction, lower, objective, start, break_ties=False, keep_start=bool(bid))
            valuation = checked_value(auction, optimum.allocation)
            found.append((valuation.shortfall(lower), valuation.cost(objective)))
            proved &= optimum.shortfall_proved and optimum.bound == valuation.cost(objective)
        return *min(found), proved

    records = []
    for bid in bundles:
        obstacle = next(violations(auction, _starts(auction, bid)[0]), None)
        record: dict[str, Any] = {
            "block": auction.blocks[bid[0]].number,
            "periods": [auction.blocks[index].period for index in bid],
            **({} if rules.prescribed else {"directions": [auction.blocks[i].product.direction for i in bid]}),
            "obstacle": obstacle and joined((obstacle.message, cited("", obstacle.article)), ""),
            "costs": {},
        }
        for objective in () if obstacle else OBJECTIVES:
            solved = [least(objective, volume, one) for volume in ("matched", "bought") for one in (None, bid)]
            (_, matched, _), (short, forced, _), (_, bought, _), (short_bought, forced_bought, _) = solved
            record["costs"][objective] = {
                "audited": None if (own := audited.cost(objective)) is None else rules.euros(own),
                "matched": rules.euros(matched),
                "forced": rules.euros(forced),
                "shortfall_mw": rules.mw(short),
                "bought": rules.euros(bought),
                "forced_bought": rules.euros(forced_bought),
                "shortfall_bought_mw": rules.mw(short_bought),
                "proved": all(proved for _, _, proved in solved),
            }
        records.append(record)
    return records


def _forced_sentences(case: AuctionCase, bid: Bid, record: dict[str, Any]) -> Iterator[str]:
    rules, blocks = case.call.rules, [case.auction.blocks[index] for index in bid]
    kind = f'link "{blocks[0].terms.link}"' if blocks[0].terms.link else "series"
    named = products_named(rules, (block.product for block in blocks))
    name = f"its {kind} of {named}" if blocks[1:] else case.auction.name(blocks[0])
    if record["obstacle"]:
        yield f"No valid result can hold {name}. With it alone: {record['obstacle']}."
    for objective, cost in record["costs"].items():
        against = [
            f"{_difference(cost['forced_bought'] - cost[key], rules)} {what}"
            for key, what in (("audited", "the audited result"), ("bought", "the optimum"))
            if cost[key] is not None
        ]
        best = "least" if cost["proved"] else "best found (not proved)"
        volume = f"of {figure(cost['shortfall_bought_mw'])} MW less than" if cost["shortfall_bought_mw"] else "of"
        hourly = " an hour" if rules.market == "srad" else ""
        yield (
            f"With {name} forced in, the {best} {COSTS[objective]} {volume} the MW bought is "
            f"{money(cost['forced_bought'])} {rules.sign}{hourly}: {', and '.join(against)}."
        )


def _difference(euros: Decimal, rules: Rules) -> str:
    return f"{money(abs(euros))} {rules.sign} {'more' if euros > 0 else 'less'} than" if euros else "the same as"
