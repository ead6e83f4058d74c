"""Work out which day and period each row of a table is of, from whichever of its columns say so.

A caller parses the table with `time_columns` among its own, and passes the result to `with_periods`.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import tzinfo
from math import gcd
from typing import Any, Self

from ...models.days import PERIOD_MINUTES, follows_the_clock, periods_in
from ...models.messages import Message, say
from . import labels, times
from .cells import BadCell, shown
from .columns import Column, optional
from .faults import unread_columns
from .labels import PeriodLabel
from .local_periods import Calendar, When, locate
from .parsing import BadColumn, ParsedTable, check_blanks
from .period_conventions import (
    CLOCK_COLUMNS,
    COUNTER_COLUMNS,
    TIME_COLUMN_NAMES,
    PeriodConventions,
    counts_quarters_of_hour,
)

__all__ = ["TIME_COLUMN_NAMES", "Calendar", "When", "time_columns", "with_periods"]

_LENGTHS_ACROSS_SKIPPED_HOUR = {75: 15, 120: 60}
"""When the clocks go forward, 01:45-03:00 is a quarter and 01:00-03:00 is an hour."""


@dataclass(frozen=True)
class _LabelParser:
    """The parser of a column that says when its rows are."""

    zone: tzinfo | None = None
    lenient: bool = False
    """Whether a bad cell's value is its fault's message, to be raised later: the column may prove not to be read."""

    def __call__(self, text: str) -> PeriodLabel | Message:
        try:
            label = labels.parse_label(text)
        except BadCell as error:
            if self.lenient:
                return error.message
            raise
        return label._replace(zone=label.zone or self.zone)

    def with_header_unit(self, unit: str) -> Self:
        """Return the parser for a column whose header has this remark, which may name a time zone."""
        return replace(self, zone=times.zone_named(unit))


def time_columns(*, required: bool) -> list[Column]:
    """Return all the columns that may say when a row is. With `required`, a table must have at least one of them."""
    period = Column("period", _LabelParser(), required, blank=True, instead=TIME_COLUMN_NAMES)
    return [
        period if name == "period" else optional(name, _LabelParser(lenient=name not in COUNTER_COLUMNS))
        for name in TIME_COLUMN_NAMES
    ]


def with_periods(parsed: ParsedTable, calendar: Calendar) -> ParsedTable:
    """Return the table with the column "when", which holds each row's `When`. Rows with a fault are left out.

    The table must have been parsed with the `time_columns`. If it has a column "minutes", that gives each period's
    length. A column of times that is not needed is named in a warning.
    """
    filled = [name for name in CLOCK_COLUMNS if parsed.values(name)]
    used = _clock_columns_to_read(parsed, filled, calendar)
    unread = [name for name in filled if name not in used]
    if _hour_is_redundant(parsed, calendar):
        unread.append("hour")
    if unread:
        parsed.faults.warn(parsed.table.name, unread_columns([shown(parsed.headings[name].text) for name in unread]))
        parsed = replace(parsed, columns={name: cells for name, cells in parsed.columns.items() if name not in unread})
    has_blank_dates = "date" in parsed.columns and None in parsed.columns["date"].values
    if calendar.day and has_blank_dates and not used:
        days = parsed.derived("date", ["date"], lambda cell: cell.day if isinstance(cell, PeriodLabel) else cell)
        check_blanks(days, "date", calendar.day, str(calendar.day))
    return parsed.derived("when", ("minutes", *TIME_COLUMN_NAMES), _RowTimer(parsed, calendar).when)


def _clock_columns_to_read(parsed: ParsedTable, filled: Sequence[str], calendar: Calendar) -> list[str]:
    """Return which of the `filled` columns of times are read: the start and the end, or else the first.

    Beside a column that counts periods, times that are not all on a quarter-hour, or on the finer steps that shorter
    periods need, are about something else, such as when the row was made, and none is read.
    """
    used = [name for name in filled if name in ("start", "end")] or list(filled[:1])
    has_counter = any(parsed.values(name) for name in COUNTER_COLUMNS)
    step_minutes = gcd(15, *calendar.lengths)
    if has_counter and not all(_is_on_a_step(value, step_minutes) for name in used for value in parsed.values(name)):
        return []
    return used


def _is_on_a_step(value: PeriodLabel | Message, step_minutes: int) -> bool:
    return isinstance(value, PeriodLabel) and value.number is None and (value.clock or 0) % step_minutes == 0


def _hour_is_redundant(parsed: ParsedTable, calendar: Calendar) -> bool:
    """Return whether the table has a column of hours, although every row has a period that counts through the day."""
    if not (parsed.values("period") and parsed.values("hour")) or counts_quarters_of_hour(parsed, "period", calendar):
        return False
    return not parsed.columns["period"].where(lambda value: value is None).any()


def _labels_by_column(cells: Sequence[PeriodLabel | Message | None]) -> dict[str, PeriodLabel]:
    """Return a row's filled cells by column. They come in the order of `TIME_COLUMN_NAMES`.

    A bad one raises `BadColumn`.
    """
    given = {}
    for name, cell in zip(TIME_COLUMN_NAMES, cells, strict=True):
        if cell is None:
            continue
        if isinstance(cell, Message):
            cause = say("is not a date; write it as 2024-12-31 or 31/12/2024") if name == "date" else cell
            raise BadColumn(name, cause)
        if name == "date" and cell.day is None:
            raise BadColumn(name, times.not_a_date(cell.text))
        given[name] = cell
    return given


def _from_start_to_end(start: PeriodLabel, end: PeriodLabel) -> PeriodLabel:
    """Return the label of a period that is given in two cells. A fault is placed in the first that is no time."""
    try:
        return labels.between(start, end)
    except BadCell as error:
        raise BadColumn("start" if start.clock is None else "end", error) from None


class _RowTimer:
    """Combines the cells of one row into its `When`, by the conventions that the whole table shows."""

    def __init__(self, parsed: ParsedTable, calendar: Calendar) -> None:
        self.calendar = calendar
        self.conventions = PeriodConventions(parsed, calendar)

    def when(self, minutes: int | None, *cells: Any) -> When:
        """Return the day and period of a row with these cells, and perhaps a length.

        The cells are in the order of `TIME_COLUMN_NAMES`.
        """
        given = _labels_by_column(cells)
        date_cell = given.pop("date", None)
        if "start" in given and "end" in given:
            given["start"] = _from_start_to_end(given["start"], given.pop("end"))
        if date_cell and date_cell.clock is not None and self.conventions.dates_have_times:
            is_only_a_date = date_cell.clock == 0 and bool(given)  # Another cell gives the period.
            if not is_only_a_date:
                given["date"] = date_cell
        if not given:
            return When(date_cell.day if date_cell else None, None, None)

        clock_name = next((name for name in (*CLOCK_COLUMNS, "date") if name in given), None)
        if clock_name is None:
            return self._from_counters(given, date_cell, minutes)
        clock_cell = given[clock_name]
        if len(given) == 1:
            return self._from_cell(clock_name, clock_cell, date_cell, minutes)
        if not any(name in given for name in COUNTER_COLUMNS):  # The date has a time too, and the two must agree.
            timed = self._from_cell(clock_name, clock_cell, date_cell, minutes)
            return self._checked_against_clock(timed, "date", given["date"], date_cell)
        local_clock_cell = None if clock_cell.zone else clock_cell
        counted = self._from_counters(given, date_cell or local_clock_cell, minutes)
        if clock_cell.clock is None:
            return counted
        return self._checked_against_clock(counted, clock_name, clock_cell, date_cell)

    def _from_counters(
        self, given: Mapping[str, PeriodLabel], date_cell: PeriodLabel | None, minutes: int | None
    ) -> When:
        """Read a period, an hour or a quarter, or an hour and its quarter. "period" may stand for either of the two."""
        quarters_of_hour = self.conventions.quarters_of_hour
        if "period" in given and "hour" in given and ("quarter" in given or "period" not in quarters_of_hour):
            raise BadColumn("period", say("is given beside an hour or a quarter; keep one"))
        quarter_name = "quarter" if "quarter" in given else "period"
        hour_name = "hour" if "hour" in given else "period"
        if quarter_name == hour_name or quarter_name not in given or hour_name not in given:
            name = quarter_name if quarter_name in given else hour_name
            return self._from_cell(name, given[name], date_cell, minutes)

        hour = self._from_cell(hour_name, given[hour_name], date_cell, 60, has_quarter=True)
        quarter = self._from_cell(quarter_name, given[quarter_name]._replace(zone=None), date_cell, 15).number or 0
        hour_of_quarter = (quarter + 3) // 4  # If the quarters count through the day.
        if quarter_name not in quarters_of_hour and hour_of_quarter != hour.number:
            cause = say("must be 1 to 4 beside an hour; leave the hour out to count through the day")
            raise BadColumn(quarter_name, cause)
        quarter_in_hour = (quarter - 1) % 4 + 1
        return When(hour.day, 4 * ((hour.number or 0) - 1) + quarter_in_hour, 15)

    def _checked_against_clock(
        self, counted: When, name: str, clock_cell: PeriodLabel, date_cell: PeriodLabel | None
    ) -> When:
        """Return a counted period with the day that the time beside it gives. That must be its start or its end."""
        minutes = counted.minutes or self.conventions.length_by_clock(name)
        for is_end in (False, True):
            with suppress(BadCell):
                by_clock = self._locate(clock_cell._replace(minutes=None), date_cell, minutes, is_end=is_end)
                if by_clock.number == counted.number:
                    return by_clock._replace(day=by_clock.day or counted.day)
        day = counted.day or self.calendar.day
        clocks_change = day is not None and periods_in(day, 60, self.calendar.zone) != 24
        if clocks_change and counted.minutes and not follows_the_clock(minutes) and not clock_cell.zone:
            return counted  # On the day of a clock change the number is trusted: it tells the repeated hours apart.
        cause = say(
            "{text} is not in the row's period; rename the column if it is another time", text=shown(clock_cell.text)
        )
        raise BadColumn(name, cause)

    def _from_cell(
        self,
        name: str,
        label: PeriodLabel,
        date_cell: PeriodLabel | None,
        minutes: int | None,
        *,
        has_quarter: bool = False,
    ) -> When:
        """Read the period that one cell of the column `name` gives, and place any fault in that column.

        Its length is `minutes`, or else what the cell says, or else what the column shows. With `has_quarter` it is
        an hour whose quarter is in another cell, so the table need not take hours.
        """
        calendar, conventions = self.calendar, self.conventions
        day = date_cell.day if date_cell else None
        try:
            if label.clock is None and label.number is None:
                raise labels.date_for_period(label.text)
            if name == "hour" and label.clock is None and conventions.hours_count_from_zero:
                label = label._replace(number=None, clock=60 * (label.number or 0), minutes=60)
            minutes = minutes or _stated_length(label, calendar) or conventions.usual_length(name, label)
            if minutes is None:
                return When(day, labels.period_number(label, None, 15, calendar.zone), None)
            if minutes not in calendar.lengths and not has_quarter:
                is_usable_length = calendar.any_length and label.clock is not None and label.minutes == minutes
                if label.minutes and not is_usable_length:
                    raise labels.wrong_length(label.text, calendar.lengths[0])
                return When(day, label.number or 1, minutes)  # The caller refuses this length, with its own advice.
            is_end = label.is_instant and conventions.gives_ends(name, minutes)
            return self._locate(label, date_cell, minutes, is_end=is_end)
        except BadCell as error:
            raise BadColumn(name, error) from None

    def _locate(self, label: PeriodLabel, date_cell: PeriodLabel | None, minutes: int, *, is_end: bool) -> When:
        past_midnight = self.conventions.counts_past_midnight
        return locate(label, date_cell, minutes, self.calendar, is_end=is_end, counts_past_midnight=past_midnight)


def _stated_length(label: PeriodLabel, calendar: Calendar) -> int | None:
    """Return the minutes of the period that a label names, if it gives a length that periods may have."""
    if not label.minutes:
        return None
    expected = calendar.lengths[0]
    may_span_clock_change = label.clock is not None and abs(label.minutes - expected) == 60
    if calendar.other_length and may_span_clock_change:
        return expected
    if label.minutes in (15, 60):
        return label.minutes
    if not calendar.other_length and label.minutes in _LENGTHS_ACROSS_SKIPPED_HOUR:
        return _LENGTHS_ACROSS_SKIPPED_HOUR[label.minutes]
    if calendar.any_length and label.minutes in PERIOD_MINUTES:
        return label.minutes
    return calendar.other_length
