"""Balancing energy from replacement reserve (RR): P.O. 14.4 §5, which is the same in every edition."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from ...models.messages import say
from ...models.offers import Direction
from ..amounts import Exact
from ..inputs.rows import ReplacementEnergy
from ..ledger.book import Book, grouped
from ..ledger.concepts import DOWN, OPERATOR, UP, AssignedEnergy, Concept, CostPart, concepts_by_direction, direction_of
from ..periods import Span
from ..prices import MarketPrices

RR = concepts_by_direction("rr", "5.1 5.2", say("RR energy"), AssignedEnergy.RR)
FLOW_CONTROL = concepts_by_direction("rr_flow_control", "5.1 5.2", say("RR energy for flow control"), AssignedEnergy.RR)
OVERCOST = Concept(
    "rr_flow_control_overcost", "5.3", say("Overcost of flow control"), CostPart.ENERGY_BALANCE, measure=""
)


class _FlowControlBlock(NamedTuple):
    """A block that was activated for flow control, with the two prices that it may be settled at."""

    mwh: Decimal
    offer_price: Decimal
    marginal_price: Exact


def settle(book: Book, prices: MarketPrices) -> None:
    """Pay each unit for its upward RR energy (§5.1) and charge it for its downward energy (§5.2), by the quarter.

    What flow control costs beyond the marginal price is then entered against the operator (§5.3).
    """
    out_of_merit: dict[Span, list[_FlowControlBlock]] = {}
    groups = grouped(book.given.rr, lambda row: (row.span, row.unit, direction_of(row.mwh), bool(row.flow_control)))
    for (span, unit, direction, for_flow_control), rows in groups.items():
        if for_flow_control:
            blocks = _post_flow_control(book, prices, span, unit, direction, rows)
            out_of_merit.setdefault(span, []).extend(blocks)
        else:
            _post_balancing(book, prices, span, unit, direction, rows)
    for span, blocks in out_of_merit.items():
        if blocks:
            _post_overcost(book, span, blocks)


def _is_out_of_merit(offer_price: Decimal, marginal_price: Exact, direction: Direction) -> bool:
    """Whether an upward offer asks more than the marginal price, or a downward one bids less."""
    return offer_price > marginal_price if direction is UP else offer_price < marginal_price


def _post_balancing(
    book: Book, prices: MarketPrices, span: Span, unit: str, direction: Direction, rows: Sequence[ReplacementEnergy]
) -> None:
    """§5.1 a and §5.2 a: one entry for a unit's blocks that were activated to balance the system."""
    energies = tuple(row.mwh for row in rows)
    pmrr = tuple(_balancing_price(book, prices, row, direction) for row in rows)
    if direction is UP:
        book.post(RR[UP], span, unit, "DCRR = Σ[ERRS × PMRR]", ERRS=energies, PMRR=pmrr)
    else:
        book.post(RR[DOWN], span, unit, "OPRR = Σ[ERRB × PMRR]", ERRB=energies, PMRR=pmrr)


def _balancing_price(book: Book, prices: MarketPrices, row: ReplacementEnergy, direction: Direction) -> Exact:
    """The price of one block, which as a rule is the marginal price.

    An offer out of merit can only have been activated by the platform's rounding, and is settled at the price that it
    offered. So is an offer in a quarter with no marginal price. Both get a warning.
    """
    if row.price is None or prices.rr_is_safeguarded(row.span, direction):
        return prices.pmrr(row.span, direction)
    marginal = prices.platform_rr(row.span, direction)
    if marginal is None:
        message = say("is paid its offer's price, since rr_prices has no marginal one")
        extra_euros = None
    elif _is_out_of_merit(row.price, marginal, direction):
        message = say("is paid its offer's price, which is out of merit, as if the platform had rounded")
        extra_euros = row.mwh * (row.price - marginal)
    else:
        return marginal
    book.warn("offer_price", message, f"§{RR[direction].section} a", row.unit, row.span, euros=extra_euros)
    return row.price


def _post_flow_control(
    book: Book, prices: MarketPrices, span: Span, unit: str, direction: Direction, rows: Sequence[ReplacementEnergy]
) -> list[_FlowControlBlock]:
    """§5.1 b and §5.2 b: each block gets the marginal price or its offer's, whichever is better for the unit.

    Returns the blocks that got their offer's price.
    """
    energies = tuple(row.mwh for row in rows)
    offers = tuple(book.needed(row.price, row.place, "price", f"§{RR[direction].section} b") for row in rows)
    marginal = prices.pmrr(span, direction)
    pmrr = tuple(marginal for _ in rows)
    if direction is UP:
        formula = "DCRRSCF = Σ[ERRSCF × max(PMRR, POFRRS)]"
        book.post(FLOW_CONTROL[UP], span, unit, formula, ERRSCF=energies, PMRR=pmrr, POFRRS=offers)
    else:
        formula = "OPRRBCF = Σ[ERRBCF × min(PMRR, POFRRB)]"
        book.post(FLOW_CONTROL[DOWN], span, unit, formula, ERRBCF=energies, PMRR=pmrr, POFRRB=offers)
    return [
        _FlowControlBlock(mwh, offer, marginal)
        for mwh, offer in zip(energies, offers, strict=True)
        if _is_out_of_merit(offer, marginal, direction)
    ]


def _post_overcost(book: Book, span: Span, blocks: Sequence[_FlowControlBlock]) -> None:
    """§5.3: the operator's account pays what these blocks got beyond the marginal price.

    The text is read with downward energy as a magnitude, so that both directions add to the overcost.
    """
    book.post(
        OVERCOST,
        span,
        OPERATOR,
        "SCRRCF = −Σ[ERRCF × (POFRR − PMRR)]",
        ERRCF=tuple(block.mwh for block in blocks),
        POFRR=tuple(block.offer_price for block in blocks),
        PMRR=tuple(block.marginal_price for block in blocks),
    )
