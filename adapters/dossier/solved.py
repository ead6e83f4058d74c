"""What an audit took from the solvers, kept so that its report can be made again with no solve.

Each kind of market registers how that is written and how it is read back.
"""

from functools import singledispatch
from typing import Any

from ...auditing.auction_audit import AuctionAudit, AuctionCertification
from ...auditing.audit import Audit, Certification
from ...auditing.evidence import AIMS
from ...auditing.review import Review
from ...auditing.tertiary.audit import TertiaryAudit, TertiaryCertification
from ...auditing.tertiary.review import TertiaryReview
from ...models.case import AuctionCase, Case
from ...models.records import to_json
from ...models.tertiary.case import TertiaryCase
from . import optima


@singledispatch
def solved(audit: Audit) -> Any:
    """The optima of an audit as JSON values, as a dossier holds them but with no certificates."""
    raise NotImplementedError(type(audit))


@singledispatch
def certified(certification: Certification) -> Any:
    """The optima of an audit with their certificates, as the JSON values of a dossier's optima.json."""
    raise NotImplementedError(type(certification))


@singledispatch
def restored(case: Case, result: Any, kept: Any) -> Audit:
    """The audit of a case again, from its JSON and from what `solved` gave."""
    raise NotImplementedError(type(case))


@solved.register
def _solved_auction(audit: AuctionAudit) -> Any:
    return certified(AuctionCertification(audit=audit, trees={}))


@certified.register
def _certified_auction(certification: AuctionCertification) -> Any:
    audit = certification.audit
    return to_json(optima.auction_record(audit.review.auction, audit.evidence, certification.trees))


@restored.register
def _restored_auction(case: AuctionCase, result: Any, kept: Any) -> Audit:
    return AuctionAudit.of(Review(case), optima.auction_evidence(case.auction, AIMS, result, kept))


@solved.register
def _solved_day(audit: TertiaryAudit) -> Any:
    return certified(TertiaryCertification(audit=audit, prices={}))


@certified.register
def _certified_day(certification: TertiaryCertification) -> Any:
    audit = certification.audit
    return to_json(optima.day_record(audit.review, audit.evidence, certification.prices))


@restored.register
def _restored_day(case: TertiaryCase, result: Any, kept: Any) -> Audit:
    review = TertiaryReview(case)
    return TertiaryAudit.of(review, optima.day_evidence(review, result, kept))
