"""The long tables: programmes, measures, consumption and telemetry."""

from array import array
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from operator import attrgetter
from typing import Any

import numpy as np

from ...settlement.amounts import ZERO, rounded
from ...settlement.inputs.given import Programmes, Terms
from ...settlement.inputs.series import WATTS_A_MW, Series, Telemetry
from ...settlement.periods import HOUR, Span
from ...settlement.services.po75_operation import clock
from ..tables import cells, times
from ..tables.faults import Faults
from ..tables.parsing import BadColumn
from ..tables.table import Column, Table, optional
from .columns import MWH, TARIFF, UNIT, energy
from .timing import By, OtherDays, days_named, timed

PROGRAMMES = {"phfc": "mwh"} | {
    name: f"{name}_mwh" for name in ("it", "pdbf", "continuous", "border", "optional", "prior")
}
EPOCH, MILLISECOND = datetime.fromtimestamp(0, UTC), timedelta(milliseconds=1)


def _timed(table: Table, columns: Sequence[Column], terms: Terms, faults: Faults) -> Iterator[tuple[Any, ...]]:
    return timed(table, By.EITHER, columns, terms, faults, OtherDays.KEPT).rows("span", *(one.name for one in columns))


def _positive(unit: str) -> str:
    return f"is positive, but {unit} consumes, and consumption is negative (P.O. 14.4 §3.1)"


def read_programmes(consumers: Collection[str], table: Table, terms: Terms, faults: Faults) -> Programmes:
    found = {name: Series() for name in PROGRAMMES}
    columns = UNIT, MWH._replace(blank=True), *(optional(name, energy) for name in list(PROGRAMMES.values())[1:])
    targets, no_others = list(enumerate(found.values(), 1)), [None] * (len(found) - 1)
    for row, span, *values in _timed(table, columns, terms, faults):
        unit = values[0]
        for at, series in targets if values[2:] != no_others else targets[:1]:
            if (mwh := values[at]) is None:
                continue
            if (own := series.get(unit)) is None:
                own = series[unit] = {}
            if span in own:
                faults.add(table.place(row), f"{unit} is there twice for {span.named()}")
            own[span] = mwh
        if unit in consumers and (values[1] or ZERO) > 0:
            faults.add(table.place(row, "mwh"), _positive(unit))
    for series in found.values():
        for unit, own in series.items():
            mixed = len(set(map(attrgetter("length"), own))) > 1
            for span in (span for span in (own if mixed else ()) if span.length != HOUR and span.hour in own):
                faults.add(table.name, f"{unit} has both {span.hour.named()} and its quarters; keep one")
    return Programmes(**found)


def read_measures(consumers: Collection[str], table: Table, terms: Terms, faults: Faults) -> Series:
    """A unit's boundary points add up (P.O. 14.4 Annex II a)."""
    found = Series()
    points: defaultdict[str, defaultdict[Span, set[str]]] = defaultdict(lambda: defaultdict(set))
    columns = UNIT, optional("point", cells.name), MWH._replace(blank=True)
    for row, span, unit, point, mwh in _timed(table, columns, terms, faults):
        if mwh is None:
            continue
        if (own := found.get(unit)) is None:
            own = found[unit] = {}
        if span in own and (not point or point in points[unit][span] or not points[unit][span]):
            faults.add(table.place(row), f"{unit} is there twice for {span.named()}; name each point, or keep one")
        if point:
            points[unit][span].add(point)
        own[span] = own[span] + mwh if span in own else mwh
        if mwh > 0 and not point and unit in consumers:
            faults.add(table.place(row, "mwh"), _positive(unit))
    found.by_point = set(points)
    for unit, named in points.items():
        every = set[str]().union(*named.values())
        for span in (span for span, given in named.items() if given != every):
            faults.add(table.name, f"the point {min(every - named[span])} of {unit} is missing for {span.named()}")
    return found


def read_consumption(table: Table, terms: Terms, faults: Faults) -> dict[str, Series]:
    """It may be written with either sign, but not with both."""
    found: defaultdict[str, Series] = defaultdict(Series)
    signs: dict[bool, Any] = {}
    for row, span, unit, tariff, mwh in _timed(table, (UNIT, TARIFF, MWH), terms, faults):
        if span in (own := found[tariff].setdefault(unit, {})):
            faults.add(table.place(row), f"{unit} is there twice for {tariff} in {span.named()}")
        own[span] = -mwh if mwh > 0 else mwh
        if mwh:
            signs.setdefault(mwh > 0, row)
    if len(signs) > 1:
        faults.add(table.place(signs[True], "mwh"), f"is positive and row {signs[False]} is negative; use one sign")
    return dict(found)


@dataclass(frozen=True)
class _Watts(cells.Number):
    def __call__(self, text: str) -> Any:
        mw: Decimal = cells.Number.__call__(self, text)
        return int(rounded(mw * WATTS_A_MW, 0))


def _reading(watts: int | None, valid: bool | None) -> int | None:
    if watts is None and valid is not False:
        raise BadColumn("mw", "has no value; leave the row out, or set valid to no")
    return None if valid is False else watts


def read_telemetry(table: Table, terms: Terms, faults: Faults) -> dict[str, Telemetry]:
    """A reading that is not valid is no reading. The rows may come in any order."""
    mw = Column("mw", _Watts(100_000, "MW", signed=True), blank=True)
    columns = (
        UNIT,
        optional("date", times.day),
        Column("time", times.Moment()),
        mw,
        optional("valid", cells.flag, "yes"),
    )
    parsed = table.parsed(columns, faults).derived("reading", ["mw", "valid"], _reading)
    if not len(parsed):
        return {}
    units, moments, readings = (parsed.columns[name] for name in ("unit", "time", "reading"))
    milliseconds = np.array([(moment - EPOCH) // MILLISECOND for moment in moments.values], np.int64)
    watts, valid = (
        np.array([one or 0 for one in readings.values], np.int64),
        readings.where(lambda one: one is not None),
    )
    names = list(dict.fromkeys(units.values))
    owner = np.array(list(map({name: at for at, name in enumerate(names)}.get, units.values)), np.int32)[units.codes]
    rows = np.flatnonzero(valid)
    rows = rows[np.argsort(owner[rows], kind="stable")]
    found = {}
    for unit, own in zip(names, np.split(rows, np.searchsorted(owner[rows], np.arange(1, len(names)))), strict=True):
        own = own[np.argsort(milliseconds[moments.codes[own]], kind="stable")]
        instants, powers = milliseconds[moments.codes[own]], watts[readings.codes[own]]
        for twice in instants[1:][instants[1:] == instants[:-1]][:1]:
            faults.add(table.name, f"{unit} has two readings at {clock(EPOCH + int(twice) * MILLISECOND)}")
        found[unit] = Telemetry(array("q", instants.tobytes()), array("q", powers.tobytes()))
    settled = Span(terms.hours[0].start, len(terms.hours) * HOUR)
    if any(one.watts for one in found.values()) and not any(one.watts[one.within(settled)] for one in found.values()):
        faults.add(table.name, f"has no reading for {days_named(terms)}; check its dates against the settings")
    return found
