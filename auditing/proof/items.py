"""Take an auction apart, for the checker, into pieces that are small enough to list every way of awarding them.

An *item* is a few blocks of one product and one zone. A *pattern* is one way of awarding an item: it says which of its
whole or conditional blocks have an award, and leaves the divisible MW open. A *choice* is a link or an exclusive group
that ties items of different products together, and an *option* says which of its bids is awarded, if any.

The proof needs one fact from this module: every valid allocation follows one pattern of each item, and one option of
each choice.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...models.auction import Allocation, Auction
from ...models.offers import Product
from ...models.quantities import Cents, Cost, Steps

MOST_PATTERNS = 512
NO_BLOCKS: frozenset[int] = frozenset()


class Pattern(NamedTuple):
    """One way of awarding an item: some MW that it must take, and some that it may add."""

    awarded: frozenset[int]
    """Which of the item's whole or conditional blocks have an award."""
    volume: Steps
    """The MW that it must take."""
    cost: Cost
    """The bid cost of the MW that it must take."""
    top_price: Cents
    """The highest price of the MW that it must take, or zero if there are none."""
    pieces: tuple[tuple[Cents, Steps], ...]
    """The MW that it may add in any amount, as pairs of a price and a size."""

    @property
    def most_volume(self) -> Steps:
        """The MW that it gives with every piece taken in full."""
        return self.volume + sum(size for _, size in self.pieces)


class Item(NamedTuple):
    """Blocks of one unit and product that bear on each other, a block alone, or a zone's free blocks in a product.

    A block is free if it can have any amount, whatever the other blocks have.
    """

    product: Product
    zone: str | None
    """None in an auction with no zones."""
    blocks: Sequence[int]
    patterns: list[Pattern]
    exact: bool = True
    """False if the block's family had too many patterns, so that the conditions between its blocks were dropped."""


class BidChoice(NamedTuple):
    """A link or an exclusive group that reaches over several products."""

    blocks: frozenset[int]
    options: list[frozenset[int]]
    """Each set of those blocks that may be the one with awards. The first is empty."""


def choices(auction: Auction) -> Iterator[BidChoice]:
    """Yield the exclusive groups, and then the links outside any group, that reach over several products."""
    lone_links = [[link] for link in auction.links.values() if not auction.rivals(link[0])]
    for bids in (*auction.alternatives.values(), *lone_links):
        blocks = frozenset(index for bid in bids for index in bid)
        if len({auction.blocks[index].product for index in blocks}) > 1:
            yield BidChoice(blocks, [NO_BLOCKS, *map(frozenset, bids)])


def items(auction: Auction) -> Iterator[Item]:
    """Yield the auction's items. Every block is in exactly one."""
    blocks = auction.blocks
    parents = set(auction.parents.values())
    # A switched block may be divisible, but it matters to a rule whether it has an award at all.
    switched = parents | {
        index for index in auction.conditional if auction.least(blocks[index]) > 1 or auction.rivals(index)
    }
    free_blocks: defaultdict[tuple[Product, str | None], list[int]] = defaultdict(list)
    for (unit, product), indices in auction.offered.items():
        zone = auction.zone_of.get(unit)
        offered = sum(blocks[index].power for index in indices)
        room = min(offered, auction.headroom.get((unit, product), offered))
        headroom_binds = room < offered
        families = [indices] if headroom_binds else _families(auction, indices)
        for family in families:
            first = family[0]
            if not headroom_binds and len(family) == 1 and not blocks[first].whole and first not in switched:
                free_blocks[product, zone].append(first)
                continue
            patterns = _patterns(auction, family, room, switched, parents)
            if patterns is not None:
                yield Item(product, zone, family, patterns)
                continue
            for index in family:
                patterns_alone = _patterns(auction, [index], room, switched, parents=set())
                yield Item(product, zone, [index], patterns_alone or [], exact=False)
    for (product, zone), indices in free_blocks.items():
        within_cap = [blocks[index] for index in indices if not auction.over_cap(blocks[index])]
        pieces = tuple((block.price, block.power) for block in within_cap)
        yield Item(product, zone, indices, [Pattern(NO_BLOCKS, 0, 0, 0, pieces)])


