"""`escalera settle`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from ...models.records import plain
from ...settlement.ledger.outcome import Ledger
from ..language import Code, Language
from ..output import check_targets, write_file
from ..settlement import calls
from .common import FOUND_SOMETHING, DecimalMark, Folder, Json, Set, Style, options


def settle(
    folder: Folder,
    result: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="What `clear --json` wrote; repeatable.")
    ] = None,
    participant: Annotated[str | None, typer.Option(metavar="NAME", help="Only this participant's statement.")] = None,
    explain: Annotated[
        list[int] | None, typer.Option(metavar="ID", help="Show an entry's formula with its numbers; repeatable.")
    ] = None,
    against: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="The operator's statement: a file, zip or folder; repeatable."),
    ] = None,
    as_json: Json = False,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write every entry, with its formula.")] = None,
    xlsx: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the statements as a workbook.")] = None,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the statements as one page.")] = None,
    lang: Annotated[Code, typer.Option(help="The language of the page and the workbook.")] = "en",
    decimal: DecimalMark = None,
    settings: Set = None,
    style: Style = "plain",
) -> None:
    """Turn awards, activations and measurements into a ledger, by P.O. 14.4.

    What is given is settled, and the output says what was left out. Exits with 1 if the ledger differs from the
    statement of --against by more than the rounding of published prices.

    \b
    Examples:
      escalera settle my-day --html ledger.html --csv entries.csv
      escalera settle my-day --participant "Retailer A" --against statement.xlsx
      escalera settle my-month --against liquidacion_sujeto_202501.1.zip
      escalera settle my-day --result srad.json --explain 12
    """
    from ..reports.ledger import ledger_csv, ledger_page, ledger_workbook
    from ..settlement.loading import settlement_paths
    from ..settlement.statement import statement_paths
    from ..terminal import ledgers

    statements = [path for one in against or () for path in statement_paths(one)]
    check_targets([*settlement_paths(folder), *(result or ()), *statements], csv, xlsx, html)
    ledger = calls.settle_with(folder, result or (), against or None, options(None, None, decimal, settings))
    if participant:
        ledger = ledger.statement(participant)
    for entry in explain or ():
        ledger.explain(entry)
    if csv:
        write_file(csv, ledger_csv(ledger, style))
    for target, writer in ((xlsx, ledger_workbook), (html, ledger_page)):
        if target:
            write_file(target, writer(ledger, folder.resolve().name, Language(lang)))
    if as_json:
        _print_ledger(ledger, explain)
    elif explain:
        ledgers.show_entries(ledger, explain)
    else:
        ledgers.show_ledger(ledger)
    raise typer.Exit(FOUND_SOMETHING if ledger._beyond_rounding else 0)


def _print_ledger(ledger: Ledger, ids: list[int] | None) -> None:
    """Entry by entry, so that a month is never held as text."""
    sys.stdout.write(json.dumps(plain(ledger._head()))[:-1] + ', "entries": [')
    for at, record in enumerate(ledger._entry_records(formulas=True, ids=ids)):
        sys.stdout.write(", " * bool(at) + json.dumps(record, default=float))
    print("]}")
