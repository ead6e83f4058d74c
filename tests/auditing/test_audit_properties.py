"""Seeded properties of the audit, against enumeration."""

import os
import random
import re
from collections import Counter
from dataclasses import replace
from decimal import Decimal
from itertools import product as combinations
from math import prod

import enumeration
import pytest
from cases import load, random_files

import escalera
from escalera.auditing import certificate
from escalera.auditing.evidence import Evidence
from escalera.auditing.proof.checker import Bound
from escalera.auditing.review import Review
from escalera.models.case import PublishedAward
from escalera.models.checker import violations
from escalera.models.pricing import value
from escalera.solvers.clock import Clock
from escalera.solvers.optimum import Optimiser

TIMES = int(os.environ.get("ESCALERA_SEEDS", "1"))


def verdict(review):
    """Return the verdict on a result of RPAS or SRAD, which needs no optimum."""
    return review.verdict(Evidence({}))


def published(case, allocation, by_unit, extra=(), prices=None):
    """Return the case with the allocation and any `extra` awards published, at `prices` or else its marginal ones."""
    auction = case.auction
    totals = Counter()
    for index, power in allocation.items():
        block = auction.blocks[index]
        totals[block.unit, block.product, None if by_unit else block.number] += auction.rules.mw(power)
    awards = (*(PublishedAward(*key, mw) for key, mw in totals.items()), *extra)
    marginal = value(auction, allocation).marginal_price if prices is None else prices
    return replace(case, awards=awards, prices={product: Decimal(price) / 100 for product, price in marginal.items()})


def tamperings(case, correct, rng):
    """Yield (code, allocation, extra awards, prices) for each way in which this case can be broken."""
    auction, blocks = case.auction, case.auction.blocks
    mw, period = auction.rules.step_mw, next(iter(auction.bands))
    yield "unknown_offer", correct, [PublishedAward("NOBODY", period, None, mw)], None
    for rejection in auction.rejections[:1]:
        yield "rejected_offer", correct, [PublishedAward(rejection.unit, period, None, mw)], None
    for index in rng.sample(range(len(blocks)), len(blocks)):
        block = blocks[index]
        yield "over_offered", {**correct, index: block.power + 1}, [], None
        if auction.over_cap(block):
            yield "over_cap", {**correct, index: block.power}, [], None
        if block.whole and block.power > 1:
            yield "part_of_whole_block", {**correct, index: block.power - 1}, [], None
    for first, *rest in auction.series.values():
        if rest:
            without_rest = {index: power for index, power in correct.items() if index not in rest}
            yield "broken_series", without_rest | {first: blocks[first].power}, [], None
    for slot, room in auction.headroom.items():
        in_full = {index: blocks[index].power for index in auction.offered.get(slot, ())}
        if sum(in_full.values()) > room:
            yield "over_headroom", {**correct, **in_full}, [], None
    for period, band in auction.bands.items():
        in_full = {index: block.power for index, block in enumerate(blocks) if block.product == period}
        if sum(in_full.values()) > band.ceiling:
            yield "over_ceiling", {**correct, **in_full}, [], None
    for period, price in value(auction, correct).marginal_price.items():
        yield "wrong_price", correct, [], {period: price + rng.choice((1, 100))}


def random_case(seed):
    files = random_files(seed)
    if seed % 4 == 0:  # Rejects the offers with a block of one step.
        files["case.toml"] = files["case.toml"].replace(b"min_block_mw = 0.1", b"min_block_mw = 0.2")
    return load(files)


def test_every_tampering_is_caught_and_no_untouched_result_is_accused():
    seen = Counter()
    for seed in range(200 * TIMES):
        case = random_case(seed)
        correct = Review(case).replay.allocation
        for by_unit in (False, True):
            assert verdict(Review(published(case, correct, by_unit))) == "conforms", seed
        for code, allocation, extra, prices in tamperings(case, correct, random.Random(seed)):
            review = Review(published(case, allocation, False, extra, prices))
            assert verdict(review) == "invalid", (seed, code)
            assert code in {finding.rule for finding in review.findings()}, (seed, code)
            seen[code] += 1
    assert len(seen) == 9
    assert min(seen.values()) >= 10


def splits(auction, totals):
    """Yield every way of sharing each unit's total among its blocks, valid or not, unless there are too many."""
    options = []
    for slot, total in totals.items():
        indices = auction.offered[slot]
        powers = combinations(*(range(auction.blocks[index].power + 1) for index in indices))
        options.append([dict(zip(indices, split, strict=True)) for split in powers if sum(split) == total])
    if prod(map(len, options)) < 3000:
        for parts in combinations(*options):
            yield {index: power for part in parts for index, power in part.items() if power}


