"""The commands that take a case."""

from pathlib import Path
from typing import Annotated, cast

import typer

from escalera.adapters import terminal
from escalera.adapters.commands.common import (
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
from escalera.adapters.files import input_paths, read_file, read_inputs
from escalera.adapters.loading import CASE, case_from_files, load_case
from escalera.adapters.output import awards_csv, check_targets, write_file
from escalera.adapters.report.language import Code, Language
from escalera.auditing.report import audit_by
from escalera.models.case import AuctionCase
from escalera.models.case import validate as validate_case
from escalera.models.pricing import Volume
from escalera.models.records import plain
from escalera.models.rules import Objective
from escalera.models.tertiary.case import TertiaryCase
from escalera.solvers.clearing import DEFAULT_TIME_LIMIT, clear_by, seconds
from escalera.solvers.clock import Clock
from escalera.solvers.result import Method


def validate(
    case: CasePath,
    as_json: Json = False,
    market: Market = None,
    requirement: Requirement = None,
    decimal: DecimalMark = None,
    settings: Set = None,
) -> None:
    """List every rejected offer and every warning, each with its article.

    Exits with 1 if an offer is rejected.

    \b
    Examples:
      escalera validate my-case
      escalera validate my-case --json
    """
    loaded = load_case(case, **options(market, requirement, decimal, settings))
    validation = validate_case(loaded)
    if as_json:
        print_json(validation.to_dict())
    else:
        terminal.show_validation(loaded)
    raise typer.Exit(0 if validation.valid else FOUND_SOMETHING)


def clear(
    case: CasePath,
    method: Annotated[Method, typer.Option(help="The law's procedure, or the optimum by HiGHS or CP-SAT.")] = "highs",
    objective: Annotated[
        Objective | None,
        typer.Option(help="Minimise MW × own price (the default, unless the case names another), or the payment."),
    ] = None,
    volume: Annotated[
        Volume,
        typer.Option(
            help="Buy at least the band's floor; or what awards.csv, or else the procedure, bought; or that, up to the "
            "requirement (matched)."
        ),
    ] = "band",
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    no_reduce: Annotated[bool, typer.Option("--no-reduce", help="Solve the textbook model, with every block.")] = False,
    as_json: Json = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the awards, or the tertiary energy, as CSV.")
    ] = None,
    market: Market = None,
    requirement: Requirement = None,
    decimal: DecimalMark = None,
    settings: Set = None,
) -> None:
    """Clear an auction, by the law's procedure or to a proved optimum.

    Exits with 3 if the optimum is not proved in time; the best allocation found is still given.

    \b
    Examples:
      escalera clear my-case --method procedure --out awards.csv
      escalera clear my-case --objective payment --volume matched
      escalera clear offers.xlsx --market srad --requirement 1812
      escalera clear my-case --method cpsat --time-limit 10 --json
    """
    clock = Clock(seconds(time_limit))
    check_targets(input_paths(case, CASE), out)
    loaded = load_case(case, **options(market, requirement, decimal, settings))
    with terminal.progress(loaded.call.rules) as clock.report:
        result = clear_by(clock, loaded, method, objective, volume, not no_reduce)
    if out:
        write_file(out, awards_csv(result))
    if as_json:
        print_json(result.to_dict())
    else:
        terminal.show_result(result)
    raise typer.Exit(NOT_PROVED if result.status == "feasible" else 0)


def audit(
    case: CasePath,
    as_json: Json = False,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the report as one page.")] = None,
    xlsx: Annotated[Path | None, typer.Option(metavar="FILE", help="Write its tables as a workbook.")] = None,
    lang: Annotated[Code, typer.Option(help="The language of the page and the workbook.")] = "en",
    dossier: Annotated[Path | None, typer.Option(metavar="FILE.zip", help="Write all that a check needs.")] = None,
    require_optimal: Annotated[
        bool, typer.Option("--require-optimal", help="Exit with 1 on a choice or excess gap.")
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
    from escalera.adapters.audit_text import show_audit
    from escalera.adapters.report.audit import audit_page, audit_workbook

    clock = Clock(seconds(time_limit))
    check_targets(input_paths(case, CASE), html, xlsx, dossier)
    files, given = read_inputs(case, CASE), options(market, requirement, decimal, settings)
    loaded = case_from_files(files, given)
    with terminal.progress(loaded.call.rules) as clock.report:
        report = audit_by(clock, loaded)
    for target, writer in ((html, audit_page), (xlsx, audit_workbook)):
        if target:
            write_file(target, writer(report, case.resolve().name, Language(lang)))
    if dossier:
        from escalera.adapters.dossier.writing import dossier as packed

        write_file(dossier, packed(report, files, given))
    if as_json:
        print_json(report.to_dict())
    else:
        show_audit(report)
    lost = require_optimal and any(figures["selection_gap"] for figures in report.costs.values())
    raise typer.Exit(
        NOT_PROVED if not report.proved else FOUND_SOMETHING if lost or report.verdict != "conforms" else 0
    )


def explain(
    case: CasePath,
    unit: Annotated[str, typer.Argument(metavar="UNIT", help="The unit's code.")],
    period: Annotated[int | None, typer.Option(metavar="N", min=1, help="Only this period.")] = None,
    block: Annotated[int | None, typer.Option(metavar="N", min=1, help="Only this block.")] = None,
    as_json: Json = False,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    market: Market = None,
    requirement: Requirement = None,
    decimal: DecimalMark = None,
    settings: Set = None,
) -> None:
    """Tell a bidder what became of each block, and what forcing a rejected whole block in would have cost.

    \b
    Examples:
      escalera explain my-case LOAD07
      escalera explain my-case PLANT12 --period 19 --block 1
    """
    from escalera.auditing.explanation import explain as explained
    from escalera.auditing.tertiary.document import explain as explained_day

    clock = Clock(seconds(time_limit))
    loaded = load_case(case, **options(market, requirement, decimal, settings))
    if isinstance(loaded, TertiaryCase):
        answer = explained_day(loaded, unit, period, block)
    else:
        with terminal.progress(loaded.call.rules) as clock.report:
            answer = explained(clock, cast(AuctionCase, loaded), unit, period, block)
    if as_json:
        print_json(plain(answer))
    else:
        print(*answer["sentences"], sep="\n")
    raise typer.Exit(0 if answer["proved"] else NOT_PROVED)


def verify(
    dossier: Annotated[Path, typer.Argument(metavar="FILE.zip", help="Written by audit --dossier.")],
    as_json: Json = False,
    solve: Annotated[bool, typer.Option("--solve", help="Give HiGHS what the certificates leave open.")] = False,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For --solve.")] = DEFAULT_TIME_LIMIT,
) -> None:
    """Check a dossier again with no solver.

    Exits with 1 if it does not hold, and with 3 if --solve does not settle it in time.

    \b
    Examples:
      escalera verify audit.zip
      escalera verify audit.zip --solve
    """
    from escalera.adapters.audit_text import show_verification
    from escalera.adapters.dossier.verification import verify as verified

    verification = verified(str(dossier), read_file(dossier), seconds(time_limit) if solve else None).document()
    if as_json:
        print_json(plain(verification))
    else:
        show_verification(verification)
    unsettled = solve and not verification["settled"]
    raise typer.Exit(FOUND_SOMETHING if not verification["verified"] else NOT_PROVED if unsettled else 0)
