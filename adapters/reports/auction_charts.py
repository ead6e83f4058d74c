"""The charts of an auction's audit."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Any

from ...auditing.evidence import Aim
from ...auditing.report import AuctionReport
from ...models.auction import Allocation, Auction, Slot
from ...models.messages import joined, say
from ...models.offers import DIRECTION_NAMES, TYPE_NAMES, Direction, Product, period_label, product_in
from ...models.quantities import Steps, euros_per_mw, figure
from ...models.rules import Objective
from .auction_tables import optimum_shown, result_titles
from .charts import Cell, Chart, Map, axis, period_axis
from .sheets import signed

MOST_BARS = 120
FEW_BLOCKS = 60
MOST_UNITS = 30


class Views:
    """The audited result beside the least payment, or beside the least bid cost if only that shows a loss.

    A `reserve` auction is shown beside the optimum that it is judged by.
    """

    def __init__(self, report: AuctionReport) -> None:
        self.audit, self.review = report._document, report._review
        gaps = {cost: figures["choice_gap"] for cost, figures in self.audit["costs"].items()}
        self.rules, self.titles = self.review.rules, result_titles(self.review.rules)
        objective: Objective = "bid" if gaps["bid"] and not gaps["payment"] else "payment"
        if not self.rules.prescribed:
            objective = (
                self.rules.objective
                if self.rules.pricing == "marginal" and "by_prices" not in self.audit
                else "payment"
            )
        self.name = optimum_shown(self.rules, objective)
        self.optimum = report._evidence.proofs[
            Aim(objective, "bought" if self.rules.prescribed else "matched")
        ].allocation
        self.styles = {"procedure": "procedure", self.name: "optimum"}
        if self.audit["source"] == "published" and (self.audit["verdict"] != "conforms" or not self.rules.prescribed):
            self.styles["audited"] = "published"
        self.periods = [row for row in self.audit["periods"] if row["requirement_mw"]]

    def ladders(self) -> list[Chart]:
        return [self._ladder(row) for row in self.periods if self.review.record.ladders[product_in(row)]]

    def worst_ladder(self) -> int:
        def loss(row: Mapping[str, Any]) -> Any:
            audited, optimum = (row[f"{name}_mw"] * (row[f"{name}_price"] or 0) for name in ("audited", self.name))
            return audited - optimum

        rows = [row for row in self.periods if self.review.record.ladders[product_in(row)]]
        return max(range(len(rows)), key=lambda at: loss(rows[at]), default=0)

    def _ladder(self, row: Mapping[str, Any]) -> Chart:
        auction, audited = self.review.auction, self.review.audited.allocation
        mw, ladder = auction.rules.mw, self.review.record.ladders[product_in(row)]
        edges = [0, *accumulate(auction.blocks[index].power for index in ladder)]
        first, last = self._window(ladder, edges, product_in(row))
        band = [row["floor_mw"], row["floor_mw"] if row["ceiling_mw"] is None else row["ceiling_mw"]]
        marks = {
            name: (row[f"{name}_mw"], row[f"{name}_price"]) for name in self.styles if row[f"{name}_price"] is not None
        }
        volumes = [
            mw(edges[first]),
            mw(edges[last]),
            *band,
            *(x for x, _ in marks.values()),
        ]
        prices = [euros_per_mw(auction.blocks[ladder[at]].price) for at in (first, last - 1)]
        top = max(prices + [price for _, price in marks.values()])
        chart = Chart(
            say("Period {period}", period=period_label(self.rules, product_in(row))),
            axis(say("MW offered, added up in merit order"), volumes, rounded=False),
            axis(self.rules.price_unit, [top, prices[0] * 2 - top if first and prices[0] * 2 > top else 0]),
        )
        chart.box("band", (band[0], band[1]), (chart.y.low, chart.y.high))

        def style(index: int) -> str:
            own, best = audited.get(index, 0), self.optimum.get(index, 0)
            return "dropped" if own > best else "added" if own < best else "kept" if own else "unused"

        start, narrow = first, (edges[last] - edges[first]) // MOST_BARS
        for at in range(first, last):
            index, block = ladder[at], auction.blocks[ladder[at]]
            if at + 1 < last and edges[at + 1] - edges[start] < narrow and style(ladder[at + 1]) == style(index):
                continue
            tip = say(
                "{unit}, block {number}: {mw} MW at {price}, {type}",
                unit=block.unit,
                number=block.number,
                mw=auction.rules.shown(block.power),
                price=self.rules.price_shown(block.price),
                type=TYPE_NAMES[block.type],
            )
            span = mw(edges[start]), mw(edges[at + 1])
            tip = tip if start == at else say("{count} blocks", count=at + 1 - start)
            chart.box(style(index), span, (chart.y.low, euros_per_mw(block.price)), tip)
            start = at + 1
        for edge in band:
            chart.line("edge", (edge, chart.y.low), (edge, chart.y.high))
        for name, (volume, price) in marks.items():
            point = say("{mw} MW at {price}", mw=figure(volume), price=self.rules.price_shown(price))
            chart.legend[f"dot {self.styles[name]}"] = joined((self.titles[name], point), ": ")
            chart.line(f"level {self.styles[name]}", (chart.x.low, price), (chart.x.high, price))
        for name, (volume, price) in marks.items():
            chart.dot(self.styles[name], volume, price)
        chart.legend |= {
            "band": say("At least {floor} MW", floor=figure(band[0]))
            if row["ceiling_mw"] is None
            else say("Band: {floor} to {ceiling} MW", floor=figure(band[0]), ceiling=figure(band[1])),
            "kept": say("Awarded in both"),
            "dropped": say("More in the audited result"),
            "added": say("More in the optimum"),
            "unused": say("Not awarded"),
        }
        return chart

    def _window(self, ladder: Sequence[int], edges: Sequence[Steps], period: Product) -> tuple[int, int]:
        """The stretch of the ladder that holds the band and every difference, with some room on each side."""
        band, results = (
            self.review.auction.bands[period],
            (self.review.audited.allocation, self.review.record.allocation, self.optimum),
        )
        notable = [
            at
            for at, index in enumerate(ladder)
            if len({result.get(index) for result in results}) > 1
            or (
                edges[at] <= (band.requirement if self.rules.tolerance_above is None else band.ceiling)
                and edges[at + 1] >= band.floor
            )
        ] or [len(ladder) - 1]
        notable += [at for at, index in enumerate(ladder) if any(index in result for result in results)][-1:]
        room = 2 + (max(notable) - min(notable)) // 8
        last = min(len(ladder), max(notable) + 1 + room)
        return 0 if last <= FEW_BLOCKS else max(0, min(notable) - room), last

    def by_period(self) -> Iterator[Chart]:
        for direction in Direction:
            rows = [row for row in self.periods if product_in(row).direction is direction]
            if len(rows) > 1:
                yield self._over_periods(rows, self._of(say("Volume"), direction), "MW", "mw")
                title = say("Marginal price") if self.rules.pricing == "marginal" else say("Highest price awarded")
                yield self._over_periods(rows, self._of(title, direction), self.rules.price_unit, "price")

    def _of(self, title: str, direction: Direction) -> str:
        return title if self.rules.prescribed else joined((title, DIRECTION_NAMES[direction]), ", ")

    def _over_periods(self, rows: Sequence[Mapping[str, Any]], title: str, unit: str, key: str) -> Chart:
        bands = {row["period"]: (row["floor_mw"], row["ceiling_mw"] or row["floor_mw"]) for row in rows if key == "mw"}
        levels = [row[f"{name}_{key}"] or 0 for row in rows for name in self.styles]
        x = period_axis(say("Period"), rows[0]["period"], rows[-1]["period"])
        chart = Chart(title, x, axis(unit, [0, *levels, *(top for _, top in bands.values())]))
        for period, band in bands.items():
            chart.box("band", (period - 0.5, period + 0.5), band)
            chart.legend["band"] = say("Band")
        for name, style in self.styles.items():
            chart.steps(style, ((row["period"] - 0.5, row["period"] + 0.5, row[f"{name}_{key}"]) for row in rows))
            chart.legend[f"stroke {style}"] = self.titles[name]
        return chart

    def maps(self) -> Iterator[Map]:
        others = {self.name: self.optimum} | (
            {"procedure": self.review.record.allocation} if self.rules.prescribed else {}
        )
        for name, allocation in others.items():
            changes = _changes(self.review.auction, self.review.audited.allocation, allocation)
            for direction in Direction:
                if own := {(unit, t.period): mw for (unit, t), mw in changes.items() if t.direction is direction}:
                    yield self._map(self._of(self.titles[name], direction), own)

    def _map(self, title: str, changes: Mapping[tuple[str, int], Steps]) -> Map:
        moved: Counter[str] = Counter()
        net: Counter[str] = Counter()
        for (unit, _), change in sorted(changes.items()):
            moved[unit] += abs(change)
            net[unit] += change
        periods = sorted({row["period"] for row in self.periods} | {period for _, period in changes})
        largest = max(map(abs, changes.values()))

        def cell(unit: str, period: int) -> Cell | None:
            if not (change := changes.get((unit, period))):
                return None
            text = signed(self.review.auction.rules.mw(change))
            tip = say("{unit}, period {period}: {mw} MW", unit=unit, period=period, mw=text)
            return Cell(f"{'up' if change > 0 else 'down'}{1 + 3 * abs(change) // (largest + 1)}", text, tip)

        units = sorted((unit for unit, _ in moved.most_common(MOST_UNITS)), key=lambda unit: -net[unit])
        note = say("The {shown} units that change most, of {count}.", shown=len(units), count=figure(len(moved)))
        legend = {"up2": say("More MW than in the audited result"), "down2": say("Fewer MW")}
        rows = [(unit, [cell(unit, period) for period in periods]) for unit in units]
        return Map(title, periods, rows, legend, note if len(moved) > len(units) else "")


def _changes(auction: Auction, before: Allocation, after: Allocation) -> dict[Slot, Steps]:
    changes: Counter[Slot] = Counter()
    for index in before.keys() | after.keys():
        changes[auction.blocks[index][:2]] += after.get(index, 0) - before.get(index, 0)
    return {slot: change for slot, change in changes.items() if change}
