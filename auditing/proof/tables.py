"""The checker's exhaustive search: a table for each product, and one sweep over the choices that tie them.

One integer, the key, orders allocations: `weight` times the shortfall, plus the cost.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...models.offers import Product
from ...models.quantities import Cents, Cost, Steps
from .items import Pattern

Ints: TypeAlias = NDArray[np.int64]
Local: TypeAlias = Sequence[Sequence[Pattern]]
"""The patterns that are left to each item of one product."""
Option: TypeAlias = Mapping[Product, tuple[Steps, Cost, Cents]]
"""What one option of a choice takes in each product, its cost, and its highest price."""

NEVER = 2**61
MOST_STATES = 2**23
MOST_STEPS = 2**24


class TooLarge(Exception):
    pass


@dataclass
class Tables:
    by_payment: bool
    weight: int
    slack: Steps
    """No allocation that lacks more than this in one product is of interest."""
    cells_left: int

    def spend(self, cells: int) -> None:
        self.cells_left -= cells
        if self.cells_left < 0:
            raise TooLarge

    def least(
        self,
        local: Mapping[Product, Local],
        limits: Mapping[Product, tuple[Steps, Steps]],
        axes: Sequence[Sequence[Option]],
    ) -> int:
        """The least key. `totals` has a dimension for each choice that has been met, and has products still to come."""
        totals, opened = np.zeros((), np.int64), list[int]()
        for product, here, ending in _order(list(local), axes):
            opened += [at for at in here if at not in opened]
            if (states := prod(len(axes[at]) for at in opened)) > MOST_STATES:
                raise TooLarge
            self.spend(8 * states)
            tops = sorted({0, *(option.get(product, (0, 0, 0))[2] for at in here for option in axes[at])})
            volume: Ints = np.zeros((), np.int64)
            spent = level = volume
            for at in opened:
                taken = [option.get(product, (0, 0, 0)) for option in axes[at]] if at in here else [(0, 0, 0)]
                volume = volume[..., None] + np.array([size for size, _, _ in taken], np.int64)
                if self.by_payment:
                    level = np.maximum(level[..., None], [tops.index(top) for _, _, top in taken])
                else:
                    spent = spent[..., None] + np.array([cost for _, cost, _ in taken], np.int64)
            lower, ceiling = limits[product]
            if (reach := min(int(volume.max()), ceiling + 1)) * len(tops) > MOST_STEPS:
                raise TooLarge
            added = np.arange(reach + 1)
            if self.by_payment:
                keys = self._payments(local[product], lower, ceiling, added, tops)[level, np.minimum(volume, reach)]
            else:
                keys = self._bid_costs(local[product], lower, ceiling, added)[np.minimum(volume, reach)] + spent
            totals = np.minimum(totals.reshape(totals.shape + (1,) * (len(opened) - totals.ndim)) + keys, NEVER)
            totals = totals.min(tuple(opened.index(at) for at in ending))
            opened = [at for at in opened if at not in ending]
        return int(totals)

    def _bid_costs(self, local: Local, lower: Steps, ceiling: Steps, added: Ints) -> Ints:
        """The least key for each volume that the choices add. `cost` has the least cost of each exact volume."""
        sure, others = [own[0] for own in local if not own[1:]], [own for own in local if own[1:]]
        held, spent = sum(pattern.volume for pattern in sure), sum(pattern.cost for pattern in sure)
        need, room = max(0, lower - held), ceiling - held
        width = min(room, sum(max(map(_most, own)) for own in local) - held) + 1
        if width > MOST_STEPS:
            raise TooLarge
        if width <= 0:
            return np.full(len(added), NEVER)
        self.spend(
            width * (40 + sum(2 + sum(2 * size.bit_length() for _, size in p.pieces) for own in others for p in own))
        )
        prices, sizes = np.array(sorted([(0, 0), *(piece for pattern in sure for piece in pattern.pieces)]), np.int64).T
        steps = np.repeat(prices, np.diff(np.minimum(np.cumsum(sizes), width - 1), prepend=0))
        cost = np.concatenate(([0], np.cumsum(steps), np.full(width - 1 - len(steps), NEVER)))
        for own in others:
            before, cost = cost, np.full(width, NEVER)
            for pattern in (pattern for pattern in own if pattern.volume < width):
                new = before[: width - pattern.volume] + pattern.cost
                for price, size in pattern.pieces:
                    for piece in _doubling(min(size, len(new) - 1)):
                        np.minimum(new[piece:], new[:-piece] + piece * price, out=new[piece:])
                np.minimum(cost[pattern.volume :], new, out=cost[pattern.volume :])

        # More volume may cost less, so each entry becomes the least of those from it up to a band's width further.
        span = min(room - need, width + len(added))
        window = np.concatenate((np.full(len(added), NEVER), cost, [NEVER]))
        for piece in _doubling(min(span, len(window) - 1)):
            np.minimum(window[:-piece], window[piece:], out=window[:-piece])
        enough = window[np.minimum(need - added + len(added), len(window) - 1)]
        volume, key = self._nearest(cost < NEVER, need - added, room - added)
        least: Ints = np.minimum(np.minimum(enough, key + cost[volume]) + spent, NEVER)
        return least

    def _payments(self, local: Local, lower: Steps, ceiling: Steps, added: Ints, tops: list[Cents]) -> Ints:
        """The least key for each highest price of the choices, and each volume that they add."""
        keys, row, covered = np.full((len(tops), len(added)), NEVER), 0, False
        least = lower - int(added[-1]) - self.slack
        for price, bits in self.volumes(local, least, ceiling, tops):
            row += tops[row + 1 : row + 2] == [price]
            if bits and not (covered and price != tops[row]):
                self.spend(bits.bit_length() * 4 + len(added) * 40)
                made = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), np.uint8)
                volume, key = self._nearest(np.unpackbits(made, bitorder="little") > 0, lower - added, ceiling - added)
                keys[row] = np.minimum(keys[row], key + (volume + added) * price)
                # Once every need is met to the step, a higher price can only cost more.
                covered = bool((volume == np.maximum(lower - added, 0)).all())
            if covered and row + 1 == len(tops):
                break
        return np.minimum.accumulate(keys[::-1])[::-1]

    def _nearest(self, possible: NDArray[np.bool_], need: Ints, room: Ints) -> tuple[Ints, Ints]:
        """The least volume that is enough and fits, or else the most that fits; and the key of what it lacks."""
        if not len(made := np.flatnonzero(possible)):
            return np.zeros_like(need), np.full(len(need), NEVER)
        under = np.concatenate(([0], np.cumsum(possible)))  # How many of them are under each volume.
        fits = under.take(room + 1, mode="clip") - 1
        volume = made[np.maximum(np.minimum(under.take(need, mode="clip"), fits), 0)]
        short = np.maximum(need - volume, 0)
        return volume, np.where((fits >= 0) & (short <= self.slack), np.minimum(short, self.slack) * self.weight, NEVER)

    def volumes(
        self, local: Local, least: Steps, ceiling: Steps, more: Sequence[Cents] = ()
    ) -> Iterator[tuple[Cents, int]]:
        """At each price, the volumes that can be made with nothing dearer, as bits; none while all are under `least`.

        An item is added for good once all its prices are reached. The volumes are `sums`, each with up to `free` more.
        """
        if ceiling > MOST_STEPS:
            raise TooLarge
        starts: dict[Cents, list[tuple[Cents, Sequence[Pattern]]]] = {price: [] for price in (0, *more)}
        gains: Counter[Cents] = Counter()
        for own in local:
            if len(own) == 1 and not own[0].volume:  # Each of its pieces only adds to what is free.
                for price, size in own[0].pieces:
                    starts.setdefault(price, [])
                    gains[price] += size
                continue
            prices = [p.top for p in own if p.volume] + [price for p in own for price, _ in p.pieces] or [0]
            for price in prices:
                starts.setdefault(price, [])
            starts[min(prices) if any(not pattern.volume for pattern in own) else 0].append((max(prices), own))
        sums, free, most, mask, waiting = 1, 0, 0, (2 << ceiling) - 1, list[tuple[Cents, Sequence[Pattern]]]()

        def with_item(sums: int, free: int, own: Sequence[Pattern], price: Cents) -> tuple[int, int]:
            ways = sorted((p.volume, sum(size for at, size in p.pieces if at <= price)) for p in own if p.top <= price)
            reach = -1
            for volume, extra in ways:  # Ways that leave no gap from zero up, given `free`, only add to it.
                reach = max(reach, volume + extra + free) if volume <= reach + 1 else -2
            if reach >= 0:
                return sums, reach
            self.spend(len(ways) * sums.bit_length() // 8)
            union = 0
            for volume, extra in ways:
                union |= _spread(sums << volume, min(extra, ceiling))
            return union & mask, free

        for price in sorted(starts):
            waiting += starts[price]
            most += gains[price] + sum(max(map(_most, own)) for _, own in starts[price])
            free += gains[price]
            if most < least:
                yield price, 0
                continue
            for _, own in (entry for entry in waiting if entry[0] <= price):
                sums, free = with_item(sums, free, own, price)
            waiting, now = [entry for entry in waiting if entry[0] > price], (sums, free)
            self.spend(500 * len(waiting) + ceiling // 2)
            for _, own in waiting:
                now = with_item(*now, own, price)
            yield price, _spread(now[0], min(now[1], ceiling)) & mask


def _most(pattern: Pattern) -> Steps:
    return pattern.volume + sum(size for _, size in pattern.pieces)


def _doubling(total: int) -> Iterator[int]:
    """1, 2, 4... and a rest, of which some add up to any number from zero to `total`."""
    piece = 1
    while total > 0:
        yield min(piece, total)
        total, piece = total - piece, 2 * piece


def _spread(bits: int, extra: Steps) -> int:
    for piece in _doubling(extra):
        bits |= bits << piece
    return bits


def _order(products: list[Product], axes: Sequence[Sequence[Option]]) -> Iterator[tuple[Product, list[int], list[int]]]:
    """Each product with the choices that reach it, and those that end in it. Products that are tied come together."""
    reached = [{product for option in options for product in option} for options in axes]
    group = {product: product for product in products}
    for own in reached:
        joined = {group[product] for product in own}
        group = {product: min(joined) if first in joined else first for product, first in group.items()}
    last = [max(own) for own in reached]
    for product in sorted(products, key=lambda product: (group[product], product)):
        here = [at for at, own in enumerate(reached) if product in own]
        yield product, here, [at for at in here if last[at] == product]
