"""P.O. 14.4 of 2024 and of 2025. Every figure is worked on paper from the text."""

import datetime as dt
import json

import pytest
from cases import reserve_files, write
from ledgers import amounts, costs, files, notes, refused, rows, settled

import escalera
from escalera.adapters.settlement.loading import from_files
from escalera.settlement import chapters

OF_2024, OF_2025 = {"date": "2025-01-15"}, {"date": "2025-09-10"}
PRICES = rows("quarter,price_up,price_down", "{},40,90", range(1, 97))
PMD = rows("hour,price", "{},50", range(1, 25))
PLANT = "unit,kind,brp|G,production,B"


def entries(ledger, *keys):
    return [tuple(str(entry[key]) for key in keys) for entry in ledger._entry_records(formulas=False)]


@pytest.mark.parametrize(
    ("day", "edition"), [("2024-11-30", "2023"), ("2024-12-01", "2024"), ("2025-06-26", "2024"), ("2025-06-27", "2025")]
)
def test_the_edition_follows_the_date(day, edition):
    ledger = settled({"date": day}, rr="quarter,unit,mwh|1,G,1", rr_prices="quarter,price|1,5")
    assert (ledger.to_dict()["edition"], notes(ledger, "warnings")) == (edition, {})


def test_days_on_both_sides_of_a_change_each_have_their_own_text():
    ledger = settled(
        {"date": "2024-11-30", "last_date": "2024-12-01"},
        secondary="date,quarter,zone,mwh,price|2024-11-30,1,Z,2,|2024-12-01,1,Z,2,70",
        secondary_prices="date,quarter,direction,price,exhausted|2024-11-30,1,up,100,yes",
    )
    assert amounts(ledger, "secondary", "date") == {"2024-11-30": "230.00", "2024-12-01": "140.00"}
    assert ledger.to_dict()["edition"] == "2024"


@pytest.mark.parametrize(
    ("tables", "total"),
    [
        ({"secondary": "quarter,zone,mwh|1,Z,2", "secondary_prices": "quarter,direction,price|1,up,100"}, 200),
        ({"band": "quarter,unit,mw|1,G,10", "band_prices": "quarter,price|1,7"}, 70),
        ({"tertiary_hourly": "hour,unit,mwh,price|1,G,3,50"}, 150),
        (
            {
                "units": "unit,kind|P,pumping",
                "constraints": "quarter,unit,phase,offer,mwh|1,P,real_time,none,2",
                "day_ahead": PMD,
            },
            115,
        ),
    ],
)
def test_tables_that_only_fit_the_2023_text_stay_under_it_unless_another_is_named(tables, total):
    ledger = settled(OF_2025, **tables)
    assert (ledger.balance, ledger.to_dict()["edition"]) == (total, "2023")
    assert any("settled by the 2023 text" in note.message for note in ledger._notes["warnings"])
    assert "P.O. 14.4" in refused(OF_2025 | {"edition": 2025}, **tables)


def test_the_setting_overrides_the_date_and_a_later_table_is_refused_before_its_time():
    tables = {"secondary": "quarter,zone,mwh,price|1,Z,2,70"}
    ledger = settled({"edition": "2024"}, **tables)
    assert (ledger.balance, "was not in force" in notes(ledger, "warnings")["edition"]) == (140, True)
    assert "secondary.csv, row 2: is known only to a later text" in refused(**tables)
    assert "known only to a later text" in refused(OF_2024, voltage="hour,unit,kind,mvarh|1,G,obligatory,5")


def test_secondary_energy_and_its_penalties():
    ledger = settled(
        OF_2024,
        secondary="quarter,zone,mwh,price|1,Y,5,80|1,Y,-2,30",
        secondary_penalties="quarter,zone,kind,direction,mwh,price|2,Y,off,up,3,10|2,Y,response,down,2,7|2,Y,reserve,down,1,9",
    )
    assert entries(ledger, "section", "symbol", "amount") == [
        ("7.1", "DCSEC", "400.00"),
        ("7.2", "OPSEC", "-60.00"),
        ("7.3.1", "OPOFFS", "-30.00"),
        ("7.3.2", "OPRIB", "-14.00"),
        ("7.3.3", "OPRITRB", "-9.00"),
    ]


