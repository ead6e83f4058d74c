"""When each row of a table is, from whichever columns say so."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import cache
from typing import Any, NamedTuple, Self
from zoneinfo import ZoneInfo

from ...models.coded import constant, together
from ...models.days import MADRID, period_start, periods_in
from ...models.messages import say, some
from . import labels, times
from .cells import BadCell, shown
from .labels import DAY_MINUTES
from .labels import PeriodLabel as Label
from .parsing import BadColumn, Parsed, check_blanks
from .table import Column, optional

NAMES = "date", "period", "hour", "quarter", "time", "interval", "start", "end"
STAMPS = NAMES[4:]
MANY = 6
"""So many times, all on the hour, are hours."""


class When(NamedTuple):
    day: date | None
    """None if the row does not say, and then it is the calendar's."""
    number: int | None
    minutes: int | None
    """None if it may be an hour or a quarter."""


class Calendar(NamedTuple):
    day: date | None
    lengths: tuple[int, ...]
    """The minutes of the periods that the table takes."""
    minutes: int | None = None
    """Those of a period that does not say, if the table takes several."""
    zone: ZoneInfo = MADRID
    clock_day: date | None = None


@dataclass(frozen=True)
class _Labels:
    zone: tzinfo | None = None
    lenient: bool = False
    """Then a fault is kept as the value, since the column may prove to be about something else."""

    def __call__(self, text: str) -> Label | str:
        try:
            found = labels.parse_label(text)
        except BadCell as error:
            if self.lenient:
                return error.message
            raise
        return found._replace(zone=found.zone or self.zone)

    def with_header_unit(self, unit: str) -> Self:
        return replace(self, zone=times.zone_named(unit))


def time_columns(*, required: bool) -> list[Column]:
    period = Column("period", _Labels(), required, blank=True, instead=NAMES)
    return [
        period if name == "period" else optional(name, _Labels(lenient=name in ("date", *STAMPS))) for name in NAMES
    ]


def timed(found: Parsed, calendar: Calendar) -> Parsed:
    """With the column `when`. The table must have been parsed with the `time_columns`."""
    counted = any(found.values(name) for name in ("period", "hour", "quarter"))
    stamps = [name for name in STAMPS if found.values(name)]
    used = [name for name in stamps if name in ("start", "end")] or stamps[:1]
    if counted and found.values("period") and found.values("hour") and not _are_quarters(found, "period", calendar):
        used_hour = bool(found.columns["period"].where(lambda value: value is None).any())
        stamps += [] if used_hour else ["hour"]
    if counted and used and not _on_the_quarter(found, used):
        used = []
    if unread := [name for name in stamps if name not in used]:
        names = some([shown(found.headings[name].text) for name in unread], len(unread))
        found.faults.warn(found.table.name, say("columns that are not read: {names}", names=names))
        found = replace(found, columns={name: cells for name, cells in found.columns.items() if name not in unread})
    if calendar.day and None in found.columns.get("date", constant("", 0)).values and not used:
        days = found.derived("date", ["date"], lambda one: one and getattr(one, "day", one))
        check_blanks(days, "date", calendar.day, str(calendar.day))
    reading = _Reading(found, calendar)
    try:
        return found.derived("when", (*NAMES, "minutes"), reading.when)
    finally:
        vars(reading).clear()  # Its caches refer to it, and would keep the whole file in memory.


def _on_the_quarter(found: Parsed, names: Sequence[str]) -> bool:
    """Beside a period, other times are about something else, such as when the row was made."""
    return all(
        isinstance(one, Label) and not (one.clock or 0) % 15 and one.number is None
        for name in names
        for one in found.values(name)
    )


def _are_quarters(found: Parsed, name: str, calendar: Calendar) -> bool:
    """Whether a column counts the quarters within each hour."""
    within = all(one.number is not None and one.number <= 4 and one.minutes != 60 for one in found.values(name))
    return (
        within
        and 15 in calendar.lengths
        and (name == "quarter" or 60 not in calendar.lengths or calendar.minutes == 15)
    )


