"""`settle` and `imbalance_prices`, for programs. The chapters and their tables are loaded on the first call."""

import gc
import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from ...models.errors import InputError, suggestion
from ...results import Result
from ...settlement.inputs.given import Inputs
from ...settlement.ledger.outcome import Ledger
from ..tables.faults import Faults
from ..tables.files import read_file
from ..tables.frames import from_frame, from_json
from ..tables.settings import Settings, flat
from ..tables.table import Table

if TYPE_CHECKING:
    import pandas as pd

File: TypeAlias = str | os.PathLike[str]


def settle(
    folder: "File | Mapping[str, pd.DataFrame] | None" = None,
    *,
    results: Result | File | Iterable[Result | File] = (),
    against: "File | Sequence[File] | pd.DataFrame | None" = None,
    **settings: Any,
) -> Ledger:
    """Settle what is given by P.O. 14.4. Raises `InputError`, which names what is wrong or missing.

    Args:
        folder: a settlement folder, zip, workbook or JSON document; or its tables, as DataFrames by name.
        results: what `clear` returned, or files that `escalera clear --json` wrote.
        against: the operator's statement: a table, or its reganecu files, their folder or their zip. Each difference
            from it goes in the table "differences".
        settings: keys of settlement.toml, which take the place of the folder's own.

    >>> ledger = settle("march", against="statement.csv")
    >>> ledger = settle(results=clear(case, method="procedure"), date="2024-03-05")
    """
    return settle_with(folder, results, against, settings)


def settle_with(folder: object, results: Any, against: Any, settings: Mapping[str, Any]) -> Ledger:
    from ...settlement import chapters
    from . import statement

    with _no_collection():
        given = _inputs(folder, results, settings)
        gc.collect(0)  # Reading leaves a few cycles, which hold on to the files.
        ledger = chapters.settle(given)
        return ledger if against is None else statement.against(ledger, _statements(against))


def imbalance_prices(folder: "File | Mapping[str, pd.DataFrame]", **settings: Any) -> "pd.DataFrame":
    """The prices of P.O. 14.4 §14, from the balancing energy of the whole system. It needs no programme or measure.

    The operator's file prdvdatos will do in the place of the folder.

    >>> prices = imbalance_prices("march", imbalance_minutes=15)
    """
    return priced(folder, settings).table("imbalance_prices")


def priced(folder: "File | Mapping[str, pd.DataFrame]", settings: Mapping[str, Any]) -> Ledger:
    from ...settlement import chapters

    return chapters.price_imbalances(_inputs(folder, (), {**settings, "whole_system": True}, with_balances=True))


@contextmanager
def _no_collection() -> Iterator[None]:
    """A month is millions of small objects with no cycles, which the collector would walk again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # They go straight to the oldest generation.
            gc.freeze()
            gc.unfreeze()
        if enabled:
            gc.enable()


def _inputs(folder: object, results: Any, settings: Mapping[str, Any], *, with_balances: bool = False) -> Inputs:
    from .loading import SETTLEMENT, assemble, from_files, settlement_files

    documents = {}
    many = isinstance(results, Iterable) and not isinstance(results, str | Mapping)
    for at, result in enumerate(results if many else [results], 1):
        if isinstance(result, Result):
            documents[f"result {at}"] = from_json("result", json.dumps(result.to_dict()).encode())
        elif isinstance(result, str | os.PathLike):
            documents[str(result)] = from_json(str(result), read_file(Path(result)))
        else:
            raise InputError(f"results: expected what `clear` returns or a path, not {type(result).__name__}")
    if isinstance(folder, str | os.PathLike):
        return from_files(settlement_files(Path(folder)), documents, settings, with_balances=with_balances)
    if not isinstance(folder, Mapping | None):
        raise InputError(f"expected the path of a settlement or DataFrames by name, not {type(folder).__name__}")
    for name in (name for name in folder or () if name not in SETTLEMENT.tables):
        raise InputError(f"{name}: is not a known table; {suggestion(str(name), SETTLEMENT.tables)}")
    tables = {name: from_frame(name, frame) for name, frame in (folder or {}).items()}
    return assemble(Settings("arguments", flat(settings)), tables, documents, Faults())


def _statements(against: Any) -> dict[str, bytes | Table]:
    from .statement import statement_paths

    given = against if isinstance(against, list | tuple) else [against]
    if not given or not all(isinstance(one, str | os.PathLike) for one in given):
        return {"against": from_frame("against", against)}
    return {str(path): read_file(path) for one in given for path in statement_paths(Path(one))}
