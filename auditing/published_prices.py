"""Hold published marginal prices against those that the pricing rule gives.

A price is published for a product or for one zone in it. With zones, the product's price is the common one.
"""

from collections.abc import Iterator, Mapping, Set
from decimal import Decimal

from ..models.auction import Auction
from ..models.case import AuctionCase
from ..models.findings import Finding
from ..models.messages import Message, say
from ..models.offers import Product, period_label
from ..models.pricing import Valuation
from ..models.quantities import Cents, Steps, euros_per_mw
from ..models.rules import Rules
from ..models.zones import UNBOUNDED, Area, ZoneProduct


def product_in(area: Area) -> Product:
    """The period and direction of a product, or of one zone in it."""
    return area.product if isinstance(area, ZoneProduct) else area


def area_label(rules: Rules, area: Area) -> Message:
    """What follows the word "period" in a sentence, such as "3 up in the zone north"."""
    period = period_label(rules, product_in(area))
    if isinstance(area, ZoneProduct):
        return say("{period} in the zone {zone}", period=period, zone=area.zone)
    return period


def published_prices(case: AuctionCase) -> dict[Area, Decimal | None]:
    """Every published price: those of the products in their order, and then those of the zones."""
    by_zone = sorted(case.zone_prices.items(), key=lambda entry: (entry[0].product, entry[0].zone))
    return dict([*sorted(case.prices.items()), *by_zone])


def rule_price(auction: Auction, valuation: Valuation, area: Area) -> Cents | None:
    """The price that the rule gives. A zone that only the published prices name has no limit, so the common price."""
    if isinstance(area, ZoneProduct) and area.zone not in auction.zones:
        return valuation.price_in(area.product)
    return valuation.price_in(area)


def zones_that_set(auction: Auction, area: Area, volume: Mapping[Area, Steps]) -> set[str]:
    """The zones whose highest price awarded is this area's price, in any allocation with these volumes by zone."""
    product = product_in(area)
    zones = set()
    for zone in auction.zones:
        in_product = ZoneProduct(zone, product)
        if not auction.zone_bounds.get(in_product, UNBOUNDED).at_minimum(volume.get(in_product, 0)):
            zones.add(zone)
    if not isinstance(area, ZoneProduct):
        return zones
    if auction.zone_bounds.get(area, UNBOUNDED).at_maximum(volume.get(area, 0)):
        return {area.zone}
    return zones | {area.zone}


def wrong_prices(case: AuctionCase, valuation: Valuation, unjudged: Set[Product] = frozenset()) -> Iterator[Finding]:
    """Yield a finding for each published price that is not the rule's, except in the `unjudged` products."""
    auction = case.auction
    for area, published in published_prices(case).items():
        price = rule_price(auction, valuation, area)
        # A zero where nobody is paid the price is how spreadsheets write "none", and moves no money.
        is_none = not published and (price is None or not valuation.volume_in(area))
        is_right = is_none or (price is not None and published == euros_per_mw(price))
        if not is_right and product_in(area) not in unjudged:
            yield wrong_price(auction.rules, area, published, _rule_in_words(auction, valuation, area))


def wrong_price(rules: Rules, area: Area, published: Decimal | None, cause: Message) -> Finding:
    """The finding that a published price, or the lack of one, is wrong for this cause."""
    period = area_label(rules, area)
    if published is None:
        message = say("period {period} has no published price, but {cause}", period=period, cause=cause)
    else:
        price = rules.price_shown(published)
        message = say(
            "period {period} has a published price of {price}, but {cause}", period=period, price=price, cause=cause
        )
    return Finding.at("wrong_price", message, rules.cite("marginal_price"), None, product_in(area))


def _rule_in_words(auction: Auction, valuation: Valuation, area: Area) -> Message:
    """Which rule gives which price in this area."""
    cents = rule_price(auction, valuation, area)
    price = None if cents is None else auction.rules.price_shown(cents)
    if not valuation.volume_in(product_in(area)):
        return say("nothing is awarded in it")
    if isinstance(area, ZoneProduct):
        return _zone_rule_in_words(auction, area, valuation.volume_in(area), price)
    if price is None:
        return say("there is no common price, since every zone with an award is at its minimum")
    if auction.has_zonal_prices:
        return say("the common price is {price}, the highest awarded in the zones not at their minimum", price=price)
    return say("the highest price awarded is {price}", price=price)


def _zone_rule_in_words(auction: Auction, area: ZoneProduct, volume: Steps, price: Message | None) -> Message:
    bounds = auction.zone_bounds.get(area, UNBOUNDED)
    if bounds.at_maximum(volume):
        if price is None:
            return say("a zone at its maximum is paid its own highest price, and nothing is awarded in this one")
        return say("a zone at its maximum is paid its own highest price, which is {price}", price=price)
    if price is None:
        return say("nothing is awarded in the zone, and there is no common price")
    if bounds.at_minimum(volume):
        return say(
            "a zone at its minimum is paid {price}, the higher of its own highest price and the common price",
            price=price,
        )
    return say("a zone at neither of its limits is paid the common price, which is {price}", price=price)
