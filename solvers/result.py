"""What every market's clearing has: what was asked, how it ended, its tables, and the head of its JSON."""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Literal, NamedTuple, TypeAlias, get_args

from ..models.case import Case, Currency
from ..models.errors import InputError, suggestion
from ..models.findings import Finding
from ..models.messages import placed, say
from ..models.pricing import Volume
from ..models.records import Inline, RecordTable
from ..models.rules import MarketName, Objective
from .tasks import Basis

Method: TypeAlias = Literal["procedure", "highs", "cpsat"]
Status: TypeAlias = Literal["optimal", "feasible", "procedure"]

LIMITS = {
    "band": say("the floor of the band"),
    "matched": say("what the audited result bought, up to the requirement"),
    "bought": say("what the audited result bought"),
}
"""How a sentence names the lower limits at each volume."""


@dataclass(frozen=True)
class ClearingOptions:
    """How a case is to be cleared. `escalera.clear` explains each option."""

    method: Method
    objective: Objective
    volume: Volume
    reduce: bool = True

    def __post_init__(self) -> None:
        for name, choices in (("method", Method), ("objective", Objective), ("volume", Volume)):
            word = getattr(self, name)
            if word not in get_args(choices):
                hint = suggestion(str(word), get_args(choices))
                raise InputError(placed(name, say('"{word}" is not known; {hint}', word=word, hint=hint)))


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


class ClearingSummary(NamedTuple):
    """How a clearing ended. Costs are exact, in the case's currency, and not scaled by hours."""

    status: Status
    proof: Basis | None
    """What "optimal" rests on. None for any other status."""
    bid_cost: Decimal
    payment: Decimal
    bound: Decimal | None
    """No allocation with as little shortfall costs less under the objective. None for the procedure."""
    shortfall_mw: Decimal
    """The MW missing under the lower limits, over all periods."""


@dataclass(frozen=True, kw_only=True)
class ClearingHead:
    """The fields that open the JSON of every market's clearing."""

    schema: Literal[1] = 1
    date: dt.date | None
    period_minutes: int
    currency: Currency
    market: MarketName
    edition: str
    method: Method
    objective: Objective
    volume: Volume
    summary: Annotated[ClearingSummary, Inline()]
    under_floor_mw: Decimal


@dataclass(frozen=True, kw_only=True)
class Clearing(ABC):
    """A case that has been cleared. Each kind of market adds its own awards."""

    case: Case
    options: ClearingOptions
    summary: ClearingSummary
    warnings: tuple[Finding, ...]
    """Those of the case, and any about the time limit."""
    effort: Effort

    @property
    def under_floor_mw(self) -> Decimal:
        """The MW missing under the floors. In a market that has no band, that is the shortfall."""
        return self.summary.shortfall_mw

    @abstractmethod
    def tables(self) -> Mapping[str, RecordTable]:
        """The tables of the result, by their names in the JSON."""

    @abstractmethod
    def published_table(self) -> RecordTable:
        """The table in the form in which a case holds its published result."""

    @abstractmethod
    def record(self) -> object:
        """The whole result as one typed record, from which `clear --json` is written."""

    def head(self) -> ClearingHead:
        """The fields that open the record."""
        call, options = self.case.call, self.options
        return ClearingHead(
            date=call.day,
            period_minutes=call.period_minutes,
            currency=call.rules.currency,
            market=call.rules.market,
            edition=call.rules.edition,
            method=options.method,
            objective=options.objective,
            volume=options.volume,
            summary=self.summary,
            under_floor_mw=self.under_floor_mw,
        )
