"""Choose the series by a dynamic programme that goes through the periods in order.

`models/problem.py` defines series and rivals, and `knapsacks.py` the key that is minimised. A *decision* is a series,
or a set of rivals, of which one bundle or none is taken. It is *open* from its first period to its last.

Claim: the sweep returns the least key over all choices of the series.

Argument: the key is a sum over periods, and a period's term depends only on the decisions that are open in it. So it
is enough to keep the least total so far for each combination of the open decisions' options. When a decision closes,
no later term depends on it, so only its best option is kept for each combination of the others. The work grows with
the number of combinations, so it suits days on which few decisions are open at a time.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.problem import NONE, Ints, Problem
from ...models.stage import Goal
from ..clock import Clock
from .knapsacks import UNREACHABLE, Knapsack


class SeriesDecision(NamedTuple):
    """A series, or a set of rivals. Option 0 takes none of its bundles, and option n takes the n-th."""

    bundles: list[int]
    first_period: int
    last_period: int


class SeriesOutcome(NamedTuple):
    """What a search over the series found. It has proved its best choice optimal if `bound` equals `key`."""

    bound: int
    """No choice of the series has a lower key."""
    key: int
    """The best key that is known."""
    bundles: list[int]
    """The series that give that key, if this search found it."""


class _ClosedDecision(NamedTuple):
    """What is needed to trace back a decision that has closed. Decisions are named by their position."""

    decision: int
    still_open: list[int]
    best_option: NDArray[np.integer]
    """Its best option for each combination of the options of `still_open`, with one dimension for each of those."""


def series_decisions(series: Problem) -> list[SeriesDecision]:
    """Group the lots of series and rivals into decisions, and return these in the order in which they open."""
    decisions: dict[tuple[str, int], SeriesDecision] = {}
    lots = zip(series.period.tolist(), series.bundle.tolist(), series.rival.tolist(), strict=True)
    for period, bundle, rival in lots:
        name = ("bundle", bundle) if rival == NONE else ("rivals", rival)
        decision = decisions.get(name, SeriesDecision([], period, period))
        if bundle not in decision.bundles:
            decision.bundles.append(bundle)
        decisions[name] = decision._replace(last_period=period)
    return list(decisions.values())


def sweep(
    series: Problem, decisions: Sequence[SeriesDecision], knapsacks: Sequence[Knapsack], goal: Goal, clock: Clock
) -> SeriesOutcome:
    """Return the least key and the series that give it. `knapsacks` has the other lots of each period."""
    open_now: list[int] = []
    totals = np.zeros((), np.int64)  # The least key so far, with one dimension for each decision in `open_now`.
    closed: list[_ClosedDecision] = []
    for period, knapsack in enumerate(knapsacks):
        clock.check()
        opening = [position for position, decision in enumerate(decisions) if decision.first_period == period]
        open_now += opening
        lots = series.select_lots(series.period == period)
        keys = _period_keys(lots, [decisions[position] for position in open_now], knapsack, goal)
        totals = totals.reshape(totals.shape + (1,) * len(opening))
        totals = np.minimum(totals + keys, UNREACHABLE)

        closing = [position for position in open_now if decisions[position].last_period == period]
        for position in closing:
            dimension = open_now.index(position)
            open_now.remove(position)
            smallest_type = np.min_scalar_type(len(decisions[position].bundles))
            closed.append(_ClosedDecision(position, list(open_now), totals.argmin(dimension).astype(smallest_type)))
            totals = totals.min(dimension)
    return SeriesOutcome(bound=int(totals), key=int(totals), bundles=_trace_back(decisions, closed))


def _period_keys(lots: Problem, open_decisions: list[SeriesDecision], knapsack: Knapsack, goal: Goal) -> Ints:
    """One period's key for each combination of options, given the lots that the series have in that period."""
    size_of, cost_of, price_of = defaultdict[int, int](int), defaultdict[int, int](int), defaultdict[int, int](int)
    for bundle, size, price in zip(lots.bundle.tolist(), lots.size.tolist(), lots.price.tolist(), strict=True):
        size_of[bundle] += size
        cost_of[bundle] += size * price
        price_of[bundle] = price  # Lots are in price order, so the last is the highest.

    volume = highest_price = bid_cost = np.zeros((), np.int64)
    for decision in open_decisions:  # Each adds a dimension.
        options = (NONE, *decision.bundles)
        volume = np.stack([volume + size_of[bundle] for bundle in options], -1)
        if goal == "bid":
            bid_cost = np.stack([bid_cost + cost_of[bundle] for bundle in options], -1)
        else:
            highest_price = np.stack([np.maximum(highest_price, price_of[bundle]) for bundle in options], -1)

    # Many combinations bring the same volume and price. Each pair is packed into one integer, and looked up once.
    # All volumes over the ceiling are equally invalid, so they count as one.
    radix = int(highest_price.max()) + 1
    pairs, pair_of_combination = np.unique(
        np.minimum(volume, max(0, knapsack.room + 1)) * radix + highest_price, return_inverse=True
    )
    keys: Ints = knapsack.best(pairs // radix, pairs % radix).key[pair_of_combination].reshape(volume.shape)
    keys += bid_cost
    return keys


def _trace_back(decisions: Sequence[SeriesDecision], closed: list[_ClosedDecision]) -> list[int]:
    """The bundles of the optimum. Each decision's best option follows from those of the ones that closed after it."""
    option_of: dict[int, int] = {}
    for decision, still_open, best_option in reversed(closed):
        option_of[decision] = int(best_option[tuple(option_of[other] for other in still_open)])
    return [decisions[decision].bundles[option - 1] for decision, option in option_of.items() if option]
