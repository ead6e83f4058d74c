"""RPAS after its auction (P.O. 3.9 §6 to §9), with figures worked on paper."""

import pytest
from ledgers import amounts, notes, refused, settled

HOUR = {
    "rpas_awards": "hour,unit,mw,price,type|19,A,100,5,divisible|19,B,50,8,indivisible|19,C,30,12,divisible",
    "rpas_prices": "hour,price|19,12",
}


def committed(ledger):
    """Return the MW that each unit is committed to."""
    return {row.unit: row.committed_mw for row in ledger._settled.tables.rpas_commitments}


def test_every_award_is_paid_the_marginal_price():
    assert amounts(settled(**HOUR), "rpas", "party") == {"A": "1200.00", "B": "600.00", "C": "360.00"}
    assert "rpas_prices: the marginal price is missing for hour 19" in refused(rpas_awards=HOUR["rpas_awards"])


def test_reserve_not_provided_costs_1_2_times_the_price():
    ledger = settled(**HOUR, rpas_provided="hour,unit,mw|19,A,90|19,B,70|19,C,0")
    assert amounts(ledger, "rpas_non_delivery", "party") == {"A": "-144.00", "C": "-432.00"}
    assert "the reserve of B is missing" in refused(**HOUR, rpas_provided="hour,unit,mw|19,A,90|19,C,0")


def test_an_exceptional_assignment_is_paid_1_15_times_the_day_ahead_price():
    ledger = settled(rpas_awards="hour,unit,mw,exceptional|3,A,20,yes", day_ahead="hour,price|3,50")
    assert amounts(ledger, "rpas", "section") == {"9": "1150.00"}


@pytest.mark.parametrize(
    ("mw", "kept", "short"), [(20, (100, 50, 10), False), (40, (100, 50, 0), True), (90, (90, 0, 0), False)]
)
def test_a_reduction_goes_in_reverse_merit_order(mw, kept, short):
    ledger = settled(**HOUR, rpas_reductions=f"hour,mw|19,{mw}")
    assert tuple(committed(ledger).values()) == kept
    assert ("reduction_short" in notes(ledger, "warnings")) == short
    assert ledger.balance == 2160


def test_a_reduction_lowers_what_is_owed_and_on_request_what_is_paid():
    tables = HOUR | {"rpas_reductions": "hour,mw|19,20", "rpas_provided": "hour,unit,mw|19,A,100|19,B,50|19,C,10"}
    assert amounts(settled(**tables), "rpas", "party")["C"] == "360.00"
    assert amounts(settled({"rpas.pay": "reduced"}, **tables), "rpas", "party")["C"] == "120.00"


def test_substitutes_take_the_commitment_from_their_hour_on():
    ledger = settled(
        rpas_awards="hour,unit,mw|1,A,100|2,A,100|3,A,40",
        rpas_prices="hour,price|1,10|2,10|3,10",
        rpas_substitutions="hour,unit,to_unit,share|2,A,B,0.25|2,A,C,0.75",
    )
    assert amounts(ledger, "rpas", "party") == {"A": "1000.00", "B": "350.00", "C": "1050.00"}


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("19,A,B,0.5", "1 in all, not 0.5"),
        ("19,A,C,", "another unit of the participant"),
        ("20,A,B,", "no RPAS commitment"),
    ],
)
def test_a_substitution_against_the_rules_is_refused(row, cause):
    units = "unit,participant|A,X|B,X|C,Y"
    assert cause in refused(**HOUR, units=units, rpas_substitutions=f"hour,unit,to_unit,share|{row}")
