"""The tables of a tertiary case."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

from ...models.offers import Call, Direction
from ...models.tertiary.day import Side
from ...models.tertiary.operation import Activation, Bar, EnergyLimit, Kind, Operation, Profile, PublishedEnergy
from ..tables import cells, times
from ..tables.faults import Faults
from ..tables.table import Column, Table, optional
from .offers import DIRECTION, UNIT, Once
from .periods import names, of_the_day, period_column, period_rows

KIND = optional("kind", cells.one_of({kind.value: kind for kind in Kind}), "market")


def operation(tables: Mapping[str, Table], call: Call, faults: Faults) -> Operation:
    minimum, day_ahead = {}, {}
    if "requirement" in tables:
        minimum = by_side(tables["requirement"], Column("mw", cells.total_power), call, faults)
    if table := tables.get("day_ahead"):
        once = Once(table, "period", faults)
        for row, period, price in period_rows(table, call, [Column("price", cells.energy_price)], faults):
            once.note(row, period, f"period {period}")
            day_ahead[period] = price
    return Operation(
        activations=list(_activations(tables["activations"], call, faults)),
        profiles=_profiles(tables["limits"], call, faults) if "limits" in tables else {},
        bars=list(_bars(tables["barred"], call, faults)) if "barred" in tables else (),
        energy_limits=list(_energy_limits(tables["energy_limits"], call, faults)) if "energy_limits" in tables else (),
        minimum_mw={side: mw for side, mw in minimum.items() if mw is not None},
        day_ahead=day_ahead,
    )


def by_side(table: Table, column: Column, call: Call, faults: Faults) -> dict[Side, Decimal | None]:
    once, values = Once(table, "period", faults), {}
    for row, period, direction, value in period_rows(table, call, (DIRECTION, column), faults):
        once.note(row, (period, direction), f"period {period} {direction}")
        values[period, direction] = value
    return values


def _minutes(call: Call, *, required: bool) -> tuple[Column, Column]:
    start = Column("minute", cells.count(0, call.period_minutes - 1), required=required, blank=not required)
    return start, optional("end_minute", cells.count(1, call.period_minutes))


def _activations(table: Table, call: Call, faults: Faults) -> Iterator[Activation]:
    columns = *_minutes(call, required=True), DIRECTION, Column("mw", cells.power), KIND
    for row, period, start, end, direction, mw, kind, unit, ordered in period_rows(
        table, call, (*columns, optional("unit", cells.name), optional("ordered", times.Moment())), faults
    ):
        end, kind = end or call.period_minutes, kind or Kind.MARKET
        if end <= start:
            faults.add(table.place(row, "end_minute"), f"is {end}, which is not after minute {start}")
        if mw % call.rules.step_mw:
            faults.add(table.place(row, "mw"), f"{mw} is not in steps of {call.rules.step_mw} MW")
        if kind is Kind.MARKET and unit:
            faults.add(
                table.place(row, "unit"), "is chosen by the ladder in the market; leave it blank, or give a kind"
            )
        if kind in (Kind.EXCEPTIONAL, Kind.UNOFFERED) and not unit:
            faults.add(table.place(row, "unit"), f"has no value; an {kind} assignment must name its unit")
        yield Activation(period, start, end, direction, mw, kind, unit, ordered)


def _profiles(table: Table, call: Call, faults: Faults) -> dict[tuple[str, int], list[Profile]]:
    limits = [optional(name, cells.power, "no limit") for name in Profile._fields[3:]]
    columns = _minutes(call, required=False)[0], Column("max_mw", cells.power), Column("programme_mw", cells.power)
    once, profiles = Once(table, "period", faults), dict[tuple[str, int], list[Profile]]()
    for row, period, unit, minute, *powers in period_rows(table, call, (UNIT, *columns, *limits), faults):
        once.note(row, (unit, period, minute or 0), f"minute {minute or 0} of period {period} of {unit}")
        profiles.setdefault((unit, period), []).append(Profile(minute or 0, *powers))
    for (unit, period), rows in profiles.items():
        rows.sort(key=lambda profile: profile.minute)
        if first := rows[0].minute:
            place = table.place(once.rows[unit, period, first], "minute")
            faults.add(place, f"is {first}, and no row gives the limits of {unit} from minute 0 of period {period}")
    return profiles


def _bars(table: Table, call: Call, faults: Faults) -> Iterator[Bar]:
    columns = UNIT, optional("direction", DIRECTION.parse, "both"), *_minutes(call, required=False)
    for row, period, unit, direction, start, end in period_rows(table, call, columns, faults):
        start, end = start or 0, end or call.period_minutes
        if end <= start:
            faults.add(table.place(row, "end_minute"), f"is {end}, which is not after minute {start}")
        yield from (Bar(unit, period, side, start, end) for side in Direction if direction in (None, side))


def _energy_limits(table: Table, call: Call, faults: Faults) -> Iterator[EnergyLimit]:
    span = [period_column(call, name) for name in ("first_period", "last_period")]
    columns = UNIT, DIRECTION, Column("mwh", cells.energy, blank=True), *span
    for row, unit, direction, mwh, first, last in of_the_day(table, call, columns, faults).rows(*names(columns)):
        if not (periods := range(first or 1, (last or call.last_period) + 1)):
            faults.add(table.place(row, "last_period"), f"is {last}, which is before period {first}")
        yield EnergyLimit(unit, direction, periods, mwh)


def published_energy(table: Table, call: Call, faults: Faults) -> tuple[PublishedEnergy, ...]:
    once, awards = Once(table, "unit", faults), []
    columns = UNIT, DIRECTION, KIND, Column("mwh", cells.energy)
    for row, period, unit, direction, kind, mwh in period_rows(table, call, columns, faults):
        awards.append(PublishedEnergy(unit, period, direction, kind or Kind.MARKET, mwh))
        once.note(row, awards[-1][:4], f"the {direction} energy of {unit} in period {period}")
    return tuple(awards)
