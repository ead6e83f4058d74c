"""Writing files: whole or not at all, and never over an input."""

import os
import re
import shutil
import sys
import uuid
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from ..models.errors import InputError
from ..models.messages import placed, say
from ..models.records import columns_of, rows_of
from ..solvers.result import Clearing
from .tables.cells import escape_formula
from .tables.numbers import unmistakable

MOST_DECIMALS = 9


CsvStyle: TypeAlias = Literal["plain", "spanish"]
"""The second is what a Spanish Excel opens: a byte-order mark, semicolons and decimal commas."""

_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')


class _CsvDialect(NamedTuple):
    separator: str
    decimal_mark: str
    line_end: str
    encoding: str


_DIALECTS = {"plain": _CsvDialect(",", ".", "\n", "utf-8"), "spanish": _CsvDialect(";", ",", "\r\n", "utf-8-sig")}


def csv_bytes(records: Iterable[Mapping[str, object]], columns: Iterable[str], style: CsvStyle = "plain") -> bytes:
    r"""Return a CSV file with a header, and these columns of each record.

    Text with any usual separator is quoted, since the reader's may not be ours.

    >>> csv_bytes([{"unit": "A;B", "mw": Decimal("1.5")}], ["unit", "mw"])
    b'unit,mw\n"A;B",1.5\n'
    """
    header = list(columns)
    separator, decimal_mark, line_end, encoding = _DIALECTS[style]

    def cell_text(cell: object) -> str:
        if isinstance(cell, Decimal):
            if int(cell.as_tuple().exponent) < -MOST_DECIMALS:
                cell = round(cell, MOST_DECIMALS)
            return unmistakable(f"{cell:f}").replace(".", decimal_mark)
        if cell is None:
            return ""
        if not isinstance(cell, str):
            return str(cell).replace(".", decimal_mark)
        if _NEEDS_QUOTES.search(cell):
            return '"' + escape_formula(cell).replace('"', '""') + '"'
        return escape_formula(cell)

    rows = chain([header], (map(record.get, header) for record in records))
    lines = (separator.join(map(cell_text, row)) + line_end for row in rows)
    return "".join(lines).encode(encoding, "replace")


def awards_csv(clearing: Clearing, style: CsvStyle = "plain") -> bytes:
    """Return a clearing's awards as CSV, in the form in which a case holds its published result."""
    table, rules = clearing.published_table(), clearing.case.call.rules
    columns = [column.key for column in columns_of(table.kind, rules)]
    return csv_bytes(rows_of(table.rows, table.kind, rules), columns, style)


def check_targets(inputs: Sequence[Path], *targets: Path | None) -> None:
    """Raise `InputError` for an output file that cannot be written, is an input, or is named twice.

    A command calls it before its work, so that no solve is wasted. A target of None was not asked for.
    """
    seen = set()
    for target in filter(None, targets):
        _check_target(target, inputs)
        if target.resolve() in seen:
            raise InputError(placed(target, say("is named for two outputs; give each its own file")))
        seen.add(target.resolve())


def _check_target(target: Path, inputs: Sequence[Path]) -> None:
    try:
        if target.is_dir():
            raise InputError(placed(target, say("is a folder; give the name of a file")))
        if not target.parent.is_dir():
            raise InputError(
                placed(target, say("cannot be written: there is no folder {folder}", folder=target.parent))
            )
        if target.exists() and any(path.exists() and target.samefile(path) for path in inputs):
            raise InputError(placed(target, say("is an input and is left as it is; choose another name")))
        if sys.platform == "win32" and target.is_file():
            target.open("ab").close()
    except OSError as error:
        raise unwritable(target, error) from None


def unwritable(target: Path, error: OSError) -> InputError:
    """Return the error for a file that could not be written. Windows does not let one be replaced while it is open."""
    if isinstance(error, PermissionError):
        cause = say("cannot be written: {reason}; if it is open in another program, close it", reason=error.strerror)
        return InputError(placed(target, cause))
    return unwritable_folder(target, error)


def unwritable_folder(folder: Path, error: OSError) -> InputError:
    """Return the error for a folder that could not be made or filled, with the system's reason."""
    return InputError(placed(folder, say("cannot be written: {reason}", reason=error.strerror)))


def write_file(target: Path, data: bytes) -> None:
    """Write a file whole or not at all, through a draft beside it that then takes its place."""
    draft = _draft_beside(target.resolve())
    try:
        if target.exists() and not target.is_file():  # A pipe or a device is written to, not replaced.
            target.write_bytes(data)
            return
        try:
            draft.write_bytes(data)
            draft.replace(target.resolve())
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise unwritable(target, error) from None


def write_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Make a folder of these files, whole or not at all. A folder that is there already must be empty."""
    draft = _draft_beside(folder.resolve())
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(placed(folder, say("exists and is not an empty folder; choose a new name")))
        draft.mkdir(parents=True)
        for name, data in files.items():
            (draft / name).parent.mkdir(exist_ok=True)
            (draft / name).write_bytes(data)
        if folder.exists():  # It may be someone's working directory, so it stays the same folder.
            for entry in sorted(draft.iterdir()):
                shutil.move(entry, folder / entry.name)
        else:
            draft.rename(folder)
    except OSError as error:
        raise unwritable_folder(folder, error) from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _draft_beside(target: Path) -> Path:
    return target.parent / f".escalera-{os.getpid()}-{uuid.uuid4().hex[:8]}.tmp"
