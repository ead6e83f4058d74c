"""Least bid cost: price each period, and keep only the lots that are close enough to those prices.

For any prices λ, the bid cost of a solution is a constant, the Lagrangian bound, plus penalties that are never
negative:

- a divisible MW pays p − λ if it is taken above λ, and λ − p if it is left below;
- a bundle pays its reduced cost if it is decided against its sign, counting the contingent lots it displaces;
- a period pays λ for each MW above its lower limit or, if λ < 0, −λ for each MW under its ceiling;
- the shortfall that is allowed is credited in the bound at the highest λ, which no solution can better.

So a solution that costs at most `bound + reach` pays no penalty above `reach`, which fixes nearly everything.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from escalera.models.problem import NONE, Choice, Ints, Problem, sum_before, sum_by
from escalera.solvers.reductions.fixing import fix
from escalera.solvers.reductions.multipliers import merit_order_prices, relaxation_prices
from escalera.solvers.reductions.parts import solve_in_parts
from escalera.solvers.search import Engine, Search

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

    @property
    def bound(self) -> int:
        return -(-self.scaled_bound // self.scale)


def relax(problem: Problem, prices: NDArray[np.float64] | Ints) -> Relaxation:
    """The Lagrangian relaxation of a tidy problem. The prices are rounded first, so floats only suggest them."""
    mass = max(1, int(problem.size.sum()), int(problem.ceiling.sum()))
    top = max(int(problem.price.max(initial=0)), int(np.abs(prices).max()) + 1)
    scale = max(1, min(FINEST_SCALE, 2**61 // (mass * top)))
    lam = np.rint(np.clip(prices * scale, -(2**61 // mass), 2**61 // mass)).astype(np.int64)

    margin = problem.size * (problem.price * scale - lam[problem.period])
    gain = np.minimum(margin, 0) * ~problem.whole
    displaced = np.append(problem.by_group(gain), 0)[problem.group]
    bundles, whole = problem.bundles, problem.whole
    reduced = sum_by(problem.bundle[whole], (margin - displaced)[whole], problem.bundle.max(initial=0) + 1)[bundles]
    limit = np.where(lam > 0, problem.lower, problem.ceiling) - problem.held
    bound = problem.spent * scale + int(lam @ limit) - problem.shortfall * max(0, int(lam.max()))
    bound += int(gain.sum()) + int(np.minimum(reduced, 0).sum())
    return Relaxation(problem, scale, lam, bound, bundles, reduced)


def core(relaxation: Relaxation, cost: int) -> tuple[Problem, Choice]:
    """A problem that holds every filled solution costing `cost` or less, and the bundles that all of them take.

    Divisible lots fill in price order. Taking an MW above λ means taking every cheaper lot, and leaving one below
    λ means leaving every dearer one, so their penalties add up outward from the margin. A contingent lot may be
    skipped, so it adds nothing to that sum, and is never fixed as taken.
    """
    reach = min(cost * relaxation.scale - relaxation.scaled_bound, 2**62)
    taken = relaxation.bundles[relaxation.reduced_cost < -reach]
    problem = fix(relaxation.problem, taken, relaxation.bundles[relaxation.reduced_cost > reach])

    margin = problem.price * relaxation.scale - relaxation.prices[problem.period]
    free = ~problem.whole & (problem.group == NONE)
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
    return problem.lots(size > 0), taken


def least_bid(search: Search, problem: Problem, engine: Engine) -> None:
    """Solve a small core first, for a good solution; then one wide enough to hold anything better."""
    relaxation = relax(problem, merit_order_prices(problem))
    search.learn(bound=relaxation.bound)
    if not search.proved and (problem.shortfall or problem.in_series.any()):
        relaxation = relax(problem, relaxation_prices(problem, search.clock))
        search.learn(bound=relaxation.bound)

    penalties = np.sort(np.abs(relaxation.reduced_cost)) // relaxation.scale
    count = FIRST_CORE_BUNDLES + FIRST_CORE_BUNDLES_A_PERIOD * problem.periods
    reach = int(penalties[count]) + 1 if count < len(penalties) else search.cost
    while not search.proved:
        search.clock.check()
        cost = min(search.cost, relaxation.bound + reach)
        part, taken = core(relaxation, cost)
        if (part.held > part.ceiling).any():
            search.learn(bound=cost + 1)
        else:
            answer = solve_in_parts(part, "bid", search.best.choice, engine, search.clock)
            search.learn(
                None if answer.choice is None else np.append(taken, answer.choice), min(answer.bound, cost + 1)
            )
            if answer.bound <= cost and not search.proved:
                return
        reach *= WIDENING
