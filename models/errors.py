"""The errors that callers are meant to catch, and the wording that they share."""

from collections.abc import Iterable
from difflib import get_close_matches

from .messages import Message, say, verbatim

MOST_FAULTS = 20
MORE_FAULTS = say("There are more; these are the first {count}.", count=MOST_FAULTS)


class Explained(Exception):
    """An error that is meant for people. `str(error)` is its English, and `message` can be said in any language."""

    def __init__(self, message: Message = verbatim(""), *details: object) -> None:  # noqa: B008 (a string)
        super().__init__(message, *details)

    @property
    def message(self) -> Message:
        """The template and values that it was raised with."""
        text = self.args[0]
        return text if isinstance(text, Message) else verbatim(text)


class InputError(Explained, ValueError):
    """A case or an option cannot be used. Each line says where, what and how to mend it."""


class SolverError(Explained, RuntimeError):
    """A solver failed, or its answer did not survive the exact check. No result is given."""


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known word that `word` is most likely a slip for, or None if none is close."""
    return next(iter(get_close_matches(word.lower(), list(known), n=1, cutoff=cutoff)), None)


def suggestion(word: str, known: Iterable[str]) -> Message:
    """How to mend an unknown word: the nearest known one, or else all of them.

    >>> print(suggestion("paymnet", ["bid", "payment"]))
    did you mean "payment"?
    """
    known = list(known)
    if match := nearest(word, known):
        return say('did you mean "{word}"?', word=match)
    return say("expected one of: {words}", words=", ".join(known))
