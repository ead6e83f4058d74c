"""A table for people, which a page, a workbook and the terminal can all show, and the writer of workbooks."""

import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from typing import Any, Literal, NamedTuple

from ...models.messages import Figure, say
from ...models.quantities import figure, money
from ..language import Language

EXCEL_ROWS = 1_048_575
"""The rows that a worksheet holds under its header. A longer table goes on in another."""
EXCEL_TEXT = 32_767
"""The characters that a cell holds."""
TITLE_LENGTH = 28
"""A worksheet's name has at most 31 characters, and the number of a part may follow the title."""
COLUMN_WIDTHS = {"prose": 90, "article": 28, "name": 22}
USUAL_WIDTH = 16
MOST_WRAPPED_ROWS = 1000
"""Prose is wrapped only in a table with fewer rows than this."""


class SheetColumn(NamedTuple):
    """One column of a sheet: the key of its cell in each row, its title, and how its cells are shown.

    The kinds that are text are "name" (a few words), "prose" (sentences), "article" (a citation) and "flag" (yes or
    no). Those that are numbers are "id" (with no thousands mark), "number" (with at least `places` decimals, and no
    digit rounded away), "euros" (to the cent) and "energy" (rounded to `places` decimals).
    """

    key: str
    title: str
    kind: Literal["name", "prose", "article", "flag", "id", "number", "euros", "energy"] = "number"
    places: int = 0

    @property
    def numeric(self) -> bool:
        """Whether its cells are numbers, which are set to the right and are numbers in a workbook too."""
        return self.kind in ("id", "number", "euros", "energy")

    def text(self, cell: Any, language: Language) -> str:
        """A cell of this column as people read it. None is an empty cell.

        >>> SheetColumn("mwh", "MWh", "energy", 3).text(Decimal("1234.5678"), Language("en"))
        '1,234.568'
        """
        if cell is None:
            return ""
        if self.kind == "flag":
            return language(say("yes") if cell else say("no"))
        if self.kind == "article":
            return language.citation(cell)
        if self.kind == "energy":
            rounded = cell.quantize(Decimal(10) ** -self.places, ROUND_HALF_UP)
            return language(figure(rounded or 0, self.places))  # A negative zero loses its sign.
        if self.kind == "euros":
            return language(money(cell))
        if self.kind == "number":
            return language(figure(cell, self.places))
        return language(cell)


@dataclass(frozen=True)
class Sheet:
    """A titled table. Each row has a cell under the key of every column, and may have others that are not shown."""

    title: str
    columns: Sequence[SheetColumn]
    rows: Sequence[Mapping[str, Any]]

    def texts(self, language: Language) -> tuple[list[str], list[list[int]]]:
        """Each distinct text once, and the rows as positions among them. That keeps the page of a large table small."""
        position_of_text: dict[str, int] = {}

        def position(column: SheetColumn, cell: Any, known_cells: dict[Any, int]) -> int:
            key = type(cell), cell  # A message and the user's own text may be equal, and yet be said differently.
            if key not in known_cells:
                known_cells[key] = position_of_text.setdefault(column.text(cell, language), len(position_of_text))
            return known_cells[key]

        with_known_cells: list[tuple[SheetColumn, dict[Any, int]]] = [(column, {}) for column in self.columns]
        rows = [
            [position(column, row[column.key], known_cells) for column, known_cells in with_known_cells]
            for row in self.rows
        ]
        return list(position_of_text), rows


def signed(amount: Decimal) -> Figure:
    """A change for people, with its sign unless it is zero.

    >>> print(signed(Decimal(1200)), signed(Decimal("-2.5")), signed(Decimal(0)))
    +1,200 −2.5 0
    """
    if not amount:
        return figure(abs(amount))
    sign = "+" if amount > 0 else "−"
    return Figure(sign + figure(abs(amount)))


def workbook(sheets: Iterable[Sheet], language: Language) -> bytes:
    """The sheets as an Excel file.

    Numbers are exact as far as Excel can hold them. Text is written as text, so it is never run as a formula.
    """
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        for sheet in sheets:
            title = language(sheet.title)[:TITLE_LENGTH]
            starts = range(0, max(len(sheet.rows), 1), EXCEL_ROWS)  # A table with no rows still has its header.
            for part, start in enumerate(starts, 1):
                worksheet = book.add_worksheet(title if part == 1 else f"{title} {part}")
                _fill(book, worksheet, sheet.columns, sheet.rows[start : start + EXCEL_ROWS], language)
    return buffer.getvalue()


def _fill(
    book: Any, worksheet: Any, columns: Sequence[SheetColumn], rows: Sequence[Mapping[str, Any]], language: Language
) -> None:
    """Write a header that stays in view and can filter, and the rows under it."""
    header_format = book.add_format({"bold": True, "text_wrap": True, "valign": "top", "bottom": 1})
    for column_number, column in enumerate(columns):
        width = COLUMN_WIDTHS.get(column.kind, USUAL_WIDTH)
        worksheet.set_column(column_number, column_number, width, book.add_format(_column_format(column, len(rows))))
        worksheet.write_string(0, column_number, language(column.title), header_format)
        for row_number, row in enumerate(rows, 1):
            cell = row[column.key]
            if cell is None:
                continue
            if column.numeric:
                worksheet.write_number(row_number, column_number, float(cell))
            else:
                worksheet.write_string(row_number, column_number, column.text(cell, language)[:EXCEL_TEXT])
    worksheet.freeze_panes(1, 0)
    worksheet.autofilter(0, 0, len(rows), len(columns) - 1)


def _column_format(column: SheetColumn, row_count: int) -> dict[str, object]:
    """The properties of a column's cells, as XlsxWriter takes them."""
    if column.kind == "prose":
        return {"text_wrap": row_count < MOST_WRAPPED_ROWS}
    if not column.numeric:
        return {}
    places = 2 if column.kind == "euros" else column.places
    return {"num_format": f"#,##0.{'0' * places}" if places else "#,##0"}
