"""The command `escalera imbalance-prices`, which works out the imbalance prices or checks the published ones."""

from pathlib import Path
from typing import Annotated

import typer

from ...models.records import all_columns, rows_of, to_json
from ..language import Language
from ..output import check_targets, csv_bytes, write_file
from .common import (
    FOUND_SOMETHING,
    CsvStyleFlag,
    DecimalMark,
    Folder,
    Json,
    Lang,
    SettingPairs,
    print_json,
    setting_overrides,
)


def imbalance_prices(
    folder: Folder,
    as_json: Json = False,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the prices.")] = None,
    lang: Lang = "en",
    decimal: DecimalMark = None,
    settings: SettingPairs = None,
    style: CsvStyleFlag = "plain",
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
    from ...settlement.ledger.records import ImbalancePriceRow
    from ..settlement import calls
    from ..settlement.loading import settlement_paths
    from ..terminal import ledgers

    check_targets(settlement_paths(folder), csv)
    ledger = calls.price_imbalances(folder, setting_overrides(None, None, decimal, settings))
    if csv:
        rows = rows_of(ledger.tables.imbalance_prices, ImbalancePriceRow)
        write_file(csv, csv_bytes(rows, [column.key for column in all_columns(ImbalancePriceRow)], style))
    if as_json:
        print_json(to_json(ledger.imbalance_prices_record()))
    else:
        ledgers.show_imbalance_prices(ledger, Language(lang))
    differs = any(finding.rule == "imbalance_price" for finding in ledger.findings)
    raise typer.Exit(FOUND_SOMETHING if differs else 0)
