"""Time the clearing of cases by each method, and the jobs of `scale`. Every run has a process of its own."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.generators import HARD, Ladder
from benchmarks.results import Row, print_header, print_row
from benchmarks.scale import JOBS

ROOT = Path(__file__).parent.parent
COLUMN_WIDTHS = {
    "case": -15,
    "objective": -9,
    "method": -14,
    "status": -11,
    "cost": 16,
    "matched_gap": 12,
    "seconds": 8,
    "whole_seconds": 13,
    "blocks": 8,
    "peak_mb": 7,
}
PEER_START_SECONDS = 10
"""What ASSUME is allowed for starting up, on top of the time limit."""


@dataclass(frozen=True)
class SpeedPlan:
    """Which made-up auctions to clear, by which methods and how often. The legal procedure is always run too."""

    ladders: Sequence[Ladder]
    methods: Sequence[str]
    runs: int = 1
    time_limit: float = inf
    peer: Path | None = None
    """The Python of an environment that has ASSUME."""
    volume: str = "matched"
    """The `volume` of `escalera.clear`. By default the optimum is matched to the procedure's volume."""


FULL_LADDERS = (
    Ladder("srad", 12),
    Ladder("lumpy", 30),
    Ladder("ties", 60),
    Ladder("fleet", 60),
    Ladder("fleet", 400),
    Ladder("srad", 4_000),
    Ladder("fleet", 400, periods=96),
    Ladder("srad", 40_000),
    Ladder("linked", 60),
    Ladder("linked", 150),
    Ladder("daily", 40, periods=96),
)
FULL_METHODS = ("procedure", "highs", "highs-textbook", "cpsat")
SMALL_LADDERS = (
    Ladder("srad", 12, seed=3),
    Ladder("lumpy", 30),
    Ladder("ties", 14, periods=8),
    Ladder("fleet", 60, periods=6),
)
QUICK = (
    SpeedPlan(SMALL_LADDERS, ("highs", "cpsat-textbook")),
    SpeedPlan((Ladder("linked", 16, periods=6), Ladder("daily", 8, periods=4)), ("highs", "cpsat-textbook")),
    SpeedPlan((HARD["plants"], HARD["gas"]), ("highs",), volume="band"),
    SpeedPlan((Ladder("fleet", 400), Ladder("srad", 4_000)), ("highs", "cpsat")),
)
"""The plans whose results are held against quick.json. They have no time limit, so a slow machine passes too."""


def run(plan: SpeedPlan, folders: Sequence[Path] = ()) -> list[Row]:
    """Time the cases in `folders`, then the plan's ladders. Print and return a row per case, objective and method."""
    print_header(COLUMN_WIDTHS)
    rows: list[Row] = []
    for folder in folders:
        rows.extend(_time_case(plan, str(folder), folder.resolve()))
    for ladder in plan.ladders:
        with TemporaryDirectory() as scratch:
            folder = ladder.write(Path(scratch))
            rows.extend(row | {"seed": ladder.seed} for row in _time_case(plan, str(ladder), folder))
    return rows


def _time_case(plan: SpeedPlan, name: str, folder: Path) -> Iterator[Row]:
    """Print and yield a row for each objective and method. Its `matched_gap` is what it saves on the procedure."""
    offered_blocks, has_downward_offers = _inspect_offers(folder / "offers.csv")
    for objective in ("bid", "payment"):
        methods = ["procedure", *(method for method in plan.methods if method != "procedure")]
        if plan.peer and objective == "bid" and not has_downward_offers:  # The peer is given one direction only.
            methods.append("assume")
        procedure_cost = None
        for method in methods:
            row: Row = {"case": name, "offered_blocks": offered_blocks, "objective": objective, "method": method}
            row |= _time_method(plan, folder, method, objective)
            if method == "procedure":
                procedure_cost = row.get("cost")
            elif method != "assume" and plan.volume == "matched" and procedure_cost is not None and "cost" in row:
                row["matched_gap"] = round(procedure_cost - row["cost"], 3)
            print_row(row, COLUMN_WIDTHS)
            yield row


