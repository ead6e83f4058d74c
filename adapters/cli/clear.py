"""`escalera clear`."""

from pathlib import Path
from typing import Annotated

import typer

from ...models.errors import InputError
from ...models.pricing import Volume
from ...models.rules import Objective
from ...solvers.clearing import DEFAULT_TIME_LIMIT, clear_by, seconds
from ...solvers.clock import Clock
from ...solvers.result import AuctionResult, Method
from ..cases.loading import CASE, load_case
from ..output import awards_csv, check_targets, reference_model_mps, write_file
from ..tables.files import input_paths
from ..terminal.console import progress
from ..terminal.results import show_result
from .common import (
    NOT_PROVED,
    CasePath,
    DecimalMark,
    Json,
    Market,
    Requirement,
    Set,
    Style,
    TimeLimit,
    options,
    print_json,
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
    settings: Set = None,
    style: Style = "plain",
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
    check_targets(input_paths(case, CASE), out, mps)
    loaded = load_case(case, **options(market, requirement, decimal, settings))
    if mps and loaded.call.rules.market == "tertiary":
        raise InputError("--mps: the reference model is that of a capacity auction, and this is tertiary regulation")
    with progress(loaded.call.rules) as clock.report:
        result = clear_by(clock, loaded, method, objective, volume, not no_reduce)
        modelled = result
        if mps and method == "procedure" and result.shortfall_mw:  # The model needs the least shortfall.
            modelled = clear_by(clock, loaded, "highs", objective, volume, not no_reduce)
    if mps and isinstance(modelled, AuctionResult):
        write_file(mps, reference_model_mps(modelled))
    if out:
        write_file(out, awards_csv(result, style))
    if as_json:
        print_json(result.to_dict())
    else:
        show_result(result)
    raise typer.Exit(NOT_PROVED if result.status == "feasible" else 0)
