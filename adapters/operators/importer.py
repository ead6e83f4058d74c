"""The interface of an importer, which turns one operator's published files into cases.

An importer is a module or a package in the folder `importers` that defines `IMPORTER`. It is found there, and both its
command under `escalera import` and the recognition of its files on the service's page follow from that one value.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from ..tables.numbers import Mark
from .imported import Imported

Sources: TypeAlias = Mapping[str, bytes]
"""The contents of the files to import, by their names."""


class OptionFile(NamedTuple):
    """A file that was named as the value of an option."""

    name: str
    data: bytes


@dataclass(frozen=True, kw_only=True)
class ImportOption:
    """Something that an operator's files do not say, and that the user gives as a flag or as a setting on the page."""

    name: str
    """The option `first_block` is the flag `--first-block`."""
    help: str
    metavar: str | None = None
    choices: tuple[str, ...] = ()
    """The only words that the command line accepts, if it does not accept any text."""
    required: bool = False
    """Whether the command line insists on it. The page may leave out any option."""
    parse: Callable[[str], Any] | None = None
    """Turns the text into the value, or raises `BadCell`. With none, the value is the text."""
    may_be_file: bool = False
    """Whether a value with a suffix, on the command line, names a file. The importer then gets an `OptionFile`."""
    setting: str | None = None
    """The page's setting that gives it, if that is not called `name`."""


class ImportRequest(NamedTuple):
    """What the user asks an importer to import, and how."""

    sources: Sources
    decimal: Mark | None
    """The decimal mark, where a file leaves it in doubt."""
    options: Mapping[str, Any]
    """The value of each of the importer's options by its name, which is None if it was not given."""

    @property
    def source_names(self) -> str:
        """The names of all the files, as the place of a fault that is in no one of them."""
        return ", ".join(self.sources)


class UploadedFiles(NamedTuple):
    """Files that were given to the page with no word of what they are."""

    sources: Sources
    headers: set[str]
    """The cells in the first rows of all their tables, as `vocabulary.fold` writes them: "potencia_ofertada_mw"."""


@dataclass(frozen=True, kw_only=True)
class Importer:
    """One operator's format: its command, how its files are recognised, and the import itself."""

    name: str
    """The command is `escalera import NAME`."""
    help: str
    """The command's help. Its first paragraph is the summary in the list of commands."""
    files_help: str
    out_help: str
    out_metavar: str = "DIR"
    options: tuple[ImportOption, ...] = ()
    """Those besides the files, `--out`, `--decimal` and `--lang`, which every importer takes."""
    recognises: Callable[[UploadedFiles], bool]
    """Returns whether these are files of its format."""
    skips_other_files: bool = False
    """Whether it passes over files that are not of its format. It is then asked after the importers that do not."""
    run: Callable[[ImportRequest], Imported]
    """Returns the files of the cases, or raises `InputError`."""
