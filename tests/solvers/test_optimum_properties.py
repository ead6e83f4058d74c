"""Seeded properties of the optimum. ESCALERA_SEEDS=20 runs twenty times as many cases."""

import os
from dataclasses import replace
from decimal import Decimal

import enumeration
import pytest
from cases import load, random_files

import escalera
from escalera.models.offers import Product
from escalera.models.posing import pose
from escalera.models.problem import fill
from escalera.solvers.clock import Clock
from escalera.solvers.procedure import replay
from escalera.solvers.reductions import bid, branching, parts, stages, tables
from escalera.solvers.reductions.fixing import presolve
from escalera.solvers.reductions.tables import solve_by_tables

SEED_MULTIPLE = int(os.environ.get("ESCALERA_SEEDS", "1"))
AIMS = [(objective, volume) for objective in ("bid", "payment") for volume in ("band", "matched")]
SOLVER_SETTINGS = [(method, reduce) for method in ("highs", "cpsat") for reduce in (True, False)]


def cost(result, objective):
    """The result's cost under this objective, in euros."""
    return result.bid_cost if objective == "bid" else result.payment


def by_period(result, column, unit):
    """One column of the result's periods, as whole numbers of `unit` by product. An empty cell counts as zero."""
    rows = result.to_dict()["periods"]
    return {Product(row["period"]): int(Decimal(str(row[column] or 0)) / unit) for row in rows}


def lower_limits(case, procedure, volume):
    """The steps that each product must reach: its floor, or what the procedure bought up to the requirement."""
    bands = case.auction.bands
    if volume == "band":
        return {product: band.floor for product, band in bands.items()}
    bought = by_period(procedure, "awarded_mw", case.call.rules.step_mw)
    return {product: min(band.requirement, bought[product]) for product, band in bands.items()}


@pytest.mark.parametrize("seed", range(60 * SEED_MULTIPLE))
def test_enumeration_highs_and_cpsat_agree_reduced_or_not(seed):
    case = load(random_files(seed, units=3 + seed % 3))
    rules = case.call.rules
    for objective, volume in AIMS:
        procedure = escalera.clear(case, "procedure", objective, volume)
        lower = lower_limits(case, procedure, volume)
        shortfall, least, _ = enumeration.optimum(case.auction, lower, objective)
        expected = (rules.mw(shortfall), rules.euros(least))
        for method, reduce in SOLVER_SETTINGS:
            result = escalera.clear(case, method, objective, volume, reduce=reduce)
            assert (result.status, result.shortfall_mw, cost(result, objective)) == ("optimal", *expected)
            assert result.bound == cost(result, objective)
            if (procedure.shortfall_mw, cost(procedure, objective)) == expected:
                assert result.to_dict()["awards"] == procedure.to_dict()["awards"]
            elif objective == "payment":
                prices = by_period(result, "marginal_price", Decimal("0.01"))
                _, _, least_bid_cost = enumeration.optimum(case.auction, lower, objective, prices)
                assert result.bid_cost == rules.euros(least_bid_cost)
        if volume == "matched":
            assert shortfall == 0
            assert rules.euros(least) <= cost(procedure, objective)


@pytest.mark.parametrize("seed", range(20 * SEED_MULTIPLE))
def test_reductions_keep_the_optimum_of_cases_too_large_to_enumerate(seed, monkeypatch):
    # The smallest first core, so that cores come out empty or infeasible and must be widened.
    monkeypatch.setattr(bid, "FIRST_CORE_BUNDLES", 0)
    largest, prices = [(8, 5), (60, 40), (3000, 9000)][seed % 3]
    case = load(random_files(seed, units=10, periods=4, largest=largest, prices=prices))
    for objective, volume in AIMS:
        results = [escalera.clear(case, method, objective, volume, reduce=reduce) for method, reduce in SOLVER_SETTINGS]
        assert len({(result.shortfall_mw, cost(result, objective)) for result in results}) == 1
        assert {result.status for result in results} == {"optimal"}


@pytest.mark.parametrize("seed", range(30 * SEED_MULTIPLE))
def test_row_order_changes_nothing_when_offers_are_numbered(seed):
    cases = [load(random_files(seed, units=6, shuffle=order)) for order in (None, 1)]
    for method in ("procedure", "highs", "cpsat"):
        for objective in ("bid", "payment"):
            first, second = (escalera.clear(case, method, objective).to_dict() for case in cases)
            assert first == second


