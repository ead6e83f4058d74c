"""Place a period's label in the local day: find its date and number, across clock changes and time zones."""

from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ...models.days import (
    MADRID,
    SPANISH_PERIOD_MINUTES,
    follows_the_clock,
    minutes_in_period,
    period_start,
    periods_in,
)
from ...models.messages import say
from . import labels
from .cells import BadCell, shown
from .labels import DAY_MINUTES, PeriodLabel


class When(NamedTuple):
    """The day and the period that a row is of, as far as the row says."""

    day: date | None
    """None if the row does not say, and then it is the calendar's."""
    number: int | None
    """The period's number in its day, from 1. None if the row gives no period."""
    minutes: int | None
    """The period's length. None if it may be an hour or a quarter."""


class Calendar(NamedTuple):
    """What the settings say of a table's periods, for whatever its rows leave unsaid."""

    day: date | None
    """The day of a row that gives none."""
    lengths: tuple[int, ...]
    """The lengths, in minutes, that the table's periods may have."""
    minutes: int | None = None
    """The length of a period that does not give its own, if the table takes several."""
    zone: ZoneInfo = MADRID
    clock_day: date | None = None
    """The day whose clock numbers the periods when there is no date at all. By default it has 24 hours."""
    any_length: bool = False
    """Whether the settings could have given the periods any length, so that a message may advise one."""

    @property
    def other_length(self) -> int | None:
        """The minutes of the table's periods, if they are neither hours nor quarters."""
        return None if self.lengths[0] in SPANISH_PERIOD_MINUTES else self.lengths[0]


def locate(
    label: PeriodLabel,
    date_cell: PeriodLabel | None,
    minutes: int,
    calendar: Calendar,
    *,
    is_end: bool,
    counts_past_midnight: bool,
) -> When:
    """Return the local day and period of `minutes` that a label names. `date_cell` is the date of its row, if any.

    With `is_end`, a time is the period's end and not its start. `counts_past_midnight` says that the table has times
    after 24:00, so that on a day of 25 hours they are the time elapsed and not the clock's.
    """
    day = label.day or (date_cell.day if date_cell else None)
    zone = label.zone
    if zone is None and date_cell and date_cell.clock is None:
        zone = date_cell.zone
    # A period that is counted, and not timed, is converted only from a fixed offset such as UTC.
    is_converted = label.clock is not None or isinstance(zone, timezone)
    if zone and is_converted and not _keeps_local_time(zone, day or calendar.day, calendar):
        return _from_other_zone(label, day, zone, minutes, calendar, is_end=is_end)
    if is_end and label.clock is not None:
        start = label.clock - minutes
        if start < 0 and day:
            day -= timedelta(days=1)
        known_day = day or calendar.day
        by_clock = labels.periods_by_clock(known_day, minutes, calendar.zone) if known_day else {}
        if counts_past_midnight and any(len(numbers) > 1 for numbers in by_clock.values()):
            return When(day, label.clock // minutes, minutes)
        if start >= DAY_MINUTES:
            raise labels.not_a_period(label.text, known_day)
        start %= DAY_MINUTES
        if start not in by_clock and label.clock in by_clock:  # The period ends as the clocks go forward.
            start -= 60
        label = label._replace(clock=start)
    number = labels.period_number(label, day or calendar.day or calendar.clock_day, minutes, calendar.zone)
    return When(day, number, minutes)


def _keeps_local_time(zone: tzinfo, day: date | None, calendar: Calendar) -> bool:
    """Return whether a named zone's clock is the calendar's all through the day, as "CET" is Berlin's."""
    if zone == calendar.zone:
        return True
    if day is None or not isinstance(zone, ZoneInfo):
        return False
    midnights = [datetime.combine(day + timedelta(days=days), time()) for days in (0, 1)]
    return all(zone.utcoffset(midnight) == calendar.zone.utcoffset(midnight) for midnight in midnights)


def _from_other_zone(
    label: PeriodLabel, day: date | None, zone: tzinfo, minutes: int, calendar: Calendar, *, is_end: bool
) -> When:
    """Return the local day and period of a label that is written in another time zone."""
    written_day = day or calendar.day
    if written_day is None:
        raise BadCell(say("{text} is in another time zone, so it needs a date", text=shown(label.text)))
    if label.minutes not in (None, minutes) and not follows_the_clock(minutes):
        raise labels.wrong_length(label.text, minutes)
    clock = label.clock
    if clock is None:
        clock = minutes * (labels.period_number(label, written_day, minutes, calendar.zone) - 1)
    written = datetime.combine(written_day, time(), zone) + timedelta(minutes=clock)
    if label.letter == "b":
        written = written.replace(fold=1)
    moment = written.astimezone(UTC)
    within_period = moment - timedelta(minutes=1) if is_end else moment
    local_day = within_period.astimezone(calendar.zone).date()
    if day is None:  # The calendar's day is a local one, so the period is moved into it.
        moment += written_day - local_day
        local_day = (within_period + (written_day - local_day)).astimezone(calendar.zone).date()
    periods_before = _periods_before(local_day, minutes, calendar.zone).get(moment)
    if periods_before is None:
        raise labels.not_a_period(label.text, local_day)
    number = periods_before if is_end else periods_before + 1
    real_minutes = minutes_in_period(local_day, number, minutes, calendar.zone)
    # Between times with offsets the length is the time elapsed. In a named zone it is what the clock shows.
    written_minutes = real_minutes if isinstance(zone, timezone) else minutes
    if label.minutes not in (None, written_minutes):
        raise labels.wrong_length(label.text, real_minutes)
    return When(local_day, number, minutes)


@lru_cache(maxsize=1000)
def _periods_before(day: date, minutes: int, zone: ZoneInfo) -> dict[datetime, int]:
    """Return, for each moment at which a period of the day starts or ends, how many of its periods are over."""
    return {period_start(day, over + 1, minutes, zone): over for over in range(periods_in(day, minutes, zone) + 1)}
