"""Seeded properties of `reserve` auctions, with each kind of bid alone and with all of them mixed."""

import itertools
import os
import random
from collections import Counter
from dataclasses import replace

import enumeration
import pytest
from cases import KINDS, load, random_reserve

import escalera
from escalera.models.checker import violations
from escalera.models.posing import pose
from escalera.solvers.clock import Clock
from escalera.solvers.reductions import bid, parts, tables
from escalera.solvers.reductions.fixing import presolve
from escalera.solvers.reductions.tables import solve_by_tables

SEED_MULTIPLE = int(os.environ.get("ESCALERA_SEEDS", "1"))
MIXES = [*((kind,) for kind in KINDS), ("link", "exclusive"), ("minimum", "parent"), KINDS, KINDS, KINDS]
OBJECTIVES = "bid", "payment"


def random_case_files(seed, **sizes):
    """The files of a random case. The seed also chooses which kinds of bid it has."""
    return random_reserve(seed, MIXES[seed % len(MIXES)], **sizes)


def outcome(result, objective):
    """The result's shortfall in steps and its cost in cost units, as the enumeration gives them."""
    clearing = result._clearing
    return clearing.valuation.shortfall(clearing.lower), clearing.valuation.cost(objective)


@pytest.mark.parametrize("seed", range(75 * SEED_MULTIPLE))
def test_enumeration_highs_and_cpsat_agree_reduced_or_not(seed, monkeypatch):
    # Move the thresholds with the seed, so that small cases reach the widened cores, the branching and the tables.
    monkeypatch.setattr(bid, "FIRST_CORE_BUNDLES", -2 if seed % 2 else 0)
    monkeypatch.setattr(tables, "FEW_STATES", 10**6 if seed % 5 < 2 else 0)
    monkeypatch.setattr(parts, "MANY_WHOLE_LOTS", 20 if seed % 3 == 0 else 0)
    case = load(random_case_files(seed, units=4, largest=3))
    assert not case.rejections
    outcomes = enumeration.reserve_outcomes(case.auction)
    for objective, volume in itertools.product(OBJECTIVES, ("band", "matched")):
        for method, reduce in itertools.product(("highs", "cpsat"), (True, False)):
            result = escalera.clear(case, method, objective, volume, reduce=reduce)
            expected = enumeration.reserve_optimum(case.auction, outcomes, result._clearing.lower, objective)
            assert (result.status, outcome(result, objective)) == ("optimal", expected)
        _, least_cost = expected
        with_no_time = escalera.clear(case, "highs", objective, volume, 0)
        assert with_no_time.bound <= case.call.rules.euros(least_cost)
        assert with_no_time.status == "feasible" or outcome(with_no_time, objective) == expected


@pytest.mark.parametrize("seed", range(30 * SEED_MULTIPLE))
def test_reductions_keep_the_optimum_of_cases_too_large_to_enumerate(seed, monkeypatch):
    monkeypatch.setattr(bid, "FIRST_CORE_BUNDLES", 0)
    monkeypatch.setattr(tables, "FEW_STATES", 10**6 if seed % 5 < 2 else 0)
    monkeypatch.setattr(parts, "MANY_WHOLE_LOTS", 20 if seed % 7 < 3 else 0)
    largest, prices = [(6, 5), (40, 40), (500, 9000)][seed % 3]
    case = load(random_case_files(seed, units=12, periods=3, largest=largest, prices=prices, most_blocks=7))
    for objective in OBJECTIVES:
        results = [escalera.clear(case, "highs", objective), escalera.clear(case, "cpsat", objective, reduce=False)]
        assert len({outcome(result, objective) for result in results}) == 1
        assert {result.status for result in results} == {"optimal"}


def test_tables_alone_agree_with_enumeration_or_decline():
    answered = 0
    for seed in range(200 * SEED_MULTIPLE):
        auction = load(random_case_files(seed, largest=3)).auction
        outcomes = enumeration.reserve_outcomes(auction)
        lower = {product: band.requirement for product, band in auction.bands.items()}
        for objective in OBJECTIVES:
            shortfall, least = enumeration.reserve_optimum(auction, outcomes, lower, objective)
            problem = presolve(replace(pose(auction, lower).problem, shortfall=shortfall))
            if answer := solve_by_tables(problem, auction.rules.paid_by(objective), Clock(60)):
                assert answer.bound == least, seed
                if problem.has_side_constraint.any():
                    answered += 1
    assert answered > 30 * SEED_MULTIPLE


