"""A plain walk down the merit order of a `reserve` auction. It breaks no rule, and seeks no optimum.

No text prescribes it. It shows what the merit order alone achieves, and gives the solvers a valid start.
"""

from collections import Counter, defaultdict, deque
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
    if auction.rules.has.legal_procedure:
        return replay(auction)
    blocks, ladders, walk = auction.blocks, merit_order(auction), _Walk(auction)
    ladder_price = [block.price for block in blocks]
    for link in auction.links.values():
        cost = sum(blocks[index].power * blocks[index].price for index in link)
        mean_price = cost // sum(blocks[index].power for index in link)
        for index in link:
            ladder_price[index] = mean_price
    for index in sorted(chain.from_iterable(ladders.values()), key=ladder_price.__getitem__):
        block = blocks[index]
        if block.terms is not NO_TERMS or block.type is BlockType.ALL_OR_NOTHING:
            if auction.leads_its_bid(index):
                walk.consider(auction.bid(index))
        elif walk.missing[block.product] > 0:
            walk.consider((index,))
    return Replay(walk.awarded, ladders, (), {})


class _Walk:
    """What has been awarded so far, and what room is left."""

    def __init__(self, auction: Auction) -> None:
        self.auction = auction
        self.awarded: dict[int, Steps] = {}
        self.missing = Counter({product: band.requirement for product, band in auction.bands.items()})
        self.room = dict(auction.headroom)
        self.waiting_for: dict[int, list[Bid]] = defaultdict(list)
        """The bids whose turn has come, by the parent that they still lack."""
        self.exclusive_names_used: set[tuple[str, str]] = set()

    def consider(self, bid: Bid) -> None:
        """Take the bid if it fits, and then the bids that were waiting for it. Without its parent it waits."""
        blocks, parents = self.auction.blocks, self.auction.parents
        queue = deque([bid])
        while queue:
            bid = queue.popleft()
            needed = [parents[index] for index in bid if index in parents and parents[index] not in bid]
            lacking = [parent for parent in needed if self.awarded.get(parent) != blocks[parent].power]
            if lacking:
                self.waiting_for[lacking[0]].append(bid)
            elif self._take(bid):
                queue.extend(child for index in bid for child in self.waiting_for.pop(index, ()))

    def _take(self, bid: Bid) -> bool:
        """Award the bid if it fits, and say whether it did. A divisible block gives what is missing, or its minimum."""
        auction, first = self.auction, self.auction.blocks[bid[0]]
        if first.terms.exclusive and (first.unit, first.terms.exclusive) in self.exclusive_names_used:
            return False
        powers: dict[int, Steps] = {}
        added: dict[Product, Steps] = defaultdict(int)
        for index in bid:
            block = auction.blocks[index]
            wanted = min(block.power, self.missing[block.product], self.room.get(block.slot, block.power))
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
        self.exclusive_names_used.add((first.unit, first.terms.exclusive or ""))
        return True
