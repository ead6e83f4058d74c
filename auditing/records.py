"""The parts that the audits and the explanations of every market share: how their JSON opens, and their findings."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, TypeAlias

from ..models.case import Case, Currency
from ..models.findings import Finding, Remark, remarks
from ..models.messages import Message, say, say_in
from ..models.offers import Listed
from ..models.records import OmittedIfNone, OnlyIf
from ..models.rules import MarketName, Objective, Rules
from .review import Verdict

Source: TypeAlias = Literal["published", "procedure"]
"""Whose result is audited: the published one or, if nothing is published, the procedure's."""

VERDICT_WORDS: Mapping[Verdict, Message] = {
    "conforms": say_in("verdict", "conforms"),
    "deviates": say_in("verdict", "deviates"),
    "invalid": say_in("verdict", "invalid"),
    "inconclusive": say_in("verdict", "inconclusive"),
}
"""How a sentence names each verdict."""

WINNERS_ONLY = say(
    "only winning bids are listed, so the verdict speaks of how they were cut, and does not show that no rejected bid "
    "was cheaper"
)
"""What every statement of a verdict adds if the case has `listed = "winners"`."""


def verdict_scope(case: Case) -> Message | None:
    """What the verdict's own sentence must add about what the case's data cannot show, if anything."""
    return WINNERS_ONLY if case.call.listed == "winners" else None


def has_own_rules(rules: Rules) -> bool:
    """Whether the case states its own rules, because no legal text gives a procedure."""
    return not rules.has.legal_procedure


@dataclass(frozen=True, kw_only=True)
class AuditHead:
    """The fields that open the JSON of an audit or of an explanation."""

    schema: Literal[1] = 1
    market: MarketName
    edition: str
    date: dt.date | None
    source: Source
    currency: Currency
    pricing: Annotated[Literal["marginal", "pay_as_bid"], OnlyIf(has_own_rules)]
    objective: Annotated[Objective, OnlyIf(has_own_rules)]
    listed: Annotated[Listed, OnlyIf(has_own_rules)]
    """Whether the offers are all that were sent, or only those that won."""
    overrides: Annotated[Sequence[str] | None, OmittedIfNone()]
    """The settings that took the place of the case's own, if any did."""


def head_of(case: Case, *, published: bool) -> AuditHead:
    """The opening fields for a case. `published` says whether it holds a published result."""
    rules = case.call.rules
    return AuditHead(
        market=rules.market,
        edition=rules.edition,
        date=case.call.day,
        source="published" if published else "procedure",
        currency=rules.currency,
        pricing=rules.pricing,
        objective=rules.objective,
        listed=case.call.listed,
        overrides=case.call.overrides or None,
    )


class FindingRow(NamedTuple):
    """A finding of an audit as a row of a table."""

    code: str
    unit: str | None
    period: int | None
    direction: Annotated[str | None, OnlyIf(lambda rules: rules.has.directions and not rules.has.activations)]
    """Only an auction in two directions has this column. A tertiary finding names its direction in its message."""
    article: str | None
    message: str


def finding_rows(findings: Iterable[Finding]) -> tuple[FindingRow, ...]:
    """Findings as the rows of a table, in the same order."""
    return tuple(
        FindingRow(finding.rule, finding.unit, finding.period, finding.direction, finding.article, finding.message)
        for finding in findings
    )


class CaseRemarks(NamedTuple):
    """What reading the case found. These tables close the JSON of an audit."""

    assumptions: Sequence[Remark]
    """The warnings that say what an importer had to assume. They are among `warnings` too."""
    rejected_offers: Sequence[Remark]
    warnings: Sequence[Remark]


def remarks_of(case: Case) -> CaseRemarks:
    """The assumptions, the rejected offers and the warnings of a case."""
    return CaseRemarks(
        assumptions=remarks(warning for warning in case.warnings if warning.rule == "assumption"),
        rejected_offers=remarks(case.rejections),
        warnings=remarks(case.warnings),
    )


class BlockFate(NamedTuple):
    """Why a block was awarded what it was. These columns close a block's row in every market."""

    under_marginal: bool
    """Whether it was left out, wholly or in part, although it asks less than the marginal price."""
    reason: str
    """A code, such as "trimmed". docs/audit.md lists them."""
    article: str | None
    message: str
