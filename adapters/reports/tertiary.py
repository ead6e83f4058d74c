"""The tables and charts of a tertiary day's audit."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import accumulate, pairwise
from typing import Any

from ...auditing.tertiary.document import RESERVE_FINDINGS
from ...auditing.tertiary.reasons import TITLES
from ...auditing.tertiary.review import TertiaryReview
from ...models.messages import joined, say
from ...models.offers import DIRECTION_NAMES, Direction
from ...models.quantities import euros_per_mw, figure, price_shown
from ...models.records import Records
from ...models.tertiary.operation import Kind
from ...solvers.tertiary.procedure import merit_order
from ...solvers.tertiary.rows import peaks
from .auction_tables import ARTICLE, PARTICIPANT, PERIOD, UNIT, remarks_sheet, with_reasons
from .charts import Axis, Chart, axis, period_axis
from .sheets import Field, Sheet

KINDS = {
    Kind.MARKET: say("market"),
    Kind.CONSTRAINT: say("constraint"),
    Kind.UNOFFERED: say("not offered"),
    Kind.EXCEPTIONAL: say("exceptional"),
}
HEADINGS = {Direction.UP: say("Up"), Direction.DOWN: say("Down")}
STYLES = {Direction.UP: "added", Direction.DOWN: "dropped"}
DIRECTION, KIND = Field("direction", say("Direction"), "name"), Field("kind", say("Kind"), "name")
MW, PRICE, BLOCK = Field("mw", "MW", places=1), Field("price", "€/MWh", places=2), Field("block", say("Block"), "id")
MOST_BARS = 150


def _energy(key: str, title: str = "") -> Field:
    return Field(key, joined((title, "MWh"), ", ") if title else "MWh", "energy", 3)


def _worded(records: Records) -> Records:
    return [r | {"direction": DIRECTION_NAMES[r["direction"]], "kind": KINDS.get(r.get("kind", ""))} for r in records]


def sheets(audit: Mapping[str, Any]) -> dict[str, Sheet]:
    published = audit["source"] == "published"
    lines = {"audited": say("Published")} if published else {}
    lines |= {"procedure": say("Procedure"), "hindsight": say("In hindsight")}
    costs = [
        {"line": title, **{cost: audit["costs"][cost][line] for cost in audit["costs"]}}
        for line, title in lines.items()
    ]
    money = [
        Field(key, joined((title, "€"), ", "), "euros")
        for key, title in (("payment", say("Payment")), ("bid", say("Bid cost")))
    ]
    minutes = [Field("minute", say("From minute"), "id"), Field("end_minute", say("To minute"), "id")]
    blocks = sorted(
        with_reasons(audit["blocks"], TITLES), key=lambda b: (not b["under_marginal"], not b["procedure_mw"])
    )
    block_fields = [UNIT, PERIOD, DIRECTION, BLOCK, MW, PRICE, _energy("procedure_mwh")]
    block_fields += [
        Field("under_marginal", say("Left out under the price"), "flag"),
        Field("why", say("In the procedure"), "prose"),
    ]
    return {
        "findings": remarks_sheet(say("Findings"), audit["findings"], "code"),
        "costs": Sheet(say("Costs"), [Field("line", say("Figure"), "name"), *money], costs),
        "periods": Sheet(say("Periods"), [PERIOD, *_period_fields(audit["periods"])], audit["periods"]),
        "units": Sheet(
            say("Units"),
            [UNIT, PARTICIPANT, DIRECTION, *(_energy(f"{line}_mwh", title) for line, title in lines.items())],
            _worded(audit["units"]),
        ),
        "energy": Sheet(
            say("Energy"),
            [UNIT, PERIOD, DIRECTION, KIND, _energy("mwh"), PRICE, Field("amount", say("Amount, €"), "euros")],
            _worded(audit["energy"]),
        ),
        "assignments": Sheet(
            say("Assignments"),
            [PERIOD, *minutes, UNIT, DIRECTION, KIND, BLOCK, MW, PRICE, _energy("mwh")],
            _worded(audit["assignments"]),
        ),
        "blocks": Sheet(say("Blocks"), [*block_fields, ARTICLE], _worded(blocks)),
        "rejected": remarks_sheet(say("Rejected offers"), audit["rejected_offers"]),
        "warnings": remarks_sheet(say("Warnings"), [w for w in audit["warnings"] if w["rule"] not in RESERVE_FINDINGS]),
    }


def _period_fields(periods: Records) -> Iterator[Field]:
    """Those that have something to show."""
    columns = {"marginal_price": "€/MWh", "published_price": say("published €/MWh"), "mwh": "MWh"}
    columns |= {"uncovered_mw": say("uncovered MW"), "reserve_mw": say("reserve MW"), "minimum_mw": say("minimum MW")}
    for direction, heading in HEADINGS.items():
        for key, unit in columns.items():
            name, title = f"{key}_{direction}", joined((heading, unit), ", ")
            if key in ("marginal_price", "mwh") or any(row[name] for row in periods):
                yield (
                    Field(name, title, "energy", 3) if key == "mwh" else Field(name, title, places=1 + ("price" in key))
                )


class Views:
    def __init__(self, review: TertiaryReview) -> None:
        self.review, self.day = review, review.day
        self.active = sorted({activation.period for activation in self.day.operation.activations})

    def _time(self, period: int, minute: int) -> float:
        return period - 0.5 + minute / self.day.minutes

    def over_time(self) -> Iterator[Chart]:
        if not self.active:
            return
        x, mw, record = (
            period_axis(say("Period"), self.active[0], self.active[-1]),
            self.day.call.rules.mw,
            self.review.record,
        )
        market = [held for held in record.slices if held.kind is Kind.MARKET]
        held = self._levels([(s.period, s.start, s.end, s.direction.sign * mw(s.power)) for s in market])
        orders = self.day.operation.activations
        needs = self._levels([(*o[:3], o.direction.sign * o.mw) for o in orders if o.kind is Kind.MARKET])
        apart = [order for order in orders if order.kind is not Kind.MARKET]
        levels = [Decimal(0), *(level for _, _, level in needs), *(order.direction.sign * order.mw for order in apart)]
        chart = Chart(say("Power held"), x, axis("MW", levels))
        for start, end, level in held:
            if level:
                chart.box(
                    STYLES[Direction.UP if level > 0 else Direction.DOWN],
                    (start, end),
                    (0, level),
                    f"{figure(level)} MW",
                )
        chart.steps("need", needs)
        chart.legend = {
            "added": HEADINGS[Direction.UP],
            "dropped": HEADINGS[Direction.DOWN],
            "stroke need": say("Net need"),
        }
        for order in apart:
            ends = [(self._time(order.period, minute), order.direction.sign * order.mw) for minute in order[1:3]]
            chart.line("published", ends[0], ends[1], joined((order.unit or "", KINDS[order.kind]), " "))
            chart.legend["stroke published"] = say("Outside the market")
        yield chart
        yield self._prices(x)

    def _levels(self, spans: Sequence[tuple[int, int, int, Decimal]]) -> list[tuple[float, float, Decimal]]:
        changes: dict[float, Decimal] = {}
        for period, start, end, mw in spans:
            for minute, change in ((start, mw), (end, -mw)):
                changes[self._time(period, minute)] = changes.get(self._time(period, minute), Decimal(0)) + change
        times = sorted(changes)
        return [
            (*span, level)
            for span, level in zip(pairwise(times), accumulate(map(changes.__getitem__, times)), strict=False)
        ]

    def _prices(self, x: Axis) -> Chart:
        prices = {side: euros_per_mw(price) for side, price in self.review.procedure.marginal_price.items()}
        chart = Chart(say("Marginal price"), x, axis("€/MWh", [0, *prices.values()]))
        for direction, style in ((Direction.UP, "optimum"), (Direction.DOWN, "procedure")):
            chart.steps(style, ((t - 0.5, t + 0.5, prices.get((t, direction))) for t in self.active))
            chart.legend[f"stroke {style}"] = HEADINGS[direction]
        return chart

    def busiest(self) -> int:
        energy = Counter[int]()
        for held in self.review.record.slices:
            energy[held.period] += held.energy
        return max(range(len(self.active)), key=lambda at: energy[self.active[at]], default=0)

    def ladders(self) -> Iterator[Chart]:
        """Both on one axis: down to the left of zero and up to the right, each somewhat past its last award."""
        day, mw, record = self.day, self.day.call.rules.mw, self.review.record
        peak = peaks(record.slices)
        for period in self.active:
            bars = []
            for direction in Direction:
                ladder = record.ladders.get((period, direction)) or merit_order(day, (period, direction))
                reached = max((at + 1 for at, index in enumerate(ladder) if index in peak), default=0)
                ladder = ladder[: min(max(reached * 3 // 2, 12), max(reached, MOST_BARS))]
                edges = [0, *accumulate(direction.sign * day.blocks[index].power for index in ladder)]
                bars += list(zip(ladder, pairwise(edges), strict=True))
            x = axis(
                say("MW offered in merit order: ← down, up →"),
                [0, *(mw(e[1]) for _, e in bars)],
                rounded=False,
            )
            x = x._replace(ticks=[(at, figure(Decimal(str(abs(at))))) for at, _ in x.ticks])
            y = axis("€/MWh", [0, *(euros_per_mw(day.blocks[index].price) for index, _ in bars)])
            chart = Chart(say("Period {period}", period=period), x, y)
            for index, (start, end) in bars:
                block = day.blocks[index]
                tip = say(
                    "{unit}, block {number}: {mw} MW at {price} €/MWh",
                    unit=block.unit,
                    number=block.number,
                    mw=day.call.rules.shown(block.power),
                    price=price_shown(block.price),
                )
                used, height = start + block.direction.sign * peak.get(index, 0), (0, euros_per_mw(block.price))
                if used != end:
                    chart.box("kept" if index in record.cut else "unused", (mw(used), mw(end)), height, tip)
                if used != start:
                    chart.box(STYLES[block.direction], (mw(start), mw(used)), height, tip)
            chart.line("need", (0, y.low), (0, y.high))
            for direction, style in ((Direction.DOWN, "procedure"), (Direction.UP, "optimum")):
                if (price := self.review.procedure.price(period, direction, Kind.MARKET)) is not None:
                    chart.line(f"level {style}", (0, price), (x.high if direction.sign > 0 else x.low, price))
                    chart.legend[STYLES[direction]] = say(
                        "Assigned {direction}, at {price} €/MWh",
                        direction=DIRECTION_NAMES[direction],
                        price=figure(price, 2),
                    )
            chart.legend |= {"kept": say("Truncated or barred"), "unused": say("Not assigned")}
            yield chart
