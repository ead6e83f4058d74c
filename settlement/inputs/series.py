"""What units did over time: energy by hour or quarter, and power by telemetry cycle."""

from bisect import bisect_left
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, partial
from itertools import pairwise
from operator import mul, sub
from statistics import median_high
from typing import Any, NamedTuple

from ..amounts import ZERO
from ..periods import HOUR, QUARTER_SECONDS, Span

QUARTER_MS = 1000 * QUARTER_SECONDS
HOUR_MS = HOUR * QUARTER_MS
WATTS_PER_MW = 10**6
_NO_ENERGY: dict[Span, Decimal] = {}
_FEWEST_PERIODS_IN_BULK = 4
"""Fewer periods than this are looked up one by one."""
_READINGS_SAMPLED = 1000


class PackedEnergies(Mapping[Span, Decimal]):
    """One unit's MWh by period, as a read-only mapping that takes a tenth of a dict's memory.

    All the units of a table share `positions`, which gives each period's index in a unit's `cells`. A cell is None
    where the unit has no value, and `count` cells have one. The last cell is always None, so that index -1 serves for
    every period that the table does not have.
    """

    __slots__ = ("cells", "count", "positions")

    def __init__(self, positions: Mapping[Span, int], cells: Sequence[Decimal | None], count: int) -> None:
        self.positions = positions
        self.cells = cells
        self.count = count

    def get(self, span: Span, default: Any = None) -> Any:
        """The MWh of the period, or `default` if the unit has none."""
        mwh = self.cells[self.positions.get(span, -1)]
        return default if mwh is None else mwh

    def __getitem__(self, span: Span) -> Decimal:
        mwh = self.cells[self.positions[span]]
        if mwh is None:
            raise KeyError(span)
        return mwh

    def __contains__(self, span: Any) -> bool:
        return self.cells[self.positions.get(span, -1)] is not None

    def __iter__(self) -> Iterator[Span]:
        return (span for span, position in self.positions.items() if self.cells[position] is not None)

    def __len__(self) -> int:
        return self.count


class EnergySeries(dict[str, Mapping[Span, Decimal]]):
    """A table of programmes or of measures: each unit's MWh by period. The periods may be hours, quarters or both.

    Read a programme with `planned`, which fills gaps, and a measure with `measured`, which does not.
    """

    by_point: Collection[str] = ()
    """The units whose rows name their boundary points."""
    _cached_spans: Sequence[Span] = ()
    """The periods last asked for in bulk. Callers ask for the same ones for unit after unit."""
    _cached_positions: Sequence[int] = ()
    """The indices of those periods in the cells of every `PackedEnergies` unit of this table."""

    def planned(self, unit: str, span: Span) -> Decimal:
        """The unit's programme in a period, which is zero where it has none.

        An hour with no row is the sum of its quarters, and a quarter with no row is a fourth of its hour.
        """
        energies = self.get(unit)
        if energies is None:
            return ZERO
        mwh = energies.get(span)
        if mwh is not None:
            return mwh
        if span.length == HOUR:
            return sum(filter(None, map(energies.get, span.quarters)), ZERO)
        return energies.get(span.hour, ZERO) / HOUR

    def planned_in_each(self, unit: str, spans: Sequence[Span]) -> list[Decimal]:
        """The unit's programme in each of these periods, as `planned` gives it."""
        return self.values_or(unit, spans, partial(self.planned, unit))

    def values_or(self, unit: str, spans: Sequence[Span], fallback: Callable[[Span], Decimal]) -> list[Decimal]:
        """The unit's MWh in each of these periods, with `fallback(period)` for one that has no row of its own."""
        energies = self.get(unit, _NO_ENERGY)
        if isinstance(energies, PackedEnergies):
            positions = self._positions_if_complete(energies, spans)
            if positions is not None:
                return list(map(energies.cells.__getitem__, positions))  # type: ignore[arg-type]  # No cell is None.
        listed = map(energies.get, spans)
        return [fallback(span) if mwh is None else mwh for span, mwh in zip(spans, listed, strict=True)]

    def _positions_if_complete(self, energies: PackedEnergies, spans: Sequence[Span]) -> Sequence[int] | None:
        """A shortcut for a unit with no gaps: the indices of these periods in its cells. None if it does not apply."""
        if len(spans) < _FEWEST_PERIODS_IN_BULK or len(energies) < len(energies.positions):
            return None
        if spans is not self._cached_spans:
            self._cached_spans = spans
            self._cached_positions = [energies.positions[span] for span in spans if span in energies.positions]
        return self._cached_positions if len(self._cached_positions) == len(spans) else None

    def covers(self, unit: str, span: Span) -> bool:
        """Whether the unit has a row for any part of the period: for its hour, or for one of its quarters."""
        energies = self.get(unit, _NO_ENERGY)
        return span.hour in energies or any(quarter in energies for quarter in span.quarters)

    def lacking(self, unit: str, spans: Sequence[Span]) -> list[Span]:
        """Those of the periods that the unit's rows do not cover in full, either by the hour or by quarters."""
        energies = self.get(unit, _NO_ENERGY)
        if len(spans) == 1 and spans[0] in energies:
            return []
        if isinstance(energies, PackedEnergies) and self._positions_if_complete(energies, spans) is not None:
            return []
        unlisted = (span for span in spans if span not in energies and span.hour not in energies)
        return [span for span in unlisted if not all(quarter in energies for quarter in span.quarters)]

    def measured(self, unit: str, span: Span) -> Decimal | None:
        """The unit's measure in a period, or None if it is not known.

        Four measured quarters make an hour, but an hour's measure says nothing of its quarters.
        """
        energies = self.get(unit, _NO_ENERGY)
        mwh = energies.get(span)
        if mwh is None and all(quarter in energies for quarter in span.quarters):
            return sum((energies[quarter] for quarter in span.quarters), ZERO)
        return mwh


