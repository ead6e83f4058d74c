"""The `reserve` market on made-up cases that can be followed on paper."""

import html
import io
import json
import re
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest
from cases import files, load, reserve, reserve_files, write

import escalera

AS_BID = 'currency = "CHF"\n[rules]\npricing = "pay_as_bid"\n'
COVER = "A 1 up 1 70 10 i; B 1 up 1 50 12 i; C 1 up 1 30 25 d"
"""For 100 MW: A and B cost 1,300 for 120 MW, and A and C 1,450."""
BY_BLOCK = "unit period direction block mw;"


def awarded_mw(result):
    """Return the MW that a clearing awards, by (unit, period, direction, block)."""
    awards = result.to_dict()["awards"]
    return {(award["unit"], award["period"], award["direction"], award["block"]): award["mw"] for award in awards}


def loading_error(case_files):
    """Return the text of the InputError that loading these files must raise."""
    with pytest.raises(escalera.InputError) as raised:
        load(case_files)
    return str(raised.value)


@pytest.mark.parametrize("method", ["highs", "cpsat"])
@pytest.mark.parametrize(
    ("requirement", "offers", "settings", "bid_cost"),
    [
        pytest.param(100, COVER, "", 1300, id="no ceiling"),
        pytest.param(100, COVER, "[rules]\ntolerance_above = 0.15", 1450, id="a ceiling"),
        pytest.param(100, COVER, "[rules]\ntolerance_below = 0.3", 700, id="a floor"),
        pytest.param(30, "A 1 up 1 28 5 d; B 1 up 1 20 6 d 10; C 1 up 1 9 30 d", "", 20 * 5 + 10 * 6, id="minimum"),
        pytest.param(10, "A 1 up 1 4 1 d _ _ X; A 1 up 2 9 3 d _ _ X; B 1 up 1 9 8 d", "", 9 * 3 + 8, id="exclusive"),
        pytest.param(10, "A 1 up 1 6 9 d; A 1 up 2 6 1 d _ _ _ 1; B 1 up 1 10 6 d", "", 6 * 9 + 4, id="parent"),
        pytest.param(5, "A 1 up 1 6 9 d; A 1 up 2 6 1 d _ _ _ 1", "", 5 * 9, id="a parent in part frees nothing"),
        pytest.param(
            "1 up 10; 3 down 10",
            "A 1 up 1 10 1 i _ L; A 3 down 1 10 8 i _ L; B 1 up 1 10 5 d; B 3 down 1 10 5 d",
            "",
            90,
            id="link",
        ),
        pytest.param(10, "A 1 up 1 10 1 i _ L; A 2 up 1 10 1 i _ L; B 1 up 1 10 5 d", "", 50, id="link with no need"),
        pytest.param(
            "1 up 5; 2 up 5", "A 1 up 1 5 1 a; A 2 up 1 5 9 a; B 1 up 1 5 4 d; B 2 up 1 5 4 d", "", 40, id="series"
        ),
        pytest.param("1 up 0.75", "A 1 up 1 0.5 4 i; B 1 up 1 2 8 d", "[rules]\nstep_mw = 0.25", 4, id="a step"),
    ],
)
def test_the_least_bid_cost(requirement, offers, settings, bid_cost, method):
    result = escalera.clear(reserve(requirement, offers, settings), method)
    assert (result.status, result.bid_cost, result.shortfall_mw) == ("optimal", bid_cost, 0)


def test_each_direction_has_its_own_price_and_the_rows_say_which():
    result = escalera.clear(reserve("1 down 8; 1 up 15", "A 1 up 1 10 3 d; B 1 up 1 10 7 d; A 1 down 1 10 2 d"))
    assert result.payment == 15 * 7 + 8 * 2
    assert result.periods[["direction", "marginal_price"]].values.tolist() == [["up", 7], ["down", 2]]
    assert result.to_dict()["periods"][0]["ceiling_mw"] is None
    assert awarded_mw(result) == {("A", 1, "up", 1): 10, ("B", 1, "up", 1): 5, ("A", 1, "down", 1): 8}


def test_paid_as_bid_the_payment_is_the_bid_cost_under_either_objective():
    result = escalera.clear(reserve(100, COVER, AS_BID), objective="payment")
    assert (result.payment, result.bound, result.currency, result.to_dict()["currency"]) == (1300, 1300, "CHF", "CHF")


