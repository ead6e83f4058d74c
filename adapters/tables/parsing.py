"""Turn a table's columns of text into columns of values, and report each bad cell with its row and column.

Each distinct text is parsed once. If it is bad, its `BadCell` stands in the column as its value until
`ParsedTable.without_bad_rows` reports the rows that have it.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import Any

import numpy as np

from ...models.coded import Coded, Mask, Numbers, constant, together
from ...models.errors import MOST_FAULTS
from ...models.messages import Message, joined, say
from . import numbers
from .cells import UNSAVED_FORMULA, BadCell, Number, shown, trimmed
from .column_units import check_unit_columns, texts_with_parsers
from .columns import Column, Parser
from .faults import Faults
from .headings import Heading
from .limits import too_many_rows
from .long_form import long_form
from .places import WideRow
from .raw import RawTable

_FIRST_DATA_ROW = 2
"""In a table whose rows have labels, the header is row 1."""


class BadColumn(BadCell):
    """A value that is worked out from several cells is bad, and the fault is placed in this one of their columns."""

    def __init__(self, column: str, cause: Message | BadCell) -> None:
        super().__init__(cause.message if isinstance(cause, BadCell) else cause)
        self.column = column


@dataclass(frozen=True)
class ParsedTable:
    """The rows of a table that have no fault, as columns of values. A blank cell's value is None."""

    table: RawTable
    faults: Faults
    row_numbers: Numbers
    """The row of the file that each row comes from."""
    columns: Mapping[str, Coded]
    """By name. A column that the table does not have is not among them."""
    wide_headings: Coded | None = None
    """If the table was wide, the heading of the column that each row comes from."""
    headings: Mapping[str, Heading] = field(default_factory=dict)
    """What the header said of each column."""

    def __len__(self) -> int:
        return len(self.row_numbers)

    def values(self, name: str) -> list[Any]:
        """Return a column's value for each of its distinct texts, without the blanks. An absent column has none."""
        if name not in self.columns:
            return []
        return [value for value in self.columns[name].values if value is not None]

    def label(self, position: int) -> object:
        """Return what messages call the row at this position: its number in the file, or its DataFrame's label.

        For a wide table it is a `WideRow`, which also names the column.
        """
        row_number = int(self.row_numbers[position])
        label = row_number if self.table.labels is None else self.table.labels[row_number - _FIRST_DATA_ROW]
        if self.wide_headings is None:
            return label
        return WideRow(label, self.wide_headings.values[self.wide_headings.codes[position]])

    def rows(self, *names: str) -> Iterator[tuple[Any, ...]]:
        """Return each row as its label and then its values in these columns. An absent column gives None."""
        labels: Iterable[object]
        if self.table.labels is None and self.wide_headings is None:
            labels = memoryview(self.row_numbers)  # type: ignore[arg-type]  # It gives plain ints without a copy.
        else:
            labels = map(self.label, range(len(self)))
        cells = (self.columns[name].cells() if name in self.columns else repeat(None) for name in names)
        return zip(labels, *cells, strict=False)

    def only(self, kept: Mask) -> "ParsedTable":
        """Return the table with only the rows for which the mask is true."""
        if kept.all():
            return self
        return replace(
            self,
            row_numbers=self.row_numbers[kept],
            columns={name: column.subset(kept) for name, column in self.columns.items()},
            wide_headings=None if self.wide_headings is None else self.wide_headings.subset(kept),
        )

    def derived(
        self, name: str, sources: Sequence[str], make: Callable[..., Any], *, fault_in: str = ""
    ) -> "ParsedTable":
        """Return the table with the column `name`, which `make` works out from each row's values in `sources`.

        `make` is called once for each distinct combination. Rows for which it raises `BadCell` are reported and
        left out. Their faults are placed in the column `fault_in`, if one is given.
        """
        combinations = together([self.columns.get(source) or constant(None, len(self)) for source in sources])
        made = combinations._replace(values=[_value_or_error(make, *values) for values in combinations.values])
        return replace(self, columns={**self.columns, name: made}).without_bad_rows([name], fault_in)

    def without_bad_rows(self, names: Iterable[str], fault_in: str = "") -> "ParsedTable":
        """Report the bad cells of these columns, row by row and from left to right, and return the other rows."""
        is_bad = np.zeros(len(self), bool)
        errors_by_position: dict[int, dict[str, BadCell]] = {}
        for name in names:
            column = self.columns[name]
            if not any(isinstance(value, BadCell) for value in column.values):
                continue
            is_bad_here = column.where(lambda value: isinstance(value, BadCell))
            is_bad |= is_bad_here
            for position in np.flatnonzero(is_bad_here)[: MOST_FAULTS + 1].tolist():
                errors_by_position.setdefault(position, {})[name] = column.values[column.codes[position]]
        for position in sorted(errors_by_position):
            for name, error in errors_by_position[position].items():
                column_name = error.column if isinstance(error, BadColumn) else fault_in or name
                self.faults.add(self.table.place(self.label(position), column_name), error.message)
        return self.only(~is_bad)


