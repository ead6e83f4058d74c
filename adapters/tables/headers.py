"""Find a table's header, which may lie under some rows of title and may itself take up to three rows."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice, zip_longest
from typing import NamedTuple

from ...models.errors import InputError
from ...models.messages import placed, say
from . import labels, units
from .columns import Column
from .headings import TIME_ZONE, Heading, HeadingReader, names_in
from .limits import MOST_COLUMNS, too_many_columns
from .raw import Grid, RawTable
from .vocabulary import english_word, fold

TITLE_ROWS = 40
"""The header must start within this many rows."""
HEADER_ROWS = 3


class Header(NamedTuple):
    """Where a table's header is, and what it says. Rows count from 1."""

    grid: Grid
    """The table under the separator with which this header was found."""
    first_row: int
    last_row: int
    headings: Sequence[Heading]
    titles: Sequence[str]
    """The texts of the cells above it."""


class _Coverage(NamedTuple):
    """How many columns a header names. The greater of two is the better header."""

    required: int
    named: int


class _HeaderRank(NamedTuple):
    """How good a header is that lacks some column. The greater of two is the better."""

    coverage: _Coverage
    has_text: bool
    separator_rarity: int
    """A table of one column has no separator, so it is read with the one that is rarest in it. Otherwise 0."""


class _StackedHeading(NamedTuple):
    """One column's cells in two rows of a header, and what they say together."""

    upper: Heading
    lower: Heading
    combined: Heading


def find_header(table: RawTable, columns: Sequence[Column]) -> Header:
    """Return the first header that has all the required columns, or else the one that comes closest.

    Each of the table's grids is tried in turn. A table with no text, or that no grid can read, raises `InputError`.
    """
    reader = HeadingReader(columns)
    best_header: Header | None = None
    best_rank = _HeaderRank(_Coverage(0, 0), has_text=False, separator_rarity=0)
    first_error: InputError | None = None
    for grid_position, grid in enumerate(table.grids):
        top: list[Sequence[str]] = []
        try:
            top.extend(islice(grid(), TITLE_ROWS + HEADER_ROWS if table.labels is None else 1))
        except InputError as error:  # The rows before the error stay in `top`.
            first_error = first_error or error
        for start, row in enumerate(top[:TITLE_ROWS]):
            if any(row[MOST_COLUMNS:]):
                raise too_many_columns(table.name)
            headings, row_count = _combined_rows(reader, top[start : start + HEADER_ROWS])
            titles = [cell for title_row in top[:start] for cell in title_row if cell]
            header = Header(grid, start + 1, start + row_count, _with_wide_columns_named(reader, headings), titles)
            coverage = _coverage(reader, headings)
            if _is_complete(reader, coverage):
                return header
            is_single_column = len(row) == 1 and coverage.named == 1
            rank = _HeaderRank(
                coverage,
                has_text=any(heading.text for heading in headings),
                separator_rarity=grid_position if is_single_column else 0,
            )
            if rank > best_rank:
                best_header, best_rank = header, rank
    if first_error and not best_rank.coverage.named:
        raise first_error
    if best_header is None or not best_rank.has_text:
        raise InputError(placed(table.name, say("is empty")))
    return best_header


def _coverage(reader: HeadingReader, headings: Sequence[Heading]) -> _Coverage:
    names = names_in(_with_wide_columns_named(reader, headings))
    required = [column for column in reader.columns if column.required and column.is_among(names)]
    return _Coverage(len(required), len(names))


def _is_complete(reader: HeadingReader, coverage: _Coverage) -> bool:
    """Return whether a header has every required column. One name alone is not enough, as a title may be that word."""
    required = [column for column in reader.columns if column.required]
    return coverage.named > 1 and coverage.required == len(required)


def _combined_rows(reader: HeadingReader, rows: Sequence[Sequence[str]]) -> tuple[list[Heading], int]:
    """Return the headings of a header that starts with the first of these rows, and how many of the rows it takes."""
    first_row, *later_rows = rows
    headings = reader.read_row(first_row[:MOST_COLUMNS])
    row_count = 1
    if not any(heading.text for heading in headings):
        return headings, row_count
    for row in later_rows:
        stacked = list(_stacked(reader, headings, reader.read_row(row[:MOST_COLUMNS])))
        if not _lower_row_is_header(reader, stacked):
            break
        headings = [column.combined for column in stacked]
        row_count += 1
    return headings, row_count


def _stacked(
    reader: HeadingReader, upper_row: Sequence[Heading], lower_row: Sequence[Heading]
) -> Iterator[_StackedHeading]:
    """Read two rows as one header. A cell with blanks to its right may span their columns, as a merged one does."""
    spanning = Heading()
    for upper, lower in zip_longest(upper_row, lower_row, fillvalue=Heading()):
        if upper.text or not lower.text:
            spanning = upper
        together = reader.read(f"{spanning.text} {lower.text}".strip())
        yield _StackedHeading(upper, lower, _combined(reader, upper, lower, together))


