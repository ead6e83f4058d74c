"""The reasons that name a zone's limit, in a `reserve` auction.

A limit is lifted in all periods and directions at once, since a link may meet it in several.
"""

from collections.abc import Collection
from functools import cache, cached_property
from typing import NamedTuple

from ..models.auction import Block
from ..models.messages import Message, say
from ..models.offers import Product
from ..models.quantities import Cents, Steps
from ..models.zones import UNBOUNDED, ZoneBounds, ZoneProduct
from .lifted_limits import LiftedLimits
from .margins import Margins
from .reasons import Reason
from .winners import Winners
from .zone_walks import MeritOrders, tied_blocks


class Suspect(NamedTuple):
    """A limit that may have held a block back: the auction without it, and the reason to give if it did."""

    lifted: LiftedLimits
    reason: Reason


class ZoneReasons:
    """The zones' limits as causes of one result, in an auction where some zone has a limit."""

    def __init__(self, winners: Winners, margins: Margins) -> None:
        self.auction = winners.auction
        self._winners = winners
        self._margins = margins
        self._volume_in = margins.valuation.volume_in
        self._mw = self.auction.rules.shown
        self._zones_with_minimum = frozenset(
            area.zone for area, bounds in winners.zone_bounds.items() if bounds.minimum
        )
        self._without = cache(self._lift)
        self._other_minimums = cache(self._find_other_minimums)

    def maximum_that_may_cut(self, block: Block, power: Steps) -> Suspect | None:
        """Return its zone's maximum, if a block with a part of its MW could not have had one step more under it."""
        area = self._area(block)
        maximum = self.auction.zone_bounds.get(area, UNBOUNDED).maximum
        if maximum is None or self._volume_in(area) != maximum:
            return None
        message = say(
            "it is awarded {mw} MW, and its zone was at its maximum of {maximum} MW",
            mw=self._mw(power),
            maximum=self._mw(maximum),
        )
        return Suspect(self._without(maximums=(area.zone,)), Reason("cut_to_zone_maximum", message))

    def maximum_that_may_keep_out(self, block: Block) -> Suspect | None:
        """Return its zone's maximum, if the block does not fit under it and the merit order would reach it without."""
        area, mw, least = self._area(block), self._mw, self.auction.least(block)
        maximum, volume = self.auction.zone_bounds.get(area, UNBOUNDED).maximum, self._volume_in(area)
        if maximum is None or volume + least <= maximum:
            return None
        lifted = self._without(maximums=(area.zone,))
        if not lifted.reaches(block):
            return None
        if volume >= maximum:
            message = say("its zone was at its maximum of {maximum} MW", maximum=mw(maximum))
        else:
            message = say(
                "its zone was awarded {total} MW, and {mw} MW more would have passed its maximum of {maximum} MW",
                total=mw(volume),
                mw=mw(least),
                maximum=mw(maximum),
            )
        return Suspect(lifted, Reason("over_zone_maximum", message))

    def minimums_that_may_keep_out(self, block: Block) -> Suspect | None:
        """Return the other zones' minimums, if they took any MW and the merit order would reach the block without."""
        suspect = self._other_minimums(self._area(block))
        return suspect if suspect and suspect.lifted.reaches(block) else None

    def minimum_that_lets_in(self, index: int, power: Steps) -> Reason | None:
        """Return the reason of an award that its zone's minimum needs, and that no optimum would make without it."""
        area = self._area(self.auction.blocks[index])
        minimum = self._winners.zone_bounds.get(area, UNBOUNDED).minimum
        if self._volume_in(area) - power >= minimum or not self._without(minimums=(area.zone,)).rules_out(index):
            return None
        figures = {"mw": self._mw(power), "minimum": self._mw(self.auction.zone_bounds[area].minimum)}
        if self._volume_in(area) > minimum and power > self.auction.least(self.auction.blocks[index]):
            message = say(
                "it is awarded {mw} MW: its zone's minimum of {minimum} MW calls for a part of that, and no optimum "
                "would award it anything without that minimum",
                **figures,
            )
        else:
            message = say("it is awarded {mw} MW only because of its zone's minimum of {minimum} MW", **figures)
        return Reason("for_zone_minimum", message)

    def margin_named(self, block: Block, price: Cents) -> Message:
        """Say which price is the margin of the block's zone, and how much it is."""
        rules, area = self.auction.rules, self._area(block)
        shown = rules.price_shown(price)
        if price == self._margins.valuation.price_in(area):
            if rules.pricing == "pay_as_bid":
                return say("the highest price awarded in its zone, {price}", price=shown)
            return say("the marginal price of its zone, {price}", price=shown)
        if price == self._margins.highest[block.product]:
            return say("the highest price awarded, {price}", price=shown)
        return say("the highest price awarded outside the zones at their minimum, {price}", price=shown)

    def _area(self, block: Block) -> ZoneProduct:
        return ZoneProduct(self.auction.zone_of[block.unit], block.product)

    def _find_other_minimums(self, area: ZoneProduct) -> Suspect | None:
        others = self._zones_with_minimum - {area.zone}
        taken = sum(self._taken_by_minimum(zone, area.product) for zone in others)
        if not taken:
            return None
        message = say(
            "the minimums of other zones took {mw} MW of the {total} MW bought",
            mw=self._mw(taken),
            total=self._mw(self._volume_in(area.product)),
        )
        return Suspect(self._without(minimums=others), Reason("other_zone_minimums", message))

    def _taken_by_minimum(self, zone: str, product: Product) -> Steps:
        area = ZoneProduct(zone, product)
        return min(self._winners.zone_bounds.get(area, UNBOUNDED).minimum, self._volume_in(area))

    def _lift(self, *, minimums: Collection[str] = (), maximums: Collection[str] = ()) -> LiftedLimits:
        """Return the auction without the minimums of some zones, or without the maximums."""
        zone_bounds = {
            area: ZoneBounds(
                0 if area.zone in minimums else bounds.minimum,
                None if area.zone in maximums else bounds.maximum,
            )
            for area, bounds in self._winners.zone_bounds.items()
        }
        return LiftedLimits(self._winners, self._merit_orders, zone_bounds)

    @cached_property
    def _merit_orders(self) -> MeritOrders:
        """The walks keep a unit's awards of tied blocks, unless one of them is dear enough to need a minimum."""
        blocks, tied = self.auction.blocks, tied_blocks(self.auction)
        tied_awards = {index: power for index, power in self._winners.allocation.items() if index in tied}
        dear_units = {
            blocks[index].unit
            for index in tied_awards
            if blocks[index].price > (self._margins.zonal[blocks[index].product].common or 0)
        }
        kept = {index: power for index, power in tied_awards.items() if blocks[index].unit not in dear_units}
        return MeritOrders(self.auction, kept)
