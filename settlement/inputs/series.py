"""What units did over time: energy by hour or quarter, and power by telemetry cycle."""

from bisect import bisect_left
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import filterfalse, pairwise
from operator import mul, sub
from statistics import median_high

from ..amounts import ZERO
from ..periods import HOUR, QUARTER_SECONDS, Span

QUARTER_MS = 1000 * QUARTER_SECONDS
WATTS_A_MW = 10**6
_NOTHING: dict[Span, Decimal] = {}


class Series(dict[str, dict[Span, Decimal]]):
    """MWh by unit and period."""

    by_point: Collection[str] = ()
    """The units whose rows name their boundary points."""

    def planned(self, unit: str, span: Span) -> Decimal:
        """A programme is level within its hour, and is nil where there is none."""
        if (values := self.get(unit)) is None:
            return ZERO
        if (value := values.get(span)) is not None:
            return value
        if span.length == HOUR:
            return sum(filter(None, map(values.get, span.quarters)), ZERO)
        return values.get(span.hour, ZERO) / HOUR

    def over(self, unit: str, spans: Sequence[Span]) -> list[Decimal]:
        given = zip(spans, map(self[unit].get, spans), strict=True)
        return [self.planned(unit, span) if value is None else value for span, value in given]

    def covers(self, unit: str, span: Span) -> bool:
        values = self.get(unit, _NOTHING)
        return span.hour in values or any(quarter in values for quarter in span.quarters)

    def lacking(self, unit: str, spans: Sequence[Span]) -> list[Span]:
        """Those that it does not give whole."""
        values = self.get(unit, _NOTHING)
        absent = (span for span in filterfalse(values.__contains__, spans) if span.hour not in values)
        return [span for span in absent if not all(quarter in values for quarter in span.quarters)]

    def measured(self, unit: str, span: Span) -> Decimal | None:
        """Four quarters make an hour, but an hour's measure says nothing of its quarters."""
        values = self.get(unit, _NOTHING)
        if (value := values.get(span)) is None and values and all(quarter in values for quarter in span.quarters):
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
