"""A class for the rows of each table that a settlement reads. The fields have the names of the table's columns.

Every row has a `place`, which tells the user where to find it, such as "rr.csv, row 4". Most have a `span`, which is
their hour or quarter. A field is None where its cell was blank. Energy is signed as in P.O. 14.4 §3.1: production,
imports and upward energy are positive. A section with no procedure named is one of P.O. 14.4.
"""

from .constraints import ComplexOffer, Redispatch, StartCost, VoltageControl
from .costs import CostShare, MonthlyCosts, OtherConcept, UnitCost
from .energy import (
    BackupQuarter,
    Exchange,
    HourlyTertiary,
    PtrEnergy,
    ReplacementEnergy,
    SecondaryEnergy,
    SecondaryPenalty,
    TertiaryEnergy,
)
from .prices import DirectionPrice, PeriodPrice, PublishedBalance, ReplacementPrice, SecondaryPrice, TertiaryPrice
from .reserves import (
    BandAward,
    BandOffer,
    Regulation,
    RpasAward,
    RpasProvided,
    RpasReduction,
    RpasSubstitution,
    SradAssociate,
    SradAward,
    SradHours,
    SradOrder,
    SradTransfer,
    SradUnit,
)
from .units import CONSUMING, SELLING, BrpMonth, LossAdjustment, LossCoefficient, ProgrammingUnit, Surplus, UnitKind

__all__ = [
    "CONSUMING",
    "SELLING",
    "BackupQuarter",
    "BandAward",
    "BandOffer",
    "BrpMonth",
    "ComplexOffer",
    "CostShare",
    "DirectionPrice",
    "Exchange",
    "HourlyTertiary",
    "LossAdjustment",
    "LossCoefficient",
    "MonthlyCosts",
    "OtherConcept",
    "PeriodPrice",
    "ProgrammingUnit",
    "PtrEnergy",
    "PublishedBalance",
    "Redispatch",
    "Regulation",
    "ReplacementEnergy",
    "ReplacementPrice",
    "RpasAward",
    "RpasProvided",
    "RpasReduction",
    "RpasSubstitution",
    "SecondaryEnergy",
    "SecondaryPenalty",
    "SecondaryPrice",
    "SradAssociate",
    "SradAward",
    "SradHours",
    "SradOrder",
    "SradTransfer",
    "SradUnit",
    "StartCost",
    "Surplus",
    "TertiaryEnergy",
    "TertiaryPrice",
    "UnitCost",
    "UnitKind",
    "VoltageControl",
]
