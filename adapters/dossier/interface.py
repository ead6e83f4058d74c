"""What each kind of market must provide for its audits to be written to a dossier, and checked from one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, ClassVar, Generic, TypeVar

from ...auditing.audit import Audit, Certification
from ...auditing.checked_optima import CheckedOptimum, LossRange
from ...auditing.review import Verdict
from ...models.case import Case
from .checklist import Checklist
from .formats import DossierFormat
from .members import JsonObject, MarketKeys
from .record import SupersededStatement, UncheckedStatement
from .stored import StoredDossier

CaseOfKind = TypeVar("CaseOfKind", bound=Case)
AuditOfKind = TypeVar("AuditOfKind", bound=Audit)
CertificationOfKind = TypeVar("CertificationOfKind", bound=Certification)


@dataclass(frozen=True, kw_only=True)
class Conclusions:
    """What follows from a dossier that passed every check. `VerificationRecord` explains the fields."""

    optima: tuple[CheckedOptimum, ...]
    losses: tuple[LossRange, ...]
    verdict: Verdict
    verdict_complete: bool
    not_checked: tuple[UncheckedStatement, ...]
    superseded: tuple[SupersededStatement, ...]
    avoidable_mw: Decimal | None = None


class DossierKind(ABC, Generic[CaseOfKind, AuditOfKind, CertificationOfKind]):
    """The part of a dossier that depends on the kind of market: its optima, its certificates and their check."""

    keys: ClassVar[MarketKeys]

    @abstractmethod
    def optima_json(self, audit: AuditOfKind) -> JsonObject:
        """Return the audit's optima as optima.json holds them, but with no certificates."""

    @abstractmethod
    def certified_optima_json(self, certification: CertificationOfKind) -> JsonObject:
        """Return optima.json: the audit's optima with their certificates."""

    @abstractmethod
    def restore(self, case: CaseOfKind, results: Any, optima: Any) -> Audit:
        """Return the audit of a case with no solve, from the JSON of its results and of its optima."""

    def check_format(self, dossier_format: DossierFormat) -> None:
        """Raise `MalformedMember` if no release wrote this kind of market in this format. By default, all did."""

    @abstractmethod
    def verify(self, stored: StoredDossier, checklist: Checklist, seconds: float | None) -> Conclusions:
        """Make every check from `contents` on, and return what follows. The first to fail raises `CheckFailed`.

        Given `seconds`, HiGHS has that long for what the certificates leave open.
        """
