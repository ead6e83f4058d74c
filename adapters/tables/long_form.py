"""Pick the columns that a caller wants from a table as it is laid out, and account for those that are not read.

No column is dropped in silence. One that would change the meaning of the rows is a fault, and any other is named in
a warning.
"""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ...models.coded import Coded, Numbers
from ...models.errors import nearest
from ...models.messages import Message, say
from . import places, times, units
from .cells import BadCell, shown
from .coded import filled_texts, read_columns
from .columns import Column
from .faults import Faults, unread_columns, with_suggestion
from .headers import Header, find_header
from .headings import LONGEST_HEADING, TIME_ZONE, Heading, names_in
from .raw import RawTable
from .vocabulary import COLUMNS, english_word, fold
from .wide import LongTable, TextColumn, reshaped

_TOTALS = ("total", "totales", "total_general", "grand_total", "suma")
_UNIT_IN_TITLE = re.compile(r"(?<![A-Za-z])([kKG][Ww]h?|KWH|kwh|UTC|GMT)(?![A-Za-z])")
_UNIT_COLUMNS = ("measure", "timezone")


def long_form(table: RawTable, columns: Sequence[Column], faults: Faults, most_rows: int) -> LongTable | None:
    """Return the texts of the wanted `columns`, with a row for each fact. It is None if the header has a fault."""
    header = find_header(table, columns)
    place = table.place(header.first_row) if table.labels is None else places.header_place(table.name)
    missing = _missing_columns(header.headings, columns)
    for cause in missing:
        faults.add(place, cause)
    if missing:
        return None
    row_numbers, text_columns = _read_under_header(table, header, faults, most_rows)

    errors_before = len(faults.errors)
    wanted = {column.name for column in columns}
    chosen, unread = _choose_columns(place, [column for column in text_columns if not column.heading.is_wide], faults)
    unread += [chosen.pop(name) for name in _UNIT_COLUMNS if name in chosen and name not in wanted]
    unit_columns = [column for column in unread if _gives_units(column)]
    unread = [column for column in unread if not _gives_units(column)]
    _recognise_by_cells("direction", _holds_directions, chosen, unread)
    if "period" in wanted:
        _recognise_by_cells("date", _holds_several_dates, chosen, unread)

    long = LongTable(row_numbers, None, chosen, unit_columns)
    wide = [column for column in text_columns if column.heading.is_wide]
    if wide:
        long = reshaped(table.name, place, long, wide, faults, most_rows)
    for name in [name for name in long.columns if name not in wanted]:
        unwanted = long.columns.pop(name)
        unread.append(unwanted)
        _check_can_be_ignored(place, name, unwanted, faults)
    if len(faults.errors) > errors_before:
        return None

    absent = [column for column in columns if column.name not in long.columns]
    _warn_of_unread_columns(table, unread, absent, faults)
    _warn_of_unit_in_title(table, header, faults)
    for remark in table.remarks():
        faults.warn(table.name, remark)
    return long


def _missing_columns(headings: Sequence[Heading], columns: Sequence[Column]) -> list[Message]:
    """Return a fault for each required column that the header lacks."""
    names = names_in(headings)
    causes = []
    for column in columns:
        if not column.required or column.is_among(names):
            continue
        slip = _misspelling_of(column, headings)
        if slip:
            cause = say('the column "{name}" is missing; is {slip} meant to be it?', name=column.name, slip=shown(slip))
        else:
            header = shown(",".join(heading.text for heading in headings))
            cause = say('the column "{name}" is missing; found {header}', name=column.name, header=header)
        causes.append(cause)
    return causes


def _misspelling_of(column: Column, headings: Iterable[Heading]) -> str | None:
    """Return the text of an unrecognised heading that is close to a name of the column, or None."""
    unrecognised = {
        fold(heading.text): heading.text
        for heading in headings
        if not heading.name and 0 < len(heading.text) < LONGEST_HEADING
    }
    for name in (column.name, *COLUMNS.get(column.name, ())):
        least_likeness = 0.6 if column.required and name == column.name else 0.8
        closest = nearest(name, unrecognised, least_likeness)
        if closest:
            return unrecognised[closest]
    return unrecognised.get("")  # Failing that, a heading of punctuation alone, such as "#".


def _read_under_header(
    table: RawTable, header: Header, faults: Faults, most_rows: int
) -> tuple[Numbers, list[TextColumn]]:
    """Return the row numbers and the columns, up to the last that has a heading. One with none is called "#4"."""
    width = max(position for position, heading in enumerate(header.headings, 1) if heading.text)
    row_numbers, texts = read_columns(table, header.grid, header.last_row, width, faults, most_rows)
    total = _total_in_last_row(texts) if table.labels is None and len(row_numbers) > 1 else None
    if total:
        cause = say("starts with {text}; delete the row if it is a total, or move it up", text=shown(total))
        faults.add(table.place(row_numbers[-1]), cause)
        row_numbers = row_numbers[:-1]
        texts = [column.subset(np.arange(len(row_numbers))) for column in texts]
    text_columns = [
        TextColumn(heading if heading.text else Heading(f"#{position}"), column)
        for position, (heading, column) in enumerate(zip(header.headings, texts, strict=False), 1)
    ]
    return row_numbers, text_columns


