"""Read text files in any usual encoding, and CSV with any usual separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from ...models.errors import InputError
from ...models.messages import placed, say
from .headers import TITLE_ROWS
from .library_errors import library_cause
from .limits import MOST_COLUMNS, MOST_ROWS, most_cells, too_many_rows
from .places import row_place
from .raw import ColumnarGrid
from .table import Table

if TYPE_CHECKING:
    from ...models.coded import Coded

SEPARATORS = ",;\t|"
LEAST_BYTES_FOR_ARROW = 1_000_000
"""A smaller file is read row by row in less time than pyarrow takes to load."""

_WHOLLY_QUOTED = re.compile(r' *"[^"]*"')
_SEPARATOR_LINE = re.compile(r'"?sep=(?P<separator>[^\w"\r\n])"?[,;\t]*[\r\n]', re.IGNORECASE)
"""Excel's way to declare the separator, in a first line such as "sep=;"."""
_NOT_WINDOWS_1252 = re.compile(rb"\xc3[\x80-\xbf]|\xe2\x82\xac|\xc2[\xaa\xba]|[\x81-\x9f\xa1-\xff]{4}")
"""Spanish letters in UTF-8, or a word of another script. Windows-1252 would garble either."""


def detect_encoding(name: str, data: bytes) -> str:
    """Return a text file's encoding: UTF-16 if it looks so, else UTF-8 if it is valid, else Spain's Windows code page.

    A file that is empty, is not text or fits none of them raises `InputError`.
    """
    first_bad_row = 0
    for encoding in _candidate_encodings(data):
        if encoding == "utf-8-sig" and data.isascii():  # A large file need not be decoded to be checked.
            _check_is_text(name, has_null=b"\0" in data, is_blank=not data or data.isspace())
            return encoding
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            first_bad_row = first_bad_row or data.count(b"\n", 0, error.start) + 1
            if data.startswith(codecs.BOM_UTF8) or _NOT_WINDOWS_1252.search(data):
                break
            continue
        _check_is_text(name, has_null="\0" in text, is_blank=not text or text.isspace())
        return encoding
    cause = say("is not valid UTF-8, UTF-16 or Windows-1252; save the file as UTF-8")
    raise InputError(placed(row_place(name, first_bad_row), cause))


def _candidate_encodings(data: bytes) -> list[str]:
    """Return the encodings to try, in order. UTF-16 with no byte-order mark shows by its many zero bytes."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ["utf-16"]
    start = data[:200]
    if start.count(0) * 4 > len(start):
        is_big_endian = start[0::2].count(0) > start[1::2].count(0)
        return ["utf-16-be" if is_big_endian else "utf-16-le"]
    return ["utf-8-sig", "cp1252"]


def _check_is_text(name: str, *, has_null: bool, is_blank: bool) -> None:
    if has_null:
        raise InputError(placed(name, say("is not a text file; save it as CSV or as a workbook")))
    if is_blank:
        raise InputError(placed(name, say("the file is empty")))


def decode(name: str, data: bytes) -> str:
    """Return a file's text, in the encoding that `detect_encoding` finds."""
    return data.decode(detect_encoding(name, data))


def from_csv(name: str, data: bytes) -> Table:
    """Return a CSV file as a table, with a grid for each separator that it may have, the most frequent first."""
    encoding = detect_encoding(name, data)
    if max(data.count(b"\n"), data.count(b"\r")) > MOST_ROWS + TITLE_ROWS:
        raise too_many_rows(name, MOST_ROWS)
    start = data[:20_000].decode(encoding, "ignore")
    declared = _SEPARATOR_LINE.match(start)
    separators = [declared["separator"]] if declared else sorted(SEPARATORS, key=start.count, reverse=True)
    grids = [
        ColumnarGrid(
            rows=partial(_csv_rows, name, data, encoding, separator),
            columns=partial(_columns_by_arrow, data, encoding, separator),
        )
        for separator in separators
    ]
    return Table(name, grids, most_cells=most_cells(data))


def _csv_rows(name: str, data: bytes, encoding: str, separator: str) -> Iterator[Sequence[str]]:
    lines = io.TextIOWrapper(io.BytesIO(data), encoding, newline="")
    reader = csv.reader(lines, delimiter=separator, strict=True, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error as error:
        cause = say("cannot be read as CSV ({cause}); check its quotes", cause=library_cause(error))
        raise InputError(placed(row_place(name, reader.line_num), cause)) from None


def _columns_by_arrow(data: bytes, encoding: str, separator: str, header_end: int) -> "list[Coded] | None":
    """Return the columns below row `header_end` of a large file, read with pyarrow, or None to read it row by row.

    That gives the same cells only if all rows are equally long, and no quotes hide a separator or a line's end.
    """
    if len(data) < LEAST_BYTES_FOR_ARROW or not separator.isascii():
        return None
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    from .coded import from_arrow  # It loads numpy.

    if encoding != "utf-8-sig":
        data = data.decode(encoding).encode()
    top = re.match(rb"(?:[^\r\n]*(?:\r\n|\r|\n)){%d}(?P<first_row>[^\r\n]*)" % header_end, data[:1_000_000])
    if not top or any(line.count(b'"') % 2 for line in top[0].splitlines()):
        return None
    width = top["first_row"].count(separator.encode()) + 1
    if width > MOST_COLUMNS or width * data.count(b"\n") > most_cells(data):
        return None
    names = [str(position) for position in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[top.start("first_row") :]),
            arrow_csv.ReadOptions(column_names=names, block_size=1 << 22),
            arrow_csv.ParseOptions(delimiter=separator, quote_char=False, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))),
        )
    except pa.ArrowException:
        return None
    columns = [from_arrow(column, lambda texts: texts.to_pylist()) for column in table.columns]
    del table
    pa.default_memory_pool().release_unused()
    return _unquoted(columns) if b'"' in data else columns


def _unquoted(columns: "list[Coded]") -> "list[Coded] | None":
    """Return the columns without the quotes around their cells, or None if any quote is not around a whole cell."""
    if not all(_WHOLLY_QUOTED.fullmatch(text) for column in columns for text in column.values if '"' in text):
        return None
    return [column._replace(values=[text.lstrip(" ").strip('"') for text in column.values]) for column in columns]
