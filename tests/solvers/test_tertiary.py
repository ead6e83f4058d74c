"""Tertiary regulation, on days whose figures can be worked on paper."""

import json
from decimal import Decimal
from fractions import Fraction

import openpyxl
import pytest
from cases import load, tertiary, tertiary_files, write

import escalera

LADDER = "A 1 up 1 50 40; B 1 up 1 50 60; C 1 down 1 40 30"
REVERSAL = "1 0 up 80; 1 30 down 40"
FULL = "period minute end_minute direction mw kind unit"


def replayed(case):
    """Return the result of the legal procedure, in its JSON form."""
    return escalera.clear(case, "procedure").to_dict()


def energy(case):
    """Return the MWh that the procedure assigns, by (unit, period, direction)."""
    return {(row["unit"], row["period"], row["direction"]): row["mwh"] for row in replayed(case)["energy"]}


def assignments(case):
    """Return the procedure's assignments, each as (unit, minute, end minute, MW)."""
    return [(row["unit"], row["minute"], row["end_minute"], row["mw"]) for row in replayed(case)["assignments"]]


def prices(case, period_index=0):
    """Return the upward and downward marginal prices of the period at this index, counted from 0."""
    return tuple(replayed(case)["periods"][period_index][f"marginal_price_{side}"] for side in ("up", "down"))


def rejected(case):
    """Return the (unit, rule) of each rejection."""
    return [(finding["unit"], finding["rule"]) for finding in escalera.validate(case).to_dict()["rejected_offers"]]


@pytest.mark.parametrize("method", ["procedure", "highs", "cpsat"])
def test_a_release_comes_before_the_opposite_direction_and_sets_no_price(method):
    result = escalera.clear(tertiary(LADDER, REVERSAL), method)
    # A holds 40 MW for 60 minutes and 10 MW for 30. B holds 30 MW for 30.
    assert result.energy.set_index("unit")["mwh"].to_dict() == {"A": 38.75, "B": 11.25}
    assert [result.to_dict()["periods"][0][f"marginal_price_{side}"] for side in ("up", "down")] == [60, None]
    assert (result.bid_cost, result.payment) == (Decimal("38.75") * 40 + Decimal("11.25") * 60, 50 * 60)


def test_the_other_ladder_is_used_only_beyond_what_is_released_and_may_be_negative():
    case = tertiary("A 1 up 1 50 40; C 1 down 1 10 30; D 1 down 1 40 -5", "1 0 up 20; 1 30 down 50")
    assert assignments(case) == [("A", 0, 30, 20), ("C", 30, 60, 10), ("D", 30, 60, 20)]
    assert prices(case) == (40, -5)
    assert [row["amount"] for row in replayed(case)["energy"]] == [7.5 * 40, 3.75 * 5, 7.5 * 5]


@pytest.mark.parametrize(("minutes", "mwh"), [(1, Fraction(1, 60)), (6, "0.6"), (15, "3.75"), (60, "26.25")])
def test_the_ramp(minutes, mwh):
    assert energy(tertiary(LADDER, f"1 0 {minutes} up 30 _ _", header=FULL)) == {("A", 1, "up"): float(Fraction(mwh))}


def test_renewables_go_up_first_and_down_last():
    offers = ";".join(f"{unit} 1 {side} 1 10 5" for unit in "TCWU" for side in ("up", "down"))
    units = "unit technology; T coal; C chp; W wind; U _"
    for side, order in (("up", "WCTU"), ("down", "TUCW")):
        case = tertiary(offers, ";".join(f"1 {minute} {side} 10" for minute in range(4)), units=units)
        assert "".join(unit for unit, *_ in assignments(case)) == order


def test_what_the_ladder_cannot_cover_is_reported_and_is_released_first():
    case = tertiary(LADDER, "1 0 up 120; 1 30 down 30")
    assert [(row["minute"], row["end_minute"], row["mw"]) for row in replayed(case)["uncovered"]] == [(0, 30, 20)]
    assert assignments(case) == [("B", 0, 30, 10), ("A", 0, 60, 50), ("B", 0, 60, 40)]
    assert replayed(case)["shortfall_mw"] == 20


