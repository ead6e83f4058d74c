"""The chart of one bid ladder: a bar for each block in merit order, coloured by what two results award it.

It is given the blocks, the band and the results to mark, so it can draw any ladder that has a band of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from ...models.auction import Allocation, Auction
from ...models.messages import Message, capitalised, joined, say, say_plural
from ...models.offers import TYPE_NAMES
from ...models.quantities import Steps, euros_per_mw, figure
from .charts import Axis, Chart, axis

MOST_BARS = 120
"""Narrow neighbours of one colour are drawn as one bar, so that a chart has about this many."""
FEW_BLOCKS = 60
"""A ladder whose interesting stretch ends within so many blocks is drawn from its start."""


class ResultMark(NamedTuple):
    """The point on a ladder at which one result ends."""

    style: str
    title: Message
    mw: Decimal
    price: Decimal


class LadderBand(NamedTuple):
    """The volumes that a ladder's awards should end between."""

    floor_mw: Decimal
    ceiling_mw: Decimal | None
    in_view_mw: tuple[Decimal, Decimal]
    """The stretch of the ladder that is drawn whatever is awarded."""
    title: Message | None
    """What the legend calls the band. One with no title is not drawn."""


def product_band(floor_mw: Decimal, requirement_mw: Decimal, ceiling_mw: Decimal | None) -> LadderBand:
    """The band of a whole product."""
    if ceiling_mw is None:
        title = say("At least {floor} MW", floor=figure(floor_mw))
        return LadderBand(floor_mw, None, (floor_mw, requirement_mw), title)
    title = say("Band: {floor} to {ceiling} MW", floor=figure(floor_mw), ceiling=figure(ceiling_mw))
    return LadderBand(floor_mw, ceiling_mw, (floor_mw, ceiling_mw), title)


def zone_band(min_mw: Decimal | None, max_mw: Decimal | None, offered_mw: Decimal) -> LadderBand:
    """A zone's limits. Its ladder is drawn from the start, and to its maximum unless that is far beyond the offers."""
    limits = []
    if min_mw:
        limits.append(say("minimum {mw} MW", mw=figure(min_mw)))
    if max_mw is not None:
        limits.append(say("maximum {mw} MW", mw=figure(max_mw)))
    floor_mw = min_mw or Decimal(0)
    end_mw = max_mw if max_mw is not None and max_mw <= 2 * offered_mw else floor_mw
    return LadderBand(floor_mw, max_mw, (Decimal(0), end_mw), capitalised(joined(limits, ", ")) if limits else None)


