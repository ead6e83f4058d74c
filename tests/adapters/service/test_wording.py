"""The page's errors: the catalogue against the source, and real errors through it."""

import ast
import json
import re
import time
from functools import cache
from itertools import product
from pathlib import Path

import pytest
from cases import rpas_files, srad_files, write
from ledgers import files

import escalera
from escalera import InputError
from escalera.adapters.reports.language import catalogue
from escalera.adapters.service import wording
from escalera.adapters.service.wording import for_the_page, tables

ROOT = Path(__file__).parents[3]
FOLDERS = ("models", "solvers", "auditing", "settlement", "adapters")
NOT_ON_THE_PAGE = (
    "adapters/cli/",
    "adapters/batch/",
    "adapters/output.py",
    "adapters/service/store.py",
    "adapters/service/server.py:serve",
    "adapters/service/server.py:_check_certificate",
    "adapters/service/wording.py",
)
CALLS = {
    **dict.fromkeys(("InputError", "SolverError", "BadCell", "Unsound", "JSONResponse", "notes.append"), slice(0, 1)),
    **dict.fromkeys(("BadColumn", "HTTPException", "fault", "faults.add", "damage_named"), slice(1, 2)),
    **dict.fromkeys(("missing", "_mean", "check"), slice(1, 2)),
    **dict.fromkeys(("lacks", "nothing"), slice(-2, None)),
    "over": slice(2, 3),
    "note": slice(-1, None),
    "false_claims": slice(-1, None),
}
"""The arguments that hold an error's words, by the end of the callee's name."""
SOURCES = {
    "models/errors.py": "suggestion MORE_FAULTS",
    "models/rules.py": "market_name",
    "models/tertiary/checker.py": "violations",
    "auditing/certificate.py": "invalid_optima false_claims",
    "auditing/tertiary/certificate.py": "invalid_hindsight false_claims",
    "adapters/dossier/verification.py": "_hashes _differences",
    "adapters/cases/assembly.py": "_name",
    "adapters/operators/swissgrid.py": "CUT_OFF NO_AWARD NO_REJECTION MIXED OTHER_PRICING TOO_FINE",
    "adapters/service/guard.py": "detail",
    "adapters/service/runner.py": "failure",
    "adapters/service/server.py": "FAILURES",
    "adapters/service/submission.py": "unknown",
    "adapters/settlement/specs.py": "_cells_of_kind _exchange _start _hours",
    "adapters/settlement/timing.py": "EITHER HOUR_OR_QUARTER HOUR_OR_ALWAYS",
    "adapters/tables/settings.py": "_unknown",
    "adapters/tables/workbooks.py": "NOT_READ",
}
"""Functions that return or yield an error's words, and variables that hold them."""
HOLE = "\0"


def texts(node, scope):
    """Every text that an expression can give, with its function's own variables written out."""
    match node:
        case ast.Constant(str(text)):
            return [text]
        case ast.JoinedStr(parts):
            return ["".join(one) for one in product(*(texts(part, scope) for part in parts))]
        case ast.FormattedValue(value):
            return texts(value, scope)
        case ast.BinOp(left, ast.Add(), right):
            return texts(ast.JoinedStr([left, right]), scope)
        case ast.BinOp(ast.Constant(str(text)), ast.Mult()):
            return [text, ""]
        case ast.IfExp(_, one, other):
            return texts(one, scope) + texts(other, scope)
        case ast.BoolOp(_, choices):
            return [text for choice in choices for text in texts(choice, scope)]
        case ast.Call(ast.Attribute(value, "rstrip")):
            return texts(value, scope)
        case ast.Name(name) if name in scope:
            rest = {key: values for key, values in scope.items() if key != name}
            given = [texts(value, rest) for value in scope[name] if value.lineno < node.lineno]
            is_data = any(HOLE in one for one in given) and not any(" " in text for one in given for text in one)
            if given and not is_data:
                return given[-1]
    return [HOLE]


def variables(function):
    found = {}
    for node in ast.walk(function):
        match node:
            case ast.Assign([ast.Name(name)], value) | ast.Assign(
                [ast.Tuple([*_, ast.Name(name)])], ast.Tuple([*_, value])
            ):
                found.setdefault(name, []).append(value)
            case ast.For(ast.Tuple([*_, ast.Name(name)]), ast.Tuple([ast.Tuple(), *_] as rows)):
                choices = [row.elts[-1] for row in rows if isinstance(row, ast.Tuple)]
                found.setdefault(name, []).append(ast.BoolOp(ast.Or(), choices, lineno=node.lineno))
    return {name: sorted(values, key=lambda value: value.lineno) for name, values in found.items()}


