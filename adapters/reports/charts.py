"""Charts as shapes placed in per cent, so that they fit any width while their text keeps its size.

The macros in parts.html turn them into SVG. A shape's `style` is its class in page.css, and its `tip` is what the
pointer shows over it.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from ...models.quantities import figure

Number: TypeAlias = Decimal | int | float

LEAST_WIDTH = 0.1
LEAST_HEIGHT = 0.8
"""In per cent. A box is drawn no smaller, so that it can be seen and pointed at."""
MOST_PERIOD_TICKS = 12


class Axis(NamedTuple):
    """The range of one side of a chart, and its ticks as pairs of a value and a label."""

    title: str
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]

    def percent(self, number: Number) -> float:
        """How far along the axis a value lies, in per cent. A value outside the range is held at its end.

        >>> Axis("MW", 0, 200, []).percent(50)
        25.0
        """
        share = (float(number) - self.low) / (self.high - self.low)
        return round(100 * min(1.0, max(0.0, share)), 2)


def axis(title: str, numbers: Iterable[Number], *, rounded: bool = True, most_ticks: int = 6) -> Axis:
    """An axis from the least of the numbers to the greatest, with round ticks. A `rounded` axis ends on ticks.

    >>> [label for _, label in axis("MW", [3, 87]).ticks]
    ['0', '20', '40', '60', '80', '100']
    """
    values = [float(number) for number in numbers] or [0.0]
    low, high = min(values), max(values)
    if high == low:
        high += 1
    step = _round_step((high - low) / most_ticks)
    low_in_steps, high_in_steps = low / float(step), high / float(step)
    if rounded:
        first, last = math.floor(low_in_steps), math.ceil(high_in_steps)
        low, high = float(first * step), float(last * step)
    else:
        first, last = math.ceil(low_in_steps), math.floor(high_in_steps)
    ticks = [count * step for count in range(first, last + 1)]
    return Axis(title, low, high, [(float(tick), figure(tick)) for tick in ticks])


def _round_step(least: float) -> Decimal:
    """The smallest number that is at least this, and is 1, 2 or 5 times a power of ten."""
    power_of_ten = Decimal(10) ** math.floor(math.log10(least))
    return next(power_of_ten * factor for factor in (1, 2, 5, 10) if power_of_ten * factor >= least)


def period_axis(title: str, first: int, last: int) -> Axis:
    """An axis on which each period from `first` to `last` is one unit wide, centred on its number."""
    spacings = 1, 2, 4, 8, 12, 24, 96, 10_000
    spacing = next(spacing for spacing in spacings if (last - first) // spacing < MOST_PERIOD_TICKS)
    return Axis(title, first - 0.5, last + 0.5, [(period, str(period)) for period in range(first, last + 1, spacing)])


class SvgElement(NamedTuple):
    """One shape of a chart."""

    tag: str
    style: str
    percentages: dict[str, float]
    """Its position and size, by attribute. SVG measures from the top left."""
    tip: str


@dataclass
class Chart:
    """Two axes, and the shapes that are drawn on them, each over those before it. Methods take the axes' own units."""

    title: str
    x: Axis
    y: Axis
    legend: dict[str, str] = field(default_factory=dict)
    """What each style stands for."""
    shapes: list[SvgElement] = field(default_factory=list)

    def box(self, style: str, x: tuple[Number, Number], y: tuple[Number, Number], tip: str = "") -> None:
        """Draw a rectangle between two values of x and two of y, in either order."""
        left, right = sorted(map(self.x.percent, x))
        bottom, top = sorted(map(self.y.percent, y))
        width = max(round(right - left, 2), LEAST_WIDTH)
        height = max(round(top - bottom, 2), LEAST_HEIGHT)
        percentages = {"x": left, "y": 100 - bottom - height, "width": width, "height": height}
        self.shapes.append(SvgElement("rect", style, percentages, tip))

    def line(self, style: str, start: tuple[Number, Number], end: tuple[Number, Number], tip: str = "") -> None:
        """Draw a line from one point (x, y) to another."""
        start_x, start_y = start
        end_x, end_y = end
        percentages = {
            "x1": self.x.percent(start_x),
            "x2": self.x.percent(end_x),
            "y1": 100 - self.y.percent(start_y),
            "y2": 100 - self.y.percent(end_y),
        }
        self.shapes.append(SvgElement("line", style, percentages, tip))

    def dot(self, style: str, x: Number, y: Number, tip: str = "") -> None:
        """Draw a dot at one point."""
        self.shapes.append(SvgElement("circle", style, {"cx": self.x.percent(x), "cy": 100 - self.y.percent(y)}, tip))

    def steps(self, style: str, levels: Iterable[tuple[Number, Number, Number | None]]) -> None:
        """Draw a stepped line from triples of a first x, a last x and a level.

        Levels that touch are joined by a vertical line. A level of None leaves a gap.
        """
        previous_end: Number | None = None
        previous_level: Number | None = None
        for start, end, level in levels:
            if level is not None:
                if previous_level is not None and previous_end == start and previous_level != level:
                    self.line(style, (start, previous_level), (start, level))
                self.line(style, (start, level), (end, level))
            previous_end, previous_level = end, level


class HeatMapCell(NamedTuple):
    """One coloured cell of a heat map, with the figure that is written in it."""

    style: str
    text: str
    tip: str


class HeatMap(NamedTuple):
    """A grid of units by periods."""

    title: str
    periods: Sequence[int]
    rows: Sequence[tuple[str, Sequence[HeatMapCell | None]]]
    """Each unit's code, and its cell in each period. None leaves a cell empty."""
    legend: Mapping[str, str]
    note: str | None
