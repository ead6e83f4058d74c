"""The importer of Swissgrid's published results of its reserve tenders, which makes a `reserve` case of each auction.

A row is a bid, and an auction is one tender and description. The file names no bidder and no requirement, so a case
rests on a reading, which it carries in its assumptions. docs/evidence.md says what that reading can show.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import pairwise
from math import ceil, floor
from pathlib import PurePath
from typing import NamedTuple

from ....models.errors import InputError
from ....models.messages import Message, joined, placed, say, say_plural
from ....models.quantities import CENT, figure
from ...cases.loading import case_from_files
from ...cases.settings import FINEST_STEP
from ...output import csv_bytes
from ...tables import cells
from ...tables.bundles import WORKBOOK_SUFFIXES, from_file, suffix
from ...tables.cells import BadCell, shown
from ...tables.faults import Faults
from ...tables.places import row_place
from ...tables.table import Column, Grid, optional
from ...tables.text import decode
from ...tables.vocabulary import fold
from ..imported import REQUIREMENT_IS_AWARDED, Imported, case_toml, coarsest_step
from ..importer import Importer, ImportRequest

_HELP = """Turn Swissgrid's results of its reserve tenders into cases.

Auctions that prove nothing are left out and counted. Each case records the reading that it rests on.

\b
Example:
  escalera import swissgrid 2015_PRL_SRL_TRL_Ergebnis.csv --out tenders
  escalera batch tenders --out audits
"""

# What a case may have to assume.
INDIVISIBLE = say("the source does not say that a bid is divisible, so it is taken as indivisible")
AWARDED_STEP = say("a partly awarded bid that is not divisible is taken to be the step that was awarded")
INDEPENDENT = say("the source names no bidder and no bids that exclude each other, so each bid stands alone")
UPWARD = say("the source gives no direction, so the product is cleared as upward")
BORDERS = say("the bids come from several countries, and the source gives no limits between them, so none are applied")
OTHER_COSTS = say("some costs in the source are not MW × price, and are not used")
FROM_HOURLY = say(
    "the source gives some bids' own prices only per hour and rounded, so they are multiplied by the product's hours"
)

# Why an auction is left out. Each follows the words "3 with".
CUT_OFF = say("the file cut off in it")
NO_AWARD = say("nothing awarded")
NO_REJECTION = say("no rejected bid listed")
MIXED_CURRENCIES = say("prices in several currencies")
OTHER_PRICING = say("a price paid that is neither the bid nor the highest awarded")
UNKNOWN_HOURS = say("prices per hour, and no one number of hours that fits them")
TOO_FINE = say("a price finer than a cent, or a volume finer than {step} MW", step=figure(FINEST_STEP))

_DAILY_TENDER = re.compile(r"_(?P<year>\d\d)_(?P<month>\d\d)_(?P<day>\d\d)(?!\d)")
_WEEKLY_TENDER = re.compile(r"_(?P<year>\d\d)_KW(?P<week>\d\d?)(?!\d)")
_SAYS_DOWN = re.compile(r"[PST]RL-|\bdown\b", re.IGNORECASE)
_SAYS_UP = re.compile(r"[PST]RL\+|\bup\b", re.IGNORECASE)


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


def import_swissgrid(request: ImportRequest) -> Imported:
    """Return a case for each auction that can be audited, with a note that counts the others by their reason."""
    auctions, cut_off = _read_sources(request)
    imported = Imported()
    left_out: Counter[Message] = Counter(CUT_OFF for _ in cut_off)
    folders_used: Counter[str] = Counter()
    for published in auctions:
        auction = published._replace(bids=_with_whole_prices(published.bids))
        if reason := _reason_to_leave_out(auction.bids):
            left_out[reason] += 1
        else:
            assumptions = _assumptions(published)
            imported.add_case(_new_folder(auction.name, folders_used), _case_files(auction, assumptions), assumptions)
    note = _note_on_left_out(left_out)
    if not imported.cases:
        cause = say("no auction can be audited, so nothing is written. {note}", note=note)
        raise InputError(placed(request.source_names, cause))
    imported.notes.append(note)
    return imported


IMPORTER = Importer(
    name="swissgrid",
    help=_HELP,
    files_help="A year's results, as published.",
    out_help="A new or empty folder, for a case an auction.",
    recognises=lambda upload: {"ausschreibung", "beschreibung"} <= upload.headers,
    run=import_swissgrid,
)


def _read_sources(request: ImportRequest) -> tuple[list[TenderAuction], set[AuctionName]]:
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


def _with_whole_prices(bids: list[TenderBid]) -> list[TenderBid]:
    """Return the bids with each hourly price multiplied by the product's hours, or as they are if those are unknown.

    The hours are the whole number that turns every hourly price paid into the whole one, to within its rounding.
    """
    prices = [(bid.paid, bid.paid_hourly) for bid in bids if bid.paid_hourly and bid.paid_hourly >= CENT]
    if not prices or not any(bid.asks_hourly for bid in bids):
        return bids
    fewest = max(ceil(whole / (hourly + CENT / 2)) for whole, hourly in prices)
    most = min(floor(whole / (hourly - CENT / 2)) for whole, hourly in prices)
    if fewest != most or not most:
        return bids
    return [bid._replace(asked=bid.asked * most, asks_hourly=False) if bid.asks_hourly else bid for bid in bids]


def _reason_to_leave_out(bids: Sequence[TenderBid]) -> Message | None:
    """Return why an audit of this auction would prove nothing or cannot be made, or None if it is to be imported."""
    if not any(bid.awarded_mw for bid in bids):
        return NO_AWARD
    if all(bid.awarded_mw for bid in bids):
        return NO_REJECTION
    if len({currency for bid in bids for currency in bid.currencies}) > 1:
        return MIXED_CURRENCIES
    if any(bid.asks_hourly for bid in bids):
        return UNKNOWN_HOURS
    if any(bid.asked % CENT or bid.offered_mw % FINEST_STEP or bid.awarded_mw % FINEST_STEP for bid in bids):
        return TOO_FINE
    return None if _pricing_rule(bids) else OTHER_PRICING


def _note_on_left_out(left_out: Counter[Message]) -> Message:
    """Say how many auctions were left out, and how many for each reason."""
    total = left_out.total()
    if not total:
        return say("Left out 0 auctions.")
    reasons = joined(
        say("{count} with {reason}", count=figure(count), reason=reason) for reason, count in left_out.most_common()
    )
    return say_plural(
        "Left out {count} auction: {reasons}.", "Left out {count} auctions: {reasons}.", total, reasons=reasons
    )


def _pricing_rule(bids: Sequence[TenderBid]) -> str | None:
    """Return the value of `rules.pricing` that explains the prices paid, or None if neither does."""
    winners = [bid for bid in bids if bid.awarded_mw]
    if all(bid.paid == bid.asked for bid in winners):
        return "pay_as_bid"
    highest_asked = max(bid.asked for bid in winners)
    return "marginal" if all(bid.paid == highest_asked for bid in winners) else None


def _new_folder(name: AuctionName, folders_used: Counter[str]) -> str:
    """Return a safe folder name for the auction, and count it. One that is taken, in any case, gets .2 or .3."""
    parts = [re.sub(r"[^A-Za-z0-9_+-]+", "-", part)[:60] for part in name]
    folder = "_".join(parts).lstrip("-+") or "tender"
    folders_used[folder.lower()] += 1
    uses = folders_used[folder.lower()]
    return folder if uses == 1 else f"{folder}.{uses}"


def _assumptions(auction: TenderAuction) -> list[Message]:
    """Return what this auction's case takes for granted."""
    bids = auction.bids
    title = auction.name.title
    applies = {
        INDIVISIBLE: any(bid.divisible is None for bid in bids),
        AWARDED_STEP: not all(bid.divisible for bid in bids),
        REQUIREMENT_IS_AWARDED: True,
        INDEPENDENT: True,
        UPWARD: not _SAYS_DOWN.search(title) and not _SAYS_UP.search(title),
        BORDERS: len({bid.country for bid in bids}) > 1,
        OTHER_COSTS: any(map(_has_other_cost, bids)),
        FROM_HOURLY: any(bid.asks_hourly for bid in bids),
    }
    return [assumption for assumption, is_needed in applies.items() if is_needed]


