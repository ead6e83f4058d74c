"""What an audit finds where only prices are published, and an optimum stands in for the awards."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from ..models.findings import Finding
from ..models.messages import Message, say
from ..models.offers import Product, products_named
from ..models.quantities import CENT, Cents
from ..models.rules import Rules
from ..models.zones import Area, ZoneProduct
from .evidence import Evidence
from .published_prices import area_label, product_in, published_prices
from .review import Review


def stand_in_named(review: Review) -> Message:
    """What a sentence calls the optimum that stands in for the awards."""
    return say("the least bid cost") if review.stand_in_aim.objective == "bid" else say("the least payment")


def prices_not_least(review: Review, evidence: Evidence) -> Iterator[Finding]:
    """The grounds of a verdict that rests on prices alone: where they are not those of the stand-in."""
    rules, audited, published = review.rules, review.audited, published_prices(review.case)
    least_prices = review.other_prices(evidence)
    yield from _unpriced(rules, [area for area in least_prices if published.get(area) is None])

    already_named = {(finding.period, finding.direction) for finding in audited.wrong_prices}
    for area, least in least_prices.items():
        product, price = product_in(area), published.get(area)
        if price is not None and (product.period, product.direction) not in already_named:
            yield Finding.at("other_price", _price_against_least(review, area, price, least), None, None, product)

    for area, price in review.idle_prices.items():
        figures = {"period": area_label(rules, area), "price": rules.price_shown(price)}
        if review.auction.has_zonal_prices:
            message = say(
                "period {period} has a published price of {price}, and the least bid cost gives it none", **figures
            )
        else:
            message = say(
                "period {period} has a published price of {price}, and the least payment buys nothing in it", **figures
            )
        yield Finding.at("other_price", message, None, None, product_in(area))

    uncovered = audited.valuation.shortfall(review.limits["matched"])
    if uncovered and (least_prices or review.idle_prices) and not review.invalid:
        if review.auction.has_zonal_prices:
            message = say(
                "the least bid cost misses {mw} MW under the requirement and the zones' minimums. An allocation that "
                "misses them elsewhere may be as good, and have the published prices",
                mw=rules.shown(uncovered),
            )
        else:
            message = say(
                "the least payment leaves {mw} MW of the requirement uncovered. An allocation that leaves them "
                "uncovered elsewhere may be as good, and have the published prices",
                mw=rules.shown(uncovered),
            )
        yield Finding("unknown_shortfall", message)


def short_stand_in(review: Review) -> Iterator[Finding]:
    """One finding for each floor and each zone's minimum that the stand-in does not reach."""
    rules = review.rules
    for area, missing in review.stand_in_shortfall.items():
        message = say(
            "period {period} is short in the allocation with {optimum}, which misses {missing} MW of the {least} MW "
            "required. Prices do not show which MW were bought",
            period=area_label(rules, area),
            optimum=stand_in_named(review),
            missing=rules.shown(missing),
            least=rules.shown(review.limits["band"][area]),
        )
        code = "short_zone" if isinstance(area, ZoneProduct) else "short_period"
        yield Finding.at(code, message, None, None, product_in(area))


def _unpriced(rules: Rules, areas: Sequence[Area]) -> Iterator[Finding]:
    """One finding for the products whose price is not published or, with zones, one for each zone."""
    products_by_zone: dict[str | None, list[Product]] = defaultdict(list)
    for area in areas:
        products_by_zone[area.zone if isinstance(area, ZoneProduct) else None].append(product_in(area))
    for zone, products in products_by_zone.items():
        periods = products_named(rules, products)
        if zone:
            periods = say("{period} in the zone {zone}", period=periods, zone=zone)
        yield Finding(
            "no_price", say("no price is published for {periods}, where nothing is compared", periods=periods)
        )


def _price_against_least(review: Review, area: Area, price: Decimal, least: Cents) -> Message:
    """A published price beside the one that the stand-in has."""
    rules, volume, published = review.rules, review.audited.valuation.volume_in(area), int(price // CENT)
    figures = {"period": area_label(rules, area), "price": rules.price_shown(price), "least": rules.price_shown(least)}
    if review.auction.has_zonal_prices or not volume:
        return say(
            "period {period} has a published price of {price}, and {optimum} gives it {least}. Prices do not show "
            "which MW were bought",
            optimum=stand_in_named(review),
            **figures,
        )
    mw = rules.shown(volume)
    if published < least:
        return say(
            "period {period} has a published price of {price}, under the {least} that buys its {mw} MW",
            mw=mw,
            **figures,
        )
    return say(
        "period {period} has a published price of {price}, and {least} buys its {mw} MW: up to {amount} more",
        mw=mw,
        amount=review.amount_shown(volume * (published - least)),
        **figures,
    )
