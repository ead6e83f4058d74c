"""Cut an auction's blocks into the lots of a `Problem`, and translate between allocations and choices of bundles.

`models/problem.py` defines lot, bundle, parent and rival. Every condition on a block becomes a condition on bundles,
so that a choice of bundles still decides everything:

- A divisible block with a minimum becomes a whole lot of that size, and a divisible lot for the rest, whose parent
  is the first. An exclusive divisible block has a minimum of at least one step, since that is what being awarded
  anything means.
- A divisible parent becomes two rivals: the whole block, which its children need, and the block less one step.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .auction import Allocation, Auction
from .coded import order_by
from .problem import NONE, Choice, Ints, Problem, general_groups, sum_by
from .quantities import Steps
from .stage import check_countable
from .zones import LowerLimits


@dataclass(frozen=True)
class Posed:
    """An auction as a problem of lots, with the way back from the lots to the auction's blocks."""

    problem: Problem
    block_of_lot: Ints
    """The index of the block that each lot was cut from."""
    block_count: int
    """A bundle's number is the index of its first block. The bundle that awards a divisible parent only in part has
    that number plus `block_count`."""

    def choice(self, allocation: Allocation) -> Choice:
        """The bundles that a valid allocation takes."""
        problem = self.problem
        awarded = np.zeros(self.block_count, np.int64)
        awarded[list(allocation)] = list(allocation.values())
        covered = np.unique(problem.bundle[problem.whole & (awarded[self.block_of_lot] >= problem.size)])
        # A divisible parent that is awarded in full covers both of its rivals. It takes only the whole one.
        return covered[~np.isin(covered - self.block_count, covered)]

    def allocation(self, power: Ints) -> Allocation:
        """Add up the power of each lot into the award of each block. Blocks come in the order of their lots."""
        awarded = sum_by(self.block_of_lot, power, self.block_count)
        blocks = self.block_of_lot[power > 0]
        return dict(zip(blocks.tolist(), awarded[blocks].tolist(), strict=True))


class _ConditionalLot(NamedTuple):
    """One lot of a block that has terms or children."""

    block: int
    size: Steps
    bundle: int
    parent: int
    rival: int


class _LotColumns(NamedTuple):
    """The fields of `_ConditionalLot`, in the same order, as arrays over all the lots."""

    block: Ints
    size: Ints
    bundle: Ints
    parent: Ints
    rival: Ints


def pose(auction: Auction, lower: LowerLimits) -> Posed:
    """Build the problem that the reductions start from, with these lower limits and no shortfall allowed.

    Blocks over the price cap are left out. Blocks for a product with no requirement go to one extra period, the last,
    which has a ceiling of zero.
    """
    check_countable(auction)
    blocks = auction.columns
    lots = _cut_into_lots(auction)
    period_of_product = {product: period for period, product in enumerate(auction.bands)}
    extra_period = len(period_of_product)
    period = blocks.product.numbers(lambda product: period_of_product.get(product, extra_period))
    price = blocks.price.astype(np.int64, copy=False)
    group = _headroom_groups(auction)
    if auction.conditional:  # Otherwise the lots are the blocks, in the same order.
        period, price, group = period[lots.block], price[lots.block], group[lots.block]

    order = order_by(period, price, lots.size, lots.block)
    if auction.max_price is not None:
        order = order[price[order] <= auction.max_price]

    ceiling = np.array([*(band.ceiling for band in auction.bands.values()), 0], np.int64)
    problem = Problem(
        period=period,
        size=lots.size,
        price=price,
        bundle=lots.bundle,
        group=group,
        parent=lots.parent,
        rival=lots.rival,
        headroom=np.array(list(auction.headroom.values()), np.int64),
        group_is_general=np.zeros(len(auction.headroom), bool),
        lower=np.array([*(lower[product] for product in auction.bands), 0], np.int64),
        ceiling=ceiling,
        held=np.zeros_like(ceiling),
        least_price=np.zeros_like(ceiling),
    ).select_lots(order)
    return Posed(replace(problem, group_is_general=general_groups(problem)), lots.block[order], len(blocks))


def _headroom_groups(auction: Auction) -> Ints:
    """For each block, the position of its unit and product in the auction's headroom, or NONE."""
    blocks = auction.columns
    if not auction.headroom:
        return np.full(len(blocks), NONE)
    group_of = {unit_and_product: group for group, unit_and_product in enumerate(auction.headroom)}
    units_and_products = blocks.cells(slice(None), "unit", "product")
    return np.array([group_of.get(unit_and_product, NONE) for unit_and_product in units_and_products], np.int64)


def _cut_into_lots(auction: Auction) -> _LotColumns:
    """One lot for each plain block, followed by the lots of the blocks that have terms or children."""
    blocks = auction.columns
    indexes = np.arange(len(blocks))
    unset = np.full(len(blocks), NONE)
    one_for_each_block = _LotColumns(
        block=indexes,
        size=blocks.power.astype(np.int64, copy=False),
        bundle=np.where(blocks.whole, indexes, NONE),
        parent=unset,
        rival=unset,
    )
    if not auction.conditional:
        return one_for_each_block
    conditional = _LotColumns(*np.array(list(_conditional_lots(auction)), np.int64).T)
    is_plain = np.isin(indexes, conditional.block, invert=True)
    columns = zip(one_for_each_block, conditional, strict=True)
    return _LotColumns(*(np.append(of_blocks[is_plain], of_conditional) for of_blocks, of_conditional in columns))


def _conditional_lots(auction: Auction) -> Iterator[_ConditionalLot]:
    """Yield the lots of each block that has terms or children, as the module's docstring describes them."""
    blocks = auction.blocks
    has_children = set(auction.parents.values())
    rival_set_of = _rival_sets(auction)
    for index in sorted({*auction.conditional, *has_children}):
        block = blocks[index]
        size, minimum = block.power, auction.least(block)
        bundle = auction.bid(index)[0]
        rival = rival_set_of.get(index, NONE)
        parent = auction.bid(auction.parents[index])[0] if index in auction.parents else NONE
        if parent == bundle:  # A block that is linked to its parent is taken with it in any case.
            parent = NONE

        if minimum == 1 and not block.whole and rival == NONE and index not in has_children:
            yield _ConditionalLot(index, size, NONE, parent, NONE)
            continue
        if minimum < size and index in has_children:
            rival = rival_set_of.get(index, index)
            yield _ConditionalLot(index, size, bundle, parent, rival)
            # What follows is its rival: the same block less one step.
            bundle += len(blocks)
            size -= 1
        yield _ConditionalLot(index, minimum, bundle, parent, rival)
        if minimum < size:
            yield _ConditionalLot(index, size - minimum, NONE, parent=bundle, rival=NONE)


def _rival_sets(auction: Auction) -> dict[int, int]:
    """For each block of an exclusive bid, the number of its set of rivals, which is that of the set's first bundle."""
    rival_set_of: dict[int, int] = {}
    for exclusive_bids in auction.alternatives.values():
        first_bid = exclusive_bids[0]
        for bid in exclusive_bids:
            rival_set_of.update(dict.fromkeys(bid, first_bid[0]))
    return rival_set_of
