"""The charts of a tertiary day's audit: its power and prices over time, and the two ladders of each period."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from ...auditing.tertiary.review import TertiaryReview
from ...models.messages import joined, say
from ...models.offers import DIRECTION_NAMES, Direction
from ...models.quantities import Steps, euros_per_mw, figure, price_shown
from ...models.tertiary.operation import Activation, EnergyKind
from ...models.tertiary.pricing import Slice
from ...solvers.tertiary.procedure import merit_order
from ...solvers.tertiary.rows import peaks
from .charts import Axis, Chart, axis, period_axis
from .tertiary_tables import DIRECTION_HEADINGS, KIND_TITLES

BAR_STYLES = {Direction.UP: "added", Direction.DOWN: "dropped"}
"""The classes in page.css that colour each direction's bars."""
LINE_STYLES = {Direction.UP: "optimum", Direction.DOWN: "procedure"}
"""Those that colour each direction's price."""
FEWEST_BARS = 12
MOST_BARS = 150
"""A ladder is drawn no further than this, unless blocks were assigned beyond it."""


class _PowerLevel(NamedTuple):
    """MW from one time on the chart to another. Downward power is negative."""

    start: float
    end: float
    mw: Decimal


class _LadderBar(NamedTuple):
    """A block's stretch of the ladder, from its end nearer zero. Downward power is negative."""

    block_index: int
    start: Steps
    end: Steps


