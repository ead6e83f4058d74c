"""Checks of a settlement table's row as a whole, for the tables in which one cell says what the others may hold.

Each check takes a parsed row and the settlement's settings, and yields the row's faults.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ...models.messages import Message, say
from ...settlement.inputs import rows
from ...settlement.inputs.given import SettlementSettings
from ...settlement.periods import HOUR


class RowFault(NamedTuple):
    """What is wrong with a row, and in which column. The column is None if no single cell is to blame."""

    column: str | None
    cause: Message


class CellsOfKind(NamedTuple):
    """The cells that a row of one kind must fill, and those that it may. The rest must be empty."""

    needed: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()


_ENERGY = CellsOfKind(("mwh",))
_PRICED_ENERGY = CellsOfKind(("mwh", "price"))
_PLATFORM_ENERGY = CellsOfKind(("mwh", "price"), optional=("safeguard",))
_LUMP_SUM = CellsOfKind(("amount",), optional=("mwh",))
_REACTIVE_ENERGY = CellsOfKind(("mvarh",), optional=("sense",))
_REACTIVE_POWER = CellsOfKind(("mvar", "sense"), optional=("market",))

EXCHANGE_CELLS = {
    "rr": _ENERGY,
    "mfrr": _PLATFORM_ENERGY,
    "afrr": _PLATFORM_ENERGY,
    "netting": _PRICED_ENERGY,
    "imbalance": CellsOfKind(("mwh",), optional=("programme_mwh",)),
    "frequency": _PRICED_ENERGY,
    "ramp": _ENERGY,
    "unintended": CellsOfKind(("mwh", "price"), optional=("programme_mwh",)),
    "coordinated": _ENERGY,
    "mismatch": _ENERGY,
    "incident": _ENERGY,
    "security": _LUMP_SUM,
    "support": _PRICED_ENERGY,
    "support_in_kind": _ENERGY,
    "support_given": _LUMP_SUM,
    "support_received": _LUMP_SUM,
}
OTHER_CELLS = {"interruption": _ENERGY, "link_change": _ENERGY, "power_factor": CellsOfKind(("amount",))}
VOLTAGE_CELLS = {
    "basic_breach": _REACTIVE_ENERGY,
    "obligatory": _REACTIVE_ENERGY,
    "obligatory_breach": _REACTIVE_ENERGY,
    "connection_breach": _REACTIVE_ENERGY,
    "additional": CellsOfKind(("mvar", "price", "sense"), optional=("market", "block")),
    "withdrawn": _REACTIVE_POWER,
    "additional_breach": _REACTIVE_POWER,
    "running": CellsOfKind(("amount",), optional=("market",)),
}
START_CELLS = {
    "cold": CellsOfKind(optional=("periods", "hot_amount", "minimum_mw")),
    "hot": CellsOfKind(optional=("periods", "minimum_mw")),
    "turbine": CellsOfKind(optional=("periods", "turbines")),
    "mode": CellsOfKind(),
}


def check_exchange(row: rows.Exchange, settings: SettlementSettings) -> Iterator[RowFault]:
    """An exchange must have the cells of its kind, and must be for a quarter if its kind is priced by the quarter."""
    yield from _check_cells(row, EXCHANGE_CELLS[row.kind], ("mwh", "programme_mwh", "price", "amount", "safeguard"))
    by_quarter = row.kind in ("rr", "mfrr", "afrr") or (row.kind == "netting" and settings.imbalance_minutes == 15)
    if by_quarter and row.span.length == HOUR:
        yield RowFault(None, say("is for an hour, but {kind} is priced by the quarter", kind=row.kind))


def check_other(row: rows.OtherConcept, _: SettlementSettings) -> Iterator[RowFault]:
    """A row of the table `other` must have the cells of its kind."""
    return _check_cells(row, OTHER_CELLS[row.kind], ("mwh", "amount"))


def check_voltage(row: rows.VoltageControl, _: SettlementSettings) -> Iterator[RowFault]:
    """A row of voltage control must have the cells of its kind."""
    return _check_cells(row, VOLTAGE_CELLS[row.kind], ("market", "sense", "block", "mvarh", "mvar", "price", "amount"))


def check_start(row: rows.StartCost, _: SettlementSettings) -> Iterator[RowFault]:
    """A start's cost must have only the cells of its kind, and voltage control pays for no change of mode."""
    yield from _check_cells(row, START_CELLS[row.kind], ("periods", "turbines", "hot_amount", "minimum_mw"))
    if row.phase == "voltage" and row.kind == "mode":
        yield RowFault("phase", say("is voltage, which has no term for a turbine's mode"))


def check_srad_hours(row: rows.SradHours, _: SettlementSettings) -> Iterator[RowFault]:
    """SRAD's hours of service, and the days that they hold on, must not end before they start."""
    if row.end <= row.start:
        cause = say("must be after the start; write midnight as 24, and hours past it in a row of their own")
        yield RowFault("end", cause)
    if row.last_date and row.last_date < row.first_date:
        yield RowFault("last_date", say("is before first_date"))


def _check_cells(row: Any, cells: CellsOfKind, columns: Sequence[str]) -> Iterator[RowFault]:
    """Yield a fault for each of these columns that the row's kind needs and lacks, or has and does not use."""
    for column in columns:
        is_empty = getattr(row, column) is None
        if is_empty and column in cells.needed:
            yield RowFault(column, say("has no value; the kind {kind} needs it", kind=row.kind))
        elif not is_empty and column not in cells.needed and column not in cells.optional:
            yield RowFault(column, say("has no use in the kind {kind}; leave it empty", kind=row.kind))
