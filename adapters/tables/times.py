"""Parsers of dates, times and time zones as people write them.

Dates are ISO or day-first, never month-first. A time with no offset is Madrid's, unless its column says otherwise.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from functools import cache
from typing import Self
from zoneinfo import ZoneInfo, available_timezones

from ...models.days import MADRID
from ...models.errors import nearest
from ...models.messages import Message, say
from .cells import BadCell, shown
from .vocabulary import fold

CLOCK = re.compile(
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r"\s*(?P<letter>[ab]?)\s*(?P<zone>z|utc|gmt|\+\d\d(?::?\d\d)?)?",
    re.ASCII | re.IGNORECASE,
)
"""A time of day. The letter, a or b, tells apart the two hours that share their name when the clocks go back."""
LOCAL_TIME_WORDS = ("local", "hora_local", "local_time")

_DATE_FORMS = tuple(
    re.compile(pattern, re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})(?P<mark>[/.-])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)(?!\d)",  # 2024-03-05
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?:\.0+)?(?![\d.])",  # 20240305
        r"(?P<day>\d\d?)(?P<mark>[/.-])(?P<month>\d\d?)(?P=mark)(?P<year>\d{4}|\d\d)(?!\d)",  # 5/3/24
        # 5 de marzo de 2024, or 5-Mar-24
        r"(?P<day>\d\d?)(?:[-/ ]| de )(?P<month>[a-zA-Z]{3,10})\.?(?:[-/ ]| de )(?P<year>\d{4}|\d\d)(?![\d:])",
    )
)
_MONTH_NAMES = "ene jan", "feb", "mar", "abr apr", "may", "jun", "jul", "ago aug", "sep set", "oct", "nov", "dic dec"
_MONTH_NUMBERS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_OFFSET = re.compile(r"(?:utc|gmt|z)?\s*(?:(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?)?", re.ASCII)
_LARGEST_OFFSET_HOURS = 14
_ZONE_WORDS = {
    "Europe/Madrid": ("cet", "cest", "cet_cest", "peninsular", "hora_peninsular", "madrid"),
    "Atlantic/Canary": ("wet", "wet_west", "canarias", "hora_canaria"),
}


def split_day(text: str) -> tuple[date | None, str]:
    """Return the date that a text starts with and the rest of the text, or None and the whole text.

    >>> split_day("5 de marzo de 2024, 14:00")
    (datetime.date(2024, 3, 5), '14:00')
    """
    for form in _DATE_FORMS:
        written = form.match(text)
        if written:
            break
    else:
        return None, text
    year = int(written["year"])
    if len(written["year"]) == 2:
        year += 2000
    try:
        leading_day = date(year, _month_number(written["month"]), int(written["day"]))
    except ValueError:
        return None, text
    if not 1990 <= year <= 2200:
        raise BadCell(say("{text} is not between the years 1990 and 2200", text=shown(text)))
    return leading_day, text[written.end() :].lstrip("T ,")


def _month_number(month: str) -> int:
    """Return the number of a month that is given in digits, or by its Spanish or English name. It is 0 if unknown."""
    if month.isdigit():
        return int(month)
    abbreviation = month[: len("jan")].lower()
    return _MONTH_NUMBERS.get(abbreviation, 0)


def _date_and_time(text: str) -> datetime | None:
    """Return a date with an optional time and offset, or None if the text is not one. 24:00 starts the next day."""
    leading_day, clock = split_day(text)
    if leading_day is None:
        return None
    clock = re.sub(r"^\d:", r"0\g<0>", clock)
    clock = re.sub(r"(?i)\s*(utc|gmt)$", "Z", clock)
    clock, days_later = re.subn(r"^24(?=(:00){1,2}($|[Z+-]))", "00", clock)
    try:
        return datetime.fromisoformat(f"{leading_day} {clock}".strip()) + timedelta(days=days_later)
    except ValueError:
        return None


def day(text: str) -> date:
    """Parse a date. It may be followed by 00:00, as spreadsheets write it, but by no other time."""
    parsed = _date_and_time(text)
    if parsed is None or parsed.time() != time() or " 24:" in text:
        raise BadCell(not_a_date(text))
    return parsed.date()


def not_a_date(text: str) -> Message:
    """Say that a cell is not a date, and how to write one."""
    return say("{text} is not a date; write it as 2024-12-31 or 31/12/2024", text=shown(text))


def days_among(texts: Iterable[str]) -> set[date]:
    """Return the dates of those texts that are dates, and ignore the others."""
    days = set()
    for text in filter(None, texts):
        with suppress(BadCell):
            days.add(day(text.strip()))
    return days


@cache
def zone(text: str) -> ZoneInfo:
    """Parse the name of an IANA time zone, such as Europe/Madrid, in any case."""
    known = {name.lower(): name for name in available_timezones() - {"localtime", "Factory"}}
    if text.lower() not in known:
        example = known.get(nearest(text, known) or "", "Europe/Zurich")
        raise BadCell(say('{text} is not a time zone; write it as "{zone}"', text=shown(text), zone=example))
    return ZoneInfo(known[text.lower()])


def zone_named(text: str) -> tzinfo | None:
    """Return the time zone that a remark in a header, or the end of a time, names: "UTC+1", "CET", "Europe/Lisbon".

    It is None for local time and for a harmless remark such as "hh:mm". A zone that is not known, or a month-first
    format, would change what the column means, so it raises `BadCell`.
    """
    word = fold(text)
    offset = _OFFSET.fullmatch(text.lower().strip())
    if word and offset and int(offset["hours"] or 0) <= _LARGEST_OFFSET_HOURS:
        shift = timedelta(hours=int(offset["hours"] or 0), minutes=int(offset["minutes"] or 0))
        return timezone(-shift if offset["sign"] == "-" else shift)
    for name, words in _ZONE_WORDS.items():
        if word in words:
            return ZoneInfo(name)
    if re.fullmatch(r"[A-Z][a-z]+/[A-Z]\w+", text):
        return zone(text)
    is_unknown_zone = re.fullmatch("[A-Z]{2,3}T", text) or re.search("utc|gmt", word)
    is_month_first = re.match("mm?_dd?(_|$)", word)
    if is_unknown_zone or is_month_first:
        raise BadCell(
            say("is in {text}, which is not read; write ISO dates, in local time or with an offset", text=shown(text))
        )
    return None


@dataclass(frozen=True)
class Moment:
    """The parser of a column of dates with times, whose header may name their time zone."""

    zone: tzinfo = MADRID

    def __call__(self, text: str) -> datetime:
        """Return the cell's date and time, as `moment` reads it in this column's zone."""
        return moment(text, self.zone)

    def with_header_unit(self, unit: str) -> Self:
        """Return the parser for a column whose header has this remark, which may name a time zone."""
        return replace(self, zone=zone_named(unit) or self.zone)


def moment(text: str, zone: tzinfo = MADRID) -> datetime:
    """Parse a date and time, which is in `zone` unless it has an offset.

    The result has a fixed offset, so that two moments compare rightly across a clock change. A time in the hour that
    is repeated must end in a or b.

    >>> print(moment("27/10/2024 02:30b"))
    2024-10-27 02:30:00+01:00
    """
    letter, without_letter = "", text
    if text[-1] in "abAB":
        letter, without_letter = text[-1].lower(), text[:-1].strip()
    parsed = _date_and_time(without_letter) if ":" in text else None
    if parsed is None:
        raise BadCell(
            say("{text} is not a date and time; write it as 2024-12-31 14:00:00 or 31/12/2024 14:00", text=shown(text))
        )
    if parsed.tzinfo is not None:
        return parsed
    offset_before = zone.utcoffset(parsed) or timedelta()
    offset_after = zone.utcoffset(parsed.replace(fold=1)) or timedelta()
    if offset_before < offset_after:
        raise BadCell(say("{text} falls in the hour that the clock change skips", text=shown(text)))
    is_repeated = offset_before > offset_after
    if is_repeated and not letter:
        raise BadCell(
            say("{text} is in the hour of the clock change; add a or b, or +02:00 or +01:00", text=shown(text))
        )
    if letter and not is_repeated:
        raise BadCell(
            say(
                "{text} is not in the hour of the clock change; only the repeated hour takes a letter", text=shown(text)
            )
        )
    return parsed.replace(tzinfo=timezone(offset_after if letter == "b" else offset_before))
