"""Missing data never becomes money in silence."""

import pytest
from ledgers import amounts, notes, refused, rows, settled

import escalera

HOURS = range(1, 25)
PRICES = rows("hour,price", "{},90", HOURS)
SRAD = {"srad_awards": "unit,mw,price|A,10,40", "srad_units": "unit,unavailable_mw|A,0"}
YEAR = "first_date,last_date,start,end|2024-01-01,2024-12-31,0,24"
RETAILER = {
    "units": "unit,kind,brp|R,demand,B",
    "programmes": rows("hour,unit,mwh", "{},R,-120", HOURS),
    "imbalance_prices": PRICES,
    "losses": "tariff,coefficient|T,0.1|U,0",
    "loss_adjustments": rows("hour,k", "{},1", HOURS),
}


def warning(ledger, rule):
    """Return the text of the ledger's warning under this rule."""
    return notes(ledger, "warnings")[rule]


@pytest.mark.parametrize("kind", ["production", "storage"])
@pytest.mark.parametrize(("programme", "euros"), [("", "900.00"), ("|,13,G,2.5|,14,G,2.5|,15,G,2.5", "225.00")])
def test_a_programme_that_lacks_an_hour_or_a_quarter(kind, programme, euros):
    ledger = settled(
        units=f"unit,kind,brp|G,{kind},B",
        programmes=rows("hour,quarter,unit,mwh", "{},,G,10", [hour for hour in HOURS if hour != 4]) + programme,
        measures=rows("hour,unit,mwh", "{},G,10", HOURS),
        imbalance_prices=PRICES,
    )
    assert f"G: has no programme, which counts as zero, in hour 4 of 2024-03-05; {euros} € hang" in warning(
        ledger, "no_programme"
    )


def test_a_missing_measure_and_a_missing_border_programme():
    ledger = settled(
        units="unit,kind,brp|G,production,B|I,import,B",
        programmes=rows("hour,unit,mwh", "{0},G,10|{0},I,5", HOURS),
        measures=rows("hour,unit,mwh", "{},G,10", range(1, 23)),
        imbalance_prices=PRICES,
    )
    assert "in 2 periods from hour 23 of 2024-03-05 to hour 24 of 2024-03-05; -1,800.00 €" in warning(
        ledger, "no_measure"
    )
    assert warning(ledger, "no_border_programme").startswith("I: has no programme at the border")


def test_a_tariff_that_lacks_an_hour():
    consumption = rows("hour,unit,tariff,mwh", "{},R,T,100", HOURS) + rows("", "{},R,U,10", range(1, 24))
    assert "R: has no consumption under U, which counts as zero, in hour 24" in warning(
        settled(consumption=consumption, **RETAILER), "no_consumption"
    )


def test_a_unit_in_both_measures_and_consumption():
    tables = RETAILER | {"consumption": rows("hour,unit,tariff,mwh", "{},R,T,100", HOURS)}
    assert settled(measures=rows("hour,unit,point,mwh", "{},R,X,-10", HOURS), **tables).balance == 0
    assert settled(measures=rows("hour,unit,mwh", "{},R,-110", HOURS), **tables).balance == 24 * 10 * 90
    assert "R is in measures too" in refused(measures=rows("hour,unit,mwh", "{},R,-10", HOURS), **tables)


def test_a_zone_in_another_case_is_the_same_zone():
    ledger = settled(
        units="unit,kind,brp,zone|G,production,B,Z1",
        programmes="quarter,unit,mwh|1,G,50",
        measures="quarter,unit,mwh|1,G,60",
        tertiary="quarter,unit,activation,mwh|1,G,scheduled,10",
        tertiary_prices="quarter,direction,activation,price|1,up,scheduled,100",
        secondary="quarter,zone,mwh|1,z1,4",
        secondary_prices="quarter,direction,price|1,up,100",
    )
    assert amounts(ledger, "balancing_non_delivery", "party") == {"Z1": "-80.00"}
    assert '"z1" is read as "Z1"' in warning(ledger, "input")


def test_an_award_in_a_table_and_in_a_result_is_not_paid_twice(tmp_path):
    result = '{"schema": 1, "market": "rpas", "method": "procedure", "periods": [{"period": 3, "marginal_price": 5}], '
    (tmp_path / "result.json").write_text(result + '"awards": [{"period": 3, "unit": "A", "block": 1, "mw": 10}]}')
    (tmp_path / "rpas_awards.csv").write_text("hour,unit,mw\n3,A,10")
    with pytest.raises(escalera.InputError, match="repeats the award of A"):
        escalera.settle(tmp_path, date="2013-01-15")


def test_period_minutes_against_a_table_by_the_quarter():
    ledger = settled({"period_minutes": 60}, rr="period,unit,mwh|3,G,1", rr_prices="quarter,price|3,5")
    assert "rr.csv, period: is read as quarters" in warning(ledger, "input")