def test_backup_mode_pays_the_tertiary_price_and_the_bands_performance():
    ledger = settled(
        OF_2024,
        backup="quarter|1|2",
        secondary="quarter,zone,mwh|1,Z,10|1,Z,-10|2,Z,10|2,Z,-10",
        tertiary_prices="quarter,direction,activation,price|1,up,scheduled,80|1,up,direct_q0,100|1,down,scheduled,20|2,down,scheduled,-20",
        band_prices="quarter,price_up,price_down|1,12,4",
        regulation="quarter,zone,trcp,toff,ka,rnts,rntb,rrsp,rrbp,rrsn,rrbn|1,Z,200,20,0.5,100,60,400,200,-200,-600",
    )
    assert amounts(ledger, "secondary", "period concept") == {
        (1, "secondary_up"): "1150.00",  # 1.15 × 10 × 100
        (1, "secondary_down"): "-170.00",
        (2, "secondary_up"): "1150.00",  # The direct activation is in its Q1.
        (2, "secondary_down"): "230.00",
    }
    # (−5 × 12 − 3 × 4) × 1.5; (400 × 12 + 200 × 4) × 1.5 / 200; (−200 × 12 − 600 × 4) × 1.5 / 200
    assert amounts(ledger, "band", "section") == {
        "Annex I 7.3.1": "-108.00",
        "Annex I 7.3.2": "42.00",
        "Annex I 7.3.3": "-36.00",
    }


def test_the_safeguard_price_is_the_month_befores_mean():
    before = "date,quarter,direction,{}price,safeguard|2024-12-01,1,up,{}60,|2024-12-02,1,up,{}80,"
    ledger = settled(
        OF_2024,
        tertiary="quarter,unit,activation,mwh|1,G,scheduled,2",
        tertiary_prices=before.format("activation,", *["scheduled,"] * 2) + "|2025-01-15,1,up,scheduled,9000,yes",
        secondary="quarter,zone,mwh,price,safeguard|1,Z,3,9000,yes",
        secondary_prices=before.format("", "", ""),
        exchanges="quarter,border,kind,mwh,price,safeguard|1,FR,mfrr,1,9000,yes",
    )
    assert amounts(ledger, "", "party") == {
        "G": "140.00",
        "Z": "210.00",
        "system operator (FR)": "70.00",
        "system operator": "8930.00",
        "congestion rents": "-8930.00",
    }
    assert "few_prices" in notes(ledger, "warnings")


@pytest.mark.parametrize(
    ("when", "measure", "owed"),
    [(OF_2024, 57, "-20.00"), (OF_2025, 57, "-20.00"), (OF_2024, 40, "-160.00"), (OF_2025, 40, "-200.00")],
)
def test_the_ramps_lower_what_was_assigned_in_2024_and_only_the_reference_in_2025(when, measure, owed):
    """The reference is 50 + 10 − 2 in both. At most 8 MWh are missed in 2024, and 10 in 2025, each at 0.2 × 100."""
    ledger = settled(
        when,
        units="unit,kind,brp,zone|G,production,B,Z",
        programmes="quarter,unit,mwh|1,G,50",
        measures=f"quarter,unit,mwh|1,G,{measure}|2,G,0|3,G,0|4,G,0",
        tertiary="quarter,unit,activation,mwh|1,G,scheduled,10",
        tertiary_prices="quarter,direction,activation,price|1,up,scheduled,100",
        ptr="quarter,zone,mwh|1,Z,-2",
        imbalance_prices=PRICES,
    )
    assert amounts(ledger, "balancing_non_delivery", "party") == {"Z": owed}
    assert amounts(ledger, "imbalance") == {1: f"{(measure - 58) * 90}.00"}


def test_telemetry_no_longer_verifies_delivery():
    tables = {
        "units": PLANT,
        "programmes": "quarter,unit,mwh|1,G,50",
        "telemetry": "unit,time,mw|G,2025-01-15 00:00,200",
        "tertiary": "quarter,unit,activation,mwh|1,G,scheduled,10",
        "tertiary_prices": "quarter,direction,activation,price|1,up,scheduled,100",
    }
    assert settled(OF_2024 | {"edition": "2023"}, **tables).balance == 1000 - 200
    ledger = settled(OF_2024, **tables)
    assert (ledger.balance, "not_verified" in notes(ledger, "left_out")) == (1000, True)


@pytest.mark.parametrize(
    ("when", "mwh", "quarters"),
    [
        (OF_2024, "1.0070", ["0.251", "0.251", "0.251", "0.254"]),
        (OF_2024, "0.003", ["0.003"]),
        (OF_2025, "1.0070", ["0.252"] * 4),
    ],
)
def test_an_hourly_meter_is_split_as_annex_ii_says(when, mwh, quarters):
    ledger = settled(
        when,
        units=PLANT,
        programmes="hour,unit,mwh|1,G,0",
        measures=f"hour,unit,mwh|1,G,{mwh}",
        imbalance_prices=PRICES,
    )
    assert [quantity for (quantity,) in entries(ledger, "quantity")] == quarters


