"""The steps that both markets' imports of an I90DIA share: choosing sheets, parsing them, and writing the case."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

from .....models.errors import InputError
from .....models.messages import Message, joined, placed, reworded, say
from .....models.offers import Direction
from ....cases.loading import case_from_files
from ....cases.offers import DIRECTION
from ....output import csv_bytes
from ....tables import cells, labels, numbers
from ....tables.bundles import suffix
from ....tables.cells import BadCell
from ....tables.faults import Faults
from ...imported import Imported, case_toml
from ...importer import ImportRequest, OptionFile
from .sheets import UNIT_HEADER, I90Sheet, SheetEntry, SheetKind, choose_sheet, place_of_entry

Key = TypeVar("Key")
Value = TypeVar("Value")

GAPS = say("the source leaves out rows or columns, so the case is only part of the day")
NO_LIMITS = say("the source gives no limits, technologies or participants of the units, so none are applied")
_NO_DAY = reworded(
    say("does not give its day; add --date"), on_page=say("does not give its day; fill in «Date» under «Settings»")
)


class EntryReader(NamedTuple):
    """Parses the cells of one entry of a sheet. Each method raises `BadCell` if its cell cannot be read."""

    entry: SheetEntry
    period: int
    decimal: numbers.Mark | None

    def figure(self, parse: Callable[[str], Value]) -> Value:
        """Return the entry's MW, MWh or price, according to the sheet."""
        return self._parse(self.entry.figure, parse)

    def price(self, parse: Callable[[str], Value]) -> Value:
        """Return the price that goes with the MW of an offer."""
        return self._parse(self.entry.price, parse)

    def under(self, header: str, parse: Callable[[str], Value]) -> Value:
        """Return the row's value in the index column with this folded header."""
        return self._parse(self.entry.index_cells[header], parse)

    def unit(self) -> str:
        """Return the row's programming unit."""
        return self.under(UNIT_HEADER, cells.name)

    def direction(self) -> Direction:
        """Return the row's direction."""
        return Direction(self.under("sentido", DIRECTION.parse))

    def _parse(self, text: str, parse: Callable[[str], Value]) -> Value:
        if not text:
            raise BadCell(say("has a power with no price, or an index cell with no value"))
        if self.decimal and numbers.ambiguous(text):
            text = numbers.settled(text, self.decimal)
        return parse(text)


class SheetBlock(NamedTuple):
    """An offered block, as a sheet gives it. All but `row` and `offer_type` are columns of offers.csv."""

    row: int
    unit: str
    period: int
    block: int
    mw: Decimal
    price: Decimal
    direction: Direction = Direction.UP
    offer: int | None = None
    type: str | None = None
    offer_type: str | None = None
    """The cell under Tipo Oferta. A unit may have tertiary offers of several types."""


