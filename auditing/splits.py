"""Split awards that are published by unit into blocks, in the way that is most favourable to the operator.

If any split is valid and gives the published prices, one is found. Where no price is published, it has the lowest
marginal price. At those prices each unit's MW go to its cheapest blocks, except that one unit in a period may have to
reach the published price with a dearer one. With zones, the totals tell which zones are at a limit, and so among which
units each published price must be the highest.

The verdict on a `reserve` auction rests on the split's cost, so there it is the least under the case's objective.

A *slot* is a unit in one product. Links and exclusive groups tie a unit's slots into *clusters*, and a *selection* says
which of a cluster's linked and exclusive bids are in. Once each cluster has a selection, every slot can be split by
itself (see slot_splits.py).
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from math import prod
from typing import NamedTuple, TypeAlias

from ..models.auction import Allocation, Auction, Bid, Slot
from ..models.errors import InputError
from ..models.messages import Figure, placed, say
from ..models.offers import Product, link_name
from ..models.pricing import value
from ..models.quantities import Cents, Steps
from ..models.zones import Area, ZoneProduct
from .price_setters import (
    Cluster,
    PriceSetters,
    Selection,
    Selections,
    cheapest_setters,
    combinations_that_set_prices,
    narrowed_to_set_prices,
)
from .published_prices import product_in, zones_that_set
from .slot_splits import bid_cost, cheapest_split, least_costly

MOST_SELECTIONS = 5_000
MOST_SPLITS = 200_000


Stated: TypeAlias = Mapping[Slot, Steps | Allocation]
"""What is published for each slot with an award: its total, or its blocks."""
Prices: TypeAlias = Mapping[Area, Cents]
TopPrices: TypeAlias = Mapping[Slot, Cents]
"""The highest price that the published prices allow each slot's awards. A slot that they do not bind is left out."""


class _PriceToGive(NamedTuple):
    """A published price. It is the highest price awarded to these clusters in this product."""

    product: Product
    price: Cents
    clusters: Sequence[Cluster]


