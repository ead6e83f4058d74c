"""Hours and quarters on one line of time, so that midnight and the clock changes need no special case."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from functools import cache
from typing import NamedTuple

from ..models.days import MADRID, period_start, periods_in
from ..models.messages import say

QUARTER, HOUR = 1, 4
QUARTER_SECONDS = 900


class Span(NamedTuple):
    """A quarter or an hour. Both fields count quarters, the first from the start of 1970."""

    start: int
    length: int

    @property
    def end(self) -> int:
        return self.start + self.length

    @property
    def minutes(self) -> int:
        return 15 * self.length

    @property
    def hour(self) -> "Span":
        return _hour(self.start)

    @property
    def quarters(self) -> tuple["Span", ...]:
        return _quarters(self)

    @property
    def clock(self) -> datetime:
        return _clock(self.start)

    @property
    def day(self) -> date:
        return _clock(self.start).date()

    @property
    def number(self) -> int:
        """Its place in the day, from 1."""
        return (self.start - _midnight(self.day)) // self.length + 1

    def shifted(self, steps: int) -> "Span":
        return Span(self.start + steps * self.length, self.length)

    def named(self) -> str:
        if self.length == HOUR:
            return say("hour {number} of {day}", number=self.number, day=self.day)
        return say("quarter {number} of {day}", number=self.number, day=self.day)


@cache
def _hour(start: int) -> Span:
    return Span(start - start % HOUR, HOUR)


@cache
def _quarters(span: Span) -> tuple[Span, ...]:
    return tuple(Span(start, QUARTER) for start in range(span.start, span.end))


@cache
def _clock(start: int) -> datetime:
    return datetime.fromtimestamp(start * QUARTER_SECONDS, UTC).astimezone(MADRID)


@cache
def _midnight(day: date) -> int:
    return quarter_at(period_start(day, 1, 15)).start


def quarter_at(moment: datetime) -> Span:
    return Span((moment - datetime.fromtimestamp(0, UTC)) // timedelta(seconds=QUARTER_SECONDS), QUARTER)


@cache
def spans_of(day: date, length: int) -> tuple[Span, ...]:
    return tuple(Span(_midnight(day) + n * length, length) for n in range(periods_in(day, 15 * length)))


def days(first: date, last: date) -> Iterator[date]:
    return (first + timedelta(days=n) for n in range((last - first).days + 1))


def month_of(day: date) -> list[date]:
    first = day.replace(day=1)
    return [other for other in days(first, first + timedelta(days=30)) if other.month == day.month]


def month_before(day: date) -> list[date]:
    return month_of(day.replace(day=1) - timedelta(days=1))


def same_period(span: Span, day: date) -> list[Span]:
    """By the clock: none in the hour that spring skips, and two in the one that autumn repeats."""
    return [other for other in spans_of(day, span.length) if other.clock.time() == span.clock.time()]
