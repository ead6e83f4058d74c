"""SRAD, the active demand response service, after its auction: P.O. 7.5 §4, §6, §7.7 and §8.

This module works out who owes how much power in which hours, and which units each order activates. What they are paid
is in `capacity/s18_srad` and `energy/s09_srad`.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from ...models.days import MADRID
from ...models.findings import cited
from ...models.messages import Figure, Message, say, verbatim
from ...models.quantities import figure
from ..amounts import ZERO
from ..inputs.given import SettlementSettings
from ..inputs.rows import SradOrder, SradTransfer, SradUnit
from ..ledger.book import Book, cell_place
from ..ledger.records import SradActivationRow
from ..periods import HOUR, Span, days, quarter_at, spans_of

MINUTE = timedelta(minutes=1)
NOTICE = timedelta(minutes=15)
"""From an order to the start of its activation (§8)."""
ACTIVATION_HOURS = 3
"""An activation lasts for the rest of the hour in which it starts, and two more (§4)."""
REQUEST_BEFORE_DAY = 15
"""A transfer must be requested before this day of a month (§7.7)."""
HALF_YEAR_PERIODS_FROM = 2026


class SradActivation(NamedTuple):
    """One unit's duty to shed `mw` from `start` to `end`, after an order that was given at `ordered`."""

    unit: str
    ordered: datetime
    start: datetime
    end: datetime
    mw: Decimal

    @property
    def day(self) -> date:
        """The day on which it starts, in Madrid."""
        return quarter_at(self.start).day

    def minutes_by_quarter(self) -> Iterator[tuple[Span, int]]:
        """Yield each quarter that the activation touches, with the minutes that it lasts in that quarter."""
        quarter = quarter_at(self.start)
        while (quarter_start := quarter.start_time.astimezone(UTC)) < self.end:
            overlap = min(self.end, quarter_start + 15 * MINUTE) - max(self.start, quarter_start)
            yield quarter, overlap // MINUTE
            quarter = quarter.shifted(1)


def madrid_time(moment: datetime) -> str:
    """Return a moment as people in Madrid read it, with its seconds only if it has any.

    >>> madrid_time(datetime(2024, 3, 5, 9, 7, tzinfo=UTC))
    '2024-03-05 10:07'
    """
    return f"{moment.astimezone(MADRID):%Y-%m-%d %H:%M:%S}".removesuffix(":00")


class SradService:
    """SRAD over its service period: which units owe how much power, and in which hours.

    Making one checks the tables that it reads, and tells the book of their faults.
    """

    def __init__(self, book: Book) -> None:
        self._book = book
        self._awarded_mw: dict[str, Decimal] = {}
        for award in book.given.srad_awards:
            self._awarded_mw[award.unit] = self._awarded_mw.get(award.unit, ZERO) + award.mw
        self.units = {name: SradUnit(verbatim("srad_units"), name, None, None, None, None) for name in self._awarded_mw}
        """Every awarded unit's row of the table `srad_units`, or a blank one."""
        for row in book.given.srad_units:
            if self.check_awarded(row.place, "unit", row.unit):
                self.units[row.unit] = row
        self.first_day, self.last_day = _service_period(book)
        self.hours = _service_hours(book, self.first_day, self.last_day)
        """The hours of service that are known, on settled days and on others."""
        self._hours_by_day = Counter(hour.day for hour in self.hours)
        self.transfers: list[SradTransfer] = []
        """The transfers of power between units, by the day on which they start."""
        for transfer in sorted(book.given.srad_transfers, key=lambda row: row.first_date):
            self._add_transfer(transfer)

    @property
    def all_hours_known(self) -> bool:
        """Whether the hours of the whole service period are known, by their number or by a list that has every month.

        Unless the settings state both its ends, the period must be a full one: a year, or since 2026 a half-year.
        """
        settings = self._book.settings
        if settings.srad_hours:
            return True
        months = {day.replace(day=1) for day in days(self.first_day, self.last_day)}
        months_with_hours = {day.replace(day=1) for day in self._hours_by_day}
        months_in_full_period = 6 if self.first_day.year >= HALF_YEAR_PERIODS_FROM else 12
        is_stated = settings.srad_first_date is not None and settings.srad_last_date is not None
        return (is_stated or len(months) >= months_in_full_period) and months == months_with_hours

    def power(self, unit: str, day: date) -> Decimal:
        """Return BANRAD, the MW that a unit owes on a day: its award, with the transfers in force.

        A unit that has left the service or been disqualified owes none (§5, §10).
        """
        last_day = self.units[unit].last_date
        if last_day is not None and day > last_day:
            return ZERO
        return self._awarded_mw[unit] + sum(_mw_gained(transfer, unit) for transfer in self._transfers_in_force(day))

    def commitment(self, unit: str, day: date) -> Decimal:
        """Return a unit's MW summed over all the hours of service, with the transfers in force on this day (§7.7)."""
        hours = self._book.settings.srad_hours or len(self.hours)
        transferred = sum(
            _mw_gained(transfer, unit) * self.hours_from(transfer.first_date)
            for transfer in self._transfers_in_force(day)
        )
        return self._awarded_mw[unit] * hours + transferred

    def hours_from(self, first_day: date) -> int:
        """Return how many of the known hours of service are on this day or later."""
        return sum(count for day, count in self._hours_by_day.items() if day >= first_day)

    def check_awarded(self, place: Message, column: str, unit: str) -> bool:
        """Return whether the unit that a cell names has an award. If it has none, that cell is a fault."""
        if self._awarded_mw.get(unit):
            return True
        self._book.fault(cell_place(place, column), say("{unit} has no SRAD award", unit=unit))
        return False

    def _transfers_in_force(self, day: date) -> list[SradTransfer]:
        return [transfer for transfer in self.transfers if transfer.first_date <= day]

    def _add_transfer(self, row: SradTransfer) -> None:
        """Put a transfer between two awarded units in force. Each condition of §7.7 that it breaks is a fault."""
        if not (
            self.check_awarded(row.place, "unit", row.unit) and self.check_awarded(row.place, "to_unit", row.to_unit)
        ):
            return

        def refuse(column: str, cause: Message) -> None:
            self._book.fault(cell_place(row.place, column), cited(cause, "P.O. 7.5 §7.7"))

        givers_mw = self.power(row.unit, row.first_date)
        if row.unit == row.to_unit:
            refuse("to_unit", say("is the unit that gives the power"))
        if not self.power(row.to_unit, row.first_date):
            refuse("to_unit", say("has no awarded power on that day"))
        if row.mw > givers_mw:
            refuse(
                "mw", say("is more than the {mw} MW that {unit} has on that day", mw=Figure(givers_mw), unit=row.unit)
            )
        if row.minimum_mw is not None and row.mw > row.minimum_mw:
            refuse("mw", say("is more than the site's least consumption"))
        if row.requested and (row.requested.day >= REQUEST_BEFORE_DAY or row.requested > row.first_date):
            refuse("requested", say("must be before the 15th of its month, and not after the change"))
        self.transfers.append(row)


