"""Read the zone of each unit from the table of offers, and name zones that other tables get wrong."""

import re
import unicodedata
from collections.abc import Collection
from decimal import Decimal

import numpy as np

from ...models.coded import together
from ...models.errors import MOST_FAULTS, nearest
from ...models.messages import Message, say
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


def check_zones_have_offers(table: Table, named: Collection[str], zones: Collection[str], faults: Faults) -> None:
    """Report each zone that a table names and no offer is in.

    Another spelling of a zone that has offers is a fault. Any other name only warns: a real zone may have none.
    """
    by_plain_name = {_plain_name(name): name for name in sorted(zones)}
    others = []
    for zone in sorted(set(named).difference(zones)):
        if meant := by_plain_name.get(_plain_name(zone)):
            faults.add(table.name, _no_offer_in(zone, meant))
        else:
            others.append(zone)
    for zone in others[:MOST_FAULTS]:
        meant = by_plain_name.get(nearest(_plain_name(zone), by_plain_name) or "")
        faults.warn(table.name, _no_offer_in(zone, meant))


def _no_offer_in(zone: str, meant: str | None) -> Message:
    return say("no offer is in the zone {zone}", zone=with_suggestion(zone, meant))


def _plain_name(zone: str) -> str:
    """Return a name without its case, spaces and accents, and a number in its shortest form. Signs are kept.

    >>> [_plain_name(zone) for zone in ("Río Sur", "03.0", "30", "A+")]
    ['riosur', '3', '30', 'a+']
    """
    letters = unicodedata.normalize("NFKD", zone).casefold()
    name = "".join(char for char in letters if not char.isspace() and unicodedata.category(char) not in ("Mn", "Cf"))
    if re.fullmatch("[0-9]+([.,][0-9]+)?", name):
        return f"{Decimal(name.replace(',', '.')).normalize():f}"
    return name
