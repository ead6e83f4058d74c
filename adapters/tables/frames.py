"""Read tables whose cells come with types: DataFrames, Parquet files and JSON.

Each value is turned into text, so that the same parsers check it as would check a CSV file. pandas, pyarrow and numpy
are slow to load, so each function imports what it needs.
"""

import io
import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Any

from ...models.errors import InputError
from ...models.messages import placed, say
from .archives import gunzip
from .cells import as_text, shown
from .library_errors import library_cause, reporting_damage
from .limits import (
    FREE_CELLS,
    MOST_CELLS,
    MOST_COLUMNS,
    MOST_ROWS,
    most_unpacked,
    too_large,
    too_many_cells,
    too_many_columns,
    too_many_rows,
)
from .places import row_place
from .raw import ColumnarGrid
from .table import Table
from .text import decode

if TYPE_CHECKING:
    import pandas as pd

    from ...models.coded import Coded

_PARQUET = say("a Parquet file")
_CELLS_A_JSON_VALUE = 20
"""A JSON row may leave keys out. Past `FREE_CELLS`, the table may have this many cells for each value that it gives."""


def _series_texts(series: "pd.Series[Any]") -> "Coded":
    """Return a pandas column as coded texts. A missing value becomes a blank cell."""
    import numpy as np
    import pandas as pd

    from ...models.coded import Coded

    if series.dtype == object:  # Its values may not be hashable.
        texts = ["" if missing else as_text(value) for value, missing in zip(series, series.isna(), strict=True)]
        series = pd.Series(texts, dtype=object)
    codes, distinct = pd.factorize(series)
    # A float32 is sure of fewer digits than a float, and its own text has just those.
    is_float32 = str(series.dtype).lower() == "float32"
    values = [float(str(value)) for value in np.asarray(distinct, "float32")] if is_float32 else distinct
    # pandas codes a missing value as -1. Selecting every row drops the blank again if no row has it.
    return Coded(codes + 1, ["", *map(as_text, values)]).subset(np.arange(len(codes)))


def _grid_of_columns(header: Sequence[str], read_columns: "Callable[[], list[Coded]]") -> ColumnarGrid:
    """Return a grid with this header, whose columns are not read until more than the header is asked for."""

    def rows() -> Iterator[Sequence[str]]:
        yield header
        yield from zip(*(column.cells() for column in read_columns()), strict=True)

    return ColumnarGrid(rows, lambda _header_end: read_columns())


def from_frame(name: str, frame: "pd.DataFrame") -> Table:
    """Return a DataFrame as a table. A named index counts as columns, and messages call rows by their index labels."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(placed(name, say("expected a DataFrame, not {kind}", kind=type(frame).__name__)))
    has_named_index = any(level is not None and level not in frame.columns for level in frame.index.names)
    flat = frame.reset_index(allow_duplicates=True) if has_named_index else frame
    header = [" ".join(map(str, column)) if isinstance(column, tuple) else str(column) for column in flat.columns]
    grid = _grid_of_columns(header, lambda: [_series_texts(series) for _, series in flat.items()])
    return Table(name, [grid], typed=True, labels=frame.index.tolist())


def from_parquet(name: str, data: bytes) -> Table:
    """Return a Parquet file as a table whose rows count from 1. Its sizes are checked before any column is read."""
    from pyarrow.parquet import ParquetFile

    with reporting_damage(name, _PARQUET):
        file = ParquetFile(io.BytesIO(data))
        metadata, schema = file.metadata, file.schema_arrow
        unpacked_bytes = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
    row_count = metadata.num_rows
    most_bytes = most_unpacked(data)
    most_cells = min(MOST_CELLS, most_bytes)
    if row_count > MOST_ROWS:
        raise too_many_rows(name, MOST_ROWS)
    if metadata.num_columns > MOST_COLUMNS:
        raise too_many_columns(name)
    if unpacked_bytes > most_bytes:
        raise too_large(name, most_bytes)
    if row_count * metadata.num_columns > most_cells:
        raise too_many_cells(name, most_cells)
    if len(set(schema.names)) < len(schema.names):
        raise InputError(placed(name, say("has two columns of one name")))
    grid = _grid_of_columns(schema.names, partial(_parquet_columns, name, data, schema, row_count))
    return Table(name, [grid], typed=True, labels=range(1, MOST_ROWS + 2), size=row_count)


def _parquet_columns(name: str, data: bytes, schema: Any, row_count: int) -> "list[Coded]":
    """Read each column of a Parquet file. Text is read as a dictionary, so a long name in every row is held once."""
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    from ...models.coded import constant
    from .coded import from_arrow

    def as_texts(distinct: Any) -> list[str]:
        if pa.types.is_string(distinct.type):
            return list(distinct.to_pylist())
        return list(_series_texts(distinct.to_pandas(integer_object_nulls=True)).cells())

    columns = []
    with reporting_damage(name, _PARQUET):
        file = ParquetFile(io.BytesIO(data), read_dictionary=schema.names, page_checksum_verification=True)
        for field in schema:
            if pa.types.is_null(field.type):
                columns.append(constant("", row_count))
            elif pa.types.is_nested(field.type):  # It is not unpacked. If it is wanted, the fault shows its type.
                columns.append(constant(str(field.type), row_count))
            else:
                columns.append(from_arrow(file.read([field.name]).column(0), as_texts))
    return columns


def from_json(name: str, data: bytes) -> dict[str, Any]:
    """Return the object that a JSON file holds, with fractions as `Decimal`. A repeated key raises `InputError`."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            ((repeated, _),) = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(placed(name, say("the key {key} is there twice", key=shown(repeated))))
        return members

    text = decode(name, gunzip(name, data))
    try:
        document = json.loads(text, parse_float=Decimal, parse_constant=str, object_pairs_hook=without_repeats)
    except InputError:
        raise
    except (ValueError, RecursionError, ArithmeticError) as error:
        raise InputError(placed(name, say("is not valid JSON: {cause}", cause=library_cause(error)))) from None
    if not isinstance(document, dict):
        raise InputError(placed(name, say("must be one JSON object, with settings and tables as its keys")))
    return document


def from_records(name: str, records: Any) -> Table:
    """Return a JSON list of objects as a table whose rows count from 1. Its columns are all the keys that they have."""
    if not isinstance(records, list):
        raise InputError(placed(name, say("must be a list of objects, one for each row")))
    for row, record in enumerate(records, 1):
        if not isinstance(record, dict) or any(isinstance(value, dict | list) for value in record.values()):
            raise InputError(placed(row_place(name, row), say("must be an object of texts and numbers")))
    keys = list(dict.fromkeys(key for record in records for key in record))
    if len(keys) > MOST_COLUMNS:
        raise too_many_columns(name)
    most_cells = max(FREE_CELLS, _CELLS_A_JSON_VALUE * sum(map(len, records)))

    def grid() -> Iterator[Sequence[str]]:
        yield keys
        for record in records:
            yield [as_text(record.get(key)) for key in keys]

    return Table(name, [grid], typed=True, labels=range(1, len(records) + 1), size=len(records), most_cells=most_cells)