def test_the_case_names_the_default_objective():
    case = reserve(10, "A 1 up 1 9 1 i; B 1 up 1 1 20 d; C 1 up 1 10 5 i", '[rules]\nobjective = "payment"')
    assert (escalera.clear(case).payment, escalera.clear(case, objective="bid").payment) == (50, 200)


def test_a_limit_holds_for_all_of_a_units_blocks():
    offers = "A 1 up 1 6 1 i; A 1 up 2 5 2 i; A 1 up 3 9 3 d; B 1 up 1 20 10 d"
    case = reserve(12, offers, limits="unit max_mw programme_mw; A 12 2")
    assert escalera.clear(case).bid_cost == 6 * 1 + 4 * 3 + 2 * 10


def test_the_baseline_waits_for_a_parent_and_takes_one_alternative():
    offers = "A 1 up 1 4 5 i; A 1 up 2 3 1 d _ _ _ 1; B 1 up 1 2 2 i _ _ X; B 1 up 2 9 3 i _ _ X; C 1 up 1 9 6 d 4"
    assert awarded_mw(escalera.clear(reserve(10, offers), "procedure")) == {
        ("A", 1, "up", 1): 4,
        ("A", 1, "up", 2): 3,
        ("B", 1, "up", 1): 2,
        ("C", 1, "up", 1): 4,
    }


@pytest.mark.parametrize(
    ("offer", "settings", "rule", "cause"),
    [
        ("A 1 up 1 5 1 d _ L", "", "whole_links", 'is divisible, but is in the link "L"'),
        ("A 1 up 1 5 1 d 6", "", "minimum_quantity", "minimum of 6 MW, over the 5 MW"),
        ("A 1 up 1 5 1 d 2.5", "", "power_step", "minimum of 2.5 MW, but power moves in steps of 1 MW"),
        ("A 1 up 1 5 1 d _ _ _ 2; A 1 down 2 5 1 d", "", "parents", "has block 2 as its parent, which is not offered"),
        ("A 1 up 1 5 1 d _ _ _ 1", "", "parents", "circle: block 1"),
        ("A 1 up 1 5 1 d _ _ _ 2; A 1 up 2 5 1 d _ _ _ 3; A 1 up 3 5 1 d _ _ _ 2", "", "parents", "circle: block 2-3"),
        ("A 1 up 1 5 1 i _ L X; A 2 up 1 5 1 i _ L", "", "exclusive_links", "do not carry the same exclusive name"),
        (
            "A 1 down 1 5 9 d",
            'currency = "CHF"\nmax_price = 8',
            "price_cap",
            "9.00 CHF/MW, over the cap of 8.00 CHF/MW",
        ),
        ("A 1 up 1 5 1 d; A 1 up 2 5 1 d", "[rules]\nmax_blocks = 1", "max_blocks", "2 blocks in period 1 up"),
        ("A 1 up 1 5 1 i", "[rules]\nmax_indivisible_blocks = 0", "max_indivisible_blocks", "1 indivisible block in"),
        ("A 1 up 1 5 1 a", "[rules]\nmax_indivisible_mw = 4", "max_indivisible", "over the maximum of 4 MW"),
        ("A 1 up 1 2 1 d", "[rules]\nmin_block_mw = 3", "min_block", "under the minimum of 3 MW"),
        ("A 24 up 1 5 1 d", 'date = 2024-03-10\ntimezone = "America/New_York"', "horizon", "ends with period 23"),
    ],
)
def test_an_offer_that_breaks_a_rule_is_rejected_with_its_cause(offer, settings, rule, cause):
    validation = escalera.validate(reserve(5, f"{offer}; B 1 up 7 5 2 d; B 1 down 9 5 1 d", settings))
    (rejected,) = validation.to_dict()["rejected_offers"]
    assert (rejected["unit"], rejected["rule"], rejected["article"]) == ("A", rule, None)
    assert cause in rejected["message"]


def test_times_are_read_in_the_cases_zone():
    settings = 'timezone = "Europe/London"\ndate = 2024-03-31\ndeadline = "2024-03-30 12:00"'
    offers = "A 02-03 1 5 1 d 2024-03-30T11:30; B 02-03 1 5 1 d 2024-03-30T13:01+01:00"
    case = reserve("2 up 5", offers, settings, "unit period block mw price type received")
    assert awarded_mw(escalera.clear(case)) == {("A", 2, "up", 1): 5}
    assert [(finding.unit, finding.rule) for finding in case.rejections] == [("B", "deadline")]


