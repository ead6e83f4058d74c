"""Rows that give a period's prices. Energy is priced in €/MWh, and reserve in €/MW."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Literal, NamedTuple

from ....models.messages import Message
from ....models.offers import Direction
from ...periods import Span


class PeriodPrice(NamedTuple):
    """The one price of a period. A row of `day_ahead` or `rpas_prices`."""

    place: Message
    span: Span
    price: Decimal


class DirectionPrice(NamedTuple):
    """A price in one direction. A row of `imbalance_prices`, `band_prices` or `rr_offers`."""

    place: Message
    span: Span
    direction: Direction | None
    """None if the price is for both directions."""
    price: Decimal


class ReplacementPrice(NamedTuple):
    """The marginal price of replacement reserve (RR) in a quarter (§5). A row of `rr_prices`."""

    place: Message
    span: Span
    direction: Direction | None
    """None if the price is for both directions."""
    price: Decimal | None
    """As the European platform gave it."""
    safeguard: bool | None
    """Whether the safeguard price of §10 takes the place of `price`."""
    regulator_price: Decimal | None
    """A price that the regulator set, which takes the place of both the platform's and the safeguard's mean."""


class TertiaryPrice(NamedTuple):
    """The marginal price of one kind of tertiary activation in a quarter (§6). A row of `tertiary_prices`."""

    place: Message
    span: Span
    direction: Direction
    activation: Literal["scheduled", "direct_q0", "direct_q1"]
    price: Decimal
    safeguard: bool | None
    """Whether the safeguard price of §10 takes the place of `price`."""


class SecondaryPrice(NamedTuple):
    """The marginal price of secondary energy in a quarter (§7 of 2023). A row of `secondary_prices`.

    The later texts use these rows only for the mean that makes a safeguard price.
    """

    place: Message
    span: Span
    direction: Direction
    price: Decimal
    exhausted: bool | None
    """Whether the ladder of tertiary offers ran out, which moves the price by 15 %."""


class PublishedBalance(NamedTuple):
    """The operator's own working of a period's imbalance prices (§14), from a file that it publishes."""

    file: str
    """The name of the file that the row is in."""
    place: Message
    span: Span
    frr_up: Decimal
    """The MWh of frequency restoration reserve (FRR) activated upward."""
    frr_down: Decimal
    """The MWh of FRR activated downward, as a magnitude."""
    rr: Decimal
    """The net MWh of replacement reserve, which are positive if upward."""
    system: Decimal | None
    """The system's imbalance in MWh."""
    balancing: Mapping[Direction, Decimal | None]
    """The mean price of upward balancing energy (PBALSUB), and that of downward energy (PBALBAJ)."""
    dual: bool
    """Whether the operator priced the two directions of imbalance apart (§14.3)."""
    prices: Mapping[Direction, Decimal]
    """The published prices, by the direction of the imbalance."""
