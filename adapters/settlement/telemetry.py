"""Read the table `telemetry`: each unit's power, every few seconds. It has millions of rows, so numpy sorts them."""

from array import array
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from ...models.coded import Coded, Mask, Numbers
from ...models.messages import say
from ...settlement.amounts import rounded
from ...settlement.inputs.given import SettlementSettings
from ...settlement.inputs.series import WATTS_PER_MW, Telemetry
from ...settlement.periods import HOUR, Span
from ...settlement.services.po75_operation import madrid_time
from ..tables import cells, times
from ..tables.faults import Faults
from ..tables.parsing import BadColumn
from ..tables.table import Column, Table, optional
from .columns import UNIT
from .timing import days_named

EPOCH = datetime.fromtimestamp(0, UTC)
MILLISECOND = timedelta(milliseconds=1)


@dataclass(frozen=True)
class _Watts(cells.Number):
    """Parses a power in MW, and gives it in whole watts."""

    def __call__(self, text: str) -> Any:
        mw = cells.Number.__call__(self, text)
        return int(rounded(mw * WATTS_PER_MW, 0))


COLUMNS = (
    UNIT,
    optional("date", times.day),
    Column("time", times.Moment()),
    Column("mw", _Watts(100_000, "MW", signed=True), blank=True),
    optional("valid", cells.flag, "yes"),
)


def read_telemetry(table: Table, settings: SettlementSettings, faults: Faults) -> dict[str, Telemetry]:
    """Return each unit's valid readings in order of time. The rows may come in any order."""
    parsed = table.parsed(COLUMNS, faults).derived("reading", ["mw", "valid"], _valid_watts)
    if not len(parsed):
        return {}
    moments, readings = parsed.columns["time"], parsed.columns["reading"]
    distinct_milliseconds = np.array([(moment - EPOCH) // MILLISECOND for moment in moments.values], np.int64)
    distinct_watts = np.array([watts or 0 for watts in readings.values], np.int64)
    is_valid = readings.where(lambda watts: watts is not None)

    telemetry = {}
    for unit, unsorted_rows in _rows_by_unit(parsed.columns["unit"], is_valid):
        rows = unsorted_rows[np.argsort(distinct_milliseconds[moments.codes[unsorted_rows]], kind="stable")]
        milliseconds = distinct_milliseconds[moments.codes[rows]]
        watts = distinct_watts[readings.codes[rows]]
        repeated = np.flatnonzero(np.diff(milliseconds) == 0)
        if repeated.size:
            moment = EPOCH + int(milliseconds[repeated[0]]) * MILLISECOND
            faults.add(table.name, say("{unit} has two readings at {time}", unit=unit, time=madrid_time(moment)))
        telemetry[unit] = Telemetry(array("q", milliseconds.tobytes()), array("q", watts.tobytes()))

    if _is_all_of_other_days(telemetry, settings):
        cause = say("has no reading for {days}; check its dates against the settings", days=days_named(settings))
        faults.add(table.name, cause)
    return telemetry


def _valid_watts(watts: int | None, valid: bool | None) -> int | None:
    """Return a row's reading, or None if it is marked as not valid, which is the only excuse for an empty one."""
    if valid is False:
        return None
    if watts is None:
        raise BadColumn("mw", say("has no value; leave the row out, or set valid to no"))
    return watts


def _rows_by_unit(units: Coded, is_kept: Mask) -> Iterator[tuple[str, Numbers]]:
    """Yield each unit with the positions of its kept rows, which may be none."""
    codes, names = units.distinct()
    rows = np.flatnonzero(is_kept)
    rows = rows[np.argsort(codes[rows], kind="stable")]
    starts_of_units = np.searchsorted(codes[rows], np.arange(1, len(names)))
    return zip(names, np.split(rows, starts_of_units), strict=True)


def _is_all_of_other_days(telemetry: Mapping[str, Telemetry], settings: SettlementSettings) -> bool:
    """Whether there are readings, but none in the settled days."""
    settled = Span(settings.hours[0].start, len(settings.hours) * HOUR)
    with_readings = [readings for readings in telemetry.values() if readings.watts]
    return bool(with_readings) and not any(readings.watts[readings.within(settled)] for readings in with_readings)
