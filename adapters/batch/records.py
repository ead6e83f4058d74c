"""The records of a batch: its options, what it keeps of each audit, and the rows of its summary."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from decimal import Decimal
from typing import Any, Literal, NamedTuple, Self

from ...models.messages import Message, text_from_json, text_to_json
from ...models.offers import Listed
from ..language import Code


class BatchOptions(NamedTuple):
    """What applies to every case of a batch."""

    settings: Mapping[str, Any]
    """They take the place of each case's own."""
    lang: Code
    time_limit: float
    """Seconds for the solvers, for each case."""


@dataclass(frozen=True, kw_only=True)
class CaseDigest:
    """What the summary needs of one audit. A case that could not be audited has only a verdict and an error."""

    verdict: str
    """An audit's verdict, or else "unreadable" or "failed"."""
    error: Message | None = None
    date: str | None = None
    market: str | None = None
    proved: bool | None = None
    source: str | None = None
    currency: str | None = None
    hours: Decimal | None = None
    under_floor_mw: Decimal | None = None
    avoidable_mw: Decimal | None = None
    bid_cost: Decimal | None = None
    bid_loss: Decimal | None = None
    bid_choice_gap: Decimal | None = None
    bid_excess_gap: Decimal | None = None
    payment: Decimal | None = None
    payment_loss: Decimal | None = None
    payment_choice_gap: Decimal | None = None
    payment_excess_gap: Decimal | None = None
    may_buy_less: bool = False
    upper_bound: bool | None = None
    """Whether the case was audited by its prices alone, so that its loss is an upper bound."""
    short_periods: int | None = None
    passed_over: Mapping[str, int] = field(default_factory=dict)
    """By unit, the blocks that asked less than the marginal price and were not fully awarded."""
    prices_set: Mapping[str, int] = field(default_factory=dict)
    """By unit, the periods in which it set the marginal price."""
    under_minimums_mw: Decimal | None = None
    listed: Listed | None = None
    anonymous: bool = False
    """Whether the units are only labels of bids, so that they are not ranked."""
    zonal_prices: bool = False
    """Whether the case is paid at zonal marginal prices, so that its payment has no optimum and no gaps."""
    assumptions: Sequence[str] = ()
    warnings: int | None = None
    """How many warnings its input has, besides the assumptions."""

    def to_stored(self) -> dict[str, Any]:
        """Return the digest of an audit as JSON values, with its figures as text so that they stay exact."""
        stored = {key: str(value) if isinstance(value, Decimal) else value for key, value in asdict(self).items()}
        del stored["error"]  # A case that failed is never stored: the next batch tries it again.
        return stored | {"assumptions": [text_to_json(assumption) for assumption in self.assumptions]}

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        """Return the digest that `to_stored` gave these values for."""
        values = {**stored, "assumptions": [text_from_json(assumption) for assumption in stored["assumptions"]]}
        for column in fields(cls):
            if column.type == Decimal | None and values.get(column.name) is not None:
                values[column.name] = Decimal(values[column.name])
        return cls(**values)


class CaseAudit(NamedTuple):
    """What comes back from the audit of one case."""

    digest: CaseDigest
    files: Mapping[str, bytes]
    """Its reports, by their endings "json" and "html". A case that failed has none."""


class BatchCase(NamedTuple):
    """One case of a batch, once it has been dealt with."""

    name: str
    digest: CaseDigest
    stem: str
    """The path of its reports from the summary's folder, without their endings."""
    done_before: bool = False
    """Whether an earlier batch's audit was used again."""

    @property
    def report(self) -> str | None:
        """The path of its page from the summary's folder, or None if it could not be audited."""
        return f"{self.stem}.html" if self.digest.error is None else None


class SummaryRow(NamedTuple):
    """One case, as a row of summary.csv."""

    case: str
    date: str | None
    market: str | None
    verdict: str
    proved: bool | None
    source: str | None
    hours: Decimal | None
    bid_cost: Decimal | None
    bid_loss: Decimal | None
    payment: Decimal | None
    payment_loss: Decimal | None
    short_periods: int | None
    error: Message | None
    report: str | None
    currency: str | None
    bid_choice_gap: Decimal | None
    bid_excess_gap: Decimal | None
    payment_choice_gap: Decimal | None
    payment_excess_gap: Decimal | None
    upper_bound: bool | None
    under_floor_mw: Decimal | None
    avoidable_mw: Decimal | None
    under_minimums_mw: Decimal | None
    listed: Listed | None
    warnings: int | None


class AssumptionTally(NamedTuple):
    """One assumption, and how many cases rest on it."""

    message: str
    cases: int


class UnitTally(NamedTuple):
    """How one unit fared over all the cases, as a row of units.csv."""

    unit: str
    cases_passed_over: int
    blocks_passed_over: int
    prices_set: int


class CurrencyTotals(NamedTuple):
    """The amounts of `SummaryRow`, added up over the cases that are in one currency.

    A payment at zonal prices has no gaps. Where every case has such prices, the payment's gaps are None and not zero.
    """

    bid_cost: Decimal
    bid_choice_gap: Decimal
    bid_excess_gap: Decimal
    payment: Decimal
    compared_payment: Decimal | None
    """The payment of the cases that have no zonal prices, which are those that its gaps are of."""
    payment_choice_gap: Decimal | None
    payment_excess_gap: Decimal | None


@dataclass(frozen=True, kw_only=True)
class BatchRecord:
    """The result of a batch: how many cases had each outcome, the rows of its two CSV files, and its assumptions."""

    schema: Literal[1] = 1
    verdicts: Mapping[str, int]
    cases: Sequence[SummaryRow]
    units: Sequence[UnitTally]
    assumptions: Sequence[AssumptionTally]
