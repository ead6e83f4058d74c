"""Check a speed result for contradictions, and against an earlier one. Time is compared only on request."""

import json
from collections.abc import Iterator, Sequence
from math import inf
from pathlib import Path

from benchmarks.results import FORMAT, Row

GROWTH = 0.25
"""How much a reduced model may grow. Another version of HiGHS may give other multipliers, and so another core."""
SMALL_MODEL = 20
"""The blocks by which any model may grow on top of that, so that a tiny one does not raise an alarm."""
SHORTEST_SECONDS = 0.1
"""A shorter run counts as this long, because its time is mostly noise."""


def read(path: Path) -> list[Row]:
    """Return the rows of a saved speed result. Raise ValueError if the file cannot be read or is not one."""
    try:
        document = json.loads(path.read_text())
        rows: list[Row] = document["rows"]
        if document["format"] == FORMAT and rows and all(_run_name(row) and row["status"] for row in rows):
            return rows
    except OSError as error:
        raise ValueError(f"{path}: cannot be read: {error.strerror}") from None
    except (ValueError, LookupError, TypeError):
        pass
    raise ValueError(f"{path}: is not a speed result of format {FORMAT}")


def _run_name(row: Row) -> str:
    seed = f" seed {row['seed']}" if "seed" in row else ""
    return f"{row['case']}{seed}, {row['objective']}, {row['method']}"


def contradictions(rows: Sequence[Row]) -> Iterator[str]:
    """Yield a line for each run that failed, and for each lower bound that is above another method's cost."""
    for row in rows:
        if row["status"] == "failed":
            yield f"{_run_name(row)}: failed: {row['error']}"
        if row.get("bound") is None:
            continue
        for other in rows:
            if _same_problem(row, other) and other["cost"] < row["bound"]:
                yield f"{_run_name(row)}: its bound of {row['bound']} is above the {other['cost']} of {other['method']}"


def _same_problem(row: Row, other: Row) -> bool:
    """Return whether the cost of `other` can be held against `row`. ASSUME's cannot: it solves another problem."""
    keys = ("case", "seed", "objective", "shortfall_mw")
    return other["method"] != "assume" and all(other.get(key) == row.get(key) for key in keys)


def regressions(old: Sequence[Row], new: Sequence[Row], slowdown: float | None = None) -> Iterator[str]:
    """Yield a line for each contradiction in `new`, and for each run of `old` that is missing or worse there.

    Time counts only if `slowdown` is given: a run may then take up to that many times as long.
    """
    yield from contradictions(new)
    new_by_name = {_run_name(row): row for row in new}
    for before in old:
        name = _run_name(before)
        if name not in new_by_name:
            yield f"{name}: is missing"
            continue
        regression = _regression(before, new_by_name[name], slowdown)
        if regression:
            yield f"{name}: {regression}"


def _regression(before: Row, after: Row, slowdown: float | None) -> str | None:
    """Return the first way in which a run has got worse, if any. A run that did not finish before sets no standard."""
    if before["status"] not in ("optimal", "procedure"):
        return None
    if after["status"] != before["status"]:
        return f"was {before['status']}, and is {after['status']}"
    if (after["cost"], after["shortfall_mw"]) != (before["cost"], before["shortfall_mw"]):
        return f"cost {before['cost']}, and costs {after['cost']} with {after['shortfall_mw']} MW short"
    if after["blocks"] > before["blocks"] * (1 + GROWTH) + SMALL_MODEL:
        return f"the model grew from {before['blocks']} to {after['blocks']} blocks"
    if slowdown and after["seconds"] > max(before.get("seconds", inf), SHORTEST_SECONDS) * slowdown:
        return f"took {before['seconds']} s, and takes {after['seconds']} s"
    return None
