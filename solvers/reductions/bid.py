"""Least bid cost, by a Lagrangian bound and reduced-cost fixing. `models/problem.py` defines the terms.

Claim: a solution that costs at most `gap` more than the Lagrangian bound makes no decision whose penalty exceeds
`gap`. So every such decision can be fixed the other way, and that is usually nearly all of them.

Argument: give each period any price λ, the multiplier of its volume constraint. The bid cost of a solution is then a
constant, which is the Lagrangian bound, plus penalties that are never negative:

- A divisible MW at price p pays p − λ if it is taken although p > λ, and λ − p if it is left although p < λ.
- A bundle pays its reduced cost if it is decided against the sign of that cost. The reduced cost includes what is
  lost on the divisible lots that the bundle would displace from its headroom.
- A divisible lot that needs a parent adds its possible gain to that parent's reduced cost. Once the parent is taken,
  it pays as any divisible MW does.
- Rivals, whole children and general headroom groups pay as `side_constraints.py` explains.
- A period pays λ for each MW above its lower limit or, if λ < 0, it pays −λ for each MW under its ceiling.
- The shortfall that is allowed is credited in the bound at the highest λ, and no solution can save more by it.

Since no penalty is negative, none can exceed the solution's cost less the bound.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.auction import Feature
from ...models.problem import NONE, NOTHING, Choice, Ints, Problem, sum_before, sum_by
from ..search import Search
from .core import CoreSolver
from .fixing import fix_bundles
from .multipliers import merit_order_prices, relaxation_prices
from .parts import solve_in_parts
from .side_constraints import bundle_penalties, headroom_multipliers

COVERS = frozenset[Feature](("whole_block", "minimum", "link", "exclusive", "parent", "headroom", "price_cap"))
"""The kinds of rule for which the arguments in this file hold."""
FINEST_SCALE = 256
"""Multipliers are rounded to this fraction of a cent, or to a coarser one if 64 bits would overflow."""
FIRST_CORE_BUNDLES = 30
FIRST_CORE_BUNDLES_A_PERIOD = 1
"""The first core has about `FIRST_CORE_BUNDLES` undecided bundles, and this many more for each period."""
GAP_GROWTH = 8
"""Each later core allows a gap this many times wider."""


@dataclass(frozen=True)
class LagrangianRelaxation:
    """The Lagrangian relaxation of a problem. Its prices and costs are integers, multiplied by `scale`."""

    problem: Problem
    scale: int
    multipliers: Ints
    """The price λ of each period."""
    scaled_bound: int
    bundles: Choice
    reduced_cost: Ints
    """For each of `bundles`, the penalty for taking it. If it is negative, its size is the penalty for leaving it."""

    @property
    def bound(self) -> int:
        """The lower bound on the bid cost, rounded up to a whole cost unit."""
        return -(-self.scaled_bound // self.scale)

    def gap_to(self, cost: int) -> int:
        """The scaled gap between this cost and the bound, capped so that it fits in 64 bits."""
        return min(cost * self.scale - self.scaled_bound, 2**62)


class _BidCore(NamedTuple):
    """What is left to decide among the solutions that cost no more than some target."""

    problem: Problem
    taken: Choice
    """The bundles that all those solutions take. They are no longer in `problem`."""


def least_bid(search: Search, solver: CoreSolver) -> bool:
    """Minimise the search's bid cost, and return whether the work stopped at the solver's limit.

    A small core is solved first, to get a good incumbent. The core is then widened until it holds every solution
    that could be better.
    """
    problem = search.problem
    relaxation = relax(problem, merit_order_prices(problem))
    search.update(bound=relaxation.bound)
    if not search.proved and (problem.shortfall or (problem.in_series | problem.reached_by_side_constraint).any()):
        relaxation = relax(problem, relaxation_prices(problem, search.clock))
        search.update(bound=relaxation.bound)

    gap = _first_gap(relaxation, search.cost)
    while not search.proved:
        search.clock.check()
        # A solution outside the core costs more than the target, so no bound above `target + 1` can be proved.
        target = min(search.cost, relaxation.bound + gap)
        core = _core_within(relaxation, target)
        if core is None:
            search.update(bound=target + 1)
        else:
            answer = solve_in_parts(core.problem, "bid", search.incumbent.choice, solver, search.clock)
            choice = None if answer.choice is None else np.append(core.taken, answer.choice)
            search.update(choice, min(answer.bound, target + 1))
            left_unsolved = answer.bound <= target and not search.proved
            if answer.limit_reached or left_unsolved:
                return answer.limit_reached
        gap *= GAP_GROWTH
    return False


def _first_gap(relaxation: LagrangianRelaxation, incumbent_cost: int) -> int:
    """A gap that leaves only the bundles with the smallest penalties undecided, or all of them if they are few."""
    problem = relaxation.problem
    has_no_parent = ~np.isin(relaxation.bundles, problem.bundle[problem.parent != NONE])
    penalties = np.sort(np.abs(relaxation.reduced_cost[has_no_parent])) // relaxation.scale
    undecided = FIRST_CORE_BUNDLES + FIRST_CORE_BUNDLES_A_PERIOD * problem.periods
    return int(penalties[undecided]) + 1 if undecided < len(penalties) else incumbent_cost


def relax(problem: Problem, prices: NDArray[np.float64] | Ints) -> LagrangianRelaxation:
    """Return the Lagrangian relaxation of a presolved problem, with these prices as the periods' multipliers.

    The prices are rounded first and all the rest is integer arithmetic, so the bound is exact whatever they are.
    """
    scale, multipliers = _scaled_multipliers(problem, prices)
    step_cost = problem.price * scale - multipliers[problem.period]
    group_multipliers = headroom_multipliers(problem, step_cost)
    lot_cost = problem.size * (step_cost + problem.group_values(group_multipliers, otherwise=0))
    # At best, a divisible lot is taken in full if its reduced cost is negative, and left otherwise.
    divisible_cost = np.minimum(lot_cost, 0) * ~problem.whole

    whole, has_parent = problem.whole, problem.parent != NONE
    displaced_cost = problem.group_values(problem.by_group(divisible_cost * problem.displaceable), otherwise=0)
    bundle_numbers = problem.bundle.max(initial=0) + 1
    bundle_cost = sum_by(problem.bundle[whole], (lot_cost - displaced_cost)[whole], bundle_numbers)
    bundle_cost += sum_by(problem.parent[has_parent], divisible_cost[has_parent], bundle_numbers)
    penalties, least_bundle_cost = bundle_penalties(problem, bundle_cost)

    priced_volume = np.where(multipliers > 0, problem.lower, problem.ceiling) - problem.held
    bound = (
        problem.held_cost * scale
        + int(multipliers @ priced_volume)
        - problem.shortfall * max(0, int(multipliers.max()))
        + int(divisible_cost[~has_parent].sum())
        + least_bundle_cost
        - int(group_multipliers @ problem.headroom)
    )
    bundles = problem.bundles
    return LagrangianRelaxation(problem, scale, multipliers, bound, bundles, penalties[bundles])


def _scaled_multipliers(problem: Problem, prices: NDArray[np.float64] | Ints) -> tuple[int, Ints]:
    """The finest scale at which no sum overflows 64 bits, and the prices times that scale, rounded to integers."""
    most_power = max(1, int(problem.size.sum()), int(problem.ceiling.sum()))
    highest_price = max(int(problem.price.max(initial=0)), int(np.abs(prices).max()) + 1)
    scale = max(1, min(FINEST_SCALE, 2**61 // (most_power * highest_price)))
    largest = 2**61 // most_power
    return scale, np.rint(np.clip(prices * scale, -largest, largest)).astype(np.int64)


def _core_within(relaxation: LagrangianRelaxation, target: int) -> _BidCore | None:
    """A core that holds every filled solution costing `target` or less. None if it is plain that there is none.

    Under side constraints, fixing one bundle changes the penalties of others. So the relaxation is then taken again,
    at the same multipliers, until it fixes nothing more.
    """
    taken = NOTHING
    while True:
        problem, bundles = relaxation.problem, relaxation.bundles
        gap = relaxation.gap_to(target)
        if gap < 0:
            return None
        # A child is fixed as taken only in a later round, once its parent has been.
        to_take = np.setdiff1d(bundles[relaxation.reduced_cost < -gap], problem.bundle[problem.parent != NONE])
        to_drop = bundles[relaxation.reduced_cost > gap]
        if (problem.by_group(problem.size * np.isin(problem.bundle, to_take)) > problem.headroom).any():
            return None
        has_side_constraints = problem.has_side_constraint.any()
        if has_side_constraints and not len(to_take) and not len(to_drop):
            break
        problem = fix_bundles(problem, to_take, to_drop)
        taken = np.append(taken, to_take)
        if not has_side_constraints:
            break
        if (problem.held > problem.ceiling).any():
            return None
        relaxation = relax(problem, relaxation.multipliers / relaxation.scale)

    problem = _fix_divisible_lots(problem, relaxation, gap)
    if (problem.held > problem.ceiling).any():
        return None
    return _BidCore(problem, taken)


def _fix_divisible_lots(problem: Problem, relaxation: LagrangianRelaxation, gap: int) -> Problem:
    """Drop the divisible MW that are too dear to take within the scaled gap, and hold those too cheap to leave.

    Divisible lots fill in price order. Taking an MW above λ means taking every cheaper free lot, and leaving one below
    λ means leaving every dearer one. So the penalties add up outward from λ. A lot that is not free may be skipped,
    so it adds nothing to that sum, and is never fixed as taken.
    """
    step_cost = problem.price * relaxation.scale - relaxation.multipliers[problem.period]
    free = problem.free
    penalty_if_taken = np.maximum(step_cost, 0) * problem.size * free
    penalty_if_left = np.maximum(-step_cost, 0) * problem.size * free
    paid_on_cheaper_lots = sum_before(problem.period, penalty_if_taken)
    paid_on_dearer_lots = sum_before(problem.period[::-1], penalty_if_left[::-1])[::-1]
    gap_left = gap - np.where(step_cost > 0, paid_on_cheaper_lots, paid_on_dearer_lots)
    steps_within_gap = np.clip(gap_left // np.maximum(np.abs(step_cost), 1), 0, problem.size)

    can_be_fixed = (~problem.whole & (step_cost > 0)) | (free & (step_cost < 0))
    undecided = np.where(can_be_fixed, steps_within_gap, problem.size)
    held = (problem.size - undecided) * (step_cost < 0)
    problem = replace(
        problem,
        size=undecided,
        held=problem.held + problem.by_period(held),
        held_cost=problem.held_cost + int(held @ problem.price),
    )
    return problem.select_lots(undecided > 0)
