"""The columns that say when a row is: a date, and an hour or a quarter."""

from collections.abc import Sequence
from enum import Enum, auto
from functools import partial

from ...models.messages import say
from ...models.quantities import figure
from ...settlement.inputs.given import Terms
from ...settlement.periods import HOUR, QUARTER, Span, spans_of
from ..tables import cells, periods
from ..tables.faults import Faults
from ..tables.parsing import BadColumn, Parsed
from ..tables.periods import Calendar, When, time_columns
from ..tables.table import Column, Table, optional


class By(Enum):
    HOUR = "hour"
    QUARTER = "quarter"
    EITHER = "hour or quarter"
    HOUR_OR_QUARTER = "hour, or its quarter"
    """A bare period is an hour."""
    HOUR_OR_ALWAYS = "hour, or neither date nor hour"


class OtherDays(Enum):
    """What a table's rows are good for outside the days that are settled."""

    LEFT_OUT = auto()
    KEPT = auto()
    ENOUGH = auto()
    """Earlier prices may stand in for all of the day's."""


LENGTHS = {
    By.HOUR: (60,),
    By.HOUR_OR_ALWAYS: (60,),
    By.QUARTER: (15,),
    By.EITHER: (60, 15),
    By.HOUR_OR_QUARTER: (60, 15),
}


def with_times(
    table: Table, by: By, columns: Sequence[Column], terms: Terms, faults: Faults, *, needs_rows: bool = False
) -> Parsed:
    found = table.parsed(
        (*time_columns(required=False), optional("minutes", cells.period_minutes), *columns),
        faults,
        needs_rows=needs_rows,
    )
    if by is By.QUARTER and terms.period_minutes == 60:
        _check_periods(found)
    calendar = Calendar(terms.date, LENGTHS[by], {By.EITHER: terms.period_minutes, By.HOUR_OR_QUARTER: 60}.get(by))
    return periods.timed(found, calendar)


def _check_periods(found: Parsed) -> None:
    """Periods 1 to 24 may be meant as hours, when the settings say so."""
    numbers = [one.number for one in found.values("period") if one.number and not one.minutes]
    if numbers and max(numbers) <= 25 and "minutes" not in found.columns and found.table.labels is None:
        cause = say("is read as quarters, since the table is by the quarter, although period_minutes is 60")
        found.faults.warn(f"{found.table.name}, period", cause)


def span_of(terms: Terms, by: By, when: When) -> Span | None:
    if by is By.HOUR_OR_ALWAYS and when == (None, None, None):
        return None
    if when.day is None and terms.date != terms.last_date:
        raise BadColumn("date", "has no value, and more than one day is settled")
    if when.number and not when.minutes:
        raise BadColumn("period", "may be an hour or a quarter; name the column hour or quarter, or set period_minutes")
    if not when.number or when.minutes not in LENGTHS[by]:
        raise BadColumn("", f"must give its {by.value}" + (", and no quarter" if when.minutes == 15 else ""))
    day, name = when.day or terms.date, "hour" if when.minutes == 60 else "quarter"
    if when.number > len(spans := spans_of(day, HOUR if when.minutes == 60 else QUARTER)):
        raise BadColumn(name, f"is {when.number}, but {day} has {len(spans)} {name}s")
    return spans[when.number - 1]


def timed(table: Table, by: By, columns: Sequence[Column], terms: Terms, faults: Faults, others: OtherDays) -> Parsed:
    """With the column `span`."""
    found = with_times(table, by, columns, terms, faults).derived("span", ["when"], partial(span_of, terms, by))
    settled = found.columns["span"].where(lambda span: span is None or terms.settles(span))
    if (outside := int((~settled).sum())) and not settled.any() and others is not OtherDays.ENOUGH:
        faults.add(table.name, f"has no row for {days_named(terms)}; check its dates against the settings")
    elif outside and others is OtherDays.LEFT_OUT:
        faults.warn(table.name, say("rows of other days are left out: {count}", count=figure(outside)))
    return found.only(settled) if others is OtherDays.LEFT_OUT else found


def days_named(terms: Terms) -> str:
    return str(terms.date) if terms.date == terms.last_date else f"{terms.date} to {terms.last_date}"
