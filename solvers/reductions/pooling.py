"""Treat small indivisible blocks as divisible, when the goal is the payment or the shortfall.

`models/problem.py` defines the terms. A period's *pool* is its free lots and the lots that can be merged with them.

Claim: a lone block that is at most one step larger than the pool before it, in price order, can join the pool as if
it were divisible. The least payment and the least shortfall stay the same.

Argument: both goals depend only on each period's volume and highest price. If the pool up to some price can make any
volume from 0 to K, then with a lone block of at most K + 1 steps it can make any volume up to K plus that block's
size. The lots that the block would displace are no longer needed, because they cost no less and come to no more than
the block. Its divisible children, which cost no less either, then join the pool at their own prices: a volume that
needs one of them needs all that came before, their parent included.

A block with a parent, a rival, a whole child or a general headroom group stays out, since taking it decides more than
a volume.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...models.problem import NONE, NOTHING, Choice, Ints, Mask, Problem, sum_before
from .fixing import fix_bundles


class PooledBlock(NamedTuple):
    """A lone block that joined its period's pool."""

    bundle: int
    period: int
    size: int
    pool_before: int
    """The volume that the pool could already make without it."""


def pool(problem: Problem) -> tuple[Problem, list[PooledBlock]]:
    """Return the problem with each period's pool merged into one free lot a price, and the blocks that went in."""
    # At one price, the pool grows most if divisible lots come first, then whole lots by size, then divisible children.
    divisible_child = ~problem.whole & (problem.parent != NONE)
    turn = problem.whole + 2 * divisible_child
    problem = problem.select_lots(np.lexsort((problem.size, turn, problem.price, problem.period)))
    in_pool, pooled_blocks = _pool_members(problem)

    displaced = problem.displaceable & np.isin(problem.group, problem.group[in_pool])
    members = problem.select_lots(in_pool)
    starts_a_price = (np.diff(members.period, prepend=NONE) != 0) | (np.diff(members.price, prepend=NONE) != 0)
    first_at_price = np.flatnonzero(starts_a_price)
    size = problem.size * (~in_pool & ~displaced)
    size[np.flatnonzero(in_pool)[first_at_price]] = np.add.reduceat(members.size, first_at_price)
    merged = replace(
        problem,
        size=size,
        bundle=np.where(in_pool, NONE, problem.bundle),
        group=np.where(in_pool, NONE, problem.group),
        parent=np.where(in_pool, NONE, problem.parent),
    )
    return merged.select_lots(size > 0), pooled_blocks


def _pool_members(problem: Problem) -> tuple[Mask, list[PooledBlock]]:
    """Go through the lots in order, and return which of them are in the pool, and the lone blocks among those."""
    in_pool = problem.free
    free_volume_before = sum_before(problem.period, problem.size * in_pool)
    has_whole_child = np.isin(problem.bundle, problem.parent[problem.whole])
    stays_out = problem.has_side_constraint | problem.in_series | has_whole_child
    # The candidates are the lone blocks that may join, and the divisible children, which join if their parent has.
    candidates = np.flatnonzero(np.where(problem.whole, ~stays_out, problem.parent != NONE))
    columns = problem.bundle, problem.parent, problem.period, problem.size, free_volume_before
    rows = zip(candidates.tolist(), *(column[candidates].tolist() for column in columns), strict=True)

    pooled_blocks: list[PooledBlock] = []
    pooled_bundles: set[int] = set()
    joined_volume = [0] * problem.periods
    for lot, bundle, parent, period, size, free_before in rows:
        pool_before = free_before + joined_volume[period]
        if bundle != NONE and size <= pool_before + 1:
            pooled_blocks.append(PooledBlock(bundle, period, size, pool_before))
            pooled_bundles.add(bundle)
        elif parent not in pooled_bundles:
            continue
        joined_volume[period] += size
        in_pool[lot] = True
    return in_pool, pooled_blocks


def unpool(pooled_blocks: list[PooledBlock], volume: Ints) -> Choice:
    """Return the lone blocks with which each period's pool makes its `volume` at the lowest price.

    From the dearest down, a block is taken only if the pool before it is too small for what is left.
    """
    left = volume.tolist()
    taken = []
    for bundle, period, size, pool_before in reversed(pooled_blocks):
        if left[period] > pool_before:
            taken.append(bundle)
            left[period] = min(left[period], pool_before + size) - size
    return np.array(taken, np.int64)


def fix_by_dominance(problem: Problem) -> tuple[Problem, Choice]:
    """Take the bundles that can only help, and drop the lots that the pool makes needless, until there are no more.

    Returns what is left of the pooled problem, and the bundles that were taken.

    A bundle can only help if it lifts no price, and all the bundles of its periods together stay within the lower
    limit. It then replaces divisible MW or adds missing ones. A bundle with a side constraint is never taken in this
    way, since more depends on it.
    """
    taken = NOTHING
    while True:
        problem = fix_bundles(_without_lots_beyond_the_pool(problem), NOTHING, NOTHING)
        with_all_bundles = problem.held + problem.by_period(problem.size * problem.whole)
        may_overshoot = (with_all_bundles > problem.lower)[problem.period]
        lifts_price = problem.price > problem.least_price[problem.period]
        may_harm = may_overshoot | lifts_price | problem.has_side_constraint
        helpful = np.setdiff1d(problem.bundles, problem.bundle[may_harm])
        if not len(helpful):
            most_volume = np.maximum(problem.lower, with_all_bundles)
            return replace(problem, ceiling=np.minimum(problem.ceiling, most_volume)), taken
        problem = fix_bundles(problem, helpful, NOTHING)
        taken = np.append(taken, helpful)


def _without_lots_beyond_the_pool(problem: Problem) -> Problem:
    """Drop the lone blocks and divisible MW that come after the pool alone has reached the lower limit.

    Any of them can be swapped for pool MW, with no higher price and no more volume. A parent is kept while it has a
    child that is whole or is kept.
    """
    free_size = problem.size * problem.free
    still_needed = np.maximum(problem.lower - problem.held, 0)[problem.period] - sum_before(problem.period, free_size)
    size = np.where(free_size > 0, np.minimum(free_size, still_needed), problem.size)
    kept = problem.in_series | (still_needed > 0)
    kept |= problem.whole & np.isin(problem.bundle, problem.parent[kept | problem.whole])
    return replace(problem, size=size).select_lots(kept)
