"""State an auction's requirement, limits and prices from what was published, and say what that assumes."""

from collections.abc import Sequence
from decimal import Decimal

from .....models.errors import InputError
from .....models.messages import placed, say
from .published import ALL_COUNTRIES, AuctionKey, AuctionTerms, Bid, Limits, Summary, awarded_mw, winners_by_country

PUBLISHED_LIMITS = say(
    "in aFRR, a country's maximum is its demand plus its export limit, and its minimum is its core portion"
)
NO_AREA_LIMITS = say("a control area has a core portion, which is not applied, since the bids name no control area")
NO_EXPORT_LIMIT = say("a country whose export limit is not given has no maximum")
INFERRED_LIMITS = say(
    "the limits of FCR are read from its result: a country whose price is above the cross-border price is at its "
    "minimum, one whose price is under it is at its maximum, and the limit is what the country was awarded"
)
SYMMETRIC = say(
    "FCR is one product for both directions, written here as upward; its prices are for the whole product, "
    "and its requirement is the sum of the countries' demands"
)


def secondary_terms(key: AuctionKey, tender: Summary) -> AuctionTerms:
    """Return the terms of an auction of aFRR, which its tender gives. It is paid as bid, so it has no prices."""
    demands = tender.by_country("demand")
    limits = {}
    for country, demand in demands.items():
        export_limit = tender.figure(country, "export_limit")
        min_mw = tender.figure(country, "core_portion") or Decimal(0)
        max_mw = None if export_limit is None else demand + export_limit
        if max_mw is not None and min_mw > max_mw:
            cause = say("the core portion of {country} is over its demand plus its export limit", country=country)
            raise InputError(placed(str(key), cause))
        limits[country] = Limits(min_mw, max_mw)
    total = tender.figure(ALL_COUNTRIES, "demand")
    return AuctionTerms(sum(demands.values(), Decimal(0)) if total is None else total, limits, {})


def primary_terms(key: AuctionKey, overview: Summary, bids: Sequence[Bid]) -> AuctionTerms:
    """Return the terms of an auction of FCR. Its limits are inferred from its prices, as `INFERRED_LIMITS` says."""
    common_price = overview.figure(ALL_COUNTRIES, "paid_price")
    limits, prices = {}, {}
    for country, winners in winners_by_country(bids).items():
        price = overview.figure(country, "paid_price")
        if price is None or common_price is None:
            cause = say(
                "{country} has winners, but the overview lacks its price or the cross-border one", country=country
            )
            raise InputError(placed(str(key), cause))
        prices[country] = price
        if price > common_price:
            limits[country] = Limits(min_mw=Decimal(awarded_mw(winners)))
        elif price < common_price:
            limits[country] = Limits(max_mw=Decimal(awarded_mw(winners)))
        else:
            prices[ALL_COUNTRIES] = common_price
    return AuctionTerms(sum(overview.by_country("demand").values(), Decimal(0)), limits, prices)
