"""Rows of technical constraints (P.O. 14.4 §20 and §21) and of voltage control (§29 of 2025)."""

from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from ....models.messages import Message
from ...periods import Span


class Redispatch(NamedTuple):
    """Energy by which a unit was moved to solve a technical constraint. A row of `constraints`."""

    place: Message
    span: Span
    unit: str
    phase: Literal["1", "2", "real_time"]
    """Phase 1 solves the base programme's constraints, and phase 2 rebalances it (§20). Real time is §21."""
    offer: Literal["simple", "complex", "none", "exceptional", "congestion"] | None
    """The kind of offer that the energy was taken from, or the reason why there was none."""
    block: int | None
    mwh: Decimal
    price: Decimal | None
    """The price of the offer."""
    turbine_starts: int | None
    """The starts of additional turbines that were ordered, under the 2023 text."""
    turbine_starts_made: int | None
    border: str | None
    """The neighbour whose security the energy was for, if any (§22)."""


class ComplexOffer(NamedTuple):
    """A thermal unit's complex offer for constraints, which only the 2023 text has. A row of `complex_offers`."""

    place: Message
    date: date | None
    """None if the offer serves for any day."""
    unit: str
    cold_start: Decimal
    """Euros for a cold start. `hot_start` is the same for a hot one."""
    hot_start: Decimal
    hourly: Decimal
    """Euros for each hour of running."""
    price: Decimal
    """Euros for each MWh."""
    intraday_income: Decimal | None
    """What the unit earned in the intraday market that day."""


class StartCost(NamedTuple):
    """The cost of a start that a constraint needs, since 2024. A row of `starts`.

    Each period that needs the start has a row, with the whole cost as its `amount`.
    """

    place: Message
    span: Span
    unit: str
    phase: Literal["1", "real_time", "voltage"]
    kind: Literal["cold", "hot", "turbine", "mode"]
    """A cold or a hot start of the unit, the start of an additional turbine, or a change of mode (ChAA)."""
    amount: Decimal
    periods: int | None
    """The number of periods that share the cost."""
    turbines: int | None
    hot_amount: Decimal | None
    """What a cold start would have cost as a hot one."""
    minimum_mw: Decimal | None
    made: bool | None
    """Whether the start took place. With None, the unit's measures decide."""


class VoltageControl(NamedTuple):
    """A unit's service or breach in voltage control (§29 of 2025). A row of `voltage`."""

    place: Message
    span: Span
    unit: str
    kind: str
    """The service or the breach, which decides its section and the cells that it has."""
    market: str | None
    sense: Literal["absorbed", "generated"] | None
    """Whether reactive power was absorbed or generated."""
    block: int | None
    mvarh: Decimal | None
    """Reactive energy."""
    mvar: Decimal | None
    """Reactive capacity."""
    price: Decimal | None
    amount: Decimal | None
