"""The operator's statement, to reconcile a ledger with. A ledger's own CSV or workbook is one."""

from ...settlement.inputs.given import Terms
from ...settlement.ledger.outcome import Ledger
from ...settlement.ledger.reconciliation import Line, reconciled
from ..reports.language import Language
from ..reports.ledger import ACCOUNT_NAMES
from ..tables import cells
from ..tables.bundles import Layout, from_file
from ..tables.faults import Faults
from ..tables.headers import Column, optional
from ..tables.table import Table
from ..tables.vocabulary import fold
from .columns import euros
from .timing import TIME, BadTime, By, span_of

NAMES = "party", "unit", "participant", "concept", "symbol"
COLUMNS = (
    *TIME,
    optional("minutes", cells.period_minutes),
    *(optional(name, cells.name) for name in NAMES),
    Column("amount", euros),
)


def statement_table(name: str, data: bytes) -> Table:
    return from_file(name, data, "entries", Layout("", ["entries"]))


def against(ledger: Ledger, table: Table) -> Ledger:
    """Concepts and accounts may also go by their titles, in either language."""
    languages = Language("en"), Language("es")
    concepts = {fold(language(title)): name for name, title in ledger._titles.items() for language in languages}
    accounts = {language(title): name for name, title in ACCOUNT_NAMES.items() for language in languages}
    lines = [
        line._replace(
            party=accounts.get(line.party, line.party), concept=concepts.get(fold(line.concept), line.concept)
        )
        for line in _lines(table, ledger._terms, Faults(decimal=ledger._terms.decimal))
    ]
    return reconciled(ledger, lines)


def _lines(table: Table, terms: Terms, faults: Faults) -> list[Line]:
    lines = []
    for row, day, period, hour, quarter, minutes, *names, amount in table.read(COLUMNS, faults, needs_rows=True):
        party, concept = next(filter(None, names[:3]), None), next(filter(None, names[3:]), None)
        if not (party and concept):
            faults.add(table.place(row), "must name a party, unit or participant, and a concept or symbol")
            continue
        try:
            if period and minutes:
                span = span_of(terms, By.HOUR if minutes == 60 else By.QUARTER, day, period, None, None)
            elif period and not terms.period_minutes and period.isdigit():
                # The concept will tell whether it counts hours or quarters.
                span = span_of(terms, By.QUARTER, day, period, None, None)
                lines.append(Line(table.place(row), span.day, span.number, None, party, concept, amount))
                continue
            else:
                span = span_of(terms, By.EITHER, day, period, hour, quarter)
        except BadTime as error:
            faults.add(table.place(row, error.column), str(error))
            continue
        lines.append(Line(table.place(row), span.day, span.number, span.length, party, concept, amount))
    faults.raise_any()
    return lines