def test_the_two_readings_of_an_end_minute():
    activations = "1 0 30 up 50 _ _; 1 10 _ up 50 _ _"
    assert assignments(tertiary(LADDER, activations, header=FULL)) == [("A", 0, 60, 50), ("B", 10, 30, 50)]
    own_blocks_released = tertiary(LADDER, activations, '[rules]\nat_end = "own"', FULL)
    assert assignments(own_blocks_released) == [("A", 0, 30, 50), ("B", 10, 60, 50)]
    case = tertiary(LADDER, activations, header=FULL, awards="unit period direction mwh; A 1 up 18.75; B 1 up 35.42")
    assert escalera.audit(case).findings["code"].tolist() == ["deviates", "other_reading"]


@pytest.mark.parametrize(
    ("technology", "limits", "up", "down"),
    [
        ("coal", "100 70 _ _ _ _", 30, 70),
        ("coal", "100 70 90 _ 40 _", 20, 30),
        ("coal", "100 70 90 75 40 55", 5, 15),
        ("coal", "100 70 60 _ 80 _", 0, 0),
        ("pumping", "100 70 _ _ _ _", 70, 30),
        ("pumping", "100 70 _ 80 _ 50", 20, 10),
    ],
)
def test_blocks_are_truncated_to_the_units_limits(technology, limits, up, down):
    header = "unit period max_mw programme_mw security_max_mw available_mw min_mw security_min_mw"
    tables = {"limits": f"{header}; A 1 {limits}", "units": f"unit technology; A {technology}"}
    for side, expected in (("up", up), ("down", down)):
        case = tertiary(f"A 1 {side} 1 45 10; A 1 {side} 2 45 10", f"1 0 {side} 90", **tables)
        assert sum(mw for *_, mw in assignments(case)) == expected


def test_an_assignment_must_fit_the_power_profile_for_as_long_as_it_lasts():
    limits = "unit period minute max_mw programme_mw; A 1 0 100 50; A 1 40 100 90"
    assert assignments(tertiary(LADDER, "1 0 30 up 50 _ _", header=FULL, limits=limits)) == [("A", 0, 30, 50)]
    assert assignments(tertiary(LADDER, "1 0 up 50", limits=limits)) == [("A", 0, 60, 10), ("B", 0, 60, 40)]
    prolonged = tertiary(LADDER, "1 0 30 up 50 _ _; 1 30 _ up 50 _ _", header=FULL, limits=limits)
    assert assignments(prolonged) == [("A", 0, 40, 40), ("A", 0, 60, 10), ("B", 40, 60, 40)]


def test_a_barred_offer_is_passed_over():
    case = tertiary(LADDER, "1 0 up 30", barred="unit period; A 1")
    assert (assignments(case), prices(case)) == ([("B", 0, 60, 30)], (60, None))
    assert escalera.audit(case).blocks[["reason", "under_marginal"]].values.tolist()[0] == ["barred", True]


def test_constraints_and_exceptional_assignments_set_no_price():
    activations = "1 0 _ up 20 _ _; 1 0 _ up 40 constraint B; 1 0 _ up 8 exceptional X; 1 0 _ down 8 exceptional Y"
    case = tertiary(LADDER, f"{activations}; 1 0 _ up 8 unoffered Z", header=FULL, day_ahead="period price; 1 50")
    assert prices(case) == (40, None)
    valued = [(row["unit"], row["mwh"], row["price"], row["amount"]) for row in replayed(case)["energy"]]
    assert valued == [
        ("A", 17.5, 40, 700),
        ("B", 35, None, None),
        ("X", 7, 46, 322),
        ("Y", 7, 42.5, -297.5),
        ("Z", 7, 40, 280),
    ]
    with pytest.raises(escalera.InputError, match="day_ahead: period 1 has no price"):
        replayed(tertiary(LADDER, activations, header=FULL))


