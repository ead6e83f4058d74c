"""SRAD after its auction: service hours, transfers and activation in turns (P.O. 7.5 §4, §6, §7.7 and §8)."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from ...models.days import MADRID
from ...models.messages import say
from ...models.quantities import figure
from ..amounts import ZERO
from ..inputs.given import Terms
from ..inputs.rows import SradOrder, SradTransfer, SradUnit
from ..ledger.book import Book
from ..ledger.records import SradActivationRow
from ..periods import HOUR, Span, days, quarter_at, spans_of

NOTICE = timedelta(minutes=15)
MINUTE = timedelta(minutes=1)
HOURS_HELD = 3
REQUEST_BEFORE_DAY = 15
HALF_YEARS_FROM = 2026


class Activation(NamedTuple):
    unit: str
    ordered: datetime
    start: datetime
    end: datetime
    mw: Decimal

    @property
    def day(self) -> date:
        return quarter_at(self.start).day

    def minutes(self) -> Iterator[tuple[Span, int]]:
        """Each quarter that it touches, and for how long."""
        quarter = quarter_at(self.start)
        while (opens := quarter.clock.astimezone(UTC)) < self.end:
            yield quarter, (min(self.end, opens + 15 * MINUTE) - max(self.start, opens)) // MINUTE
            quarter = quarter.shifted(1)


def whole_minute(moment: datetime) -> datetime:
    """Rounded up, unless it is at second 00 (§8)."""
    return moment.astimezone(UTC).replace(second=0, microsecond=0) + MINUTE * bool(moment.second)


def held(order: datetime) -> tuple[datetime, datetime]:
    """From 15 minutes after the order (§8) to the end of that hour and of the next two (§4)."""
    start = whole_minute(order) + NOTICE
    return start, start.replace(minute=0) + timedelta(hours=HOURS_HELD)


def clock(moment: datetime) -> str:
    return f"{moment.astimezone(MADRID):%Y-%m-%d %H:%M:%S}".removesuffix(":00")


class Service:
    """Who owes how much power, and when."""

    def __init__(self, book: Book) -> None:
        self.book, given = book, book.given
        self.awarded: dict[str, Decimal] = {}
        for award in given.srad_awards:
            self.awarded[award.unit] = self.awarded.get(award.unit, ZERO) + award.mw
        self.units = {name: SradUnit("srad_units", name, None, None, None, None) for name in self.awarded}
        self.units |= {row.unit: row for row in given.srad_units if self.has_award(row.place, "unit", row.unit)}
        self.first, self.last = self._period()
        self.hours = self._service_hours()
        self._hours_a_day = Counter(hour.day for hour in self.hours)
        if 0 < (book.terms.srad_hours or 0) < len(self.hours):
            book.fault("settlement.toml, srad.hours", f"is fewer than the {len(self.hours):,} hours that are listed")
        self.transfers: list[SradTransfer] = []
        for transfer in sorted(given.srad_transfers, key=lambda row: row.first_date):
            self._accept(transfer)

    def has_award(self, place: str, column: str, unit: str) -> bool:
        if not self.awarded.get(unit):
            self.book.fault(f"{place}, {column}", f"{unit} has no SRAD award")
        return bool(self.awarded.get(unit))

    def _period(self) -> tuple[date, date]:
        """That of the settings, or the days that are listed, or the calendar year (§6)."""
        terms, rows = self.book.terms, self.book.given.srad_hours
        listed = [day for row in rows for day in (row.first_date, row.last_date or row.first_date)]
        first = terms.srad_first_date or min(listed, default=date(terms.date.year, 1, 1))
        last = terms.srad_last_date or max(listed, default=date(first.year, 12, 31))
        return first, last

    @property
    def known_whole(self) -> bool:
        """Whether the hours of the whole service period are known. It has been a half-year since 2026."""
        terms, months = self.book.terms, {day.replace(day=1) for day in days(self.first, self.last)}
        stated = terms.srad_first_date and terms.srad_last_date
        long = len(months) >= (6 if self.first.year >= HALF_YEARS_FROM else 12)
        return bool(
            terms.srad_hours or ((stated or long) and months == {day.replace(day=1) for day in self._hours_a_day})
        )

    def _service_hours(self) -> frozenset[Span]:
        terms, rows, first, last = self.book.terms, self.book.given.srad_hours, self.first, self.last
        hours = frozenset(
            hour
            for row in rows
            for day in days(max(first, row.first_date), min(last, row.last_date or row.first_date))
            if not row.days or day.weekday() in row.days
            for hour in spans_of(day, HOUR)
            if row.start <= hour.clock.hour < row.end
        )
        if not rows:
            hours = frozenset(hour for day in days(first, last) for hour in spans_of(day, HOUR))
            message = say(
                "with no srad_hours, every hour from {first} to {last} is an hour of service", first=first, last=last
            )
            self.book.warn("service_hours", message, "P.O. 7.5 §6")
        if not first <= terms.date <= terms.last_date <= last:
            message = say("SRAD is settled only within its service period, {first} to {last}", first=first, last=last)
            self.book.warn("service_period", message, "P.O. 7.5 §6")
        return hours

    def _accept(self, row: SradTransfer) -> None:
        if not (self.has_award(row.place, "unit", row.unit) and self.has_award(row.place, "to_unit", row.to_unit)):
            return
        has = self.power(row.unit, row.first_date)
        late = row.requested and (row.requested.day >= REQUEST_BEFORE_DAY or row.requested > row.first_date)
        for column, broken, cause in (
            ("to_unit", row.unit == row.to_unit, "is the unit that gives the power"),
            ("to_unit", not self.power(row.to_unit, row.first_date), "has no awarded power on that day"),
            ("mw", row.mw > has, f"is more than the {has} MW that {row.unit} has on that day"),
            ("mw", row.minimum_mw is not None and row.mw > row.minimum_mw, "is more than the site's least consumption"),
            ("requested", late, "must be before the 15th of its month, and not after the change"),
        ):
            if broken:
                self.book.fault(f"{row.place}, {column}", f"{cause} (P.O. 7.5 §7.7)")
        self.transfers.append(row)

    def power(self, unit: str, day: date) -> Decimal:
        """BANRAD. A unit that leaves the service or is disqualified has none (§5, §10)."""
        if day > (self.units[unit].last_date or day):
            return ZERO
        return self.awarded[unit] + sum(_gain(row, unit) for row in self.transfers if row.first_date <= day)

    def commitment(self, unit: str, day: date) -> Decimal:
        """Power summed over the whole service period, as the transfers in force on this day leave it (§7.7)."""
        moved = (_gain(row, unit) * self.hours_from(row.first_date) for row in self.transfers if row.first_date <= day)
        return self.awarded[unit] * (self.book.terms.srad_hours or len(self.hours)) + sum(moved)

    def hours_from(self, first: date) -> int:
        return sum(count for day, count in self._hours_a_day.items() if day >= first)


def _gain(transfer: SradTransfer, unit: str) -> int:
    return transfer.mw * ((unit == transfer.to_unit) - (unit == transfer.unit))


def activations(book: Book, service: Service) -> list[Activation]:
    """An order for MW takes units from the front of the queue. Whoever is activated goes to its back (§8)."""
    queue = sorted(service.units, key=lambda name: (service.units[name].turn is None, service.units[name].turn))
    latest: dict[str, Activation] = {}
    found = []
    for order in sorted(book.given.srad_orders, key=lambda order: order.time):
        start, end = _times(book, order)
        hour = quarter_at(start).hour
        if not (book.terms.settles(hour) or book.terms.settles(quarter_at(end - MINUTE))):
            message = say("an order that is not for these days is not settled")
            book.warn("other_orders", message, "P.O. 7.5 §8", span=hour)
            if hour > book.terms.hours[-1].shifted(1):  # The next one may still exempt the last (P.O. 14.4 §18.2).
                continue
        if order.unit and not service.has_award(order.place, "unit", order.unit):
            continue
        if hour not in service.hours and (book.terms.settles(hour) or service.first <= hour.day <= service.last):
            _refuse(book, order, say("it would start outside the hours of service"))
            continue
        covered = ZERO
        for unit in [order.unit] if order.unit else list(queue):
            last, mw = latest.get(unit), service.power(unit, hour.day)
            if not mw or (last and (last.day == hour.day or last.end > start)):
                if order.unit:
                    _refuse(
                        book,
                        order,
                        say("the unit is already activated that day") if mw else say("the unit has no power that day"),
                    )
            elif order.mw is None or covered < order.mw:
                latest[unit], covered = Activation(unit, order.time, start, end, mw), covered + mw
                found.append(latest[unit])
                queue.append(queue.pop(queue.index(unit)))
        if order.mw and covered < order.mw:
            message = say(
                "the order of {time} asks for {asked} MW, and the units that may be activated have {mw}",
                time=clock(order.time),
                asked=figure(order.mw),
                mw=figure(covered),
            )
            book.find("order_short", message, "P.O. 7.5 §4")
    return found


def _times(book: Book, order: SradOrder) -> tuple[datetime, datetime]:
    start, end = held(order.time)
    if (order.unit is None) == (order.mw is None) or order.mw == 0:
        book.fault(order.place, "must give either a unit, whose whole award is activated, or the MW to take in turns")
    if order.released and not start < whole_minute(order.released) <= end:
        book.fault(f"{order.place}, released", f"is not within the activation, {clock(start)} to {clock(end)}")
    return start, whole_minute(order.released) if order.released else end


def _refuse(book: Book, order: SradOrder, reason: str) -> None:
    message = say("the order of {time} is not settled: {reason}", time=clock(order.time), reason=reason)
    book.find("order_refused", message, "P.O. 7.5 §4", order.unit)


def activation_records(terms: Terms, activations: Iterable[Activation]) -> list[SradActivationRow]:
    return [
        SradActivationRow(
            unit=one.unit,
            ordered=_local(one.ordered),
            start=_local(one.start),
            end=_local(one.end),
            mw=one.mw,
        )
        for one in activations
        if any(terms.settles(quarter) for quarter, _ in one.minutes())
    ]


def _local(moment: datetime) -> str:
    return moment.astimezone(MADRID).isoformat()
