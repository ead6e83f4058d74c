"""Read the long tables of energy by unit and period: programmes, measures and consumption.

A month has millions of their rows, so they are checked and split a whole column at a time, with numpy. A column is
`Coded`: its distinct values, and for each row the position of its value among them.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from operator import eq
from typing import Any

import numpy as np

from ...models.coded import Coded, Mask, Numbers, constant, order_by, repeats
from ...models.errors import MOST_FAULTS
from ...models.messages import say
from ...settlement.inputs.given import Programmes, SettlementSettings
from ...settlement.inputs.series import EnergySeries, PackedEnergies
from ...settlement.periods import HOUR, Span
from ..tables import cells
from ..tables.faults import Faults
from ..tables.parsing import ParsedTable
from ..tables.table import Column, Table, optional
from .columns import MWH, TARIFF, UNIT, energy
from .timing import OtherDays, PeriodKind, parse_with_spans

OPTIONAL_PROGRAMMES = {name: f"{name}_mwh" for name in ("it", "pdbf", "continuous", "border", "optional", "prior")}
PROGRAMME_COLUMNS = {"phfc": "mwh"} | OPTIONAL_PROGRAMMES
"""The column that each field of `Programmes` is read from."""
MWH_OR_BLANK = MWH._replace(blank=True)
MOST_PERIODS_A_ROW = 8
"""A unit's figures are packed in a list if it has a row for more than one in so many of its table's periods."""


def read_programmes(
    consumers: Collection[str], table: Table, settings: SettlementSettings, faults: Faults
) -> Programmes:
    """Return the units' scheduled energy, a series for each column. That of the `consumers` must not be positive."""
    columns = UNIT, MWH_OR_BLANK, *(optional(column, energy) for column in OPTIONAL_PROGRAMMES.values())
    parsed = _parse(table, columns, settings, faults)
    _check_consumers_signs(parsed, consumers)
    programmes = {}
    for name, column in PROGRAMME_COLUMNS.items():
        if not parsed.values(column):
            continue
        filled = _rows_with_value(parsed, column)
        for label, unit, span in _repeated_rows(filled):
            faults.add(table.place(label), say("{unit} is there twice for {period}", unit=unit, period=span.named()))
        programmes[name] = _series(filled, filled.columns[column])
        if len({span.length for span in filled.values("span")}) > 1:
            _check_hours_against_quarters(programmes[name], table, faults)
    return Programmes(**programmes)


def read_measures(
    consumers: Collection[str], table: Table, settings: SettlementSettings, faults: Faults
) -> EnergySeries:
    """Return the units' measured energy. A unit's boundary points add up (P.O. 14.4 Annex II a).

    The measure of one of the `consumers` must not be positive, though that of a single named point may be.
    """
    parsed = _parse(table, (UNIT, optional("point", cells.name), MWH_OR_BLANK), settings, faults)
    parsed = _rows_with_value(parsed, "mwh")
    points = parsed.columns["point"].distinct()
    has_point = points.where(bool)

    # Two rows of one unit and period are a repeat, unless both name a point and the points differ.
    later, first = repeats(parsed.columns["unit"].codes, parsed.columns["span"].codes)
    repeated = list(_first_rows(parsed, later[~(has_point[later] & has_point[first])], "unit", "span"))
    if has_point.any():
        repeated += _repeated_rows(parsed.only(has_point), points.codes[has_point])
    for label, unit, span in repeated:
        cause = say("{unit} is there twice for {period}; name each point, or keep one", unit=unit, period=span.named())
        faults.add(table.place(label), cause)
    _check_consumers_signs(parsed, consumers, among=~has_point)

    measures = _series(parsed, parsed.columns["mwh"])
    measures.by_point = _units_with_checked_points(parsed.only(has_point))
    return measures


def read_consumption(table: Table, settings: SettlementSettings, faults: Faults) -> dict[str, EnergySeries]:
    """Return the units' consumption by tariff, as negative energy. It may be written with either sign, but not both."""
    parsed = _parse(table, (UNIT, TARIFF, MWH), settings, faults)
    by_tariff = {}
    for tariff in dict.fromkeys(parsed.values("tariff")):
        of_tariff = parsed.only(parsed.columns["tariff"].where(partial(eq, tariff)))
        for label, unit, span in _repeated_rows(of_tariff):
            cause = say("{unit} is there twice for {tariff} in {period}", unit=unit, tariff=tariff, period=span.named())
            faults.add(table.place(label), cause)
        written = of_tariff.columns["mwh"]
        negated = written._replace(values=[-mwh if mwh > 0 else mwh for mwh in written.values])
        by_tariff[tariff] = _series(of_tariff, negated)

    is_positive = parsed.columns["mwh"].where(lambda mwh: mwh > 0)
    is_negative = parsed.columns["mwh"].where(lambda mwh: mwh < 0)
    if is_positive.any() and is_negative.any():
        first_positive = parsed.label(int(is_positive.argmax()))
        first_negative = parsed.label(int(is_negative.argmax()))
        cause = say("is positive and row {row} is negative; use one sign", row=first_negative)
        faults.add(table.place(first_positive, "mwh"), cause)
    return by_tariff