class TertiaryCharts:
    """Draws the procedure's replay of a day. The page's template calls its methods."""

    def __init__(self, review: TertiaryReview) -> None:
        self._day = review.day
        self._replay = review.replay
        self._valuation = review.procedure
        self._mw = review.day.call.rules.mw
        self.active_periods = sorted({activation.period for activation in review.day.operation.activations})
        """The periods that have an activation."""

    def over_time(self) -> Iterator[Chart]:
        """A chart of the power that was held and one of the prices, unless nothing was activated."""
        if self.active_periods:
            time_axis = period_axis(say("Period"), self.active_periods[0], self.active_periods[-1])
            yield self._power_chart(time_axis)
            yield self._price_chart(time_axis)

    def _level(self, span: Activation | Slice, mw: Decimal) -> _PowerLevel:
        """Place power on the chart, where a period runs from half before its number to half after it."""
        period_start, minutes = span.period - 0.5, self._day.minutes
        start, end = period_start + span.start / minutes, period_start + span.end / minutes
        return _PowerLevel(start, end, span.direction.sign * mw)

    def _power_chart(self, time_axis: Axis) -> Chart:
        """The market's net power as bars, its net need as a line, and each activation outside the market."""
        activations = self._day.operation.activations
        slices = [held for held in self._replay.slices if held.kind is EnergyKind.MARKET]
        net_held = _net_levels(self._level(held, self._mw(held.power)) for held in slices)
        net_need = _net_levels(self._level(need, need.mw) for need in activations if need.kind is EnergyKind.MARKET)
        outside = [activation for activation in activations if activation.kind is not EnergyKind.MARKET]
        outside_levels = [self._level(activation, activation.mw) for activation in outside]

        power_axis = axis("MW", [0, *(level.mw for level in net_need + outside_levels)])
        chart = Chart(say("Power held"), time_axis, power_axis)
        for level in net_held:
            if level.mw:
                style = BAR_STYLES[Direction.UP if level.mw > 0 else Direction.DOWN]
                chart.box(style, (level.start, level.end), (0, level.mw), f"{figure(level.mw)} MW")
        chart.steps("need", net_need)
        chart.legend = {BAR_STYLES[direction]: heading for direction, heading in DIRECTION_HEADINGS.items()}
        chart.legend["stroke need"] = say("Net need")
        for activation, level in zip(outside, outside_levels, strict=True):
            tip = joined((activation.unit or "", KIND_TITLES[activation.kind]), " ")
            chart.line("published", (level.start, level.mw), (level.end, level.mw), tip)
            chart.legend["stroke published"] = say("Outside the market")
        return chart

    def _price_chart(self, time_axis: Axis) -> Chart:
        prices = {side: euros_per_mw(price) for side, price in self._valuation.marginal_price.items()}
        chart = Chart(say("Marginal price"), time_axis, axis("€/MWh", [0, *prices.values()]))
        for direction, style in LINE_STYLES.items():
            levels = [(period - 0.5, period + 0.5, prices.get((period, direction))) for period in self.active_periods]
            chart.steps(style, levels)
            chart.legend[f"stroke {style}"] = DIRECTION_HEADINGS[direction]
        return chart

    def busiest_ladder(self) -> int:
        """The position in `ladders` of the period with the most energy."""
        energy = Counter[int]()
        for held in self._replay.slices:
            energy[held.period] += held.energy
        energies = [energy[period] for period in self.active_periods]
        return energies.index(max(energies)) if energies else 0

    def ladders(self) -> list[Chart]:
        """For each active period, both ladders on one axis: down to the left of zero, and up to the right."""
        peak_power = peaks(self._replay.slices)
        return [self._ladder_chart(period, peak_power) for period in self.active_periods]

    def _ladder_chart(self, period: int, peak_power: Mapping[int, Steps]) -> Chart:
        bars = [bar for direction in Direction for bar in self._bars(period, direction, peak_power)]
        volumes = [Decimal(0), *(self._mw(bar.end) for bar in bars)]
        prices = [Decimal(0), *(euros_per_mw(self._day.blocks[bar.block_index].price) for bar in bars)]
        volume_axis = axis(say("MW offered in merit order: ← down, up →"), volumes, rounded=False)
        unsigned_ticks = [(volume, figure(Decimal(str(abs(volume))))) for volume, _ in volume_axis.ticks]
        title = say("Period {period}", period=period)
        chart = Chart(title, volume_axis._replace(ticks=unsigned_ticks), axis("€/MWh", prices))
        for bar in bars:
            self._draw_bar(chart, bar, peak_power.get(bar.block_index, 0))
        chart.line("need", (0, chart.y.low), (0, chart.y.high))
        for direction, far_end in ((Direction.DOWN, chart.x.low), (Direction.UP, chart.x.high)):
            price = self._valuation.price(period, direction, EnergyKind.MARKET)
            if price is not None:
                chart.line(f"level {LINE_STYLES[direction]}", (0, price), (far_end, price))
                chart.legend[BAR_STYLES[direction]] = say(
                    "Assigned {direction}, at {price} €/MWh",
                    direction=DIRECTION_NAMES[direction],
                    price=figure(price, 2),
                )
        chart.legend |= {"kept": say("Truncated or barred"), "unused": say("Not assigned")}
        return chart

    def _bars(self, period: int, direction: Direction, peak_power: Mapping[int, Steps]) -> Iterator[_LadderBar]:
        """One ladder's blocks, up to half as far again as the last that was assigned anything."""
        ladder = self._replay.ladders.get((period, direction)) or merit_order(self._day, (period, direction))
        reached = max((count for count, index in enumerate(ladder, 1) if index in peak_power), default=0)
        wanted, allowed = max(reached * 3 // 2, FEWEST_BARS), max(reached, MOST_BARS)
        start = 0
        for index in ladder[: min(wanted, allowed)]:
            end = start + direction.sign * self._day.blocks[index].power
            yield _LadderBar(index, start, end)
            start = end

    def _draw_bar(self, chart: Chart, bar: _LadderBar, assigned: Steps) -> None:
        """Draw a block in two colours: the part that was not assigned, and the part that was."""
        block, mw = self._day.blocks[bar.block_index], self._mw
        tip = say(
            "{unit}, block {number}: {mw} MW at {price} €/MWh",
            unit=block.unit,
            number=block.number,
            mw=figure(mw(block.power)),
            price=price_shown(block.price),
        )
        assigned_end = bar.start + block.direction.sign * assigned
        height = 0, euros_per_mw(block.price)
        if assigned_end != bar.end:
            style = "kept" if bar.block_index in self._replay.cut else "unused"
            chart.box(style, (mw(assigned_end), mw(bar.end)), height, tip)
        if assigned:
            chart.box(BAR_STYLES[block.direction], (mw(bar.start), mw(assigned_end)), height, tip)


def _net_levels(levels: Iterable[_PowerLevel]) -> list[_PowerLevel]:
    """Add up levels that may overlap. The sums follow each other with no gap, from the first start to the last end."""
    changes: dict[float, Decimal] = defaultdict(Decimal)
    for level in levels:
        changes[level.start] += level.mw
        changes[level.end] -= level.mw
    sums, total = [], Decimal(0)
    for start, end in pairwise(sorted(changes)):
        total += changes[start]
        sums.append(_PowerLevel(start, end, total))
    return sums