@pytest.mark.parametrize("seed", range(20 * SEED_MULTIPLE))
def test_the_checker_passes_exactly_what_the_rules_allow(seed):
    auction = load(random_case_files(seed, units=1, largest=3, most_blocks=6)).auction
    rng = random.Random(seed)
    for _ in range(200):
        powers = {block: rng.choice((0, block.power, rng.randint(0, block.power))) for block in auction.blocks}
        allocation = {index: power for index, power in enumerate(powers.values()) if power}
        broken_rules = {finding.rule for finding in violations(auction, allocation)}
        assert (not broken_rules - {"over_ceiling"}) == enumeration.keeps_to_its_terms(auction, powers)


def published_result(case, rng):
    """A result as an operator might publish it: MW by unit and product, and sometimes the prices by product.

    It comes from clearing the case. Sometimes one total is a step short, which may make it invalid.
    """
    clearing = escalera.clear(case, rng.choice(("procedure", "highs")), rng.choice(OBJECTIVES))._clearing
    totals = Counter()
    for index, power in clearing.allocation.items():
        block = case.auction.blocks[index]
        totals[block.unit, block.product] += power
    if totals and rng.random() < 0.3:
        totals[rng.choice(sorted(totals))] -= 1
    prices = {}
    if rng.random() < 0.4 and case.call.rules.pricing == "marginal":
        awarded = {product for (_, product), mw in totals.items() if mw}
        prices = {product: price for product, price in clearing.valuation.marginal_price.items() if product in awarded}
    return totals, prices


def result_files(totals, prices):
    """The tables of awards and prices that state a published result."""
    award_rows = [f"{unit},{product.period},{product.direction},{mw}\n" for (unit, product), mw in totals.items()]
    price_rows = [f"{product.period},{product.direction},{cents / 100}\n" for product, cents in prices.items()]
    return {
        "awards.csv": "".join(["unit,period,direction,mw\n", *award_rows]).encode(),
        "prices.csv": "".join(["period,direction,price\n", *price_rows]).encode(),
    }


def valid_splits(auction, totals, prices):
    """The outcomes of every valid way to share the units' totals among their blocks that gives these prices."""

    def adds_up_to_the_totals(unit, powers):
        by_product = Counter()
        for block, power in powers.items():
            by_product[block.product] += power
        return all(power == totals[unit, product] for product, power in by_product.items())

    splits = []
    for by_product, bid_cost in enumeration.reserve_outcomes(auction, adds_up_to_the_totals):
        marginal_prices = {product: price for product, (_, price) in by_product.items()}
        if prices.items() <= marginal_prices.items():
            splits.append((by_product, bid_cost))
    return splits


@pytest.mark.parametrize("seed", range(40 * SEED_MULTIPLE))
def test_awards_by_unit_are_judged_by_their_best_valid_split(seed):
    files = random_case_files(seed, units=3, largest=3, most_blocks=5)
    case = load(files)
    auction, objective = case.auction, case.call.rules.objective
    totals, prices = published_result(case, random.Random(seed))
    splits = valid_splits(auction, totals, prices)

    report = escalera.audit(load(files | result_files(totals, prices)))
    if not splits:
        assert report.verdict == "invalid"
        return

    by_product, _ = splits[0]  # Every split has the same volumes.
    bought = {product: volume for product, (volume, _) in by_product.items()}
    lower = {product: min(band.requirement, bought[product]) for product, band in auction.bands.items()}
    all_outcomes = enumeration.reserve_outcomes(auction)
    _, audited_cost = enumeration.reserve_optimum(auction, splits, lower, objective)
    _, least_cost = enumeration.reserve_optimum(auction, all_outcomes, lower, objective)
    assert report.costs[objective]["audited"] == case.call.rules.euros(audited_cost)

    floors = {product: band.floor for product, band in auction.bands.items()}
    shortfall, _ = enumeration.reserve_optimum(auction, splits, floors, objective)
    least_shortfall, _ = enumeration.reserve_optimum(auction, all_outcomes, floors, objective)
    is_optimal = (shortfall, audited_cost) == (least_shortfall, least_cost)
    assert report.verdict == ("conforms" if is_optimal else "deviates")
