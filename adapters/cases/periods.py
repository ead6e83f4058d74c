"""The rows of a case's tables that are of its day, each with its period."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any

from ...models.days import periods_in
from ...models.messages import say
from ...models.offers import Call
from ...models.quantities import figure
from ..tables import cells, labels, times
from ..tables.faults import Faults
from ..tables.parsing import Parsed
from ..tables.periods import NAMES, Calendar, When, time_columns, timed
from ..tables.table import Column, Table, optional


class OwnDay(Exception):
    """A case with no date has one in its rows. It is to be read again as a case of that day."""

    def __init__(self, day: date) -> None:
        self.day = day


def period_column(call: Call, name: str = "period") -> Column:
    """A period that stands alone in its cell. SRAD has only one."""

    def parse(text: str) -> int:
        period = labels.period(text, call.day or call.clock_day, call.period_minutes, call.zone)
        if call.rules.market == "srad" and period != 1:
            raise cells.BadCell(f"is {period}, but SRAD has one period; leave the column out")
        return _in_the_day(call, period)

    return optional(name, parse)


def _in_the_day(call: Call, period: int) -> int:
    if period > (last := call.last_period):
        hint = "; for quarter-hours set period_minutes = 15" if call.period_minutes == 60 and period > 25 else ""
        raise cells.BadCell(f"is {period}, but {call.day or 'the longest day'} has {last} periods{hint}")
    return period


def by_period(
    table: Table, call: Call, columns: Sequence[Column], faults: Faults, *, in_the_day: bool = True, **limits: Any
) -> Parsed:
    """The rows of the case's day, with the column `period`. An offer outside the day is a market matter."""
    if call.rules.market == "srad":
        return table.parsed((period_column(call), *columns), faults, **limits)
    minutes, found = (
        call.period_minutes,
        table.parsed((*time_columns(required=call.rules.prescribed), *columns), faults, **limits),
    )
    found = _of_the_day(timed(found, Calendar(call.day, (minutes,), None, call.zone, call.clock_day)), call)
    timeless = (
        not call.rules.prescribed
        and found.headings.keys().isdisjoint(NAMES[1:])
        and not any(when.number for when in found.values("when"))
    )

    def period(when: When) -> int | None:
        if when.number is None:
            if timeless:
                return None
            raise cells.BadCell("has no value (it is empty or NaN)")
        if when.minutes != minutes:
            mend = "set period_minutes = 15" if minutes == 60 else "give each hour's quarters"
            raise cells.BadCell(f"lasts {when.minutes} minutes, but the case's periods last {minutes}; {mend}")
        return _in_the_day(call, when.number) if in_the_day else when.number

    return found.derived("period", ["when"], period)


def names(columns: Iterable[Column]) -> list[str]:
    return [column.name for column in columns]


def period_rows(
    table: Table, call: Call, columns: Sequence[Column], faults: Faults, **limits: Any
) -> Iterator[tuple[Any, ...]]:
    """Each as its label, its period and its values."""
    return by_period(table, call, columns, faults, **limits).rows("period", *names(columns))


def of_the_day(table: Table, call: Call, columns: Sequence[Column], faults: Faults) -> Parsed:
    """For a table that has no period."""
    found = table.parsed((optional("date", times.day), *columns), faults)
    return _of_the_day(found.derived("when", ["date"], lambda day: When(day, None, None)), call)


def _of_the_day(found: Parsed, call: Call) -> Parsed:
    whens = found.values("when")
    days, name = sorted({when.day for when in whens if when.day}), found.table.name
    if not days or days == [call.day]:
        return found
    if call.day is None and len(days) == 1:
        raise OwnDay(days[0])
    if call.day is None:
        numbers = [when.number or 0 for when in set(whens)]
        if (
            not call.rules.prescribed
            and len(set(numbers)) == len(numbers)
            and max(numbers) > periods_in(None, call.period_minutes)
        ):
            return found  # The periods of a long auction are counted on through its days.
        found.faults.add(name, f"has rows of {len(days)} days, {days[0]} to {days[-1]}; give the case the date of one")
    elif call.day not in days:
        found.faults.add(name, f"has no row for the case's date, {call.day}: its first is of {days[0]}")
    kept = found.columns["when"].where(lambda when: call.day and when.day in (None, call.day))
    found.faults.warn(name, say("rows of other days are left out: {count}", count=figure(int((~kept).sum()))))
    return found.only(kept)