def _service_period(book: Book) -> tuple[date, date]:
    """Its first and last day: by the settings, or else by the table `srad_hours`, or else the calendar year (§6)."""
    settings = book.settings
    listed = [day for row in book.given.srad_hours for day in (row.first_date, row.last_date or row.first_date)]
    first_day = settings.srad_first_date or min(listed, default=date(settings.date.year, 1, 1))
    last_day = settings.srad_last_date or max(listed, default=date(first_day.year, 12, 31))
    return first_day, last_day


def _service_hours(book: Book, first_day: date, last_day: date) -> frozenset[Span]:
    """The hours of the service period that the table `srad_hours` lists. With no such table, they all count (§6)."""
    settings = book.settings
    hours: set[Span] = set()
    for row in book.given.srad_hours:
        for day in days(max(first_day, row.first_date), min(last_day, row.last_date or row.first_date)):
            if not row.days or day.weekday() in row.days:
                hours.update(hour for hour in spans_of(day, HOUR) if row.start <= hour.start_time.hour < row.end)
    if not book.given.srad_hours:
        hours = {hour for day in days(first_day, last_day) for hour in spans_of(day, HOUR)}
        message = say(
            "with no srad_hours, every hour from {first} to {last} is an hour of service",
            first=first_day,
            last=last_day,
        )
        book.warn("service_hours", message, "P.O. 7.5 §6")
    if not first_day <= settings.date <= settings.last_date <= last_day:
        message = say(
            "SRAD is settled only within its service period, {first} to {last}", first=first_day, last=last_day
        )
        book.warn("service_period", message, "P.O. 7.5 §6")
    if 0 < (settings.srad_hours or 0) < len(hours):
        cause = say("is fewer than the {count} hours that are listed", count=figure(len(hours)))
        book.fault(verbatim("settlement.toml, srad.hours"), cause)
    return frozenset(hours)


def _mw_gained(transfer: SradTransfer, unit: str) -> int:
    """What a transfer adds to a unit's power. It is negative for the unit that gives it."""
    gained = 0
    if unit == transfer.to_unit:
        gained += transfer.mw
    if unit == transfer.unit:
        gained -= transfer.mw
    return gained