def test_the_allowance_is_of_the_whole_service_period():
    tables = SRAD | {
        "units": "unit,kind,loss_coefficient|A,demand,0",
        "srad_hours": "first_date,start,end|2024-03-05,8,10",
        "telemetry": "unit,time,mw|A,2024-03-05 08:00,0|A,2024-03-05 09:00,0",
    }
    listed = settled(**tables)
    whole = settled({"srad.hours": 4000}, **tables)
    assert amounts(listed, "srad_unav", "party")["A"] == "-1200.00"
    assert amounts(whole, "srad_unav", "party")["A"] == "-800.00"
    assert "-400.00 € hang" in warning(listed, "allowance")
    assert "allowance" not in notes(whole, "warnings")


@pytest.mark.parametrize("hours", [YEAR, "first_date,start,end|2024-03-05,0,24"])
def test_the_hour_before_an_activation_is_exempt_across_midnight(hours):
    telemetry = rows("unit,time,mw", "A,2024-03-05 {:02}:00,20", range(23)) + "|A,2024-03-05 23:00,0"
    ledger = settled(
        units="unit,kind,loss_coefficient|A,demand,0",
        srad_hours=hours,
        srad_orders="time,unit|2024-03-05 23:50,A",
        telemetry=telemetry,
        **SRAD,
    )
    assert ledger.balance == 24 * 400


def test_an_rr_offer_is_paid_its_own_price_only_out_of_merit():
    ledger = settled(
        rr="quarter,unit,mwh,price|1,A,10,40|1,B,10,95|1,C,-10,95|1,D,-10,40", rr_prices="quarter,price|1,90"
    )
    assert amounts(ledger, "rr", "party") == {"A": "900.00", "B": "950.00", "C": "-900.00", "D": "-400.00"}


def test_exceptional_energy_in_a_direct_activations_second_quarter():
    prices = "quarter,direction,activation,price|1,up,direct_q0,300|2,up,scheduled,80"
    prices += "|1,down,direct_q0,10|2,down,scheduled,30"
    ledger = settled(
        tertiary="quarter,unit,activation,mwh|2,A,exceptional,10|2,B,exceptional,-10", tertiary_prices=prices
    )
    assert amounts(ledger, "tertiary", "party") == {"A": "3450.00", "B": "-85.00"}


def test_a_statement_has_the_zone_and_the_brp_that_are_the_participants_alone():
    ledger = settled(
        units="unit,kind,participant,brp,zone|G,production,P,B,Z|H,production,Q,B,",
        programmes=rows("hour,unit,mwh", "{0},G,0|{0},H,0", HOURS),
        measures="hour,unit,mwh|1,G,2|1,H,1",
        secondary="quarter,zone,mwh|1,Z,2",
        secondary_prices="quarter,direction,price|1,up,100",
        imbalance_prices=PRICES,
    )
    statement = ledger.statement("P")
    assert (statement.balance, ledger.statement("B").balance) == (200, 90)
    assert warning(statement, "shared_party").startswith("B: answers for other participants")


@pytest.mark.parametrize(("generated", "energy_closed"), [(100, True), (60, False)])
def test_closed_books_do_not_vouch_for_the_energy(generated, energy_closed):
    tables = {
        "programmes": rows("hour,unit,mwh", "{0},G,100|{0},R,-100", HOURS),
        "units": "unit,kind,brp|G,production,B|R,demand,C",
        "rr_offers": rows("hour,price_up,price_down", "{},80,40", HOURS),
    }
    measures = rows("hour,unit,mwh", f"{{0}},G,{generated}|{{0}},R,-100", HOURS)
    result = settled({"whole_system": True}, measures=measures, **tables).to_dict()
    assert (result["closed"], result["energy_closed"]) == (True, energy_closed)


def test_what_an_srad_provider_must_not_do():
    ledger = settled(
        srad_hours=YEAR,
        srad_orders="time,unit,released|2024-03-05 09:45,A,2024-03-05 10:15",
        srad_associated="unit,associated|A,PV",
        programmes="quarter,unit,mwh,prior_mwh|9,A,-5,|41,A,-5,-5|41,PV,3,4",
        measures="quarter,unit,mwh|9,A,-4|41,A,-2.5|41,PV,1",
        tertiary="quarter,unit,activation,mwh|9,A,scheduled,1",
        tertiary_prices="quarter,direction,activation,price|9,up,scheduled,100|41,up,scheduled,100",
        units="unit,kind,brp|A,demand,B|PV,production,B",
        **SRAD,
    )
    findings = notes(ledger, "findings")
    assert "P.O. 7.5 §5" in findings["other_services"]
    assert findings["programme_changed"].startswith("PV: changed its programme")
    assert "PV: fell 3 MWh under" in findings["associated_output"]
