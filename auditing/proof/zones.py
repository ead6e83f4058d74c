"""Find, for the checker, the least shortfall and then the least bid cost of one product that has zones.

A product's shortfall is what it misses under its own lower limit, plus what each zone misses under its minimum. Its
ceiling and the zones' maximums are hard. Every item (see `items`) lies in one zone. As in `tables`, one integer, the
*key*, orders allocations: the shortfall times a weight that is more than any cost, plus the cost.

**Divisible MW.** If any amount of each block can be had, a zone's cheapest way to have a volume is its merit order.
Each further step then changes the key by its price, less the weight while the zone is under its minimum. Those changes
never fall, so the best way to have a total volume is to take the smallest changes of all the zones together. Each of
these is smaller by the weight once more while the product is under its lower limit. They still never fall, so the key
is least when just the steps that lower it are taken. This takes no longer for many steps than for few.

**Whole blocks and minimums.** Otherwise each zone gets a table of its least cost for every exact volume, from the
patterns of its items. The least key of a total volume is the least over every way to share it between the zones, and
the zones are brought in one at a time.

**Where the tables end.** Give each zone a *slack*: the most that the patterns of its items which cannot be left out
must take together, plus the most that any one other pattern must take. A zone that has more than its slack has a
divisible step, or an item that can be left out, and giving that up takes away one step or at most the slack. No price
is negative, so it adds no cost. It adds no shortfall if the zone keeps its minimum and the product its lower limit.
So in some optimum no zone has more than its slack above the greater of those two, and the product has no more than its
lower limit, all the minimums and all the slacks together.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np

from ...models.auction import Auction
from ...models.offers import Product
from ...models.quantities import Cents, Cost, Steps
from ...models.zones import UNBOUNDED, LowerLimits, ZoneProduct
from .groups import Variant
from .items import Item
from .tables import NEVER, Ints, VolumeLimits, exact_volume_costs, is_divisible
from .volumes import MOST_STEPS, CellBudget, ProductItems, TooLarge

Pieces: TypeAlias = Sequence[tuple[Cents, Steps]]
"""MW of which any amount can be had, as pairs of a price and a size."""

CELLS_A_PASS = 1_000
"""The work that each pass over a table is charged, however short the table is."""


class Rank(NamedTuple):
    """What orders allocations: the shortfall first, and then the cost."""

    shortfall: Steps
    cost: Cost


class DivisibleZone(NamedTuple):
    """One zone of a product in which any amount of every block can be had."""

    limits: VolumeLimits
    pieces: Pieces


class ItemisedZone(NamedTuple):
    """One zone of a product, with the patterns that are left to each of its items."""

    limits: VolumeLimits
    items: ProductItems

    @property
    def slack(self) -> Steps:
        """What the items that cannot be left out may have to take together, and the most that one other may."""
        compulsory, largest_optional = 0, 0
        for patterns in self.items:
            volumes = [pattern.volume for pattern in patterns]
            if min(volumes):
                compulsory += max(volumes)
            else:
                largest_optional = max(largest_optional, *volumes)
        return compulsory + largest_optional


class ProductRank(NamedTuple):
    """A rank under which no allocation of one product lies."""

    least: Rank | None
    """None if no allocation keeps under the ceiling and the maximums."""
    exact: bool
    """Whether the items can have just that rank."""


class ZonalProducts:
    """An auction's items by product and zone. Items that have no zone are taken as one zone with no limits."""

    def __init__(self, auction: Auction, items: Sequence[Item]) -> None:
        self.auction = auction
        self.items = items
        self._numbers: defaultdict[tuple[Product, str | None], list[int]] = defaultdict(list)
        for number, item in enumerate(items):
            self._numbers[item.product, item.zone].append(number)

    def least_rank(
        self, product: Product, lower: LowerLimits, patterns_left: Variant, budget: CellBudget
    ) -> ProductRank:
        """Return the least rank of a product whose items each follow one of the patterns that are left to them.

        Where the tables would be too large, every block is taken as divisible, and the rank is only a bound.
        """
        limits = VolumeLimits(lower.get(product, 0), self.auction.band(product).ceiling)
        itemised, divisible = [], []
        for zone in (*self.auction.zones, None):
            zone_limits = self._zone_limits(zone, product, lower)
            in_zone = {number: patterns_left[number] for number in self._numbers[product, zone]}
            itemised.append(ItemisedZone(zone_limits, list(in_zone.values())))
            divisible.append(DivisibleZone(zone_limits, self._as_divisible(in_zone)))
        all_divisible = all(is_divisible(patterns) for zone in itemised for patterns in zone.items)
        if not all_divisible:
            with suppress(TooLarge):
                return ProductRank(least_rank_by_tables(itemised, limits, budget), exact=True)
        return ProductRank(least_rank_of_divisible(divisible, limits), exact=all_divisible)

    def _zone_limits(self, zone: str | None, product: Product, lower: LowerLimits) -> VolumeLimits:
        """Return a zone's minimum and maximum. One that has no maximum is given the product's ceiling."""
        ceiling = self.auction.band(product).ceiling
        if zone is None:
            return VolumeLimits(0, ceiling)
        area = ZoneProduct(zone, product)
        maximum = self.auction.zone_bounds.get(area, UNBOUNDED).maximum
        return VolumeLimits(lower.get(area, 0), ceiling if maximum is None else maximum)

    def _as_divisible(self, patterns_left: Variant) -> Pieces:
        """Return the MW of these items as if any amount of them could be had."""
        pieces: list[tuple[Cents, Steps]] = []
        for number, patterns in patterns_left.items():
            if is_divisible(patterns):
                pieces += patterns[0].pieces
            else:
                blocks = [self.auction.blocks[index] for index in self.items[number].blocks]
                pieces += [(block.price, block.power) for block in blocks if not self.auction.over_cap(block)]
        return pieces


