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
from typing import Literal, TypeAlias

from ..models.errors import InputError
from ..models.records import columns_of, rows_of
from ..solvers.result import Clearing
from .tables.cells import inert
from .tables.numbers import unmistakable

MOST_DECIMALS = 9


CsvStyle: TypeAlias = Literal["plain", "spanish"]
"""The second is what a Spanish Excel opens: a byte-order mark, semicolons and decimal commas."""

_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')


def csv_bytes(records: Iterable[Mapping[str, object]], columns: Iterable[str], style: CsvStyle = "plain") -> bytes:
    """Text with any usual separator is quoted, since the reader's may not be ours."""
    names, (separator, mark, end, encoding) = (
        list(columns),
        {"plain": (",", ".", "\n", "utf-8"), "spanish": (";", ",", "\r\n", "utf-8-sig")}[style],
    )

    def written(cell: object) -> str:
        if isinstance(cell, Decimal):
            long = int(cell.as_tuple().exponent) < -MOST_DECIMALS
            return unmistakable(f"{round(cell, MOST_DECIMALS) if long else cell:f}").replace(".", mark)
        if not isinstance(cell, str):
            return "" if cell is None else str(cell).replace(".", mark)
        return '"' + inert(cell).replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else inert(cell)

    rows = chain([names], (map(row.get, names) for row in records))
    return "".join(separator.join(map(written, row)) + end for row in rows).encode(encoding, "replace")


def awards_csv(clearing: Clearing, style: CsvStyle = "plain") -> bytes:
    """A clearing's awards, in the form in which a case holds its published result."""
    table, rules = clearing.published_table(), clearing.case.call.rules
    columns = [column.key for column in columns_of(table.kind, rules)]
    return csv_bytes(rows_of(table.rows, table.kind, rules), columns, style)


def check_targets(inputs: Sequence[Path], *targets: Path | None) -> None:
    """Refuse a bad target before the work is done, not after it."""
    seen = set()
    for target in filter(None, targets):
        _check_target(target, inputs)
        if target.resolve() in seen:
            raise InputError(f"{target}: is named for two outputs; give each its own file")
        seen.add(target.resolve())


def _check_target(target: Path, inputs: Sequence[Path]) -> None:
    try:
        if target.is_dir():
            raise InputError(f"{target}: is a folder; give the name of a file")
        if not target.parent.is_dir():
            raise InputError(f"{target}: cannot be written: there is no folder {target.parent}")
        if target.exists() and any(path.exists() and target.samefile(path) for path in inputs):
            raise InputError(f"{target}: is an input and is left as it is; choose another name")
        if sys.platform == "win32" and target.is_file():
            target.open("ab").close()
    except OSError as error:
        raise unwritable(target, error) from None


def unwritable(target: Path, error: OSError) -> InputError:
    """Windows keeps a file that Excel has open from being replaced."""
    advice = "; if it is open in another program, close it" * isinstance(error, PermissionError)
    return InputError(f"{target}: cannot be written: {error.strerror}{advice}")


def write_file(target: Path, data: bytes) -> None:
    draft = _draft(target.resolve())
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
    draft = _draft(folder.resolve())
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder}: exists and is not an empty folder; choose a new name")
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
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _draft(target: Path) -> Path:
    return target.parent / f".escalera-{os.getpid()}-{uuid.uuid4().hex[:8]}.tmp"