def test_losses_by_the_quarter_surpluses_and_storage_with_no_measure():
    ledger = settled(
        OF_2024,
        units="unit,kind,brp|R,demand,B|S,storage,C",
        programmes="hour,unit,mwh|1,R,-100|1,S,8",
        consumption=rows("hour,unit,tariff,mwh|1,R,T,100", "{},R,T,0", range(2, 25)),
        losses="tariff,coefficient|T,0.1",
        loss_adjustments=rows("quarter,k|1,2", "{},0", range(2, 97)),
        surpluses="quarter,unit,mwh|2,R,3",
        imbalance_prices=PRICES,
    )
    assert amounts(ledger, "imbalance", "period party") == {(1, "B"): "-450.00", (2, "B"): "120.00"}  # 25 × 0.2; 3


def test_exchanges_are_entered_by_quarter_and_product():
    ledger = settled(
        OF_2024,
        exchanges="quarter,border,kind,mwh,price|1,FR,rr,2,|2,FR,rr,3,|1,FR,mfrr,-4,20|1,PT,afrr,1,70|1,FR,netting,1,9|2,FR,netting,1,9|1,FR,frequency,1,5|2,FR,frequency,1,6",
        rr_prices="quarter,price|1,50|2,60",
    )
    assert amounts(ledger, "", "period concept") == {
        (1, "rr_exchange_up"): "100.00",
        (2, "rr_exchange_up"): "180.00",
        (1, "mfrr_exchange_down"): "-80.00",
        (1, "afrr_exchange_up"): "70.00",
        (1, "imbalance_netting_up"): "9.00",
        (2, "imbalance_netting_up"): "9.00",
        (1, "synchronous_imbalance"): "5.00",
        (2, "synchronous_imbalance"): "6.00",
    }


@pytest.mark.parametrize(
    ("exchange", "expected"),
    [
        ("mfrr,-100,100", ("14.2 b", 20, 20, 10)),  # All the upward energy was for another operator.
        ("mfrr,-40,100", ("14.3", 20, 100, -50)),
        ("mfrr,100,50", ("14.3", 20, 75, -190)),
        ("afrr,30,40", ("14.2 a", 90, 90, -120)),  # It cancels the 10 down: (100 × 100 + 20 × 40) / 120.
    ],
)
def test_energy_for_other_operators_sets_no_imbalance_price(exchange, expected):
    ledger = settled(
        OF_2024 | {"whole_system": True},
        tertiary="quarter,unit,activation,mwh|1,G,scheduled,100",
        tertiary_prices="quarter,direction,activation,price|1,up,scheduled,100",
        secondary="quarter,zone,mwh,price|1,Z,-10,20",
        exchanges=f"quarter,border,kind,mwh,price|1,FR,{exchange}|1,MA,imbalance,1,",
    )
    (row,) = ledger._tables["imbalance_prices"]
    assert (row["rule"], row["price_up"], row["price_down"], row["system_imbalance_mwh"]) == expected


def test_reserve_by_direction_and_the_offers_that_were_not_sent():
    ledger = settled(
        OF_2024,
        units="unit,zone|G,Z|H,Z",
        band="quarter,unit,direction,mw|1,G,up,6|1,H,up,4|1,G,down,8",
        band_prices="quarter,direction,price|1,up,12|1,down,5",
        band_offers="quarter,zone,direction,backup_mw,energy_mw|1,Z,up,6,12|1,Z,down,8,6",
    )
    assert entries(ledger, "party", "section", "symbol", "amount") == [
        ("Z", "17.1", "DCRSS", "120.00"),
        ("Z", "17.3.1", "OPRSSRES", "-7.20"),
        ("Z", "17.2", "DCRSB", "40.00"),
        ("Z", "17.3.2", "OPRSB", "-15.00"),
    ]


