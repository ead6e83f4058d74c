"""Read the tables of a capacity auction: its offers, requirement and limits, and its published awards and prices."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from ...models.case import AuctionCase, PublishedAward
from ...models.errors import InputError
from ...models.messages import Message, placed, say, some
from ...models.offers import Call, Limit, Product, ZoneLimit, period_label, product_of
from ...models.zones import NO_LEAST_PAYMENT, Area, ZoneProduct
from ..tables import cells
from ..tables.faults import Faults
from ..tables.table import Column, Table, optional
from .hours import doubts_about_hours
from .offers import DIRECTION, UNIT, ZONE, read_offers
from .periods import parse_by_period
from .repeats import RepeatCheck, period_as_subject
from .units import warn_of_unmatched_units
from .winners import warn_of_listed_losers
from .zones import check_zones_have_offers


def read_auction(
    call: Call, requirement_mw: Decimal | None, tables: Mapping[str, Table], faults: Faults
) -> AuctionCase:
    """Return the auction that the tables hold, or raise `InputError` with their faults.

    `requirement_mw` is the setting of that name, which stands in for a table of requirements.
    """
    offers, zone_of = read_offers(tables["offers"], call, faults)
    call = replace(call, zone_of=zone_of)
    reader = _ProductTables(call, set(offers.product.values), faults)
    if "requirement" in tables:
        call = replace(call, requirement_mw=reader.read_requirement(tables["requirement"]))
    if "limits" in tables:
        call = replace(call, limits=reader.read_limits(tables["limits"]))
    if "zones" in tables:
        call = replace(call, zone_limits=reader.read_zones(tables["zones"]))
    if requirement_mw is not None:
        call = replace(call, requirement_mw=dict.fromkeys(_products_bought(call, reader.offered), requirement_mw))
    awards = reader.read_awards(tables["awards"]) if "awards" in tables else None
    if awards is not None and call.listed == "winners":
        warn_of_listed_losers(tables["offers"], offers, awards, faults)
    prices = reader.read_prices(tables["prices"]) if "prices" in tables else {}
    if prices and call.rules.pricing == "pay_as_bid":
        faults.warn(tables["prices"].name, say("is not used, since each award is paid its own price"))
        prices = {}
    if prices:
        prices = _prices_of_known_zones(tables["prices"], prices, call, faults)
    units_by_table = {"limits": [unit for unit, _ in call.limits], "units": list(call.units)}
    warn_of_unmatched_units(tables, units_by_table, {offer.unit for offer in offers}, faults)
    faults.raise_any()
    case = AuctionCase(
        call=call,
        offers=offers,
        awards=awards,
        prices={area: price for area, price in prices.items() if isinstance(area, Product)},
        zone_prices={area: price for area, price in prices.items() if isinstance(area, ZoneProduct)},
        reading_warnings=(*faults.warnings, *doubts_about_hours(call)),
    )
    if call.rules.objective not in case.auction.objectives:
        raise InputError(placed("rules.objective", NO_LEAST_PAYMENT))
    return case


def _prices_of_known_zones(
    table: Table, prices: Mapping[Area, Decimal | None], call: Call, faults: Faults
) -> dict[Area, Decimal | None]:
    """Leave out, with a warning, the prices of zones that have no offer and no limit. No verdict may rest on them."""
    known = {*call.zone_of.values(), *(zone for zone, _ in call.zone_limits)}
    unknown = {area.zone for area in prices if isinstance(area, ZoneProduct)} - known
    if unknown:
        cause = say(
            "the prices of zones that neither an offer nor the table of zones names are not checked: {zones}",
            zones=some(map(cells.shown, sorted(unknown)), 5),
        )
        faults.warn(table.name, cause)
    return {area: price for area, price in prices.items() if not isinstance(area, ZoneProduct) or area.zone in known}


def _products_bought(call: Call, offered: set[Product]) -> list[Product]:
    """Return the products that a single `requirement_mw` holds for: those of the day that have offers."""
    if not call.rules.has.periods:
        return [Product(1)]
    last_period = call.last_period
    return [product for product in offered if product.period <= last_period]


@dataclass(frozen=True)
class _ProductTables:
    """Reads the tables in which each row is about a product: a period and, if the auction has them, a direction."""

    call: Call
    offered: set[Product]
    """The products that have offers."""
    faults: Faults

    def read_requirement(self, table: Table) -> dict[Product, Decimal]:
        """Return the MW that are required of each product."""
        repeats = RepeatCheck(table, "period", self.faults, self._describe_product)
        step_mw = self.call.rules.step_mw
        requirement = {}
        for row, product, mw in self._rows(table, Column("mw", cells.total_power), needs_rows=True):
            repeats.check(row, product)
            if mw % step_mw:
                self.faults.add(table.place(row, "mw"), say("{mw} is not in steps of {step} MW", mw=mw, step=step_mw))
            requirement[product] = mw
        return requirement

    def read_limits(self, table: Table) -> dict[tuple[str, Product], Limit]:
        """Return the limits by unit and product. A legal procedure needs the programme too (P.O. 3.9 §5.3)."""
        columns = (
            UNIT,
            Column("max_mw", cells.power),
            Column("programme_mw", cells.power, required=self.call.rules.has.legal_procedure),
            optional("security_max_mw", cells.power, say("no limit")),
        )
        repeats = RepeatCheck(table, "period", self.faults, self._describe_limit)
        limits = {}
        for row, product, unit, max_mw, programme_mw, security_max_mw in self._rows(table, *columns, every_period=True):
            repeats.check(row, unit, product)
            limits[unit, product] = Limit(max_mw, programme_mw or Decimal(0), security_max_mw)
        return limits

    def read_zones(self, table: Table) -> dict[tuple[str, Product], ZoneLimit]:
        """Return the least and the most that may be awarded, by zone and product."""
        columns = (
            Column("zone", cells.name),
            optional("min_mw", cells.total_power, say("no minimum")),
            optional("max_mw", cells.total_power, say("no maximum")),
        )
        repeats = RepeatCheck(table, "zone", self.faults, self._describe_limit)
        step_mw, limits = self.call.rules.step_mw, {}
        for row, product, zone, min_mw, max_mw in self._rows(table, *columns, every_period=True):
            repeats.check(row, zone, product)
            for name, mw in (("min_mw", min_mw), ("max_mw", max_mw)):
                if mw and mw % step_mw:
                    self.faults.add(
                        table.place(row, name), say("{mw} is not in steps of {step} MW", mw=mw, step=step_mw)
                    )
            if min_mw and max_mw is not None and min_mw > max_mw:
                cause = say("{minimum} is over the zone's max_mw of {maximum}", minimum=min_mw, maximum=max_mw)
                self.faults.add(table.place(row, "min_mw"), cause)
            limits[zone, product] = ZoneLimit(min_mw, max_mw)
        if not any(limit != (None, None) for limit in limits.values()):
            self.faults.warn(table.name, say("gives no min_mw and no max_mw, so it changes nothing"))
        self._check_zones_have_offers(table, [zone for zone, _ in limits])
        return limits

    def _check_zones_have_offers(self, table: Table, named: list[str]) -> None:
        if named and not self.call.zone_of:
            self.faults.add(table.name, say('names zones, but no offer does; add the column "zone" to the offers'))
        check_zones_have_offers(table, named, set(self.call.zone_of.values()), self.faults)

    def read_awards(self, table: Table) -> tuple[PublishedAward, ...]:
        """Return the published awards. Those of one unit and product are either all by block or one total."""
        columns = UNIT, optional("block", cells.block), Column("mw", cells.total_power)
        repeats = RepeatCheck(table, "unit", self.faults, self._describe_award)
        is_by_block: dict[tuple[str, Product], bool] = {}
        awards = []
        for row, product, unit, block, mw in self._rows(table, *columns):
            repeats.check(row, unit, product, block)
            names_block = block is not None
            if is_by_block.setdefault((unit, product), names_block) != names_block:
                cause = say("{unit} has awards with and without a block in one period", unit=unit)
                self.faults.add(table.place(row, "block"), cause)
            awards.append(PublishedAward(unit, product, block, mw))
        return tuple(awards)

    def read_prices(self, table: Table) -> dict[Area, Decimal | None]:
        """Return the published marginal price of each product or zone, which is None where its cell is blank.

        A row with no zone gives the product's common price.
        """
        columns = [Column("price", cells.price_in(self.call.rules.currency), blank=True)]
        if self.call.rules.has.zones:
            columns.append(ZONE)
        repeats = RepeatCheck(table, "period", self.faults, self._describe_price)
        prices: dict[Area, Decimal | None] = {}
        for row, product, price, *zones in self._rows(table, *columns):
            zone = zones[0] if zones else None
            repeats.check(row, zone, product)
            prices[ZoneProduct(zone, product) if zone else product] = price
        self._check_zones_have_offers(table, [area.zone for area in prices if isinstance(area, ZoneProduct)])
        return prices

    def _rows(
        self, table: Table, *columns: Column, every_period: bool = False, needs_rows: bool = False
    ) -> Iterator[tuple[Any, ...]]:
        """Yield each row as its label, its product, and its values in `columns`.

        A table with no direction column is all upward. One with no period column is about period 1, unless the offers
        are for several periods. That is a fault, except with `every_period`, when each row is yielded for each of them.
        """
        has_directions = self.call.rules.has.directions
        direction_columns = [DIRECTION._replace(required=False)] if has_directions else []
        parsed = parse_by_period(table, self.call, [*direction_columns, *columns], self.faults, needs_rows=needs_rows)
        offered_periods = sorted({product.period for product in self.offered})
        rows = parsed.rows("period", "direction", *(column.name for column in columns))
        for position, (row, period, direction, *values) in enumerate(rows):
            is_first = position == 0
            if is_first and has_directions and not direction and any(product.down for product in self.offered):
                self.faults.warn(table.name, say("has no direction column, so its rows are all taken as upward"))
            if period or len(offered_periods) <= 1:
                yield row, product_of(period or 1, direction), *values
            elif every_period:
                if is_first:
                    self.faults.warn(table.name, say("has no period column, so each row holds in every period"))
                for offered_period in offered_periods:
                    yield row, product_of(offered_period, direction), *values
            else:
                cause = say('the column "period" is missing, but the offers are for several periods')
                self.faults.add(table.name, cause)
                return

    def _describe_product(self, product: Product) -> Message:
        return period_as_subject(period_label(self.call.rules, product))

    def _describe_price(self, zone: str | None, product: Product) -> Message:
        return self._describe_limit(zone, product) if zone else self._describe_product(product)

    def _describe_limit(self, unit: str, product: Product) -> Message:
        return say("{period} of {unit}", period=self._describe_product(product), unit=unit)

    def _describe_award(self, unit: str, product: Product, _block: int | None) -> Message:
        return say("the award of {unit} in {period}", unit=unit, period=self._describe_product(product))
