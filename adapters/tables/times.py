"""Dates and moments as people write them. Dates are ISO or day-first, and clocks are Madrid's by default."""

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
from .cells import BadCell, shown
from .vocabulary import fold

DAY_FIRST = re.compile(r"(\d\d?)([/.-])(\d\d?)\2(\d{4}|\d\d)(?!\d)", re.ASCII)
YEAR_FIRST = re.compile(r"(\d{4})([/.-])(\d\d?)\2(\d\d?)(?!\d)|(\d{4})(\d\d)(\d\d)(?:\.0+)?(?![\d.])", re.ASCII)
NAMED_MONTH = re.compile(r"(\d\d?)(?:[-/ ]| de )([a-zA-Z]{3,10})\.?(?:[-/ ]| de )(\d{4}|\d\d)(?![\d:])", re.ASCII)
MONTHS = "ene jan", "feb", "mar", "abr apr", "may", "jun", "jul", "ago aug", "sep set", "oct", "nov", "dic dec"
CLOCK = re.compile(
    r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*([ab]?)\s*(z|utc|gmt|\+\d\d(?::?\d\d)?)?", re.ASCII | re.IGNORECASE
)
OFFSET = re.compile(r"(?:utc|gmt|z)?\s*(?:([+-])(\d\d?)(?::?([0-5]\d))?)?", re.ASCII)
LOCAL = ("local", "hora_local", "local_time")
ZONES = {
    "Europe/Madrid": "cet cest cet_cest peninsular hora_peninsular madrid",
    "Atlantic/Canary": "wet wet_west canarias hora_canaria",
}


def split_day(text: str) -> tuple[date | None, str]:
    """The date that a text starts with, and the rest."""
    if written := YEAR_FIRST.match(text):
        year, month, day = written.group(1, 3, 4) if written[1] else written.group(5, 6, 7)
    elif written := DAY_FIRST.match(text):
        year, month, day = written.group(4, 3, 1)
    elif written := NAMED_MONTH.match(text):
        year, named, day = written.group(3, 2, 1)
        month = str(next((at for at, names in enumerate(MONTHS, 1) if named[:3].lower() in names.split()), 0))
    else:
        return None, text
    try:
        found = date(int(("20" + year)[-4:]), int(month), int(day))
    except ValueError:
        return None, text
    if not 1990 <= found.year <= 2200:
        raise BadCell(f"{shown(text)} is not between the years 1990 and 2200")
    return found, text[written.end() :].lstrip("T ,")


def _parsed(text: str) -> datetime | None:
    on, clock = split_day(text)
    clock = re.sub(r"(?i)\s*(utc|gmt)$", "Z", re.sub(r"^\d:", r"0\g<0>", clock))
    clock, midnight = re.subn(r"^24(?=(:00){1,2}($|[Z+-]))", "00", clock)
    try:
        return datetime.fromisoformat(f"{on} {clock}".strip()) + timedelta(days=midnight) if on else None
    except ValueError:
        return None


def day(text: str) -> date:
    if (parsed := _parsed(text)) is None or parsed.time() != time() or " 24:" in text:
        raise BadCell(f"{shown(text)} is not a date; write it as 2024-12-31 or 31/12/2024")
    return parsed.date()


def days_among(texts: Iterable[str]) -> set[date]:
    found = set()
    for text in filter(None, texts):
        with suppress(BadCell):
            found.add(day(text.strip()))
    return found


@cache
def zone(text: str) -> ZoneInfo:
    known = {name.lower(): name for name in available_timezones() - {"localtime", "Factory"}}
    if text.lower() not in known:
        meant = known.get(nearest(text, known) or "", "Europe/Zurich")
        raise BadCell(f'{shown(text)} is not a time zone; write it as "{meant}"')
    return ZoneInfo(known[text.lower()])


def zone_said(text: str) -> tzinfo | None:
    """The zone that a header names. None for local time, and for a remark such as "hh:mm"."""
    word = fold(text)
    if word and (offset := OFFSET.fullmatch(text.lower().strip())) and int(offset[2] or 0) < 15:
        shift = timedelta(hours=int(offset[2] or 0), minutes=int(offset[3] or 0))
        return timezone(-shift if offset[1] == "-" else shift)
    if named := next((name for name, words in ZONES.items() if word in words.split()), None):
        return ZoneInfo(named)
    if re.fullmatch(r"[A-Z][a-z]+/[A-Z]\w+", text):
        return zone(text)
    if re.fullmatch("[A-Z]{2,3}T", text) or re.match("mm?_dd?(_|$)", word) or re.search("utc|gmt", word):
        raise BadCell(f"is in {shown(text)}, which is not read; write ISO dates, in local time or with an offset")
    return None


@dataclass(frozen=True)
class Moment:
    """The parser of a column of moments."""

    zone: tzinfo = MADRID

    def __call__(self, text: str) -> datetime:
        return moment(text, self.zone)

    def under(self, unit: str) -> Self:
        return replace(self, zone=zone_said(unit) or self.zone)


def moment(text: str, zone: tzinfo = MADRID) -> datetime:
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
