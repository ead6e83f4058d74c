"""Text files: their encoding, and CSV with any separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from ...models.errors import InputError
from .headers import TITLE_ROWS
from .limits import MOST_COLUMNS, MOST_ROWS, most_cells, over
from .table import QuickGrid, Table

if TYPE_CHECKING:
    from ...models.coded import Coded

SEPARATORS = ",;\t|"
WORTH_ARROW = 1_000_000
"""Under these bytes, a file is read before pyarrow is loaded."""
QUOTED = re.compile(r' *"[^"]*"')
SEPARATOR_LINE = re.compile(r'"?sep=([^\w"\r\n])"?[,;\t]*[\r\n]', re.IGNORECASE)
NOT_WESTERN = re.compile(rb"\xc3[\x80-\xbf]|\xe2\x82\xac|\xc2[\xaa\xba]|[\x81-\x9f\xa1-\xff]{4}")
"""Spanish letters in UTF-8, or a word of another script. Windows-1252 would garble either."""


def encoding(name: str, data: bytes) -> str:
    """What a byte-order mark says, else UTF-8 if it is valid, else the Windows code page of Spain."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        candidates = ["utf-16"]
    elif data[:200].count(0) * 4 > len(data[:200]):
        candidates = ["utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"]
    else:
        candidates = ["utf-8-sig", "cp1252"]
    row = 0
    for candidate in candidates:
        try:
            text = _sample(data) if candidate == "utf-8-sig" and data.isascii() else data.decode(candidate)
        except UnicodeDecodeError as error:
            row = row or data.count(b"\n", 0, error.start) + 1
            if data.startswith(codecs.BOM_UTF8) or NOT_WESTERN.search(data):
                break
            continue
        if "\0" in text:
            raise InputError(f"{name}: is not a text file; save it as CSV or as a workbook")
        if not text or text.isspace():
            raise InputError(f"{name}: the file is empty")
        return candidate
    raise InputError(f"{name}, row {row}: is not valid UTF-8, UTF-16 or Windows-1252; save the file as UTF-8")


def _sample(data: bytes) -> str:
    """As much of an ASCII file as shows whether it is empty, or is not text."""
    return "\0" if b"\0" in data else " " if data.isspace() else "x" * bool(data)


def decode(name: str, data: bytes) -> str:
    return data.decode(encoding(name, data))


def from_csv(name: str, data: bytes) -> Table:
    code = encoding(name, data)

    def grid(separator: str) -> Iterator[Sequence[str]]:
        lines = io.TextIOWrapper(io.BytesIO(data), code, newline="")
        reader = csv.reader(lines, delimiter=separator, strict=True, skipinitialspace=True)
        try:
            yield from reader
        except csv.Error as error:
            raise InputError(
                f"{name}, row {reader.line_num}: cannot be read as CSV ({error}); check its quotes"
            ) from None

    if max(data.count(b"\n"), data.count(b"\r")) > MOST_ROWS + TITLE_ROWS:
        raise over(name, MOST_ROWS, "rows")
    start = data[:20_000].decode(code, "ignore")
    declared = SEPARATOR_LINE.match(start)
    separators = declared[1] if declared else sorted(SEPARATORS, key=start.count, reverse=True)
    grids = [QuickGrid(partial(grid, one), partial(_clean_columns, data, code, one)) for one in separators]
    return Table(name, grids, most_cells=most_cells(data))


def _clean_columns(data: bytes, code: str, separator: str, skip: int) -> "list[Coded] | None":
    """With pyarrow, if all rows are equally long and no quotes hide a separator or a line's end."""
    if len(data) < WORTH_ARROW or not separator.isascii():
        return None
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    from .coded import from_arrow

    data = data if code == "utf-8-sig" else data.decode(code).encode()
    top = re.match(rb"(?:[^\r\n]*(?:\r\n|\r|\n)){%d}([^\r\n]*)" % skip, data[:1_000_000])
    if not top or any(line.count(b'"') % 2 for line in top[0].splitlines()):
        return None
    names = [str(at) for at in range(top[1].count(separator.encode()) + 1)]
    if len(names) > MOST_COLUMNS or len(names) * data.count(b"\n") > most_cells(data):
        return None
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[top.start(1) :]),
            arrow_csv.ReadOptions(column_names=names, block_size=1 << 22),
            arrow_csv.ParseOptions(delimiter=separator, quote_char=False, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))),
        )
    except pa.ArrowException:
        return None
    columns = [from_arrow(column, lambda texts: texts.to_pylist()) for column in table.columns]
    del table
    pa.default_memory_pool().release_unused()
    if b'"' not in data:
        return columns
    if not all(QUOTED.fullmatch(text) for column in columns for text in column.values if '"' in text):
        return None
    return [one._replace(values=[text.lstrip(" ").strip('"') for text in one.values]) for one in columns]
