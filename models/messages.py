"""Everything that Escalera says to people: a template and its values, so that it can be said in any language.

A `Message` is its English text, and can be used as any string. It also remembers how it was made, and
`adapters/language` says it again from the catalogue of another language. So build a sentence with the functions here.
An f-string, `+` or `str.join` gives a plain string, which stays English.

>>> message = say("{unit} offers {blocks}", unit="A", blocks=say_plural("{count} block", "{count} blocks", 1200))
>>> print(message)
A offers 1,200 blocks
>>> message.template
'{unit} offers {blocks}'
"""

from collections.abc import Iterable, Mapping
from typing import Any


class Figure(str):
    """A number as English writes it. Another language changes its decimal mark and its thousands mark."""

    __slots__ = ()


class Citation(str):
    """A reference to a legal text, such as "P.O. 3.9 Annex II step 4". Only its few words are translated."""

    __slots__ = ()


class Message(str):
    """English text with the template and the values that it was made from. Make one with `say` and its like.

    Values are put in once, so users' text in them is never read as a template. A value that is not itself a
    `Message`, a `Figure` or a `Citation` is the user's, and is never translated.
    """

    template: str
    values: Mapping[str, str]
    plural: str | None = None
    """The English template for a `number` other than one."""
    number: int = 1
    context: str | None = None
    """Tells apart two uses of one English template that another language says differently."""
    capital: bool = False
    """Whether the first letter is made a capital."""
    on_page: "Message | None" = None
    """What the service's page says instead, where the usual wording names a flag or a command."""


def _message(text: str, template: str, values: Mapping[str, str]) -> Message:
    message = Message(text)
    message.template, message.values = template, values
    return message


def _as_text(values: Mapping[str, object]) -> dict[str, str]:
    return {name: value if isinstance(value, str) else str(value) for name, value in values.items()}


def say(template: str, /, **values: object) -> Message:
    """A sentence, or a part of one. The template must be a literal, so that Babel finds it for the catalogue."""
    texts = _as_text(values)
    return _message(template.format_map(texts), template, texts)


def say_plural(singular: str, plural: str, number: int, /, **values: object) -> Message:
    """A sentence whose wording depends on a number, which its templates may show as `{count}`."""
    texts = _as_text({"count": Figure(f"{number:,}"), **values})
    message = _message((singular if number == 1 else plural).format_map(texts), singular, texts)
    message.plural, message.number = plural, int(number)
    return message


def say_in(context: str, template: str, /, **values: object) -> Message:
    """As `say`, for words that are translated differently in this context than elsewhere."""
    texts = _as_text(values)
    message = _message(template.format_map(texts), template, texts)
    message.context = context
    return message


def joined(parts: Iterable[object], separator: str = "; ") -> Message:
    """The parts in a row. Each keeps its own template. The separator is punctuation, and is not translated."""
    texts = _as_text({f"part{position}": part for position, part in enumerate(parts)})
    template = separator.replace("{", "{{").replace("}", "}}").join(f"{{{name}}}" for name in texts)
    return _message(separator.join(texts.values()), template, texts)


def verbatim(text: object) -> Message:
    """Text that is the user's or a library's, for where a `Message` is needed. It is the same in every language."""
    return joined([text])


def some(parts: Iterable[str], most: int, separator: str = ", ") -> Message:
    """The first few parts, and how many more there are.

    >>> print(some("ABCDE", 2))
    A, B, and 3 more
    """
    shown = list(parts)
    if len(shown) > most:
        shown[most:] = [say("and {count} more", count=Figure(f"{len(shown) - most:,}"))]
    return joined(shown, separator)


def placed(place: object, cause: Message) -> Message:
    """A fault with the place where it was found: `offers.csv, row 14, price: "x" is not a number`."""
    return joined((place, cause), ": ")


def capitalised(text: str) -> Message:
    """The same text with a capital first letter, in whichever language it is said."""
    message = _message(text[:1].upper() + text[1:], "{text}", {"text": text})
    message.capital = True
    return message


def reworded(usual: str, *, on_page: Message) -> Message:
    """Advice that the service's page words differently, because it has fields where the command line has flags."""
    message = verbatim(usual)
    message.on_page = on_page
    return message


def text_to_json(text: str) -> Any:
    """A message as JSON values, so that it can be stored now and said in another language later."""
    if isinstance(text, Message):
        parts = vars(text) | {"values": {name: text_to_json(value) for name, value in text.values.items()}}
        if text.on_page is not None:
            parts["on_page"] = text_to_json(text.on_page)
        return {"english": str(text), **parts}
    if isinstance(text, Figure):
        return {"figure": str(text)}
    return {"citation": str(text)} if isinstance(text, Citation) else str(text)


def text_from_json(stored: Any) -> str:
    """The message that `text_to_json` was given. A plain string stays as it is."""
    if isinstance(stored, str):
        return stored
    if "figure" in stored:
        return Figure(stored["figure"])
    if "citation" in stored:
        return Citation(stored["citation"])
    values = {name: text_from_json(value) for name, value in stored["values"].items()}
    message = _message(stored["english"], stored["template"], values)
    vars(message).update({key: stored[key] for key in ("plural", "number", "context", "capital") if key in stored})
    if "on_page" in stored:
        message.on_page = verbatim(text_from_json(stored["on_page"]))
    return message