class Conversion:
    """One import under way: the sheets that it reads, its faults so far, and what it has made."""

    def __init__(self, request: ImportRequest, sheets: Sequence[I90Sheet]) -> None:
        self.request = request
        self.sheets = sheets
        self.imported = Imported()
        self.faults = Faults()
        self.day: date | None = request.options["date"]
        """The day that is imported: the user's, or else that of the first sheet that is taken."""

    def take_sheet(self, kind: SheetKind) -> I90Sheet | None:
        """Return the sheet of a kind, or None if there is none. Raise `InputError` unless it is of the day."""
        sheet = choose_sheet(self.sheets, kind)
        if sheet is None:
            return None
        if self.day and sheet.day and sheet.day != self.day:
            cause = say("is of {day}, not of {wanted}; import one day at a time", day=sheet.day, wanted=self.day)
            raise InputError(placed(sheet.table.name, cause))
        self.day = self.day or sheet.day
        if self.day is None:
            raise InputError(placed(sheet.table.name, _NO_DAY))
        return sheet

    def missing_sheet_error(self, wanted: Message) -> InputError:
        """Return the error that the source has no sheet of what is wanted, which lists the sheets that it has."""
        kinds = sorted({sheet.kind.name for sheet in self.sheets})
        present = joined(kinds, ", ") if kinds else say("no sheet that is known")
        cause = say("has no sheet of {wanted}; it has {present}", wanted=wanted, present=present)
        return InputError(placed(self.request.source_names, cause))

    def parse_sheet(self, sheet: I90Sheet, parse_entry: Callable[[EntryReader], Value | None]) -> list[Value]:
        """Return what `parse_entry` makes of each entry, but for None. An entry that cannot be read is a fault."""
        entries, has_gaps = sheet.read()
        if has_gaps:
            self.imported.assume(GAPS)
        decimal = self._decimal_mark(sheet, entries)
        values = []
        for entry in entries:
            try:
                period = labels.period(entry.period_label, self.day, sheet.period_minutes)
                value = parse_entry(EntryReader(entry, period, decimal))
            except BadCell as error:
                self.faults.add(place_of_entry(sheet.table, entry), error.message)
                continue
            if value is not None:
                values.append(value)
        return values

    def _decimal_mark(self, sheet: I90Sheet, entries: Sequence[SheetEntry]) -> numbers.Mark | None:
        """Return the mark that the sheet's own texts show, if they show just one, or else the user's."""
        marks = numbers.evidence({text for entry in entries for text in (entry.figure, entry.price)})
        if len(marks) == 1 and not sheet.table.typed:
            return next(iter(marks))
        return self.request.decimal

    def write_offers(self, sheet: I90Sheet, blocks: Sequence[SheetBlock], columns: Sequence[str]) -> None:
        """Write offers.csv. Raise `InputError` if a block is repeated, if there is none, or for any earlier fault."""
        first_rows: dict[tuple[object, ...], int] = {}
        for block in blocks:
            key = block.unit, block.offer, block.period, block.direction, block.block
            first_row = first_rows.setdefault(key, block.row)
            if first_row != block.row:
                cause = say("repeats the block of row {row}, in period {period}", row=first_row, period=block.period)
                self.faults.add(sheet.table.place(block.row), cause)
        self.faults.raise_any()
        if not blocks:
            raise InputError(placed(sheet.table.name, say("has no offer above 0 MW")))
        self.imported.files["offers.csv"] = csv_bytes((block._asdict() for block in blocks), columns)

    def write_table(self, name: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Write a table as CSV. Each row has its values in the order of `columns`."""
        records = (dict(zip(columns, row, strict=True)) for row in rows)
        self.imported.files[f"{name}.csv"] = csv_bytes(records, columns)

    def copy_table(self, name: str, file: OptionFile) -> None:
        """Take a file that the user supplied, unchanged, as the table of that name."""
        self.imported.files[f"{name}{suffix(file.name)}"] = file.data

    def finish_case(self, offers: I90Sheet, *, has_results: bool) -> None:
        """Write case.toml, and read the case back, so that nothing is written that would not open."""
        self.faults.raise_any()
        self.imported.assume(NO_LIMITS)
        if not has_results:
            note = say("The source has no sheet of results, so an audit will be of the procedure's own.")
            self.imported.notes.append(note)
        settings = {
            "market": offers.kind.market,
            "date": self.day,
            "period_minutes": offers.period_minutes,
            "decimal": self.request.decimal,
        }
        comment = "Imported from Red Eléctrica's I90DIA."
        self.imported.files["case.toml"] = case_toml(comment, settings, self.imported.assumptions)
        try:
            case_from_files(self.imported.files)
        except InputError as error:
            lead = reworded(
                say("with these options, it does not make a case:"),
                on_page=say("with these settings, it does not make a case:"),
            )
            raise InputError(joined((placed(self.request.source_names, lead), error.message), "\n")) from None


def totals_by_key(figures: Iterable[tuple[Key, Decimal]]) -> Mapping[Key, Decimal]:
    """Return the sum of the figures that have each key, in the order of the keys.

    >>> totals_by_key([("B", Decimal(1)), ("A", Decimal(2)), ("B", Decimal(3))])
    {'A': Decimal('2'), 'B': Decimal('4')}
    """
    totals: dict[Any, Decimal] = defaultdict(Decimal)
    for key, figure in figures:
        totals[key] += figure
    return dict(sorted(totals.items()))
