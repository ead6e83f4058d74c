"""The commands that do many runs: the service and the batch."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from escalera.adapters.commands.common import (
    BAD_INPUT,
    FOUND_SOMETHING,
    NOT_PROVED,
    DecimalMark,
    Market,
    Requirement,
    Set,
    options,
)
from escalera.adapters.output import write_file
from escalera.adapters.report.language import Code, Language
from escalera.adapters.terminal import MOST_FINDINGS, console, counted
from escalera.models.errors import InputError
from escalera.models.quantities import money
from escalera.solvers.clearing import DEFAULT_TIME_LIMIT, seconds

Workers = Annotated[int | None, typer.Option(min=1, metavar="N", help="Processes that solve; one a core by default.")]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def serve(
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Any but loopback needs a token.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free one.")] = 8000,
    data: Annotated[Path, typer.Option(metavar="FOLDER", help="Where the runs are kept.")] = Path("escalera-data"),
    token: Annotated[
        str | None, typer.Option(envvar="ESCALERA_TOKEN", help="What clients must send as a bearer token.")
    ] = None,
    workers: Workers = None,
    max_queue: Annotated[int, typer.Option(min=1, metavar="N", help="Runs that may wait.")] = 1000,
    max_upload_mb: Annotated[float, typer.Option(min=0.001, max=500, metavar="MB", help="For one request.")] = 50,
    time_limit: Annotated[
        float, typer.Option(min=0, max=10**6, metavar="SECONDS", help="The most that a run may ask for.")
    ] = 600,
) -> None:
    """Serve a page, and runs over HTTP under /v1. /openapi.json describes the routes.

    \b
    Examples:
      escalera serve
      ESCALERA_TOKEN=a-long-secret escalera serve --host 0.0.0.0 --data runs
    """
    from escalera.adapters.service import routes, server

    limits = routes.Limits(round(max_upload_mb * 10**6), seconds(time_limit))
    server.serve(host, port, data, token, workers or _cores(), max_queue, limits)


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
) -> None:
    """Audit every case under the folders, and sum up. A second run skips what is done and unchanged.

    Exits with 2 if a case cannot be read, else with 3 if one is not proved, else with 1 if one does not conform.

    \b
    Examples:
      escalera batch 2012 2013 --out audits
      escalera batch cases --out audits --scheduler tcp://scheduler:8786
    """
    from rich.progress import MofNCompleteColumn, Progress

    from escalera.adapters.batch import finding, one_case, running
    from escalera.adapters.batch.summary import OUTCOMES, Summary

    terms = one_case.Terms(options(market, requirement, decimal, settings), lang, seconds(time_limit))
    cases = finding.find_cases(folders, out)
    try:
        (out / "cases").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}") from None
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    bar = Progress(*columns, console=console(stderr=True), transient=True, disable=not sys.stderr.isatty())
    with running.pool(scheduler, workers or _cores()) as pool, bar:
        try:
            outcomes = list(bar.track(running.audit_all(cases, out, terms, pool), len(cases), description="Auditing"))
        except KeyboardInterrupt:
            print("What is done is kept; the same command goes on from here.", file=sys.stderr)
            raise
    summary = Summary(outcome.row for outcome in outcomes)
    for name, data in summary.files(", ".join(folder.resolve().name for folder in folders[:5]), Language(lang)).items():
        write_file(out / name, data)

    verdicts = summary.verdicts
    skipped = sum(outcome.skipped for outcome in outcomes)
    print(f"{counted(len(cases), 'case')}, of which {skipped:,} done before and unchanged.")
    print("; ".join(f"{OUTCOMES[verdict]}: {count:,}" for verdict, count in verdicts.most_common()).capitalize() + ".")
    for sign, lost in summary.totals.items():
        for gap, what in (
            ("choice_gap", "Lost by choice, for the same MW"),
            ("excess_gap", "MW above the requirement"),
        ):
            payment, bid = (f"{money(lost[f'{cost}_{gap}'])} {sign}" for cost in ("payment", "bid"))
            print(f"{what}: {payment} in payment, {bid} in bid cost.")
    if summary.unproved:
        print(f"NOT proved in time: {counted(summary.unproved, 'case')}, whose loss may be greater.")
    for row in [row for row in summary.cases if row["error"]][:MOST_FINDINGS]:
        print(f"{row['case']}: {row['error'].splitlines()[0]}", file=sys.stderr)
    print(f"The summary is in {out / 'summary.html'}, summary.csv and units.csv.")
    if verdicts["unreadable"] or verdicts["failed"] or summary.unproved:
        raise typer.Exit(BAD_INPUT if verdicts["unreadable"] else NOT_PROVED)
    raise typer.Exit(FOUND_SOMETHING if verdicts["conforms"] + verdicts["own"] < len(cases) else 0)
