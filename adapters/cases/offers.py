"""The tables and columns that every market has."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from ...models.coded import Coded, Numbers, constant, order_by, repeats, together
from ...models.columns import Head, Offers
from ...models.offers import NO_TERMS, BlockType, Call, Direction, Technology, Terms, Unit
from ..tables import cells, times
from ..tables.faults import Faults
from ..tables.parsing import Parsed
from ..tables.table import Column, Table, optional
from .periods import by_period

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


def read_offers(table: Table, call: Call, faults: Faults) -> Offers:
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
    found = by_period(table, call, columns, faults, in_the_day=False, needs_rows=True, most_rows=MOST_BLOCKS)

    def column(name: str, default: object = None) -> Coded:
        own = found.columns.get(name) or constant(None, len(found))
        return own._replace(values=[default if value is None else value for value in own.values])

    direction = column("direction", Direction.UP)
    for at in (
        () if tertiary or reserve else np.flatnonzero(direction.where(lambda side: side is Direction.DOWN)).tolist()
    ):
        cause = f"is down, but {call.rules.market.upper()} buys upward reserve only"
        faults.add(table.place(found.label(at), "direction"), cause)
    heads, owner = _heads(found, column)
    period, number = (column(name, 1).numbers(int).astype(np.int32) for name in ("period", "block"))
    keys = owner, period, direction.ranks(), number
    for at, first in zip(*repeats(*keys), strict=True):
        what = f"block {number[at]} of {heads[owner[at]].unit} in period {period[at]}"
        cause = f"{what} is repeated; it is in row {found.label(first)} too"
        faults.add(
            table.place(found.label(at), "block"), f"{cause}. If the offer was sent again, number it in an offer column"
        )
    terms = together([column(one.name) for one in TERMS])
    terms = terms._replace(
        values=[Terms(least or None, *rest) if least or any(rest) else NO_TERMS for least, *rest in terms.values]
    )
    order, coded = (
        order_by(*keys),
        (column("mw"), column("price"), column("type", BlockType.DIVISIBLE), direction, terms),
    )
    return Offers(heads, owner[order], period[order], number[order], *(one.of(order) for one in coded))


def _heads(found: Parsed, column: Callable[[str], Coded]) -> tuple[list[Head], Numbers]:
    """The offers in their order, and the place among them of each row's."""
    table, faults, numbered = found.table, found.faults, "offer" in found.columns
    senders, times = column("participant").distinct(), column("received").distinct()
    codes, keys = together([column("unit"), column("offer") if numbered else times]).distinct()
    firsts = np.full(len(keys), len(codes))
    np.minimum.at(firsts, codes, np.arange(len(codes)))
    other_sender, other_time = (own.codes != own.codes[firsts[codes]] for own in (senders, times))
    for at in np.flatnonzero(other_sender | other_time).tolist():
        place = table.place(found.label(at), "participant" if other_sender[at] else "received")
        faults.add(
            place,
            f"differs from row {found.label(firsts[codes[at]])}, which is of the same offer of {keys[codes[at]][0]}",
        )
    order = np.argsort(firsts).tolist()
    if not numbered and any(times.values):
        for code in (code for code in order if keys[code][1] is None):
            faults.add(
                table.place(found.label(firsts[code]), "received"), "has no value, and no offer column gives the order"
            )
        faults.raise_any()
        order.sort(key=lambda code: keys[code][1])
    written = (column(name).of(firsts[order]).cells() for name in ("participant", "received"))
    heads = [
        Head(keys[code][0], keys[code][1] if numbered else place, *more)
        for place, (code, *more) in enumerate(zip(order, *written, strict=True), 1)
    ]
    return heads, np.argsort(order).astype(np.int32)[codes]
