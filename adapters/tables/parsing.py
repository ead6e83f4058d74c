"""From columns of text to columns of values, with every fault placed."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache
from itertools import repeat
from typing import Any

import numpy as np

from ...models.coded import Coded, Mask, Numbers, constant, together
from ...models.errors import MOST_FAULTS
from ...models.messages import say
from . import numbers, times, units
from .cells import UNSAVED_FORMULA, BadCell, Number, shown, trimmed
from .coded import texts_of
from .faults import Faults
from .headers import Heading, measured
from .layout import Long, Source, long_form
from .limits import over
from .places import WideRow
from .table import Column, Table
from .vocabulary import fold


class BadColumn(BadCell):
    """A fault of one of the cells that a value is made from."""

    def __init__(self, column: str, cause: object) -> None:
        super().__init__(cause.message if isinstance(cause, BadCell) else cause)
        self.column = column


@dataclass(frozen=True)
class Parsed:
    """The sound rows of a table. A column that it does not have is not among `columns`."""

    table: Table
    faults: Faults
    numbers: Numbers
    columns: Mapping[str, Coded]
    within: Coded | None = None
    headings: Mapping[str, Heading] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.numbers)

    def values(self, name: str) -> list[Any]:
        """The distinct ones, but for None."""
        return [value for value in self.columns[name].values if value is not None] if name in self.columns else []

    def label(self, at: int) -> object:
        row = int(self.numbers[at])
        own = row if self.table.labels is None else self.table.labels[row - 2]
        return WideRow(own, self.within.values[self.within.codes[at]]) if self.within else own

    def rows(self, *names: str) -> Iterator[tuple[Any, ...]]:
        plain = self.table.labels is None and not self.within
        labels: Iterable[object] = memoryview(self.numbers) if plain else map(self.label, range(len(self)))  # type: ignore[arg-type]
        cells = (self.columns[name].cells() if name in self.columns else repeat(None) for name in names)
        return zip(labels, *cells, strict=False)

    def only(self, kept: Mask) -> "Parsed":
        if kept.all():
            return self
        columns = {name: column.of(kept) for name, column in self.columns.items()}
        return replace(self, numbers=self.numbers[kept], columns=columns, within=self.within and self.within.of(kept))

    def derived(self, name: str, sources: Sequence[str], make: Callable[..., Any]) -> "Parsed":
        """With one more column, worked out once for each distinct row of the sources."""
        given = together([self.columns.get(source) or constant(None, len(self)) for source in sources])
        made = given._replace(values=[_tried(make, *row) for row in given.values])
        return replace(self, columns={**self.columns, name: made}).sound([name])

    def sound(self, names: Iterable[str]) -> "Parsed":
        """Report the cells that are faults, and go on without their rows."""
        found, bad = [], np.zeros(len(self), bool)
        for order, name in enumerate(names):
            codes, values = self.columns[name]
            if any(isinstance(value, BadCell) for value in values):
                bad |= (own := self.columns[name].where(lambda value: isinstance(value, BadCell)))
                found += [
                    (at, order, name, values[codes[at]]) for at in np.flatnonzero(own)[: MOST_FAULTS + 1].tolist()
                ]
        for at, _, name, fault in sorted(found):
            self.faults.add(self.table.place(self.label(at), getattr(fault, "column", name)), fault.message)
        return self.only(~bad)


def parse(table: Table, columns: Sequence[Column], faults: Faults, needs_rows: bool, most_rows: int) -> Parsed:
    before = len(faults.errors)
    if (table.size or 0) > most_rows:
        raise over(table.name, most_rows, "rows")
    nothing = Parsed(table, faults, np.zeros(0, np.int64), {})
    if (table.size == 0 and not needs_rows) or not (long := long_form(table, columns, faults, most_rows)):
        return nothing
    if needs_rows and not len(long.rows) and len(faults.errors) == before:
        faults.add(table.name, "is empty: it has a header but no rows")
    present, before = [column for column in columns if column.name in long.columns], len(faults.errors)
    texts = {column.name: _in_its_units(table, column, long, faults) for column in present}
    _check_measures(table, present, long, faults)
    if len(faults.errors) > before:
        return nothing
    mark = _decimal_mark(table, [texts[c.name] for c in present if isinstance(c.parse, Number)], faults)
    parsed = {
        c.name: texts[c.name]._replace(values=[_tried(_value, c, *cell, mark) for cell in texts[c.name].values])
        for c in present
    }
    headings = {name: source.heading for name, source in long.columns.items()}
    found = Parsed(table, faults, long.rows, parsed, long.within, headings)
    for column in (column for column in present if column.default):
        check_blanks(found, column.name, _tried(column.parse, column.default), column.default)
    return found.sound(parsed)


def _tried(make: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return make(*arguments)
    except BadCell as error:
        return error.with_traceback(None)


def _value(column: Column, text: str, parse: Callable[[str], Any], mark: numbers.Mark | None) -> Any:
    if not (text := trimmed(text)):
        if column.blank:
            return None
        raise BadCell("has no value (it is empty or NaN)")
    if text == UNSAVED_FORMULA:
        raise BadCell("is a formula with no saved value; open the workbook in a spreadsheet, and save it again")
    return parse(
        numbers.settled(text, mark) if mark and isinstance(parse, Number) and numbers.ambiguous(text) else text
    )


def _applies(column: Column, unit: str) -> bool:
    if isinstance(column.parse, Number):
        return measured(column) and units.factor(unit, column.parse.unit) is not None
    return hasattr(column.parse, "with_header_unit") and (
        fold(unit) in times.LOCAL_TIME_WORDS or bool(_tried(times.zone_named, unit))
    )


def _in_its_units(table: Table, column: Column, long: Long, faults: Faults) -> Coded:
    """Each text with its parser, which knows the unit that the header or another column gives it."""
    heading, texts = long.columns[column.name]
    if not (under := getattr(column.parse, "with_header_unit", None)):
        return texts._replace(values=[(text, column.parse) for text in texts.values])

    @cache
    def parser(unit: str, source: str) -> Callable[[str], Any]:
        try:
            own: Callable[[str], Any] = under(unit) if unit else column.parse
        except BadCell as error:
            faults.add(table.name, f"the column {shown(source)} {error}")
            return column.parse
        if own != column.parse and not (isinstance(own, Number) and units.factor(own.header_unit, own.unit) == 1):
            faults.warn(
                table.name, say("{column} is converted from {unit}", column=shown(heading.text), unit=shown(unit))
            )
        return own

    dated = long.columns.get("date") if column.name == "time" and isinstance(column.parse, times.Moment) else None
    if dated:
        texts = together([dated.texts, texts])
        texts = texts._replace(values=[_on_its_day(*map(trimmed, pair)) for pair in texts.values])
    for source in (one for one in long.measures if any(_applies(column, unit) for unit in texts_of(one.texts))):

        def chosen(unit: str, source: Source = source) -> Callable[[str], Any]:
            return parser(unit, source.heading.text) if _applies(column, unit) else parser(heading.unit, heading.text)

        pairs = together([texts, source.texts])
        return pairs._replace(values=[(text, chosen(trimmed(unit))) for text, unit in pairs.values])
    return texts._replace(values=list(zip(texts.values, repeat(parser(heading.unit, heading.text)))))


def _on_its_day(day: str, clock: str) -> str:
    if not (day and times.CLOCK.fullmatch(clock)):
        return clock
    on = _tried(times.day, day)
    return f"{on if isinstance(on, date) else day} {clock}"


def _check_measures(table: Table, columns: Sequence[Column], long: Long, faults: Faults) -> None:
    """Every row's unit must be that of some column, unless they are all of a figure that is not read."""
    kinds = {
        units.family(column.parse.unit) for column in columns if isinstance(column.parse, Number) and measured(column)
    }
    for heading, texts in long.measures:
        if not any(_applies(column, unit) for column in columns for unit in texts_of(texts)) and not any(
            units.family(unit) in (None, *kinds) for unit in texts_of(texts) if kinds
        ):
            faults.warn(table.name, say("columns that are not read: {names}", names=shown(heading.text)))
            continue
        for unit in (unit for unit in texts_of(texts) if not any(_applies(column, unit) for column in columns)):
            faults.add(
                table.name,
                f"the column {shown(heading.text)} has {shown(unit)}, which no column here can be converted from",
            )
        converts = any(
            isinstance(c.parse, Number) and units.factor(unit, c.parse.unit) not in (None, 1)
            for c in columns
            for unit in texts_of(texts)
        )
        if converts and (blank := np.flatnonzero(~texts.where(trimmed))).size:
            faults.add(table.place(long.rows[blank[0]], shown(heading.text)), "has no unit, where other rows have one")


