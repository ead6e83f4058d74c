"""Audit a case, from a program."""

from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from escalera.auditing.auction_record import AuditedZone
from escalera.auditing.audit import Audit
from escalera.auditing.markets import market_of
from escalera.auditing.review import Verdict
from escalera.models.case import Case
from escalera.models.records import RecordTable, to_frame
from escalera.solvers.clock import DEFAULT_TIME_LIMIT, Clock, seconds

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Report:
    """What `audit` returns. docs/audit.md describes its figures and its columns."""

    _audit: Audit

    @property
    def verdict(self) -> Verdict:
        """One of "conforms", "deviates", "invalid" and "inconclusive"."""
        return self._audit.verdict

    @property
    def proved(self) -> bool:
        """Whether every optimum is proved, with no disagreement between the solvers."""
        return self._audit.proved

    @property
    def costs(self) -> dict[str, dict[str, Decimal | None]]:
        """Exact, in the case's currency, not scaled by hours: `costs["payment"]["choice_gap"]`."""
        costs = self._audit.record.costs
        return {"bid": costs.bid._asdict(), "payment": costs.payment._asdict()}

    @property
    def findings(self) -> "pd.DataFrame":
        """One row for each finding, the gravest first: `code, unit, period, article, message`."""
        return self._frame("findings")

    @property
    def periods(self) -> "pd.DataFrame":
        """The volume and the price of each period, in the audited result and in those that it is compared with."""
        return self._frame("periods")

    @property
    def zones(self) -> "pd.DataFrame":
        """Each zone's limits, award and price in each period. It is empty for an auction with no zones."""
        return self._frame("zones")

    @property
    def units(self) -> "pd.DataFrame":
        """What each unit is awarded, in the audited result and in those that it is compared with."""
        return self._frame("units")

    @property
    def blocks(self) -> "pd.DataFrame":
        """Every block that was sent, with its awards and the reason for them."""
        return self._frame("blocks")

    def to_dict(self) -> dict[str, Any]:
        """What `escalera audit --json` prints."""
        return self._audit.to_json()

    def _frame(self, name: str) -> "pd.DataFrame":
        table = self._audit.tables().get(name, RecordTable(AuditedZone, ()))  # Tertiary regulation has no zones.
        return to_frame(table.rows, table.kind, self._audit.rules)

    def __repr__(self) -> str:
        return f"<Report {self._audit.rules.market}: {self.verdict}, {len(self._audit.record.findings)} findings>"


def audit(case: Case, time_limit: float | None = DEFAULT_TIME_LIMIT) -> Report:
    """Audit the case's published result or, if it has none, the procedure's.

    Args:
        case: from `load_case` or `case_from_frames`.
        time_limit: seconds for the solvers, or None for no limit. When it runs out, `proved` is false.

    The procedure pays 60 MW at C's price of 25. Trimming A would have let B set the price at 12:

    >>> import escalera, pandas as pd
    >>> rows = [("A", 1, 50, 10, "divisible"), ("B", 1, 30, 12, "indivisible"), ("C", 1, 40, 25, "divisible")]
    >>> offers = pd.DataFrame(rows, columns=["unit", "block", "mw", "price", "type"])
    >>> report = escalera.audit(escalera.case_from_frames("srad", offers, requirement_mw=60))
    >>> report.verdict, report.proved, report.costs["payment"]["choice_gap"]
    ('conforms', True, Decimal('780.00'))
    >>> report.blocks["reason"].tolist()
    ['awarded', 'would_overshoot', 'trimmed']
    """
    clock = Clock(seconds(time_limit))
    return Report(market_of(Case.given(case)).audit(case, clock))
