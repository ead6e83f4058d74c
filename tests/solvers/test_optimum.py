"""Optima worked on paper, and what happens when a solver is wrong or out of time."""

import sys
from decimal import Decimal

import pytest
from cases import awards, files, load, random_files, rpas, srad

import escalera
from escalera.models.checker import violations
from escalera.models.formulation import formulate
from escalera.models.offers import Product
from escalera.models.posing import pose
from escalera.solvers import engines, optimum
from escalera.solvers.clock import Clock, OutOfTime
from escalera.solvers.reductions import tables
from escalera.solvers.tasks import Found


@pytest.fixture(params=[("highs", True), ("highs", False), ("cpsat", True), ("cpsat", False)], ids=str)
def clear(request):
    method, reduce = request.param

    def run(case, objective="bid", volume="band"):
        result = escalera.clear(case, method, objective, volume, reduce=reduce)
        assert result.status == "optimal"
        return result

    return run


SKIPPED = "A 1 50 10 d; B 1 30 12 i; C 1 40 25 d"


def test_trimming_a_cheap_block_makes_room_for_a_whole_one(clear):
    case = srad(60, SKIPPED)  # The procedure takes A 50 and C 10: 750, paid 1,500.
    matched = clear(case, volume="matched")
    assert (awards(matched), matched.bid_cost, matched.payment) == ({("A", 1, 1): 30, ("B", 1, 1): 30}, 660, 720)
    assert (clear(case).bid_cost, clear(case, "payment").payment) == (27 * 10 + 360, 57 * 12)


def test_the_objectives_have_different_optima(clear):
    case = rpas([20, 20], "S 1 1 10 0 a; S 2 1 10 8 a; B 1 1 20 5 d; B 2 1 20 5 d")
    assert clear(case, "bid", "matched").bid_cost == 0 + 80 + 100
    assert clear(case, "payment", "matched").payment == 200


def test_shortfall_comes_before_cost(clear):
    result = clear(srad(60, "A 1 45 1 i; B 1 50 99 i"))
    assert (awards(result), result.shortfall_mw) == ({("B", 1, 1): 50}, 7)


def test_a_whole_block_can_lose_to_the_divisible_mw_it_displaces(clear):
    limits = "unit period max_mw programme_mw; S 1 50 0"
    case = rpas(
        [50, 10], "S 1 1 40 1 a; S 1 2 50 2 d; S 2 1 10 9 a; B 2 1 10 1 d", "[rules]\ntolerance = 0", limits=limits
    )
    assert awards(clear(case)) == {("S", 1, 2): 50, ("B", 2, 1): 10}  # 110, against 40 + 20 + 90.


def test_matched_follows_the_published_volume_up_to_the_requirement(clear):
    for published, expected in ((58, 58), (63, 60)):
        case = srad(60, "A 1 99 1 d", awards=f"unit mw; A {published}")
        assert awards(clear(case, volume="matched")) == {("A", 1, 1): expected}


def test_the_procedures_result_is_returned_when_it_is_an_optimum(clear):
    case = srad(10, "A 1 10 5 i; B 1 6 5 d; C 1 10 5 d")
    assert awards(clear(case, volume="matched")) == {("B", 1, 1): 6, ("C", 1, 1): 4}


def test_every_offer_rejected_leaves_an_empty_auction(clear):
    result = clear(rpas([50], "A 1 1 1 1 d"), "payment")
    assert (result.awards.empty, result.shortfall_mw, result.payment) == (True, 45, 0)


@pytest.mark.parametrize("method", ["highs", "cpsat"])
def test_a_child_process_gives_the_same_answer(method, monkeypatch):
    monkeypatch.setattr(engines, "LARGE_TASK_SIZE", 0)
    result = escalera.clear(srad(60, SKIPPED), method, volume="matched", reduce=False)
    assert (result.status, result.bid_cost) == ("optimal", 660)


def test_a_child_process_that_dies_is_an_error(monkeypatch):
    monkeypatch.setattr(engines, "LARGE_TASK_SIZE", 0)
    monkeypatch.setattr(sys, "executable", "false")
    with pytest.raises(escalera.SolverError, match="ended with code 1"):
        escalera.clear(srad(60, SKIPPED), reduce=False)


def test_out_of_time_gives_the_procedure_and_the_merit_order_bound():
    result = escalera.clear(srad(60, SKIPPED), volume="matched", time_limit=0)
    assert (result.status, result.bid_cost, result.bound) == ("feasible", 750, 500 + 120)


