"""The sheets of Red Eléctrica's I90DIA workbook. Their numbers were reused, so they are known by their headers."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from itertools import islice
from typing import Literal, NamedTuple, TypeAlias

from ...models.errors import InputError
from ..tables import times
from ..tables.bundles import WORKBOOKS, suffix, unpacked
from ..tables.cells import BadCell, shown
from ..tables.labels import CLOCK_SPAN
from ..tables.table import Table
from ..tables.text import from_csv
from ..tables.vocabulary import fold
from ..tables.workbooks import from_workbook

Content: TypeAlias = Literal["rpas offers", "rpas results", "tertiary offers", "tertiary results", "tertiary prices"]

UNIT = "unidad_de_programacion"
GAP = "..."
TOP_ROWS = 12
USUAL_NUMBER = {
    "rpas offers": 30,
    "rpas results": 29,
    "tertiary offers": 15,
    "tertiary results": 7,
    "tertiary prices": 30,
}
PERIOD_LABEL = re.compile(rf"\d{{1,3}}([.,]0+)?|{CLOCK_SPAN.pattern}", re.IGNORECASE)


class Value(NamedTuple):
    row: int
    keys: Mapping[str, str]
    """The row's cells under the index headers."""
    label: str
    cells: tuple[str, ...]
    """MW and price on a sheet of offers, and one figure on the others."""


@dataclass
class Sheet:
    table: Table
    content: Content
    header_row: int
    header: Sequence[str]
    labels: dict[int, str]
    day: date | None
    quarters: bool
    has_gaps: bool = field(default=False)

    def values(self) -> Iterator[Value]:
        """A period with no data may have no column, so periods go by their labels."""
        names = [fold(cell) for cell in self.header]
        first, pairs = min(self.labels), self.content.endswith("offers")
        starts = [at for at in self.labels if not pairs or "eur" not in names[at]]
        self.has_gaps = GAP in self.header
        for row, cells in enumerate(islice(self.table.grids[0](), self.header_row, None), self.header_row + 1):
            cells = [*(cell.strip() for cell in cells), *[""] * (len(names) + 1 - len(cells))]
            if cells[0] == GAP:
                self.has_gaps = True
                continue
            index = dict(zip(names[:first], cells, strict=False))
            for at in (at for at in starts if cells[at]):
                priced = pairs and "eur" in [*names, ""][at + 1]
                yield Value(row, index, self.labels[at], (cells[at], cells[at + 1] * priced)[: 1 + pairs])


def sheets(name: str, data: bytes) -> list[Sheet]:
    if suffix(name) == ".zip":
        members = unpacked(name, data)
        return [
            s
            for member, content in members.items()
            if suffix(member) in (*WORKBOOKS, ".csv")
            for s in sheets(member, content)
        ]
    tables = from_workbook(name, data).values() if suffix(name) in WORKBOOKS else [from_csv(name, data)]
    return [sheet for table in tables if (sheet := _recognised(table))]


def _recognised(table: Table) -> Sheet | None:
    for grid in table.grids:
        with suppress(*[InputError] * (len(table.grids) > 1)):  # A wrong separator may break the quotes.
            top = [[cell.strip() for cell in row] for row in islice(grid(), TOP_ROWS)]
            for at, header in enumerate(top):
                content = _content({fold(cell) for cell in header}, table)
                near = (
                    {c: cell for c, cell in enumerate(row) if PERIOD_LABEL.fullmatch(cell)}
                    for row in top[max(0, at - 2) : at + 1]
                )
                if content and (labels := max(near, key=len)):
                    width = max(len(row) for row in top[: at + 1])
                    quarters = any("cuarto" in fold(cell) for row in top[: at + 1] for cell in row)
                    quarters |= any(int(n[0]) > 25 for label in labels.values() if (n := re.match(r"\d+", label)))
                    single = Table(table.name, [grid], table.typed)
                    return Sheet(
                        single,
                        content,
                        at + 1,
                        [*header, *[""] * (width - len(header))],
                        labels,
                        _day(top[:at]),
                        quarters,
                    )
    return None


def _content(names: set[str], table: Table) -> Content | None:
    if UNIT not in names:
        return "tertiary prices" if {"sentido", "tipo_redespacho", "tipo_qh"} <= names else None
    if "sentido" in names:
        return "tertiary offers" if "bloque" in names else "tertiary results"
    if {"bloque", "no_oferta"} <= names:
        return "rpas offers"
    return "rpas results" if "nm_oferta_asignada" in names else None


def _day(rows: Sequence[Sequence[str]]) -> date | None:
    for cell in (cell for row in rows for cell in row if cell):
        with suppress(BadCell):
            return times.day(cell)
    return None


def number(sheet: Sheet) -> int | None:
    named = re.findall(r"I90DIA(\d\d)(?!\d)", sheet.table.name, re.IGNORECASE)
    return int(named[-1]) if named else None


def pick(found: Sequence[Sheet], content: Content) -> Sheet | None:
    """The sheets of other services share the tertiary headers, so a numbered one must have the usual number too."""
    alike = [sheet for sheet in found if sheet.content == content]
    if len(alike) > 1 or content in ("tertiary offers", "tertiary results"):
        alike = [sheet for sheet in alike if number(sheet) in (None, USUAL_NUMBER[content])] or alike * (
            content[0] == "r"
        )
    if len(alike) > 1:
        names = "; ".join(shown(sheet.table.name[-37:]) for sheet in alike)
        raise InputError(f"several sheets look like the {content}: {names}. Save the right one as CSV, and import that")
    return alike[0] if alike else None