def leaves(node):
    match node:
        case ast.Tuple(parts) | ast.List(parts) | ast.Dict(_, parts):
            return [leaf for part in parts for leaf in leaves(part)]
        case ast.ListComp(value) | ast.GeneratorExp(value) | ast.Lambda(_, value):
            return leaves(value)
        case ast.Call(ast.Attribute(ast.Dict() as choices, "get"), [_, default]):
            return [*leaves(choices), default]
    return [node]


def sites(node, file, scope, function=""):
    """The texts at each place under `node` where an error is worded."""
    sources, found = SOURCES.get(file, "").split(), []
    match node:
        case ast.FunctionDef(name) | ast.AsyncFunctionDef(name):
            if f"{file}:{name}" in NOT_ON_THE_PAGE:
                return
            scope, function = scope | variables(node), name
        case ast.Call(callee, arguments):
            name = ast.unparse(callee)
            found = [one for end, at in CALLS.items() if f".{name}".endswith(f".{end}") for one in arguments[at]]
            if name == "ValueError" and file.startswith(("adapters/dossier/", "adapters/tables/xlsx.py")):
                found = arguments
        case ast.Return(value) | ast.Yield(value) | ast.YieldFrom(value) if function in sources:
            found = [value]
        case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, value) if name in sources:
            found = [value]
    yield from (text for one in found for leaf in leaves(one) for text in texts(leaf, scope))
    for child in ast.iter_child_nodes(node):
        yield from sites(child, file, scope, function)


def numbered(text):
    first, *rest = text.split(HOLE)
    return first + "".join(f"{{{at}}}{part}" for at, part in enumerate(rest))


@cache
def templates():
    """Each sentence without its place, and the file that has it."""
    found = {}
    for path in (path for folder in FOLDERS for path in sorted((ROOT / folder).rglob("*.py"))):
        if (file := path.relative_to(ROOT).as_posix()).startswith(NOT_ON_THE_PAGE):
            continue
        for text in sites(ast.parse(path.read_text("utf-8")), file, {}):
            for line in text.splitlines():
                cause = re.sub(r"^(time limit|[^ :]+)(, [^ :]+( [^ :]+)?)*: ", "", line)
                if " " in cause and re.search("[a-z]{3}", cause):
                    found.setdefault(numbered(cause), file)
    return found


SPANISH = "sentences", "composed", "pieces", "places", "libraries"
COMMAND_LINE = re.compile(r"--[a-z]|`escalera|curl|command line")


def spanish():
    return {english: text for name in SPANISH for english, text in tables()[name].items()}


def to_paste(found):
    lines = (f'{json.dumps(text, ensure_ascii=False)} = ""  # {templates()[text]}' for text in found)
    return "\n".join(lines)


def test_every_error_has_its_spanish():
    known = {english for english, text in spanish().items() if text} | catalogue().keys()
    if missing := [text for text in templates() if text not in known]:
        where = "under [sentences], or under [pieces] if it is only part of one"
        pytest.fail(f"Add to adapters/service/errors.toml, {where}:\n{to_paste(missing)}", pytrace=False)


def test_the_catalogue_has_nothing_stale():
    source = "".join(path.read_text("utf-8") for folder in FOLDERS for path in (ROOT / folder).rglob("*.py"))
    stale = [text for name in ("sentences", "english") for text in tables()[name] if text not in templates()]
    # No one expression gives these, so only their words can be looked for.
    for text in (text for name in ("composed", "pieces", "places") for text in tables()[name]):
        runs = [run.strip(" ,;:.-()") for run in re.split(r"\{\d\}|[,;] ", text)]
        stale += [text] * (text not in templates() and not all(run in source for run in runs))
    assert not stale, "Delete from adapters/service/errors.toml:\n" + "\n".join(stale)


def test_nothing_that_the_reports_say_is_translated_again():
    assert not [text for name in ("sentences", "composed", "pieces") for text in tables()[name] if text in catalogue()]


@pytest.mark.parametrize("name", [*SPANISH, "english"])
def test_the_holes_agree(name):
    for english, text in tables()[name].items():
        holes = wording.HOLE.findall(text)
        assert sorted(hole for hole, _ in holes) == re.findall(r"\{(\d)\}", english), english
        assert {kind for _, kind in holes} <= {"", "text", "list", "fault", "place", "span", "article", "figure", "day"}


def test_every_sentence_is_matched_by_its_own_template():
    for english, text in (tables()["sentences"] | tables()["composed"]).items():
        expected = wording.HOLE.sub(lambda hole: "el " * (hole[2] == "span") + f"7{hole[1]}", text)
        said = wording.HOLE.sub(r"7\1", english)
        assert for_the_page(said, "es") == expected
        assert for_the_page(f"a.csv, row 2: {said}", "es") == f"a.csv, fila 2: {expected}"


