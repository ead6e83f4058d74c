"""Periods of a `reserve` auction that are neither hours nor quarters, and the hours that they are paid for."""

from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
from cases import files, load, reserve_files, rpas_files, srad_files, tertiary_files, write

import escalera

BERLIN = ZoneInfo("Europe/Berlin")
SHORT, ORDINARY, LONG = date(2024, 3, 31), date(2024, 6, 5), date(2024, 10, 27)


def auction(requirement, minutes, day=ORDINARY, settings=""):
    """Return a case with one bid, of 100 MW at 10 in periods 1 and 2. `requirement` is the lines of that table."""
    dated = f"date = {day}" if day else ""
    case_files = files(
        f'market = "reserve"\ntimezone = "Europe/Berlin"\nperiod_minutes = {minutes}\n{dated}\n{settings}',
        offers="unit period direction block mw price type; A 1 up 1 100 10 d; A 2 up 1 100 10 d",
    )
    return load(case_files | {"requirement.csv": "\n".join(requirement).encode()})


def mw_by_period(case):
    """Return the requirement of each period."""
    return {product.period: mw for product, mw in case.call.requirement_mw.items()}


def boundaries(day, minutes):
    """Return the moments at which the day's periods start or end, found by watching a clock in Berlin."""
    moment = datetime.combine(day, time(), BERLIN).astimezone(UTC)
    moments, last_slot = [], None
    while (clock := moment.astimezone(BERLIN)).date() == day:
        slot = (clock.hour * 60 + clock.minute) // minutes, clock.utcoffset() if minutes <= 60 else None
        if slot != last_slot:
            moments.append(clock)
        moment, last_slot = moment + timedelta(minutes=5), slot
    return [*moments, clock]


def on_the_clock(moment, minutes):
    """Write a time of day, with a or b if it is in the repeated hour and periods are short enough to need it."""
    is_repeated = minutes <= 60 and moment.date() == LONG and moment.hour == 2
    return f"{moment:%H:%M}" + ("ab"[moment.fold] if is_repeated else "")


FORMS = {
    "start,end": lambda start, end, _: f"{start.isoformat()},{end.isoformat()}",
    "timestamp": lambda start, _, __: start.isoformat(),
    "time (UTC)": lambda start, _, __: f"{start.astimezone(UTC):%Y-%m-%d %H:%M}",
    "end": lambda _, end, __: end.astimezone(UTC).isoformat(),
    "start": lambda start, _, minutes: on_the_clock(start, minutes),
    "start (CET)": lambda start, _, minutes: on_the_clock(start, minutes),
    "interval": lambda start, end, minutes: (
        f"{on_the_clock(start, minutes)}-{start + timedelta(minutes=minutes) if minutes <= 60 else end:%H:%M}"
    ),
}


@pytest.mark.parametrize("header", FORMS)
@pytest.mark.parametrize("day", [SHORT, ORDINARY, LONG])
@pytest.mark.parametrize("minutes", [20, 30, 120, 180, 240, 720])
def test_every_period_of_the_day_is_found_by_its_times(minutes, day, header):
    spans = list(enumerate(pairwise(boundaries(day, minutes)), 1))
    rows = [f"{FORMS[header](start, end, minutes)},{number}" for number, (start, end) in spans]
    case = auction([f"{header},mw", *rows], minutes, day)
    assert mw_by_period(case) == {number: number for number, _ in spans}
    numbered = auction([f"{header},mw,period", *(f"{row},{n}" for n, row in enumerate(rows, 1))], minutes, day)
    assert mw_by_period(numbered) == mw_by_period(case)


@pytest.mark.parametrize(("minutes", "day", "last"), [(30, SHORT, 46), (30, LONG, 50), (240, SHORT, 6), (240, LONG, 6)])
def test_a_day_has_more_or_fewer_half_hours_but_always_six_products(minutes, day, last):
    assert mw_by_period(auction(["period,mw", f"{last},5"], minutes, day)) == {last: 5}
    with pytest.raises(escalera.InputError, match=f"has {last} periods of {minutes} minutes"):
        auction(["period,mw", f"{last + 1},5"], minutes, day)


@pytest.mark.parametrize("day", [SHORT, LONG, None])
@pytest.mark.parametrize(
    "rows",
    [
        ["period,mw", "00-04,1", "04-08,2", "20-24,6"],
        ["00-04,04-08,20-00", "1,2,6"],
        ["end,mw", "04:00,1", "08:00,2", "00:00,6"],
        ["time,mw", "04:00,1", "08:00,2", "24:00,6"],
    ],
)
def test_four_hour_products_go_by_the_clock(rows, day):
    assert mw_by_period(auction(rows, 240, day)) == {1: 1, 2: 2, 6: 6}


def test_six_times_that_run_up_to_midnight_are_ends():
    rows = [f"{datetime(2024, 6, 5) + timedelta(hours=4 * number)},{number}" for number in range(1, 7)]
    assert mw_by_period(auction(["time,mw", *rows], 240)) == {number: number for number in range(1, 7)}


