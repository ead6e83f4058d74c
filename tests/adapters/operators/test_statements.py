"""A participant's folder with the operator's own files. All are made up, and every figure is worked on paper."""

import json

import pytest
from inputs import refusal
from ledgers import amounts, notes
from listings import by_quarter, export, framed, line, matrix

import escalera
from escalera.adapters.tables.archives import zipped

MONTH = "20250101_20250131"
PRICES = {
    f"C2_prdvsuqh_{MONTH}": by_quarter("prdvsuqh", "40.000"),
    f"C2_prdvbaqh_{MONTH}": by_quarter("prdvbaqh", "90.000"),
    f"C2_prdemcad_{MONTH}": matrix("prdemcad", "10.25"),
    f"C2_ccbrpbs3_{MONTH}": matrix("ccbrpbs3", "1.50000"),
    f"C2_ccbrprad3_{MONTH}": matrix("ccbrprad3", "0.50000"),
}
OURS = {"imbalance": "-180.00", "cost_to_demand": "-1045.50", "band_cost": "-3.00", "srad_cost": "-1.00"}
"""R takes 102 MWh in hour 1, of which 2 are over its programme in the first quarter."""
HOURLY = [
    line("15/01/2025;1", "R", "CAD", 102, "1045.5"),
    line("15/01/2025;1", "B", "RAD3", 2, 1),
]
QUARTERLY = [line("15/01/2025 00:00:00;", "B", "DSV", 2, 180, "-1;-1"), line("15/01/2025 00:00;", "B", "BS3", 2, 3)]


@pytest.fixture
def folder(tmp_path):
    """Gives a function that writes a new folder with a retailer's day and these files, and returns its path.

    The retailer R takes 25 MWh in each of the first four quarters, and 27 in the quarter of its imbalance.
    """

    def written(files=PRICES, day="2025-01-15", quarters=96, imbalance_quarter=1):
        def table(mwh_in_imbalance_quarter):
            mwh = dict.fromkeys(range(1, 5), -25) | {imbalance_quarter: mwh_in_imbalance_quarter}
            rows = (f"{quarter},R,{mwh.get(quarter, 0)}" for quarter in range(1, quarters + 1))
            return "\n".join(["quarter,unit,mwh", *rows]).encode()

        retailers_files = {
            "settlement.toml": f"date = {day}".encode(),
            "units.csv": b"unit,kind,participant,brp\nR,demand,P,B",
            "programmes.csv": table(-25),
            "measures.csv": table(-27),
        }
        path = tmp_path / f"day{len(list(tmp_path.iterdir()))}"
        path.mkdir()
        for name, data in (retailers_files | files).items():
            (path / name).write_bytes(data)
        return path

    return written


def statement(tmp_path, hourly=HOURLY, quarterly=QUARTERLY, run="C2"):
    """Write a participant's statement of these rows as the operator's zip, and return its path."""
    files = {f"{run}_reganecu_20250115_X": framed("reganecu", hourly)}
    files[f"{run}_reganecuQH_20250115_X"] = framed("reganecuQH", quarterly)
    path = tmp_path / f"liquidacion_sujeto_202501.{run}.zip"
    path.write_bytes(zipped(files))
    return path


def said(ledger):
    """Return all the ledger's warnings as one text."""
    return " ".join(map(str, ledger._settled.warnings))


def test_published_prices_fill_the_tables_loose_or_zipped(folder):
    loose = escalera.settle(folder())
    assert (amounts(loose, "", "concept"), notes(loose, "warnings")) == (OURS, {})
    others = {f"C2_other{number}_{MONTH}": b"x" for number in range(300)}
    packed = escalera.settle(folder({"C2_liquicomun_202501.1.zip": zipped(PRICES | others)}))
    assert amounts(packed, "", "concept") == OURS
    assert said(packed) == "the operator's files that hold no price for a settlement: 300"


def test_a_file_in_two_folders_of_the_zip_counts_once_or_is_refused(folder):
    def packed(price):
        members = {f"a/{name}": data for name, data in PRICES.items()}
        members[f"b/C2_prdemcad_{MONTH}"] = matrix("prdemcad", price)
        return folder({"C2_liquicomun_202501.zip": zipped(members)})

    assert amounts(escalera.settle(packed("10.25")), "", "concept") == OURS
    assert f"another price than C2_liquicomun_202501.zip/a/C2_prdemcad_{MONTH}" in refusal(escalera.settle, packed(99))


def test_exports_go_by_their_id_and_must_be_by_the_quarter(folder):
    files = {"a.csv": export("2025-01-15", 764, [90] * 96), "b.csv": export("2025-01-15", 763, ["1.234"] * 96)}
    assert amounts(escalera.settle(folder(files)), "", "concept") == {"imbalance": "-180.00"}
    hourly = {"a.csv": export("2025-01-15", 764, [90] * 24, 60)}
    assert "a.csv, row 2: is for an hour" in refusal(escalera.settle, folder(hourly))


