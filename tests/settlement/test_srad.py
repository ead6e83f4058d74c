"""SRAD after its auction (P.O. 7.5; P.O. 14.4 §9 and §18), with figures worked on paper."""

from datetime import date, timedelta

import pytest
from ledgers import DAY, amounts, notes, refused, rows, settled

PRICE = {"srad.price": "40.82"}
TEN_MW = {"srad_awards": "unit,mw|A,10", "units": "unit,loss_coefficient|A,0"}
UP_AT_100 = rows("quarter,direction,activation,price", "{},up,scheduled,100", range(1, 97))


def hours(start, end, first=DAY, last=DAY):
    """Return a table `srad_hours` with service from `start` to `end` o'clock on each of these days."""
    return f"first_date,last_date,start,end|{first},{last},{start},{end}"


def telemetry(*readings, day=DAY):
    """Return a table `telemetry` with unit A's readings, each a time and its MW."""
    return "unit,time,mw|" + "|".join(f"A,{day} {time},{mw}" for time, mw in readings)


def activations(ledger):
    """Return each activation's unit, and the times of day at which it starts and ends."""
    return [(row.unit, row.start[11:], row.end[11:]) for row in ledger._settled.tables.srad_activations]


def ordered(orders, settings=None, **tables):
    """Settle these orders for unit A's award of 10 MW, with upward tertiary energy at 100 €/MWh."""
    return settled(PRICE | (settings or {}), **TEN_MW | {"tertiary_prices": UP_AT_100, "srad_orders": orders} | tables)


def test_ten_megawatts_at_40_82_earn_408_20_in_each_hour_of_service():
    ledger = settled(PRICE, **TEN_MW, srad_hours=hours(8, 10))
    assert amounts(ledger, "srad") == {9: "408.20", 10: "408.20"}
    assert ledger.explain(1) == "DCBANRAD = BANRAD × PMBANRAD = 10 × 40.82 = 408.20"
    assert "srad_unavailability" in notes(ledger, "left_out")


