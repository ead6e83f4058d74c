"""How a case is put together from its tables, and the tables that only auctions have."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

from escalera.adapters import tertiary_tables
from escalera.adapters.common_tables import UNIT, Once, period_column, read_offers, read_units
from escalera.adapters.reading import cells, times
from escalera.adapters.reading.bundles import Settings
from escalera.adapters.reading.faults import Faults
from escalera.adapters.reading.headers import Column, optional
from escalera.adapters.reading.tables import Table
from escalera.adapters.settings import read_call
from escalera.models.case import AuctionCase, Case, PublishedAward
from escalera.models.messages import say
from escalera.models.offers import Call, Limit
from escalera.models.rules import market_name
from escalera.models.tertiary.case import TertiaryCase

COMMON = ("offers", "units", "awards", "prices")
MARKET_TABLES = {
    "srad": COMMON,
    "rpas": (*COMMON, "requirement", "limits"),
    "tertiary": (*COMMON, "requirement", "limits", "activations", "energy_limits", "barred", "day_ahead"),
}
NEEDED = {"srad": ("offers",), "rpas": ("offers", "requirement"), "tertiary": ("offers", "activations")}
TABLES = MARKET_TABLES["tertiary"]


def assemble(settings: Settings, tables: Mapping[str, Table], faults: Faults, suffix: str = "") -> Case:
    call, requirement = read_call(settings, faults)
    market = call.rules.market
    for name in NEEDED[market]:
        if name not in tables and (name != "requirement" or requirement is None):
            faults.add(name + suffix, f"is missing; {market_name(market)} cannot be cleared without it")
    for name in [name for name in tables if name not in MARKET_TABLES[market]]:
        faults.add(
            tables[name].name, f"is not for {market_name(market)}, which has: {', '.join(MARKET_TABLES[market])}"
        )
    if market == "rpas" and requirement is not None and "requirement" in tables:
        faults.add(settings.place("requirement_mw"), f"is given as well as {tables['requirement'].name}; keep one")
    faults.raise_any()
    if "units" in tables:
        call = replace(call, units=read_units(tables["units"], call, faults))

    def read(call: Call) -> Case:
        own = Faults([*faults.errors], [*faults.warnings], faults.decimal)
        return _tertiary(call, tables, own) if market == "tertiary" else _auction(call, requirement, tables, own)

    try:
        return read(call)
    except times.LongDay:
        return read(replace(call, clock_day=times.LONG_DAY))


def _auction(call: Call, requirement: Decimal | None, tables: Mapping[str, Table], faults: Faults) -> Case:
    if "requirement" in tables:
        call = replace(call, requirement_mw=_requirement(tables["requirement"], call, faults))
    if "limits" in tables:
        call = replace(call, limits=_limits(tables["limits"], call, faults))
    offers = read_offers(tables["offers"], call, faults)
    if requirement is not None:
        periods = {1} if call.rules.market == "srad" else {block.period for offer in offers for block in offer.blocks}
        call = replace(call, requirement_mw={period: requirement for period in periods if period <= call.last_period})
    awards = _awards(tables["awards"], call, faults) if "awards" in tables else None
    prices = _prices(tables["prices"], call, faults) if "prices" in tables else {}
    faults.raise_any()
    return AuctionCase(call=call, offers=offers, awards=awards, prices=prices, reading_warnings=tuple(faults.warnings))


def _tertiary(call: Call, tables: Mapping[str, Table], faults: Faults) -> Case:
    offers, operation = read_offers(tables["offers"], call, faults), tertiary_tables.operation(tables, call, faults)
    awards = tertiary_tables.published_energy(tables["awards"], call, faults) if "awards" in tables else None
    price = Column("price", cells.energy_price, blank=True)
    prices = tertiary_tables.by_side(tables["prices"], price, call, faults) if "prices" in tables else {}
    known = {offer.unit for offer in offers} | call.units.keys()
    for name, rows in (("barred", operation.bars), ("energy_limits", operation.energy_limits)):
        for unit in sorted({row.unit for row in rows} - known):
            faults.warn(name, say("{unit} has no offer, so its rows change nothing", unit=unit))
    faults.raise_any()
    return TertiaryCase(
        call=call,
        offers=offers,
        operation=operation,
        awards=awards,
        prices=prices,
        reading_warnings=tuple(faults.warnings),
    )


def _requirement(table: Table, call: Call, faults: Faults) -> dict[int, Decimal]:
    once, requirement = Once(table, "period", faults), {}
    for row, period, mw in table.read((period_column(call), Column("mw", cells.total_power)), faults, needs_rows=True):
        once.note(row, period, f"period {period}")
        if mw % call.rules.step_mw:
            faults.add(table.place(row, "mw"), f"{mw} is not in steps of {call.rules.step_mw} MW")
        requirement[period] = mw
    return requirement


def _limits(table: Table, call: Call, faults: Faults) -> dict[tuple[str, int], Limit]:
    powers = Column("max_mw", cells.power), Column("programme_mw", cells.power)
    columns = UNIT, period_column(call), *powers, optional("security_max_mw", cells.power)
    once, limits = Once(table, "period", faults), {}
    for row, unit, period, *limit in table.read(columns, faults):
        once.note(row, (unit, period), f"period {period} of {unit}")
        limits[unit, period] = Limit(*limit)
    return limits


def _awards(table: Table, call: Call, faults: Faults) -> tuple[PublishedAward, ...]:
    columns = UNIT, period_column(call), optional("block", cells.block), Column("mw", cells.total_power)
    once, awards = Once(table, "unit", faults), []
    by_block: dict[tuple[str, int], bool] = {}
    for row, unit, period, block, mw in table.read(columns, faults):
        award = PublishedAward(unit, period or 1, block, mw)
        once.note(row, award[:3], f"the award of {unit} in period {award.period}")
        if by_block.setdefault(award[:2], block is not None) != (block is not None):
            faults.add(table.place(row, "block"), f"{unit} has awards with and without a block in one period")
        awards.append(award)
    return tuple(awards)


def _prices(table: Table, call: Call, faults: Faults) -> dict[int, Decimal | None]:
    once, prices = Once(table, "period", faults), {}
    for row, period, price in table.read((period_column(call), Column("price", cells.price, blank=True)), faults):
        once.note(row, period or 1, f"period {period or 1}")
        prices[period or 1] = price
    return prices
