"""The exit codes and the options that commands share."""

import json
import os
from pathlib import Path
from typing import Annotated, Any

import typer

from ...models.errors import InputError
from ...models.rules import MarketName
from ..language import Code, Language
from ..output import CsvStyle
from ..tables.cells import shown
from ..tables.numbers import Mark

FOUND_SOMETHING, BAD_INPUT, NOT_PROVED, INTERRUPTED = 1, 2, 3, 130

CasePath = Annotated[
    Path, typer.Argument(metavar="CASE", help="A folder, zip, workbook or JSON document, or a lone table of offers.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document, for programs.")]


def _remember_language(context: typer.Context, code: Code) -> Code:
    """An error is printed after its command has ended, and is to be in the command's language."""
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
Style = Annotated[
    CsvStyle,
    typer.Option("--csv-style", help="spanish writes CSV as a Spanish Excel opens it: semicolons and decimal commas."),
]
Set = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Any other setting; repeatable.")]


def options(
    market: str | None, requirement: str | None, decimal: str | None, pairs: list[str] | None
) -> dict[str, str]:
    """The settings that take the place of the file's own."""
    for pair in (pair for pair in pairs or () if "=" not in pair):
        raise InputError(f"--set: {shown(pair)} is not KEY=VALUE; write it as max_price=90 or rules.stop_at=floor")
    given = {"market": market, "requirement_mw": requirement, "decimal": decimal}
    others = {key.strip(): value for key, _, value in (pair.partition("=") for pair in pairs or ())}
    return others | {key: value for key, value in given.items() if value is not None}


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, allow_nan=False))


Workers = Annotated[int | None, typer.Option(min=1, metavar="N", help="Processes that solve; one a core by default.")]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


Folder = Annotated[Path, typer.Argument(metavar="FOLDER", help="A folder, zip, workbook or JSON document.")]
