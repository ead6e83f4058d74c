"""Reshape a wide table, which has a column for each period or direction, into a long one with a row for each.

unit, H1, H2            unit, period, mw
A,    10, 12     ->     A,    H1,     10
                        A,    H2,     12
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...models.coded import Coded, Numbers
from ...models.messages import Message, say
from . import numbers
from .cells import shown, trimmed
from .coded import interleaved
from .faults import Faults
from .headings import Heading
from .limits import over_limit
from .vocabulary import english_word, fold


class TextColumn(NamedTuple):
    """One column of a table before it is parsed: what its header says, and its texts."""

    heading: Heading
    texts: Coded

    def of_rows(self, rows: Numbers) -> "TextColumn":
        """Return the column with the cells at these positions, which may repeat."""
        return TextColumn(self.heading, self.texts.subset(rows))


class LongTable(NamedTuple):
    """A table's texts with one row for each fact, and one column for each name."""

    row_numbers: Numbers
    """The row of the file that each row comes from."""
    wide_headings: Coded | None
    """If the table was wide, the heading of the column that each row comes from."""
    columns: dict[str, TextColumn]
    unit_columns: list[TextColumn]
    """The columns that give each row's unit of measure or time zone."""


class _WideKey(NamedTuple):
    """The period and the direction that some wide columns are for. One of the two may be empty."""

    period: str
    direction: str


def reshaped(
    table_name: str, header_place: Message, long: LongTable, wide: Sequence[TextColumn], faults: Faults, most_rows: int
) -> LongTable:
    """Return `long`, the table's ordinary columns, with a row for each period and direction that has a value in `wide`.

    If some period or direction lacks a quantity that the others have, that is a fault and `long` is returned as it is.
    """
    groups = _grouped(header_place, wide, faults)
    quantities = list(dict.fromkeys(column.heading.name for column in wide))
    group_headings = [next(iter(group.values())).heading.text for group in groups.values()]
    for heading, group in zip(group_headings, groups.values(), strict=True):
        lacking = [name for name in quantities if name not in group]
        if lacking:
            cause = say(
                "{heading} has no column of {name} beside it, as the others do", heading=shown(heading), name=lacking[0]
            )
            faults.add(header_place, cause)
            return long

    stacked = {name: _stacked_quantity(name, groups, wide) for name in quantities}
    filled = np.flatnonzero(np.logical_or.reduce([column.texts.where(trimmed) for column in stacked.values()]))
    if len(filled) > most_rows:
        raise over_limit(table_name, most_rows, say("values"))
    source_rows, source_groups = np.divmod(filled, len(groups))
    columns = {name: column.of_rows(source_rows) for name, column in long.columns.items()}
    columns |= {name: column.of_rows(filled) for name, column in stacked.items()}

    period_name = "quarter" if "hour" in columns else "period"
    key_texts = {period_name: [key.period for key in groups], "direction": [key.direction for key in groups]}
    for name, texts in key_texts.items():
        if not any(texts):
            continue
        if name in columns:
            faults.add(header_place, _given_both_ways(name, columns[name].heading))
        key_column = TextColumn(Heading(group_headings[-1], name), Coded(source_groups, texts))
        columns[name] = key_column.of_rows(np.arange(len(filled)))  # This drops the keys that have no value.
    unit_columns = [column.of_rows(source_rows) for column in long.unit_columns]
    return LongTable(long.row_numbers[source_rows], Coded(source_groups, group_headings), columns, unit_columns)


def _grouped(
    header_place: Message, wide: Sequence[TextColumn], faults: Faults
) -> dict[_WideKey, dict[str, TextColumn]]:
    """Return the wide columns by their period and direction, and then by their quantity. A repeated one is a fault."""
    groups: dict[_WideKey, dict[str, TextColumn]] = {}
    for column in wide:
        heading = column.heading
        group = groups.setdefault(_WideKey(heading.period, english_word(heading.direction)), {})
        if heading.name in group:
            text = shown(heading.text)
            if heading.period:
                cause = say("the column {column} is there twice; in the repeated hour add a and b", column=text)
            else:
                cause = say("the column {column} is there twice", column=text)
            faults.add(header_place, cause)
        group[heading.name] = column
    return groups


def _stacked_quantity(
    name: str, groups: Mapping[_WideKey, Mapping[str, TextColumn]], wide: Sequence[TextColumn]
) -> TextColumn:
    """Return one quantity's columns as one: the first row's cell of every group, then the second row's, and so on.

    Where the columns differ in their units, the unit moves from the heading into each cell.
    """
    headings = [column.heading for column in wide if column.heading.name == name]
    columns = [group[name] for group in groups.values()]
    if len({fold(heading.unit) for heading in headings}) == 1:
        return TextColumn(headings[0], interleaved([column.texts for column in columns]))
    return TextColumn(headings[0]._replace(unit=""), interleaved([_with_unit_in_cells(column) for column in columns]))


def _with_unit_in_cells(column: TextColumn) -> Coded:
    """Return the column's texts, with its heading's unit after each number that has no unit of its own."""
    unit = column.heading.unit
    if not unit:
        return column.texts

    def with_unit(text: str) -> str:
        number, cell_unit = numbers.split_unit(trimmed(text))
        return f"{text} {unit}" if number and not cell_unit else text

    return column.texts._replace(values=[with_unit(text) for text in column.texts.values])


def _given_both_ways(name: str, heading: Heading) -> Message:
    """Say that the period, quarter or direction is given by the wide columns and by the column `heading` too."""
    column = shown(heading.text)
    if name == "period":
        return say("has a column for each period, and {column} too; keep one", column=column)
    if name == "quarter":
        return say("has a column for each quarter, and {column} too; keep one", column=column)
    return say("has a column for each direction, and {column} too; keep one", column=column)
