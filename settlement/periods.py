"""Hours and quarter hours on one line of time, so that midnight and the clock changes need no special case."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from functools import cache
from typing import NamedTuple

from ..models.days import MADRID, period_start, periods_in
from ..models.messages import Message, say, say_in

QUARTER = 1
"""The length of a quarter hour. Time is counted in quarters."""
HOUR = 4
"""The length of an hour, in quarters."""
QUARTER_SECONDS = 900


class Span(NamedTuple):
    """One settlement period: a quarter hour or an hour.

    >>> quarter = spans_of(date(2024, 3, 5), QUARTER)[5]
    >>> print(quarter.named(), "is in", quarter.hour.named())
    quarter 6 of 2024-03-05 is in hour 2 of 2024-03-05
    """

    start: int
    """The quarters from the start of 1970, in UTC, to the start of the period."""
    length: int
    """`QUARTER` or `HOUR`."""

    @property
    def end(self) -> int:
        """The `start` of the period that follows this one."""
        return self.start + self.length

    @property
    def minutes(self) -> int:
        """How long the period lasts: 15 or 60."""
        return 15 * self.length

    @property
    def hour(self) -> "Span":
        """The hour that contains this period. For an hour, that is the period itself."""
        return _hour_containing(self.start)

    @property
    def quarters(self) -> tuple["Span", ...]:
        """The quarters that make up this period: four for an hour, and the period itself for a quarter."""
        return _quarters_of(self)

    @property
    def start_time(self) -> datetime:
        """The date and time in Madrid at which the period starts."""
        return _madrid_time(self.start)

    @property
    def day(self) -> date:
        """The day in Madrid that the period belongs to."""
        return _madrid_time(self.start).date()

    @property
    def number(self) -> int:
        """The period's position among its day's periods of the same length, counted from 1."""
        return (self.start - _first_quarter(self.day)) // self.length + 1

    def shifted(self, steps: int) -> "Span":
        """The period of the same length that is `steps` periods later, or earlier if `steps` is negative."""
        return Span(self.start + steps * self.length, self.length)

    def label(self) -> Message:
        """The period as an item of a list or a heading. In English it is `named`, and Spanish drops the article."""
        if self.length == HOUR:
            return say_in("label", "hour {number} of {day}", number=self.number, day=self.day)
        return say_in("label", "quarter {number} of {day}", number=self.number, day=self.day)

    def named(self) -> Message:
        """The period as a sentence names it, such as "hour 2 of 2024-03-05".

        In Spanish it starts with "la" or "el", so a translation must not put "de" or "a" straight before it.
        """
        if self.length == HOUR:
            return say("hour {number} of {day}", number=self.number, day=self.day)
        return say("quarter {number} of {day}", number=self.number, day=self.day)


@cache
def _hour_containing(quarter: int) -> Span:
    return Span(quarter - quarter % HOUR, HOUR)


@cache
def _quarters_of(span: Span) -> tuple[Span, ...]:
    return tuple(Span(start, QUARTER) for start in range(span.start, span.end))


@cache
def _madrid_time(quarter: int) -> datetime:
    return datetime.fromtimestamp(quarter * QUARTER_SECONDS, UTC).astimezone(MADRID)


@cache
def _first_quarter(day: date) -> int:
    return quarter_at(period_start(day, 1, 15)).start


def quarter_at(moment: datetime) -> Span:
    """The quarter that contains a moment, which must have a time zone."""
    since_1970 = moment - datetime.fromtimestamp(0, UTC)
    return Span(since_1970 // timedelta(seconds=QUARTER_SECONDS), QUARTER)


@cache
def spans_of(day: date, length: int) -> tuple[Span, ...]:
    """All the hours or all the quarters of a day, in order. A day on which the clocks change has 23 or 25 hours.

    >>> len(spans_of(date(2024, 3, 31), HOUR))
    23
    """
    midnight = _first_quarter(day)
    return tuple(Span(midnight + position * length, length) for position in range(periods_in(day, 15 * length)))


def days(first: date, last: date) -> Iterator[date]:
    """Every day from `first` to `last`, both included."""
    return (first + timedelta(days=offset) for offset in range((last - first).days + 1))


def month_of(day: date) -> list[date]:
    """All the days of the calendar month that contains `day`."""
    first = day.replace(day=1)
    return [other for other in days(first, first + timedelta(days=30)) if other.month == day.month]


def month_before(day: date) -> list[date]:
    """All the days of the calendar month before the one that contains `day`."""
    return month_of(day.replace(day=1) - timedelta(days=1))


def same_period(span: Span, day: date) -> list[Span]:
    """The periods of another day that start at the same clock time as `span`, and are as long.

    There is usually one. There is none in the hour that spring skips, and there are two in the one that autumn repeats.
    """
    return [other for other in spans_of(day, span.length) if other.start_time.time() == span.start_time.time()]
