"""The `result` of each task, for the OpenAPI document. Fields that a market or a later release adds are allowed."""

from typing import Any, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field

from ...auditing.evidence import Outcome, Status
from ...auditing.review import Verdict
from ...models.pricing import Volume
from ...models.rules import MarketName, Objective
from ...solvers import result
from ...solvers.tasks import Basis

Rows: TypeAlias = list[dict[str, Any]]


class Open(BaseModel):
    model_config = ConfigDict(extra="allow")


class Document(Open):
    schema_: Literal[1] = Field(alias="schema")


class Remark(Open):
    rule: str
    message: str
    unit: str | None = None
    article: str | None = None


class Finding(Open):
    code: str
    message: str
    unit: str | None = None
    period: int | None = None
    article: str | None = None


class OfCase(Document):
    market: MarketName
    edition: str
    currency: str | None = Field(None, description="Of a reserve auction. The others are in euros.")


class Validation(OfCase):
    valid: bool
    rejected_offers: list[Remark]
    warnings: list[Remark]


class Award(Open):
    unit: str
    period: int
    block: int
    mw: float
    direction: Literal["up", "down"] | None = None


class Period(Open):
    """Those of a tertiary day have their figures for each direction instead."""

    period: int
    direction: Literal["up", "down"] | None = None
    requirement_mw: float | None = None
    floor_mw: float | None = None
    ceiling_mw: float | None = None


class ClearedPeriod(Period):
    awarded_mw: float | None = None
    marginal_price: float | None = None


class Clearing(OfCase):
    method: result.Method
    objective: Objective
    volume: Volume
    status: result.Status
    proof: Basis | None = None
    bid_cost: float
    payment: float
    bound: float | None
    shortfall_mw: float
    under_floor_mw: float | None = None
    periods: list[ClearedPeriod]
    awards: list[Award]
    rejected_offers: list[Remark]
    warnings: list[Remark]


class Figures(Open):
    audited: float | None
    procedure: float | None
    selection_gap: float | None
    choice_gap: float | None = Field(None, description="The same reserve for less money: the headline.")
    excess_gap: float | None = None
    volume_gap: float | None = None
    bought: float | None = None
    matched: float | None = None
    band: float | None = None


class Costs(Open):
    bid: Figures
    payment: Figures


class Optimum(Open):
    objective: Objective
    volume: str
    status: Status
    cost: float
    bound: float | None = None
    highs: Outcome | None = None
    cpsat: Outcome | None = None


class Judged(OfCase):
    source: Literal["published", "procedure"]
    verdict: Verdict
    proved: bool
    findings: list[Finding]
    blocks: Rows


class Audit(Judged):
    costs: Costs
    periods: list[Period]
    under_floor_mw: float | None = None
    avoidable_mw: float | None = None
    optima: list[Optimum] = []
    units: Rows = []
    rejected_offers: list[Remark]
    warnings: list[Remark]


class Explanation(Judged):
    unit: str
    sentences: list[str]


class Entry(Open):
    id: int
    date: str
    period: int
    minutes: int
    party: str
    participant: str
    concept: str
    section: str
    symbol: str
    quantity: float | None
    price: float | None
    amount: float
    formula: str


class Statement(Open):
    participant: str
    concept: str
    rights: float
    obligations: float
    amount: float


class Difference(Open):
    date: str
    period: int
    party: str
    concept: str
    cause: str
    reason: str | None = None
    our_amount: float | None
    their_amount: float | None
    difference_amount: float


class Settlement(Document):
    date: str
    last_date: str
    edition: str | None = None
    balance: float
    closed: bool
    statements: list[Statement]
    entries: list[Entry]
    differences: list[Difference] = []
    findings: list[Remark]
    warnings: list[Remark]
    left_out: list[Remark]


class Check(Open):
    check: str
    faults: list[str]


class Verification(Document):
    verified: bool
    complete: bool
    sha256: str
    checks: list[Check]
    optima: list[Optimum]
    losses: Rows
    total_losses: Rows | None = Field(None, description="The losses over the hours of service.")
    overrides: list[str] = Field([], description="The options that change the settings in the dossier's inputs.")
    not_checked: Rows = Field([], description="What the dossier states that could not be worked out again.")
    superseded: Rows = Field([], description="What an earlier release stated, and today's has corrected.")


class Batch(Document):
    verdicts: dict[str, int]
    cases: Rows = Field(description="The rows of summary.csv.")
    units: Rows


Result: TypeAlias = Validation | Clearing | Audit | Explanation | Settlement | Verification | Batch
