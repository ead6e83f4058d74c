"""The long tables: programmes, measures, consumption and telemetry."""

from array import array
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from operator import itemgetter
from typing import Any

import numpy as np

from ...models.coded import Coded, Mask, Numbers, constant, order_by, repeats
from ...models.errors import MOST_FAULTS
from ...settlement.amounts import ZERO, rounded
from ...settlement.inputs.given import Programmes, Terms
from ...settlement.inputs.series import WATTS_A_MW, Packed, Series, Telemetry
from ...settlement.periods import HOUR, Span
from ...settlement.services.po75_operation import clock
from ..tables import cells, times
from ..tables.faults import Faults
from ..tables.parsing import BadColumn, Parsed
from ..tables.table import Column, Table, optional
from .columns import MWH, TARIFF, UNIT, energy
from .timing import OtherDays, PeriodKind, days_named, parse_with_spans

PROGRAMMES = {"phfc": "mwh"} | {
    name: f"{name}_mwh" for name in ("it", "pdbf", "continuous", "border", "optional", "prior")
}
DENSE = 8
"""A unit is packed if it has one in so many of its table's periods."""
EPOCH, MILLISECOND = datetime.fromtimestamp(0, UTC), timedelta(milliseconds=1)


def _timed(table: Table, columns: Sequence[Column], terms: Terms, faults: Faults) -> Parsed:
    found = parse_with_spans(table, PeriodKind.EITHER, columns, terms, faults, OtherDays.KEPT)
    kept = {
        name: found.columns.get(name) or constant(None, len(found)) for name in ("span", *(one.name for one in columns))
    }
    return replace(found, columns=kept | {name: kept[name].distinct() for name in ("span", "unit")})


def _filled(found: Parsed, name: str) -> Parsed:
    return found.only(found.columns[name].where(lambda mwh: mwh is not None))


def _at(found: Parsed, rows: Numbers, *names: str) -> Iterator[tuple[Any, ...]]:
    """The first of these rows, as their labels and some of their values."""
    for at in rows[: MOST_FAULTS + 1].tolist():
        yield found.label(at), *(found.columns[name].values[found.columns[name].codes[at]] for name in names)


def _repeated(found: Parsed, *more: Numbers) -> Iterator[tuple[Any, ...]]:
    return _at(found, repeats(found.columns["unit"].codes, found.columns["span"].codes, *more)[0], "unit", "span")


def _check_signs(found: Parsed, consumers: Collection[str], unnamed: Mask | bool = True) -> None:
    wrong = found.columns["mwh"].where(lambda mwh: mwh and mwh > 0) & found.columns["unit"].where(
        consumers.__contains__
    )
    for row, unit in _at(found, np.flatnonzero(wrong & unnamed), "unit"):
        cause = f"is positive, but {unit} consumes, and consumption is negative (P.O. 14.4 §3.1)"
        found.faults.add(found.table.place(row, "mwh"), cause)


def _series(found: Parsed, energy: Coded) -> Series:
    """Rows of one unit and period add up. Units come in the order of their first rows."""
    units, spans, series = found.columns["unit"], found.columns["span"], Series()
    places, figures = {span: at for at, span in enumerate(spans.values)}, np.array(energy.values, object)
    order = order_by(units.codes)
    parts = np.split(order, np.flatnonzero(np.diff(units.codes[order])) + 1) if len(order) else []
    for rows in sorted(parts, key=itemgetter(0)):
        own, mwh = spans.codes[rows], figures[energy.codes[rows]]
        if len(rows) * DENSE > len(places) and np.bincount(own).max() == 1:
            cells = np.full(len(places) + 1, None)
            cells[own] = mwh
            series[units.values[units.codes[rows[0]]]] = Packed(places, cells.tolist(), len(rows))
            continue
        sums: dict[Span, Decimal] = {}
        for span, one in zip(Coded(own, spans.values).cells(), mwh.tolist(), strict=True):
            sums[span] = sums[span] + one if span in sums else one
        series[units.values[units.codes[rows[0]]]] = sums
    return series


def read_programmes(consumers: Collection[str], table: Table, terms: Terms, faults: Faults) -> Programmes:
    columns = UNIT, MWH._replace(blank=True), *(optional(name, energy) for name in list(PROGRAMMES.values())[1:])
    parsed, found = _timed(table, columns, terms, faults), {}
    _check_signs(parsed, consumers)
    for name, column in (one for one in PROGRAMMES.items() if parsed.values(one[1])):
        own = _filled(parsed, column)
        for row, unit, span in _repeated(own):
            faults.add(table.place(row), f"{unit} is there twice for {span.named()}")
        found[name] = _series(own, own.columns[column])
        for unit, spans in found[name].items() if len({span.length for span in own.values("span")}) > 1 else ():
            for span in (span for span in spans if span.length != HOUR and span.hour in spans):
                faults.add(table.name, f"{unit} has both {span.hour.named()} and its quarters; keep one")
    return Programmes(**found)


def read_measures(consumers: Collection[str], table: Table, terms: Terms, faults: Faults) -> Series:
    """A unit's boundary points add up (P.O. 14.4 Annex II a)."""
    parsed = _filled(
        _timed(table, (UNIT, optional("point", cells.name), MWH._replace(blank=True)), terms, faults), "mwh"
    )
    names = parsed.columns["point"].distinct()
    named = names.where(bool)
    later, first = repeats(parsed.columns["unit"].codes, parsed.columns["span"].codes)
    twice = [*_at(parsed, later[~(named[later] & named[first])], "unit", "span")]
    twice += _repeated(parsed.only(named), names.codes[named]) if named.any() else ()
    for row, unit, span in twice:
        faults.add(table.place(row), f"{unit} is there twice for {span.named()}; name each point, or keep one")
    _check_signs(parsed, consumers, ~named)
    found = _series(parsed, parsed.columns["mwh"])
    points: defaultdict[str, defaultdict[Span, set[str]]] = defaultdict(lambda: defaultdict(set))
    for _, unit, span, point in parsed.only(named).rows("unit", "span", "point"):
        points[unit][span].add(point)
    found.by_point = set(points)
    for unit, own in points.items():
        every = set[str]().union(*own.values())
        for span in (span for span, given in own.items() if given != every):
            faults.add(table.name, f"the point {min(every - own[span])} of {unit} is missing for {span.named()}")
    return found


def read_consumption(table: Table, terms: Terms, faults: Faults) -> dict[str, Series]:
    """It may be written with either sign, but not with both."""
    parsed, found = _timed(table, (UNIT, TARIFF, MWH), terms, faults), {}
    for tariff in dict.fromkeys(parsed.values("tariff")):
        own = parsed.only(parsed.columns["tariff"].where(tariff.__eq__))
        for row, unit, span in _repeated(own):
            faults.add(table.place(row), f"{unit} is there twice for {tariff} in {span.named()}")
        mwh = own.columns["mwh"]
        found[tariff] = _series(own, mwh._replace(values=[-one if one > 0 else one for one in mwh.values]))
    positive, negative = (parsed.columns["mwh"].where(sign) for sign in (ZERO.__lt__, ZERO.__gt__))
    if positive.any() and negative.any():
        rows = [parsed.label(int(own.argmax())) for own in (positive, negative)]
        faults.add(table.place(rows[0], "mwh"), f"is positive and row {rows[1]} is negative; use one sign")
    return found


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
