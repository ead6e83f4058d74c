"""`escalera validate`."""

import typer

from ...auditing.markets import market_of
from ...models.records import to_json
from ..cases.loading import load_case
from ..language import Language
from ..terminal.console import Terminal
from ..terminal.results import show_validation
from .common import (
    FOUND_SOMETHING,
    CasePath,
    DecimalMark,
    Json,
    Lang,
    Market,
    Requirement,
    SettingPairs,
    print_json,
    setting_overrides,
)


def validate(
    case: CasePath,
    as_json: Json = False,
    market: Market = None,
    requirement: Requirement = None,
    decimal: DecimalMark = None,
    settings: SettingPairs = None,
    lang: Lang = "en",
) -> None:
    """List every rejected offer and every warning, each with its article.

    Exits with 1 if an offer is rejected.

    \b
    Examples:
      escalera validate my-case
      escalera validate my-case --json
    """
    loaded = load_case(case, **setting_overrides(market, requirement, decimal, settings))
    validation = market_of(loaded).validate(loaded)
    if as_json:
        print_json(to_json(validation, loaded.call.rules))
    else:
        show_validation(loaded, Terminal(Language(lang)))
    raise typer.Exit(0 if validation.valid else FOUND_SOMETHING)
