"""Cases from a folder and from DataFrames."""

import datetime as dt
import os
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from escalera.adapters.archives import MOST_BYTES, too_large
from escalera.adapters.case_tables import TABLES, assemble
from escalera.adapters.settings import Settings, from_toml
from escalera.adapters.tables import Faults, from_csv, from_frame, not_read
from escalera.models.case import Case
from escalera.models.errors import InputError, nearest
from escalera.models.findings import Finding

if TYPE_CHECKING:
    import pandas as pd

SETTINGS = "case.toml"
FILES = (SETTINGS, *(f"{name}.csv" for name in TABLES))


def load_case(folder: str | os.PathLike[str]) -> Case:
    """Read and validate a case folder. Raises `InputError`, which names file, row, column and cause.

    >>> case = load_case("srad-2025")
    """
    return case_from_files(*read_folder(Path(folder)))


def read_folder(folder: Path) -> tuple[dict[str, bytes], Faults]:
    """The contents of a case's files, and a warning for each file that looks like a slip for one."""
    faults = Faults()
    try:
        if not folder.is_dir():
            cause = "is a file; give the folder that holds case.toml" if folder.exists() else "there is no such folder"
            raise InputError(f"{folder}: {cause}")
        present = sorted(entry.name for entry in folder.iterdir())
        files = {name: (folder / name).read_bytes() for name in FILES if name in present}
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from None
    for name in present:
        if name not in FILES and (meant := nearest(name, set(FILES) - files.keys(), 0.8)):
            faults.warnings.append(Finding("input", not_read(name, meant)))
    if SETTINGS not in files:
        raise InputError(f"{folder / SETTINGS}: is missing; `escalera example srad FOLDER` writes a case to start from")
    return files, faults


def read_file(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            data = stream.read(MOST_BYTES + 1) if path.stat().st_size <= MOST_BYTES else None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if data is None or len(data) > MOST_BYTES:
        raise too_large(str(path))
    return data


def case_from_files(files: Mapping[str, bytes], faults: Faults) -> Case:
    settings = from_toml(SETTINGS, files[SETTINGS])
    tables = {name: from_csv(f"{name}.csv", files[f"{name}.csv"]) for name in TABLES if f"{name}.csv" in files}
    return assemble(settings, tables, faults, ".csv")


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
    rules: Mapping[str, Any] | None = None,
) -> Case:
    """Build a case with no files. The DataFrames have the CSV files' columns; the rest are case.toml's keys.

    >>> offers = pd.DataFrame({"unit": ["A"], "block": [1], "mw": [60], "price": [10.5], "type": ["divisible"]})
    >>> case = case_from_frames("srad", offers, requirement_mw=40, rules={"edition": "2022"})
    """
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
        "rules": rules,
    }
    tables = {name: from_frame(name, frame) for name, frame in frames if frame is not None}
    return assemble(Settings("arguments", values), tables, Faults())
