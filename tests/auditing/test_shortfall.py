"""MW missing under the floors: the verdict, `--require-optimal`, and audits by prices where the optimum is short."""

import html
import json
import os
import random
from collections import Counter
from dataclasses import replace
from decimal import Decimal

import enumeration
import pandas as pd
import pytest
from cases import KINDS, load, random_files, random_reserve, reserve, reserve_files, rpas_files, srad_files, write

import escalera
from escalera.auditing.auction_audit import AuctionAudit
from escalera.models.case import PublishedAward
from escalera.models.checker import violations
from escalera.models.pricing import value

TIMES = int(os.environ.get("ESCALERA_SEEDS", "1"))
MIXES = [*((kind,) for kind in KINDS), ("link", "exclusive"), KINDS, KINDS]
BY_BLOCK = "unit period direction block mw;"
PRICES = "period direction price;"
NEED, OFFERS = "1 up 20; 1 down 8", "P 1 up 1 12 3 d; Q 1 up 1 12 7 d; R 1 down 1 9 2 d"
MAY_BUY_LESS = "[rules]\nmay_buy_less = true"
# X serves one period or the other, so 6 MW are missing either way, and either way the payment is 9 x 4 + 3 x 2.
EITHER_PERIOD = "X 1 up 1 6 4 i _ _ G; X 2 up 1 6 4 i _ _ G; Y 1 up 1 3 2 d; Y 2 up 1 3 2 d"


def audited(cli, folder, made, *flags):
    """Write the case's files and audit them. Return the run, and the JSON that it printed."""
    ran = cli("audit", write(folder, made), "--json", *flags)
    return ran, json.loads(ran.out)


@pytest.mark.parametrize(
    ("awards", "missing"),
    [("", 28), ("P 1 up 1 12; Q 1 up 1 8", 8), ("P 1 up 1 12; Q 1 up 1 7; R 1 down 1 8", 1)],
)
def test_avoidable_shortfall_deviates_unless_the_operator_may_buy_less(awards, missing, cli, tmp_path):
    ran, audit = audited(cli, tmp_path, reserve_files(NEED, OFFERS, awards=BY_BLOCK + awards))
    assert (ran.code, audit["verdict"], audit["findings"][0]["code"]) == (1, "deviates", "avoidable_shortfall")
    assert (audit["under_floor_mw"], audit["avoidable_mw"]) == (missing, missing)
    allowed = reserve_files(NEED, OFFERS, MAY_BUY_LESS, awards=BY_BLOCK + awards)
    ran, audit = audited(cli, tmp_path, allowed, "--require-optimal")
    assert (ran.code, audit["verdict"], audit["under_floor_mw"]) == (0, "conforms", missing)
    assert f"{missing} MW missing under the floors, which the case's" in " ".join(cli("audit", tmp_path).out.split())


def test_an_operator_who_may_buy_less_is_still_judged_by_cost():
    assert escalera.audit(reserve(NEED, OFFERS, MAY_BUY_LESS, awards=BY_BLOCK + "Q 1 up 1 5")).verdict == "deviates"


@pytest.mark.parametrize("period", [1, 2])
def test_shortfall_is_judged_by_its_total_and_not_period_by_period(period):
    awards = f"{BY_BLOCK} X {period} up 1 6; Y 1 up 1 3; Y 2 up 1 3"
    audit = escalera.audit(reserve("1 up 9; 2 up 9", EITHER_PERIOD, awards=awards)).to_dict()
    assert (audit["verdict"], audit["under_floor_mw"], audit["avoidable_mw"]) == ("conforms", 6, 0)
    assert all(row["reachable"] for row in audit["periods"])


@pytest.mark.parametrize("status", ["feasible", "disputed"])
def test_shortfall_that_is_not_proved_unavoidable_does_not_conform(status):
    awards = BY_BLOCK + "X 1 up 1 6; Y 1 up 1 3; Y 2 up 1 3"
    report = escalera.audit(reserve("1 up 9; 2 up 9", EITHER_PERIOD, awards=awards))
    proofs = {
        aim: replace(proof, status=status) if aim.volume == "band" else proof
        for aim, proof in report._audit.evidence.proofs.items()
    }
    audit = AuctionAudit.of(report._audit.review, replace(report._audit.evidence, proofs=proofs)).to_json()
    assert (audit["verdict"], audit["avoidable_mw"], audit["proved"]) == ("inconclusive", None, False)
    assert "unknown_shortfall" in [finding["code"] for finding in audit["findings"]]


