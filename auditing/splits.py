"""Split awards that are published by unit into blocks, in the way that is most favourable to the operator.

If any split is valid and gives the published prices, one is found. Where no price is published, it has the lowest
marginal price. At those prices each unit's MW go to its cheapest blocks, except that one unit in a period may have to
reach the published price with a dearer one.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import TypeAlias

from escalera.models.auction import Allocation, Auction
from escalera.models.offers import BlockType
from escalera.models.quantities import Cents, Steps

Slot: TypeAlias = tuple[str, int]
"""A unit and a period."""
Stated: TypeAlias = Mapping[Slot, Steps | Allocation]
"""What is published for each slot with an award: its total, or its blocks."""
Ways: TypeAlias = dict[str, bool]
"""Whether each unit's series is awarded."""


def cheapest(auction: Auction, indices: Iterable[int], total: Steps, base: Allocation) -> Allocation | None:
    """The cheapest way to make `total` from `base` and these blocks, with whole blocks taken whole."""
    blocks = auction.blocks
    left = {index: blocks[index].power - base.get(index, 0) for index in indices}
    order = sorted(filter(left.get, left), key=lambda index: (blocks[index].price, blocks[index].whole))
    missing = total - sum(base.values())

    def filled(taken: Sequence[int], rest: Sequence[int]) -> Allocation | None:
        split = dict(base) | {index: left[index] for index in taken}
        needed = missing - sum(left[index] for index in taken)
        for index in rest:
            if needed <= 0 or (blocks[index].whole and left[index] > needed):
                break
            split[index] = split.get(index, 0) + min(left[index], needed)
            needed -= min(left[index], needed)
        return None if needed else split

    if not 0 <= missing <= sum(left.values()):
        return None
    if (in_merit_order := filled((), order)) is not None:
        return in_merit_order
    sums: dict[Steps, tuple[int, tuple[int, ...]]] = {0: (0, ())}
    for index in (index for index in order if blocks[index].whole):
        for power, (cost, taken) in list(sums.items()):
            power, cost = power + left[index], cost + left[index] * blocks[index].price
            if power <= missing and (power not in sums or cost < sums[power][0]):
                sums[power] = cost, (*taken, index)
    divisible = [index for index in order if not blocks[index].whole]
    splits = [split for _, taken in sums.values() if (split := filled(taken, divisible)) is not None]
    return min(splits, key=lambda split: _cost(auction, split), default=None)


def _cost(auction: Auction, split: Allocation) -> int:
    return sum(power * auction.blocks[index].price for index, power in split.items())


