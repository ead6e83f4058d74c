"""Excel workbooks, as a table for each sheet."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from ...models.errors import InputError
from .archives import opened
from .cells import as_text, shown
from .table import Table

XLS, ZIP = b"\xd0\xcf\x11\xe0", b"PK"
MOST_COLUMNS = 1_000
EXCEL_ROWS = 1_048_576


@contextmanager
def damage_named(name: str, kind: str) -> Iterator[None]:
    """A library that meets a damaged file may raise anything."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{name}: is damaged, encrypted or not {kind}: {shown(str(error) or repr(error))}") from None


def from_workbook(name: str, data: bytes) -> dict[str, Table]:
    """By sheet name. The contents decide between .xls and .xlsx."""
    if not data.startswith((XLS, ZIP)):
        raise InputError(f"{name}: is not an Excel workbook; if it is text, name it .csv")
    with damage_named(name, "an Excel workbook"), warnings.catch_warnings(action="ignore"):
        book, titles, rows = _xls(data) if data.startswith(XLS) else _xlsx(name, data)

    def grid(title: str) -> Iterator[Sequence[str]]:
        with damage_named(name, "an Excel workbook"):
            for number, row in enumerate(rows(book, title), 1):
                if number > EXCEL_ROWS or len(row) > MOST_COLUMNS:
                    raise InputError(
                        f"{name}, sheet {shown(title)}: is over {EXCEL_ROWS:,} rows or {MOST_COLUMNS:,} columns"
                    )
                yield row

    return {title: Table(f"{name}, sheet {shown(title)}", [partial(grid, title)], typed=True) for title in titles}


def _xlsx(name: str, data: bytes) -> tuple[Any, list[str], Any]:
    import openpyxl

    with opened(name, data):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    return book, [sheet.title for sheet in book.worksheets], _xlsx_rows


def _xlsx_rows(book: Any, title: str) -> Iterator[Sequence[str]]:
    sheet = book[title]
    sheet.reset_dimensions()  # Some programs declare a wrong size, and rows beyond it would be lost.
    for row in sheet.iter_rows():
        texts = [
            _padded(cell.value, cell.number_format) if type(cell.value) is int else as_text(cell.value) for cell in row
        ]
        while texts and not texts[-1]:
            texts.pop()
        yield texts


def _padded(number: int, style: str) -> str:
    """A code such as 007 that is stored as 7 with the format 000."""
    return str(number).zfill(len(style)) if not style.strip("0") else str(number)


def _xls(data: bytes) -> tuple[Any, list[str], Any]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), on_demand=True, ragged_rows=True)
    return book, book.sheet_names(), _xls_rows


def _xls_rows(book: Any, title: str) -> Iterator[Sequence[str]]:
    import xlrd

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return as_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        return as_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    for row in book.sheet_by_name(title).get_rows():
        yield [text(cell) for cell in row]
