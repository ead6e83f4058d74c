"""The tests' oracle: the optimum, found by trying every allocation.

It shares nothing with the solvers, not even the filling in price order. Power is in steps and prices are in cents, as
in the auction. `optimum` is for RPAS and SRAD, and `reserve_outcomes` with `reserve_optimum` for the `reserve` market.
"""

from itertools import compress, product
from typing import NamedTuple


class Purchase(NamedTuple):
    """What an allocation buys of one product. The marginal price is 0 if it buys nothing."""

    volume: int
    marginal_price: int


NOTHING = Purchase(0, 0)


class EnumeratedOptimum(NamedTuple):
    """The figures by which allocations are ranked, in that order. `cost` is the value of the objective."""

    shortfall: int
    cost: int
    bid_cost: int


class ReserveOutcome(NamedTuple):
    """A `Purchase` for each product, and the least bid cost at which they can be made together."""

    purchases: dict
    bid_cost: int


def optimum(auction, lower, objective, prices=None, forced=()):
    """Return the best allocation's figures for an RPAS or SRAD auction, as an `EnumeratedOptimum`.

    `lower` is the volume to reach in each period, `prices` caps each period's marginal price, and the `forced` blocks
    must be awarded something. Only series tie periods together, so for each choice of series the periods are separate.
    """
    series_units = sorted({block.unit for block in auction.blocks if block.type == "all_or_nothing"})
    candidates = []
    for is_taken in product((False, True), repeat=len(series_units)):
        series_taken = set(compress(series_units, is_taken))
        period_optima = []
        for period in _products(auction):
            bid_costs = _period_purchases(auction, period, series_taken, forced)
            price_cap = None if prices is None else prices.get(period, 0)
            period_optima.append(_period_optimum(bid_costs, lower.get(period, 0), objective, price_cap))
        if None not in period_optima:
            candidates.append(
                EnumeratedOptimum(
                    shortfall=sum(best.shortfall for best in period_optima),
                    cost=sum(best.cost for best in period_optima),
                    bid_cost=sum(best.bid_cost for best in period_optima),
                )
            )
    return min(candidates)


def _period_optimum(bid_costs, least_volume, objective, price_cap):
    """Return the figures of the best of a period's purchases, or None if there is none within the price cap."""
    candidates = []
    for (volume, price), bid_cost in bid_costs.items():
        if price_cap is None or price <= price_cap:
            cost = bid_cost if objective == "bid" else volume * price
            candidates.append((max(0, least_volume - volume), cost, bid_cost))
    return EnumeratedOptimum(*min(candidates)) if candidates else None


def _period_purchases(auction, period, series_taken, forced):
    """Return the least bid cost of every (volume, marginal price) that the period can have, adding a unit at a time."""
    ceiling = auction.band(period).ceiling
    bid_costs = {NOTHING: 0}
    for unit in {block.unit for block in auction.blocks}:
        blocks = [block for block in auction.blocks if block.unit == unit and block.product == period]
        choices = [_possible_awards(auction, block, series_taken, forced) for block in blocks]
        with_unit = {}
        for awards in product(*choices):
            powers = dict(zip(blocks, awards, strict=True))
            unit_volume, unit_price = _purchase(powers, period)
            if not _within_headroom(auction, unit, period, unit_volume):
                continue
            unit_cost = _bid_cost(powers)
            for (volume, price), bid_cost in bid_costs.items():
                if volume + unit_volume <= ceiling:
                    _keep_cheapest(with_unit, (volume + unit_volume, max(price, unit_price)), bid_cost + unit_cost)
        bid_costs = with_unit
    return bid_costs


def _possible_awards(auction, block, series_taken, forced):
    """Return every power that an RPAS or SRAD block may be awarded, given the units whose series are taken."""
    if block.type == "all_or_nothing":
        powers = [block.power] if block.unit in series_taken else [0]
    elif block.type == "indivisible":
        powers = [0, block.power]
    else:
        powers = range(block.power + 1)
    if auction.over_cap(block):
        powers = [power for power in powers if power == 0]
    if block in forced:
        powers = [power for power in powers if power > 0]
    return powers


def keeps_to_its_terms(auction, powers):
    """Return whether these powers, by block, are valid for one unit's `reserve` offer. Each rule is tried as worded."""
    awarded = [block for block, power in powers.items() if power]
    return (
        _whole_blocks_are_awarded_in_full(awarded, powers)
        and _minimum_quantities_are_reached(auction, awarded, powers)
        and _linked_blocks_are_awarded_together(awarded, powers)
        and _at_most_one_alternative_is_awarded(awarded)
        and _parents_are_awarded_in_full(awarded, powers)
        and _awards_fit_the_headroom(auction, awarded, powers)
    )


