"""Seeded properties of `reserve` auctions, with each kind of bid alone and with all of them mixed."""

import os
import random
from collections import Counter
from dataclasses import replace
from itertools import product

import enumeration
import pytest
from cases import KINDS, load, random_reserve

import escalera
from escalera.models.checker import violations
from escalera.models.posing import pose
from escalera.solvers.clock import Clock
from escalera.solvers.reductions import bid, parts, tables
from escalera.solvers.reductions.fixing import tidy
from escalera.solvers.reductions.tables import solve_by_tables

TIMES = int(os.environ.get("ESCALERA_SEEDS", "1"))
MIXES = [*((kind,) for kind in KINDS), ("link", "exclusive"), ("minimum", "parent"), KINDS, KINDS, KINDS]
OBJECTIVES = "bid", "payment"


def drawn(seed, **sizes):
    return random_reserve(seed, MIXES[seed % len(MIXES)], **sizes)


def outcome(result, objective):
    return result._clearing.valuation.shortfall(result._clearing.lower), result._clearing.valuation.cost(objective)


@pytest.mark.parametrize("seed", range(150 * TIMES))
def test_enumeration_highs_and_cpsat_agree_reduced_or_not(seed, monkeypatch):
    monkeypatch.setattr(bid, "FIRST_CORE_BUNDLES", -2 * (seed % 2))
    monkeypatch.setattr(tables, "FEW_STATES", 10**6 * (seed % 5 < 2))
    monkeypatch.setattr(parts, "MANY_WHOLE_LOTS", 20 * (seed % 3 == 0))
    case = load(drawn(seed, units=4, largest=3))
    assert not case.rejections
    outcomes = enumeration.reserve_outcomes(case.auction)
    for objective, volume in product(OBJECTIVES, ("band", "matched")):
        for method, reduce in product(("highs", "cpsat"), (True, False)):
            result = escalera.clear(case, method, objective, volume, reduce=reduce)
            expected = enumeration.reserve_optimum(case.auction, outcomes, result._clearing.lower, objective)
            assert (result.status, outcome(result, objective)) == ("optimal", expected)
        hurried = escalera.clear(case, "highs", objective, volume, 0)
        assert hurried.bound <= case.call.rules.euros(expected[1])
        assert hurried.status == "feasible" or outcome(hurried, objective) == expected


@pytest.mark.parametrize("seed", range(60 * TIMES))
def test_reductions_keep_the_optimum_of_cases_too_large_to_enumerate(seed, monkeypatch):
    monkeypatch.setattr(bid, "FIRST_CORE_BUNDLES", 0)
    monkeypatch.setattr(tables, "FEW_STATES", 10**6 * (seed % 5 < 2))
    monkeypatch.setattr(parts, "MANY_WHOLE_LOTS", 20 * (seed % 7 < 3))
    largest, prices = [(6, 5), (40, 40), (500, 9000)][seed % 3]
    case = load(drawn(seed, units=12, periods=3, largest=largest, prices=prices, most_blocks=7))
    for objective in OBJECTIVES:
        results = [escalera.clear(case, "highs", objective), escalera.clear(case, "cpsat", objective, reduce=False)]
        assert len({outcome(result, objective) for result in results}) == 1
        assert {result.status for result in results} == {"optimal"}


def test_tables_alone_agree_with_enumeration_or_decline():
    answered = 0
    for seed in range(200 * TIMES):
        auction = load(drawn(seed, largest=3)).auction
        outcomes, lower = enumeration.reserve_outcomes(auction), {t: b.requirement for t, b in auction.bands.items()}
        for objective in OBJECTIVES:
            shortfall, least = enumeration.reserve_optimum(auction, outcomes, lower, objective)
            problem = tidy(replace(pose(auction, lower).problem, shortfall=shortfall))
            if answer := solve_by_tables(problem, auction.rules.paid_by(objective), Clock(60)):
                assert answer.bound == least, seed
                answered += problem.has_side_constraint.any()
    assert answered > 30 * TIMES


@pytest.mark.parametrize("seed", range(40 * TIMES))
def test_the_checker_passes_exactly_what_the_rules_allow(seed):
    auction, rng = load(drawn(seed, units=1, largest=3, most_blocks=6)).auction, random.Random(seed)
    for _ in range(200):
        powers = {block: rng.choice((0, block.power, rng.randint(0, block.power))) for block in auction.blocks}
        found = {f.rule for f in violations(auction, {at: p for at, p in enumerate(powers.values()) if p})}
        assert (not found - {"over_ceiling"}) == enumeration.keeps_to_its_terms(auction, powers)


@pytest.mark.parametrize("seed", range(80 * TIMES))
def test_awards_by_unit_are_judged_by_their_best_valid_split(seed):
    made, rng = drawn(seed, units=3, largest=3, most_blocks=5), random.Random(seed)
    case = load(made)
    auction, objective = case.auction, case.call.rules.objective
    result = escalera.clear(case, rng.choice(("procedure", "highs")), rng.choice(OBJECTIVES))
    totals = Counter()
    for index, power in result._clearing.allocation.items():
        totals[auction.blocks[index][:2]] += power
    if totals and rng.random() < 0.3:
        totals[rng.choice(sorted(totals))] -= 1
    prices = (
        result._clearing.valuation.marginal_price
        if rng.random() < 0.4 and case.call.rules.pricing == "marginal"
        else {}
    )
    rows = "".join(f"{unit},{t.period},{t.direction},{mw}\n" for (unit, t), mw in totals.items())
    made["awards.csv"] = f"unit,period,direction,mw\n{rows}".encode()
    prices = {t: price for t, price in prices.items() if any(mw for (_, own), mw in totals.items() if own == t)}
    rows = "".join(f"{t.period},{t.direction},{price / 100}\n" for t, price in prices.items())
    made["prices.csv"] = f"period,direction,price\n{rows}".encode()

    def as_published(unit, powers):
        return all(sum(p for b, p in powers.items() if b.product == one.product) == totals[one[:2]] for one in powers)

    splits = enumeration.reserve_outcomes(auction, as_published)
    splits = [(ends, cost) for ends, cost in splits if all(ends[t][1] == price for t, price in prices.items())]
    report = escalera.audit(load(made))
    if not splits:
        assert report.verdict == "invalid"
        return
    lower = {t: min(band.requirement, splits[0][0][t][0]) for t, band in auction.bands.items()}
    _, own = enumeration.reserve_optimum(auction, splits, lower, objective)
    _, least = enumeration.reserve_optimum(auction, enumeration.reserve_outcomes(auction), lower, objective)
    assert report.costs[objective]["audited"] == case.call.rules.euros(own)
    floors = {t: band.floor for t, band in auction.bands.items()}
    missing, _ = enumeration.reserve_optimum(auction, splits, floors, objective)
    least_missing, _ = enumeration.reserve_optimum(auction, enumeration.reserve_outcomes(auction), floors, objective)
    assert report.verdict == ("conforms" if (missing, own) == (least_missing, least) else "deviates")
