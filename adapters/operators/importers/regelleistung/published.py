"""What the operators' files say, once they are read: each auction's bids, its tender and its overview of results."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Literal, NamedTuple, TypeAlias
from zoneinfo import ZoneInfo

Reserve: TypeAlias = Literal["aFRR", "FCR"]

TIMEZONE = "Europe/Berlin"
PRODUCT_HOURS = 4
ALL_COUNTRIES = ""
"""Stands in the place of a country's code for a figure of the whole auction."""


class AuctionKey(NamedTuple):
    """One auction: a product of one kind of reserve, on one day."""

    reserve: Reserve
    day: date
    product: str
    """As the files name it, such as POS_04_08."""

    def __str__(self) -> str:
        return f"{self.reserve} {self.day} {self.product}"

    @property
    def period(self) -> int:
        """Which of the day's six products it is, from 1."""
        return int(self.product.split("_")[1]) // PRODUCT_HOURS + 1

    @property
    def direction(self) -> str:
        """The direction in the case. FCR is symmetric, and is written as upward."""
        return "down" if self.product.startswith("NEG_") else "up"

    @property
    def hours(self) -> int:
        """How long the product lasted.

        >>> AuctionKey("aFRR", date(2024, 3, 31), "POS_00_04").hours
        3
        """
        midnight = datetime.combine(self.day, time(), ZoneInfo(TIMEZONE))
        end = midnight + timedelta(hours=PRODUCT_HOURS * self.period)  # These sums go by the clock.
        start = end - timedelta(hours=PRODUCT_HOURS)
        return int(end.timestamp() - start.timestamp()) // 3600


def auctions_of(reserve: Reserve, day: date) -> list[AuctionKey]:
    """Return all the auctions that a day has: six of FCR, or six of aFRR in each direction."""
    sides = ("NEG", "POS") if reserve == "aFRR" else ("NEGPOS",)
    return [
        AuctionKey(reserve, day, f"{side}_{start:02}_{start + PRODUCT_HOURS:02}")
        for side in sides
        for start in range(0, 24, PRODUCT_HOURS)
    ]


class Bid(NamedTuple):
    """A row of the anonymous list of bids. Prices are per MW: for an hour in aFRR, and for the product in FCR."""

    country: str
    price: Decimal
    offered_mw: int
    awarded_mw: int
    indivisible: bool
    paid_price: Decimal | None
    """The marginal price that the list gives for it, in FCR."""


class Summary(NamedTuple):
    """A row of a list of tenders or of an overview of results."""

    figures: Mapping[tuple[str, str], Decimal]
    """By country and by our name for the figure, such as ("AT", "demand"). Blank cells are left out."""

    def figure(self, country: str, name: str) -> Decimal | None:
        """Return one figure, or None if the row does not give it."""
        return self.figures.get((country, name))

    def by_country(self, name: str) -> dict[str, Decimal]:
        """Return one figure for each country that has it."""
        return {
            country: value
            for (country, figure), value in self.figures.items()
            if figure == name and country != ALL_COUNTRIES
        }


@dataclass
class Published:
    """All that the files say, by auction."""

    bids: dict[AuctionKey, list[Bid]] = field(default_factory=dict)
    tenders: dict[AuctionKey, Summary] = field(default_factory=dict)
    overviews: dict[AuctionKey, Summary] = field(default_factory=dict)
    with_later_round: set[AuctionKey] = field(default_factory=set)
    """The auctions that were tendered again. `tenders` and `overviews` have only the first round."""

    def demand_of(self, reserve: Reserve) -> dict[AuctionKey, Summary]:
        """Return the rows that give the demand: the tenders of aFRR, or the overviews of FCR."""
        rows = self.tenders if reserve == "aFRR" else self.overviews
        return {key: row for key, row in rows.items() if key.reserve == reserve}


class Limits(NamedTuple):
    """The least and the most MW that a country may be awarded. None stands for no maximum."""

    min_mw: Decimal = Decimal(0)
    max_mw: Decimal | None = None


class AuctionTerms(NamedTuple):
    """What a case states of one auction besides its bids."""

    requirement_mw: Decimal
    limits: Mapping[str, Limits]
    prices: Mapping[str, Decimal]
    """The published marginal prices, where awards are paid them. That of `ALL_COUNTRIES` is the common one."""


def winners_by_country(bids: Iterable[Bid]) -> dict[str, list[Bid]]:
    """Return the bids that were awarded something, for each country that has any."""
    winners: dict[str, list[Bid]] = {}
    for bid in bids:
        if bid.awarded_mw:
            winners.setdefault(bid.country, []).append(bid)
    return winners


def awarded_mw(bids: Iterable[Bid]) -> int:
    """Return the MW that these bids were awarded in all."""
    return sum(bid.awarded_mw for bid in bids)