def test_an_hourly_settlement_takes_the_hours_price_from_its_quarters(folder):
    files = {"C2_prdvbaqh_20240501_20240531": by_quarter("prdvbaqh", 90, "01/05/2024")}
    assert amounts(escalera.settle(folder(files, "2024-05-01")), "", "minutes") == {60: "-180.00"}


@pytest.mark.parametrize("hours", [range(1, 24), [1, 2, *range(4, 25)]])
def test_the_hours_of_the_spring_day_are_counted_or_go_by_the_clock(hours, folder):
    prices = by_quarter("prdvbaqh", lambda hour: 100 + list(hours).index(hour), "30/03/2025", hours)
    ledger = escalera.settle(folder({"C2_prdvbaqh_20250301_20250331": prices}, "2025-03-30", 92, imbalance_quarter=92))
    assert amounts(ledger, "imbalance") == {92: "-244.00"}


def test_the_components_add_up_to_the_cost_to_demand(folder):
    parts = [("RT3", "TOTAL", 7), ("EXD", "TOTAL", "-1.125"), ("PC3", "TOTAL", 3), ("RT3", "CUR", 99)]
    rows = [f"15/01/2025;1;{segment};{kind};1;1;{price}" for segment, kind, price in parts]
    ledger = escalera.settle(folder({"C2_compodem_20250115": framed("compodem", rows)}))
    assert amounts(ledger, "", "concept") == {"cost_to_demand": "-599.25"}  # 102 × 5.875
    assert "not counted in the cost to demand: PC3" in said(ledger)


def test_reserve_prices_and_a_table_of_ones_own_that_comes_first(folder):
    files = {f"C2_prrseqhsu_{MONTH}": by_quarter("prrseqhsu", 7), f"C2_prrseqhba_{MONTH}": by_quarter("prrseqhba", 3)}
    files |= {"band.csv": b"quarter,unit,direction,mw\n1,Z,up,10\n1,Z,down,10"}
    ledger = escalera.settle(folder(PRICES | files | {"unit_costs.csv": b"hour,concept,price\n1,cost_to_demand,10"}))
    assert amounts(ledger, "", "concept") == OURS | {
        "cost_to_demand": "-1020.00",
        "band_up": "70.00",
        "band_down": "30.00",
    }
    assert "prdemcad: 1 price is not used" in said(ledger)


def test_settlement_runs_are_never_mixed_in_silence(folder, tmp_path):
    assert "another settlement run than" in refusal(
        escalera.settle, folder(PRICES | {f"A2_prdemcad_{MONTH}": matrix("prdemcad", 9)})
    )
    mixed = {name.replace("C2_prdemcad", "A2_prdemcad"): data for name, data in PRICES.items()}
    assert "different settlement runs: A2, C2" in said(escalera.settle(folder(mixed)))
    first, later = statement(tmp_path), statement(tmp_path, run="C3")
    assert "not all of one settlement run: C2, C3" in said(escalera.settle(folder(), against=later))
    assert "holds another settlement run than" in refusal(escalera.settle, folder(), against=[first, later])


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("prdemcad", matrix("prdemcad", 9)[:-3], "the file is cut short"),
        ("prdemcad", matrix("prdemcad", 9, "L 15"), 'row 3, field 1: "L 15" is not a day of 2025-01'),
        ("prdemcad", matrix("prdemcad", 9, hours=range(1, 26)), "has an hour 25, but 2025-01-15 has 24 hours"),
        ("prdemcad", matrix("prcfbans", 9), 'row 1: must be "prdemcad;"'),
        ("prdvsuqh", by_quarter("prdvsuqh", "x"), 'row 3, field 4: "x" is not a number'),
        ("prdvsuqh", by_quarter("prdvsuqh", "1;2"), "row 3: has 5 fields"),
        ("prdvsuqh", framed("prdvsuqh", ["15/01/2025;1;1;4", "15/01/2025;1;1;5"]), "gives another price than"),
    ],
)
def test_a_damaged_file_of_prices_is_refused(name, data, cause, folder):
    assert cause in refusal(escalera.settle, folder(PRICES | {f"C2_{name}_{MONTH}": data}))


def test_a_statement_that_agrees(folder, tmp_path, cli):
    ran = cli("settle", folder(), "--against", statement(tmp_path), "--html", tmp_path / "page.html")
    assert (ran.code, "Agrees with the statement. Lines compared: 4." in ran.out) == (0, True)
    page = (tmp_path / "page.html").read_text()
    assert page.index("Agrees with the statement") < page.index("Rights to collect") < page.index("Amounts by concept")
    assert escalera.settle(folder(), against=tmp_path).to_dict()["statement_lines"] == 4


