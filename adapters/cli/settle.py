"""The commands that take a settlement folder."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from escalera.adapters.commands.common import FOUND_SOMETHING, DecimalMark, Json, Set, options, print_json
from escalera.adapters.output import check_targets, csv_bytes, write_file
from escalera.adapters.report.language import Code, Language
from escalera.adapters.settling import calls
from escalera.models.records import plain
from escalera.settlement.ledger import COLUMNS, Ledger

Folder = Annotated[Path, typer.Argument(metavar="FOLDER", help="A folder, zip, workbook or JSON document.")]


def settle(
    folder: Folder,
    result: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="What `clear --json` wrote; repeatable.")
    ] = None,
    participant: Annotated[str | None, typer.Option(metavar="NAME", help="Only this participant's statement.")] = None,
    explain: Annotated[
        list[int] | None, typer.Option(metavar="ID", help="Show an entry's formula with its numbers; repeatable.")
    ] = None,
    against: Annotated[Path | None, typer.Option(metavar="FILE", help="The operator's statement.")] = None,
    as_json: Json = False,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write every entry, with its formula.")] = None,
    xlsx: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the statements as a workbook.")] = None,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the statements as one page.")] = None,
    lang: Annotated[Code, typer.Option(help="The language of the page and the workbook.")] = "en",
    decimal: DecimalMark = None,
    settings: Set = None,
) -> None:
    """Turn awards, activations and measurements into a ledger, by P.O. 14.4.

    What is given is settled, and the output says what was left out. Exits with 1 if the ledger differs from the
    statement of --against.

    \b
    Examples:
      escalera settle my-day --html ledger.html --csv entries.csv
      escalera settle my-day --participant "Retailer A" --against statement.xlsx
      escalera settle my-day --result srad.json --explain 12
    """
    from escalera.adapters import ledger_text
    from escalera.adapters.report.ledger import ledger_csv, ledger_page, ledger_workbook
    from escalera.adapters.settling.loading import settlement_paths

    check_targets([*settlement_paths(folder), *(result or ()), *filter(None, [against])], csv, xlsx, html)
    ledger = calls.settle_with(folder, result or (), against, options(None, None, decimal, settings))
    if participant:
        ledger = ledger.statement(participant)
    for entry in explain or ():
        ledger.explain(entry)
    if csv:
        write_file(csv, ledger_csv(ledger))
    for target, writer in ((xlsx, ledger_workbook), (html, ledger_page)):
        if target:
            write_file(target, writer(ledger, folder.resolve().name, Language(lang)))
    if as_json:
        _print_ledger(ledger, explain)
    elif explain:
        ledger_text.show_entries(ledger, explain)
    else:
        ledger_text.show_ledger(ledger)
    raise typer.Exit(FOUND_SOMETHING if ledger._tables.get("differences") else 0)


def _print_ledger(ledger: Ledger, ids: list[int] | None) -> None:
    """Entry by entry, so that a month is never held as text."""
    sys.stdout.write(json.dumps(plain(ledger._head()))[:-1] + ', "entries": [')
    for at, record in enumerate(ledger._entry_records(formulas=True, ids=ids)):
        sys.stdout.write(", " * bool(at) + json.dumps(record, default=float))
    print("]}")


def imbalance_prices(
    folder: Folder,
    as_json: Json = False,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the prices.")] = None,
    decimal: DecimalMark = None,
    settings: Set = None,
) -> None:
    """Work out the imbalance prices of P.O. 14.4 §14 from the whole system's balancing energy.

    Exits with 1 if a price in the table imbalance_prices differs.

    \b
    Examples:
      escalera imbalance-prices my-day
      escalera imbalance-prices my-day --set imbalance_minutes=15 --csv prices.csv
    """
    from escalera.adapters import ledger_text
    from escalera.adapters.settling.loading import settlement_paths

    check_targets(settlement_paths(folder), csv)
    ledger = calls.priced(folder, options(None, None, decimal, settings))
    if csv:
        write_file(csv, csv_bytes(ledger._tables["imbalance_prices"], COLUMNS["imbalance_prices"].split()))
    if as_json:
        head: dict[str, Any] = ledger._head()
        keys = "schema", "date", "last_date", "imbalance_prices", "findings", "warnings"
        print_json(plain({key: head[key] for key in keys}))
    else:
        ledger_text.show_imbalance_prices(ledger)
    differs = any(finding.rule == "imbalance_price" for finding in ledger._notes["findings"])
    raise typer.Exit(FOUND_SOMETHING if differs else 0)