class Splitter:
    def __init__(self, auction: Auction, stated: Stated) -> None:
        self.auction, self.stated = auction, dict(stated)
        self.split = cache(self._split)
        self.periods: dict[str, set[int]] = {}
        self.units: dict[int, list[str]] = {}
        for unit, period in stated:
            self.periods.setdefault(unit, set()).add(period)
            self.units.setdefault(period, []).append(unit)

        # A unit with no valid split gets the one nearest to it, and the checker then names the breach.
        self.faulty = {unit for unit in self.periods if not self._ways(unit, {})}
        for slot, total in stated.items():
            if slot[0] in self.faulty and isinstance(total, int):
                self.stated[slot] = self._nearest(slot, total)
        self.split.cache_clear()

    def allocation(self, prices: Mapping[int, Cents]) -> Allocation | None:
        """A split whose marginal prices are `prices` in those periods, if there is one."""
        ways = {unit: self._ways(unit, prices, self.faulty) for unit in self.periods}
        if not all(ways.values()):
            return None
        setters = [
            [
                (unit, way)
                for unit in self.units.get(period, ())
                for way in ways[unit]
                if self.split(unit, period, way, price, True) is not None
            ]
            for period, price in prices.items()
        ]
        if (chosen := _satisfy(setters, {unit: only[0] for unit, only in ways.items() if len(only) == 1})) is None:
            return None
        chosen = {unit: options[0] for unit, options in ways.items()} | chosen
        splits = (split for period in self.units for split in self._period(period, chosen, prices.get(period)))
        return {index: power for split in splits for index, power in split.items()}

    def _ways(self, unit: str, prices: Mapping[int, Cents], excused: Iterable[str] = ()) -> list[bool]:
        """With its series first: that is the unit's cheapest block, so it gives the lower cost and price."""
        series = {self.auction.blocks[index].period for index in self.auction.series.get(unit, ())}
        periods = self.periods[unit]
        if unit in excused:
            fits = all(self.split(unit, t, False, prices[t], False) is not None for t in periods & prices.keys())
            return [False] * fits
        return [
            way
            for way in ((True, False) if series and series <= periods else (False,))
            if all(self.split(unit, t, way, prices.get(t), False) is not None for t in periods)
            and all(self._keeps_to(unit, t, way) for t in periods & series)
        ]

    def _keeps_to(self, unit: str, period: int, way: bool) -> bool:
        stated = self.stated[unit, period]
        return isinstance(stated, int) or way == any(index in stated for index in self.auction.series[unit])

    def _period(self, period: int, ways: Ways, price: Cents | None) -> list[Allocation]:
        units = self.units[period]

        def under(top: Cents | None) -> dict[str, Allocation]:
            splits = {unit: self.split(unit, period, ways[unit], top, False) for unit in units}
            return {unit: split for unit, split in splits.items() if split is not None}

        splits = under(price)
        if price is None:
            while len(lower := under(max(map(self._top, splits.values())) - 1)) == len(units):
                splits = lower
        else:
            setting = {u: split for u in units if (split := self.split(u, period, ways[u], price, True)) is not None}
            unit = min(setting, key=lambda u: _cost(self.auction, setting[u]) - _cost(self.auction, splits[u]))
            splits[unit] = setting[unit]
        return list(splits.values())

    def _top(self, split: Allocation) -> Cents:
        return max(self.auction.blocks[index].price for index in split)

    def _split(self, unit: str, period: int, series: bool, top: Cents | None, sets: bool) -> Allocation | None:
        """The slot's cheapest split with no price over `top` and, if it `sets` the price, one at `top`."""
        auction, blocks, total = self.auction, self.auction.blocks, self.stated[unit, period]
        split: Allocation | None
        if isinstance(total, int):
            offered = auction.offered[unit, period]
            base = {i: blocks[i].power for i in offered if series and blocks[i].type is BlockType.ALL_OR_NOTHING}
            free = [i for i in offered if blocks[i].type is not BlockType.ALL_OR_NOTHING]
            free = [i for i in free if not auction.over_cap(blocks[i]) and (top is None or blocks[i].price <= top)]
            split = cheapest(auction, free, total, base)
            if sets and split is not None and self._top(split) != top:
                least = [{i: blocks[i].power if blocks[i].whole else 1} for i in free if blocks[i].price == top]
                found = [option for one in least if (option := cheapest(auction, free, total, base | one)) is not None]
                split = min(found, key=lambda option: _cost(auction, option), default=None)
        else:
            split = total
        if split is None or top is None:
            return split
        return split if self._top(split) == top or (self._top(split) < top and not sets) else None

    def _nearest(self, slot: Slot, total: Steps) -> Allocation:
        """Give up the series first, then the cap, then whole blocks. `total` is at most what the slot offers."""
        auction, offered = self.auction, self.auction.offered[slot]
        for indices in ([index for index in offered if not auction.over_cap(auction.blocks[index])], offered):
            if (split := cheapest(auction, indices, total, {})) is not None:
                return split
        split = {}
        for index in sorted(offered, key=lambda index: auction.blocks[index].price):
            if power := min(auction.blocks[index].power, total - sum(split.values())):
                split[index] = power
        return split


def _satisfy(setters: list[list[tuple[str, bool]]], ways: Ways) -> Ways | None:
    """Choose ways so that each priced period has a unit that sets its price. One series serves several periods."""
    unmet = [
        [(unit, way) for unit, way in options if unit not in ways]
        for options in setters
        if not any(ways.get(unit) == way or (unit, not way) in options for unit, way in options)
    ]
    if not unmet:
        return ways
    for unit, way in min(unmet, key=len):
        if (found := _satisfy(unmet, ways | {unit: way})) is not None:
            return found
        ways = ways | {unit: not way}
    return None
