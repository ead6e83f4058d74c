"""The bodies of requests and answers, as the OpenAPI document describes them.

The names of these classes are those of the document's components, which generated clients depend on.
"""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from ...models.pricing import Volume
from ...models.rules import Objective
from ...solvers.result import Method
from ..examples import Example
from ..language import Code
from .results import Result
from .runs import Download, State, Task


class Order(BaseModel):
    """What a client asks for when it starts a run."""

    model_config = ConfigDict(extra="forbid")

    task: Task
    example: Example | None = Field(None, description="A made-up case, in the place of one's own.")
    name: str | None = Field(None, max_length=200, description="What to call the run in lists and reports.")
    method: Method = Field("highs", description="For clear, as are objective and volume.")
    objective: Objective | None = Field(None, description="By default bid, or the one that a reserve case names.")
    volume: Volume = "band"
    unit: str | None = Field(None, max_length=200, description="For explain, as are period and block.")
    period: int | None = Field(None, ge=1)
    block: int | None = Field(None, ge=1)
    time_limit: float | None = Field(None, ge=0, allow_inf_nan=False, description="Seconds for the solvers, a case.")
    lang: Code = Field("en", description="Of the report and the workbook, unless a download asks for another.")
    settings: dict[str, Any] = Field(default_factory=dict, description="Keys that take the place of the case's own.")


class Progress(BaseModel):
    """How far a running run has come: the best value that the solver has found, and its bound."""

    goal: Literal["bid", "payment", "shortfall", "cases"]
    best: float = Field(description="In the case's currency; in MW for shortfall; or the cases done, out of `bound`.")
    bound: float


class Summary(BaseModel):
    """A run as it is listed, without its result."""

    id: str
    task: Task
    name: str
    state: State
    created: str = Field(description="In UTC and ISO 8601, as are started and finished.")
    started: str | None
    finished: str | None
    outcome: str | None = Field(description="When done, in a word, such as a verdict or a status.")
    source: Literal["published", "procedure"] | None = Field(
        description="Of an audit that is done: whose result it audited. If the procedure's, nothing was compared."
    )
    error: str | None = Field(description="Why it failed.")
    notes: list[str] = Field(description="What was left out of its files.")
    downloads: list[Download]


class Run(Summary):
    """A run with its progress while it is running, and its result when it is done."""

    progress: Progress | None = Field(description="The solver's, while it runs.")
    result: Result | None = Field(description="When done, what the command prints with --json.")


class Page(BaseModel):
    """One page of the list of runs."""

    runs: list[Summary] = Field(description="The newest first.")
    next: int | None = Field(description="The value of `before` for the next page.")


class Health(BaseModel):
    """The answer of a service that is able to take runs."""

    status: Literal["ok"]


class Problem(BaseModel):
    """Why a request was not served."""

    detail: str = Field(description="One fault a line.")
