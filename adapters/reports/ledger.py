"""Write a ledger as CSV (its entries), as a workbook (all its tables) or as one HTML page."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ...models.findings import Remark, remarks
from ...models.messages import say
from ...models.records import Records, all_columns, rows_of
from ...settlement.demand.s29_cost import PARTS
from ...settlement.ledger.concepts import CostPart
from ...settlement.ledger.outcome import SettledLedger
from ...settlement.ledger.records import (
    CostRow,
    DifferenceRow,
    ExplainedEntry,
    ImbalancePriceRow,
    SradActivationRow,
    StatementRow,
)
from ..language import Language
from ..output import CsvStyle, csv_bytes
from .columns import ARTICLE, PARTICIPANT, PERIOD, UNIT
from .ledger_chart import amounts_over_time
from .ledger_summary import REASONS, agreement, article_of, closing_remark, participant_totals, party_title, totals_of
from .page import render
from .sheets import Sheet, SheetColumn, workbook

MOST_ENTRIES_ON_A_PAGE = 20_000
WORKBOOK_ONLY = "participant", "article", "symbol", "quantity", "measure", "price"
"""The columns of the entries that a page has no room for."""

DATE = SheetColumn("date", say("Date"), "name")
WHEN = DATE, PERIOD, SheetColumn("minutes", say("Minutes"), "id")
PARTY = SheetColumn("party", say("Party"), "name")
CONCEPT = SheetColumn("title", say("Concept"), "prose")
NARROW_CONCEPT = CONCEPT._replace(kind="name")
QUANTITY = SheetColumn("quantity", say("Quantity"), "energy", 3), SheetColumn("measure", say("In"), "name")
AMOUNT = SheetColumn("amount", say("Amount, €"), "euros")
TOTALS = (
    SheetColumn("rights", say("Rights, €"), "euros"),
    SheetColumn("obligations", say("Obligations, €"), "euros"),
    AMOUNT,
)
NOTE = UNIT, SheetColumn("message", say("Finding"), "prose"), ARTICLE
TITLES_AND_FIELDS = {
    "participants": (say("Participants"), (PARTICIPANT, *TOTALS)),
    "differences": (
        say("Differences"),
        (
            *WHEN,
            PARTY,
            NARROW_CONCEPT,
            SheetColumn("reason", say("Reason"), "name"),
            SheetColumn("our_amount", say("Ledger, €"), "euros"),
            SheetColumn("their_amount", say("Statement, €"), "euros"),
            SheetColumn("difference_amount", say("Difference, €"), "euros"),
            SheetColumn("quantity_amount", say("By quantity, €"), "euros"),
            SheetColumn("price_amount", say("By price, €"), "euros"),
            SheetColumn("our_quantity", say("Ledger's quantity"), "energy", 3),
            SheetColumn("their_quantity", say("Statement's quantity"), "energy", 3),
            SheetColumn("our_price", say("Ledger's price"), "energy", 4),
            SheetColumn("their_price", say("Statement's price"), "energy", 4),
        ),
    ),
    "statements": (say("Statements"), (PARTICIPANT, CONCEPT, ARTICLE, *QUANTITY, *TOTALS)),
    "costs": (
        say("Cost to demand"),
        (
            DATE,
            SheetColumn("hour", say("Hour"), "id"),
            CONCEPT,
            ARTICLE,
            AMOUNT,
            SheetColumn("price", "€/MWh", "energy", 4),
        ),
    ),
    "imbalance_prices": (
        say("Imbalance prices"),
        (
            *WHEN,
            SheetColumn("rule", say("Article"), "name"),
            SheetColumn("system_imbalance_mwh", say("System imbalance, MWh"), "energy", 3),
            SheetColumn("price_up", say("Up, €/MWh"), "energy", 2),
            SheetColumn("price_down", say("Down, €/MWh"), "energy", 2),
        ),
    ),
    "srad_activations": (
        say("SRAD activations"),
        (
            UNIT,
            SheetColumn("ordered", say("Ordered"), "name"),
            SheetColumn("start", say("Start"), "name"),
            SheetColumn("end", say("End"), "name"),
            SheetColumn("mw", "MW"),
        ),
    ),
    "entries": (
        say("Entries"),
        (
            SheetColumn("id", say("Entry"), "id"),
            *WHEN,
            PARTY,
            NARROW_CONCEPT,
            PARTICIPANT,
            ARTICLE,
            SheetColumn("symbol", say("Symbol"), "name"),
            *QUANTITY,
            SheetColumn("price", say("Price"), "energy", 4),
            AMOUNT,
            SheetColumn("formula", say("Formula"), "prose"),
        ),
    ),
    "findings": (say("Findings"), NOTE),
    "warnings": (say("Warnings"), NOTE),
    "left_out": (say("Left out"), NOTE),
}
"""The title and the columns of each table, in the order of the workbook's sheets."""


