"""Find and read the sheets of an I90DIA workbook. Their numbers were reused, so they are known by their headers.

A sheet has a few index columns, such as the unit and the block, and then a column for each period. A sheet of offers
has two for each period, the MW and the price, unless it has been exported as two files, one with each.
"""

import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import islice
from typing import Literal, NamedTuple

from .....models.errors import InputError
from .....models.messages import Message, placed, say, say_in
from ....tables import times
from ....tables.bundles import WORKBOOK_SUFFIXES, suffix, unzip_folder
from ....tables.cells import shown
from ....tables.labels import CLOCK_SPAN
from ....tables.table import Grid, Table
from ....tables.text import from_csv
from ....tables.vocabulary import fold
from ....tables.workbooks import from_workbook
from ...importer import Sources

UNIT_HEADER = "unidad_de_programacion"
_ELLIPSIS = "..."
"""Stands in a sheet for the rows or columns that were left out of it."""
_PERIOD_LABEL = re.compile(rf"\d{{1,3}}([.,]0+)?|{CLOCK_SPAN.pattern}", re.IGNORECASE)
_INDEX_HEADER = re.compile(rf"{UNIT_HEADER}|sentido|bloque|no_oferta|tipo_redespacho|tipo_qh|divisibil.*")
"""The folded headers of the columns without which a row cannot be read."""
_MOST_HOURS_IN_A_DAY = 25


class SheetKind(NamedTuple):
    """What a sheet holds."""

    name: Message
    market: Literal["rpas", "tertiary"]
    usual_number: int
    """The 30 of I90DIA30."""
    holds_offers: bool = False
    shares_headers: bool = False
    """Whether the sheets of other services have the same headers, so that only the number tells them apart."""


RPAS_OFFERS = SheetKind(say("rpas offers"), "rpas", 30, holds_offers=True)
RPAS_RESULTS = SheetKind(say("rpas results"), "rpas", 29)
TERTIARY_OFFERS = SheetKind(say("tertiary offers"), "tertiary", 15, holds_offers=True, shares_headers=True)
TERTIARY_RESULTS = SheetKind(say("tertiary results"), "tertiary", 7, shares_headers=True)
TERTIARY_PRICES = SheetKind(say("tertiary prices"), "tertiary", 30)


class SheetEntry(NamedTuple):
    """What one row of a sheet gives for one period, still as text."""

    row: int
    index_cells: Mapping[str, str]
    """The row's cells before the periods, by their folded headers."""
    period_label: str
    figure: str
    """The MW, the MWh or the price, according to the sheet."""
    price: str = ""
    """The price that goes with the MW, on a sheet of offers."""

    @property
    def block_key(self) -> Hashable:
        """What matches the MW of an offered block with its price, when they are in different files."""
        headers = "sentido", UNIT_HEADER, "bloque", "no_oferta", "tipo_oferta"
        return self.period_label, *map(self.index_cells.get, headers)


class SheetContents(NamedTuple):
    """All that a sheet gives."""

    entries: list[SheetEntry]
    has_gaps: bool
    """Whether the sheet shows that rows or columns were left out of it."""


