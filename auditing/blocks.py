"""List every block that was sent to a capacity auction, with the reason for what it was awarded."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Annotated, NamedTuple

from ..models.auction import Auction
from ..models.messages import joined, say
from ..models.offers import BidTerms, BlockType, DirectionColumn, Offer, Product, product_of
from ..models.records import Inline, OnlyIf
from .reasons import Reason
from .records import BlockFate
from .review import Review


class SentBlock(NamedTuple):
    """A block as its unit sent it. These columns open a block's row in an audit and in an explanation."""

    unit: str
    offer: int
    """The offer's number in the order of arrival."""
    period: int
    direction: DirectionColumn
    block: int
    type: BlockType
    mw: Decimal
    price: Decimal
    terms: Annotated[BidTerms, Inline(), OnlyIf(lambda rules: rules.has.conditional_bids)]

    @property
    def product(self) -> Product:
        """The period and direction, as the key by which the auction holds them."""
        return product_of(self.period, self.direction)


NOT_IN_AUCTION = -1
"""The index of a block whose offer was rejected or replaced. No allocation awards it anything."""


def sent_blocks(review: Review, unit: str | None = None) -> Iterator[tuple[int, SentBlock, BlockFate]]:
    """Each block's index in `Auction.blocks`, the block as it was sent, and its fate, by unit and by arrival.

    The blocks of rejected and replaced offers are listed too. Given a unit, only its blocks are.
    """
    auction, under_marginal = review.auction, review.under_marginal
    offers = [offer for offer in review.case.offers if unit is None or offer.unit == unit]
    offers.sort(key=lambda offer: (offer.unit, offer.arrival))
    last_offers = {offer.unit: offer for offer in offers}
    for offer in offers:
        exclusion = _why_excluded(auction, offer, last_offers[offer.unit])
        # The auction holds the blocks of a valid offer in a row, in the offer's own order.
        first_index = NOT_IN_AUCTION if exclusion else auction.offered[offer.unit, offer.blocks[0].product][0]
        for position, block in enumerate(offer.blocks):
            index = NOT_IN_AUCTION if exclusion else first_index + position
            reason = exclusion or review.reasons.of(index)
            sent = SentBlock(
                offer.unit,
                offer.arrival,
                block.period,
                block.direction,
                block.number,
                block.type,
                block.mw,
                block.price,
                block.terms,
            )
            yield index, sent, BlockFate(index in under_marginal, reason.code, reason.article, reason.message)


def _why_excluded(auction: Auction, offer: Offer, last_offer: Offer) -> Reason | None:
    """Why none of an offer's blocks is in the auction, or None if they all are."""
    if offer is not last_offer:
        message = say("its offer was replaced by offer {last}", last=last_offer.arrival)
        return Reason("offer_replaced", message, auction.rules.cite("last_offer"))
    if (offer.unit, offer.blocks[0].product) in auction.offered:
        return None
    rejections = [finding for finding in auction.rejections if finding.unit == offer.unit]
    message = say("its offer is rejected: {why}", why=joined(finding.message for finding in rejections))
    return Reason("offer_rejected", message, rejections[0].article)
