"""What Red Eléctrica's settlement files share: their names, their framing, and how they count hours.

Such a file, a listing, has no header. Its first line is its kind, its second the time at which it was made, and its
last a `*`, which shows that it is whole. Between them are rows of fields that are separated by semicolons.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any, Generic, NamedTuple, TypeVar

from ...models.errors import InputError
from ...models.messages import Message, joined, placed, say, say_plural
from ...settlement.periods import HOUR, Span, spans_of
from ..tables import cells, numbers, times
from ..tables.archives import gunzip, path_of
from ..tables.cells import BadCell, shown
from ..tables.faults import Faults
from ..tables.limits import MOST_ROWS, too_many_rows
from ..tables.parsing import BadColumn
from ..tables.places import row_place
from ..tables.text import decode

T = TypeVar("T")

_FILE_NAME = re.compile(
    r"(?:(?P<run>[a-z]\d)_)?(?P<kind>[a-z][a-z0-9]*)_(?P<start>\d{6}(?:\d\d)?)(?!\d).*", re.IGNORECASE | re.ASCII
)
_BYTE_ORDER_MARKS = b"\xef\xbb\xbf\xfe\xff"

parse_day = lru_cache(1_000)(times.day)
parse_hour = cells.count(1, 25)
parse_quarter = cells.count(1, 4)


class ListingName(NamedTuple):
    """What the name of a listing says."""

    run: str
    """The settlement run, such as C3."""
    kind: str
    start: str
    """Its first day or its month, as digits."""


def file_name(name: str) -> str:
    """Return a file's name without its folders."""
    return path_of(name).name


def parse_name(name: str) -> ListingName:
    """Return the parts of a file's name, which are all blank if it is not named as a listing is.

    >>> parse_name("C3_prdvsuqh_20250101_20250131")
    ListingName(run='C3', kind='prdvsuqh', start='20250101')
    """
    parts = _FILE_NAME.fullmatch(file_name(name))
    if not parts:
        return ListingName("", "", "")
    return ListingName((parts["run"] or "").upper(), parts["kind"].lower(), parts["start"])


def kind_in_first_line(data: bytes) -> str:
    """Return the word that a file starts with, in lower case, or "" if it does not start as a listing does."""
    start = data[:200].replace(b"\0", b"").lstrip(_BYTE_ORDER_MARKS)
    word = re.match(rb"\s*\"?([A-Za-z]\w*)\"?[;,\t]", start)
    return word[1].decode().lower() if word else ""


def field_fault(field: int, cause: Message) -> BadColumn:
    """Return the error for a fault in the field with this number."""
    return BadColumn(say("field {field}", field=field), cause)


class ListingRow(NamedTuple):
    """A row of a listing. Its fields are numbered from 1, as in the operator's description."""

    place: Message
    fields: Sequence[str]

    def text(self, field: int) -> str:
        """Return a field without its spaces and quotes, or "" if the row ends before it."""
        return self.fields[field - 1].strip(' "\t') if field <= len(self.fields) else ""

    def required(self, field: int, parse: Callable[[str], T]) -> T:
        """Return a field's value. Raise `BadColumn` if it is blank or cannot be parsed."""
        text = self.text(field)
        if not text:
            raise field_fault(field, say("has no value"))
        try:
            return parse(text)
        except BadCell as error:
            raise field_fault(field, error.message) from None

    def optional(self, field: int, parse: Callable[[str], T]) -> T | None:
        """Return a field's value, or None if it is blank. Raise `BadColumn` if it cannot be parsed."""
        return self.required(field, parse) if self.text(field) else None


class Dated(NamedTuple, Generic[T]):
    """Something that a listing gives for a day, an hour and perhaps a quarter of that hour, as it writes them."""

    place: Message
    day: date
    hour: int
    quarter: int | None
    value: T


class InSpan(NamedTuple, Generic[T]):
    """Something that a listing gives, with the hour or quarter-hour that it is for."""

    place: Message
    span: Span
    value: T


def without_thousands(parse: Callable[[str], Any]) -> Callable[[str], Decimal]:
    """Return a cached parser for a listing's numbers. They have no mark for thousands, so 1.204 is never 1204."""
    return lru_cache(10_000)(lambda text: parse(numbers.unmistakable(text)))


