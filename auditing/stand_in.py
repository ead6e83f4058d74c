"""Judge a `reserve` auction of which only prices are published. An optimum stands in for its awards.

The stand-in is the least payment or, with zonal prices, the least bid cost. Another allocation may be as good and have
other prices, so a price that differs from the stand-in's accuses nobody.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

from ..models.auction import Allocation, Auction
from ..models.case import AuctionCase
from ..models.findings import Finding
from ..models.messages import say
from ..models.offers import Product
from ..models.pricing import Valuation
from ..models.quantities import CENT, Cents, Steps, euros_per_mw
from ..models.zones import Area, ZoneProduct
from .published_prices import product_in, published_prices, rule_price, wrong_price
from .shortfall import offered_up_to, starved_products


def paid_as_published(case: AuctionCase, stand_in: Valuation) -> Valuation:
    """The stand-in's MW at the published prices. Where none is published, it keeps its price."""
    auction = case.auction
    common, by_zone = dict(stand_in.marginal_price), dict(stand_in.zone_price)
    for product in common:
        if (price := _published_price(case, stand_in, product)) is not None:
            common[product] = int(price // CENT)
    for area in by_zone:
        if (price := _published_price(case, stand_in, area)) is not None:
            by_zone[area] = int(price // CENT)
    paid = replace(stand_in, marginal_price=common, zone_price=by_zone)
    payment = sum(paid.volume_in(area) * (paid.price_in(area) or 0) for area in _paid_areas(auction, stand_in))
    return replace(paid, payment=payment)


def impossible_prices(case: AuctionCase, allocation: Allocation, stand_in: Valuation) -> list[Finding]:
    """The published prices that no optimum can have. `allocation` is any valid one, and `stand_in` its valuation.

    A price is wrong if too little is offered at it or under it, unless the operator may buy less. With zonal prices
    that is asked only of a product's highest published price.
    """
    auction, rules = case.auction, case.auction.rules
    judged = _highest_prices(case) if auction.has_zonal_prices else case.prices
    cents = {product_in(area): int(price // CENT) for area, price in judged.items() if price is not None}
    offered = _available_in_zones(case, cents) if auction.has_zonal_prices else offered_up_to(auction, cents)
    starved = set() if rules.may_buy_less else starved_products(auction, offered, allocation)
    wrong = []
    for area, price in published_prices(case).items():
        product = product_in(area)
        if price is None:
            continue
        if area in judged and product in starved:
            mw = rules.shown(offered[product])
            floor = rules.shown(min(auction.bands[product].floor, stand_in.volume[product]))
            if auction.has_zonal_prices:
                cause = say(
                    "at most {mw} MW of the {floor} MW bought can be had at the period's published prices",
                    mw=mw,
                    floor=floor,
                )
            else:
                cause = say("only {mw} MW of the {floor} MW bought ask that or less", mw=mw, floor=floor)
            wrong.append(wrong_price(rules, area, price, cause))
        elif price % CENT and stand_in.volume_in(area):
            wrong.append(wrong_price(rules, area, price, say("no offer can ask a fraction of a cent")))
    return wrong


def _highest_prices(case: AuctionCase) -> dict[Area, Decimal]:
    """The highest price that is published in each product, by the first area that has it."""
    highest: dict[Product, tuple[Area, Decimal]] = {}
    for area, price in published_prices(case).items():
        product = product_in(area)
        if price is not None and (product not in highest or price > highest[product][1]):
            highest[product] = area, price
    return dict(highest.values())


def _available_in_zones(case: AuctionCase, highest: Mapping[Product, Cents]) -> dict[Product, Steps]:
    """The most MW that each product can have bought, given its `highest` published price.

    No award asks more than its zone's price, nor more than the common price unless its zone is at its minimum. So a
    zone whose price is not published may fill its minimum at any price or, with no common price either, sell all.
    """
    auction, offered, cheap = case.auction, Counter[Area](), Counter[Area]()
    for block in auction.blocks:
        area = auction.pricing_area(block)
        offered[area] += block.power
        if block.price <= highest.get(block.product, block.price):
            cheap[area] += block.power
    published = published_prices(case)
    minimums: dict[Area, Steps] = {area: bounds.minimum for area, bounds in auction.zone_bounds.items()}
    available = Counter[Product]()
    for area, power in offered.items():
        product = product_in(area)
        if published.get(area) is not None:
            available[product] += cheap[area]
        elif published.get(product) is not None:
            available[product] += max(cheap[area], min(power, minimums.get(area, 0)))
        else:
            available[product] += power
    return {product: available[product] for product in auction.bands}


def other_prices(case: AuctionCase, stand_in: Valuation) -> dict[Area, Cents]:
    """The stand-in's prices where another is published, and where it pays a price that is not published."""
    auction, others = case.auction, {}
    for area, published in published_prices(case).items():
        price = rule_price(auction, stand_in, area)
        if price is None or published is None or published == euros_per_mw(price):
            continue
        if published or stand_in.volume_in(area):  # A zero where nobody is paid stands for no price.
            others[area] = price
    for area in _paid_areas(auction, stand_in):
        if _published_price(case, stand_in, area) is None:
            others[area] = stand_in.price_in(area) or 0
    return dict(sorted(others.items(), key=lambda entry: product_in(entry[0])))


def idle_prices(case: AuctionCase, stand_in: Valuation) -> dict[Area, Decimal]:
    """The prices that are published, in products with a requirement, where the stand-in has none."""
    auction = case.auction
    return {
        area: price
        for area, price in published_prices(case).items()
        if price and auction.band(product_in(area)).requirement and rule_price(auction, stand_in, area) is None
    }


def _paid_areas(auction: Auction, valuation: Valuation) -> list[Area]:
    """The zones that are awarded anything or, in an auction with no zones, the products."""
    areas: list[Area] = [*auction.zone_products] if auction.zones else [*auction.bands]
    return [area for area in areas if valuation.volume_in(area)]


def _published_price(case: AuctionCase, stand_in: Valuation, area: Area) -> Decimal | None:
    """An area's published price. A zone with none takes the common one, if the stand-in pays it the common price."""
    if not isinstance(area, ZoneProduct):
        return case.prices.get(area)
    price = case.zone_prices.get(area)
    if price is None and stand_in.price_in(area) == stand_in.price_in(area.product):
        return case.prices.get(area.product)
    return price
