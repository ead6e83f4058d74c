"""`escalera import`, with a command for each importer in `operators/importers`."""

from collections.abc import Callable
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from ...models.errors import InputError
from ...models.messages import Message, placed, say, say_plural
from ..language import Code, Language
from ..operators.imported import Imported
from ..operators.importer import Importer, ImportOption, ImportRequest, OptionFile
from ..operators.importers import all_importers
from ..output import write_folder
from ..tables.cells import BadCell
from ..tables.files import read_file
from ..tables.numbers import Mark
from ..terminal.console import tell
from .common import DecimalMark, Lang


def add_commands(group: typer.Typer) -> None:
    """Add the command of every importer to the group `escalera import`."""
    for importer in all_importers():
        group.command(importer.name, help=importer.help)(_command(importer))


def _command(importer: Importer) -> Callable[..., None]:
    """Return the function that runs an importer's command, with the signature from which Typer makes its flags."""

    def command(sources: list[Path], out: Path, decimal: Mark | None, lang: Code, **texts: str | None) -> None:
        options = {option.name: _option_value(option, texts[option.name]) for option in importer.options}
        files = {str(source): read_file(source) for source in sources}
        imported = importer.run(ImportRequest(files, decimal, options))
        write_folder(out, imported.files)
        tell(*map(Language(lang), _report(imported, out)))

    parameters = _parameters(importer)
    command.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def _parameters(importer: Importer) -> list[Parameter]:
    """Return the command's parameters in the order of its help, where the required ones come first."""
    sources = Annotated[list[Path], typer.Argument(metavar="FILE...", help=importer.files_help)]
    out = Annotated[Path, typer.Option(metavar=importer.out_metavar, help=importer.out_help)]
    return [
        _parameter("sources", sources),
        *(_parameter(option.name, _annotation(option)) for option in importer.options if option.required),
        _parameter("out", out),
        *(_parameter(option.name, _annotation(option), None) for option in importer.options if not option.required),
        _parameter("decimal", DecimalMark, None),
        _parameter("lang", Lang, "en"),
    ]


def _parameter(name: str, annotation: object, default: object = Parameter.empty) -> Parameter:
    return Parameter(name, Parameter.KEYWORD_ONLY, annotation=annotation, default=default)


def _annotation(option: ImportOption) -> object:
    """Return the annotation that tells Typer of an option's choices and help."""
    value_type = Literal[option.choices] if option.choices else str
    return Annotated[value_type, typer.Option(metavar=option.metavar, help=option.help)]


def _option_value(option: ImportOption, text: str | None) -> Any:
    """Return what the importer gets for a flag: the file that it names, its parsed value, or its text."""
    if text and option.may_be_file and Path(text).suffix.removeprefix(".").isalpha():
        return OptionFile(text, read_file(Path(text)))
    if option.parse is None:
        return text
    try:
        return option.parse(text) if text else None
    except BadCell as error:
        raise InputError(placed(f"--{option.name.replace('_', '-')}", error.message)) from None


def _report(imported: Imported, out: Path) -> list[Message]:
    """Return the lines that say what was written, and then the import's notes and assumptions."""
    if imported.cases:
        wrote = say_plural(
            "Wrote {count} case to {folder}.", "Wrote {count} cases to {folder}.", imported.cases, folder=out
        )
    else:
        wrote = say("Wrote {folder}: {files}", folder=out, files=", ".join(imported.files))
    assumed = [say("Assumed: {assumption}.", assumption=assumption) for assumption in imported.assumptions]
    return [wrote, *imported.notes, *assumed]
