"""An example's tables as files, or as one workbook."""

import csv
import io
import re
import tomllib
from collections.abc import Mapping

from ...models.records import Records
from ..output import csv_bytes
from ..tables.settings import flat

MADE_UP = "# Made up by `escalera example`: no unit, participant or price here is real.\nformat = 1\n"


def as_files(settings: str, stem: str = "case", /, **tables: Records) -> dict[str, bytes]:
    files = {
        f"{name}.csv": csv_bytes(records, dict.fromkeys(key for record in records for key in record))
        for name, records in tables.items()
    }
    return {f"{stem}.toml": (MADE_UP + settings).encode(), **files}


def as_workbook(files: Mapping[str, bytes]) -> bytes:
    """A sheet for each table, and one for the settings. Columns of text are formatted as text, so 007 stays 007."""
    import xlsxwriter

    (settings,) = (name for name in files if name.endswith(".toml"))
    values = flat(tomllib.loads(files[settings].decode(), parse_float=str))
    sheets = {
        settings[:-5]: [[MADE_UP.split("\n")[0][2:]], ["key", "value"], *([k, str(v)] for k, v in values.items())]
    }
    sheets |= {
        name[:-4]: list(csv.reader(data.decode().splitlines())) for name, data in files.items() if name != settings
    }
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        text = book.add_format({"num_format": "@"})
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            sheet.freeze_panes(1, 0)
            for column in range(len(rows[-1])):
                numeric = all(re.fullmatch(r"(-?(0|[1-9]\d*)(\.\d+)?)?", row[column]) for row in rows[1:])
                sheet.set_column(column, column, 18, None if numeric else text)
                for at, row in enumerate(rows):
                    if cell := "".join(row[column : column + 1]):
                        sheet.write_number(at, column, float(cell)) if numeric and at else sheet.write_string(
                            at, column, cell
                        )
    return buffer.getvalue()
