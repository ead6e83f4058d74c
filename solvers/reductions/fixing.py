"""Reductions that hold whatever is minimised: headroom, bundles that cannot fit, and decided bundles."""

from dataclasses import replace

import numpy as np

from escalera.models.problem import NONE, NOTHING, Choice, Problem, sum_before


def tidy(problem: Problem) -> Problem:
    """Drop the bundles that break a ceiling or a headroom on their own, and resolve headroom."""
    room = np.append(problem.headroom, np.iinfo(np.int64).max)[problem.group]
    too_large = problem.whole & (problem.size > np.minimum(room, (problem.ceiling - problem.held)[problem.period]))
    return fix(problem, NOTHING, problem.bundle[too_large])


def within_capacity(problem: Problem) -> Problem:
    """Lower each limit to all that its period has, in a tidy problem. Every solution lacks the rest alike."""
    capacity = problem.held + problem.by_period(problem.size * ~problem.contingent)
    lower = np.minimum(problem.lower, capacity)
    return replace(problem, lower=lower, shortfall=problem.shortfall - int((problem.lower - lower).sum()))


def fix(problem: Problem, taken: Choice, dropped: Choice) -> Problem:
    """The problem that is left once some bundles are decided."""
    held = np.isin(problem.bundle, taken)
    power = problem.size * held
    decided = replace(
        problem,
        held=problem.held + problem.by_period(power),
        spent=problem.spent + int(power @ problem.price),
        least_price=problem.highest_price(held),
        headroom=problem.headroom - problem.by_group(power),
    )
    return _resolve_headroom(decided.lots(~held & ~np.isin(problem.bundle, dropped)))


def _resolve_headroom(problem: Problem) -> Problem:
    """Cut divisible lots so that headroom binds only those that a whole block would displace.

    A unit has at most one whole block in a period (P.O. 3.9 Annex I), of q MW, and a filled solution takes its
    divisible MW in price order. Under a headroom H the first H − q of those always fit, the next q fit unless the
    whole block is taken, and the rest never do. Only the middle ones stay in the group: the contingent lots.
    """
    limited = problem.contingent
    if not (problem.group != NONE).any():
        return problem
    whole = problem.by_group(problem.size * problem.whole)
    group, size = problem.group[limited], problem.size[limited]
    room = problem.headroom[group] - sum_before(group, size)
    free, contingent = problem.size.copy(), np.zeros_like(problem.size)
    free[limited] = np.clip(room - whole[group], 0, size)
    contingent[limited] = np.clip(room, 0, size) - free[limited]

    contested = np.append(problem.by_group(contingent) > 0, False)[problem.group]
    sizes = np.column_stack((free, contingent)).ravel()
    groups = np.column_stack((np.where(problem.whole & contested, problem.group, NONE), problem.group)).ravel()
    kept = np.flatnonzero(sizes)
    return replace(problem.lots(kept // 2), size=sizes[kept], group=groups[kept], headroom=whole)