TWO_HOURS = "H 1 up 1 40 10; G 1 up 1 40 20; H 2 up 1 40 10; G 2 up 1 40 100"


@pytest.mark.parametrize(("limit", "second"), [("52.5", 20), ("35", 0), ("_", 0), ("70", 40)])
def test_using_an_energy_limited_offer_cuts_or_cancels_it_later(limit, second):
    case = tertiary(TWO_HOURS, "1 0 up 40; 2 0 up 40", energy_limits=f"unit direction mwh; H up {limit}")
    assert (energy(case)["H", 1, "up"], energy(case).get(("H", 2, "up"), 0)) == (35, second * 0.875)


@pytest.mark.parametrize("limit", ["35", "_"])
def test_hindsight_keeps_the_water_for_the_dear_hour_and_is_no_fault(limit, cli, tmp_path):
    files = tertiary_files(TWO_HOURS, "1 0 up 40; 2 0 up 40", energy_limits=f"unit direction mwh; H up {limit}")
    for method in ("highs", "cpsat"):
        result = escalera.clear(load(files), method)
        assert (result.status, result.bid_cost) == ("optimal", 35 * 20 + 35 * 10)
    ran = cli("audit", write(tmp_path, files), "--json", "--require-optimal")
    audit = json.loads(ran.out)
    assert (ran.code, audit["verdict"], audit["least_cost"]) == (0, "conforms", True)
    assert [finding["code"] for finding in audit["findings"]] == ["hindsight"]
    assert (audit["costs"]["bid"]["audited"], audit["costs"]["bid"]["hindsight"]) == (35 * 110, 35 * 30)


def test_a_procedure_that_is_not_least_cost_is_exposed(monkeypatch):
    monkeypatch.setattr("escalera.solvers.tertiary.procedure.merit_order", lambda day, side: day.sides[side][::-1])
    report = escalera.audit(tertiary(LADDER, "1 0 up 60"))
    assert (report.proved, report.findings["code"][0]) == (False, "solvers_disagree")


def test_annex_i_rejections():
    header = "unit participant period direction block mw price type"
    offers = "A P 1 up 1 9 51 d; B P 1 down 1 9 51 d; C P 1 up 1 9 5 i; D Q 1 up 1 9 5 d; E P 25 up 1 9 5 d"
    case = tertiary(offers, "", "max_price = 50\ndate = 2020-05-05", offer_header=header, units="unit participant; D P")
    assert rejected(case) == [("A", "price_cap"), ("C", "divisible_only"), ("D", "sender"), ("E", "horizon")]


def day_with_update(update, activations="12 0 _ up 10 _ _ _", settings=""):
    """Return a day on which A offers for periods 12 and 14, and then sends `update`. Period 12 starts at 11:00."""
    offers = f"A 1 2020-05-04T20:00 12 up 1 50 40; A 1 2020-05-04T20:00 14 up 1 50 40; {update}"
    header = "unit offer received period direction block mw price"
    return tertiary(offers, activations, f"date = 2020-05-05\n{settings}", f"{FULL} ordered", header)


def test_updates_close_an_hour_before_the_period_unless_extended():
    assert prices(day_with_update("A 2 2020-05-05T10:00 12 up 1 50 70"))[0] == 70
    late = day_with_update("A 2 2020-05-05T10:01 12 up 1 50 70; A 2 2020-05-05T10:01 14 up 1 50 70")
    assert (rejected(late), prices(late)[0]) == ([("A", "update_deadline")], 40)
    assert [block.price for block in late.day.blocks] == [4000, 7000]
    assert (
        prices(day_with_update("A 2 2020-05-05T10:35 12 up 1 50 70", settings="[rules]\nupdate_minutes = 25"))[0] == 70
    )


def test_an_offer_sent_before_the_day_replaces_the_whole_earlier_one():
    assert [block.period for block in day_with_update("A 2 2020-05-04T21:00 12 up 1 50 70").day.blocks] == [12]


