"""The cheapest way for one unit's blocks, in one period and direction, to make a published total."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

from ..models.auction import Allocation, Auction
from ..models.quantities import Cost, Steps

Sums: TypeAlias = dict[Steps, tuple[Cost, tuple[tuple[int, Steps], ...]]]
"""For each volume that can be made, its least cost and the awards that have it."""


def cheapest(auction: Auction, indices: Iterable[int], total: Steps, base: Allocation) -> Allocation | None:
    """The cheapest way to make `total` from `base` and these blocks, on the blocks' own terms."""
    blocks, indices = auction.blocks, list(indices)
    if any(blocks[index].terms.min_mw or blocks[index].terms.parent for index in (*indices, *base)):
        return _cheapest_with_terms(auction, indices, total, base)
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
    return min(splits, key=lambda split: bid_cost(auction, split), default=None)


def bid_cost(auction: Auction, split: Allocation) -> int:
    return sum(power * auction.blocks[index].price for index, power in split.items())


def _cheapest_with_terms(auction: Auction, indices: Sequence[int], total: Steps, base: Allocation) -> Allocation | None:
    """Of two blocks between their limits, the dearer could give MW to the other. So only one need be, in turn."""
    blocks, allowed, splits = auction.blocks, {*indices, *base}, []
    for partial in (None, *(index for index in sorted(allowed) if not blocks[index].whole)):
        least = dict(base) if partial is None else {partial: auction.least(blocks[partial]), **base}
        for index in list(least):
            while (index := auction.parents.get(index, -1)) >= 0:
                least[index] = blocks[index].power
        if least.keys() <= allowed and (partial is None or least[partial] < blocks[partial].power):
            sums = _sums(auction, allowed - {partial}, least, total)
            for volume, (_, awards) in sums.items():
                if partial is None and volume == total:
                    splits.append(dict(awards))
                elif partial is not None and least[partial] <= total - volume <= blocks[partial].power:
                    splits.append({**dict(awards), partial: total - volume})
    return min(splits, key=lambda split: bid_cost(auction, split), default=None)


def _sums(auction: Auction, allowed: set[int], least: Allocation, total: Steps) -> Sums:
    """With every block at nothing, at its least or in full. The family trees are summed from their leaves."""
    downward = [index for index in sorted(allowed) if index not in auction.parents]
    for index in downward:
        downward += [child for child in sorted(allowed) if auction.parents.get(child) == index]
    under: dict[int | None, Sums] = {}
    for index in reversed(downward):
        block, parent = auction.blocks[index], auction.parents.get(index)
        small = least.get(index, auction.least(block))
        own: Sums = {} if index in least else {0: (0, ())}
        if small < block.power:
            own[small] = small * block.price, ((index, small),)
        in_full: Sums = {block.power: (block.power * block.price, ((index, block.power),))}
        own |= _added(in_full, under.get(index), total)
        under[parent] = _added(own, under.get(parent), total)
    return under.get(None, {0: (0, ())})


def _added(some: Sums, others: Sums | None, total: Steps) -> Sums:
    sums: Sums = {}
    for volume, (cost, awards) in some.items():
        for more, (extra, rest) in ({0: (0, ())} if others is None else others).items():
            if volume + more <= total and (volume + more not in sums or cost + extra < sums[volume + more][0]):
                sums[volume + more] = cost + extra, awards + rest
    return sums
