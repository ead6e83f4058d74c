"""Balancing energy (P.O. 14.4 §5 to §8, §10 and §11; P.O. 7.3 §10 and §12), with figures worked on paper."""

import pytest
from ledgers import DAY, amounts, notes, refused, settled

TERTIARY = "quarter,unit,activation,mwh|"
"""The header of the table `tertiary`."""
PRICES = "quarter,direction,activation,price|"
"""The header of the table `tertiary_prices`."""


def only_entry(ledger):
    """Return the symbol and the amount of a ledger whose entries all have one symbol."""
    ((symbol, amount),) = amounts(ledger, "", "symbol").items()
    return symbol, amount


@pytest.mark.parametrize(
    ("row", "prices", "entry"),
    [
        ("scheduled,10", "2,up,scheduled,50", ("DCTERP", "500.00")),
        ("scheduled,10", "2,up,scheduled,-5", ("DCTERP", "-50.00")),
        ("scheduled,-10", "2,down,scheduled,20", ("OPTERP", "-200.00")),
        ("scheduled,-10", "2,down,scheduled,-20", ("OPTERP", "200.00")),
        ("direct_q0,10", "2,up,scheduled,50|2,up,direct_q0,70", ("DCTERD", "700.00")),
        ("direct_q0,10", "2,up,scheduled,80|2,up,direct_q0,70", ("DCTERD", "800.00")),
        ("direct_q0,10", "2,up,direct_q0,70", ("DCTERD", "700.00")),
        (
            "direct_q1,10",
            "1,up,direct_q0,70|1,up,scheduled,99|2,up,scheduled,60|2,up,direct_q0,99",
            ("DCTERD", "700.00"),
        ),
        ("direct_q1,10", "1,up,direct_q0,70|2,up,scheduled,75", ("DCTERD", "750.00")),
        ("direct_q1,10", "2,up,direct_q1,72", ("DCTERD", "720.00")),
        ("direct_q0,-10", "2,down,scheduled,20|2,down,direct_q0,30", ("OPTERD", "-200.00")),
        ("direct_q1,-10", "1,down,direct_q0,15|2,down,scheduled,20", ("OPTERD", "-150.00")),
        ("exceptional,10", "2,up,scheduled,50|2,up,direct_q0,60", ("DCTERMER", "690.00")),
        ("exceptional,10", "2,up,scheduled,-50|2,up,direct_q0,60", ("DCTERMER", "690.00")),
        ("exceptional,10", "2,up,scheduled,-50|2,up,direct_q0,-20", ("OPTERMER", "-170.00")),
        ("exceptional,-10", "2,down,scheduled,20|2,down,direct_q0,30", ("OPTERMER", "-170.00")),
        ("exceptional,-10", "2,down,scheduled,-20|2,down,direct_q0,-30", ("DCTERMER", "345.00")),
    ],
)
def test_quarter_hourly_tertiary_energy(row, prices, entry):
    assert only_entry(settled(tertiary=f"{TERTIARY}2,A,{row}", tertiary_prices=PRICES + prices)) == entry


def test_a_negative_price_turns_a_right_into_an_obligation():
    ledger = settled(tertiary=f"{TERTIARY}2,A,scheduled,10", tertiary_prices=f"{PRICES}2,up,scheduled,-5")
    assert ledger.entries[["kind", "quantity", "price", "amount"]].values.tolist() == [["obligation", 10, -5, -50]]


@pytest.mark.parametrize(
    ("mwh", "amount"), [("0.1", "0.01"), ("-0.1", "-0.01"), ("0.0994", "0.00"), ("0.0995", "0.01")]
)
def test_energy_has_three_decimals_and_half_a_cent_goes_away_from_zero(mwh, amount):
    prices = f"{PRICES}2,up,scheduled,0.05|2,down,scheduled,0.05"
    _, paid = only_entry(settled(tertiary=f"{TERTIARY}2,A,scheduled,{mwh}", tertiary_prices=prices))
    assert paid == amount


@pytest.mark.parametrize(("mwh", "side", "amount"), [(10, "up", "575.00"), (-10, "down", "-425.00")])
def test_exceptional_energy_falls_back_on_the_mean_of_the_month_before(mwh, side, amount):
    history = f"date,{PRICES}2024-02-01,2,{side},scheduled,40|2024-02-02,2,{side},direct_q0,60"
    ledger = settled(tertiary=f"{TERTIARY}2,A,exceptional,{mwh}", tertiary_prices=history)
    _, paid = only_entry(ledger)
    assert paid == amount
    assert "mean_price" in notes(ledger, "warnings")


