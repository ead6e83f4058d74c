"""Read the table of offers, which every case has. It is read by whole columns, since it may have millions of rows."""

from typing import NamedTuple

import numpy as np

from ...models.coded import Coded, Numbers, constant, order_by, repeats, together
from ...models.messages import say
from ...models.offer_columns import OfferHead, Offers
from ...models.offers import NO_TERMS, BidTerms, BlockType, Call, Direction
from ..tables import cells, times
from ..tables.faults import Faults
from ..tables.parsing import ParsedTable
from ..tables.table import Column, Table, optional
from .periods import parse_by_period
from .zones import zones_of_units

MOST_BLOCKS = 2_000_000
UNIT = Column("unit", cells.name)
ZONE = optional("zone", cells.name)
DIRECTION = Column("direction", cells.one_of({direction.value: direction for direction in Direction}))
parse_block_type = cells.one_of({block_type.value: block_type for block_type in BlockType})
_CONDITION_COLUMNS = (
    optional("min_mw", cells.power),
    optional("link", cells.name),
    optional("exclusive", cells.name),
    optional("parent", cells.block),
)


class OffersRead(NamedTuple):
    """What the table of offers says."""

    offers: Offers
    zone_of: dict[str, str]
    """The zone of each unit, if the table gives zones."""


def read_offers(table: Table, call: Call, faults: Faults) -> OffersRead:
    """Return the offers as they were sent, before any market rule is applied. Each row of the table is a block.

    Rows are one offer when they share a unit and an offer number or, with no numbers, a unit and a time of receipt.
    """
    # An offer for a period outside the day is for the market's rules to reject, so it is no fault of the table.
    parsed = parse_by_period(
        table, call, _offer_columns(call), faults, within_day=False, needs_rows=True, most_rows=MOST_BLOCKS
    )
    direction = _column(parsed, "direction", Direction.UP)
    if not call.rules.has.directions:
        _check_all_upward(parsed, direction, call)
    heads, owner = _group_into_offers(parsed)
    period = _column(parsed, "period", 1).numbers(int).astype(np.int32)
    number = _column(parsed, "block", 1).numbers(int).astype(np.int32)
    keys = _BlockKeys(owner, period, direction.ranks(), number)
    _check_repeated_blocks(parsed, keys, heads)
    order = order_by(*keys)
    offers = Offers(
        heads,
        owner[order],
        period[order],
        number[order],
        _column(parsed, "mw").subset(order),
        _column(parsed, "price").subset(order),
        _column(parsed, "type", BlockType.DIVISIBLE).subset(order),
        direction.subset(order),
        _conditions(parsed).subset(order),
    )
    return OffersRead(offers, zones_of_units(parsed))


class _BlockKeys(NamedTuple):
    """The columns that together tell one block from another, in the order by which blocks are sorted."""

    owner: Numbers
    period: Numbers
    direction: Numbers
    number: Numbers


def _offer_columns(call: Call) -> list[Column]:
    """Return the columns that the table of offers has under the case's rule set."""
    has = call.rules.has
    columns = [
        UNIT,
        Column("offer", cells.count(0, 10**18), required=False),
        optional("participant", cells.name),
        optional("received", times.Moment(call.timezone)),
        Column("block", cells.block),
        Column("mw", cells.power),
    ]
    if has.activations:
        columns += [Column("price", cells.energy_price), optional("type", parse_block_type), DIRECTION]
    else:
        # Where both directions are bought, the column may be left out, but a cell of it may not be blank.
        direction = DIRECTION._replace(required=False, blank=not has.directions)
        columns += [Column("price", cells.price_in(call.rules.currency)), Column("type", parse_block_type), direction]
    if has.conditional_bids:
        columns += _CONDITION_COLUMNS
    if has.zones:
        columns.append(ZONE)
    return columns


def _column(parsed: ParsedTable, name: str, default: object = None) -> Coded:
    """Return a column with `default` in its blank cells, or in every row if the table does not have it."""
    column = parsed.columns.get(name) or constant(None, len(parsed))
    return column._replace(values=[default if value is None else value for value in column.values])


