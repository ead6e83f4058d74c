"""A price for each period, from the LP relaxation. Any prices give a true bound; these give the best one."""

import numpy as np
from numpy.typing import NDArray

from ...models.matrix import Entries, MatrixBuilder
from ...models.problem import NONE, Ints, Problem, sum_before, sum_by
from ..clock import Clock
from ..highs import solve_linear

NEAR = 12
"""Lots this close to a period's margin get a column each."""
WIDENING = 1.3
ROUNDS = 5


def merit_order_prices(problem: Problem) -> Ints:
    """The price at which each period's ladder, read as divisible, first covers its least volume."""
    sizes = problem.usable
    before = problem.held[problem.period] + sum_before(problem.period, sizes)
    return problem.highest_price((before < problem.least_volume[problem.period]) & (sizes > 0))


def relaxation_prices(problem: Problem, clock: Clock) -> NDArray[np.float64]:
    """The duals of the periods' rows.

    Far from the margin a ladder is all taken or all left, so its lots are merged into ever wider columns. If the
    margin turns out to be elsewhere, the columns are cut again around it.
    """
    prices = merit_order_prices(problem).astype(np.float64)
    ladder = problem.lots(~problem.in_series & ~problem.contingent & ~problem.tied)
    before = sum_before(ladder.period, ladder.size)
    rank = sum_before(ladder.period, np.ones_like(ladder.size))
    margin = ladder.by_period((ladder.price < prices[ladder.period]).astype(np.int64))
    for _ in range(ROUNDS):
        clock.check()
        distance = rank - margin[ladder.period]
        far = NEAR + np.log(np.maximum(np.abs(distance), NEAR) / NEAR) // np.log(WIDENING)
        width = np.sign(distance) * np.minimum(np.abs(distance), far)
        first = np.flatnonzero((np.diff(width, prepend=np.inf) != 0) | (rank == 0))
        solved = _solve(problem, ladder, first, clock)
        if solved is None:
            break
        prices, volume = solved
        previous, margin = margin, ladder.by_period((before + ladder.size <= volume[ladder.period]).astype(np.int64))
        if (np.abs(margin - previous) < NEAR - 1).all():
            break
    return prices


def _solve(
    problem: Problem, ladder: Problem, first: Ints, clock: Clock
) -> tuple[NDArray[np.float64], NDArray[np.float64]] | None:
    """The duals, and the volume taken from each period's ladder, whose columns start at the lots in `first`."""
    tied = problem.tied
    series = problem.lots(problem.in_series | (tied & problem.whole))
    numbers, column_of = np.unique(series.bundle, return_inverse=True)
    owner = np.full(len(problem.headroom) + 1, NONE)
    owner[series.group[series.group != NONE]] = column_of[series.group != NONE]
    # Lots that a lone block would displace are left out: in the relaxation, part of that block does better.
    displaced = problem.lots(problem.contingent & (owner[problem.group] != NONE))
    waiting = problem.lots(tied & ~problem.whole)
    periods, lp = problem.periods, MatrixBuilder()

    sizes, costs = np.add.reduceat(ladder.size, first), np.add.reduceat(ladder.size * ladder.price, first)
    at_ladder = lp.add_columns(costs / sizes, sizes)
    at_displaced = lp.add_columns(displaced.price, displaced.size)
    at_missing = lp.add_columns(np.zeros(periods), np.full(periods, problem.shortfall))
    at_bundle = lp.add_columns(sum_by(column_of, series.size * series.price, len(numbers)), np.ones(len(numbers)))
    at_series, at_waiting = at_bundle[column_of], lp.add_columns(waiting.price, waiting.size)

    lp.add_rows(
        problem.lower - problem.held,
        problem.ceiling - problem.held,
        Entries(ladder.period[first], at_ladder, 1),
        Entries(displaced.period, at_displaced, 1),
        Entries(np.arange(periods), at_missing, 1),
        Entries(series.period, at_series, series.size),
        Entries(waiting.period, at_waiting, 1),
    )
    lp.add_rows(0, np.array([problem.shortfall]), Entries(0, at_missing, 1))
    rows, displacing = np.arange(len(displaced.size)), at_bundle[owner[displaced.group]]
    lp.add_rows(0, displaced.size, Entries(rows, at_displaced, 1), Entries(rows, displacing, displaced.size))
    for lots, at, most in ((series, at_series, np.ones_like(series.size)), (waiting, at_waiting, waiting.size)):
        child = np.flatnonzero(lots.parent != NONE)
        rows, parent = np.arange(len(child)), at_bundle[np.searchsorted(numbers, lots.parent[child])]
        lp.add_rows(-np.inf, np.zeros(len(child)), Entries(rows, at[child], 1), Entries(rows, parent, -most[child]))
    rival, bundle = np.unique(np.stack((series.rival, at_series))[:, series.rival != NONE], axis=1)
    groups, rows = np.unique(rival, return_inverse=True)
    lp.add_rows(0, np.ones(len(groups)), Entries(rows, bundle, 1))
    row_of_group = np.cumsum(problem.crowded) - 1
    lp.add_rows(
        0,
        problem.headroom[problem.crowded],
        Entries(row_of_group[series.group[series.capped]], at_series[series.capped], series.size[series.capped]),
        Entries(row_of_group[waiting.group[waiting.capped]], at_waiting[waiting.capped], 1),
    )

    relaxed = solve_linear(lp.matrix(), clock, presolve=False)
    if relaxed is None:
        return None
    volume = np.bincount(ladder.period[first], relaxed.values[: len(first)], periods)
    return relaxed.duals[:periods], volume.astype(np.float64)
