"""Read the tables of a day of tertiary regulation: its offers, its activations, and what limits the units."""

from collections.abc import Mapping
from decimal import Decimal

from ...models.messages import Message, say
from ...models.offers import DIRECTION_NAMES, Call, Direction
from ...models.tertiary.case import TertiaryCase
from ...models.tertiary.operation import Activation, Bar, EnergyKind, EnergyLimit, Operation, Profile, PublishedEnergy
from ..tables import cells, times
from ..tables.faults import Faults
from ..tables.table import Column, Table, optional
from .offers import DIRECTION, UNIT, read_offers
from .periods import period_column, rows_by_period, rows_of_the_day
from .repeats import RepeatCheck, period_as_subject
from .units import warn_of_unmatched_units

_KIND = optional("kind", cells.one_of({kind.value: kind for kind in EnergyKind}), "market")


def read_tertiary_day(call: Call, tables: Mapping[str, Table], faults: Faults) -> TertiaryCase:
    """Return the day that the tables hold, or raise `InputError` with their faults."""
    offers = read_offers(tables["offers"], call, faults).offers
    operation = _read_operation(tables, call, faults)
    awards = _read_published_energy(tables["awards"], call, faults) if "awards" in tables else None
    prices = {}
    if "prices" in tables:
        price = Column("price", cells.energy_price, blank=True)
        prices = _read_by_period_and_direction(tables["prices"], price, call, faults)
    units_by_table = {
        "barred": [bar.unit for bar in operation.bars],
        "energy_limits": [limit.unit for limit in operation.energy_limits],
        "limits": [unit for unit, _ in operation.profiles],
        "units": list(call.units),
    }
    activated_units = {activation.unit for activation in operation.activations if activation.unit}
    warn_of_unmatched_units(tables, units_by_table, {offer.unit for offer in offers} | activated_units, faults)
    faults.raise_any()
    return TertiaryCase(
        call=call,
        offers=offers,
        operation=operation,
        awards=awards,
        prices=prices,
        reading_warnings=tuple(faults.warnings),
    )


def _read_operation(tables: Mapping[str, Table], call: Call, faults: Faults) -> Operation:
    """Return what the operator knew and ordered during the day. Only the table of activations must be there."""
    minimum_mw = {}
    if "requirement" in tables:
        minimum_mw = _read_by_period_and_direction(tables["requirement"], Column("mw", cells.total_power), call, faults)
    day_ahead = _read_day_ahead(tables["day_ahead"], call, faults) if "day_ahead" in tables else {}
    return Operation(
        activations=_read_activations(tables["activations"], call, faults),
        profiles=_read_profiles(tables["limits"], call, faults) if "limits" in tables else {},
        bars=_read_bars(tables["barred"], call, faults) if "barred" in tables else (),
        energy_limits=_read_energy_limits(tables["energy_limits"], call, faults) if "energy_limits" in tables else (),
        minimum_mw={side: mw for side, mw in minimum_mw.items() if mw is not None},
        day_ahead=day_ahead,
    )


def _read_day_ahead(table: Table, call: Call, faults: Faults) -> dict[int, Decimal]:
    """Return the day-ahead price of each period."""
    repeats = RepeatCheck(table, "period", faults, period_as_subject)
    prices = {}
    for row, period, price in rows_by_period(table, call, [Column("price", cells.energy_price)], faults):
        repeats.check(row, period)
        prices[period] = price
    return prices


def _read_by_period_and_direction(
    table: Table, column: Column, call: Call, faults: Faults
) -> dict[tuple[int, Direction], Decimal | None]:
    """Return the one figure that the table gives for each period and direction."""

    def describe(period: int, direction: Direction) -> Message:
        return say("{period} {direction}", period=period_as_subject(period), direction=DIRECTION_NAMES[direction])

    repeats = RepeatCheck(table, "period", faults, describe)
    values = {}
    for row, period, direction, value in rows_by_period(table, call, (DIRECTION, column), faults):
        repeats.check(row, period, direction)
        values[period, direction] = value
    return values


def _start_minute_column(call: Call, *, required: bool) -> Column:
    return Column("minute", cells.count(0, call.period_minutes - 1), required=required, blank=not required)


def _end_minute_column(call: Call) -> Column:
    return optional("end_minute", cells.count(1, call.period_minutes))


def _check_ends_after_start(table: Table, row: object, start: int, end: int, faults: Faults) -> None:
    if end <= start:
        cause = say("is {end}, which is not after minute {start}", end=end, start=start)
        faults.add(table.place(row, "end_minute"), cause)


