"""Read a case's table of units, and warn of units that only one table names."""

from collections.abc import Collection, Mapping

from ...models.messages import say, verbatim
from ...models.offers import Call, Technology, Unit
from ..tables import cells
from ..tables.faults import Faults, unknown_units_warning
from ..tables.table import Table, optional
from .offers import UNIT
from .repeats import RepeatCheck

TECHNOLOGIES = {
    **dict.fromkeys(("renewable", "wind", "solar", "hydro", "biomass"), Technology.RENEWABLE),
    **dict.fromkeys(("cogeneration", "chp"), Technology.COGENERATION),
    "pumping": Technology.PUMPING,
    **dict.fromkeys(("other", "conventional", "thermal", "nuclear", "coal", "gas", "combined_cycle"), Technology.OTHER),
}
"""The words that the column `technology` takes."""


def read_units(table: Table, call: Call, faults: Faults) -> dict[str, Unit]:
    """Return what the table says of each unit, by its name. The technology is read only where energy is activated."""
    columns = [UNIT, optional("participant", cells.name), optional("qualified_mw", cells.power)]
    if call.rules.has.activations:
        columns.append(optional("technology", cells.one_of(TECHNOLOGIES), say("any other technology")))
    rows = table.parsed(columns, faults).rows("unit", "participant", "qualified_mw", "technology")
    repeats = RepeatCheck(table, "unit", faults, verbatim)
    units = {}
    for row, unit, participant, qualified_mw, technology in rows:
        repeats.check(row, unit)
        units[unit] = Unit(participant, qualified_mw, technology or Technology.OTHER)
    return units


def warn_of_unmatched_units(
    tables: Mapping[str, Table], units_by_table: Mapping[str, Collection[str]], active_units: set[str], faults: Faults
) -> None:
    """Warn of each unit that one of these tables names, and that is neither active nor in any other of them.

    Such a name may be misspelt, and then its row binds nobody. A unit is active if it offers or is activated.
    """
    for name, units in units_by_table.items():
        in_other_tables = [others for other_name, others in units_by_table.items() if other_name != name]
        unmatched = sorted(set(units).difference(active_units, *in_other_tables))
        if unmatched:
            faults.warn(tables[name].name, unknown_units_warning(unmatched, active_units))
