"""The tables and columns that every market has."""

from collections.abc import Hashable
from datetime import datetime
from functools import cache
from itertools import pairwise
from operator import itemgetter
from typing import Any

from ...models.offers import NO_TERMS, BlockType, Call, Direction, Offer, OfferedBlock, Technology, Terms, Unit
from ..tables import cells, times
from ..tables.faults import Faults
from ..tables.table import Column, Table, optional
from .periods import period_rows

MOST_BLOCKS = 2_000_000
UNIT = Column("unit", cells.name)
DIRECTION = Column("direction", cells.one_of({direction.value: direction for direction in Direction}))
TERMS = (
    optional("min_mw", cells.power),
    optional("link", cells.name),
    optional("exclusive", cells.name),
    optional("parent", cells.block),
)
TECHNOLOGIES = {
    Technology.RENEWABLE: "renewable wind solar hydro biomass",
    Technology.COGENERATION: "cogeneration chp",
    Technology.PUMPING: "pumping",
    Technology.OTHER: "other conventional thermal nuclear coal gas combined_cycle",
}


def direction_columns(call: Call) -> list[Column]:
    """Only a `reserve` auction buys in both directions. A table of it may leave the column out, but not a cell."""
    return [] if call.rules.prescribed else [DIRECTION._replace(required=False)]


class Once:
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


def read_units(table: Table, call: Call, faults: Faults) -> dict[str, Unit]:
    columns = UNIT, optional("participant", cells.name), optional("qualified_mw", cells.power)
    technology = cells.one_of({word: kind for kind, words in TECHNOLOGIES.items() for word in words.split()})
    tertiary = [optional("technology", technology, "any other technology")] if call.rules.market == "tertiary" else []
    once, units = Once(table, "unit", faults), {}
    for row, unit, participant, qualified_mw, *kind in table.read((*columns, *tertiary), faults):
        once.note(row, unit, unit)
        units[unit] = Unit(participant, qualified_mw, *filter(None, kind))
    return units


def read_offers(table: Table, call: Call, faults: Faults) -> tuple[Offer, ...]:
    """Rows are one offer when they share a unit and an offer number or, with no numbers, a time of receipt."""
    tertiary, reserve = call.rules.market == "tertiary", call.rules.market == "reserve"
    columns = (
        UNIT,
        Column("offer", cells.count(0, 10**18), required=False),
        optional("participant", cells.name),
        optional("received", times.Moment(call.zone)),
        Column("block", cells.block),
        Column("mw", cells.power),
        Column("price", cells.energy_price if tertiary else cells.price_in(call.rules.currency)),
        Column("type", cells.one_of({kind.value: kind for kind in BlockType}), required=not tertiary, blank=tertiary),
        DIRECTION._replace(required=tertiary, blank=not (tertiary or reserve)),
        *(TERMS if reserve else ()),
    )
    shared_terms = cache(lambda least, *rest: Terms(least or None, *rest) if least or any(rest) else NO_TERMS)
    Key = tuple[str, int | datetime | None]
    heads: dict[Key, tuple[Any, str | None, datetime | None]] = {}
    blocks: dict[Key, list[tuple[OfferedBlock, Any]]] = {}
    rows = period_rows(table, call, columns, faults, in_the_day=False, needs_rows=True, most_rows=MOST_BLOCKS)
    for row, period, unit, number, sender, received, block, mw, price, kind, direction, *more in rows:
        key = (unit, received if number is None else number)
        first, *head = heads.setdefault(key, (row, sender, received))
        if head != [sender, received]:
            place = table.place(row, "participant" if head[0] != sender else "received")
            faults.add(place, f"differs from row {first}, which is of the same offer of {unit}")
        if direction is Direction.DOWN and not (tertiary or reserve):
            faults.add(
                table.place(row, "direction"), f"is down, but {call.rules.market.upper()} buys upward reserve only"
            )
        kind, terms = kind or BlockType.DIVISIBLE, shared_terms(*more) if more else NO_TERMS
        offered = OfferedBlock(period or 1, block, mw, price, kind, direction or Direction.UP, terms)
        blocks.setdefault(key, []).append((offered, row))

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
    rows.sort(key=lambda row: (row[0].period, row[0].direction, row[0].number))
    for (earlier, first), (block, row) in pairwise(rows):
        if block.number == earlier.number and block.period == earlier.period and block.direction is earlier.direction:
            cause = f"block {block.number} of {unit} in period {block.period} is repeated; it is in row {first} too"
            faults.add(table.place(row, "block"), f"{cause}. If the offer was sent again, number it in an offer column")
    return tuple(block for block, _ in rows)
