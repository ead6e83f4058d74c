"""What parents, rivals and crowded groups do to the Lagrangian relaxation of `bid.py`.

Adding a multiple of a constraint's slack to the cost, with the sign that makes it a discount, lowers the cost of
every valid solution. So a bound on the changed cost is a bound on the true one, whatever the multiples are, and
its penalties are true penalties. The ones chosen here are the best for a forest of parents.
"""

from collections import defaultdict

import numpy as np

from ...models.problem import NONE, Ints, Problem, sum_before


def headroom_rents(problem: Problem, margin: Ints) -> Ints:
    """For each crowded group, a charge on each step of its headroom: what the first step that does not fit gains."""
    capped = np.flatnonzero(problem.capped)
    group, size = problem.group[capped], problem.size[capped]
    left_out = capped[sum_before(group, size) + size > problem.headroom[group]]
    rents = np.zeros_like(problem.headroom)
    np.maximum.at(rents, problem.group[left_out], -margin[left_out])
    return rents


def settle_ties(problem: Problem, reduced: Ints) -> tuple[Ints, int]:
    """Each bundle's penalty, from the reduced costs by bundle number, and the least that all of them add to the cost.

    Children that are rivals are together taken no more often than their parent. So the best one's gain is moved from
    them to that parent, from the leaves up. Of a group of rivals only the best then counts: taking another costs the
    difference, and so does leaving the best for the second or for none.
    """
    whole = np.flatnonzero(problem.whole & problem.tied)
    if not len(whole):
        return reduced, int(np.minimum(reduced, 0).sum())
    cost: list[int] = reduced.tolist()
    groups: dict[tuple[int, int], set[int]] = defaultdict(set)
    parent_of: dict[int, int] = {}
    columns = problem.bundle[whole], problem.rival[whole], problem.parent[whole]
    for bundle, rival, parent in zip(*(column.tolist() for column in columns), strict=True):
        groups[rival, bundle if rival == NONE else NONE].add(bundle)
        if parent != NONE:
            parent_of.setdefault(bundle, parent)

    children: dict[int, list[list[int]]] = defaultdict(list)
    for members in groups.values():
        siblings: dict[int, list[int]] = defaultdict(list)
        for bundle in members & parent_of.keys():
            siblings[parent_of[bundle]].append(bundle)
        for parent, own in siblings.items():
            children[parent].append(own)
    # Links can make a circle of bundles. It has no root, so nothing is moved round it.
    downward = [parent for parent in children if parent not in parent_of]
    for parent in downward:
        downward += [child for own in children[parent] for child in own if child in children]
    for parent in reversed(downward):
        for own in children[parent]:
            gain = max(0, -min(cost[child] for child in own))
            cost[parent] -= gain
            for child in own:
                cost[child] += gain

    least = 0
    for members in groups.values():
        best, second, *_ = sorted([0, 0, *(cost[bundle] for bundle in members)])
        least += best
        for bundle in members:
            cost[bundle] -= second if cost[bundle] == best else best
    untied = np.ones(len(reduced), bool)
    untied[problem.bundle[whole]] = False
    return np.array(cost, np.int64), least + int(np.minimum(reduced[untied], 0).sum())