def parse(
    table: RawTable, columns: Sequence[Column], faults: Faults, *, needs_rows: bool, most_rows: int
) -> ParsedTable:
    """Return the table's `columns` as values, and report every fault. A fault in the header or units leaves no rows."""
    if (table.size or 0) > most_rows:
        raise too_many_rows(table.name, most_rows)
    no_rows = ParsedTable(table, faults, np.zeros(0, np.int64), {})
    if table.size == 0 and not needs_rows:
        return no_rows
    errors_before = len(faults.errors)
    long = long_form(table, columns, faults, most_rows)
    if long is None:
        return no_rows
    if needs_rows and len(long.row_numbers) == 0 and len(faults.errors) == errors_before:
        faults.add(table.name, say("is empty: it has a header but no rows"))

    errors_before = len(faults.errors)
    present = [column for column in columns if column.name in long.columns]
    texts = {column.name: texts_with_parsers(table, column, long, faults) for column in present}
    check_unit_columns(table, present, long, faults)
    if len(faults.errors) > errors_before:
        return no_rows

    mark = _decimal_mark(table, [texts[column.name] for column in present if isinstance(column.parse, Number)], faults)
    values = {column.name: _parse_column(column, texts[column.name], mark) for column in present}
    headings = {name: column.heading for name, column in long.columns.items()}
    parsed = ParsedTable(table, faults, long.row_numbers, values, long.wide_headings, headings)
    for column in present:
        if column.default:
            check_blanks(parsed, column.name, _value_or_error(column.parse, column.default), column.default)
    return parsed.without_bad_rows(values)


def _value_or_error(make: Callable[..., Any], *arguments: Any) -> Any:
    """Return what `make` returns, or the `BadCell` that it raises, without the traceback that would hold its frames."""
    try:
        return make(*arguments)
    except BadCell as error:
        return error.with_traceback(None)


def _parse_column(column: Column, texts: Coded, mark: numbers.Mark | None) -> Coded:
    """Return the column's values, from the pairs of a text and its parser that `texts_with_parsers` gives."""
    values = [_value_or_error(_parse_cell, column, text, parser, mark) for text, parser in texts.values]
    return texts._replace(values=values)


def _parse_cell(column: Column, text: str, parser: Parser, mark: numbers.Mark | None) -> Any:
    text = trimmed(text)
    if not text:
        if column.blank:
            return None
        raise BadCell(say("has no value (it is empty or NaN)"))
    if text == UNSAVED_FORMULA:
        raise BadCell(say("is a formula with no saved value; open the workbook in a spreadsheet, and save it again"))
    if mark and isinstance(parser, Number) and numbers.ambiguous(text):
        text = numbers.settled(text, mark)
    return parser(text)


def _decimal_mark(table: RawTable, columns: Sequence[Coded], faults: Faults) -> numbers.Mark | None:
    """Return the mark with which to read ambiguous numbers: the one that the table's others show, else the user's.

    It is None if no number is ambiguous, or if nothing settles it. A table that contradicts the user is a fault.
    """
    texts = [trimmed(text) for column in columns for text, _ in column.values]
    if not any(map(numbers.ambiguous, texts)):
        return None
    examples = numbers.evidence(texts)
    if len(examples) != 1 or (table.typed and "point" in examples):
        return faults.decimal
    ((mark, example),) = examples.items()
    if faults.decimal == "point" and mark == "comma":
        faults.add(table.name, say("has {text}, which cannot be read with a decimal point", text=shown(example)))
    elif faults.decimal == "comma" and mark == "point":
        faults.add(table.name, say("has {text}, which cannot be read with a decimal comma", text=shown(example)))
    return mark


def check_blanks(parsed: ParsedTable, name: str, default: object, default_text: str) -> None:
    """Report the first blank cell of a column that lies under a value other than the column's default.

    A blank is read as the default, but people also leave a cell empty to mean "the same as above". That is a warning.
    It is an error if the default is written out elsewhere in the column, since a blank then hardly means it. A column
    that starts with a blank, or that a program wrote (a DataFrame, Parquet or JSON), is not in doubt.
    """
    column = parsed.columns[name]
    if parsed.table.labels is not None or None not in column.values:
        return
    is_blank = column.where(lambda value: value is None)
    if is_blank[0]:
        return
    last_filled = np.maximum.accumulate(np.where(is_blank, 0, np.arange(len(is_blank))))
    value_above = Coded(column.codes[last_filled], column.values)
    doubtful = np.flatnonzero(is_blank & value_above.where(lambda value: value != default))
    if not doubtful.size:
        return
    place = parsed.table.place(parsed.label(doubtful[0]), name)
    if default in column.values:
        cause = say(
            'is blank under a filled cell, so it may mean the same or "{default}"; fill it in', default=default_text
        )
        parsed.faults.add(place, cause)
    else:
        quoted = joined(('"', default_text, '"'), "")
        cause = say("blank cells from here on are not read as the one above, but as {default}", default=quoted)
        parsed.faults.warn(place, cause)
