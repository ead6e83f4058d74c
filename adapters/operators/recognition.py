"""Tell an operator's files by what is in them, and import them with what the settings give."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from ...models.errors import InputError
from ..tables import cells, times
from ..tables.bundles import TABLE_SUFFIXES, WORKBOOKS, suffix, unpacked
from ..tables.cells import BadCell, as_text
from ..tables.text import from_csv
from ..tables.vocabulary import fold
from ..tables.workbooks import from_workbook
from . import i90_sheets
from .afrr import import_afrr
from .i90 import FIRST_BLOCKS, Options, import_i90
from .imported import Imported
from .swissgrid import import_swissgrid

OF_THE_IMPORT = "market", "requirement_mw", "date", "first_block", "activations"
"""The settings that an I90DIA import uses up."""


def imported(files: Mapping[str, bytes], settings: Mapping[str, Any]) -> tuple[Imported, dict[str, Any]] | None:
    """With the settings that are left for its cases. None if the files are no operator's."""
    words = {word for name, data in files.items() for word in _top_words(name, data)}
    decimal = settings.get("decimal") if settings.get("decimal") in ("point", "comma") else None
    if {"ausschreibung", "beschreibung"} <= words:
        return import_swissgrid(files, decimal), dict(settings)
    if {"cuarto_de_hora_del_dia", "potencia_ofertada_mw"} <= words or {"geoid", "value", "datetime"} <= words:
        return import_afrr(files, decimal), dict(settings)
    if "indicadores" not in words and "tipo_qh" not in words:
        return None
    if not (
        found := {sheet.content.split()[0] for name, data in files.items() for sheet in i90_sheets.sheets(name, data)}
    ):
        return None
    given = {key: as_text(settings.get(key)) or None for key in OF_THE_IMPORT}
    if (market := given["market"] or (found.pop() if len(found) == 1 else None)) not in ("rpas", "tertiary"):
        raise InputError(f"{', '.join(files)}: say which of its sheets to read; add --market rpas or tertiary")
    try:
        first_block = given["first_block"] and cells.words(*FIRST_BLOCKS)(given["first_block"])
        day = times.day(given["date"]) if given["date"] else None
    except BadCell as error:
        raise InputError(f"options: {error}") from None
    options = Options(
        "rpas" if market == "rpas" else "tertiary",
        first_block,
        given["requirement_mw"],
        given["activations"],
        day,
        decimal,
    )
    return import_i90(files, options), {key: value for key, value in settings.items() if key not in OF_THE_IMPORT}


def _top_words(name: str, data: bytes) -> Iterator[str]:
    with suppress(InputError):
        if suffix(name) == ".zip":
            for member, content in unpacked(name, data).items():
                yield from _top_words(member, content) if suffix(member) != ".zip" else ()
        elif suffix(name) in TABLE_SUFFIXES:
            for table in from_workbook(name, data).values() if suffix(name) in WORKBOOKS else [from_csv(name, data)]:
                yield from (fold(cell) for grid in table.grids for row in table.top(grid) for cell in row)
