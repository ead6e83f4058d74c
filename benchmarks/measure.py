"""One run in a process of its own, so that imports and peak memory count: FOLDER METHOD OBJECTIVE VOLUME SECONDS."""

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


def measure(folder: str, method: str, objective: Any, volume: Any, time_limit: str) -> Row:
    started = time.perf_counter()
    case = escalera.load_case(folder)
    loaded = time.perf_counter()
    result = escalera.clear(case, objective=objective, volume=volume, time_limit=float(time_limit), **METHODS[method])
    seconds, memory = time.perf_counter() - loaded, peak_mb()
    late = method != "procedure" and seconds > float(time_limit)
    periods = result.to_dict()["periods"]
    return {
        "status": "time-out" if result.status == "feasible" or late else result.status,
        "cost": float(result.bid_cost if objective == "bid" else result.payment),
        "bound": None if result.bound is None else float(result.bound),
        "shortfall_mw": float(result.shortfall_mw),
        "under_floor_mw": round(sum(max(0.0, p["floor_mw"] - p["awarded_mw"]) for p in periods), 1),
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
