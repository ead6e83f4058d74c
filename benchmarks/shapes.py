"""What one made-up unit offers, in each shape of auction. `generators` writes these offers as a case.

Power is drawn in tenths of a MW and prices in cents. The order of the draws fixes what a seed gives, and the figures
in quick.json depend on it.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from random import Random
from typing import Literal, NamedTuple

DIVISIBLE = "divisible"
INDIVISIBLE = "indivisible"
SERIES = "all_or_nothing"


class DrawnBlock(NamedTuple):
    """One block of a made-up offer. Only the `reserve` market has the four terms from `min_mw` to `parent`."""

    period: int
    number: int
    tenths: int
    cents: int
    type: str
    min_mw: int | None = None
    link: int | None = None
    """Blocks with the same number here are awarded together."""
    exclusive: bool = False
    """Whether its link excludes the unit's other links in the same direction."""
    parent: int | None = None
    headroom_tenths: int | None = None
    """The most that the unit can be awarded in the period, if it has a limit."""


class DrawSettings(NamedTuple):
    """What all the units of one auction are drawn with. `Ladder` describes the fields."""

    periods: int
    whole_share: float
    most_blocks: int
    most_mw: int


def _draw_type(rng: Random, whole_share: float, series_share: float) -> str:
    """Draw a block's type: whole with the chance `whole_share`, and if so a series with the chance `series_share`.

    Both draws are always made, so that a seed gives the same plants at every share.
    """
    is_whole = rng.random() < whole_share
    is_series = rng.random() < series_share
    if not is_whole:
        return DIVISIBLE
    return SERIES if is_series else INDIVISIBLE


