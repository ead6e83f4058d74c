"""Zones: limits and prices worked on paper, and every method against enumeration with every kind of bid."""

import os
import random
from itertools import product

import pandas as pd
import pytest
from cases import KINDS, files, load, write
from zonal import random_zonal, volumes_of, zonal_lower_limits, zonal_optimum, zonal_outcomes

import escalera
from escalera.models.checker import violations
from escalera.solvers.reductions import zones

TIMES = int(os.environ.get("ESCALERA_SEEDS", "1"))
MIXES = [(), ("minimum",), *((kind,) for kind in KINDS), KINDS, KINDS]
METHODS = list(product(("highs", "cpsat"), (True, False)))
OFFERS = "W1 west 1 70 4 d; C1 centre 1 50 9 d; E1 east 1 30 20 d"


def zonal_files(limits, offers=OFFERS, settings="", requirement=90):
    return files(
        f'market = "reserve"\nrequirement_mw = {requirement}\n{settings}',
        offers=f"unit zone block mw price type; {offers}",
        zones=f"zone min_mw max_mw; {limits}",
    )


def by_zone(result):
    return {row["zone"]: (row["awarded_mw"], row["marginal_price"]) for row in result.to_dict()["zones"]}


@pytest.mark.parametrize(("method", "reduce"), [("procedure", True), *METHODS])
@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ("west 5 80", {"west": (70, 9), "centre": (20, 9), "east": (0, 9)}),
        ("west _ 45", {"west": (45, 4), "centre": (45, 9), "east": (0, 9)}),
        ("east 25 _", {"west": (65, 4), "centre": (0, 4), "east": (25, 20)}),
        ("west _ 45; east 10 _", {"west": (45, 4), "centre": (35, 9), "east": (10, 20)}),
        ("west 70 _", {"west": (70, 9), "centre": (20, 9), "east": (0, 9)}),  # At its minimum, under the common price.
        ("west 45 45", {"west": (45, 4), "centre": (45, 9), "east": (0, 9)}),
        ("west _ 0", {"west": (0, None), "centre": (50, 20), "east": (30, 20)}),
    ],
)
def test_each_zone_is_paid_its_price(limits, expected, method, reduce):
    result = escalera.clear(load(zonal_files(limits)), method, reduce=reduce)
    assert by_zone(result) == expected
    assert result.payment == sum(mw * (price or 0) for mw, price in expected.values())


def test_mw_missing_under_a_minimum_are_shortfall_and_are_said_first(cli, tmp_path):
    made = zonal_files("east 36 _")
    result = escalera.clear(load(made))
    assert (result.shortfall_mw, result.under_floor_mw, result.bid_cost) == (6, 0, 30 * 20 + 60 * 4)
    assert "6 MW are missing under the zones' minimums" in cli("clear", write(tmp_path, made)).out.splitlines()[1]


def test_minimums_may_buy_more_than_the_requirement_but_not_past_the_ceiling():
    limits = "centre 40 _; east 30 _"
    assert escalera.clear(load(zonal_files(limits, requirement=50))).bid_cost == 40 * 9 + 30 * 20
    capped = escalera.clear(load(zonal_files(limits, settings="[rules]\ntolerance_above = 0", requirement=50)))
    assert (capped.shortfall_mw, capped.bid_cost) == (20, 40 * 9 + 10 * 20)


def test_under_pay_as_bid_the_payment_is_the_bid_cost_and_can_be_minimised():
    case = load(zonal_files("east 10 _", settings='[rules]\npricing = "pay_as_bid"'))
    assert escalera.clear(case, objective="payment").payment == 70 * 4 + 10 * 9 + 10 * 20


def test_a_payment_at_zonal_prices_is_not_minimised():
    with pytest.raises(escalera.InputError, match="only the bid cost is minimised"):
        escalera.clear(load(zonal_files("east 10 _")), objective="payment")
    with pytest.raises(escalera.InputError, match=r"rules\.objective"):
        load(zonal_files("east 10 _", settings='[rules]\nobjective = "payment"'))