def _total_in_last_row(columns: Sequence[Coded]) -> str | None:
    """Return the first text of the last row, if it is a word for a total that its column has in no other row."""
    for column in columns:
        last_code = column.codes[-1]
        text: str = column.values[last_code].strip()
        if text:
            is_total = fold(text) in _TOTALS and np.count_nonzero(column.codes == last_code) == 1
            return text if is_total else None
    return None


def _choose_columns(
    place: Message, columns: Sequence[TextColumn], faults: Faults
) -> tuple[dict[str, TextColumn], list[TextColumn]]:
    """Return the column that is read for each name, and the others. Of two with one name, the more exact is read.

    Two that are equally exact are a fault, unless they are copies, or are times, or one only gives the other's unit.
    """
    chosen: dict[str, TextColumn] = {}
    unread = []
    for column in sorted(columns, key=lambda column: column.heading.vagueness):
        name = column.heading.name
        if not name:
            unread.append(column)
            continue
        rival = chosen.setdefault(name, column)
        if rival is column or _are_copies(rival, column):
            continue
        if rival.heading.vagueness < column.heading.vagueness or name == "time" or _gives_units(column):
            unread.append(column)
        elif _gives_units(rival):
            chosen[name] = column
            unread.append(rival)
        else:
            cause = say(
                'the column "{name}" is there twice, as {first} and {second}; rename or delete one',
                name=name,
                first=shown(rival.heading.text),
                second=shown(column.heading.text),
            )
            faults.add(place, cause)
    return chosen, unread


def _are_copies(first: TextColumn, second: TextColumn) -> bool:
    """Return whether two columns are the same throughout, as when their cells are merged in a workbook."""
    return first.heading == second.heading and list(first.texts.cells()) == list(second.texts.cells())


def _gives_units(column: TextColumn) -> bool:
    """Return whether a column gives each row's unit of measure or time zone, by its heading or by all its cells."""
    texts = filled_texts(column.texts)
    if not texts:
        return False
    return column.heading.name in _UNIT_COLUMNS or all(map(_is_unit_or_zone, texts))


def _is_unit_or_zone(text: str) -> bool:
    if text in "€%":
        return True
    return len(text) > 1 and (units.is_unit(text) or bool(re.fullmatch(TIME_ZONE, fold(text))))


def _recognise_by_cells(
    name: str, holds_it: Callable[[TextColumn], bool], chosen: dict[str, TextColumn], unread: list[TextColumn]
) -> None:
    """If no heading gives the column `name`, move to `chosen` the first unread column whose cells show it to be so."""
    if name in chosen:
        return
    for position, column in enumerate(unread):
        if holds_it(column):
            chosen[name] = unread.pop(position)
            return


def _holds_directions(column: TextColumn) -> bool:
    words = set(map(english_word, filled_texts(column.texts)))
    return "down" in words and words <= {"up", "down"}


def _holds_several_dates(column: TextColumn) -> bool:
    try:
        return len(set(map(times.day, filled_texts(column.texts)))) > 1
    except BadCell:
        return False


def _check_can_be_ignored(place: Message, name: str, column: TextColumn, faults: Faults) -> None:
    """Report a date, period or direction that the table has no use for, if it tells the rows apart."""
    texts = sorted(set(filled_texts(column.texts)))
    heading = shown(column.heading.text)
    if name == "direction":
        not_upward = [text for text in texts if english_word(text) != "up"]
        if not_upward:
            cause = say(
                "the column {column} has {text}, but this table takes no direction down",
                column=heading,
                text=shown(not_upward[0]),
            )
            faults.add(place, cause)
    elif len(texts) > 1:
        cause = say(
            "the column {column} has {first} and {second}, but this table is not by {name}; "
            "keep the rows of one, or rename the column if it is not their {name}",
            column=heading,
            first=shown(texts[0]),
            second=shown(texts[1]),
            name=name,
        )
        faults.add(place, cause)


def _warn_of_unread_columns(
    table: RawTable, unread: Sequence[TextColumn], absent: Sequence[Column], faults: Faults
) -> None:
    """Name the unread columns that have any text, each with the `absent` column that it may be a slip for."""
    headings = [column.heading for column in unread if filled_texts(column.texts)]
    if not headings:
        return
    meant = {_misspelling_of(column, headings): column.name for column in absent}
    names = [with_suggestion(heading.text, meant.get(heading.text)) for heading in headings]
    faults.warn(table.name, unread_columns(names))


def _warn_of_unit_in_title(table: RawTable, header: Header, faults: Faults) -> None:
    for title in header.titles:
        unit = _UNIT_IN_TITLE.search(title)
        if unit:
            faults.warn(table.name, say("its title says {unit}, which counts only in a header", unit=unit[0]))
            return
