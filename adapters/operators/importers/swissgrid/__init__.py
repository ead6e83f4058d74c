"""The importer of Swissgrid's published results of its reserve tenders, which makes a `reserve` case of each auction.

A row is a bid, and an auction is one tender and description. The file names no bidder and no requirement, so a case
rests on a reading, which it carries in its assumptions. docs/evidence.md says what that reading can show.
"""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from math import ceil, floor
from pathlib import PurePath

from .....models.errors import InputError
from .....models.messages import Message, joined, placed, say, say_plural
from .....models.quantities import CENT, figure
from ....cases.loading import case_from_files
from ....cases.settings import FINEST_STEP
from ....output import csv_bytes
from ...imported import REQUIREMENT_IS_AWARDED, Imported, case_toml, coarsest_step
from ...importer import Importer, ImportRequest
from .tenders import AuctionName, TenderAuction, TenderBid, read_sources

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


def import_swissgrid(request: ImportRequest) -> Imported:
    """Return a case for each auction that can be audited, with a note that counts the others by their reason."""
    auctions, cut_off = read_sources(request)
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