def ledger_csv(ledger: SettledLedger, style: CsvStyle = "plain") -> bytes:
    """Return a CSV file of every entry, with its formula. It is in English, whatever the style."""
    return csv_bytes(_entry_cells(ledger), [column.key for column in all_columns(ExplainedEntry)], style)


def ledger_workbook(ledger: SettledLedger, _name: str, language: Language) -> bytes:
    """Return an Excel file with a sheet for the entries, and one for each other table that has rows.

    It takes the settlement's name only so that it can be called as `ledger_page` is.
    """
    sheets = _sheets(ledger, with_entries=True)
    return workbook([sheet for key, sheet in sheets.items() if sheet.rows or key == "entries"], language)


def ledger_page(ledger: SettledLedger, name: str, language: Language) -> bytes:
    """Return an HTML page, headed by the settlement's name. It lists the entries unless there are too many."""
    sheets = _sheets(ledger, with_entries=len(ledger.entries) <= MOST_ENTRIES_ON_A_PAGE)
    page_fields = [field for field in sheets["entries"].columns if field.key not in WORKBOOK_ONLY]
    sheets["entries"] = replace(sheets["entries"], columns=page_fields)
    return render(
        "ledger.html",
        language,
        name=name,
        ledger=ledger,
        settings=ledger.settings,
        overrides=ledger.settings.overrides,
        sheets=sheets,
        totals=totals_of(ledger.statements),
        closing_remark=closing_remark(ledger),
        agreement=agreement(ledger.reconciliation) if ledger.reconciliation else None,
        chart=amounts_over_time(ledger),
    )


def _sheets(ledger: SettledLedger, *, with_entries: bool) -> dict[str, Sheet]:
    """Return every table for people, by its key in `TITLES_AND_FIELDS`."""
    entries = _entry_cells(ledger) if with_entries else ()
    rows = {
        "participants": [
            {"participant": party_title(participant), **totals._asdict()}
            for participant, totals in participant_totals(ledger).items()
        ],
        "differences": _difference_cells(ledger),
        "statements": [_with_titles(cells, ledger) for cells in rows_of(ledger.statements, StatementRow)],
        "costs": [_cost_cells(row) for row in ledger.tables.costs],
        "imbalance_prices": rows_of(ledger.tables.imbalance_prices, ImbalancePriceRow),
        "srad_activations": rows_of(ledger.tables.srad_activations, SradActivationRow),
        "entries": [_with_titles(cells, ledger) for cells in entries],
        "findings": rows_of(remarks(ledger.findings), Remark),
        "warnings": rows_of(remarks(ledger.warnings), Remark),
        "left_out": rows_of(remarks(ledger.left_out), Remark),
    }
    return {key: Sheet(title, fields, rows[key]) for key, (title, fields) in TITLES_AND_FIELDS.items()}


def _entry_cells(ledger: SettledLedger) -> Iterator[dict[str, Any]]:
    """Yield each entry's cells by column, with its formula."""
    for batch in ledger.explained_batches():
        yield from rows_of(batch, ExplainedEntry)


def _with_titles(cells: dict[str, Any], ledger: SettledLedger) -> dict[str, Any]:
    """Return the cells of an entry or a statement with its concept's title and article, and its accounts' titles."""
    titled = cells | {
        "participant": party_title(cells["participant"]),
        "title": ledger.concept_titles[cells["concept"]],
        "article": article_of(cells["procedure"], cells["section"]),
    }
    if "party" in cells:
        titled["party"] = party_title(cells["party"])
    return titled


def _difference_cells(ledger: SettledLedger) -> Records:
    """Return the differences from the operator's statement in words. A concept that we lack keeps its given name."""
    differences = ledger.reconciliation.differences if ledger.reconciliation else ()
    rows = rows_of(differences, DifferenceRow)
    for cells in rows:
        cells["party"] = party_title(cells["party"])
        cells["reason"] = REASONS[cells["reason"]]
        cells["title"] = ledger.concept_titles.get(cells["concept"], cells["concept"])
    return rows


def _cost_cells(row: CostRow) -> dict[str, Any]:
    """Return the cells of a part of the cost to demand, with its title and its article."""
    title = PARTS[CostPart(row.part)].title
    return row._asdict() | {"title": title, "article": article_of("P.O. 14.4", row.section)}
