"""Read and check the settings of a settlement, from settlement.toml or from options."""

from collections.abc import Callable, Mapping
from typing import Any

from ...models.messages import reworded, say
from ...settlement.editions import EDITIONS
from ...settlement.inputs.given import SettlementSettings
from ..cases.settings import read_format
from ..tables import cells, times
from ..tables.faults import Faults
from ..tables.settings import Settings

SETTLEMENT_FORMAT = 1
MOST_DAYS = 366

_DATE_IS_MISSING = reworded(
    say('the key "date" is missing; write the first day to settle, as date = 2024-03-05'),
    on_page=say(
        'the key "date" is missing; give the first day to settle in «Date» under «Settings», or write date = 2024-03-05'
    ),
)


def _names(text: str) -> tuple[str, ...]:
    """Parse a list of names, which a setting's parser is given one on each line."""
    return tuple(cells.name(line.strip()) for line in text.split("\n") if line)


KEYS: Mapping[str, Callable[[str], Any]] = {
    "format": lambda text: read_format(text, SETTLEMENT_FORMAT),
    "date": times.day,
    "last_date": times.day,
    "period_minutes": cells.period_minutes,
    "whole_system": cells.flag,
    "edition": cells.words(*EDITIONS),
    "imbalance_minutes": cells.period_minutes,
    "demand_measures": cells.words("closed", "annex_ii", "annex_ii_bis"),
    "itemised_brps": _names,
    "srad.price": cells.price,
    "srad.first_date": times.day,
    "srad.last_date": times.day,
    "srad.hours": cells.count(1, 24 * MOST_DAYS),
    "srad.missing_telemetry": cells.words("error", "unavailable"),
    "rpas.pay": cells.words("awarded", "reduced"),
}
"""The parser of each key. Apart from `format`, a key is the field of `SettlementSettings` that has "_" for its "."."""


def read_settings(written: Settings, faults: Faults) -> SettlementSettings:
    """Parse and check the settings, and return them. Raises `InputError` with all the faults that there are so far."""
    values = written.parse(KEYS, faults)
    if written.values.get("date") is None:
        faults.add(written.name, _DATE_IS_MISSING)
    faults.raise_any()

    values.setdefault("last_date", values["date"])
    for first_key, last_key in (("date", "last_date"), ("srad.first_date", "srad.last_date")):
        first, last = values.get(first_key), values.get(last_key)
        if first and last and not 0 <= (last - first).days < MOST_DAYS:
            cause = say("must be from {key}, {day}, to a year after it", key=first_key, day=first)
            faults.add(written.place(last_key), cause)
    if values.get("demand_measures", "closed") != "closed" and not values.get("whole_system"):
        faults.add(written.place("demand_measures"), say("shares out the system's balance, so it needs whole_system"))
    faults.raise_any()

    fields = {key.replace(".", "_"): value for key, value in values.items() if key != "format"}
    return SettlementSettings(overrides=written.overrides, **fields)
