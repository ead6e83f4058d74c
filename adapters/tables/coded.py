"""A table's texts as coded columns.

Each distinct text is then parsed once. That is what lets millions of rows be read, and it lets the decimal mark be
settled from the whole table before any number is.
"""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import compress, count, islice
from typing import Any

import numpy as np

from ...models.coded import Coded, Numbers
from .cells import trimmed
from .faults import Faults
from .limits import LONGEST_TEXT, over
from .table import Grid, QuickGrid, Table

CHUNK = 500


def texts_of(column: Coded) -> list[str]:
    return [text for text in map(trimmed, column.values) if text]


def side_by_side(columns: Sequence[Coded]) -> Coded:
    """The first row of each, then the second of each, and so on."""
    known: defaultdict[Any, int] = defaultdict(count().__next__)
    codes = [np.array([known[value] for value in column.values], np.int32)[column.codes] for column in columns]
    return Coded(np.stack(codes, axis=1).ravel(), list(known))


def read_columns(
    table: Table, grid: Grid, skip: int, width: int, faults: Faults, most_rows: int
) -> tuple[Numbers, list[Coded]]:
    """The numbers of the rows under the header that are not blank, and their columns up to its last cell."""
    quick = grid.columns(skip) if isinstance(grid, QuickGrid) else None
    if quick and len(quick) >= width and not any(texts_of(column) for column in quick[width:]):
        rows, columns = np.arange(len(quick[0].codes)) + skip + 1, quick[:width]
    else:
        rows, columns = _row_by_row(table, grid, skip, width, faults, most_rows)
    if any(len(text) > LONGEST_TEXT for column in columns for text in column.values):
        raise over(table.name, LONGEST_TEXT, "characters in a cell")
    full = np.zeros(len(rows), bool)
    for column in columns:
        if (full := full | column.where(trimmed)).all():
            break
    else:
        rows, columns = rows[full], [column.of(full) for column in columns]
    if len(rows) > most_rows:
        raise over(table.name, most_rows, "rows")
    return rows, columns


def _row_by_row(
    table: Table, grid: Grid, skip: int, width: int, faults: Faults, most_rows: int
) -> tuple[Any, list[Coded]]:
    rows, codes = array("q"), [array("i") for _ in range(width)]
    known: list[dict[str, int]] = [defaultdict(count().__next__) for _ in codes]
    source = grid()
    first, usual = skip + 1, max(map(len, islice(source, skip)))
    while chunk := list(islice(source, CHUNK)):
        used = list(map(any, chunk))
        numbers: Iterable[int] = compress(range(first, first + len(chunk)), used)
        first, chunk = first + len(chunk), list(compress(chunk, used))
        if set(map(len, chunk)) - {width}:
            usual = usual if rows else max(usual, len(chunk[0]))
            sound = [(n, c) for n, c in zip(numbers, chunk, strict=True) if _fits(table, n, c, width, usual, faults)]
            numbers, chunk = (
                [n for n, _ in sound],
                [[*cells[:width], *[""] * (width - len(cells))] for _, cells in sound],
            )
        rows.extend(numbers)
        if len(rows) > most_rows + CHUNK:
            raise over(table.name, most_rows, "rows")
        if len(rows) * width > table.most_cells:
            raise over(table.name, table.most_cells, "cells for a file of its size, blank ones included")
        for own, numbered, texts in zip(codes, known, zip(*chunk, strict=True), strict=False):
            own.fromlist(list(map(numbered.__getitem__, texts)))
    return np.array(rows), [Coded(np.array(own), list(texts)) for own, texts in zip(codes, known, strict=True)]


def _fits(table: Table, row: int, cells: Sequence[str], width: int, usual: int, faults: Faults) -> bool:
    """A row that is longer than the others may have a number split in two, even if its last cell is blank."""
    split = len(cells) > usual and not table.typed and cells[width - 1].strip().isdigit()
    if split or any(map(str.strip, cells[width:])):
        cause = f"has {len(cells)} cells under {width} headers"
        faults.add(
            table.place(row), cause if table.typed else f"{cause}; a separator in a number or a name needs quotes"
        )
        return False
    return True


def from_arrow(column: Any, texts: Callable[[Any], list[str]]) -> Coded:
    """A chunked array of pyarrow's. `texts` turns its distinct values into text."""
    encoded = column.dictionary_encode().unify_dictionaries().combine_chunks()
    values, indices = texts(encoded.dictionary), encoded.indices
    if indices.null_count:
        indices, values = indices.cast("int32").fill_null(len(values)), [*values, ""]
    return Coded(np.from_dlpack(indices).astype(np.int32), values).of(np.ones(len(indices), bool))
