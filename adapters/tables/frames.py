"""Tables that come with types: DataFrames, Parquet and JSON."""

import io
import json
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from ...models.errors import InputError
from .archives import MOST_BYTES, too_large
from .cells import as_text, shown
from .table import MOST_ROWS, Table
from .text import decode
from .workbooks import damage_named

if TYPE_CHECKING:
    import pandas as pd

MOST_CELLS = 100_000_000
BATCH_ROWS = 50_000


def _rows(frame: "pd.DataFrame") -> Iterator[Sequence[str]]:
    import numpy as np
    import pandas as pd

    def texts(column: "pd.Series[Any]") -> list[str]:
        if column.dtype == object:  # Its values may not be hashable.
            return ["" if missing else as_text(value) for value, missing in zip(column, column.isna(), strict=True)]
        codes, distinct = pd.factorize(column)
        # A float32 is sure of fewer digits than a float, and its own text has just those.
        single = str(column.dtype).lower() == "float32"
        values = [float(str(value)) for value in np.asarray(distinct, "float32")] if single else distinct
        cells: list[str] = np.array([*map(as_text, values), ""], object)[codes].tolist()
        return cells

    return zip(*(texts(column) for _, column in frame.items()), strict=True)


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

    def grid() -> Iterator[Sequence[str]]:
        yield [str(column) for column in flat.columns]
        yield from _rows(flat)

    return Table(name, [grid], typed=True, labels=frame.index.tolist())


def from_parquet(name: str, data: bytes) -> Table:
    from pyarrow.parquet import ParquetFile

    with damage_named(name, "a Parquet file"):
        sizes = ParquetFile(io.BytesIO(data)).metadata
        rows, unpacked = sizes.num_rows, sum(sizes.row_group(at).total_byte_size for at in range(sizes.num_row_groups))
    if rows > MOST_ROWS:
        raise InputError(f"{name}: has more than the limit of {MOST_ROWS:,} rows")
    if unpacked > MOST_BYTES or rows * sizes.num_columns > MOST_CELLS:
        raise too_large(name)

    def grid() -> Iterator[Sequence[str]]:
        with damage_named(name, "a Parquet file"):
            source = ParquetFile(io.BytesIO(data), page_checksum_verification=True)
            yield source.schema_arrow.names
            for batch in source.iter_batches(BATCH_ROWS):
                yield from _rows(batch.to_pandas(ignore_metadata=True, integer_object_nulls=True))

    return Table(name, [grid], typed=True, labels=range(1, MOST_ROWS + 2), size=rows)


def from_json(name: str, data: bytes) -> dict[str, Any]:
    def once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(members := dict(pairs)) < len(pairs):
            keys = [key for key, _ in pairs]
            raise InputError(f"{name}: the key {shown(next(k for k in keys if keys.count(k) > 1))} is there twice")
        return members

    text = decode(name, data)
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

    def grid() -> Iterator[Sequence[str]]:
        yield keys
        yield from ([as_text(record.get(key)) for key in keys] for record in records)

    return Table(name, [grid], typed=True, labels=range(1, len(records) + 1), size=len(records))
