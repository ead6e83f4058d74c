"""Read Swissgrid's files of results into auctions and their bids."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from .....models.errors import InputError
from .....models.messages import placed, say
from ....tables import cells
from ....tables.bundles import WORKBOOK_SUFFIXES, from_file, suffix
from ....tables.cells import BadCell, shown
from ....tables.faults import Faults
from ....tables.places import row_place
from ....tables.table import Column, Grid, optional
from ....tables.text import decode
from ....tables.vocabulary import fold
from ...importer import ImportRequest


class AuctionName(NamedTuple):
    """What tells one auction from another: the columns Ausschreibung and Beschreibung."""

    tender: str
    description: str

    @property
    def title(self) -> str:
        """Both parts, as one text."""
        return f"{self.tender} {self.description}"


class TenderBid(NamedTuple):
    """One row of the file. Prices are for a MW over the whole product. A field that it does not give is None."""

    row: int
    offered_mw: Decimal
    awarded_mw: Decimal
    asked: Decimal
    paid: Decimal
    currencies: frozenset[str]
    cost: Decimal | None
    country: str | None
    divisible: bool | None
    paid_hourly: Decimal | None
    """The price paid for a MW and an hour, rounded to a cent."""
    asks_hourly: bool
    """Whether `asked` is for a MW and an hour, since the file does not give it for the whole product."""


class TenderAuction(NamedTuple):
    """An auction's bids, and the file that they are from."""

    source: str
    name: AuctionName
    bids: list[TenderBid]


def read_sources(request: ImportRequest) -> tuple[list[TenderAuction], set[AuctionName]]:
    """Return the auctions that some file has whole, and the names of those that are only in a file cut off in them.

    An auction that two files have whole must have the same bids in both.
    """
    auctions: dict[AuctionName, TenderAuction] = {}
    cut_off = set()
    for source, data in request.sources.items():
        bids_by_auction, unfinished = _read_file(source, data, Faults(decimal=request.decimal))
        if unfinished:
            cut_off.add(unfinished)
        for name, bids in bids_by_auction.items():
            first = auctions.setdefault(name, TenderAuction(source, name, bids))
            if first.bids is not bids and _without_rows(first.bids) != _without_rows(bids):
                cause = say("{auction} has other bids in {file}", auction=shown(name.title), file=first.source)
                raise InputError(placed(row_place(source, bids[0].row), cause))
    return list(auctions.values()), cut_off - auctions.keys()


def _without_rows(bids: Sequence[TenderBid]) -> Counter[TenderBid]:
    """Count the bids, whatever rows they are in."""
    return Counter(bid._replace(row=0) for bid in bids)


class _PriceUnit(NamedTuple):
    currency: str
    is_hourly: bool


def _parse_price_unit(text: str) -> _PriceUnit:
    unit = re.fullmatch(r"([A-Z]{3}) ?/ ?MW(H?)\*?", text.upper())
    if not unit:
        raise BadCell(say("{text} is not a currency per MW or per MWh, such as CHF/MWh", text=shown(text)))
    return _PriceUnit(unit[1], bool(unit[2]))


def _parse_currency_per_mw(text: str) -> str:
    unit = re.fullmatch(r"([A-Z]{3}) ?/ ?MW\*?", text.upper())
    if not unit:
        raise BadCell(say("{text} is not a currency per MW, such as CHF/MW", text=shown(text)))
    return unit[1]


_COLUMNS = (
    Column("ausschreibung", cells.name),
    Column("beschreibung", cells.name),
    Column("angebotenes_volumen", cells.power),
    Column("angebotenes_volumen_einheit", cells.words("mw")),
    Column("zugesprochenes_volumen", cells.power),
    Column("zugesprochenes_volumen_einheit", cells.words("mw")),
    Column("leistungspreis", cells.Number(1_000_000)),
    Column("leistungspreis_einheit", _parse_currency_per_mw),
    optional("kosten", cells.Number(10**12)),
    optional("preis", cells.Number(1_000_000)),
    optional("angebotspreis", cells.Number(1_000_000)),
    optional("angebotspreis_einheit", _parse_price_unit),
    optional("land", cells.name),
    optional("teilbarkeit", cells.one_of({"ja": True, "nein": False, "yes": True, "no": False})),
)


def _read_file(
    source: str, data: bytes, faults: Faults
) -> tuple[dict[AuctionName, list[TenderBid]], AuctionName | None]:
    """Return the bids of each auction that the file has whole, and the auction in which it is cut off, if it is."""
    partial_row = None
    if suffix(source) not in WORKBOOK_SUFFIXES:
        text, partial_row = _split_off_partial_row(decode(source, data))
        data = text.encode()
    table = from_file(source, data, faults)
    table = replace(table, grids=[partial(_with_unit_columns_named, grid) for grid in table.grids])
    auctions: dict[AuctionName, list[TenderBid]] = {}
    last_auction = None
    for row, tender, description, *figures in table.read(_COLUMNS, faults, needs_rows=True):
        offered, _, awarded, _, paid, paid_currency, cost, paid_hourly, asked, asked_unit, country, divisible = figures
        if awarded > offered:
            cause = say("{awarded} MW is more than the {offered} MW offered", awarded=awarded, offered=offered)
            faults.add(table.place(row, "Zugesprochenes Volumen"), cause)
        last_auction = AuctionName(tender, description)
        if offered:
            # With no unit, the bid's own price is taken as hourly only where it repeats the hourly price paid.
            asked_unit = asked_unit or _PriceUnit(paid_currency, asked == paid_hourly)
            currencies = frozenset((paid_currency, asked_unit.currency))
            asks_hourly = asked_unit.is_hourly
            if asked is None or (asks_hourly and asked == paid_hourly):  # The whole price is exact, and not rounded.
                asked, asks_hourly = paid, False
            bid = TenderBid(
                row, offered, awarded, asked, paid, currencies, cost, country, divisible, paid_hourly, asks_hourly
            )
            auctions.setdefault(last_auction, []).append(bid)
    faults.raise_any()
    if partial_row is None or last_auction is None:
        return auctions, None
    # A partial row that ends within its first two cells may be of the last auction.
    unfinished = AuctionName(partial_row[0], partial_row[1]) if len(partial_row) > 2 else last_auction
    auctions.pop(unfinished, None)
    return auctions, unfinished


def _split_off_partial_row(text: str) -> tuple[str, list[str] | None]:
    """Return the whole lines of the text, and the cells of its last line if the file is cut off in that.

    A last line with no ending is cut off if it has fewer cells than the one before, or only part of its last cell.
    """
    lines = text.splitlines(keepends=True)
    if len(lines) < 3 or text.endswith(("\n", "\r")):
        return text, None
    separator = max(";,\t", key=lines[-2].count)
    before, last = ([cell.strip().strip('"') for cell in line.split(separator)] for line in lines[-2:])
    ends_within_cell = before[-1].startswith(last[-1]) and before[-1] != last[-1]
    if len(last) < len(before) or ends_within_cell:
        return "".join(lines[:-1]), last
    return text, None


def _with_unit_columns_named(grid: Grid) -> Iterator[Sequence[str]]:
    """Yield the rows, with each header Einheit (unit) renamed after the figure before it: "Leistungspreis Einheit"."""
    rows = grid()
    for row in rows:
        if any(fold(cell) == "ausschreibung" for cell in row):
            neighbours = pairwise(("", *row))
            yield [f"{before} {cell}" if fold(cell).startswith("einheit") else cell for before, cell in neighbours]
            yield from rows
        else:
            yield row