def _parse(table: Table, columns: Sequence[Column], settings: SettlementSettings, faults: Faults) -> ParsedTable:
    """Parse a table by hour or quarter, keeping its other days, into "span" and these columns.

    A column that the table lacks is all None. Equal units, and equal spans, get equal codes, so codes can be compared.
    """
    parsed = parse_with_spans(table, PeriodKind.EITHER, columns, settings, faults, OtherDays.KEPT)
    names = "span", *(column.name for column in columns)
    kept = {name: parsed.columns.get(name) or constant(None, len(parsed)) for name in names}
    kept["span"] = kept["span"].distinct()
    kept["unit"] = kept["unit"].distinct()
    return replace(parsed, columns=kept)


def _rows_with_value(parsed: ParsedTable, column: str) -> ParsedTable:
    return parsed.only(parsed.columns[column].where(lambda value: value is not None))


def _first_rows(parsed: ParsedTable, positions: Numbers, *names: str) -> Iterator[tuple[Any, ...]]:
    """Yield the label and the named cells of the rows at these positions, but of no more than can be reported."""
    columns = [parsed.columns[name] for name in names]
    for position in positions[: MOST_FAULTS + 1].tolist():
        yield parsed.label(position), *(column.values[column.codes[position]] for column in columns)


def _repeated_rows(parsed: ParsedTable, *further_keys: Numbers) -> Iterator[tuple[Any, ...]]:
    """Yield the label, unit and span of the first rows that have the unit, span and further keys of an earlier one."""
    later, _ = repeats(parsed.columns["unit"].codes, parsed.columns["span"].codes, *further_keys)
    return _first_rows(parsed, later, "unit", "span")


def _check_consumers_signs(parsed: ParsedTable, consumers: Collection[str], among: Mask | None = None) -> None:
    """Add a fault for each row, or each row `among` some, that gives a consumer positive energy."""
    is_positive = parsed.columns["mwh"].where(lambda mwh: mwh is not None and mwh > 0)
    is_wrong = is_positive & parsed.columns["unit"].where(lambda unit: unit in consumers)
    if among is not None:
        is_wrong &= among
    for label, unit in _first_rows(parsed, np.flatnonzero(is_wrong), "unit"):
        cause = say("is positive, but {unit} consumes, and consumption is negative (P.O. 14.4 §3.1)", unit=unit)
        parsed.faults.add(parsed.table.place(label, "mwh"), cause)


def _check_hours_against_quarters(series: EnergySeries, table: Table, faults: Faults) -> None:
    """Add a fault for each quarter that a unit has as well as its hour."""
    for unit, spans in series.items():
        for span in spans:
            if span.length != HOUR and span.hour in spans:
                cause = say("{unit} has both {hour} and its quarters; keep one", unit=unit, hour=span.hour.named())
                faults.add(table.name, cause)


def _units_with_checked_points(parsed: ParsedTable) -> set[str]:
    """Add a fault for each period that has only some of a unit's boundary points. Return the units of these rows."""
    points_of: defaultdict[str, defaultdict[Span, set[str]]] = defaultdict(lambda: defaultdict(set))
    for _, unit, span, point in parsed.rows("unit", "span", "point"):
        points_of[unit][span].add(point)
    for unit, points_by_span in points_of.items():
        all_points = set[str]().union(*points_by_span.values())
        for span, points in points_by_span.items():
            if lacking := all_points - points:
                cause = say(
                    "the point {point} of {unit} is missing for {period}",
                    point=min(lacking),
                    unit=unit,
                    period=span.named(),
                )
                parsed.faults.add(parsed.table.name, cause)
    return set(points_of)


def _series(parsed: ParsedTable, energies: Coded) -> EnergySeries:
    """Return a column of MWh by unit and period. Rows of one unit and period add up."""
    units, spans = parsed.columns["unit"], parsed.columns["span"]
    position_of = {span: position for position, span in enumerate(spans.values)}
    distinct_mwh = np.array(energies.values, object)
    series = EnergySeries()
    for rows in _rows_of_each_unit(units):
        unit = units.values[units.codes[rows[0]]]
        span_codes = spans.codes[rows]
        unit_mwh = distinct_mwh[energies.codes[rows]]
        is_dense = len(rows) * MOST_PERIODS_A_ROW > len(position_of)
        if is_dense and np.bincount(span_codes).max() == 1:
            packed = np.full(len(position_of) + 1, None)  # `PackedEnergies` needs a last cell that is None.
            packed[span_codes] = unit_mwh
            series[unit] = PackedEnergies(position_of, packed.tolist(), len(rows))
        else:
            sums: dict[Span, Decimal] = {}
            for span, mwh in zip(Coded(span_codes, spans.values).cells(), unit_mwh.tolist(), strict=True):
                sums[span] = sums[span] + mwh if span in sums else mwh
            series[unit] = sums
    return series


def _rows_of_each_unit(units: Coded) -> list[Numbers]:
    """Return the positions of each unit's rows. Units come in the order of their first rows."""
    by_unit = order_by(units.codes)
    if not len(by_unit):
        return []
    starts_of_units = np.flatnonzero(np.diff(units.codes[by_unit])) + 1
    return sorted(np.split(by_unit, starts_of_units), key=lambda rows: rows[0])
