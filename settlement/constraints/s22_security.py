"""Energy that one system sends to another for the other's security: P.O. 14.4 §22, alike in every edition."""

from collections.abc import Mapping, Sequence

from ...models.messages import say
from ..amounts import ZERO
from ..ledger.book import Book, grouped
from ..ledger.concepts import Concept, CostPart, operator_at
from .redispatch import PostedRedispatch

IMPORT = Concept("security_import", "22", say("Import for security"), CostPart.SECURITY_IMPORTS, measure="")
EXPORT_BY_COST: Mapping[CostPart | None, Concept] = {
    CostPart.CONSTRAINTS: Concept(
        "security_export", "22", say("Export for security"), CostPart.CONSTRAINTS, measure=""
    ),
    CostPart.REAL_TIME: Concept(
        "security_export_real_time", "22", say("Export for security, in real time"), CostPart.REAL_TIME, measure=""
    ),
}
"""An export counts in the same part of the cost to demand as the redispatch that it repays, so the two cancel."""


def settle(book: Book, posted: Sequence[PostedRedispatch]) -> None:
    """Enter each hour's exchanges for security to the operator at each border (§22).

    For an export, it pays what Spanish units were paid for the redispatches in `posted` that name its border. For an
    import, it is paid the amount that was agreed.
    """
    exports = grouped(
        (posting for posting in posted if posting.border),
        lambda posting: (posting.entry.span.hour, posting.border, posting.entry.concept.cost),
    )
    for (hour, border, cost), postings in exports.items():
        rights = tuple(posting.entry.amount for posting in postings)
        book.post(EXPORT_BY_COST[cost], hour, operator_at(border), "OPSEG = −Σ[DC]", DC=rights)
    imports = [row for row in book.given.exchanges if row.kind == "security"]
    for (hour, border), rows in grouped(imports, lambda row: (row.span.hour, row.border)).items():
        amounts = tuple(row.amount or ZERO for row in rows)
        book.post(IMPORT, hour, operator_at(border), "DCSEG = Σ[IMPORTE]", IMPORTE=amounts)
