"""Describe, for the checker, the allocations that belong to one leaf of a certificate.

The blocks that are decided on the way to a leaf rule out some patterns of the items (see `items`). What is left is
arranged in *groups*. A group is the items that one choice ties together, or else one item alone. It is given as a list
of *variants*, one for each option of the choice that is still possible, and a variant lists the patterns that are left
to each of the group's items.

No item is in two groups, so that each group can be minimised by itself. Every allocation of the leaf follows one
variant of each group. A group with no variant shows that the leaf holds no valid allocation.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

from ...models.auction import Auction
from ...models.offers import Product
from .items import BidChoice, Pattern, choices, items

Variant: TypeAlias = dict[int, Sequence[Pattern]]
"""The patterns that are left to some items, by the items' numbers."""
Group: TypeAlias = list[Variant]


class Grouping(NamedTuple):
    """The groups of one leaf."""

    groups: list[Group]
    exact: bool
    """Whether no rule was dropped, so that whatever follows a variant of each group obeys every unit's conditions."""


class Decomposition:
    """An auction's items and choices. An item's number is its position in `items`."""

    def __init__(self, auction: Auction) -> None:
        self.items = list(items(auction))
        self.choices = list(choices(auction))
        self.item_of_block = {index: number for number, item in enumerate(self.items) for index in item.blocks}
        self.products = list(dict.fromkeys((*auction.bands, *(item.product for item in self.items))))
        self.exact = all(item.exact for item in self.items)

    def grouping(self, decided: Mapping[int, bool]) -> Grouping:
        """Return the groups of a leaf. `decided` says, of some blocks, whether they have an award."""
        return self._grouping(decided) if decided else self._root_grouping

    def by_product(self, variants: Iterable[Variant]) -> dict[Product, list[Sequence[Pattern]]]:
        """Return, for each product, the patterns that these variants leave to each of its items."""
        product_items: dict[Product, list[Sequence[Pattern]]] = {product: [] for product in self.products}
        for variant in variants:
            for number, patterns in variant.items():
                product_items[self.items[number].product].append(patterns)
        return product_items

    @cached_property
    def all_by_product(self) -> dict[Product, list[Sequence[Pattern]]]:
        """For each product, all the patterns of each of its items."""
        return self.by_product([self.all_patterns()])

    @cached_property
    def _root_grouping(self) -> Grouping:
        return self._grouping({})

    def all_patterns(self) -> Variant:
        """Return all the patterns of every item."""
        return {number: item.patterns for number, item in enumerate(self.items)}

    def _grouping(self, decided: Mapping[int, bool]) -> Grouping:
        ungrouped = self.all_patterns()
        for index, awarded in decided.items():
            number = self.item_of_block[index]
            ungrouped[number] = [pattern for pattern in ungrouped[number] if (index in pattern.awarded) == awarded]

        # A choice with one option left ties nothing together any more. It only narrows its items.
        open_choices = []
        for choice in self.choices:
            variants = self._variants(choice, ungrouped)
            if len(variants) == 1:
                ungrouped |= variants[0]
            else:
                open_choices.append(choice)

        groups: list[Group] = []
        exact = self.exact
        for choice in open_choices:
            if any(self.item_of_block[index] not in ungrouped for index in choice.blocks):
                exact = False  # It shares an item with an earlier choice, so its rule is dropped.
                continue
            variants = self._variants(choice, ungrouped)
            groups.append(variants)
            if variants:
                for number in variants[0]:
                    del ungrouped[number]
        for number, patterns in ungrouped.items():
            groups.append([{number: patterns}] if patterns else [])
        return Grouping(groups, exact)

    def _variants(self, choice: BidChoice, patterns_left: Variant) -> Group:
        """Return a variant for each option of the choice that leaves every one of its items a pattern."""
        numbers = {self.item_of_block[index] for index in choice.blocks}
        variants = []
        for option in choice.options:
            variant: Variant = {}
            for number in numbers:
                wanted = option.intersection(self.items[number].blocks)
                variant[number] = [
                    pattern for pattern in patterns_left[number] if pattern.awarded & choice.blocks == wanted
                ]
            if all(variant.values()):
                variants.append(variant)
        return variants
