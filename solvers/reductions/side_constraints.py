"""How parents, rivals and general headroom groups enter the Lagrangian relaxation of `bid.py`.

Claim: with the multipliers that are chosen here, the bound is still a lower bound on the bid cost, and each penalty
is still a lower bound on what its decision adds to that bound.

Argument: a valid solution leaves every constraint a slack of zero or more. Subtracting any non-negative multiple of
that slack from the cost can therefore only lower the cost of a valid solution. So what is proved of the changed cost
holds for the true one, whatever the multipliers are. The ones chosen here are the best for a forest of parents.

`models/problem.py` defines the terms. A reduced cost is a price less the multiplier of its period.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ...models.problem import NONE, Ints, Problem, sum_before


class BundlePenalties(NamedTuple):
    """The bundles' share of the Lagrangian relaxation."""

    penalty: Ints
    """By bundle number, the penalty for taking it. If it is negative, its size is the penalty for leaving it."""
    least_total: int
    """The least that any valid choice of bundles adds to the cost. It is zero or negative."""


def headroom_multipliers(problem: Problem, step_cost: Ints) -> Ints:
    """Return a charge on each step of each group's headroom, given the reduced cost of one step of each lot.

    For a general group it is what the first step that does not fit would gain. For a simple group it is zero.
    """
    lots = np.flatnonzero(problem.in_general_group)
    group, size = problem.group[lots], problem.size[lots]
    overflowing = lots[sum_before(group, size) + size > problem.headroom[group]]
    multipliers = np.zeros_like(problem.headroom)
    np.maximum.at(multipliers, problem.group[overflowing], -step_cost[overflowing])
    return multipliers


def bundle_penalties(problem: Problem, reduced_cost: Ints) -> BundlePenalties:
    """Turn the bundles' reduced costs, given by bundle number, into penalties that allow for parents and rivals.

    First the gains of children are moved to their parents. Then, of each set of rivals, only the best counts in the
    bound. Taking another rival is penalised by its difference from the best. Leaving the best is penalised by its
    difference from the second best, or from taking none.
    """
    constrained = np.flatnonzero(problem.whole & problem.reached_by_side_constraint)
    if not len(constrained):
        return BundlePenalties(reduced_cost, int(np.minimum(reduced_cost, 0).sum()))
    cost: list[int] = reduced_cost.tolist()
    rival_sets, parent_of = _rival_sets_and_parents(problem.select_lots(constrained))
    _move_gains_to_parents(cost, rival_sets, parent_of)

    least_total = 0
    for rivals in rival_sets:
        best, second_best, *_ = sorted([0, 0, *(cost[bundle] for bundle in rivals)])  # Taking none costs zero.
        least_total += best
        for bundle in rivals:
            cost[bundle] -= second_best if cost[bundle] == best else best
    unconstrained = np.ones(len(reduced_cost), bool)
    unconstrained[problem.bundle[constrained]] = False
    least_total += int(np.minimum(reduced_cost[unconstrained], 0).sum())
    return BundlePenalties(np.array(cost, np.int64), least_total)


def _rival_sets_and_parents(whole_lots: Problem) -> tuple[list[set[int]], dict[int, int]]:
    """The sets of rivals, in which a bundle with no rival is a set of one, and one parent for each child bundle."""
    rival_sets = defaultdict[tuple[str, int], set[int]](set)
    parent_of: dict[int, int] = {}
    lots = zip(whole_lots.bundle.tolist(), whole_lots.rival.tolist(), whole_lots.parent.tolist(), strict=True)
    for bundle, rival, parent in lots:
        set_name = ("bundle", bundle) if rival == NONE else ("rivals", rival)
        rival_sets[set_name].add(bundle)
        if parent != NONE:
            parent_of.setdefault(bundle, parent)
    return list(rival_sets.values()), parent_of


def _move_gains_to_parents(cost: list[int], rival_sets: list[set[int]], parent_of: dict[int, int]) -> None:
    """Change `cost` in place, so that what a child could gain is counted in its parent's reduced cost.

    A child can lower the cost only if its parent is taken, and of children that are rivals only one can. So the gain
    of the best of them is subtracted from the parent's cost and added to each of theirs, from the leaves up.
    """
    sibling_sets = defaultdict[int, list[list[int]]](list)  # For each parent, its children by set of rivals.
    for rivals in rival_sets:
        siblings_by_parent = defaultdict[int, list[int]](list)
        for bundle in rivals & parent_of.keys():
            siblings_by_parent[parent_of[bundle]].append(bundle)
        for parent, siblings in siblings_by_parent.items():
            sibling_sets[parent].append(siblings)

    # Breadth first from the roots. Links can make a cycle of bundles, which has no root, so nothing moves round it.
    parents_from_the_roots = [parent for parent in sibling_sets if parent not in parent_of]
    for parent in parents_from_the_roots:
        for siblings in sibling_sets[parent]:
            parents_from_the_roots.extend(child for child in siblings if child in sibling_sets)

    for parent in reversed(parents_from_the_roots):
        for siblings in sibling_sets[parent]:
            gain = max(0, -min(cost[child] for child in siblings))
            cost[parent] -= gain
            for child in siblings:
                cost[child] += gain
