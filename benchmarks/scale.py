"""Whole jobs at full size, on made-up data: how to write the input of each, and how to time it.

A job is timed in a process of its own, which prints its figures as JSON: python -m benchmarks.scale JOB FOLDER.
Every writer takes a `size`, the share of the full size.
"""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import NamedTuple, TypeVar

import escalera
from benchmarks import months
from benchmarks.generators import Ladder
from benchmarks.results import Row, peak_mb

T = TypeVar("T")


def write_tertiary(folder: Path, size: float) -> None:
    """Write a tertiary day: 300 units with 10 blocks each way, a tenth limited in energy, and 200 activations."""
    rng = Random(1)
    units = [f"M{number}" for number in range(round(300 * size))]
    offers = ["unit,period,direction,block,mw,price"]
    limits = ["unit,period,max_mw,programme_mw"]
    for unit in units:
        up_cents = rng.randint(4000, 12000)
        down_cents = rng.randint(-1000, 4000)
        for period in range(1, 25):
            limits.append(f"{unit},{period},{rng.randint(250, 400)},{rng.randint(50, 200)}")
            for block in range(1, 11):
                for direction, cents in (("up", up_cents + 150 * block), ("down", down_cents - 150 * block)):
                    offers.append(f"{unit},{period},{direction},{block},{rng.randint(10, 300) / 10},{cents / 100}")
    activations = ["period,minute,end_minute,direction,mw"]
    activations += [_draw_activation(rng) for _ in range(round(200 * size))]
    energy_limits = ["unit,direction,mwh"]
    energy_limits += [f"{unit},up,{rng.randint(100, 400)}" for unit in units[::10]]
    tables = {"offers": offers, "limits": limits, "activations": activations, "energy_limits": energy_limits}
    for name, lines in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(lines))
    (folder / "case.toml").write_text('# Made up.\nmarket = "tertiary"\n')


def _draw_activation(rng: Random) -> str:
    """Return a line of activations.csv. About two in three last to the end of their hour."""
    minute = rng.randint(0, 55)
    direction = rng.choice(("up", "down"))
    end_minute = rng.choice((60, 60, rng.randint(minute + 1, 60)))
    period = rng.randint(1, 24)
    mw = rng.randint(20, 400)
    return f"{period},{minute},{end_minute},{direction},{mw}"


def run_tertiary(folder: Path) -> Row:
    """Return the times to load, replay and audit a tertiary day, and whether the audit was proved."""
    case, load_seconds = timed(lambda: escalera.load_case(folder))
    _, replay_seconds = timed(lambda: escalera.clear(case, "procedure"))
    report, audit_seconds = timed(lambda: escalera.audit(case))
    return {
        "load_seconds": load_seconds,
        "seconds": replay_seconds,
        "audit_seconds": audit_seconds,
        "proved": report.proved,
    }


def run_settlement(folder: Path) -> Row:
    """Return the time to settle a month and draw up its statements, its entries, and whether its books close."""
    ledger, settle_seconds = timed(lambda: escalera.settle(folder))
    statements, statement_seconds = timed(lambda: ledger.statements)
    return {
        "seconds": settle_seconds + statement_seconds,
        "entries": int(statements.entries.sum()),
        "closed": ledger.closed,
    }


def write_year(folder: Path, size: float) -> None:
    """Write up to 365 RPAS days, a folder each. The ladders have 24 hours, so the day of 23 is passed over."""
    dates = [date(2012, 6, 1) + timedelta(days) for days in range(366)]
    dates.remove(date(2013, 3, 31))
    day_count = round(365 * min(size, 1))
    for number, day in enumerate(dates[:day_count], 1):
        case = Ladder("lumpy", 30, seed=number).write(folder / f"day{number:03}")
        with (case / "case.toml").open("a") as settings:
            settings.write(f"date = {day}\n")


def run_year(folder: Path) -> Row:
    """Return the time of `escalera batch` on the folder, and of a second run that finds the first one's results."""
    with TemporaryDirectory() as out:
        command = [sys.executable, "-m", "escalera", "batch", str(folder), "--out", out]
        run_batch = partial(subprocess.run, command, capture_output=True, check=True)
        _, first_seconds = timed(run_batch)
        _, again_seconds = timed(run_batch)
        cases = len(Path(out, "summary.csv").read_text().splitlines()) - 1
    return {"seconds": first_seconds, "again_seconds": again_seconds, "cases": cases}


def write_ladder(shape: str, units: int, folder: Path, size: float) -> None:
    """Write an auction of this shape, which has `units` units at full size."""
    Ladder(shape, round(units * size)).write(folder)


def write_dossier(folder: Path, size: float) -> None:
    """Write an RPAS day of 400 units and audit it, which leaves a dossier.zip to verify."""
    write_ladder("fleet", 400, folder / "case", size)
    run_command("audit {}/case --dossier {}/dossier.zip", folder)


def run_command(arguments: str, folder: Path) -> Row:
    """Run `escalera` with the folder for each {} in `arguments`, and return its time, exit code and memory."""
    command = [sys.executable, "-m", "escalera", *(word.format(folder) for word in arguments.split())]
    process, seconds = timed(lambda: subprocess.run(command, capture_output=True, check=False))
    return {"seconds": seconds, "exit_code": process.returncode, "peak_mb": peak_mb(children_only=True)}


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """Call `work`, and return its result and the seconds that it took."""
    started = time.perf_counter()
    result = work()
    return result, time.perf_counter() - started


class ScaleJob(NamedTuple):
    """A job to time: `write` puts its input in a folder at a given size, and `run` does it and returns its figures."""

    write: Callable[[Path, float], None]
    run: Callable[[Path], Row]


JOBS: Mapping[str, ScaleJob] = {
    "clear": ScaleJob(partial(write_ladder, "srad", 40_000), partial(run_command, "clear {} --volume matched")),
    "audit": ScaleJob(partial(write_ladder, "fleet", 4_000), partial(run_command, "audit {}")),
    "verify": ScaleJob(write_dossier, partial(run_command, "verify {}/dossier.zip")),
    "tertiary": ScaleJob(write_tertiary, run_tertiary),
    "year": ScaleJob(write_year, run_year),
    "telemetry": ScaleJob(months.write_telemetry, run_settlement),
    "month": ScaleJob(months.write_system, run_settlement),
    "month-by-quarter": ScaleJob(partial(months.write_system, minutes=15), run_settlement),
}

if __name__ == "__main__":
    job, input_folder = sys.argv[1:]
    figures = JOBS[job].run(Path(input_folder))
    figures.setdefault("peak_mb", peak_mb())
    print(json.dumps(figures))
