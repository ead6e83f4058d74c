"""Technical constraints (P.O. 14.4 §20 to §22), with figures worked on paper."""

import pytest
from ledgers import DAY, amounts, refused, rows, settled

UNITS = "unit,kind|G,production|P,pumping|D,demand"
HEADER = "hour,quarter,unit,phase,offer,block,mwh,price|"
FEBRUARY_AT_30 = rows("", "2024-02-{:02},1,30", range(1, 30))


def entries(lines, pmd=50, **tables):
    """Settle these rows of `constraints`, at a day-ahead price of `pmd` in hour 1, and return the euros by section."""
    given = {
        "units": UNITS,
        "constraints": HEADER + lines,
        "day_ahead": f"date,hour,price|{DAY},1,{pmd}{FEBRUARY_AT_30}",
    }
    return amounts(settled(**given | tables), "", "section")


@pytest.mark.parametrize(
    ("line", "section", "at_50", "at_minus_20"),
    [
        ("G,1,simple,1,10,70|1,,G,1,simple,2,5,90", "20.1", 1150, 1150),
        ("G,1,none,,10,", "20.3", 575, 345),
        ("G,1,exceptional,,10,", "20.3", 575, 345),
        ("P,1,,,10,", "20.4", 500, -200),
        ("G,1,,,-10,", "20.5", -500, 200),
        ("G,2,simple,,10,65", "20.8", 650, 650),
        ("P,2,none,,10,", "20.9", 425, -230),
        ("G,2,none,,10,", "20.10", 425, -230),
        ("G,2,exceptional,,10,", "20.11", 575, 345),
        ("G,2,simple,,-10,35", "20.12", -350, -350),
        ("G,2,none,,-10,", "20.13", -575, 170),
        ("P,2,exceptional,,-10,", "20.14", -425, 230),
        ("G,real_time,simple,,10,80", "21.1", 800, 800),
        ("G,real_time,none,,10,", "21.3", 575, 345),
        ("G,real_time,simple,,-10,12", "21.5", -120, -120),
        ("G,real_time,exceptional,,-10,", "21.6", -425, 230),
    ],
)
def test_each_formula_at_a_positive_and_a_negative_day_ahead_price(line, section, at_50, at_minus_20):
    quarter = "1" if "real_time" in line else ""
    line = f"1,{quarter},{line}"
    assert entries(line) == {section: f"{at_50}.00"}
    assert entries(line, -20) == {section: f"{at_minus_20}.00"}


def test_energy_withdrawn_for_congestion_is_not_settled():
    assert entries("1,,G,1,congestion,,-10,") == {}


def test_pumping_in_real_time_also_pays_0_7_of_the_day_ahead_price():
    assert entries("1,1,P,real_time,simple,,-10,12") == {"21.5": "-120.00", "21.7": "-350.00"}
    assert entries("1,1,P,real_time,simple,,-10,12", -20) == {"21.5": "-120.00"}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1,,D,1,simple,,10,5", "have no formula for phase 1 up on a demand unit"),
        ("1,,G,real_time,simple,,10,5", "real time is settled by the quarter"),
        ("1,,G,1,,,10,", "offer: has no value"),
        ("1,,G,1,simple,,10,", "price: has no value"),
        ("1,,X,1,simple,,10,5", "kind of X: has no value"),
        ("1,,G,1,complex,,10,", "complex_offers: the offer of G is missing"),
    ],
)
def test_what_has_no_formula_is_refused(line, cause):
    assert cause in refused(units=UNITS, constraints=HEADER + line)


OFFER = "unit,cold_start,hot_start,hourly,price,intraday_income|G,6000,2000,100,40,{}"
AT_50 = rows("hour,price", "{},50", range(1, 25))


def complex_day(before=(), phfc=None, income=0, **tables):
    """Return what G's complex offer is paid when phase 1 asks it for 100 MWh in hours 11 and 12.

    `before` has its hours of 100 MWh in the base programme, `phfc` its final programme by hour if that is another, and
    `income` its intraday income.
    """
    final = dict.fromkeys((*before, 11, 12), 100) if phfc is None else phfc
    programmes = [f"{hour},G,{final.get(hour, 0)},{100 if hour in before else 0}" for hour in range(1, 25)]
    given = {
        "units": UNITS,
        "constraints": f"{HEADER}11,,G,1,complex,,100,|12,,G,1,complex,,100,",
        "complex_offers": OFFER.format(income),
        "programmes": "|".join(["hour,unit,mwh,pdbf_mwh", *programmes]),
        "day_ahead": AT_50,
    }
    return amounts(settled(**given | tables), "constraint_1", "party")["G"]


def test_a_complex_offer_pays_its_start_its_hours_and_its_energy():
    # 2 × 100 + 200 × 40 = 8,200, and a start that is cold after five idle hours, hot after four, and none after none.
    assert complex_day() == "14200.00"
    assert complex_day(before=[5]) == "14200.00"
    assert complex_day(before=[6]) == "10200.00"
    assert complex_day(before=[10]) == "8200.00"


