"""The one interface that every market implements, and the one list of markets.

There are two implementations. RPAS, SRAD and `reserve` are one capacity auction under different rule sets. Tertiary
regulation activates energy minute by minute. Commands, the service and the batch call `market_of(case)`, and never
ask which of the two they hold.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Generic, TypeVar

from ..models.case import AuctionCase, Case, ValidationRecord, validation_record
from ..models.errors import InputError
from ..models.messages import placed, say
from ..models.rules import EDITIONS, MarketName, Rules
from ..models.tertiary.case import TertiaryCase
from ..solvers.auction_result import AuctionClearing
from ..solvers.clearing import clear_auction
from ..solvers.clock import Clock
from ..solvers.result import Clearing, ClearingOptions
from ..solvers.tertiary.clearing import clear_day
from .report import Report, audit_by

CaseOfMarket = TypeVar("CaseOfMarket", bound=Case)


class Market(ABC, Generic[CaseOfMarket]):
    """What can be done with a case, whatever its market."""

    def validate(self, case: CaseOfMarket) -> ValidationRecord:
        """The offers that a market rule rejects, and the warnings."""
        return validation_record(case)

    @abstractmethod
    def clear(self, case: CaseOfMarket, options: ClearingOptions, clock: Clock) -> Clearing:
        """The result of the procedure, or the optimum."""

    @abstractmethod
    def reference_model(self, clearing: Any, clock: Clock) -> Iterable[str]:
        """The lines of an MPS file of the problem that a clearing answers."""

    def audit(self, case: CaseOfMarket, clock: Clock) -> Report:
        """The verdict on the published result, or else on the procedure's, with its costs and its reasons."""
        return audit_by(clock, case)

    @abstractmethod
    def explain(self, case: CaseOfMarket, unit: str, period: int | None, block: int | None, clock: Clock) -> Any:
        """What became of a unit's blocks. `period` and `block` narrow the answer."""


class CapacityAuction(Market[AuctionCase]):
    """Reserve is bought by the MW, for each period, from a ladder of blocks."""

    def clear(self, case: AuctionCase, options: ClearingOptions, clock: Clock) -> Clearing:
        """The procedure's allocation, or the one with the least shortfall and then the least cost."""
        return clear_auction(case, options, clock)

    def reference_model(self, clearing: AuctionClearing, clock: Clock) -> Iterable[str]:
        """The model of the least cost. It needs the least shortfall, which a short procedure does not show."""
        from ..models.reference import reference_mps

        if clearing.summary.status == "procedure" and clearing.summary.shortfall_mw:
            clearing = clear_auction(clearing.case, replace(clearing.options, method="highs"), clock)
        return reference_mps(clearing.cost_stage)

    def explain(self, case: AuctionCase, unit: str, period: int | None, block: int | None, clock: Clock) -> Any:
        """Each block's reason, and what forcing a rejected bid in would have cost."""
        from .explanation import explain

        return explain(clock, case, unit, period, block)


class TertiaryRegulation(Market[TertiaryCase]):
    """Energy is activated from the offers as each need arises (P.O. 7.3)."""

    def clear(self, case: TertiaryCase, options: ClearingOptions, clock: Clock) -> Clearing:
        """The procedure's assignments, or the cheapest ones in hindsight."""
        return clear_day(case, options, clock)

    def reference_model(self, clearing: Clearing, clock: Clock) -> Iterable[str]:
        """There is none: the day is served one activation at a time."""
        cause = say("the reference model is that of a capacity auction, and this is tertiary regulation")
        raise InputError(placed("--mps", cause))

    def explain(self, case: TertiaryCase, unit: str, period: int | None, block: int | None, clock: Clock) -> Any:
        """Each block's reason. It needs no solver."""
        from .tertiary.document import explain

        return explain(case, unit, period, block)


def _implementation(rules: Rules) -> Market[Any]:
    return TertiaryRegulation() if rules.has.activations else CapacityAuction()


MARKETS: Mapping[MarketName, Market[Any]] = {
    rules.market: _implementation(rules) for editions in EDITIONS.values() for rules in editions.values()
}
"""By name. It follows from the rule sets in `models/rules.py`, so a new rule set is listed only there."""


def market_of(case: Case) -> Market[Any]:
    """The market that a case belongs to."""
    return MARKETS[case.call.rules.market]
