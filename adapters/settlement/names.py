"""Check that a settlement's tables agree on the names of units, zones and balance responsible parties (BRPs).

A misspelt name would otherwise be settled as a new unit, or be passed over in silence.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from ...models.messages import say, some
from ...settlement.inputs.given import SettlementSettings
from ...settlement.inputs.rows import ProgrammingUnit, UnitKind
from ...settlement.ledger.book import cell_place
from ..tables.cells import shown
from ..tables.faults import Faults, unknown_units_warning
from ..tables.settings import Settings
from ..tables.table import Table

SUPPORTING_TABLES = "programmes", "measures", "consumption", "telemetry", "rpas_provided", "complex_offers"
"""These tables only serve others: by itself, a row of theirs gives no entry."""


def mend_case_of_names(rows_by_table: dict[str, list[Any]], faults: Faults) -> None:
    """Read a unit or a zone that differs only by case from one of the table `units` as that one, with a warning.

    The lists of `rows_by_table` are replaced by mended ones. It also warns of a zone that no unit is in.
    """
    units = rows_by_table["units"]
    unit_names = [unit.unit for unit in units]
    zone_names = [unit.zone for unit in units if unit.zone]
    left_as_written = {*unit_names, *(unit.brp for unit in units), None}
    # Of several spellings, a unit's prevails over a zone's, and among zones' the first.
    spelling = {name.casefold(): name for name in (*reversed(zone_names), *unit_names)}

    for table, rows in rows_by_table.items():
        for field in ("unit", "zone"):
            if not rows or field not in rows[0]._fields:
                continue
            names = {getattr(row, field) for row in rows} - left_as_written
            mended = _misspellings(names, spelling)
            for name, meant in mended.items():
                faults.warn(table, say("{found} is read as {name}", found=shown(name), name=shown(meant)))
            if mended:
                rows = [_renamed(row, field, mended) for row in rows]
            if field == "zone" and zone_names:
                _warn_of_empty_zones(table, names.difference(zone_names, mended), faults)
        rows_by_table[table] = rows


def _misspellings(names: Iterable[str], spelling: Mapping[str, str]) -> dict[str, str]:
    """Return the right spelling of each name that has another, given the spellings by case-folded name."""
    meant_by = {name: spelling.get(name.casefold(), name) for name in sorted(names)}
    return {name: meant for name, meant in meant_by.items() if meant != name}


def _renamed(row: Any, field: str, new_names: Mapping[str, str]) -> Any:
    name = getattr(row, field)
    return row._replace(**{field: new_names[name]}) if name in new_names else row


def _warn_of_empty_zones(table: str, zones: Collection[str], faults: Faults) -> None:
    if zones:
        faults.warn(table, say("no unit is in these zones: {names}", names=some(map(shown, sorted(zones)), 5)))


def check_zones_and_brps(
    written: Settings, settings: SettlementSettings, units: Sequence[ProgrammingUnit], faults: Faults
) -> None:
    """Add a fault for a zone that has the name of a BRP or of a unit, and for an itemised BRP that has no unit."""
    brps = {unit.brp for unit in units}
    kind_of = {unit.unit: unit.kind for unit in units}
    for unit in units:
        if not unit.zone:
            continue
        is_also_a_unit = unit.zone in kind_of and kind_of[unit.zone] is not UnitKind.ZONE
        if unit.zone in brps or is_also_a_unit:
            cause = say("{zone} is the name of a BRP or a unit too; a zone needs its own", zone=unit.zone)
            faults.add(cell_place(unit.place, "zone"), cause)
    for brp in settings.itemised_brps:
        if brp not in brps:
            faults.add(written.place("itemised_brps"), say("{brp} is not the brp of any unit", brp=brp))


def check_case_of_units(table: Table, units: Iterable[str], known_units: Collection[str], faults: Faults) -> None:
    """Add a fault for each of a long table's units that differs only by case from a known one."""
    spelling = {unit.casefold(): unit for unit in known_units}
    for unit in units:
        meant = spelling.get(unit.casefold())
        if meant and unit not in known_units:
            faults.add(table.name, say("has {unit} where other tables have {meant}; use one", unit=unit, meant=meant))


def warn_of_unknown_units(tables: Mapping[str, Table], units_by_table: Mapping[str, set[str]], faults: Faults) -> None:
    """Warn of the units that one of the `SUPPORTING_TABLES` has and no other table does: they are likely misspelt."""
    for name in SUPPORTING_TABLES:
        known_elsewhere = set[str]().union(*(units for other, units in units_by_table.items() if other != name))
        if unknown := sorted(units_by_table[name] - known_elsewhere):
            faults.warn(tables[name].name, unknown_units_warning(unknown, known_elsewhere))