@pytest.mark.parametrize(
    ("case_files", "message"),
    [
        (reserve_files(5, "A 1 up 1 5 1 d x"), 'offers.csv, row 2, min_mw: "x" is not a number'),
        (reserve_files(5, "A 1 up 1 5 1 d; A 1 _ 2 5 1 d"), "offers.csv, row 3, direction: has no value"),
        (reserve_files(5, "A 1 up 1 5 1 d _ _ _ 0"), "offers.csv, row 2, parent"),
        (reserve_files("1 up 5; 1 up 6", COVER), "period 1 up is repeated"),
        (reserve_files(5, "A 1 up 1 5 1€ d", AS_BID), "is not a number of CHF/MW"),
        (reserve_files(5, COVER, 'currency = "francs"'), "three letters"),
        (reserve_files(5, COVER, 'timezone = "Europe/Zurch"'), 'write it as "Europe/Zurich"'),
        (reserve_files(5, COVER, "[rules]\nstep_mw = 0"), "step_mw"),
        (reserve_files(5, COVER, "[rules]\niterations = 2"), "is not a rule of a reserve auction"),
        (reserve_files(5, COVER, "[rules]\ntolerance = 0.1\ntolerance_above = 0.2"), "differs from tolerance"),
        (reserve_files(5, "A 1 up 1 5 1 d; A 2 up 1 5 1 d", awards="unit mw; A 5"), 'awards.csv: the column "period"'),
        (files('market = "srad"\nrequirement_mw = 5\ncurrency = "CHF"', offers="unit"), "currency: is not for SRAD"),
    ],
)
def test_what_cannot_be_read_is_an_error_with_its_place(case_files, message):
    assert message in loading_error(case_files)


def test_a_default_that_moves_money_is_named():
    offers = "A 1 up 1 9 1 d; A 2 up 1 9 1 d; A 2 down 1 9 1 d; B 1 up 1 9 2 d; B 2 up 1 9 2 d"
    result = escalera.clear(reserve("1 up 5; 2 up 5", offers, limits="unit max_mw; A 3"))
    assert result.bid_cost == 2 * (3 * 1 + 2 * 2)
    said = " ".join(result.warnings["message"])
    assert all(part in said for part in ("taken as upward", "holds in every period", "no row for period 2 down"))


def test_frames_need_no_period_and_no_direction():
    offers = pd.DataFrame(
        {"unit": ["A", "B"], "block": 1, "mw": 6, "price": [2, 3], "type": "divisible", "min_mw": [None, 5]}
    )
    case = escalera.case_from_frames("reserve", offers, requirement=pd.DataFrame({"mw": [8]}), currency="NOK")
    assert (escalera.clear(case).bid_cost, escalera.audit(case).to_dict()["currency"]) == (3 * 2 + 5 * 3, "NOK")


@pytest.mark.parametrize(
    ("awards", "verdict", "gap"),
    [("A 1 up 1 70; B 1 up 1 50", "conforms", 0), ("A 1 up 1 70; C 1 up 1 30", "deviates", 150)],
)
def test_a_result_is_judged_by_its_cost(awards, verdict, gap):
    report = escalera.audit(reserve(100, COVER, AS_BID, awards=BY_BLOCK + awards))
    assert (report.verdict, report.costs["bid"]["selection_gap"]) == (verdict, gap)
    assert report.units["audited_payment"].sum() == 1300 + gap


def test_any_optimum_conforms_and_only_the_cases_objective_counts():
    offers, awards = "A 1 up 1 9 1 i; B 1 up 1 1 20 d; C 1 up 1 10 5 i; D 1 up 1 10 5 i", BY_BLOCK + "D 1 up 1 10"
    assert escalera.audit(reserve(10, offers, '[rules]\nobjective = "payment"', awards=awards)).verdict == "conforms"
    assert escalera.audit(reserve(10, offers, awards=awards)).verdict == "deviates"


def test_a_result_that_is_not_proved_cheapest_is_not_said_to_conform():
    report = escalera.audit(reserve(100, COVER, awards=BY_BLOCK + "A 1 up 1 70; B 1 up 1 50"), time_limit=0)
    assert (report.verdict, report.proved) == ("inconclusive", False)


TERMS = (
    "M 1 up 1 9 1 d 5; P 1 up 1 4 9 d; P 1 up 2 4 1 d _ _ _ 1; X 1 up 1 3 2 d _ _ G; X 1 down 1 3 1 i _ _ G;"
    "L 1 up 1 2 1 i _ K; L 1 down 1 2 9 i _ K; F 1 up 1 30 3 d; F 1 down 1 30 3 d"
)


