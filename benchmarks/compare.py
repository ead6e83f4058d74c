"""What must not get worse from one speed result to the next. Time is compared only on request."""

import json
from collections.abc import Iterator, Sequence
from math import inf
from pathlib import Path

from benchmarks.results import FORMAT, Row

GROWTH = 0.25
"""How much a reduced model may grow. Another version of HiGHS may give other multipliers, and so another core."""
SMALL_MODEL = 20
SHORTEST_SECONDS = 0.1


def read(path: Path) -> list[Row]:
    try:
        document = json.loads(path.read_text())
        rows: list[Row] = document["rows"]
        if document["format"] == FORMAT and rows and all(_name(row) and row["status"] for row in rows):
            return rows
    except OSError as error:
        raise ValueError(f"{path}: cannot be read: {error.strerror}") from None
    except (ValueError, LookupError, TypeError):
        pass
    raise ValueError(f"{path}: is not a speed result of format {FORMAT}")


def _name(row: Row) -> str:
    seed = f" seed {row['seed']}" if "seed" in row else ""
    return f"{row['case']}{seed}, {row['objective']}, {row['method']}"


def contradictions(rows: Sequence[Row]) -> Iterator[str]:
    """Within one result: no method may fail, or cost less than another's bound."""
    for row in rows:
        if row["status"] == "failed":
            yield f"{_name(row)}: failed: {row['error']}"
        for other in rows if row.get("bound") is not None else ():
            same = all(other.get(key) == row.get(key) for key in ("case", "seed", "objective", "shortfall_mw"))
            if same and other["method"] != "assume" and other["cost"] < row["bound"]:
                yield f"{_name(row)}: its bound of {row['bound']} is above the {other['cost']} of {other['method']}"


def regressions(old: Sequence[Row], new: Sequence[Row], slowdown: float | None = None) -> Iterator[str]:
    yield from contradictions(new)
    found = {_name(row): row for row in new}
    for before in old:
        name = _name(before)
        if (after := found.get(name)) is None:
            yield f"{name}: is missing"
        elif before["status"] not in ("optimal", "procedure"):
            continue
        elif after["status"] != before["status"]:
            yield f"{name}: was {before['status']}, and is {after['status']}"
        elif (after["cost"], after["shortfall_mw"]) != (before["cost"], before["shortfall_mw"]):
            yield f"{name}: cost {before['cost']}, and costs {after['cost']} with {after['shortfall_mw']} MW short"
        elif after["blocks"] > before["blocks"] * (1 + GROWTH) + SMALL_MODEL:
            yield f"{name}: the model grew from {before['blocks']} to {after['blocks']} blocks"
        elif slowdown and after["seconds"] > max(before.get("seconds", inf), SHORTEST_SECONDS) * slowdown:
            yield f"{name}: took {before['seconds']} s, and takes {after['seconds']} s"