def _families(auction: Auction, indices: list[int]) -> list[list[int]]:
    """Group one unit's blocks in one product where they share a link, an exclusive name or a line of parents."""
    if not auction.conditional:
        return [[index] for index in indices]
    family_of = {index: [index] for index in indices}
    first_with_tie: dict[str | int, int] = {}
    for index in indices:
        tie = auction.blocks[index].terms.exclusive or auction.bid(index)[0]
        for relative in (first_with_tie.setdefault(tie, index), auction.parents.get(index, index)):
            if family_of[relative] is not family_of[index]:
                merged = family_of[relative] + family_of[index]
                family_of |= dict.fromkeys(merged, merged)
    return [family for index, family in family_of.items() if family[0] == index]


def _patterns(
    auction: Auction, family: list[int], room: Steps, switched: set[int], parents: set[int]
) -> list[Pattern] | None:
    """List the patterns of a family that has `room` for so many MW. Return None if there are too many.

    Each whole or switched block is off, at its least award or, if it is a parent, in full.
    """
    most_volume = min(room, auction.band(auction.blocks[family[0]].product).ceiling)
    settings: list[dict[int, Steps]] = [{}]
    for index in _parents_first(auction, family):
        block = auction.blocks[index]
        if not block.whole and index not in switched:
            continue
        amounts = {0, auction.least(block)}
        if index in parents:
            amounts.add(block.power)
        settings = [
            setting | {index: amount}
            for setting in settings
            for amount in sorted(amounts)
            if _may_extend(auction, family, setting, index, amount, most_volume)
        ]
        if len(settings) > MOST_PATTERNS:
            return None
    return [_pattern(auction, family, setting, room) for setting in settings]


def _parents_first(auction: Auction, family: list[int]) -> list[int]:
    """Order a family so that every block comes after its parent."""
    if len(family) == 1:
        return family
    ordered = [index for index in family if auction.parents.get(index) not in family]
    for index in ordered:  # The list grows as it is walked.
        ordered += [child for child in family if auction.parents.get(child) == index]
    return ordered


def _is_eligible(auction: Auction, family: list[int], setting: Allocation, index: int) -> bool:
    """Tell whether the block is within the price cap, and any parent that it has in the family is awarded in full."""
    if auction.over_cap(auction.blocks[index]):
        return False
    parent = auction.parents.get(index)
    return parent is None or parent not in family or setting.get(parent) == auction.blocks[parent].power


def _may_extend(
    auction: Auction, family: list[int], setting: Allocation, index: int, amount: Steps, most_volume: Steps
) -> bool:
    """Tell whether the block may have `amount`, beside the amounts that `setting` gives the earlier blocks."""
    breaks_link = any(bool(amount) != bool(setting[other]) for other in setting if other in auction.bid(index))
    if breaks_link:
        return False
    if not amount:
        return True
    if setting and any(setting.get(rival) for bid in auction.rivals(index) for rival in bid):
        return False
    return _is_eligible(auction, family, setting, index) and sum(setting.values()) + amount <= most_volume


def _pattern(auction: Auction, family: list[int], setting: Allocation, room: Steps) -> Pattern:
    """Make the pattern that takes the amounts in `setting`, and may fill the rest of `room` with its cheapest MW."""
    blocks = auction.blocks
    volume = sum(setting.values())
    room_left = room - volume
    pieces = []
    for index in sorted(family, key=lambda index: blocks[index].price):
        may_grow = setting[index] > 0 if index in setting else _is_eligible(auction, family, setting, index)
        size = min(room_left, blocks[index].power - setting.get(index, 0))
        if may_grow and size:
            pieces.append((blocks[index].price, size))
            room_left -= size
    awarded = [index for index, amount in setting.items() if amount]
    cost = sum(setting[index] * blocks[index].price for index in awarded)
    top_price = max((blocks[index].price for index in awarded), default=0)
    return Pattern(frozenset(awarded) or NO_BLOCKS, volume, cost, top_price, tuple(pieces))
