"""Reductions that hold whatever is minimised: headroom, bundles that cannot fit, and decided bundles."""

from dataclasses import replace

import numpy as np

from ...models.problem import NONE, NOTHING, Choice, Problem, crowded_groups, sum_before, sum_by


def tidy(problem: Problem) -> Problem:
    """Drop the bundles that break a ceiling or a headroom on their own, and resolve headroom."""
    room = np.append(problem.headroom, np.iinfo(np.int64).max)[problem.group]
    too_large = problem.whole & (problem.size > np.minimum(room, (problem.ceiling - problem.held)[problem.period]))
    return fix(problem, NOTHING, problem.bundle[too_large])


def within_capacity(problem: Problem) -> Problem:
    """Lower each limit to all that its period has, in a tidy problem. Every solution lacks the rest alike."""
    capacity = problem.held + problem.by_period(problem.usable)
    lower = np.minimum(problem.lower, capacity)
    return replace(problem, lower=lower, shortfall=problem.shortfall - int((problem.lower - lower).sum()))


def fix(problem: Problem, taken: Choice, dropped: Choice) -> Problem:
    """The problem that is left once some bundles are decided. `taken` has the parents of its own, and no two rivals.

    A taken bundle frees its children and rules out its rivals. A dropped one takes its children with it.
    """
    held = np.isin(problem.bundle, taken)
    power = problem.size * held
    decided = replace(
        problem,
        held=problem.held + problem.by_period(power),
        spent=problem.spent + int(power @ problem.price),
        least_price=problem.highest_price(held),
        headroom=problem.headroom - problem.by_group(power),
    )
    if not problem.bound_to_others.any():
        return _resolve_headroom(decided.lots(~held & ~np.isin(problem.bundle, dropped)))
    beaten = (problem.rival != NONE) & np.isin(problem.rival, problem.rival[held])
    decided = replace(decided, parent=np.where(np.isin(problem.parent, taken), NONE, problem.parent)).lots(~held)
    too_large = decided.whole & (decided.size > np.append(decided.headroom, decided.size.sum())[decided.group])
    return _resolve_headroom(_untied(decided.without(beaten[~held] | too_large | np.isin(decided.bundle, dropped))))


def _untied(problem: Problem) -> Problem:
    """Forget the ties that no longer bind: a rival that is the last of its group, and headroom that holds all."""
    first = np.unique(problem.bundle * (problem.rival != NONE) - (problem.rival == NONE), return_index=True)[1]
    bundles = sum_by(problem.rival[first] + 1, np.ones_like(first), problem.rival.max(initial=0) + 2)
    roomy = np.append(problem.crowded & (problem.by_group(problem.size) <= problem.headroom), False)[problem.group]
    problem = replace(
        problem,
        rival=np.where(bundles[problem.rival + 1] > 1, problem.rival, NONE),
        group=np.where(roomy, NONE, problem.group),
    )
    return replace(problem, crowded=problem.crowded & crowded_groups(problem))


def _resolve_headroom(problem: Problem) -> Problem:
    """Cut divisible lots so that headroom binds only those that a whole block would displace.

    A group that is not crowded has at most one whole lot (as in P.O. 3.9 Annex I), of q MW, and a filled solution
    takes its divisible MW in price order. Under a headroom H the first H − q of those always fit, the next q fit
    unless the whole block is taken, and the rest never do. Only the middle ones stay in the group: the contingent
    lots. Crowded groups are left as they are.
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

    contested = np.append((problem.by_group(contingent) > 0) | problem.crowded, False)[problem.group]
    sizes = np.column_stack((free, contingent)).ravel()
    groups = np.column_stack((np.where(~limited & contested, problem.group, NONE), problem.group)).ravel()
    kept = np.flatnonzero(sizes)
    headroom = np.where(problem.crowded, problem.headroom, whole)
    return replace(problem.lots(kept // 2), size=sizes[kept], group=groups[kept], headroom=headroom)
