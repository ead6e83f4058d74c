"""The `escalera` command."""

import io
import json
import os
import sys
import threading
from pathlib import Path
from typing import Annotated, Any, Literal, cast

import typer

from escalera.adapters import terminal
from escalera.adapters.examples import EXAMPLES
from escalera.adapters.loading import case_from_files, load_case, read_file, read_folder
from escalera.adapters.output import awards_csv, check_targets, write_file, write_folder
from escalera.adapters.report.language import Code, Language
from escalera.auditing.report import AuctionReport, audit_by
from escalera.models.case import AuctionCase
from escalera.models.case import validate as validate_case
from escalera.models.errors import InputError, SolverError
from escalera.models.pricing import Objective, Volume
from escalera.models.records import plain
from escalera.models.rules import market_name
from escalera.models.tertiary.case import TertiaryCase
from escalera.solvers.clearing import DEFAULT_TIME_LIMIT, clear_by, seconds
from escalera.solvers.clock import Clock
from escalera.solvers.result import Method

FOUND_SOMETHING, BAD_INPUT, NOT_PROVED, INTERRUPTED = 1, 2, 3, 130

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)

CaseFolder = Annotated[Path, typer.Argument(metavar="CASE", help="A folder with case.toml and offers.csv.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document, for programs.")]
TimeLimit = Annotated[float, typer.Option(metavar="SECONDS", help="For the whole command; inf for no limit.")]


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"escalera {version('escalera')}")
        raise typer.Exit


