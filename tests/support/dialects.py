"""Save a clean case again as people would. It shares no code with the reader."""

import csv
import io
import json
import re
import tomllib
from datetime import datetime

import openpyxl
import pandas as pd
import xlwt

HEADERS = {
    "unit": ["Unidad de Programación", "UP", "UNIDAD DE PROGRAMACION", "Unit"],
    "period": ["Periodo", "Hora", "Período"],
    "block": ["Bloque", "BLOCK"],
    "mw": ["Potencia (MW)", "MW", "potencia MW", "Power [MW]"],
    "mwh": ["Energía (MWh)"],
    "price": ["Precio (€/MW)", "precio", "Price (EUR/MW)", "€/MW"],
    "type": ["Tipo", "Divisibilidad"],
    "direction": ["Sentido"],
    "offer": ["Nº Oferta"],
    "participant": ["Sujeto"],
    "max_mw": ["Potencia máxima (MW)", "Max MW"],
    "programme_mw": ["Programa"],
    "minute": ["Minuto"],
    "technology": ["Tecnología"],
}
VALUES = {
    "divisible": ["Divisible", "Z01"],
    "indivisible": ["INDIVISIBLE", "Z02"],
    "all_or_nothing": ["Todo o nada", "Z03", "All-or-nothing"],
    "up": ["Subir", "A subir"],
    "down": ["Bajar"],
    "hydro": ["Hidráulica"],
    "exceptional": ["Excepcional"],
}
FIGURES = {"mw": "MW", "price": "€", "max_mw": "MW", "programme_mw": "MW", "qualified_mw": "MW", "mwh": "MWh"}
FIGURES["min_mw"] = "MW"
WHOLE = ("offer", "period", "block", "minute", "parent")


def grid(data):
    return list(csv.reader(io.StringIO(data.decode())))


def respelled(rows, rng):
    """Returns the rows, and the decimal mark that they use."""
    mark, thousands, units = rng.choice(".,"), rng.random() < 0.5, rng.random() < 0.3
    clock = rng.random() < 0.3

    def cell(column, text):
        if column in FIGURES and text:
            whole, _, decimals = text.partition(".")
            whole = f"{int(whole):,}".replace(",", ",."[mark == ","]) if thousands and int(whole) else whole
            text = whole + (mark + decimals if decimals else "") + f" {FIGURES[column]}" * units
        elif column == "block":
            text = rng.choice(("{}", "{}.0", "Blq. {}")).replace(".0", mark + "0").format(text)
        elif column == "period" and clock and int(text) < 25:
            text = f"{int(text) - 1:02}-{int(text):02}"
        elif column in ("type", "direction", "technology", "kind"):
            text = rng.choice(VALUES.get(text, [text]))
        return rng.choice(("{}", "{}", " {} ", "{}\u00a0")).format(text)

    header, *body = rows
    table = [[rng.choice(HEADERS.get(name, [name.upper()])) for name in header] + ["Observaciones", ""]]
    table += [[*map(cell, header, row), rng.choice(("", "ver; nota, 2")), ""] for row in body]
    order = rng.sample(range(len(table[0])), len(table[0]))
    table = [[row[at] for at in order] for row in table]
    table.insert(rng.randint(1, len(table)), rng.choice(([], [""] * len(order))))
    return rng.choice(([], [["Datos inventados; versión 2, sin valor"], []])) + table, {".": "point", ",": "comma"}[
        mark
    ]


def as_csv(rows, rng):
    separator, text = rng.choice(",;\t"), io.StringIO()
    ending = rng.choice(("\n", "\r\n", "\r"))
    text.write(rng.choice(("", "", f"sep={separator}{ending}")))
    csv.writer(text, delimiter=separator, lineterminator=ending, quoting=rng.choice((0, 1))).writerows(rows)
    return text.getvalue().encode(rng.choice(("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")))


def typed(rows):
    header, *body = rows
    kinds = [float if name in FIGURES else int if name in WHOLE else str for name in header]
    return [header, *([kind(cell) if cell else None for kind, cell in zip(kinds, row, strict=True)] for row in body)]


def as_xlsx(sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def as_xls(sheets):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    dated = xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for at, row in enumerate(rows):
            for column, cell in enumerate(row):
                sheet.write(at, column, cell, *[dated] * isinstance(cell, datetime))
    book.save(buffer)
    return buffer.getvalue()


def as_parquet(rows):
    header, *body = typed(rows)
    return pd.DataFrame(body, columns=header).to_parquet()


def tables(files):
    return {name.removesuffix(".csv"): grid(data) for name, data in files.items() if name.endswith(".csv")}


def as_json(files):
    document = tomllib.loads(re.sub(r"(?m)^(date = )(.*)", r'\1"\2"', files["case.toml"].decode()))
    for name, rows in tables(files).items():
        header, *body = typed(rows)
        document[name] = [dict(zip(header, row, strict=True)) for row in body]
    return json.dumps(document).encode()