@dataclass(frozen=True, kw_only=True)
class LadderDrawing:
    """All that the chart of one ladder shows. `chart` draws it."""

    title: Message
    auction: Auction
    ladder: Sequence[int]
    """Indices in `Auction.blocks`, in merit order. It must not be empty."""
    band: LadderBand
    audited: Allocation
    procedure: Allocation
    optimum: Allocation
    marks: Sequence[ResultMark]
    most_bars: int = MOST_BARS
    explains_bars: bool = True
    """Whether the legend names the bars' colours. It need not, under another chart that does."""

    @cached_property
    def _edges(self) -> list[Steps]:
        """The power, in steps, offered before each position in the ladder, and last the total."""
        return [0, *accumulate(self.auction.blocks[index].power for index in self.ladder)]

    @property
    def _band(self) -> tuple[Decimal, Decimal]:
        """The floor and the ceiling in MW. With no ceiling it is the floor twice, so that only that is drawn."""
        floor_mw, ceiling_mw = self.band.floor_mw, self.band.ceiling_mw
        return floor_mw, floor_mw if ceiling_mw is None else ceiling_mw

    @property
    def _edges_in_view(self) -> list[Decimal]:
        """The ends of the band that the axis must reach."""
        _, end_mw = self.band.in_view_mw
        return [edge for edge in self._band if edge <= end_mw]

    def chart(self) -> Chart:
        """The band, the bars, and a line and a dot for each result, drawn in that order."""
        window = self._window()
        chart = Chart(self.title, self._volume_axis(window), self._price_axis(window))
        if self.band.title:
            chart.box("band", self._band, (chart.y.low, chart.y.high))
        self._draw_bars(chart, window)
        for edge in self._band:
            if self.band.title and float(edge) <= chart.x.high:
                chart.line("edge", (edge, chart.y.low), (edge, chart.y.high))
        for mark in self.marks:
            chart.line(f"level {mark.style}", (chart.x.low, mark.price), (chart.x.high, mark.price))
        for mark in self.marks:
            chart.dot(mark.style, mark.mw, mark.price)
        chart.legend = self._legend()
        return chart

    def _window(self) -> range:
        """The positions to draw: those of the band, of every difference and of the last award, with some room."""
        rules, results = self.auction.rules, (self.audited, self.procedure, self.optimum)
        floor, top = map(rules.steps, self.band.in_view_mw)
        notable, last_awarded = [], None
        for position, index in enumerate(self.ladder):
            awards = {result.get(index) for result in results}
            in_band = self._edges[position] <= top and self._edges[position + 1] >= floor
            if len(awards) > 1 or in_band:
                notable.append(position)
            if awards != {None}:
                last_awarded = position
        if not notable:
            notable.append(len(self.ladder) - 1)
        if last_awarded is not None:
            notable.append(last_awarded)
        room = 2 + (max(notable) - min(notable)) // 8
        stop = min(len(self.ladder), max(notable) + 1 + room)
        start = 0 if stop <= FEW_BLOCKS else max(0, min(notable) - room)
        return range(start, stop)

    def _volume_axis(self, window: range) -> Axis:
        mw = self.auction.rules.mw
        ends = mw(self._edges[window.start]), mw(self._edges[window.stop])
        volumes = [*ends, *self._edges_in_view, *(mark.mw for mark in self.marks)]
        return axis(say("MW offered, added up in merit order"), volumes, rounded=False)

    def _price_axis(self, window: range) -> Axis:
        """It starts at zero, unless the window starts part way up the ladder and its prices are close together."""
        first_price, last_price = self._price(window.start), self._price(window.stop - 1)
        top = max(first_price, last_price, *(mark.price for mark in self.marks))
        bottom = Decimal(0)
        if window.start and 2 * first_price > top:
            bottom = 2 * first_price - top  # The first bar is then half as tall as the chart.
        return axis(self.auction.rules.price_unit, [top, bottom])

    def _price(self, position: int) -> Decimal:
        return euros_per_mw(self.auction.blocks[self.ladder[position]].price)

    def _style(self, position: int) -> str:
        """How the optimum differs from the audited result at this position."""
        index = self.ladder[position]
        audited, optimum = self.audited.get(index, 0), self.optimum.get(index, 0)
        if audited > optimum:
            return "dropped"
        if audited < optimum:
            return "added"
        return "kept" if audited else "unused"

    def _draw_bars(self, chart: Chart, window: range) -> None:
        edges, mw = self._edges, self.auction.rules.mw
        least_width = (edges[window.stop] - edges[window.start]) // self.most_bars
        bar_start = window.start
        for position in window:
            following = position + 1
            too_narrow = edges[following] - edges[bar_start] < least_width
            if too_narrow and following in window and self._style(following) == self._style(position):
                continue
            span = mw(edges[bar_start]), mw(edges[following])
            height = chart.y.low, self._price(position)
            chart.box(self._style(position), span, height, self._tip(range(bar_start, following)))
            bar_start = following

    def _tip(self, positions: range) -> Message:
        """What the pointer shows over a bar: its block, or how many blocks it stands for."""
        if len(positions) > 1:
            return say_plural("{count} block", "{count} blocks", len(positions), count=len(positions))
        rules, block = self.auction.rules, self.auction.blocks[self.ladder[positions.start]]
        return say(
            "{unit}, block {number}: {mw} MW at {price}, {type}",
            unit=block.unit,
            number=block.number,
            mw=rules.shown(block.power),
            price=rules.price_shown(block.price),
            type=TYPE_NAMES[block.type],
        )

    def _legend(self) -> dict[str, str]:
        legend: dict[str, str] = {}
        for mark in self.marks:
            point = say("{mw} MW at {price}", mw=figure(mark.mw), price=self.auction.rules.price_shown(mark.price))
            legend[f"dot {mark.style}"] = joined((mark.title, point), ": ")
        if self.band.title:
            legend["band"] = self.band.title
        if not self.explains_bars:
            return legend
        return legend | {
            "kept": say("Awarded in both"),
            "dropped": say("More in the audited result"),
            "added": say("More in the optimum"),
            "unused": say("Not awarded"),
        }
