"""The band, other concepts and the cost to demand (P.O. 14.4 §16 to §18.3, §23 to §29), on paper."""

import pytest
from ledgers import DAY, amounts, costs, notes, refused, rows, settled

HOURS = range(1, 25)


def test_the_band_and_its_exceptional_assignment():
    band = "quarter,unit,mw,exceptional|1,A,30,|1,B,10,yes|2,C,10,yes"
    prices = f"date,quarter,price|{DAY},1,5|2024-02-27,2,8|2024-03-04,2,6|2024-02-26,2,99"
    assert amounts(settled(band=band, band_prices=prices), "band", "party") == {
        "A": "150.00",
        "B": "57.50",
        "C": "92.00",
    }
    assert "band_prices: the price is missing for quarter 2" in refused(
        band="quarter,unit,mw|2,A,1", band_prices=prices
    )


def test_the_bands_penalties_and_bonus():
    # Off: 0.2 × (300 + 200) × 45 / 225 = 20 MW. Above: 900 / 225 = 4 MW. Below: 450 / 225 = 2 MW. All at 1.5 × 10.
    regulation = "quarter,zone,trcp,toff,ka,rnts,rntb,rrsp,rrbp,rrsn,rrbn|1,Z,225,45,0.2,300,200,600,300,-400,-50"
    ledger = settled(regulation=regulation, band_prices="quarter,price|1,10")
    assert amounts(ledger, "band", "section") == {"17.2.1": "-300.00", "17.2.2": "60.00", "17.2.3": "-30.00"}


def system(settings=None, first="G,100|1,A,-10|1,B,-20|1,C,-30|1,P,-40", units="", **tables):
    """Settle a whole system of a plant G, a pump P and the demand units A, B and C, and check that it closes.

    They all keep their programmes, except that `first` gives the measures of hour 1.
    """
    usual = "{0},G,100|{0},A,-10|{0},B,-20|{0},C,-30|{0},P,-40"
    given = {
        "units": f"unit,kind,brp|G,production,X|P,pumping,X|A,demand,Y|B,demand,Y|C,demand,Z{units}",
        "programmes": rows("hour,unit,mwh", usual, HOURS),
        "measures": rows("hour,unit,mwh", usual, HOURS[1:]) + f"|1,{first}",
        "rr_offers": rows("hour,direction,price", "{0},up,60|{0},down,20", HOURS),
        "day_ahead": rows("hour,price", "{},50", HOURS),
    }
    ledger = settled({"whole_system": True, **(settings or {})}, **given | tables)
    assert ledger.closed
    return ledger


def test_demand_pays_by_its_measure_loses_no_cent_and_pumping_is_exempt():
    # 100 / 6 = 16.666…, 33.333… and 50.
    ledger = system(other="hour,unit,kind,amount|1,G,power_factor,100")
    assert amounts(ledger, "cost_to_demand", "party") == {"A": "-16.67", "B": "-33.33", "C": "-50.00"}
    assert ledger.table("costs")[["section", "amount", "price", "percent"]].values.tolist() == [
        ["29.1 f", 100, 1.666667, 100]
    ]


def test_a_surplus_of_the_energy_balance_goes_back_to_demand():
    # G is 6 MWh short at the avoided price of 40.
    ledger = system(first="G,94|1,A,-10|1,B,-20|1,C,-30|1,P,-40")
    assert amounts(ledger, "", "party") == {"X": "-240.00", "A": "40.00", "B": "80.00", "C": "120.00"}
    assert costs(ledger, 1) == {"energy_balance": "-240.00"}


RESERVES = {
    "band": {"band": "quarter,unit,mw|1,G,100", "band_prices": "quarter,price|1,10"},
    "srad": {"srad_awards": "unit,mw,price|A,10,100", "srad_hours": f"first_date,start,end|{DAY},0,1"},
    "rpas": {"rpas_awards": "hour,unit,mw|1,G,100", "rpas_prices": "hour,price|1,10"},
}


@pytest.mark.parametrize(
    ("service", "shares"),
    [("band", {"X": "-225.00", "Z": "-75.00"}), ("srad", {"X": "-225.00", "Z": "-75.00"}), ("rpas", {"G": "-300.00"})],
)
def test_the_cost_of_reserve_is_split_between_demand_and_imbalances(service, shares):
    # 30 % of 1,000 goes to imbalances of 3 and 1 MWh; for RPAS, to those of selling units alone.
    first, tables = "G,103|1,A,-10|1,B,-20|1,C,-31|1,P,-40", RESERVES[service]
    ledger = system(first=first, **tables, cost_shares=f"service,demand_share|{service},0.7")
    assert amounts(ledger, f"{service}_cost", "party") == shares
    assert costs(ledger, 1)[service] == "700.00"


def test_the_split_is_by_energy_unless_it_is_given():
    ledger = system(first="G,140|1,A,-10|1,B,-20|1,C,-30|1,P,-40", **RESERVES["band"])
    assert amounts(ledger, "band_cost") == {1: "-400.00"}  # 40 MWh of imbalance, and 60 of demand.
    assert "400.00 € hang on it" in notes(ledger, "warnings")["cost_share"]


