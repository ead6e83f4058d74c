"""The audit, on cases whose figures can be worked on paper."""

import json
from decimal import Decimal

import pytest
from cases import load, rpas, srad, srad_files, tertiary, write

import escalera
from escalera.models.pricing import value
from escalera.solvers import highs
from escalera.solvers.optimum import Optimiser, Optimum

# The procedure takes all of A, passes over B and pays C's price. Trimming A to 30 would have made room for B.
SKIP = "A 1 50 10 d; B 1 30 12 i; C 1 40 25 d"
# S is whole in period 1 only, so it is withdrawn.
SERIES = "S 1 1 40 5 a; S 2 1 40 5 a; A 1 1 90 20 d; B 2 1 30 1 d; B 2 2 60 30 d"


def audited(case):
    """The JSON of a case's audit."""
    return escalera.audit(case).to_dict()


def codes(audit):
    """The codes of an audit's findings, in their order."""
    return [finding["code"] for finding in audit["findings"]]


def message(audit, code):
    """The message of the first finding with this code."""
    return next(finding["message"] for finding in audit["findings"] if finding["code"] == code)


def reasons(audit):
    """Each block's reason code, by unit, period and block number."""
    return {(block["unit"], block["period"], block["block"]): block["reason"] for block in audit["blocks"]}


def test_the_gap_is_split_into_selection_and_volume_and_scaled_by_hours():
    report = escalera.audit(srad(60, SKIP, "hours = 100"))
    audit = report.to_dict()
    assert (report.verdict, report.proved, audit["source"]) == ("conforms", True, "procedure")
    keys = "audited", "matched", "band", "selection_gap", "volume_gap"
    assert [report.costs["payment"][key] for key in keys] == [60 * 25, 60 * 12, 57 * 12, 780, 36]
    assert [audit["costs"]["bid"][key] for key in keys] == [500 + 250, 300 + 360, 270 + 360, 90, 30]
    assert audit["total_costs"]["payment"]["selection_gap"] == 78_000
    units = report.units.set_index("unit")[["audited_payment", "payment_optimum_mw", "payment_optimum_payment"]]
    assert units.T.to_dict("list") == {"A": [1250, 30, 360], "B": [0, 30, 360], "C": [250, 0, 0]}
    assert [block["unit"] for block in audit["blocks"] if block["under_marginal"]] == ["B"]
    assert {optimum["cpsat"] for optimum in audit["optima"]} == {"unreduced"}


def test_a_least_cost_result_has_no_finding():
    report = escalera.audit(srad(60, "A 1 50 10 d; B 1 30 12 d"))
    assert report.costs["bid"]["selection_gap"] == 0
    assert report.findings.empty
    assert "code" in report.findings


def test_a_valid_result_that_is_not_the_procedures_deviates_at_its_first_step():
    audit = audited(srad(60, SKIP, awards="unit block mw; A 1 30; B 1 30", prices="price; 12"))
    assert audit["verdict"] == "deviates"
    first = {"iteration": 1, "period": 1, "position": 1, "unit": "A", "block": 1, "procedure_mw": 50, "audited_mw": 30}
    assert audit["divergence"] == first
    assert audit["costs"]["payment"]["selection_gap"] == 0


def test_a_block_that_the_procedure_passed_over_is_the_first_step():
    audit = audited(srad(60, "A 1 45 10 d; B 1 30 12 i; C 1 15 25 d; D 1 15 26 d", awards="unit mw; A 45; D 15"))
    assert (audit["divergence"]["unit"], audit["divergence"]["position"]) == ("C", 3)


@pytest.mark.parametrize(
    ("awards", "prices", "code"),
    [
        ("A 50; Z 10", None, "unknown_offer"),
        ("A 50; R 10", None, "rejected_offer"),
        ("A 50; X 10", None, "over_cap"),
        ("A 60", None, "over_offered"),
        ("A 50; B 10", None, "part_of_whole_block"),
        ("A 50; C 14", None, "over_ceiling"),
        ("A 50; C 9.5", None, "power_step"),
        ("A 50; C 10", "price; 24.99", "wrong_price"),
        ("A 50; C 10", "price; 25.0001", "wrong_price"),
        ("A 50; C 10", "period price; 1 _", "wrong_price"),
    ],
)
def test_each_breach_is_named_and_no_other(awards, prices, code):
    tables = {"awards": f"unit mw; {awards}"} | ({"prices": prices} if prices else {})
    audit = audited(srad(60, f"{SKIP}; R 1 51 1 i; X 1 10 99 d", "max_price = 50", **tables))
    assert (audit["verdict"], codes(audit)[0]) == ("invalid", code)
    assert set(codes(audit)[1:]) <= {"selection_gap", "under_marginal"}
    assert (audit["costs"]["bid"]["selection_gap"] is None) == (code != "wrong_price")


