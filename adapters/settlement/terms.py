"""settlement.toml."""

from collections.abc import Callable, Mapping
from typing import Any

from ...settlement.editions import EDITIONS
from ...settlement.inputs.given import Terms
from ..cases.settings import read_format
from ..tables import cells, times
from ..tables.faults import Faults
from ..tables.settings import Settings

SETTLEMENT_FORMAT = 1
MOST_DAYS = 366

KEYS: Mapping[str, Callable[[str], Any]] = {
    "format": lambda text: read_format(text, SETTLEMENT_FORMAT),
    "date": times.day,
    "last_date": times.day,
    "period_minutes": cells.period_minutes,
    "whole_system": cells.flag,
    "edition": cells.words(*EDITIONS),
    "imbalance_minutes": cells.period_minutes,
    "demand_measures": cells.words("closed", "annex_ii", "annex_ii_bis"),
    "itemised_brps": lambda text: tuple(cells.name(line.strip()) for line in text.split("\n") if line),
    "srad.price": cells.price,
    "srad.first_date": times.day,
    "srad.last_date": times.day,
    "srad.hours": cells.count(1, 24 * MOST_DAYS),
    "srad.missing_telemetry": cells.words("error", "unavailable"),
    "rpas.pay": cells.words("awarded", "reduced"),
}


def read_terms(settings: Settings, faults: Faults) -> Terms:
    given = settings.parse(KEYS, faults)
    if settings.values.get("date") is None:
        faults.add(settings.name, 'the key "date" is missing; write the first day to settle, as date = 2024-03-05')
    faults.raise_any()
    given.setdefault("last_date", given["date"])
    for first, last in (("date", "last_date"), ("srad.first_date", "srad.last_date")):
        if first in given and last in given and not 0 <= (given[last] - given[first]).days < MOST_DAYS:
            faults.add(settings.place(last), f"must be from {first}, {given[first]}, to a year after it")
    if given.get("demand_measures", "closed") != "closed" and not given.get("whole_system"):
        faults.add(settings.place("demand_measures"), "shares out the system's balance, so it needs whole_system")
    faults.raise_any()
    return Terms(
        overrides=settings.overrides,
        **{key.replace(".", "_"): value for key, value in given.items() if key != "format"},
    )
