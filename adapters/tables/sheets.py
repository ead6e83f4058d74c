"""Make a table of a sheet from any kind of workbook. A merged cell's text is repeated in every cell that it covers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from ...models.messages import Message, say, some
from .library_errors import reporting_damage
from .limits import MOST_COLUMNS, too_many_cells
from .places import sheet_place
from .table import Table

EXCEL_WORKBOOK = say("an Excel workbook")
_MOST_ROWS_NAMED = 5


class MergedRange(NamedTuple):
    """A block of merged cells. Rows count from 1 and columns from 0, and both ends are inside it."""

    top: int
    bottom: int
    left: int
    right: int


@dataclass
class SheetOddities:
    """What a sheet holds that the user may not see in a spreadsheet. Its reader fills this in, for the warnings."""

    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: bool = False
    empty_formulas: set[int] = field(default_factory=set)
    """The rows that have a formula whose value is empty."""


class Worksheet(NamedTuple):
    """One sheet, as the readers of .xlsx and .xls both give it. Nothing is read until its functions are called."""

    rows: Callable[[SheetOddities], Iterator[Sequence[str]]]
    """It gives the texts of every row from the first, and notes what it meets in its argument."""
    merged: Callable[[], Iterable[MergedRange]]
    hidden: bool


def as_table(file: str, title: str, sheet: Worksheet, most_cells: int) -> Table:
    """Return a workbook's sheet as a table, which may have up to `most_cells` cells."""
    name = sheet_place(file, title)
    oddities = SheetOddities()

    def grid() -> Iterator[Sequence[str]]:
        with reporting_damage(file, EXCEL_WORKBOOK):
            yield from _unmerged(name, sheet.rows(oddities), sheet.merged(), most_cells)

    return Table(name, [grid], typed=True, most_cells=most_cells, remarks=partial(_warnings, sheet, oddities))


def _warnings(sheet: Worksheet, oddities: SheetOddities) -> Iterator[Message]:
    if sheet.hidden:
        yield say("is hidden, and is read")
    elif oddities.hidden_columns:
        yield say("has hidden columns, which are read like any other")
    if oddities.hidden_rows:
        yield say("hidden or filtered rows are read like any other: {rows}", rows=_first_rows(oddities.hidden_rows))
    if oddities.empty_formulas:
        rows = _first_rows(oddities.empty_formulas)
        yield say("formulas with an empty value are read as blank, in these rows: {rows}", rows=rows)


def _first_rows(rows: Iterable[int]) -> Message:
    return some(map(str, sorted(rows)), _MOST_ROWS_NAMED)


def _unmerged(
    name: str, rows: Iterator[Sequence[str]], merged: Iterable[MergedRange], most_cells: int
) -> Iterator[Sequence[str]]:
    """Yield the rows, with each merged range filled with the text of its first cell. An empty row stays empty.

    The ranges and the cells that they fill count towards `most_cells`, since a few bytes can describe a huge range.
    """
    cells_left = most_cells
    ranges_by_top: dict[int, list[MergedRange]] = {}
    for area in merged:
        ranges_by_top.setdefault(area.top, []).append(area)
        cells_left -= 2
        if cells_left < 0:
            raise too_many_cells(name, most_cells)
    open_ranges: list[tuple[MergedRange, str]] = []
    for row_number, row in enumerate(rows, 1):
        for area in ranges_by_top.pop(row_number, ()):
            if area.left < len(row) and row[area.left]:
                open_ranges.append((area, row[area.left]))
        if not open_ranges:
            yield row
            continue
        cells = list(row)
        if cells:
            for area, text in open_ranges:
                end = min(area.right + 1, MOST_COLUMNS)
                cells += [""] * (end - len(cells))
                cells[area.left : end] = [text] * (end - area.left)
                cells_left -= end - area.left
        cells_left -= len(open_ranges)
        if cells_left < 0:
            raise too_many_cells(name, most_cells)
        open_ranges = [(area, text) for area, text in open_ranges if area.bottom > row_number]
        yield cells
