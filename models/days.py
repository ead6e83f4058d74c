"""The electricity day: Spain's, unless a `reserve` case names another time zone.

Periods of up to an hour all last the same, so a day on which the clocks change has fewer or more of them. Longer
periods follow the clock: such a day has as many as any other, and one of them is shorter or longer.

>>> short_day = date(2024, 3, 31)
>>> periods_in(short_day, 30), periods_in(short_day, 240), minutes_in_period(short_day, 1, 240)
(46, 6, 180)
"""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

MADRID = ZoneInfo("Europe/Madrid")
LONGEST_DAY = timedelta(hours=25)
PERIOD_MINUTES = (5, 10, 15, 20, 30, 60, 120, 180, 240, 360, 480, 720, 1440)
"""The lengths that a `reserve` auction's periods may have: parts of an hour, or whole hours that divide a day."""
SPANISH_PERIOD_MINUTES = (60, 15)
"""The lengths that the periods of Spain's own markets have."""


def follows_the_clock(period_minutes: int) -> bool:
    """Whether periods of this length begin at the same times of the clock on every day."""
    return period_minutes > 60


def period_start(day: date, period: int, period_minutes: int, zone: ZoneInfo = MADRID) -> datetime:
    """The moment, in UTC, at which a period of a local day begins. Periods count from 1."""
    midnight = datetime.combine(day, time(), zone)
    since_midnight = timedelta(minutes=(period - 1) * period_minutes)
    if follows_the_clock(period_minutes):
        return (midnight + since_midnight).astimezone(UTC)
    return midnight.astimezone(UTC) + since_midnight


def minutes_in_period(day: date, period: int, period_minutes: int, zone: ZoneInfo = MADRID) -> int:
    """How long a period really lasts. It differs from `period_minutes` only if the clocks change within it."""
    start, end = (period_start(day, number, period_minutes, zone) for number in (period, period + 1))
    return (end - start) // timedelta(minutes=1)


def periods_in(day: date | None, period_minutes: int, zone: ZoneInfo = MADRID) -> int:
    """The periods of a day of 23, 24 or 25 hours. With no date, any of them may be meant."""
    length = timedelta(minutes=period_minutes)
    if follows_the_clock(period_minutes):
        return timedelta(days=1) // length
    if day is None:
        return LONGEST_DAY // length
    start, end = (datetime.combine(day + timedelta(days=n), time(), zone).astimezone(UTC) for n in (0, 1))
    return (end - start) // length