def test_a_missing_price_is_named_and_is_never_zero():
    message = refused(
        tertiary=f"{TERTIARY}2,A,scheduled,1|3,A,direct_q0,-1", tertiary_prices=f"{PRICES}2,down,scheduled,1"
    )
    assert message.splitlines() == [
        f"tertiary_prices: the scheduled up price is missing for quarter 2 of {DAY}; P.O. 14.4 §6.1.1 needs it",
        f"tertiary_prices: the direct_q0 down price is missing for quarter 3 of {DAY}; P.O. 14.4 §6.2.2 needs it",
    ]
    assert "rr_prices: the up price is missing" in refused(rr="quarter,unit,mwh|1,A,1")
    assert "secondary_prices: the down price is missing" in refused(secondary="quarter,zone,mwh|1,Z,-1")


def test_hourly_tertiary_energy_and_its_exceptional_prices():
    energy = "hour,unit,kind,mwh,price|1,A,,10,60|1,B,exceptional,10,|1,C,unoffered,5,|1,D,,-10,30|1,E,exceptional,-10,"
    energy += "|2,F,exceptional,10,|2,G,exceptional,-10,|2,H,constraint,10,"
    ledger = settled(tertiary_hourly=energy, day_ahead="hour,price|2,40")
    paid = ["600.00", "690.00", "300.00", "-300.00", "-255.00", "460.00", "-340.00"]
    assert amounts(ledger, "tertiary", "party") == dict(zip("ABCDEFG", paid, strict=True))
    assert "tertiary_constraint" in notes(ledger, "left_out")


@pytest.mark.parametrize(
    ("row", "entries"),
    [
        ("10,,", {"DCRR": "500.00"}),
        ("-10,,", {"OPRR": "-500.00"}),
        ("10,,52", {"DCRR": "520.00"}),
        ("10,yes,70", {"DCRRSCF": "700.00", "SCRRCF": "-200.00"}),
        ("10,yes,40", {"DCRRSCF": "500.00"}),
        ("-10,yes,20", {"OPRRBCF": "-200.00", "SCRRCF": "-300.00"}),
        ("-10,yes,60", {"OPRRBCF": "-500.00"}),
    ],
)
def test_rr_energy_and_flow_control(row, entries):
    ledger = settled(rr=f"quarter,unit,mwh,flow_control,price|1,A,{row}", rr_prices="quarter,price|1,50")
    assert amounts(ledger, "rr", "symbol") == entries


@pytest.mark.parametrize(
    ("mwh", "price", "exhausted", "amount"),
    [
        (10, 40, "no", "400.00"),
        (10, 40, "yes", "460.00"),
        (10, -40, "yes", "-340.00"),
        (-10, 40, "no", "-400.00"),
        (-10, 40, "yes", "-340.00"),
        (-10, -40, "yes", "460.00"),
    ],
)
def test_secondary_energy_with_an_exhausted_ladder(mwh, price, exhausted, amount):
    prices = f"quarter,direction,price,exhausted|1,{'up' if mwh > 0 else 'down'},{price},{exhausted}"
    ledger = settled(secondary=f"quarter,zone,mwh|1,Z,{mwh}", secondary_prices=prices)
    assert amounts(ledger, "", "party") == {"Z": amount}


def test_exchanges_between_operators_have_one_entry_an_hour():
    exchanges = "quarter,border,kind,mwh,price|1,FR,rr,10,|2,FR,rr,5,|2,PT,rr,-4,|1,FR,netting,2,30|2,PT,netting,3,10"
    ledger = settled(exchanges=f"{exchanges}|3,FR,netting,-1,20", rr_prices="quarter,price|1,50|2,60")
    assert amounts(ledger, "", "party symbol") == {
        ("system operator (FR)", "DCITB"): "800.00",
        ("system operator (PT)", "OPITB"): "-240.00",
        ("system operator", "DCIIN"): "90.00",
        ("system operator", "OPEIN"): "-20.00",
    }
    assert len(ledger.entries) == 4


