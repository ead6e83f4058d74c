"""Blocks of up to ten million steps beside requirements of one, where floating point cannot resolve a cost unit."""

import os
import random
from itertools import product

import pytest
from cases import reserve, srad

import escalera
from escalera.solvers import cpsat, highs

TIMES = int(os.environ.get("ESCALERA_SEEDS", "1"))
FINE_STEP = 'decimal = "point"\n[rules]\nstep_mw = 0.001\n'


def wide_case(seed):
    """A few bids whose sizes and prices nearly tie, at a scale drawn from hundreds of steps to ten million."""
    rng = random.Random(seed)
    scale, usual_price = 10 ** rng.choice((1, 2, 3, 3, 4, 5, 6, 6, 6)), rng.randint(1, 10 ** rng.randint(2, 6))

    def steps():
        round_size = rng.randint(1, 10) * scale
        return rng.choice((round_size, round_size, round_size - 1, rng.randint(1, round_size), rng.randint(1, 5)))

    rows = []
    for unit in range(rng.randint(4, 7)):
        shape = rng.choice(("whole", "whole", "whole", "divisible", "minimum", "link", "link", "exclusive"))
        for period in (1, 2) if shape in ("link", "exclusive") else (rng.randint(1, 2),):
            size, cents = steps(), rng.choice((usual_price, usual_price + 1, rng.randint(0, 2 * usual_price)))
            kind = "d" if shape in ("divisible", "minimum") else "i"
            minimum = f"{rng.randint(1, size) / 1000:.3f}" if shape == "minimum" else "_"
            terms = f"{minimum} {'L' if shape == 'link' else '_'} {'X' if shape == 'exclusive' else '_'}"
            rows.append(f"U{unit} {period} up 1 {size / 1000:.3f} {cents / 100:.2f} {kind} {terms}")
    required = [rng.choice((1, 1, rng.randint(1, 9))), rng.choice((1, steps() + rng.randint(0, 6), steps() + steps()))]
    requirement = ";".join(f"{period} up {size / 1000:.3f}" for period, size in enumerate(required, 1))
    return reserve(requirement, ";".join(rows), FINE_STEP + rng.choice(("", "", "tolerance_above = 1")))


def least_by_enumeration(auction, objective):
    """(shortfall, cost). Every set of accepted bids is tried; each gets its minimum, and the cheapest the rest."""
    bids = {}
    for block in auction.blocks:
        bids.setdefault((block.unit, block.terms.link or block.product), []).append(block)
    outcomes = []
    for flags in product((False, True), repeat=len(bids)):
        accepted = [block for bid, flag in zip(bids.values(), flags, strict=True) if flag for block in bid]
        exclusive = [block.unit for block in accepted if block.terms.exclusive]
        ends = [product_outcome([b for b in accepted if b.product == t], band) for t, band in auction.bands.items()]
        if len(exclusive) == len(set(exclusive)) and None not in ends:
            outcomes.append((sum(end["shortfall"] for end in ends), sum(end[objective] for end in ends)))
    return min(outcomes)


def product_outcome(blocks, band):
    awards = {b: b.power if b.type != "divisible" else int((b.terms.min_mw or 0) * 1000) or 1 for b in blocks}
    if sum(awards.values()) > band.ceiling:
        return None
    for block in sorted(blocks, key=lambda block: block.price):
        awards[block] = min(block.power, awards[block] + max(0, band.floor - sum(awards.values())))
    volume = sum(awards.values())
    return {
        "shortfall": max(0, band.floor - volume),
        "bid": sum(block.price * award for block, award in awards.items()),
        "payment": volume * max((block.price for block in blocks), default=0),
    }


@pytest.mark.parametrize("seed", range(30 * TIMES))
def test_every_method_finds_the_enumerated_optimum_of_a_wide_case(seed):
    case = wide_case(seed)
    assert not case.rejections
    rules = case.call.rules
    for objective in ("bid", "payment"):
        shortfall, cost = least_by_enumeration(case.auction, objective)
        for method, reduce in product(("highs", "cpsat"), (True, False)):
            result = escalera.clear(case, method, objective, reduce=reduce)
            found = result.bid_cost if objective == "bid" else result.payment
            assert (result.status, result.shortfall_mw, found) == ("optimal", rules.mw(shortfall), rules.euros(cost))


# One step is needed in period 1. A alone pays 2,000 x 9; the link costs more in both periods.
ONE_STEP = (
    "1 up 0.001; 2 up 2000.003",
    "A 1 up 1 2000.000 9 i; B 2 up 1 7000.000 8 i; C 2 up 1 4500.000 11 i; D 1 up 1 3000.000 11 i;"
    "E 1 up 1 2999.999 11 i _ L; E 2 up 1 5100.000 11 i _ L",
    FINE_STEP,
)


@pytest.mark.parametrize("reduce", [True, False])
def test_where_highs_cannot_resolve_a_cent_the_proof_is_exact(reduce):
    result = escalera.clear(reserve(*ONE_STEP), "highs", "payment", reduce=reduce)
    assert (result.status, result.proof, result.payment) == ("optimal", "cpsat", 2000 * 9 + 4500 * 11)


def test_without_the_exact_method_such_a_case_is_not_optimal(monkeypatch):
    monkeypatch.setattr(cpsat, "solve", lambda task, known, clock, report: known)
    result = escalera.clear(reserve(*ONE_STEP), "highs", "payment", reduce=False)
    assert (result.status, result.proof) == ("feasible", None)


def test_an_audit_says_that_cpsat_stood_in_for_highs():
    optima = escalera.audit(reserve(*ONE_STEP)).to_dict()["optima"]
    least_payment = next(one for one in optima if (one["objective"], one["volume"]) == ("payment", "band"))
    assert (least_payment["status"], least_payment["highs"]) == ("optimal", "unresolved")


SMALL = 60, "A 1 50 10 d; B 1 30 12 i; C 1 40 25 d"


@pytest.mark.parametrize(("method", "proof"), [("highs", "highs"), ("cpsat", "cpsat"), ("procedure", None)])
def test_a_result_says_what_its_proof_rests_on(method, proof):
    assert escalera.clear(srad(*SMALL), method, reduce=False).to_dict()["proof"] == proof
    assert escalera.clear(srad(60, "A 1 99 10 d")).proof == "reductions"


@pytest.mark.parametrize("claimed", [None, 10**9])
def test_when_highs_fails_or_contradicts_an_allocation_cpsat_takes_over(claimed, monkeypatch):
    monkeypatch.setattr(highs, "_run_milp", lambda *_: claimed)
    result = escalera.clear(srad(*SMALL), volume="matched", reduce=False)
    assert (result.status, result.proof, result.bid_cost) == ("optimal", "cpsat", 30 * 10 + 30 * 12)