def test_no_advice_for_the_command_line_is_left():
    assert not [text for text in [*spanish().values(), *tables()["english"].values()] if COMMAND_LINE.search(text)]
    missing = [text for text in templates() if COMMAND_LINE.search(text) and text not in tables()["english"]]
    assert not missing, f"Reword under [english] in adapters/service/errors.toml:\n{to_paste(missing)}"


OFFER, PRICE = "A 1 10 5 d", "hour,price|1,50"
UNITS, PRICES = "unit,brp,kind|G,B,production", "hour,direction,price|1,up,50|1,down,60"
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
    (srad_files(9, ";".join(f"U{n} 1 x 5 d" for n in range(30))), "estos son los 20 primeros"),
]
SETTLEMENTS = [
    (files(day_ahead=PRICE) | {"settlement.toml": b"# No date."}, "«Fecha»"),
    ({}, "«Plantillas»"),
    (files(day_ahead="hour,price|30,50"), "es 30, pero el 2024-03-05 tiene 24 horas"),
    (files(day_ahead=f"{PRICE}|1,60"), "repite day_ahead.csv, fila 2"),
    (files(units=UNITS, programmes="unit,hour,mwh|G,3,5|G,3,6"), "G aparece dos veces para la hora 3 del 2024-03-05"),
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
ENGLISH = re.compile(r"\b(the|is|are|not|and|or|of|it|its|for|with|row|header|missing|but|must|give)\b")


@pytest.mark.parametrize(
    ("read", "given", "expected"),
    [(escalera.load_case, *case) for case in CASES] + [(escalera.settle, *case) for case in SETTLEMENTS],
)
def test_a_real_error_is_in_spanish_and_names_no_flag(tmp_path, read, given, expected):
    with pytest.raises(InputError) as caught:
        read(write(tmp_path, given))
    error = str(caught.value).replace(str(tmp_path), "folder")
    english, text = for_the_page(error, "en"), for_the_page(error, "es")
    assert expected in text
    assert not ENGLISH.search(re.sub(wording.QUOTED, "", text)), text
    assert not COMMAND_LINE.search(re.sub(wording.QUOTED, "", f"{english}\n{text}"))
    assert english == error or "«" in english
    assert text.count("\n") == error.count("\n")


@pytest.mark.parametrize(
    ("error", "english", "text"),
    [
        (
            'header, sheet "row 1, header: is empty", field 4: "x is negative" is not a number',
            None,
            'header, hoja "row 1, header: is empty", campo 4: "x is negative" no es un número',
        ),
        ("a.csv, row 2: a sentence that nobody wrote", None, None),
        ("a.csv: try --set", "a.csv: try «Other settings»", "a.csv: try «Otros ajustes»"),
        (
            '--requirement: "x" is not a number of MW, a file or the word awarded',
            '«Requirement, MW»: "x" is not a number of MW, nor the word awarded',
            '«Requerimiento, MW»: "x" no es un número de MW, ni la palabra awarded',
        ),
        (
            "i90.xls: does not give activation times; add --activations with a table of them, or the word from-energy",
            "i90.xls: does not give activation times; choose «From the energy» in «Activations» under «Settings»",
            "i90.xls: no indica los tiempos de activación; "
            "elija «A partir de la energía» en «Activaciones», dentro de «Ajustes»",
        ),
        ("options, date: is empty", "«Date»: is empty", "«Fecha»: está vacío"),
        ("a.csv: has more than the limit of 3,200 columns", None, "a.csv: supera el límite de 3.200 columnas"),
        (
            "the bid-band optimum breaks a rule: up: block 1 is awarded 2.5 MW of the 2 MW offered (P.O. 7.5 Annex I)",
            None,
            "el óptimo (coste de las ofertas, límite inferior del margen) incumple una regla: "
            "up: el bloque 1 tiene asignados 2,5 MW de los 2 MW ofertados (P.O. 7.5 Anexo I)",
        ),
    ],
)
def test_lines_word_for_word(error, english, text):
    assert for_the_page(error, "en") == (english or error)
    assert for_the_page(error, "es") == (text or error)


@pytest.mark.parametrize("piece", ['"', " is missing for ", "the column a ", "a: ", ", row 1", " and 1 more, up to "])
@pytest.mark.parametrize("length", [wording.LONGEST_LINE - 20, 200_000])
def test_a_long_line_is_quick(piece, length):
    started = time.process_time()
    for_the_page(piece * (length // len(piece)) + ": is empty", "es")
    assert time.process_time() - started < 1
