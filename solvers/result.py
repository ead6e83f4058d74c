"""The outcome of a clearing, for programs."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from escalera.models.auction import Allocation, Auction
from escalera.models.findings import Finding
from escalera.models.pricing import Objective, Valuation, Volume
from escalera.models.quantities import euros_per_mw
from escalera.models.records import Records, frame, plain

if TYPE_CHECKING:
    import pandas as pd

Method: TypeAlias = Literal["procedure", "highs", "cpsat"]
Status: TypeAlias = Literal["optimal", "feasible", "procedure"]

AWARD_COLUMNS = {"unit": "str", "period": "int64", "block": "int64", "mw": "float64"}
PERIOD_COLUMNS = {"period": "int64"} | dict.fromkeys(
    ("requirement_mw", "floor_mw", "ceiling_mw", "lower_limit_mw", "awarded_mw", "marginal_price"), "float64"
)


class Effort(NamedTuple):
    """Where the time went, and how much the reductions left. It is not in the JSON, which is the same on every run."""

    procedure_seconds: float
    reduce_seconds: float = 0.0
    build_seconds: float = 0.0
    solve_seconds: float = 0.0
    blocks: int = 0
    """The blocks in all the problems that were solved, by a solver or by tables."""
    columns: int = 0
    """The variables in all the solver's models."""


@dataclass(frozen=True, kw_only=True)
class Result:
    """What `clear` returns. Costs are Σ MW × price in euros, exact, and not scaled by hours."""

    market: str
    edition: str
    method: Method
    objective: Objective
    volume: Volume
    status: Status
    bid_cost: Decimal
    payment: Decimal
    bound: Decimal | None
    """No allocation with as little shortfall costs less under `objective`. None for the procedure."""
    shortfall_mw: Decimal
    effort: Effort = field(repr=False, compare=False)
    _auction: Auction = field(repr=False)
    _allocation: Allocation = field(repr=False)
    _valuation: Valuation = field(repr=False)
    _lower: dict[int, int] = field(repr=False)
    _warnings: tuple[Finding, ...] = field(repr=False)

    @property
    def periods(self) -> "pd.DataFrame":
        return frame(period_records(self), PERIOD_COLUMNS)

    @property
    def awards(self) -> "pd.DataFrame":
        return frame(award_records(self), AWARD_COLUMNS)

    @property
    def rejected_offers(self) -> "pd.DataFrame":
        return Finding.frame(self._auction.rejections)

    @property
    def warnings(self) -> "pd.DataFrame":
        return Finding.frame(self._warnings)

    def to_dict(self) -> dict[str, Any]:
        """What `escalera clear --json` prints."""
        names = ("market", "edition", "method", "objective", "volume", "status")
        figures = ("bid_cost", "payment", "bound", "shortfall_mw")
        document: dict[str, Any] = plain(
            {
                "schema": 1,
                **{name: getattr(self, name) for name in names + figures},
                "periods": period_records(self),
                "awards": award_records(self),
                "rejected_offers": [finding.to_dict() for finding in self._auction.rejections],
                "warnings": [finding.to_dict() for finding in self._warnings],
            }
        )
        return document


def period_records(result: Result) -> Records:
    mw, prices = result._auction.rules.mw, result._valuation.marginal_price
    return [
        {
            "period": period,
            "requirement_mw": mw(band.requirement),
            "floor_mw": mw(band.floor),
            "ceiling_mw": mw(band.ceiling),
            "lower_limit_mw": mw(result._lower[period]),
            "awarded_mw": mw(result._valuation.volume[period]),
            "marginal_price": euros_per_mw(prices[period]) if period in prices else None,
        }
        for period, band in result._auction.bands.items()
    ]


def award_records(result: Result) -> Records:
    blocks, mw = result._auction.blocks, result._auction.rules.mw
    awards = sorted((*blocks[index][:3], power) for index, power in result._allocation.items())
    return [
        {"unit": unit, "period": period, "block": number, "mw": mw(power)} for unit, period, number, power in awards
    ]