@pytest.mark.parametrize("minutes", [15, 60])
def test_a_reserve_auctions_result_settles_as_it_is(minutes, tmp_path):
    offers = "A 1 up 1 6 3 d; B 1 up 1 9 5 d; A 1 down 1 9 2 d"
    case = write(tmp_path / "case", reserve_files("1 up 10; 1 down 4", offers, f"period_minutes = {minutes}"))
    result = escalera.clear(escalera.load_case(case))
    ledger = escalera.settle(results=result, **OF_2025)
    assert amounts(ledger, "band", "party") == {"A": "38.00", "B": "20.00"}
    with pytest.raises(escalera.InputError, match="not in euros at the marginal price"):
        escalera.settle(results=escalera.clear(escalera.load_case(case, rules={"pricing": "pay_as_bid"})), **OF_2025)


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
                *(f"2025-01-15,{q},G,{10 * (q in ran)}" for q in range(1, 97)),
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
    found = amounts(ledger, "", "section")
    assert {section: found[section] for section in ("20.6", "20.7", "21.8", "21.9") if section in found} == expected


def system(when=OF_2024, first=("G,100", "R,-75", "Q,-25"), **tables):
    """A day on which everybody keeps to the programme after the first quarter, and an imbalance is worth 60."""
    usual = ("G,100", "R,-75", "Q,-25")
    return settled(
        when | {"whole_system": True},
        **{
            "units": "unit,kind,brp|G,production,BG|R,demand,BR|Q,demand,BQ",
            "programmes": "|".join(["quarter,unit,mwh", *(f"{q},{row}" for q in range(1, 97) for row in usual)]),
            "measures": "|".join(
                ["quarter,unit,mwh", *(f"{q},{row}" for q in range(1, 97) for row in (usual, first)[q == 1])]
            ),
            "rr_offers": rows("hour,price_up,price_down", "{},80,40", range(1, 25)),
            "day_ahead": PMD,
        }
        | tables,
    )


def test_reserve_is_shared_by_energy_in_each_quarter():
    reserve = {"band": "quarter,unit,direction,mw|1,G,up,11|2,G,up,11", "band_prices": "quarter,price|1,10|2,10"}
    srad = {"srad_awards": "unit,mw,price|Q,11,20", "srad_hours": "first_date,start,end|2025-01-15,0,1"}
    ledger = system(first=("G,110", "R,-75", "Q,-25"), **reserve, **srad)
    # 10 MWh of imbalance against 100 of demand: 1/11 of the quarter's 110, and of a quarter of the hour's 220.
    assert amounts(ledger, "band_cost", "period minutes section") == {(1, 15, "17.4"): "-10.00"}
    assert amounts(ledger, "srad_cost", "period minutes") == {(1, 15): "-5.00"}
    assert ledger.closed
    shares = system(first=("G,110", "R,-75", "Q,-25"), cost_shares="service,demand_share|band,0.5", **reserve)
    assert amounts(shares, "band_cost") == {1: "-55.00"}


@pytest.mark.parametrize(
    ("tertiary", "overcost"),
    [
        ("", "200.00"),
        ("1,G,scheduled,5", "-300.00"),
        ("1,G,scheduled,9|1,G,scheduled,-4", "-300.00"),
        ("1,G,scheduled,4|1,G,scheduled,-9", "500.00"),
    ],
)
def test_the_overcost_of_real_time_is_against_an_imbalance_price(tertiary, overcost):
    """10 MWh up at 70, against 50 with no balancing energy, the single 100, or the dual price.

    With the need, that is the downward imbalance's 100; against it, the upward one's 20.
    """
    tables = {
        "tertiary": f"quarter,unit,activation,mwh|{tertiary}",
        "tertiary_prices": "quarter,direction,activation,price|1,up,scheduled,100|1,down,scheduled,20",
    }
    ledger = system(
        first=("G,120", "R,-75", "Q,-25"), constraints="quarter,unit,phase,mwh,price|1,G,real_time,10,70", **tables
    )
    assert costs(ledger, 1)["real_time"] == overcost


def test_redispatched_consumption_bears_no_cost_of_constraints():
    """Q is told to take 20 MWh more at 10, and does. They are worth 50, so the constraint costs 800."""
    ledger = system(first=("G,100", "R,-75", "Q,-45"), constraints="quarter,unit,phase,mwh,price|1,Q,real_time,-20,10")
    assert costs(ledger, 1) == {"real_time": "800.00", "energy_balance": "-1000.00"}
    # 800 is shared 300 to 100, and −1,000 is shared 300 to 120.
    assert amounts(ledger, "cost_to_demand", "party") == {"R": "114.29", "Q": "85.71"}


