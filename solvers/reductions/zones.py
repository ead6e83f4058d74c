"""Least shortfall and least bid cost with zones, one product at a time and with no solver.

Claim: if no bid reaches beyond one block, each product is a problem of its own, and this finds its exact optimum.

With no links, exclusive bids, parents or headroom, nothing ties one product to another. Shortfall and bid cost both add
up over the products, so the day's optimum is made of the products' optima.

If every block of a product is divisible with no minimum, a merit-order walk in two passes is optimal. Each MW that a
zone gets under its minimum removes shortfall, so the first pass takes the cheapest such MW until the minimums are met
or the ceiling is reached. Every MW after that counts only towards the product's lower limit, whatever its zone, so the
second pass takes the cheapest of those that their zones' maximums allow.

Otherwise a dynamic programme is used. Each zone gets a table of the least bid cost of every exact volume, by adding
its blocks one at a time. The zones' tables are then combined into the least shortfall and cost of every total volume.

The tables need not run to the ceiling. Let L be the largest indivisible part of any block in a zone. If the zone holds
at least its minimum plus L, and the product at least its lower limit plus L, then one step or one block can be given
up with no more shortfall and no more cost. So some optimum stays under those sums, and the tables stop there.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.auction import Allocation, Auction, Feature
from ...models.offers import Product
from ...models.pricing import value
from ...models.quantities import Cents, Cost, Steps
from ...models.zones import UNBOUNDED, LowerLimits, ZoneProduct
from ..clock import Clock
from ..search import Optimum

COVERS = frozenset[Feature](("zones", "whole_block", "minimum", "price_cap"))
"""The kinds of rule for which the argument above holds."""
MOST_TABLE_CELLS = 3 * 10**7
"""For one product. They are all kept, in order to trace the awards back."""
MOST_COMBINATIONS = 4 * 10**8
_IMPOSSIBLE = 2**61
"""The entry of a volume that cannot be made. Two of them still add up within 64 bits."""

_Table = NDArray[np.int64]


class _Offer(NamedTuple):
    """A block that may be awarded nothing, or from `least` to `power`."""

    block: int
    zone: str
    least: Steps
    power: Steps
    price: Cents


class _Zone(NamedTuple):
    """The limits of one zone in one product."""

    lower: Steps
    upper: Steps


class _ProductProblem(NamedTuple):
    """One product's problem."""

    offers: Sequence[_Offer]
    """By rising price."""
    zones: dict[str, _Zone]
    lower: Steps
    ceiling: Steps

    def rank(self, awards: Allocation) -> tuple[Steps, Cost]:
        """The shortfall and the bid cost, in this product, of an allocation."""
        volume, cost = Counter[str](), 0
        for offer in self.offers:
            if offer.block in awards:
                volume[offer.zone] += awards[offer.block]
                cost += awards[offer.block] * offer.price
        under_minimums = sum(max(0, zone.lower - volume[name]) for name, zone in self.zones.items())
        return max(0, self.lower - volume.total()) + under_minimums, cost


def applies(auction: Auction) -> bool:
    """Whether the auction has zones, and no kind of rule that ties one block to another."""
    return "zones" in auction.features and auction.features <= COVERS


def zonal_optimum(auction: Auction, lower: LowerLimits, start: Allocation, clock: Clock) -> Optimum | None:
    """The proved optimum of the bid cost, or None if some product's tables would be too large.

    In a product where `start` is already optimal, its awards are kept.
    """
    allocation: dict[int, Steps] = {}
    for product, ladder in auction.columns.ladders(auction.columns.price):
        clock.check()
        problem = _product_problem(auction, lower, product, ladder)
        is_convex = all(offer.least == 1 for offer in problem.offers)
        awards = _by_merit_order(problem) if is_convex else _by_tables(problem, clock)
        if awards is None:
            return None
        if problem.rank(start) <= problem.rank(awards):
            awards = {index: start[index] for index in ladder if index in start}
        allocation |= awards
    bid_cost = value(auction, allocation).bid_cost
    return Optimum(start if allocation == start else allocation, True, bid_cost, "reductions")


def _product_problem(auction: Auction, lower: LowerLimits, product: Product, ladder: Sequence[int]) -> _ProductProblem:
    ceiling, offers = auction.band(product).ceiling, []
    for index in ladder:
        block = auction.blocks[index]
        if not auction.over_cap(block):
            offers.append(_Offer(index, auction.zone_of[block.unit], auction.least(block), block.power, block.price))
    zones = {}
    for name in auction.zones:
        area = ZoneProduct(name, product)
        maximum = auction.zone_bounds.get(area, UNBOUNDED).maximum
        zones[name] = _Zone(lower.get(area, 0), ceiling if maximum is None else min(maximum, ceiling))
    return _ProductProblem(offers, zones, lower.get(product, 0), ceiling)


