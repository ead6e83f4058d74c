"""A table for people, which the page and the workbook both show."""

import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from typing import Any, Literal, NamedTuple

from ...models.messages import Figure, say
from ...models.quantities import figure, money
from ..language import Language

EXCEL_ROWS = 1_048_575
EXCEL_TEXT = 32_767


class Field(NamedTuple):
    key: str
    title: str
    kind: Literal["name", "prose", "article", "flag", "id", "number", "euros", "energy"] = "number"
    places: int = 0

    @property
    def numeric(self) -> bool:
        return self.kind in ("id", "number", "euros", "energy")

    def text(self, cell: Any, language: Language) -> str:
        if cell is None:
            return ""
        if self.kind == "flag":
            return language(say("yes") if cell else say("no"))
        if self.kind == "article":
            return language.citation(cell)
        if self.kind == "energy":
            return language(figure(cell.quantize(Decimal(10) ** -self.places, ROUND_HALF_UP) or 0, self.places))
        if self.kind in ("number", "euros"):
            return language(money(cell) if self.kind == "euros" else figure(cell, self.places))
        return language(cell)


@dataclass(frozen=True)
class Sheet:
    title: str
    fields: Sequence[Field]
    records: Sequence[Mapping[str, Any]]

    def texts(self, language: Language) -> tuple[list[str], list[list[int]]]:
        """Each distinct text once, and the rows as positions among them. That keeps a large table small."""
        texts: dict[str, int] = {}
        known: list[dict[Any, int]] = [{} for _ in self.fields]

        def position(at: int, cell: Any) -> int:
            key = type(cell), cell
            if key not in known[at]:
                known[at][key] = texts.setdefault(self.fields[at].text(cell, language), len(texts))
            return known[at][key]

        rows = [[position(at, record[field.key]) for at, field in enumerate(self.fields)] for record in self.records]
        return list(texts), rows


def signed(amount: Decimal) -> Figure:
    return Figure(f"{'+' if amount > 0 else '−' if amount else ''}{figure(abs(amount))}")


def workbook(sheets: Iterable[Sheet], language: Language) -> bytes:
    """Numbers are exact as far as Excel can hold them. Text is written as text, so it is never run as a formula."""
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        for sheet in sheets:
            for part, start in enumerate(range(0, len(sheet.records) or 1, EXCEL_ROWS), 1):
                page = book.add_worksheet(language(sheet.title)[:28] + (f" {part}" if start else ""))
                _fill(book, page, sheet.fields, sheet.records[start : start + EXCEL_ROWS], language)
    return buffer.getvalue()


def _fill(
    book: Any, page: Any, fields: Sequence[Field], records: Sequence[Mapping[str, Any]], language: Language
) -> None:
    header = book.add_format({"bold": True, "text_wrap": True, "valign": "top", "bottom": 1})
    for column, field in enumerate(fields):
        places = 2 if field.kind == "euros" else field.places
        style: dict[str, object] = {"num_format": "#,##0" + "." * bool(places) + "0" * places} if field.numeric else {}
        if field.kind == "prose":
            style = {"text_wrap": len(records) < 1000}
        page.set_column(
            column, column, {"prose": 90, "article": 28, "name": 22}.get(field.kind, 16), book.add_format(style)
        )
        page.write_string(0, column, language(field.title), header)
        for row, record in enumerate(records, 1):
            if (cell := record[field.key]) is not None and field.numeric:
                page.write_number(row, column, float(cell))
            elif cell is not None:
                page.write_string(row, column, field.text(cell, language)[:EXCEL_TEXT])
    page.freeze_panes(1, 0)
    page.autofilter(0, 0, len(records), len(fields) - 1)
