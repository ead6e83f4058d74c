"""`escalera clear`."""

from pathlib import Path
from typing import Annotated

import typer

from ...auditing.markets import market_of
from ...models.pricing import Volume
from ...models.records import to_json
from ...models.rules import Objective
from ...solvers.clock import DEFAULT_TIME_LIMIT, Clock, seconds
from ...solvers.result import ClearingOptions, Method
from ..cases.loading import CASE_LAYOUT, load_case
from ..language import Language
from ..output import awards_csv, check_targets, write_file
from ..tables.files import input_paths
from ..terminal.console import Terminal, progress
from ..terminal.results import show_clearing
from .common import (
    NOT_PROVED,
    CasePath,
    CsvStyleFlag,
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
    no_reduce: Annotated[
        bool, typer.Option("--no-reduce", help="Solve the reference model, with every block as it was offered.")
    ] = False,
    as_json: Json = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the awards, or the tertiary energy, as CSV.")
    ] = None,
    mps: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the reference model as MPS, for any other solver.")
    ] = None,
    market: Market = None,
    requirement: Requirement = None,
    decimal: DecimalMark = None,
    settings: SettingPairs = None,
    style: CsvStyleFlag = "plain",
    lang: Lang = "en",
) -> None:
    """Clear an auction, by the law's procedure or to a proved optimum.

    Exits with 3 if the optimum is not proved in time; the best allocation found is still given.

    \b
    Examples:
      escalera clear my-case --method procedure --out awards.csv
      escalera clear my-case --objective payment --volume matched
      escalera clear offers.xlsx --market srad --requirement 1812
      escalera clear my-case --method cpsat --time-limit 10 --json
      escalera clear my-case --mps model.mps
    """
    clock = Clock(seconds(time_limit))
    check_targets(input_paths(case, CASE_LAYOUT), out, mps)
    loaded = load_case(case, **setting_overrides(market, requirement, decimal, settings))
    rules, language = loaded.call.rules, Language(lang)
    asked = ClearingOptions(method, objective or rules.objective, volume, reduce=not no_reduce)
    with progress(rules, language) as clock.report:
        clearing = market_of(loaded).clear(loaded, asked, clock)
        if mps:
            write_file(
                mps, "".join(f"{line}\n" for line in market_of(loaded).reference_model(clearing, clock)).encode()
            )
    if out:
        write_file(out, awards_csv(clearing, style))
    if as_json:
        print_json(to_json(clearing.record(), rules))
    else:
        show_clearing(clearing, Terminal(language))
    raise typer.Exit(NOT_PROVED if clearing.summary.status == "feasible" else 0)