@dataclass(frozen=True)
class I90Sheet:
    """A sheet whose headers have been recognised."""

    table: Table
    kind: SheetKind
    header_row: int
    """The number of the header's row, from 1."""
    header: Sequence[str]
    period_labels: Mapping[int, str]
    """By the position of the column. A period with no data may have no column, so periods go by their labels."""
    day: date | None
    period_minutes: int
    price_sheet: "I90Sheet | None" = None
    """The sheet with the prices, if this one has only the MW of the offers."""

    @property
    def number(self) -> int | None:
        """The number in the sheet's name, such as the 30 of I90DIA30, or None if it has none."""
        numbers = re.findall(r"I90DIA(\d\d)(?!\d)", self.table.name, re.IGNORECASE)
        return int(numbers[-1]) if numbers else None

    @property
    def half(self) -> Literal["MW", "prices"] | None:
        """What a sheet of offers has, if it has only the MW or only the prices. It is None for any other sheet."""
        headings = [cell for cell in self.header[min(self.period_labels) :] if cell and cell != _ELLIPSIS]
        if not self.kind.holds_offers or not headings:
            return None
        in_euros = ["eur" in fold(heading) for heading in headings]
        if all(in_euros):
            return "prices"
        return None if any(in_euros) else "MW"

    def read(self) -> SheetContents:
        """Return an entry for each row and period that has a figure, with its price from `price_sheet` if need be."""
        if self.price_sheet is None:
            return self._read_table()
        price_table = self.price_sheet.table
        prices = _by_block(price_table, self.price_sheet.read().entries)
        contents = self._read_table()
        entries = []
        for entry in contents.entries:
            priced = prices.pop(entry.block_key, None)
            entries.append(entry._replace(price=priced.figure) if priced else entry)
        for unmatched in prices.values():
            is_zero = not unmatched.figure.strip("0.,")
            if not is_zero:
                cause = say("has a price, and {sheet} has no MW for it", sheet=self.table.name)
                raise InputError(placed(place_of_entry(price_table, unmatched), cause))
        return contents._replace(entries=entries)

    def _read_table(self) -> SheetContents:
        headers = [fold(cell) for cell in self.header]
        index_headers = headers[: min(self.period_labels)]
        self._check_index_columns_come_first(headers)
        has_pairs = self.kind.holds_offers and not self.half
        price_columns = {column for column, header in enumerate(headers) if has_pairs and "eur" in header}
        figure_columns = [column for column in self.period_labels if column not in price_columns]
        has_gaps = _ELLIPSIS in self.header
        entries = []
        rows = islice(self.table.grids[0](), self.header_row, None)
        for row, written in enumerate(rows, self.header_row + 1):
            cells = [cell.strip() for cell in written]
            cells += [""] * (len(headers) - len(cells))
            if cells[0] == _ELLIPSIS:
                has_gaps = True
                continue
            index_cells = dict(zip(index_headers, cells, strict=False))
            for column in figure_columns:
                if cells[column]:
                    price = cells[column + 1] if column + 1 in price_columns else ""
                    entries.append(SheetEntry(row, index_cells, self.period_labels[column], cells[column], price))
        return SheetContents(entries, has_gaps)

    def _check_index_columns_come_first(self, headers: Sequence[str]) -> None:
        """Raise `InputError` if a column that says what a row is about stands among or after the periods."""
        first_period = min(self.period_labels)
        for column, header in enumerate(headers):
            if _INDEX_HEADER.fullmatch(header) and header not in headers[:first_period]:
                cause = say(
                    "the column {column} must come before the periods, which begin at {label}",
                    column=shown(self.header[column]),
                    label=shown(self.period_labels[first_period]),
                )
                raise InputError(placed(self.table.place(self.header_row), cause))


def place_of_entry(table: Table, entry: SheetEntry) -> Message:
    """Return the place of an entry, for a fault: its sheet, its row and its period."""
    return table.place(entry.row, say_in("place", "period {period}", period=entry.period_label))


def _by_block(table: Table, entries: Sequence[SheetEntry]) -> dict[Hashable, SheetEntry]:
    """Return the entries by their `block_key`, or raise `InputError` if two share one."""
    by_block: dict[Hashable, SheetEntry] = {}
    for entry in entries:
        first = by_block.setdefault(entry.block_key, entry)
        if first is not entry:
            raise InputError(placed(table.place(entry.row), say("repeats row {row}", row=first.row)))
    return by_block


def find_sheets(sources: Sources) -> list[I90Sheet]:
    """Return the sheets of a known kind in these workbooks, CSV files and zips of them. Others are passed over."""
    sheets = []
    for name, data in sources.items():
        if suffix(name) == ".zip":
            members = unzip_folder(name, data)
            readable = {member: members[member] for member in members if suffix(member) in (*WORKBOOK_SUFFIXES, ".csv")}
            sheets += find_sheets(readable)
            continue
        tables = from_workbook(name, data).values() if suffix(name) in WORKBOOK_SUFFIXES else [from_csv(name, data)]
        sheets += filter(None, map(_recognise, tables))
    return sheets


def _recognise(table: Table) -> I90Sheet | None:
    """Return the table as a sheet, if its first rows have a known header with period labels in or just above it."""
    for grid in table.grids:
        top = table.top(grid)
        for header_row, header in enumerate(top, 1):
            kind = _kind_of_header({fold(cell) for cell in header})
            if kind is None:
                continue
            head = top[:header_row]
            period_labels = max(map(_period_labels_in, head[-3:]), key=len)
            if period_labels:
                return _sheet(table, grid, kind, head, period_labels)
    return None


def _kind_of_header(headers: set[str]) -> SheetKind | None:
    if UNIT_HEADER not in headers:
        return TERTIARY_PRICES if {"sentido", "tipo_redespacho", "tipo_qh"} <= headers else None
    if "sentido" in headers:
        return TERTIARY_OFFERS if "bloque" in headers else TERTIARY_RESULTS
    if {"bloque", "no_oferta"} <= headers:
        return RPAS_OFFERS
    return RPAS_RESULTS if "nm_oferta_asignada" in headers else None


