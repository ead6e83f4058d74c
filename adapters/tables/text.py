"""Text files: their encoding, and CSV with any separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from functools import partial

from ...models.errors import InputError
from .table import Table

SEPARATORS = ",;\t|"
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
            text = data.decode(candidate)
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

    start = data[:20_000].decode(code, "ignore")
    declared = SEPARATOR_LINE.match(start)
    separators = declared[1] if declared else sorted(SEPARATORS, key=start.count, reverse=True)
    return Table(name, [partial(grid, separator) for separator in separators])
