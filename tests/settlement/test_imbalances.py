"""Imbalances, their prices and the measures behind them (P.O. 14.4 §12 to §15; Annexes II to III), on paper."""

import pytest
from ledgers import DAY, amounts, files, notes, refused, rows, settled

import escalera
from escalera.adapters.settlement.loading import from_files
from escalera.settlement.chapters import price_imbalances

DAY_HOURS = range(1, 25)
PUBLISHED = rows("hour,direction,price", "{0},up,30|{0},down,70", DAY_HOURS)
RR_OFFERS = rows("hour,direction,price", "{0},up,61|{0},up,90|{0},down,20|{0},down,5", DAY_HOURS)
BALANCING_PRICES = {
    "tertiary_prices": "quarter,direction,activation,price|1,up,scheduled,100|1,down,scheduled,10|2,up,scheduled,50",
    "secondary_prices": "quarter,direction,price|1,up,70|1,down,-20",
    "rr_prices": "quarter,price|1,40|2,25",
    "rr_offers": RR_OFFERS,
}
ENERGY_HEADERS = {
    "tertiary": "quarter,mwh,unit,activation",
    "secondary": "quarter,mwh,zone",
    "rr": "quarter,mwh,unit",
    "exchanges": "quarter,mwh,border,kind,price",
}


def first_prices(settings=None, **tables):
    """Work out a whole system's imbalance prices, and return the first period's row.

    The tables of `ENERGY_HEADERS` are given without their header. Their energy has the `BALANCING_PRICES`.
    """
    given = dict(BALANCING_PRICES)
    for name, text in tables.items():
        given[name] = f"{ENERGY_HEADERS[name]}|{text}" if name in ENERGY_HEADERS else text
    ledger = price_imbalances(from_files(files(**given), {}, {"whole_system": True, **(settings or {})}))
    return ledger.tables.imbalance_prices[0]


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        # (10 × 100 + 20 × 50) / 30 = 66.666…
        ({"tertiary": "1,10,A,scheduled|2,20,A,scheduled"}, ("14.2 a", "66.67", "66.67", -30)),
        # (10 × 10 + 30 × −20) / 40
        ({"tertiary": "1,-10,A,scheduled", "secondary": "1,-30,Z"}, ("14.2 b", "-12.50", "-12.50", 40)),
        # Under 2 % the other way does not count; at 2 % the price is dual.
        (
            {"tertiary": "1,100,A,scheduled", "secondary": "1,-1.9,Z"},
            ("14.2 a", "100.00", "100.00", pytest.approx(-98.1)),
        ),
        ({"tertiary": "1,100,A,scheduled", "secondary": "1,-2,Z"}, ("14.3", "-20.00", "100.00", -98)),
        # RR is no part of the 2 % test. Against FRR, the system's imbalance picks the side.
        ({"tertiary": "1,10,A,scheduled", "rr": "1,-4,B"}, ("14.2 c", "100.00", "100.00", -6)),
        ({"tertiary": "1,10,A,scheduled", "rr": "1,-40,B"}, ("14.2 c", "40.00", "40.00", 30)),
        # RR counts net of what was exported: (10 × 100 + 10 × 40) / 20.
        (
            {"tertiary": "1,10,A,scheduled", "rr": "1,30,B", "exchanges": "1,-20,FR,rr,"},
            ("14.2 a", "70.00", "70.00", -20),
        ),
        # Netting moves the system's imbalance, and has no part in the price.
        (
            {"tertiary": "1,10,A,scheduled", "rr": "1,-4,B", "exchanges": "1,-7,FR,netting,999"},
            ("14.2 c", "40.00", "40.00", 1),
        ),
        ({}, ("14.2 d", "40.50", "40.50", 0)),  # (61 + 20) / 2
    ],
)
def test_single_and_dual_prices(tables, expected):
    row = first_prices(**tables)
    assert (row.rule, str(row.price_up), str(row.price_down), float(row.system_imbalance_mwh)) == expected


def test_by_the_quarter_each_has_its_own_price():
    row = first_prices({"imbalance_minutes": 15}, tertiary="1,10,A,scheduled|2,20,A,scheduled")
    assert str(row.price_up) == "100.00"


def test_a_nil_system_imbalance_needs_the_published_price():
    tables = {"tertiary": "1,10,A,scheduled", "rr": "1,-10,B"}
    with pytest.raises(escalera.InputError, match="gives no price when the system's imbalance is nil"):
        first_prices(**tables)
    row = first_prices(**tables, imbalance_prices="hour,price|1,55")
    assert (row.rule, str(row.price_up)) == ("published", "55.00")


def test_the_command_checks_published_prices(cli, tmp_path):
    for name, data in files(rr_offers=RR_OFFERS, imbalance_prices="hour,price|1,40.5|2,41").items():
        (tmp_path / name).write_bytes(data)
    ran = cli("imbalance-prices", tmp_path)
    assert (ran.code, ran.out.count("and the procedure gives 40.50")) == (1, 2)
    assert set(escalera.imbalance_prices(tmp_path).price_up) == {40.5}