def carry_out_orders(book: Book, service: SradService) -> list[SradActivation]:
    """Return the activations that the operator's orders make, in the order of time (§8).

    An order names a unit, or asks for MW from the units in turns. One that breaks §4 is a finding, and activates
    nobody.
    """
    turns = _Turns(book, service)
    for order in sorted(book.given.srad_orders, key=lambda order: order.time):
        start, end = _start_and_end(book, order)
        hour = quarter_at(start).hour
        if not (book.settings.settles(hour) or book.settings.settles(quarter_at(end - MINUTE))):
            message = say("an order that is not for these days is not settled")
            book.warn("other_orders", message, "P.O. 7.5 §8", span=hour)
            # An earlier order still moves the turns, and one in the very next hour may exempt the last settled hour
            # from being available (P.O. 14.4 §18.2). Only later ones have no effect.
            if hour > book.settings.hours[-1].shifted(1):
                continue
        if order.unit and not service.check_awarded(order.place, "unit", order.unit):
            continue
        service_hours_are_known = book.settings.settles(hour) or service.first_day <= hour.day <= service.last_day
        if service_hours_are_known and hour not in service.hours:
            _refuse_order(book, order, say("it would start outside the hours of service"))
        else:
            turns.carry_out(order, start, end)
    return turns.activations


class _Turns:
    """The queue in which units are activated. Whoever is activated goes to its back (§8)."""

    def __init__(self, book: Book, service: SradService) -> None:
        self._book = book
        self._service = service
        by_turn = sorted(service.units.values(), key=lambda row: (row.turn is None, row.turn))
        self._queue = [row.unit for row in by_turn]
        self._latest: dict[str, SradActivation] = {}
        self.activations: list[SradActivation] = []

    def carry_out(self, order: SradOrder, start: datetime, end: datetime) -> None:
        """Activate the order's unit, or else whole units from the front of the queue until they cover its MW."""
        day = quarter_at(start).day
        candidates = [order.unit] if order.unit else list(self._queue)
        covered_mw = ZERO
        for unit in candidates:
            mw = self._service.power(unit, day)
            if obstacle := self._obstacle(unit, mw, day, start):
                if order.unit:
                    _refuse_order(self._book, order, obstacle)
            elif order.mw is None or covered_mw < order.mw:
                self._activate(SradActivation(unit, order.time, start, end, mw))
                covered_mw += mw
        if order.mw and covered_mw < order.mw:
            message = say(
                "the order of {time} asks for {asked} MW, and the units that may be activated have {mw}",
                time=madrid_time(order.time),
                asked=figure(order.mw),
                mw=figure(covered_mw),
            )
            self._book.add_finding("order_short", message, "P.O. 7.5 §4")

    def _obstacle(self, unit: str, mw: Decimal, day: date, start: datetime) -> Message | None:
        """Why a unit cannot be activated, or None if it can. It is activated at most once a day (§4)."""
        if not mw:
            return say("the unit has no power that day")
        latest = self._latest.get(unit)
        if latest and (latest.day == day or latest.end > start):
            return say("the unit is already activated that day")
        return None

    def _activate(self, activation: SradActivation) -> None:
        self.activations.append(activation)
        self._latest[activation.unit] = activation
        self._queue.remove(activation.unit)
        self._queue.append(activation.unit)


def _start_and_end(book: Book, order: SradOrder) -> tuple[datetime, datetime]:
    """Check an order, and return when its activation starts and ends. It ends early if the operator releases it."""
    start = _up_to_whole_minute(order.time) + NOTICE
    end = start.replace(minute=0) + timedelta(hours=ACTIVATION_HOURS)
    if (order.unit is None) == (order.mw is None) or order.mw == 0:
        cause = say("must give either a unit, whose whole award is activated, or the MW to take in turns")
        book.fault(order.place, cause)
    if order.released is None:
        return start, end
    released = _up_to_whole_minute(order.released)
    if not start < released <= end:
        cause = say("is not within the activation, {start} to {end}", start=madrid_time(start), end=madrid_time(end))
        book.fault(cell_place(order.place, "released"), cause)
    return start, released


def _up_to_whole_minute(moment: datetime) -> datetime:
    """The moment in UTC, rounded up to the next minute unless it is at second 00 (§8)."""
    minute = moment.astimezone(UTC).replace(second=0, microsecond=0)
    return minute + MINUTE if moment.second else minute


def _refuse_order(book: Book, order: SradOrder, reason: Message) -> None:
    message = say("the order of {time} is not settled: {reason}", time=madrid_time(order.time), reason=reason)
    book.add_finding("order_refused", message, "P.O. 7.5 §4", order.unit)


def activation_records(settings: SettlementSettings, activations: Iterable[SradActivation]) -> list[SradActivationRow]:
    """Return a row for each activation that touches the settled days."""
    return [
        SradActivationRow(
            unit=activation.unit,
            ordered=activation.ordered.astimezone(MADRID).isoformat(),
            start=activation.start.astimezone(MADRID).isoformat(),
            end=activation.end.astimezone(MADRID).isoformat(),
            mw=activation.mw,
        )
        for activation in activations
        if any(settings.settles(quarter) for quarter, _ in activation.minutes_by_quarter())
    ]
