"""Judge a `reserve` auction of which only prices are published. An optimum stands in for its awards.

The stand-in is the least payment or, with zonal prices, the least bid cost. Another allocation may be as good and have
other prices, so a price that differs from the stand-in's accuses nobody.
"""

from dataclasses import replace
from decimal import Decimal

from ..models.auction import Allocation, Auction
from ..models.case import AuctionCase
from ..models.findings import Finding
from ..models.messages import say
from ..models.pricing import Valuation
from ..models.quantities import CENT, Cents, euros_per_mw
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

    A price is wrong if too little is offered at it or under it, unless the operator may buy less. With zones' limits
    that shows nothing: a zone may be paid more than the common price, and a minimum may take MW from a floor.
    """
    auction, rules = case.auction, case.auction.rules
    cents = {product: int(price // CENT) for product, price in case.prices.items() if price is not None}
    offered = offered_up_to(auction, cents)
    starved = (
        set() if rules.may_buy_less or auction.has_zonal_prices else starved_products(auction, offered, allocation)
    )
    wrong = []
    for area, price in published_prices(case).items():
        if price is None or not stand_in.volume_in(area):
            continue
        if not isinstance(area, ZoneProduct) and area in starved:
            cause = say(
                "only {mw} MW of the {floor} MW bought ask that or less",
                mw=rules.shown(offered[area]),
                floor=rules.shown(min(auction.bands[area].floor, stand_in.volume[area])),
            )
            wrong.append(wrong_price(rules, area, price, cause))
        elif price % CENT:
            wrong.append(wrong_price(rules, area, price, say("no offer can ask a fraction of a cent")))
    return wrong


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
