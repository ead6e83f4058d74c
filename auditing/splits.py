"""Split awards that are published by unit into blocks, in the way that is most favourable to the operator.

If any split is valid and gives the published prices, one is found. Where no price is published, it has the lowest
marginal price. At those prices each unit's MW go to its cheapest blocks, except that one unit in a period may have to
reach the published price with a dearer one.

The verdict on a `reserve` auction rests on the split's cost, so there it is the least under the case's objective.

A *slot* is a unit in one product. Links and exclusive groups tie a unit's slots into *clusters*, and a *selection* says
which of a cluster's linked and exclusive bids are in. Once each cluster has a selection, every slot can be split by
itself (see slot_splits.py).
"""

import itertools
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
from .slot_splits import bid_cost, cheapest_split, least_costly

MOST_SELECTIONS = 5_000
MOST_SPLITS = 200_000


class Cluster(NamedTuple):
    """Some of a unit's slots, which no link and no exclusive group ties to its others."""

    unit: str
    number: int


Stated: TypeAlias = Mapping[Slot, Steps | Allocation]
"""What is published for each slot with an award: its total, or its blocks."""
Prices: TypeAlias = Mapping[Product, Cents]
Selection: TypeAlias = frozenset[int]
"""The blocks of the links that are awarded, and of the one bid that may be in each exclusive group."""
Selections: TypeAlias = Mapping[Cluster, list[Selection]]
"""The selections that are still possible for each cluster, the preferred one first."""
PriceSetters: TypeAlias = dict[Cluster, set[Selection]]
"""For one product, the selections under which each cluster can have an award at exactly the published price."""


class Splitter:
    """Splits one published result into blocks, for any marginal prices that it is asked to give."""

    def __init__(self, auction: Auction, stated: Stated) -> None:
        self.auction = auction
        self.stated = dict(stated)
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
        """Return the best split whose marginal prices are `prices` in those products, or None if there is none."""
        selections = {cluster: self._selections_within(cluster, prices) for cluster in self._products_of}
        if not all(selections.values()):
            return None
        setters = [self._price_setters(product, price, selections) for product, price in prices.items()]
        narrowed = _narrowed_to_set_prices(setters, selections)
        if narrowed is None:
            return None
        combinations = [{cluster: possible[0] for cluster, possible in narrowed.items()}]
        clusters_bear_on_each_other = bool(prices) or self._objective == "payment"
        if self._judged_by_cost and clusters_bear_on_each_other:
            count = prod(map(len, selections.values()))
            if count == 1 or count * len(self.stated) <= MOST_SPLITS:
                combinations = _combinations_that_set_prices(setters, selections)
            else:
                self.split_is_cheapest = False
        splits = (self._whole_split(combination, prices) for combination in combinations)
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

    def _selections_within(self, cluster: Cluster, prices: Prices) -> list[Selection]:
        """Return the selections under which each slot has a split with nothing over `prices`, the cheapest first.

        In RPAS the order is left as it is: the first has the series, which is the unit's cheapest block.
        """
        costs = {}
        for selection in self._candidates[cluster]:
            splits = [
                self._slot_split((cluster.unit, product), selection, prices.get(product), sets_price=False)
                for product in self._products_of[cluster]
            ]
            if None not in splits:
                costs[selection] = 0
                if self._judged_by_cost:
                    costs[selection] = sum(bid_cost(self.auction, split) for split in splits if split)
        return sorted(costs, key=costs.__getitem__)

    def _price_setters(self, product: Product, price: Cents, selections: Selections) -> PriceSetters:
        return {
            cluster: {
                selection
                for selection in selections[cluster]
                if self._slot_split((cluster.unit, product), selection, price, sets_price=True) is not None
            }
            for cluster in self._clusters_in.get(product, ())
        }

    def _whole_split(self, combination: Mapping[Cluster, Selection], prices: Prices) -> Allocation:
        """Split every slot, given one selection for each cluster."""
        allocation: dict[int, Steps] = {}
        for product in self._clusters_in:
            for split in self._product_splits(product, combination, prices.get(product)):
                allocation.update(split)
        return allocation

    def _product_splits(
        self, product: Product, combination: Mapping[Cluster, Selection], price: Cents | None
    ) -> list[Allocation]:
        """Split each slot of one product, so that its marginal price is `price` or, with None, the most favourable."""
        auction, clusters = self.auction, self._clusters_in[product]

        def splits_up_to(top_price: Cents | None, *, sets_price: bool = False) -> dict[Cluster, Allocation]:
            splits = {
                cluster: self._slot_split(
                    (cluster.unit, product), combination[cluster], top_price, sets_price=sets_price
                )
                for cluster in clusters
            }
            return {cluster: split for cluster, split in splits.items() if split is not None}

        splits = splits_up_to(price)
        if price is not None:
            # One unit must have an award at that very price: the one for which that costs least more.
            setting = splits_up_to(price, sets_price=True)
            extra_cost = {
                cluster: bid_cost(auction, split) - bid_cost(auction, splits[cluster])
                for cluster, split in setting.items()
            }
            setter = min(extra_cost, key=extra_cost.__getitem__)
            splits[setter] = setting[setter]
        elif not self._judged_by_cost or self._objective == "payment":
            while True:  # Lower the marginal price for as long as every unit can still make its total.
                marginal_price = max(map(self._top_price, splits.values()))
                under_that_price = splits_up_to(marginal_price - 1)
                if len(under_that_price) < len(clusters):
                    break
                splits = under_that_price
        return list(splits.values())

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


def _combinations_that_set_prices(
    setters: list[PriceSetters], selections: Selections
) -> list[dict[Cluster, Selection]]:
    """List every way to give each cluster one selection such that some cluster can set each published price."""

    def sets_price(combination: Mapping[Cluster, Selection], product_setters: PriceSetters) -> bool:
        return any(combination[cluster] in setting for cluster, setting in product_setters.items())

    combinations = []
    for chosen in itertools.product(*selections.values()):
        combination = dict(zip(selections, chosen, strict=True))
        if all(sets_price(combination, product_setters) for product_setters in setters):
            combinations.append(combination)
    return combinations


def _narrowed_to_set_prices(setters: list[PriceSetters], selections: Selections) -> Selections | None:
    """Narrow the selections until each priced product has a cluster that sets its price under any that are left.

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
        narrowed = _narrowed_to_set_prices(unmet, {**selections, cluster: setting_it})
        if narrowed is not None:
            return narrowed
        selections = {**selections, cluster: not_setting_it}
    return None
