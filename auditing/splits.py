"""Split awards that are published by unit into blocks, in the way that is most favourable to the operator.

If any split is valid and gives the published prices, one is found. Where no price is published, it has the lowest
marginal price. At those prices each unit's MW go to its cheapest blocks, except that one unit in a period may have to
reach the published price with a dearer one.

The verdict on a `reserve` auction rests on the split's cost, so there it is the least under the case's objective.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import product as combinations
from math import prod
from typing import NamedTuple, TypeAlias

from ..models.auction import Allocation, Auction, Bid, Slot
from ..models.errors import InputError
from ..models.offers import Product, link_name
from ..models.pricing import value
from ..models.quantities import Cents, Steps
from .slot_splits import bid_cost, cheapest

Stated: TypeAlias = Mapping[Slot, Steps | Allocation]
"""What is published for each slot with an award: its total, or its blocks."""
Prices: TypeAlias = Mapping[Product, Cents]
Way: TypeAlias = frozenset[int]
"""The blocks of the links that are awarded, and of the one bid that may be in each exclusive group."""

MOST_WAYS = 5_000
MOST_SPLITS = 200_000


class Cluster(NamedTuple):
    """Some of a unit's slots, which no link and no exclusive group ties to its others."""

    unit: str
    number: int


class Splitter:
    def __init__(self, auction: Auction, stated: Stated) -> None:
        self.auction, self.stated, self.rules = auction, dict(stated), auction.rules
        self.split = cache(self._split)
        self.surely_best = True
        """False once there were too many splits to try them all."""
        cluster_of, choices = _clusters(auction)
        self.products: dict[Cluster, list[Product]] = defaultdict(list)
        self.clusters: dict[Product, list[Cluster]] = defaultdict(list)
        for unit, product in stated:
            cluster = cluster_of[unit, product]
            self.products[cluster].append(product)
            self.clusters[product].append(cluster)
        self.candidates = {cluster: self._candidates(cluster, choices.get(cluster, ())) for cluster in self.products}

        # A cluster with no valid split gets the one nearest to it, and the checker then names the breach.
        for cluster in [cluster for cluster in self.products if not self._ways(cluster, {})]:
            self.candidates[cluster] = [frozenset()]
            for slot in ((cluster.unit, product) for product in self.products[cluster]):
                if isinstance(total := stated[slot], int):
                    self.stated[slot] = self._nearest(slot, total)
        self.split.cache_clear()

    def allocation(self, prices: Prices) -> Allocation | None:
        """A split whose marginal prices are `prices` in those products, if there is one."""
        ways = {cluster: self._ways(cluster, prices) for cluster in self.products}
        if not all(ways.values()):
            return None
        setters = [
            {
                cluster: {w for w in ways[cluster] if self.split(cluster.unit, product, w, price, True) is not None}
                for cluster in self.clusters.get(product, ())
            }
            for product, price in prices.items()
        ]
        if (chosen := _satisfy(setters, ways)) is None:
            return None
        tried = [{cluster: own[0] for cluster, own in chosen.items()}]
        objective = self.rules.paid_by(self.rules.objective)
        if not self.rules.prescribed and (prices or objective == "payment"):  # Then the clusters bear on each other.
            if (count := prod(map(len, ways.values()))) == 1 or count * len(self.stated) <= MOST_SPLITS:
                every = (dict(zip(ways, one, strict=True)) for one in combinations(*ways.values()))
                tried = [one for one in every if all(any(one[c] in own for c, own in s.items()) for s in setters)]
            else:
                self.surely_best = False
        splits = (
            {
                i: power
                for t in self.clusters
                for split in self._product(t, one, prices.get(t))
                for i, power in split.items()
            }
            for one in tried
        )
        return min(splits, key=lambda split: value(self.auction, split).cost(objective))

    def _candidates(self, cluster: Cluster, choices: Iterable[Sequence[Bid]]) -> list[Way]:
        """The ways that the published MW have room for. Those with a link come first."""
        blocks, ways = self.auction.blocks, [Way()]

        def fits(way: Way) -> bool:
            linked = Counter[Slot]()
            for index in way:
                stated = self.stated.get(slot := blocks[index][:2], {})
                linked[slot] += blocks[index].power * self._linked(index)
                if linked[slot] > stated if isinstance(stated, int) else index not in stated:
                    return False
            return True

        for bids in choices:
            named = [bid for bid in bids if any(self._named(index) for index in bid)]
            options = named[:1] or [bid for bid in bids if fits(frozenset(bid))]
            if not named and all(self._linked(bid[0]) for bid in options):
                options.append(())
            ways = [wider for way in ways for bid in options if fits(wider := way.union(bid))]
            if len(ways) > MOST_WAYS:
                raise InputError(
                    f"awards: the MW of {cluster.unit} can be split among its linked and exclusive bids in over "
                    f"{MOST_WAYS:,} ways; give its awards by block"
                )
        return ways

    def _linked(self, index: int) -> bool:
        block = self.auction.blocks[index]
        return link_name(block.type, block.terms) is not None

    def _named(self, index: int) -> bool:
        stated = self.stated.get(self.auction.blocks[index][:2], {})
        return not isinstance(stated, int) and index in stated

    def _ways(self, cluster: Cluster, prices: Prices) -> list[Way]:
        """The cheapest first. In RPAS that is the one with the series, which is the unit's cheapest block."""
        costs = {}
        for way in self.candidates[cluster]:
            splits = [self.split(cluster.unit, t, way, prices.get(t), False) for t in self.products[cluster]]
            if None not in splits:
                costs[way] = 0 if self.rules.prescribed else sum(bid_cost(self.auction, s or {}) for s in splits)
        return sorted(costs, key=costs.__getitem__)

    def _product(self, product: Product, ways: Mapping[Cluster, Way], price: Cents | None) -> list[Allocation]:
        clusters = self.clusters[product]

        def under(top: Cents | None, sets: bool = False) -> dict[Cluster, Allocation]:
            splits = {cluster: self.split(cluster.unit, product, ways[cluster], top, sets) for cluster in clusters}
            return {cluster: split for cluster, split in splits.items() if split is not None}

        splits = under(price)
        if price is not None:
            setting = under(price, sets=True)
            setter = min(setting, key=lambda c: bid_cost(self.auction, setting[c]) - bid_cost(self.auction, splits[c]))
            splits[setter] = setting[setter]
        elif self.rules.prescribed or self.rules.paid_by(self.rules.objective) == "payment":
            while len(lower := under(max(map(self._top, splits.values())) - 1)) == len(clusters):
                splits = lower
        return list(splits.values())

    def _top(self, split: Allocation) -> Cents:
        return max(self.auction.blocks[index].price for index in split)

    def _split(self, unit: str, product: Product, way: Way, top: Cents | None, sets: bool) -> Allocation | None:
        """The slot's cheapest split with no price over `top` and, if it `sets` the price, one at `top`."""
        auction, blocks, total = self.auction, self.auction.blocks, self.stated[unit, product]
        split: Allocation | None
        if isinstance(total, int):
            offered = auction.offered[unit, product]
            base = {i: blocks[i].power for i in offered if i in way and self._linked(i)}
            free = [i for i in offered if not self._linked(i) and (i in way or not auction.rivals(i))]
            free = [i for i in free if not auction.over_cap(blocks[i]) and (top is None or blocks[i].price <= top)]
            split = cheapest(auction, free, total, base)
            if sets and split is not None and self._top(split) != top:
                least = [{i: auction.least(blocks[i])} for i in free if blocks[i].price == top]
                found = [option for one in least if (option := cheapest(auction, free, total, base | one)) is not None]
                split = min(found, key=lambda option: bid_cost(auction, option), default=None)
        else:
            split = total
        if split is None or top is None:
            return split
        return split if self._top(split) == top or (self._top(split) < top and not sets) else None

    def _nearest(self, slot: Slot, total: Steps) -> Allocation:
        """Give up links and exclusive groups first, then the cap, then all. `total` is at most what the slot offers."""
        auction, offered = self.auction, self.auction.offered[slot]
        for indices in ([index for index in offered if not auction.over_cap(auction.blocks[index])], offered):
            if (split := cheapest(auction, indices, total, {})) is not None:
                return split
        split = {}
        for index in sorted(offered, key=lambda index: auction.blocks[index].price):
            if power := min(auction.blocks[index].power, total - sum(split.values())):
                split[index] = power
        return split