class Splitter:
    """Splits one published result into blocks, for any marginal prices that it is asked to give."""

    def __init__(self, auction: Auction, stated: Stated) -> None:
        self.auction = auction
        self.stated = dict(stated)
        self.volume = _volumes(auction, stated)
        """The MW in each product and zone, which are the same in every split."""
        self.split_is_cheapest = True
        """False once there were too many splits to try them all."""
        self._objective = auction.rules.paid_by(auction.rules.objective)
        self._judged_by_cost = not auction.rules.has.legal_procedure
        self._slot_split = cache(self._find_slot_split)
        choices = _choices(auction)
        cluster_of = _clusters(auction, choices)
        self._products_of: dict[Cluster, list[Product]] = defaultdict(list)
        self._clusters_in: dict[Product, list[Cluster]] = defaultdict(list)
        for unit, product in stated:
            cluster = cluster_of[unit, product]
            self._products_of[cluster].append(product)
            self._clusters_in[product].append(cluster)
        choices_of: dict[Cluster, list[Sequence[Bid]]] = defaultdict(list)
        for bids in choices:
            first_bid = bids[0]
            choices_of[cluster_of[auction.blocks[first_bid[0]].slot]].append(bids)
        self._candidates = {
            cluster: self._selections_that_fit(cluster, choices_of[cluster]) for cluster in self._products_of
        }
        self._fix_clusters_with_no_valid_split()

    def allocation(self, prices: Prices) -> Allocation | None:
        """Return the best split whose marginal prices are `prices` in those areas, or None if there is none."""
        to_give = [self._price_to_give(area, price) for area, price in prices.items()]
        top_prices: dict[Slot, Cents] = {}
        for product, price, clusters in to_give:
            for slot in ((cluster.unit, product) for cluster in clusters):
                top_prices[slot] = min(price, top_prices.get(slot, price))
        selections = {cluster: self._selections_within(cluster, top_prices) for cluster in self._products_of}
        if not all(selections.values()):
            return None
        setters = [self._price_setters(price, top_prices, selections) for price in to_give]
        narrowed = narrowed_to_set_prices(setters, selections)
        if narrowed is None:
            return None
        combinations = [{cluster: possible[0] for cluster, possible in narrowed.items()}]
        clusters_bear_on_each_other = bool(prices) or self._objective == "payment"
        if self._judged_by_cost and clusters_bear_on_each_other:
            count = prod(map(len, selections.values()))
            if count == 1 or count * len(self.stated) <= MOST_SPLITS:
                combinations = combinations_that_set_prices(setters, selections)
            else:
                self.split_is_cheapest = False
        splits = (self._whole_split(combination, to_give, top_prices) for combination in combinations)
        return min(splits, key=lambda split: value(self.auction, split).cost(self._objective))

    def _fix_clusters_with_no_valid_split(self) -> None:
        """Give each such cluster the nearest split, as if it had been published. The check then names the breach."""
        invalid = [cluster for cluster in self._products_of if not self._selections_within(cluster, {})]
        for cluster in invalid:
            self._candidates[cluster] = [frozenset()]
            for product in self._products_of[cluster]:
                slot = (cluster.unit, product)
                total = self.stated[slot]
                if isinstance(total, int):
                    self.stated[slot] = self._nearest_split(slot, total)
        self._slot_split.cache_clear()

    def _selections_that_fit(self, cluster: Cluster, choices: Iterable[Sequence[Bid]]) -> list[Selection]:
        """Return the selections that the published MW have room for. Those with a link come first."""
        selections = [Selection()]
        for bids in choices:
            published = [bid for bid in bids if any(map(self._is_published_by_block, bid))]
            if published:
                options = [published[0]]
            else:
                options = [bid for bid in bids if self._fits(frozenset(bid))]
                # A selected bid that is no link may still have no award, which covers the case that none is selected.
                if all(self._is_linked(bid[0]) for bid in options):
                    options.append(())
            widened = (selection.union(bid) for selection in selections for bid in options)
            selections = list(filter(self._fits, widened))
            if len(selections) > MOST_SELECTIONS:
                cause = say(
                    "the MW of {unit} can be split among its linked and exclusive bids in over {count} ways; "
                    "give its awards by block",
                    unit=cluster.unit,
                    count=Figure(f"{MOST_SELECTIONS:,}"),
                )
                raise InputError(placed("awards", cause))
        return selections

    def _fits(self, selection: Selection) -> bool:
        """Tell whether the selected links fit in the totals, and every selected block is in a slot's list of blocks."""
        linked_power = Counter[Slot]()
        for index in selection:
            block = self.auction.blocks[index]
            stated = self.stated.get(block.slot, {})
            if not isinstance(stated, int):
                if index not in stated:
                    return False
            elif self._is_linked(index):
                linked_power[block.slot] += block.power
                if linked_power[block.slot] > stated:
                    return False
        return True

    def _is_linked(self, index: int) -> bool:
        block = self.auction.blocks[index]
        return link_name(block.type, block.terms) is not None

    def _is_published_by_block(self, index: int) -> bool:
        stated = self.stated.get(self.auction.blocks[index].slot, {})
        return not isinstance(stated, int) and index in stated

    def _selections_within(self, cluster: Cluster, top_prices: TopPrices) -> list[Selection]:
        """Return the selections under which each slot has a split within its top price, the cheapest first.

        In RPAS the order is left as it is: the first has the series, which is the unit's cheapest block.
        """
        slots = [(cluster.unit, product) for product in self._products_of[cluster]]
        costs = {}
        for selection in self._candidates[cluster]:
            splits = [self._slot_split(slot, selection, top_prices.get(slot), sets_price=False) for slot in slots]
            if None not in splits:
                costs[selection] = 0
                if self._judged_by_cost:
                    costs[selection] = sum(bid_cost(self.auction, split) for split in splits if split)
        return sorted(costs, key=costs.__getitem__)

    def _price_to_give(self, area: Area, price: Cents) -> _PriceToGive:
        product = product_in(area)
        clusters = self._clusters_in.get(product, [])
        if self.auction.zones:
            zones = zones_that_set(self.auction, area, self.volume)
            clusters = [cluster for cluster in clusters if self.auction.zone_of[cluster.unit] in zones]
        return _PriceToGive(product, price, clusters)

    def _price_setters(self, to_give: _PriceToGive, top_prices: TopPrices, selections: Selections) -> PriceSetters:
        product, price, clusters = to_give
        return {
            cluster: {
                selection
                for selection in selections[cluster]
                if self._slot_split((cluster.unit, product), selection, price, sets_price=True) is not None
            }
            for cluster in clusters
            if top_prices[cluster.unit, product] == price
        }

    def _whole_split(
        self, combination: Mapping[Cluster, Selection], prices: Sequence[_PriceToGive], top_prices: TopPrices
    ) -> Allocation:
        """Split every slot, given one selection for each cluster."""
        allocation: dict[int, Steps] = {}
        for product in self._clusters_in:
            splits = self._product_splits(product, combination, top_prices)
            in_product = [to_give for to_give in prices if to_give.product == product]
            if in_product:
                setting = self._product_splits(product, combination, top_prices, sets_price=True)
                splits |= self._splits_that_set(in_product, top_prices, splits, setting)
            elif not self._judged_by_cost or self._objective == "payment":
                splits = self._at_lowest_marginal_price(product, combination, splits)
            for split in splits.values():
                allocation.update(split)
        return allocation

    def _product_splits(
        self,
        product: Product,
        combination: Mapping[Cluster, Selection],
        top_prices: TopPrices,
        *,
        sets_price: bool = False,
    ) -> dict[Cluster, Allocation]:
        """Split each slot of one product as `_find_slot_split` does. The slots that have no such split are left out."""
        splits = {}
        for cluster in self._clusters_in[product]:
            slot = (cluster.unit, product)
            split = self._slot_split(slot, combination[cluster], top_prices.get(slot), sets_price=sets_price)
            if split is not None:
                splits[cluster] = split
        return splits

    def _splits_that_set(
        self,
        prices: Sequence[_PriceToGive],
        top_prices: TopPrices,
        cheapest: Mapping[Cluster, Allocation],
        setting: Mapping[Cluster, Allocation],
    ) -> dict[Cluster, Allocation]:
        """Some unit must have an award at each very price. Return, from `setting`, the splits that cost least more."""
        extra_cost = {
            cluster: bid_cost(self.auction, split) - bid_cost(self.auction, cheapest[cluster])
            for cluster, split in setting.items()
        }
        candidates_at: dict[Cents, list[list[Cluster]]] = defaultdict(list)
        for product, price, clusters in prices:
            candidates_at[price].append(
                [cluster for cluster in clusters if cluster in setting and top_prices[cluster.unit, product] == price]
            )
        return {
            cluster: setting[cluster]
            for candidates in candidates_at.values()
            for cluster in cheapest_setters(candidates, extra_cost)
        }

    def _at_lowest_marginal_price(
        self, product: Product, combination: Mapping[Cluster, Selection], splits: dict[Cluster, Allocation]
    ) -> dict[Cluster, Allocation]:
        """Lower the product's marginal price for as long as every unit can still make its total."""
        while True:
            marginal_price = max(map(self._top_price, splits.values()))
            top_prices = {(cluster.unit, product): marginal_price - 1 for cluster in splits}
            under_that_price = self._product_splits(product, combination, top_prices)
            if len(under_that_price) < len(splits):
                return splits
            splits = under_that_price

    def _top_price(self, split: Allocation) -> Cents:
        return max(self.auction.blocks[index].price for index in split)

    def _find_slot_split(
        self, slot: Slot, selection: Selection, top_price: Cents | None, *, sets_price: bool
    ) -> Allocation | None:
        """Return the slot's cheapest split with no price over `top_price` and, if it `sets_price`, one at just that."""
        stated = self.stated[slot]
        split = self._split_total(slot, stated, selection, top_price, sets_price) if isinstance(stated, int) else stated
        if split is None or top_price is None:
            return split
        highest = self._top_price(split)
        acceptable = highest == top_price if sets_price else highest <= top_price
        return split if acceptable else None

    def _split_total(
        self, slot: Slot, total: Steps, selection: Selection, top_price: Cents | None, sets_price: bool
    ) -> Allocation | None:
        """Take the selected links in full, and make the rest of the total from the other blocks up to `top_price`."""
        auction, blocks = self.auction, self.auction.blocks
        linked: dict[int, Steps] = {}
        usable = []
        for index in auction.offered[slot]:
            block = blocks[index]
            if self._is_linked(index):
                if index in selection:
                    linked[index] = block.power
                continue
            excluded = index not in selection and auction.rivals(index)
            too_dear = auction.over_cap(block) or (top_price is not None and block.price > top_price)
            if not excluded and not too_dear:
                usable.append(index)
        split = cheapest_split(auction, usable, total, linked)
        if not sets_price or split is None or self._top_price(split) == top_price:
            return split
        at_top_price = [index for index in usable if blocks[index].price == top_price]
        bases = [linked | {index: auction.least(blocks[index])} for index in at_top_price]
        return least_costly(auction, (cheapest_split(auction, usable, total, base) for base in bases))

    def _nearest_split(self, slot: Slot, total: Steps) -> Allocation:
        """Split a total that has no valid split, giving up links and exclusive groups, then the cap, then every rule.

        `total` is at most what the slot offers.
        """
        auction = self.auction
        offered = auction.offered[slot]
        within_cap = [index for index in offered if not auction.over_cap(auction.blocks[index])]
        for indices in (within_cap, offered):
            split = cheapest_split(auction, indices, total, {})
            if split is not None:
                return split
        in_merit_order: dict[int, Steps] = {}
        for index in sorted(offered, key=lambda index: auction.blocks[index].price):
            if power := min(auction.blocks[index].power, total - sum(in_merit_order.values())):
                in_merit_order[index] = power
        return in_merit_order


