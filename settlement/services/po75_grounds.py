"""The grounds for disqualifying an SRAD provider that can be measured: P.O. 7.5 §10 b."""

from collections import Counter
from collections.abc import Collection, Mapping
from datetime import UTC, date, datetime, timedelta
from itertools import groupby, pairwise

from ...models.messages import say
from ..inputs.series import NO_TELEMETRY
from ..ledger.book import Book
from ..periods import HOUR, Span, spans_of
from .po75_operation import Service, clock

LINK_DOWN = timedelta(days=5)
SUCCESSIVE_FAILURES, SEPARATE_FAILURES = 10, 3


def find(book: Book, service: Service, unavailable: Mapping[str, list[Span]], failed: Mapping[str, set[date]]) -> None:
    """Only the days that are settled are looked at."""
    hours_a_month = Counter(hour.day.replace(day=1) for hour in service.hours)
    for unit in service.units:
        _link(book, service, unit)
        _availability(book, unit, unavailable.get(unit, ()), hours_a_month)
        _activations(book, unit, sorted(failed.get(unit, ())))


def _link(book: Book, service: Service, unit: str) -> None:
    served = [
        hour
        for day in book.terms.days
        if service.power(unit, day)
        for hour in spans_of(day, HOUR)
        if hour in service.hours
    ]
    if served and book.given.telemetry:
        length, since = book.given.telemetry.get(unit, NO_TELEMETRY).longest_silence(served[0].start, served[-1].end)
        if timedelta(milliseconds=length) > LINK_DOWN:
            time = clock(datetime.fromtimestamp(since // 1000, UTC))
            message = say("may be disqualified: it sent no valid reading for more than 5 days from {time}", time=time)
            book.find("link_down", message, "P.O. 7.5 §10 b i", unit)


def _availability(book: Book, unit: str, hours: Collection[Span], hours_a_month: Mapping[date, int]) -> None:
    counts = Counter(hour.day.replace(day=1) for hour in hours)
    for first, second in pairwise(sorted(month for month, count in counts.items() if 2 * count > hours_a_month[month])):
        if (first + timedelta(days=31)).replace(day=1) == second:
            message = say(
                "may be disqualified: it was unavailable in more than half the hours of {first} and of {second}",
                first=f"{first:%Y-%m}",
                second=f"{second:%Y-%m}",
            )
            book.find("unavailable", message, "P.O. 7.5 §10 b ii", unit)


def _activations(book: Book, unit: str, days: list[date]) -> None:
    """A run of successive days counts once among the separate ones, or the higher limit would never apply."""
    runs = [len(list(run)) for _, run in groupby(enumerate(days), lambda item: item[1].toordinal() - item[0])]
    if max(runs, default=0) > SUCCESSIVE_FAILURES:
        message = say("may be disqualified: it failed activations on {count} successive days", count=max(runs))
        book.find("failed_activations", message, "P.O. 7.5 §10 b iii", unit)
    elif len(runs) > SEPARATE_FAILURES:
        message = say(
            "may be disqualified: it failed activations on {count} days that are not successive", count=len(runs)
        )
        book.find("failed_activations", message, "P.O. 7.5 §10 b iii", unit)