@pytest.mark.parametrize(
    ("made", "fault"),
    [
        (zonal_files("west 50 40"), "zones.csv, row 2, min_mw: 50 is over the zone's max_mw of 40"),
        (zonal_files("west 0.5 _"), "not in steps of 1 MW"),
        (zonal_files("west 1 _; west 2 _"), "zones.csv, row 3, zone: .* is repeated"),
        (zonal_files("west 1 _", f"{OFFERS}; W1 east 2 5 5 d"), "row 5, zone: .* a unit lies in one zone"),
        (zonal_files("west 1 _", f"{OFFERS}; X1 _ 1 5 5 d"), "row 5, zone: has no value"),
        (zonal_files("west 1 _", "X1 _ 1 5 5 d"), "zones.csv: names zones, but no offer does"),
    ],
)
def test_a_bad_table_of_zones_is_refused(made, fault):
    with pytest.raises(escalera.InputError, match=fault):
        load(made)


def test_a_zone_with_no_offers_is_named_with_the_one_that_may_be_meant():
    (warning,) = escalera.validate(load(zonal_files("wests _ 5"))).warnings["message"]
    assert warning == 'zones.csv: no offer is in the zone "wests" (did you mean "west"?)'


def test_zones_come_and_go_as_dataframes():
    offers = pd.DataFrame({"unit": ["A", "B"], "zone": ["x", "y"], "block": 1, "mw": 9, "price": [1, 5]})
    limits = pd.DataFrame({"zone": ["x"], "max_mw": [4]})
    case = escalera.case_from_frames("reserve", offers.assign(type="divisible"), zones=limits, requirement_mw=10)
    assert escalera.clear(case).zones[["zone", "awarded_mw", "marginal_price"]].to_numpy().tolist() == [
        ["x", 4, 1],
        ["y", 6, 5],
    ]


@pytest.mark.parametrize("seed", range(45 * TIMES))
def test_every_method_finds_the_enumerated_optimum(seed):
    case = load(random_zonal(seed, MIXES[seed % len(MIXES)]))
    outcomes = zonal_outcomes(case)
    bought = volumes_of(case, escalera.clear(case, "procedure")._clearing.allocation)
    for volume in ("band", "matched"):
        shortfall, cost = zonal_optimum(outcomes, zonal_lower_limits(case, volume, bought))
        for method, reduce in METHODS:
            result = escalera.clear(case, method, "bid", volume, reduce=reduce)
            assert (result.status, result.shortfall_mw, result.bid_cost * 100) == ("optimal", shortfall, cost)


@pytest.mark.parametrize("seed", range(20 * TIMES))
def test_the_fast_path_needs_no_solver_and_agrees_with_the_reference_model(seed):
    made = random_zonal(seed, ("minimum",), units=14, largest=(6, 30, 200)[seed % 3], prices=40, most_blocks=3)
    if seed % 4 == 0:
        made = random_zonal(seed, (), units=14, largest=30, prices=40)
        made["offers.csv"] = made["offers.csv"].replace(b"indivisible", b"divisible")
    case = load(made)
    fast, reference = escalera.clear(case), escalera.clear(case, "cpsat", reduce=False)
    assert (fast.status, fast.shortfall_mw, fast.bid_cost) == ("optimal", reference.shortfall_mw, reference.bid_cost)
    assert fast.proof == "reductions" or not case.auction.zone_bounds


def test_tables_that_would_be_too_large_leave_the_case_to_the_reference_model(monkeypatch):
    monkeypatch.setattr(zones, "MOST_TABLE_CELLS", 0)
    result = escalera.clear(load(zonal_files("west _ 45", "W1 west 1 70 4 i; W2 west 1 40 5 i; C1 centre 1 60 9 d")))
    assert (result.status, result.proof, result.bid_cost) == ("optimal", "highs", 40 * 5 + 50 * 9)


@pytest.mark.parametrize("seed", range(20 * TIMES))
def test_the_checker_refuses_exactly_what_passes_a_maximum(seed):
    case, rng = load(random_zonal(seed, ())), random.Random(seed)
    maximums = {area: limit.max_mw for area, limit in case.call.zone_limits.items() if limit.max_mw is not None}
    for _ in range(50):
        allocation = {index: block.power for index, block in enumerate(case.auction.blocks) if rng.random() < 0.4}
        volume = volumes_of(case, allocation)
        over = [area for area, most in maximums.items() if volume[area] > most and case.call.requirement_mw[area[1]]]
        assert [fault.rule for fault in violations(case.auction, allocation)].count("over_zone_maximum") == len(over)
