"""Charts as shapes placed in per cent, so that they fit any width while their text keeps its size."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from ...models.quantities import figure

Number: TypeAlias = Decimal | int | float


class Axis(NamedTuple):
    title: str
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]

    def at(self, number: Number) -> float:
        return round(100 * min(1.0, max(0.0, (float(number) - self.low) / (self.high - self.low))), 2)


def axis(title: str, numbers: Iterable[Number], *, rounded: bool = True, most_ticks: int = 6) -> Axis:
    """From the least number to the greatest, with round ticks. A `rounded` axis ends on ticks."""
    values = [float(number) for number in numbers] or [0.0]
    low, high = min(values), max(values)
    high += high == low
    rough = (high - low) / most_ticks
    power = Decimal(10) ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    first, last = low / float(step), high / float(step)
    if rounded:
        first, last = math.floor(first), math.ceil(last)
        low, high = float(first * step), float(last * step)
    ticks = [tick * step for tick in range(math.ceil(first), math.floor(last) + 1)]
    return Axis(title, low, high, [(float(tick), figure(tick)) for tick in ticks])


def period_axis(title: str, first: int, last: int) -> Axis:
    every = next(n for n in (1, 2, 4, 8, 12, 24, 96, 10**4) if (last - first) // n < 12)
    return Axis(title, first - 0.5, last + 0.5, [(t, str(t)) for t in range(first, last + 1, every)])


class Shape(NamedTuple):
    tag: str
    style: str
    place: dict[str, float]
    tip: str


@dataclass
class Chart:
    title: str
    x: Axis
    y: Axis
    legend: dict[str, str] = field(default_factory=dict)
    """What each style stands for."""
    shapes: list[Shape] = field(default_factory=list)

    def box(self, style: str, x: tuple[Number, Number], y: tuple[Number, Number], tip: str = "") -> None:
        (left, right), (bottom, top) = sorted(map(self.x.at, x)), sorted(map(self.y.at, y))
        width, height = max(round(right - left, 2), 0.1), max(round(top - bottom, 2), 0.8)
        self.shapes.append(
            Shape("rect", style, {"x": left, "y": 100 - bottom - height, "width": width, "height": height}, tip)
        )

    def line(self, style: str, start: tuple[Number, Number], end: tuple[Number, Number], tip: str = "") -> None:
        place = {"x1": self.x.at(start[0]), "x2": self.x.at(end[0])}
        place |= {"y1": 100 - self.y.at(start[1]), "y2": 100 - self.y.at(end[1])}
        self.shapes.append(Shape("line", style, place, tip))

    def dot(self, style: str, x: Number, y: Number, tip: str = "") -> None:
        self.shapes.append(Shape("circle", style, {"cx": self.x.at(x), "cy": 100 - self.y.at(y)}, tip))

    def steps(self, style: str, levels: Iterable[tuple[Number, Number, Number | None]]) -> None:
        """A level from one x to another, joined to the next if they touch. None leaves a gap."""
        previous = None
        for start, end, level in levels:
            if level is not None:
                if previous and previous[0] == start and previous[1] != level:
                    self.line(style, previous, (start, level))
                self.line(style, (start, level), (end, level))
            previous = None if level is None else (end, level)


class HeatMapCell(NamedTuple):
    style: str
    text: str
    tip: str


class HeatMap(NamedTuple):
    """A grid of units by periods."""

    title: str
    periods: Sequence[int]
    rows: Sequence[tuple[str, Sequence[HeatMapCell | None]]]
    legend: Mapping[str, str]
    note: str | None