def _decimal_mark(table: Table, columns: Sequence[Coded], faults: Faults) -> numbers.Mark | None:
    """What the table's other numbers show, or else what the user said."""
    written = [trimmed(text) for column in columns for text, _ in column.values]
    if not any(map(numbers.ambiguous, written)):
        return None
    shows = numbers.evidence(written)
    if len(shows) != 1 or (table.typed and "point" in shows):
        return faults.decimal
    ((mark, example),) = shows.items()
    if faults.decimal not in (None, mark):
        faults.add(table.name, f"has {shown(example)}, which cannot be read with a decimal {faults.decimal}")
    return mark


def check_blanks(found: Parsed, name: str, default: object, written: str) -> None:
    """People leave a cell empty to mean "as above". Whoever also writes the default out does not mean the default."""
    cells = found.columns[name]
    if (
        found.table.labels is not None
        or None not in cells.values
        or not cells.where(lambda value: value is not None)[0]
    ):
        return
    blank = cells.where(lambda value: value is None)
    above = cells.codes[np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))]
    if not (doubtful := np.flatnonzero(blank & Coded(above, cells.values).where(lambda value: value != default))).size:
        return
    place = found.table.place(found.label(doubtful[0]), name)
    if default in cells.values:
        found.faults.add(place, f'is blank under a filled cell, so it may mean the same or "{written}"; fill it in')
    else:
        message = say(
            "blank cells from here on are not read as the one above, but as {default}", default=shown(written)
        )
        found.faults.warn(place, message)