@pytest.mark.parametrize("seed", range(30 * SEED_MULTIPLE))
def test_with_no_time_the_bound_is_true_and_the_procedure_is_not_bettered_falsely(seed):
    case = load(random_files(seed, units=5))
    rules = case.call.rules
    for objective, volume in AIMS:
        procedure = escalera.clear(case, "procedure", objective, volume)
        shortfall, least, _ = enumeration.optimum(case.auction, lower_limits(case, procedure, volume), objective)
        for method, reduce in SOLVER_SETTINGS:
            result = escalera.clear(case, method, objective, volume, 0, reduce=reduce)
            outcome = (result.shortfall_mw, cost(result, objective))
            assert outcome <= (procedure.shortfall_mw, cost(procedure, objective))
            assert result.bound <= rules.euros(least)
            assert result.status == "feasible" or outcome == (rules.mw(shortfall), rules.euros(least))


@pytest.mark.parametrize("seed", range(75 * SEED_MULTIPLE))
def test_tables_give_the_optimum_of_the_unreduced_model(seed, monkeypatch):
    monkeypatch.setattr(parts, "MANY_WHOLE_LOTS", 0)
    monkeypatch.setattr(tables, "FEW_STATES", 10**6 if seed % 3 == 0 else 0)  # The sweep, or branching first.
    largest, prices = [(4, 4), (8, 2), (60, 40), (3000, 9000)][seed % 4]
    case = load(random_files(seed, units=4 if largest == 4 else 9, periods=4, largest=largest, prices=prices))
    for objective, volume in AIMS:
        result = escalera.clear(case, "highs", objective, volume)
        unreduced = escalera.clear(case, "cpsat", objective, volume, reduce=False)
        assert (result.status, unreduced.status) == ("optimal", "optimal")
        assert (result.shortfall_mw, cost(result, objective)) == (unreduced.shortfall_mw, cost(unreduced, objective))
        if largest == 4 and objective == "payment" and result._clearing.allocation != replay(case.auction).allocation:
            at_prices = by_period(result, "marginal_price", Decimal("0.01"))
            _, _, least_bid_cost = enumeration.optimum(case.auction, result._clearing.lower, objective, at_prices)
            assert result.bid_cost == case.call.rules.euros(least_bid_cost)


@pytest.mark.parametrize("states", [10**6, 0], ids=["sweep", "branching"])
def test_tables_alone_agree_with_enumeration_or_decline(states, monkeypatch):
    monkeypatch.setattr(tables, "MOST_STATES", states)
    monkeypatch.setattr(tables, "FEW_STATES", states)
    monkeypatch.setattr(branching, "MOST_BATCH_CELLS", 8)
    answered = cut_short = 0
    for seed in range(300 * SEED_MULTIPLE):
        auction = load(random_files(seed, units=5)).auction
        lower = {period: band.requirement for period, band in auction.bands.items()}
        for objective in ("bid", "payment"):
            shortfall, least, _ = enumeration.optimum(auction, lower, objective)
            problem = presolve(replace(pose(auction, lower).problem, shortfall=shortfall))
            if answer := solve_by_tables(problem, objective, Clock(60)):
                assert (answer.bound, fill(problem, answer.choice).cost(objective)) == (least, least), seed
                looser = solve_by_tables(replace(problem, shortfall=shortfall + 1), objective, Clock(60))
                assert not looser or looser.bound == 0
                answered += 1
            few_nodes = tables.TableLimits(cells=10**9, nodes=seed % 12)
            if answer := solve_by_tables(problem, objective, Clock(60), limits=few_nodes):
                assert answer.bound <= least, seed
                if answer.bound < least:
                    cut_short += 1
    assert answered > 550 * SEED_MULTIPLE
    assert states or cut_short > 10


@pytest.mark.parametrize("seed", range(20 * SEED_MULTIPLE))
def test_a_second_try_from_the_least_bid_cost_keeps_the_optimum(seed, monkeypatch):
    case = load(random_files(seed, units=10, periods=4, largest=60, prices=40))
    expected = escalera.clear(case, "cpsat", "payment", reduce=False)
    monkeypatch.setattr(stages, "FIRST_TRY", stages.FIRST_TRY._replace(solver_seconds=0, solver_seconds_a_lot=0))
    result = escalera.clear(case, ("highs", "cpsat")[seed % 2], "payment")
    assert (result.status, result.shortfall_mw, result.payment) == ("optimal", expected.shortfall_mw, expected.payment)
