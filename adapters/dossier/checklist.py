"""The checks that `verify` makes, and the list of those that it has made of one dossier."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice

from ...models.errors import Explained
from ...models.messages import Message, say, verbatim
from .record import CheckName, CheckResult

MOST_FAULTS = 5
CHECKS: Mapping[CheckName, Message] = {
    "hashes": say("every file has the hash that the manifest lists"),
    "contents": say("the case, the rules and the results can be read"),
    "feasibility": say("every optimum is a valid allocation"),
    "results": say("the procedure, the verdict, every award and every cost follow from the inputs"),
    "optima": say("nothing contradicts an optimum or its bound"),
    "models": say("the MPS files are the models of this case"),
    "solver": say("HiGHS beats no optimum and no bound"),
}


class CheckFailed(Exception):
    """A check found a fault. Later checks stand on earlier ones, so no more can be made."""


class Checklist:
    """The checks that have been made so far, and what they learnt that is reported even if a later one fails."""

    def __init__(self) -> None:
        self.results: list[CheckResult] = []
        self.overrides: tuple[str, ...] = ()
        """The options that take the place of the settings in inputs/."""
        self.by_prices = False
        """Whether the audit is by published prices alone."""

    def check(self, name: CheckName, faults: Iterable[Message]) -> None:
        """Record a check with its first few faults. Raise `CheckFailed` if it has any."""
        first_faults = tuple(islice(faults, MOST_FAULTS))
        self.results.append(CheckResult(check=name, message=CHECKS[name], faults=first_faults))
        if first_faults:
            raise CheckFailed

    @contextmanager
    def failing_on(self, name: CheckName, *errors: type[Exception]) -> Iterator[None]:
        """Fail the named check if the body raises one of these errors. Otherwise nothing is recorded."""
        try:
            yield
        except errors as error:
            self.check(name, [_as_fault(error)])


def _as_fault(error: Exception) -> Message:
    if isinstance(error, Explained):
        return error.message
    if isinstance(error, KeyError):
        return say("it lacks {key}", key=error)
    return verbatim(error)
