"""The importer, on made-up sheets in the layout of the I90DIA workbook."""

import csv
import json
from datetime import datetime

import dialects
import pytest

import escalera
from escalera.adapters.tables.archives import zipped

UNIT = "Unidad de Programación"


def sheet(index, rows, labels, pairs=False, day=datetime(2012, 10, 28), title="Hora"):
    """Return a sheet's rows: its day, its period labels, its header, and then `rows`.

    Each of `rows` has its cells under the `index` headers and then its figures; a blank total is put between them.
    With `pairs`, each period has two columns, for MW and price.
    """
    over_index = [None] * len(index)
    indicators = ["MW", "€/MWh"] if pairs else ["MWh"]
    over_price = [None] if pairs else []
    return [
        [*over_index, "Dia", day],
        [*over_index, title, "Total", *over_price, *(cell for label in labels for cell in (label, *over_price))],
        [*index, "Indicadores", *indicators * (len(labels) + 1)],
        *([*row[: len(index)], None, None, *over_price, *row[len(index) :]] for row in rows),
    ]


HOURS = ["02-03a", "02-03b", "05-06"]
OFFERS = [
    ["007", "Blq. 1", 21, 1, 100, 5.5, 100, 5.5],
    ["007", "Blq. 2", 21, 1, 20, 9],
    ["B", "Blq. 1", 20, 1, None, None, 90, 7, 30, 7],
]
RPAS = {
    "I90DIA00": [["Índice"]],
    "I90DIA29": sheet([UNIT, "Nm Oferta asignada", "Tipo Oferta"], [["007", 21, 1, 110, 100]], HOURS),
    "I90DIA30": sheet([UNIT, "Bloque", "Nº Oferta", "Tipo Oferta"], OFFERS, HOURS, True),
}
DAY = datetime(2021, 7, 1)
LADDER = sheet(
    ["Sentido", UNIT, "Bloque", "Tipo Oferta"],
    [["Subir", "A", 1, 1, 50, 40], ["Bajar", "C", 1, 1, -40, -3]],
    ["03-04"],
    True,
    DAY,
)
PRICES = [
    ["Terciaria", "TERDIR", "Subir", "QH0", 90.5],
    ["Terciaria", "TERDIR", "Subir", "QH1", None, 91],
    ["Terciaria", "TERPRO", "Bajar", " ", -2, 7],
]
TERTIARY = {
    "I90DIA07": sheet(
        ["Redespacho", "Sentido", UNIT],
        [["TERPRO", "Subir", "A", 20], ["TERDIR", "Subir", "A", 15]],
        ["03-04"],
        day=DAY,
    ),
    "I90DIA13": [*LADDER[:3], ["Subir", "ANOTHER SERVICE", 1, 1, None, None, None, 9, 9]],
    "I90DIA15": LADDER,
    "I90DIA30": sheet(
        ["Redespacho", "Tipo Redespacho", "Sentido", "Tipo QH"],
        PRICES,
        [4.0, 7.0],
        day=DAY,
        title="Cuarto de Hora del dia",
    ),
}
ASSUMING = "--market", "rpas", "--first-block", "all_or_nothing", "--requirement", "awarded"


