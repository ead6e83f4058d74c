"""Sentences that keep their template and values, so that a report can say them again in another language."""

from collections.abc import Iterable, Mapping
from typing import Any, Self


class Figure(str):
    """A number as English writes it."""

    __slots__ = ()


class Message(str):
    """English text. Values are put in once, so users' text in them is never read as a template."""

    template: str
    values: Mapping[str, object]

    def __new__(cls, template: str, /, **values: object) -> Self:
        message = super().__new__(cls, template.format(**values))
        message.template, message.values = template, values
        return message

    def __getnewargs_ex__(self) -> tuple[Any, Any]:
        return (self.template,), self.values


say = Message


def joined(parts: Iterable[str], separator: str = "; ") -> Message:
    values = {f"part{at}": part for at, part in enumerate(parts)}
    return Message(separator.join(f"{{{name}}}" for name in values), **values)


def some(parts: Iterable[str], most: int, separator: str = ", ") -> Message:
    """The first few, and how many more there are."""
    parts = list(parts)
    if len(parts) > most:
        parts[most:] = [say("and {count} more", count=Figure(f"{len(parts) - most:,}"))]
    return joined(parts, separator)
