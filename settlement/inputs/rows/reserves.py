"""Rows of the reserves that are paid by the MW: the secondary band, SRAD (P.O. 7.5) and RPAS (P.O. 3.9)."""

from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from ....models.messages import Message
from ....models.offers import BlockType, Direction
from ...periods import Span


class BandAward(NamedTuple):
    """Secondary reserve that was awarded to a unit in a quarter (§17). A row of `band`."""

    place: Message
    span: Span
    unit: str
    block: int | None
    exceptional: bool | None
    """Whether it was assigned outside the market, which only the 2023 text provides for."""
    direction: Direction | None
    """The texts since 2024 need it, since they price each direction apart."""
    mw: Decimal


class BandOffer(NamedTuple):
    """The MW that a provider offered in return for its secondary reserve (§17.3 since 2024). A row of `band_offers`."""

    place: Message
    span: Span
    zone: str
    direction: Direction
    backup_mw: Decimal
    """Its offers for backup mode."""
    energy_mw: Decimal
    """Its offers of secondary energy."""


class Regulation(NamedTuple):
    """How a zone followed the regulator in a quarter (§17.2 of 2023, later Annex I). A row of `regulation`.

    The fields have the names of the law's symbols.
    """

    place: Message
    span: Span
    zone: str
    trcp: int
    """The control cycles for which the regulator was running."""
    toff: int | None
    """The cycles that the zone spent switched off."""
    ka: Decimal | None
    """The zone's share of the system's reserve."""
    rnts: Decimal | None
    """The system's nominal reserve up, in MW. `rntb` is the same, down."""
    rntb: Decimal | None
    rrsp: Decimal | None
    """The zone's residual reserve up above its band, added up over the cycles. `rrbp` is the same, down."""
    rrbp: Decimal | None
    rrsn: Decimal | None
    """The same sum for the cycles in which it was under its band, so it is negative. `rrbn` is the same, down."""
    rrbn: Decimal | None


class SradAward(NamedTuple):
    """A block that a unit won in the auction of active demand response (SRAD). A row of `srad_awards`."""

    place: Message
    unit: str
    block: int | None
    mw: Decimal
    price: Decimal | None
    """The auction's marginal price."""


class SradUnit(NamedTuple):
    """An SRAD provider's standing before the first day to settle. A row of `srad_units`."""

    place: Message
    unit: str
    turn: int | None
    """Its place in the queue of activations."""
    unavailable_mw: Decimal | None
    """Its running sum of power that was unavailable."""
    registered: bool | None
    """False if it failed to register as a provider (P.O. 7.5 §7.6). None counts as registered."""
    last_date: date | None
    """The last day on which it provides the service."""


class SradAssociate(NamedTuple):
    """A generation or storage unit at one of an SRAD provider's sites. A row of `srad_associated`."""

    place: Message
    unit: str
    """The provider."""
    associated: str


class SradHours(NamedTuple):
    """A range of days and clock hours in which SRAD must be available. A row of `srad_hours`."""

    place: Message
    first_date: date
    last_date: date | None
    days: frozenset[int] | None
    """The weekdays, with Monday as 0. None means all of them."""
    start: int
    """The clock hour at which it starts. `end` is the one at which it ends, with midnight as 24."""
    end: int


class SradOrder(NamedTuple):
    """The operator's order to activate SRAD. A row of `srad_orders`."""

    place: Message
    time: datetime
    unit: str | None
    """The provider that is activated. With None, providers are taken in turns until they make up `mw`."""
    mw: Decimal | None
    released: datetime | None
    """When the operator ended the activation, if it says."""


class SradTransfer(NamedTuple):
    """SRAD power that one unit hands to another from a day on (P.O. 7.5 §7.7). A row of `srad_transfers`."""

    place: Message
    first_date: date
    unit: str
    to_unit: str
    mw: int
    requested: date | None
    """The day on which the transfer was asked for."""
    minimum_mw: Decimal | None
    """The least consumption of the site that moves."""


class RpasAward(NamedTuple):
    """Additional upward reserve (RPAS) that was awarded to a unit in an hour. A row of `rpas_awards`."""

    place: Message
    span: Span
    unit: str
    block: int | None
    exceptional: bool | None
    """Whether it was assigned outside the auction."""
    mw: Decimal
    price: Decimal | None
    """The price of the offer, which decides the order of a reduction."""
    type: BlockType | None


class RpasProvided(NamedTuple):
    """The RPAS reserve that a unit really provided in an hour. A row of `rpas_provided`."""

    place: Message
    span: Span
    unit: str
    mw: Decimal


class RpasReduction(NamedTuple):
    """The MW by which the operator cut an hour's RPAS reserve after the auction. A row of `rpas_reductions`."""

    place: Message
    span: Span
    mw: Decimal


class RpasSubstitution(NamedTuple):
    """RPAS reserve that passes to another unit, from an hour to the end of the day. A row of `rpas_substitutions`."""

    place: Message
    span: Span
    unit: str
    to_unit: str
    share: Decimal | None
    """The part of the reserve that passes."""