def test_a_published_price_is_checked_against_the_procedure_when_no_award_is_published():
    assert audited(srad(60, SKIP, prices="price; 12"))["verdict"] == "invalid"
    assert audited(srad(0, SKIP, prices="price; 0"))["verdict"] == "conforms"


def test_a_unit_total_that_only_dearer_whole_blocks_make_is_valid():
    audit = audited(srad(12, "A 1 10 1 i; A 2 7 2 i; A 3 5 3 i", awards="unit mw; A 12"))
    assert audit["verdict"] == "deviates"
    assert [block["audited_mw"] for block in audit["blocks"]] == [0, 7, 5]


def test_the_published_price_chooses_among_splits():
    offers, awards = "A 1 20 1 d; A 2 20 5 d; A 3 20 9 i", "unit mw; A 20"
    assert audited(srad(20, offers, awards=awards, prices="price; 1"))["verdict"] == "conforms"
    audit = audited(srad(20, offers, awards=awards, prices="price; 5"))
    assert (audit["verdict"], [block["audited_mw"] for block in audit["blocks"]]) == ("deviates", [19, 1, 0])
    assert audited(srad(20, offers, awards=awards, prices="price; 4"))["verdict"] == "invalid"


def test_one_series_cannot_be_in_for_one_price_and_out_for_another():
    offers = "S 1 1 20 5 a; S 1 2 20 9 d; S 2 1 20 5 a; S 2 2 20 9 d"
    for prices, verdict in (("1 5; 2 5", "conforms"), ("1 9; 2 9", "deviates"), ("1 5; 2 9", "invalid")):
        case = rpas([20, 20], offers, awards="unit period mw; S 1 20; S 2 20", prices=f"period price; {prices}")
        assert audited(case)["verdict"] == verdict


def test_a_result_that_conforms_under_another_reading_or_edition_says_so():
    floor = audited(srad(60, SKIP, awards="unit mw; A 50; C 7"))
    assert floor["verdict"] == "deviates"
    assert 'edition = "2023", stop_at = "floor"' in message(floor, "other_reading")
    larger_first = audited(srad(20, "A 1 20 5 d; B 1 30 5 d", awards="unit mw; B 20"))
    assert message(larger_first, "other_reading").endswith('edition = "2022", stop_at = "requirement"')


def test_a_short_period_says_whether_the_band_could_be_reached():
    assert "reaches the band in every period" in message(audited(srad(50, "A 1 30 1 i; B 1 50 2 i")), "short_period")
    assert "no valid allocation" in message(audited(srad(50, "A 1 40 1 i; B 1 40 2 i")), "short_period")
    # Period 1 needs S, and period 3 needs T, but period 2 has room for only one of them.
    rivals = audited(rpas([50, 50, 40], "S 1 1 50 1 a; S 2 1 50 1 a; T 2 1 50 2 a; T 3 1 40 2 a"))
    assert "in this period, though none" in message(rivals, "short_period")
    assert [(period["short"], period["reachable"]) for period in rivals["periods"]][2] == (True, True)


def test_every_block_has_its_reason():
    offers = (
        "A 1 1 20 1 d; A 2 1 45 10 d; B 3 1 30 12 i; C 4 1 20 25 d; D 5 1 20 25 d; E 6 1 5 30 d; E 6 2 5 99 d;"
        "R 7 1 51 1 i"
    )
    audit = audited(srad(60, offers, "max_price = 50", header="unit offer block mw price type"))
    assert [block["reason"] for block in audit["blocks"]] == [
        *("offer_replaced", "awarded", "would_overshoot", "trimmed", "lost_tie"),
        *("beyond_margin", "over_cap", "offer_rejected"),
    ]
    assert audit["blocks"][4]["message"].endswith("its offer arrived earlier")
    assert audit["blocks"][4]["article"] == "P.O. 7.5 §7.4 b"