class TelemetryGap(NamedTuple):
    """A stretch of time in which a unit sent no valid reading."""

    duration_ms: int
    start_ms: int
    """Counted from the start of 1970."""


@dataclass(frozen=True)
class Telemetry:
    """One unit's valid readings of power, in order of time. The two sequences have an item for each reading."""

    milliseconds: Sequence[int]
    """When each reading was taken, counted from the start of 1970."""
    watts: Sequence[int]

    @cached_property
    def readings_per_hour(self) -> int:
        """How many readings the unit sends in an hour, going by the median interval between its first readings.

        It is zero for a unit with fewer than two readings.
        """
        intervals = [later - earlier for earlier, later in pairwise(self.milliseconds[:_READINGS_SAMPLED])]
        return HOUR_MS // median_high(intervals) if intervals else 0

    def within(self, span: Span) -> slice:
        """The slice of `milliseconds` and `watts` that holds the readings taken in the period."""
        first = bisect_left(self.milliseconds, span.start * QUARTER_MS)
        end = bisect_left(self.milliseconds, span.end * QUARTER_MS)
        return slice(first, end)

    def integral(self, quarter: Span) -> Fraction | None:
        """The energy of a quarter in MWh, or None if no reading was taken in it.

        Each reading holds until the next. The quarter opens at the last reading of the quarter before or, if that one
        has none, at its own first reading.
        """
        inside = self.within(quarter)
        if inside.start == inside.stop:
            return None
        start_ms = quarter.start * QUARTER_MS
        first = inside.start
        if first > 0 and self.milliseconds[first - 1] >= start_ms - QUARTER_MS:
            first -= 1
        edges = [start_ms, *self.milliseconds[first + 1 : inside.stop], start_ms + QUARTER_MS]
        durations = map(sub, edges[1:], edges)
        watt_milliseconds = sum(map(mul, self.watts[first : inside.stop], durations))
        return Fraction(watt_milliseconds, WATTS_PER_MW * HOUR_MS)

    def longest_gap(self, first: int, end: int) -> TelemetryGap:
        """The longest time with no reading from the start of quarter `first` to that of quarter `end`.

        The quarters are counted as in `Span.start`. Of equally long gaps, the earliest is returned.
        """
        inside = self.milliseconds[self.within(Span(first, end - first))]
        edges = [first * QUARTER_MS, *inside, end * QUARTER_MS]
        longest = max(map(sub, edges[1:], edges))
        began = next(earlier for earlier, later in pairwise(edges) if later - earlier == longest)
        return TelemetryGap(longest, began)


NO_TELEMETRY = Telemetry((), ())
