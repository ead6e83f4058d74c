"""The outcome of a clearing, for programs."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from ..models.auction import Allocation, Auction
from ..models.case import Case
from ..models.findings import Finding
from ..models.offers import Product
from ..models.pricing import Valuation, Volume
from ..models.quantities import euros_per_mw
from ..models.records import Records, frame, plain
from ..models.rules import Objective, currency_record
from .procedure import merit_order
from .tasks import Basis

if TYPE_CHECKING:
    import pandas as pd

Method: TypeAlias = Literal["procedure", "highs", "cpsat"]
Status: TypeAlias = Literal["optimal", "feasible", "procedure"]

COLUMNS = {
    "auction periods": "period requirement_mw floor_mw ceiling_mw lower_limit_mw awarded_mw marginal_price",
    "auction awards": "unit period block mw",
    "periods": "period marginal_price_up mwh_up uncovered_mw_up marginal_price_down mwh_down uncovered_mw_down",
    "awards": "unit period direction block mw",
    "energy": "unit period direction mwh kind price amount",
    "assignments": "unit period direction minute end_minute mw kind block price mwh",
    "uncovered": "period direction minute end_minute mw kind",
}


def columns_of(market: str, table: str) -> list[str]:
    columns = COLUMNS[table if market == "tertiary" else f"auction {table}"]
    return (columns.replace("period", "period direction") if market == "reserve" else columns).split()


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
class Result(ABC):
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
    _case: Case = field(repr=False)
    _warnings: tuple[Finding, ...] = field(repr=False)

    @property
    def currency(self) -> str:
        return self._case.call.rules.currency

    @abstractmethod
    def _tables(self) -> Mapping[str, Records]: ...

    def _frame(self, name: str) -> "pd.DataFrame":
        if (records := self._tables().get(name)) is None:
            raise AttributeError(f"only a result of tertiary regulation has {name}")
        return frame(records, columns_of(self.market, name))

    @property
    def periods(self) -> "pd.DataFrame":
        return self._frame("periods")

    @property
    def awards(self) -> "pd.DataFrame":
        return self._frame("awards")

    @property
    def energy(self) -> "pd.DataFrame":
        """Tertiary only, as are `assignments` and `uncovered`."""
        return self._frame("energy")

    @property
    def assignments(self) -> "pd.DataFrame":
        return self._frame("assignments")

    @property
    def uncovered(self) -> "pd.DataFrame":
        return self._frame("uncovered")

    @property
    def rejected_offers(self) -> "pd.DataFrame":
        return Finding.frame(self._case.rejections)

    @property
    def warnings(self) -> "pd.DataFrame":
        return Finding.frame(self._warnings)

    def to_dict(self) -> dict[str, Any]:
        """What `escalera clear --json` prints."""
        names = ("market", "edition", "method", "objective", "volume", "status", "proof")
        figures, call = ("bid_cost", "payment", "bound", "shortfall_mw", "under_floor_mw"), self._case.call
        document: dict[str, Any] = plain(
            {
                "schema": 1,
                "date": call.day and str(call.day),
                "period_minutes": call.period_minutes,
                **currency_record(call.rules),
                **{name: getattr(self, name) for name in names + figures},
                **self._tables(),
                "rejected_offers": [finding.to_dict() for finding in self._case.rejections],
                "warnings": [finding.to_dict() for finding in self._warnings],
            }
        )
        return document


@dataclass(frozen=True, kw_only=True)
class AuctionResult(Result):
    _auction: Auction = field(repr=False)
    _allocation: Allocation = field(repr=False)
    _valuation: Valuation = field(repr=False)
    _lower: Mapping[Product, int] = field(repr=False)

    def _tables(self) -> Mapping[str, Records]:
        return {"periods": period_records(self), "awards": award_records(self._auction, self._allocation)}

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | ({"merit_order": plain(_in_merit_order(self))} if self.market == "rpas" else {})


def _in_merit_order(result: AuctionResult) -> Records:
    """The awards with their offers' terms, which a reduction in real time goes by (P.O. 3.9 §7)."""
    auction, awarded = result._auction, result._allocation
    order = [index for ladder in merit_order(auction).values() for index in ladder if index in awarded]
    return [
        {
            "unit": block.unit,
            "period": block.period,
            "block": block.number,
            "mw": auction.rules.mw(awarded[index]),
            "price": euros_per_mw(block.price),
            "type": block.type.value,
        }
        for index, block in zip(order, auction.columns.made(order), strict=True)
    ]


def period_records(result: AuctionResult) -> Records:
    auction, mw, prices = result._auction, result._auction.rules.mw, result._valuation.marginal_price
    return [
        {
            **product.record(auction.rules),
            "requirement_mw": mw(band.requirement),
            "floor_mw": mw(band.floor),
            "ceiling_mw": auction.ceiling_mw(product),
            "lower_limit_mw": mw(result._lower[product]),
            "awarded_mw": mw(result._valuation.volume[product]),
            "marginal_price": euros_per_mw(prices[product]) if product in prices else None,
        }
        for product, band in auction.bands.items()
    ]


def award_records(auction: Auction, allocation: Allocation) -> Records:
    rules, order, mw = auction.rules, auction.columns.in_order(allocation), cache(auction.rules.mw)
    where = {product: product.record(rules) for product in auction.columns.product.values}
    awards = zip(order, auction.columns.cells(order, "unit", "product", "number"), strict=True)
    return [{"unit": unit, **where[product], "block": n, "mw": mw(allocation[at])} for at, (unit, product, n) in awards]
