"""The command `escalera verify`, which checks an audit's dossier and says the outcome in its exit code."""

from pathlib import Path
from typing import Annotated

import typer

from ...models.records import to_json
from ...solvers.clock import DEFAULT_TIME_LIMIT, seconds
from ..language import Language
from ..tables.files import read_file
from .common import FOUND_SOMETHING, NOT_PROVED, Json, Lang, print_json


def verify(
    dossier: Annotated[Path, typer.Argument(metavar="FILE.zip", help="Written by audit --dossier.")],
    as_json: Json = False,
    solve: Annotated[bool, typer.Option("--solve", help="Give HiGHS what the certificates leave open.")] = False,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For --solve.")] = DEFAULT_TIME_LIMIT,
    lang: Lang = "en",
) -> None:
    """Check a dossier again with no solver.

    It lists what it cannot check, and any option that changed the case.
    Exits with 1 if it does not hold, and with 3 if --solve does not settle it in time.

    \b
    Examples:
      escalera verify audit.zip
      escalera verify audit.zip --solve
    """
    from ..dossier import verification
    from ..terminal.verifications import show_verification

    record = verification.verify(str(dossier), read_file(dossier), seconds(time_limit) if solve else None)
    if as_json:
        print_json(to_json(record))
    else:
        show_verification(record, Language(lang))
    if not record.verified:
        raise typer.Exit(FOUND_SOMETHING)
    if solve and not record.settled:
        raise typer.Exit(NOT_PROVED)
