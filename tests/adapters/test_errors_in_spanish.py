"""Real bad inputs come out in Spanish: from the library, from every command, and on the service's page."""

import json
import re

import pytest
from cases import rpas_files, srad_files, write
from ledgers import files
from servers import auction, serving

import escalera
from escalera import InputError
from escalera.adapters.cli import COMMANDS_BY_JOB
from escalera.adapters.language import Language

ENGLISH_WORD = re.compile(
    r"\b(the|is|are|not|and|or|of|it|its|for|with|row|header|missing|but|must|give|should|this)\b"
)
COMMAND_LINE_ADVICE = re.compile(r"--[a-z]|`escalera|curl|command line")
USERS_TEXT = re.compile(r'"[^"]*"')
SPANISH_PAGE = {"Escalera-Page": "es"}

OFFER = "A 1 10 5 d"
PRICE = "hour,price|1,50"
UNITS = "unit,brp,kind|G,B,production"
PRICES = "hour,direction,price|1,up,50|1,down,60"
CASES = [
    (srad_files(9, "A 1 10 nothing d"), 'offers.csv, fila 2, price: "nothing" no es un número'),
    (srad_files(9, "A 1 -10 5 d"), '"-10" es negativo'),
    (srad_files(9, "A 1 10 5 divisibel"), '¿quería decir "divisible"?'),
    (srad_files(9, "A 1 10 5 --date"), 'no se reconoce "--date"; se esperaba uno de estos: '),
    (srad_files(9, "up 1 10 5 d; up 1 10 6 d"), "se repite el bloque 1 de up en el periodo 1; está también en la fila"),
    (srad_files(9, "A 1 10 d", header="unit block mw type"), 'offers.csv, fila 1: falta la columna "price"'),
    (srad_files(9, "A 1 1.000 5 d"), "«Separador decimal»"),
    (srad_files(9, "A 1 99999999999 5 d"), "es demasiado grande: el límite es"),
    (srad_files(9, ""), "tiene encabezado, pero ninguna fila"),
    (srad_files(9, OFFER, "colour = 1"), "case.toml, fila 3, colour: no es una clave conocida"),
    (srad_files(9, OFFER, "date = "), "no es TOML válido: valor no válido"),
    (srad_files(9, OFFER, '[rules]\nedition = "1999"'), 'no se dispone de la edición "1999"'),
    (srad_files(9, OFFER) | {"case.toml": b'market = "srad"'}, "«Requerimiento, MW»"),
    (srad_files(9, OFFER) | {"case.toml": b"requirement_mw = 9"}, "«Mercado»"),
    ({"offers.csv": srad_files(9, OFFER)["offers.csv"]}, "rellene «Mercado» y «Requerimiento, MW»"),
    (rpas_files([5] * 30, "A 1 1 10 5 d"), "es 30, pero el día más largo tiene 25 periodos"),
    (
        rpas_files([5], "A 1 1 10 5 d", limits="unit period max_mw programme_mw; down 1 5 0; down 1 6 0"),
        "el periodo 1 de down",
    ),
    (srad_files(9, ";".join(f"U{number} 1 x 5 d" for number in range(30))), "estos son los 20 primeros"),
]
SETTLEMENTS = [
    (files(day_ahead=PRICE) | {"settlement.toml": b"# No date."}, "«Fecha»"),
    ({}, "«Plantillas»"),
    (files(day_ahead="hour,price|30,50"), "es 30, pero el 2024-03-05 tiene 24 horas"),
    (files(day_ahead=f"{PRICE}|1,60"), "repite day_ahead.csv, fila 2"),
    (files(units=UNITS, programmes="unit,hour,mwh|G,3,5|G,3,6"), "G figura dos veces para la hora 3 del 2024-03-05"),
    (
        files(
            units=UNITS,
            programmes="unit,hour,mwh|G,3,5|G,4,5",
            measures="unit,hour,mwh|G,3,9|G,4,9",
            imbalance_prices=PRICES,
        ),
        "falta el precio a subir para la hora 3 del 2024-03-05 y 1 más, hasta la hora 4 del 2024-03-05; lo exige el",
    ),
    (files(units="unit,kind|G,windmill"), 'units.csv, fila 2, kind: no se reconoce "windmill"'),
]


def assert_spanish(text):
    assert text.strip()
    assert not ENGLISH_WORD.search(USERS_TEXT.sub("", text)), text


def assert_names_no_flag(text):
    assert not COMMAND_LINE_ADVICE.search(USERS_TEXT.sub("", text)), text


def error_of(read, folder, given, monkeypatch):
    """Return the message that reading these files raises. Their folder's name has no English in it."""
    monkeypatch.chdir(write(folder, given))
    with pytest.raises(InputError) as caught:
        read(".")
    return caught.value.message


