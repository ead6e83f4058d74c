"""Find the cheapest way for one unit's blocks, in one period and direction, to make a published total."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

from ..models.auction import Allocation, Auction
from ..models.quantities import Cost, Steps

Awards: TypeAlias = tuple[tuple[int, Steps], ...]
"""Pairs of a block's index and its award."""


class _CostedAwards(NamedTuple):
    cost: Cost
    awards: Awards


CheapestByVolume: TypeAlias = dict[Steps, _CostedAwards]
"""For each volume that can be made, the cheapest awards that make it."""

_NO_AWARDS = _CostedAwards(0, ())


def cheapest_split(auction: Auction, indices: Iterable[int], total: Steps, base: Allocation) -> Allocation | None:
    """Return the cheapest awards that make `total`, or None if there are none.

    They give at least the awards in `base`, add only to the blocks in `indices`, and respect whole blocks, minimums
    and parents.
    """
    indices = list(indices)
    blocks = auction.blocks
    if any(blocks[index].terms.min_mw or blocks[index].terms.parent for index in (*indices, *base)):
        return _cheapest_with_terms(auction, indices, total, base)
    return _cheapest_without_terms(auction, indices, total, base)


def bid_cost(auction: Auction, split: Allocation) -> Cost:
    """Return the cost of the awards, each at the price that its block asks."""
    return sum(power * auction.blocks[index].price for index, power in split.items())


def least_costly(auction: Auction, splits: Iterable[Allocation | None]) -> Allocation | None:
    """Return the first of the splits with the least bid cost, passing over any None."""
    possible = [split for split in splits if split is not None]
    return min(possible, key=lambda split: bid_cost(auction, split), default=None)


def _cheapest_without_terms(
    auction: Auction, indices: Sequence[int], total: Steps, base: Allocation
) -> Allocation | None:
    """Take the merit order if it makes the total. Otherwise add divisible MW to each volume of whole blocks."""
    blocks = auction.blocks
    spare = {index: blocks[index].power - base.get(index, 0) for index in indices}
    merit_order = [index for index, power in spare.items() if power]
    merit_order.sort(key=lambda index: (blocks[index].price, blocks[index].whole))
    missing = total - sum(base.values())
    if not 0 <= missing <= sum(spare.values()):
        return None

    def completed(whole_awards: Awards, ladder: Sequence[int]) -> Allocation | None:
        """Add the ladder's blocks in turn. Return None if they do not make the total exactly."""
        split = dict(base) | dict(whole_awards)
        needed = missing - sum(power for _, power in whole_awards)
        for index in ladder:
            if needed <= 0 or (blocks[index].whole and spare[index] > needed):
                break
            power = min(spare[index], needed)
            split[index] = split.get(index, 0) + power
            needed -= power
        return None if needed else split

    in_merit_order = completed((), merit_order)
    if in_merit_order is not None:
        return in_merit_order
    knapsack: CheapestByVolume = {0: _NO_AWARDS}
    for index in merit_order:
        if not blocks[index].whole:
            continue
        for volume_before, before in list(knapsack.items()):
            volume = volume_before + spare[index]
            cost = before.cost + spare[index] * blocks[index].price
            if volume <= missing and (volume not in knapsack or cost < knapsack[volume].cost):
                knapsack[volume] = _CostedAwards(cost, (*before.awards, (index, spare[index])))
    divisible = [index for index in merit_order if not blocks[index].whole]
    return least_costly(auction, (completed(entry.awards, divisible) for entry in knapsack.values()))


def _cheapest_with_terms(auction: Auction, indices: Sequence[int], total: Steps, base: Allocation) -> Allocation | None:
    """Try each divisible block, and none, as the only one whose award lies between its least and its whole offer.

    That is enough: of two blocks between their limits, the dearer could give MW to the other until one is at a limit.
    """
    blocks = auction.blocks
    allowed = {*indices, *base}
    splits = []
    required = _with_parents_in_full(auction, base)
    if required.keys() <= allowed:
        exact = _cheapest_by_volume(auction, allowed, required, total).get(total)
        if exact is not None:
            splits.append(dict(exact.awards))
    for partial in sorted(allowed):
        block = blocks[partial]
        if block.whole:
            continue
        required = _with_parents_in_full(auction, {partial: auction.least(block), **base})
        if required.keys() <= allowed and required[partial] < block.power:
            for volume, others in _cheapest_by_volume(auction, allowed - {partial}, required, total).items():
                if required[partial] <= total - volume <= block.power:
                    splits.append({**dict(others.awards), partial: total - volume})
    return least_costly(auction, splits)


def _with_parents_in_full(auction: Auction, awards: Allocation) -> Allocation:
    """Return the awards, with every parent that they need, and its parents in turn, awarded in full."""
    completed = dict(awards)
    for index in awards:
        parent = auction.parents.get(index)
        while parent is not None:
            completed[parent] = auction.blocks[parent].power
            parent = auction.parents.get(parent)
    return completed


def _cheapest_by_volume(auction: Auction, allowed: set[int], required: Allocation, total: Steps) -> CheapestByVolume:
    """Find the volumes up to `total` that the blocks make when each has nothing, its least award or its whole offer.

    A block in `required` has at least that award. Each tree of parents and children is summed from its leaves.
    """
    parents_first = [index for index in sorted(allowed) if index not in auction.parents]
    for index in parents_first:  # The list grows as it is walked.
        parents_first += [child for child in sorted(allowed) if auction.parents.get(child) == index]
    nothing: CheapestByVolume = {0: _NO_AWARDS}
    of_children: dict[int | None, CheapestByVolume] = {}  # By parent. The blocks that have none are under None.
    for index in reversed(parents_first):
        block = auction.blocks[index]
        least = required.get(index, auction.least(block))
        of_subtree: CheapestByVolume = {} if index in required else {0: _NO_AWARDS}
        if least < block.power:
            of_subtree[least] = _CostedAwards(least * block.price, ((index, least),))
        in_full = {block.power: _CostedAwards(block.power * block.price, ((index, block.power),))}
        of_subtree |= _combined(in_full, of_children.get(index, nothing), total)
        parent = auction.parents.get(index)
        of_children[parent] = _combined(of_subtree, of_children.get(parent, nothing), total)
    return of_children.get(None, nothing)


def _combined(first: CheapestByVolume, second: CheapestByVolume, most: Steps) -> CheapestByVolume:
    """Return the cheapest way to make each volume up to `most` from one entry of each table."""
    combined: CheapestByVolume = {}
    for first_volume, (first_cost, first_awards) in first.items():
        for second_volume, (second_cost, second_awards) in second.items():
            volume = first_volume + second_volume
            cost = first_cost + second_cost
            if volume <= most and (volume not in combined or cost < combined[volume].cost):
                combined[volume] = _CostedAwards(cost, first_awards + second_awards)
    return combined
