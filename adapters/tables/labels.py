"""The ways of naming a period: 7, H2Q3, 01:30-01:45, 2024-03-05T01:30+01:00."""

import re
from datetime import date, datetime, time, timedelta, tzinfo
from functools import cache, lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ...models.days import MADRID, period_start, periods_in
from . import cells, times
from .cells import BadCell, shown
from .vocabulary import fold

CLOCK_SPAN = re.compile(
    r"(\d\d?)(?::(\d\d))?\s*([ab]?)\s*[-–]\s*(\d\d?)(?::(\d\d))?\s*([ab]?)", re.ASCII | re.IGNORECASE
)
ORDINARY_DAY, LONG_DAY = date(2021, 1, 1), date(2021, 10, 31)


class LongDay(Exception):
    """A repeated hour in a case with no date. Its clock labels are to be read again as those of a 25-hour day."""


COUNTED = re.compile(
    r"(?:(?:h|hora|hour)_?(\d\d?))?_?(?:(?:q|qh|c|cuarto|quarter)_?(\d{1,3}))?|(?:periodo|period)_?(\d+)"
)
BETWEEN = re.compile(r"\s+(?:[-–]|a|to)\s+|(?<=[\dZab])[/–](?=\d{4}-|\d\d:)|(?<=:\d\d)-(?=\d\d?:\d\d$)(?<!T.{9})")
DAY_MINUTES = 1440


class Label(NamedTuple):
    """What a cell says of its period. The table and the settings say the rest."""

    text: str
    day: date | None = None
    number: int | None = None
    clock: int | None = None
    """Minutes after midnight."""
    minutes: int | None = None
    letter: str = ""
    """The a or b of the repeated hour."""
    zone: tzinfo | None = None

    @property
    def instant(self) -> bool:
        """Whether it may be its period's start or its end."""
        return self.clock is not None and not self.minutes


@lru_cache(maxsize=10_000)
def label(text: str) -> Label:
    if (counted := COUNTED.fullmatch(fold(text))) and text[:1].isalpha():
        hour, quarter, plain = (None if part is None else int(part) for part in counted.groups())
        if hour is None or quarter is None:
            return Label(
                text,
                number=hour or quarter or plain or 0,
                minutes=60 if hour is not None else 15 if quarter is not None else None,
            )
        if not (hour and 1 <= quarter <= 4):
            raise BadCell(f"{shown(text)} is not a period: hours count from 1, and their quarters from 1 to 4")
        return Label(text, number=4 * (hour - 1) + quarter, minutes=15)
    if span := CLOCK_SPAN.fullmatch(text):
        start, end = (int(span[at]) * 60 + int(span[at + 1] or 0) for at in (1, 4))
        return Label(
            text, clock=start, minutes=(end - start) % DAY_MINUTES or DAY_MINUTES, letter=(span[3] or span[6]).lower()
        )
    if len(ends := BETWEEN.split(text)) == 2:
        return between(_instant(ends[0]), _instant(ends[1]))._replace(text=text)
    if ":" in text or times.split_day(text)[0]:
        return _instant(text)
    if re.fullmatch(r"\d\d?-[a-zA-Z]{3,4}", text):
        raise a_date(text)
    return Label(text, number=0 if text == "0" else cells.period(text))


def a_date(text: str) -> BadCell:
    return BadCell(f"{shown(text)} is a date; if a spreadsheet made it from hours, format the column as text")


def _instant(text: str) -> Label:
    day, rest = times.split_day(text)
    if day and not rest:
        return Label(text, day)
    west = re.fullmatch(r"(.*:\d\d(?:\.\d+)?)(-\d\d:?\d\d)", rest)
    clock = times.CLOCK.fullmatch(west[1] if west else rest)
    if not clock or int(clock[1]) > 25 or int(clock[2]) > 59 or int(clock[3] or 0):
        raise BadCell(f"{shown(text)} is not the start of a period; write it as 2024-12-31 14:00, 14:00-15:00 or 15")
    zone = times.zone_said(west[2] if west else clock[5] or "")
    return Label(text, day, None, int(clock[1]) * 60 + int(clock[2]), None, clock[4].lower(), zone)


def between(start: Label, end: Label) -> Label:
    if start.clock is None or end.clock is None:
        raise BadCell(f"{shown(start.text)} to {shown(end.text)} is not from one time of day to another")
    minutes = end.clock - start.clock
    if start.zone and end.zone:
        opens, closes = (datetime.combine(ORDINARY_DAY, time(), one.zone) for one in (start, end))
        minutes += (closes - opens) // timedelta(minutes=1)
    minutes = minutes + (end.day - start.day).days * DAY_MINUTES if start.day and end.day else minutes % DAY_MINUTES
    return start._replace(minutes=minutes or DAY_MINUTES, letter=start.letter or end.letter)


def period(text: str, on: date | None, minutes: int, zone: ZoneInfo = MADRID) -> int:
    """A lone label that needs no others to be read."""
    found = label(text)
    if found.day:
        raise a_date(text)
    if found.instant:
        raise BadCell(f"{shown(text)} may be the start or the end of a period; write both, as 14:00-15:00")
    return numbered(found, on, minutes, zone)


def numbered(found: Label, on: date | None, minutes: int, zone: ZoneInfo) -> int:
    """Its place in the day, from 1. A clock time is the start, in local time."""
    text, start, letter = found.text, found.clock, found.letter
    if letter and on is None:
        if zone is not MADRID:
            raise BadCell(f"{shown(text)} is in a repeated hour; give the case its date")
        raise LongDay
    clocks = periods_by_clock(on or ORDINARY_DAY, minutes, zone) if start is not None else {}
    skips = start is not None and (start + minutes) % DAY_MINUTES not in clocks and found.minutes == minutes + 60
    if found.minutes not in (None, minutes) and not skips:
        raise BadCell(f"{shown(text)} does not last {minutes} minutes, as a period here does")
    if start is None:
        if not found.number:
            raise BadCell(f"{shown(text)} is not a whole number of 1 or more")
        return found.number
    if not (numbers := clocks.get(start, [])):
        raise BadCell(f"{shown(text)} is not a period of {on or 'the day'}")
    if (len(numbers) > 1) != bool(letter):
        mend = f"is not repeated on {on}" if letter else "is repeated that day; add a or b, or the offset"
        raise BadCell(f"{shown(text)} {mend}")
    return numbers[letter == "b"]


@cache
def periods_by_clock(on: date, minutes: int, zone: ZoneInfo) -> dict[int, list[int]]:
    periods: dict[int, list[int]] = {}
    for number in range(1, periods_in(on, minutes, zone) + 1):
        clock = period_start(on, number, minutes, zone).astimezone(zone)
        periods.setdefault(clock.hour * 60 + clock.minute, []).append(number)
    return periods
