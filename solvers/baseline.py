"""A plain walk down the merit order of a `reserve` auction. It breaks no rule, and seeks no optimum.

No text prescribes it. It shows what the merit order alone achieves, and gives the solvers a valid start.
"""

from collections import Counter, defaultdict
from itertools import chain

from ..models.auction import Auction, Bid
from ..models.offers import NO_TERMS, BlockType, Product
from ..models.quantities import Steps
from .procedure import Replay, merit_order, replay


def greedy(auction: Auction) -> Replay:
    """The legal procedure where there is one, and else this walk, which keeps no record of decisions.

    All products share one ladder, on which a link stands at its mean price. A bid whose parent is not yet awarded in
    full waits for it.
    """
    if auction.rules.prescribed:
        return replay(auction)
    blocks, ladders, walk = auction.blocks, merit_order(auction), _Walk(auction)
    turn = [block.price for block in blocks]
    for link in auction.links.values():
        mean = sum(blocks[i].power * blocks[i].price for i in link) // sum(blocks[i].power for i in link)
        for index in link:
            turn[index] = mean
    for index in sorted(chain.from_iterable(ladders.values()), key=turn.__getitem__):
        block = blocks[index]
        if block.terms is not NO_TERMS or block.type is BlockType.ALL_OR_NOTHING:
            if (bid := auction.bid(index))[0] == index:
                walk.offer(bid)
        elif walk.missing[block.product] > 0:
            walk.offer((index,))
    return Replay(walk.awarded, ladders, (), {})


class _Walk:
    def __init__(self, auction: Auction) -> None:
        self.auction = auction
        self.awarded: dict[int, Steps] = {}
        self.missing = Counter({product: band.requirement for product, band in auction.bands.items()})
        self.room = dict(auction.headroom)
        self.waiting: dict[int, list[Bid]] = defaultdict(list)
        self.chosen: set[tuple[str, str]] = set()

    def offer(self, bid: Bid) -> None:
        bids, blocks, parents = [bid], self.auction.blocks, self.auction.parents
        for bid in bids:
            needed = [parents[index] for index in bid if index in parents and parents[index] not in bid]
            if lacking := [parent for parent in needed if self.awarded.get(parent) != blocks[parent].power]:
                self.waiting[lacking[0]].append(bid)
            elif self._take(bid):
                bids += [child for index in bid for child in self.waiting.pop(index, ())]

    def _take(self, bid: Bid) -> bool:
        """A divisible block gives what is missing, or else its minimum. Anything that does not fit is passed over."""
        auction, first = self.auction, self.auction.blocks[bid[0]]
        if first.terms.exclusive and (first.unit, first.terms.exclusive) in self.chosen:
            return False
        powers: dict[int, Steps] = {}
        added: dict[Product, Steps] = defaultdict(int)
        for index in bid:
            block = auction.blocks[index]
            wanted = min(block.power, self.missing[block.product], self.room.get(block[:2], block.power))
            powers[index] = wanted if wanted == block.power else max(wanted, auction.least(block))
            added[block.product] += powers[index]
        if not any(self.missing[product] > 0 for product in added):
            return False
        for product, power in added.items():
            band = auction.band(product)
            under_ceiling = band.ceiling - band.requirement + self.missing[product]
            if power > min(under_ceiling, self.room.get((first.unit, product), power)):
                return False
        for product, power in added.items():
            self.missing[product] -= power
            if (first.unit, product) in self.room:
                self.room[first.unit, product] -= power
        self.awarded |= powers
        self.chosen.add((first.unit, first.terms.exclusive or ""))
        return True
