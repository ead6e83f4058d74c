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
from typing import Any

from ..amounts import ZERO
from ..periods import HOUR, QUARTER_SECONDS, Span

QUARTER_MS = 1000 * QUARTER_SECONDS
WATTS_A_MW = 10**6
_NOTHING: dict[Span, Decimal] = {}


class Packed(Mapping[Span, Decimal]):
    """One unit's MWh, in a list whose order all the units of a table share. That takes a tenth of a dict's memory."""

    __slots__ = ("cells", "count", "places")

    def __init__(self, places: Mapping[Span, int], cells: Sequence[Decimal | None], count: int) -> None:
        """The last cell is None, and stands for every period that has no place. `count` of them have a value."""
        self.places, self.cells, self.count = places, cells, count

    def get(self, span: Span, default: Any = None) -> Any:
        return default if (value := self.cells[self.places.get(span, -1)]) is None else value

    def __getitem__(self, span: Span) -> Decimal:
        if (value := self.cells[self.places[span]]) is None:
            raise KeyError(span)
        return value

    def __contains__(self, span: Any) -> bool:
        return self.cells[self.places.get(span, -1)] is not None

    def __iter__(self) -> Iterator[Span]:
        return (span for span, at in self.places.items() if self.cells[at] is not None)

    def __len__(self) -> int:
        return self.count


class Series(dict[str, Mapping[Span, Decimal]]):
    """MWh by unit and period."""

    by_point: Collection[str] = ()
    """The units whose rows name their boundary points."""
    _asked: tuple[Sequence[Span], Sequence[int]] = (), ()
    """The periods last asked for, and their places."""

    def planned(self, unit: str, span: Span) -> Decimal:
        """A programme is level within its hour, and is nil where there is none."""
        if (values := self.get(unit)) is None:
            return ZERO
        if (value := values.get(span)) is not None:
            return value
        if span.length == HOUR:
            return sum(filter(None, map(values.get, span.quarters)), ZERO)
        return values.get(span.hour, ZERO) / HOUR

    def given(self, unit: str, spans: Sequence[Span], otherwise: Callable[[Span], Decimal]) -> list[Decimal]:
        own = self.get(unit, _NOTHING)
        if isinstance(own, Packed) and self._has_all(own, spans):
            return list(map(own.cells.__getitem__, self._asked[1]))  # type: ignore[arg-type]
        return [otherwise(span) if mwh is None else mwh for span, mwh in zip(spans, map(own.get, spans), strict=True)]

    def _has_all(self, own: Packed, spans: Sequence[Span]) -> bool:
        if len(spans) < HOUR or len(own) < len(own.places):
            return False
        if spans is not self._asked[0]:
            self._asked = spans, [own.places[span] for span in spans if span in own.places]
        return len(self._asked[1]) == len(spans)

    def over(self, unit: str, spans: Sequence[Span]) -> list[Decimal]:
        return self.given(unit, spans, partial(self.planned, unit))

    def covers(self, unit: str, span: Span) -> bool:
        values = self.get(unit, _NOTHING)
        return span.hour in values or any(quarter in values for quarter in span.quarters)

    def lacking(self, unit: str, spans: Sequence[Span]) -> list[Span]:
        """Those that it does not give whole."""
        values = self.get(unit, _NOTHING)
        if (len(spans) == 1 and spans[0] in values) or (isinstance(values, Packed) and self._has_all(values, spans)):
            return []
        absent = (span for span in spans if span not in values and span.hour not in values)
        return [span for span in absent if not all(quarter in values for quarter in span.quarters)]

    def measured(self, unit: str, span: Span) -> Decimal | None:
        """Four quarters make an hour, but an hour's measure says nothing of its quarters."""
        values = self.get(unit, _NOTHING)
        if (value := values.get(span)) is None and all(quarter in values for quarter in span.quarters):
            return sum((values[quarter] for quarter in span.quarters), ZERO)
        return value


@dataclass(frozen=True)
class Telemetry:
    """One unit's valid readings, by rising time."""

    milliseconds: Sequence[int]
    watts: Sequence[int]

    @cached_property
    def usual_cycles(self) -> int:
        """In an hour, going by the first readings."""
        steps = [late - early for early, late in pairwise(self.milliseconds[:1000])]
        return HOUR * QUARTER_MS // median_high(steps) if steps else 0

    def within(self, span: Span) -> slice:
        return slice(*(bisect_left(self.milliseconds, edge * QUARTER_MS) for edge in (span.start, span.end)))

    def integral(self, quarter: Span) -> Fraction | None:
        """In MWh. A reading holds until the next, and the first reaches back if the quarter before has none."""
        inside = self.within(quarter)
        if inside.start == inside.stop:
            return None
        start, first = quarter.start * QUARTER_MS, inside.start
        first -= first > 0 and self.milliseconds[first - 1] >= start - QUARTER_MS
        edges = [start, *self.milliseconds[first + 1 : inside.stop], start + QUARTER_MS]
        energy = sum(map(mul, self.watts[first : inside.stop], map(sub, edges[1:], edges)))
        return Fraction(energy, WATTS_A_MW * HOUR * QUARTER_MS)

    def longest_silence(self, first: int, end: int) -> tuple[int, int]:
        """The longest time with no reading between two quarters, and when it began; both in milliseconds."""
        inside = self.milliseconds[self.within(Span(first, end - first))]
        edges = [first * QUARTER_MS, *inside, end * QUARTER_MS]
        longest = max(map(sub, edges[1:], edges))
        return longest, next(early for early, late in pairwise(edges) if late - early == longest)


NO_TELEMETRY = Telemetry((), ())