@pytest.mark.parametrize(
    "made",
    [
        # The walk takes A, and then neither B nor C fits under the ceiling of 63 or 66 MW. B and C make 60 MW.
        srad_files(60, "A 1 40 1 i; B 1 30 2 i; C 1 30 3 i", awards="unit mw; A 40"),
        rpas_files([60], "A 1 1 40 1 i; B 1 1 30 2 i; C 1 1 30 3 i", awards="unit period mw; A 1 40"),
    ],
)
def test_the_legal_procedure_conforms_when_short_but_is_not_optimal(made, cli, tmp_path):
    ran, audit = audited(cli, tmp_path, made)
    assert (ran.code, audit["verdict"], audit["costs"]["bid"]["selection_gap"]) == (0, "conforms", 0)
    gated = cli("audit", tmp_path, "--require-optimal")
    assert (gated.code, "could have been bought" in gated.err) == (1, True)
    assert "Verdict: conforms, but buys too little." in gated.out


@pytest.mark.parametrize(("objective", "awards"), [("bid", "A 1 up 1 8; C 1 up 1 2"), ("payment", "B 1 up 1 10")])
def test_the_gate_ignores_a_gap_in_the_other_cost(objective, awards, cli, tmp_path):
    """A and C bid 8 + 18 and are paid 90. B bids 50 and is paid 50."""
    offers, settings = "A 1 up 1 8 1 i; B 1 up 1 10 5 i; C 1 up 1 2 9 d", f'[rules]\nobjective = "{objective}"'
    made = reserve_files(10, offers, settings, awards=BY_BLOCK + awards)
    ran, audit = audited(cli, tmp_path, made, "--require-optimal")
    assert (ran.code, sum(costs["selection_gap"] for costs in audit["costs"].values())) in ((0, 40), (0, 24))
    assert cli("audit", tmp_path, "--require-optimal", "--time-limit", 0).code == 3


@pytest.mark.parametrize("made", [srad_files(9, "A 1 9 1 d", MAY_BUY_LESS), rpas_files([9], "", MAY_BUY_LESS)])
def test_may_buy_less_is_refused_where_the_law_sets_the_volume(made):
    with pytest.raises(escalera.InputError, match=r"may_buy_less: is not a rule of (SRAD|RPAS)"):
        load(made)


def test_may_buy_less_is_true_or_false():
    for written, meant in (("true", True), ("false", False)):
        assert reserve(NEED, OFFERS, f"[rules]\nmay_buy_less = {written}").call.rules.may_buy_less is meant
    with pytest.raises(escalera.InputError, match="may_buy_less"):
        reserve(NEED, OFFERS, '[rules]\nmay_buy_less = "sometimes"')


def test_no_headline_reads_as_a_pass_or_a_saving(cli, tmp_path):
    (cases := tmp_path / "cases").mkdir()
    write(cases / "short", reserve_files(NEED, OFFERS, awards=BY_BLOCK + "P 1 up 1 12"))
    write(cases / "allowed", reserve_files(NEED, OFFERS, MAY_BUY_LESS, awards=BY_BLOCK + "P 1 up 1 12"))
    ran = cli("batch", cases, "--out", tmp_path / "out", "--workers", 1)
    assert (ran.code, "Avoidable shortfall: 1 case," in ran.out) == (1, True)
    assert "are no saving: 1" in (tmp_path / "out/summary.html").read_text()
    assert list(pd.read_csv(tmp_path / "out/summary.csv")["avoidable_mw"]) == [16, 16]
    page = html.unescape(next((tmp_path / "out/cases").glob("short*.html")).read_text())
    assert page.index("it buys too little") < page.index("16\xa0MW") < page.index("Payment lost by choice")


