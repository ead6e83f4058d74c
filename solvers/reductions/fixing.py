"""Presolve: the reductions that are valid whichever goal is minimised. `models/problem.py` defines the terms.

Claim: each function here keeps every valid choice of the bundles that are still undecided, and its cost.

Argument: a bundle that breaks a ceiling or a headroom on its own is in no solution, so it can be dropped. A bundle
that is known to be taken is a constant, which moves into the volume and the cost that are already held. A constraint
that can no longer be broken can be removed. `_resolve_headroom` gives the argument for cutting divisible lots.
"""

from dataclasses import replace

import numpy as np

from ...models.problem import NONE, NOTHING, Choice, Problem, general_groups, sum_before, sum_by


def presolve(problem: Problem) -> Problem:
    """Return the presolved problem, which the other reductions expect.

    It has no bundle with a lot that alone breaks a ceiling or a headroom. Its simple headroom groups hold only their
    whole lot and the divisible MW that this lot would displace.
    """
    headroom = problem.group_values(problem.headroom, otherwise=np.iinfo(np.int64).max)
    room_under_ceiling = (problem.ceiling - problem.held)[problem.period]
    too_large = problem.whole & (problem.size > np.minimum(headroom, room_under_ceiling))
    return fix_bundles(problem, NOTHING, problem.bundle[too_large])


def cut_limits_to_capacity(problem: Problem) -> Problem:
    """Return a presolved problem with each lower limit cut down to the most that its period can supply.

    Every solution misses the difference, so that is taken off the shortfall that is allowed.
    """
    capacity = problem.held + problem.by_period(problem.usable_size)
    lower = np.minimum(problem.lower, capacity)
    unavoidable_shortfall = int((problem.lower - lower).sum())
    return replace(problem, lower=lower, shortfall=problem.shortfall - unavoidable_shortfall)


def fix_bundles(problem: Problem, taken: Choice, dropped: Choice) -> Problem:
    """Return the problem that is left once some bundles are fixed as taken and others as not taken.

    `taken` must include the parent of each of its bundles, and no two rivals. A taken bundle frees its children and
    rules out its rivals. A dropped bundle takes its children with it. With no bundles to fix, this only brings the
    headroom groups and the side constraints up to date with the lots that remain.
    """
    is_taken = np.isin(problem.bundle, taken)
    power = problem.size * is_taken
    rest = replace(
        problem,
        held=problem.held + problem.by_period(power),
        held_cost=problem.held_cost + int(power @ problem.price),
        least_price=problem.highest_price(is_taken),
        headroom=problem.headroom - problem.by_group(power),
    )
    if not problem.has_side_constraint.any():
        return _resolve_headroom(rest.select_lots(~is_taken & ~np.isin(problem.bundle, dropped)))

    rival_is_taken = (problem.rival != NONE) & np.isin(problem.rival, problem.rival[is_taken])
    parent_still_needed = np.where(np.isin(problem.parent, taken), NONE, problem.parent)
    rest = replace(rest, parent=parent_still_needed).select_lots(~is_taken)
    too_large = rest.whole & (rest.size > rest.group_values(rest.headroom, otherwise=rest.size.sum()))
    rest = rest.without(rival_is_taken[~is_taken] | too_large | np.isin(rest.bundle, dropped))
    return _resolve_headroom(_without_redundant_constraints(rest))


def _without_redundant_constraints(problem: Problem) -> Problem:
    """Remove each set of rivals that has one bundle left, and each general group whose headroom holds all its lots.

    A general group that has become simple is marked as simple.
    """
    bundle_if_rival = np.where(problem.rival == NONE, NONE, problem.bundle)
    _, first_lots = np.unique(bundle_if_rival, return_index=True)
    # Sets are numbered from one here, so that NONE has a place too.
    bundles_in_set = sum_by(problem.rival[first_lots] + 1, np.ones_like(first_lots), problem.rival.max(initial=0) + 2)
    holds_all = problem.group_is_general & (problem.by_group(problem.size) <= problem.headroom)
    problem = replace(
        problem,
        rival=np.where(bundles_in_set[problem.rival + 1] > 1, problem.rival, NONE),
        group=np.where(problem.group_values(holds_all, otherwise=False), NONE, problem.group),
    )
    return replace(problem, group_is_general=problem.group_is_general & general_groups(problem))


def _resolve_headroom(problem: Problem) -> Problem:
    """Cut the divisible lots of simple groups, so that headroom binds only the MW that a whole lot would displace.

    A simple group has at most one whole lot (as in P.O. 3.9 Annex I), say of q MW, and a filled solution takes the
    group's divisible MW in price order. Under a headroom H, the first H − q of those always fit, and become free lots.
    The next q fit unless the whole lot is taken, and stay in the group, whose headroom becomes q. The rest never fit,
    and are dropped. General groups are left as they are.
    """
    if not (problem.group != NONE).any():
        return problem
    to_cut = problem.displaceable
    whole_lot_size = problem.by_group(problem.size * problem.whole)
    group, size = problem.group[to_cut], problem.size[to_cut]
    room = problem.headroom[group] - sum_before(group, size)

    # Each lot becomes two pieces, either of which may be empty. A lot that is not cut is all in the first.
    first_piece = problem.size.copy()
    first_piece[to_cut] = np.clip(room - whole_lot_size[group], 0, size)
    displaceable_piece = np.zeros_like(problem.size)
    displaceable_piece[to_cut] = np.clip(room, 0, size) - first_piece[to_cut]

    group_binds = (problem.by_group(displaceable_piece) > 0) | problem.group_is_general
    first_piece_group = np.where(~to_cut & problem.group_values(group_binds, otherwise=False), problem.group, NONE)
    piece_sizes = np.column_stack((first_piece, displaceable_piece)).ravel()
    piece_groups = np.column_stack((first_piece_group, problem.group)).ravel()
    pieces = np.flatnonzero(piece_sizes)
    headroom = np.where(problem.group_is_general, problem.headroom, whole_lot_size)
    return replace(
        problem.select_lots(pieces // 2), size=piece_sizes[pieces], group=piece_groups[pieces], headroom=headroom
    )
