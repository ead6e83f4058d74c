"""Read what a caller gives, as paths or DataFrames, and settle it. The command line and the public API start here.

The sections of the law and the readers of their tables are imported on the first call, so that start-up stays quick.
"""

import gc
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from ...models.errors import InputError, suggestion
from ...models.messages import placed, say
from ...settlement.inputs.given import Inputs
from ...settlement.ledger.outcome import SettledLedger
from ..page_fields import field_named
from ..tables.faults import Faults
from ..tables.files import read_file
from ..tables.frames import from_frame, from_json
from ..tables.settings import Settings, flat
from ..tables.table import Table

File: TypeAlias = str | os.PathLike[str]


def settle_folder(
    folder: object, results: Iterable[File | bytes], against: Any, settings: Mapping[str, Any]
) -> SettledLedger:
    """Settle what is given by P.O. 14.4, and return the ledger. Raises `InputError` for what cannot be used.

    Args:
        folder: the path of a settlement, its tables as DataFrames by name, or None.
        results: what `escalera clear --json` wrote, each as a path or as the JSON itself.
        against: the operator's statement to compare with, as a path, a list of paths or a DataFrame; or None.
        settings: keys of settlement.toml, which take the place of the folder's own.
    """
    from ...settlement import chapters
    from . import statement

    with _garbage_collector_paused():
        given = _read_inputs(folder, results, settings)
        gc.collect(0)  # Reading leaves a few cycles, which hold on to the files.
        ledger = chapters.settle(given)
        return ledger if against is None else statement.compare_with_statement(ledger, _read_statements(against))


def price_imbalances(folder: object, settings: Mapping[str, Any]) -> SettledLedger:
    """Work out only the imbalance prices (P.O. 14.4 §14), and return a ledger that has them among its tables.

    The arguments are those of `settle_folder`. The folder is taken to hold the whole system's balancing energy.
    """
    from ...settlement import chapters

    given = _read_inputs(folder, (), {**settings, "whole_system": True}, with_balances=True)
    return chapters.price_imbalances(given)


@contextmanager
def _garbage_collector_paused() -> Iterator[None]:
    """A month is millions of small objects with no cycles, which the collector would walk again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        # This moves the new objects straight to the oldest generation. It would undo a caller's own freeze.
        if not gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()
        if was_enabled:
            gc.enable()


def _read_inputs(
    folder: object, results: Iterable[File | bytes], settings: Mapping[str, Any], *, with_balances: bool = False
) -> Inputs:
    """Read a settlement from its path or its DataFrames, together with the clearing results that feed it."""
    from .loading import SETTLEMENT, assemble, from_files, settlement_files

    documents = _read_results(results)
    if isinstance(folder, str | os.PathLike):
        return from_files(settlement_files(Path(folder)), documents, settings, with_balances=with_balances)
    if not isinstance(folder, Mapping | None):
        kind = type(folder).__name__
        raise InputError(say("expected the path of a settlement or DataFrames by name, not {kind}", kind=kind))

    frames = folder or {}
    for name in frames:
        if name not in SETTLEMENT.tables:
            advice = suggestion(str(name), SETTLEMENT.tables)
            raise InputError(placed(name, say("is not a known table; {advice}", advice=advice)))
    tables = {name: from_frame(name, frame) for name, frame in frames.items()}
    return assemble(Settings(say("arguments"), flat(settings)), tables, documents, Faults())


def _read_results(results: Iterable[File | bytes]) -> dict[str, Mapping[str, Any]]:
    """Return each clearing result's parsed JSON, under the name that messages will give it."""
    documents: dict[str, Mapping[str, Any]] = {}
    for number, result in enumerate(results, 1):
        if isinstance(result, bytes):
            documents[say("result {number}", number=number)] = from_json("result", result)
        else:
            documents[str(result)] = from_json(str(result), read_file(Path(result)))
    return documents


def _read_statements(against: Any) -> dict[str, bytes | Table]:
    """Return the operator's statement by name: the bytes of each of its files, or the table of its DataFrame."""
    from .statement import statement_paths

    given = against if isinstance(against, list | tuple) else [against]
    if not given or not all(isinstance(item, str | os.PathLike) for item in given):
        name = field_named("against")
        return {name: from_frame(name, against)}
    paths = [path for file_or_folder in given for path in statement_paths(Path(file_or_folder))]
    return {str(path): read_file(path) for path in paths}
