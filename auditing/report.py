"""Audit a case, and hand the outcome to programs."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Self, cast

from ..models.case import AuctionCase, Case
from ..models.quantities import figure
from ..models.records import frame, plain
from ..models.tertiary.case import TertiaryCase
from ..solvers.clock import DEFAULT_TIME_LIMIT, Clock, seconds
from .document import document
from .evidence import COSTS, Evidence
from .review import Review, Verdict

if TYPE_CHECKING:
    import pandas as pd

    from .tertiary.review import DayEvidence, TertiaryReview

COLUMNS = {
    "findings": ("code", "unit", "period", "article", "message"),
    "units": ("unit", "participant"),
    "blocks": ("unit", "period", "block"),
    "periods": ("period",),
}
"""The columns that a table has even when it is empty."""


@dataclass(frozen=True, repr=False)
class Report:
    """What `audit` returns."""

    _document: dict[str, Any]
    _case: Case = field(compare=False)

    @property
    def verdict(self) -> Verdict:
        verdict: Verdict = self._document["verdict"]
        return verdict

    @property
    def proved(self) -> bool:
        """Whether every optimum is proved, with no disagreement between the solvers."""
        return bool(self._document["proved"])

    @property
    def costs(self) -> dict[str, dict[str, Decimal | None]]:
        """Exact, in the case's currency, not scaled by hours: `costs["payment"]["choice_gap"]`."""
        return {objective: dict(figures) for objective, figures in self._document["costs"].items()}

    @property
    def findings(self) -> "pd.DataFrame":
        return self._frame("findings")

    @property
    def periods(self) -> "pd.DataFrame":
        return self._frame("periods")

    @property
    def units(self) -> "pd.DataFrame":
        return self._frame("units")

    @property
    def blocks(self) -> "pd.DataFrame":
        return self._frame("blocks")

    def to_dict(self) -> dict[str, Any]:
        """What `escalera audit --json` prints."""
        document: dict[str, Any] = plain(self._document)
        return document

    def _frame(self, name: str) -> "pd.DataFrame":
        records = self._document[name]
        return frame(records, list(records[0]) if records else COLUMNS[name])

    def __repr__(self) -> str:
        return f"<Report {self._document['market']}: {self.verdict}, {len(self._document['findings'])} findings>"


@dataclass(frozen=True, repr=False)
class AuctionReport(Report):
    _review: Review = field(compare=False)
    _evidence: Evidence = field(compare=False)

    @classmethod
    def of(cls, review: Review, evidence: Evidence) -> Self:
        review = review.knowing(evidence)
        return cls(document(review, evidence), review.case, review, evidence)


@dataclass(frozen=True, repr=False)
class TertiaryReport(Report):
    _review: "TertiaryReview" = field(compare=False)
    _evidence: "DayEvidence" = field(compare=False)


def why_not_optimal(report: Report) -> str | None:
    """What shows that the audited result is no optimum of its case, or None if nothing does.

    Shortfall comes before cost, and only the cost that is the case's objective counts. None proves that the result is
    an optimum only if the report is proved and its verdict is `conforms`.
    """
    rules, avoidable_mw = report._case.call.rules, report._document.get("avoidable_mw")
    if avoidable_mw and not rules.may_buy_less:
        return f"{figure(avoidable_mw)} MW that are missing under the floors could have been bought"
    if report.costs[rules.objective]["selection_gap"]:
        return f"its MW, up to the requirement, can be bought at a lower {COSTS[rules.objective]}"
    return None


def audit(case: Case, time_limit: float | None = DEFAULT_TIME_LIMIT) -> Report:
    """Audit the case's published result or, if it has none, the procedure's.

    Args:
        case: from `load_case` or `case_from_frames`.
        time_limit: seconds for the solvers, or None for no limit. When it runs out, `proved` is false.

    >>> report = audit(load_case("srad-2025"))
    >>> report.verdict, report.costs["payment"]["choice_gap"], report.findings
    """
    return audit_by(Clock(seconds(time_limit)), Case.given(case))


def audit_by(clock: Clock, case: Case) -> Report:
    if isinstance(case, TertiaryCase):
        from .tertiary import document as tertiary
        from .tertiary.review import TertiaryReview

        day = TertiaryReview(case)
        solved = day.gather(clock)
        return TertiaryReport(tertiary.document(day, solved), case, day, solved)

    from .optima import gather

    review = Review(cast(AuctionCase, case))
    evidence = gather(review.auction, review.limits, review.valid_allocations, review.short_periods, clock)
    return AuctionReport.of(review, evidence)
