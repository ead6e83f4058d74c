"""What every market's audit has. Commands, reports, the batch and the service work with these.

`Market.audit` makes an `Audit`, and `Market.certify` adds the proof that a dossier holds.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

from ..models.case import Case
from ..models.messages import Message
from ..models.records import RecordTable, to_json
from ..models.rules import Rules
from .auction_record import AuctionAuditRecord
from .review import Verdict
from .tertiary.record import TertiaryAuditRecord

AuditRecord: TypeAlias = AuctionAuditRecord | TertiaryAuditRecord


class CostDigest(NamedTuple):
    """One cost of an audited result, and what was lost of it. `CostFigures` explains the gaps."""

    audited: Decimal | None
    selection_gap: Decimal | None
    choice_gap: Decimal | None
    excess_gap: Decimal | None


@dataclass(frozen=True, kw_only=True)
class AuditDigest:
    """The figures by which the audits of any markets are set side by side in a batch's summary.

    Costs are over the hours of service, where the case gives them. A market leaves out what it does not have.
    """

    bid: CostDigest
    payment: CostDigest
    passed_over: Mapping[str, int]
    """By unit, the blocks that were not awarded in full although they ask less than the marginal price."""
    prices_set: Mapping[str, int] = field(default_factory=dict)
    """By unit, the periods in which it set the price."""
    hours: Decimal | None = None
    under_floor_mw: Decimal | None = None
    avoidable_mw: Decimal | None = None
    short_periods: int = 0
    by_prices: bool = False
    """Whether only prices are published, so that the losses are upper bounds."""
    under_minimums_mw: Decimal | None = None
    verdict_scope: Message | None = None
    """What a statement of the verdict must add about what the data cannot show."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Audit(ABC):
    """A case that has been audited.

    Each kind of market adds its `review`, which is worked out with no solver, and its `evidence`, which is what the
    solvers found. The record follows from those two, so it can be made again from stored evidence.
    """

    case: Case = field(compare=False)
    record: AuditRecord
    """The whole audit as one typed record, from which `audit --json` is written."""

    @property
    def rules(self) -> Rules:
        """The rule set that the case was audited under."""
        return self.case.call.rules

    @property
    def verdict(self) -> Verdict:
        """Whether the audited result is valid, and is the one that the rules ask for."""
        return self.record.verdict

    @property
    def proved(self) -> bool:
        """Whether every optimum is proved, with no disagreement between the solvers."""
        return self.record.proved

    @property
    def published(self) -> bool:
        """Whether the audited result is a published one. If not, it is the procedure's own."""
        return self.record.head.source == "published"

    def to_json(self) -> dict[str, Any]:
        """The record as JSON values."""
        document: dict[str, Any] = to_json(self.record, self.rules)
        return document

    @abstractmethod
    def tables(self) -> Mapping[str, RecordTable]:
        """The findings, periods, zones, units and blocks, by their names in the JSON."""

    @abstractmethod
    def digest(self) -> AuditDigest:
        """The few figures that a batch keeps of this audit."""

    @abstractmethod
    def why_not_optimal(self) -> Message | None:
        """What shows that the audited result is no optimum of its case, or None if nothing does.

        None proves that the result is an optimum only if the audit is proved and its verdict is `conforms`.
        """


@dataclass(frozen=True, kw_only=True, repr=False)
class Certification:
    """An audit with what lets anyone check its optima with no solver. Each kind of market adds its certificates."""

    audit: Audit
    models: Mapping[str, str] = field(default_factory=dict)
    """The problems that were solved, as MPS text by name, for those who would try another solver."""