def _read_activations(table: Table, call: Call, faults: Faults) -> list[Activation]:
    """Return the activations in the order of their rows. One with no end minute lasts to the end of its period."""
    columns = (
        _start_minute_column(call, required=True),
        _end_minute_column(call),
        DIRECTION,
        Column("mw", cells.power),
        _KIND,
        optional("unit", cells.name),
        optional("ordered", times.Moment()),
    )
    step_mw = call.rules.step_mw
    activations = []
    for row, period, start, end, direction, mw, kind, unit, ordered in rows_by_period(table, call, columns, faults):
        end = end or call.period_minutes
        kind = kind or EnergyKind.MARKET
        _check_ends_after_start(table, row, start, end, faults)
        if mw % step_mw:
            faults.add(table.place(row, "mw"), say("{mw} is not in steps of {step} MW", mw=mw, step=step_mw))
        if kind is EnergyKind.MARKET and unit:
            cause = say("is chosen by the ladder in the market; leave it blank, or give a kind")
            faults.add(table.place(row, "unit"), cause)
        if kind in (EnergyKind.EXCEPTIONAL, EnergyKind.UNOFFERED) and not unit:
            cause = say("has no value; an {kind} assignment must name its unit", kind=kind.value)
            faults.add(table.place(row, "unit"), cause)
        activations.append(Activation(period, start, end, direction, mw, kind, unit, ordered))
    return activations


def _read_profiles(table: Table, call: Call, faults: Faults) -> dict[tuple[str, int], list[Profile]]:
    """Return the programme and limits by unit and period, in order of minute. They must start at minute 0."""

    def describe(unit: str, period: int, minute: int) -> Message:
        return say("minute {minute} of period {period} of {unit}", minute=minute, period=period, unit=unit)

    # After the minute, these are in the order of the fields of `Profile`.
    columns = (
        UNIT,
        _start_minute_column(call, required=False),
        Column("max_mw", cells.power),
        Column("programme_mw", cells.power),
        optional("security_max_mw", cells.power, say("no limit")),
        optional("available_mw", cells.power, say("no limit")),
        optional("min_mw", cells.power, say("no limit")),
        optional("security_min_mw", cells.power, say("no limit")),
    )
    repeats = RepeatCheck(table, "period", faults, describe)
    profiles: dict[tuple[str, int], list[Profile]] = {}
    for row, period, unit, minute, *powers in rows_by_period(table, call, columns, faults):
        repeats.check(row, unit, period, minute or 0)
        profiles.setdefault((unit, period), []).append(Profile(minute or 0, *powers))
    for (unit, period), unit_profiles in profiles.items():
        unit_profiles.sort(key=lambda profile: profile.minute)
        first_minute = unit_profiles[0].minute
        if first_minute != 0:
            cause = say(
                "is {minute}, and no row gives the limits of {unit} from minute 0 of period {period}",
                minute=first_minute,
                unit=unit,
                period=period,
            )
            faults.add(table.place(repeats.first_rows[unit, period, first_minute], "minute"), cause)
    return profiles


def _read_bars(table: Table, call: Call, faults: Faults) -> list[Bar]:
    """Return when each unit may not be assigned. Blank cells mean both directions, and the whole period."""
    columns = (
        UNIT,
        optional("direction", DIRECTION.parse, "both"),
        _start_minute_column(call, required=False),
        _end_minute_column(call),
    )
    bars = []
    for row, period, unit, direction, start, end in rows_by_period(table, call, columns, faults):
        start = start or 0
        end = end or call.period_minutes
        _check_ends_after_start(table, row, start, end, faults)
        directions = [direction] if direction else list(Direction)
        bars += [Bar(unit, period, barred_direction, start, end) for barred_direction in directions]
    return bars


def _read_energy_limits(table: Table, call: Call, faults: Faults) -> list[EnergyLimit]:
    """Return the units' limits on energy. A blank first or last period is that of the day."""
    columns = (
        UNIT,
        DIRECTION,
        Column("mwh", cells.energy, blank=True),
        period_column(call, "first_period"),
        period_column(call, "last_period"),
    )
    limits = []
    for row, unit, direction, mwh, first, last in rows_of_the_day(table, call, columns, faults):
        periods = range(first or 1, (last or call.last_period) + 1)
        if not periods:
            cause = say("is {last}, which is before period {first}", last=last, first=first)
            faults.add(table.place(row, "last_period"), cause)
        limits.append(EnergyLimit(unit, direction, periods, mwh))
    return limits


def _read_published_energy(table: Table, call: Call, faults: Faults) -> tuple[PublishedEnergy, ...]:
    """Return the energy that the operator published, by unit, period, direction and kind of assignment."""

    def describe(unit: str, period: int, direction: Direction, _kind: EnergyKind) -> Message:
        return say(
            "the {direction} energy of {unit} in period {period}",
            direction=DIRECTION_NAMES[direction],
            unit=unit,
            period=period,
        )

    columns = UNIT, DIRECTION, _KIND, Column("mwh", cells.energy)
    repeats = RepeatCheck(table, "unit", faults, describe)
    awards = []
    for row, period, unit, direction, kind, mwh in rows_by_period(table, call, columns, faults):
        kind = kind or EnergyKind.MARKET
        repeats.check(row, unit, period, direction, kind)
        awards.append(PublishedEnergy(unit, period, direction, kind, mwh))
    return tuple(awards)
