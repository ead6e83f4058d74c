"""Consumption cut by order: P.O. 14.4 §25."""

from ...models.messages import say
from ..amounts import ZERO
from ..ledger.book import Book
from ..ledger.concepts import Concept, Cost
from ..prices import Prices

INTERRUPTION = Concept("interruption", "25", say("Consumption cut by order"), Cost.ENERGY_BALANCE)


def settle(book: Book, prices: Prices) -> None:
    for row in (row for row in book.given.other if row.kind == "interruption"):
        if (mwh := row.mwh or ZERO) < 0:
            book.fault(f"{row.place}, mwh", "is negative; a cut in consumption is upward energy")
        book.post(
            INTERRUPTION, row.span, row.unit, "DCSINT = ERSINT × PMD", ERSINT=mwh, PMD=prices.pmd(row.span, "§25")
        )
