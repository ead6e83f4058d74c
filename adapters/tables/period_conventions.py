"""Infer from a whole column what no single cell of it says.

That is how long its periods are, whether its hours count from 0, and whether a time is a period's start or its end.
"""

from datetime import date
from functools import cached_property
from math import gcd
from typing import NamedTuple

from ...models.coded import together
from ...models.days import follows_the_clock
from ...models.messages import say
from .cells import BadCell, shown
from .labels import DAY_MINUTES, PeriodLabel
from .local_periods import Calendar
from .parsing import ParsedTable

COUNTER_COLUMNS = "period", "hour", "quarter"
"""The columns that usually count periods."""
CLOCK_COLUMNS = "time", "interval", "start", "end"
"""The columns that usually give a time."""
TIME_COLUMN_NAMES = "date", *COUNTER_COLUMNS, *CLOCK_COLUMNS
"""Every column that may say when a row is."""

_ENOUGH_WHOLE_HOURS = 6
"""A column with this many times, all on the hour, is taken to be of hours."""
_FEWEST_HOURS, _MOST_HOURS = 23, 25
"""The hours of the days on which the clocks change."""


class _DatedClock(NamedTuple):
    day: date
    clock: int | None
    """The minutes after midnight."""


def counts_quarters_of_hour(parsed: ParsedTable, name: str, calendar: Calendar) -> bool:
    """Return whether the column `name`, "period" or "quarter", counts the quarters from 1 to 4 within each hour."""
    if 15 not in calendar.lengths:
        return False
    if name != "quarter" and 60 in calendar.lengths and calendar.minutes != 15:
        return False
    return all(label.number is not None and label.number <= 4 and label.minutes != 60 for label in parsed.values(name))


