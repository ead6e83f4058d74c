"""Consumption that is cut by the operator's order: P.O. 14.4 §25, alike in every edition."""

from ...models.messages import say
from ..amounts import ZERO
from ..ledger.book import Book, cell_place
from ..ledger.concepts import Concept, CostPart
from ..prices import MarketPrices

INTERRUPTION = Concept("interruption", "25", say("Consumption cut by order"), CostPart.ENERGY_BALANCE)


def settle(book: Book, prices: MarketPrices) -> None:
    """Pay each unit the day-ahead price for the energy that it was ordered not to consume (§25)."""
    for row in book.given.other:
        if row.kind != "interruption":
            continue
        mwh = row.mwh or ZERO
        if mwh < 0:
            book.fault(cell_place(row.place, "mwh"), say("is negative; a cut in consumption is upward energy"))
        day_ahead_price = prices.pmd(row.span, "§25")
        book.post(INTERRUPTION, row.span, row.unit, "DCSINT = ERSINT × PMD", ERSINT=mwh, PMD=day_ahead_price)
