"""Read a workbook as a table for each sheet. Its contents, and not its name, decide whether it is .xlsx or .xls."""

import re

from ...models.errors import InputError
from ...models.messages import Message, placed, say
from .library_errors import reporting_damage
from .limits import most_cells
from .sheets import EXCEL_WORKBOOK, as_table
from .table import Table
from .xls import XlsWorkbook
from .xlsx import XlsxWorkbook

_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_ZIP_SIGNATURE = b"PK"
_OPEN_DOCUMENT = say("an OpenDocument file (.ods)")
_UNSUPPORTED_KINDS = {
    rb"^PK.{26,60}mimetype.{0,40}opendocument": _OPEN_DOCUMENT,
    rb"(?i)urn:schemas-microsoft-com:office:spreadsheet": say("an XML Spreadsheet 2003 file"),
    rb"(?i)^(?!PK)[^\0]*<(!doctype html|html|table)": say("an HTML page"),
}
"""The files that are often passed off as Excel's, by a pattern that is found near their start."""


def from_workbook(name: str, data: bytes) -> dict[str, Table]:
    """Return a workbook's sheets as tables, by their titles. Any other kind of file raises `InputError`."""
    kind = _unsupported_kind(name, data)
    if kind:
        cause = say("is {kind}, which is not read; open it in a spreadsheet, and save it as .xlsx or CSV", kind=kind)
        raise InputError(placed(name, cause))
    if not data.startswith((_XLS_SIGNATURE, _ZIP_SIGNATURE)):
        raise InputError(placed(name, say("is not an Excel workbook; if it is text, name it .csv")))
    with reporting_damage(name, EXCEL_WORKBOOK):
        workbook = XlsWorkbook(data) if data.startswith(_XLS_SIGNATURE) else XlsxWorkbook(name, data)
        sheets = workbook.sheets()
    return {title: as_table(name, title, sheet, most_cells(data)) for title, sheet in sheets.items()}


def _unsupported_kind(name: str, data: bytes) -> Message | None:
    """Return what kind of file it is, if it is one that spreadsheets open and we do not."""
    if name.lower().endswith(".ods"):
        return _OPEN_DOCUMENT
    is_binary = data.startswith((_XLS_SIGNATURE, _ZIP_SIGNATURE))
    start = data[:4000] if is_binary else data[:8000].replace(b"\0", b"")  # Text may be in UTF-16.
    for pattern, kind in _UNSUPPORTED_KINDS.items():
        if re.search(pattern, start, re.DOTALL):
            return kind
    return None
