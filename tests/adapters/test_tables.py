"""A file as people save it gives the clean result, or a message that names the cause."""

import io
import json
import random
import zipfile
from dataclasses import replace
from decimal import Decimal

import dialects
import jsonschema
import openpyxl
import pytest
from cases import awards, files, load, random_files, rpas, srad, tertiary_files, write

import escalera
from escalera.adapters.cases import offers as common_tables
from escalera.adapters.cases.loading import case_from_files
from escalera.adapters.cases.settings import KEYS, RULE_KEYS
from escalera.adapters.examples import EXAMPLES
from escalera.adapters.examples.files import as_workbook
from escalera.adapters.language import Language
from escalera.adapters.tables import limits
from escalera.adapters.tables.archives import zipped
from escalera.adapters.tables.table import Table
from escalera.models.errors import MOST_FAULTS
from escalera.models.offers import Product

TIME_COLUMNS = "date", "hour", "quarter", "time", "interval", "start", "end"
SRAD = {"market": "srad", "requirement_mw": 5}
EVERY_TABLE = tertiary_files(
    "007 1 up 1 1234.5 -40; NA 1 up 1 50 1060.25; 1E5 1 down 1 40 30; Peña 2 up 1 5 2",
    "1 0 up 1250; 1 30 down 40",
    "date = 2020-05-05",
    units="unit participant technology qualified_mw; 007 Añil hydro 2000; NA B _ _; 1E5 B _ _; Peña B _ _",
    limits="unit period max_mw programme_mw; 007 1 1300 70.5",
    energy_limits="unit direction mwh; NA up 1000",
    barred="unit period minute; Peña 2 10",
    requirement="period direction mw; 1 up 1500",
    day_ahead="period price; 1 -3.5",
    awards="unit period direction mwh; 007 1 up 1066.0",
    prices="period direction price; 1 up 1060.25",
)
WITH_ZONES = files(
    'market = "reserve"\nrequirement_mw = 10',
    offers="unit zone direction block mw price type; A N up 1 10 1 d; B S up 1 10 2 d",
    zones="zone period direction min_mw max_mw; N 1 up _ 6",
    prices="zone price; N 1; _ 2",
)
SAMPLES = {
    "srad": EXAMPLES["srad"](),
    "rpas": EXAMPLES["rpas"](),
    "reserve": EXAMPLES["reserve"](),
    "tertiary": EVERY_TABLE,
}


def fault(case_files, **options):
    """Return the text of the error that these files are refused with."""
    with pytest.raises(escalera.InputError) as caught:
        case_from_files(case_files, options)
    return str(caught.value)


def price_of(rows, **options):
    """Return the first price that is read from these rows of SRAD offers."""
    case = case_from_files({"o.csv": f"UP;Bloque;MW;Precio;Tipo\n{rows}".encode()}, SRAD | options)
    return case.offers[0].blocks[0].price


@pytest.mark.parametrize("seed", range(150))
def test_any_dialect_gives_the_same_case(seed):
    rng = random.Random(seed)
    clean = [*SAMPLES.values(), EVERY_TABLE, random_files(seed, largest=30_000, prices=3000)][seed % 5]
    saved = {"case.toml": clean["case.toml"]}
    marks = set()
    for name, rows in dialects.tables(clean).items():
        rows, mark = dialects.respelled(rows, random.Random(seed))
        marks.add(mark)
        if rng.random() < 0.85:
            saved[f"{name}.csv"] = dialects.as_csv(rows, rng)
        else:
            saved[f"{name}.xlsx"] = dialects.as_xlsx({"Hoja1": rows})
    try:
        case = load(saved)
    except escalera.InputError as error:
        if not all(" is ambiguous" in line for line in str(error).splitlines()[:MOST_FAULTS]):
            raise
        case = case_from_files(saved, {"decimal": marks.pop()})
    assert replace(case, reading_warnings=()) == replace(load(clean), reading_warnings=())
    assert any('not read: "Observaciones"' in warning.message for warning in case.warnings)


