"""The command `escalera settle`, which prints a ledger and writes it as CSV, a workbook or a page."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...models.records import to_json
from ..language import Language
from ..output import check_targets, write_file
from .common import FOUND_SOMETHING, CsvStyleFlag, DecimalMark, Folder, Json, Lang, SettingPairs, setting_overrides

if TYPE_CHECKING:
    from ...settlement.ledger.outcome import SettledLedger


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
    lang: Lang = "en",
    decimal: DecimalMark = None,
    settings: SettingPairs = None,
    style: CsvStyleFlag = "plain",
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
    from ...settlement.ledger.participants import ledger_of_participant
    from ..reports.ledger import ledger_csv, ledger_page, ledger_workbook
    from ..settlement import calls
    from ..settlement.loading import settlement_paths
    from ..settlement.statement import statement_paths
    from ..terminal import ledgers

    statements = [path for file_or_folder in against or () for path in statement_paths(file_or_folder)]
    check_targets([*settlement_paths(folder), *(result or ()), *statements], csv, xlsx, html)
    ledger = calls.settle_folder(
        folder, result or (), against or None, setting_overrides(None, None, decimal, settings)
    )
    if participant:
        ledger = ledger_of_participant(ledger, participant)
    for entry_id in explain or ():
        ledger.working(entry_id)  # An unknown id is refused before anything is written.

    language = Language(lang)
    name = folder.resolve().name
    if csv:
        write_file(csv, ledger_csv(ledger, style))
    if xlsx:
        write_file(xlsx, ledger_workbook(ledger, name, language))
    if html:
        write_file(html, ledger_page(ledger, name, language))

    if as_json:
        _stream_json(ledger, explain)
    elif explain:
        ledgers.show_entries(ledger, explain, language)
    else:
        ledgers.show_ledger(ledger, language)
    raise typer.Exit(FOUND_SOMETHING if ledger.differs_from_statement else 0)


def _stream_json(ledger: "SettledLedger", entry_ids: list[int] | None) -> None:
    """Print the ledger's record, with all its entries or those with these ids, without holding a month as text.

    The entries are the record's last field. So it is printed with that list left open, and they follow in batches.
    """
    without_entries = json.dumps(to_json(ledger.record(entry_ids=())))
    sys.stdout.write(without_entries.removesuffix("]}"))
    separator = ""
    for batch in ledger.explained_batches(entry_ids):
        items = json.dumps(to_json(batch)).removeprefix("[").removesuffix("]")
        sys.stdout.write(separator + items)
        separator = ", "
    print("]}")
