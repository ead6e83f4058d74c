"""The reason codes that dossiers of formats 1 and 2 state, so that those still verify. Some of them were untrue.

These rules are frozen, and nothing else may use them.
"""

from decimal import Decimal

from ..models.quantities import CENT, Cents
from .blocks import NOT_IN_AUCTION, sent_blocks
from .reserve_reasons import ReserveReasons
from .review import Review
from .tertiary.blocks import block_rows
from .tertiary.reasons import DayReasons
from .tertiary.review import TertiaryReview


def former_codes(review: Review | TertiaryReview) -> list[str]:
    """Return the code that those dossiers state for each row of the audit's `blocks`, in the rows' order."""
    return _tertiary_codes(review) if isinstance(review, TertiaryReview) else _auction_codes(review)


def _tertiary_codes(review: TertiaryReview) -> list[str]:
    marginal_blocks = DayReasons(review.day, review.replay).marginal_blocks
    codes = []
    for row in block_rows(review.case, review.replay):
        if row.fate.reason == "beyond_margin":
            codes.append(_code_if_not_reached(row.price, marginal_blocks[row.period, row.direction].price))
        else:
            codes.append(row.fate.reason)
    return codes


def _auction_codes(review: Review) -> list[str]:
    codes = []
    for index, sent, fate in sent_blocks(review):
        if index == NOT_IN_AUCTION:
            codes.append(fate.reason)
        elif isinstance(review.reasons, ReserveReasons):
            codes.append(_reserve_code(review.reasons, index))
        elif fate.reason == "beyond_margin":
            codes.append(_code_if_not_reached(sent.price, review.reasons.marginal.get(sent.product)))
        else:
            codes.append(fate.reason)
    return codes


def _code_if_not_reached(price: Decimal, marginal_price: Cents | None) -> str:
    """A block that was not reached and asks the marginal price lost a tie, whether or not it would have fitted."""
    return "lost_tie" if marginal_price is not None and price == marginal_price * CENT else "beyond_margin"


def _reserve_code(standing: ReserveReasons, index: int) -> str:
    """Name the first condition that bears on the block, whether or not it kept the block out."""
    auction, allocation = standing.auction, standing.allocation
    block = auction.blocks[index]
    least = auction.least(block)
    band = auction.band(block.product)
    headroom = auction.headroom.get(block.slot)
    used = standing.used[block.slot]
    if power := allocation.get(index):
        conditions = {
            "awarded": power == block.power,
            "cut_to_headroom": used == headroom,
            "at_minimum": bool(block.terms.min_mw) and power == least,
        }
        return next((code for code, holds in conditions.items() if holds), "trimmed")
    if not band.requirement:
        return "no_requirement"
    volume = standing.valuation.volume[block.product]
    marginal_price = standing.valuation.marginal_price.get(block.product, block.price)
    parent = auction.parents.get(index, index)
    parent_in_full = allocation.get(parent) == auction.blocks[parent].power
    conditions = {
        "alternative_awarded": any(rival in allocation for bid in auction.rivals(index) for rival in bid),
        "parent_not_awarded": parent not in auction.bid(index) and not parent_in_full,
        "link_left_out": len(auction.bid(index)) > 1,
        "beyond_margin": block.price > marginal_price and volume >= band.floor,
        "over_headroom": headroom is not None and used + least > headroom,
        "minimum_too_large": least > 1 and not block.whole,
        "would_overshoot": block.whole and volume + least > band.ceiling,
    }
    return next((code for code, holds in conditions.items() if holds), "passed_over")
