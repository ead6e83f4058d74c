"""Keep the rows of a table that are of the case's day, and give each of them its period."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from ...models.days import SPANISH_PERIOD_MINUTES, periods_in
from ...models.messages import Message, reworded, say
from ...models.offers import Call
from ...models.quantities import figure
from ..tables import labels, times
from ..tables.cells import BadCell
from ..tables.faults import Faults
from ..tables.limits import MOST_ROWS
from ..tables.parsing import ParsedTable
from ..tables.period_conventions import CLOCK_COLUMNS, COUNTER_COLUMNS
from ..tables.periods import TIME_COLUMN_NAMES, Calendar, When, time_columns, with_periods
from ..tables.table import Column, Table, optional

_MOST_HOURS_IN_A_DAY = 25


class DateFoundInRows(Exception):
    """A case with no date has rows that are all of one day. Whoever catches this reads it again with that date."""

    def __init__(self, day: date) -> None:
        self.day = day


def period_column(call: Call, name: str = "period") -> Column:
    """Return an optional column whose cell gives a period of the case's day alone, with no help from other columns."""

    def parse(text: str) -> int:
        period = labels.period(text, call.day or call.clock_day, call.period_minutes, call.timezone)
        if not call.rules.has.periods and period != 1:
            raise BadCell(
                say(
                    "is {period}, but {market} has one period; leave the column out",
                    period=period,
                    market=call.rules.title,
                )
            )
        _check_within_day(call, period)
        return period

    return optional(name, parse)


def parse_by_period(
    table: Table,
    call: Call,
    columns: Sequence[Column],
    faults: Faults,
    *,
    within_day: bool = True,
    needs_rows: bool = False,
    most_rows: int = MOST_ROWS,
) -> ParsedTable:
    """Parse `columns` in the rows of the case's day, and add the column `period` from whatever says when a row is.

    The period is None in a table that has no column of time, which is allowed where the market has no periods or
    follows no legal procedure. With `within_day`, a period after the end of the day is a fault.
    """
    if not call.rules.has.periods:
        return table.parsed((period_column(call), *columns), faults, needs_rows=needs_rows, most_rows=most_rows)
    needs_period = call.rules.has.legal_procedure
    all_columns = (*time_columns(required=needs_period), *columns)
    parsed = table.parsed(all_columns, faults, needs_rows=needs_rows, most_rows=most_rows)
    any_length = not call.rules.has.legal_procedure
    calendar = Calendar(call.day, (call.period_minutes,), None, call.timezone, call.clock_day, any_length)
    parsed = _keep_rows_of_the_day(with_periods(parsed, calendar), call)
    may_be_blank = not needs_period and not _gives_periods(parsed)

    def period_of(when: When) -> int | None:
        if when.number is None:
            if may_be_blank:
                return None
            raise BadCell(say("has no value (it is empty or NaN)"))
        if when.minutes != call.period_minutes:
            raise BadCell(_wrong_length(when.minutes, call))
        if within_day:
            _check_within_day(call, when.number)
        return when.number

    return parsed.derived("period", ["when"], period_of, fault_in=_period_column_name(parsed))


def rows_by_period(table: Table, call: Call, columns: Sequence[Column], faults: Faults) -> Iterator[tuple[Any, ...]]:
    """Return each row of the case's day as its label, its period, and its values in `columns`."""
    return parse_by_period(table, call, columns, faults).rows("period", *(column.name for column in columns))


def rows_of_the_day(table: Table, call: Call, columns: Sequence[Column], faults: Faults) -> Iterator[tuple[Any, ...]]:
    """For a table that is not by period, return each row of the case's day as its label and its values in `columns`."""
    parsed = table.parsed((optional("date", times.day), *columns), faults)
    dated = parsed.derived("when", ["date"], lambda day: When(day, None, None))
    return _keep_rows_of_the_day(dated, call).rows(*(column.name for column in columns))