def _fleet_offer(settings: DrawSettings, rng: Random) -> Iterator[DrawnBlock]:
    """Offer all day a large first block, and up to four divisible ones above it. This makes a deep RPAS ladder."""
    periods = settings.periods
    first_type = _draw_type(rng, settings.whole_share, series_share=0.5)
    base_cents = rng.randint(500, 4000)
    first_size = rng.randint(800, 2200)
    upper_sizes = [rng.randint(200, 800) for _ in range(rng.randint(1, 4))]
    series_start = rng.randint(1, periods // 2 + 1)
    series_end = rng.randint(min(periods, series_start + periods // 6), periods)
    for period in range(1, periods + 1):
        cents = base_cents + rng.randint(0, 200)
        outside_series = first_type == SERIES and not series_start <= period <= series_end
        yield DrawnBlock(period, 1, first_size, cents, INDIVISIBLE if outside_series else first_type)
        for number, tenths in enumerate(upper_sizes, 2):
            cents += rng.randint(50, 900)
            yield DrawnBlock(period, number, tenths, cents, DIVISIBLE)


def _lumpy_offer(settings: DrawSettings, rng: Random) -> Iterator[DrawnBlock]:
    """Offer a whole plant for part of the evening peak, and little that is divisible: a shallow RPAS ladder."""
    first_type = _draw_type(rng, settings.whole_share, series_share=0.7)
    cents = round(math.exp(rng.gauss(8.6, 0.7)))
    first_size = rng.randint(1800, 4200)
    upper_sizes = [rng.randint(100, 700) for _ in range(rng.choice((0, 0, 1, 3)))]
    noon = settings.periods // 2 + 1
    night = settings.periods - settings.periods // 12
    start = rng.randint(noon, (noon + night + 1) // 2)
    end = rng.randint(start, night)
    for period in range(start, end + 1):
        yield DrawnBlock(period, 1, first_size, cents, first_type)
        for number, tenths in enumerate(upper_sizes, 2):
            yield DrawnBlock(period, number, tenths, cents + 50 * number, DIVISIBLE)


def _tied_offer(settings: DrawSettings, rng: Random) -> Iterator[DrawnBlock]:
    """Offer one block, seldom divisible, at one of five prices. Every period is then a subset-sum problem."""
    block_type = _draw_type(rng, settings.whole_share, series_share=0.31)
    tenths = rng.randint(100, 2500)
    cents = 500 * rng.randint(2, 6)
    series_start = rng.randint(1, settings.periods)
    series_end = rng.randint(series_start, settings.periods)
    periods = range(series_start, series_end + 1) if block_type == SERIES else range(1, settings.periods + 1)
    for period in periods:
        yield DrawnBlock(period, 1, tenths, cents, block_type)


def _srad_offer(settings: DrawSettings, rng: Random) -> Iterator[DrawnBlock]:
    """Offer many blocks of whole MW at rising prices, for SRAD's single period."""
    cents = rng.randint(1000, 6000)
    for number in range(1, rng.randint(1, settings.most_blocks) + 1):
        cents += rng.randint(1, 150)
        mw = rng.randint(1, settings.most_mw)
        yield DrawnBlock(1, number, 10 * mw, cents, _draw_type(rng, settings.whole_share, series_share=0))


def _daily_offer(settings: DrawSettings, rng: Random) -> Iterator[DrawnBlock]:
    """Offer in every period a long ladder of whole MW, whose first block is large and often indivisible."""
    first_type = _draw_type(rng, settings.whole_share, series_share=0)
    base_cents = rng.randint(300, 2400)
    block_count = rng.randint(1, 25)
    sizes_mw = [rng.randint(15, 85)]
    sizes_mw += [rng.randint(1, 15) for _ in range(block_count - 1)]
    for period in range(1, settings.periods + 1):
        cents = base_cents + rng.randint(0, 250)
        for number, mw in enumerate(sizes_mw, 1):
            cents += rng.randint(1, 200)
            yield DrawnBlock(period, number, 10 * mw, cents, first_type if number == 1 else DIVISIBLE)


def _linked_offer(settings: DrawSettings, rng: Random) -> Iterator[DrawnBlock]:
    """Offer runs that exclude each other, a minimum quantity, cheap MW behind a dear parent, or a plain block."""
    mw = rng.randint(6, 50)
    base_cents = rng.randint(300, 3000)
    style = rng.choice(("runs", "minimum", "parent", "plain"))
    if style == "runs":
        yield from _exclusive_runs(settings.periods, mw, base_cents, rng)
        return
    for period in range(1, settings.periods + 1):
        cents = base_cents + rng.randint(0, 400)
        if style == "minimum":
            yield DrawnBlock(period, 1, 10 * mw, cents, DIVISIBLE, min_mw=mw // 2)
        elif style == "parent":
            yield DrawnBlock(period, 1, 10 * mw, cents + 280, INDIVISIBLE)
            yield DrawnBlock(period, 2, 10 * (mw // 2), cents, DIVISIBLE, parent=1)
        else:
            yield DrawnBlock(period, 1, 10 * mw, cents, _draw_type(rng, settings.whole_share, series_share=0))


def _exclusive_runs(periods: int, mw: int, base_cents: int, rng: Random) -> Iterator[DrawnBlock]:
    """Offer two to four alternative runs of linked periods. The later ones tend to be shorter, and are dearer."""
    for run in range(1, rng.randint(2, 4) + 1):
        length = max(1, round(periods / run * rng.uniform(0.7, 1)))
        start = rng.randint(1, periods + 1 - length)
        for period in range(start, start + length):
            yield DrawnBlock(period, run, 10 * mw, base_cents + 140 * run, INDIVISIBLE, link=run, exclusive=True)


DAWN, DUSK = 4, 20
"""Thermal plants offer only between these hours: in the others there would be too few offers."""


@dataclass(frozen=True)
class ThermalPlants:
    """A kind of thermal plant, which offers its technical minimum as a whole block at one price for a run of hours."""

    price_spread: float
    """The standard deviation of the logarithm of the price."""
    series_share: float
    shortest_hours: int
    longest_hours: int
    has_upper_block: bool = False
    """Whether a divisible block lies above the minimum. The limit of most units then cuts into it."""

    def draw_offer(self, settings: DrawSettings, rng: Random) -> Iterator[DrawnBlock]:
        """Yield the blocks that one such plant offers."""
        first_type = _draw_type(rng, settings.whole_share, self.series_share)
        cents = round(2500 * math.exp(rng.gauss(0, self.price_spread)))
        minimum = rng.randint(1500, 4200)
        upper_size = rng.randint(100, 700)
        is_limited = rng.random() < 0.8
        hours = rng.randint(self.shortest_hours, self.longest_hours)
        start_hour = rng.randint(0, 24 - hours)
        periods_per_hour = settings.periods // 24
        first_period = max(DAWN, start_hour) * periods_per_hour + 1
        last_period = min(DUSK, start_hour + hours) * periods_per_hour
        for period in range(first_period, last_period + 1):
            if self.has_upper_block:
                headroom = minimum + rng.randint(0, upper_size) if is_limited else None
                yield DrawnBlock(period, 1, minimum, cents, first_type, headroom_tenths=headroom)
                yield DrawnBlock(period, 2, upper_size, cents + cents // 25, DIVISIBLE)
            else:
                yield DrawnBlock(period, 1, minimum, cents, first_type)


class AuctionShape(NamedTuple):
    """A family of made-up auctions: its market, and how each unit's offer is drawn."""

    market: Literal["rpas", "srad", "reserve"]
    draw_offer: Callable[[DrawSettings, Random], Iterator[DrawnBlock]]
    whole_share: float = 1.0
    """The default chance that a block which may be whole is."""


SHAPES: Mapping[str, AuctionShape] = {
    "fleet": AuctionShape("rpas", _fleet_offer, whole_share=0.8),
    "lumpy": AuctionShape("rpas", _lumpy_offer),
    "ties": AuctionShape("rpas", _tied_offer, whole_share=0.97),
    "srad": AuctionShape("srad", _srad_offer, whole_share=0.5),
    "daily": AuctionShape("reserve", _daily_offer, whole_share=0.67),
    "linked": AuctionShape("reserve", _linked_offer, whole_share=0.5),
    # Short runs at widely spread prices, most of them all-or-nothing.
    "plants": AuctionShape(
        "rpas", ThermalPlants(price_spread=0.5, series_share=0.7, shortest_hours=4, longest_hours=14).draw_offer
    ),
    # Long runs on one fuel, so at nearly one price.
    "gas": AuctionShape(
        "rpas", ThermalPlants(price_spread=0.05, series_share=0.7, shortest_hours=10, longest_hours=20).draw_offer
    ),
    # Meant for a day by the quarter, with fewer series.
    "quarters": AuctionShape(
        "rpas", ThermalPlants(price_spread=0.3, series_share=0.3, shortest_hours=10, longest_hours=20).draw_offer
    ),
    # Meant for a day by the quarter at nearly one price, where limits cut into the divisible blocks.
    "headroom": AuctionShape(
        "rpas",
        ThermalPlants(
            price_spread=0.02, series_share=0.1, shortest_hours=10, longest_hours=20, has_upper_block=True
        ).draw_offer,
    ),
}