def with_tables_saved_as(suffix, save):
    """Return a function that saves each of a case's tables with `save`, in a file with this suffix."""

    def convert(case_files):
        tables = {f"{name}.{suffix}": save(rows) for name, rows in dialects.tables(case_files).items()}
        return {"case.toml": case_files["case.toml"]} | tables

    return convert


CONTAINERS = {
    "json": lambda case_files: {"c.json": dialects.as_json(case_files)},
    "workbook": lambda case_files: {"c.xlsx": as_workbook(case_files)},
    "zip": lambda case_files: {
        "c.zip": zipped({f"día/{name}": data for name, data in case_files.items()} | {"__MACOSX/._x": b""})
    },
    "zipped workbook": lambda case_files: {"c.zip": zipped({"c.xlsx": as_workbook(case_files)})},
    "xlsx": with_tables_saved_as("xlsx", lambda rows: dialects.as_xlsx({"Hoja1": dialects.typed(rows), "Hoja2": []})),
    "xls": with_tables_saved_as("xls", lambda rows: dialects.as_xls({"Hoja1": dialects.typed(rows)})),
    "parquet": with_tables_saved_as("parquet", dialects.as_parquet),
}


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("market", SAMPLES)
def test_any_container_gives_the_same_case(market, container):
    contained = load(CONTAINERS[container](SAMPLES[market]))
    clean = load(SAMPLES[market])
    assert replace(contained, reading_warnings=()) == replace(clean, reading_warnings=())
    assert len(contained.reading_warnings) <= len(clean.reading_warnings)


@pytest.mark.parametrize("container", CONTAINERS)
def test_mangled_containers_give_a_case_or_an_input_error(container):
    case_files = CONTAINERS[container](EVERY_TABLE)
    refused = 0
    for seed in range(40):
        rng = random.Random(seed)
        name = rng.choice([name for name in case_files if name != "case.toml"])
        data = bytearray(case_files[name])
        start = rng.randrange(len(data))
        data[start : start + rng.choice((1, 1, 8, len(data)))] = rng.randbytes(rng.choice((0, 1, 1, 8)))
        try:
            load(case_files | {name: bytes(data)})
        except escalera.InputError as error:
            if name in str(error):
                refused += 1
    assert refused >= 10


@pytest.mark.parametrize(
    ("text", "price"),
    [
        ("3.922,0", "3922"),
        ("3,922.5 €", "3922.5"),
        ("3 922,5", "3922.5"),
        ("€ 12,5", "12.5"),
        ("12,5 €/MW", "12.5"),
        ("0,125", "0.125"),
        ("1234.567", "1234.567"),
        ("1,2E+3", "1200"),
        ("1.000.000", "1000000"),
    ],
)
def test_numbers_that_read_one_way(text, price):
    assert price_of(f"A;1;9;{text};Z01") == Decimal(price)


@pytest.mark.parametrize(("text", "point", "comma"), [("1.234", "1.234", "1234"), ("1,234", "1234", "1.234")])
def test_a_number_that_reads_two_ways_follows_the_table_or_the_option(text, point, comma):
    row = f"A;1;9;{text};Z01"
    for others in ("", "\nB;1;9;1,5;Z01\nC;1;9;1.5;Z01"):
        with pytest.raises(escalera.InputError, match=r"o\.csv, row 2, price: .* is ambiguous.*--decimal"):
            price_of(row + others)
    assert (price_of(row, decimal="point"), price_of(row, decimal="comma")) == (Decimal(point), Decimal(comma))
    assert (price_of(f"{row}\nB;1;9;1.5;Z01"), price_of(f"{row}\nB;1;9;1,5;Z01")) == (Decimal(point), Decimal(comma))
    with pytest.raises(escalera.InputError, match="cannot be read with a decimal comma"):
        price_of(f"{row}\nB;1;9;1.5;Z01", decimal="comma")