def _volumes(auction: Auction, stated: Stated) -> Mapping[Area, Steps]:
    volume = Counter[Area]()
    for (unit, product), award in stated.items():
        power = award if isinstance(award, int) else sum(award.values())
        volume[product] += power
        if auction.zones:
            volume[ZoneProduct(auction.zone_of[unit], product)] += power
    return volume


def _choices(auction: Auction) -> list[Sequence[Bid]]:
    """Return the sets of bids of which at most one is selected: each exclusive group, and each link outside any."""
    lone_links = [[link] for link in auction.links.values() if not auction.rivals(link[0])]
    return [*auction.alternatives.values(), *lone_links]


def _clusters(auction: Auction, choices: list[Sequence[Bid]]) -> dict[Slot, Cluster]:
    """Return each slot's cluster. Where the only link is a unit's series, all the unit's slots are one cluster."""
    if not auction.rules.has.conditional_bids:
        return {(unit, product): Cluster(unit, 0) for unit, product in auction.offered}
    number_of = {slot: number for number, slot in enumerate(auction.offered)}
    members = {number: [slot] for slot, number in number_of.items()}
    for bids in choices:
        kept, *absorbed = sorted({number_of[auction.blocks[index].slot] for bid in bids for index in bid})
        for number in absorbed:
            for slot in members.pop(number):
                number_of[slot] = kept
                members[kept].append(slot)
    return {(unit, product): Cluster(unit, number) for (unit, product), number in number_of.items()}
