"""The reason codes that dossiers of formats 1 and 2 state, so that those still verify. Some of them were untrue.

These rules are frozen, and nothing else may use them.
"""

from collections.abc import Mapping
from typing import Any

from ..models.offers import product_in
from ..models.quantities import CENT
from .document import block_records
from .review import Review
from .standing import Standing
from .tertiary import reasons as day_reasons
from .tertiary.review import TertiaryReview


def former_codes(review: Review | TertiaryReview) -> list[str]:
    """The code of each row of the audit's `blocks`, in their order."""
    if isinstance(review, TertiaryReview):
        last = day_reasons.Reasons(review.day, review.record).last
        return [
            _tied(row, last[row["period"], row["direction"]].price)
            if row["reason"] == "beyond_margin"
            else row["reason"]
            for row in day_reasons.block_records(review.case, review.record)
        ]
    indices = {(block.unit, block.product, block.number): at for at, block in enumerate(review.auction.blocks)}
    codes = []
    for row in block_records(review, {}):
        if row["reason"] in ("offer_rejected", "offer_replaced"):
            codes.append(row["reason"])
        elif isinstance(review.reasons, Standing):
            codes.append(_reserve_code(review.reasons, indices[row["unit"], product_in(row), row["block"]]))
        elif row["reason"] == "beyond_margin":
            codes.append(_tied(row, review.reasons.marginal.get(product_in(row))))
        else:
            codes.append(row["reason"])
    return codes


def _tied(row: Mapping[str, Any], marginal_cents: int | None) -> str:
    """A block that was not reached and asks the marginal price lost a tie, whether or not it would have fitted."""
    return "lost_tie" if marginal_cents is not None and row["price"] == marginal_cents * CENT else "beyond_margin"


def _reserve_code(standing: Standing, index: int) -> str:
    """The first condition that bears on the block, whether or not it kept the block out."""
    auction, allocation, block = standing.auction, standing.allocation, standing.auction.blocks[index]
    least, band, parent = auction.least(block), auction.band(block.product), auction.parents.get(index, index)
    room, used = auction.headroom.get((block.unit, block.product)), standing.used[block.unit, block.product]
    if power := allocation.get(index):
        tests = {
            "awarded": power == block.power,
            "cut_to_headroom": used == room,
            "at_minimum": bool(block.terms.min_mw) and power == least,
        }
        return next((code for code, holds in tests.items() if holds), "trimmed")
    if not band.requirement:
        return "no_requirement"
    volume = standing.valuation.volume[block.product]
    top = standing.valuation.marginal_price.get(block.product, block.price)
    parent_in_full = allocation.get(parent) == auction.blocks[parent].power
    tests = {
        "alternative_awarded": any(at in allocation for bid in auction.rivals(index) for at in bid),
        "parent_not_awarded": parent not in auction.bid(index) and not parent_in_full,
        "link_left_out": len(auction.bid(index)) > 1,
        "beyond_margin": block.price > top and volume >= band.floor,
        "over_headroom": room is not None and used + least > room,
        "minimum_too_large": least > 1 and not block.whole,
        "would_overshoot": block.whole and volume + least > band.ceiling,
    }
    return next((code for code, holds in tests.items() if holds), "passed_over")
