"""Write seeded, made-up auctions as case folders. `shapes` says what the units offer in each shape of auction."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from random import Random

from benchmarks.shapes import SHAPES, DrawnBlock, DrawSettings


@dataclass(frozen=True)
class Ladder:
    """The recipe for one made-up auction. The same recipe always writes the same files.

    Its text is its name in the results:

    >>> str(Ladder("fleet", 400)), str(Ladder("fleet", 400, periods=96))
    ('fleet-400', 'fleet-400x96')
    """

    shape: str
    """A key of `SHAPES`."""
    units: int
    periods: int = 24
    seed: int = 1
    whole_share: float | None = None
    """The chance that a block which may be whole is. Each shape has a default."""
    most_blocks: int = 50
    """The most blocks that a unit offers, in SRAD only."""
    most_mw: int = 50
    """The most MW of a block, in SRAD only."""

    def __str__(self) -> str:
        name = f"{self.shape}-{self.units}"
        return name if self.periods == 24 else f"{name}x{self.periods}"

    def write(self, folder: Path) -> Path:
        """Write the case's files in `folder`, which is made if need be, and return the folder."""
        market = SHAPES[self.shape].market
        rng = Random(f"{self.shape} {self.seed}")
        folder.mkdir(parents=True, exist_ok=True)
        settings = [f"# Made up: {self!r}", f'market = "{market}"']
        if market == "reserve":
            offered_mw = self._write_reserve_offers(folder, rng)
            _write_reserve_requirement(folder, offered_mw, rng)
        elif market == "srad":
            offered_tenths = self._write_upward_offers(folder, rng)
            half_of_offered_mw = offered_tenths[1] // 20
            settings.append(f"requirement_mw = {half_of_offered_mw}")
        else:
            offered_tenths = self._write_upward_offers(folder, rng)
            self._write_rpas_requirement(folder, offered_tenths, rng)
            settings.append(f"period_minutes = {15 if self.periods > 25 else 60}")
        _write_lines(folder / "case.toml", settings)
        return folder

    def _draw_offer(self, rng: Random) -> Iterator[DrawnBlock]:
        shape = SHAPES[self.shape]
        whole_share = shape.whole_share if self.whole_share is None else self.whole_share
        return shape.draw_offer(DrawSettings(self.periods, whole_share, self.most_blocks, self.most_mw), rng)

    def _write_upward_offers(self, folder: Path, rng: Random) -> Counter[int]:
        """Write the offers and any limits of RPAS or SRAD, and return the tenths of a MW offered by period."""
        offered_tenths = Counter[int]()
        limits = []
        with (folder / "offers.csv").open("w") as offers:
            offers.write("unit,period,block,mw,price,type\n")
            for unit in range(1, self.units + 1):
                for block in self._draw_offer(rng):
                    place = f"M{unit:05},{block.period}"
                    offers.write(f"{place},{block.number},{block.tenths / 10},{block.cents / 100},{block.type}\n")
                    offered_tenths[block.period] += block.tenths
                    if block.headroom_tenths:
                        limits.append(f"{place},{block.headroom_tenths / 10},0")
        if limits:
            _write_lines(folder / "limits.csv", ["unit,period,max_mw,programme_mw", *limits])
        return offered_tenths

    def _write_reserve_offers(self, folder: Path, rng: Random) -> Counter[tuple[int, str]]:
        """Write an offer each way for every unit, and return the MW offered by period and direction."""
        offered_mw = Counter[tuple[int, str]]()
        with (folder / "offers.csv").open("w") as offers:
            offers.write("unit,period,direction,block,mw,price,type,min_mw,link,exclusive,parent\n")
            for unit, direction in product(range(1, self.units + 1), ("up", "down")):
                for block in self._draw_offer(rng):
                    mw = block.tenths // 10
                    place = f"M{unit:05},{block.period},{direction},{block.number}"
                    offers.write(f"{place},{mw},{block.cents / 100},{block.type},{_term_cells(block, direction)}\n")
                    offered_mw[block.period, direction] += mw
        return offered_mw

    def _write_rpas_requirement(self, folder: Path, offered_tenths: Counter[int], rng: Random) -> None:
        lines = ["period,mw"]
        for period in range(1, self.periods + 1):
            lines.append(f"{period},{self._required_tenths(period, offered_tenths, rng) / 10}")
        _write_lines(folder / "requirement.csv", lines)

    def _required_tenths(self, period: int, offered_tenths: Counter[int], rng: Random) -> int:
        """Return an RPAS period's requirement, as a share of what is offered in it or in the mean period."""
        mean_offered = offered_tenths.total() / self.periods
        if self.shape == "fleet":
            share = 0.12 + 0.08 * math.sin(math.pi * (period - 1) / self.periods)
            return round(mean_offered * share)
        if self.shape in HARD:
            share = 0.4 - 0.3 * abs(period / self.periods - 0.5)
            return round(offered_tenths[period] * share * rng.uniform(0.93, 1.03))
        share = rng.uniform(0.2, 0.4)
        if self.shape == "lumpy":
            whole_mw = int(offered_tenths[period] * share / 10)
            return 10 * whole_mw
        return round(mean_offered * share)


def _term_cells(block: DrawnBlock, direction: str) -> str:
    """Return the cells min_mw, link, exclusive and parent. Names carry the direction, to keep up and down apart."""
    link = f"{direction}-{block.link}" if block.link else ""
    exclusive = direction if block.exclusive else ""
    return f"{block.min_mw or ''},{link},{exclusive},{block.parent or ''}"


def _write_reserve_requirement(folder: Path, offered_mw: Counter[tuple[int, str]], rng: Random) -> None:
    """Require 20 to 40 per cent of what is offered in each period and direction."""
    lines = ["period,direction,mw"]
    for (period, direction), mw in offered_mw.items():
        lines.append(f"{period},{direction},{round(mw * rng.uniform(0.2, 0.4))}")
    _write_lines(folder / "requirement.csv", lines)


def _write_lines(path: Path, lines: list[str]) -> None:
    path.write_text("\n".join(lines) + "\n")


HARD = {
    "plants": Ladder("plants", 60),
    "gas": Ladder("gas", 40),
    "quarters": Ladder("quarters", 40, periods=96),
    "headroom": Ladder("headroom", 50, periods=96),
}
"""The RPAS days of thermal plants, whose optima are hard to prove, at the sizes at which they are timed."""