def at_published_prices(settings=None, **tables):
    """Return the ledger of these tables, with imbalances priced at 30 up and 70 down unless they say otherwise."""
    return settled(settings, **{"imbalance_prices": PUBLISHED} | tables)


def test_a_brps_imbalance_is_its_measure_less_its_position_and_adjustments():
    # X: 108 − 52 against 100 − 50 + 2 + 10 assigned is −6. Y: 21 against 20 − 2 is +3.
    ledger = at_published_prices(
        units="unit,kind,brp|A,production,X|P,pumping,X|B,production,Y",
        programmes="hour,unit,mwh,it_mwh|1,A,100,2|1,P,-50,|1,B,20,-2",
        measures="quarter,hour,unit,mwh|,1,A,108|1,,A,40|,1,P,-52|,1,B,21",
        tertiary="quarter,unit,activation,mwh|1,A,scheduled,10",
        tertiary_prices=BALANCING_PRICES["tertiary_prices"],
    )
    assert amounts(ledger, "imbalance", "party section") == {("X", "12.2"): "-420.00", ("Y", "12.1"): "90.00"}


def test_quarter_hourly_imbalances_do_not_net_within_the_hour():
    tables = {
        "units": "unit,kind,brp|A,production,X",
        "programmes": "hour,unit,mwh|1,A,100",
        "measures": "quarter,unit,mwh|1,A,27|2,A,23|3,A,25|4,A,25",
    }
    assert amounts(at_published_prices(**tables), "imbalance") == {}
    prices = "quarter,direction,price|1,up,30|2,down,70"
    assert amounts(at_published_prices({"imbalance_minutes": 15}, **tables, imbalance_prices=prices), "imbalance") == {
        1: "60.00",
        2: "-140.00",
    }


def imbalance_mwh(kind, settings=None, border_mwh="", **tables):
    """Return the day's imbalance of a unit A of this kind, which sells or buys 10 MWh in the first hour.

    It has no measure unless `tables` give one. N has one, so that imbalances are settled at all.
    """
    mwh = 10 if kind in ("production", "import", "storage") else -10
    units = f"unit,kind,brp,loss_coefficient|A,{kind},X,0.1|N,production,Y,"
    given = {
        "units": units,
        "programmes": f"hour,unit,mwh,border_mwh|1,A,{mwh},{border_mwh}",
        "measures": "hour,unit,mwh|1,N,0",
    }
    entries = at_published_prices(settings, **given | tables).entries
    return entries[entries.party == "X"].quantity.sum()


def test_the_defaults_of_annex_ii():
    assert imbalance_mwh("production") == -10
    assert imbalance_mwh("pumping") == 0
    assert imbalance_mwh("import", border_mwh="9") == -1
    assert imbalance_mwh("export") == -1
    assert imbalance_mwh("generic") == 0
    for kind in ("demand", "auxiliary", "storage"):
        with pytest.raises(escalera.InputError, match=f"the measure of A is missing for hour 1 of {DAY}"):
            imbalance_mwh(kind)


def test_boundary_points_add_up():
    assert imbalance_mwh("production", measures="hour,unit,point,mwh|1,A,north,7|1,A,south,5") == 2
    with pytest.raises(escalera.InputError, match="the point south of A is missing for hour 2"):
        imbalance_mwh("production", measures="hour,unit,point,mwh|1,A,north,7|1,A,south,5|2,A,north,1")


RAISED = {
    "consumption": rows("hour,unit,tariff,mwh", "{0},A,low,6|{0},A,high,4", DAY_HOURS),
    "losses": "tariff,coefficient|low,0.2|high,0.05",
    "programmes": rows("hour,unit,mwh", "{},A,-10", DAY_HOURS),
}


def test_consumption_is_raised_to_busbars_by_its_tariffs():
    # K × (6 × 0.2 + 4 × 0.05) = 0.7 an hour with K = 0.5.
    assert imbalance_mwh("demand", **RAISED, loss_adjustments=rows("hour,k", "{},0.5", DAY_HOURS)) == pytest.approx(
        -0.7 * 24
    )


def test_k_spreads_the_measured_losses():
    # K = (1 + 2 − 0.2) / 1.4 = 2, so demand bears 2.8 MWh an hour.
    losses = rows("hour,transmission_mwh,distribution_mwh,export_mwh", "{},1,2,0.2", DAY_HOURS)
    mwh = imbalance_mwh("demand", {"whole_system": True}, **RAISED, loss_adjustments=losses, rr_offers=RR_OFFERS)
    assert mwh == pytest.approx(-2.8 * 24)


def test_telemetry_stands_in_only_where_annex_ii_has_no_default():
    # 12 MW for 40 minutes and 6 MW for 20 are 10 MWh.
    readings = "A,{0}:00,12|A,{0}:15,12|A,{0}:30,12|A,{0}:40,6|A,{0}:50,6"
    tables = {
        "telemetry": rows("unit,time,mw", readings, (f"{DAY} {hour:02}" for hour in range(24))),
        "programmes": rows("hour,unit,mwh", "{},A,9", DAY_HOURS),
    }
    assert imbalance_mwh("storage", **tables) == 24
    assert imbalance_mwh("production", **tables) == -9 * 24


