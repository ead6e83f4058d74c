"""Seeded, made-up ladders. Power is drawn in tenths of a MW and prices in cents.

fleet  RPAS, deep: every unit offers all day, a large first block and up to four divisible ones above it.
lumpy  RPAS, shallow: whole plants for part of the evening peak, and little that is divisible.
ties   RPAS at five prices, with almost nothing divisible: a subset sum in every period.
srad   One period of whole MW, with many blocks a unit.
daily  `reserve`, up and down in whole MW: a long ladder from every unit, whose first block is often indivisible.
linked `reserve`, up and down: runs that exclude each other, minimum quantities, and cheap MW behind a dear start.

The hard shapes are RPAS days of thermal plants, each with its technical minimum as a whole block at one price:

plants    Short runs at widely spread prices, most of them all-or-nothing.
gas       Long runs on one fuel, so at nearly one price.
quarters  By the quarter, with fewer series.
headroom  By the quarter at nearly one price, each with a divisible block that its limit cuts into.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from random import Random
from typing import NamedTuple

DIVISIBLE, INDIVISIBLE, SERIES = "divisible", "indivisible", "all_or_nothing"
DAWN, DUSK = 4, 20
"""The hard shapes leave out the hours in which few plants would offer."""


class Bid(NamedTuple):
    period: int
    block: int
    tenths: int
    cents: int
    kind: str
    terms: str = ",,,"
    """The cells of min_mw, link, exclusive and parent."""
    room: int | None = None
    """The unit's headroom in the period."""


@dataclass(frozen=True)
class Ladder:
    shape: str
    units: int
    periods: int = 24
    seed: int = 1
    whole_share: float | None = None
    """The chance that a block which may be whole is. Each shape has its own default."""
    most_blocks: int = 50
    most_mw: int = 50
    """SRAD only: the most blocks of a unit, and the most MW of a block."""

    def __str__(self) -> str:
        return f"{self.shape}-{self.units}" + (f"x{self.periods}" if self.periods != 24 else "")

    def write(self, folder: Path) -> Path:
        shape, rng, offered = SHAPES[self.shape], Random(f"{self.shape} {self.seed}"), Counter[int]()
        share = shape.whole_share if self.whole_share is None else self.whole_share
        folder.mkdir(parents=True, exist_ok=True)
        if shape.reserve:
            return self._write_reserve(folder, rng, share)
        limits = ["unit,period,max_mw,programme_mw\n"]
        with (folder / "offers.csv").open("w") as offers:
            offers.write("unit,period,block,mw,price,type\n")
            for unit in range(1, self.units + 1):
                for period, block, tenths, cents, kind, _, room in shape.unit(self, rng, share):
                    limits += [f"M{unit:05},{period},{room / 10},0\n"] if room else []
                    offers.write(f"M{unit:05},{period},{block},{tenths / 10},{cents / 100},{kind}\n")
                    offered[period] += tenths
        if limits[1:]:
            (folder / "limits.csv").write_text("".join(limits))
        if self.shape == "srad":
            settings = f'market = "srad"\nrequirement_mw = {offered[1] // 20}'
        else:
            settings = f'market = "rpas"\nperiod_minutes = {15 if self.periods > 25 else 60}'
            required = {t: self._required(t, offered, rng) for t in range(1, self.periods + 1)}
            rows = (f"{t},{tenths / 10}\n" for t, tenths in required.items())
            (folder / "requirement.csv").write_text("period,mw\n" + "".join(rows))
        (folder / "case.toml").write_text(f"# Made up: {self!r}\n{settings}\n")
        return folder

    def _write_reserve(self, folder: Path, rng: Random, share: float) -> Path:
        offered = Counter[str]()
        with (folder / "offers.csv").open("w") as offers:
            offers.write("unit,period,direction,block,mw,price,type,min_mw,link,exclusive,parent\n")
            for unit, side in product(range(1, self.units + 1), ("up", "down")):
                for period, block, tenths, cents, kind, terms, _ in SHAPES[self.shape].unit(self, rng, share):
                    offers.write(
                        f"M{unit:05},{period},{side},{block},{tenths // 10},{cents / 100},{kind},{terms.format(side)}\n"
                    )
                    offered[f"{period},{side}"] += tenths // 10
        rows = (f"{where},{round(mw * rng.uniform(0.2, 0.4))}\n" for where, mw in offered.items())
        (folder / "requirement.csv").write_text("period,direction,mw\n" + "".join(rows))
        (folder / "case.toml").write_text(f'# Made up: {self!r}\nmarket = "reserve"\n')
        return folder

    def _required(self, period: int, offered: Counter[int], rng: Random) -> int:
        mean = offered.total() / self.periods
        if self.shape == "fleet":
            return round(mean * (0.12 + 0.08 * math.sin(math.pi * (period - 1) / self.periods)))
        if self.shape in HARD:
            return round(offered[period] * (0.4 - 0.3 * abs(period / self.periods - 0.5)) * rng.uniform(0.93, 1.03))
        share = rng.uniform(0.2, 0.4)
        return 10 * int(offered[period] * share / 10) if self.shape == "lumpy" else round(mean * share)