@app.callback()
def escalera(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Clear Spain's reserve auctions exactly, and replay the procedures that the law prescribes.

    \b
    Examples:
      escalera example srad my-case
      escalera validate my-case
      escalera clear my-case --volume matched
      escalera audit my-case --html report.html

    Exit codes: 0 fine; 1 something was found; 2 bad input; 3 not proved in time, or the solvers disagree.
    """


@app.command()
def validate(case: CaseFolder, as_json: Json = False) -> None:
    """List every rejected offer and every warning, each with its article.

    Exits with 1 if an offer is rejected.

    \b
    Examples:
      escalera validate my-case
      escalera validate my-case --json
    """
    loaded = load_case(case)
    validation = validate_case(loaded)
    if as_json:
        _print_json(validation.to_dict())
    else:
        terminal.show_validation(loaded)
    raise typer.Exit(0 if validation.valid else FOUND_SOMETHING)


@app.command()
def clear(
    case: CaseFolder,
    method: Annotated[Method, typer.Option(help="The law's procedure, or the optimum by HiGHS or CP-SAT.")] = "highs",
    objective: Annotated[Objective, typer.Option(help="Minimise MW × own price, or MW × marginal price.")] = "bid",
    volume: Annotated[
        Volume, typer.Option(help="Buy at least the band's floor, or what awards.csv or else the procedure bought.")
    ] = "band",
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    no_reduce: Annotated[bool, typer.Option("--no-reduce", help="Solve the textbook model, with every block.")] = False,
    as_json: Json = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the awards, or the tertiary energy, as CSV.")
    ] = None,
) -> None:
    """Clear an auction, by the law's procedure or to a proved optimum.

    Exits with 3 if the optimum is not proved in time; the best allocation found is still given.

    \b
    Examples:
      escalera clear my-case --method procedure --out awards.csv
      escalera clear my-case --objective payment --volume matched
      escalera clear my-case --method cpsat --time-limit 10 --json
    """
    clock = Clock(seconds(time_limit))
    check_targets(case, out)
    loaded = load_case(case)
    with terminal.progress(loaded.call.rules) as clock.report:
        result = clear_by(clock, loaded, method, objective, volume, not no_reduce)
    if out:
        write_file(out, awards_csv(result))
    if as_json:
        _print_json(result.to_dict())
    else:
        terminal.show_result(result)
    raise typer.Exit(NOT_PROVED if result.status == "feasible" else 0)


@app.command()
def audit(
    case: CaseFolder,
    as_json: Json = False,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the report as one page.")] = None,
    xlsx: Annotated[Path | None, typer.Option(metavar="FILE", help="Write its tables as a workbook.")] = None,
    lang: Annotated[Code, typer.Option(help="The language of the page and the workbook.")] = "en",
    dossier: Annotated[Path | None, typer.Option(metavar="FILE.zip", help="Write all that a check needs.")] = None,
    require_optimal: Annotated[bool, typer.Option("--require-optimal", help="Exit with 1 on a selection gap.")] = False,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
) -> None:
    """Say whether a result is valid, followed the procedure and was the cheapest, and why.

    It audits awards.csv or, if there is none, the procedure's own result. Exits with 1 if the result deviates or is
    invalid, and with 3 if an optimum is not proved in time or the solvers disagree.

    \b
    Examples:
      escalera audit my-case --html report.html --lang es
      escalera audit my-case --require-optimal --dossier audit.zip
    """
    from escalera.adapters.audit_text import show_audit
    from escalera.adapters.report.audit import audit_page, audit_workbook

    clock = Clock(seconds(time_limit))
    check_targets(case, html, xlsx, dossier)
    files, faults = read_folder(case)
    loaded = case_from_files(files, faults)
    if dossier and isinstance(loaded, TertiaryCase):
        raise InputError("--dossier: is for RPAS and SRAD; a tertiary day is checked by replaying it")
    with terminal.progress(loaded.call.rules) as clock.report:
        report = audit_by(clock, loaded)
    for target, writer in ((html, audit_page), (xlsx, audit_workbook)):
        if target:
            write_file(target, writer(report, case.resolve().name, Language(lang)))
    if dossier and isinstance(report, AuctionReport):
        from escalera.adapters.dossier import dossier as packed

        write_file(dossier, packed(report, files))
    if as_json:
        _print_json(report.to_dict())
    else:
        show_audit(report)
    lost = require_optimal and any(figures["selection_gap"] for figures in report.costs.values())
    raise typer.Exit(
        NOT_PROVED if not report.proved else FOUND_SOMETHING if lost or report.verdict != "conforms" else 0
    )


@app.command()
def explain(
    case: CaseFolder,
    unit: Annotated[str, typer.Argument(metavar="UNIT", help="The unit's code.")],
    period: Annotated[int | None, typer.Option(metavar="N", min=1, help="Only this period.")] = None,
    block: Annotated[int | None, typer.Option(metavar="N", min=1, help="Only this block.")] = None,
    as_json: Json = False,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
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
    loaded = load_case(case)
    if isinstance(loaded, TertiaryCase):
        answer = explained_day(loaded, unit, period, block)
    else:
        with terminal.progress(loaded.call.rules) as clock.report:
            answer = explained(clock, cast(AuctionCase, loaded), unit, period, block)
    if as_json:
        _print_json(plain(answer))
    else:
        print(*answer["sentences"], sep="\n")
    raise typer.Exit(0 if answer["proved"] else NOT_PROVED)


@app.command()
def verify(
    dossier: Annotated[Path, typer.Argument(metavar="FILE.zip", help="Written by audit --dossier.")],
    as_json: Json = False,
) -> None:
    """Check a dossier again with no solver. Exits with 1 if it does not hold.

    \b
    Example:
      escalera verify audit.zip
    """
    from escalera.adapters.audit_text import show_verification
    from escalera.adapters.verification import verify as verified

    verification = verified(str(dossier), read_file(dossier)).document()
    if as_json:
        _print_json(plain(verification))
    else:
        show_verification(verification)
    raise typer.Exit(0 if verification["verified"] else FOUND_SOMETHING)


@app.command()
def example(
    market: Annotated[Literal["srad", "rpas", "tertiary"], typer.Argument(help="Which market.")],
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
) -> None:
    """Write a made-up case of real size to start from.

    \b
    Example:
      escalera example rpas my-case
    """
    files = EXAMPLES[market]()
    write_folder(folder, files)
    print(f"Wrote a made-up case of {market_name(market)} to {folder}: {', '.join(files)}")


def _print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, allow_nan=False))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    code: int | str | None = 0
    try:
        app(prog_name="escalera")
    except (InputError, SolverError) as error:
        print(error, file=sys.stderr)
        code = BAD_INPUT if isinstance(error, InputError) else NOT_PROVED
    except SystemExit as leaving:
        code = leaving.code
    if code == INTERRUPTED:
        print("Stopped.", file=sys.stderr)
    if threading.active_count() > 1 and isinstance(code, int):
        # A solver that ignored the request to stop would keep the process alive.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)
    sys.exit(code)
