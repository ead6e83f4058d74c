"""Rows that describe the units, and the losses that raise their energy to busbars (P.O. 14.4 Annex II)."""

from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from ....models.messages import Message
from ...periods import Span


class UnitKind(StrEnum):
    """What a programming unit is, which decides how it is measured (Annex II) and which costs it bears."""

    PRODUCTION = "production"
    STORAGE = "storage"
    IMPORT = "import"
    DEMAND = "demand"
    PUMPING = "pumping"
    AUXILIARY = "auxiliary"
    """The consumption of a power station's auxiliary services."""
    EXPORT = "export"
    GENERIC = "generic"
    PORTFOLIO = "portfolio"
    """Like a generic unit, it only trades, and has no meter."""
    LINK = "link"
    """The link between the peninsula and the Balearic Islands (§27)."""
    ZONE = "zone"
    """A regulation zone, listed so that it can have a participant and a BRP."""


CONSUMING = frozenset((UnitKind.DEMAND, UnitKind.PUMPING, UnitKind.AUXILIARY, UnitKind.EXPORT))
"""The kinds that take energy from the system, whose programmes and measures are negative."""
SELLING = frozenset((UnitKind.PRODUCTION, UnitKind.STORAGE, UnitKind.IMPORT))
"""The kinds that sell energy to the system."""


class ProgrammingUnit(NamedTuple):
    """A programming unit, and who answers for it. A row of `units`."""

    place: Message
    unit: str
    """Its name."""
    kind: UnitKind | None = None
    participant: str | None = None
    """The market participant that owns it."""
    brp: str | None = None
    """The balance responsible party that answers for its imbalance."""
    zone: str | None = None
    """The regulation zone that it belongs to, which the texts since 2024 call an aFRR provider."""
    tariff: str | None = None
    """The access tariff whose loss coefficient applies to it, unless it has a `loss_coefficient`."""
    loss_coefficient: Decimal | None = None


class LossCoefficient(NamedTuple):
    """The published loss coefficient of an access tariff (CPERN, Annex II b). A row of `losses`."""

    place: Message
    span: Span | None
    """None if it holds in every hour."""
    tariff: str
    coefficient: Decimal


class LossAdjustment(NamedTuple):
    """The factor K that scales the loss coefficients, or the losses that give it. A row of `loss_adjustments`."""

    place: Message
    span: Span
    k: Decimal | None
    transmission_mwh: Decimal | None
    """The losses of the transmission network (PERTRA)."""
    distribution_mwh: Decimal | None
    """The losses of the distribution networks (PERDIS)."""
    export_mwh: Decimal | None
    """The losses that are assigned to exports (PEREXP)."""


class Surplus(NamedTuple):
    """What the self-consumers of a demand unit fed in (§13.1 since 2024). A row of `surpluses`."""

    place: Message
    span: Span
    unit: str
    mwh: Decimal


class BrpMonth(NamedTuple):
    """A BRP's figures for a month, which give the energy that it failed to buy (Annex II bis c).

    A row of `brp_months`.
    """

    place: Message
    date: date | None
    """The first day of the month. None if the row serves for any month."""
    brp: str
    cminor: Decimal
    """The coefficient of P.O. 14.3 that scales `emma_mwh` down to the least that the BRP should have bought."""
    emma_mwh: Decimal
    """The monthly energy of P.O. 14.3 (EMMA), which the BRP's purchases are compared with."""
    phl_mwh: Decimal
    """The programmes of its demand units, added up over the month (PHLMES)."""
