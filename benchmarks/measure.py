"""Time one clearing, and print its figures as JSON.

It runs in a process of its own, so that imports and peak memory count:

    python -m benchmarks.measure FOLDER METHOD OBJECTIVE VOLUME SECONDS
"""

import json
import sys
import time
from typing import Any

import escalera
from benchmarks.results import Row, peak_mb

METHODS: dict[str, dict[str, Any]] = {
    "procedure": {"method": "procedure"},
    "highs": {"method": "highs"},
    "highs-textbook": {"method": "highs", "reduce": False},
    "cpsat": {"method": "cpsat"},
    "cpsat-textbook": {"method": "cpsat", "reduce": False},
}
"""The arguments of `escalera.clear` for each method's name. "Textbook" is the whole model, without reductions."""


def measure(folder: str, method: str, objective: Any, volume: Any, time_limit: str) -> Row:
    """Load and clear the case, and return its status, cost, times, model size and memory.

    The arguments are the words of the command line. A search that is unproved or over its limit is a "time-out".
    """
    started = time.perf_counter()
    case = escalera.load_case(folder)
    loaded = time.perf_counter()
    result = escalera.clear(case, objective=objective, volume=volume, time_limit=float(time_limit), **METHODS[method])
    seconds = time.perf_counter() - loaded
    memory = peak_mb()
    over_limit = method != "procedure" and seconds > float(time_limit)
    periods = result.to_dict()["periods"]
    return {
        "status": "time-out" if result.status == "feasible" or over_limit else result.status,
        "cost": float(result.bid_cost if objective == "bid" else result.payment),
        "bound": None if result.bound is None else float(result.bound),
        "shortfall_mw": float(result.shortfall_mw),
        "under_floor_mw": round(sum(max(0.0, period["floor_mw"] - period["awarded_mw"]) for period in periods), 1),
        "seconds": seconds,
        "load_seconds": loaded - started,
        **result.effort._asdict(),
        "peak_mb": memory,
    }


if __name__ == "__main__":
    try:
        print(json.dumps(measure(*sys.argv[1:])))
    except (escalera.InputError, escalera.SolverError) as error:
        sys.exit(str(error))