def test_2025_renumbers_the_cost_to_demand_and_spreads_the_power_factor():
    ledger = system(
        OF_2025,
        other="hour,unit,kind,amount|1,G,power_factor,-7200",
        voltage="hour,unit,kind,mvarh|2,G,obligatory,50",
        secondary_penalties="quarter,zone,kind,direction,mwh,price|5,Z,off,up,1,4",
    )
    assert [(row["section"], str(row["amount"])) for row in ledger._tables["costs"] if row["hour"] == 2] == [
        ("30.1 f", "-10.00"),
        ("30.1 l", "50.00"),
        ("30.1 m", "-4.00"),
    ]
    assert amounts(ledger, "cost_to_demand", "section") == {"30.3": "194.00"}  # 24 × 10 − 50 + 4
    assert ledger.closed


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


def test_the_current_example_closes_with_no_warning(cli, tmp_path):
    cli("example", "settlement-2025", tmp_path)
    ledger = json.loads(cli("settle", tmp_path, "--json").out)
    assert [ledger[key] for key in ("edition", "closed", "energy_closed", "warnings", "findings")] == [
        "2025",
        True,
        True,
        [],
        [],
    ]


def test_energy_in_transit_sets_no_imbalance_price():
    given = files(
        secondary="quarter,zone,mwh,price|1,Z,50,100",
        exchanges="quarter,border,kind,mwh,price|1,FR,mfrr,30,20|1,PT,mfrr,-30,20",
        rr_offers=rows("hour,price_up,price_down", "{},60,40", range(1, 25)),
    )
    ledger = chapters.price_imbalances(from_files(given, {}, OF_2025 | {"whole_system": True}))
    first = ledger.to_dict()["imbalance_prices"][0]
    assert (first["rule"], first["price_up"], first["price_down"]) == ("14.2 a", 100, 100)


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


def started(when, start, measure, eve=lambda quarter: 0, phase="1"):
    """What is taken back of a start of 1,000 in this hour."""
    day = dt.date.fromisoformat(when["date"])
    measures = [f"{day},{q},G,{measure(q)}" for q in range(1, 97)]
    measures += [f"{day - dt.timedelta(1)},{q},G,{eve(q)}" for q in range(77, 97)]
    hot = "400" * (start[1] == "cold")
    paid = {"constraints": f"hour,unit,phase,mwh,price|{start[0]},G,1,10,70"} if phase == "1" else {}
    ledger = settled(
        when,
        units=PLANT,
        starts=f"hour,unit,phase,kind,amount,hot_amount|{start[0]},G,{phase},{start[1]},1000,{hot}",
        measures="|".join(["date,quarter,unit,mwh", *measures]),
        **paid,
    )
    return sum(entry.amount for entry in ledger._entries.values() if entry.amount < 0)


@pytest.mark.parametrize(("running", "back"), [([96], 0), ([88, 96], -600), (range(77, 97), -1000)])
def test_a_ramp_is_followed_back_into_the_eve(running, back):
    assert started(OF_2025, (1, "cold"), lambda _: 10, lambda quarter: 2 * (quarter in running)) == back


@pytest.mark.parametrize(("when", "back"), [(OF_2024, -1000), (OF_2025, 0)])
def test_in_2024_only_an_idle_hour_shows_a_start(when, back):
    assert started(when, (11, "hot"), lambda quarter: 10 * (quarter != 38), lambda _: 10) == back


def test_running_for_voltage_needs_a_measure_above_zero_in_each_period():
    ledger = settled(
        OF_2025,
        units=PLANT,
        starts=rows("quarter,unit,phase,kind,amount", "{},G,voltage,cold,1000", range(41, 45)),
        measures="|".join(["quarter,unit,mwh", *(f"{q},G,{10 * (q == 41)}" for q in range(1, 97))]),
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


def test_a_zone_with_no_ptr_and_an_hour_with_one_of_its_quarters_are_named():
    tables = {"units": "unit,kind,brp,zone|G,production,B,Z", "programmes": "hour,unit,mwh|1,G,100"}
    tables |= {"imbalance_prices": PRICES, "secondary": "quarter,zone,mwh,price|1,Z,5,10"}
    ledger = settled(OF_2025, measures="hour,unit,mwh|1,G,100", **tables)
    assert "EPTR counts as zero" in notes(ledger, "warnings")["no_ptr"]
    assert "secondary_penalties" in notes(ledger, "left_out")
    mixed = "period,minutes,unit,mwh|1,60,G,100|1,15,G,40"
    assert "G has hour 1 of 2025-09-10 and some of its quarters" in refused(OF_2025, measures=mixed, **tables)
