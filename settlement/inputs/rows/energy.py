"""Rows of balancing energy and of exchanges with other systems (P.O. 14.4 §5 to §15)."""

from decimal import Decimal
from typing import Literal, NamedTuple

from ....models.messages import Message
from ....models.offers import Direction
from ...amounts import ZERO
from ...periods import Span


class ReplacementEnergy(NamedTuple):
    """Replacement reserve (RR) energy that was assigned to a unit in a quarter (§5). A row of `rr`."""

    place: Message
    span: Span
    unit: str
    block: int | None
    flow_control: bool | None
    """Whether it was activated to control the flow on an interconnection."""
    mwh: Decimal
    price: Decimal | None
    """The price of the unit's offer."""


class TertiaryEnergy(NamedTuple):
    """Tertiary energy that was assigned to a unit in a quarter (§6). A row of `tertiary`."""

    place: Message
    span: Span
    unit: str
    activation: Literal["scheduled", "direct_q0", "direct_q1", "exceptional"]
    """A direct activation starts in one quarter, its Q0, and runs on through the next, its Q1."""
    block: int | None
    mwh: Decimal


class HourlyTertiary(NamedTuple):
    """Tertiary energy that was assigned to a unit in an hour (P.O. 7.3). A row of `tertiary_hourly`."""

    place: Message
    span: Span
    unit: str
    kind: Literal["market", "constraint", "unoffered", "exceptional"] | None
    """Why it was assigned. None means the market."""
    mwh: Decimal
    price: Decimal | None
    """The hour's marginal price in that direction or, for exceptional energy, the price that it is paid."""


class SecondaryEnergy(NamedTuple):
    """A regulation zone's secondary energy in a quarter (§7). A row of `secondary`."""

    place: Message
    span: Span
    zone: str
    mwh: Decimal
    price: Decimal | None
    """The provider's own mean price, which the texts since 2024 pay."""
    safeguard: bool | None
    """Whether the safeguard price of §10 takes the place of `price`."""


class SecondaryPenalty(NamedTuple):
    """A provider's breach of secondary regulation (§7.3 since 2024). A row of `secondary_penalties`."""

    place: Message
    span: Span
    zone: str
    kind: Literal["off", "response", "reserve"]
    """It was switched off, its response was inadequate, or it held too little reserve."""
    direction: Direction
    mwh: Decimal
    price: Decimal


class BackupQuarter(NamedTuple):
    """A quarter in which secondary regulation ran in backup mode (Annex I since 2024). A row of `backup`."""

    place: Message
    span: Span


class PtrEnergy(NamedTuple):
    """What following the real-time programme adds to a zone's energy (EPTR, §13.3 since 2024). A row of `ptr`."""

    place: Message
    span: Span
    zone: str
    mwh: Decimal


class Exchange(NamedTuple):
    """Energy or money that crossed a border (§11, §15, and §22 to §24 bis). A row of `exchanges`."""

    place: Message
    span: Span
    border: str
    kind: str
    """What the exchange was for, which decides its section and the cells that it has."""
    mwh: Decimal | None
    """Positive for an import."""
    programme_mwh: Decimal | None
    """The border's programme. Where it is given, `mwh` is the measure, and the difference is settled."""
    price: Decimal | None
    amount: Decimal | None
    """A sum in euros, for the kinds that have no price."""
    safeguard: bool | None
    """Whether the safeguard price of §10 takes the place of `price`."""

    @property
    def net_mwh(self) -> Decimal:
        """The energy that was imported beyond the border's programme, if one is given. A blank counts as zero."""
        return (self.mwh or ZERO) - (self.programme_mwh or ZERO)
