"""The reference model stands alone: it clears what no reduction covers, and any solver can read it."""

import os
from decimal import Decimal

import enumeration
import highspy
import pytest
from cases import load, random_files, random_reserve, reserve, reserve_files, srad, srad_files, tertiary_files, write

import escalera
from escalera.models.checker import checked_value
from escalera.solvers.clock import Clock
from escalera.solvers.optimum import Optimiser
from escalera.solvers.reductions import stages

TIMES = int(os.environ.get("ESCALERA_SEEDS", "1"))
# A whole block of 30 MW at 1 cannot come without its parent, 20 MW at 9. That is 210, and 40 MW of B are 200.
WITH_A_PARENT = 40, "A 1 up 1 20 9 i; A 1 up 2 30 1 i _ _ _ 1; B 1 up 1 50 5 d"


def broken(*_):
    raise AssertionError("the reductions were used")


@pytest.mark.parametrize("method", ["highs", "cpsat"])
def test_no_reduce_uses_no_lots(method, monkeypatch):
    monkeypatch.setattr(stages, "pose", broken)
    assert escalera.clear(reserve(*WITH_A_PARENT), method, reduce=False).bid_cost == 200


def test_a_rule_that_no_reduction_covers_goes_to_the_reference_model(monkeypatch):
    reduction = stages.REDUCTIONS["bid"]
    monkeypatch.setitem(stages.REDUCTIONS, "bid", reduction._replace(covers=reduction.covers - {"parent"}))
    assert escalera.clear(reserve(40, "B 1 up 1 50 5 d")).proof == "reductions"
    monkeypatch.setattr(stages, "pose", broken)
    result = escalera.clear(reserve(*WITH_A_PARENT))
    assert (result.status, result.proof, result.bid_cost) == ("optimal", "highs", 200)


def test_an_auction_lists_its_kinds_of_rule():
    assert srad(5, "A 1 9 1 d").auction.features == set()
    assert srad(5, "A 1 9 1 i", "max_price = 3").auction.features == {"whole_block", "price_cap"}
    offers = "A 1 up 1 9 1 d 2 _ X; A 1 up 2 9 1 i _ L X; A 1 up 3 9 1 d _ _ _ 1"
    case = reserve(5, offers, limits="unit period direction max_mw; A 1 up 9")
    assert case.auction.features == {"whole_block", "minimum", "link", "exclusive", "parent", "headroom"}


@pytest.mark.parametrize("method", ["highs", "cpsat"])
@pytest.mark.parametrize("seed", range(10 * TIMES))
def test_a_bid_that_must_be_kept_is_kept(seed, method):
    auction = load(random_files(seed)).auction
    lower = {product: band.floor for product, band in auction.bands.items()}
    awarded = escalera.clear(load(random_files(seed)), "procedure")._clearing.allocation
    start = {index: power for index, power in awarded.items() if auction.blocks[index].whole}
    found = Optimiser(method, False, Clock(60)).optimum(auction, lower, "bid", start, keep_start=True)
    valuation = checked_value(auction, found.allocation)
    expected = enumeration.optimum(auction, lower, "bid", forced=[auction.blocks[index] for index in start])
    assert (valuation.shortfall(lower), valuation.bid_cost, found.bound) == expected


def solved(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    return round(highs.getInfo().objective_function_value), values


@pytest.mark.parametrize("seed", range(12 * TIMES))
def test_the_mps_file_has_the_enumerated_optimum(seed, cli, tmp_path):
    made, objective = random_reserve(seed, largest=3), ("bid", "payment")[seed % 2]
    method = "procedure" if seed % 3 == 0 else "highs"
    folder, file = write(tmp_path / "case", made), tmp_path / "model.mps"
    assert cli("clear", folder, "--objective", objective, "--method", method, "--mps", file).code == 0
    auction = load(made).auction
    lower = {product: band.floor for product, band in auction.bands.items()}
    assert (
        solved(file)[0]
        == enumeration.reserve_optimum(auction, enumeration.reserve_outcomes(auction), lower, objective)[1]
    )


def test_mps_names_tell_unit_period_and_block(cli, tmp_path):
    made = reserve_files("3 down 40", "Río+1 3 down 2 50 5 d; B 3 down 1 50 6 d")
    made["offers.csv"] = made["offers.csv"].replace(b"+", b" ")
    cli("clear", write(tmp_path / "case", made), "--mps", tmp_path / "model.mps")
    cost, values = solved(tmp_path / "model.mps")
    assert (cost, values["awarded_R%C3%ADo%201_p3_down_b2"], values["awarded_B_p3_down_b1"]) == (40 * 500, 40, 0)
    assert "One unit of the objective is 0.01 EUR" in (tmp_path / "model.mps").read_text()


def test_a_tertiary_day_has_no_reference_model(cli, tmp_path):
    folder = write(tmp_path / "case", tertiary_files("A 1 up 1 10 5", "1 0 up 5"))
    ran = cli("clear", folder, "--mps", tmp_path / "model.mps")
    assert (ran.code, "tertiary" in ran.err, (tmp_path / "model.mps").exists()) == (2, True, False)


def test_mw_under_the_floor_are_said_first_whatever_the_volume(cli, tmp_path):
    made = srad_files(100, "A 1 70 5 d; B 1 90 20 d", "max_price = 10")  # The floor is 95 MW, and the cap leaves 70.
    result = escalera.clear(load(made), volume="matched")
    assert (result.status, result.shortfall_mw, result.under_floor_mw) == ("optimal", 0, Decimal(25))
    text = cli("clear", write(tmp_path / "case", made), "--volume", "matched").out
    assert "25 MW are missing under the floor" in text.splitlines()[1]
