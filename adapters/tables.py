"""The one reader of tables: from CSV bytes or a DataFrame to typed rows, with every fault placed."""

import codecs
import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from escalera.adapters.cells import BadCell, as_text, shown
from escalera.models.errors import InputError, nearest
from escalera.models.findings import Finding
from escalera.models.messages import joined, say

if TYPE_CHECKING:
    import pandas as pd

MOST_FAULTS = 20


@dataclass
class Faults:
    """What is wrong with a case's input, gathered so that it can all be mended at once."""

    errors: list[str] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)

    def add(self, place: str, cause: str) -> None:
        if len(self.errors) == MOST_FAULTS:
            raise InputError("\n".join([*self.errors, f"There are more; these are the first {MOST_FAULTS}."]))
        self.errors.append(f"{place}: {cause}")

    def warn(self, place: str, cause: str) -> None:
        self.warnings.append(Finding("input", joined((place, cause), ": ")))

    def raise_any(self) -> None:
        if self.errors:
            raise InputError("\n".join(self.errors))


def not_read(found: str, meant: str) -> str:
    return say("{found} is not read; did you mean {meant}?", found=shown(found), meant=shown(meant))


class Column(NamedTuple):
    name: str
    parse: Callable[[str], Any]
    required: bool = True
    """Whether the header must have it."""
    blank: bool = False
    """Whether a cell may be left empty."""


def optional(name: str, parse: Callable[[str], Any]) -> Column:
    return Column(name, parse, required=False, blank=True)


@dataclass(frozen=True)
class Table:
    name: str
    header: Sequence[str]
    rows: Iterable[tuple[int | str, Sequence[str]]]
    """Each with the label by which its owner would find it."""
    header_row: str = "row 1"

    def place(self, row: int | str, column: str | None = None) -> str:
        return f"{self.name}, row {row}" + (f", {column}" if column else "")

    def read(self, columns: Sequence[Column], faults: Faults, *, needs_rows: bool = False) -> Iterator[list[Any]]:
        """The sound rows, each as its label and then its values. An absent column or a blank cell gives None."""
        positions = self._positions(columns, faults)
        if positions is None:
            return
        width = len(self.header)
        # An absent column reads a blank cell that is added at the end of each row.
        plan = [(width if at is None else at, _parser(c, at is None)) for c, at in zip(columns, positions, strict=True)]
        empty = True
        for label, cells in self.rows:
            if not "".join(cells).strip():
                continue
            empty = False
            if "".join(cells[width:]).strip():
                cause = f"has {len(cells)} cells under {width} headers; a comma in a number or a name needs quotes"
                faults.add(self.place(label), cause)
                continue
            padded = [*cells, *[""] * (width + 1 - len(cells))]
            try:
                yield [label, *[parse(padded[at]) for at, parse in plan]]
            except BadCell:
                for column, (at, parse) in zip(columns, plan, strict=True):
                    try:
                        parse(padded[at])
                    except BadCell as error:
                        faults.add(self.place(label, column.name), str(error))
        if empty and needs_rows:
            faults.add(self.name, "is empty: it has a header but no rows")

    def _positions(self, columns: Sequence[Column], faults: Faults) -> list[int | None] | None:
        header = [cell.strip().lower().replace(" ", "_") for cell in self.header]
        known = {column.name for column in columns}
        strays = [cell for cell in header if cell and cell not in known]
        place, before = f"{self.name}, {self.header_row}", len(faults.errors)
        if len(header) == 1 and any(mark in header[0] for mark in ";\t|"):
            faults.add(place, "the columns are not separated by commas; save the file as comma-separated CSV")
            return None
        for column in columns:
            if header.count(column.name) > 1:
                faults.add(place, f'the column "{column.name}" is there twice')
            elif column.name not in header:
                slip = nearest(column.name, strays, 0.6 if column.required else 0.75)
                if column.required:
                    hint = f"is {shown(slip)} meant to be it?" if slip else f"found {shown(','.join(header))}"
                    faults.add(place, f'the column "{column.name}" is missing; {hint}')
                elif slip:
                    faults.warn(self.name, not_read(slip, column.name))
        if len(faults.errors) > before:
            return None
        return [header.index(column.name) if column.name in header else None for column in columns]


def _parser(column: Column, absent: bool) -> Callable[[str], Any]:
    """Cached, because a large table repeats few values: it saves time, and the rows share their objects."""

    @cache
    def parse(text: str) -> Any:
        if text := text.strip():
            return column.parse(text)
        if absent or column.blank:
            return None
        raise BadCell("has no value (it is empty or NaN)")

    return parse


def decode(name: str, data: bytes) -> str:
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, row {row}: is not UTF-8 text; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{name}: is not a text file; save it as UTF-8")
    if not text.strip():
        raise InputError(f"{name}: the file is empty")
    return text


def from_csv(name: str, data: bytes) -> Table:
    def rows(reader: Any) -> Iterator[tuple[int, list[str]]]:
        number = 0
        try:
            for number, cells in enumerate(reader, 1):
                yield number, cells
        except csv.Error as error:
            raise InputError(f"{name}, row {number + 1}: cannot be read as CSV ({error}); check its quotes") from None

    lines = rows(csv.reader(io.StringIO(decode(name, data), newline=""), strict=True, skipinitialspace=True))
    for number, header in lines:
        if "".join(header).strip():
            while not header[-1].strip():
                header.pop()
            return Table(name, header, lines, f"row {number}")
    raise InputError(f"{name}: the file is empty")


def from_frame(name: str, frame: "pd.DataFrame") -> Table:
    """Rows go by their index labels. A named index counts as columns."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{name}: expected a DataFrame, not {type(frame).__name__}")
    labels = map(str, frame.index)
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)

    def texts(column: "pd.Series[Any]") -> list[str]:
        # A float32 is sure of fewer digits than a float, and its own text has just those.
        values = column.astype(str) if str(column.dtype).lower() == "float32" else column
        return ["" if missing else as_text(value) for value, missing in zip(values, column.isna(), strict=True)]

    cells = zip(*(texts(column) for _, column in frame.items()), strict=True)
    return Table(name, [str(column) for column in frame.columns], zip(labels, cells, strict=False), "header")
