"""A price for each period, from the LP relaxation. Any prices give a true bound; these give the best one."""

from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from escalera.models.problem import NONE, Ints, Problem, sum_before, sum_by
from escalera.solvers.clock import Clock

NEAR = 12
"""Lots this close to a period's margin get a column each."""
WIDENING = 1.3
ROUNDS = 5


def merit_order_prices(problem: Problem) -> Ints:
    """The price at which each period's ladder, read as divisible, first covers its least volume."""
    sizes = problem.size * ~problem.contingent
    before = problem.held[problem.period] + sum_before(problem.period, sizes)
    return problem.highest_price((before < problem.least_volume[problem.period]) & (sizes > 0))


def relaxation_prices(problem: Problem, clock: Clock) -> NDArray[np.float64]:
    """The duals of the periods' rows.

    Far from the margin a ladder is all taken or all left, so its lots are merged into ever wider columns. If the
    margin turns out to be elsewhere, the columns are cut again around it.
    """
    prices = merit_order_prices(problem).astype(np.float64)
    ladder = problem.lots(~problem.in_series & ~problem.contingent)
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
    series = problem.lots(problem.in_series)
    numbers, column_of = np.unique(series.bundle, return_inverse=True)
    owner = np.full(len(problem.headroom) + 1, NONE)
    owner[series.group[series.group != NONE]] = column_of[series.group != NONE]
    # Lots that a lone block would displace are left out: in the relaxation, part of that block does better.
    displaced = problem.lots(problem.contingent & (owner[problem.group] != NONE))
    periods, extra = problem.periods, len(displaced.size)

    sizes, costs = np.add.reduceat(ladder.size, first), np.add.reduceat(ladder.size * ladder.price, first)
    cost = np.concatenate(
        (
            costs / sizes,
            displaced.price,
            np.zeros(periods),
            sum_by(column_of, series.size * series.price, len(numbers)),
        )
    )
    upper = np.concatenate((sizes, displaced.size, np.full(periods, problem.shortfall), np.ones(len(numbers))))
    at_displaced = len(first) + np.arange(extra)
    at_missing = len(first) + extra + np.arange(periods)
    at_series = len(first) + extra + periods
    own_row = periods + 1 + np.arange(extra)
    entries = (
        (ladder.period[first], np.arange(len(first)), 1),
        (displaced.period, at_displaced, 1),
        (np.arange(periods), at_missing, 1),
        (series.period, at_series + column_of, series.size),
        (np.full(periods, periods), at_missing, 1),
        (own_row, at_displaced, 1),
        (own_row, at_series + owner[displaced.group], displaced.size),
    )
    rows, columns, values = np.hstack([np.broadcast_arrays(*entry) for entry in entries])
    order = np.argsort(rows, kind="stable")
    row_lower = np.concatenate((problem.lower - problem.held, np.zeros(1 + extra)))
    row_upper = np.concatenate((problem.ceiling - problem.held, [problem.shortfall], displaced.size))

    highs: Any = highspy.Highs()
    for name, setting in (("output_flag", False), ("threads", 1), ("presolve", "off"), ("time_limit", clock.left)):
        highs.setOptionValue(name, setting)
    highs.addVars(len(cost), np.zeros(len(cost)), upper)
    highs.changeColsCost(len(cost), np.arange(len(cost)), cost)
    starts = np.searchsorted(rows[order], np.arange(len(row_lower)))
    highs.addRows(len(row_lower), row_lower, row_upper, len(order), starts, columns[order], values[order])
    if not clock.run(highs.run, lambda: None) or highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    solution = highs.getSolution()
    volume = np.bincount(ladder.period[first], solution.col_value[: len(first)], periods)
    return np.array(solution.row_dual[:periods]), volume.astype(np.float64)
