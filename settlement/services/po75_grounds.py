"""The grounds for disqualifying an SRAD provider that can be measured: P.O. 7.5 §10 b. They have no price."""

from collections import Counter
from collections.abc import Collection, Mapping
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise

from ...models.messages import say
from ..inputs.series import NO_TELEMETRY
from ..ledger.book import Book
from ..periods import HOUR, Span, spans_of
from .po75_operation import SradService, madrid_time

LONGEST_SILENCE = timedelta(days=5)
MOST_SUCCESSIVE_FAILED_DAYS = 10
MOST_SEPARATE_FAILED_DAYS = 3


def check(
    book: Book, service: SradService, unavailable: Mapping[str, list[Span]], failed: Mapping[str, set[date]]
) -> None:
    """Report each unit that may be disqualified, going only by the days that are settled.

    By unit, `unavailable` has the hours in which it lacked power, and `failed` the days of activations that it failed.
    """
    service_hours_by_month = Counter(hour.day.replace(day=1) for hour in service.hours)
    for unit in service.units:
        _check_telemetry_link(book, service, unit)
        _check_availability(book, unit, unavailable.get(unit, ()), service_hours_by_month)
        _check_failed_activations(book, unit, failed.get(unit, ()))


def _check_telemetry_link(book: Book, service: SradService, unit: str) -> None:
    """§10 b i: more than five days with no valid reading, between the unit's first hour of service and its last."""
    days_with_power = [day for day in book.settings.days if service.power(unit, day)]
    hours = [hour for day in days_with_power for hour in spans_of(day, HOUR) if hour in service.hours]
    if not (hours and book.given.telemetry):
        return
    telemetry = book.given.telemetry.get(unit, NO_TELEMETRY)
    silence_ms, since_ms = telemetry.longest_gap(hours[0].start, hours[-1].end)
    if timedelta(milliseconds=silence_ms) > LONGEST_SILENCE:
        since = madrid_time(datetime.fromtimestamp(since_ms // 1000, UTC))
        message = say("may be disqualified: it sent no valid reading for more than 5 days from {time}", time=since)
        book.add_finding("link_down", message, "P.O. 7.5 §10 b i", unit)


def _check_availability(
    book: Book, unit: str, unavailable_hours: Collection[Span], service_hours_by_month: Mapping[date, int]
) -> None:
    """§10 b ii: unavailable in more than half the hours of service of two successive months."""
    unavailable_by_month = Counter(hour.day.replace(day=1) for hour in unavailable_hours)
    bad_months = [month for month, hours in unavailable_by_month.items() if 2 * hours > service_hours_by_month[month]]
    for first, second in pairwise(sorted(bad_months)):
        month_after_first = (first + timedelta(days=31)).replace(day=1)
        if second == month_after_first:
            message = say(
                "may be disqualified: it was unavailable in more than half the hours of {first} and of {second}",
                first=f"{first:%Y-%m}",
                second=f"{second:%Y-%m}",
            )
            book.add_finding("unavailable", message, "P.O. 7.5 §10 b ii", unit)


def _check_failed_activations(book: Book, unit: str, failed_days: Collection[date]) -> None:
    """§10 b iii: failed activations on more than ten successive days, or on more than three separate ones.

    A run of successive days counts once among the separate ones, or the higher limit would never apply.
    """
    run_lengths: list[int] = []
    for day in sorted(failed_days):
        if day - timedelta(days=1) in failed_days:
            run_lengths[-1] += 1
        else:
            run_lengths.append(1)
    if max(run_lengths, default=0) > MOST_SUCCESSIVE_FAILED_DAYS:
        message = say("may be disqualified: it failed activations on {count} successive days", count=max(run_lengths))
        book.add_finding("failed_activations", message, "P.O. 7.5 §10 b iii", unit)
    elif len(run_lengths) > MOST_SEPARATE_FAILED_DAYS:
        message = say(
            "may be disqualified: it failed activations on {count} days that are not successive", count=len(run_lengths)
        )
        book.add_finding("failed_activations", message, "P.O. 7.5 §10 b iii", unit)
