"""The annex procedures on cases that can be followed on paper."""

import pytest
from cases import awards, rpas, srad

import escalera
from escalera.models.offers import Product
from escalera.solvers.procedure import Withdrawal, replay


def run_procedure(case):
    """Return the result of clearing the case by the legal procedure."""
    return escalera.clear(case, "procedure")


def decisions(case):
    """Return the procedure's decisions in order, each as (iteration, unit, period, action, power in steps)."""
    rows = []
    for decision in replay(case.auction).decisions:
        block = case.auction.blocks[decision.block]
        rows.append((decision.iteration, block.unit, block.period, decision.action, decision.power))
    return rows


def test_the_last_divisible_block_is_trimmed_and_sets_the_price():
    result = run_procedure(srad(50, "A 1 30 10 d; B 1 30 14 d; C 1 30 15 d"))
    assert awards(result) == {("A", 1, 1): 30, ("B", 1, 1): 20}
    assert (result.bid_cost, result.payment, result.status, result.bound) == (580, 700, "procedure", None)


@pytest.mark.parametrize(
    ("first", "whole", "expected"),
    [
        (170, 40, {"A": 170, "B": 40}),  # 210 is the ceiling itself.
        (170, 41, {"A": 170, "C": 30}),  # 211 overshoots and 170 is under the floor: go on.
        (190, 41, {"A": 190}),  # 190 is the floor itself: stop.
        (189, 41, {"A": 189, "C": 11}),
    ],
)
def test_an_indivisible_block_at_the_cut(first, whole, expected):
    result = run_procedure(srad(200, f"A 1 {first} 1 d; B 1 {whole} 2 i; C 1 100 3 d"))
    assert {unit: mw for (unit, _, _), mw in awards(result).items()} == expected


def test_the_walk_ends_short_when_nothing_else_fits():
    result = run_procedure(srad(60, "A 1 45 1 i; B 1 45 2 i"))
    assert (awards(result), result.shortfall_mw) == ({("A", 1, 1): 45}, 12)


TIES = "A 1 9 5 i; B 1 8 5 d; C 1 7 5 d; D 1 7 5 d; E 1 6 5 i; F 1 30 6 d"


@pytest.mark.parametrize(("edition", "order"), [("2023", "CDBEAF"), ("2022", "AEBCDF")])
def test_ties_go_by_type_size_and_arrival(edition, order):
    auction = srad(40, TIES, f'[rules]\nedition = "{edition}"').auction
    assert "".join(auction.blocks[index].unit for index in replay(auction).ladders[Product(1)]) == order


def test_the_offer_number_and_not_the_row_gives_the_arrival():
    case = srad(5, "A 9 1 5 1 d; B 4 1 5 1 d", header="unit offer block mw price type")
    assert awards(run_procedure(case)) == {("B", 1, 1): 5}


def test_without_offer_numbers_the_time_of_receipt_gives_the_arrival():
    offers = "A 2024-11-13T10:00 1 5 1 d; B 2024-11-13T09:00 1 5 1 d"
    assert awards(run_procedure(srad(5, offers, header="unit received block mw price type"))) == {("B", 1, 1): 5}


def test_stop_at_floor_aims_at_the_floor():
    case = srad(2339, "A 1 2179 65 d", '[rules]\nstop_at = "floor"')
    assert awards(run_procedure(case)) == {("A", 1, 1): 1725}  # 2179 / 1.2 = 1815.8; 95 % of 1815 = 1724.25


def test_a_block_over_the_cap_is_never_awarded_and_one_at_the_cap_is():
    case = srad(20, "A 1 10 50 d; A 2 90 50.01 d", "max_price = 50")
    assert decisions(case) == [(1, "A", 1, "awarded", 10), (1, "A", 1, "over_cap", 0)]


def test_no_award_means_no_price():
    assert run_procedure(srad(5, "A 1 10 9 d", "max_price = 1")).to_dict()["periods"][0]["marginal_price"] is None


def test_tenths_add_up_exactly():
    result = run_procedure(rpas([30.3], "A 1 1 10.1 1 d; B 1 1 20.2 2 d; C 1 1 10 99 d"))
    assert result.to_dict()["periods"][0]["marginal_price"] == 2


def test_headroom_bounds_the_sum_of_a_units_awards():
    limits = "unit period max_mw programme_mw security_max_mw; A 1 300 250 _; B 1 300 10 35; C 1 10 20 _"
    offers = "A 1 1 40 1 i; A 1 2 40 2 d; A 1 3 40 3 d; B 1 1 30 4 i; B 1 2 20 5 d; C 1 1 20 6 d; D 1 1 99 7 d"
    assert [step[1:] for step in decisions(rpas([100], offers, limits=limits))] == [
        ("A", 1, "awarded", 400),
        ("A", 1, "cut_to_headroom", 100),
        ("A", 1, "over_headroom", 0),
        ("B", 1, "over_headroom", 0),
        ("B", 1, "awarded", 200),
        ("C", 1, "over_headroom", 0),
        ("D", 1, "trimmed", 300),
    ]


SERIES = "S 1 1 30 2 a; S 2 1 30 2 a; T 3 1 20 1 a; X 1 1 50 5 d; Y 2 1 40 1 d; Y 2 2 40 3 d; Z 3 1 50 9 d"


def test_a_broken_series_is_withdrawn_and_its_period_walked_again():
    case = rpas([50, 50, 50], SERIES)
    assert decisions(case)[-3:] == [
        (1, "S", 1, "withdrawn", -300),
        (1, "S", 2, "withdrawn", 0),
        (2, "X", 1, "awarded", 300),
    ]
    assert replay(case.auction).withdrawals == {"S": Withdrawal(1, "S", (Product(2),))}
    expected = {("X", 1, 1): 50, ("Y", 2, 1): 40, ("Y", 2, 2): 10, ("T", 3, 1): 20, ("Z", 3, 1): 30}
    assert awards(run_procedure(case)) == expected


def test_withdraw_all_takes_the_whole_series_too():
    case = rpas([50, 50, 50], SERIES, '[rules]\nwithdraw = "all"')
    assert replay(case.auction).withdrawals["T"] == Withdrawal(1, "S", (Product(2),))
    assert awards(run_procedure(case))["Z", 3, 1] == 50


def test_a_period_that_stays_in_its_band_is_not_topped_up():
    result = run_procedure(rpas([200], "S 1 1 20 1 a; S 2 1 20 1 a; X 1 1 300 5 d"))
    assert awards(result) == {("X", 1, 1): 180}


def test_a_withdrawal_gives_the_unit_its_headroom_back():
    limits = "unit period max_mw programme_mw; S 1 50 0"
    result = run_procedure(rpas([50], "S 1 1 40 1 a; S 1 2 50 2 d; S 2 1 40 1 a", limits=limits))
    assert awards(result) == {("S", 1, 2): 50}


@pytest.mark.parametrize(("count", "expected"), [(3, {("Z", 1, 1): 10}), (4, {})])
def test_the_fourth_check_ends_the_process(count, expected):
    series = "".join(f"S{price} 1 1 10 {price} a; S{price} 2 1 10 {price} a;" for price in range(count))
    assert awards(run_procedure(rpas([10], series + "Z 1 1 10 50 d"))) == expected
