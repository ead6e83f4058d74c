"""The kinds of cell, and the columns, that several settlement tables share. A parser raises `BadCell` for bad text."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Any

from ...models.messages import say
from ...models.quantities import CENT
from ...settlement.amounts import thousandths
from ...settlement.ledger.concepts import account_of
from ..cases.offers import DIRECTION
from ..tables import cells, times
from ..tables.cells import BadCell, Number, shown
from ..tables.table import Column, optional
from ..tables.vocabulary import fold

WEEKDAY_NAMES = ("mon lun l", "tue mar m", "wed mie x", "thu jue j", "fri vie v", "sat sab", "sun dom d")
"""From Monday: the first three letters of each day in English and in Spanish, and its Spanish initial."""
_WEEKDAY_NUMBERS = {name: number for number, names in enumerate(WEEKDAY_NAMES) for name in names.split()}


@dataclass(frozen=True)
class Thousandths(Number):
    """Parses an energy or a power, and rounds it to the three decimals that P.O. 14.4 §3.2 gives it."""

    def __call__(self, text: str) -> Any:
        """Return the rounded number as a Decimal."""
        return thousandths(Number.__call__(self, text))


@dataclass(frozen=True)
class Euros(Number):
    """Parses an amount of money, which must be a whole number of cents."""

    def __call__(self, text: str) -> Any:
        """Return the amount as a Decimal."""
        amount = Number.__call__(self, text)
        if amount % CENT:
            raise BadCell(say("{text} is not a whole number of cents", text=shown(text)))
        return amount


energy = Thousandths(10**8, "MWh", signed=True)
power = Thousandths(100_000, "MW")
euros = Euros(10**11, "€", signed=True)
cost = Euros(10**11, "€")


def party(text: str) -> str:
    """Return the name of a unit, a zone or a participant, which must not be that of one of the operator's accounts."""
    name = cells.name(text)
    if account_of(name):
        raise BadCell(say("{text} is the name of one of the operator's accounts; choose another", text=shown(text)))
    return name


def month(text: str) -> date:
    """Return the first day of a month, which is written as "2024-01" or as any of its days."""
    if len(text) == len("2024-01") and text[len("2024")] == "-":
        text += "-01"
    return times.day(text).replace(day=1)


def weekdays(text: str) -> frozenset[int]:
    """Return the days of the week that a list of days and ranges names, with Monday as 0.

    >>> [sorted(weekdays(text)) for text in ("mon-fri", "L-X", "sábado y domingo", "sat to mon")]
    [[0, 1, 2, 3, 4], [0, 1, 2], [5, 6], [0, 5, 6]]
    """
    days: set[int] = set()
    items = _days_and_ranges(text)
    for item in items:
        ends = [_WEEKDAY_NUMBERS.get(fold(name)[: len("mon")]) for name in item.split("-")]
        first, last = ends[0], ends[-1]
        if first is None or last is None or len(ends) > 2 or items.count(item) > 1:
            raise BadCell(say('{text} is not a list of weekdays, such as "mon-fri" or "sat sun"', text=shown(text)))
        length = (last - first) % 7 + 1  # A range may run over the end of the week.
        days.update((first + offset) % 7 for offset in range(length))
    return frozenset(days)


def _days_and_ranges(text: str) -> list[str]:
    """Split a list of weekdays into its items, each a day or two days joined by a hyphen."""
    if re.fullmatch("L?M?X?J?V?S?D?", text):  # Spanish initials run together.
        return list(text)
    hyphenated = re.sub(r"(?i)\s*[-–]\s*|\s+(a|to)\s+", "-", text)
    return re.sub(r"(?i)[;,/]|\b(de|y|and)\b", " ", hyphenated).split()


def clock_hour(text: str) -> int:
    """Return a whole hour of the clock, from 0 to 24, which may be written as "8" or as "08:00"."""
    try:
        hour: int = cells.count(0, 24)(re.sub(r"(:00){1,2}$", "", text))
    except BadCell:
        raise BadCell(say("{text} is not a whole hour of the clock, from 0 to 24", text=shown(text))) from None
    return hour


UNIT = Column("unit", party)
ZONE = Column("zone", party)
TARIFF = Column("tariff", cells.name)
BLOCK = optional("block", cells.block)
MW = Column("mw", power)
MWH = Column("mwh", energy)
ENERGY_PRICE = Column("price", cells.energy_price)
ANY_DIRECTION = optional("direction", DIRECTION.parse)
"""A direction that may be left out. In a table of energy, the sign then gives it."""
BOTH_DIRECTIONS = ANY_DIRECTION._replace(default="both")
"""The direction of a price. With none, the price holds for both."""
