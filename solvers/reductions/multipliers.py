"""A price for each period, to serve as its multiplier in the Lagrangian bound of `bid.py`.

Any prices give a true bound, and the duals of the LP relaxation give the best one. So the floating-point LP here can
make the search faster or slower, but never its result wrong. `models/problem.py` defines the terms. A period's
*ladder* is its lots in price order.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.matrix import Entries, MatrixBuilder
from ...models.problem import NONE, Choice, Ints, Problem, sum_before, sum_by
from ..clock import Clock

NEAR = 12
"""Lots this many places or fewer from a period's marginal lot get an LP column each."""
COLUMN_GROWTH = 1.3
"""Beyond those, each column reaches this many times further from the marginal lot than the one before."""
MOST_ROUNDS = 5


def merit_order_prices(problem: Problem) -> Ints:
    """Return the price at which each period's ladder first covers its least volume, if every lot were divisible.

    No solution has a lower marginal price in any period. The problem must be presolved.
    """
    sizes = problem.usable_size
    volume_before = problem.held[problem.period] + sum_before(problem.period, sizes)
    return problem.highest_price((volume_before < problem.least_volume[problem.period]) & (sizes > 0))


def relaxation_prices(problem: Problem, clock: Clock) -> NDArray[np.float64]:
    """Return the duals of the periods' volume rows in the LP relaxation, or the merit-order prices if the LP fails.

    Far from its marginal lot a ladder is all taken or all left, so those lots are merged into ever wider columns.
    If the LP puts the marginal lot elsewhere, the columns are cut again around it.
    """
    prices = merit_order_prices(problem).astype(np.float64)
    ladder = problem.select_lots(~problem.in_series & ~problem.displaceable & ~problem.reached_by_side_constraint)
    volume_through_lot = sum_before(ladder.period, ladder.size) + ladder.size
    rank = sum_before(ladder.period, np.ones_like(ladder.size))
    marginal_rank = ladder.by_period((ladder.price < prices[ladder.period]).astype(np.int64))
    for _ in range(MOST_ROUNDS):
        clock.check()
        solved = _solve_relaxation(problem, ladder, _column_starts(rank, marginal_rank[ladder.period]), clock)
        if solved is None:
            break
        prices = solved.prices
        previous_rank = marginal_rank
        fully_taken = volume_through_lot <= solved.ladder_volume[ladder.period]
        marginal_rank = ladder.by_period(fully_taken.astype(np.int64))
        if (np.abs(marginal_rank - previous_rank) < NEAR - 1).all():
            break
    return prices


def _column_starts(rank: Ints, marginal_rank: Ints) -> Ints:
    """The lots that start an LP column, given each lot's place in its ladder and that of the ladder's marginal lot."""
    distance = rank - marginal_rank
    column_if_far = NEAR + np.log(np.maximum(np.abs(distance), NEAR) / NEAR) // np.log(COLUMN_GROWTH)
    column = np.sign(distance) * np.minimum(np.abs(distance), column_if_far)
    return np.flatnonzero((np.diff(column, prepend=np.inf) != 0) | (rank == 0))


class _LpOptimum(NamedTuple):
    """For each period, the dual of its volume row and the volume that the LP takes from its ladder."""

    prices: NDArray[np.float64]
    ladder_volume: NDArray[np.float64]


class _LpLots(NamedTuple):
    """Some lots, and how each appears in the LP."""

    lots: Problem
    column: Ints
    upper: Ints
    """The value of its column when the lot is awarded in full: one for a whole lot, its size for a divisible one."""


