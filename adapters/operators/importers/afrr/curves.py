"""Read a sheet of Curvas_Ofertas_aFRR: the steps of one day's offer curves, by quarter-hour and direction."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import islice
from typing import NamedTuple

from .....models.days import periods_in
from .....models.errors import InputError
from .....models.messages import joined, placed, say, some
from .....models.offers import Direction
from .....models.quantities import CENT
from ....cases.offers import DIRECTION, MOST_BLOCKS
from ....cases.settings import FINEST_STEP
from ....tables import cells, times
from ....tables.bundles import from_file
from ....tables.cells import shown
from ....tables.faults import Faults
from ....tables.parsing import BadColumn
from ....tables.table import Column, Grid, Table, optional
from ....tables.vocabulary import fold

_COLUMN_BY_FIRST_WORD = {
    "cuarto": "turn",
    "sentido": "direction",
    "precio": "price",
    "potencia": "mw",
    "indicadores": "flags",
}
"""Our name for each header. The quarter is "turn", so that the table reader takes it for a plain number."""
_COLUMNS = (
    Column("turn", cells.count(1, 100)),
    DIRECTION,
    Column("price", cells.price),
    Column("mw", cells.power, blank=True),
    optional("flags", str),
)


class CurveStep(NamedTuple):
    """The MW that were offered at one price, in one quarter-hour and direction."""

    period: int
    direction: Direction
    price: Decimal
    mw: Decimal


class DayCurves(NamedTuple):
    """All the curves of a day, and the file that gave them."""

    source: str
    day: date
    steps: list[CurveStep]
    """In order of period, direction and price."""


def read_curves(name: str, data: bytes, faults: Faults) -> DayCurves:
    """Return the curves in a file. Steps with no MW are left out, and faulty rows are added to `faults`."""
    table, day = _with_our_header(from_file(name, data, faults))
    quarters = periods_in(day, 15)

    def step_of(quarter: int, direction: Direction, price: Decimal, mw: Decimal | None) -> CurveStep | None:
        if quarter > quarters:
            cause = say("is {quarter}, but {day} has {quarters} quarters", quarter=quarter, day=day, quarters=quarters)
            raise BadColumn("quarter", cause)
        if price % CENT or (mw or 0) % FINEST_STEP:
            raise BadColumn("", say("has a price finer than a cent, or a power finer than a kW"))
        return CurveStep(quarter, direction, price, mw) if mw else None

    parsed = table.parsed(_COLUMNS, faults, needs_rows=True, most_rows=MOST_BLOCKS)
    # A cell under Indicadores that only names the figure, "Potencia ...", says nothing of the step.
    flags = [shown(flag) for flag in parsed.values("flags") if not fold(flag).startswith("potencia")]
    if flags:
        unread = joined(('"Indicadores" (', some(flags, 3), ")"), "")
        faults.warn(name, say("columns that are not read: {names}", names=unread))
    rows = parsed.derived("step", ["turn", "direction", "price", "mw"], step_of).rows("step")
    steps = [step for _, step in rows if step]
    return DayCurves(name, day, sorted(steps, key=lambda step: (step.period, step.direction, step.price)))


def _with_our_header(table: Table) -> tuple[Table, date]:
    """Find the header row. Return the table with our names in that row, and the day that stands above it."""
    for grid in table.grids:
        top = table.top(grid)
        for position, row in enumerate(top):
            if {"turn", "direction", "price", "mw"} <= set(map(_our_name, row)):
                header = [_our_heading(cell) for cell in row]
                renamed = replace(table, grids=[partial(_rows_under_header, grid, position, header)])
                return renamed, _day_of_sheet(table.name, top[:position])
    cause = say(
        "is neither an e·sios export nor a sheet of curves, with the columns Cuarto de Hora del dia, "
        "Sentido, Precio and Potencia ofertada"
    )
    raise InputError(placed(table.name, cause))


def _our_name(heading: str) -> str | None:
    return _COLUMN_BY_FIRST_WORD.get(fold(heading).partition("_")[0])


def _our_heading(heading: str) -> str:
    """Return a heading with our name and its unit, so that "Precio (€/MW)" is "price (€/MW)". Others are unchanged."""
    name = _our_name(heading)
    if name is None:
        return heading
    _, bracket, unit = heading.partition("(")
    return f"{name} {bracket}{unit}"


def _rows_under_header(grid: Grid, position: int, header: Sequence[str]) -> Iterator[Sequence[str]]:
    """Yield the grid with `header` as its row at `position`. The rows above are blanked, so that none is renumbered."""
    for _ in range(position):
        yield []
    yield header
    yield from islice(grid(), position + 1, None)


def _day_of_sheet(name: str, title_rows: Sequence[Sequence[str]]) -> date:
    """Return the one day that the file's name and the rows above its header give."""
    in_titles = times.days_among(cell for row in title_rows for cell in row)
    in_name = times.days_among(fold(name.rpartition("/")[2]).split("_"))
    days = in_titles | in_name
    if not days:
        raise InputError(placed(name, say("does not give its day; a sheet of curves is of one day")))
    if len(days) > 1:
        cause = say(
            "has the days {days} in its name and its top rows; a sheet of curves is of one day",
            days=some(map(str, sorted(days)), 3),
        )
        raise InputError(placed(name, cause))
    return days.pop()
