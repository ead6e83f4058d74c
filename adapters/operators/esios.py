"""Read the values of indicators, as Red Eléctrica's information system e·sios exports them.

An indicator is known by the id in its rows, never by the file's name.
"""

import re
from collections.abc import Collection, Sequence
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from ...models.messages import Message, say, some
from ...settlement.periods import QUARTER_SECONDS, Span, quarter_at
from ..tables import cells, times
from ..tables.bundles import from_file
from ..tables.cells import BadCell, Number, shown
from ..tables.faults import Faults
from ..tables.table import Column, optional
from ..tables.vocabulary import fold

_GEOIDS_READ = None, "", "8741", "3"
"""The areas whose values are read: none given, the peninsula, and Spain."""


class IndicatorValue(NamedTuple):
    """What an indicator was in one hour or quarter-hour, and the row that says so."""

    place: Message
    span: Span
    indicator: int
    value: Decimal


def is_export(start: bytes) -> bool:
    """Return whether a file that starts with these bytes has the header of an export.

    >>> is_export(b"id;name;geoid;geoname;value;datetime")
    True
    """
    lines = start[:1000].replace(b"\0", b"").decode("ascii", "ignore").splitlines()
    return any({"id", "value", "datetime"} <= set(fold(line).split("_")) for line in lines)


def _parse_geoid(text: str) -> str:
    """Return an area's digits, which a spreadsheet may have saved as 8741.0 or 8.741."""
    return re.sub(r"[.,]0$|\D", "", text)


def _quarter_starting_at(moment: datetime) -> Span:
    if moment.timestamp() % QUARTER_SECONDS:
        raise BadCell(say("{time} is not the start of a quarter", time=f"{moment:%H:%M:%S}"))
    return quarter_at(moment)


_COLUMNS = (
    Column("id", cells.count(0, 10**9)),
    optional("geoid", _parse_geoid),
    Column("value", Number(10**9, signed=True), blank=True),
    Column("datetime", times.Moment()),
    optional("name", str),
    optional("geoname", str),
)


def read_values(name: str, data: bytes, wanted: Collection[int], faults: Faults) -> list[IndicatorValue]:
    """Return the values that an export gives for the `wanted` indicators. Other indicators and areas get a warning."""
    table = from_file(name, data, faults)
    parsed = table.parsed(_COLUMNS, faults.with_decimal("point"), needs_rows=True)
    parsed = parsed.derived("span", ["datetime"], _quarter_starting_at, fault_in="datetime")
    by_quarter = []
    unread = set()
    for row, indicator, geoid, value, span in parsed.rows("id", "geoid", "value", "span"):
        if indicator not in wanted:
            unread.add(str(indicator))
        elif geoid not in _GEOIDS_READ:
            unread.add(f"{indicator} (geoid {shown(geoid)})")
        elif value is not None:
            by_quarter.append(IndicatorValue(table.place(row), span, indicator, value))
    if unread:
        faults.warn(name, say("indicators that are not read: {names}", names=some(sorted(unread), 10)))
    return _with_hourly_spans(by_quarter)


def _with_hourly_spans(by_quarter: Sequence[IndicatorValue]) -> list[IndicatorValue]:
    """Give a whole hour to each value of an indicator whose values on that day are all on the hour."""
    quarterly = {(value.indicator, value.span.day) for value in by_quarter if value.span.start != value.span.hour.start}
    return [
        value if (value.indicator, value.span.day) in quarterly else value._replace(span=value.span.hour)
        for value in by_quarter
    ]