def _gives_periods(parsed: ParsedTable) -> bool:
    """Return whether the table has a column of time other than the date, or any row with a period."""
    has_time_column = any(name in parsed.headings for name in TIME_COLUMN_NAMES if name != "date")
    return has_time_column or any(when.number for when in parsed.values("when"))


def _period_column_name(parsed: ParsedTable) -> str:
    """Return the column of the table that gives its periods, in which their faults are placed."""
    names = [name for name in (*COUNTER_COLUMNS, *CLOCK_COLUMNS) if name in parsed.columns]
    if not names and any(label.clock for label in parsed.values("date")):
        return "date"
    return names[0] if names else "period"


def _wrong_length(minutes: int | None, call: Call) -> Message:
    """Say that a row's period is not as long as those of the case, and how to mend it."""
    case_minutes = call.period_minutes
    if (case_minutes, minutes) == (15, 60):
        advice = say("give each hour's quarters")
    elif case_minutes != 60 and minutes == 60:
        advice = say('number the periods in a column "period", or give their starts and ends')
    else:
        advice = reworded(
            say("set period_minutes = {minutes}", minutes=str(minutes)),
            on_page=say("write period_minutes = {minutes} in «Other settings»", minutes=str(minutes)),
        )
    return say(
        "lasts {minutes} minutes, but the case's periods last {case_minutes}; {advice}",
        minutes=minutes,
        case_minutes=case_minutes,
        advice=advice,
    )


def _check_within_day(call: Call, period: int) -> None:
    """Raise `BadCell` if the period is after the last one of the case's day."""
    if period <= call.last_period:
        return
    if call.day:
        cause = say("is {period}, but {day} has {last} periods", period=period, day=call.day, last=call.last_period)
    else:
        cause = say("is {period}, but the longest day has {last} periods", period=period, last=call.last_period)
    if call.period_minutes not in SPANISH_PERIOD_MINUTES:
        cause = say("{cause} of {minutes} minutes", cause=cause, minutes=call.period_minutes)
    elif call.period_minutes == 60 and period > _MOST_HOURS_IN_A_DAY:
        cause = reworded(
            say("{cause}; for quarter-hours set period_minutes = 15", cause=cause),
            on_page=say("{cause}; for quarter-hours write period_minutes = 15 in «Other settings»", cause=cause),
        )
    raise BadCell(cause)


def _keep_rows_of_the_day(parsed: ParsedTable, call: Call) -> ParsedTable:
    """Leave out, with a warning, the rows whose column `when` is of another day than the case's.

    If the case has no date and the rows are all of one day, raise `DateFoundInRows`.
    """
    whens = parsed.values("when")
    days = sorted({when.day for when in whens if when.day})
    if not days or days == [call.day]:
        return parsed
    if call.day is None:
        if len(days) == 1:
            raise DateFoundInRows(days[0])
        if call.rules.has.many_days and _periods_run_through_the_days(whens, call):
            return parsed
        parsed.faults.add(parsed.table.name, _several_days(days))
    elif call.day not in days:
        cause = say("has no row for the case's date, {day}: its first is of {first}", day=call.day, first=days[0])
        parsed.faults.add(parsed.table.name, cause)
    kept = parsed.columns["when"].where(lambda when: call.day and when.day in (None, call.day))
    left_out = figure(int((~kept).sum()))
    parsed.faults.warn(parsed.table.name, say("rows of other days are left out: {count}", count=left_out))
    return parsed.only(kept)


def _periods_run_through_the_days(whens: Sequence[When], call: Call) -> bool:
    """Return whether the periods are counted on from day to day, as in one long auction, and do not start again."""
    numbers = [when.number or 0 for when in set(whens)]
    return len(set(numbers)) == len(numbers) and max(numbers) > periods_in(None, call.period_minutes)


def _several_days(days: Sequence[date]) -> Message:
    span = {"count": len(days), "first": days[0], "last": days[-1]}
    return reworded(
        say("has rows of {count} days, {first} to {last}; give the case the date of one", **span),
        on_page=say("has rows of {count} days, {first} to {last}; give one of them in «Date»", **span),
    )
