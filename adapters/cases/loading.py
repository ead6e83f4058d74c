"""Cases from files and from DataFrames."""

import datetime as dt
import os
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...models.case import Case
from ...models.errors import InputError
from ..tables.bundles import Layout, gather
from ..tables.faults import Faults
from ..tables.files import read_inputs
from ..tables.frames import from_frame
from ..tables.settings import Settings, flat
from .settings import TABLES

if TYPE_CHECKING:
    import pandas as pd

CASE = Layout("case", TABLES, lone="offers")


def load_case(folder: str | os.PathLike[str], **settings: Any) -> Case:
    """Read and validate a case. Raises `InputError`, which names file, row, column and cause.

    Args:
        folder: a folder, a zip of one, a workbook, a JSON document, or a lone table of offers.
        settings: keys of case.toml, which take the place of the case's own.

    >>> case = load_case("srad-2025")
    >>> case = load_case("ofertas.xlsx", market="srad", requirement_mw=1812)
    """
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"expected the path of a case, not {type(folder).__name__}")
    return case_from_files(read_inputs(Path(folder), CASE), settings)


def case_from_files(files: Mapping[str, bytes], options: Mapping[str, Any] | None = None) -> Case:
    from .assembly import assemble

    faults = Faults()
    settings, tables = gather(files, CASE, faults)
    if settings is None and not (options or {}).get("market"):
        raise InputError(
            "case.toml: is missing; add it, or give the settings as options: --market srad --requirement 500"
        )
    ending = ".csv" if sum(map(bool, files.values())) > 1 or any(name.endswith(".toml") for name in files) else ""
    return assemble((settings or Settings("options")).under(options or {}), tables, faults, ending)


def case_from_frames(
    market: str,
    offers: "pd.DataFrame",
    *,
    requirement: "pd.DataFrame | None" = None,
    limits: "pd.DataFrame | None" = None,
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
    rules: Mapping[str, Any] | None = None,
) -> Case:
    """Build a case with no files. The DataFrames have the CSV files' columns; the rest are case.toml's keys.

    >>> offers = pd.DataFrame({"unit": ["A"], "block": [1], "mw": [60], "price": [10.5], "type": ["divisible"]})
    >>> case = case_from_frames("srad", offers, requirement_mw=40, rules={"edition": "2022"})
    """
    from .assembly import assemble

    given = offers, units, awards, prices, requirement, limits, activations, energy_limits, barred, day_ahead
    frames = zip(TABLES, given, strict=True)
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
        "rules": rules or {},
    }
    tables = {name: from_frame(name, frame) for name, frame in frames if frame is not None}
    return assemble(Settings("arguments", flat(values)), tables, Faults())
