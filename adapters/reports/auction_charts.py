"""The charts of an auction's audit: its ladders, its volumes and prices by period, and who gains and loses."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Literal, NamedTuple

from ...auditing.auction_audit import AuctionAudit
from ...auditing.auction_record import OPTIMA, AuditedPeriod, AuditedZone, ResultName
from ...models.auction import Allocation, Auction, Slot
from ...models.messages import Message, joined, say
from ...models.offers import DIRECTION_NAMES, Direction, period_label
from ...models.pricing import Valuation, value
from ...models.quantities import Cost, Steps, euros_per_mw, figure
from ...models.rules import Objective
from ...models.zones import ZoneProduct
from .auction_tables import optimum_shown, result_titles
from .charts import Chart, HeatMap, HeatMapCell, axis, period_axis
from .ladder_chart import LadderDrawing, ResultMark, product_band, zone_band
from .sheets import signed

MOST_UNITS = 30
"""A heat map has a row for no more units than these."""
MOST_ZONE_BARS = 60
"""A zone's ladder is half as wide as a whole product's, and has about this many bars."""


class ProductLadders(NamedTuple):
    """The charts of one period and direction: the ladder of all its bids, and that of each zone."""

    whole: Chart
    zones: Sequence[Chart]


def _cost_shown(audit: AuctionAudit) -> Objective:
    """The cost whose optimum the charts show.

    Beside a legal procedure it is the payment, unless only the bid cost shows a loss. Otherwise it is the cost that
    the result is judged by, which is the payment where it is paid as bid or only its prices are published.
    With zonal prices it is always the bid cost.
    """
    rules, record = audit.rules, audit.record
    if rules.has.legal_procedure:
        return "bid" if record.costs.bid.choice_gap and not record.costs.payment.choice_gap else "payment"
    if audit.case.auction.has_zonal_prices:
        return "bid"
    return rules.objective if rules.pricing == "marginal" and not record.by_prices else "payment"


class AuctionCharts:
    """Draws the audited result beside the procedure's and beside one optimum. The page's template calls its methods."""

    def __init__(self, audit: AuctionAudit) -> None:
        self._review = audit.review
        self._rules = audit.rules
        self._titles = result_titles(audit.rules)
        self._optimum_name = optimum_shown(audit.rules, _cost_shown(audit))
        self._optimum = audit.evidence.proofs[OPTIMA[self._optimum_name]].allocation
        self._styles: dict[ResultName, str] = {"procedure": "procedure", self._optimum_name: "optimum"}
        """The results that are drawn, each with its class in page.css."""
        same_as_procedure = audit.verdict == "conforms" and audit.rules.has.legal_procedure
        if audit.published and not same_as_procedure:
            self._styles["audited"] = "published"
        self._zones = {zone.area: zone for zone in audit.record.zones}
        self._periods = [period for period in audit.record.periods if period.requirement_mw]
        self._periods_with_offers = [period for period in self._periods if audit.review.replay.ladders[period.product]]

    def ladders(self) -> list[ProductLadders]:
        """The bid ladders of each period that has a requirement and offers."""
        return [
            ProductLadders(self._ladder(period), self._zone_ladders(period)) for period in self._periods_with_offers
        ]

    def worst_ladder(self) -> int:
        """The position in `ladders` of the period in which the audited result costs most over the optimum."""
        losses = [self._loss(period) for period in self._periods_with_offers]
        return losses.index(max(losses)) if losses else 0

    def _loss(self, period: AuditedPeriod) -> Decimal | Cost:
        """What ranks the periods: the payment over the optimum's or, with zones, the bid cost over the optimum's."""
        auction, audited = self._review.auction, self._review.audited.allocation
        if auction.zones:
            return sum(
                (audited.get(index, 0) - self._optimum.get(index, 0)) * auction.blocks[index].price
                for index in self._review.replay.ladders[period.product]
            )

        def payment(result: ResultName) -> Decimal:
            return (period.of(result).mw or Decimal(0)) * (period.of(result).price or 0)

        return payment("audited") - payment(self._optimum_name)

    def _ladder(self, period: AuditedPeriod) -> Chart:
        marks = []
        for name, style in self._styles.items():
            purchase = period.of(name)
            if purchase.mw is not None and purchase.price is not None:
                marks.append(ResultMark(style, self._titles[name], purchase.mw, purchase.price))
        band = product_band(period.floor_mw, period.requirement_mw, period.ceiling_mw)
        if self._review.case.call.listed == "winners":  # The ladder ends at the band, so there is little around it.
            _, end_mw = band.in_view_mw
            band = band._replace(in_view_mw=(Decimal(0), end_mw))
        return LadderDrawing(
            title=say("Period {period}", period=period_label(self._rules, period.product)),
            auction=self._review.auction,
            ladder=self._review.replay.ladders[period.product],
            band=band,
            audited=self._review.audited.allocation,
            procedure=self._review.replay.allocation,
            optimum=self._optimum,
            marks=marks,
        ).chart()

    def _zone_ladders(self, period: AuditedPeriod) -> list[Chart]:
        """The ladder of each zone that has offers in this period, in the order of their names."""
        auction = self._review.auction
        if not auction.zones:
            return []
        ladders = defaultdict[str, list[int]](list)
        for index in self._review.replay.ladders[period.product]:
            ladders[auction.zone_of[auction.blocks[index].unit]].append(index)
        return [self._zone_ladder(ZoneProduct(zone, period.product), ladders[zone]) for zone in sorted(ladders)]

    def _zone_ladder(self, area: ZoneProduct, ladder: Sequence[int]) -> Chart:
        auction, zone = self._review.auction, self._zones[area]
        offered_mw = self._rules.mw(sum(auction.blocks[index].power for index in ladder))
        return LadderDrawing(
            title=say("Zone {zone}", zone=area.zone),
            auction=auction,
            ladder=ladder,
            band=zone_band(zone.min_mw, zone.max_mw, offered_mw),
            audited=self._review.audited.allocation,
            procedure=self._review.replay.allocation,
            optimum=self._optimum,
            marks=self._zone_marks(zone),
            most_bars=MOST_ZONE_BARS,
            explains_bars=False,
        ).chart()

    def _zone_marks(self, zone: AuditedZone) -> list[ResultMark]:
        """Each result's award and price in the zone, and the published price if it is not the one that awards give."""
        marks, titles = [], self._titles | {"audited": say("Published awards")}
        for name, style in self._styles.items():
            valuation = self._valuations[name]
            price = valuation.price_in(zone.area)
            if price is not None:
                mw = self._rules.mw(valuation.volume_in(zone.area))
                marks.append(ResultMark(style, titles[name], mw, euros_per_mw(price)))
        if zone.published_price is not None and zone.published_price != zone.marginal_price:
            marks.append(ResultMark("need", say("Published price"), zone.awarded_mw, zone.published_price))
        return marks

    @cached_property
    def _valuations(self) -> dict[ResultName, Valuation]:
        """What each result that can be drawn buys in each zone, and at what price."""
        return {
            "audited": self._review.audited.valuation,
            "procedure": self._review.procedure,
            self._optimum_name: value(self._review.auction, self._optimum),
        }

    def by_period(self) -> Iterator[Chart]:
        """For each direction that has several periods, a chart of the volumes and one of the prices."""
        price_title = say("Marginal price") if self._rules.pricing == "marginal" else say("Highest price awarded")
        if self._review.auction.has_zonal_prices:
            price_title = say("Common price")
        for direction in Direction:
            periods = [period for period in self._periods if period.direction is direction]
            if len(periods) > 1:
                yield self._over_periods(periods, self._with_direction(say("Volume"), direction), "mw")
                yield self._over_periods(periods, self._with_direction(price_title, direction), "price")

    def _with_direction(self, title: Message, direction: Direction) -> Message:
        return joined((title, DIRECTION_NAMES[direction]), ", ") if self._rules.has.directions else title

    def _over_periods(
        self, periods: Sequence[AuditedPeriod], title: Message, quantity: Literal["mw", "price"]
    ) -> Chart:
        """A stepped line for each result. Volumes are drawn over their bands."""

        def level(period: AuditedPeriod, result: ResultName) -> Decimal | None:
            return period.of(result).mw if quantity == "mw" else period.of(result).price

        bands = {}
        if quantity == "mw":
            bands = {period.period: (period.floor_mw, period.ceiling_mw or period.floor_mw) for period in periods}
        levels = [level(period, name) or 0 for period in periods for name in self._styles]
        ceilings = [ceiling for _, ceiling in bands.values()]
        chart = Chart(
            title,
            period_axis(say("Period"), periods[0].period, periods[-1].period),
            axis("MW" if quantity == "mw" else self._rules.price_unit, [0, *levels, *ceilings]),
        )
        for number, band in bands.items():
            chart.box("band", (number - 0.5, number + 0.5), band)
            chart.legend["band"] = say("Band")
        for name, style in self._styles.items():
            chart.steps(style, [(period.period - 0.5, period.period + 0.5, level(period, name)) for period in periods])
            chart.legend[f"stroke {style}"] = self._titles[name]
        return chart

    def heat_maps(self) -> Iterator[HeatMap]:
        """The MW by which the optimum, and a legal procedure, differ from the audited result, for each direction."""
        compared = {self._optimum_name: self._optimum}
        if self._rules.has.legal_procedure:
            compared["procedure"] = self._review.replay.allocation
        for name, allocation in compared.items():
            changes = _changes(self._review.auction, self._review.audited.allocation, allocation)
            for direction in Direction:
                in_direction = {
                    (unit, product.period): change
                    for (unit, product), change in changes.items()
                    if product.direction is direction
                }
                if in_direction:
                    yield self._heat_map(self._with_direction(self._titles[name], direction), in_direction)

    def _heat_map(self, title: Message, changes: Mapping[tuple[str, int], Steps]) -> HeatMap:
        """`changes` are by unit and period. The units that change most are shown, from the gainers to the losers."""
        moved, net = Counter[str](), Counter[str]()
        for (unit, _), change in sorted(changes.items()):
            moved[unit] += abs(change)
            net[unit] += change
        periods = sorted({period.period for period in self._periods} | {period for _, period in changes})
        largest = max(map(abs, changes.values()))

        def cell(unit: str, period: int) -> HeatMapCell | None:
            change = changes.get((unit, period))
            if not change:
                return None
            colour = "up" if change > 0 else "down"
            shade = 1 + 3 * abs(change) // (largest + 1)  # From 1 to 3.
            text = signed(self._rules.mw(change))
            tip = say("{unit}, period {period}: {mw} MW", unit=unit, period=period, mw=text)
            return HeatMapCell(f"{colour}{shade}", text, tip)

        units = sorted((unit for unit, _ in moved.most_common(MOST_UNITS)), key=lambda unit: -net[unit])
        note = None
        if len(moved) > len(units):
            note = say("The {shown} units that change most, of {count}.", shown=len(units), count=figure(len(moved)))
        legend = {"up2": say("More MW than in the audited result"), "down2": say("Fewer MW")}
        rows = [(unit, [cell(unit, period) for period in periods]) for unit in units]
        return HeatMap(title, periods, rows, legend, note)


def _changes(auction: Auction, before: Allocation, after: Allocation) -> dict[Slot, Steps]:
    """The MW that each unit gains in each product, from one allocation to another. Those that stay are left out."""
    changes: Counter[Slot] = Counter()
    for index in before.keys() | after.keys():
        block = auction.blocks[index]
        changes[block.unit, block.product] += after.get(index, 0) - before.get(index, 0)
    return {slot: change for slot, change in changes.items() if change}
