"""Cold and hot starts, as programmed and as made: P.O. 14.4 §20.2, §20.6 and §21.4."""

from collections.abc import Callable, Collection, Iterable
from enum import IntEnum
from typing import TypeAlias

from ..periods import QUARTER, Span

Running: TypeAlias = Callable[[Span], bool]

LONGEST_HOT_QUARTERS = 16


class Start(IntEnum):
    """A revision by the measures can only lower it."""

    NONE = 0
    HOT = 1
    COLD = 2


def runs(quarters: Iterable[Span]) -> list[list[Span]]:
    found: list[list[Span]] = []
    for quarter in sorted(set(quarters)):
        if found and found[-1][-1].end == quarter.start:
            found[-1].append(quarter)
        else:
            found.append([quarter])
    return found


def start_at(quarter: Span, running: Running) -> Start:
    """Hot after four idle hours or fewer, and cold after more."""
    for idle in range(LONGEST_HOT_QUARTERS + 1):
        if running(quarter.shifted(-idle - 1)):
            return Start.HOT if idle else Start.NONE
    return Start.COLD


def start_for(quarter: Span, running: Running, earlier: Collection[Span] = (), eve: Collection[Span] = ()) -> Start:
    """A unit may start ahead of its run, to ramp up. That is followed back to an `earlier` run, or to midnight and
    the quarters of the `eve`."""
    before = Span(quarter.start - 1, QUARTER)
    while (before.day == quarter.day or before in eve) and before not in earlier and running(before):
        before = before.shifted(-1)
    return start_at(before.shifted(1), running)


def made(run: Iterable[Span], measured: Running, earlier: Collection[Span], eve: Collection[Span] = ()) -> Start:
    first = next(filter(measured, run), None)
    return Start.NONE if first is None else start_for(first, measured, earlier, eve)