@dataclass(frozen=True)
class Listing:
    """The rows of one file, and where their faults are recorded."""

    name: str
    rows: Sequence[ListingRow]
    faults: Faults

    def parse_rows(self, parse: Callable[[ListingRow], T]) -> Iterator[T]:
        """Yield what `parse` makes of each row. A row for which it raises `BadColumn` is a fault, and is left out."""
        for row in self.rows:
            try:
                yield parse(row)
            except BadColumn as error:
                self.faults.add(joined((row.place, error.column), ", "), error.message)

    def in_spans(self, dated_values: Iterable[Dated[T]]) -> list[InSpan[T]]:
        """Return each value with its hour or quarter-hour. An hour that its day does not have is a fault."""
        dated_values = list(dated_values)
        hours_written: defaultdict[date, set[int]] = defaultdict(set)
        for dated in dated_values:
            hours_written[dated.day].add(dated.hour)
        values = []
        for place, day, hour, quarter, value in dated_values:
            hours = spans_of(day, HOUR)
            if hour > 3 and _skips_hour_three(hours, hours_written[day]):
                hour -= 1
            if hour > len(hours):
                cause = say("has an hour {hour}, but {day} has {hours} hours", hour=hour, day=day, hours=len(hours))
                self.faults.add(place, cause)
                continue
            span = hours[hour - 1]
            values.append(InSpan(place, span.quarters[quarter - 1] if quarter else span, value))
        return values


def _skips_hour_three(hours: Sequence[Span], hours_written: Collection[int]) -> bool:
    """Return whether the short day of spring is numbered by the clock, 1, 2, 4 to 24, and not counted from 1 to 23."""
    return len(hours) == 23 and 24 in hours_written and 3 not in hours_written


def read_listing(name: str, data: bytes, kind: str, least_fields: int, most_fields: int, faults: Faults) -> Listing:
    """Return the rows of a listing, or raise `InputError` if it is of another kind or is not whole.

    A row with too few or too many fields is a fault, and is left out. Blank fields at its end are not too many.
    """
    data = gunzip(name, data)
    lines = _filled_lines(name, data)
    _check_framing(name, kind, kind_in_first_line(data), lines)
    rows = []
    for number, text in lines[2:-1]:
        row = ListingRow(row_place(name, number), text.split(";"))
        if len(row.fields) >= least_fields and not any(extra.strip(' \t"') for extra in row.fields[most_fields:]):
            rows.append(row)
            continue
        cause = say_plural(
            "has {count} field, and a row of {kind} has {expected}",
            "has {count} fields, and a row of {kind} has {expected}",
            len(text.removesuffix(";").split(";")),
            kind=kind,
            expected=most_fields,
        )
        faults.add(row.place, cause)
    return Listing(name, rows, faults)


class _TextLine(NamedTuple):
    number: int
    text: str


def _filled_lines(name: str, data: bytes) -> list[_TextLine]:
    """Return the lines that are not blank, with semicolons between their fields."""
    if data.count(b"\n") > MOST_ROWS:
        raise too_many_rows(name, MOST_ROWS)
    text = decode(name, data)
    if ";" not in text:  # A spreadsheet has saved it again.
        text = text.replace("\t" if "\t" in text else ",", ";")
    lines = re.split(r"\r\n|\r|\n", text)
    return [_TextLine(number, line) for number, line in enumerate(lines, 1) if line.strip(' \t;"')]


def _check_framing(name: str, kind: str, written_kind: str, lines: Sequence[_TextLine]) -> None:
    """Raise `InputError` unless the lines start with the kind and the time of making, and end with the `*`."""
    if written_kind != kind:
        if written_kind:
            cause = say('must be "{kind};", in any case; it starts with {text}', kind=kind, text=shown(written_kind))
        else:
            cause = say('must be "{kind};", in any case; give it as the operator publishes it', kind=kind)
        raise InputError(placed(row_place(name, 1), cause))
    if lines[-1].text.strip(' \t;"\x1a') != "*":
        cause = say("is the last, and is not the closing *; the file is cut short")
        raise InputError(placed(row_place(name, lines[-1].number), cause))
    if len(lines) < 3 or not re.match(r'\s*"?\d{4}"?;', lines[1].text):
        cause = say("must be the time at which the file was made, such as 2025;02;10;09;00;00;")
        raise InputError(placed(row_place(name, 2), cause))
