"""The clearing of a capacity auction, and the rows of its tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Annotated, NamedTuple

from ..models.auction import Allocation, Auction
from ..models.case import AuctionCase
from ..models.findings import Remark, remarks
from ..models.offers import BlockType, Direction, DirectionColumn
from ..models.pricing import Valuation
from ..models.quantities import euros_per_mw
from ..models.records import Inline, OnlyIf, RecordTable
from ..models.stage import Stage
from ..models.zones import UNBOUNDED, LowerLimits
from .procedure import merit_order
from .result import Clearing, ClearingHead


class ClearedPeriod(NamedTuple):
    """What was asked for and bought in one period and direction."""

    period: int
    direction: DirectionColumn
    requirement_mw: Decimal
    floor_mw: Decimal
    ceiling_mw: Decimal | None
    lower_limit_mw: Decimal
    awarded_mw: Decimal
    marginal_price: Decimal | None


class ClearedZone(NamedTuple):
    """One zone's limits, award and price in one period and direction."""

    zone: str
    period: int
    direction: Direction
    min_mw: Decimal | None
    max_mw: Decimal | None
    awarded_mw: Decimal
    marginal_price: Decimal | None
    """Under pay-as-bid, the highest price awarded in the zone."""


class Award(NamedTuple):
    """The MW that one block is awarded."""

    unit: str
    period: int
    direction: DirectionColumn
    block: int
    mw: Decimal


class RankedAward(NamedTuple):
    """An award with its offer's terms, which a reduction in real time goes by (P.O. 3.9 §7)."""

    unit: str
    period: int
    block: int
    mw: Decimal
    price: Decimal
    type: BlockType


@dataclass(frozen=True, kw_only=True)
class AuctionClearingRecord:
    """What `clear --json` prints for a capacity auction."""

    head: Annotated[ClearingHead, Inline()]
    periods: Sequence[ClearedPeriod]
    zones: Annotated[Sequence[ClearedZone], OnlyIf(lambda rules: rules.has.zones)]
    awards: Sequence[Award]
    rejected_offers: Sequence[Remark]
    warnings: Sequence[Remark]
    merit_order: Annotated[Sequence[RankedAward], OnlyIf(lambda rules: rules.has.series)]


@dataclass(frozen=True, kw_only=True)
class AuctionClearing(Clearing):
    """An allocation that has passed the exact check, with its value and the lower limits that it was to meet."""

    case: AuctionCase
    allocation: Allocation
    valuation: Valuation
    lower: LowerLimits

    @property
    def auction(self) -> Auction:
        """The valid blocks and the bands that were cleared."""
        return self.case.auction

    @property
    def under_floor_mw(self) -> Decimal:
        """The MW missing under the floors, whatever the lower limits were."""
        floors: LowerLimits = {product: band.floor for product, band in self.auction.bands.items()}
        return self.auction.rules.mw(self.valuation.shortfall(floors))

    @property
    def under_minimums_mw(self) -> Decimal:
        """The MW missing under the zones' minimums, whatever the lower limits were."""
        minimums: LowerLimits = {area: bounds.minimum for area, bounds in self.auction.zone_bounds.items()}
        return self.auction.rules.mw(self.valuation.shortfall(minimums))

    @property
    def cost_stage(self) -> Stage:
        """The minimisation of the objective among the allocations that miss no more MW than this one."""
        goal = self.auction.rules.paid_by(self.options.objective)
        return Stage(auction=self.auction, goal=goal, lower=self.lower, shortfall=self.valuation.shortfall(self.lower))

    def periods(self) -> list[ClearedPeriod]:
        """One row for each product that has a requirement."""
        auction, mw, prices = self.auction, self.auction.rules.mw, self.valuation.marginal_price
        return [
            ClearedPeriod(
                period=product.period,
                direction=product.direction,
                requirement_mw=mw(band.requirement),
                floor_mw=mw(band.floor),
                ceiling_mw=auction.ceiling_mw(product),
                lower_limit_mw=mw(self.lower[product]),
                awarded_mw=mw(self.valuation.volume[product]),
                marginal_price=euros_per_mw(prices[product]) if product in prices else None,
            )
            for product, band in auction.bands.items()
        ]

    def tables(self) -> Mapping[str, RecordTable]:
        """The periods, the zones and the awards."""
        return {
            "periods": RecordTable(ClearedPeriod, self.periods()),
            "zones": RecordTable(ClearedZone, zones_of(self.auction, self.valuation)),
            "awards": self.published_table(),
        }

    def published_table(self) -> RecordTable:
        """The awards."""
        return RecordTable(Award, awards_of(self.auction, self.allocation))

    def record(self) -> AuctionClearingRecord:
        """The whole result as one typed record."""
        return AuctionClearingRecord(
            head=self.head(),
            periods=self.periods(),
            zones=zones_of(self.auction, self.valuation),
            awards=awards_of(self.auction, self.allocation),
            rejected_offers=remarks(self.case.rejections),
            warnings=remarks(self.warnings),
            merit_order=self._in_merit_order() if self.auction.rules.has.series else (),
        )

    def _in_merit_order(self) -> list[RankedAward]:
        auction, awarded = self.auction, self.allocation
        order = [index for ladder in merit_order(auction).values() for index in ladder if index in awarded]
        return [
            RankedAward(
                unit=block.unit,
                period=block.period,
                block=block.number,
                mw=auction.rules.mw(awarded[index]),
                price=euros_per_mw(block.price),
                type=block.type,
            )
            for index, block in zip(order, auction.columns.blocks_at(order), strict=True)
        ]


def zones_of(auction: Auction, valuation: Valuation) -> list[ClearedZone]:
    """One row for each zone in each product. There are none in an auction with no zones."""
    mw, rows = auction.rules.mw, []
    for area in auction.zone_products:
        bounds, price = auction.zone_bounds.get(area, UNBOUNDED), valuation.price_in(area)
        rows.append(
            ClearedZone(
                zone=area.zone,
                period=area.product.period,
                direction=area.product.direction,
                min_mw=mw(bounds.minimum) if bounds.minimum else None,
                max_mw=None if bounds.maximum is None else mw(bounds.maximum),
                awarded_mw=mw(valuation.volume_in(area)),
                marginal_price=None if price is None else euros_per_mw(price),
            )
        )
    return rows


def awards_of(auction: Auction, allocation: Allocation) -> list[Award]:
    """An allocation as rows, by unit, product and block."""
    order, mw = auction.columns.in_order(allocation), cache(auction.rules.mw)
    direction = {product: product.direction for product in auction.columns.product.values}
    blocks = zip(order, auction.columns.cells(order, "unit", "product", "number"), strict=True)
    return [
        Award(unit, product.period, direction[product], number, mw(allocation[index]))
        for index, (unit, product, number) in blocks
    ]