def _whole_blocks_are_awarded_in_full(awarded, powers):
    return all(powers[block] == block.power for block in awarded if block.type != "divisible")


def _minimum_quantities_are_reached(auction, awarded, powers):
    return all(auction.rules.mw(powers[block]) >= block.terms.min_mw for block in awarded if block.terms.min_mw)


def _linked_blocks_are_awarded_together(awarded, powers):
    awarded_links = {block.terms.link for block in awarded} - {None}
    return all(power > 0 for block, power in powers.items() if block.terms.link in awarded_links)


def _at_most_one_alternative_is_awarded(awarded):
    """An alternative is a whole link, or a block that is in none. Alternatives share an exclusive name."""
    alternatives = {(block.terms.exclusive, block.terms.link or block) for block in awarded if block.terms.exclusive}
    exclusive_names = {name for name, _ in alternatives}
    return len(alternatives) == len(exclusive_names)


def _parents_are_awarded_in_full(awarded, powers):
    in_full = {(block.product, block.number) for block in awarded if powers[block] == block.power}
    return all((block.product, block.terms.parent) in in_full for block in awarded if block.terms.parent)


def _awards_fit_the_headroom(auction, awarded, powers):
    for block in awarded:
        volume = sum(powers[other] for other in awarded if other.product == block.product)
        if not _within_headroom(auction, block.unit, block.product, volume):
            return False
    return True


def reserve_outcomes(auction, keep=lambda unit, powers: True):
    """Return a `ReserveOutcome` for every way in which a `reserve` auction can end within its ceilings.

    `keep` is asked about each valid award of a unit, as its powers by block, and can rule it out.
    """
    products = _products(auction)
    ceilings = [auction.band(reserve_product).ceiling for reserve_product in products]
    bid_costs = {tuple(NOTHING for _ in products): 0}
    for unit in sorted({block.unit for block in auction.blocks}):
        unit_costs = _unit_purchases(auction, unit, products, keep)
        with_unit = {}
        for (purchases, bid_cost), (unit_purchases, unit_cost) in product(bid_costs.items(), unit_costs.items()):
            together = tuple(map(_add_purchases, purchases, unit_purchases))
            if all(purchase.volume <= ceiling for purchase, ceiling in zip(together, ceilings, strict=True)):
                _keep_cheapest(with_unit, together, bid_cost + unit_cost)
        bid_costs = with_unit
    return [
        ReserveOutcome(dict(zip(products, purchases, strict=True)), bid_cost)
        for purchases, bid_cost in bid_costs.items()
    ]


def _unit_purchases(auction, unit, products, keep):
    """Return the least bid cost of all that can validly be bought from the unit, keyed by a `Purchase` per product."""
    blocks = [block for block in auction.blocks if block.unit == unit]
    bid_costs = {}
    for awards in product(*(range(block.power + 1) for block in blocks)):
        powers = dict(zip(blocks, awards, strict=True))
        if keeps_to_its_terms(auction, powers) and keep(unit, powers):
            purchases = tuple(_purchase(powers, reserve_product) for reserve_product in products)
            _keep_cheapest(bid_costs, purchases, _bid_cost(powers))
    return bid_costs


def reserve_optimum(auction, outcomes, lower, objective):
    """Return the least shortfall under the volumes `lower`, and the least cost with it. None if `outcomes` is empty."""
    counts_bids = objective == "bid" or auction.rules.pricing == "pay_as_bid"
    candidates = []
    for purchases, bid_cost in outcomes:
        shortfall = sum(max(0, least - purchases[reserve_product].volume) for reserve_product, least in lower.items())
        cost = bid_cost if counts_bids else sum(volume * price for volume, price in purchases.values())
        candidates.append((shortfall, cost))
    return min(candidates, default=None)


def _products(auction):
    """Return every product that is offered or required, in order. In RPAS and SRAD a product is just a period."""
    return sorted({block.product for block in auction.blocks} | set(auction.bands))


def _purchase(powers, reserve_product):
    """Return what these powers, by block, buy of one product."""
    awarded = [block for block, power in powers.items() if power and block.product == reserve_product]
    return Purchase(sum(powers[block] for block in awarded), max((block.price for block in awarded), default=0))


def _add_purchases(first, second):
    return Purchase(first.volume + second.volume, max(first.marginal_price, second.marginal_price))


def _bid_cost(powers):
    return sum(block.price * power for block, power in powers.items())


def _within_headroom(auction, unit, reserve_product, volume):
    headroom = auction.headroom.get((unit, reserve_product))
    return headroom is None or volume <= headroom


def _keep_cheapest(bid_costs, purchase, bid_cost):
    if purchase not in bid_costs or bid_cost < bid_costs[purchase]:
        bid_costs[purchase] = bid_cost
