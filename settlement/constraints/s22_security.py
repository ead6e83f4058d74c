"""Exchanges for a system's security: P.O. 14.4 §22."""

from collections.abc import Mapping, Sequence

from ...models.messages import say
from ..amounts import ZERO
from ..ledger.book import Book, grouped
from ..ledger.concepts import Concept, Cost, operator_at
from .redispatch import Posted

IMPORT = Concept("security_import", "22", say("Import for security"), Cost.SECURITY_IMPORTS, measure="")
EXPORTS: Mapping[Cost | None, Concept] = {
    Cost.CONSTRAINTS: Concept("security_export", "22", say("Export for security"), Cost.CONSTRAINTS, measure=""),
    Cost.REAL_TIME: Concept(
        "security_export_real_time", "22", say("Export for security, in real time"), Cost.REAL_TIME, measure=""
    ),
}


def settle(book: Book, posted: Sequence[Posted]) -> None:
    exported = grouped(
        (one for one in posted if one.border), lambda one: (one.entry.span.hour, one.border, one.entry.concept.cost)
    )
    for (hour, border, cost), own in exported.items():
        rights = tuple(one.entry.amount for one in own)
        book.post(EXPORTS[cost], hour, operator_at(border), "OPSEG = −Σ[DC]", DC=rights)
    imports = [row for row in book.given.exchanges if row.kind == "security"]
    for (hour, border), agreed in grouped(imports, lambda row: (row.span.hour, row.border)).items():
        amounts = tuple(row.amount or ZERO for row in agreed)
        book.post(IMPORT, hour, operator_at(border), "DCSEG = Σ[IMPORTE]", IMPORTE=amounts)
