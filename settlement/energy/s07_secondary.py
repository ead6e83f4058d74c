"""Secondary energy: P.O. 14.4 §7."""

from ...models.messages import say
from ..ledger.book import Book
from ..ledger.concepts import UP, Product, both_ways, direction_of
from ..prices import Prices

SECONDARY = both_ways("secondary", "7.1 7.2", say("Secondary energy"), Product.SECONDARY)


def settle(book: Book, _: Prices) -> None:
    """§7. When the tertiary ladder is exhausted, a right gains 15 % and an obligation loses 15 %."""
    known = {(row.span, row.direction): row for row in book.given.secondary_prices}
    for row in book.given.secondary:
        side = direction_of(row.mwh)
        concept, letter = SECONDARY[side], "S" if side is UP else "B"
        if (marginal := known.get((row.span, side))) is None:
            book.missing("secondary_prices", f"the {side} price", row.span, f"§{concept.section}")
            continue
        head = "DCSEC =" if side is UP else "OPSEC ="
        if marginal.exhausted:
            head = "DCSEC = 1.15 ×" if (side is UP) == (marginal.price >= 0) else "OPSEC = 0.85 ×"
        terms = {f"ESEC{letter}": row.mwh, f"PMSEC{letter}": marginal.price}
        book.post(concept, row.span, row.zone, f"{head} {' × '.join(terms)}", **terms)
