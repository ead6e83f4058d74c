"""`escalera audit`."""

from pathlib import Path
from typing import Annotated

import typer

from ...auditing.report import audit_by, why_not_optimal
from ...solvers.clock import DEFAULT_TIME_LIMIT, Clock, seconds
from ..cases.loading import CASE, case_from_files
from ..language import Code, Language
from ..output import check_targets, write_file
from ..tables.files import input_paths, read_inputs
from ..terminal.console import progress, tell
from .common import (
    FOUND_SOMETHING,
    NOT_PROVED,
    CasePath,
    DecimalMark,
    Json,
    Market,
    Requirement,
    Set,
    TimeLimit,
    options,
    print_json,
)


def audit(
    case: CasePath,
    as_json: Json = False,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the report as one page.")] = None,
    xlsx: Annotated[Path | None, typer.Option(metavar="FILE", help="Write its tables as a workbook.")] = None,
    lang: Annotated[Code, typer.Option(help="The language of the page and the workbook.")] = "en",
    dossier: Annotated[Path | None, typer.Option(metavar="FILE.zip", help="Write all that a check needs.")] = None,
    require_optimal: Annotated[
        bool,
        typer.Option(
            "--require-optimal",
            help="Exit with 1 on avoidable shortfall, or on a choice or excess gap in the case's objective.",
        ),
    ] = False,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    market: Market = None,
    requirement: Requirement = None,
    decimal: DecimalMark = None,
    settings: Set = None,
) -> None:
    """Say whether a result is valid, followed the procedure and was the cheapest, and why.

    It audits awards.csv or, if there is none, the procedure's own result. Exits with 1 if the result does not
    conform, and with 3 if an optimum is not proved in time or the solvers disagree.

    \b
    Examples:
      escalera audit my-case --html report.html --lang es
      escalera audit my-case --require-optimal --dossier audit.zip
    """
    from ..reports.audit import audit_page, audit_workbook
    from ..terminal.audits import show_audit

    clock = Clock(seconds(time_limit))
    check_targets(input_paths(case, CASE), html, xlsx, dossier)
    files, given = read_inputs(case, CASE), options(market, requirement, decimal, settings)
    loaded = case_from_files(files, given)
    with progress(loaded.call.rules) as clock.report:
        report = audit_by(clock, loaded)
    for target, writer in ((html, audit_page), (xlsx, audit_workbook)):
        if target:
            write_file(target, writer(report, case.resolve().name, Language(lang)))
    if dossier:
        from ..dossier.writing import dossier as packed

        write_file(dossier, packed(report, files, given))
    if as_json:
        print_json(report.to_dict())
    else:
        show_audit(report)
    fault = why_not_optimal(report) if require_optimal else None
    if fault:
        tell(f"The result is not optimal: {fault}.", error=True)
    if not report.proved:
        raise typer.Exit(NOT_PROVED)
    raise typer.Exit(FOUND_SOMETHING if fault or report.verdict != "conforms" else 0)
