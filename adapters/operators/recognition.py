"""Tell which operator's files were uploaded to the page, by what is in them, and import them with its settings."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from ...models.errors import InputError
from ...models.messages import placed
from ..page_fields import field_named
from ..tables.bundles import TABLE_SUFFIXES, WORKBOOK_SUFFIXES, suffix, unzip_folder
from ..tables.cells import BadCell, as_text
from ..tables.table import Table
from ..tables.text import from_csv
from ..tables.vocabulary import fold
from ..tables.workbooks import from_workbook
from .imported import Imported
from .importer import Importer, ImportOption, ImportRequest, Sources, UploadedFiles
from .importers import all_importers


class ImportedUpload(NamedTuple):
    """The outcome of importing uploaded files."""

    imported: Imported
    case_settings: dict[str, Any]
    """The settings that were no options of the import, and so are for the cases that it made."""


def import_uploaded_files(files: Sources, settings: Mapping[str, Any]) -> ImportedUpload | None:
    """Import the files with the importer that recognises them. Return None if none does."""
    importer = _importer_of(files)
    if importer is None:
        return None
    case_settings = dict(settings)
    options = {}
    for option in importer.options:
        options[option.name] = _option_value(option, case_settings.pop(option.setting or option.name, None))
    decimal = settings.get("decimal") if settings.get("decimal") in ("point", "comma") else None
    return ImportedUpload(importer.run(ImportRequest(files, decimal, options)), case_settings)


def _importer_of(files: Sources) -> Importer | None:
    headers = {cell for name, data in files.items() for cell in _top_cells(name, data)}
    upload = UploadedFiles(files, headers)
    in_turn = sorted(all_importers(), key=lambda importer: importer.skips_other_files)
    return next((importer for importer in in_turn if importer.recognises(upload)), None)


def _option_value(option: ImportOption, setting: object) -> Any:
    """Return the value that a setting gives an option, which is None if the setting is absent or blank."""
    text = as_text(setting)
    if not text:
        return None
    try:
        return option.parse(text) if option.parse else text
    except BadCell as error:
        raise InputError(placed(field_named("options"), error.message)) from None


def _top_cells(name: str, data: bytes) -> Iterator[str]:
    """Yield, folded, the cells in the first rows of each table in a file or a zip, as far as it can be read."""
    with suppress(InputError):
        if suffix(name) == ".zip":
            for member, content in unzip_folder(name, data).items():
                if suffix(member) != ".zip":
                    yield from _top_cells(member, content)
        elif suffix(name) in TABLE_SUFFIXES:
            for table in _tables(name, data):
                for grid in table.grids:
                    yield from (fold(cell) for row in table.top(grid) for cell in row)


def _tables(name: str, data: bytes) -> list[Table]:
    if suffix(name) in WORKBOOK_SUFFIXES:
        return list(from_workbook(name, data).values())
    return [from_csv(name, data)]
