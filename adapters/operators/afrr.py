"""Red Eléctrica's daily auction of secondary reserve: its published curves, and e·sios exports of its results."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import chain, islice
from typing import NamedTuple, TypeAlias

from ...models.days import periods_in
from ...models.errors import InputError
from ...models.messages import say, some
from ...models.offers import Direction
from ...models.quantities import CENT
from ...settlement.periods import QUARTER
from ..cases.loading import case_from_files
from ..cases.offers import DIRECTION, MOST_BLOCKS
from ..cases.settings import FINEST_STEP
from ..output import csv_bytes
from ..tables import cells, times
from ..tables.bundles import TABLE_SUFFIXES, from_file, suffix, unpacked
from ..tables.cells import BadCell, shown
from ..tables.faults import Faults
from ..tables.numbers import Mark
from ..tables.parsing import BadColumn
from ..tables.table import Column, Grid, Table, optional
from ..tables.vocabulary import fold
from . import esios
from .imported import Imported

UP, DOWN = Direction.UP, Direction.DOWN
INDICATORS = {
    630: ("required", UP),
    631: ("required", DOWN),
    632: ("awarded", UP),
    633: ("awarded", DOWN),
    2130: ("price", UP),
    634: ("price", DOWN),
}
HEADERS = {"cuarto": "turn", "sentido": "direction", "precio": "price", "potencia": "mw", "indicadores": "flags"}
"""By their first word."""
UNIT = "CURVE"

DIVISIBLE = say("the curves do not say which steps are indivisible, so all are taken as divisible")
NO_LIMITS = say("the curves name no unit and no security limit, so none is applied")
AWARDED = say("the source gives no requirement, so it is taken to be what was awarded")
REQUIRED = say("the awarded MW are not given for every period, so the required MW are taken as bought there")

Product: TypeAlias = tuple[int, Direction]
Results: TypeAlias = Mapping[str, Mapping[Product, Decimal]]


class Step(NamedTuple):
    period: int
    direction: Direction
    price: Decimal
    mw: Decimal


def import_afrr(sources: Mapping[str, bytes], decimal: Mark | None) -> Imported:
    faults, made = Faults(decimal=decimal), Imported()
    curves: dict[date, tuple[str, list[Step]]] = {}
    values: list[esios.Value] = []
    for name, data in _files(sources, faults):
        if esios.is_export(data):
            values += esios.values(name, data, INDICATORS, faults)
            continue
        day, steps = _curves(name, data, faults)
        if (first := curves.setdefault(day, (name, steps)))[1] != steps:
            faults.add(name, f"has other curves for {day} than {first[0]}; keep one")
    results = _by_day(values, faults)
    faults.raise_any()
    if not curves:
        raise InputError(f"{', '.join(sources)}: has no curves; add the file Curvas_Ofertas_aFRR of a day or a month")
    volumes = {day for day, own in results.items() if own["awarded"] or own["required"]}
    for day in sorted(curves.keys() & volumes):
        made.add(str(day), *_case(day, curves[day][1], results[day], made.notes))
    for days, what in (
        (curves.keys() - volumes, "Left out, with no awarded or required MW (e·sios 632 and 633, or 630 and 631)"),
        (results.keys() - curves.keys(), "Left out, with no curves"),
        (
            {day for day in curves.keys() & volumes if not results[day]["price"]},
            "No prices (e·sios 2130 and 634), so nothing to compare",
        ),
    ):
        made.notes += [f"{what}: {some(map(str, sorted(days)), 5)}."] if days else []
    if not made.cases:
        raise InputError(f"{', '.join(sources)}: no day can be audited, so nothing is written. {' '.join(made.notes)}")
    made.notes += [f"{warning.message}." for warning in faults.warnings]
    return made


def _files(sources: Mapping[str, bytes], faults: Faults) -> Iterator[tuple[str, bytes]]:
    for name, data in sources.items():
        if suffix(name) != ".zip":
            yield name, data
            continue
        members = unpacked(name, data)
        yield from ((f"{name}/{one}", members[one]) for one in members if suffix(one) in TABLE_SUFFIXES)
        if others := [shown(one) for one in members if suffix(one) not in TABLE_SUFFIXES]:
            faults.warn(name, say("files that are not read: {names}", names=some(others, 10)))


def _curves(name: str, data: bytes, faults: Faults) -> tuple[date, list[Step]]:
    table, day = _under_our_headers(from_file(name, data, faults))
    quarters = periods_in(day, 15)

    def step(quarter: int, direction: Direction, price: Decimal, mw: Decimal | None) -> Step | None:
        if quarter > quarters:
            raise BadColumn("quarter", f"is {quarter}, but {day} has {quarters} quarters")
        if price % CENT or (mw or 0) % FINEST_STEP:
            raise BadCell("has a price finer than a cent, or a power finer than a kW")
        return Step(quarter, direction, price, mw) if mw else None

    columns = (
        Column("turn", cells.count(1, 100)),
        DIRECTION,
        Column("price", cells.price),
        Column("mw", cells.power, blank=True),
        optional("flags", str),
    )
    parsed = table.parsed(columns, faults, needs_rows=True, most_rows=MOST_BLOCKS)
    if flags := [shown(flag) for flag in parsed.values("flags") if not fold(flag).startswith("potencia")]:
        faults.warn(name, say("columns that are not read: {names}", names=f'"Indicadores" ({some(flags, 3)})'))
    steps = parsed.derived("step", ["turn", "direction", "price", "mw"], step).rows("step")
    return day, sorted((one for _, one in steps if one), key=lambda one: one[:3])


def _under_our_headers(table: Table) -> tuple[Table, date]:
    """The day stands over the header. A header keeps its unit."""
    for grid in table.grids:
        if top := table.top(grid):
            for at, row in enumerate(top):
                names = [HEADERS.get(fold(cell).partition("_")[0]) for cell in row]
                if {"turn", "direction", "price", "mw"} <= set(names):
                    header = [
                        f"{one} {cell[cell.find('(') :] * ('(' in cell)}" if one else cell
                        for one, cell in zip(names, row, strict=True)
                    ]
                    return replace(table, grids=[_headed(grid, at, header)]), _day(table.name, top[:at])
    raise InputError(
        f"{table.name}: is neither an e·sios export nor a sheet of curves, with the columns Cuarto de Hora del dia, "
        "Sentido, Precio and Potencia ofertada"
    )


def _headed(grid: Grid, at: int, header: Sequence[str]) -> Grid:
    return lambda: chain([[]] * at, [header], islice(grid(), at + 1, None))


def _day(name: str, rows: Sequence[Sequence[str]]) -> date:
    written, named = (
        times.days_among(cell for row in rows for cell in row),
        times.days_among(fold(name.rpartition("/")[2]).split("_")),
    )
    if len(days := written | named) != 1:
        found = (
            f"has the days {some(map(str, sorted(days)), 3)} in its name and its top rows"
            if days
            else "does not give its day"
        )
        raise InputError(f"{name}: {found}; a sheet of curves is of one day")
    return days.pop()


def _by_day(values: Sequence[esios.Value], faults: Faults) -> Mapping[date, Results]:
    found: defaultdict[date, dict[str, dict[Product, Decimal]]] = defaultdict(lambda: defaultdict(dict))
    hourly = set()
    for place, span, indicator, value in values:
        what, side = INDICATORS[indicator]
        if span.length != QUARTER:
            if indicator not in hourly:
                faults.add(place, "is for an hour, which may be its quarters' sum or mean; export it by the quarter")
            hourly.add(indicator)
        elif (value < 0 and (what == "price" or side is UP)) or (what != "price" and value % FINEST_STEP):
            faults.add(f"{place}, value", f"{value} is negative, or is a power finer than a kW")
        elif found[span.day][what].setdefault((span.number, side), abs(value)) != abs(value):
            faults.add(place, f"gives another value for indicator {indicator} in {span.named()} than an earlier row")
    return found


def _case(day: date, steps: Sequence[Step], results: Results, notes: list[str]) -> tuple[dict[str, bytes], list[str]]:
    """The case is read back, so that nothing is written that would not open."""
    volumes, blocks = {**results["required"], **results["awarded"]}, Counter[Product]()
    offers = []
    for step in steps:
        blocks[step[:2]] += 1
        offers.append({"unit": UNIT, **step._asdict(), "block": blocks[step[:2]], "type": "divisible"})
    if unbought := blocks.keys() - volumes.keys():
        notes.append(f"{day}: {len(unbought)} of its curves have no awarded or required MW, and are not audited.")
    assumptions = [DIVISIBLE, NO_LIMITS, *[AWARDED] * bool(results["awarded"])]
    assumptions += [REQUIRED] * (len(volumes) > len(results["awarded"]))
    places = max(-int(mw.normalize().as_tuple().exponent) for mw in (*volumes.values(), *(step.mw for step in steps)))
    lines = ["# Imported from Red Eléctrica's curves of secondary reserve.", "format = 1", 'market = "reserve"']
    lines += [f"date = {day}", "period_minutes = 15", f"assumptions = {json.dumps(assumptions, indent=4)}", ""]
    lines += ["[rules]", 'objective = "payment"', f"step_mw = {Decimal(1).scaleb(-max(0, places))}", ""]
    files = {
        "case.toml": "\n".join(lines).encode(),
        "offers.csv": csv_bytes(offers, ("unit", "period", "direction", "block", "mw", "price", "type")),
    }
    for name, column, figures in (("requirement", "mw", volumes), ("prices", "price", results["price"])):
        if rows := [
            {"period": period, "direction": side, column: one} for (period, side), one in sorted(figures.items())
        ]:
            files[f"{name}.csv"] = csv_bytes(rows, rows[0])
    case_from_files(files)
    return files, [*assumptions]
