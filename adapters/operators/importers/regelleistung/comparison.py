"""Hold the prices and net exports in the operators' overview of an auction against those that its bids give."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from .....models.messages import Message, say
from .....models.quantities import CENT
from .published import ALL_COUNTRIES, AuctionKey, Bid, Summary, awarded_mw, winners_by_country

_FIGURE_NAMES = {
    "lowest_price": say("lowest price"),
    "mean_price": say("mean price"),
    "highest_price": say("highest price"),
    "paid_price": say("settlement price"),
    "net_export": say("net export"),
}


class Comparison(NamedTuple):
    """One figure of an overview, beside what the bids give for it."""

    auction: AuctionKey
    country: str
    figure: str
    published: Decimal
    from_bids: Decimal | None
    """None for a price where no bid won."""

    @property
    def agrees(self) -> bool:
        """Whether they are the same. A mean is published to the cent, and a half may have been rounded either way."""
        if self.from_bids is None:
            return self.published == 0
        return abs(self.published - self.from_bids) <= CENT / 2

    @property
    def message(self) -> Message:
        """The sentence that reports a difference."""
        from_bids: Message | Decimal = say("none")
        if self.from_bids is not None:
            from_bids = self.from_bids.quantize(self.published)
        return say(
            "{auction}, {country}: the {figure} is {published} in the overview, and {from_bids} by the bids.",
            auction=str(self.auction),
            country=self.country or say("all countries"),
            figure=_FIGURE_NAMES[self.figure],
            published=self.published,
            from_bids=from_bids,
        )


def compare(key: AuctionKey, overview: Summary, demand: Summary, bids: Sequence[Bid]) -> Iterator[Comparison]:
    """Yield a comparison for each figure of the overview that the bids can give. `demand` has each country's demand."""
    winners_of = winners_by_country(bids)
    winners_of[ALL_COUNTRIES] = [bid for bid in bids if bid.awarded_mw]
    for (country, figure), published in overview.figures.items():
        winners = winners_of.get(country, [])
        if figure == "net_export":
            demand_mw = demand.figure(country, "demand") or Decimal(0)
            yield Comparison(key, country, figure, published, awarded_mw(winners) - demand_mw)
        elif figure == "paid_price":
            # Each winner's row repeats its country's price. The audit works out whether the bids lead to that price.
            paid_prices = {bid.paid_price for bid in winners if bid.paid_price is not None}
            if paid_prices and country != ALL_COUNTRIES:
                yield Comparison(key, country, figure, published, min(paid_prices - {published}, default=published))
        elif figure in _FIGURE_NAMES:
            yield Comparison(key, country, figure, published, _price_of(winners, figure) if winners else None)


def _price_of(winners: Sequence[Bid], figure: str) -> Decimal:
    """Return the winners' lowest price, their highest, or their mean by awarded MW."""
    if figure == "lowest_price":
        return min(bid.price for bid in winners)
    if figure == "highest_price":
        return max(bid.price for bid in winners)
    return sum((bid.price * bid.awarded_mw for bid in winners), Decimal(0)) / awarded_mw(winners)
