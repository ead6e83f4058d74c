"""Bounds on an optimum in exact arithmetic, with no solver and no code of the reductions.

For one period with no headroom, which is SRAD, `least_shortfall`, `least_payment` and `least_bid` are the optimum
itself. For RPAS the first two read each series as separate blocks, and so are bounds.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import groupby
from math import ceil

import numpy as np

from escalera.models.auction import Auction, Block, Slot
from escalera.models.offers import BlockType, Product
from escalera.models.quantities import Cents, Cost, Steps

MOST_CELLS = 2 * 10**9
"""The size of a dynamic programme that takes some ten seconds."""


def ladders(auction: Auction) -> dict[Product, list[Block]]:
    """Each period's usable blocks by price, with each unit's divisible MW cut to its headroom."""
    found: dict[Product, list[Block]] = {period: [] for period in auction.bands}
    used: Counter[Slot] = Counter()
    for block in sorted(auction.blocks, key=lambda block: (block.price, block.whole, block.power)):
        slot, power = (block.unit, block.product), block.power
        if block.product not in found or auction.over_cap(block):
            continue
        if slot in auction.headroom and block.whole:
            power *= power <= auction.headroom[slot]
        elif slot in auction.headroom:
            power = min(power, auction.headroom[slot] - used[slot])
            used[slot] += power
        if power:
            found[block.product].append(block._replace(power=power))
    return found


def _volumes(ladder: Sequence[Block], ceiling: Steps) -> Iterator[tuple[Cents, int, Steps]]:
    """At each price: the sums that whole blocks make, as the bits of an integer, and the MW that can top them up."""
    sums, free, mask = 1, 0, (2 << ceiling) - 1
    yield 0, sums, free
    for price, blocks in groupby(ladder, key=lambda block: block.price):
        for block in blocks:
            if not block.whole or block.power <= free + 1:  # Then every volume up to the new total can be made.
                free += block.power
            else:
                sums |= (sums << block.power) & mask
        yield price, sums, free


def least_shortfall(ladder: Sequence[Block], lower: Steps, ceiling: Steps) -> Steps:
    *_, (_, sums, free) = _volumes(ladder, ceiling)
    return max(0, lower - (sums.bit_length() - 1) - free)


def least_payment(ladder: Sequence[Block], least: Steps, ceiling: Steps) -> Cost:
    """The least price × volume with `least` or more bought. That volume must be reachable."""
    payments = []
    for price, sums, free in _volumes(ladder, ceiling):
        start = max(0, least - free)
        if enough := sums >> start:
            volume = max(least, start + (enough & -enough).bit_length() - 1)
            payments.append(price * volume)
            if volume == least:
                break
    return min(payments)


def merit_order_cost(ladder: Sequence[Block], least: Steps) -> tuple[Cents, Cost]:
    """The price and the bid cost of `least`, if every block were divisible."""
    price, total = 0, 0
    for block in ladder:
        if total < least:
            price, total = block.price, total + block.power
    return price, price * least + sum(min(0, block.price - price) * block.power for block in ladder)


def least_bid(ladder: Sequence[Block], least: Steps, ceiling: Steps, known: Cost) -> Cost | None:
    """The least bid cost of one period, given a valid allocation that costs `known`. None if it is too large.

    A dynamic programme over the volume of the whole blocks, topped up with the cheapest divisible MW. At the price λ
    where the ladder covers `least`, any allocation costs a bound plus size × |price − λ| for each whole block on the
    wrong side of λ. So a block for which that alone passes `known` is on its own side in every optimum.
    """
    price, bound = merit_order_cost(ladder, least)
    gap = known - bound
    whole = [block for block in ladder if block.whole]
    taken = [block for block in whole if (price - block.price) * block.power > gap]
    undecided = [block for block in whole if abs(price - block.price) * block.power <= gap]
    held, spent = sum(block.power for block in taken), sum(block.power * block.price for block in taken)
    width = min(ceiling - held, sum(block.power for block in undecided)) + 1
    if width * (len(undecided) + 50) > MOST_CELLS:
        return None

    too_dear = known + 1
    cost = np.full(width, too_dear, np.int64)
    cost[0] = 0
    for block in undecided:
        if block.power < width:
            cost[block.power :] = np.minimum(cost[block.power :], cost[: -block.power] + block.power * block.price)

    divisible = [(block.power, block.price) for block in ladder if not block.whole]
    sizes, prices = np.array([*divisible, (0, 0)], np.int64).T
    before, paid = np.cumsum(sizes) - sizes, np.cumsum(sizes * prices) - sizes * prices
    missing = np.maximum(least - held - np.arange(width), 0)
    last = np.searchsorted(before, missing, side="right") - 1
    totals = cost + paid[last] + (missing - before[last]) * prices[last]
    return spent + int(totals[missing <= before[-1]].min())


def lagrangian_bound(
    auction: Auction, lower: Mapping[Product, Steps], shortfall: Steps, prices: Mapping[Product, Fraction]
) -> Cost:
    """A bound on the bid cost, true for any prices: buy each period's volume at its price, and let each unit sell
    whatever gains it most under its own limits."""
    bands = auction.bands
    bound = -shortfall * max([Fraction(0), *prices.values()])
    bound += sum(price * (lower[t] if price > 0 else bands[t].ceiling) for t, price in prices.items())
    alone: dict[Slot, Fraction] = {}
    with_whole: dict[Slot, Fraction] = {}
    for slot, indices in auction.offered.items():
        blocks = [auction.blocks[i] for i in indices if slot[1] in bands and not auction.over_cap(auction.blocks[i])]
        price, room = prices.get(slot[1], Fraction(0)), auction.headroom.get(slot, sum(b.power for b in blocks))
        alone[slot] = _margin(blocks, price, room)
        for whole in (block for block in blocks if block.whole):  # At most one (P.O. 3.9 Annex I).
            if whole.power <= min(room, bands[whole.product].ceiling):
                margin = whole.power * (whole.price - price) + _margin(blocks, price, room - whole.power)
                if whole.type is BlockType.INDIVISIBLE:
                    alone[slot] = min(alone[slot], margin)
                else:
                    with_whole[slot] = margin
    for series in auction.series.values():
        slots = [auction.blocks[index][:2] for index in series]
        if all(slot in with_whole for slot in slots):
            bound += min(0, sum(with_whole[slot] - alone[slot] for slot in slots))
    return max(0, ceil(bound + sum(alone.values())))


def _margin(blocks: Sequence[Block], price: Fraction, room: Steps) -> Fraction:
    """The least Σ MW × (own price − `price`) of the divisible blocks within `room`."""
    margin = Fraction(0)
    for block in sorted(blocks, key=lambda block: block.price):
        if not block.whole and block.price < price:
            margin += min(block.power, room) * (block.price - price)
            room -= min(block.power, room)
    return margin