@pytest.mark.parametrize(
    ("mwh", "amount", "expected", "code"),
    [
        (100, 1025, ("quantity", 20.5, 20.5, 0), 1),
        (102, 1122, ("price", -76.5, 0, -76.5), 1),
        (100, 1100, ("quantity_and_price", -54.5, 20.5, -75), 1),
        (102, "1046.01", ("rounding", -0.51, 0, -0.51), 0),  # Half a cent a MWh.
        (102, "1046.03", ("price", -0.53, 0, -0.53), 1),
    ],
)
def test_a_difference_says_what_differs(mwh, amount, expected, code, folder, tmp_path, cli):
    theirs = statement(tmp_path, [line("15/01/2025;1", "R", "CAD", mwh, amount), HOURLY[1]])
    ran = cli("settle", folder(), "--against", theirs, "--json")
    (row,) = json.loads(ran.out)["differences"]
    assert (row["reason"], row["difference_amount"], row["quantity_amount"], row["price_amount"]) == expected
    assert ran.code == code


def test_unknown_segments_and_other_days_are_named(folder, tmp_path):
    more = [line("15/01/2025;2", "R", "PC3", 1, "7.5"), line("15/01/2025;3", "R", "PC3", 1, 0)]
    ledger = escalera.settle(
        folder(), against=statement(tmp_path, [*HOURLY, *more, line("16/01/2025;1", "R", "CAD", 1, 1)])
    )
    assert [(row["concept"], row["their_amount"]) for row in ledger.to_dict()["differences"]] == [
        ("PC3", -7.5),
        ("PC3", 0),
    ]
    assert "PC3 (-7.50 €)" in said(ledger)
    assert "the statement's other days are not compared: 2025-01-16" in said(ledger)


def test_a_brps_lines_are_missed_when_only_its_units_are_there(folder, tmp_path):
    ledger = escalera.settle(folder(), against=statement(tmp_path, HOURLY[:1], []))
    assert [row["cause"] for row in ledger.to_dict()["differences"]] == ["not_in_statement"] * 3


def test_the_repeated_hour_and_a_negative_price(folder, tmp_path):
    prices = {"C2_prdvbaqh_20251001_20251031": by_quarter("prdvbaqh", -5, "26/10/2025", range(1, 26))}
    day = folder(prices, "2025-10-26", 100, imbalance_quarter=13)

    def theirs(repeat):
        return statement(tmp_path, [], [line("26/10/2025 02:00:00;", "B", "DSV", 2, 10, "1;-1", repeat)])

    assert escalera.settle(day, against=theirs(2)).to_dict()["differences"] == []
    assert [row["period"] for row in escalera.settle(day, against=theirs(1)).to_dict()["differences"]] == [9, 13]
    assert "row 3, field 24: must be 1 or 2" in refusal(escalera.settle, day, against=theirs(""))


def test_the_operators_working_of_the_imbalance_price_is_checked_by_itself(tmp_path, cli):
    rows = [
        "100;1;0;0;-99;80;20;1;ÚNICO;;;80",
        "100;2;0;0;-98;80;20;2;DUAL;20;80;",
        "0;50;10;0;40;80;20;0;UNICO;;;20",
        "0;50;60;0;-10;80;20;0;UNICO;;;20",  # The system is short, so it is 80.
        "100;30;0;0;-70;80;20;30;UNICO;;;80",
        "0;0;0;0;0;;;0;UNICO;;;55",
        "100;2.0;0;0;-98;80;20;1.96;UNICO;;;80",
    ]
    data = framed("prdvdatos", [f"15/01/2025;{index // 4 + 1};{index % 4 + 1};{row}" for index, row in enumerate(rows)])
    path = tmp_path / f"C2_prdvdatos_{MONTH}"
    path.write_bytes(data.decode().encode("cp1252"))
    ran = cli("imbalance-prices", path, "--json")
    checked = json.loads(ran.out)
    assert [(row["rule"], row["price_up"], row["price_down"]) for row in checked["imbalance_prices"]] == [
        ("14.2 a", 80, 80),
        ("14.3", 20, 80),
        ("14.2 c", 20, 20),
        ("14.2 c", 80, 80),
        ("14.3", 20, 80),
        ("published", 55, 55),
        ("14.2 a", 80, 80),
    ]
    assert (ran.code, {finding["message"].split("quarter ")[1][0] for finding in checked["findings"]}) == (
        1,
        {"4", "5"},
    )
    assert {warning["rule"] for warning in checked["warnings"]} == {"not_checked", "rounded_energy"}
    assert len(escalera.imbalance_prices(tmp_path)) == len(rows)
