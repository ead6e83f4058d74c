"""Save a clean case again in the forms that people use: other words, number formats, separators and kinds of file.

It shares no code with the reader that it tests. A table is a list of rows here, with its header first.
"""

import csv
import io
import json
import re
import tomllib
from datetime import datetime
from typing import NamedTuple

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
QUANTITY_UNITS = {
    "mw": "MW",
    "min_mw": "MW",
    "max_mw": "MW",
    "programme_mw": "MW",
    "qualified_mw": "MW",
    "mwh": "MWh",
    "price": "€",
}
WHOLE_NUMBER_COLUMNS = ("offer", "period", "block", "minute", "parent")


class Spelling(NamedTuple):
    """How one table writes its numbers and its periods."""

    decimal_mark: str
    groups_thousands: bool
    units_in_cells: bool
    periods_by_clock: bool


def csv_rows(data):
    """Return the rows of a clean CSV file."""
    return list(csv.reader(io.StringIO(data.decode())))


def tables(files):
    """Return the rows of each of a case's CSV files, by the table's name."""
    return {name.removesuffix(".csv"): csv_rows(data) for name, data in files.items() if name.endswith(".csv")}


def respelled(rows, rng):
    """Return the same table as someone else might write it, and the name of the decimal mark that it then uses.

    It gets other headers and words, shuffled columns, a column of notes, a blank column and row, and perhaps a title.
    """
    spelling = Spelling(
        decimal_mark=rng.choice(".,"),
        groups_thousands=rng.random() < 0.5,
        units_in_cells=rng.random() < 0.3,
        periods_by_clock=rng.random() < 0.3,
    )
    header, *body = rows
    headings = [rng.choice(HEADERS.get(name, [name.upper()])) for name in header]
    table = [[*headings, "Observaciones", ""]]
    for row in body:
        cells = [_respelled_cell(column, text, spelling, rng) for column, text in zip(header, row, strict=True)]
        table.append([*cells, rng.choice(("", "ver; nota, 2")), ""])
    width = len(table[0])
    order = rng.sample(range(width), width)
    table = [[row[position] for position in order] for row in table]
    table.insert(rng.randint(1, len(table)), rng.choice(([], [""] * width)))
    title = rng.choice(([], [["Datos inventados; versión 2, sin valor"], []]))
    return title + table, "point" if spelling.decimal_mark == "." else "comma"


def _respelled_cell(column, text, spelling, rng):
    if column in QUANTITY_UNITS and text:
        text = _respelled_quantity(text, QUANTITY_UNITS[column], spelling)
    elif column == "block":
        text = rng.choice((text, f"{text}{spelling.decimal_mark}0", f"Blq. {text}"))
    elif column == "period" and spelling.periods_by_clock and int(text) < 25:
        text = f"{int(text) - 1:02}-{int(text):02}"
    elif column in ("type", "direction", "technology", "kind"):
        text = rng.choice(VALUES.get(text, [text]))
    return rng.choice((text, text, f" {text} ", f"{text}\u00a0"))


def _respelled_quantity(text, unit, spelling):
    number, _, decimals = text.partition(".")
    if spelling.groups_thousands and int(number):
        thousands_mark = "." if spelling.decimal_mark == "," else ","
        number = f"{int(number):,}".replace(",", thousands_mark)
    if decimals:
        number += spelling.decimal_mark + decimals
    return f"{number} {unit}" if spelling.units_in_cells else number


def as_csv(rows, rng):
    """Return the rows as a CSV file with a random separator, line ending, quoting and encoding."""
    separator = rng.choice(",;\t")
    ending = rng.choice(("\n", "\r\n", "\r"))
    text = io.StringIO()
    text.write(rng.choice(("", "", f"sep={separator}{ending}")))
    quoting = rng.choice((csv.QUOTE_MINIMAL, csv.QUOTE_ALL))
    csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting).writerows(rows)
    return text.getvalue().encode(rng.choice(("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")))


def typed(rows):
    """Return a clean table with true numbers in its columns of numbers, and None for its blanks."""
    header, *body = rows
    return [header, *([_typed_cell(column, text) for column, text in zip(header, row, strict=True)] for row in body)]


def _typed_cell(column, text):
    if not text:
        return None
    if column in QUANTITY_UNITS:
        return float(text)
    return int(text) if column in WHOLE_NUMBER_COLUMNS else text


def as_xlsx(sheets):
    """Return an .xlsx file with these rows, which are given by the title of their sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def as_xls(sheets):
    """Return an .xls file with these rows, which are given by the title of their sheet."""
    book = xlwt.Workbook()
    date_style = xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for row_index, row in enumerate(rows):
            for column_index, cell in enumerate(row):
                style = date_style if isinstance(cell, datetime) else xlwt.Style.default_style
                sheet.write(row_index, column_index, cell, style)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def as_parquet(rows):
    """Return a clean table as a Parquet file with typed columns."""
    header, *body = typed(rows)
    return pd.DataFrame(body, columns=header).to_parquet()


def as_json(files):
    """Return a clean case's settings and tables as one JSON document."""
    with_quoted_date = re.sub(r"(?m)^(date = )(.*)", r'\1"\2"', files["case.toml"].decode())
    document = tomllib.loads(with_quoted_date)
    for name, rows in tables(files).items():
        header, *body = typed(rows)
        document[name] = [dict(zip(header, row, strict=True)) for row in body]
    return json.dumps(document).encode()
