"""Power factor control: P.O. 14.4 §28. Its amount is that of Royal Decree 413/2014."""

from ...models.messages import say
from ..amounts import ZERO
from ..ledger.book import Book
from ..ledger.concepts import Concept, Cost

POWER_FACTOR = Concept("power_factor", "28", say("Power factor control"), Cost.POWER_FACTOR, measure="")


def settle(book: Book) -> None:
    for row in (row for row in book.given.other if row.kind == "power_factor"):
        book.post(POWER_FACTOR, row.span, row.unit, "IMPCFP = IMPORTE", IMPORTE=row.amount or ZERO)
