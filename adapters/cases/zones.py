"""Read the zone of each unit from the table of offers, and name zones that other tables get wrong."""

from collections.abc import Collection

import numpy as np

from ...models.coded import together
from ...models.errors import MOST_FAULTS, nearest
from ...models.messages import say
from ..tables.cells import shown
from ..tables.faults import Faults, with_suggestion
from ..tables.parsing import ParsedTable
from ..tables.table import Table


def zones_of_units(offers: ParsedTable) -> dict[str, str]:
    """Return each unit's zone, or nothing if the offers name no zone. A unit must have one zone, in all its rows."""
    zones = offers.columns.get("zone")
    if zones is None or not any(zones.values):
        return {}
    pair_of_row, pairs = together([offers.columns["unit"], zones]).distinct()
    first_rows = np.full(len(pairs), len(pair_of_row))
    np.minimum.at(first_rows, pair_of_row, np.arange(len(pair_of_row)))
    zone_of: dict[str, str] = {}
    for pair in np.argsort(first_rows).tolist():
        unit, zone = pairs[pair]
        if zone is None:
            cause = say("has no value, but other offers name their zone; give every offer one")
        elif zone_of.setdefault(unit, zone) != zone:
            cause = say(
                "is {zone}, but {unit} is in {other} in an earlier row; a unit lies in one zone",
                zone=shown(zone),
                unit=unit,
                other=shown(zone_of[unit]),
            )
        else:
            continue
        offers.faults.add(offers.table.place(offers.label(first_rows[pair]), "zone"), cause)
    return zone_of


def warn_of_zones_with_no_offers(table: Table, named: Collection[str], zones: Collection[str], faults: Faults) -> None:
    """Warn of each zone that a table names and no offer is in. Such a name is often misspelt."""
    by_lower_case = {name.lower(): name for name in zones}
    for zone in sorted(set(named).difference(zones))[:MOST_FAULTS]:
        meant = by_lower_case.get(nearest(zone, by_lower_case) or "")
        faults.warn(table.name, say("no offer is in the zone {zone}", zone=with_suggestion(zone, meant)))