def _clusters(auction: Auction) -> tuple[dict[Slot, Cluster], dict[Cluster, list[Sequence[Bid]]]]:
    """Each slot's cluster, and each cluster's choices: a link alone, or an exclusive group. In RPAS a unit is one."""
    choices = [
        *auction.alternatives.values(),
        *([link] for link in auction.links.values() if not auction.rivals(link[0])),
    ]
    number = {slot: 0 if auction.rules.prescribed else at for at, slot in enumerate(auction.offered)}
    members = {at: [slot] for slot, at in number.items()}
    for bids in () if auction.rules.prescribed else choices:
        first, *others = sorted({number[auction.blocks[index][:2]] for bid in bids for index in bid})
        for slot in (slot for other in others for slot in members.pop(other)):
            number[slot] = first
            members[first].append(slot)
    cluster_of = {slot: Cluster(slot[0], at) for slot, at in number.items()}
    own: dict[Cluster, list[Sequence[Bid]]] = defaultdict(list)
    for bids in choices:
        own[cluster_of[auction.blocks[bids[0][0]][:2]]].append(bids)
    return cluster_of, own


def _satisfy(
    setters: list[dict[Cluster, set[Way]]], ways: Mapping[Cluster, list[Way]]
) -> Mapping[Cluster, list[Way]] | None:
    """Narrow the ways until each priced product has a cluster that sets its price. One link serves several products."""
    unmet = [
        {cluster: own for cluster, own in options.items() if not own.isdisjoint(ways[cluster])}
        for options in setters
        if not any(own.issuperset(ways[cluster]) for cluster, own in options.items())
    ]
    if not unmet:
        return ways
    for cluster, own in min(unmet, key=len).items():
        if (found := _satisfy(unmet, {**ways, cluster: [way for way in ways[cluster] if way in own]})) is not None:
            return found
        ways = {**ways, cluster: [way for way in ways[cluster] if way not in own]}
    return None
