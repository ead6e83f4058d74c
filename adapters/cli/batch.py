"""`escalera batch`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ...models.errors import InputError
from ...models.quantities import money
from ...solvers.clock import DEFAULT_TIME_LIMIT, seconds
from ..language import Code, Language
from ..output import write_file
from ..terminal.console import MOST_FINDINGS, console, counted, tell
from .common import (
    BAD_INPUT,
    FOUND_SOMETHING,
    NOT_PROVED,
    DecimalMark,
    Market,
    Requirement,
    Set,
    Style,
    Workers,
    cores,
    options,
)


def batch(
    folders: Annotated[list[Path], typer.Argument(metavar="FOLDER...", help="They are searched to any depth.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the summary and each case's report.")],
    workers: Workers = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    lang: Annotated[Code, typer.Option(help="The language of the pages.")] = "en",
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For each case.")] = DEFAULT_TIME_LIMIT,
    market: Market = None,
    requirement: Requirement = None,
    decimal: DecimalMark = None,
    settings: Set = None,
    style: Style = "plain",
) -> None:
    """Audit every case under the folders, and sum up.

    A second run skips what is done and unchanged. Exits with 2 if a case cannot be read, else with 3 if one is not
    proved, else with 1 if one does not conform.

    \b
    Examples:
      escalera batch 2012 2013 --out audits
      escalera batch cases --out audits --scheduler tcp://scheduler:8786
    """
    from rich.progress import MofNCompleteColumn, Progress

    from ..batch import discovery, one_case
    from ..batch import scheduler as scheduling
    from ..batch.summary import OUTCOMES, Summary

    terms = one_case.Terms(options(market, requirement, decimal, settings), lang, seconds(time_limit))
    cases = discovery.find_cases(folders, out)
    try:
        (out / "cases").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}") from None
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    bar = Progress(*columns, console=console(stderr=True), transient=True, disable=not sys.stderr.isatty())
    with scheduling.pool(scheduler, workers or cores()) as pool, bar:
        try:
            outcomes = list(
                bar.track(scheduling.audit_all(cases, out, terms, pool), len(cases), description="Auditing")
            )
        except KeyboardInterrupt:
            tell("What is done is kept; the same command goes on from here.", error=True)
            raise
    summary = Summary(outcome.row for outcome in outcomes)
    for name, data in summary.files(
        ", ".join(folder.resolve().name for folder in folders[:5]), Language(lang), style
    ).items():
        write_file(out / name, data)

    verdicts = summary.verdicts
    skipped = sum(outcome.skipped for outcome in outcomes)
    tell(f"{counted(len(cases), 'case')}, of which {skipped:,} done before and unchanged.")
    tell("; ".join(f"{OUTCOMES[verdict]}: {count:,}" for verdict, count in verdicts.most_common()).capitalize() + ".")
    if summary.short:
        tell(f"Avoidable shortfall: {counted(len(summary.short), 'case')}, whose missing MW are in no loss below.")
    for sign, lost in summary.totals.items():
        for gap, what in (
            ("choice_gap", "Lost by choice, for the same MW"),
            ("excess_gap", "MW above the requirement"),
        ):
            payment, bid = (f"{money(lost[f'{cost}_{gap}'])} {sign}" for cost in ("payment", "bid"))
            tell(
                f"{what}: {payment} in payment"
                + (f", {bid} in bid cost." if lost["bid_cost"] or not summary.by_prices else ".")
            )
    if summary.by_prices:
        tell(f"Audited by prices alone: {counted(summary.by_prices, 'case')}, whose loss is an upper bound.")
    if summary.unproved:
        tell(f"NOT proved in time: {counted(summary.unproved, 'case')}, whose loss may be greater.")
    for row in [row for row in summary.cases if row["error"]][:MOST_FINDINGS]:
        tell(f"{row['case']}: {row['error'].splitlines()[0]}", error=True)
    tell(f"The summary is in {out / 'summary.html'}, summary.csv and units.csv.")
    if verdicts["unreadable"] or verdicts["failed"] or summary.unproved:
        raise typer.Exit(BAD_INPUT if verdicts["unreadable"] else NOT_PROVED)
    raise typer.Exit(FOUND_SOMETHING if verdicts["conforms"] + verdicts["own"] < len(cases) else 0)
