"""Rows of the costs that demand bears, and of the minor concepts (P.O. 14.4 §25 to §30)."""

from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from ....models.messages import Message
from ...periods import Span


class CostShare(NamedTuple):
    """The part of a service's cost that demand bears. A row of `cost_shares`."""

    place: Message
    span: Span | None
    """None if it holds in every hour."""
    service: Literal["band", "srad", "rpas"]
    demand_share: Decimal


class UnitCost(NamedTuple):
    """A cost in €/MWh as the operator published it, for settling part of the system. A row of `unit_costs`."""

    place: Message
    span: Span
    concept: Literal["cost_to_demand", "band_cost", "srad_cost"]
    """The cost to demand is charged on consumption at busbars, and the other two on the size of the imbalance."""
    price: Decimal


class OtherConcept(NamedTuple):
    """An interruption (§25), a change on the Balearic link (§27.1) or a power factor amount (§28). A row of `other`."""

    place: Message
    span: Span
    unit: str
    kind: Literal["interruption", "link_change", "power_factor"]
    mwh: Decimal | None
    amount: Decimal | None


class MonthlyCosts(NamedTuple):
    """The whole system's figures for a month, which are spread over its hours. A row of `months`."""

    place: Message
    date: date | None
    """The first day of the month. None if the row serves for any month."""
    interruptibility: Decimal
    """The fixed cost of the interruptibility service, in euros."""
    demand_mwh: Decimal | None
    """The month's demand, which is needed when only part of the month is settled."""
    power_factor: Decimal | None
    """The month's power factor amounts in euros, which the 2025 text then needs too."""