def _conditions(parsed: ParsedTable) -> Coded:
    """Return the column of each block's minimum, link, exclusive group and parent. A minimum of 0 MW is none."""
    written = together([_column(parsed, column.name) for column in _CONDITION_COLUMNS])
    conditions = []
    for min_mw, link, exclusive, parent in written.values:
        if min_mw or link or exclusive or parent:
            conditions.append(BidTerms(min_mw or None, link, exclusive, parent))
        else:
            conditions.append(NO_TERMS)
    return written._replace(values=conditions)


def _check_all_upward(parsed: ParsedTable, direction: Coded, call: Call) -> None:
    for row in np.flatnonzero(direction.where(lambda side: side is Direction.DOWN)).tolist():
        cause = say("is down, but {market} buys upward reserve only", market=call.rules.title)
        parsed.faults.add(parsed.table.place(parsed.label(row), "direction"), cause)


def _check_repeated_blocks(parsed: ParsedTable, keys: _BlockKeys, heads: list[OfferHead]) -> None:
    for row, first_row in zip(*repeats(*keys), strict=True):
        cause = say(
            "block {block} of {unit} in period {period} is repeated; it is in row {row} too. "
            "If the offer was sent again, number it in an offer column",
            block=keys.number[row],
            unit=heads[keys.owner[row]].unit,
            period=keys.period[row],
            row=parsed.label(first_row),
        )
        parsed.faults.add(parsed.table.place(parsed.label(row), "block"), cause)


def _group_into_offers(parsed: ParsedTable) -> tuple[list[OfferHead], Numbers]:
    """Return the offers' heads, and for each row the position of its offer among them.

    Offers are in the order of their first rows. With times of receipt and no offer numbers, they are in order of time.
    An offer with no number is numbered by its position, from 1.
    """
    is_numbered = "offer" in parsed.columns
    participants = _column(parsed, "participant").distinct()
    receipts = _column(parsed, "received").distinct()
    numbers_or_times = _column(parsed, "offer") if is_numbered else receipts
    offer_of_row, offer_keys = together([_column(parsed, "unit"), numbers_or_times]).distinct()
    units = [unit for unit, _ in offer_keys]
    arrivals = [number_or_time for _, number_or_time in offer_keys]
    first_rows = np.full(len(offer_keys), len(offer_of_row))
    np.minimum.at(first_rows, offer_of_row, np.arange(len(offer_of_row)))
    _check_rows_of_an_offer_agree(parsed, first_rows[offer_of_row], participants, receipts)

    order = np.argsort(first_rows).tolist()
    if not is_numbered and any(receipts.values):
        for offer in order:
            if arrivals[offer] is None:
                place = parsed.table.place(parsed.label(first_rows[offer]), "received")
                parsed.faults.add(place, say("has no value, and no offer column gives the order"))
        parsed.faults.raise_any()
        order.sort(key=lambda offer: arrivals[offer])

    senders = _column(parsed, "participant").subset(first_rows[order]).cells()
    times_received = _column(parsed, "received").subset(first_rows[order]).cells()
    heads = [
        OfferHead(units[offer], arrivals[offer] if is_numbered else position, sender, received)
        for position, (offer, sender, received) in enumerate(zip(order, senders, times_received, strict=True), 1)
    ]
    return heads, np.argsort(order).astype(np.int32)[offer_of_row]


def _check_rows_of_an_offer_agree(
    parsed: ParsedTable, first_row: Numbers, participants: Coded, receipts: Coded
) -> None:
    """Add a fault for each row whose participant or time of receipt is not that of its offer's first row."""
    other_participant = participants.codes != participants.codes[first_row]
    other_time = receipts.codes != receipts.codes[first_row]
    for row in np.flatnonzero(other_participant | other_time).tolist():
        units = parsed.columns["unit"]
        cause = say(
            "differs from row {row}, which is of the same offer of {unit}",
            row=parsed.label(first_row[row]),
            unit=units.values[units.codes[row]],
        )
        column = "participant" if other_participant[row] else "received"
        parsed.faults.add(parsed.table.place(parsed.label(row), column), cause)
