"""The sheets of Red Eléctrica's I90DIA workbook. Their numbers were reused, so they are known by their headers."""

import re
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import islice
from typing import Literal, NamedTuple, TypeAlias

from ...models.errors import InputError
from ..tables import times
from ..tables.bundles import WORKBOOKS, suffix, unpacked
from ..tables.cells import shown
from ..tables.labels import CLOCK_SPAN
from ..tables.table import Table
from ..tables.text import from_csv
from ..tables.vocabulary import fold
from ..tables.workbooks import from_workbook

Content: TypeAlias = Literal["rpas offers", "rpas results", "tertiary offers", "tertiary results", "tertiary prices"]

UNIT = "unidad_de_programacion"
GAP = "..."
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

    @property
    def key(self) -> Hashable:
        return self.label, *(self.keys.get(name) for name in ("sentido", UNIT, "bloque", "no_oferta", "tipo_oferta"))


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
    prices: "Sheet | None" = None
    """The other half of a sheet of offers that has the MW alone."""

    @property
    def half(self) -> Literal["MW", "prices"] | None:
        """What a sheet of offers has, if it does not have both."""
        priced = {"eur" in fold(cell) for cell in self.header[min(self.labels) :] if cell and cell != GAP}
        return None if not self.content.endswith("offers") or len(priced) != 1 else "prices" if priced.pop() else "MW"

    def values(self) -> Iterator[Value]:
        if self.prices is None:
            yield from self._own_values()
            return
        prices: dict[Hashable, Value] = {}
        for value in self.prices._own_values():
            if (first := prices.setdefault(value.key, value)) is not value:
                raise InputError(f"{self.prices.table.place(value.row)}: repeats row {first.row}")
        for value in self._own_values():
            price = prices.pop(value.key, None)
            yield value._replace(cells=(value.cells[0], price.cells[0] if price else ""))
        for value in (value for value in prices.values() if set(value.cells[0]) - set("0.,")):
            place = self.prices.table.place(value.row, f"period {value.label}")
            raise InputError(f"{place}: has a price, and {self.table.name} has no MW for it")

    def _own_values(self) -> Iterator[Value]:
        """A period with no data may have no column, so periods go by their labels."""
        names = [fold(cell) for cell in self.header]
        first, pairs = min(self.labels), self.content.endswith("offers") and not self.half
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
        if top := table.top(grid):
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
                        _day(table.name, top[:at], labels),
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


def _day(name: str, rows: Sequence[Sequence[str]], periods: Collection[int]) -> date | None:
    for dates in ([cell for at, cell in enumerate(row) if at in periods] for row in rows):
        if all(dates) and len(times.days_among(dates)) > 1:
            raise InputError(f"{name}: has columns of several days; import one day at a time")
    return next((days.pop() for row in rows for cell in row if (days := times.days_among([cell]))), None)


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
    halves = {sheet.half: sheet for sheet in alike}
    if len(alike) == 2 and halves.keys() == {"MW", "prices"}:
        mw, prices = halves["MW"], halves["prices"]
        if len({mw.day, prices.day} - {None}) > 1 or mw.quarters != prices.quarters:
            raise InputError(f"{prices.table.name}: is not of the same day and periods as {mw.table.name}")
        return replace(mw, prices=prices, day=mw.day or prices.day)
    if len(alike) == 1 and (half := alike[0].half):
        other = "prices" if half == "MW" else "MW"
        raise InputError(
            f"{alike[0].table.name}: has the {half} of the {content} alone; the file of their {other} is missing"
        )
    if len(alike) > 1:
        names = "; ".join(shown(sheet.table.name[-37:]) for sheet in alike)
        raise InputError(f"several sheets look like the {content}: {names}. Save the right one as CSV, and import that")
    return alike[0] if alike else None