def test_reasons_of_series_and_headroom():
    limits = "unit period max_mw programme_mw; H 1 15 0; L 1 10 0"
    audit = audited(rpas([100, 40], f"{SERIES}; H 1 1 20 1 i; L 1 1 30 2 d; L 3 1 30 2 d", limits=limits))
    reason_of = reasons(audit)
    assert [reason_of[key] for key in (("H", 1, 1), ("L", 1, 1), ("L", 3, 1))] == [
        "over_headroom",
        "cut_to_headroom",
        "no_requirement",
    ]
    series = [block for block in audit["blocks"] if block["unit"] == "S"]
    assert {block["reason"] for block in series} == {"series_withdrawn"}
    assert "iteration 1, because that series had no award in period 2" in series[0]["message"]
    assert "would have passed the ceiling of 44 MW" in series[1]["message"]


def test_concentration_pivotal_suppliers_and_price_setters():
    competition = audited(srad(60, SKIP, units="unit participant; A P; B Q; C P"))["competition"]
    assert (competition["offers_hhi"], competition["awards_hhi"]) == (75**2 + 25**2, 10_000)
    shares = [(row["participant"], row["lowest_rsi"], row["prices_set"]) for row in competition["participants"]]
    assert shares == [("P", 0.5, 1), ("Q", 1.5, 0)]
    assert (competition["periods"][0]["pivotal"], competition["periods"][0]["price_setters"]) == (["P"], ["C"])


def test_exit_codes(cli, tmp_path):
    case = write(tmp_path, srad_files(60, SKIP))
    assert cli("audit", case).code == 0
    assert cli("audit", case, "--require-optimal").code == 1
    late = cli("audit", case, "--time-limit", "0", "--json")
    assert (late.code, json.loads(late.out)["proved"]) == (3, False)
    assert "not_proved" in codes(json.loads(late.out))
    write(tmp_path, srad_files(60, SKIP, awards="unit mw; A 30; B 30"))
    assert cli("audit", case).code == 1


def calls_the_start_optimal(task, known, clock, report):
    return known.with_bound(known.cost, "highs")


def claims_too_high_a_bound(optimiser, auction, lower, objective, start, **_):
    return Optimum(start, True, value(auction, start).cost(objective) + 1, "cpsat")


