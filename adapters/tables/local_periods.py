"""Place a period's label in the local day: find its date and number, across clock changes and time zones."""

from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ...models.days import MADRID, period_start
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
    if zone and zone != calendar.zone and (label.clock is not None or isinstance(zone, timezone)):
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
        if by_clock and start not in by_clock:  # The period ends as the clocks go forward.
            start -= 60
        label = label._replace(clock=start)
    number = labels.period_number(label, day or calendar.day or calendar.clock_day, minutes, calendar.zone)
    return When(day, number, minutes)


def _from_other_zone(
    label: PeriodLabel, day: date | None, zone: tzinfo, minutes: int, calendar: Calendar, *, is_end: bool
) -> When:
    """Return the local day and period of a label that is written in another time zone."""
    written_day = day or calendar.day
    if written_day is None:
        raise BadCell(say("{text} is in another time zone, so it needs a date", text=shown(label.text)))
    if label.minutes not in (None, minutes):
        raise labels.wrong_length(label.text, minutes)
    clock = label.clock
    if clock is None:
        clock = minutes * (labels.period_number(label, written_day, minutes, calendar.zone) - 1)
    written = datetime.combine(written_day, time(), zone) + timedelta(minutes=clock)
    if label.letter == "b":
        written = written.replace(fold=1)
    length = timedelta(minutes=minutes)
    start = written.astimezone(UTC)
    if is_end:
        start -= length
    if day is None:  # The calendar's day is a local one, so the period is moved into it.
        start += written_day - start.astimezone(calendar.zone).date()
    local_day = start.astimezone(calendar.zone).date()
    periods_before, remainder = divmod(start - period_start(local_day, 1, minutes, calendar.zone), length)
    if remainder:
        raise labels.not_a_period(label.text, local_day)
    return When(local_day, periods_before + 1, minutes)
