"""Turn what Python's readers of TOML, JSON, CSV, zip and files say into messages, and name damaged files.

The common causes and the position in the file can be translated. Any other text is passed on as the library wrote it.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from ...models.errors import Explained, InputError
from ...models.messages import Message, joined, placed, say, verbatim
from .cells import shown

_COMMON_CAUSES: dict[str, Message] = {
    cause: cause
    for cause in (
        say("Invalid value"),
        say("Invalid statement"),
        say("Cannot overwrite a value"),
        say("Unterminated string"),
        say("Expected '=' after a key in a key/value pair"),
        say("Expected newline or end of document after a statement"),
        say("File is not a zip file"),
        say("unexpected end of data"),
        say("No such file or directory"),
        say("Permission denied"),
        say("Is a directory"),
    )
}
"""A message equals its English text, so the library's own words find it."""
_TOML_POSITION = re.compile(r"(?P<cause>.*) \(at (?:line (?P<line>\d+), column (?P<column>\d+)|end of document)\)")


class DamagedContent(Explained, ValueError):
    """One of our own readers has found a file malformed. `reporting_damage` adds the file's name."""


def library_cause(error: object) -> Message:
    """Return a library's error as a message with the same English text."""
    text = str(error)
    position = _TOML_POSITION.fullmatch(text)
    if not position:
        return _COMMON_CAUSES.get(text) or verbatim(text)
    cause = library_cause(position["cause"])
    if position["line"] is None:
        return say("{cause} (at end of document)", cause=cause)
    return say(
        "{cause} (at line {line}, column {column})", cause=cause, line=position["line"], column=position["column"]
    )


@contextmanager
def reporting_damage(name: str, kind: Message) -> Iterator[None]:
    """Turn any exception into an `InputError` that says that the file is not a sound one of this `kind`.

    A library that meets a damaged file may raise anything.
    """
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = shown(str(error) or repr(error))
        if isinstance(error, DamagedContent) and cause == f'"{error}"':  # It has not been cut short.
            cause = joined(('"', error.message, '"'), "")
        raise InputError(
            placed(name, say("is damaged, encrypted or not {kind}: {cause}", kind=kind, cause=cause))
        ) from None
