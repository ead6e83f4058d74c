"""The errors that callers are meant to catch, and the wording that they share."""

from collections.abc import Iterable
from difflib import get_close_matches

MOST_FAULTS = 20
MORE_FAULTS = f"There are more; these are the first {MOST_FAULTS}."


class InputError(ValueError):
    """A case or an option cannot be used. Each line says where, what and how to mend it."""


class SolverError(RuntimeError):
    """A solver failed, or its answer did not survive the exact check. No result is given."""


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known word that `word` is most likely a slip for."""
    return next(iter(get_close_matches(word.lower(), list(known), n=1, cutoff=cutoff)), None)


def suggestion(word: str, known: Iterable[str]) -> str:
    """How to mend an unknown word: the nearest known one, or else all of them."""
    known = list(known)
    match = nearest(word, known)
    return f'did you mean "{match}"?' if match else f"expected one of: {', '.join(known)}"
