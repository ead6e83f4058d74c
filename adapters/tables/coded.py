"""Read a table's rows into coded columns, in which each cell is the number of its distinct text.

Each distinct text is then parsed once. That is what lets millions of rows be read, and it lets the decimal mark be
settled from the whole table before any number is parsed.
"""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import compress, count, islice
from typing import Any

import numpy as np

from ...models.coded import Coded, Numbers
from ...models.messages import say, say_plural
from .cells import trimmed
from .faults import Faults
from .limits import LONGEST_TEXT, over_limit, too_many_rows
from .raw import ColumnarGrid, Grid, RawTable

CHUNK_ROWS = 500
"""So many rows are turned into columns at a time."""


def filled_texts(column: Coded) -> list[str]:
    """Return the column's distinct texts, trimmed, without those that are blank."""
    return [text for text in map(trimmed, column.values) if text]


def _numbering() -> defaultdict[Any, int]:
    """Return a dictionary that gives each new key the next number, from 0."""
    return defaultdict(count().__next__)


def interleaved(columns: Sequence[Coded]) -> Coded:
    """Return one column with the first cell of each of these, then the second of each, and so on."""
    code_of = _numbering()
    codes = [np.array([code_of[value] for value in column.values], np.int32)[column.codes] for column in columns]
    return Coded(np.stack(codes, axis=1).ravel(), list(code_of))


def read_columns(
    table: RawTable, grid: Grid, header_end: int, width: int, faults: Faults, most_rows: int
) -> tuple[Numbers, list[Coded]]:
    """Return the row numbers and the first `width` columns of the rows after row `header_end` that are not blank.

    A row that has cells past the header's last is reported to `faults`, and left out.
    """
    whole = grid.columns(header_end) if isinstance(grid, ColumnarGrid) else None
    if whole and len(whole) >= width and not any(filled_texts(column) for column in whole[width:]):
        row_numbers: Numbers = np.arange(len(whole[0].codes)) + header_end + 1
        columns = whole[:width]
    else:
        row_numbers, columns = _read_row_by_row(table, grid, header_end, width, faults, most_rows)
    if any(len(text) > LONGEST_TEXT for column in columns for text in column.values):
        raise over_limit(table.name, LONGEST_TEXT, say("characters in a cell"))
    row_numbers, columns = _without_blank_rows(row_numbers, columns)
    if len(row_numbers) > most_rows:
        raise too_many_rows(table.name, most_rows)
    return row_numbers, columns


def _without_blank_rows(row_numbers: Numbers, columns: list[Coded]) -> tuple[Numbers, list[Coded]]:
    filled = np.zeros(len(row_numbers), bool)
    for column in columns:
        filled |= column.where(trimmed)
        if filled.all():
            return row_numbers, columns
    return row_numbers[filled], [column.subset(filled) for column in columns]


def _read_row_by_row(
    table: RawTable, grid: Grid, header_end: int, width: int, faults: Faults, most_rows: int
) -> tuple[Numbers, list[Coded]]:
    """Read any grid, however irregular, a chunk at a time. Return its row numbers and its columns."""
    row_numbers = array("q")
    codes = [array("i") for _ in range(width)]
    numberings = [_numbering() for _ in range(width)]
    rows = grid()
    usual_length = max(map(len, islice(rows, header_end)))
    next_row = header_end + 1
    while chunk := list(islice(rows, CHUNK_ROWS)):
        has_text = list(map(any, chunk))
        chunk_numbers: Iterable[int] = compress(range(next_row, next_row + len(chunk)), has_text)
        next_row += len(chunk)
        chunk = list(compress(chunk, has_text))
        if set(map(len, chunk)) - {width}:
            if not row_numbers:  # Some programs end every row but the header with a separator.
                usual_length = max(usual_length, len(chunk[0]))
            chunk_numbers, chunk = _fitted_to_width(table, chunk_numbers, chunk, width, usual_length, faults)
        row_numbers.extend(chunk_numbers)
        if len(row_numbers) > most_rows + CHUNK_ROWS:
            raise too_many_rows(table.name, most_rows)
        if len(row_numbers) * width > table.most_cells:
            raise over_limit(table.name, table.most_cells, say("cells for a file of its size, blank ones included"))
        for column_codes, code_of, texts in zip(codes, numberings, zip(*chunk, strict=True), strict=False):
            column_codes.fromlist(list(map(code_of.__getitem__, texts)))
    columns = [
        Coded(np.array(column_codes), list(code_of)) for column_codes, code_of in zip(codes, numberings, strict=True)
    ]
    return np.array(row_numbers), columns


def _fitted_to_width(
    table: RawTable,
    row_numbers: Iterable[int],
    rows: Sequence[Sequence[str]],
    width: int,
    usual_length: int,
    faults: Faults,
) -> tuple[list[int], list[Sequence[str]]]:
    """Return the numbers and the rows, cut or padded to `width` cells. One that would lose text is a fault instead.

    A row of text that is longer than the others may have a number split in two, even if its extra cell is blank.
    """
    kept_numbers = []
    kept_rows: list[Sequence[str]] = []
    for row_number, cells in zip(row_numbers, rows, strict=True):
        may_have_split_number = len(cells) > usual_length and not table.typed and cells[width - 1].strip().isdigit()
        if may_have_split_number or any(map(str.strip, cells[width:])):
            cause = say_plural(
                "has {cells} cells under {headers} header",
                "has {cells} cells under {headers} headers",
                width,
                cells=len(cells),
                headers=width,
            )
            if not table.typed:
                cause = say("{cause}; a separator in a number or a name needs quotes", cause=cause)
            faults.add(table.place(row_number), cause)
        else:
            padding = [""] * (width - len(cells))
            kept_numbers.append(row_number)
            kept_rows.append([*cells[:width], *padding])
    return kept_numbers, kept_rows


def from_arrow(column: Any, as_texts: Callable[[Any], list[str]]) -> Coded:
    """Return a chunked array of pyarrow's as a coded column. `as_texts` turns the array of its distinct values to text.

    A null becomes a blank cell.
    """
    encoded = column.dictionary_encode().unify_dictionaries().combine_chunks()
    texts = as_texts(encoded.dictionary)
    indices = encoded.indices
    if indices.null_count:
        indices = indices.cast("int32").fill_null(len(texts))
        texts = [*texts, ""]
    every_row = np.ones(len(indices), bool)  # Selecting them drops the texts of the dictionary that no row has.
    return Coded(np.from_dlpack(indices).astype(np.int32), texts).subset(every_row)