@pytest.mark.parametrize(
    ("read", "given", "expected"),
    [(escalera.load_case, *case) for case in CASES] + [(escalera.settle, *case) for case in SETTLEMENTS],
)
def test_a_real_error_is_in_spanish_and_names_no_flag_on_the_page(tmp_path, monkeypatch, read, given, expected):
    error = error_of(read, tmp_path, given, monkeypatch)
    english = Language("en", on_page=True)(error)
    spanish = Language("es", on_page=True)(error)
    assert expected in spanish
    assert_spanish(spanish)
    assert_spanish(Language("es")(error))
    assert_names_no_flag(f"{english}\n{spanish}")
    assert english == error or "«" in english
    assert spanish.count("\n") == error.count("\n")


@pytest.mark.parametrize("cell", ["is empty", "row 1: is negative", "{count}", "--date"])
def test_a_users_text_is_left_alone(tmp_path, monkeypatch, cell):
    given = srad_files(9, OFFER) | {"offers.csv": f"unit,block,mw,price,type\nA,1,10,{cell},divisible".encode()}
    error = error_of(escalera.load_case, tmp_path, given, monkeypatch)
    assert f'"{cell}" no es un número' in Language("es", on_page=True)(error)


BAD_COMMANDS = [
    "example srad malo",
    "import swissgrid malo/offers.csv --out nuevo",
    "validate malo",
    "validate nada",
    "validate bueno --set max_price",
    "validate bueno --requirement mucho",
    "clear malo",
    "clear bueno --time-limit -1",
    "audit malo",
    "audit bueno --html bueno",
    "audit bueno --html bueno/offers.csv",
    "audit bueno --html nada/a.html",
    "audit bueno --html a.html --xlsx a.html",
    "explain malo A",
    "explain bueno Z",
    "verify malo/offers.csv",
    "batch malo --out salida",
    "batch nada --out salida",
    "batch bueno --out bueno",
    "settle malo",
    "imbalance-prices malo",
    "serve --keyfile clave.pem",
    "serve --token ñ",
]


@pytest.mark.parametrize("command", BAD_COMMANDS)
def test_a_command_refuses_bad_input_in_spanish(cli, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    for name, offer in {"bueno": OFFER, "malo": "A 1 10 nada d"}.items():
        (tmp_path / name).mkdir()
        write(tmp_path / name, srad_files(9, offer))
    ran = cli(*command.split(), "--lang", "es")
    assert ran.code != 0
    assert "Usage:" not in ran.err
    assert_spanish(ran.out + ran.err)


def test_every_command_that_prints_for_people_is_tried():
    commands = {name for names in COMMANDS_BY_JOB.values() for name in names}
    assert commands - {command.split()[0] for command in BAD_COMMANDS} == {"schema"}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("spanish") / "data") as running:
        yield running


@pytest.mark.parametrize(
    "fields",
    [
        {"case": auction("mucho")},
        {"case": {"offers": auction()["offers"]}},
        {"task": "explain"},
        {"task": "explain", "unit": "Z"},
        {"task": "explain", "unit": "A", "period": "uno"},
        {"task": "explain", "unit": "A", "block": 0},
        {"example": "settlement"},
        {"time_limit": 601},
    ],
)
def test_the_page_is_refused_in_spanish_and_a_program_in_english(server, fields):
    detail = server.post(headers=SPANISH_PAGE, **fields).json()["detail"]
    assert_spanish(detail)
    assert_names_no_flag(detail)
    assert ENGLISH_WORD.search(server.post(**fields).json()["detail"])


def test_a_runs_error_and_notes_are_in_spanish_after_a_restart(tmp_path):
    unpriced = {"date": "2024-03-05", "rr": [{"quarter": 1, "unit": "A", "mwh": 1}]}
    cases = {"a.json": json.dumps(auction()).encode(), "b.json": json.dumps(auction("mucho")).encode(), "c.txt": b"x"}
    with serving(tmp_path / "data") as server:
        failed = server.ended(server.start("settle", case=unpriced))
        batch = server.upload("batch", cases)
    with serving(tmp_path / "data") as server:
        assert [server.get(run["id"]) for run in (failed, batch)] == [failed, batch]
        assert "is missing" in failed["error"]
        assert_spanish(server.http.get(f"/v1/runs/{failed['id']}", headers=SPANISH_PAGE).json()["error"])
        notes = server.http.get(f"/v1/runs/{batch['id']}", headers=SPANISH_PAGE).json()["notes"]
        assert (batch["notes"], notes) == (["files that are not read: c.txt"], ["ficheros que no se leen: c.txt"])
        assert "no es un número" in server.http.get(f"/v1/runs/{batch['id']}/report?lang=es").text
