"""The audit of a capacity auction as a typed record. docs/audit.md describes its fields for users.

An audit compares six results. Two are given: the one under audit, and the procedure's. The other four are optima,
of the bid cost and of the payment. Those named `_optimum` buy what the audited result bought, up to the requirement,
and those named `_bought` buy all that it bought. The tables by period, unit and block have columns for all six.

With zonal prices the payment is never minimised (`Auction.objectives`), so every figure of its optima is None.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Literal, NamedTuple, TypeAlias

from ..models.messages import Message
from ..models.offers import Direction, DirectionColumn, Product, product_of
from ..models.pricing import Volume
from ..models.records import Inline, OmittedIfNone, OnlyIf
from ..models.rules import Objective
from ..models.zones import ZoneProduct
from .blocks import SentBlock
from .competition import Competition
from .evidence import Aim, SolverOutcome, Status
from .readings import RuleReading
from .records import AuditHead, BlockFate, CaseRemarks, FindingRow, has_own_rules
from .review import Verdict

ResultName: TypeAlias = Literal[
    "audited", "procedure", "bid_optimum", "payment_optimum", "bid_bought", "payment_bought"
]

OPTIMA: dict[ResultName, Aim] = {
    "bid_optimum": Aim("bid", "matched"),
    "payment_optimum": Aim("payment", "matched"),
    "bid_bought": Aim("bid", "bought"),
    "payment_bought": Aim("payment", "bought"),
}
"""What each of the four optima in the tables minimises, and what it must buy."""


class DivergenceRow(NamedTuple):
    """The first step of the procedure at which the audited result gives a block something else."""

    iteration: int
    period: int
    position: int
    """The block's place in the merit order."""
    unit: str
    block: int
    procedure_mw: Decimal
    audited_mw: Decimal


class CostFigures(NamedTuple):
    """One cost of the audited result, beside the least that it could have been, and the gaps between them.

    The audited cost is None where it is not known, and the gaps from it also where the result breaks the rules.
    The optima and all the gaps are None for a cost that is not minimised.
    """

    audited: Decimal | None
    procedure: Decimal
    matched: Decimal | None = None
    """The least cost of what was bought, up to the requirement."""
    band: Decimal | None = None
    """The least cost of reaching the floors."""
    selection_gap: Decimal | None = None
    """`audited` less `matched`, which is the choice gap plus the excess gap."""
    volume_gap: Decimal | None = None
    """`matched` less `band`: the price of the MW above the floors."""
    bought: Decimal | None = None
    """The least cost of all that was bought."""
    choice_gap: Decimal | None = None
    """`audited` less `bought`: the same reserve for less money. It is the headline."""
    excess_gap: Decimal | None = None
    """`bought` less `matched`: the price of the MW above the requirement."""


class AuctionCosts(NamedTuple):
    """The figures of both costs, in the case's currency."""

    bid: CostFigures
    payment: CostFigures

    def of(self, objective: Objective) -> CostFigures:
        """The figures of the cost with this name."""
        return self.bid if objective == "bid" else self.payment


class OptimumRow(NamedTuple):
    """One optimum that the audit asked for, and how far each solver proved it."""

    objective: Objective
    volume: Volume
    status: Status
    cost: Decimal
    bound: Decimal
    awarded_mw: Decimal
    shortfall_mw: Decimal
    highs: SolverOutcome
    cpsat: SolverOutcome
    message: str

    @property
    def aim(self) -> Aim:
        """What it minimises, and what it must buy."""
        return Aim(self.objective, self.volume)


class Purchase(NamedTuple):
    """What one result buys of one product, and its marginal price, which with zonal prices is the common one."""

    mw: Decimal | None
    """None for an optimum that is not sought."""
    price: Decimal | None


class AuditedPeriod(NamedTuple):
    """One period and direction: its band, and what each result buys in it."""

    period: int
    direction: DirectionColumn
    requirement_mw: Decimal
    floor_mw: Decimal
    ceiling_mw: Decimal | None
    audited: Annotated[Purchase, Inline("audited_{}")]
    procedure: Annotated[Purchase, Inline("procedure_{}")]
    bid_optimum: Annotated[Purchase, Inline("bid_optimum_{}")]
    payment_optimum: Annotated[Purchase, Inline("payment_optimum_{}")]
    bid_bought: Annotated[Purchase, Inline("bid_bought_{}")]
    payment_bought: Annotated[Purchase, Inline("payment_bought_{}")]
    published_price: Decimal | None
    short: bool
    """Whether the audited result buys less than the floor."""
    reachable: bool | None
    """Whether any valid allocation reaches the floor. None if that is not known."""

    @property
    def product(self) -> Product:
        """The period and direction, as the key by which the auction holds them."""
        return product_of(self.period, self.direction)

    def of(self, result: ResultName) -> Purchase:
        """What the result with this name buys."""
        purchase: Purchase = getattr(self, result)
        return purchase


