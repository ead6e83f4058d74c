"""Load a case from files or from DataFrames.

`assembly` is imported only when a case is read, because it loads numpy, which `escalera --help` must not wait for.
"""

import datetime as dt
import os
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...models.case import Case
from ...models.errors import InputError
from ...models.messages import placed, reworded, say
from ..page_fields import field_named
from ..tables.bundles import InputLayout, read_bundle
from ..tables.faults import Faults
from ..tables.files import read_inputs
from ..tables.frames import from_frame
from ..tables.settings import Settings, flat
from .contents import TABLES

if TYPE_CHECKING:
    import pandas as pd

CASE_LAYOUT = InputLayout("case", TABLES, lone_table_role="offers")
"""The names that a case's files or sheets go by. A single table with any other name is taken for the offers."""

_NO_SETTINGS = reworded(
    say("is missing; add it, or give the settings as options: --market srad --requirement 500"),
    on_page=say("is missing; add it, or fill in «Market» and «Requirement, MW» under «Settings»"),
)


def load_case(folder: str | os.PathLike[str], **settings: Any) -> Case:
    """Read and validate a case. Raises `InputError`, which names file, row, column and cause.

    Args:
        folder: a folder, a zip of one, a workbook, a JSON document, or a lone table of offers.
        settings: keys of case.toml, which take the place of the case's own.

    For example, `load_case("srad-2025")`, or `load_case("ofertas.xlsx", market="srad", requirement_mw=1812)`.
    """
    if not isinstance(folder, str | os.PathLike):
        raise InputError(say("expected the path of a case, not {type}", type=type(folder).__name__))
    return case_from_files(read_inputs(Path(folder), CASE_LAYOUT), settings)


def case_from_files(
    files: Mapping[str, bytes], options: Mapping[str, Any] | None = None, *, reads_zones: bool = True
) -> Case:
    """Return the case that these files hold, or raise `InputError`.

    `files` has the contents by name, of a folder's files or of one file that holds everything. `options` are keys of
    case.toml, which take the place of the case's own. Without `reads_zones`, the case is read as it was by the
    releases that knew no zones.
    """
    from .assembly import assemble

    options = options or {}
    faults = Faults()
    settings, tables = read_bundle(files, CASE_LAYOUT, faults)
    if settings is None:
        if not options.get("market"):
            raise InputError(placed("case.toml", _NO_SETTINGS))
        settings = Settings(field_named("options"))
    suffix = ".csv" if _is_folder(files) else ""
    return assemble(settings.overridden_by(options), tables, faults, suffix, reads_zones=reads_zones)


def _is_folder(files: Mapping[str, bytes]) -> bool:
    """Return whether the case has a file for each table, and is not one workbook, zip or document."""
    filled = [name for name, data in files.items() if data]
    return len(filled) > 1 or any(name.endswith(".toml") for name in files)


def case_from_frames(
    market: str,
    offers: "pd.DataFrame",
    *,
    requirement: "pd.DataFrame | None" = None,
    limits: "pd.DataFrame | None" = None,
    zones: "pd.DataFrame | None" = None,
    units: "pd.DataFrame | None" = None,
    awards: "pd.DataFrame | None" = None,
    prices: "pd.DataFrame | None" = None,
    activations: "pd.DataFrame | None" = None,
    energy_limits: "pd.DataFrame | None" = None,
    barred: "pd.DataFrame | None" = None,
    day_ahead: "pd.DataFrame | None" = None,
    requirement_mw: float | Decimal | None = None,
    hours: float | Decimal | None = None,
    max_price: float | Decimal | None = None,
    date: dt.date | str | None = None,
    period_minutes: int | None = None,
    deadline: dt.datetime | str | None = None,
    decimal: str | None = None,
    currency: str | None = None,
    timezone: str | None = None,
    listed: str | None = None,
    anonymous: bool | None = None,
    rules: Mapping[str, Any] | None = None,
) -> Case:
    """Build a case with no files. The DataFrames have the CSV files' columns; the rest are case.toml's keys.

    >>> import pandas as pd
    >>> offers = pd.DataFrame({"unit": ["A"], "block": [1], "mw": [60], "price": [10.5], "type": ["divisible"]})
    >>> case = case_from_frames("srad", offers, requirement_mw=40, rules={"edition": "2022"})
    """
    from .assembly import assemble

    frames = {
        "offers": offers,
        "units": units,
        "awards": awards,
        "prices": prices,
        "requirement": requirement,
        "limits": limits,
        "zones": zones,
        "activations": activations,
        "energy_limits": energy_limits,
        "barred": barred,
        "day_ahead": day_ahead,
    }
    values = {
        "market": market,
        "requirement_mw": requirement_mw,
        "hours": hours,
        "max_price": max_price,
        "date": date,
        "period_minutes": period_minutes,
        "deadline": deadline,
        "decimal": decimal,
        "currency": currency,
        "timezone": timezone,
        "listed": listed,
        "anonymous": anonymous,
        "rules": rules or {},
    }
    tables = {name: from_frame(name, frame) for name, frame in frames.items() if frame is not None}
    return assemble(Settings("arguments", flat(values)), tables, Faults())
