"""The `escalera` command."""

import io
import os
import sys
import threading
from typing import Annotated

import typer

from escalera.adapters.commands import making, markets, running, settling
from escalera.adapters.commands.common import (
    BAD_INPUT,
    INTERRUPTED,
    NOT_PROVED,
)
from escalera.models.errors import InputError, SolverError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"escalera {version('escalera')}")
        raise typer.Exit


@app.callback()
def escalera(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Clear Spain's reserve auctions exactly, and replay the procedures that the law prescribes.

    \b
    Examples:
      escalera example srad my-case
      escalera validate my-case
      escalera clear my-case --volume matched
      escalera audit my-case --html report.html
      escalera example settlement my-day
      escalera settle my-day

    Exit codes: 0 fine; 1 something was found; 2 bad input; 3 not proved in time, or the solvers disagree.
    """


for command in (
    markets.validate,
    markets.clear,
    markets.audit,
    markets.explain,
    markets.verify,
    settling.settle,
    settling.imbalance_prices,
    running.batch,
    running.serve,
    making.example,
    making.schema,
):
    app.command()(command)
importers = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Turn published data into a case.")
importers.command()(making.i90)
importers.command()(making.swissgrid)
app.add_typer(importers, name="import")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    code: int | str | None = 0
    try:
        app(prog_name="escalera")
    except (InputError, SolverError) as error:
        print(error, file=sys.stderr)
        code = BAD_INPUT if isinstance(error, InputError) else NOT_PROVED
    except SystemExit as leaving:
        code = leaving.code
    if code == INTERRUPTED:
        print("Stopped.", file=sys.stderr)
    if isinstance(code, int) and any(thread.name.startswith("escalera") for thread in threading.enumerate()):
        # A solver that ignored the request to stop, or a batch that was cut off, would keep the process alive.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)
    sys.exit(code)
