"""What `verify` finds in a dossier, as a typed record. `verify --json` is written from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Annotated, Any, Literal, TypeAlias

from ...auditing.checked_optima import CheckedOptimum, LossRange
from ...auditing.review import Verdict
from ...models.messages import Message
from ...models.offers import Listed
from ...models.records import NotWritten
from ...models.rules import MarketName

CheckName: TypeAlias = Literal["hashes", "contents", "feasibility", "results", "optima", "models", "solver"]
WhyUnchecked: TypeAlias = Literal["given", "not_read", "history", "not_proved"]


@dataclass(frozen=True, kw_only=True)
class CheckResult:
    """One check that was made of a dossier. It passed if it has no faults."""

    check: CheckName
    message: Message
    """What holds if the check passes."""
    faults: tuple[Message, ...]
    """The first few that were found."""


@dataclass(frozen=True, kw_only=True)
class UncheckedStatement:
    """Something that a dossier states, and that could be neither worked out again nor refuted."""

    member: str
    """The file in the dossier."""
    field: str | None
    """Its keys, joined by dots. None for the whole file."""
    rows: tuple[int, ...] | None
    """Counted from 1. None for every row."""
    reason: WhyUnchecked
    message: Message
    """The reason in words."""


@dataclass(frozen=True, kw_only=True)
class SupersededStatement:
    """A value that an earlier release wrote in a dossier, and that today's release has corrected."""

    member: str
    """The file in the dossier."""
    field: str
    """Its keys, joined by dots."""
    row: int | None
    """Counted from 1. None for a value that is in no table."""
    stated: Any
    """The JSON value in the dossier."""
    now: Any
    """The JSON value that today's audit gives."""


@dataclass(frozen=True, kw_only=True)
class VerificationRecord:
    """The outcome of checking a dossier. One that does not verify has no optima, no losses and no verdict."""

    schema: int = 1
    verified: bool
    """Whether every check passed."""
    complete: bool = False
    """Whether it verifies, and its certificates prove every optimum."""
    settled: bool = False
    """Whether it verifies, and every optimum is proved by its certificate or by solving it again."""
    checks: tuple[CheckResult, ...]
    """In the order in which they were made. Only the last can have failed."""
    optima: tuple[CheckedOptimum, ...] = ()
    losses: tuple[LossRange, ...] = ()
    market: MarketName | None = None
    source: Literal["published", "procedure"] | None = None
    """Whether the audited result is a published one, or the procedure's own."""
    verdict: Verdict | None = None
    """The verdict by today's rules, even where an earlier release stated another."""
    verdict_complete: bool = False
    """Whether the verdict stands without any solver's word."""
    listed: Listed | None = None
    """Whether the case's offers are all that were sent, or only those that won."""
    verdict_scope: Message | None = None
    """What a statement of the verdict must add about what the data cannot show."""
    currency: str | None = None
    upper_bound: bool = False
    """Whether the audit is by prices alone, so that its losses are the most that can have been lost."""
    sha256: str
    """Of the whole zip."""
    hours: Decimal | None = None
    """The hours of service, where the case gives them."""
    total_losses: tuple[LossRange, ...] | None = None
    """The losses over the hours of service."""
    avoidable_mw: Decimal | None = None
    """What the result misses under the floors and the zones' minimums, and an allocation in the dossier buys."""
    options: Mapping[str, str] = field(default_factory=dict)
    """The settings in options.json, as `--set` would give them."""
    overrides: tuple[str, ...] = ()
    """The options that change the settings in the dossier's inputs."""
    not_checked: tuple[UncheckedStatement, ...] = ()
    """What the dossier states that could not be worked out again."""
    superseded: tuple[SupersededStatement, ...] = ()
    """What an earlier release stated, and today's has corrected."""
    losses_are_hourly: Annotated[bool, NotWritten()] = False
    """Whether `losses` are for each hour of service, as SRAD's are."""
    has_zone_limits: Annotated[bool, NotWritten()] = False
    """Whether the case limits what some zone is awarded."""