def test_a_complex_offer_is_paid_no_more_than_its_final_programme_needs():
    # The final programme asks for 6,000 + 3 × 100 + 300 × 40 = 18,300, less the market income.
    final = {11: 100, 12: 100, 13: 100}
    assert complex_day(phfc=final, income=4000) == "14200.00"
    assert complex_day(phfc=final, income=7000) == "11300.00"
    assert complex_day(phfc=final, income=99000) == "0.00"


@pytest.mark.parametrize(("hours", "amount"), [((11, 12), "14200.00"), ((8, 11, 12), "10200.00"), ((), "8200.00")])
def test_starts_are_revised_by_the_measures(hours, amount):
    measures = "hour,unit,mwh|" + "|".join(f"{hour},G,{100 if hour in hours else 0}" for hour in range(1, 25))
    assert complex_day(measures=measures) == amount


def test_a_complex_offer_in_real_time():
    # 6,000 + 2 quarters × 100 / 4 + 50 × 40
    lines = "11,1,G,real_time,complex,,20,|11,2,G,real_time,complex,,30,"
    tables = {"complex_offers": OFFER.format(0), "programmes": "hour,unit,mwh|1,G,0", "day_ahead": AT_50}
    assert entries(lines, **tables) == {"21.2": "8050.00"}


@pytest.mark.parametrize(("made", "amount"), [("", "4700.00"), (1, "2700.00"), (3, "4700.00")])
def test_turbine_starts_are_paid_as_hot_starts(made, amount):
    constraints = f"hour,unit,phase,mwh,price,turbine_starts,turbine_starts_made|1,G,1,10,70,2,{made}"
    assert entries("", constraints=constraints, complex_offers=OFFER.format(0)) == {"20.1": amount}


@pytest.mark.parametrize(
    ("measure", "pmd", "amount"), [(30, 50, None), (26, 50, "-80.00"), (0, 50, "-200.00"), (26, 75, "20.00")]
)
def test_phase_1_energy_not_delivered_gives_back_its_margin(measure, pmd, amount):
    tables = {"programmes": "hour,unit,mwh,pdbf_mwh|1,G,30,20", "measures": f"hour,unit,mwh|1,G,{measure}"}
    assert entries("1,,G,1,simple,,10,70", pmd, **tables).get("20.6") == amount


def test_a_real_time_cut_counts_as_delivered_in_phase_1():
    # The programme of 30 fell to 28 and real time cut 5: MEDRTR = 23 + min(30 − 23, 5) = 28, so 2 MWh × 20.
    tables = {"programmes": "hour,unit,mwh,pdbf_mwh|1,G,28,20", "measures": "hour,unit,mwh|1,G,23"}
    assert entries("1,,G,1,simple,,10,70|1,1,G,real_time,simple,,-5,10", **tables)["20.6"] == "-40.00"


@pytest.mark.parametrize(("measure", "amount"), [(35, None), (32, "-90.00"), (0, "-300.00")])
def test_real_time_energy_not_delivered_gives_back_its_margin(measure, amount):
    tables = {"programmes": "hour,unit,mwh|1,G,100", "measures": f"quarter,unit,mwh|1,G,{measure}"}
    assert entries("1,1,G,real_time,simple,,10,80", **tables).get("21.4") == amount


def test_exchanges_for_security():
    ledger = settled(
        units=UNITS,
        constraints="hour,unit,phase,mwh,price,border|1,G,1,10,70,PT",
        exchanges="hour,border,kind,amount|1,FR,security,900",
    )
    assert amounts(ledger, "", "party") == {
        "G": "700.00",
        "system operator (PT)": "-700.00",
        "system operator (FR)": "900.00",
    }


@pytest.mark.parametrize(("measure", "amount"), [(-30, None), (-33, "-90.00")])
def test_a_pump_delivers_in_real_time_by_consuming_less(measure, amount):
    tables = {"programmes": "quarter,unit,mwh|1,P,-40", "measures": f"quarter,unit,mwh|1,P,{measure}"}
    assert entries("1,1,P,real_time,simple,,10,80", **tables).get("21.4") == amount


def test_phase_1_is_checked_by_the_hour_until_the_day_ahead_market_has_quarters():
    lines = rows("", "1,{},G,1,simple,,25,70", range(1, 5))[1:]
    tables = {
        "programmes": "hour,unit,mwh,pdbf_mwh|1,G,100,0",
        "measures": "quarter,unit,mwh|1,G,10|2,G,20|3,G,30|4,G,40",
    }
    assert "20.6" not in entries(lines, **tables)
    assert entries(lines, **tables, day_ahead=rows("quarter,price", "{},50", range(1, 5)))["20.6"] == "-400.00"


def test_a_start_in_the_final_programme_counts_with_none_in_the_base_one():
    # Hour 10 was bought back, so the final programme asks for 6,000 + 8,200, less 7,000 of income.
    assert complex_day(before=[10], phfc={11: 100, 12: 100}, income=7000) == "7200.00"
