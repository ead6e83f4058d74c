"""How a case is put together from its tables, and the tables that only auctions have."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

from ...models.auction import Slot
from ...models.case import AuctionCase, Case, PublishedAward
from ...models.columns import Offers
from ...models.messages import say
from ...models.offers import Call, Limit, Product, period_label, product_of
from ...models.rules import market_name
from ...models.tertiary.case import TertiaryCase
from ..tables import cells
from ..tables.faults import Faults, strangers_named
from ..tables.labels import LONG_DAY, LongDay
from ..tables.settings import Settings
from ..tables.table import Column, Table, optional
from . import tertiary
from .offers import UNIT, Once, direction_columns, read_offers, read_units
from .periods import OwnDay, period_rows
from .settings import MARKET_TABLES, NEEDED, read_call


def assemble(settings: Settings, tables: Mapping[str, Table], faults: Faults, suffix: str = "") -> Case:
    call, requirement = read_call(settings, faults)
    call, market = replace(call, overrides=settings.overrides), call.rules.market
    for name in NEEDED[market]:
        if name not in tables and (name != "requirement" or requirement is None):
            faults.add(name + suffix, f"is missing; {market_name(market)} cannot be cleared without it")
    for name in [name for name in tables if name not in MARKET_TABLES[market]]:
        faults.add(
            tables[name].name, f"is not for {market_name(market)}, which has: {', '.join(MARKET_TABLES[market])}"
        )
    if market in ("rpas", "reserve") and requirement is not None and "requirement" in tables:
        faults.add(settings.place("requirement_mw"), f"is given as well as {tables['requirement'].name}; keep one")
    faults.raise_any()
    if "units" in tables:
        call = replace(call, units=read_units(tables["units"], call, faults))

    def read(call: Call) -> Case:
        own = Faults([*faults.errors], [*faults.warnings], faults.decimal)
        return _tertiary(call, tables, own) if market == "tertiary" else _auction(call, requirement, tables, own)

    while True:
        try:
            return read(call)
        except LongDay:
            call = replace(call, clock_day=LONG_DAY)
        except OwnDay as found:
            call = replace(call, day=found.day)
            faults.warn("", say("the case has no date, so it takes that of its rows, {day}", day=found.day))


def _auction(call: Call, requirement: Decimal | None, tables: Mapping[str, Table], faults: Faults) -> Case:
    offers = read_offers(tables["offers"], call, faults)
    reader = _ByProduct(call, offers, faults)
    if "requirement" in tables:
        call = replace(call, requirement_mw=reader.requirement(tables["requirement"]))
    if "limits" in tables:
        call = replace(call, limits=reader.limits(tables["limits"]))
    if requirement is not None:
        products, last = {Product(1)} if call.rules.market == "srad" else reader.products, call.last_period
        call = replace(call, requirement_mw={product: requirement for product in products if product.period <= last})
    awards = reader.awards(tables["awards"]) if "awards" in tables else None
    prices = reader.prices(tables["prices"]) if "prices" in tables else {}
    if prices and call.rules.pricing == "pay_as_bid":
        faults.warn(tables["prices"].name, say("is not used, since each award is paid its own price"))
        prices = {}
    named = {"limits": [unit for unit, _ in call.limits], "units": list(call.units)}
    _name_strangers(tables, named, [offer.unit for offer in offers], faults)
    faults.raise_any()
    return AuctionCase(call=call, offers=offers, awards=awards, prices=prices, reading_warnings=tuple(faults.warnings))


def _name_strangers(
    tables: Mapping[str, Table], named: Mapping[str, Sequence[str]], active: Sequence[str], faults: Faults
) -> None:
    """A unit that is in one table alone may be misspelt there, and then its row binds nobody."""
    for name, units in named.items():
        if strangers := sorted(set(units).difference(active, *(own for other, own in named.items() if other != name))):
            faults.warn(tables[name].name, strangers_named(strangers, set(active)))


def _tertiary(call: Call, tables: Mapping[str, Table], faults: Faults) -> Case:
    offers, operation = read_offers(tables["offers"], call, faults), tertiary.operation(tables, call, faults)
    awards = tertiary.published_energy(tables["awards"], call, faults) if "awards" in tables else None
    price = Column("price", cells.energy_price, blank=True)
    prices = tertiary.by_side(tables["prices"], price, call, faults) if "prices" in tables else {}
    named = {
        "barred": [row.unit for row in operation.bars],
        "energy_limits": [row.unit for row in operation.energy_limits],
    }
    called = [one.unit for one in operation.activations if one.unit]
    _name_strangers(
        tables,
        named | {"limits": [unit for unit, _ in operation.profiles], "units": list(call.units)},
        [*(offer.unit for offer in offers), *called],
        faults,
    )
    faults.raise_any()
    return TertiaryCase(
        call=call,
        offers=offers,
        operation=operation,
        awards=awards,
        prices=prices,
        reading_warnings=tuple(faults.warnings),
    )


@dataclass(frozen=True)
class _ByProduct:
    """The tables whose rows are of a period and, in a `reserve` auction, of a direction."""

    call: Call
    offers: Offers
    faults: Faults

    @cached_property
    def products(self) -> set[Product]:
        return set(self.offers.product.values)

    @cached_property
    def periods(self) -> list[int]:
        return sorted({product.period for product in self.products})

    def _rows(
        self, table: Table, *columns: Column, every_period: bool = False, needs_rows: bool = False
    ) -> Iterator[tuple[Any, ...]]:
        """Each as its label, its product and its values. A column that is left out must not leave a doubt."""
        call, faults, sides = self.call, self.faults, direction_columns(self.call)
        rows = period_rows(table, call, (*sides, *columns), faults, needs_rows=needs_rows)
        for at, (row, period, *values) in enumerate(rows):
            direction, periods = values.pop(0) if sides else None, [period or 1]
            if sides and not direction and not at and any(product.down for product in self.products):
                faults.warn(table.name, say("has no direction column, so its rows are all taken as upward"))
            if sides and not period and len(self.periods) > 1:
                if not every_period:
                    faults.add(table.name, 'the column "period" is missing, but the offers are for several periods')
                    return
                if not at:
                    faults.warn(table.name, say("has no period column, so each row holds in every period"))
                periods = self.periods
            yield from ((row, product_of(period, direction), *values) for period in periods)

    def _name(self, product: Product) -> str:
        return f"period {period_label(self.call.rules, product)}"

    def requirement(self, table: Table) -> dict[Product, Decimal]:
        once, requirement, step = Once(table, "period", self.faults), {}, self.call.rules.step_mw
        for row, product, mw in self._rows(table, Column("mw", cells.total_power), needs_rows=True):
            once.note(row, product, self._name(product))
            if mw % step:
                self.faults.add(table.place(row, "mw"), f"{mw} is not in steps of {step} MW")
            requirement[product] = mw
        return requirement

    def limits(self, table: Table) -> dict[Slot, Limit]:
        programme = Column("programme_mw", cells.power, required=self.call.rules.prescribed)
        columns = UNIT, Column("max_mw", cells.power), programme, optional("security_max_mw", cells.power, "no limit")
        once, limits = Once(table, "period", self.faults), {}
        for row, product, unit, most, programmed, security in self._rows(table, *columns, every_period=True):
            once.note(row, (unit, product), f"{self._name(product)} of {unit}")
            limits[unit, product] = Limit(most, programmed or Decimal(0), security)
        return limits

    def awards(self, table: Table) -> tuple[PublishedAward, ...]:
        once, awards, by_block = Once(table, "unit", self.faults), [], dict[Slot, bool]()
        columns = UNIT, optional("block", cells.block), Column("mw", cells.total_power)
        for row, product, unit, block, mw in self._rows(table, *columns):
            once.note(row, (unit, product, block), f"the award of {unit} in {self._name(product)}")
            if by_block.setdefault((unit, product), block is not None) != (block is not None):
                self.faults.add(table.place(row, "block"), f"{unit} has awards with and without a block in one period")
            awards.append(PublishedAward(unit, product, block, mw))
        return tuple(awards)

    def prices(self, table: Table) -> dict[Product, Decimal | None]:
        once, prices = Once(table, "period", self.faults), {}
        for row, product, price in self._rows(
            table, Column("price", cells.price_in(self.call.rules.currency), blank=True)
        ):
            once.note(row, product, self._name(product))
            prices[product] = price
        return prices