def test_a_solver_that_proves_a_wrong_optimum_is_exposed(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(highs, "solve", calls_the_start_optimal)
    ran = cli("audit", write(tmp_path, srad_files(60, SKIP)), "--json")
    audit = json.loads(ran.out)
    assert (ran.code, codes(audit)[0], audit["optima"][0]["status"]) == (3, "solvers_disagree", "disputed")
    assert (audit["optima"][0]["highs"], audit["costs"]["bid"]["matched"]) == ("refuted", 660)


def test_a_wrong_bound_of_the_cross_check_is_exposed(cli, tmp_path, monkeypatch):
    honest = Optimiser.optimum

    def honest_only_for_highs(optimiser, *arguments, **more):
        solve = honest if optimiser.engine.solver == "highs" else claims_too_high_a_bound
        return solve(optimiser, *arguments, **more)

    monkeypatch.setattr(Optimiser, "optimum", honest_only_for_highs)
    ran = cli("audit", write(tmp_path, srad_files(60, SKIP)), "--json")
    first = json.loads(ran.out)["optima"][0]
    assert (ran.code, first["status"], first["cpsat"], first["cost"]) == (3, "disputed", "refuted", 660)


def test_explain_gives_the_cost_of_forcing_a_block_in(cli, tmp_path):
    case = write(tmp_path, srad_files(60, f"{SKIP}; D 1 20 40 i; D 2 20 99 i", "max_price = 50"))
    assert "780.00 € less than the audited result, and the same as the optimum" in cli("explain", case, "B").out
    cheap, capped = json.loads(cli("explain", case, "D", "--json").out)["forced"]
    assert (cheap["costs"]["bid"]["forced"], cheap["costs"]["payment"]["forced"]) == (800 + 400, 60 * 40)
    assert "over the cap" in capped["obstacle"]
    narrowed = json.loads(cli("explain", case, "D", "--block", 2, "--json").out)
    assert [block["block"] for block in narrowed["blocks"]] == [2]
    unknown = cli("explain", case, "b")
    assert (unknown.code, 'did you mean "B"' in unknown.err) == (2, True)
    assert Decimal(str(cheap["costs"]["bid"]["matched"])) == 660


def test_audit_and_explain_print_in_the_language_that_is_asked_for(cli, tmp_path):
    case = write(tmp_path, srad_files(60, SKIP, "hours = 100"))
    audit = cli("audit", case, "--lang", "es", "--require-optimal")
    assert "Dictamen: no es el más" in audit.out
    assert "78.000,00" in audit.out
    assert audit.err.startswith("El resultado no es óptimo")
    assert "780,00 € menos que el resultado auditado" in cli("explain", case, "B", "--lang", "es").out
    assert "no tiene ofertas ni asignaciones" in cli("explain", case, "Z", "--lang", "es").err
    assert cli("explain", case, "B", "--json", "--lang", "es").out == cli("explain", case, "B", "--json").out


def test_a_tertiary_day_is_released_with_the_cost_fields_of_an_auction():
    report = escalera.audit(tertiary("A 1 up 1 20 50", "1 0 up 10"))
    auction_fields = list(escalera.audit(srad(60, SKIP)).costs["bid"])
    assert list(report.costs["bid"]) == list(report.to_dict()["costs"]["bid"]) == [*auction_fields, "hindsight"]
    assert (report.costs["bid"]["choice_gap"], report.costs["bid"]["band"]) == (0, None)


# Both whole blocks are needed for 62 MW. For the 60 MW required, 10 MW of C would do in the place of B.
OVERSHOOT = "A 1 50 10 i; B 1 12 12 i; C 1 40 12.20 d"


def test_mw_above_the_requirement_are_no_worse_choice(cli, tmp_path):
    costs = escalera.audit(srad(60, OVERSHOOT)).costs["payment"]
    assert [costs[key] for key in ("audited", "bought", "matched")] == [62 * 12, 62 * 12, 60 * Decimal("12.20")]
    assert [costs[key] for key in ("choice_gap", "excess_gap", "selection_gap")] == [0, 12, 12]
    assert escalera.clear(srad(60, OVERSHOOT), objective="payment", volume="bought").payment == 62 * 12
    said = cli("audit", write(tmp_path / "case", srad_files(60, OVERSHOOT))).out
    assert "Verdict: the cheapest for its MW. No awards were published, so nothing was compared" in said
    assert "the 2 MW bought above the requirement add 12.00 € an hour" in said
    assert "conform" not in said.lower()


@pytest.mark.parametrize(
    ("awards", "by_the_rules"), [("A 50; C 10", "conforms"), ("A 30; B 30", "deviates"), ("A 50; B 10", "invalid")]
)
def test_rules_that_did_not_govern_a_result_cannot_accuse_it(awards, by_the_rules, cli, tmp_path):
    def case(settings):
        return srad_files(60, SKIP, settings, awards=f"unit mw; {awards}")

    inside = audited(load(case("date = 2025-10-31")))
    named = audited(load(case('date = 2026-06-01\nrules.edition = "2023"')))
    assert inside["verdict"] == named["verdict"] == by_the_rules
    ran = cli("audit", write(tmp_path / "case", case("date = 2026-06-01")), "--json")
    outside = json.loads(ran.out)
    assert (outside["verdict"], ran.code) == (("conforms", 0) if by_the_rules == "conforms" else ("inconclusive", 1))
    assert set(codes(inside)) <= set(codes(outside))


@pytest.mark.parametrize(("day", "warned"), [("2023-11-02", True), ("2023-11-03", False)])
def test_the_srad_text_of_2023_holds_from_the_day_after_its_publication(day, warned):
    case = srad(60, SKIP, f'date = {day}\nrules.edition = "2023"')
    assert any(warning.rule == "edition" for warning in case.warnings) == warned


def test_quarter_hourly_tertiary_data_is_not_accused_by_the_hourly_ramp():
    def verdict(settings):
        awards = "unit period direction mwh; A 1 up 2.5"
        return escalera.audit(tertiary("A 1 up 1 20 50", "1 0 up 10", settings, awards=awards)).verdict

    assert (verdict(""), verdict("period_minutes = 15")) == ("deviates", "inconclusive")
