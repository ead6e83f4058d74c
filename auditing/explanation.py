"""Answer a bidder's complaint: what became of each of a unit's blocks, and what forcing one in would have cost."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from escalera.auditing.document import OBJECTIVES, block_records, finding_record, heading
from escalera.auditing.evidence import COSTS
from escalera.auditing.reasons import TITLES
from escalera.auditing.review import Review
from escalera.models.auction import Allocation
from escalera.models.case import AuctionCase
from escalera.models.checker import checked_value, violations
from escalera.models.errors import InputError, nearest
from escalera.models.offers import TYPE_NAMES, BlockType, block_name
from escalera.models.pricing import Objective, Valuation
from escalera.models.quantities import euros_per_mw, figure, money, periods_named
from escalera.models.records import Records
from escalera.solvers.clock import Clock

MOST_FORCED = 3


def explain(clock: Clock, case: AuctionCase, unit: str, period: int | None, number: int | None) -> dict[str, Any]:
    """`period` and `number` narrow the answer to those blocks."""
    check_unit(unit, {offer.unit for offer in case.offers} | {award.unit for award in case.awards or ()})
    review = Review(case)
    results = {"audited": review.audited.allocation, "procedure": review.record.allocation}
    blocks = [b for b in block_records(review, results, unit) if period in (None, b["period"])]
    blocks = [b for b in blocks if number in (None, b["block"])]
    if not blocks and (period or number):
        raise InputError(f"{unit} offered no such block; leave out --period and --block to see what it offered")

    bundles = _rejected_bundles(review, unit, {(block["period"], block["block"]) for block in blocks})
    forced = _forced(review, bundles[:MOST_FORCED], clock)
    found = [f for f in (*review.findings(), *case.warnings) if f.unit == unit]
    sentences = [*_summary(review, unit), *_block_sentences(review, blocks), *(f"{finding}." for finding in found)]
    sentences += [sentence for record in forced for sentence in _forced_sentences(case, record)]
    if len(bundles) > MOST_FORCED:
        more = len(bundles) - MOST_FORCED
        sentences.append(f"Rejected whole blocks that were not tried: {more}. Name one with --period and --block.")
    return {
        **heading(case, case.awards is not None),
        "unit": unit,
        "verdict": review.verdict,
        "proved": all(cost["proved"] for record in forced for cost in record["costs"].values()),
        "sentences": sentences,
        "findings": [finding_record(finding) for finding in found],
        "blocks": blocks,
        "forced": forced,
    }


def check_unit(unit: str, units: set[str]) -> None:
    if unit not in units:
        lowered = {name.lower(): name for name in units}
        meant = nearest(unit, lowered)
        hint = f'; did you mean "{lowered[meant]}"?' if meant else ""
        raise InputError(f"unit: {unit!r} has no offer and no award{hint}")


def _summary(review: Review, unit: str) -> Iterator[str]:
    auction, rules, audited = review.auction, review.auction.rules, review.audited
    offered = sum(block.power for block in auction.blocks if block.unit == unit)
    ours = {index: power for index, power in review.record.allocation.items() if auction.blocks[index].unit == unit}
    summed = ", summed over periods" if len(auction.bands) > 1 else ""
    yield (
        f"{unit} has valid offers for {rules.shown(offered)} MW{summed}. "
        f"The procedure of {rules.cite('walk')} awards it {rules.shown(sum(ours.values()))} MW."
    )
    if review.case.awards is not None:
        published = sum((award.mw for award in review.case.awards if award.unit == unit), Decimal(0))
        yield f"The published result awards it {figure(published)} MW. The audit's verdict on it: {review.verdict}."
        if any(name == unit for name, _ in audited.by_unit):
            yield "It is published by unit, so its MW by block are inferred."


def _block_sentences(review: Review, blocks: Records) -> Iterator[str]:
    """One sentence for the periods in which a block fared alike."""
    prices = review.audited.valuation.marginal_price
    alike: dict[tuple[str, str], list[int]] = {}
    for block in blocks:
        terms = f"{figure(block['mw'])} MW at {figure(block['price'], 2)} €/MW, {TYPE_NAMES[BlockType(block['type'])]}"
        fate = f"{TITLES[block['reason']]}: {block['message']} ({block['article']})."
        if block["audited_mw"] != block["procedure_mw"]:
            fate += f" The published result gives it {figure(block['audited_mw'])} MW instead."
        if block["under_marginal"]:
            fate += f" It asks less than the marginal price of {figure(euros_per_mw(prices[block['period']]), 2)} €/MW."
        alike.setdefault((f"Block {block['block']} ({terms})", fate), []).append(block["period"])
    for (name, fate), periods in alike.items():
        where = "" if review.auction.rules.market == "srad" else f" in {periods_named(periods)}"
        yield f"{name}{where}, {fate}"


def _rejected_bundles(review: Review, unit: str, wanted: set[tuple[int, int]]) -> list[Sequence[int]]:
    """The unit's series and indivisible blocks with no award, those furthest under the marginal price first."""
    auction, marginal = review.auction, review.audited.valuation.marginal_price
    blocks = auction.blocks
    bundles: list[Sequence[int]] = [auction.series[unit]] if unit in auction.series else []
    bundles += [[i] for i, block in enumerate(blocks) if block.unit == unit and block.type is BlockType.INDIVISIBLE]
    rejected = [
        bundle
        for bundle in bundles
        if any(blocks[i][1:3] in wanted for i in bundle) and not any(i in review.audited.allocation for i in bundle)
    ]
    return sorted(rejected, key=lambda bundle: min(blocks[i].price - marginal.get(blocks[i].period, 0) for i in bundle))


