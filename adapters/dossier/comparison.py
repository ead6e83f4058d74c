"""Compare the JSON that a dossier states with the JSON that is worked out again from its inputs."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ...models.messages import Message, joined, placed, say
from ..tables import cells
from . import members
from .members import JsonObject, MarketKeys
from .record import SupersededStatement
from .stored import StoredDossier
from .untrusted import quoted

ABSENT: Any = object()
"""The value of a field on the side that does not have it."""


class JsonDifference(NamedTuple):
    """One value that differs. Its path has the keys that lead to it, and row numbers that start at 1."""

    path: tuple[str | int, ...]
    stated: Any
    recomputed: Any


def compare(stated: Any, recomputed: Any, path: tuple[str | int, ...] = ()) -> Iterator[JsonDifference]:
    """Yield every difference between two JSON values. A field that either side lacks is one too.

    >>> list(compare({"blocks": [{"mw": 5}]}, {"blocks": [{"mw": 6}]}))
    [JsonDifference(path=('blocks', 1, 'mw'), stated=5, recomputed=6)]
    """
    if stated == recomputed:
        return
    if isinstance(stated, dict) and isinstance(recomputed, dict):
        for key in stated | recomputed:
            yield from compare(stated.get(key, ABSENT), recomputed.get(key, ABSENT), (*path, key))
    elif isinstance(stated, list) and isinstance(recomputed, list) and len(stated) == len(recomputed):
        for row, (stated_row, recomputed_row) in enumerate(zip(stated, recomputed, strict=True), 1):
            yield from compare(stated_row, recomputed_row, (*path, row))
    else:
        yield JsonDifference(path, stated, recomputed)


def misstated_rules(stored: StoredDossier, keys: MarketKeys) -> Iterator[Message]:
    """Yield a fault for each value of rules.json that is not that of the case's rule set."""
    rules_today = members.rules_json(stored.case_as_audited.call.rules, keys)
    return _faults(members.RULES, stored.rules, stored.format.rules_as_written(rules_today, stored.rules))


def misstated_results(stored: StoredDossier, results: JsonObject, optima_as_read: JsonObject) -> Iterator[Message]:
    """Yield a fault for each value of results.json and optima.json that is not the one given here.

    `optima_as_read` is written out again from what was read, so that a value which nothing reads is caught too.
    """
    yield from _faults(members.RESULTS, stored.results, results)
    yield from _faults(members.OPTIMA, stored.optima, optima_as_read)


def superseded(member: str, stated: JsonObject, today: JsonObject) -> Iterator[SupersededStatement]:
    """Yield each statement of a member that today's audit would make differently."""
    for difference in compare(stated, today):
        if difference.stated is not ABSENT:
            yield SupersededStatement(
                member=member,
                field=".".join(key for key in difference.path if isinstance(key, str)),
                row=next((row for row in difference.path if isinstance(row, int)), None),
                stated=difference.stated,
                now=difference.recomputed,
            )


def _faults(member: str, stated: JsonObject, recomputed: JsonObject) -> Iterator[Message]:
    """Yield each difference as a sentence that starts with its place, such as "results.json, blocks, row 2, mw"."""
    for difference in compare(stated, recomputed):
        steps = [
            say("row {row}", row=step) if isinstance(step, int) else cells.shown_unquoted(step)
            for step in difference.path
        ]
        yield placed(joined((member, *steps), ", "), _cause(difference))


def _cause(difference: JsonDifference) -> Message:
    if difference.stated is ABSENT:
        return say("is missing")
    if difference.recomputed is ABSENT:
        return say("is not a field of this format")
    return say(
        "is {stated}, but the inputs give {recomputed}",
        stated=quoted(difference.stated),
        recomputed=quoted(difference.recomputed),
    )