@pytest.mark.parametrize(
    ("prices", "settings", "verdicts"),
    [
        ("1 up 4; 2 up 2; 3 up 6", "", {"conforms", "inconclusive"}),
        ("1 up 2; 2 up 4; 3 up 6", "", {"conforms", "inconclusive"}),
        ("1 up 2; 2 up 2; 3 up 6", "", {"invalid"}),  # X is awarded in neither period.
        ("1 up 4; 2 up 4; 3 up 1", "", {"invalid"}),  # What is missing in periods 1 and 2 does not excuse period 3.
        ("1 up 2; 2 up 2; 3 up 1", MAY_BUY_LESS, {"inconclusive"}),
    ],
)
def test_a_price_is_invalid_only_if_no_optimum_can_have_it(prices, settings, verdicts):
    offers = EITHER_PERIOD + "; Z 3 up 1 4 1 d; Z 3 up 2 4 6 d"
    report = escalera.audit(reserve("1 up 9; 2 up 9; 3 up 5", offers, settings, prices=PRICES + prices))
    assert report.verdict in verdicts


def test_prices_for_two_periods_do_not_conform_if_only_one_can_be_served():
    offers = "X 1 up 1 6 4 i _ _ G; X 2 up 1 6 4 i _ _ G"
    report = escalera.audit(reserve("1 up 6; 2 up 6", offers, prices=PRICES + "1 up 4; 2 up 4"))
    assert (report.verdict, report.findings.loc[0, "code"]) == ("inconclusive", "other_price")


def with_awards(case, allocation):
    """Return the case with this allocation published, block by block."""
    awards = []
    for index, power in allocation.items():
        block = case.auction.blocks[index]
        awards.append(PublishedAward(block.unit, block.product, block.number, case.auction.rules.mw(power)))
    return replace(case, awards=tuple(awards))


def matched_limits(auction, result):
    """Return what the result bought in each product, up to the requirement."""
    return {product: min(result.volume[product], band.requirement) for product, band in auction.bands.items()}


def thinned(auction, allocation, rng):
    """Return a valid allocation that lacks some of these awards."""
    for index in rng.sample(sorted(allocation), rng.randint(0, len(allocation))):
        fewer = {other: power for other, power in allocation.items() if other not in auction.bid(index)}
        if not any(violations(auction, fewer)):
            allocation = fewer
    return allocation


def passes_the_gate(report):
    """Tell whether `--require-optimal` would let the result through."""
    return report.proved and report.verdict == "conforms" and report._audit.why_not_optimal() is None


def test_the_verdict_and_the_gate_of_a_reserve_result_agree_with_enumeration():
    seen = Counter()
    for seed in range(32 * TIMES):
        rng, made = random.Random(seed), random_reserve(seed, MIXES[seed % len(MIXES)], units=3, largest=3)
        may_buy_less = seed % 5 == 0
        if may_buy_less:
            made["case.toml"] += b"\nmay_buy_less = true"
        case = load(made)
        auction, objective = case.auction, case.call.rules.objective
        outcomes = enumeration.reserve_outcomes(auction)
        floors = {product: band.floor for product, band in auction.bands.items()}
        least_missing, _ = enumeration.reserve_optimum(auction, outcomes, floors, objective)
        optimum = escalera.clear(case)._clearing.allocation
        other = escalera.clear(case, rng.choice(("procedure", "highs")), "payment" if objective == "bid" else "bid")
        for allocation in (optimum, other._clearing.allocation, thinned(auction, optimum, rng)):
            result = value(auction, allocation)
            matched = matched_limits(auction, result)
            dearer = result.cost(objective) > enumeration.reserve_optimum(auction, outcomes, matched, objective)[1]
            avoidable = result.shortfall(floors) - least_missing
            faulty = dearer or (avoidable > 0 and not may_buy_less)
            published = with_awards(case, allocation)
            report = escalera.audit(published)
            assert report.verdict == ("deviates" if faulty else "conforms"), seed
            assert (passes_the_gate(report), report._audit.why_not_optimal() is None) == (not faulty, not faulty), seed
            assert report.to_dict()["avoidable_mw"] == avoidable, seed
            assert passes_the_gate(report) or allocation is not optimum, seed
            assert escalera.audit(published, 0).verdict in (report.verdict, "inconclusive"), seed
            seen.update(results=1, dearer=dearer, avoidable=avoidable > 0, allowed=avoidable > 0 and may_buy_less)
            seen.update(unavoidable=least_missing > 0 and not avoidable, passed=not faulty)
            seen.update(gap_in_other_cost=not faulty and any(cost["selection_gap"] for cost in report.costs.values()))
    print(dict(seen))
    assert min(seen[kind] for kind in ("dearer", "avoidable", "allowed", "unavoidable", "passed")) >= TIMES