def _forced(review: Review, bundles: Sequence[Sequence[int]], clock: Clock) -> Records:
    """The least costs at the audited volume with each bundle in, beside the audited costs and the free optimum."""
    auction, rules, lower = review.auction, review.auction.rules, review.limits["matched"]
    free: dict[Objective, tuple[Valuation, bool]] = {}

    def least(objective: Objective, start: Allocation, keep: bool) -> tuple[Valuation, bool]:
        from escalera.solvers.optimum import Optimiser

        optimiser = Optimiser("highs", True, clock.share(2))
        optimum = optimiser.optimum(auction, lower, objective, start, break_ties=False, keep_start=keep)
        valuation = checked_value(auction, optimum.allocation)
        return valuation, optimum.shortfall_proved and optimum.bound == valuation.cost(objective)

    records = []
    for bundle in bundles:
        start = {index: auction.blocks[index].power for index in bundle}
        obstacle = next(violations(auction, start), None)
        record: dict[str, Any] = {
            "block": auction.blocks[bundle[0]].number,
            "periods": [auction.blocks[index].period for index in bundle],
            "obstacle": obstacle and f"{obstacle.message} ({obstacle.article})",
            "costs": {},
        }
        for objective in () if obstacle else OBJECTIVES:
            if objective not in free:
                free[objective] = least(objective, review.valid_allocations[0], False)
            (optimum, proved), (forced, forced_proved) = free[objective], least(objective, start, True)
            record["costs"][objective] = {
                "audited": None if review.audited.unplaced else rules.euros(review.audited.valuation.cost(objective)),
                "matched": rules.euros(optimum.cost(objective)),
                "forced": rules.euros(forced.cost(objective)),
                "shortfall_mw": rules.mw(forced.shortfall(lower)),
                "proved": proved and forced_proved,
            }
        records.append(record)
    return records


def _forced_sentences(case: AuctionCase, record: dict[str, Any]) -> Iterator[str]:
    rules, periods = case.call.rules, record["periods"]
    name = f"its series of {periods_named(periods)}" if periods[1:] else block_name(rules, periods[0], record["block"])
    if record["obstacle"]:
        yield f"No valid result can hold {name}. With it alone: {record['obstacle']}."
    for objective, cost in record["costs"].items():
        against = [
            f"{_difference(cost['forced'] - cost[key])} {what}"
            for key, what in (("audited", "the audited result"), ("matched", "the optimum"))
            if cost[key] is not None
        ]
        best = "least" if cost["proved"] else "best found (not proved)"
        volume = f"{figure(cost['shortfall_mw'])} MW under" if cost["shortfall_mw"] else "at"
        hourly = " an hour" if rules.market == "srad" else ""
        yield (
            f"With {name} forced in, the {best} {COSTS[objective]} {volume} the same volume is "
            f"{money(cost['forced'])} €{hourly}: {', and '.join(against)}."
        )


def _difference(euros: Decimal) -> str:
    return f"{money(abs(euros))} € {'more' if euros > 0 else 'less'} than" if euros else "the same as"
