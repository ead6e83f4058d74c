"""What exactness costs in time: every case by every method, at the procedure's volume."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.generators import HARD, Ladder
from benchmarks.results import Row, line, show
from benchmarks.scale import JOBS

ROOT = Path(__file__).parent.parent
COLUMNS = {"case": -15, "objective": -9, "method": -14, "status": -11, "cost": 16, "matched_gap": 12, "seconds": 8}
COLUMNS |= {"whole_seconds": 13, "blocks": 8, "peak_mb": 7}
PEER_START_SECONDS = 10


@dataclass(frozen=True)
class Plan:
    ladders: Sequence[Ladder]
    methods: Sequence[str]
    runs: int = 3
    time_limit: float = 60
    peer: Path | None = None
    """The Python of an environment that has ASSUME."""
    volume: str = "matched"


FULL = Plan(
    [
        *(Ladder("srad", 12), Ladder("lumpy", 30), Ladder("ties", 60), Ladder("fleet", 60), Ladder("fleet", 400)),
        *(Ladder("srad", 4_000), Ladder("fleet", 400, 96), Ladder("srad", 40_000)),
        *(Ladder("linked", 60), Ladder("linked", 150), Ladder("daily", 40, 96)),
    ],
    ("procedure", "highs", "highs-textbook", "cpsat"),
)
SMALL = Ladder("srad", 12, seed=3), Ladder("lumpy", 30), Ladder("ties", 14, 8), Ladder("fleet", 60, 6)
QUICK = (
    Plan(SMALL, ("highs", "cpsat-textbook"), runs=1, time_limit=float("inf")),
    Plan(
        (Ladder("linked", 16, 6), Ladder("daily", 8, 4)), ("highs", "cpsat-textbook"), runs=1, time_limit=float("inf")
    ),
    Plan((HARD["plants"], HARD["gas"]), ("highs",), runs=1, time_limit=float("inf"), volume="band"),
    Plan((Ladder("fleet", 400), Ladder("srad", 4_000)), ("highs", "cpsat"), runs=1, time_limit=float("inf")),
)


def run(plan: Plan, folders: Sequence[Path]) -> list[Row]:
    print(line(COLUMNS, COLUMNS.values()))
    rows = [row for folder in folders for row in _case(plan, str(folder), folder.resolve())]
    for ladder in plan.ladders:
        with TemporaryDirectory() as scratch:
            rows += [row | {"seed": ladder.seed} for row in _case(plan, str(ladder), ladder.write(Path(scratch)))]
    return rows


def _case(plan: Plan, name: str, folder: Path) -> Iterator[Row]:
    offers = folder / "offers.csv"
    size = offers.read_bytes().count(b"\n") - 1 if offers.is_file() else None
    both_ways = offers.is_file() and b",down," in offers.read_bytes()  # The peer is given one direction only.
    for objective in ("bid", "payment"):
        methods = ["procedure", *(method for method in plan.methods if method != "procedure")]
        greedy = None
        for method in methods + ["assume"] * bool(plan.peer and objective == "bid" and not both_ways):
            row: Row = {"case": name, "offered_blocks": size, "objective": objective, "method": method}
            row |= _medians(plan, folder, method, objective)
            if method == "procedure":
                greedy = row.get("cost")
            elif method != "assume" and plan.volume == "matched" and greedy is not None and "cost" in row:
                row["matched_gap"] = round(greedy - row["cost"], 3)
            show(row, COLUMNS)
            yield row


def _medians(plan: Plan, folder: Path, method: str, objective: str) -> Row:
    """A run that fails or times out is reported as that, and is not repeated."""
    runs: list[Row] = []
    for _ in range(plan.runs):
        if method == "assume":
            row = _peer(plan, folder)
        else:
            row = _child(
                [
                    sys.executable,
                    "-m",
                    "benchmarks.measure",
                    str(folder),
                    method,
                    objective,
                    plan.volume,
                    str(plan.time_limit),
                ]
            )
        if row["status"] in ("time-out", "failed"):
            return row | {"runs": 1}
        runs.append(row)
    measured = [key for key in runs[0] if key.endswith(("seconds", "_mb"))]
    if any(row[key] != runs[0][key] for row in runs for key in row if key not in measured):
        return runs[0] | {"status": "failed", "error": "the result differs from run to run"}
    return runs[0] | {key: round(median(row[key] for row in runs), 3) for key in measured} | {"runs": len(runs)}


def scale(job: str, size: float, runs: int) -> Row:
    with TemporaryDirectory() as scratch:
        JOBS[job].write(Path(scratch), size)
        rows = [_child([sys.executable, "-m", "benchmarks.scale", job, scratch]) for _ in range(runs)]
    failed = next((row for row in rows if "error" in row), None)
    measured = [key for key in rows[0] if key.endswith(("seconds", "_mb"))]
    return {"job": job, "size": size} | (
        failed or rows[0] | {k: round(median(r[k] for r in rows), 2) for k in measured}
    )


def _peer(plan: Plan, folder: Path) -> Row:
    command = [sys.executable, "-m", "escalera", "clear", str(folder), "--method", "procedure", "--json"]
    cleared = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    with TemporaryDirectory() as scratch:  # ASSUME writes a log where it runs.
        command = [str(plan.peer), "-P", str(ROOT / "benchmarks/peer.py"), str(folder)]
        row = _child(command, cleared, plan.time_limit + PEER_START_SECONDS, Path(scratch))
    return row if row.get("seconds", 0) <= plan.time_limit else {"status": "time-out"}


def _child(command: list[str], given: str = "", seconds: float | None = None, where: Path = ROOT) -> Row:
    try:
        started, timeout = time.perf_counter(), None if seconds == float("inf") else seconds
        ran = subprocess.run(
            command, input=given, capture_output=True, text=True, timeout=timeout, cwd=where, check=True
        )
    except subprocess.TimeoutExpired:
        return {"status": "time-out"}
    except (subprocess.CalledProcessError, OSError) as error:
        said = getattr(error, "stderr", "").strip() or str(error)
        print(said, file=sys.stderr)
        return {"status": "failed", "error": said.splitlines()[-1]}
    row: Row = json.loads(ran.stdout.splitlines()[-1])
    return row | {"whole_seconds": time.perf_counter() - started}