@pytest.mark.parametrize(("day", "count"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_a_day_of_clock_change_pays_each_of_its_hours(day, count):
    assert amounts(settled(PRICE | {"date": day}, **TEN_MW), "srad") == dict.fromkeys(range(1, count + 1), "408.20")


def test_service_hours_go_by_weekday():
    calendar = (
        "first_date,last_date,days,start,end|2024-01-01,2024-12-31,lun-vie,8,9|2024-01-01,2024-12-31,sat sun,22,24"
    )
    ledger = settled(PRICE | {"date": "2024-03-08", "last_date": "2024-03-09"}, **TEN_MW, srad_hours=calendar)
    assert list(amounts(ledger, "srad", "date period")) == [("2024-03-08", 9), ("2024-03-09", 23), ("2024-03-09", 24)]


@pytest.mark.parametrize(("before", "owed"), [(0, "-163.28"), (6, "-163.28"), (6.5, "-244.92")])
def test_k_is_one_and_a_half_once_past_a_tenth_of_the_commitment(before, owed):
    # Ten hours of 10 MW put the mark at 10 MW. The hour lacks 4 MW: 4 × 40.82 = 163.28.
    ledger = settled(
        PRICE,
        **TEN_MW,
        srad_hours=hours(8, 9, first="2024-02-25"),
        srad_units=f"unit,unavailable_mw|A,{before}",
        telemetry=telemetry(("08:00:00", 6), ("08:30:00", -6)),
    )
    assert amounts(ledger, "srad_unavailability") == {9: owed}
    assert ledger.to_dict()["srad_units"] == [{"unit": "A", "mw": 10, "unavailable_mw": before + 4, "allowance_mw": 10}]


def test_k_changes_in_the_hour_that_passes_the_mark():
    # The mark is 10 MW, and the running sum is 4, 8, 12 and 16.
    readings = [(f"{hour:02}:00", 6 if hour < 4 else 10) for hour in range(10)]
    ledger = settled(PRICE, **TEN_MW, srad_hours=hours(0, 10), telemetry=telemetry(*readings))
    assert amounts(ledger, "srad_unavailability") == {1: "-163.28", 2: "-163.28", 3: "-244.92", 4: "-244.92"}


def test_cycles_are_raised_to_busbars_and_a_surplus_makes_up_for_no_shortfall():
    # With 25 % of losses the cycles are 5, 10, 25 and 7.5 MW: (5 + 0 + 0 + 2.5) / 4 = 1.875 MW, at 40.
    ledger = settled(
        {"srad.price": 40},
        srad_awards="unit,mw|A,10",
        units="unit,tariff|A,6.1TD",
        losses="tariff,coefficient|6.1TD,0.25",
        srad_hours=hours(8, 9, last="2024-03-31"),
        telemetry=telemetry(("08:00", 4), ("08:15", 8), ("08:30", 20), ("08:45", 6)),
    )
    assert amounts(ledger, "srad_unavailability") == {9: "-75.00"}


def test_an_hour_with_no_valid_reading_is_an_error_unless_it_is_declared_unavailable():
    tables = TEN_MW | {"srad_hours": hours(8, 10, last="2024-03-31")}
    tables["telemetry"] = f"unit,time,mw,valid|A,{DAY} 08:00,10,yes|A,{DAY} 09:00,10,no"
    assert "a valid reading of A is missing for hour 10 of 2024-03-05" in refused(PRICE, **tables)
    ledger = settled(PRICE | {"srad.missing_telemetry": "unavailable"}, **tables)
    assert amounts(ledger, "srad_unavailability") == {10: "-408.20"}


def test_what_k_and_the_price_need_is_named():
    tables = TEN_MW | {"srad_hours": hours(8, 9, first="2024-01-01"), "telemetry": telemetry(("08:00", 6))}
    assert "unavailable_mw: has no value for A" in refused(PRICE, **tables)
    assert "srad.price: the auction's marginal price is missing" in refused(**TEN_MW)
    assert "is given as both 40 and 40.82" in refused(PRICE, srad_awards="unit,mw,price|A,10,40")
    assert "loss_coefficient or tariff of A" in refused(PRICE, **tables | {"units": "unit,kind|A,demand"})


@pytest.mark.parametrize(
    ("order", "start", "end"),
    [("10:07:20", "10:23", "13:00"), ("10:07:00", "10:22", "13:00"), ("10:44:01", "11:00", "14:00")],
)
def test_an_activation_starts_fifteen_minutes_on_and_lasts_that_hour_and_two_more(order, start, end):
    assert activations(ordered(f"time,unit|{DAY} {order},A")) == [("A", f"{start}:00+01:00", f"{end}:00+01:00")]


def test_energy_goes_by_the_quarter_at_the_highest_upward_price():
    # 10:23 to 10:30 is 10 × 7 / 60 = 1.167 MWh, and each of the ten full quarters is 2.5 MWh.
    prices = f"{UP_AT_100}|43,up,direct_q0,120|46,up,direct_q1,120|45,down,scheduled,500"
    ledger = ordered(f"time,unit|{DAY} 10:07:20,A", tertiary_prices=prices)
    direct = dict.fromkeys((43, 44, 46), "300.00")  # A direct activation lasts into the next quarter.
    assert amounts(ledger, "srad_energy") == dict.fromkeys(range(43, 53), "250.00") | {42: "116.70"} | direct


def test_with_no_tertiary_price_it_is_1_15_times_the_mean_of_the_month_before():
    order = f"time,unit,released|{DAY} 09:45,A,{DAY} 10:15"
    history = "date,quarter,direction,activation,price|2024-02-01,41,up,scheduled,60|2024-02-29,41,up,direct_q0,100"
    ledger = ordered(order, tertiary_prices=f"{history}|2024-03-01,41,up,scheduled,999|2024-02-01,42,up,scheduled,999")
    assert amounts(ledger, "srad_energy") == {41: "230.00"}  # 2.5 × 1.15 × 80
    assert "a tertiary up price is missing for quarter 41" in refused(PRICE, **TEN_MW, srad_orders=order)


def test_an_activation_that_crosses_midnight_is_settled_on_both_days():
    prices = "date,quarter,direction,activation,price|" + "|".join(
        f"2024-03-0{day},{quarter},up,scheduled,100" for day in (5, 6) for quarter in range(1, 97)
    )
    order = f"time,unit|{DAY} 22:45,A"
    both = ordered(order, {"last_date": "2024-03-06"}, tertiary_prices=prices)
    assert amounts(both, "srad_energy", "date") == {DAY: "1000.00", "2024-03-06": "2000.00"}
    assert "activation_continues" in notes(ordered(order, tertiary_prices=prices), "warnings")
    second = ordered(order, {"date": "2024-03-06"}, tertiary_prices=prices)
    assert amounts(second, "srad_energy") == dict.fromkeys(range(1, 9), "250.00")


@pytest.mark.parametrize(("day", "end"), [("2024-03-31", "05:00:00+02:00"), ("2024-10-27", "03:00:00+01:00")])
def test_an_activation_over_a_clock_change_lasts_three_true_hours(day, end):
    prices = rows("quarter,direction,activation,price", "{},up,scheduled,100", range(1, 93))
    ledger = ordered(f"time,unit|{day} 00:45,A", {"date": day}, tertiary_prices=prices)
    assert activations(ledger)[0][2] == end
    assert amounts(ledger, "srad_energy") == dict.fromkeys(range(5, 17), "250.00")


def test_units_are_activated_in_rotating_turns_and_once_a_day():
    ledger = ordered(
        f"time,mw|2024-03-04 10:00,12|{DAY} 08:00,5|{DAY} 12:00,10|{DAY} 18:00,50",
        srad_awards="unit,mw|A,10|B,5|C,20",
        srad_units="unit,turn|C,3|B,2|A,1",
    )
    assert [(unit, start[:5]) for unit, start, _ in activations(ledger)] == [
        ("C", "08:15"),
        ("A", "12:15"),
        ("B", "18:15"),
    ]
    assert "asks for 50 MW, and the units that may be activated have 5" in notes(ledger, "findings")["order_short"]


@pytest.mark.parametrize(
    ("second", "reason"), [("15:00", "already activated that day"), ("19:50", "outside the hours of service")]
)
def test_an_order_against_the_rules_is_a_finding_and_is_not_paid(second, reason):
    ledger = ordered(f"time,unit|{DAY} 08:45,A|{DAY} {second},A", srad_hours=hours(8, 20))
    assert reason in notes(ledger, "findings")["order_refused"]
    assert amounts(ledger, "srad_energy", "party") == {"A": "3000.00"}


@pytest.mark.parametrize(("order", "exempt"), [("09:45", range(10, 16)), ("10:07:20", range(11, 16))])
def test_the_hours_of_an_activation_and_around_it_are_exempt(order, exempt):
    ledger = ordered(
        f"time,unit|{DAY} {order},A",
        {"srad.first_date": DAY},
        telemetry=telemetry(*((f"{hour:02}:00", 0) for hour in range(24))),
    )
    assert set(range(1, 25)) - set(amounts(ledger, "srad_unavailability")) == set(exempt)


def test_energy_not_delivered_costs_twice_its_price_and_no_more_than_was_assigned():
    # The programme is 3 MWh a quarter and 2.5 are to be shed, so the measure should be −0.5 or more.
    ledger = ordered(
        f"time,unit,released|{DAY} 09:45,A,{DAY} 11:00",
        programmes="hour,unit,mwh|11,A,-12",
        measures="quarter,unit,mwh|41,A,-0.5|42,A,-1.5|43,A,-9|44,A,0",
    )
    assert amounts(ledger, "srad_non_delivery") == {42: "-200.00", 43: "-500.00"}


def test_a_programme_under_the_award_caps_the_energy_and_forfeits_that_capacity():
    ledger = ordered(f"time,unit,released|{DAY} 09:45,A,{DAY} 11:00", programmes="hour,unit,mwh|11,A,-6")
    assert amounts(ledger, "srad_energy") == dict.fromkeys(range(41, 45), "150.00")
    assert amounts(ledger, "srad_insufficient") == {11: "-163.28"}


def test_a_unit_that_was_never_registered_is_unavailable_and_delivers_nothing():
    order, service = f"time,unit,released|{DAY} 09:45,A,{DAY} 10:15", hours(10, 11, last="2024-03-31")
    ledger = ordered(order, srad_units="unit,registered|A,no", srad_hours=service)
    assert amounts(ledger, "srad", "symbol") == {
        "DCBANRAD": "408.20",
        "OPBANRAD": "-408.20",
        "DCRAD": "250.00",
        "OPENERAD": "-500.00",
    }


TWO_UNITS = {"srad_awards": "unit,mw|A,10|B,5", "srad_hours": hours(8, 9, last="2024-03-14")}


def test_a_transfer_moves_power_from_its_day_on():
    ledger = settled(
        {"srad.price": 10, "last_date": "2024-03-06"},
        **TWO_UNITS,
        srad_transfers="first_date,unit,to_unit,mw|2024-03-06,A,B,4",
    )
    assert list(amounts(ledger, "srad", "date party").values()) == ["100.00", "50.00", "60.00", "90.00"]
    # 10 % of 10 × 10 − 4 × 9, and of 5 × 10 + 4 × 9.
    assert [str(row.allowance_mw) for row in ledger._settled.tables.srad_units] == ["6.400", "8.600"]


def test_the_allowance_that_the_giver_used_counts_against_the_taker():
    # A used 8 of its 10. It keeps 6.4, so 1.6 pass to B.
    ledger = settled(
        {"srad.price": 10, "date": "2024-03-06"},
        **TWO_UNITS,
        units="unit,loss_coefficient|A,0|B,0",
        srad_units="unit,unavailable_mw|A,8|B,1",
        srad_transfers="first_date,unit,to_unit,mw|2024-03-06,A,B,4",
        telemetry="unit,time,mw|A,2024-03-06 08:00,20|B,2024-03-06 08:00,20",
    )
    assert ledger.table("srad_units").unavailable_mw[1] == 2.6


@pytest.mark.parametrize(
    ("transfer", "cause"),
    [
        ("A,B,11,,", "mw: is more than the 10.000 MW that A has"),
        ("A,C,1,,", "to_unit: C has no SRAD award"),
        ("A,A,1,,", "to_unit: is the unit that gives the power"),
        ("A,B,4,2024-02-15,", "requested: must be before the 15th"),
        ("A,B,4,,3", "mw: is more than the site's least consumption"),
    ],
)
def test_a_transfer_against_the_rules_is_refused(transfer, cause):
    table = f"first_date,unit,to_unit,mw,requested,minimum_mw|{DAY},{transfer}"
    assert f"srad_transfers.csv, row 2, {cause}" in refused(PRICE, **TWO_UNITS, srad_transfers=table)


def test_a_unit_that_has_left_is_not_paid():
    assert amounts(settled(PRICE, **TWO_UNITS, srad_units="unit,last_date|A,2024-03-04"), "srad", "party") == {
        "B": "204.10"
    }


def over_days(first, readings, failed=()):
    """Return the rules of the findings on unit A, which has one hour of service and one reading on each day.

    A reading of None is not sent. `failed` has the days, counted from 0, with an activation that delivers nothing.
    """
    days = [date.fromisoformat(first) + timedelta(offset) for offset in range(len(readings))]
    failed_days = [days[offset] for offset in failed]
    tables = {
        "telemetry": "unit,time,mw|"
        + "|".join(f"A,{day} 10:00,{mw}" for day, mw in zip(days, readings, strict=True) if mw),
        "srad_orders": rows("time,unit,released", "{0} 09:45,A,{0} 10:15", failed_days),
        "tertiary_prices": rows("date,quarter,direction,activation,price", "{},41,up,scheduled,1", days),
        "programmes": rows("date,hour,unit,mwh", "{},11,A,-12", days),
    }
    settings = PRICE | {"date": first, "last_date": days[-1], "srad.missing_telemetry": "unavailable"}
    return set(notes(settled(settings, **TEN_MW, srad_hours=hours(10, 11, first, days[-1]), **tables), "findings"))


def test_the_measurable_grounds_for_disqualification_are_findings():
    assert over_days("2024-01-01", [12, *[None] * 4, 12]) == set()
    assert over_days("2024-01-01", [12, *[None] * 5, 12]) == {"link_down"}
    assert over_days("2024-01-01", [6] * 16 + [12] * 15 + [6] * 15 + [12] * 14) == {"unavailable"}
    assert over_days("2024-01-01", [6] * 31 + [6] * 14 + [12] * 15) == set()
    assert over_days("2024-01-01", [12] * 12, range(10)) == set()
    assert over_days("2024-01-01", [12] * 12, range(11)) == {"failed_activations"}
    assert over_days("2024-01-01", [12] * 12, (0, 2, 4)) == set()
    assert over_days("2024-01-01", [12] * 12, (0, 2, 4, 6)) == {"failed_activations"}
