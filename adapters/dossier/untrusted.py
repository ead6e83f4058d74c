"""Read single values from a dossier's JSON, which anyone may have written."""

import json
from collections import Counter
from functools import lru_cache
from typing import Any

from ...models.errors import Explained
from ...models.messages import Message, placed, say
from ...models.quantities import Steps
from ...models.rules import Rules
from ..tables import cells
from .members import OPTIMA, JsonObject

MALFORMED = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError)
"""What Python raises when JSON does not have the shape that its reader expects. Readers leave these to `verify`."""
LARGEST_NUMBER = 10**40

_parse_mw = lru_cache(10_000)(cells.total_power)


class MalformedMember(Explained, ValueError):
    """A member of a dossier holds something that its format does not allow."""


def malformed(member: str, cause: Message) -> MalformedMember:
    """Return the error to raise for a fault in this member."""
    return MalformedMember(placed(member, cause))


def quoted(value: object) -> str:
    """Return any JSON value as a message shows it: in quotes, short, and safe to print."""
    return cells.shown(str(value))


def read_json(member: str, data: bytes) -> JsonObject:
    """Parse a member. A key that is there twice is refused: a person would read one value, and the check the other."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> JsonObject:
        values = dict(pairs)
        if len(values) < len(pairs):
            [(repeated, _)] = Counter(key for key, _ in pairs).most_common(1)
            raise malformed(member, say("{key} is there twice", key=quoted(repeated)))
        return values

    document = json.loads(data, object_pairs_hook=without_repeats)
    if not isinstance(document, dict):
        raise malformed(member, say("is not a JSON object"))
    return document


def whole_number(value: object) -> int:
    """Return a value of optima.json that must be an integer. Its size is limited, so that arithmetic stays quick."""
    if type(value) is not int or abs(value) > LARGEST_NUMBER:
        raise malformed(OPTIMA, say("{value} is not a whole number of at most 40 digits", value=quoted(value)))
    return value


def awarded_steps(rules: Rules, award: Any) -> Steps:
    """Return the `mw` of a row of optima.json in steps of power, of which it must be a whole number."""
    mw = _parse_mw(str(award["mw"]))
    if mw % rules.step_mw:
        raise malformed(OPTIMA, say("{unit} is awarded part of a step", unit=quoted(award["unit"])))
    return rules.steps(mw)
