"""Read the ways of naming a period (7, H2Q3, 01:30-01:45, 2024-03-05T01:30+01:00), and number it within its day.

`parse_label` reads what one cell says. `period_number` then finds the period, once its day and length are known.
"""

import re
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta, tzinfo
from functools import cache, lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ...models.days import MADRID, follows_the_clock, period_start, periods_in
from ...models.messages import reworded, say
from . import cells, times
from .cells import BadCell, shown
from .vocabulary import fold

DAY_MINUTES = 1440
ORDINARY_DAY = date(2021, 1, 1)
"""A day of 24 hours, whose clock stands in for that of a case with no date."""
LONG_DAY = date(2021, 10, 31)
"""A day of 25 hours in Madrid, whose clock stands in if such a case names the repeated hour."""

CLOCK_SPAN = re.compile(
    r"(?P<start_hour>\d\d?)(?::(?P<start_minute>\d\d))?\s*(?P<start_letter>[ab]?)\s*[-–]\s*"
    r"(?P<end_hour>\d\d?)(?::(?P<end_minute>\d\d))?\s*(?P<end_letter>[ab]?)",
    re.ASCII | re.IGNORECASE,
)
"""Such as 02-03b or 01:30-01:45."""
_COUNTED = re.compile(
    r"(?:(?:h|hora|hour)_?(\d\d?))?_?(?:(?:q|qh|c|cuarto|quarter)_?(\d{1,3}))?|(?:periodo|period)_?(\d+)"
)
"""Such as H2, Q7, H2Q3 or Periodo 7, once folded. Its groups are the hour, the quarter and the period."""
_BETWEEN_TIMES = re.compile(
    r"\s+(?:[-–]|a|to)\s+|(?<=[\dZab])[/–](?=\d{4}-|\d\d:)|(?<=:\d\d)-(?=\d\d?:\d\d$)(?<!T.{9})"
)
"""What parts a start from an end. A hyphen after an ISO time with seconds is the sign of an offset instead."""
_WITH_NEGATIVE_OFFSET = re.compile(r"(?P<clock>.*:\d\d(?:\.\d+)?)(?P<offset>-\d\d:?\d\d)")


class RepeatedHourWithoutDate(Exception):
    """A case with no date names a repeated hour. The caller is to read it again, with the clock of `LONG_DAY`."""


class PeriodLabel(NamedTuple):
    """What one cell says of its period. Each part that it does not say is left to the table and the settings."""

    text: str
    day: date | None = None
    number: int | None = None
    """The period's number, if the cell counts periods."""
    clock: int | None = None
    """The minutes after midnight, if the cell gives a time of day."""
    minutes: int | None = None
    """The period's length."""
    letter: str = ""
    """The a or b of the repeated hour."""
    zone: tzinfo | None = None

    @property
    def is_instant(self) -> bool:
        """Whether it is a single time of day, which may be its period's start or its end."""
        return self.clock is not None and not self.minutes


@lru_cache(maxsize=10_000)
def parse_label(text: str) -> PeriodLabel:
    """Return what a cell says of its period, or raise `BadCell` if it names none.

    >>> label = parse_label("H2Q3")
    >>> label.number, label.minutes
    (7, 15)
    """
    counted = _COUNTED.fullmatch(fold(text))
    if counted and text[:1].isalpha():
        return _counted_label(text, counted)
    span = CLOCK_SPAN.fullmatch(text)
    if span:
        return _span_label(text, span)
    ends = _BETWEEN_TIMES.split(text)
    if len(ends) == 2:
        start, end = map(_time_label, ends)
        return between(start, end)._replace(text=text)
    if ":" in text or times.split_day(text)[0]:
        return _time_label(text)
    if re.fullmatch(r"\d\d?-[a-zA-Z]{3,4}", text):  # A spreadsheet turns the hours 01-02 into 01-feb.
        raise date_for_period(text)
    return PeriodLabel(text, number=0 if text == "0" else cells.period(text))


