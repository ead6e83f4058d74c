"""Zones: limits on what is awarded within a part of the system, and the prices that follow from them.

A unit lies in one zone, and the requirement is common to all zones. In each product, a zone may have a maximum, which
is hard, and a minimum, under which any missing MW count as shortfall.
"""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from .messages import say
from .offers import Product
from .quantities import Cents, Steps


class ZoneProduct(NamedTuple):
    """One zone in one period and direction."""

    zone: str
    product: Product


Area: TypeAlias = Product | ZoneProduct
"""What has a volume and may have a lower limit: a whole product, or one zone in it."""
LowerLimits: TypeAlias = Mapping[Area, Steps]
"""The least to buy in each product, and in each zone that has a minimum. Whatever is missing under any is shortfall."""

NO_LEAST_PAYMENT = say('with zones and marginal pricing only the bid cost is minimised; use "bid"')


class ZoneBounds(NamedTuple):
    """A zone's limits in steps."""

    minimum: Steps = 0
    maximum: Steps | None = None

    def at_minimum(self, volume: Steps) -> bool:
        """Whether the zone has a minimum and was awarded no more than it."""
        return self.minimum > 0 and volume <= self.minimum

    def at_maximum(self, volume: Steps) -> bool:
        """Whether the zone has a maximum and was awarded it."""
        return self.maximum is not None and volume >= self.maximum


UNBOUNDED = ZoneBounds()


class ZoneAward(NamedTuple):
    """What one zone was awarded in one product, which is all that its price depends on."""

    bounds: ZoneBounds
    volume: Steps
    highest_price: Cents | None
    """None if it was awarded nothing."""


class ZonalPrices(NamedTuple):
    """The marginal prices of one product. None stands for no price."""

    common: Cents | None
    by_zone: Mapping[str, Cents | None]


def zonal_prices(awards: Mapping[str, ZoneAward]) -> ZonalPrices:
    """The marginal prices of one product, from what each zone was awarded.

    The common price is the highest awarded in the zones that are not at their minimum: MW that only a minimum forced in
    set no price for the others. A zone at its maximum is paid its own highest price. Otherwise, one at its minimum is
    paid the higher of its own and the common price, and any other zone is paid the common price.

    >>> zonal_prices({
    ...     "north": ZoneAward(ZoneBounds(maximum=50), 50, 500),
    ...     "middle": ZoneAward(UNBOUNDED, 30, 1000),
    ...     "south": ZoneAward(ZoneBounds(minimum=20), 20, 3000),
    ... })
    ZonalPrices(common=1000, by_zone={'north': 500, 'middle': 1000, 'south': 3000})
    """
    common = _highest(*(award.highest_price for award in awards.values() if not award.bounds.at_minimum(award.volume)))
    by_zone = {}
    for zone, (bounds, volume, highest_price) in awards.items():
        if bounds.at_maximum(volume):
            by_zone[zone] = highest_price
        elif bounds.at_minimum(volume):
            by_zone[zone] = _highest(highest_price, common)
        else:
            by_zone[zone] = common
    return ZonalPrices(common, by_zone)


def _highest(*prices: Cents | None) -> Cents | None:
    return max((price for price in prices if price is not None), default=None)
