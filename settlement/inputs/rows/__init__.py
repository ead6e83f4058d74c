"""A class for the rows of each table that a settlement reads. The fields have the names of the table's columns.

Every row has a `place`, which tells the user where to find it, such as "rr.csv, row 4". Most have a `span`, which is
their hour or quarter. A field is None where its cell was blank. Energy is signed as in P.O. 14.4 §3.1: production,
imports and upward energy are positive. A section with no procedure named is one of P.O. 14.4.
"""

from .constraints import ComplexOffer, Redispatch, StartCost, Voltage
from .costs import CostShare, Month, Other, UnitCost
from .energy import Exchange, HourlyTertiary, Period, Replacement, Secondary, SecondaryPenalty, Tertiary, ZoneEnergy
from .prices import PeriodPrice, PublishedBalance, ReplacementPrice, SecondaryPrice, SidePrice, TertiaryPrice
from .reserves import (
    Band,
    BandOffer,
    Power,
    Regulation,
    RpasAward,
    RpasReduction,
    RpasSubstitution,
    SradAssociate,
    SradAward,
    SradHours,
    SradOrder,
    SradTransfer,
    SradUnit,
)
from .units import CONSUMING, SELLING, BrpMonth, Loss, LossAdjustment, Unit, UnitEnergy, UnitKind

__all__ = [
    "CONSUMING",
    "SELLING",
    "Band",
    "BandOffer",
    "BrpMonth",
    "ComplexOffer",
    "CostShare",
    "Exchange",
    "HourlyTertiary",
    "Loss",
    "LossAdjustment",
    "Month",
    "Other",
    "Period",
    "PeriodPrice",
    "Power",
    "PublishedBalance",
    "Redispatch",
    "Regulation",
    "Replacement",
    "ReplacementPrice",
    "RpasAward",
    "RpasReduction",
    "RpasSubstitution",
    "Secondary",
    "SecondaryPenalty",
    "SecondaryPrice",
    "SidePrice",
    "SradAssociate",
    "SradAward",
    "SradHours",
    "SradOrder",
    "SradTransfer",
    "SradUnit",
    "StartCost",
    "Tertiary",
    "TertiaryPrice",
    "Unit",
    "UnitCost",
    "UnitEnergy",
    "UnitKind",
    "Voltage",
    "ZoneEnergy",
]