def test_a_true_number_is_not_in_doubt_and_says_nothing_of_a_text():
    rows = [["unit", "block", "mw", "price", "type"], ["A", 1, 9, 1.234, "Z01"]]
    assert case_from_files({"o.xlsx": dialects.as_xlsx({"x": rows})}, SRAD).offers[0].blocks[0].price == Decimal(
        "1.234"
    )
    assert "row 3, mw" in fault({"o.xlsx": dialects.as_xlsx({"x": [*rows, ["B", 1, "1.234", 2, "Z01"]]})}, **SRAD)


def test_settings_are_in_doubt_too():
    offers = "unit block mw price type; A 1 9 1 d"
    assert 'requirement_mw: "2.000" is ambiguous' in fault(
        files('market = "srad"\nrequirement_mw = 2.000', offers=offers)
    )
    case = load(files('market = "srad"\nrequirement_mw = "2.000"\ndecimal = "comma"\ndate = "1/2/2024"', offers=offers))
    assert (case.call.requirement_mw, str(case.call.day)) == ({Product(1): 2000}, "2024-02-01")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("UP;Bloque;Potencia (kWh);Precio;Tipo\nA;1;9;1;Z01", 'the column "Potencia (kWh)" is not in MW'),
        ("UP;Bloque;MW;Precio USD/MW;Tipo\nA;1;9;1;Z01", "is not in €/MW"),
        ("UP;Bloque;MW;Precio;Tipo\nA;1;9 MVA;1;Z01", '"9 MVA" is not a number of MW'),
        ("UP;Bloque;MW;Precio;Tipo\nA;1;9 €;1;Z01", '"9 €" is not a number of MW'),
        ("UP;Bloque;MW;Precio;Tipo\nA;1;9;12.34.5;Z01", "is not a number"),
        ("UP;Bloque;MW;Precio;Tipo\n#N/A;1;9;1;Z01", "is a spreadsheet's error"),
        ("UP;Unidad;Bloque;MW;Precio;Tipo\nA;B;1;9;1;Z01", 'the column "unit" is there twice'),
        ("UP;Bloque;MW;Precio;Tipo\nA;1;9;1;Z01\nTotal;1;9;1;Z01", 'row 3: starts with "Total"'),
        ("UP;Bloque;MW;Precio;Tipo;Sentido\nA;1;9;1;Z01;Bajar", "buys upward reserve only"),
        ("UP,Bloque,Tipo,MW,Precio,Nota\nA,1,Z01,9,1,\nB,1,Z01,9,12,5,", "row 3: has 7 cells under 6 headers"),
    ],
)
def test_what_could_be_misread_is_refused(text, message):
    assert message in fault({"o.csv": text.encode()}, **SRAD)


def test_mixed_encodings_are_refused():
    data = "UP;Bloque;MW;Precio;Tipo\nPeña;1;9;1;Z01\n".encode() + "Año;1;9;1;Z01".encode("cp1252")
    assert "o.csv, row 3: is not valid UTF-8" in fault({"o.csv": data}, **SRAD)
    cyrillic = b"UP;Bloque;MW;Precio;Tipo\n\xc7\xe0\xe2\xee\xe4;1;9;1;Z01"
    assert "row 2: is not valid" in fault({"o.csv": cyrillic}, **SRAD)


def test_the_more_exact_header_is_read_and_the_other_is_named():
    case = case_from_files({"o.csv": b"UP;Bloque;MW;Precio;Tipo;Divisibilidad\nA;1;9;1;1;Z02"}, SRAD)
    assert case.offers[0].blocks[0].type == "indivisible"
    assert 'not read: "Tipo"' in case.warnings[0].message


def test_a_single_column_may_have_decimal_commas():
    assert srad(5, "A 1 9 1 d", prices="Precio; 12,5").prices == {Product(1): Decimal("12.5")}


