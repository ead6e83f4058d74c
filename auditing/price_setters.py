"""Choose, among the splits of awards by unit, those in which some unit sets each published price.

The terms *slot*, *cluster* and *selection* are explained in splits.py.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from ..models.quantities import Cost


class Cluster(NamedTuple):
    """Some of a unit's slots, which no link and no exclusive group ties to its others."""

    unit: str
    number: int


Selection: TypeAlias = frozenset[int]
"""The blocks of the links that are awarded, and of the one bid that may be in each exclusive group."""
Selections: TypeAlias = Mapping[Cluster, list[Selection]]
"""The selections that are still possible for each cluster, the preferred one first."""
PriceSetters: TypeAlias = dict[Cluster, set[Selection]]
"""For one published price, the selections under which each cluster can have an award that sets it."""


def combinations_that_set_prices(setters: list[PriceSetters], selections: Selections) -> list[dict[Cluster, Selection]]:
    """List every way to give each cluster one selection such that some cluster can set each published price."""

    def sets_price(combination: Mapping[Cluster, Selection], product_setters: PriceSetters) -> bool:
        return any(combination[cluster] in setting for cluster, setting in product_setters.items())

    combinations = []
    for chosen in itertools.product(*selections.values()):
        combination = dict(zip(selections, chosen, strict=True))
        if all(sets_price(combination, product_setters) for product_setters in setters):
            combinations.append(combination)
    return combinations


def narrowed_to_set_prices(setters: list[PriceSetters], selections: Selections) -> Selections | None:
    """Narrow the selections until each published price has a cluster that sets it under any that are left.

    Returns None if that cannot be done. It takes backtracking, because one link serves several products.
    """
    unmet = []
    for product_setters in setters:
        if any(setting.issuperset(selections[cluster]) for cluster, setting in product_setters.items()):
            continue
        unmet.append(
            {
                cluster: setting
                for cluster, setting in product_setters.items()
                if not setting.isdisjoint(selections[cluster])
            }
        )
    if not unmet:
        return selections
    for cluster, setting in min(unmet, key=len).items():
        setting_it = [selection for selection in selections[cluster] if selection in setting]
        not_setting_it = [selection for selection in selections[cluster] if selection not in setting]
        narrowed = narrowed_to_set_prices(unmet, {**selections, cluster: setting_it})
        if narrowed is not None:
            return narrowed
        selections = {**selections, cluster: not_setting_it}
    return None


def cheapest_setters(candidates: Sequence[Sequence[Cluster]], extra_cost: Mapping[Cluster, Cost]) -> list[Cluster]:
    """Return the clusters of least extra cost among which each price has one of its `candidates`.

    One award can set the common price and those of several zones. Of the clusters that would leave the same prices
    unset, which those of one zone do, only the cheapest is tried.
    """
    if not candidates:
        return []
    cheapest_leaving: dict[tuple[int, ...], Cluster] = {}
    candidate_sets = [set(clusters) for clusters in candidates]
    fewest = min(candidates, key=len)
    for cluster in sorted(fewest, key=extra_cost.__getitem__):
        unset = tuple(position for position, clusters in enumerate(candidate_sets) if cluster not in clusters)
        cheapest_leaving.setdefault(unset, cluster)
    choices = [
        [cluster, *cheapest_setters([candidates[position] for position in unset], extra_cost)]
        for unset, cluster in cheapest_leaving.items()
    ]
    return min(choices, key=lambda setters: sum(extra_cost[cluster] for cluster in setters))
