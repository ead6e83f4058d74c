"""Slips in a made-up `reserve` case that must be named, and must not become a verdict."""

import json

import pytest

import escalera

BIDS = [("W", "Río Sur", 70, 4), ("C", "A+", 50, 9), ("E", "3", 30, 20)]
OFFERS = [
    {"unit": unit, "zone": zone, "block": 1, "mw": mw, "price": price, "type": "divisible"}
    for unit, zone, mw, price in BIDS
]
AWARDS = [{"unit": "W", "mw": 70}, {"unit": "C", "mw": 20}]


@pytest.fixture
def load(tmp_path):
    """Gives a function that loads the case with these changes. As it stands it conforms, at a price of 9."""

    def run(**changes):
        case = {"market": "reserve", "requirement_mw": 90, "offers": OFFERS, "awards": AWARDS} | changes
        (tmp_path / "case.json").write_text(json.dumps(case))
        return escalera.load_case(tmp_path / "case.json")

    return run


def warnings_of(case):
    return " ".join(escalera.validate(case).warnings["message"])


@pytest.mark.parametrize(("table", "column"), [("zones", "max_mw"), ("prices", "price")])
@pytest.mark.parametrize(("slip", "meant"), [("a+", "A\\+"), ("RioSur", "Río Sur"), (3.0, "3"), ("03", "3")])
def test_another_spelling_of_a_zone_is_refused(load, table, column, slip, meant):
    with pytest.raises(escalera.InputError, match=f'did you mean "{meant}"'):
        load(**{table: [{"zone": slip, column: 9}]})


@pytest.mark.parametrize("zone", ["A-", "30"])
def test_the_price_of_a_zone_that_nothing_else_names_rests_no_verdict(load, zone):
    prices = [{"price": 9}, {"zone": zone, "price": 20}]
    case = load(prices=prices)
    assert f'are not checked: "{zone}"' in warnings_of(case)
    assert escalera.audit(case).verdict == "conforms"
    assert escalera.audit(load(prices=prices, zones=[{"zone": zone, "max_mw": 5}])).verdict == "invalid"


def test_no_hours_are_refused_in_reserve_and_doubted_in_srad(load):
    with pytest.raises(escalera.InputError, match="hours: is 0"):
        load(hours=0)
    assert "hours: is 0" in warnings_of(load(market="srad", hours=0))


def test_listed_winners_that_won_nothing_are_counted(load):
    assert "1 bid was awarded nothing" in warnings_of(load(listed="winners"))
    by_block = [{"unit": "W", "block": 1, "mw": 70}, {"unit": "C", "block": 1, "mw": 0}]
    assert "2 bids were awarded nothing" in warnings_of(load(listed="winners", awards=by_block))
    assert "awarded nothing" not in warnings_of(load(listed="winners", offers=OFFERS[:2])) + warnings_of(load())