def _counted_label(text: str, counted: re.Match[str]) -> PeriodLabel:
    """Read a period that is counted after a word or a letter: an hour, a quarter, both, or a plain period."""
    hour, quarter, plain = (None if digits is None else int(digits) for digits in counted.groups())
    if hour is not None and quarter is not None:
        if hour == 0 or not 1 <= quarter <= 4:
            raise BadCell(
                say("{text} is not a period: hours count from 1, and their quarters from 1 to 4", text=shown(text))
            )
        return PeriodLabel(text, number=4 * (hour - 1) + quarter, minutes=15)
    if hour is not None:
        return PeriodLabel(text, number=hour, minutes=60)
    if quarter is not None:
        return PeriodLabel(text, number=quarter, minutes=15)
    return PeriodLabel(text, number=plain or 0)


def _span_label(text: str, span: re.Match[str]) -> PeriodLabel:
    """Read a period that `CLOCK_SPAN` has matched. One that ends when it starts lasts the whole day."""
    start = int(span["start_hour"]) * 60 + int(span["start_minute"] or 0)
    end = int(span["end_hour"]) * 60 + int(span["end_minute"] or 0)
    letter = span["start_letter"] or span["end_letter"]
    return PeriodLabel(text, clock=start, minutes=(end - start) % DAY_MINUTES or DAY_MINUTES, letter=letter.lower())


def _time_label(text: str) -> PeriodLabel:
    """Read a date, a time of day in whole minutes, or both."""
    day, rest = times.split_day(text)
    if day and not rest:
        return PeriodLabel(text, day)
    western = _WITH_NEGATIVE_OFFSET.fullmatch(rest)
    clock = times.CLOCK.fullmatch(western["clock"] if western else rest)
    if not clock or int(clock["hour"]) > 25 or int(clock["minute"]) > 59 or int(clock["second"] or 0):
        raise BadCell(
            say(
                "{text} is not the start of a period; write it as 2024-12-31 14:00, 14:00-15:00 or 15", text=shown(text)
            )
        )
    zone = times.zone_named(western["offset"] if western else clock["zone"] or "")
    after_midnight = int(clock["hour"]) * 60 + int(clock["minute"])
    return PeriodLabel(text, day, clock=after_midnight, letter=clock["letter"].lower(), zone=zone)


def between(start: PeriodLabel, end: PeriodLabel) -> PeriodLabel:
    """Return the label of the period from one time to another: that of its start, with its length filled in."""
    if start.clock is None or end.clock is None:
        raise BadCell(
            say("{start} to {end} is not from one time of day to another", start=shown(start.text), end=shown(end.text))
        )
    minutes = end.clock - start.clock
    if start.zone and end.zone:
        start_midnight = datetime.combine(ORDINARY_DAY, time(), start.zone)
        end_midnight = datetime.combine(ORDINARY_DAY, time(), end.zone)
        minutes += (end_midnight - start_midnight) // timedelta(minutes=1)
    if start.day and end.day:
        minutes += (end.day - start.day).days * DAY_MINUTES
    else:
        minutes %= DAY_MINUTES
    return start._replace(minutes=minutes or DAY_MINUTES, letter=start.letter or end.letter)


def period(text: str, on: date | None, minutes: int, zone: ZoneInfo = MADRID) -> int:
    """Parse a label that stands alone, and return its number among the periods of `minutes` on the day `on`.

    A single time is refused, since only the rest of a column can show whether it is a start or an end.

    >>> period("02-03b", date(2024, 10, 27), 60)
    4
    """
    label = parse_label(text)
    if label.day:
        raise date_for_period(text)
    if label.is_instant:
        raise BadCell(
            say("{text} may be the start or the end of a period; write both, as 14:00-15:00", text=shown(text))
        )
    return period_number(label, on, minutes, zone)


