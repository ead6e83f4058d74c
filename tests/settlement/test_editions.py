"""P.O. 14.4 of 2024 and of 2025. Every figure is worked on paper from the text."""

import json

import pytest
from cases import reserve_files, write
from ledgers import OF_2024, OF_2025, PLANT, PMD, amounts, costs, entries, files, notes, refused, rows, settled

import escalera
from escalera.adapters.settlement.loading import from_files
from escalera.settlement import chapters

PRICES = rows("quarter,price_up,price_down", "{},40,90", range(1, 97))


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
    assert any("settled by the 2023 text" in note.message for note in ledger._settled.warnings)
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
    tertiary_prices = (
        "date,quarter,direction,activation,price,safeguard"
        "|2024-12-01,1,up,scheduled,60,|2024-12-02,1,up,scheduled,80,|2025-01-15,1,up,scheduled,9000,yes"
    )
    ledger = settled(
        OF_2024,
        tertiary="quarter,unit,activation,mwh|1,G,scheduled,2",
        tertiary_prices=tertiary_prices,
        secondary="quarter,zone,mwh,price,safeguard|1,Z,3,9000,yes",
        secondary_prices="date,quarter,direction,price|2024-12-01,1,up,60|2024-12-02,1,up,80",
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
    (row,) = ledger._settled.tables.imbalance_prices
    assert (row.rule, row.price_up, row.price_down, row.system_imbalance_mwh) == expected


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


PROGRAMMED = ("G,100", "R,-75", "Q,-25")
"""Each quarter's MWh of the generator G and the retailers R and Q, as the cells `unit,mwh`."""


def energy_of_a_day(first_quarter):
    """Return a table in which the units have these MWh in the first quarter, and the `PROGRAMMED` ones after it."""
    lines = ["quarter,unit,mwh"]
    for quarter in range(1, 97):
        energies = first_quarter if quarter == 1 else PROGRAMMED
        lines += [f"{quarter},{cells}" for cells in energies]
    return "|".join(lines)


def whole_system(when=OF_2024, first_measures=PROGRAMMED, **tables):
    """Return the ledger of a system that keeps to its programme after the first quarter.

    With no balancing energy among the `tables`, an imbalance is worth 60 €/MWh.
    """
    usual_tables = {
        "units": "unit,kind,brp|G,production,BG|R,demand,BR|Q,demand,BQ",
        "programmes": energy_of_a_day(PROGRAMMED),
        "measures": energy_of_a_day(first_measures),
        "rr_offers": rows("hour,price_up,price_down", "{},80,40", range(1, 25)),
        "day_ahead": PMD,
    }
    return settled(when | {"whole_system": True}, **usual_tables | tables)


def test_reserve_is_shared_by_energy_in_each_quarter():
    reserve = {"band": "quarter,unit,direction,mw|1,G,up,11|2,G,up,11", "band_prices": "quarter,price|1,10|2,10"}
    srad = {"srad_awards": "unit,mw,price|Q,11,20", "srad_hours": "first_date,start,end|2025-01-15,0,1"}
    ledger = whole_system(first_measures=("G,110", "R,-75", "Q,-25"), **reserve, **srad)
    # 10 MWh of imbalance against 100 of demand: 1/11 of the quarter's 110, and of a quarter of the hour's 220.
    assert amounts(ledger, "band_cost", "period minutes section") == {(1, 15, "17.4"): "-10.00"}
    assert amounts(ledger, "srad_cost", "period minutes") == {(1, 15): "-5.00"}
    assert ledger.closed
    shares = whole_system(
        first_measures=("G,110", "R,-75", "Q,-25"), cost_shares="service,demand_share|band,0.5", **reserve
    )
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
    ledger = whole_system(
        first_measures=("G,120", "R,-75", "Q,-25"),
        constraints="quarter,unit,phase,mwh,price|1,G,real_time,10,70",
        **tables,
    )
    assert costs(ledger, 1)["real_time"] == overcost


def test_redispatched_consumption_bears_no_cost_of_constraints():
    """Q is told to take 20 MWh more at 10, and does. They are worth 50, so the constraint costs 800."""
    ledger = whole_system(
        first_measures=("G,100", "R,-75", "Q,-45"), constraints="quarter,unit,phase,mwh,price|1,Q,real_time,-20,10"
    )
    assert costs(ledger, 1) == {"real_time": "800.00", "energy_balance": "-1000.00"}
    # 800 is shared 300 to 100, and −1,000 is shared 300 to 120.
    assert amounts(ledger, "cost_to_demand", "party") == {"R": "114.29", "Q": "85.71"}


def test_2025_renumbers_the_cost_to_demand_and_spreads_the_power_factor():
    ledger = whole_system(
        OF_2025,
        other="hour,unit,kind,amount|1,G,power_factor,-7200",
        voltage="hour,unit,kind,mvarh|2,G,obligatory,50",
        secondary_penalties="quarter,zone,kind,direction,mwh,price|5,Z,off,up,1,4",
    )
    assert [(row.section, str(row.amount)) for row in ledger._settled.tables.costs if row.hour == 2] == [
        ("30.1 f", "-10.00"),
        ("30.1 l", "50.00"),
        ("30.1 m", "-4.00"),
    ]
    assert amounts(ledger, "cost_to_demand", "section") == {"30.3": "194.00"}  # 24 × 10 − 50 + 4
    assert ledger.closed


def test_the_current_example_closes_with_no_warning(cli, tmp_path):
    cli("example", "settlement-2025", tmp_path)
    ledger = json.loads(cli("settle", tmp_path, "--json").out)
    expected = {"edition": "2025", "closed": True, "energy_closed": True, "warnings": [], "findings": []}
    assert {key: ledger[key] for key in expected} == expected


def test_energy_in_transit_sets_no_imbalance_price():
    given = files(
        secondary="quarter,zone,mwh,price|1,Z,50,100",
        exchanges="quarter,border,kind,mwh,price|1,FR,mfrr,30,20|1,PT,mfrr,-30,20",
        rr_offers=rows("hour,price_up,price_down", "{},60,40", range(1, 25)),
    )
    ledger = chapters.price_imbalances(from_files(given, {}, OF_2025 | {"whole_system": True}))
    first = ledger.to_dict()["imbalance_prices"][0]
    assert (first["rule"], first["price_up"], first["price_down"]) == ("14.2 a", 100, 100)


def test_a_zone_with_no_ptr_and_an_hour_with_one_of_its_quarters_are_named():
    tables = {"units": "unit,kind,brp,zone|G,production,B,Z", "programmes": "hour,unit,mwh|1,G,100"}
    tables |= {"imbalance_prices": PRICES, "secondary": "quarter,zone,mwh,price|1,Z,5,10"}
    ledger = settled(OF_2025, measures="hour,unit,mwh|1,G,100", **tables)
    assert "EPTR counts as zero" in notes(ledger, "warnings")["no_ptr"]
    assert "secondary_penalties" in notes(ledger, "left_out")
    mixed = "period,minutes,unit,mwh|1,60,G,100|1,15,G,40"
    assert "G has hour 1 of 2025-09-10 and some of its quarters" in refused(OF_2025, measures=mixed, **tables)
