"""A plain walk down the merit order of a `reserve` auction. It breaks no rule, and seeks no optimum.

No text prescribes it. It shows what the merit order alone achieves, and gives the solvers a valid start.
"""

from collections import Counter, defaultdict, deque
from itertools import chain

from ..models.auction import Auction, Bid, Block
from ..models.offers import NO_TERMS, BlockType, Product
from ..models.quantities import Steps
from ..models.zones import UNBOUNDED, ZoneProduct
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
        elif walk.wanted(block) > 0:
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
        self.zone_volume = Counter[ZoneProduct]()
        self.zone_missing = _reachable_minimums(auction)

    def wanted(self, block: Block) -> Steps:
        """What is still wanted of this block's product, from its zone.

        That is what the zone lacks of its minimum or, if more, what the requirement lacks beyond the MW that are kept
        for the other zones' minimums.
        """
        missing, area = self.missing[block.product], self.auction.zone_product(block)
        if area is None or area.product not in self.zone_missing:
            return missing
        lacking = self.zone_missing[area.product]
        return max(lacking[area.zone], missing - (lacking.total() - lacking[area.zone]))

    def _room_for(self, block: Block) -> Steps:
        """The most that the block's unit may still be awarded: by its headroom, its zone's maximum and the ceiling."""
        auction, band = self.auction, self.auction.band(block.product)
        room = band.ceiling - band.requirement + self.missing[block.product]
        area = auction.zone_product(block)
        if area and (maximum := auction.zone_bounds.get(area, UNBOUNDED).maximum) is not None:
            room = min(room, maximum - self.zone_volume[area])
        return min(room, self.room.get(block.slot, room))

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
        blocks = [auction.blocks[index] for index in bid]
        for index, block in zip(bid, blocks, strict=True):
            wanted = min(block.power, self.wanted(block), self._room_for(block))
            powers[index] = max(wanted, auction.least(block))
            added[block.product] += powers[index]
        if not any(self.wanted(block) > 0 for block in blocks):
            return False
        if any(added[block.product] > self._room_for(block) for block in blocks):
            return False
        for block, power in zip(blocks, powers.values(), strict=True):
            self._use(block, power)
        self.awarded |= powers
        self.exclusive_names_used.add((first.unit, first.terms.exclusive or ""))
        return True

    def _use(self, block: Block, power: Steps) -> None:
        self.missing[block.product] -= power
        if block.slot in self.room:
            self.room[block.slot] -= power
        if area := self.auction.zone_product(block):
            self.zone_volume[area] += power
            if lacking := self.zone_missing.get(area.product):
                lacking[area.zone] = max(0, lacking[area.zone] - power)


def _reachable_minimums(auction: Auction) -> dict[Product, Counter[str]]:
    """Each zone's minimum by product, or all that the zone offers if that is less."""
    minimums: dict[Product, Counter[str]] = {}
    if auction.zone_bounds:
        offered = Counter[ZoneProduct | None]()
        for block in auction.blocks:
            offered[auction.zone_product(block)] += block.power
        for area, bounds in auction.zone_bounds.items():
            if bounds.minimum:
                minimums.setdefault(area.product, Counter())[area.zone] = min(bounds.minimum, offered[area])
    return minimums
