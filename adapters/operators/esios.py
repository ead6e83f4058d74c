"""An indicator's values, as Red Eléctrica's e·sios exports them. They go by their id, never by the file's name."""

import re
from collections.abc import Collection
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from ...models.messages import say, some
from ...settlement.periods import QUARTER_SECONDS, Span, quarter_at
from ..tables import cells, times
from ..tables.bundles import from_file
from ..tables.cells import BadCell, Number
from ..tables.faults import Faults
from ..tables.table import Column, optional
from ..tables.vocabulary import fold

PLACES = "", "8741", "3"
"""The geoids of the peninsula and of Spain."""


class Value(NamedTuple):
    place: str
    span: Span
    indicator: int
    value: Decimal


def is_export(start: bytes) -> bool:
    lines = start[:1000].replace(b"\0", b"").decode("ascii", "ignore").splitlines()
    return any({"id", "value", "datetime"} <= set(fold(line).split("_")) for line in lines)


def _quarter(moment: datetime) -> Span:
    if moment.timestamp() % QUARTER_SECONDS:
        raise BadCell(f"{moment:%H:%M:%S} is not the start of a quarter")
    return quarter_at(moment)


def values(name: str, data: bytes, wanted: Collection[int], faults: Faults) -> list[Value]:
    """An indicator whose values of a day are all on the hour is hourly on that day."""
    table = from_file(name, data, faults)
    columns = (
        Column("id", cells.count(0, 10**9)),
        optional("geoid", lambda text: re.sub(r"[.,]0$|\D", "", text)),
        Column("value", Number(10**9, signed=True), blank=True),
        Column("datetime", times.Moment()),
        *(optional(name, str) for name in ("name", "geoname")),
    )
    parsed = table.parsed(columns, faults.with_decimal("point"), needs_rows=True).derived(
        "span", ["datetime"], _quarter
    )
    found, others = [], set()
    for row, indicator, place, value, span in parsed.rows("id", "geoid", "value", "span"):
        if indicator not in wanted or (place or "") not in PLACES:
            others.add(str(indicator) + f" (geoid {cells.shown(place or '')})" * (indicator in wanted))
        elif value is not None:
            found.append(Value(table.place(row), span, indicator, value))
    if others:
        faults.warn(name, say("indicators that are not read: {names}", names=some(sorted(others), 10)))
    quarterly = {(one.indicator, one.span.day) for one in found if one.span.start != one.span.hour.start}
    return [one if (one.indicator, one.span.day) in quarterly else one._replace(span=one.span.hour) for one in found]
