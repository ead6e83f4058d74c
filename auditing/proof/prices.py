"""Bound the cost of a leaf's allocations with one price for each product: a Lagrangian bound, in integers.

For any price λ of each product, the bid cost of an allocation equals

    Σ over products of λ × volume  +  Σ over awards of MW × (the block's price − λ).

The first sum is bounded by the limits on the volumes. The terms of the second are the *reduced costs*, and it is least
when each group (see `groups`) takes its best variant and each item its best pattern. So any prices give a true bound,
and the checker need not trust whoever chose them. The limits of zones only rule allocations out, so the bound holds
with them too.

An allocation that takes another variant or pattern costs more than the bound by at least the difference. If that
difference alone reaches the claimed cost, no cheaper allocation takes it, and the tables can leave it out.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...models.auction import Band
from ...models.offers import Product
from ...models.quantities import Steps
from ...models.zones import LowerLimits
from .groups import Group, Variant
from .items import Item, Pattern

SCALE = 256
"""Prices in a certificate are whole numbers of this part of a cent. So is every cost in this module."""


class PriceBound(NamedTuple):
    """What some prices show about a leaf."""

    scaled_cost: int
    """No allocation of the leaf has a lower bid cost, times SCALE."""
    penalties: list[list[int]]
    """For each variant of each group, how much taking it adds to that bound."""


@dataclass(frozen=True)
class LeafPrices:
    """A leaf's prices, to be held against the auction's items. A product with no price has a price of zero."""

    items: Sequence[Item]
    prices: Mapping[Product, int]

    def bound(
        self, groups: list[Group], lower: LowerLimits, shortfall: Steps, bands: Mapping[Product, Band]
    ) -> PriceBound:
        """Bound the allocations that miss at most `shortfall` under the `lower` limits. No group may be empty."""
        # At worst, all that is missing is missing in the product with the highest price.
        total = -shortfall * max([0, *self.prices.values()])
        for product, price in self.prices.items():
            total += price * (lower[product] if price > 0 else bands[product].ceiling)
        penalties = []
        for variants in groups:
            costs = [self._least_reduced_cost(variant) for variant in variants]
            least = min(costs)
            total += least
            penalties.append([cost - least for cost in costs])
        return PriceBound(total, penalties)

    def within_gap(self, groups: list[Group], penalties: list[list[int]], gap: int) -> list[Group]:
        """Return the groups without the variants, patterns and MW that alone add more than `gap` to the bound."""
        return [
            [
                {number: self._patterns_within_gap(number, patterns, gap) for number, patterns in variant.items()}
                for variant, penalty in zip(variants, group_penalties, strict=True)
                if penalty <= gap
            ]
            for variants, group_penalties in zip(groups, penalties, strict=True)
        ]

    def _least_reduced_cost(self, variant: Variant) -> int:
        return sum(min(self._reduced_costs(number, patterns)) for number, patterns in variant.items())

    def _reduced_costs(self, number: int, patterns: Sequence[Pattern]) -> list[int]:
        """Return each pattern's least reduced cost, which takes just the pieces that ask less than the leaf's price."""
        leaf_price = self.prices.get(self.items[number].product, 0)
        return [
            pattern.cost * SCALE
            - pattern.volume * leaf_price
            + sum(min(0, price * SCALE - leaf_price) * size for price, size in pattern.pieces)
            for pattern in patterns
        ]

    def _patterns_within_gap(self, number: int, patterns: Sequence[Pattern], gap: int) -> list[Pattern]:
        costs = self._reduced_costs(number, patterns)
        most = min(costs) + gap
        leaf_price = self.prices.get(self.items[number].product, 0)
        return [
            _with_pieces_within_gap(pattern, leaf_price, gap)
            for pattern, cost in zip(patterns, costs, strict=True)
            if cost <= most
        ]


def _with_pieces_within_gap(pattern: Pattern, leaf_price: int, gap: int) -> Pattern:
    """Shorten each piece to the steps that are still in doubt.

    A step that is taken above the leaf's price, or left below it, adds its distance from that price to the bound, and
    only so many such steps fit in the gap. The rest of a cheap piece must be taken, and the rest of a dear one left.
    """
    volume, cost = pattern.volume, pattern.cost
    pieces = []
    for price, size in pattern.pieces:
        distance = price * SCALE - leaf_price
        in_doubt = min(size, gap // abs(distance)) if distance else size
        if distance < 0:
            volume += size - in_doubt
            cost += (size - in_doubt) * price
        if in_doubt > 0:
            pieces.append((price, in_doubt))
    return pattern._replace(volume=volume, cost=cost, pieces=tuple(pieces))