@pytest.mark.parametrize(
    ("awards", "code", "direction"),
    [
        ("M 1 up 1 4", "under_minimum", "up"),
        ("P 1 up 1 3; P 1 up 2 1", "parent_not_awarded", "up"),
        ("X 1 up 1 1; X 1 down 1 3", "exclusive_together", "down"),
        ("L 1 up 1 2", "broken_link", "down"),
        ("F 2 down 1 2", "unknown_offer", "down"),
    ],
)
def test_each_rule_has_its_finding(awards, code, direction):
    report = escalera.audit(reserve("1 up 4; 1 down 4", TERMS, awards=BY_BLOCK + awards))
    assert (report.verdict, *report.findings.loc[0, ["code", "direction"]]) == ("invalid", code, direction)


def test_each_rule_has_its_reason_and_forcing_a_bid_in_brings_what_it_needs(cli, tmp_path):
    awards = BY_BLOCK + "F 1 up 1 4; X 1 down 1 3; F 1 down 1 1"
    case_files = reserve_files("1 up 4; 1 down 4", TERMS, awards=awards)
    blocks = escalera.audit(load(case_files)).blocks.set_index(["unit", "direction", "block"])["reason"]
    assert [
        blocks[key] for key in (("M", "up", 1), ("P", "up", 2), ("X", "up", 1), ("L", "up", 1), ("P", "up", 1))
    ] == [
        "passed_over",  # Its minimum of 5 MW costs 5, and F's 4 MW cost 12.
        "parent_not_awarded",
        "alternative_awarded",
        "link_left_out",
        "beyond_margin",
    ]
    answer = json.loads(cli("explain", write(tmp_path, case_files), "L", "--json").out)
    # The least is M's 5 MW and X down with 1 MW of F: 5 + 3 + 3. With the link: 2 + 18, X up 2 MW and F down 2 MW
    # come to 30; X down and 2 MW of M's 5 to 28.
    assert answer["verdict"] == "deviates"
    assert [answer["forced"][0]["costs"]["bid"][key] for key in ("audited", "matched", "forced")] == [18, 11, 28]


@pytest.mark.parametrize("lang", ["en", "es"])
def test_nothing_that_is_shown_cites_a_spanish_text_or_the_euro(lang, cli, tmp_path):
    case, page, book, packed = (tmp_path / name for name in ("case", "page.html", "book.xlsx", "audit.zip"))
    cli("example", "reserve", case)
    francs = "--set", "currency=CHF", "--set", "max_price=25"
    cli("clear", case, "--method", "procedure", "--out", case / "awards.csv", *francs)
    texts = [cli("audit", case, "--html", page, "--xlsx", book, "--dossier", packed, "--lang", lang, *francs).out]
    for command in (["validate"], ["clear"], ["audit", "--json"], ["explain", "PUMP04"], ["explain", "STEAM02"]):
        texts.append(cli(command[0], case, *command[1:], *francs).out.replace("\\u20ac", "€"))
    texts += [cli("batch", case, "--out", tmp_path / "out", "--lang", lang, "--workers", 1, *francs).out]
    verified = cli("verify", packed)
    texts += [verified.out, html.unescape(page.read_text()), (tmp_path / "out/summary.html").read_text()]
    texts += [str([list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(book.read_bytes()))])]
    assert verified.code == 0
    for text in texts:
        assert "CHF" in text
        assert not re.findall(r"€|\b[Ee]uros?\b|P\.O\.|§|\(None\)|legal", text)


def test_a_batch_keeps_currencies_apart(cli, tmp_path):
    awards = BY_BLOCK + "A 1 up 1 70; C 1 up 1 30"
    (tmp_path / "cases").mkdir()
    write(tmp_path / "cases/francs", reserve_files(100, COVER, AS_BID, awards=awards))
    write(tmp_path / "cases/euros", reserve_files(100, COVER, AS_BID.replace("CHF", "EUR"), awards=awards))
    ran = cli("batch", tmp_path / "cases", "--out", tmp_path / "out", "--workers", 1)
    assert (ran.code, "150.00 € in bid cost" in ran.out, "150.00 CHF in bid cost" in ran.out) == (1, True, True)
    rows = pd.read_csv(tmp_path / "out/summary.csv")
    assert dict(zip(rows["currency"], rows["bid_loss"], strict=True)) == {"EUR": Decimal(150), "CHF": Decimal(150)}
