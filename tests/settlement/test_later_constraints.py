"""Constraints, starts and voltage control in P.O. 14.4 of 2024 and of 2025. Every figure is worked on paper."""

import datetime as dt

import pytest
from ledgers import OF_2024, OF_2025, PLANT, PMD, amounts, entries, notes, rows, settled

UNITS = "unit,kind,brp|G,production,B|R,demand,B|P,pumping,B"


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("G,1,simple,10,70", ("20.1", "DCERPVPV", "700.00")),
        ("G,1,none,10,", ("20.2", "DCERPVPVMER", "575.00")),
        ("R,1,none,10,", ("20.3", "DCERPVPC", "500.00")),
        ("G,1,none,-10,", ("20.4", "OPERPVPV", "-500.00")),
        ("R,1,simple,-10,20", ("20.5", "OPERPVPV", "-200.00")),
        ("R,2,simple,10,70", ("20.9", "DCERECOOSS", "700.00")),
        ("G,2,none,10,", ("20.10", "DCERECOS", "425.00")),
        ("G,2,exceptional,10,", ("20.11", "DCERECOMERS", "575.00")),
        ("G,2,simple,-10,20", ("20.12", "OPERECOOSB", "-200.00")),
        ("R,2,none,-10,", ("20.13", "OPERECOSOB", "-575.00")),
        ("G,2,exceptional,-10,", ("20.14", "OPERECOMERB", "-425.00")),
        ("G,real_time,simple,10,70", ("21.1", "DCERTRS", "700.00")),
        ("G,real_time,none,10,", ("21.2", "DCERTRMER", "575.00")),
        ("R,real_time,simple,10,70", ("21.3", "DCERTRS", "700.00")),
        ("G,real_time,simple,-10,20", ("21.4", "OPERTRS", "-200.00")),
        ("G,real_time,none,-10,", ("21.5", "OPERTRMER", "-425.00")),
        ("P,real_time,simple,-10,20", ("21.6", "OPERTRB", "-200.00")),  # With no 0.7 × PMD besides.
        ("P,real_time,none,-10,", ("21.7", "OPERTRMER", "-425.00")),
    ],
)
def test_each_constraint_has_its_new_section(row, expected):
    ledger = settled(OF_2024, units=UNITS, day_ahead=PMD, constraints=f"quarter,unit,phase,offer,mwh,price|1,{row}")
    assert entries(ledger, "section", "symbol", "amount") == [expected]


@pytest.mark.parametrize(("phase", "section"), [("1", "20.1"), ("real_time", "21.1")])
@pytest.mark.parametrize(
    ("ran", "back"), [((41, 42), None), ((30, 41, 42), "-600.00"), (range(1, 43), "-1000.00"), ((), "-1000.00")]
)
def test_a_start_is_spread_over_its_periods_and_taken_back_as_far_as_it_was_not_made(phase, section, ran, back):
    ledger = settled(
        OF_2024,
        units=PLANT,
        constraints=rows("quarter,unit,phase,mwh,price", f"{{}},G,{phase},10,70", (41, 42)),
        starts=rows("quarter,unit,phase,kind,amount,hot_amount", f"{{}},G,{phase},cold,1000,400", (41, 42)),
        measures="|".join(
            [
                "date,quarter,unit,mwh",
                *(f"2025-01-15,{quarter},G,{10 if quarter in ran else 0}" for quarter in range(1, 97)),
                "2025-01-14,96,G,10",
            ]
        ),
    )
    assert amounts(ledger, "", "section") == {section: "2400.00"} | ({f"{section}.1": back} if back else {})


def test_turbines_are_paid_with_the_energy_and_taken_back_if_not_made():
    ledger = settled(
        OF_2024,
        units=PLANT,
        constraints="hour,unit,phase,mwh,price|9,G,1,10,70",
        starts="hour,unit,phase,kind,amount,periods,turbines,made|9,G,1,turbine,300,3,2,no|9,G,1,mode,50,,,no",
    )
    assert entries(ledger, "symbol", "amount") == [
        ("DCERPVPV", "950.00"),
        ("OPINCDCAA", "-200.00"),
        ("OPINCChAA", "-50.00"),
    ]


@pytest.mark.parametrize(
    ("constraints", "phfc", "measure", "expected"),
    [
        ("1,10,70", 110, 104, {"20.6": "-120.00"}),
        ("1,10,30", 110, 104, {}),  # The price paid is under the day-ahead one, and there is no credit.
        ("1,-10,", 90, 96, {"20.7": "-60.00"}),  # 6 × 0.2 × 50
        ("1,-10,", 90, 130, {"20.7": "-100.00"}),
        ("1,-10,|1,G,real_time,4,50", 90, 96, {"20.7": "-20.00"}),  # 4 of the 6 were ordered later.
        ("real_time,10,70", 100, 104, {"21.8": "-120.00"}),
        ("real_time,-10,20", 100, 96, {"21.9": "-180.00"}),  # 6 × (20 − 50)
        ("real_time,-10,20", 100, 89, {}),
    ],
)
def test_constraints_that_were_not_kept(constraints, phfc, measure, expected):
    ledger = settled(
        OF_2024,
        units=PLANT,
        day_ahead="quarter,price|1,50",
        constraints=f"quarter,unit,phase,mwh,price|1,G,{constraints}",
        programmes=f"quarter,unit,mwh,pdbf_mwh|1,G,{phfc},100",
        measures=f"quarter,unit,mwh|1,G,{measure}",
    )
    by_section = amounts(ledger, "", "section")
    breaches = {section: euros for section, euros in by_section.items() if section in ("20.6", "20.7", "21.8", "21.9")}
    assert breaches == expected


