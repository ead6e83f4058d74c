"""What an entry is: its concept, its party, and where it counts in the cost to demand."""

from decimal import Decimal
from enum import Enum, StrEnum, auto
from typing import NamedTuple

from ...models.messages import say
from ...models.offers import Direction
from ..amounts import Exact
from ..periods import Span
from .formulas import Working

UP, DOWN = Direction.UP, Direction.DOWN
OPERATOR = "system operator"
CONGESTION_RENTS = "congestion rents"
COMPENSATION = "compensation account"
INTERRUPTIBILITY = "interruptibility service"
ACCOUNTS = (OPERATOR, CONGESTION_RENTS, COMPENSATION, INTERRUPTIBILITY)


def operator_at(border: str) -> str:
    return f"{OPERATOR} ({border})"


def account_of(party: str) -> str | None:
    return account if (account := party.partition(" (")[0]) in ACCOUNTS else None


class Cost(StrEnum):
    """The parts of the hourly cost to demand: P.O. 14.4 §29.1 (§30.1 of 2025), §24 bis, §29.2, and P.O. 3.9 §8.2."""

    CONSTRAINTS = auto()
    BAND = auto()
    SRAD = auto()
    ENERGY_BALANCE = auto()
    REAL_TIME = auto()
    POWER_FACTOR = auto()
    BALANCING_NON_DELIVERY = auto()
    SRAD_NON_DELIVERY = auto()
    COMPENSATION = auto()
    SUPPORT = auto()
    SECURITY_IMPORTS = auto()
    VOLTAGE = auto()
    SECONDARY_PENALTIES = auto()
    EXCEPTIONAL_SUPPORT = auto()
    INTERRUPTIBILITY = auto()
    RPAS = auto()


class Product(Enum):
    """Energy that the operator assigns after the final programme."""

    RR = auto()
    TERTIARY = auto()
    SECONDARY = auto()
    SRAD = auto()
    REAL_TIME = auto()
    PTR = auto()
    """What following the real-time programme changes. It is not paid."""


class Concept(NamedTuple):
    name: str
    section: str
    title: str
    cost: Cost | None
    """Where it counts in the cost to demand. None if the text gives it another payer, or if it is that cost."""
    product: Product | None = None
    measure: str = "MWh"
    procedure: str = "P.O. 14.4"


class Entry(NamedTuple):
    span: Span
    party: str
    concept: Concept
    quantity: Decimal
    """Nil for a lump sum."""
    amount: Decimal
    working: Working
    unrounded: Exact | None
    """Kept only where later sections ask for it. A share's amount may be a cent from its formula's."""

    @property
    def exact(self) -> Exact:
        return self.working.value() if self.unrounded is None else self.unrounded


def direction_of(mwh: Exact) -> Direction:
    return UP if mwh > 0 else DOWN


def both_ways(
    name: str, sections: str, title: str, product: Product | None, procedure: str = "P.O. 14.4"
) -> dict[Direction, Concept]:
    """A concept of balancing energy for each direction."""
    titles = say("{what}, up", what=title), say("{what}, down", what=title)
    return {
        side: Concept(f"{name}_{side}", section, titled, Cost.ENERGY_BALANCE, product, procedure=procedure)
        for side, section, titled in zip((UP, DOWN), sections.split(), titles, strict=True)
    }