@pytest.mark.parametrize(
    ("minutes", "rows", "message"),
    [
        (60, "period,mw 00-04,5", "row 2, period: lasts 240 minutes, .* set period_minutes = 240"),
        (60, "time,mw 00:00,5 00:30,5", "row 2, time: lasts 30 minutes, .* set period_minutes = 30"),
        (240, "period,mw 01-05,5", '"01-05" is not a period of 2024-03-31'),
        (240, "period,mw 00-03,5", '"00-03" does not last 240 minutes'),
        (240, "end,mw 05:00,5", '"05:00" is not a period of 2024-03-31'),
        (240, "hour,mw 2,5", "row 2, hour: lasts 60 minutes"),
        (240, "period,start,mw 1,12:00,5", "is not in the row's period"),
        (240, "start,end,mw 2024-03-30T23:00Z,2024-03-31T03:00Z,5", "does not last 180 minutes"),
        (30, "period,mw 02:00-02:30,5", "is not a period of 2024-03-31"),
        (30, "time,mw 00:15,5", '"00:15" is not a period'),
        (45, "period,mw 1,5", '"45" is not a length of period'),
        (60, "start,end,mw 2,3,40", 'row 2, start: "2" to "3" is not from one time of day'),
        (60, "start,end,mw 05:00,3,40", "row 2, end: "),
    ],
)
def test_a_period_that_does_not_fit_is_refused_in_its_own_column(minutes, rows, message):
    with pytest.raises(escalera.InputError, match=message):
        auction(rows.split(), minutes, SHORT)


@pytest.mark.parametrize("column", ["time", "start"])
def test_a_time_in_the_date_must_agree_with_the_time_beside_it(column):
    assert mw_by_period(auction([f"Fecha,{column},mw", "2024-06-05 02:00,02:00,40"], 60)) == {3: 40}
    with pytest.raises(escalera.InputError, match=r"row 2, date: .* is not in the row's period"):
        auction([f"Fecha,{column},mw", "2024-06-05 09:00,02:00,40"], 60)


@pytest.mark.parametrize("setting", ["period_minutes = 30", 'listed = "winners"', "anonymous = true"])
def test_spains_markets_take_none_of_these_settings(setting):
    for case_files in (
        srad_files(5, "A 1 5 1 d", setting),
        rpas_files([10], "A 1 1 10 1 d", setting),
        tertiary_files("A 1 up 1 5 1", "1 0 up 5", setting),
    ):
        with pytest.raises(escalera.InputError, match=r"takes only 60 or 15|is not for"):
            load(case_files)


def test_frames_take_the_same_settings():
    offers = pd.DataFrame([{"unit": "A", "block": 1, "mw": 9, "price": 2, "direction": "up", "type": "divisible"}])
    settings = {"requirement_mw": 5, "period_minutes": 240, "hours": 4, "listed": "winners", "anonymous": True}
    call = escalera.case_from_frames("reserve", offers, **settings).call
    assert (call.period_minutes, call.hours, call.listed, call.anonymous) == (240, 4, "winners", True)


@pytest.mark.parametrize(
    ("minutes", "day", "settings", "doubt"),
    [
        (240, ORDINARY, "hours = 4", None),
        (30, LONG, "hours = 0.5", None),
        (240, SHORT, "hours = 1", None),
        (15, ORDINARY, "", None),
        (240, SHORT, "hours = 4", "period 1 lasts 3 hours, but the totals pay it for 4"),
        (240, LONG, "hours = 4", "period 1 lasts 5 hours, but the totals pay it for 4"),
        (240, ORDINARY, "", "or hours = 4 if the prices are per MW and hour"),
        (240, ORDINARY, "hours = 24", "pay each of the 2 periods for 24 hours"),
        (60, ORDINARY, "hours = 2", "pay each of the 2 periods for 2 hours"),
    ],
)
def test_hours_that_may_give_the_wrong_money_are_named(minutes, day, settings, doubt):
    warnings = auction(["period,mw", "1,5", "2,5"], minutes, day, settings).warnings
    assert [doubt in warning.message for warning in warnings] == ([True] if doubt else [])


def test_totals_are_the_hourly_costs_times_the_hours():
    audit = escalera.audit(auction(["period,mw", "1,5", "2,7"], 30, settings="hours = 0.5")).to_dict()
    assert (audit["costs"]["payment"]["audited"], audit["total_costs"]["payment"]["audited"]) == (120, 60)


def test_clear_gives_what_is_paid_over_the_hours(cli, tmp_path):
    case_files = reserve_files(5, "A 1 up 1 9 10 d", "period_minutes = 240\nhours = 4")
    assert "payment 200.00 €, with each price paid for 4 h." in cli("clear", write(tmp_path, case_files)).out
