"""Validate and clear a case, from a program."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from escalera.auditing.markets import market_of
from escalera.models.case import Case
from escalera.models.findings import Remark, remarks
from escalera.models.pricing import Volume
from escalera.models.records import to_frame, to_json
from escalera.models.rules import Objective
from escalera.solvers.clock import DEFAULT_TIME_LIMIT, Clock, seconds
from escalera.solvers.result import Clearing, ClearingOptions, Effort, Method, Status
from escalera.solvers.tasks import Basis

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Validation:
    """What `validate` returns."""

    _case: Case

    @property
    def valid(self) -> bool:
        """Whether no offer is rejected. Warnings do not count."""
        return not self._case.rejections

    @property
    def rejected_offers(self) -> "pd.DataFrame":
        """One row for each rule that an offer breaks: `unit, rule, article, message`."""
        return to_frame(remarks(self._case.rejections), Remark)

    @property
    def warnings(self) -> "pd.DataFrame":
        """One row for each warning: `unit, rule, article, message`."""
        return to_frame(remarks(self._case.warnings), Remark)

    def to_dict(self) -> dict[str, Any]:
        """What `escalera validate --json` prints."""
        document: dict[str, Any] = to_json(market_of(self._case).validate(self._case), self._case.call.rules)
        return document


def validate(case: Case) -> Validation:
    """List every offer that a market rule rejects, and every warning, each with its article.

    >>> import escalera, pandas as pd
    >>> offers = pd.DataFrame({"unit": ["A"], "block": [1], "mw": [80], "price": [10], "type": ["indivisible"]})
    >>> validation = escalera.validate(escalera.case_from_frames("srad", offers, requirement_mw=60))
    >>> validation.valid, validation.rejected_offers["rule"].tolist()
    (False, ['max_indivisible'])
    """
    return Validation(Case.given(case))


@dataclass(frozen=True, kw_only=True)
class Result:
    """What `clear` returns. Costs are Σ MW × price in `currency`, exact, and not scaled by hours."""

    market: str
    edition: str
    method: Method
    objective: Objective
    volume: Volume
    status: Status
    proof: Basis | None
    """What "optimal" rests on: "reductions" and "cpsat" are integer arithmetic, and "highs" is a floating-point bound
    on a model whose coefficients let it resolve one cost unit. None unless the status is "optimal"."""
    bid_cost: Decimal
    payment: Decimal
    bound: Decimal | None
    """No allocation with as little shortfall costs less under `objective`. None for the procedure."""
    shortfall_mw: Decimal
    """The MW missing under the lower limits that `volume` sets, over all periods."""
    under_floor_mw: Decimal
    """The MW missing under the floors, whatever `volume` is. For a tertiary day it is the shortfall."""
    effort: Effort = field(repr=False, compare=False)
    _clearing: Clearing = field(repr=False)

    @property
    def currency(self) -> str:
        """The code of the currency that the costs are in, such as "EUR"."""
        return self._clearing.case.call.rules.currency

    @property
    def periods(self) -> "pd.DataFrame":
        """What was required and bought in each period, and at what price."""
        return self._frame("periods")

    @property
    def zones(self) -> "pd.DataFrame":
        """Each zone's limits, award and price in each period. It is empty for an auction with no zones."""
        return self._frame("zones")

    @property
    def awards(self) -> "pd.DataFrame":
        """The MW of each block that was awarded any."""
        return self._frame("awards")

    @property
    def energy(self) -> "pd.DataFrame":
        """Tertiary only: each unit's energy by period, with its price and amount."""
        return self._frame("energy")

    @property
    def assignments(self) -> "pd.DataFrame":
        """Tertiary only: the power that each unit held, from minute to minute."""
        return self._frame("assignments")

    @property
    def uncovered(self) -> "pd.DataFrame":
        """Tertiary only: the needs that no offer covered."""
        return self._frame("uncovered")

    @property
    def rejected_offers(self) -> "pd.DataFrame":
        """One row for each rule that an offer breaks: `unit, rule, article, message`."""
        return to_frame(remarks(self._clearing.case.rejections), Remark)

    @property
    def warnings(self) -> "pd.DataFrame":
        """One row for each warning: `unit, rule, article, message`."""
        return to_frame(remarks(self._clearing.warnings), Remark)

    def to_dict(self) -> dict[str, Any]:
        """What `escalera clear --json` prints."""
        document: dict[str, Any] = to_json(self._clearing.record(), self._clearing.case.call.rules)
        return document

    def _frame(self, name: str) -> "pd.DataFrame":
        table = self._clearing.tables().get(name)
        if table is None:
            raise AttributeError(f"a result of the market {self.market!r} has no {name}")
        return to_frame(table.rows, table.kind, self._clearing.case.call.rules)


def clear(
    case: Case,
    method: Method = "highs",
    objective: Objective | None = None,
    volume: Volume = "band",
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    *,
    reduce: bool = True,
) -> Result:
    """Clear an auction, or serve a day of tertiary activations.

    Args:
        case: from `load_case` or `case_from_frames`.
        method: "procedure" replays the law's algorithm, or walks the merit order of a `reserve` auction; "highs" and
            "cpsat" find the optimum, which for tertiary regulation is the one in hindsight.
        objective: "bid" minimises Σ MW × own price, and "payment" Σ MW × marginal price. By default "bid", or the
            objective that a `reserve` case names.
        volume: "band" buys at least the floor of the band. "bought" buys at least what the published result
            did, or else the procedure. "matched" is that, up to the requirement.
        time_limit: seconds for the whole call, or None for no limit. When it runs out, the status is "feasible".
        reduce: False solves the reference model, which has every block as it was offered.

    The procedure takes all of A, so that B no longer fits and C sets the price. The optimum trims A instead:

    >>> import escalera, pandas as pd
    >>> rows = [("A", 1, 50, 10, "divisible"), ("B", 1, 30, 12, "indivisible"), ("C", 1, 40, 25, "divisible")]
    >>> offers = pd.DataFrame(rows, columns=["unit", "block", "mw", "price", "type"])
    >>> case = escalera.case_from_frames("srad", offers, requirement_mw=60)
    >>> escalera.clear(case, method="procedure").payment
    Decimal('1500.00')
    >>> result = escalera.clear(case, volume="bought")
    >>> result.status, result.payment
    ('optimal', Decimal('720.00'))
    """
    clock = Clock(seconds(time_limit))
    rules = Case.given(case).call.rules
    options = ClearingOptions(method, rules.objective if objective is None else objective, volume, reduce)
    clearing = market_of(case).clear(case, options, clock)
    return Result(
        market=rules.market,
        edition=rules.edition,
        method=method,
        objective=options.objective,
        volume=volume,
        **clearing.summary._asdict(),
        under_floor_mw=clearing.under_floor_mw,
        effort=clearing.effort,
        _clearing=clearing,
    )
