"""Write an example's settings and tables as the files of a folder, or as one workbook."""

import csv
import io
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

from ..output import csv_bytes
from ..tables.settings import flat
from .builder import TableRows

MADE_UP = "Made up by `escalera example`: no unit, participant or price here is real."
_NUMBER_OR_BLANK = re.compile(r"(-?(0|[1-9]\d*)(\.\d+)?)?")
"""A number with a zero in front, such as 007, is a name."""
_COLUMN_WIDTH = 18


def as_files(settings_name: str, settings: str, tables: Mapping[str, TableRows]) -> dict[str, bytes]:
    """Return the contents by name of a TOML file with these settings, and of a CSV file for each table."""
    files = {settings_name: f"# {MADE_UP}\nformat = 1\n{settings}".encode()}
    for name, rows in tables.items():
        columns = dict.fromkeys(column for row in rows for column in row)
        files[f"{name}.csv"] = csv_bytes(rows, columns)
    return files


def as_workbook(files: Mapping[str, bytes]) -> bytes:
    """Return the files that `as_files` made as an .xlsx workbook, with a sheet for each of them."""
    import xlsxwriter

    (settings_name,) = (name for name in files if name.endswith(".toml"))
    sheets = {PurePath(settings_name).stem: _settings_rows(files[settings_name])}
    for name, data in files.items():
        if name != settings_name:
            sheets[PurePath(name).stem] = list(csv.reader(data.decode().splitlines()))
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        text_format = workbook.add_format({"num_format": "@"})
        for title, rows in sheets.items():
            _fill_sheet(workbook.add_worksheet(title), rows, text_format)
    return buffer.getvalue()


def _settings_rows(toml: bytes) -> list[list[str]]:
    """Return the rows of the sheet of settings: a title, a header, and then each key with its value."""
    values = flat(tomllib.loads(toml.decode(), parse_float=str))
    return [[MADE_UP, ""], ["key", "value"], *([key, str(value)] for key, value in values.items())]


def _fill_sheet(sheet: Any, rows: Sequence[Sequence[str]], text_format: object) -> None:
    """Write rows of equal length. A column that is not all numbers is formatted as text, so that 007 stays 007."""
    sheet.freeze_panes(1, 0)
    for column, cells in enumerate(zip(*rows, strict=True)):
        is_numeric = all(_NUMBER_OR_BLANK.fullmatch(cell) for cell in cells[1:])
        sheet.set_column(column, column, _COLUMN_WIDTH, None if is_numeric else text_format)
        for row, cell in enumerate(cells):
            if not cell:
                continue
            if is_numeric and row > 0:
                sheet.write_number(row, column, float(cell))
            else:
                sheet.write_string(row, column, cell)