class _Reading:
    """What a column shows as a whole: how long its periods are, and whether a time is their start or their end."""

    def __init__(self, found: Parsed, calendar: Calendar) -> None:
        self.found, self.calendar = found, calendar
        self.labels = {name: [one for one in found.values(name) if isinstance(one, Label)] for name in NAMES}
        self.past_midnight = any((one.clock or 0) > DAY_MINUTES for own in self.labels.values() for one in own)
        self.within = {name: _are_quarters(found, name, calendar) for name in ("period", "quarter")}
        self.length, self.at_end, self.from_zero = cache(self._length), cache(self._at_end), cache(self._from_zero)

    def when(self, *row: Any) -> When:
        given: dict[str, Label] = {}
        for name, value in zip(NAMES, row, strict=False):
            if isinstance(value, str) or (name == "date" and value and not value.day):
                cause = value if name != "date" else "is not a date; write it as 2024-12-31 or 31/12/2024"
                raise BadColumn(name, cause if isinstance(value, str) else f"{shown(value.text)} {cause}")
            given |= {name: value} if value else {}
        dated, minutes = given.pop("date", None), row[-1]
        if "start" in given and "end" in given:
            given["start"] = labels.between(given["start"], given.pop("end"))
        if (
            dated
            and dated.clock is not None
            and (dated.clock or not given)
            and any(one.clock for one in self.labels["date"])
        ):
            given["date"] = dated
        stamp = next((name for name in (*STAMPS, "date") if name in given), None)
        if given.keys() <= {stamp}:
            return self._of(stamp, given[stamp], dated, minutes) if stamp else When(dated and dated.day, None, None)
        found = self._counted(given, dated or (given[stamp] if stamp and not given[stamp].zone else None), minutes)
        return self._checked(found, stamp, given[stamp], dated) if stamp and given[stamp].clock is not None else found

    def _counted(self, given: Mapping[str, Label], dated: Label | None, minutes: int | None) -> When:
        """Beside an hour, a quarter counts from 1 to 4."""
        inner = "quarter" if "quarter" in given else "period"
        outer = "hour" if "hour" in given else "period"
        if "period" in given and (
            ("hour" in given and not self.within["period"]) or {"hour", "quarter"} <= given.keys()
        ):
            raise BadColumn("period", "is given beside an hour or a quarter; keep one")
        if inner == outer or inner not in given or outer not in given:
            name = inner if inner in given else outer
            return self._of(name, given[name], dated, minutes)
        hour = self._of(outer, given[outer], dated, 60, part=True)
        quarter = self._of(inner, given[inner]._replace(zone=None), dated, 15).number or 0
        if not self.within[inner] and (quarter + 3) // 4 != hour.number:
            raise BadColumn(inner, "must be 1 to 4 beside an hour; leave the hour out to count through the day")
        return When(hour.day, 4 * ((hour.number or 0) - 1) + (quarter - 1) % 4 + 1, 15)

    def _checked(self, found: When, name: str, stamp: Label, dated: Label | None) -> When:
        """A time beside a period gives its day, and must be its start or its end."""
        for at_end in (False, True):
            with suppress(BadCell):
                other = self._placed(stamp._replace(minutes=None), dated, found.minutes or self.length(name), at_end)
                if other.number == found.number:
                    return other._replace(day=other.day or found.day)
        on = found.day or self.calendar.day
        if on and found.minutes and not stamp.zone and periods_in(on, 60, self.calendar.zone) != 24:
            return found  # The number tells the repeated hours apart.
        raise BadColumn(
            name, f"{shown(stamp.text)} is not in the row's period; rename the column if it is another time"
        )

    def _of(self, name: str, one: Label, dated: Label | None, minutes: int | None, *, part: bool = False) -> When:
        lengths = self.calendar.lengths
        try:
            if one.clock is None and one.number is None:
                raise labels.date_for_period(one.text)
            if name == "hour" and one.clock is None and self.from_zero():
                one = one._replace(number=None, clock=60 * (one.number or 0), minutes=60)
            stated = one.minutes and {75: 15, 120: 60}.get(one.minutes, one.minutes)
            minutes = minutes or (stated if stated in (15, 60) else None) or self._usual(name, one)
            if minutes is None:
                return When(dated and dated.day, labels.period_number(one, None, 15, self.calendar.zone), None)
            if minutes not in lengths and not part:
                if stated:
                    raise BadCell(f"{shown(one.text)} does not last {lengths[0]} minutes, as a period here does")
                return When(dated and dated.day, one.number or 1, minutes)
            return self._placed(one, dated, minutes, one.is_instant and self.at_end(name, minutes))
        except BadCell as error:
            raise BadColumn(name, error) from None

    def _usual(self, name: str, one: Label) -> int | None:
        calendar = self.calendar
        if one.clock is not None:
            return self.length(name)
        if name == "quarter":
            return 15
        if name == "hour":  # Some files head a day's quarters so.
            return (
                15 if calendar.lengths == (15,) and max(other.number or 0 for other in self.labels[name]) > 25 else 60
            )
        if calendar.minutes or len(calendar.lengths) == 1:
            return calendar.minutes or calendar.lengths[0]
        if self.found.within and (last := max(other.number or 0 for other in self.labels[name])) >= 23:
            return 60 if last <= 25 else 15  # A column for each period of the day.
        return None

    def _length(self, name: str) -> int:
        clocks = {(one.day, one.clock) for one in self.labels[name] if one.clock is not None}
        if any(clock % 60 for _, clock in clocks):
            return 15
        lengths, said = self.calendar.lengths, self.calendar.minutes
        return 60 if len(clocks) >= MANY or name == "hour" else lengths[0] if len(lengths) == 1 else said or 60

    def _from_zero(self) -> bool:
        numbers = {one.number for one in self.labels["hour"]}
        return {0, 23} <= numbers and 24 not in numbers

    def _at_end(self, name: str, minutes: int) -> bool:
        """A day that runs from 01:00 to 24:00 names each period by its end."""
        if name in ("start", "end"):
            return name == "end"
        instants = [one for one in self.labels[name] if one.is_instant]
        clocks, table, column = (
            {one.clock or 0 for one in instants},
            self.found.table.name,
            shown(self.found.headings[name].text),
        )
        if max(clocks) >= DAY_MINUTES:
            if 0 in clocks:
                raise BadCell("has both 00:00 and 24:00, so a time may be a period's start or its end")
            return True
        if any(one.zone for one in instants):
            return False
        stamps = sorted((one.day, one.clock) for one in instants if one.day) or self._days_beside(name)
        if len(stamps) >= 23 and stamps[0][1] == minutes and stamps[-1][1] == 0:
            self.found.faults.warn(
                table, say("{column} runs up to midnight, so it is read as each period's end", column=column)
            )
            return True
        if 0 not in clocks and not instants[0].day:
            self.found.faults.warn(table, say("{column} is read as each period's start", column=column))
        elif not instants[0].day and (instants[0].clock, instants[-1].clock) == (minutes, 0):
            raise BadCell("ends the day at 00:00; write 24:00 if the times are the periods' ends")
        return False

    def _days_beside(self, name: str) -> list[Any]:
        if "date" not in self.found.columns:
            return []
        pairs = together([self.found.columns["date"], self.found.columns[name]]).values
        return sorted(
            (day.day, one.clock)
            for day, one in pairs
            if isinstance(day, Label) and day.day and isinstance(one, Label) and one.is_instant
        )

    def _placed(self, one: Label, dated: Label | None, minutes: int, at_end: bool) -> When:
        calendar, day = self.calendar, one.day or (dated and dated.day)
        on, zone = day or calendar.day, one.zone or (dated.zone if dated and dated.clock is None else None)
        if zone and zone != calendar.zone and (one.clock is not None or isinstance(zone, timezone)):
            return self._converted(one, day, zone, minutes, at_end)
        if at_end and one.clock is not None:
            clock = one.clock - minutes
            if clock < 0 and day:
                on = day = day - timedelta(days=1)
            clocks = labels.periods_by_clock(on, minutes, calendar.zone) if on else {}
            if self.past_midnight and any(own[1:] for own in clocks.values()):  # They are counted, up to 25:00.
                return When(day, one.clock // minutes, minutes)
            if clock >= DAY_MINUTES:
                raise BadCell(f"{shown(one.text)} is not a period of {on or 'the day'}")
            one = one._replace(clock=clock % DAY_MINUTES - 60 * (bool(clocks) and clock % DAY_MINUTES not in clocks))
        return When(day, labels.period_number(one, on or calendar.clock_day, minutes, calendar.zone), minutes)

    def _converted(self, one: Label, day: date | None, zone: tzinfo, minutes: int, at_end: bool) -> When:
        local, on = self.calendar.zone, day or self.calendar.day
        if on is None:
            raise BadCell(f"{shown(one.text)} is in another time zone, so it needs a date")
        if one.minutes not in (None, minutes):
            raise BadCell(f"{shown(one.text)} does not last {minutes} minutes, as a period here does")
        clock = minutes * (labels.period_number(one, on, minutes, local) - 1) if one.clock is None else one.clock
        written = (datetime.combine(on, time(), zone) + timedelta(minutes=clock)).replace(fold=one.letter == "b")
        start = written.astimezone(UTC) - timedelta(minutes=minutes * at_end)
        if day is None:  # The calendar's day is a local one.
            start += on - start.astimezone(local).date()
        on = start.astimezone(local).date()
        number, rest = divmod(start - period_start(on, 1, minutes, local), timedelta(minutes=minutes))
        if rest:
            raise BadCell(f"{shown(one.text)} is not a period of {on}")
        return When(on, number + 1, minutes)