def test_a_bound_that_an_allocation_refutes_is_an_error(monkeypatch):
    monkeypatch.setattr(engines.Engine, "solve", lambda *_: Found({0: 30, 1: 30}, 66_000, 66_001))
    with pytest.raises(escalera.SolverError, match="refuted"):
        escalera.clear(srad(60, SKIPPED), volume="matched", reduce=False)


def test_a_gap_of_one_cent_is_not_optimal(monkeypatch):
    monkeypatch.setattr(engines.Engine, "solve", lambda *_: Found({0: 30, 1: 30}, 66_000, 65_999))
    assert escalera.clear(srad(60, SKIPPED), volume="matched", reduce=False).status == "feasible"


def test_an_invalid_allocation_is_withheld(monkeypatch):
    monkeypatch.setattr(optimum.Optimiser, "optimum", lambda *_: optimum.Optimum({0: 40, 1: 20}, True, 64_000, "highs"))
    with pytest.raises(escalera.SolverError, match="failed the exact check"):
        escalera.clear(srad(60, SKIPPED))


@pytest.mark.parametrize(
    ("allocation", "rules"),
    [
        ({0: 100, 1: 100, 2: 50}, []),
        ({0: 100}, ["broken_series"]),
        ({0: 100, 1: 99}, ["part_of_whole_block"]),
        ({3: 101}, ["over_offered"]),
        ({3: -1}, ["over_offered"]),
        ({2: 51}, ["over_headroom"]),
        ({0: 100, 1: 100, 2: 50, 3: 71}, ["over_ceiling"]),
    ],
)
def test_the_checker_names_each_fault(allocation, rules):
    offers = "S 1 1 10 1 a; S 2 1 10 1 a; A 1 1 10 1 d; B 1 1 10 1 d"
    case = rpas([20, 10], offers, limits="unit period max_mw programme_mw; A 1 5 0")
    assert [found.rule for found in violations(case.auction, allocation)] == rules


def test_the_checker_refuses_a_block_over_the_cap():
    assert [found.rule for found in violations(srad(5, "A 1 9 2 d", "max_price = 1").auction, {0: 5})] == ["over_cap"]


def test_a_case_too_large_to_count_in_cents_is_refused():
    offers = ";".join(f"U{n} 1 1 100000 1000000 d" for n in range(100))
    with pytest.raises(escalera.InputError, match="too large"):
        escalera.clear(rpas([100], offers))


@pytest.mark.parametrize("method", ["highs", "cpsat"])
def test_two_runs_choose_the_same_optimum(method):
    case = load(random_files(5, units=14, periods=4, largest=30, prices=2))
    assert escalera.clear(case, method).to_dict() == escalera.clear(case, method).to_dict()


@pytest.mark.parametrize("reduce", [True, False])
def test_cpsat_is_right_at_prices_whose_costs_pass_32_bits(reduce):
    # The floor is 930.6 MW. Only U1's first block with U2 keeps the price at 900,000.00, but it makes 1,085 MW.
    case = rpas([1034], "U0 1 1 981 900000.01 d; U1 1 1 448 0 i; U1 1 2 641 900000.02 d; U2 1 1 637 900000 i")
    result = escalera.clear(case, "cpsat", "payment", reduce=reduce)
    assert (result.status, result.payment) == ("optimal", Decimal("930.6") * Decimal("900000.01"))


def test_a_build_that_is_stopped_prints_nothing(caplog):
    def stop():
        raise OutOfTime

    with pytest.raises(OutOfTime):
        formulate(pose(srad(5, "A 1 9 1 i").auction, {Product(1): 5}).problem, "bid", stop)
    assert not caplog.records


def test_tables_decline_what_would_not_fit_in_memory():
    """Three million steps, by 600 blocks."""
    offers = "; ".join(f"U{n} 1 {10 + n % 7}.{n:03}0 {100 + n} i" for n in range(600))
    made = files(
        'market = "reserve"\nrequirement_mw = 3000\n[rules]\nstep_mw = 0.001',
        offers=f"unit block mw price type; {offers}",
    )
    auction = load(made).auction
    problem = pose(auction, {product: band.floor for product, band in auction.bands.items()}).problem
    assert tables.solve_by_tables(problem, "bid", Clock(60), limits=tables.THOROUGH) is None
