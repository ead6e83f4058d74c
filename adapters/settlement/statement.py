"""The operator's statement, to reconcile a ledger with. A ledger's own CSV or workbook is one."""

from datetime import date

from ...settlement.inputs.given import Terms
from ...settlement.ledger.outcome import Ledger
from ...settlement.ledger.reconciliation import Line, reconciled
from ..reports.language import Language
from ..reports.ledger import ACCOUNT_NAMES
from ..tables import cells
from ..tables.bundles import Layout, from_file
from ..tables.faults import Faults
from ..tables.periods import When
from ..tables.table import Column, Table, optional
from ..tables.vocabulary import fold
from .columns import euros
from .timing import By, span_of, with_times

NAMES = "party", "unit", "participant", "concept", "symbol"
COLUMNS = (
    *(optional(name, cells.name) for name in NAMES),
    Column("amount", euros),
)


def statement_table(name: str, data: bytes) -> Table:
    return from_file(name, data, Faults(), "entries", Layout("", ["entries"]))


def against(ledger: Ledger, table: Table) -> Ledger:
    """Concepts and accounts may also go by their titles, in either language."""
    languages = Language("en"), Language("es")
    concepts = {fold(language(title)): name for name, title in ledger._titles.items() for language in languages}
    accounts = {language(title): name for name, title in ACCOUNT_NAMES.items() for language in languages}
    faults = Faults(decimal=ledger._terms.decimal)
    lines = [
        line._replace(
            party=accounts.get(line.party, line.party), concept=concepts.get(fold(line.concept), line.concept)
        )
        for line in _lines(table, ledger._terms, faults)
    ]
    return reconciled(ledger, lines, faults.warnings)


def _lines(table: Table, terms: Terms, faults: Faults) -> list[Line]:
    def placed(when: When) -> tuple[date, int, int | None]:
        """With no length, the concept will tell whether it counts hours or quarters."""
        span = span_of(terms, By.EITHER, when._replace(minutes=when.minutes or (15 if when.number else None)))
        return (span.day, span.number, span.length if when.minutes else None) if span else (terms.date, 1, None)

    found, lines = with_times(table, By.EITHER, COLUMNS, terms, faults, needs_rows=True), []
    for row, when, *names, amount in found.derived("placed", ["when"], placed).rows("placed", *NAMES, "amount"):
        party, concept = next(filter(None, names[:3]), None), next(filter(None, names[3:]), None)
        if party and concept:
            lines.append(Line(table.place(row), when[0], when[1], when[2], party, concept, amount))
        else:
            faults.add(table.place(row), "must name a party, unit or participant, and a concept or symbol")
    faults.raise_any()
    return lines