@pytest.mark.parametrize(("regulator", "safeguard"), [("", 50), (70, 70)])
def test_a_safeguard_price_replaces_the_platforms_and_congestion_rents_bear_the_difference(regulator, safeguard):
    prices = f"date,quarter,price,safeguard,regulator_price|{DAY},1,9000,yes,{regulator}"
    prices += "|2024-02-01,1,40,,|2024-02-02,1,60,,|2024-02-03,1,8000,yes,"
    ledger = settled(rr="quarter,unit,mwh|1,A,10", exchanges="quarter,border,kind,mwh|1,FR,rr,2", rr_prices=prices)
    assert amounts(ledger, "", "participant") == {
        "A": f"{10 * safeguard}.00",
        "system operator": "18000.00",
        "congestion rents": f"{2 * (safeguard - 9000)}.00",
    }


def non_delivery_charges(measures, settings=None, **tables):
    """Return what each party owes under §8 if units A and B measure these two MWh in the first quarter.

    They share the BRP X, and each has a programme of 25 MWh a quarter. `tables` add to the usual ones, or replace them.
    """
    measure_of_a, measure_of_b = measures
    given = {
        "units": "unit,kind,brp|A,production,X|B,production,X",
        "programmes": "hour,unit,mwh|1,A,100|1,B,100",
        "tertiary_prices": f"{PRICES}1,up,scheduled,80|1,down,scheduled,10",
        "rr_prices": "quarter,price|1,40",
        "day_ahead": "hour,price|1,-30",
        "measures": f"quarter,unit,mwh|1,A,{measure_of_a}|1,B,{measure_of_b}",
    }
    return amounts(settled(settings, **given | tables), "balancing_non_delivery", "party")


@pytest.mark.parametrize(
    ("measures", "owed"), [((35, 55), None), ((30, 60), None), ((30, 50), "-100.00"), ((0, 0), "-400.00")]
)
def test_rr_and_tertiary_up_are_verified_together_by_brp(measures, owed):
    # 10 MWh at 80 and 30 at 40 average 50, so each MWh missed costs 0.2 × 50.
    charges = non_delivery_charges(measures, tertiary=f"{TERTIARY}1,A,scheduled,10", rr="quarter,unit,mwh|1,B,30")
    assert charges == ({"X": owed} if owed else {})


@pytest.mark.parametrize(("measure", "owed"), [(14, {}), (19, {"X": "-120.00"}), (90, {"X": "-300.00"})])
def test_downward_energy_not_delivered_costs_the_size_of_the_day_ahead_price(measure, owed):
    assert non_delivery_charges((measure, 0), tertiary=f"{TERTIARY}1,A,scheduled,-10") == owed


def test_a_zone_is_verified_whole_with_its_secondary_energy():
    # It should give 50 + 10 + 3 MWh and gives 59: 4 × 80 × 0.2.
    charges = non_delivery_charges(
        (36, 23),
        units="unit,kind,zone|A,production,Z|B,production,Z",
        tertiary=f"{TERTIARY}1,A,scheduled,10",
        secondary="quarter,zone,mwh|1,Z,3",
        secondary_prices="quarter,direction,price|1,up,1",
    )
    assert charges == {"Z": "-64.00"}


@pytest.mark.parametrize(("real_time", "owed"), [(-2, {}), (2, {"X": "-112.00"})])
def test_a_real_time_constraint_the_other_way_lifts_the_verification(real_time, owed):
    constraints = f"quarter,unit,phase,mwh,price|1,A,real_time,{real_time},5"
    assert non_delivery_charges((30, 0), tertiary=f"{TERTIARY}1,A,scheduled,10", constraints=constraints) == owed


def test_annex_i_shares_a_brps_obligation_among_the_units_that_failed():
    # 3 and 6 MWh are missing, at 0.2 × 80.
    tertiary = f"{TERTIARY}1,A,scheduled,10|1,B,scheduled,10"
    assert non_delivery_charges((32, 29), {"itemised_brps": ["X"]}, tertiary=tertiary) == {"A": "-48.00", "B": "-96.00"}


def test_an_exceptional_rows_own_price_is_used_or_checked():
    exceptional = "hour,unit,kind,mwh,price|1,B,exceptional,10,138"
    assert only_entry(settled(tertiary_hourly=exceptional, day_ahead="hour,price|1,50")) == ("DCTERMER", "1380.00")
    assert "is not 1.15 times 100" in refused(tertiary_hourly=f"{exceptional}|1,A,market,1,100")
