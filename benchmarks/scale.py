"""Whole jobs at full size, on made-up data. Each is timed in a process of its own: JOB FOLDER."""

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
    """300 units with 10 blocks each way, a tenth of them limited in energy, and 200 activations."""
    rng, units = Random(1), range(round(300 * size))
    offers, limits = ["unit,period,direction,block,mw,price"], ["unit,period,max_mw,programme_mw"]
    for unit in units:
        up, down = rng.randint(4000, 12000), rng.randint(-1000, 4000)
        for period in range(1, 25):
            limits.append(f"M{unit},{period},{rng.randint(250, 400)},{rng.randint(50, 200)}")
            for block in range(1, 11):
                offers.append(f"M{unit},{period},up,{block},{rng.randint(10, 300) / 10},{(up + 150 * block) / 100}")
                offers.append(f"M{unit},{period},down,{block},{rng.randint(10, 300) / 10},{(down - 150 * block) / 100}")
    activations = ["period,minute,end_minute,direction,mw"]
    for _ in range(round(200 * size)):
        minute, direction = rng.randint(0, 55), rng.choice(("up", "down"))
        end = rng.choice((60, 60, rng.randint(minute + 1, 60)))
        activations.append(f"{rng.randint(1, 24)},{minute},{end},{direction},{rng.randint(20, 400)}")
    energy = ["unit,direction,mwh", *(f"M{unit},up,{rng.randint(100, 400)}" for unit in units[::10])]
    for name, lines in (
        ("offers", offers),
        ("limits", limits),
        ("activations", activations),
        ("energy_limits", energy),
    ):
        (folder / f"{name}.csv").write_text("\n".join(lines))
    (folder / "case.toml").write_text('# Made up.\nmarket = "tertiary"\n')


def run_tertiary(folder: Path) -> Row:
    case, load = timed(lambda: escalera.load_case(folder))
    _, replay = timed(lambda: escalera.clear(case, "procedure"))
    report, audit = timed(lambda: escalera.audit(case))
    return {"load_seconds": load, "seconds": replay, "audit_seconds": audit, "proved": report.proved}


def run_settlement(folder: Path) -> Row:
    ledger, seconds = timed(lambda: escalera.settle(folder))
    statements, more = timed(lambda: ledger.statements)
    return {"seconds": seconds + more, "entries": int(statements.entries.sum()), "closed": ledger.closed}


def write_year(folder: Path, size: float) -> None:
    """The ladders have 24 hours, so the day of 23 is passed over."""
    dates = [one for day in range(366) if (one := date(2012, 6, 1) + timedelta(day)) != date(2013, 3, 31)]
    for day in range(round(365 * min(size, 1))):
        case = Ladder("lumpy", 30, seed=day + 1).write(folder / f"day{day + 1:03}")
        with (case / "case.toml").open("a") as settings:
            settings.write(f"date = {dates[day]}\n")


def run_year(folder: Path) -> Row:
    with TemporaryDirectory() as out:
        command = [sys.executable, "-m", "escalera", "batch", str(folder), "--out", out]
        first, again = (timed(lambda: subprocess.run(command, capture_output=True, check=True))[1] for _ in range(2))
        cases = len(Path(out, "summary.csv").read_text().splitlines()) - 1
    return {"seconds": first, "again_seconds": again, "cases": cases}


def write_ladder(shape: str, units: int, folder: Path, size: float) -> None:
    Ladder(shape, round(units * size)).write(folder)


def write_dossier(folder: Path, size: float) -> None:
    write_ladder("fleet", 400, folder / "case", size)
    run_command("audit {}/case --dossier {}/dossier.zip", folder)


def run_command(words: str, folder: Path) -> Row:
    command = [sys.executable, "-m", "escalera", *(word.format(folder) for word in words.split())]
    ran, seconds = timed(lambda: subprocess.run(command, capture_output=True, check=False))
    return {"seconds": seconds, "exit_code": ran.returncode, "peak_mb": peak_mb(own=False)}


def timed(work: Callable[[], T]) -> tuple[T, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


class Job(NamedTuple):
    write: Callable[[Path, float], None]
    run: Callable[[Path], Row]


JOBS: Mapping[str, Job] = {
    "clear": Job(partial(write_ladder, "srad", 40_000), partial(run_command, "clear {} --volume matched")),
    "audit": Job(partial(write_ladder, "fleet", 4_000), partial(run_command, "audit {}")),
    "verify": Job(write_dossier, partial(run_command, "verify {}/dossier.zip")),
    "tertiary": Job(write_tertiary, run_tertiary),
    "year": Job(write_year, run_year),
    "telemetry": Job(months.write_telemetry, run_settlement),
    "month": Job(months.write_system, run_settlement),
    "month-by-quarter": Job(partial(months.write_system, minutes=15), run_settlement),
}

if __name__ == "__main__":
    print(json.dumps({**(row := JOBS[sys.argv[1]].run(Path(sys.argv[2]))), "peak_mb": row.get("peak_mb", peak_mb())}))
