"""A price for each period, from the LP relaxation. Any prices give a true bound; these give the best one."""

from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...models.problem import NONE, Ints, Problem, sum_before, sum_by
from ..clock import Clock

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
    periods, lp = problem.periods, _Programme()

    sizes, costs = np.add.reduceat(ladder.size, first), np.add.reduceat(ladder.size * ladder.price, first)
    at_ladder = lp.columns(costs / sizes, sizes)
    at_displaced = lp.columns(displaced.price, displaced.size)
    at_missing = lp.columns(np.zeros(periods), np.full(periods, problem.shortfall))
    at_bundle = lp.columns(sum_by(column_of, series.size * series.price, len(numbers)), np.ones(len(numbers)))
    at_series, at_waiting = at_bundle[column_of], lp.columns(waiting.price, waiting.size)

    lp.rows(
        problem.lower - problem.held,
        problem.ceiling - problem.held,
        (ladder.period[first], at_ladder, 1),
        (displaced.period, at_displaced, 1),
        (np.arange(periods), at_missing, 1),
        (series.period, at_series, series.size),
        (waiting.period, at_waiting, 1),
    )
    lp.rows(0, np.array([problem.shortfall]), (0, at_missing, 1))
    own = np.arange(len(displaced.size))
    lp.rows(0, displaced.size, (own, at_displaced, 1), (own, at_bundle[owner[displaced.group]], displaced.size))
    for lots, at, most in ((series, at_series, np.ones_like(series.size)), (waiting, at_waiting, waiting.size)):
        child = np.flatnonzero(lots.parent != NONE)
        own, parent = np.arange(len(child)), at_bundle[np.searchsorted(numbers, lots.parent[child])]
        lp.rows(-np.inf, np.zeros(len(child)), (own, at[child], 1), (own, parent, -most[child]))
    rival, bundle = np.unique(np.stack((series.rival, at_series))[:, series.rival != NONE], axis=1)
    groups, own = np.unique(rival, return_inverse=True)
    lp.rows(0, np.ones(len(groups)), (own, bundle, 1))
    crowded, own = problem.crowded, np.cumsum(problem.crowded) - 1
    lp.rows(
        0,
        problem.headroom[crowded],
        (own[series.group[series.capped]], at_series[series.capped], series.size[series.capped]),
        (own[waiting.group[waiting.capped]], at_waiting[waiting.capped], 1),
    )

    highs: Any = highspy.Highs()
    for name, setting in (("output_flag", False), ("threads", 1), ("presolve", "off"), ("time_limit", clock.left)):
        highs.setOptionValue(name, setting)
    lp.pass_to(highs)
    if not clock.run(highs.run, lambda: None) or highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    solution = highs.getSolution()
    volume = np.bincount(ladder.period[first], solution.col_value[: len(first)], periods)
    return np.array(solution.row_dual[:periods]), volume.astype(np.float64)


class _Programme:
    """A linear programme, gathered a family of columns or rows at a time."""

    def __init__(self) -> None:
        self.cost = self.upper = self.row_lower = self.row_upper = np.zeros(0)
        self.entries: list[NDArray[Any]] = []

    def columns(self, cost: ArrayLike, upper: ArrayLike) -> Ints:
        first = len(self.cost)
        self.cost, self.upper = np.append(self.cost, cost), np.append(self.upper, upper)
        return np.arange(first, len(self.cost))

    def rows(self, lower: ArrayLike, upper: NDArray[Any], *entries: tuple[Ints | int, Ints, Ints | int]) -> None:
        """Each entry is rows, counted from the first of these, then columns and coefficients."""
        self.entries += [np.stack(np.broadcast_arrays(len(self.row_upper) + row, *rest)) for row, *rest in entries]
        self.row_lower = np.append(self.row_lower, np.broadcast_to(lower, len(upper)))
        self.row_upper = np.append(self.row_upper, upper)

    def pass_to(self, highs: Any) -> None:
        width, (rows, columns, values) = len(self.cost), np.hstack(self.entries)
        cells, cell_of = np.unique(rows * width + columns, return_inverse=True)  # A link may be twice in a period.
        starts = np.searchsorted(cells // width, np.arange(len(self.row_upper)))
        highs.addVars(width, np.zeros(width), self.upper)
        highs.changeColsCost(width, np.arange(width), self.cost)
        summed = sum_by(cell_of, values, len(cells))
        highs.addRows(len(starts), self.row_lower, self.row_upper, len(cells), starts, cells % width, summed)