def test_with_no_imbalance_demand_bears_it_all():
    ledger = system(**RESERVES["band"], cost_shares="service,demand_share|band,0.7")
    assert costs(ledger, 1) == {"band": "1000.00"}
    assert "no_imbalance" in notes(ledger, "warnings")


def test_only_the_overcost_of_real_time_constraints_is_theirs():
    ledger = system(
        measures=rows("hour,quarter,unit,mwh", "{0},,A,-10|{0},,B,-20|{0},,C,-30|{0},,P,-40", HOURS)
        + rows("", ",{},G,25", range(2, 97))
        + "|,1,G,35",
        constraints="quarter,unit,phase,mwh,price|1,G,real_time,10,80",
    )
    assert costs(ledger, 1) == {"energy_balance": "500.00", "real_time": "300.00"}


@pytest.mark.parametrize(
    ("row", "amount", "parts"),
    [
        ("support,10,70,", "700.00", {"energy_balance": "500.00", "support": "200.00"}),
        ("support,-10,70,", "-700.00", {"energy_balance": "-500.00", "support": "-200.00"}),
        ("support_in_kind,10,,", "500.00", {"energy_balance": "500.00", "compensation": "-500.00"}),
        ("support_given,,,90", "-90.00", {"exceptional_support": "-90.00"}),
        ("support_received,,,90", "90.00", {"exceptional_support": "90.00"}),
    ],
)
def test_support_between_systems(row, amount, parts):
    ledger = system(exchanges=f"hour,border,kind,mwh,price,amount|1,PT,{row}")
    assert amounts(ledger, "support") == {1: amount}
    assert costs(ledger, 1) == parts


def test_an_interruption_is_paid_at_the_day_ahead_price():
    assert amounts(system(other="hour,unit,kind,mwh|1,A,interruption,4"), "interruption", "party") == {"A": "200.00"}


def test_the_balearic_links_change_and_imbalance():
    # The programme is −30 − 10 − 8 and the measure −52: 4 MWh short at 70, shared 38 to 10.
    ledger = settled(
        units="unit,kind|L1,link|L2,link",
        programmes="hour,unit,mwh|1,L1,-30|1,L2,-10",
        measures=rows("hour,unit,mwh", "{},L1,0", HOURS[1:]) + "|1,L1,-52",
        other="hour,unit,kind,mwh|1,L1,link_change,-8",
        day_ahead="hour,price|1,50",
        imbalance_prices="hour,price|1,70",
    )
    assert amounts(ledger, "link", "section party") == {
        ("27.1", "L1"): "-400.00",
        ("27.2", "L1"): "-221.67",
        ("27.2", "L2"): "-58.33",
    }


def test_generic_units_must_add_up_to_zero():
    units = "unit,kind,participant|U,generic,T|V,generic,T"
    assert not notes(settled(units=units, programmes="hour,unit,mwh|1,U,5|1,V,-5"), "findings")
    finding = notes(settled(units=units, programmes="hour,unit,mwh|1,U,5|1,V,-3"), "findings")["generic_balance"]
    assert f"add up to 2 MWh in the PHFC of hour 1 of {DAY}" in finding


def test_the_months_cost_of_interruptibility_is_spread_by_demand():
    # Each hour has 60 of the month's 60,000 MWh.
    ledger = system(months="date,interruptibility,demand_mwh|2024-03,30000,60000")
    assert amounts(ledger, "interruptibility") == dict.fromkeys(HOURS, "30.00")
    with pytest.raises(ValueError, match="demand_mwh: has no value"):
        system(months="interruptibility|30000")


def test_a_zones_secondary_energy_is_no_imbalance_of_its_units():
    measures = rows("hour,unit,mwh", "{0},G,0|{0},H,0|{0},A,-10", HOURS[1:]) + "|1,G,5|1,H,1|1,A,-10"
    ledger = settled(
        {"whole_system": True},
        **RESERVES["rpas"],
        units="unit,kind,brp,zone|G,production,X,Z|H,production,X,|A,demand,Y,",
        programmes=rows("hour,unit,mwh", "{},A,-10", HOURS),
        measures=measures,
        secondary="quarter,zone,mwh|1,Z,5",
        secondary_prices="quarter,direction,price|1,up,1",
        rr_offers=rows("hour,direction,price", "{0},up,60|{0},down,20", HOURS),
        cost_shares="service,demand_share|rpas,0.5",
    )
    assert amounts(ledger, "rpas_cost", "party") == {"H": "-500.00"}


def test_demand_is_not_charged_while_imbalances_are_left_out():
    tables = {"units": "unit,kind|A,demand", "measures": rows("hour,unit,mwh", "{},A,-1", HOURS)}
    ledger = settled({"whole_system": True}, **tables, rr="quarter,unit,mwh|1,G,1", rr_prices="quarter,price|1,50")
    assert (ledger.closed, "cost_to_demand" in notes(ledger, "left_out")) == (False, True)
