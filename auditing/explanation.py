"""What every market's explanation has. An explanation answers a bidder who asks what became of a unit's blocks."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

from ..models.case import Case
from ..models.errors import InputError, nearest
from ..models.findings import Finding
from ..models.messages import Message, joined, placed, reworded, say
from ..models.records import Inline, RecordTable, to_json
from .records import AuditHead, FindingRow, finding_rows, head_of
from .review import Verdict


class BlockQuery(NamedTuple):
    """The blocks that are asked about: all those of a unit, or only those of one period or with one number."""

    unit: str
    period: int | None = None
    block: int | None = None

    def covers(self, period: int, block: int) -> bool:
        """Whether the unit's block with this period and number is asked about."""
        return self.period in (None, period) and self.block in (None, block)

    def check_answered(self, blocks: Sequence[object]) -> None:
        """Raise an `InputError` if a period or a block was named, and the unit offered none such."""
        if blocks or not (self.period or self.block):
            return
        usual = say(
            "{unit} offered no such block; leave out --period and --block to see what it offered", unit=self.unit
        )
        on_page = say(
            "{unit} offered no such block; leave «Period» and «Block» blank to see what it offered", unit=self.unit
        )
        raise InputError(reworded(usual, on_page=on_page))


def check_unit(unit: str, known_units: Iterable[str]) -> None:
    """Raise an `InputError` if the unit is not one of those known. It suggests the nearest code."""
    known_units = set(known_units)
    if unit in known_units:
        return
    by_lower_case = {name.lower(): name for name in known_units}
    cause = say("{unit} has no offer and no award", unit=repr(unit))
    meant = nearest(unit, by_lower_case)
    if meant:
        cause = joined((cause, say('did you mean "{word}"?', word=by_lower_case[meant])))
    raise InputError(placed("unit", cause))


def finding_sentences(findings: Iterable[Finding]) -> list[Message]:
    """Each finding as a sentence, with its unit and its article."""
    return [joined((finding.line, "."), "") for finding in findings]


@dataclass(frozen=True, kw_only=True)
class ExplanationHead:
    """The fields that open the JSON of every market's explanation."""

    case: Annotated[AuditHead, Inline()]
    unit: str
    verdict: Verdict
    proved: bool
    sentences: Sequence[str]
    findings: Sequence[FindingRow]


@dataclass(frozen=True, kw_only=True)
class Explanation(ABC):
    """What became of a unit's blocks. Each kind of market adds its own rows."""

    case: Case
    published: bool
    """Whether a published result is explained. If not, it is the procedure's own."""
    unit: str
    verdict: Verdict
    """The audit's verdict on the whole result."""
    proved: bool
    """Whether every optimum that the answer quotes or rests on is proved."""
    sentences: Sequence[Message]
    """The whole answer, for people."""
    findings: Sequence[Finding]
    """The audit's findings and the case's warnings that concern this unit."""

    @property
    @abstractmethod
    def reason_titles(self) -> Mapping[str, str]:
        """The few words that stand for each reason code of this market."""

    @abstractmethod
    def block_table(self) -> RecordTable:
        """One row for each block that was asked about."""

    @abstractmethod
    def record(self) -> object:
        """The whole answer as one typed record, from which `explain --json` is written."""

    def head(self) -> ExplanationHead:
        """The fields that open the record."""
        return ExplanationHead(
            case=head_of(self.case, published=self.published),
            unit=self.unit,
            verdict=self.verdict,
            proved=self.proved,
            sentences=self.sentences,
            findings=finding_rows(self.findings),
        )

    def to_json(self) -> dict[str, Any]:
        """The record as JSON values."""
        document: dict[str, Any] = to_json(self.record(), self.case.call.rules)
        return document
