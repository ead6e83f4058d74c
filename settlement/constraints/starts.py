"""Whether a thermal unit starts cold, hot or not at all, by its programme or by its measures.

P.O. 14.4 §20.2 of 2023 defines the starts, and §20.6 and §21.4 revise them. The later texts do so in §20.1 and §21.1.
"""

from collections.abc import Callable, Collection, Iterable
from enum import IntEnum
from typing import TypeAlias

from ..periods import QUARTER, Span

IsRunning: TypeAlias = Callable[[Span], bool]
"""Says whether the unit runs in a quarter."""

MOST_IDLE_QUARTERS_FOR_HOT_START = 16


class StartType(IntEnum):
    """The kinds of start, from the cheapest to the dearest. A revision by the measures can only lower one."""

    NONE = 0
    HOT = 1
    COLD = 2


def consecutive_runs(quarters: Iterable[Span]) -> list[list[Span]]:
    """Sort the quarters, and return them split at every gap.

    >>> runs = consecutive_runs(Span(start, QUARTER) for start in (7, 1, 2))
    >>> [[quarter.start for quarter in run] for run in runs]
    [[1, 2], [7]]
    """
    runs: list[list[Span]] = []
    for quarter in sorted(set(quarters)):
        if runs and runs[-1][-1].end == quarter.start:
            runs[-1].append(quarter)
        else:
            runs.append([quarter])
    return runs


def start_at(quarter: Span, is_running: IsRunning) -> StartType:
    """Return the start that a unit needs in order to run in this quarter.

    It needs none if it ran in the quarter before. The start is hot after four idle hours or fewer, and cold after more.

    >>> start_at(Span(100, QUARTER), lambda quarter: quarter.start == 83).name
    'HOT'
    >>> start_at(Span(100, QUARTER), lambda quarter: quarter.start == 82).name
    'COLD'
    """
    for idle_quarters in range(MOST_IDLE_QUARTERS_FOR_HOT_START + 1):
        if is_running(quarter.shifted(-idle_quarters - 1)):
            return StartType.HOT if idle_quarters else StartType.NONE
    return StartType.COLD


def start_before_ramp(
    quarter: Span, is_running: IsRunning, programmed: Collection[Span], eve: Collection[Span] = ()
) -> StartType:
    """Return the start that led to running in this quarter, which may have come earlier so that the unit could ramp up.

    The ramp is followed back until an idle quarter, a quarter that was `programmed` for another run, or midnight. It
    goes on past midnight through the quarters in `eve`, which are of the day before.
    """
    before = Span(quarter.start - 1, QUARTER)
    while (before.day == quarter.day or before in eve) and before not in programmed and is_running(before):
        before = before.shifted(-1)
    return start_at(before.shifted(1), is_running)


def start_made(
    run: Iterable[Span], is_running: IsRunning, programmed: Collection[Span], eve: Collection[Span] = ()
) -> StartType:
    """Return the start that a unit really made for a run of quarters: none, if it ran in none of them.

    `is_running` goes by the measures. `programmed` and `eve` limit the ramp, as in `start_before_ramp`.
    """
    for quarter in run:
        if is_running(quarter):
            return start_before_ramp(quarter, is_running, programmed, eve)
    return StartType.NONE
