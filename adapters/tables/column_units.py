"""Choose the parser of each cell by its unit or time zone, which its header or another column of its row may give."""

from collections.abc import Sequence
from functools import cache

from ...models.coded import Coded, together
from ...models.messages import say
from . import times, units
from .cells import BadCell, Number, shown, trimmed
from .coded import filled_texts
from .columns import Column, Parser, is_header_aware
from .faults import Faults, unread_columns
from .raw import RawTable
from .vocabulary import fold
from .wide import LongTable, TextColumn


def texts_with_parsers(table: RawTable, column: Column, long: LongTable, faults: Faults) -> Coded:
    """Return a column whose values are pairs: a text, and the parser that knows that text's unit or time zone.

    A unit that is converted is named in a warning, and one that cannot be is a fault.
    """
    heading, texts = long.columns[column.name]
    usual_parser = column.parse
    if not is_header_aware(usual_parser):
        return texts._replace(values=[(text, usual_parser) for text in texts.values])

    @cache
    def parser_for(unit: str, given_in: str) -> Parser:
        """Return the parser for a unit, which the column with the heading `given_in` gave."""
        try:
            parser = usual_parser.with_header_unit(unit) if unit else usual_parser
        except BadCell as error:
            faults.add(table.name, say("the column {column} {cause}", column=shown(given_in), cause=error.message))
            return usual_parser
        if parser != usual_parser and not _is_in_its_usual_unit(parser):
            warning = say("{column} is converted from {unit}", column=shown(heading.text), unit=shown(unit))
            faults.warn(table.name, warning)
        return parser

    if column.name == "time" and isinstance(column.parse, times.Moment) and "date" in long.columns:
        texts = _times_with_their_dates(long.columns["date"].texts, texts)
    unit_column = _unit_column_of(column, long.unit_columns)
    if unit_column is None:
        parser = parser_for(heading.unit, heading.text)
        return texts._replace(values=[(text, parser) for text in texts.values])

    def parser_for_row(unit: str) -> Parser:
        if _is_unit_of(column, unit):
            return parser_for(unit, unit_column.heading.text)
        return parser_for(heading.unit, heading.text)

    pairs = together([texts, unit_column.texts])
    return pairs._replace(values=[(text, parser_for_row(trimmed(unit))) for text, unit in pairs.values])


def _is_in_its_usual_unit(parser: Parser) -> bool:
    """Return whether it parses numbers whose header only spells out the unit that they would have anyway."""
    return isinstance(parser, Number) and units.factor(parser.header_unit, parser.unit) == 1


def _unit_column_of(column: Column, unit_columns: Sequence[TextColumn]) -> TextColumn | None:
    """Return the first of the columns of units that has any unit that this column can be in, or None."""
    for unit_column in unit_columns:
        if any(_is_unit_of(column, unit) for unit in filled_texts(unit_column.texts)):
            return unit_column
    return None


def _is_unit_of(column: Column, unit: str) -> bool:
    """Return whether a text is a unit that the column's quantity converts from, or a time zone for its times."""
    if column.quantity_unit:
        return units.factor(unit, column.quantity_unit) is not None
    if not column.holds_times:
        return False
    try:
        return fold(unit) in times.LOCAL_TIME_WORDS or times.zone_named(unit) is not None
    except BadCell:  # It is a time zone, though not one that is read. Its parser will say so.
        return True


def _times_with_their_dates(dates: Coded, clocks: Coded) -> Coded:
    """Return the column of times, with the row's date put before each that is only a time of day."""

    def with_date(day: str, clock: str) -> str:
        if not (day and times.CLOCK.fullmatch(clock)):
            return clock
        try:
            return f"{times.day(day)} {clock}"
        except BadCell:
            return f"{day} {clock}"

    pairs = together([dates, clocks])
    return pairs._replace(values=[with_date(trimmed(day), trimmed(clock)) for day, clock in pairs.values])


def check_unit_columns(table: RawTable, columns: Sequence[Column], long: LongTable, faults: Faults) -> None:
    """Report each unit in a column of units that fits none of the `columns`, and a row that lacks a unit that matters.

    A column whose units are all of a kind that is not read here, such as € in a table of MW, gets only a warning.
    """
    for heading, texts in long.unit_columns:
        written = filled_texts(texts)
        unfit = [unit for unit in written if not any(_is_unit_of(column, unit) for column in columns)]
        if len(unfit) == len(written) and not _may_concern(columns, written):
            faults.warn(table.name, unread_columns([shown(heading.text)]))
            continue
        for unit in unfit:
            cause = say(
                "the column {column} has {unit}, which no column here can be converted from",
                column=shown(heading.text),
                unit=shown(unit),
            )
            faults.add(table.name, cause)
        if _need_conversion(columns, written):
            blank_rows = long.row_numbers[~texts.where(trimmed)]
            if blank_rows.size:
                place = table.place(blank_rows[0], shown(heading.text))
                faults.add(place, say("has no unit, where other rows have one"))


def _may_concern(columns: Sequence[Column], written_units: Sequence[str]) -> bool:
    """Return whether any of the units is of the same family as a column's quantity, or of no family that is known."""
    families = {units.family(column.quantity_unit) for column in columns if column.quantity_unit}
    if not families:
        return False
    return any(units.family(unit) in (None, *families) for unit in written_units)


def _need_conversion(columns: Sequence[Column], written_units: Sequence[str]) -> bool:
    """Return whether any of the units changes the numbers of some column."""
    column_units = [column.parse.unit for column in columns if isinstance(column.parse, Number)]
    return any(units.factor(written, unit) not in (None, 1) for unit in column_units for written in written_units)
