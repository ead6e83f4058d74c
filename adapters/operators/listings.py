"""What Red Eléctrica's settlement files share: their names, their framing, and how they count hours."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias, TypeVar

from ...models.errors import InputError
from ...settlement.periods import HOUR, Span, spans_of
from ..tables import cells, numbers, times
from ..tables.archives import gunzip, path_of
from ..tables.cells import BadCell
from ..tables.faults import Faults
from ..tables.limits import MOST_ROWS, over
from ..tables.parsing import BadColumn
from ..tables.text import decode

T = TypeVar("T")
When: TypeAlias = tuple[str, date, int, int | None]
"""A row's place, day, hour and quarter of the hour."""

NAME = re.compile(r"(?:([a-z]\d)_)?([a-z][a-z0-9]*)_(\d{6}(?:\d\d)?)(?!\d).*", re.IGNORECASE | re.ASCII)
"""The settlement run, the kind of file, and its first day or its month: C3_prdvsuqh_20250101_20250131."""
HOUR_NUMBER, QUARTER_NUMBER = cells.count(1, 25), cells.count(1, 4)


class Named(NamedTuple):
    run: str
    kind: str
    start: str


def bare(name: str) -> str:
    return path_of(name).name


def named(name: str) -> Named:
    """All blank if it is not named as these files are."""
    found = NAME.fullmatch(bare(name))
    return Named((found[1] or "").upper(), found[2].lower(), found[3]) if found else Named("", "", "")


def kind_written(data: bytes) -> str:
    """What the first line says."""
    found = re.match(rb"\s*\"?([A-Za-z]\w*)\"?[;,\t]", data[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff"))
    return found[1].decode().lower() if found else ""


class Row(NamedTuple):
    place: str
    cells: Sequence[str]

    def __call__(self, field: int, parse: Callable[[str], T]) -> T:
        """Fields count from 1, as in the operator's description."""
        try:
            if not (text := self.text(field)):
                raise BadCell("has no value")
            return parse(text)
        except BadCell as error:
            raise BadColumn(f"field {field}", error) from None

    def text(self, field: int) -> str:
        return self.cells[field - 1].strip(' "\t') if field <= len(self.cells) else ""

    def optional(self, field: int, parse: Callable[[str], T]) -> T | None:
        return self(field, parse) if self.text(field) else None


def pointed(parse: Callable[[str], Any]) -> Callable[[str], Decimal]:
    """These files have no mark for thousands, so 1.204 is never 1204."""
    return lru_cache(10_000)(lambda text: parse(numbers.unmistakable(text)))


day = lru_cache(1_000)(times.day)


@dataclass(frozen=True)
class Listing:
    name: str
    rows: Sequence[Row]
    faults: Faults

    def each(self, read: Callable[[Row], T]) -> Iterator[T]:
        for row in self.rows:
            try:
                yield read(row)
            except BadColumn as error:
                self.faults.add(f"{row.place}, {error.column}", str(error))

    def placed(self, dated: Iterable[tuple[When, T]]) -> list[tuple[str, Span, T]]:
        """Each row's place, period and value. Hours are counted, unless spring's have a 24 and no 3."""
        rows, used = list(dated), defaultdict[date, set[int]](set)
        for (_, on, hour, _), _ in rows:
            used[on].add(hour)
        found = []
        for (place, on, hour, quarter), value in rows:
            hours = spans_of(on, HOUR)
            hour -= len(hours) == 23 and hour > 3 and 24 in used[on] and 3 not in used[on]
            if hour > len(hours):
                self.faults.add(place, f"has an hour {hour}, but {on} has {len(hours)} hours")
            else:
                found.append((place, hours[hour - 1].quarters[quarter - 1] if quarter else hours[hour - 1], value))
        return found


def listing(name: str, data: bytes, kind: str, fields: range, faults: Faults) -> Listing:
    """A line with its kind, one with the time it was made, the rows, and a `*` that shows that it is whole."""
    data = gunzip(name, data)
    if data.count(b"\n") > MOST_ROWS:
        raise over(name, MOST_ROWS, "rows")
    text = decode(name, data)
    if ";" not in text:  # A spreadsheet has saved it again.
        text = text.replace("\t" if "\t" in text else ",", ";")
    lines = [(at, line) for at, line in enumerate(re.split(r"\r\n|\r|\n", text), 1) if line.strip(' \t;"')]
    if (written := kind_written(data)) != kind:
        found = f"it starts with {cells.shown(written)}" if written else "give it as the operator publishes it"
        raise InputError(f'{name}, row 1: must be "{kind};", in any case; {found}')
    if lines[-1][1].strip(' \t;"\x1a') != "*":
        raise InputError(f"{name}, row {lines[-1][0]}: is the last, and is not the closing *; the file is cut short")
    if len(lines) < 3 or not re.match(r'\s*"?\d{4}"?;', lines[1][1]):
        raise InputError(f"{name}, row 2: must be the time at which the file was made, such as 2025;02;10;09;00;00;")
    rows = []
    for at, line in lines[2:-1]:
        row = Row(f"{name}, row {at}", line.split(";"))
        if len(row.cells) < fields.start or any(cell.strip(' \t"') for cell in row.cells[fields.stop - 1 :]):
            count = len(line.removesuffix(";").split(";"))
            faults.add(row.place, f"has {count} fields, and a row of {kind} has {fields.stop - 1}")
        else:
            rows.append(row)
    return Listing(name, rows, faults)