def least_rank_of_divisible(zones: Sequence[DivisibleZone], limits: VolumeLimits) -> Rank:
    """Return the least rank of a product whose MW are all divisible.

    Here 10 steps are wanted. The first zone may have 6 at most, and the second must have 1 and is dearer.

    >>> north = DivisibleZone(VolumeLimits(0, 6), [(2, 20)])
    >>> south = DivisibleZone(VolumeLimits(1, 10), [(5, 3)])
    >>> least_rank_of_divisible([north, south], VolumeLimits(10, 10))
    Rank(shortfall=1, cost=27)
    """
    weight = sum(price * size for zone in zones for price, size in zone.pieces) + 1
    changes = [change for zone in zones for change in _key_changes(zone.pieces, zone.limits, weight)]
    key_of_nothing = weight * (limits.lower + sum(zone.limits.lower for zone in zones))
    key = key_of_nothing + sum(change * size for change, size in _key_changes(changes, limits, weight) if change < 0)
    return Rank(*divmod(key, weight))


def _key_changes(pieces: Pieces, limits: VolumeLimits, weight: int) -> list[tuple[int, Steps]]:
    """Return the cheapest pieces up to the ceiling. The steps under the lower limit have the weight taken off."""
    changes = []
    volume = 0
    for price, offered in sorted(pieces):
        size = min(offered, limits.ceiling - volume)
        under_limit = min(size, max(0, limits.lower - volume))
        if under_limit:
            changes.append((price - weight, under_limit))
        if size > under_limit:
            changes.append((price, size - under_limit))
        volume += size
    return changes


def least_rank_by_tables(zones: Sequence[ItemisedZone], limits: VolumeLimits, budget: CellBudget) -> Rank | None:
    """Return the least rank over all the patterns of the items, or None if none keep under the ceilings.

    Raises `TooLarge`.
    """
    slacks = [zone.slack for zone in zones]
    minimums = sum(zone.limits.lower for zone in zones)
    most_in_all = min(limits.ceiling, limits.lower + minimums + sum(slacks))
    tables = [
        exact_volume_costs(
            zone.items, min(zone.limits.ceiling, most_in_all, max(zone.limits.lower, limits.lower) + slack), budget
        )
        for zone, slack in zip(zones, slacks, strict=True)
    ]
    weight = sum(int(costs[costs < NEVER].max(initial=0)) for costs in tables) + 1
    if weight * (limits.lower + minimums + 1) > NEVER:
        raise TooLarge

    keys: Ints = np.zeros(1, np.int64)
    for zone, costs in zip(zones, tables, strict=True):
        keys = _shared(keys, _with_shortfall(costs, zone.limits.lower, weight), most_in_all, budget)
    key = int(_with_shortfall(keys, limits.lower, weight).min())
    return None if key >= NEVER else Rank(*divmod(key, weight))


def _with_shortfall(table: Ints, lower: Steps, weight: int) -> Ints:
    """Return the table with the weight added for each step that a volume misses under `lower`."""
    keys: Ints = np.minimum(table + weight * (lower - np.arange(len(table))).clip(min=0), NEVER)
    return keys


def _shared(first: Ints, second: Ints, most_volume: Steps, budget: CellBudget) -> Ints:
    """Return the least key of each volume up to `most_volume`, over every way to share it between two tables."""
    shorter, longer = sorted((first, second), key=len)
    width = min(most_volume + 1, len(first) + len(second) - 1)
    if width > MOST_STEPS:
        raise TooLarge
    shares = np.flatnonzero(shorter < NEVER).tolist()
    budget.spend(len(shares) * (2 * len(longer) + CELLS_A_PASS))
    keys = np.full(width, NEVER)
    for share in shares:
        reached = keys[share : share + len(longer)]
        np.minimum(reached, longer[: len(reached)] + shorter[share], out=reached)
    return keys