@pytest.mark.parametrize(
    ("settings", "labels", "periods"),
    [
        ("date = 2013-01-15", "00-01 03-04 23-24", [1, 4, 24]),
        ("date = 2012-10-28", "02-03a 02-03b 03-04 23-00", [3, 4, 5, 25]),
        ("", "01-02 02-03a 02-03B 23-24", [2, 3, 4, 25]),
        ("date = 2013-03-31", "01-02 03-04 23-24", [2, 3, 23]),
        ("date = 2012-10-28\nperiod_minutes = 15", "02:45-03:00a 02:00-02:15b 23:45-24:00", [12, 13, 100]),
    ],
)
def test_periods_by_the_clock(settings, labels, periods):
    case = rpas([10], ";".join(f"A {label} 1 10 1 d" for label in labels.split()), settings)
    assert [block.period for block in case.offers[0].blocks] == periods


@pytest.mark.parametrize(
    ("day", "label", "message"),
    [
        ("2012-10-28", "02-03", "add a or b"),
        ("2013-03-31", "02-03", "is not a period of 2013-03-31"),
        ("2013-01-15", "02-03a", "is not repeated"),
        ("2013-01-15", "02-04", "does not last 60 minutes"),
        ("2013-01-15", "01-feb", "format the column as text"),
    ],
)
def test_a_clock_label_that_is_no_period(day, label, message):
    with pytest.raises(escalera.InputError, match=message):
        rpas([10], f"A {label} 1 10 1 d", f"date = {day}")


def test_arrivals_in_the_repeated_hour_keep_their_order():
    offers = "B 27/10/2024T2:10b 1 9 1 d; A 27/10/2024T02:50a 1 9 1 d"
    assert list(awards(escalera.clear(srad(5, offers, header="unit received block mw price type")))) == [("A", 1, 1)]


def test_a_code_that_excel_stores_as_a_padded_number_keeps_its_zeros():
    book = openpyxl.Workbook()
    for row in (["UP", "Bloque", "MW", "Precio", "Tipo"], [7, 1, 9, 1, "Z01"]):
        book.active.append(row)
    book.active["A2"].number_format = "000"
    buffer = io.BytesIO()
    book.save(buffer)
    assert case_from_files({"o.xlsx": buffer.getvalue()}, SRAD).offers[0].unit == "007"


def test_a_lone_table_needs_no_settings_file_and_its_dossier_keeps_the_options(cli, tmp_path):
    path = tmp_path / "ofertas 2025.xlsx"
    dossier = tmp_path / "d.zip"
    path.write_bytes(dialects.as_xlsx({"Hoja1": dialects.typed(dialects.csv_rows(SAMPLES["srad"]["offers.csv"]))}))
    assert "--market" in cli("clear", path).err
    ran = cli("clear", path, "--market", "srad", "--requirement", "1812", "--json")
    assert json.loads(ran.out)["periods"][0]["requirement_mw"] == 1812
    assert (
        cli("audit", path, "--market", "srad", "--requirement", "900", "--set", "hours=10", "--dossier", dossier).code
        == 0
    )
    assert cli("verify", dossier).code == 0
    assert "is an input" in cli("audit", path, "--market", "srad", "--requirement", "900", "--xlsx", path).err


def test_the_template_opens_as_a_file_and_in_a_folder(cli, tmp_path):
    for target in (tmp_path / "one.xlsx", tmp_path / "folder"):
        assert cli("example", "rpas", target, "--xlsx").code == 0
        assert escalera.load_case(target) == load(SAMPLES["rpas"])
    assert cli("example", "rpas", tmp_path / "one.xlsx").code == 2


def test_spanish_file_names_and_two_files_for_one_table(tmp_path):
    case_files = {"case.toml": SAMPLES["srad"]["case.toml"], "Ofertas.CSV": SAMPLES["srad"]["offers.csv"]}
    assert len(escalera.load_case(write(tmp_path, case_files) / "case.toml").offers) == 30
    assert "are both the offers table" in fault(case_files | {"offers.xlsx": b""})


