"""An auction taken apart for the checker: the ways in which small sets of blocks can be awarded, within one product.

Every valid allocation follows one pattern of each item, and one option of each choice.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...models.auction import Auction
from ...models.offers import Product
from ...models.quantities import Cents, Cost, Steps

MOST_PATTERNS = 512
NONE: frozenset[int] = frozenset()


class Pattern(NamedTuple):
    awarded: frozenset[int]
    """Which of the item's whole or conditional blocks have an award."""
    volume: Steps
    cost: Cost
    top: Cents
    """These three are of the MW that it must take."""
    pieces: tuple[tuple[Cents, Steps], ...]
    """The MW that it may add in any amount."""


class Item(NamedTuple):
    """Blocks of one unit and product that bear on each other, a block alone, or all of a product's free ones."""

    product: Product
    blocks: Sequence[int]
    patterns: list[Pattern]
    exact: bool = True
    """False if it had too many patterns, so that its conditions were dropped."""


class Choice(NamedTuple):
    """A link or an exclusive group that reaches over several products."""

    blocks: frozenset[int]
    options: list[frozenset[int]]
    """Which of those blocks have an award."""


def choices(auction: Auction) -> Iterator[Choice]:
    lone = ([link] for link in auction.links.values() if not auction.rivals(link[0]))
    for bids in (*auction.alternatives.values(), *lone):
        blocks = frozenset(index for bid in bids for index in bid)
        if len({auction.blocks[index].product for index in blocks}) > 1:
            yield Choice(blocks, [NONE, *map(frozenset, bids)])


def items(auction: Auction) -> Iterator[Item]:
    parents = set(auction.parents.values())
    switched = {
        *parents,
        *(i for i in auction.conditional if auction.least(auction.blocks[i]) > 1 or auction.rivals(i)),
    }
    free: defaultdict[Product, list[int]] = defaultdict(list)
    for slot, indices in auction.offered.items():
        offered = sum(auction.blocks[index].power for index in indices)
        room = min(offered, auction.headroom.get(slot, offered))
        for family in [indices] if room < offered else _families(auction, indices):
            if (
                room == offered
                and len(family) == 1
                and not auction.blocks[family[0]].whole
                and family[0] not in switched
            ):
                free[slot[1]] += family
                continue
            if (found := _patterns(auction, family, room, switched, parents)) is not None:
                yield Item(slot[1], family, found)
                continue
            for index in family:
                yield Item(slot[1], [index], _patterns(auction, [index], room, switched, set()) or [], exact=False)
    for product, indices in free.items():
        own = [block for block in map(auction.blocks.__getitem__, indices) if not auction.over_cap(block)]
        yield Item(product, indices, [Pattern(NONE, 0, 0, 0, tuple((block.price, block.power) for block in own))])


def _families(auction: Auction, indices: list[int]) -> list[list[int]]:
    """One unit's blocks in one product, joined where they share a link, an exclusive name or a line of parents."""
    family = {index: [index] for index in indices}
    first: dict[object, int] = {}
    for index in indices if auction.conditional else ():
        name = auction.blocks[index].terms.exclusive
        for other in (first.setdefault(name or auction.bid(index)[0], index), auction.parents.get(index, index)):
            if family[other] is not family[index]:
                family |= dict.fromkeys(joined := family[other] + family[index], joined)
    return [members for index, members in family.items() if members[0] == index]


def _patterns(
    auction: Auction, family: list[int], room: Steps, switched: set[int], parents: set[int]
) -> list[Pattern] | None:
    """Each whole or conditional block is off, at its least or, if a parent, in full. None if there are too many."""
    blocks, ceiling = auction.blocks, auction.band(auction.blocks[family[0]].product).ceiling

    def free_to_go(index: int, amounts: dict[int, Steps]) -> bool:
        parent = auction.parents.get(index, -1)
        return not auction.over_cap(blocks[index]) and (
            parent not in family or amounts.get(parent) == blocks[parent].power
        )

    def allowed(index: int, amount: Steps, amounts: dict[int, Steps]) -> bool:
        if any(bool(amount) != bool(amounts[other]) for other in amounts if other in auction.bid(index)):
            return False
        beaten = amounts and any(amounts.get(other) for bid in auction.rivals(index) for other in bid)
        return not amount or (
            free_to_go(index, amounts) and not beaten and sum(amounts.values()) + amount <= min(room, ceiling)
        )

    downward = [index for index in family if auction.parents.get(index) not in family]
    for index in downward if family[1:] else ():
        downward += [child for child in family if auction.parents.get(child) == index]
    states: list[dict[int, Steps]] = [{}]
    for index in (index for index in downward if blocks[index].whole or index in switched):
        least = auction.least(blocks[index])
        amounts = sorted({0, least, blocks[index].power if index in parents else least})
        states = [state | {index: amount} for state in states for amount in amounts if allowed(index, amount, state)]
        if len(states) > MOST_PATTERNS:
            return None

    patterns = []
    for state in states:
        volume, pieces = sum(state.values()), []
        left = room - volume
        for index in sorted(family, key=lambda index: blocks[index].price):
            if state.get(index, free_to_go(index, state)) and (
                more := min(left, blocks[index].power - state.get(index, 0))
            ):
                pieces.append((blocks[index].price, more))
                left -= more
        taken = [index for index, amount in state.items() if amount]
        cost, top = sum(state[i] * blocks[i].price for i in taken), max((blocks[i].price for i in taken), default=0)
        patterns.append(Pattern(frozenset(taken) or NONE, volume, cost, top, tuple(pieces)))
    return patterns
