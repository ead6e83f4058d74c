"""Workbooks, as a table for each sheet. The contents decide what kind one is, not its name."""

import io
import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from ...models.errors import InputError
from . import styles
from .cells import as_text
from .limits import most_cells
from .sheets import Range, Remarks, Sheet, as_table, damage_named
from .table import Table
from .xlsx import Workbook

XLS, ZIP = b"\xd0\xcf\x11\xe0", b"PK"
NOT_READ = {
    rb"^PK.{26,60}mimetype.{0,40}opendocument": "an OpenDocument file (.ods)",
    rb"(?i)urn:schemas-microsoft-com:office:spreadsheet": "an XML Spreadsheet 2003 file",
    rb"(?i)^(?!PK)[^\0]*<(!doctype html|html|table)": "an HTML page",
}


def from_workbook(name: str, data: bytes) -> dict[str, Table]:
    """By sheet name."""
    start = data[:4000] if data.startswith((XLS, ZIP)) else data[:8000].replace(b"\0", b"")
    kinds = (kind for mark, kind in NOT_READ.items() if re.search(mark, start, re.DOTALL))
    if kind := "an OpenDocument file (.ods)" if name.lower().endswith(".ods") else next(kinds, None):
        raise InputError(f"{name}: is {kind}, which is not read; open it in a spreadsheet, and save it as .xlsx or CSV")
    if not data.startswith((XLS, ZIP)):
        raise InputError(f"{name}: is not an Excel workbook; if it is text, name it .csv")
    with damage_named(name, "an Excel workbook"):
        if data.startswith(XLS):
            sheets = _xls(data)
        else:
            book = Workbook(name, data)
            sheets = {title: book.sheet(title) for title in book.sheets}
    return {title: as_table(name, title, sheet, most_cells(data)) for title, sheet in sheets.items()}


def _xls(data: bytes) -> dict[str, Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), on_demand=True, ragged_rows=True, formatting_info=True
    )
    codes = {key: styles.BUILT_IN.get(key) or one.format_str or "" for key, one in book.format_map.items()}
    known, epoch = [styles.style(codes.get(one.format_key, "")) for one in book.xf_list], styles.epoch_of(book.datemode)

    def text(cell: Any) -> str:
        if cell.ctype in (xlrd.XL_CELL_DATE, xlrd.XL_CELL_NUMBER):
            return styles.shown_as(float(cell.value), known[cell.xf_index], epoch)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        return as_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    def rows(at: int, remarks: Remarks) -> Iterator[Sequence[str]]:
        sheet = book.sheet_by_index(at)
        remarks.hidden_columns = any(column.hidden for column in sheet.colinfo_map.values())
        for number, row in enumerate(sheet.get_rows(), 1):
            texts = [text(cell) for cell in row]
            if any(texts) and getattr(sheet.rowinfo_map.get(number - 1), "hidden", False):
                remarks.hidden_rows.add(number)
            if any(cell.ctype == xlrd.XL_CELL_TEXT and not cell.value for cell in row):
                remarks.empty_formulas.add(number)
            yield texts if any(texts) else ()

    def merged(at: int) -> list[Range]:
        return [Range(top + 1, end, left, past - 1) for top, end, left, past in book.sheet_by_index(at).merged_cells]

    return {
        title: Sheet(partial(rows, at), partial(merged, at), bool(book._sheet_visibility[at]))
        for at, title in enumerate(book.sheet_names())
    }
