"""`escalera explain`."""

from typing import Annotated, cast

import typer

from ...models.case import AuctionCase
from ...models.records import plain
from ...models.tertiary.case import TertiaryCase
from ...solvers.clock import DEFAULT_TIME_LIMIT, Clock, seconds
from ..cases.loading import load_case
from ..terminal.console import progress, tell
from .common import NOT_PROVED, CasePath, DecimalMark, Json, Market, Requirement, Set, TimeLimit, options, print_json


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
    from ...auditing.explanation import explain as explained
    from ...auditing.tertiary.document import explain as explained_day

    clock = Clock(seconds(time_limit))
    loaded = load_case(case, **options(market, requirement, decimal, settings))
    if isinstance(loaded, TertiaryCase):
        answer = explained_day(loaded, unit, period, block)
    else:
        with progress(loaded.call.rules) as clock.report:
            answer = explained(clock, cast(AuctionCase, loaded), unit, period, block)
    if as_json:
        print_json(plain(answer))
    else:
        tell(*answer["sentences"])
    raise typer.Exit(0 if answer["proved"] else NOT_PROVED)