def _solve_relaxation(problem: Problem, ladder: Problem, column_starts: Ints, clock: Clock) -> _LpOptimum | None:
    """Build and solve the LP relaxation, or return None if HiGHS gives no optimum.

    `ladder` has the lots that depend on no other, which are merged into columns that start at `column_starts`.
    Each other bundle has a column from zero to one, and each other divisible lot a column up to its size.
    """
    constrained = problem.reached_by_side_constraint
    whole = problem.select_lots(problem.in_series | (constrained & problem.whole))
    divisible = problem.select_lots(constrained & ~problem.whole)
    bundles, bundle_position = np.unique(whole.bundle, return_inverse=True)
    displacing_bundle = np.full(len(problem.headroom) + 1, NONE)  # By group, as a position in `bundles`.
    displacing_bundle[whole.group[whole.group != NONE]] = bundle_position[whole.group != NONE]
    # Lots that a lone block would displace are left out: in the relaxation, part of that block does better.
    displaced = problem.select_lots(problem.displaceable & (displacing_bundle[problem.group] != NONE))
    periods = problem.periods

    lp = MatrixBuilder()
    merged_sizes = np.add.reduceat(ladder.size, column_starts)
    merged_costs = np.add.reduceat(ladder.size * ladder.price, column_starts)
    bundle_costs = sum_by(bundle_position, whole.size * whole.price, len(bundles))
    ladder_columns = lp.add_columns(merged_costs / merged_sizes, merged_sizes)
    displaced_columns = lp.add_columns(displaced.price, displaced.size)
    shortfall_columns = lp.add_columns(np.zeros(periods), np.full(periods, problem.shortfall))
    bundle_columns = lp.add_columns(bundle_costs, np.ones(len(bundles)))
    whole_in_lp = _LpLots(whole, bundle_columns[bundle_position], np.ones_like(whole.size))
    divisible_in_lp = _LpLots(divisible, lp.add_columns(divisible.price, divisible.size), divisible.size)

    # Each period's volume, with its shortfall, is between its limits. These rows come first.
    lp.add_rows(
        problem.lower - problem.held,
        problem.ceiling - problem.held,
        Entries(ladder.period[column_starts], ladder_columns, 1),
        Entries(displaced.period, displaced_columns, 1),
        Entries(np.arange(periods), shortfall_columns, 1),
        Entries(whole.period, whole_in_lp.column, whole.size),
        Entries(divisible.period, divisible_in_lp.column, 1),
    )
    # The periods share the shortfall that is allowed.
    lp.add_rows(0, np.array([problem.shortfall]), Entries(0, shortfall_columns, 1))
    # A displaceable lot is available as far as the bundle that displaces it is not taken.
    rows = np.arange(len(displaced.size))
    displacing_columns = bundle_columns[displacing_bundle[displaced.group]]
    lp.add_rows(
        0, displaced.size, Entries(rows, displaced_columns, 1), Entries(rows, displacing_columns, displaced.size)
    )
    _add_parent_rows(lp, whole_in_lp, bundles, bundle_columns)
    _add_parent_rows(lp, divisible_in_lp, bundles, bundle_columns)
    _add_rival_rows(lp, whole_in_lp)
    _add_headroom_rows(lp, problem, whole_in_lp, divisible_in_lp)

    from ..highs import solve_linear  # Only here, so that a case that needs no solver loads none.

    optimum = solve_linear(lp.matrix(), clock, presolve=False)
    if optimum is None:
        return None
    ladder_volume = np.bincount(ladder.period[column_starts], optimum.values[ladder_columns], periods)
    return _LpOptimum(optimum.duals[:periods], ladder_volume.astype(np.float64))


def _add_parent_rows(lp: MatrixBuilder, in_lp: _LpLots, bundles: Choice, bundle_columns: Ints) -> None:
    """No greater share of a child is taken than of its parent."""
    children = np.flatnonzero(in_lp.lots.parent != NONE)
    rows = np.arange(len(children))
    parent_columns = bundle_columns[np.searchsorted(bundles, in_lp.lots.parent[children])]
    lp.add_rows(
        -np.inf,
        np.zeros(len(children)),
        Entries(rows, in_lp.column[children], 1),
        Entries(rows, parent_columns, -in_lp.upper[children]),
    )


def _add_rival_rows(lp: MatrixBuilder, whole: _LpLots) -> None:
    """The shares that are taken of a set of rivals add up to one at most."""
    set_and_column = np.stack((whole.lots.rival, whole.column))[:, whole.lots.rival != NONE]
    set_of_bundle, bundle_columns = np.unique(set_and_column, axis=1)
    rival_sets, rows = np.unique(set_of_bundle, return_inverse=True)
    lp.add_rows(0, np.ones(len(rival_sets)), Entries(rows, bundle_columns, 1))


def _add_headroom_rows(lp: MatrixBuilder, problem: Problem, whole: _LpLots, divisible: _LpLots) -> None:
    """The awards of each general group stay within its headroom."""
    row_of_group = np.cumsum(problem.group_is_general) - 1
    whole_lots, divisible_lots = whole.lots.in_general_group, divisible.lots.in_general_group
    lp.add_rows(
        0,
        problem.headroom[problem.group_is_general],
        Entries(row_of_group[whole.lots.group[whole_lots]], whole.column[whole_lots], whole.lots.size[whole_lots]),
        Entries(row_of_group[divisible.lots.group[divisible_lots]], divisible.column[divisible_lots], 1),
    )