def _inspect_offers(path: Path) -> tuple[int | None, bool]:
    """Return how many blocks the CSV file has, or None if there is no such file, and whether any is downward."""
    if not path.is_file():
        return None, False
    content = path.read_bytes()
    return content.count(b"\n") - 1, b",down," in content


def _time_method(plan: SpeedPlan, folder: Path, method: str, objective: str) -> Row:
    """Return one method's result, with its median times and memory over the plan's runs.

    A run that fails or times out is reported as that, and is not repeated. Runs that disagree are a failure.
    """
    arguments = [str(folder), method, objective, plan.volume, str(plan.time_limit)]
    runs: list[Row] = []
    for _ in range(plan.runs):
        if method == "assume":
            row = _run_peer(plan, folder)
        else:
            row = _run_process([sys.executable, "-m", "benchmarks.measure", *arguments])
        if row["status"] in ("time-out", "failed"):
            return row | {"runs": 1}
        runs.append(row)
    first_run = runs[0]
    if any(_without_measurements(row) != _without_measurements(first_run) for row in runs):
        return first_run | {"status": "failed", "error": "the result differs from run to run"}
    return first_run | _median_measurements(runs, decimals=3) | {"runs": len(runs)}


def _is_measurement(column: str) -> bool:
    """Return whether the column is a time or an amount of memory, which may differ from run to run."""
    return column.endswith(("seconds", "_mb"))


def _without_measurements(row: Row) -> Row:
    return {column: cell for column, cell in row.items() if not _is_measurement(column)}


def _median_measurements(runs: Sequence[Row], decimals: int) -> Row:
    columns = filter(_is_measurement, runs[0])
    return {column: round(median(row[column] for row in runs), decimals) for column in columns}


def time_job(job: str, size: float, runs: int) -> Row:
    """Write the input of one of `JOBS` and run it `runs` times. Return its median figures, or its first failure."""
    with TemporaryDirectory() as scratch:
        JOBS[job].write(Path(scratch), size)
        rows = [_run_process([sys.executable, "-m", "benchmarks.scale", job, scratch]) for _ in range(runs)]
    heading: Row = {"job": job, "size": size}
    for row in rows:
        if "error" in row:
            return heading | row
    return heading | rows[0] | _median_measurements(rows, decimals=2)


def _run_peer(plan: SpeedPlan, folder: Path) -> Row:
    """Return ASSUME's figures for the case. It is told the requirements and rejections that Escalera finds."""
    clear_command = [sys.executable, "-m", "escalera", "clear", str(folder), "--method", "procedure", "--json"]
    cleared = subprocess.run(clear_command, capture_output=True, text=True, check=False).stdout
    peer_command = [str(plan.peer), "-P", str(ROOT / "benchmarks/peer.py"), str(folder)]
    with TemporaryDirectory() as scratch:  # ASSUME writes a log where it runs.
        row = _run_process(peer_command, cleared, plan.time_limit + PEER_START_SECONDS, Path(scratch))
    return row if row.get("seconds", 0) <= plan.time_limit else {"status": "time-out"}


def _run_process(command: list[str], stdin: str = "", time_limit: float = inf, cwd: Path = ROOT) -> Row:
    """Return the JSON on the command's last line, with its whole time, or a row that says it failed or timed out."""
    timeout = None if time_limit == inf else time_limit
    started = time.perf_counter()
    try:
        process = subprocess.run(
            command, input=stdin, capture_output=True, text=True, timeout=timeout, cwd=cwd, check=True
        )
    except subprocess.TimeoutExpired:
        return {"status": "time-out"}
    except (subprocess.CalledProcessError, OSError) as error:
        error_text = getattr(error, "stderr", "").strip() or str(error)
        print(error_text, file=sys.stderr)
        return {"status": "failed", "error": error_text.splitlines()[-1]}
    row: Row = json.loads(process.stdout.splitlines()[-1])
    return row | {"whole_seconds": time.perf_counter() - started}
