"""Least bid cost: price each period, and keep only the lots that are close enough to those prices.

For any prices λ, the bid cost of a solution is a constant, the Lagrangian bound, plus penalties that are never
negative:

- a divisible MW pays p − λ if it is taken above λ, and λ − p if it is left below;
- a bundle pays its reduced cost if it is decided against its sign, counting the contingent lots it displaces;
- a divisible lot that needs a parent counts in that parent's reduced cost, and pays as above once the parent is taken;
- rivals, whole children and crowded groups pay as `ties.py` says;
- a period pays λ for each MW above its lower limit or, if λ < 0, −λ for each MW under its ceiling;
- the shortfall that is allowed is credited in the bound at the highest λ, which no solution can better.

So a solution that costs at most `bound + reach` pays no penalty above `reach`, which fixes nearly everything.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...models.auction import Feature
from ...models.problem import NONE, NOTHING, Choice, Ints, Problem, sum_before, sum_by
from ..search import Search
from .core import CoreSolver
from .fixing import fix
from .multipliers import merit_order_prices, relaxation_prices
from .parts import solve_in_parts
from .ties import headroom_rents, settle_ties

COVERS = frozenset[Feature](("whole_block", "minimum", "link", "exclusive", "parent", "headroom", "price_cap"))
"""The kinds of rule for which the arguments in this file hold."""
FINEST_SCALE = 256
FIRST_CORE_BUNDLES = 30
FIRST_CORE_BUNDLES_A_PERIOD = 1
WIDENING = 8


@dataclass(frozen=True)
class Relaxation:
    """All in integers, in units of 1/scale of a cent or of a cost."""

    problem: Problem
    scale: int
    prices: Ints
    scaled_bound: int
    bundles: Choice
    reduced_cost: Ints
    """By bundle: the penalty of taking it or, if negative, of leaving it."""

    @property
    def bound(self) -> int:
        return -(-self.scaled_bound // self.scale)


def relax(problem: Problem, prices: NDArray[np.float64] | Ints) -> Relaxation:
    """The Lagrangian relaxation of a tidy problem. The prices are rounded first, so floats only suggest them."""
    mass = max(1, int(problem.size.sum()), int(problem.ceiling.sum()))
    top = max(int(problem.price.max(initial=0)), int(np.abs(prices).max()) + 1)
    scale = max(1, min(FINEST_SCALE, 2**61 // (mass * top)))
    lam = np.rint(np.clip(prices * scale, -(2**61 // mass), 2**61 // mass)).astype(np.int64)

    margin = problem.price * scale - lam[problem.period]
    rents = headroom_rents(problem, margin)
    margin = problem.size * (margin + np.append(rents, 0)[problem.group])
    gain = np.minimum(margin, 0) * ~problem.whole
    displaced = np.append(problem.by_group(gain * problem.contingent), 0)[problem.group]
    bundles, whole, waiting = problem.bundles, problem.whole, problem.parent != NONE
    count = problem.bundle.max(initial=0) + 1
    reduced = sum_by(problem.bundle[whole], (margin - displaced)[whole], count)
    reduced += sum_by(problem.parent[waiting], gain[waiting], count)
    reduced, least = settle_ties(problem, reduced)
    limit = np.where(lam > 0, problem.lower, problem.ceiling) - problem.held
    bound = problem.spent * scale + int(lam @ limit) - problem.shortfall * max(0, int(lam.max()))
    bound += int(gain[~waiting].sum()) + least - int(rents @ problem.headroom)
    return Relaxation(problem, scale, lam, bound, bundles, reduced[bundles])


def core(relaxation: Relaxation, cost: int) -> tuple[Problem, Choice] | None:
    """A problem that holds every filled solution costing `cost` or less, and the bundles that all of them take.
    None if it is plain that there is no such solution.

    Divisible lots fill in price order. Taking an MW above λ means taking every cheaper lot, and leaving one below
    λ means leaving every dearer one, so their penalties add up outward from the margin. A lot that is not free may
    be skipped, so it adds nothing to that sum, and is never fixed as taken.

    Deciding a tied bundle changes the penalties of others, so the relaxation is taken again until nothing is decided.
    """
    taken = NOTHING
    while True:
        problem, bundles = relaxation.problem, relaxation.bundles
        reach = min(cost * relaxation.scale - relaxation.scaled_bound, 2**62)
        if reach < 0:
            return None
        needed = np.setdiff1d(bundles[relaxation.reduced_cost < -reach], problem.bundle[problem.parent != NONE])
        needless = bundles[relaxation.reduced_cost > reach]
        if (problem.by_group(problem.size * np.isin(problem.bundle, needed)) > problem.headroom).any():
            return None
        tied = problem.bound_to_others.any()
        if tied and not len(needed) + len(needless):
            break
        problem, taken = fix(problem, needed, needless), np.append(taken, needed)
        if not tied:
            break
        if (problem.held > problem.ceiling).any():
            return None
        relaxation = relax(problem, relaxation.prices / relaxation.scale)

    margin = problem.price * relaxation.scale - relaxation.prices[problem.period]
    free = problem.free
    above = sum_before(problem.period, np.maximum(margin, 0) * problem.size * free)
    below = sum_before(problem.period[::-1], (np.maximum(-margin, 0) * problem.size * free)[::-1])[::-1]
    movable = np.clip((reach - np.where(margin > 0, above, below)) // np.maximum(np.abs(margin), 1), 0, problem.size)
    size = np.where((~problem.whole & (margin > 0)) | (free & (margin < 0)), movable, problem.size)
    held = (problem.size - size) * (margin < 0)
    problem = replace(
        problem,
        size=size,
        held=problem.held + problem.by_period(held),
        spent=problem.spent + int(held @ problem.price),
    )
    return None if (problem.held > problem.ceiling).any() else (problem.lots(size > 0), taken)


def least_bid(search: Search, solver: CoreSolver) -> bool:
    """Solve a small core first, for a good solution; then one wide enough to hold anything better.

    Returns whether it stopped at the solver's limit on work.
    """
    problem = search.problem
    relaxation = relax(problem, merit_order_prices(problem))
    search.learn(bound=relaxation.bound)
    if not search.proved and (problem.shortfall or (problem.in_series | problem.tied).any()):
        relaxation = relax(problem, relaxation_prices(problem, search.clock))
        search.learn(bound=relaxation.bound)

    independent = ~np.isin(relaxation.bundles, problem.bundle[problem.parent != NONE])
    penalties = np.sort(np.abs(relaxation.reduced_cost[independent])) // relaxation.scale
    count = FIRST_CORE_BUNDLES + FIRST_CORE_BUNDLES_A_PERIOD * problem.periods
    reach = int(penalties[count]) + 1 if count < len(penalties) else search.cost
    while not search.proved:
        search.clock.check()
        cost = min(search.cost, relaxation.bound + reach)
        if (found := core(relaxation, cost)) is None:
            search.learn(bound=cost + 1)
        else:
            part, taken = found
            answer = solve_in_parts(part, "bid", search.best.choice, solver, search.clock)
            search.learn(
                None if answer.choice is None else np.append(taken, answer.choice), min(answer.bound, cost + 1)
            )
            if answer.limit_reached or (answer.bound <= cost and not search.proved):
                return answer.limit_reached
        reach *= WIDENING
    return False
