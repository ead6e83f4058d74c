"""Dates, times and periods as people write them. Dates are ISO or day-first, and clocks are Madrid's by default."""

import re
from datetime import date, datetime, time, timedelta, timezone
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from ...models.days import MADRID, period_start, periods_in
from ...models.errors import nearest
from . import cells
from .cells import BadCell, shown

DAY_FIRST = re.compile(r"(\d\d?)([/.-])(\d\d?)\2(\d{4}|\d\d)(?!\d)", re.ASCII)
YEAR_FIRST = re.compile(r"(\d{4})([/.-])(\d\d?)\2(\d\d?)(?!\d)", re.ASCII)
CLOCK_SPAN = re.compile(
    r"(\d\d?)(?::(\d\d))?\s*([ab]?)\s*[-–]\s*(\d\d?)(?::(\d\d))?\s*([ab]?)", re.ASCII | re.IGNORECASE
)
ORDINARY_DAY, LONG_DAY = date(2021, 1, 1), date(2021, 10, 31)


class LongDay(Exception):
    """A repeated hour in a case with no date. Its clock labels are to be read again as those of a 25-hour day."""


def _parsed(text: str) -> datetime | None:
    if written := YEAR_FIRST.match(text):
        year, month, day = written[1], written[3], written[4]
    elif written := DAY_FIRST.match(text):
        year, month, day = ("20" + written[4])[-4:], written[3], written[1]
    else:
        return None
    clock = re.sub(r"^[T ,]+(\d:)?", lambda hour: f" 0{hour[1]}" if hour[1] else " ", text[written.end() :])
    try:
        parsed = datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}{clock}")
    except ValueError:
        return None
    if not 1990 <= parsed.year <= 2200:
        raise BadCell(f"{shown(text)} is not between the years 1990 and 2200")
    return parsed


def day(text: str) -> date:
    if (parsed := _parsed(text)) is None or parsed.time() != time():
        raise BadCell(f"{shown(text)} is not a date; write it as 2024-12-31 or 31/12/2024")
    return parsed.date()


@cache
def zone(text: str) -> ZoneInfo:
    known = {name.lower(): name for name in available_timezones() - {"localtime", "Factory"}}
    if text.lower() not in known:
        meant = known.get(nearest(text, known) or "", "Europe/Zurich")
        raise BadCell(f'{shown(text)} is not a time zone; write it as "{meant}"')
    return ZoneInfo(known[text.lower()])


def moment(text: str, zone: ZoneInfo = MADRID) -> datetime:
    """With a fixed offset, so that two moments compare rightly across a clock change."""
    letter = text[-1].lower() if text[-1] in "abAB" else ""
    parsed = _parsed(text[:-1].strip() if letter else text) if ":" in text else None
    if parsed is None:
        raise BadCell(f"{shown(text)} is not a date and time; write it as 2024-12-31 14:00:00 or 31/12/2024 14:00")
    if parsed.tzinfo is not None:
        return parsed
    first, second = (zone.utcoffset(parsed.replace(fold=fold)) or timedelta() for fold in (0, 1))
    if first < second:
        raise BadCell(f"{shown(text)} falls in the hour that the clock change skips")
    if (first > second) != bool(letter):
        mend = "add a or b, or +02:00 or +01:00" if first > second else "only the repeated hour takes a letter"
        raise BadCell(f"{shown(text)} is {'not ' * bool(letter)}in the hour of the clock change; {mend}")
    return parsed.replace(tzinfo=timezone(second if letter == "b" else first))


def period(text: str, on: date | None, minutes: int, zone: ZoneInfo = MADRID) -> int:
    """A period's number, or its clock times: "00-01", "02-03b", "23:45-24:00"."""
    span = CLOCK_SPAN.fullmatch(text)
    if not span:
        if _looks_like_a_date(text):
            raise BadCell(f"{shown(text)} is a date; if a spreadsheet made it from hours, format the column as text")
        number: int = cells.period(text)
        return number
    start, end = (int(span[at]) * 60 + int(span[at + 1] or 0) for at in (1, 4))
    letter = (span[3] or span[6]).lower()
    if letter and on is None:
        if zone is not MADRID:
            raise BadCell(f"{shown(text)} is in a repeated hour; give the case its date")
        raise LongDay
    clocks = _periods_by_clock(on or ORDINARY_DAY, minutes, zone)
    numbers = clocks.get(start, [])
    skips = (start + minutes) % 1440 not in clocks and end == start + minutes + 60
    if (end - start) % 1440 != minutes and not skips:
        raise BadCell(f"{shown(text)} does not last {minutes} minutes, as a period here does")
    if not numbers:
        raise BadCell(f"{shown(text)} is not a period of {on or 'the day'}")
    if (len(numbers) > 1) != bool(letter):
        raise BadCell(
            f"{shown(text)} " + (f"is not repeated on {on}" if letter else "is repeated that day; add a or b")
        )
    return numbers[letter == "b"]


def _looks_like_a_date(text: str) -> bool:
    return bool(YEAR_FIRST.match(text) or DAY_FIRST.match(text) or re.fullmatch(r"\d\d?-[a-zA-Z]{3,4}", text))


@cache
def _periods_by_clock(on: date, minutes: int, zone: ZoneInfo) -> dict[int, list[int]]:
    periods: dict[int, list[int]] = {}
    for number in range(1, periods_in(on, minutes, zone) + 1):
        clock = period_start(on, number, minutes, zone).astimezone(zone)
        periods.setdefault(clock.hour * 60 + clock.minute, []).append(number)
    return periods