def _period_labels_in(row: Sequence[str]) -> dict[int, str]:
    return {column: cell for column, cell in enumerate(row) if _PERIOD_LABEL.fullmatch(cell)}


def _sheet(
    table: Table, grid: Grid, kind: SheetKind, head: Sequence[Sequence[str]], period_labels: Mapping[int, str]
) -> I90Sheet:
    """Return the sheet whose first rows, down to and with its header, are `head`."""
    *title_rows, header = head
    width = max(map(len, head))
    return I90Sheet(
        table=Table(table.name, [grid], table.typed),
        kind=kind,
        header_row=len(head),
        header=[*header, *[""] * (width - len(header))],
        period_labels=period_labels,
        day=_day_in_titles(table.name, title_rows, period_labels),
        period_minutes=15 if _is_by_quarter(head, period_labels.values()) else 60,
    )


def _is_by_quarter(head: Sequence[Sequence[str]], period_labels: Collection[str]) -> bool:
    """Return whether the first rows speak of quarters (cuartos), or count more periods than a day has hours."""
    if any("cuarto" in fold(cell) for row in head for cell in row):
        return True
    numbers = [re.match(r"\d+", label) for label in period_labels]
    return any(number and int(number[0]) > _MOST_HOURS_IN_A_DAY for number in numbers)


def _day_in_titles(name: str, title_rows: Sequence[Sequence[str]], period_columns: Collection[int]) -> date | None:
    """Return the first date above the header, if any. Raise `InputError` if the periods stand under several dates."""
    for row in title_rows:
        above_periods = [cell for column, cell in enumerate(row) if column in period_columns]
        if all(above_periods) and len(times.days_among(above_periods)) > 1:
            raise InputError(placed(name, say("has columns of several days; import one day at a time")))
    for row in title_rows:
        for cell in row:
            if days := times.days_among([cell]):
                return days.pop()
    return None


def choose_sheet(sheets: Sequence[I90Sheet], kind: SheetKind) -> I90Sheet | None:
    """Return the one sheet of a kind, or None if there is none. The two halves of a sheet of offers are made one.

    Raises `InputError` if only one half is there, or if several sheets may be the one.
    """
    candidates = _candidates(sheets, kind)
    halves = {sheet.half: sheet for sheet in candidates}
    if len(candidates) == 2 and halves.keys() == {"MW", "prices"}:
        return _join_halves(halves["MW"], halves["prices"])
    if len(candidates) > 1:
        # A long name is shown by its end, which has the sheet's own title.
        names = "; ".join(shown(sheet.table.name[-37:]) for sheet in candidates)
        raise InputError(
            say(
                "several sheets look like the {kind}: {names}. Save the right one as CSV, and import that",
                kind=kind.name,
                names=names,
            )
        )
    if not candidates:
        return None
    (sheet,) = candidates
    if sheet.half == "MW":
        cause = say("has the MW of the {kind} alone; the file of their prices is missing", kind=kind.name)
        raise InputError(placed(sheet.table.name, cause))
    if sheet.half == "prices":
        cause = say("has the prices of the {kind} alone; the file of their MW is missing", kind=kind.name)
        raise InputError(placed(sheet.table.name, cause))
    return sheet


def _candidates(sheets: Sequence[I90Sheet], kind: SheetKind) -> list[I90Sheet]:
    """Return the sheets with a kind's headers, less those with an unusual number where the headers leave a doubt."""
    alike = [sheet for sheet in sheets if sheet.kind == kind]
    if len(alike) <= 1 and not kind.shares_headers:
        return alike
    with_usual_number = [sheet for sheet in alike if sheet.number in (None, kind.usual_number)]
    if not with_usual_number and kind.market == "rpas":
        return alike
    return with_usual_number


def _join_halves(mw_sheet: I90Sheet, price_sheet: I90Sheet) -> I90Sheet:
    days = {mw_sheet.day, price_sheet.day} - {None}
    if len(days) > 1 or mw_sheet.period_minutes != price_sheet.period_minutes:
        cause = say("is not of the same day and periods as {sheet}", sheet=mw_sheet.table.name)
        raise InputError(placed(price_sheet.table.name, cause))
    return replace(mw_sheet, price_sheet=price_sheet, day=mw_sheet.day or price_sheet.day)
