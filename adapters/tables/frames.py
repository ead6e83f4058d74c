"""Tables that come with types: DataFrames, Parquet and JSON."""

import io
import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from ...models.errors import InputError
from .archives import gunzip
from .cells import as_text, shown
from .limits import FREE_CELLS, MOST_CELLS, MOST_COLUMNS, MOST_ROWS, most_unpacked, over, too_large
from .sheets import damage_named
from .table import QuickGrid, Table
from .text import decode

if TYPE_CHECKING:
    import pandas as pd

    from ...models.coded import Coded


def _coded(column: "pd.Series[Any]") -> "Coded":
    import numpy as np
    import pandas as pd

    from ...models.coded import Coded

    if column.dtype == object:  # Its values may not be hashable.
        column = pd.Series(
            ["" if missing else as_text(value) for value, missing in zip(column, column.isna(), strict=True)],
            dtype=object,
        )
    codes, distinct = pd.factorize(column)
    # A float32 is sure of fewer digits than a float, and its own text has just those.
    single = str(column.dtype).lower() == "float32"
    values = [float(str(value)) for value in np.asarray(distinct, "float32")] if single else distinct
    return Coded(codes + 1, ["", *map(as_text, values)]).of(np.arange(len(codes)))


def _by_column(header: Sequence[str], columns: "Callable[[], list[Coded]]") -> QuickGrid:
    def rows() -> Iterator[Sequence[str]]:
        yield header
        yield from zip(*(column.cells() for column in columns()), strict=True)

    return QuickGrid(rows, lambda _: columns())


def _with_index(frame: "pd.DataFrame") -> "pd.DataFrame":
    """A named index counts as columns."""
    named = any(level is not None and level not in frame.columns for level in frame.index.names)
    return frame.reset_index(allow_duplicates=True) if named else frame


def from_frame(name: str, frame: "pd.DataFrame") -> Table:
    """Rows go by their index labels."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{name}: expected a DataFrame, not {type(frame).__name__}")
    flat = _with_index(frame)

    header = [" ".join(map(str, column)) if isinstance(column, tuple) else str(column) for column in flat.columns]
    grid = _by_column(header, lambda: [_coded(column) for _, column in flat.items()])
    return Table(name, [grid], typed=True, labels=frame.index.tolist())


def from_parquet(name: str, data: bytes) -> Table:
    """Text is read as a dictionary, so that one long name in every row is held once."""
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    from ...models.coded import constant
    from .coded import from_arrow

    with damage_named(name, "a Parquet file"):
        opened = ParquetFile(io.BytesIO(data))
        sizes, schema = opened.metadata, opened.schema_arrow
        rows, unpacked = sizes.num_rows, sum(sizes.row_group(at).total_byte_size for at in range(sizes.num_row_groups))
    if rows > MOST_ROWS or sizes.num_columns > MOST_COLUMNS:
        raise over(name, MOST_ROWS, "rows") if rows > MOST_ROWS else over(name, MOST_COLUMNS, "columns")
    if unpacked > most_unpacked(data):
        raise too_large(name, most_unpacked(data))
    if rows * sizes.num_columns > min(MOST_CELLS, most_unpacked(data)):
        raise over(name, min(MOST_CELLS, most_unpacked(data)), "cells for a file of its size")

    def texts(distinct: Any) -> list[str]:
        if pa.types.is_string(distinct.type):
            return list(distinct.to_pylist())
        found = _coded(distinct.to_pandas(integer_object_nulls=True))
        return list(found.cells())

    def columns() -> "list[Coded]":
        with damage_named(name, "a Parquet file"):
            source = ParquetFile(io.BytesIO(data), read_dictionary=schema.names, page_checksum_verification=True)
            return [read(source, field) for field in schema]

    def read(source: Any, field: Any) -> "Coded":
        if pa.types.is_nested(field.type) or pa.types.is_null(field.type):
            return constant("" if pa.types.is_null(field.type) else str(field.type), rows)
        return from_arrow(source.read([field.name]).column(0), texts)

    if len(set(schema.names)) < len(schema.names):
        raise InputError(f"{name}: has two columns of one name")
    return Table(name, [_by_column(schema.names, columns)], typed=True, labels=range(1, MOST_ROWS + 2), size=rows)


def from_json(name: str, data: bytes) -> dict[str, Any]:
    def once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(members := dict(pairs)) < len(pairs):
            raise InputError(
                f"{name}: the key {shown(Counter(key for key, _ in pairs).most_common(1)[0][0])} is there twice"
            )
        return members

    text = decode(name, gunzip(name, data))
    try:
        document = json.loads(text, parse_float=Decimal, parse_constant=str, object_pairs_hook=once)
    except InputError:
        raise
    except (ValueError, RecursionError, ArithmeticError) as error:
        raise InputError(f"{name}: is not valid JSON: {error}") from None
    if not isinstance(document, dict):
        raise InputError(f"{name}: must be one JSON object, with settings and tables as its keys")
    return document


def from_records(name: str, records: Any) -> Table:
    """A JSON table. Its rows count from 1."""
    if not isinstance(records, list):
        raise InputError(f"{name}: must be a list of objects, one for each row")
    for row, record in enumerate(records, 1):
        if not isinstance(record, dict) or any(isinstance(value, dict | list) for value in record.values()):
            raise InputError(f"{name}, row {row}: must be an object of texts and numbers")
    keys = list(dict.fromkeys(key for record in records for key in record))
    if len(keys) > MOST_COLUMNS:
        raise over(name, MOST_COLUMNS, "columns")
    most = max(FREE_CELLS, 20 * sum(map(len, records)))

    def grid() -> Iterator[Sequence[str]]:
        yield keys
        yield from ([as_text(record.get(key)) for key in keys] for record in records)

    return Table(name, [grid], typed=True, labels=range(1, len(records) + 1), size=len(records), most_cells=most)
