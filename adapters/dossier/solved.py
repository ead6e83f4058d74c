"""What an audit took from the solvers, kept so that its report can be made again with no solve."""

from typing import Any, cast

from ...auditing.evidence import AIMS
from ...auditing.report import AuctionReport, Report, TertiaryReport
from ...auditing.review import Review
from ...auditing.tertiary.document import document
from ...auditing.tertiary.review import TertiaryReview
from ...models.case import AuctionCase, Case
from ...models.records import plain
from ...models.tertiary.case import TertiaryCase
from . import optima


def solved(report: Report) -> Any:
    """As a dossier holds it, but for the certificates."""
    if isinstance(report, TertiaryReport):
        return plain(optima.day_record(report._review, report._evidence, {}))
    own = cast(AuctionReport, report)
    return plain(optima.auction_record(own._review.auction, own._evidence, {}))


def restored(case: Case, result: Any, kept: Any) -> Report:
    if isinstance(case, TertiaryCase):
        evidence = optima.day_evidence(day := TertiaryReview(case), result, kept)
        return TertiaryReport(document(day, evidence), case, day, evidence)
    review = Review(cast(AuctionCase, case))
    return AuctionReport.of(review, optima.auction_evidence(review.auction, AIMS, result, kept))
