"""A table by column, with each cell as the number of its value.

Each distinct text is then parsed once. That is what lets millions of rows be read, and it lets the decimal mark be
settled from the whole table before any number is.
"""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import compress, count, islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .cells import trimmed
from .faults import Faults
from .limits import LONGEST_TEXT, over
from .table import Grid, QuickGrid, Table

Numbers: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]

CHUNK = 500


class Coded(NamedTuple):
    codes: Numbers
    values: Sequence[Any]

    def where(self, test: Callable[[Any], object]) -> Mask:
        return np.array([bool(test(value)) for value in self.values], bool)[self.codes]

    def cells(self) -> Iterator[Any]:
        return map(self.values.__getitem__, memoryview(np.ascontiguousarray(self.codes)))  # type: ignore[arg-type]

    def of(self, rows: Numbers | Mask) -> "Coded":
        """With only the values that these rows have."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.values)) > 0
        return Coded((np.cumsum(used, dtype=np.int32) - 1)[codes], list(compress(self.values, used.tolist())))

    def filled(self) -> list[str]:
        return [text for text in map(trimmed, self.values) if text]


def constant(value: object, rows: int) -> Coded:
    return Coded(np.zeros(rows, np.int32), [value] * bool(rows))


def together(columns: Sequence[Coded]) -> Coded:
    """One column of the tuples that the rows have."""
    joint = Coded(columns[0].codes, [(value,) for value in columns[0].values])
    for column in columns[1:]:
        size = len(column.values)
        if size == 1:
            joint = Coded(joint.codes, [(*row, column.values[0]) for row in joint.values])
            continue
        keys, space = joint.codes.astype(np.int64) * size + column.codes, len(joint.values) * size
        if space <= len(keys):
            codes, pairs = Coded(keys, range(space)).of(np.ones(len(keys), bool))
        else:
            distinct, codes = np.unique(keys, return_inverse=True)
            pairs = distinct.tolist()
        joint = Coded(codes, [(*joint.values[pair // size], column.values[pair % size]) for pair in pairs])
    return joint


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
    if quick and len(quick) >= width and not any(column.filled() for column in quick[width:]):
        rows, columns = np.arange(len(quick[0].codes)) + skip + 1, quick[:width]
    else:
        rows, columns = _row_by_row(table, grid, skip, width, faults, most_rows)
    if any(len(text) > LONGEST_TEXT for column in columns for text in column.values):
        raise over(table.name, LONGEST_TEXT, "characters in a cell")
    filled = np.zeros(len(rows), bool)
    for column in columns:
        if (filled := filled | column.where(trimmed)).all():
            break
    else:
        rows, columns = rows[filled], [column.of(filled) for column in columns]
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
        filled = list(map(any, chunk))
        numbers: Iterable[int] = compress(range(first, first + len(chunk)), filled)
        first, chunk = first + len(chunk), list(compress(chunk, filled))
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