def test_a_result_published_by_unit_is_invalid_only_if_every_split_is():
    verdicts = Counter()
    for seed in range(1500 * TIMES):
        rng, case = random.Random(seed), load(random_files(seed, units=3, periods=2, largest=3, prices=2))
        auction = case.auction
        drawn = dict(Review(case).replay.allocation)
        for index in rng.sample(range(len(auction.blocks)), min(len(auction.blocks), rng.randint(0, 3))):
            drawn[index] = rng.choice((0, auction.blocks[index].power, rng.randint(0, auction.blocks[index].power)))
        drawn = {
            index: power
            for index, power in drawn.items()
            if power and auction.blocks[index].period <= case.call.last_period
        }
        totals = Counter()
        for index, power in drawn.items():
            totals[auction.blocks[index].slot] += power
        marginal = value(auction, drawn).marginal_price
        prices = {
            product: rng.choice((price, price, rng.randint(0, 2) * 100))
            for product, price in marginal.items()
            if rng.random() < 0.7
        }
        every_split = list(splits(auction, totals))
        if not every_split:
            continue
        valid = [value(auction, split) for split in every_split if not any(violations(auction, split))]
        valid = [split for split in valid if prices.items() <= split.marginal_price.items()]
        review = Review(published(case, drawn, True, prices=prices))
        assert (verdict(review) != "invalid") == bool(valid), seed
        if verdict(review) == "deviates":
            audited = review.audited.valuation
            assert audited.payment == min(split.payment for split in valid), seed
            least_bid_cost = min(split.bid_cost for split in valid if split.payment == audited.payment)
            assert audited.bid_cost == least_bid_cost or prices, seed
            assert review.divergence.procedure != review.divergence.audited
        verdicts[verdict(review)] += 1
    assert min(verdicts[verdict] for verdict in ("conforms", "deviates", "invalid")) > 100


def least_shortfall_and_cost(auction, lower, objective, **options):
    """Return the two figures of the optimum that enumeration finds."""
    shortfall, cost, *_ = enumeration.optimum(auction, lower, objective, **options)
    return shortfall, cost


@pytest.mark.parametrize("seed", range(30 * TIMES))
def test_the_audits_optima_gaps_and_certificates_agree_with_enumeration(seed):
    case = load(random_files(seed, units=3 + seed % 3, largest=4 + 3 * (seed % 2)))
    if seed % 2:
        case = published(case, escalera.clear(case, objective="payment")._clearing.allocation, True)
    report = escalera.audit(case)
    review, evidence, rules = report._audit.review, report._audit.evidence, case.call.rules
    assert report.proved
    assert report.verdict != "invalid"
    exact = certificate.exact_bounds(review, evidence, certificate.find_certificates(review, evidence))
    audited, bands = review.audited.valuation, case.auction.bands
    volumes = {
        "bought": {product: audited.volume[product] for product in bands},
        "matched": {product: min(audited.volume[product], band.requirement) for product, band in bands.items()},
        "band": {product: band.floor for product, band in bands.items()},
    }
    for objective, figures in report.costs.items():
        least = {name: least_shortfall_and_cost(case.auction, lower, objective) for name, lower in volumes.items()}
        for name, (shortfall, cost) in least.items():
            assert exact[objective, name] == Bound(shortfall, cost, better=None)
        bought, matched, band = (rules.euros(cost) for _, cost in least.values())
        choice_gap, excess_gap, volume_gap = (
            rules.euros(audited.cost(objective)) - bought,
            bought - matched,
            matched - band,
        )
        assert (figures["choice_gap"], figures["excess_gap"], figures["volume_gap"]) == (
            choice_gap,
            excess_gap,
            volume_gap,
        )
        assert figures["selection_gap"] == choice_gap + excess_gap
    for period, reachable in evidence.reachable.items():
        assert reachable == (enumeration.optimum(case.auction, {period: review.limits["band"][period]}, "bid")[0] == 0)


@pytest.mark.parametrize("seed", range(30 * TIMES))
def test_forcing_a_bundle_in_costs_what_enumeration_finds(seed):
    auction = load(random_files(seed)).auction
    lower = {period: band.requirement for period, band in auction.bands.items()}
    lone = [[index] for index, block in enumerate(auction.blocks) if block.type == "indivisible"]
    for bundle in [*auction.series.values(), *lone[:2]]:
        start = {index: auction.blocks[index].power for index in bundle}
        if any(violations(auction, start)):
            continue
        for objective in ("bid", "payment"):
            optimum = Optimiser("highs", True, Clock(60)).optimum(auction, lower, objective, start, keep_start=True)
            valuation = value(auction, optimum.allocation)
            assert start.items() <= optimum.allocation.items()
            assert not any(violations(auction, optimum.allocation))
            forced = [auction.blocks[index] for index in bundle]
            shortfall, cost = least_shortfall_and_cost(auction, lower, objective, forced=forced)
            assert (valuation.shortfall(lower), valuation.cost(objective), optimum.bound) == (shortfall, cost, cost)


def test_an_unproved_audit_says_how_wide_the_loss_can_be():
    told = 0
    for seed in range(40):
        case = load(random_files(seed, units=6))
        true = escalera.audit(case).costs["payment"]["choice_gap"]
        for finding in escalera.audit(case, 0).to_dict()["findings"]:
            if ends := re.search(r"payment, the MW bought.* between (\S+) € and (\S+) €", finding["message"]):
                least, most = (Decimal(end.replace(",", "")) for end in ends.groups())
                assert least - Decimal("0.005") <= true <= most + Decimal("0.005"), seed
                told += 1
    assert told > 5
