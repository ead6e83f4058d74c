"""What the check of an audit's certificates shows, in any market: how far each optimum is proved, and what was lost."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, TypeAlias

from ..models.pricing import Volume
from ..models.rules import Objective
from .evidence import Status

Question: TypeAlias = Literal["activations", "hindsight"]
"""The two optima of a tertiary day: the cheapest way to serve each activation in turn, and the whole day at once."""
LossKind: TypeAlias = Literal["choice_gap", "selection_gap", "hindsight"]
"""What a result is compared with: the optimum for the MW that it bought, the optimum for those MW up to the
requirement, or a tertiary day's optimum in hindsight."""


@dataclass(frozen=True, kw_only=True)
class BetterAllocation:
    """The figures of an allocation that the check found, and that beats a claimed optimum."""

    cost: Decimal
    shortfall_mw: Decimal


@dataclass(frozen=True, kw_only=True)
class CheckedOptimum:
    """How much of one claimed optimum its certificate proves. Amounts are in the case's currency."""

    objective: Objective
    volume: Volume | Question
    status: Status
    """What the audit claimed for it."""
    cost: Decimal
    exact_bound: Decimal
    """The certificate proves that nothing with as little shortfall costs less."""
    unverified: Decimal
    """The cost less the exact bound, which rests on the solvers' word."""
    unverified_shortfall_mw: Decimal
    """The part of its shortfall that the certificate does not prove to be unavoidable."""
    complete: bool
    """Whether the certificate alone proves the optimum."""
    settled: bool
    """Whether the certificate proves it, or HiGHS did when it was given the rest."""
    beaten_by: BetterAllocation | None


@dataclass(frozen=True, kw_only=True)
class LossRange:
    """What the audited result lost against an optimum. The two ends are equal once that optimum is proved."""

    objective: Objective
    gap: LossKind
    least: Decimal
    """A valid allocation shows that this much could have been saved."""
    most: Decimal
    """A bound shows that no more could have been saved."""
