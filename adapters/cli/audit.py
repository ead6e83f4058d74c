"""`escalera audit`: judge a result, write its reports and its dossier, and say how it went by the exit code."""

from pathlib import Path
from typing import Annotated

import typer

from ...auditing.markets import market_of
from ...models.messages import say
from ...solvers.clock import DEFAULT_TIME_LIMIT, Clock, seconds
from ..cases.loading import CASE_LAYOUT, case_from_files
from ..language import Language
from ..output import check_targets, write_file
from ..tables.files import input_paths, read_inputs
from ..terminal.console import Terminal, progress, tell
from .common import (
    FOUND_SOMETHING,
    NOT_PROVED,
    CasePath,
    DecimalMark,
    Json,
    Lang,
    Market,
    Requirement,
    SettingPairs,
    TimeLimit,
    print_json,
    setting_overrides,
)


def audit(
    case: CasePath,
    as_json: Json = False,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the report as one page.")] = None,
    xlsx: Annotated[Path | None, typer.Option(metavar="FILE", help="Write its tables as a workbook.")] = None,
    lang: Lang = "en",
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
    settings: SettingPairs = None,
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

    language = Language(lang)
    clock = Clock(seconds(time_limit))
    check_targets(input_paths(case, CASE_LAYOUT), html, xlsx, dossier)
    files = read_inputs(case, CASE_LAYOUT)
    overrides = setting_overrides(market, requirement, decimal, settings)
    loaded = case_from_files(files, overrides)
    with progress(loaded.call.rules, language) as clock.report:
        audited = market_of(loaded).audit(loaded, clock)

    if html:
        write_file(html, audit_page(audited, case.resolve().name, language))
    if xlsx:
        write_file(xlsx, audit_workbook(audited, case.resolve().name, language))
    if dossier:
        from ..dossier import writing

        write_file(dossier, writing.write_dossier(audited, files, overrides))
    if as_json:
        print_json(audited.to_json())
    else:
        show_audit(audited, Terminal(language))

    fault = audited.why_not_optimal() if require_optimal else None
    if fault:
        tell(language(say("The result is not optimal: {fault}.", fault=fault)), error=True)
    if not audited.proved:
        raise typer.Exit(NOT_PROVED)
    raise typer.Exit(FOUND_SOMETHING if fault or audited.verdict != "conforms" else 0)