def test_assigned_blocks_may_be_added_to_but_not_changed():
    assigned = "12 0 _ up 10 constraint A 2020-05-05T06:00"
    changed = day_with_update("A 2 2020-05-05T07:00 12 up 1 50 70", assigned)
    assert (rejected(changed), changed.day.blocks[0].price) == ([("A", "assigned_blocks")], 4000)
    added = day_with_update("A 2 2020-05-05T07:00 12 up 1 50 40; A 2 2020-05-05T07:00 12 up 2 5 70", assigned)
    assert (rejected(added), [block[1:] for block in added.day.blocks][:2]) == (
        [],
        [(12, "up", 1, 500, 4000, 1), (12, "up", 2, 50, 7000, 2)],
    )


def test_reserve_is_held_against_the_minimum_and_against_what_each_unit_has():
    limits = "unit period max_mw programme_mw; A 1 30 0; B 1 80 0"
    findings = escalera.audit(
        tertiary(LADDER, "", limits=limits, requirement="period direction mw; 1 up 81; 1 down 40")
    ).findings
    assert findings["code"].tolist() == ["reserve_short", "offer_in_full"]
    assert "80 MW of usable reserve up" in findings["message"][0]
    assert (findings["unit"][1], "up to 30 MW" in findings["message"][1]) == ("B", True)


@pytest.mark.parametrize(
    ("awards", "price", "verdict", "codes"),
    [
        ("A 1 up 38.8; B 1 up 11.3", 60, "conforms", []),
        ("A 1 up 38.75; B 1 up 11.26", 60, "deviates", ["deviates"]),
        ("A 1 up 30; B 1 up 20", 60, "deviates", ["deviates"]),
        ("A 1 up 43.9; B 1 up 6", 60, "invalid", ["over_offered"]),
        ("A 1 up 38.75; Z 1 up 11.25", 60, "invalid", ["unknown_offer"]),
        ("A 1 up 38.75; B 1 up 11.25", 40, "invalid", ["wrong_price"]),
        ("A 1 up 38.75; B 1 up 11.25", 61, "invalid", ["wrong_price"]),
    ],
)
def test_the_verdict_on_published_energy(awards, price, verdict, codes):
    tables = {"awards": f"unit period direction mwh; {awards}", "prices": f"period direction price; 1 up {price}"}
    report = escalera.audit(tertiary(LADDER, REVERSAL, **tables))
    assert (report.verdict, report.findings["code"].tolist()) == (verdict, codes)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1 60 _ up 5 _ _", "row 2, minute"),
        ("1 20 20 up 5 _ _", "row 2, end_minute: is 20, which is not after"),
        ("1 0 _ sideways 5 _ _", "row 2, direction"),
        ("1 0 _ up 5 exceptional _", "row 2, unit: has no value"),
        ("1 0 _ up 5 _ A", "row 2, unit: is chosen by the ladder"),
    ],
)
def test_bad_activations(row, message):
    with pytest.raises(escalera.InputError, match=f"activations.csv, {message}"):
        tertiary(LADDER, row, header=FULL)


def test_the_example_goes_through_every_command(cli, tmp_path):
    case, html, xlsx = tmp_path / "day", tmp_path / "r.html", tmp_path / "r.xlsx"
    assert [cli("example", "tertiary", case).code, cli("validate", case).code] == [0, 0]
    assert cli("clear", case, "--method", "procedure", "--out", case / "awards.csv").code == 0
    assert "Dictamen: conforme." in cli("audit", case, "--html", html, "--xlsx", xlsx, "--lang", "es").out
    assert "Las dos escaleras" in html.read_text()
    assert "Asignaciones" in openpyxl.load_workbook(xlsx).sheetnames
    assert "its energy limit left the unit" in cli("explain", case, "HYDR12").out
    assert cli("audit", case, "--dossier", tmp_path / "d.zip").code == 0
    assert "HiGHS has now proved the rest" in cli("verify", tmp_path / "d.zip", "--solve").out
