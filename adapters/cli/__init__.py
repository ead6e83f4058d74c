"""The `escalera` command, a module to each of its commands."""

import gc
import os
import sys
import threading
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from ...models.errors import InputError, SolverError
from ...models.messages import say
from ..language import ENGLISH
from ..terminal.console import tell, tolerate_code_pages
from ..worker import RARE_COLLECTION
from . import (
    audit,
    batch,
    clear,
    example,
    explain,
    imbalance_prices,
    importers,
    schema,
    serve,
    settle,
    validate,
    verify,
)
from .common import BAD_INPUT, INTERRUPTED, NOT_PROVED

COMMANDS_BY_JOB = {
    "Get a case": ("example", "import", "schema"),
    "Clear it": ("validate", "clear"),
    "Audit it": ("audit", "explain", "verify", "batch"),
    "Settle": ("settle", "imbalance-prices"),
    "In a browser": ("serve",),
}


class _Commands(TyperGroup):
    """A group of commands that ends on an error with its message and its exit code, and never with a traceback."""

    def invoke(self, ctx: Any) -> Any:
        """Run the command, and say in its language why it stopped if it did."""
        try:
            return super().invoke(ctx)
        except InputError as error:
            message, code = error.message, BAD_INPUT
        except SolverError as error:
            message, code = error.message, NOT_PROVED
        except KeyboardInterrupt:
            message, code = say("Stopped."), INTERRUPTED
        tell(ctx.meta.get("language", ENGLISH)(message), error=True)
        raise typer.Exit(code)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """List the commands by job. Click would cut each summary at its first full stop, even that of "P.O."."""
        width = max(map(len, self.commands))
        is_subgroup = ctx.parent is not None
        sections = {"Commands": tuple(self.commands)} if is_subgroup else COMMANDS_BY_JOB
        for job, names in sections.items():
            with formatter.section(job):
                formatter.write_dl([(name.ljust(width), self._summary(name)) for name in names])

    def _summary(self, name: str) -> str:
        """Return the first paragraph of a command's help, on one line."""
        first_paragraph, _, _ = (self.commands[name].help or "").partition("\n\n")
        return " ".join(first_paragraph.split())


app = typer.Typer(
    cls=_Commands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"escalera {version('escalera')}")
        raise typer.Exit


@app.callback()
def escalera(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Clear and audit reserve auctions exactly, replay the procedures that Spain prescribes, and settle the awards.

    \b
    Examples:
      escalera example srad my-case
      escalera validate my-case
      escalera clear my-case --volume bought
      escalera audit my-case --html report.html
      escalera example settlement-2025 my-day
      escalera settle my-day

    Exit codes: 0 fine; 1 something was found; 2 bad input; 3 not proved in time, or the solvers disagree.
    """


for command in (
    example.example,
    schema.schema,
    validate.validate,
    clear.clear,
    audit.audit,
    explain.explain,
    verify.verify,
    batch.batch,
    settle.settle,
    imbalance_prices.imbalance_prices,
    serve.serve,
):
    app.command()(command)
imports = typer.Typer(
    cls=_Commands,
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Turn an operator's published files into cases.",
)
importers.add_commands(imports)
app.add_typer(imports, name="import")


def main() -> None:
    """Run the command that the process's arguments name, and exit with its code."""
    tolerate_code_pages()
    gc.set_threshold(*RARE_COLLECTION)
    code: int | str | None = 0
    try:
        app(prog_name="escalera")
    except SystemExit as leaving:
        code = leaving.code
    if isinstance(code, int) and any(thread.name.startswith("escalera") for thread in threading.enumerate()):
        # A solver that ignored the request to stop, or a batch that was cut off, would keep the process alive.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)
    sys.exit(code)