def test_k_is_not_worked_out_from_part_of_the_demand():
    losses = rows("hour,transmission_mwh,distribution_mwh,export_mwh", "{},1,2,0.2", DAY_HOURS)
    tables = {"units": "unit,kind,brp|A,demand,X|B,demand,X", "measures": rows("hour,unit,mwh", "{},B,-1", DAY_HOURS)}
    message = refused({"whole_system": True}, **RAISED, **tables, loss_adjustments=losses, rr_offers=RR_OFFERS)
    assert "only the consumption of all the system's demand gives it" in message


def test_a_zone_need_not_be_listed_and_its_secondary_energy_is_its_brps():
    ledger = at_published_prices(
        units="unit,kind,brp,zone|A,production,X,Z",
        programmes="hour,unit,mwh|1,A,100",
        measures="hour,unit,mwh|1,A,107",
        secondary="quarter,zone,mwh|1,Z,5",
        secondary_prices=BALANCING_PRICES["secondary_prices"],
    )
    assert amounts(ledger, "imbalance", "party") == {"X": "60.00"}


def test_tertiary_energy_for_a_constraint_does_not_pass_for_an_imbalance():
    with pytest.raises(escalera.InputError, match="the real-time energy of A is missing for hour 1"):
        imbalance_mwh("production", tertiary_hourly="hour,unit,kind,mwh|1,A,constraint,10")


def test_exports_by_direction_and_intended_energy_by_the_quarter():
    header = "hour,quarter,border,kind,direction,mwh,programme_mwh,price"
    assert amounts(at_published_prices(exchanges=f"{header}|1,,FR,imbalance,down,203,200,"), "border") == {1: "-210.00"}
    ledger = at_published_prices(exchanges=f"{header}|1,2,FR,frequency,,2,,50|1,,FR,unintended,,110,100,40")
    assert amounts(ledger, "synchronous") == {1: "420.00"}


def provisional_imbalances(method, **tables):
    """Return each BRP's MWh of imbalance in an hour in which 110 were generated, and X bought 60 and Y 40."""
    ledger = settled(
        {"whole_system": True, "demand_measures": method},
        units="unit,kind,brp|G,production,P|A,demand,X|B,demand,Y",
        programmes=rows("hour,unit,mwh", "{0},G,110|{0},A,-60|{0},B,-40", DAY_HOURS),
        measures=rows("hour,unit,mwh", "{},G,110", DAY_HOURS),
        rr_offers=RR_OFFERS,
        **tables,
    )
    return ledger.entries.query("concept == 'imbalance' and period == 1").set_index("party").quantity.to_dict()


def test_before_its_meters_are_read_demand_shares_the_systems_balance():
    assert provisional_imbalances("annex_ii") == {"X": -6, "Y": -4}


def test_annex_ii_bis_first_charges_what_a_brp_did_not_buy():
    # X should have bought 0.9 × 1,200 = 1,080 in the month and bought 1,000: 8 % of 60. The other 5.2 are shared.
    months = "brp,cminor,emma_mwh,phl_mwh|X,0.9,-1200,-1000|Y,0.9,-1000,-1000"
    assert provisional_imbalances("annex_ii_bis", brp_months=months) == {"X": -7.92, "Y": -2.08}


@pytest.mark.parametrize(
    ("row", "entries"),
    [
        ("imbalance,103,100,", {("compensation account", "15.1"): "90.00", ("compensation account", "15.2"): "-90.00"}),
        (
            "imbalance,98,100,",
            {("compensation account", "15.1"): "-140.00", ("compensation account", "15.2"): "140.00"},
        ),
        ("coordinated,5,,", {("system operator (FR)", "15.4"): "150.00"}),
        ("coordinated,-5,,", {("system operator (FR)", "15.4"): "-350.00"}),
        ("mismatch,2,,", {("system operator (FR)", "15.5"): "60.00", ("congestion rents (FR)", "15.5"): "-60.00"}),
        ("incident,-2,,", {("system operator (FR)", "15.6"): "-140.00", ("congestion rents (FR)", "15.6"): "140.00"}),
        # Of 10 MWh off the programme, 2 held the frequency at 50, 3 were ramps at no price, and 5 are left at 40.
        ("frequency,2,,50|1,FR,ramp,3,,|1,FR,unintended,110,100,40", {("system operator", "15.3"): "300.00"}),
    ],
)
def test_imbalances_of_no_brp(row, entries):
    ledger = at_published_prices(exchanges=f"hour,border,kind,mwh,programme_mwh,price|1,FR,{row}")
    assert amounts(ledger, "", "party section") == entries


def test_a_unit_with_energy_and_no_brp_is_an_error():
    tables = {"units": "unit,kind,brp|A,production,X", "programmes": "hour,unit,mwh|1,A,1|1,B,1"}
    assert "brp of B: has no value" in refused(**tables, measures="hour,unit,mwh|1,A,1", imbalance_prices=PUBLISHED)
    assert "imbalances" in notes(settled(**tables), "left_out")
