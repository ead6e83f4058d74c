"""The exit codes and the options that commands share."""

import json
import os
from pathlib import Path
from typing import Annotated, Any

import typer

from ...models.errors import InputError
from ...models.messages import placed, say
from ...models.rules import MarketName
from ..language import Code, Language
from ..output import CsvStyle
from ..tables.cells import shown
from ..tables.numbers import Mark

FOUND_SOMETHING = 1
BAD_INPUT = 2
NOT_PROVED = 3
INTERRUPTED = 130

CasePath = Annotated[
    Path, typer.Argument(metavar="CASE", help="A folder, zip, workbook or JSON document, or a lone table of offers.")
]
Folder = Annotated[Path, typer.Argument(metavar="FOLDER", help="A folder, zip, workbook or JSON document.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document, for programs.")]


def _remember_language(context: typer.Context, code: Code) -> Code:
    """Keep the command's language in the context, since its error is printed after the command has ended."""
    context.meta["language"] = Language(code)
    return code


Lang = Annotated[
    Code,
    typer.Option(
        callback=_remember_language,
        is_eager=True,
        help="The language of all that is written for people.",
    ),
]
TimeLimit = Annotated[float, typer.Option(metavar="SECONDS", help="For the whole command; inf for no limit.")]
Market = Annotated[MarketName | None, typer.Option(help="For a case with no case.toml.")]
Requirement = Annotated[
    str | None, typer.Option(metavar="MW", help="For RPAS and reserve, in every period that has offers.")
]
DecimalMark = Annotated[Mark | None, typer.Option(help="The decimal mark, where a file leaves it in doubt.")]
CsvStyleFlag = Annotated[
    CsvStyle,
    typer.Option("--csv-style", help="spanish writes CSV as a Spanish Excel opens it: semicolons and decimal commas."),
]
SettingPairs = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Any other setting; repeatable.")
]
Workers = Annotated[int | None, typer.Option(min=1, metavar="N", help="Processes that solve; one a core by default.")]


def setting_overrides(
    market: str | None, requirement: str | None, decimal: str | None, pairs: list[str] | None
) -> dict[str, str]:
    """Return the settings that the flags put in the place of a case's own. `pairs` are the values of --set.

    >>> setting_overrides("srad", None, None, ["max_price=90"])
    {'max_price': '90', 'market': 'srad'}
    """
    settings = {}
    for pair in pairs or ():
        key, equals_sign, value = pair.partition("=")
        if not equals_sign:
            cause = say("{pair} is not KEY=VALUE; write it as max_price=90 or rules.stop_at=floor", pair=shown(pair))
            raise InputError(placed("--set", cause))
        settings[key.strip()] = value
    flags = {"market": market, "requirement_mw": requirement, "decimal": decimal}
    return settings | {key: value for key, value in flags.items() if value is not None}


def print_json(document: dict[str, Any]) -> None:
    """Print a document as one line of strict JSON."""
    print(json.dumps(document, allow_nan=False))


def usable_cores() -> int:
    """Return how many processor cores this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