def saved(folder, sheets, form):
    """Save the sheets as "csv", "xls", "xlsx" or "zip", and return the paths of the files."""
    if form == "csv":
        for name, rows in sheets.items():
            with (folder / f"{name}.csv").open("w", newline="", encoding="cp1252") as stream:
                spanish = [
                    [str(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row] for row in rows
                ]
                csv.writer(stream, delimiter=";").writerows(spanish)
        return sorted(folder.glob("*.csv"))
    data = dialects.as_xlsx(sheets) if form == "xlsx" else dialects.as_xls(sheets)
    path = folder / f"I90DIA_20121028.{form}"
    path.write_bytes(zipped({"day.xls": data}) if form == "zip" else data)
    return [path]


@pytest.mark.parametrize("form", ["xls", "xlsx", "zip", "csv"])
def test_rpas_offers_and_results_become_a_case_that_shows_its_assumptions(form, cli, tmp_path):
    case = tmp_path / "day"
    assert cli("import", "i90", *saved(tmp_path, RPAS, form), *ASSUMING, "--out", case).code == 0
    assert (case / "offers.csv").read_text().splitlines()[1:] == [
        *("007,21,3,1,100,5.5,all_or_nothing", "007,21,4,1,100,5.5,all_or_nothing", "007,21,3,2,20,9,divisible"),
        *("B,20,4,1,90,7,all_or_nothing", "B,20,7,1,30,7,all_or_nothing"),
    ]
    audit = json.loads(cli("audit", case, "--json", "--html", tmp_path / "r.html", "--lang", "es").out)
    assert (audit["verdict"], audit["source"], len(audit["assumptions"])) == ("conforms", "published", 4)
    assert "La fuente no da el requerimiento" in (tmp_path / "r.html").read_text()
    assert "taken as one series" in cli("audit", case).out


def test_what_the_source_lacks_is_asked_for_and_nothing_is_written(cli, tmp_path):
    ran = cli("import", "i90", *saved(tmp_path, RPAS, "xls"), "--market", "rpas", "--out", tmp_path / "day")
    assert (ran.code, "--first-block" in ran.err, "--requirement" in ran.err) == (2, True, True)
    assert not (tmp_path / "day").exists()
    wrong = cli("import", "i90", *saved(tmp_path, RPAS, "xls"), "--market", "tertiary", "--out", tmp_path / "day")
    assert "has no sheet of tertiary offers or prices; it has rpas offers, rpas results" in wrong.err


def test_divisibility_is_read_when_it_is_there_and_a_bad_cell_is_placed(cli, tmp_path):
    def imported(price):
        rows = [["A", "Blq. 1", 5, 1, "Z02", 100, price]]
        sheets = {"x": sheet([UNIT, "Bloque", "Nº Oferta", "Tipo Oferta", "Divisibilad"], rows, ["00-01"], True)}
        return cli(
            "import",
            "i90",
            *saved(tmp_path, sheets, "xlsx"),
            "--market",
            "rpas",
            "--requirement",
            95,
            "--out",
            tmp_path / "day",
        )

    assert 'sheet "x", row 4, period 00-01: "n/d" is not a number' in imported("n/d").err
    assert imported(3).code == 0
    assert escalera.load_case(tmp_path / "day").offers[0].blocks[0].type == "indivisible"


def test_tertiary_offers_results_and_prices(cli, tmp_path):
    case, source = tmp_path / "day", saved(tmp_path, TERTIARY, "xls")
    assert "--activations" in cli("import", "i90", *source, "--market", "tertiary", "--out", case).err
    assert (
        cli("import", "i90", *source, "--market", "tertiary", "--activations", "from-energy", "--out", case).code == 0
    )
    assert (case / "activations.csv").read_text().split()[1:] == ["4,0,up,40.0"]  # 35 MWh is 40 MW for 52.5 minutes.
    assert (case / "offers.csv").read_text().split()[1:] == ["A,4,up,1,50,40", "C,4,down,1,40,-3"]
    assert (case / "tertiary_prices.csv").read_text().split()[1:] == [
        *("2021-07-01,4,up,direct_q0,90.5", "2021-07-01,7,up,direct_q1,91"),
        *("2021-07-01,4,down,scheduled,-2", "2021-07-01,7,down,scheduled,7"),
    ]
    assert escalera.audit(escalera.load_case(case)).verdict == "conforms"


def test_quarter_hourly_offers_are_said_to_follow_a_later_edition(cli, tmp_path):
    (tmp_path / "mine.csv").write_text("period,minute,direction,mw\n96,0,up,5\n")
    ladder = sheet(["Sentido", UNIT, "Bloque"], [["Subir", "A", 1, 50, 40]], [96], True, DAY)
    options = "--market", "tertiary", "--activations", tmp_path / "mine.csv", "--out", tmp_path / "day"
    assert "follow a later edition" in cli("import", "i90", *saved(tmp_path, {"x": ladder}, "xlsx"), *options).out
    assert escalera.load_case(tmp_path / "day").call.period_minutes == 15


def half(unit, rows, day="25-07-2026"):
    """Return a file with only the MW or only the prices of the offers, as the CSV files of 2026 are."""
    head = [
        f";;;;Dia;{day};{day}",
        ";;;;Cuarto de Hora del dia;1;2",
        f"Sentido;{UNIT};Bloque;Tipo Oferta;Indicadores;{unit};{unit}",
    ]
    return "\r\n".join([*head, *rows]).encode("utf-8-sig")


HALVES = {
    "mw.csv": half("MW", ["Subir;A;1;1;Potencia;10,5;20", "Subir;A;1;2;Potencia;5;"]),
    "prices.csv": half("€/MWh", ["Subir;A;1;2;Precio;30;", "Subir;A;1;1;Precio;40,25;41"], "25-julio-2026"),
}


def import_halves(cli, tmp_path, files):
    """Import these files as tertiary offers, with one activation, into the folder `day`."""
    for name, data in (files | {"calls.csv": b"period,minute,direction,mw\n1,0,up,5"}).items():
        (tmp_path / name).write_bytes(data)
    options = "--market", "tertiary", "--activations", tmp_path / "calls.csv", "--out", tmp_path / "day"
    return cli("import", "i90", *(tmp_path / name for name in files), *options)


def test_a_file_of_prices_is_paired_with_its_file_of_mw(cli, tmp_path):
    assert "one ladder" in import_halves(cli, tmp_path, HALVES).out
    offers = (tmp_path / "day/offers.csv").read_text().splitlines()[1:]
    assert offers == ["A,1,up,2,10.5,40.25", "A,2,up,1,20,41", "A,1,up,1,5,30"]
    assert "date = 2026-07-25" in (tmp_path / "day/case.toml").read_text()


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"mw.csv": HALVES["mw.csv"]}, "the file of their prices is missing"),
        ({"prices.csv": HALVES["prices.csv"]}, "the file of their MW is missing"),
        (HALVES | {"mw.csv": half("MW", ["Subir;A;1;1;;1;1"])}, "prices.csv, row 4, period 1: has a price, and"),
        (HALVES | {"mw.csv": half("MW", ["Subir;A;1;1;;0;0", "Subir;A;1;2;;0;"])}, "mw.csv: has no offer above 0 MW"),
        (HALVES | {"mw.csv": half("MW", ["Subir;A;1;1;;1;1"], "26-07-2026")}, "is not of the same day"),
        (HALVES | {"mw.csv": HALVES["mw.csv"].replace(b"25-07", b"24-07", 1)}, "has columns of several days"),
    ],
)
def test_halves_that_do_not_fit_are_named_and_not_our_own_files(files, cause, cli, tmp_path):
    ran = import_halves(cli, tmp_path, files)
    assert (ran.code, cause in ran.err, "offers.csv" in ran.err) == (2, True, False)


@pytest.mark.parametrize("moved", ["Tipo Redespacho", "Sentido", "Tipo QH"])
def test_a_column_that_names_the_rows_cannot_follow_the_periods(moved, cli, tmp_path):
    cells = {"Tipo Redespacho": "TERPRO", "Sentido": "Subir", "Tipo QH": "", "1": "4", "2": "7"}
    cells[moved] = cells.pop(moved)
    path = tmp_path / "I90DIA30.csv"
    path.write_text(f"{';'.join(cells)}\n{';'.join(cells.values())}\n")
    ran = cli("import", "i90", path, "--market", "tertiary", "--date", "2024-06-05", "--out", tmp_path / "out")
    assert (ran.code, f'row 1: the column "{moved}" must come before the periods' in ran.err) == (2, True)
