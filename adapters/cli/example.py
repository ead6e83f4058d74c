"""`escalera example`, which writes a made-up case or day to settle."""

from pathlib import Path
from typing import Annotated

import typer

from ...models.errors import InputError
from ...models.messages import Message, placed, say
from ..examples import EXAMPLES, Example
from ..examples.files import as_workbook
from ..language import Language
from ..output import write_file, write_folder
from ..terminal.console import tell
from .common import Lang


def example(
    kind: Annotated[Example, typer.Argument(help="What it is an example of.")],
    folder: Annotated[Path, typer.Argument(help="A new or empty folder, or a new .xlsx file.")],
    xlsx: Annotated[bool, typer.Option("--xlsx", help="One workbook with a sheet for each table.")] = False,
    lang: Lang = "en",
) -> None:
    """Write a made-up case of real size, or a made-up day to settle, to start from.

    \b
    Examples:
      escalera example rpas my-case
      escalera example srad my-case.xlsx --xlsx
    """
    files = EXAMPLES[kind]()
    if folder.suffix.lower() == ".xlsx":
        report = _write_as_workbook(folder, files)
    else:
        report = _write_into_folder(folder, files, one_workbook=xlsx)
    tell(Language(lang)(report))


def _write_as_workbook(path: Path, files: dict[str, bytes]) -> Message:
    """Write the example as a new workbook, and return the line that says so."""
    if path.exists():
        raise InputError(placed(path, say("exists; choose a new name")))
    write_file(path, as_workbook(files))
    return say("Wrote a made-up example to {path}", path=path)


def _write_into_folder(folder: Path, files: dict[str, bytes], *, one_workbook: bool) -> Message:
    """Write the example's files, or one workbook named after its settings, and return the line that says so."""
    if one_workbook:
        (settings_name,) = (name for name in files if name.endswith(".toml"))
        files = {settings_name.replace(".toml", ".xlsx"): as_workbook(files)}
    write_folder(folder, files)
    return say("Wrote a made-up example to {path}: {files}", path=folder, files=", ".join(files))
