"""The kinds of cell that settlement tables share."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Any

from ...models.quantities import CENT
from ...settlement.amounts import thousandths
from ...settlement.ledger.concepts import account_of
from ..cases.offers import DIRECTION
from ..tables import cells, times
from ..tables.cells import BadCell, Number, shown
from ..tables.table import Column, optional
from ..tables.vocabulary import fold

WEEKDAYS = ("mon lun l", "tue mar m", "wed mie x", "thu jue j", "fri vie v", "sat sab", "sun dom d")


@dataclass(frozen=True)
class Thousandths(Number):
    """P.O. 14.4 §3.2 holds energy and power to three decimals."""

    def __call__(self, text: str) -> Any:
        return thousandths(Number.__call__(self, text))


@dataclass(frozen=True)
class Euros(Number):
    def __call__(self, text: str) -> Any:
        if (amount := Number.__call__(self, text)) % CENT:
            raise BadCell(f"{shown(text)} is not a whole number of cents")
        return amount


energy = Thousandths(10**8, "MWh", signed=True)
power = Thousandths(100_000, "MW")
euros = Euros(10**11, "€", signed=True)
cost = Euros(10**11, "€")


def party(text: str) -> str:
    if account_of(name := cells.name(text)):
        raise BadCell(f"{shown(text)} is the name of one of the operator's accounts; choose another")
    return name


def month(text: str) -> date:
    return times.day(f"{text}-01" if len(text) == len("2024-01") and text[4] == "-" else text).replace(day=1)


def weekdays(text: str) -> frozenset[int]:
    """Such as "mon-fri", "L-V" or "sábado y domingo"."""
    found: set[int] = set()
    spaced = (
        " ".join(text) if re.fullmatch("L?M?X?J?V?S?D?", text) else re.sub(r"(?i)\s*[-–]\s*|\s+(a|to)\s+", "-", text)
    )
    parts = re.sub(r"(?i)[;,/]|\b(de|y|and)\b", " ", spaced).split()
    for part in parts:
        ends = [[at for at, names in enumerate(WEEKDAYS) if fold(end)[:3] in names.split()] for end in part.split("-")]
        if not all(ends) or len(ends) > 2 or parts.count(part) > 1:
            raise BadCell(f'{shown(text)} is not a list of weekdays, such as "mon-fri" or "sat sun"')
        found |= {(ends[0][0] + step) % 7 for step in range((ends[-1][0] - ends[0][0]) % 7 + 1)}
    return frozenset(found)


def clock_hour(text: str) -> int:
    try:
        hour: int = cells.count(0, 24)(re.sub(r"(:00){1,2}$", "", text))
    except BadCell:
        raise BadCell(f"{shown(text)} is not a whole hour of the clock, from 0 to 24") from None
    return hour


UNIT = Column("unit", party)
ZONE = Column("zone", party)
TARIFF = Column("tariff", cells.name)
BLOCK = optional("block", cells.block)
MW = Column("mw", power)
MWH = Column("mwh", energy)
ENERGY_PRICE = Column("price", cells.energy_price)
ANY_DIRECTION = optional("direction", DIRECTION.parse)
BOTH_DIRECTIONS = ANY_DIRECTION._replace(default="both")
