"""`escalera imbalance-prices`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ...models.records import plain
from ...settlement.ledger.outcome import COLUMNS
from ..output import check_targets, csv_bytes, write_file
from ..settlement import calls
from .common import FOUND_SOMETHING, DecimalMark, Folder, Json, Set, Style, options, print_json


def imbalance_prices(
    folder: Folder,
    as_json: Json = False,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the prices.")] = None,
    decimal: DecimalMark = None,
    settings: Set = None,
    style: Style = "plain",
) -> None:
    """Work out the imbalance prices of P.O. 14.4 §14 from the whole system's balancing energy.

    Given the operator's file prdvdatos alone, it works them out from that file's energies and balancing prices. Exits
    with 1 if a published price differs.

    \b
    Examples:
      escalera imbalance-prices my-day
      escalera imbalance-prices C2_prdvdatos_20250101_20250131
      escalera imbalance-prices my-day --set imbalance_minutes=15 --csv prices.csv
    """
    from ..settlement.loading import settlement_paths
    from ..terminal import ledgers

    check_targets(settlement_paths(folder), csv)
    ledger = calls.priced(folder, options(None, None, decimal, settings))
    if csv:
        write_file(csv, csv_bytes(ledger._tables["imbalance_prices"], COLUMNS["imbalance_prices"].split(), style))
    if as_json:
        head: dict[str, Any] = ledger._head()
        keys = "schema", "date", "last_date", "edition", "imbalance_prices", "findings", "warnings", "left_out"
        print_json(plain({key: head[key] for key in keys}))
    else:
        ledgers.show_imbalance_prices(ledger)
    differs = any(finding.rule == "imbalance_price" for finding in ledger._notes["findings"])
    raise typer.Exit(FOUND_SOMETHING if differs else 0)
