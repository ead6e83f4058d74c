"""What each table of a case holds, and how a case is put together from them."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from itertools import pairwise
from operator import itemgetter
from typing import Any

from escalera.adapters import cells
from escalera.adapters.settings import Settings, read_call
from escalera.adapters.tables import Column, Faults, Table, optional
from escalera.models.case import Case, PublishedAward
from escalera.models.offers import BlockType, Call, Limit, Offer, OfferedBlock, Unit

TABLES = ("offers", "requirement", "limits", "units", "awards", "prices")
RPAS_ONLY = ("requirement", "limits")

UNIT = Column("unit", cells.name)


def assemble(settings: Settings, tables: Mapping[str, Table], faults: Faults, suffix: str = "") -> Case:
    call = read_call(settings, faults)
    rpas = call.rules.market == "rpas"
    for name in ("offers", "requirement") if rpas else ("offers",):
        if name not in tables:
            faults.add(name + suffix, f"is missing; {call.rules.market.upper()} cannot be cleared without it")
    for name in () if rpas else RPAS_ONLY:
        if name in tables:
            faults.add(tables[name].name, "is for RPAS only; SRAD has requirement_mw, and qualified_mw by unit")
    faults.raise_any()

    if rpas:
        call = replace(call, requirement_mw=_requirement(tables["requirement"], call, faults))
    if "limits" in tables:
        call = replace(call, limits=_limits(tables["limits"], call, faults))
    if "units" in tables:
        call = replace(call, units=_units(tables["units"], faults))
    offers = _offers(tables["offers"], call, faults)
    awards = _awards(tables["awards"], call, faults) if "awards" in tables else None
    prices = _prices(tables["prices"], call, faults) if "prices" in tables else {}
    faults.raise_any()
    return Case(call=call, offers=offers, awards=awards, prices=prices, reading_warnings=tuple(faults.warnings))


def _period(call: Call, *, in_the_day: bool = True) -> Column:
    """SRAD has one period, so its tables need no such column. An offer outside the day is a market matter."""
    srad, last = call.rules.market == "srad", call.last_period

    def parse(text: str) -> int:
        period = cells.period(text)
        if srad and period != 1:
            raise cells.BadCell(f"is {period}, but SRAD has one period; leave the column out")
        if in_the_day and period > last:
            hint = "; for quarter-hours set period_minutes = 15" if call.period_minutes == 60 and period > 25 else ""
            raise cells.BadCell(f"is {period}, but {call.day or 'the longest day'} has {last} periods{hint}")
        return period

    return Column("period", parse, required=not srad, blank=srad)


class _Once:
    """Reports a row whose key an earlier row had."""

    def __init__(self, table: Table, column: str, faults: Faults) -> None:
        self.table, self.column, self.faults = table, column, faults
        self.rows: dict[Hashable, Any] = {}

    def note(self, row: Any, key: Hashable, what: str) -> None:
        if key in self.rows:
            self.faults.add(
                self.table.place(row, self.column), f"{what} is repeated; it is in row {self.rows[key]} too"
            )
        self.rows.setdefault(key, row)


def _requirement(table: Table, call: Call, faults: Faults) -> dict[int, Decimal]:
    once, requirement = _Once(table, "period", faults), {}
    for row, period, mw in table.read((_period(call), Column("mw", cells.total_power)), faults, needs_rows=True):
        once.note(row, period, f"period {period}")
        if mw % call.rules.step_mw:
            faults.add(table.place(row, "mw"), f"{mw} is not in steps of {call.rules.step_mw} MW")
        requirement[period] = mw
    return requirement


def _limits(table: Table, call: Call, faults: Faults) -> dict[tuple[str, int], Limit]:
    powers = Column("max_mw", cells.power), Column("programme_mw", cells.power)
    columns = UNIT, _period(call), *powers, optional("security_max_mw", cells.power)
    once, limits = _Once(table, "period", faults), {}
    for row, unit, period, *limit in table.read(columns, faults):
        once.note(row, (unit, period), f"period {period} of {unit}")
        limits[unit, period] = Limit(*limit)
    return limits


def _units(table: Table, faults: Faults) -> dict[str, Unit]:
    columns = UNIT, optional("participant", cells.name), optional("qualified_mw", cells.power)
    once, units = _Once(table, "unit", faults), {}
    for row, unit, participant, qualified_mw in table.read(columns, faults):
        once.note(row, unit, unit)
        units[unit] = Unit(participant, qualified_mw)
    return units


def _awards(table: Table, call: Call, faults: Faults) -> tuple[PublishedAward, ...]:
    columns = UNIT, _period(call), optional("block", cells.block), Column("mw", cells.total_power)
    once, awards = _Once(table, "unit", faults), []
    by_block: dict[tuple[str, int], bool] = {}
    for row, unit, period, block, mw in table.read(columns, faults):
        award = PublishedAward(unit, period or 1, block, mw)
        once.note(row, award[:3], f"the award of {unit} in period {award.period}")
        if by_block.setdefault(award[:2], block is not None) != (block is not None):
            faults.add(table.place(row, "block"), f"{unit} has awards with and without a block in one period")
        awards.append(award)
    return tuple(awards)


def _prices(table: Table, call: Call, faults: Faults) -> dict[int, Decimal | None]:
    once, prices = _Once(table, "period", faults), {}
    for row, period, price in table.read((_period(call), Column("price", cells.price, blank=True)), faults):
        once.note(row, period or 1, f"period {period or 1}")
        prices[period or 1] = price
    return prices


def _offers(table: Table, call: Call, faults: Faults) -> tuple[Offer, ...]:
    """Rows are one offer when they share a unit and an offer number or, with no numbers, a time of receipt."""
    columns = (
        UNIT,
        Column("offer", cells.count(0, 10**18), required=False),
        optional("participant", cells.name),
        optional("received", cells.moment),
        _period(call, in_the_day=False),
        Column("block", cells.block),
        Column("mw", cells.power),
        Column("price", cells.price),
        Column("type", cells.one_of({kind.value: kind for kind in BlockType})),
    )
    Key = tuple[str, int | datetime | None]
    heads: dict[Key, tuple[Any, str | None, datetime | None]] = {}
    blocks: dict[Key, list[tuple[OfferedBlock, Any]]] = {}
    for row, unit, number, sender, received, period, block, mw, price, kind in table.read(
        columns, faults, needs_rows=True
    ):
        key = (unit, received if number is None else number)
        first, *head = heads.setdefault(key, (row, sender, received))
        if head != [sender, received]:
            place = table.place(row, "participant" if head[0] != sender else "received")
            faults.add(place, f"differs from row {first}, which is of the same offer of {unit}")
        blocks.setdefault(key, []).append((OfferedBlock(period or 1, block, mw, price, kind), row))

    keys = list(heads)
    if any(isinstance(arrival, datetime) for _, arrival in keys):
        for key in keys:
            if key[1] is None:
                faults.add(table.place(heads[key][0], "received"), "has no value, and no offer column gives the order")
        faults.raise_any()
        keys.sort(key=itemgetter(1))
    offers = []
    for position, key in enumerate(keys, 1):
        (unit, arrival), (_, sender, received) = key, heads[key]
        ordered = _in_order(table, unit, blocks.pop(key), faults)
        offers.append(Offer(unit, arrival if isinstance(arrival, int) else position, ordered, sender, received))
    return tuple(offers)


def _in_order(
    table: Table, unit: str, rows: list[tuple[OfferedBlock, Any]], faults: Faults
) -> tuple[OfferedBlock, ...]:
    rows.sort(key=lambda row: row[0][:2])
    for (earlier, first), (block, row) in pairwise(rows):
        if block.number == earlier.number and block.period == earlier.period:
            cause = f"block {block.number} of {unit} in period {block.period} is repeated; it is in row {first} too"
            faults.add(table.place(row, "block"), f"{cause}. If the offer was sent again, number it in an offer column")
    return tuple(block for block, _ in rows)
