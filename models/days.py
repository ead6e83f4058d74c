"""The electricity day: Spain's, unless a `reserve` case names another time zone."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

MADRID = ZoneInfo("Europe/Madrid")
LONGEST_DAY = timedelta(hours=25)


def period_start(day: date, period: int, period_minutes: int, zone: ZoneInfo = MADRID) -> datetime:
    """The moment, in UTC, at which a period of a local day begins. Periods count from 1."""
    return datetime.combine(day, time(), zone).astimezone(UTC) + timedelta(minutes=(period - 1) * period_minutes)


def periods_in(day: date | None, period_minutes: int, zone: ZoneInfo = MADRID) -> int:
    """The periods of a day of 23, 24 or 25 hours. With no date, any of them may be meant."""
    if day is None:
        return LONGEST_DAY // timedelta(minutes=period_minutes)
    start, end = (datetime.combine(day + timedelta(days=n), time(), zone).astimezone(UTC) for n in (0, 1))
    return (end - start) // timedelta(minutes=period_minutes)