def _has_other_cost(bid: TenderBid) -> bool:
    """Return whether the bid's published cost is off its MW times its price, by more than a cent for each MW."""
    return bid.cost is not None and abs(bid.cost - bid.awarded_mw * bid.paid) > bid.awarded_mw * CENT


def _case_files(auction: TenderAuction, assumptions: Sequence[Message]) -> dict[str, bytes]:
    """Return the files of an auction's case, in which each bid is a unit that is named after its row.

    The case is read back, so that nothing is written that would not open.
    """
    bids = auction.bids
    direction = "down" if _SAYS_DOWN.search(auction.name.title) else "up"
    offers = []
    awards = []
    for bid in bids:
        block = {"unit": f"ROW{bid.row}", "direction": direction, "block": 1}
        if bid.divisible:
            offers.append(block | {"mw": bid.offered_mw, "price": bid.asked, "type": "divisible"})
        else:
            offers.append(block | {"mw": bid.awarded_mw or bid.offered_mw, "price": bid.asked, "type": "indivisible"})
        if bid.awarded_mw:
            awards.append(block | {"mw": bid.awarded_mw})
    requirement = {"direction": direction, "mw": sum(bid.awarded_mw for bid in bids)}
    files = {
        "case.toml": _settings_file(auction, assumptions),
        "offers.csv": csv_bytes(offers, ("unit", "direction", "block", "mw", "price", "type")),
        "requirement.csv": csv_bytes([requirement], ("direction", "mw")),
        "awards.csv": csv_bytes(awards, ("unit", "direction", "block", "mw")),
    }
    case_from_files(files)
    return files


def _settings_file(auction: TenderAuction, assumptions: Sequence[Message]) -> bytes:
    bids = auction.bids
    (currency,) = bids[0].currencies
    step_mw = coarsest_step(mw for bid in bids for mw in (bid.offered_mw, bid.awarded_mw))
    return case_toml(
        f"Imported from Swissgrid's results: {PurePath(auction.source).name!a}, {auction.name.title!a}.",
        {
            "market": "reserve",
            "currency": currency,
            "timezone": "Europe/Zurich",
            "date": _first_day(auction.name),
            "listed": "all",  # An auction that lists no rejected bid is left out.
            "anonymous": True,
        },
        assumptions,
        {"pricing": _pricing_rule(bids), "step_mw": step_mw},
    )


def _first_day(name: AuctionName) -> date | None:
    """Return the day of a tender such as TRL-_15_06_04, the Monday of one such as TRL-_15_KW49, or else None."""
    with suppress(ValueError):
        if daily := _DAILY_TENDER.search(name.tender):
            return date(2000 + int(daily["year"]), int(daily["month"]), int(daily["day"]))
        if weekly := _WEEKLY_TENDER.search(name.tender):
            return date.fromisocalendar(2000 + int(weekly["year"]), int(weekly["week"]), 1)
    return None
