"""Where what a dossier states differs from what is worked out again."""

from collections.abc import Iterator
from typing import Any, NamedTuple

ABSENT: Any = object()
"""The value of a field on the side that does not have it."""


class Difference(NamedTuple):
    """One value that differs. Its path has the keys that lead to it, and row numbers that start at 1."""

    path: tuple[str | int, ...]
    stated: Any
    recomputed: Any


def compare(stated: Any, recomputed: Any, path: tuple[str | int, ...] = ()) -> Iterator[Difference]:
    """Every difference between two JSON values. A field that either side lacks is one too."""
    if stated == recomputed:
        return
    if isinstance(stated, dict) and isinstance(recomputed, dict):
        for key in stated | recomputed:
            yield from compare(stated.get(key, ABSENT), recomputed.get(key, ABSENT), (*path, key))
    elif isinstance(stated, list) and isinstance(recomputed, list) and len(stated) == len(recomputed):
        for row, (stated_row, recomputed_row) in enumerate(zip(stated, recomputed, strict=True), 1):
            yield from compare(stated_row, recomputed_row, (*path, row))
    else:
        yield Difference(path, stated, recomputed)
