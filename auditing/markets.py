"""The one interface that every market implements, and the one list of markets.

There are two implementations. RPAS, SRAD and `reserve` are one capacity auction under different rule sets. Tertiary
regulation activates energy minute by minute. Commands, the service and the batch call `market_of(case)`, and never
ask which of the two they hold. A method imports what only it needs when it is called, so that starting stays fast.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from ..models.case import AuctionCase, Case, ValidationRecord, validation_record
from ..models.errors import InputError
from ..models.messages import placed, say
from ..models.rules import EDITIONS, MarketName, Rules
from ..models.tertiary.case import TertiaryCase
from ..models.zones import NO_LEAST_PAYMENT
from ..solvers.auction_result import AuctionClearing
from ..solvers.clearing import clear_auction
from ..solvers.clock import Clock
from ..solvers.result import Clearing, ClearingOptions
from ..solvers.tertiary.clearing import clear_day

if TYPE_CHECKING:
    from .auction_audit import AuctionAudit
    from .audit import Audit, Certification
    from .explanation import BlockQuery, Explanation
    from .tertiary.audit import TertiaryAudit

CaseOfMarket = TypeVar("CaseOfMarket", bound=Case)
AuditOfMarket = TypeVar("AuditOfMarket", bound="Audit")


class Market(ABC, Generic[CaseOfMarket, AuditOfMarket]):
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

    @abstractmethod
    def audit(self, case: CaseOfMarket, clock: Clock) -> AuditOfMarket:
        """The verdict on the published result, or else on the procedure's, with its costs and its reasons."""

    @abstractmethod
    def certify(self, audit: AuditOfMarket) -> Certification:
        """The proof of an audit's optima that a dossier holds. Finding it may take a solver; checking it does not."""

    @abstractmethod
    def check_unit(self, case: CaseOfMarket, unit: str) -> None:
        """Raise an `InputError` if the case says nothing of this unit, so that there is nothing to explain."""

    @abstractmethod
    def explain(self, case: CaseOfMarket, query: BlockQuery, clock: Clock) -> Explanation:
        """What became of the blocks that are asked about. Raises an `InputError` if the case has none such."""


class CapacityAuction(Market[AuctionCase, "AuctionAudit"]):
    """Reserve is bought by the MW, for each period, from a ladder of blocks."""

    def clear(self, case: AuctionCase, options: ClearingOptions, clock: Clock) -> Clearing:
        """The procedure's allocation, or the one with the least shortfall and then the least cost."""
        return clear_auction(case, options, clock)

    def reference_model(self, clearing: AuctionClearing, clock: Clock) -> Iterable[str]:
        """The model of the least cost. It needs the least shortfall, which a short procedure does not show."""
        from ..models.reference import reference_mps

        if clearing.options.objective not in clearing.auction.objectives:
            raise InputError(placed("objective", NO_LEAST_PAYMENT))
        if clearing.summary.status == "procedure" and clearing.summary.shortfall_mw:
            clearing = clear_auction(clearing.case, replace(clearing.options, method="highs"), clock)
        return reference_mps(clearing.cost_stage)

    def audit(self, case: AuctionCase, clock: Clock) -> AuctionAudit:
        """The result beside the procedure's and beside the optima of both costs."""
        from .auction_audit import audit_auction

        return audit_auction(case, clock)

    def certify(self, audit: AuctionAudit) -> Certification:
        """A tree of exact bounds for each optimum, and the models as MPS."""
        from .auction_audit import certify_auction

        return certify_auction(audit)

    def check_unit(self, case: AuctionCase, unit: str) -> None:
        """The unit must have an offer or a published award."""
        from .explanation import check_unit

        check_unit(unit, {offer.unit for offer in case.offers} | {award.unit for award in case.awards or ()})

    def explain(self, case: AuctionCase, query: BlockQuery, clock: Clock) -> Explanation:
        """Each block's reason, and what forcing a rejected bid in would have cost."""
        from .auction_explanation import explain_auction

        self.check_unit(case, query.unit)
        return explain_auction(case, query, clock)


class TertiaryRegulation(Market[TertiaryCase, "TertiaryAudit"]):
    """Energy is activated from the offers as each need arises (P.O. 7.3)."""

    def clear(self, case: TertiaryCase, options: ClearingOptions, clock: Clock) -> Clearing:
        """The procedure's assignments, or the cheapest ones in hindsight."""
        return clear_day(case, options, clock)

    def reference_model(self, clearing: Clearing, clock: Clock) -> Iterable[str]:
        """There is none: the day is served one activation at a time."""
        cause = say("the reference model is that of a capacity auction, and this is tertiary regulation")
        raise InputError(placed("--mps", cause))

    def audit(self, case: TertiaryCase, clock: Clock) -> TertiaryAudit:
        """The published energies beside the procedure's and beside the optimum in hindsight."""
        from .tertiary.audit import audit_day

        return audit_day(case, clock)

    def certify(self, audit: TertiaryAudit) -> Certification:
        """The multipliers that bound the cost of the activations, and the cost in hindsight."""
        from .tertiary.audit import certify_day

        return certify_day(audit)

    def check_unit(self, case: TertiaryCase, unit: str) -> None:
        """The unit must have an offer or published energy, or be named by an activation."""
        from .explanation import check_unit

        units = {offer.unit for offer in case.offers} | {award.unit for award in case.awards or ()}
        units |= {activation.unit for activation in case.operation.activations if activation.unit}
        check_unit(unit, units)

    def explain(self, case: TertiaryCase, query: BlockQuery, clock: Clock) -> Explanation:
        """Each block's reason. It needs no solver."""
        from .tertiary.explanation import explain_day

        self.check_unit(case, query.unit)
        return explain_day(case, query)


def _implementation(rules: Rules) -> Market[Any, Any]:
    return TertiaryRegulation() if rules.has.activations else CapacityAuction()


MARKETS: Mapping[MarketName, Market[Any, Any]] = {
    rules.market: _implementation(rules) for editions in EDITIONS.values() for rules in editions.values()
}
"""By name. It follows from the rule sets in `models/rules.py`, so a new rule set is listed only there."""


def market_of(case: Case) -> Market[Case, Audit]:
    """The market that a case belongs to."""
    return MARKETS[case.call.rules.market]
