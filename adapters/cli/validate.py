"""`escalera validate`."""

import typer

from ...models.case import validate as validate_case
from ..cases.loading import load_case
from ..terminal.results import show_validation
from .common import FOUND_SOMETHING, CasePath, DecimalMark, Json, Market, Requirement, Set, options, print_json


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
        show_validation(loaded)
    raise typer.Exit(0 if validation.valid else FOUND_SOMETHING)