def test_the_gate_on_the_legal_procedure_agrees_with_enumeration():
    seen = Counter()
    for seed in range(60 * TIMES):
        case = load(random_files(seed))
        auction, allocation = case.auction, escalera.clear(case, "procedure")._clearing.allocation
        result = value(auction, allocation)
        floors = {product: band.floor for product, band in auction.bands.items()}
        matched = matched_limits(auction, result)
        avoidable = result.shortfall(floors) > enumeration.optimum(auction, floors, "bid")[0]
        dearer = result.bid_cost > enumeration.optimum(auction, matched, "bid")[1]
        report = escalera.audit(with_awards(case, allocation))
        assert (report.verdict, passes_the_gate(report)) == ("conforms", not avoidable and not dearer), seed
        seen.update(results=1, avoidable=avoidable, dearer=dearer, passed=passes_the_gate(report))
    print(dict(seen))
    assert min(seen.values()) >= TIMES


def scarce_files(rng):
    """Too little is offered, and some units can serve any one product, or any two by a link, on the same terms."""
    products = rng.sample(["1 up", "1 down", "2 up"], rng.randint(2, 3))
    rows = [f"S {product} 1 {rng.randint(1, 2)} {rng.randint(1, 3)} d" for product in products if rng.random() < 0.8]
    for unit in "XY"[: rng.randint(1, 2)]:
        mw, price, kind = rng.randint(1, 3), rng.randint(1, 4), rng.choice("di")
        if rng.random() < 0.3:
            for link in range(len(products)):
                rows += [
                    f"{unit} {products[position]} {link + 1} {mw} {price} i _ L{link} G"
                    for position in (link - 1, link)
                ]
        else:
            rows += [f"{unit} {product} 1 {mw} {price} {kind} _ _ G" for product in products]
    requirement = ";".join(f"{product} {rng.randint(3, 5)}" for product in products)
    return reserve_files(requirement, ";".join(rows), f"[rules]\ntolerance_below = {rng.choice((0, 0, 0.4))}")


def without_zeros(prices):
    return {(product, price) for product, price in prices if price}


def test_an_optimums_prices_are_never_invalid_and_only_those_of_a_least_payment_conform():
    seen = Counter()
    for seed in range(45 * TIMES):
        rng = random.Random(seed)
        case = load(scarce_files(rng) if seed % 3 else random_reserve(seed, units=3, largest=3))
        assert not case.rejections
        auction, outcomes = case.auction, enumeration.reserve_outcomes(case.auction)
        if case.call.rules.pricing == "pay_as_bid":
            continue

        def prices_of(ends):
            return tuple((product, price) for product, (volume, price) in ends.items() if volume)

        optimal = {}
        for limit in ("floor", "requirement"):
            lower = {product: getattr(band, limit) for product, band in auction.bands.items()}
            for objective in ("bid", "payment"):
                ranks = [enumeration.reserve_optimum(auction, [outcome], lower, objective) for outcome in outcomes]
                best = min(ranks)
                tied = {prices_of(ends) for (ends, _), rank in zip(outcomes, ranks, strict=True) if rank == best}
                optimal[limit, objective] = tied
                seen.update(tied_and_short=best[0] > 0 and len(tied) > 1)
        of_an_optimum = set().union(*optimal.values())
        for prices in filter(None, sorted(of_an_optimum | {prices_of(rng.choice(outcomes)[0])})):
            report = escalera.audit(replace(case, prices={product: Decimal(price) / 100 for product, price in prices}))
            if prices in of_an_optimum:
                assert report.verdict in ("conforms", "inconclusive"), seed
            if report.verdict == "conforms":  # A price of zero may stand for none.
                paid = [without_zeros(least) for least in optimal["requirement", "payment"]]
                assert without_zeros(prices) in paid, seed
            seen.update([report.verdict, "of an optimum" if prices in of_an_optimum else "others"])
    print(dict(seen))
    assert min(seen[kind] for kind in ("tied_and_short", "conforms", "inconclusive", "invalid")) >= TIMES
