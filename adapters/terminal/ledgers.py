"""A ledger as text for people."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from rich.console import Console

from ...models.quantities import figure
from ...settlement.ledger.outcome import Ledger
from ..reports.ledger import REASONS, answer, cited, closing_remark, participant_totals
from ..settlement.timing import days_named
from .console import MOST_FINDINGS, MOST_ROWS, console, counted, euros, show_findings, show_overrides, table

MOST_PERIODS = 100
SIDES = "rights", "obligations", "amount"
SIDE_TITLES = "Rights €", "Obligations €", "Net €"


def _cell(number: Decimal | None, places: int = 2) -> str:
    return "" if number is None else figure(number, places)


def _show_some(out: Console, headers: tuple[str, ...], rows: list[tuple[str, ...]], text_columns: int) -> None:
    out.print()
    out.print(table(headers, rows[:MOST_ROWS], text_columns))
    if len(rows) > MOST_ROWS:
        out.print(f"and {counted(len(rows) - MOST_ROWS, 'more row')}; --json, --xlsx and --html give them all")


def show_ledger(ledger: Ledger) -> None:
    out, totals = console(), participant_totals(ledger)
    out.print(f"Settlement of {days_named(ledger._terms)}, by P.O. 14.4 of {ledger._edition}", style="bold")
    show_overrides(out, ledger._terms.overrides)
    count = f"{len(ledger._entries):,} {'entry' if len(ledger._entries) == 1 else 'entries'}"
    out.print(f"{count} for {counted(len(totals), 'participant')}. A right is positive, an obligation negative.")
    closed = ledger.closed and ledger._entries
    out.print(
        "The books close: every hour adds up to 0.00 €." if closed else f"They add up to {euros(ledger.balance)}."
    )
    if closed and ledger._energy_closed is not None:
        out.print(closing_remark(ledger))
    if len(totals) > 1:
        rows = [(total["participant"], *(_cell(total[side]) for side in SIDES)) for total in totals]
        _show_some(out, ("Participant", *SIDE_TITLES), rows, 1)
    if len(totals) > 1 and len(ledger._statements) > MOST_ROWS:
        out.print("--participant NAME gives one statement by concept, and --explain ID the formula of an entry.")
    elif totals:
        lines = [
            (
                line["participant"],
                ledger._titles[line["concept"]],
                cited(line["procedure"], line["section"]),
                f"{_cell(line['quantity'], 3)} {line['measure'] or ''}",
                *(_cell(line[side]) for side in SIDES),
            )
            for line in ledger._statements
        ]
        out.print()
        out.print(table(("Participant", "Concept", "Article", "Quantity", *SIDE_TITLES), lines, 3))
    _show_differences(out, ledger)
    _show_notes(out, ledger)


def _show_differences(out: Console, ledger: Ledger) -> None:
    if not (found := answer(ledger)):
        return
    differences = sorted(ledger._tables["differences"], key=lambda row: row["reason"] == "rounding")
    out.print(f"\n{counted(len(differences), 'difference')} from the statement", style="bold")
    out.print(f"{found.headline}. {found.detail}")
    rows = [
        (
            f"{row['date']} {'hour' if row['minutes'] == 60 else 'quarter'} {row['period']}",
            row["party"],
            row["concept"],
            _reason(row),
            *(_cell(row[f"{whose}_amount"]) for whose in ("our", "their", "difference")),
        )
        for row in differences
    ]
    if rows:
        _show_some(out, ("Period", "Party", "Concept", "Reason", "Ledger €", "Statement €", "Difference €"), rows, 4)


def _reason(row: Mapping[str, Any]) -> str:
    parts = [
        f"{what} {_cell(round(row[f'our_{what}'], 4), 2)} against {_cell(round(row[f'their_{what}'], 4), 2)}"
        + f" ({_cell(row[f'{what}_amount'])} €)" * ("_and_" in row["reason"])
        for what in ("quantity", "price")
        if what in row["reason"] and row[f"their_{what}"] is not None
    ]
    return "; ".join(parts) or REASONS[row["reason"]]


def _show_notes(out: Console, ledger: Ledger) -> None:
    show_findings(out, "Findings", ledger._notes["findings"], MOST_ROWS, "--json")
    show_findings(out, "Warnings", ledger._notes["warnings"], MOST_FINDINGS, "--json")
    show_findings(out, "Left out", ledger._notes["left_out"])


def show_entries(ledger: Ledger, ids: Iterable[int]) -> None:
    out = console()
    for at, working in [(at, ledger._working(at)) for at in ids]:
        entry = ledger._entries[at]
        article = cited(entry.concept.procedure, entry.concept.section)
        out.print(f"Entry {at}: {entry.party}, {entry.span.named()}, {entry.concept.title} ({article})", style="bold")
        out.print(*(f"  {line}" for line in working), sep="\n")


def show_imbalance_prices(ledger: Ledger) -> None:
    out = console()
    out.print(f"Imbalance prices of {days_named(ledger._terms)}, by P.O. 14.4 §14", style="bold")
    rows = [
        (
            row["date"],
            str(row["period"]),
            row["rule"],
            *(_cell(row[f"{energy}_mwh"], 3) for energy in ("system_imbalance", "frr_up", "frr_down")),
            *(_cell(row[f"price_{side}"]) for side in ("up", "down")),
        )
        for row in ledger._tables["imbalance_prices"]
    ]
    period = "Quarter" if any(row["minutes"] == 15 for row in ledger._tables["imbalance_prices"]) else "Hour"
    headers = "Date", period, "Rule", "System MWh", "FRR up MWh", "FRR down MWh", "Up €/MWh", "Down €/MWh"
    out.print()
    out.print(table(headers, rows[:MOST_PERIODS], 3))
    if len(rows) > MOST_PERIODS:
        out.print(f"and {counted(len(rows) - MOST_PERIODS, 'more row')}; --json and --csv give them all")
    _show_notes(out, ledger)
