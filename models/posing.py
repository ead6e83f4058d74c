"""From an auction's blocks to a problem's lots, and from an allocation to a choice of bundles and back.

Every condition on a block becomes one on bundles, so that a choice of bundles still decides everything:

- A divisible block with a minimum is a whole lot of that size, and a divisible lot for the rest that needs it.
  One among exclusive bids has a minimum of a step, since that is what being awarded anything means.
- A divisible parent is two rivals: the whole block, which its children need, and the block short of a step.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .auction import Allocation, Auction
from .coded import order_by
from .offers import Product
from .problem import NONE, Choice, Ints, Problem, crowded_groups, sum_by
from .quantities import Steps
from .stage import check_countable


@dataclass(frozen=True)
class Posed:
    problem: Problem
    origin: Ints
    """The block behind each lot."""
    blocks: int
    """A bundle's number is the index of its first block, or this much more for a divisible parent in part."""

    def choice(self, allocation: Allocation) -> Choice:
        """The bundles that a valid allocation takes."""
        problem, awarded = self.problem, np.zeros(self.blocks, np.int64)
        awarded[list(allocation)] = list(allocation.values())
        taken = np.unique(problem.bundle[problem.whole & (awarded[self.origin] >= problem.size)])
        return taken[~np.isin(taken - self.blocks, taken)]

    def allocation(self, power: Ints) -> Allocation:
        """In the order of the lots."""
        awarded, lots = sum_by(self.origin, power, self.blocks), self.origin[power > 0]
        return dict(zip(lots.tolist(), awarded[lots].tolist(), strict=True))


class _Lot(NamedTuple):
    origin: int
    size: Steps
    bundle: int
    parent: int
    rival: int


def pose(auction: Auction, lower: Mapping[Product, Steps]) -> Posed:
    """The problem that the reductions start from. Blocks over the cap are left out."""
    check_countable(auction)
    blocks = auction.columns
    # Blocks outside the requirement go to one more period, with a ceiling of zero.
    position = {product: at for at, product in enumerate(auction.bands)}
    outside = len(position)
    groups = {key: at for at, key in enumerate(auction.headroom)}

    def array(numbers: list[int]) -> Ints:
        return np.array(numbers, np.int64)

    period = blocks.product.numbers(lambda product: position.get(product, outside))
    size, price = blocks.power.astype(np.int64, copy=False), blocks.price.astype(np.int64, copy=False)
    slots = blocks.cells(slice(None), "unit", "product")
    group = array([groups.get(slot, NONE) for slot in slots]) if groups else np.full(len(blocks), NONE)
    origin = np.arange(len(blocks))
    bundle = np.where(blocks.whole, origin, NONE)
    parent = rival = np.full(len(blocks), NONE)
    if cut := list(_conditional_lots(auction)):
        plain = np.isin(origin, [lot.origin for lot in cut], invert=True)
        columns = zip((origin, size, bundle, parent, rival), np.array(cut, np.int64).T, strict=True)
        origin, size, bundle, parent, rival = (np.append(own[plain], more) for own, more in columns)
        period, price, group = period[origin], price[origin], group[origin]
    order = order_by(period, price, size, origin)
    if auction.max_price is not None:
        order = order[price[order] <= auction.max_price]

    ceiling = array([*(band.ceiling for band in auction.bands.values()), 0])
    problem = Problem(
        period=period,
        size=size,
        price=price,
        bundle=bundle,
        group=group,
        parent=parent,
        rival=rival,
        headroom=array(list(auction.headroom.values())),
        crowded=np.zeros(len(groups), bool),
        lower=array([*(lower[product] for product in auction.bands), 0]),
        ceiling=ceiling,
        held=np.zeros_like(ceiling),
        least_price=np.zeros_like(ceiling),
    ).lots(order)
    return Posed(replace(problem, crowded=crowded_groups(problem)), origin[order], len(blocks))


def _conditional_lots(auction: Auction) -> Iterator[_Lot]:
    """The lots of each block that has terms or children. A group of rivals is numbered after its first bundle."""
    if not auction.conditional:
        return
    blocks, has_children = auction.blocks, set(auction.parents.values())
    rivals = {index: bids[0][0] for bids in auction.alternatives.values() for bid in bids for index in bid}
    for index in sorted({*auction.conditional, *has_children}):
        power, least, own = blocks[index].power, auction.least(blocks[index]), auction.bid(index)[0]
        parent = auction.bid(auction.parents[index])[0] if index in auction.parents else NONE
        parent, rival = NONE if parent == own else parent, rivals.get(index, NONE)
        if least == 1 and not blocks[index].whole and rival == NONE and index not in has_children:
            yield _Lot(index, power, NONE, parent, NONE)
            continue
        if least < power and index in has_children:
            rival = rivals.get(index, index)
            yield _Lot(index, power, own, parent, rival)
            own, power = own + len(blocks), power - 1
        yield _Lot(index, least, own, parent, rival)
        if least < power:
            yield _Lot(index, power - least, NONE, own, NONE)
