"""The records of a run, which pass between the routes, the store and the worker processes.

A run is one task on one set of files. It is queued, then running, and ends as done, failed or cancelled.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple, Self, TypeAlias

from ...models.messages import Message, text_from_json, text_to_json, verbatim
from ...models.pricing import Volume
from ...models.rules import Objective
from ...solvers.result import Method
from ..language import Code
from ..output import CsvStyle

Task: TypeAlias = Literal["validate", "clear", "audit", "settle", "explain", "verify", "batch"]
State: TypeAlias = Literal["queued", "running", "done", "failed", "cancelled"]
Download: TypeAlias = Literal["report", "workbook", "dossier", "csv", "archive"]
Files: TypeAlias = Mapping[str, bytes]

STATEMENT_PREFIX = "against/"
"""Among a run's input files, it marks those of the operator's statement."""
RESULT_FILE = "result"
"""The output that holds a run's result as JSON."""
SOLVED_FILE = "solved.json"
"""The output that holds what an audit's solvers found, from which its downloads are made."""


@dataclass(frozen=True, kw_only=True)
class RunOrder:
    """What a run is to do: the fields of its request with their defaults filled in, and what its files showed."""

    task: Task
    time_limit: float
    example: str | None = None
    name: str = ""
    """If the request gives none, the store makes one of the run's number and its `title`."""
    method: Method = "highs"
    objective: Objective | None = None
    volume: Volume = "band"
    unit: str | None = None
    period: int | None = None
    block: int | None = None
    lang: Code = "en"
    settings: Mapping[str, Any] = field(default_factory=dict)
    title: str = ""
    """A few words for its files, such as their name and their day."""
    cases: int = 1
    """How many cases its files hold. Each gets the whole time limit."""
    notes: Sequence[Message] = ()
    """What was left out of its files."""

    def to_stored(self) -> dict[str, Any]:
        """Return the order as JSON values. Its notes are there in English, and again as messages to translate."""
        return vars(self) | {"note_messages": [text_to_json(note) for note in self.notes]}

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        """Return the order that was stored as these values. What an earlier release did not store has its default."""
        values = {column.name: stored[column.name] for column in fields(cls) if column.name in stored}
        notes = stored.get("note_messages", stored.get("notes", ()))
        values["notes"] = [stored_message(note) for note in notes]
        return cls(**values)


def stored_message(stored: Any) -> Message:
    """Return the message that `text_to_json` stored. An earlier release's plain English stays English."""
    return verbatim(text_from_json(stored))


class RunInputs(NamedTuple):
    """All that a worker needs to do a run."""

    id: str
    order: RunOrder
    files: Files


class RunOutputs(NamedTuple):
    """What a worker gives back for a run that is done."""

    outcome: str
    """One word, such as a verdict or a status."""
    files: Files
    """The result, the downloads, and under names with a dot what is not listed among the downloads."""
    source: str | None = None
    """Whose result an audit or an explanation is of: "published" or "procedure"."""


class RunProgress(NamedTuple):
    """How far a run has come: the solver's best value and bound, or for the goal "cases" those done and in all."""

    goal: str
    best: float
    bound: float


@dataclass(frozen=True, kw_only=True)
class RunSummary:
    """A run as it is listed. `bodies.Summary` describes the fields to clients."""

    id: str
    task: Task
    name: str
    state: State
    created: str
    started: str | None
    finished: str | None
    outcome: str | None
    source: str | None
    error: str | None
    """A `Message` as it comes from the store, like each of the notes."""
    notes: Sequence[str]
    downloads: Sequence[Download]


class RunList(NamedTuple):
    """One page of the list of runs, the newest first."""

    runs: Sequence[RunSummary]
    next: int | None
    """The number that the next page starts before, or None on the last page."""


class DownloadRequest(NamedTuple):
    """One of a run's downloads, in the language and the CSV style that are asked for."""

    download: Download
    lang: Code
    style: CsvStyle = "plain"

    def stored_name(self, order: RunOrder) -> str:
        """Return the name of the output that holds it. Any form but the run's default has an ending after a dot.

        >>> DownloadRequest("report", "es").stored_name(RunOrder(task="audit", time_limit=60))
        'report.es'
        """
        if self.download == "csv" and self.style != "plain":
            return f"csv.{self.style}"
        if self.download in ("report", "workbook") and self.lang != order.lang:
            return f"{self.download}.{self.lang}"
        return self.download
