"""Balancing energy of the RR product: P.O. 14.4 §5."""

from decimal import Decimal

from ...models.messages import say
from ...models.offers import Direction
from ..amounts import Exact
from ..inputs.rows import Replacement
from ..ledger.book import Book, grouped
from ..ledger.concepts import DOWN, OPERATOR, UP, Concept, Cost, Product, both_ways, direction_of
from ..periods import Span
from ..prices import Prices

RR = both_ways("rr", "5.1 5.2", say("RR energy"), Product.RR)
FLOW_CONTROL = both_ways("rr_flow_control", "5.1 5.2", say("RR energy for flow control"), Product.RR)
OVERCOST = Concept("rr_flow_control_overcost", "5.3", say("Overcost of flow control"), Cost.ENERGY_BALANCE, measure="")


def settle(book: Book, prices: Prices) -> None:
    """A row's own price is its offer's."""
    overcosts: dict[Span, list[tuple[Decimal, Exact, Exact]]] = {}
    keyed = grouped(book.given.rr, lambda row: (row.span, row.unit, direction_of(row.mwh), bool(row.flow_control)))
    for (span, unit, side, flow_control), rows in keyed.items():
        energy = tuple(row.mwh for row in rows)
        if not flow_control:
            pmrr = tuple(_paid(book, prices, row, side) for row in rows)
            if side is UP:
                book.post(RR[UP], span, unit, "DCRR = Σ[ERRS × PMRR]", ERRS=energy, PMRR=pmrr)
            else:
                book.post(RR[DOWN], span, unit, "OPRR = Σ[ERRB × PMRR]", ERRB=energy, PMRR=pmrr)
            continue
        offers = tuple(book.needed(row.price, row.place, "price", f"§{RR[side].section} b") for row in rows)
        marginal = prices.pmrr(span, side)
        pmrr = (marginal,) * len(rows)
        if side is UP:
            formula = "DCRRSCF = Σ[ERRSCF × max(PMRR, POFRRS)]"
            book.post(FLOW_CONTROL[UP], span, unit, formula, ERRSCF=energy, PMRR=pmrr, POFRRS=offers)
        else:
            formula = "OPRRBCF = Σ[ERRBCF × min(PMRR, POFRRB)]"
            book.post(FLOW_CONTROL[DOWN], span, unit, formula, ERRBCF=energy, PMRR=pmrr, POFRRB=offers)
        paid = (
            (mwh, offer, marginal)
            for mwh, offer in zip(energy, offers, strict=True)
            if side.sign * offer > side.sign * marginal
        )
        overcosts.setdefault(span, []).extend(paid)
    # §5.3 is read with downward energy as a magnitude, and for the offers that were paid their own price.
    for span, dearer in overcosts.items():
        if dearer:
            errcf, pofrr, pmrr = zip(*dearer, strict=True)
            book.post(
                OVERCOST, span, OPERATOR, "SCRRCF = −Σ[ERRCF × (POFRR − PMRR)]", ERRCF=errcf, POFRR=pofrr, PMRR=pmrr
            )


def _paid(book: Book, prices: Prices, row: Replacement, side: Direction) -> Exact:
    """The marginal price. Only an offer out of merit, which the platform's rounding activated, is paid its own."""
    if row.price is None or prices.safeguarded(row.span, side):
        return prices.pmrr(row.span, side)
    if (marginal := prices.platform_rr(row.span, side)) is None:
        message = say("is paid its offer's price, since rr_prices has no marginal one")
    elif side.sign * row.price > side.sign * marginal:
        message = say("is paid its offer's price, which is out of merit, as if the platform had rounded")
    else:
        return marginal
    beyond = None if marginal is None else row.mwh * (row.price - marginal)
    book.warn("offer_price", message, f"§{RR[side].section} a", row.unit, row.span, euros=beyond)
    return row.price