class AuditedZone(NamedTuple):
    """One zone in one period and direction: its limits, and its award and price in the audited result."""

    zone: str
    period: int
    direction: Direction
    min_mw: Decimal | None
    max_mw: Decimal | None
    awarded_mw: Decimal
    marginal_price: Decimal | None
    """Under pay-as-bid, the highest price awarded in the zone."""
    published_price: Decimal | None
    bid_optimum: Annotated[Purchase, Inline("bid_optimum_{}")]
    bid_bought: Annotated[Purchase, Inline("bid_bought_{}")]
    short: bool
    """Whether the audited result, or the optimum that stands in for it, buys less than the minimum."""

    @property
    def area(self) -> ZoneProduct:
        """The zone, period and direction, as the key by which the auction holds them."""
        return ZoneProduct(self.zone, product_of(self.period, self.direction))


class Earnings(NamedTuple):
    """The MW that one result awards a unit, summed over periods, and what the unit is paid for them.

    Both are None for an optimum that is not sought.
    """

    mw: Decimal | None
    payment: Decimal | None


class AuditedUnit(NamedTuple):
    """A unit that some result awards anything, and what it earns in each."""

    unit: str
    participant: str
    audited: Annotated[Earnings, Inline("audited_{}")]
    procedure: Annotated[Earnings, Inline("procedure_{}")]
    bid_optimum: Annotated[Earnings, Inline("bid_optimum_{}")]
    payment_optimum: Annotated[Earnings, Inline("payment_optimum_{}")]
    bid_bought: Annotated[Earnings, Inline("bid_bought_{}")]
    payment_bought: Annotated[Earnings, Inline("payment_bought_{}")]

    def of(self, result: ResultName) -> Earnings:
        """What the unit earns in the result with this name."""
        earnings: Earnings = getattr(self, result)
        return earnings


class BlockAwards(NamedTuple):
    """The MW that each result awards one block. None for an optimum that is not sought."""

    audited: Decimal
    procedure: Decimal
    bid_optimum: Decimal
    payment_optimum: Decimal | None
    bid_bought: Decimal
    payment_bought: Decimal | None


class AuditedBlock(NamedTuple):
    """A block as it was sent, what each result awards it, and why."""

    sent: Annotated[SentBlock, Inline()]
    awards: Annotated[BlockAwards, Inline("{}_mw")]
    fate: Annotated[BlockFate, Inline()]


@dataclass(frozen=True, kw_only=True)
class AuctionAuditRecord:
    """What `audit --json` prints for a capacity auction."""

    head: Annotated[AuditHead, Inline()]
    by_prices: Annotated[Literal[True] | None, OmittedIfNone()]
    """True where only prices are published, so that `Review.stand_in_aim` stands in for the awards."""
    verdict: Verdict
    verdict_scope: Annotated[Message | None, OmittedIfNone()]
    """What the verdict's own sentence must add about what the data cannot show."""
    proved: bool
    """Whether every optimum is proved, with no disagreement between the solvers."""
    findings: Sequence[FindingRow]
    divergence: DivergenceRow | None
    under_floor_mw: Decimal | None
    """The MW missing under the floors. None for an invalid result, and where only prices are published."""
    under_minimums_mw: Annotated[Decimal | None, OmittedIfNone()]
    """The MW missing under the zones' minimums. None also in an auction with no zones."""
    avoidable_mw: Decimal | None
    """How many of the MW missing under both a valid allocation buys. None also where that is not known."""
    may_buy_less: Annotated[bool, OnlyIf(has_own_rules)]
    hours: Decimal | None
    costs: AuctionCosts
    total_costs: AuctionCosts | None
    """The costs over the hours of service, where the case gives them."""
    optima: Sequence[OptimumRow]
    periods: Sequence[AuditedPeriod]
    zones: Annotated[Sequence[AuditedZone], OnlyIf(lambda rules: rules.has.zones)]
    units: Sequence[AuditedUnit]
    readings: Sequence[RuleReading]
    competition: Competition
    blocks: Sequence[AuditedBlock]
    remarks: Annotated[CaseRemarks, Inline()]

    @property
    def buys_too_little(self) -> bool:
        """Whether MW are missing that could have been bought, and the rules do not allow that."""
        return bool(self.avoidable_mw) and not self.may_buy_less

    @property
    def depends_on_reading(self) -> bool:
        """Whether the procedure awards something else under another reading or edition of its text."""
        return not all(reading.same_awards for reading in self.readings)
