"""`escalera explain`: tell a bidder what became of a unit's blocks."""

from typing import Annotated

import typer

from ...auditing.markets import market_of
from ...solvers.clock import DEFAULT_TIME_LIMIT, Clock, seconds
from ..cases.loading import load_case
from ..language import Language
from ..terminal.console import progress, tell
from .common import (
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


def explain(
    case: CasePath,
    unit: Annotated[str, typer.Argument(metavar="UNIT", help="The unit's code.")],
    period: Annotated[int | None, typer.Option(metavar="N", min=1, help="Only this period.")] = None,
    block: Annotated[int | None, typer.Option(metavar="N", min=1, help="Only this block.")] = None,
    as_json: Json = False,
    lang: Lang = "en",
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    market: Market = None,
    requirement: Requirement = None,
    decimal: DecimalMark = None,
    settings: SettingPairs = None,
) -> None:
    """Tell a bidder what became of each block, and what forcing a rejected whole block in would have cost.

    \b
    Examples:
      escalera explain my-case LOAD07
      escalera explain my-case PLANT12 --period 19 --block 1
    """
    language = Language(lang)
    from ...auditing.explanation import BlockQuery

    clock = Clock(seconds(time_limit))
    loaded = load_case(case, **setting_overrides(market, requirement, decimal, settings))
    with progress(loaded.call.rules, language) as clock.report:
        answer = market_of(loaded).explain(loaded, BlockQuery(unit, period, block), clock)
    if as_json:
        print_json(answer.to_json())
    else:
        tell(*map(language, answer.sentences))
    raise typer.Exit(0 if answer.proved else NOT_PROVED)