def test_the_limits_of_zones_are_read_under_plain_words_and_an_empty_table_is_named():
    case = load(WITH_ZONES | {"zones.csv": b"Zone;Minimum (MW);Maximum (MW)\nN;1;6"})
    assert (case.call.zone_limits, case.warnings) == ({("N", Product(1)): (1, 6)}, ())
    (warning,) = load(WITH_ZONES | {"zones.csv": b"zone,min_mw,max_mw\n"}).warnings
    assert "so it changes nothing" in warning.message


def test_the_schema_fits_the_samples_and_names_every_key_and_column(cli, monkeypatch):
    schema = json.loads(cli("schema").out)
    read = Table.parsed
    seen = set()

    def spy(table, columns, *arguments, **keywords):
        seen.update(
            (table.name.rpartition(" ")[2], column.name) for column in columns if column.name not in TIME_COLUMNS
        )
        return read(table, columns, *arguments, **keywords)

    monkeypatch.setattr(Table, "parsed", spy)
    for case_files in (*SAMPLES.values(), WITH_ZONES, SAMPLES["srad"] | {"awards.csv": b"unit,mw\nA,1"}):
        jsonschema.validate(json.loads(dialects.as_json(case_files)), schema)
        load(CONTAINERS["json"](case_files))
    keys = schema["properties"]
    tables = {name: key["items"]["properties"] for name, key in keys.items() if "properties" in key.get("items", {})}
    assert seen == {(name, column) for name, columns in tables.items() for column in columns}
    assert keys.keys() - tables.keys() == {*KEYS, "$schema", "decimal", "rules"}
    assert keys["rules"]["properties"].keys() == RULE_KEYS.keys()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[]", "must be one JSON object"),
        ('{"market": "srad", "market": "rpas"}', 'the key "market" is there twice'),
        ('{"market": "srad", "ofers": []}', 'did you mean "offers"'),
        ('{"offers": [[1]]}', "c.json, offers, row 1: must be an object"),
    ],
)
def test_bad_json(text, message):
    assert message in fault({"c.json": text.encode()})


def test_a_zip_cannot_lead_outside_or_grow_past_the_limit(monkeypatch):
    for name in ("../case.toml", "/case.toml", "C:\\case.toml"):
        assert "leads outside" in fault({"c.zip": zipped({name: b"x"})})
    monkeypatch.setattr(limits, "MOST_BYTES", 10**6)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("offers.csv", bytes(2 * 10**6))
    for name in ("c.zip", "c.xlsx"):
        assert "more than the limit of 1 MB" in fault({name: buffer.getvalue()})


@pytest.mark.parametrize("container", ["json", "workbook", "zip", "parquet"])
def test_too_many_blocks_are_refused(container, monkeypatch):
    monkeypatch.setattr(common_tables, "MOST_BLOCKS", 100)
    assert "more than the limit of 100 rows" in fault(CONTAINERS[container](SAMPLES["srad"]))


@pytest.mark.parametrize(
    ("case_files", "spanish"),
    [
        ({"o.csv": b"UP;Bloque;MW;Precio;Tipo\nA;1;-9;1;Z01"}, 'o.csv, fila 2, mw: "-9" es negativo'),
        ({"o.csv": b"UP;Bloque;Precio;Tipo;H1;H2\nA;1;1;Z01;x;"}, 'o.csv, fila 2 bajo "H1", mw: "x" no es un número'),
        ({"case.toml": b"market = x"}, "case.toml: no es TOML válido: valor no válido (línea 1, columna 10)"),
    ],
)
def test_a_fault_is_said_in_spanish_with_its_place(case_files, spanish):
    with pytest.raises(escalera.InputError) as caught:
        case_from_files(case_files, SRAD)
    assert Language("es")(caught.value.message) == spanish
