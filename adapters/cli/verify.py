"""`escalera verify`."""

from pathlib import Path
from typing import Annotated

import typer

from ...models.records import plain
from ...solvers.clock import DEFAULT_TIME_LIMIT, seconds
from ..tables.files import read_file
from .common import FOUND_SOMETHING, NOT_PROVED, Json, print_json


def verify(
    dossier: Annotated[Path, typer.Argument(metavar="FILE.zip", help="Written by audit --dossier.")],
    as_json: Json = False,
    solve: Annotated[bool, typer.Option("--solve", help="Give HiGHS what the certificates leave open.")] = False,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For --solve.")] = DEFAULT_TIME_LIMIT,
) -> None:
    """Check a dossier again with no solver.

    It lists what it cannot check, and any option that changed the case.
    Exits with 1 if it does not hold, and with 3 if --solve does not settle it in time.

    \b
    Examples:
      escalera verify audit.zip
      escalera verify audit.zip --solve
    """
    from ..dossier.verification import verify as verified
    from ..terminal.verifications import show_verification

    verification = verified(str(dossier), read_file(dossier), seconds(time_limit) if solve else None).document()
    if as_json:
        print_json(plain(verification))
    else:
        show_verification(verification)
    unsettled = solve and not verification["settled"]
    raise typer.Exit(FOUND_SOMETHING if not verification["verified"] else NOT_PROVED if unsettled else 0)