def period_number(label: PeriodLabel, day: date | None, minutes: int, zone: ZoneInfo) -> int:
    """Return the label's number, from 1, among the day's periods of `minutes`. A time is the start, in local time."""
    if label.letter and day is None:
        if zone is MADRID:
            raise RepeatedHourWithoutDate
        text = shown(label.text)
        raise BadCell(
            reworded(
                say("{text} is in a repeated hour; give the case its date", text=text),
                on_page=say("{text} is in a repeated hour; give the case its day in «Date»", text=text),
            )
        )
    if label.clock is not None:
        return _number_by_clock(label, label.clock, day, minutes, zone)
    if label.minutes not in (None, minutes):
        raise wrong_length(label.text, minutes)
    if not label.number:
        raise cells.not_whole(label.text, 1)
    return label.number


def _number_by_clock(label: PeriodLabel, start: int, day: date | None, minutes: int, zone: ZoneInfo) -> int:
    """Return the number of the period that starts `start` minutes after midnight by the local clock."""
    by_clock = periods_by_clock(day or ORDINARY_DAY, minutes, zone)
    if label.minutes not in (None, minutes) and not _is_stretched_by_skipped_hour(label, minutes, by_clock):
        raise wrong_length(label.text, minutes)
    numbers = by_clock.get(start)
    if not numbers:
        raise not_a_period(label.text, day)
    is_repeated = len(numbers) > 1
    if label.letter and not is_repeated:
        raise BadCell(say("{text} is not repeated on {day}", text=shown(label.text), day=day))
    if is_repeated and not label.letter:
        raise BadCell(say("{text} is repeated that day; add a or b, or the offset", text=shown(label.text)))
    return numbers[1] if label.letter == "b" else numbers[0]


def _is_stretched_by_skipped_hour(label: PeriodLabel, minutes: int, by_clock: Mapping[int, list[int]]) -> bool:
    """Return whether a label is an hour off its period's length only because the clocks go forward at one end."""
    start, written_minutes = label.clock or 0, label.minutes or 0
    if not follows_the_clock(minutes):  # The period 01:00-03:00 lasts one hour.
        return written_minutes == minutes + 60 and (start + minutes) % DAY_MINUTES not in by_clock
    # Periods of two hours may be written 00-03 and 03-04.
    return abs(written_minutes - minutes) == 60 and (start + written_minutes) % DAY_MINUTES in by_clock


@cache
def periods_by_clock(day: date, minutes: int, zone: ZoneInfo) -> dict[int, list[int]]:
    """Return the numbers of a day's periods by their local start, in minutes after midnight.

    A start in the repeated hour has two numbers, and one in the skipped hour is absent. A period that follows the
    clock is always found under its usual start, even if that time is skipped.
    """
    periods: dict[int, list[int]] = {}
    for number in range(1, periods_in(day, minutes, zone) + 1):
        start = period_start(day, number, minutes, zone).astimezone(zone)
        periods.setdefault(start.hour * 60 + start.minute, []).append(number)
        if follows_the_clock(minutes):
            periods[(number - 1) * minutes] = [number]
    return periods


def date_for_period(text: str) -> BadCell:
    """Return the error for a date in a cell that should name a period."""
    return BadCell(
        say("{text} is a date; if a spreadsheet made it from hours, format the column as text", text=shown(text))
    )


def wrong_length(text: str, minutes: int) -> BadCell:
    """Return the error for a label that does not last the `minutes` of the table's periods."""
    return BadCell(
        say("{text} does not last {minutes} minutes, as a period here does", text=shown(text), minutes=minutes)
    )


def not_a_period(text: str, day: date | None) -> BadCell:
    """Return the error for a time at which no period of the day starts."""
    if day is None:
        return BadCell(say("{text} is not a period of the day", text=shown(text)))
    return BadCell(say("{text} is not a period of {day}", text=shown(text), day=day))
