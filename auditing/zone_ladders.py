"""The merit order of one product whose zones have limits, with every block taken as divisible.

It starts from all that the blocks can give and cuts the dearest: in each zone down to its maximum, then in all zones
down to the volume that is needed, sparing their minimums, and last down to the ceiling, sparing nothing. The limits
are nested, so this gives the least shortfall and then the least bid cost.
"""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Sequence
from heapq import heapify, heappop, heapreplace
from typing import NamedTuple

from ..models.quantities import Cents, Cost, Steps


class Rung(NamedTuple):
    """A block on a ladder, with the least and the most that it may be awarded."""

    price: Cents
    block: int
    least: Steps
    most: Steps


class ZoneLadder(NamedTuple):
    """One zone's blocks in one product, and its limits."""

    rungs: Sequence[Rung]
    """Cheapest first."""
    volume: Steps
    """The most that they give together."""
    minimum: Steps
    maximum: Steps | None

    def with_rungs(self, changed: Iterable[Rung]) -> "ZoneLadder":
        """Return the ladder with these rungs added, or put in the place of their blocks' own."""
        rungs, volume = list(self.rungs), self.volume
        for rung in changed:
            position = bisect_left(rungs, (rung.price, rung.block))
            if position < len(rungs) and rungs[position].block == rung.block:
                volume -= rungs.pop(position).most
            rungs.insert(position, rung)
            volume += rung.most
        return ZoneLadder(rungs, volume, self.minimum, self.maximum)


class Cuts(NamedTuple):
    """What was cut from the most that the blocks can give."""

    powers: dict[int, Steps]
    """What is left to each block that was cut."""
    saving: Cost
    shortfall: Steps
    """What is then missing in the product, and under the zones' minimums."""


def cut_zones(ladders: Collection[ZoneLadder], needed: Steps, ceiling: Steps | None) -> Cuts | None:
    """Return the best cuts, or None if the least that the blocks must give passes a zone's maximum or the ceiling."""
    cutter = _Cutter(list(ladders))
    volumes = cutter.volumes
    for zone, ladder in enumerate(ladders):
        if ladder.maximum is not None and volumes[zone] > ladder.maximum:
            cutter.cut(volumes[zone] - ladder.maximum, {zone: 0})
            if volumes[zone] > ladder.maximum:
                return None
    minimums = {zone: ladder.minimum for zone, ladder in enumerate(ladders)}
    cutter.cut(sum(volumes) - needed, minimums)
    if ceiling is not None and sum(volumes) > ceiling:
        cutter.cut(sum(volumes) - ceiling, dict.fromkeys(minimums, 0))
        if sum(volumes) > ceiling:
            return None
    under_minimums = sum(minimum - volumes[zone] for zone, minimum in minimums.items() if volumes[zone] < minimum)
    return Cuts(cutter.powers, cutter.saving, max(0, needed - sum(volumes)) + under_minimums)


class _Cutter:
    """The ladders while they are being cut. A zone is known by its position among them."""

    def __init__(self, ladders: Sequence[ZoneLadder]) -> None:
        self.ladders = ladders
        self.volumes = [ladder.volume for ladder in ladders]
        self.tops = [len(ladder.rungs) - 1 for ladder in ladders]
        """The position of each zone's dearest rung that may still be cut."""
        self.powers: dict[int, Steps] = {}
        self.saving = 0

    def cut(self, excess: Steps, kept: dict[int, Steps]) -> None:
        """Cut up to `excess`, dearest first, from the zones in `kept`, each of which keeps the volume given there."""
        volumes, tops = self.volumes, self.tops
        dearest = [self._top(zone) for zone, least in kept.items() if volumes[zone] > least and tops[zone] >= 0]
        heapify(dearest)
        while excess > 0 and dearest:
            _, _, zone = dearest[0]
            price, block, least, most = self.ladders[zone].rungs[tops[zone]]
            power = self.powers.get(block, most)
            cut = min(excess, power - least, volumes[zone] - kept[zone])
            self.powers[block] = power - cut
            self.saving += cut * price
            volumes[zone] -= cut
            excess -= cut
            if power - cut == least:
                tops[zone] -= 1
            if volumes[zone] > kept[zone] and tops[zone] >= 0:
                heapreplace(dearest, self._top(zone))
            else:
                heappop(dearest)

    def _top(self, zone: int) -> tuple[int, int, int]:
        """Return the key that puts the zone with the dearest rung first in a heap."""
        rung = self.ladders[zone].rungs[self.tops[zone]]
        return -rung.price, -rung.block, zone