def _by_merit_order(problem: _ProductProblem) -> dict[int, Steps]:
    awards, volume = Counter[int](), Counter[str]()

    def walk(zone_limit: dict[str, Steps], total_limit: Steps) -> None:
        total = volume.total()
        for offer in problem.offers:
            power = min(
                offer.power - awards[offer.block], zone_limit[offer.zone] - volume[offer.zone], total_limit - total
            )
            if power > 0:
                awards[offer.block] += power
                volume[offer.zone] += power
                total += power

    walk({name: min(zone.lower, zone.upper) for name, zone in problem.zones.items()}, problem.ceiling)
    walk({name: zone.upper for name, zone in problem.zones.items()}, problem.lower)
    return dict(awards)


def _by_tables(problem: _ProductProblem, clock: Clock) -> dict[int, Steps] | None:
    """An entry of a table is shortfall × `weight` + bid cost, so that less shortfall comes before any cost."""
    offers = {name: [offer for offer in problem.offers if offer.zone == name] for name in problem.zones}
    largest = {name: max((offer.least for offer in offers[name]), default=0) for name in problem.zones}
    most = {
        name: min(
            zone.upper, sum(offer.power for offer in offers[name]), max(problem.lower, zone.lower) + largest[name]
        )
        for name, zone in problem.zones.items()
    }
    minimums = sum(zone.lower for zone in problem.zones.values())
    most_in_all = min(problem.ceiling, sum(most.values()), problem.lower + minimums + sum(largest.values()))
    weight = sum(offer.power * offer.price for offer in problem.offers) + 1
    cells = sum((len(offers[name]) + 1) * (most[name] + 1) + most_in_all for name in problem.zones)
    too_large = cells > MOST_TABLE_CELLS or sum(most.values()) * most_in_all > MOST_COMBINATIONS
    if too_large or (problem.lower + minimums + 1) * weight >= _IMPOSSIBLE:
        return None

    cost_tables, zone_tables, total_tables = {}, {}, [_nothing_bought(most_in_all)]
    for name, zone in problem.zones.items():
        clock.check()
        cost_tables[name] = [_nothing_bought(most[name])]
        for offer in offers[name]:
            cost_tables[name].append(_with_offer(cost_tables[name][-1], offer))
        zone_tables[name] = _with_shortfall(cost_tables[name][-1], zone.lower, weight)
        total_tables.append(_combined(total_tables[-1], zone_tables[name]))

    # Trace the optimum back: first each zone's volume, from the last zone to the first, then its blocks' awards.
    total = int(np.argmin(_with_shortfall(total_tables[-1], problem.lower, weight)))
    awards: dict[int, Steps] = {}
    for name, before in zip(reversed(problem.zones), reversed(total_tables[:-1]), strict=True):
        volumes = np.arange(min(total, most[name]) + 1)
        volume = int(np.argmin(before[total - volumes] + zone_tables[name][volumes]))
        awards |= _awards_that_make(volume, offers[name], cost_tables[name])
        total -= volume
    return awards


def _nothing_bought(most: Steps) -> _Table:
    table = np.full(most + 1, _IMPOSSIBLE, np.int64)
    table[0] = 0
    return table


def _shifted(table: _Table, power: Steps, cost: int) -> _Table:
    """The table once this much more power has been bought, at this much more cost."""
    shifted = np.full_like(table, _IMPOSSIBLE)
    if power < len(table):
        shifted[power:] = np.minimum(table[: len(table) - power] + cost, _IMPOSSIBLE)
    return shifted


def _with_offer(table: _Table, offer: _Offer) -> _Table:
    """Above its least, a block is cut into pieces of 1, 2, 4... steps, some of which add up to any award."""
    accepted = _shifted(table, offer.least, offer.least * offer.price)
    rest, piece = offer.power - offer.least, 1
    while rest:
        piece = min(piece, rest)
        accepted = np.minimum(accepted, _shifted(accepted, piece, piece * offer.price))
        rest -= piece
        piece *= 2
    extended: _Table = np.minimum(table, accepted)
    return extended


def _with_shortfall(table: _Table, lower: Steps, weight: int) -> _Table:
    missing = np.maximum(lower - np.arange(len(table)), 0)
    ranked: _Table = np.minimum(table + weight * missing, _IMPOSSIBLE)
    return ranked


def _combined(others: _Table, zone: _Table) -> _Table:
    """The best entry of each total volume, over every way to divide it between this zone and the others."""
    combined = np.full_like(others, _IMPOSSIBLE)
    for volume in np.flatnonzero(zone[: len(others)] < _IMPOSSIBLE).tolist():
        np.minimum(combined[volume:], others[: len(others) - volume] + zone[volume], out=combined[volume:])
    return combined


def _awards_that_make(volume: Steps, offers: Sequence[_Offer], tables: Sequence[_Table]) -> dict[int, Steps]:
    """The cheapest awards of exactly this volume. `tables[k]` is the zone's table with its first k offers."""
    awards = {}
    for position in reversed(range(len(offers))):
        offer, before = offers[position], tables[position]
        if tables[position + 1][volume] < before[volume]:
            powers = np.arange(offer.least, min(offer.power, volume) + 1)
            power = int(powers[np.argmin(before[volume - powers] + powers * offer.price)])
            awards[offer.block] = power
            volume -= power
    return awards