def _combined(reader: HeadingReader, upper: Heading, lower: Heading, together: Heading) -> Heading:
    """Return a column's heading, from its upper cell, its lower cell, or their two texts read `together`."""
    if lower.text in ("", "-", upper.text):
        return upper
    if not upper.text:
        return together if together.is_wide else lower
    if lower.name and together.unit and together.name not in reader.quantities | reader.times:
        return lower  # Its name was taken for the unit of a column that can have none.
    if together.name or together.is_wide:
        return together
    if lower.name or lower.is_wide:
        heading = lower
    elif upper.name or upper.is_wide:
        heading = upper._replace(text=together.text, unit=lower.text.strip("()[]"))
    else:
        heading = together
    if units.is_unit(upper.text) and not heading.unit:
        return heading._replace(unit=upper.text)
    return heading


def _lower_row_is_header(reader: HeadingReader, stacked: Sequence[_StackedHeading]) -> bool:
    """Return whether the lower of two rows is more of the header, and not the first row of data."""
    with_digits = [column for column in stacked if _has_digits(column.lower.text)]
    if with_digits:
        return _lower_row_numbers_periods(stacked, with_digits)
    upper_coverage = _coverage(reader, [column.upper for column in stacked])
    combined_coverage = _coverage(reader, [column.combined for column in stacked])
    if combined_coverage > upper_coverage and not _is_complete(reader, upper_coverage):
        return True
    # A row of units has dashes or nothing under the columns that have no unit.
    under_unitless = [column.lower.text for column in stacked if column.upper.name not in reader.quantities]
    is_row_of_units = set(under_unitless) <= {"", "-"} and any(column.lower.text == "-" for column in stacked)
    return any(_lower_cell_adds_meaning(reader, column, is_row_of_units) for column in stacked if column.lower.text)


def _has_digits(text: str) -> bool:
    """Return whether a text has digits, other than those of an offset such as UTC+1."""
    return bool(re.search(r"\d", re.sub(r"(?i)(utc|gmt)\S+", "", text)))


def _lower_row_numbers_periods(stacked: Sequence[_StackedHeading], with_digits: Sequence[_StackedHeading]) -> bool:
    """Return whether a lower row with digits is a row of periods, under a heading that spans several of them."""
    first = next(column for column in stacked if column.upper.text)
    has_no_value_first = first.lower.text in ("", first.upper.text)
    names_other_columns = any(column.lower.name and not column.upper.text for column in stacked)
    upper_texts = {column.upper.text for column in with_digits if column.upper.text}
    is_spanned = len(with_digits) > 1 and len(upper_texts) < len(with_digits)
    are_periods = all(column.combined.period for column in with_digits)
    return (has_no_value_first or names_other_columns) and is_spanned and are_periods


def _lower_cell_adds_meaning(reader: HeadingReader, column: _StackedHeading, is_row_of_units: bool) -> bool:
    """Return whether a lower cell gives its column a direction, a period, a unit, a time zone or a quantity."""
    upper, lower, combined = column
    is_quantity = upper.name in reader.quantities
    if combined.is_wide and not upper.is_wide and (is_quantity or not upper.name):
        return True
    if is_quantity and (is_row_of_units or units.is_unit(lower.text)):
        return True
    if upper.name in reader.times and re.fullmatch(TIME_ZONE, fold(lower.text)):
        return True
    return upper.is_wide and (lower.name in reader.quantities or bool(lower.direction))


def _with_wide_columns_named(reader: HeadingReader, headings: Sequence[Heading]) -> list[Heading]:
    """Return the headings with each wide one either given its quantity, or reduced to a column that is not read.

    A column headed only "H1" or "Subir" holds the one quantity that the table has nowhere else.
    """
    plain_names = {heading.name for heading in headings if heading.name and not heading.is_wide}
    lacking = _only_lacking_quantity(reader, headings)
    periods_are_credible = _periods_are_credible(headings, has_other_columns=bool(plain_names))
    directions = {english_word(heading.direction) for heading in headings if heading.direction}

    def named(heading: Heading) -> Heading:
        name = heading.name
        if not name and (heading.period or len(directions) > 1):
            name = lacking
        if not name or name in plain_names or (heading.period and not periods_are_credible):
            return Heading(heading.text)
        return heading._replace(name=name)

    return [named(heading) if heading.is_wide else heading for heading in headings]


def _only_lacking_quantity(reader: HeadingReader, headings: Sequence[Heading]) -> str:
    """Return the name of the one quantity that no heading names, or "" if there is not exactly one.

    An optional quantity counts only if the table can have no other.
    """
    names = {heading.name for heading in headings}
    lacking = [column for column in reader.columns if column.quantity_unit and column.name not in names]
    required = [column for column in lacking if column.required]
    if required or len(reader.quantities) != 1:
        lacking = required
    return lacking[0].name if len(lacking) == 1 else ""


def _periods_are_credible(headings: Sequence[Heading], *, has_other_columns: bool) -> bool:
    """Return whether the bare numbers in a row, if it has any, count periods. Otherwise they are data.

    They must be in order. Beside a column that is recognised, two are enough. Alone, they must be four or more, and
    span no more periods than there are columns.
    """
    periods = [labels.parse_label(heading.period) for heading in headings if heading.period]
    bare = [label.number or 0 for label in periods if label.text[0].isdigit() and label.clock is None]
    if not bare:
        return True
    if bare != sorted(bare):
        return False
    if has_other_columns:
        return len(set(bare)) >= 2
    return len(set(bare)) >= 4 and bare[-1] - bare[0] < len(bare)
