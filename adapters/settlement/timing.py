"""The columns that say when a row is: a date, and an hour or a quarter."""

from collections.abc import Iterator, Sequence
from datetime import date
from enum import Enum, auto
from typing import Any

from ...models.messages import say
from ...models.quantities import figure
from ...settlement.inputs.given import Terms
from ...settlement.periods import HOUR, QUARTER, Span, spans_of
from ..tables import times
from ..tables.cells import BadCell
from ..tables.faults import Faults
from ..tables.headers import Column, optional
from ..tables.table import Table

TIME = optional("date", times.day), optional("period", str), optional("hour", str), optional("quarter", str)


class By(Enum):
    HOUR = "hour"
    QUARTER = "quarter"
    EITHER = "hour or quarter"
    HOUR_OR_ALWAYS = "hour, or neither date nor hour"


class OtherDays(Enum):
    """What a table's rows are good for outside the days that are settled."""

    LEFT_OUT = auto()
    KEPT = auto()
    ENOUGH = auto()
    """Earlier prices may stand in for all of the day's."""


class BadTime(BadCell):
    def __init__(self, column: str, cause: object) -> None:
        super().__init__(cause)
        self.column = column


def numbered(column: str, text: str, day: date, length: int) -> Span:
    spans = spans_of(day, length)
    try:
        number = times.period(text, day, 15 * length)
    except BadCell as error:
        raise BadTime(column, error) from None
    if number > len(spans):
        raise BadTime(column, f"is {number}, but {day} has {len(spans)} {'hours' if length == HOUR else 'quarters'}")
    return spans[number - 1]


def span_of(terms: Terms, by: By, day: date | None, period: str | None, hour: str | None, quarter: str | None) -> Span:
    """Beside an hour, a quarter counts from 1 to 4. A period is whichever of the two the table takes."""
    if day is None and terms.date != terms.last_date:
        raise BadTime("date", "has no value, and more than one day is settled")
    day = day or terms.date
    if period and (hour or quarter):
        raise BadTime("period", "is given beside an hour or a quarter; keep one")
    if period:
        minutes = terms.period_minutes if by is By.EITHER else 15 if by is By.QUARTER else 60
        if minutes is None:
            mend = "name the column hour or quarter, or set period_minutes"
            raise BadTime("period", f"may be an hour or a quarter; {mend}")
        return numbered("period", period, day, minutes // 15)
    if not (hour or quarter) or (by is By.QUARTER and not quarter) or (by.name.startswith("HOUR") and quarter):
        raise BadTime("", f"must give its {by.value}" + (", and no quarter" if quarter else ""))
    if not hour:
        return numbered("quarter", quarter or "", day, QUARTER)
    span = numbered("hour", hour, day, HOUR)
    if not quarter:
        return span
    if (within := numbered("quarter", quarter, day, QUARTER).number) > HOUR:
        raise BadTime("quarter", "must be 1 to 4 beside an hour; leave the hour out to count through the day")
    return span.quarters[within - 1]


def timed(
    table: Table, by: By, columns: Sequence[Column], terms: Terms, faults: Faults, others: OtherDays
) -> Iterator[tuple[Any, Any, tuple[Any, ...]]]:
    """Each sound row's label, span and values."""
    known: dict[tuple[Any, ...], tuple[Span | BadTime | None, bool]] = {}
    if by is By.HOUR_OR_ALWAYS:
        known[None, None, None, None] = None, True
    inside = outside = 0
    for row in table.read((*TIME, *columns), faults):
        if (found := known.get(when := row[1:5])) is None:
            try:
                found = (sound := span_of(terms, by, *when)), terms.settles(sound)
            except BadTime as error:
                found = error, False
            known[when] = found
        span, settled = found
        if settled:
            inside += 1
        elif isinstance(span, BadTime):
            faults.add(table.place(row[0], span.column), str(span))
            continue
        else:
            outside += 1
        if settled or others is not OtherDays.LEFT_OUT:
            yield row[0], span, row[5:]
    if outside and not inside and others is not OtherDays.ENOUGH:
        faults.add(table.name, f"has no row for {days_named(terms)}; check its dates against the settings")
    elif outside and others is OtherDays.LEFT_OUT:
        faults.warn(table.name, say("rows of other days are left out: {count}", count=figure(outside)))


def days_named(terms: Terms) -> str:
    return str(terms.date) if terms.date == terms.last_date else f"{terms.date} to {terms.last_date}"
