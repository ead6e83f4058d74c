"""Write the files of one day's case of one kind of reserve."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .....models.messages import Message, say
from ....output import csv_bytes
from ...imported import case_toml
from .published import PRODUCT_HOURS, TIMEZONE, AuctionKey, AuctionTerms, Bid

WHOLE_PRODUCT_PRICES = say(
    "on a day when the clocks change, the products of aFRR differ in length, so each price is for its whole product: "
    "the published price for an hour, times the product's three, four or five hours"
)


class StatedAuction(NamedTuple):
    """One auction, with all that its case says of it."""

    key: AuctionKey
    terms: AuctionTerms
    bids: Sequence[Bid]


def has_uneven_hours(auctions: Sequence[StatedAuction]) -> bool:
    """Return whether a day's prices are by the hour, and the clock change makes a product shorter or longer."""
    return any(auction.key.reserve == "aFRR" and auction.key.hours != PRODUCT_HOURS for auction in auctions)


def case_files(auctions: Sequence[StatedAuction], assumptions: Sequence[Message]) -> dict[str, bytes]:
    """Return the files of the case that has these auctions, which are all of one day and one kind of reserve."""
    reserve, day, _ = auctions[0].key
    uneven_hours = has_uneven_hours(auctions)
    settings = {
        "market": "reserve",
        "date": day,
        "timezone": TIMEZONE,
        "period_minutes": 60 * PRODUCT_HOURS,
        "hours": PRODUCT_HOURS if reserve == "aFRR" and not uneven_hours else 1,
        "listed": "winners",
        "anonymous": True,
    }
    rules = {"pricing": "pay_as_bid" if reserve == "aFRR" else "marginal"}
    requirement = [{**_product(auction), "mw": auction.terms.requirement_mw} for auction in auctions]
    files = {
        "case.toml": case_toml(f"Imported from regelleistung.net: {reserve}.", settings, assumptions, rules),
        "offers.csv": "".join(_offer_lines(auctions, uneven_hours)).encode(),
        "awards.csv": "".join(_award_lines(auctions)).encode(),
        "requirement.csv": csv_bytes(requirement, ("period", "direction", "mw")),
    }
    # A country with no bid all day is no zone of the case, and needs no limit unless it has a minimum.
    countries = {bid.country for auction in auctions for bid in auction.bids}
    zones = [
        {"zone": country, **_product(auction), **limits._asdict()}
        for auction in auctions
        for country, limits in sorted(auction.terms.limits.items())
        if limits.min_mw or (limits.max_mw is not None and country in countries)
    ]
    if zones:
        zones.sort(key=lambda row: row["max_mw"] is not None)  # A blank under a filled cell would draw a warning.
        files["zones.csv"] = csv_bytes(zones, ("zone", "period", "direction", "min_mw", "max_mw"))
    prices = [
        {"zone": country, **_product(auction), "price": price}
        for auction in auctions
        for country, price in sorted(auction.terms.prices.items())
    ]
    if prices:
        files["prices.csv"] = csv_bytes(prices, ("zone", "period", "direction", "price"))
    return files


def _product(auction: StatedAuction) -> dict[str, object]:
    return {"period": auction.key.period, "direction": auction.key.direction}


def _offer_lines(auctions: Sequence[StatedAuction], whole_product_prices: bool) -> Iterator[str]:
    """Yield the lines of the table of offers. A country is one unit, and a block is a bid's place in its auction.

    A month has some 200,000 bids, and no cell here can need quotes, so the lines are written directly.
    """
    yield "unit,zone,period,direction,block,mw,price,type\n"
    for auction in auctions:
        product = f"{auction.key.period},{auction.key.direction}"
        hours = auction.key.hours if whole_product_prices else 1
        for block, bid in enumerate(auction.bids, 1):
            kind = "indivisible" if bid.indivisible else "divisible"
            yield f"{bid.country},{bid.country},{product},{block},{bid.offered_mw},{bid.price * hours},{kind}\n"


def _award_lines(auctions: Sequence[StatedAuction]) -> Iterator[str]:
    yield "unit,period,direction,block,mw\n"
    for auction in auctions:
        product = f"{auction.key.period},{auction.key.direction}"
        for block, bid in enumerate(auction.bids, 1):
            if bid.awarded_mw:
                yield f"{bid.country},{product},{block},{bid.awarded_mw}\n"
