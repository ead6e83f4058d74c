"""The audit of a tertiary day as a typed record. docs/tertiary.md describes its fields for users."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, NamedTuple

from ...models.offers import Direction
from ...models.records import Inline
from ...solvers.tertiary.rows import HeldPower, PowerSpan, TertiaryPeriod, UnitEnergy
from ..records import AuditHead, BlockFate, CaseRemarks, FindingRow
from ..review import Verdict
from .costs import ReleasedDayCosts


class AuditedSide(NamedTuple):
    """What an audit adds to the market's outcome in one period and one direction."""

    published_price: Decimal | None
    reserve_mw: Decimal
    """The reserve that the offers make usable."""
    minimum_mw: Decimal | None
    """The reserve that the operator must have, if the case gives it."""


class AuditedTertiaryPeriod(NamedTuple):
    """One period: what the procedure gives in both directions, beside the published prices and the reserve."""

    procedure: Annotated[TertiaryPeriod, Inline()]
    up: Annotated[AuditedSide, Inline("{}_up")]
    down: Annotated[AuditedSide, Inline("{}_down")]


class AuditedUnitEnergy(NamedTuple):
    """The energy that a unit delivers to the market in one direction over the day, in each of three results."""

    unit: str
    participant: str
    direction: Direction
    audited_mwh: Decimal
    procedure_mwh: Decimal
    hindsight_mwh: Decimal


class TertiaryBlockRow(NamedTuple):
    """A block as it was sent, what the procedure takes from it, and why."""

    unit: str
    offer: int
    """The offer's number in the order of arrival."""
    period: int
    direction: Direction
    block: int
    mw: Decimal
    price: Decimal
    procedure_mw: Decimal
    """The most that it held at once."""
    procedure_mwh: Decimal
    fate: Annotated[BlockFate, Inline()]


@dataclass(frozen=True, kw_only=True)
class TertiaryAuditRecord:
    """What `audit --json` prints for a day of tertiary regulation."""

    head: Annotated[AuditHead, Inline()]
    verdict: Verdict
    proved: bool
    """Whether each activation is shown to be served at least cost, and the optimum in hindsight is proved."""
    findings: Sequence[FindingRow]
    least_cost: bool | None
    """Whether the procedure serves each activation at least cost. None if that is not known."""
    hindsight_bound: Decimal
    """No way of serving the day's activations has a lower bid cost."""
    costs: ReleasedDayCosts
    """Only for the JSON and for `Report.costs`. The program reads `TertiaryAudit.costs`."""
    periods: Sequence[AuditedTertiaryPeriod]
    units: Sequence[AuditedUnitEnergy]
    energy: Sequence[UnitEnergy]
    assignments: Sequence[HeldPower]
    uncovered: Sequence[PowerSpan]
    blocks: Sequence[TertiaryBlockRow]
    remarks: Annotated[CaseRemarks, Inline()]