def _first_kind(rng: Random, whole_share: float, series_share: float) -> str:
    """Both draws are always made, so that a seed gives the same plants at every share."""
    whole, series = rng.random() < whole_share, rng.random() < series_share
    return DIVISIBLE if not whole else SERIES if series else INDIVISIBLE


def _fleet(ladder: Ladder, rng: Random, whole_share: float) -> Iterator[Bid]:
    day, kind, cost = ladder.periods, _first_kind(rng, whole_share, 0.5), rng.randint(500, 4000)
    sizes = [rng.randint(800, 2200), *(rng.randint(200, 800) for _ in range(rng.randint(1, 4)))]
    opens = rng.randint(1, day // 2 + 1)
    closes = rng.randint(min(day, opens + day // 6), day)
    for period in range(1, day + 1):
        cents = cost + rng.randint(0, 200)
        yield Bid(period, 1, sizes[0], cents, kind if kind != SERIES or opens <= period <= closes else INDIVISIBLE)
        for block, tenths in enumerate(sizes[1:], 2):
            yield Bid(period, block, tenths, cents := cents + rng.randint(50, 900), DIVISIBLE)


def _lumpy(ladder: Ladder, rng: Random, whole_share: float) -> Iterator[Bid]:
    kind, cents = _first_kind(rng, whole_share, 0.7), round(math.exp(rng.gauss(8.6, 0.7)))
    sizes = [rng.randint(1800, 4200), *(rng.randint(100, 700) for _ in range(rng.choice((0, 0, 1, 3))))]
    noon, night = ladder.periods // 2 + 1, ladder.periods - ladder.periods // 12
    opens = rng.randint(noon, (noon + night + 1) // 2)
    for period in range(opens, rng.randint(opens, night) + 1):
        for block, tenths in enumerate(sizes, 1):
            yield Bid(period, block, tenths, cents + 50 * block * (block > 1), kind if block == 1 else DIVISIBLE)


def _ties(ladder: Ladder, rng: Random, whole_share: float) -> Iterator[Bid]:
    kind, tenths, cents = _first_kind(rng, whole_share, 0.31), rng.randint(100, 2500), 500 * rng.randint(2, 6)
    opens = rng.randint(1, ladder.periods)
    closes = rng.randint(opens, ladder.periods)
    for period in range(opens, closes + 1) if kind == SERIES else range(1, ladder.periods + 1):
        yield Bid(period, 1, tenths, cents, kind)


def _srad(ladder: Ladder, rng: Random, whole_share: float) -> Iterator[Bid]:
    cents = rng.randint(1000, 6000)
    for block in range(1, rng.randint(1, ladder.most_blocks) + 1):
        cents += rng.randint(1, 150)
        yield Bid(1, block, 10 * rng.randint(1, ladder.most_mw), cents, _first_kind(rng, whole_share, 0))


def _daily(ladder: Ladder, rng: Random, whole_share: float) -> Iterator[Bid]:
    kind, cost, steps = _first_kind(rng, whole_share, 0), rng.randint(300, 2400), rng.randint(1, 25)
    megawatts = [rng.randint(1, 15) if step else rng.randint(15, 85) for step in range(steps)]
    for period in range(1, ladder.periods + 1):
        cents = cost + rng.randint(0, 250)
        for block, mw in enumerate(megawatts, 1):
            yield Bid(period, block, 10 * mw, cents := cents + rng.randint(1, 200), DIVISIBLE if block > 1 else kind)


def _linked(ladder: Ladder, rng: Random, whole_share: float) -> Iterator[Bid]:
    day, mw, cost, style = ladder.periods, rng.randint(6, 50), rng.randint(300, 3000), rng.randrange(4)
    for run in range(1, rng.randint(2, 4) + 1) if style == 0 else ():
        hours = max(1, round(day / run * rng.uniform(0.7, 1)))
        opens = rng.randint(1, day + 1 - hours)
        for period in range(opens, opens + hours):
            yield Bid(period, run, 10 * mw, cost + 140 * run, INDIVISIBLE, f",{{0}}-{run},{{0}},")
    for period in range(1, day + 1) if style else ():
        cents = cost + rng.randint(0, 400)
        if style == 1:
            yield Bid(period, 1, 10 * mw, cents, DIVISIBLE, f"{mw // 2},,,")
        elif style == 2:
            yield Bid(period, 1, 10 * mw, cents + 280, INDIVISIBLE)
            yield Bid(period, 2, 10 * (mw // 2), cents, DIVISIBLE, ",,,1")
        else:
            yield Bid(period, 1, 10 * mw, cents, _first_kind(rng, whole_share, 0))


def _plant(
    spread: float, series_share: float, hours: tuple[int, int], ladder: Ladder, rng: Random, whole_share: float
) -> Iterator[Bid]:
    kind, cents = _first_kind(rng, whole_share, series_share), round(2500 * math.exp(rng.gauss(0, spread)))
    minimum, above, cut = rng.randint(1500, 4200), rng.randint(100, 700), rng.random() < 0.8
    length, each = rng.randint(*hours), ladder.periods // 24
    opens = rng.randint(0, 24 - length)
    for period in range(max(DAWN, opens) * each + 1, min(DUSK, opens + length) * each + 1):
        if ladder.shape != "headroom":
            yield Bid(period, 1, minimum, cents, kind)
            continue
        yield Bid(period, 1, minimum, cents, kind, room=minimum + rng.randint(0, above) if cut else None)
        yield Bid(period, 2, above, cents + cents // 25, DIVISIBLE)


class Shape(NamedTuple):
    unit: Callable[[Ladder, Random, float], Iterator[Bid]]
    whole_share: float
    reserve: bool = False


SHAPES: Mapping[str, Shape] = {
    "fleet": Shape(_fleet, 0.8),
    "lumpy": Shape(_lumpy, 1.0),
    "ties": Shape(_ties, 0.97),
    "srad": Shape(_srad, 0.5),
    "daily": Shape(_daily, 0.67, reserve=True),
    "linked": Shape(_linked, 0.5, reserve=True),
    "plants": Shape(partial(_plant, 0.5, 0.7, (4, 14)), 1.0),
    "gas": Shape(partial(_plant, 0.05, 0.7, (10, 20)), 1.0),
    "quarters": Shape(partial(_plant, 0.3, 0.3, (10, 20)), 1.0),
    "headroom": Shape(partial(_plant, 0.02, 0.1, (10, 20)), 1.0),
}
HARD = {
    one.shape: one
    for one in (Ladder("plants", 60), Ladder("gas", 40), Ladder("quarters", 40, 96), Ladder("headroom", 50, 96))
}
