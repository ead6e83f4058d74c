"""List every block that was sent for a tertiary day, with what the procedure took from it and why."""

from collections.abc import Iterator

from ...models.messages import say
from ...models.offers import Offer, OfferedBlock
from ...models.quantities import in_decimal
from ...models.tertiary.case import TertiaryCase
from ...models.tertiary.day import Day
from ...models.tertiary.pricing import mwh
from ...solvers.tertiary.procedure import DayReplay
from ...solvers.tertiary.rows import peaks
from ..reasons import Reason
from ..records import BlockFate
from .reasons import DayReasons
from .record import TertiaryBlockRow


def block_rows(case: TertiaryCase, replay: DayReplay, unit: str | None = None) -> Iterator[TertiaryBlockRow]:
    """One row for each block, by unit and by arrival.

    The blocks of rejected and replaced offers are listed too. Given a unit, only its blocks are.
    """
    day, rules = case.day, case.call.rules
    reasons, exclusions = DayReasons(day, replay), _Exclusions(day)
    peak_power, nothing = peaks(replay.slices), rules.mw(0)
    indices = {
        (block.unit, block.arrival, block.period, block.direction, block.number): index
        for index, block in enumerate(day.blocks)
    }
    offers = [offer for offer in case.offers if unit is None or offer.unit == unit]
    for offer in sorted(offers, key=lambda offer: (offer.unit, offer.arrival)):
        for block in offer.blocks:
            index = indices.get((offer.unit, offer.arrival, block.period, block.direction, block.number))
            if index is None:
                reason, under_marginal = exclusions.reason(offer, block), False
            else:
                reason, under_marginal = reasons.of(index), reasons.is_cut_under_margin(index)
            procedure_mw = procedure_mwh = nothing
            if index in peak_power:
                procedure_mw = rules.mw(peak_power[index])
                procedure_mwh = in_decimal(mwh(sum(held.energy for held in reasons.slices_of_block[index])))
            yield TertiaryBlockRow(
                offer.unit,
                offer.arrival,
                block.period,
                block.direction,
                block.number,
                block.mw,
                block.price,
                procedure_mw,
                procedure_mwh,
                BlockFate(under_marginal, reason.code, reason.article, reason.message),
            )


class _Exclusions:
    """Says why a block that was sent is on none of the day's ladders."""

    def __init__(self, day: Day) -> None:
        cite = day.call.rules.cite
        # Reversed, so that an offer's first rejection is the one that is kept.
        self._rejections = {(finding.unit, finding.offer): finding for finding in reversed(day.rejections)}
        self._periods_with_offer = {(block.unit, block.period) for block in day.blocks}
        self._empty = Reason("not_needed", say("it offers no MW"), cite("walk"))
        self._other_stands = Reason(
            "offer_replaced", say("another offer of the unit stands in its place"), cite("last_offer")
        )
        self._none_stands = Reason("offer_replaced", say("a later offer of the unit replaced it"), cite("last_offer"))

    def reason(self, offer: Offer, block: OfferedBlock) -> Reason:
        """The block is empty, or its offer was rejected, or its offer was replaced."""
        if not block.mw:
            return self._empty
        rejection = self._rejections.get((offer.unit, offer.arrival))
        if rejection:
            message = say("its offer is rejected: {why}", why=rejection.message)
            return Reason("offer_rejected", message, rejection.article)
        if (offer.unit, block.period) in self._periods_with_offer:
            return self._other_stands
        return self._none_stands