class PeriodConventions:
    """How one table writes its periods. Each answer is worked out when a row first needs it, and then kept."""

    def __init__(self, parsed: ParsedTable, calendar: Calendar) -> None:
        self._parsed = parsed
        self._calendar = calendar
        self._labels = {
            name: [value for value in parsed.values(name) if isinstance(value, PeriodLabel)]
            for name in TIME_COLUMN_NAMES
        }
        self._clock_lengths: dict[str, int] = {}
        self._gives_ends: dict[tuple[str, int], bool] = {}
        self.quarters_of_hour = {
            name for name in ("period", "quarter") if counts_quarters_of_hour(parsed, name, calendar)
        }
        """The columns that count the quarters from 1 to 4 within each hour."""

    @cached_property
    def counts_past_midnight(self) -> bool:
        """Whether any time is later than 24:00, as on a day of 25 hours that is written up to 25:00."""
        return any((label.clock or 0) > DAY_MINUTES for column in self._labels.values() for label in column)

    @cached_property
    def dates_have_times(self) -> bool:
        """Whether the column of dates has any time other than midnight, so that it gives the periods too."""
        return any(label.clock for label in self._labels["date"])

    @cached_property
    def hours_count_from_zero(self) -> bool:
        """Whether the column of hours runs from 0 to 23, and not from 1 to 24."""
        numbers = {label.number for label in self._labels["hour"]}
        return {0, 23} <= numbers and 24 not in numbers

    def usual_length(self, name: str, label: PeriodLabel) -> int | None:
        """Return the minutes of a period in the column `name` whose label does not say, or None if nothing shows it."""
        calendar = self._calendar
        if label.clock is not None:
            return self.length_by_clock(name)
        if name == "quarter":
            return 15
        if name == "hour":  # Some files number a day's quarters or half hours under this heading.
            takes_parts_of_hours = max(calendar.lengths) < 60
            return calendar.lengths[0] if takes_parts_of_hours and self._highest_number(name) > _MOST_HOURS else 60
        if calendar.minutes:
            return calendar.minutes
        if len(calendar.lengths) == 1:
            return calendar.lengths[0]
        if self._parsed.wide_headings is not None:  # There may be a column for each period of the day.
            last_period = self._highest_number(name)
            if last_period >= _FEWEST_HOURS:
                return 60 if last_period <= _MOST_HOURS else 15
        return None

    def _highest_number(self, name: str) -> int:
        return max(label.number or 0 for label in self._labels[name])

    def length_by_clock(self, name: str) -> int:
        """Return the minutes of the periods in a column of times.

        Where hours or quarters are expected, that is 15 if any time is off the hour, and usually 60. Any other length
        is the calendar's, unless that is part of an hour and the times are clearly those of hours.
        """
        if name not in self._clock_lengths:
            self._clock_lengths[name] = self._infer_length_by_clock(name)
        return self._clock_lengths[name]

    def _infer_length_by_clock(self, name: str) -> int:
        times = {(label.day, label.clock) for label in self._labels[name] if label.clock is not None}
        other_length = self._calendar.other_length
        is_off_the_hour = any(clock % 60 for _, clock in times)
        if other_length and (is_off_the_hour or follows_the_clock(other_length)):
            return other_length
        if is_off_the_hour:
            may_be_half_hours = self._calendar.any_length and 15 not in self._calendar.lengths
            return 30 if may_be_half_hours and gcd(60, *(clock for _, clock in times)) == 30 else 15
        if len(times) >= _ENOUGH_WHOLE_HOURS or (name == "hour" and not other_length):
            return 60
        if len(self._calendar.lengths) == 1:
            return self._calendar.lengths[0]
        return self._calendar.minutes or 60

    def gives_ends(self, name: str, minutes: int) -> bool:
        """Return whether the column's single times are the ends of its periods of `minutes`, and not their starts.

        A day that runs from 01:00 to 24:00 names each period by its end. A guess is told to the user in a warning,
        and a column that could be either raises `BadCell`.
        """
        if (name, minutes) not in self._gives_ends:
            self._gives_ends[name, minutes] = self._infer_gives_ends(name, minutes)
        return self._gives_ends[name, minutes]

    def _infer_gives_ends(self, name: str, minutes: int) -> bool:
        if name in ("start", "end"):
            return name == "end"
        instants = [label for label in self._labels[name] if label.is_instant]
        clocks = {label.clock or 0 for label in instants}
        if max(clocks) >= DAY_MINUTES:
            if 0 in clocks:
                raise BadCell(say("has both 00:00 and 24:00, so a time may be a period's start or its end"))
            return True
        if any(label.zone for label in instants):
            return False
        faults, table_name = self._parsed.faults, self._parsed.table.name
        column = shown(self._parsed.headings[name].text)
        dated = self._dated_clocks(name, instants)
        fewest_in_a_day = min(_FEWEST_HOURS, DAY_MINUTES // minutes)
        if len(dated) >= fewest_in_a_day and dated[0].clock == minutes and dated[-1].clock == 0:
            warning = say("{column} runs up to midnight, so it is read as each period's end", column=column)
            faults.warn(table_name, warning)
            return True
        first, last = instants[0], instants[-1]
        if first.day is None:
            if 0 not in clocks:
                faults.warn(table_name, say("{column} is read as each period's start", column=column))
            elif first.clock == minutes and last.clock == 0:
                raise BadCell(say("ends the day at 00:00; write 24:00 if the times are the periods' ends"))
        return False

    def _dated_clocks(self, name: str, instants: list[PeriodLabel]) -> list[_DatedClock]:
        """Return the column's times in order, with the dates in their cells or else those in the column of dates."""
        dated = [_DatedClock(label.day, label.clock) for label in instants if label.day]
        columns = self._parsed.columns
        if not dated and "date" in columns:
            for date_cell, label in together([columns["date"], columns[name]]).values:
                if not isinstance(date_cell, PeriodLabel) or not isinstance(label, PeriodLabel):
                    continue
                if date_cell.day and label.is_instant:
                    dated.append(_DatedClock(date_cell.day, label.clock))
        return sorted(dated)