def test_voltage_control():
    ledger = settled(
        {"date": "2026-02-03"},
        voltage="hour,unit,kind,sense,block,mvarh,mvar,price,amount|1,B,basic_breach,,,7,,,|1,G,obligatory,,,50,,,|1,G,obligatory_breach,,,10,,,"
        "|1,G,additional,absorbed,1,,30,2,|1,G,additional,absorbed,2,,10,6,|1,G,withdrawn,absorbed,,,20,,|1,G,additional_breach,absorbed,,,5,,"
        "|1,G,running,,,,,,40|1,G,connection_breach,,,900,,,",
        starts="hour,unit,phase,kind,amount,periods,made|1,G,voltage,cold,600,3,yes|1,G,voltage,turbine,90,,no",
    )
    assert dict(entries(ledger, "symbol", "amount")) == {
        "OPQBIN": "-7.00",
        "DCQO": "50.00",
        "OPQOIN": "-12.00",
        "DCQA": "60.00",  # 120 − 20 × 3
        "DCQAr": "330.00",  # 40 + 600 / 3 + 90
        "OPQAINAA": "-90.00",
        "OPQAIN": "-90.00",  # 5 × (60 + 330 − 90) / 20 × 1.2
        "OPQCIN": "-198.40",  # 0.8 × 248
    }
    assert settled(OF_2025, voltage="hour,unit,kind,mvarh|1,B,basic_breach,7").balance == 0


@pytest.mark.parametrize(
    ("phase", "programme", "expected"),
    [("1", -5, {"20.5": "-200.00"}), ("real_time", -5, {"21.6": "-200.00"}), ("1", 15, {"20.4": "-500.00"})],
)
def test_storage_that_charges_is_a_purchase_unit(phase, programme, expected):
    ledger = settled(
        OF_2025,
        units="unit,kind|S,storage",
        day_ahead=PMD,
        constraints=f"quarter,unit,phase,mwh,price|1,S,{phase},-10,20",
        programmes=f"quarter,unit,mwh,pdbf_mwh|1,S,{programme},{programme}",
    )
    assert amounts(ledger, "", "section") == expected


def taken_back(when, hour, kind, measure, eve):
    """Return what G pays back of a phase 1 start of 1,000 € in this hour. Made hot, a cold start is worth 400 €.

    `measure` gives G's MWh in each quarter of the day, and `eve` in each of the last five hours of the day before.
    """
    day = dt.date.fromisoformat(when["date"])
    measures = [f"{day},{quarter},G,{measure(quarter)}" for quarter in range(1, 97)]
    measures += [f"{day - dt.timedelta(1)},{quarter},G,{eve(quarter)}" for quarter in range(77, 97)]
    hot_amount = "400" if kind == "cold" else ""
    ledger = settled(
        when,
        units=PLANT,
        starts=f"hour,unit,phase,kind,amount,hot_amount|{hour},G,1,{kind},1000,{hot_amount}",
        measures="|".join(["date,quarter,unit,mwh", *measures]),
        constraints=f"hour,unit,phase,mwh,price|{hour},G,1,10,70",
    )
    return sum(entry.amount for entry in ledger._settled.entries.values() if entry.amount < 0)


@pytest.mark.parametrize(("running", "back"), [([96], 0), ([88, 96], -600), (range(77, 97), -1000)])
def test_a_ramp_is_followed_back_into_the_eve(running, back):
    assert taken_back(OF_2025, 1, "cold", lambda _: 10, lambda quarter: 2 if quarter in running else 0) == back


@pytest.mark.parametrize(("when", "back"), [(OF_2024, -1000), (OF_2025, 0)])
def test_in_2024_only_an_idle_hour_shows_a_start(when, back):
    assert taken_back(when, 11, "hot", lambda quarter: 0 if quarter == 38 else 10, lambda _: 10) == back


def test_running_for_voltage_needs_a_measure_above_zero_in_each_period():
    ledger = settled(
        OF_2025,
        units=PLANT,
        starts=rows("quarter,unit,phase,kind,amount", "{},G,voltage,cold,1000", range(41, 45)),
        measures=rows("quarter,unit,mwh", "{},G,0", [*range(1, 41), *range(42, 97)]) + "|41,G,10",
    )
    assert amounts(ledger, "voltage_start_not_made", "party") == {"G": "-750.00"}
    assert "no_minimum" in notes(ledger, "warnings")


@pytest.mark.parametrize(("day", "owed"), [("2025-01-15", {}), ("2026-02-03", {"20.6": "-200.00"})])
def test_four_equal_prices_are_an_hourly_market_until_it_went_by_quarters(day, owed):
    ledger = settled(
        {"date": day},
        units=PLANT,
        day_ahead=rows("quarter,price", "{},50", range(1, 5)),
        constraints=rows("quarter,unit,phase,mwh,price", "{},G,1,10,70", range(1, 5)),
        programmes=rows("quarter,unit,mwh,pdbf_mwh", "{},G,10,0", range(1, 5)),
        measures="quarter,unit,mwh|1,G,0|2,G,20|3,G,10|4,G,10",
    )
    assert amounts(ledger, "constraint_non_delivery", "section") == owed


def test_an_hours_start_counts_in_the_price_of_a_quarters_breach():
    ledger = settled(
        OF_2025,
        voltage="quarter,unit,kind,sense,mvar,price|1,G,additional,absorbed,10,2|1,G,additional_breach,absorbed,10,",
        starts="hour,unit,phase,kind,amount,made|1,G,voltage,cold,400,yes",
    )
    assert amounts(ledger, "voltage_additional_breach") == {1: "-144.00"}  # (20 + 400 / 4) × 1.2
