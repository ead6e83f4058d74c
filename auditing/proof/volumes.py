"""Find, for the checker, every volume that one product's items can make without passing a price.

A set of volumes is held as the bits of one integer: bit `v` is set if `v` steps can be made. Shifting it left by `n`
adds `n` steps to every volume in it.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from ...models.quantities import Cents, Steps
from .items import Pattern

ProductItems: TypeAlias = Sequence[Sequence[Pattern]]
"""The patterns that are left to each item of one product."""

MOST_STEPS = 2**24


class TooLarge(Exception):
    """A table would pass the checker's limits on memory or work. The checker then settles for a weaker bound."""


@dataclass
class CellBudget:
    """The work that a check may still do. It counts table cells and not seconds, so that every machine agrees."""

    cells_left: int

    def spend(self, cells: int) -> None:
        """Take so many cells from the budget. Raise `TooLarge` if it does not have them."""
        self.cells_left -= cells
        if self.cells_left < 0:
            raise TooLarge


class _VolumeSet(NamedTuple):
    """The volumes in `bits`, each with any amount up to `free` on top."""

    bits: int
    free: Steps


class _PricedItem(NamedTuple):
    """An item's patterns, with the price from which all their MW can be had."""

    last_price: Cents
    patterns: Sequence[Pattern]


def volumes_by_price(
    items: ProductItems, least: Steps, ceiling: Steps, budget: CellBudget, more_prices: Sequence[Cents] = ()
) -> Iterator[tuple[Cents, int]]:
    """Yield each price, rising, with the set of volumes up to `ceiling` that can be made with nothing dearer.

    The prices are zero, those of the items and `more_prices`. The set is given as empty while all its volumes are sure
    to be under `least`. Raises `TooLarge`.
    """
    if ceiling > MOST_STEPS:
        raise TooLarge
    entering, free_at_price = _by_first_price(items, more_prices)
    up_to_ceiling = (2 << ceiling) - 1
    # An item is added to `settled` once all its prices are reached. Until then it is added afresh at each price.
    settled = _VolumeSet(bits=1, free=0)
    unsettled: list[_PricedItem] = []
    most = 0
    for price in sorted(entering):
        unsettled += entering[price]
        most += free_at_price[price]
        for item in entering[price]:
            most += max(pattern.most_volume for pattern in item.patterns)
        settled = _VolumeSet(settled.bits, settled.free + free_at_price[price])
        if most < least:
            yield price, 0
            continue
        for item in unsettled:
            if item.last_price <= price:
                settled = _with_item(settled, item.patterns, price, up_to_ceiling, budget)
        unsettled = [item for item in unsettled if item.last_price > price]
        budget.spend(500 * len(unsettled) + ceiling // 2)
        volumes = settled
        for item in unsettled:
            volumes = _with_item(volumes, item.patterns, price, up_to_ceiling, budget)
        yield price, _with_up_to(volumes.bits, min(volumes.free, ceiling)) & up_to_ceiling


def _by_first_price(
    items: ProductItems, more_prices: Sequence[Cents]
) -> tuple[dict[Cents, list[_PricedItem]], Counter[Cents]]:
    """Return the items that begin to count at each price, and the MW at each price that can be had in any amount."""
    entering: dict[Cents, list[_PricedItem]] = {price: [] for price in (0, *more_prices)}
    free_at_price: Counter[Cents] = Counter()
    for patterns in items:
        if len(patterns) == 1 and not patterns[0].volume:
            for price, size in patterns[0].pieces:
                entering.setdefault(price, [])
                free_at_price[price] += size
            continue
        prices = [pattern.top_price for pattern in patterns if pattern.volume]
        prices += [price for pattern in patterns for price, _ in pattern.pieces]
        for price in prices:
            entering.setdefault(price, [])
        # An item that cannot be left out counts from the start: under its prices, no volume can be made at all.
        may_be_left_out = any(not pattern.volume for pattern in patterns)
        first_price = min(prices, default=0) if may_be_left_out else 0
        entering[first_price].append(_PricedItem(max(prices, default=0), patterns))
    return entering, free_at_price


def _with_item(
    volumes: _VolumeSet, patterns: Sequence[Pattern], top_price: Cents, up_to_ceiling: int, budget: CellBudget
) -> _VolumeSet:
    """Return the volumes that can be made with one more item, which uses nothing dearer than `top_price`."""
    ranges = sorted(
        (pattern.volume, sum(size for price, size in pattern.pieces if price <= top_price))
        for pattern in patterns
        if pattern.top_price <= top_price
    )
    # If the item and the free MW together leave no gap from zero up, the item only adds to the free MW.
    gapless_to = -1
    for volume, extra in ranges:
        if volume > gapless_to + 1:
            break
        gapless_to = max(gapless_to, volume + extra + volumes.free)
    else:
        if ranges:
            return _VolumeSet(volumes.bits, gapless_to)
    budget.spend(len(ranges) * volumes.bits.bit_length() // 8)
    ceiling = up_to_ceiling.bit_length() - 1
    bits = 0
    for volume, extra in ranges:
        bits |= _with_up_to(volumes.bits << volume, min(extra, ceiling))
    return _VolumeSet(bits & up_to_ceiling, volumes.free)


def binary_parts(total: int) -> Iterator[int]:
    """Yield 1, 2, 4... and a rest, of which some add up to any number from zero to `total`.

    >>> list(binary_parts(10))
    [1, 2, 4, 3]
    """
    part = 1
    while total > 0:
        yield min(part, total)
        total -= part
        part *= 2


def _with_up_to(bits: int, extra: Steps) -> int:
    """Return the set of these volumes, each with any amount from zero to `extra` added."""
    for part in binary_parts(extra):
        bits |= bits << part
    return bits
