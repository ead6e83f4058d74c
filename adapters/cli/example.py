"""`escalera example`."""

from pathlib import Path
from typing import Annotated

import typer

from ...models.errors import InputError
from ..examples import EXAMPLES, Example
from ..examples.files import as_workbook
from ..output import write_file, write_folder
from ..terminal.console import tell


def example(
    kind: Annotated[Example, typer.Argument(help="What it is an example of.")],
    folder: Annotated[Path, typer.Argument(help="A new or empty folder, or a new .xlsx file.")],
    xlsx: Annotated[bool, typer.Option("--xlsx", help="One workbook with a sheet for each table.")] = False,
) -> None:
    """Write a made-up case of real size, or a made-up day to settle, to start from.

    \b
    Examples:
      escalera example rpas my-case
      escalera example srad my-case.xlsx --xlsx
    """
    made = EXAMPLES[kind]()
    if folder.suffix.lower() == ".xlsx":
        if folder.exists():
            raise InputError(f"{folder}: exists; choose a new name")
        write_file(folder, as_workbook(made))
        tell(f"Wrote a made-up example to {folder}")
        return
    if xlsx:
        made = {name.replace(".toml", ".xlsx"): as_workbook(made) for name in made if name.endswith(".toml")}
    write_folder(folder, made)
    tell(f"Wrote a made-up example to {folder}: {', '.join(made)}")
