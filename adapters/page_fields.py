"""The names that the service's page gives to the command line's flags and to a case's settings."""

from ..models.messages import Message, reworded, say, verbatim

_FIELDS = {
    "market": say("«Market»"),
    "requirement": say("«Requirement, MW»"),
    "requirement_mw": say("«Requirement, MW»"),
    "decimal": say("«Decimal mark»"),
    "date": say("«Date»"),
    "first_block": say("«First blocks»"),
    "activations": say("«Activations»"),
    "set": say("«Other settings»"),
    "options": say("«Settings»"),
    "against": say("«Operator's statement»"),
    "period": say("«Period»"),
    "block": say("«Block»"),
}


def field_named(name: str, usual: str | None = None) -> Message:
    """A flag or a setting, as the place of a fault. The page shows the name of its own field for it, if it has one.

    `usual` is what everyone else is shown, if that is not `name` itself.

    >>> field_named("--first-block").on_page
    '«First blocks»'
    """
    text = usual or name
    field = _FIELDS.get(name.removeprefix("--").replace("-", "_"))
    return verbatim(text) if field is None else reworded(text, on_page=field)
