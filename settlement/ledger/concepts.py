"""What an entry of the ledger is: its party, its concept, and where it counts in the cost that demand pays."""

from decimal import Decimal
from enum import Enum, StrEnum, auto
from typing import NamedTuple

from ...models.messages import Message, say
from ...models.offers import Direction
from ..amounts import Exact
from ..periods import Span
from .formulas import Working

UP, DOWN = Direction.UP, Direction.DOWN

OPERATOR = "system operator"
CONGESTION_RENTS = "congestion rents"
COMPENSATION = "compensation account"
INTERRUPTIBILITY = "interruptibility service"
ACCOUNT_TITLES = {
    OPERATOR: say("system operator"),
    CONGESTION_RENTS: say("congestion rents"),
    COMPENSATION: say("compensation account"),
    INTERRUPTIBILITY: say("interruptibility service"),
}
"""The operator's accounts, which are parties to entries as units are: each one's name, and its title for people."""


def operator_at(border: str) -> str:
    """Return the name of the party that stands for the system operator in its exchanges over one border.

    >>> operator_at("FR")
    'system operator (FR)'
    """
    return f"{OPERATOR} ({border})"


def account_of(party: str) -> str | None:
    """Return the operator's account that a party belongs to, or None if it is a unit, a zone or a participant.

    >>> account_of("system operator (FR)")
    'system operator'
    """
    name, _, _ = party.partition(" (")
    return name if name in ACCOUNT_TITLES else None


class CostPart(StrEnum):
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


class AssignedEnergy(Enum):
    """The kinds of energy that the operator assigns after the final programme."""

    RR = auto()
    TERTIARY = auto()
    SECONDARY = auto()
    SRAD = auto()
    REAL_TIME = auto()
    PTR = auto()
    """What following the real-time programme changes. It is not paid."""


class Concept(NamedTuple):
    """Something that the law pays or charges for, such as upward tertiary energy."""

    name: str
    """Its key in JSON and CSV."""
    section: str
    """The section of `procedure` that settles it."""
    title: Message
    cost: CostPart | None
    """Where it counts in the cost to demand. None if the text gives it another payer, or if it is that cost."""
    assigned_energy: AssignedEnergy | None = None
    """Set if its quantity is assigned energy, which later sections measure deliveries and imbalances against."""
    measure: str = "MWh"
    """The unit of its quantity. Empty for a lump sum."""
    procedure: str = "P.O. 14.4"


class Entry(NamedTuple):
    """One party's right to collect, if the amount is positive, or obligation to pay, for a concept in a period."""

    span: Span
    party: str
    concept: Concept
    quantity: Decimal
    """Zero for a lump sum."""
    amount: Decimal
    """In euros, to the cent. A share's amount may be a cent from its formula's."""
    working: Working
    unrounded: Exact | None
    """The formula's value. It is stored only where later sections ask for it often; use `exact`."""

    @property
    def exact(self) -> Exact:
        """The amount before it was rounded to the cent."""
        return self.working.value() if self.unrounded is None else self.unrounded


def direction_of(mwh: Exact) -> Direction:
    """Return the direction that a signed energy has: up if it is positive, and otherwise down."""
    return UP if mwh > 0 else DOWN


def concepts_by_direction(
    name: str, sections: str, title: Message, product: AssignedEnergy | None, procedure: str = "P.O. 14.4"
) -> dict[Direction, Concept]:
    """Return the upward and the downward concept of one kind of balancing energy.

    `sections` has the section of each, parted by a space, as in "5.1 5.2".
    """
    up_section, down_section = sections.split()

    def concept(direction: Direction, section: str, full_title: Message) -> Concept:
        return Concept(
            f"{name}_{direction}", section, full_title, CostPart.ENERGY_BALANCE, product, procedure=procedure
        )

    return {
        UP: concept(UP, up_section, say("{what}, up", what=title)),
        DOWN: concept(DOWN, down_section, say("{what}, down", what=title)),
    }
