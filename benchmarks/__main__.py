"""The benchmarks' commands. Run `python -m benchmarks` from the root of the repository."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer

from benchmarks import compare as comparing
from benchmarks import results, study
from benchmarks import speed as timing
from benchmarks.generators import HARD, Ladder
from benchmarks.measure import METHODS
from benchmarks.scale import JOBS

BASELINE = Path(__file__).with_name("quick.json")
RESULTS = Path("build/benchmarks")

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
Out = Annotated[Path, typer.Option(file_okay=False, help="The folder for the JSON, the CSV and the plot.")]


def _exit_with_faults(faults: Iterable[str]) -> None:
    """Print the faults and exit with 1, or say that there are none and exit with 0."""
    lines = list(faults)
    if lines:
        print("\n".join(lines))
        raise typer.Exit(1)
    print("Nothing is wrong.")
    raise typer.Exit(0)


def _refuse_unknown(names: Iterable[str], known: Collection[str]) -> None:
    unknown = set(names).difference(known)
    if unknown:
        raise typer.BadParameter(f"{', '.join(unknown)} is not one of {', '.join(known)}")


@app.command()
def speed(
    cases: Annotated[list[Path] | None, typer.Argument(exists=True, help="Instead of the made-up ladders.")] = None,
    method: Annotated[list[str] | None, typer.Option(help=f"Repeat it for several: {', '.join(METHODS)}.")] = None,
    runs: Annotated[int, typer.Option(min=1)] = 3,
    seed: int = 1,
    time_limit: Annotated[float, typer.Option(min=0)] = 60,
    peer: Annotated[Path | None, typer.Option(exists=True, help="A Python that has assume-framework.")] = None,
    out: Out = RESULTS,
) -> None:
    """What does exactness cost in time? Exits with 1 if a method fails or contradicts another."""
    from benchmarks import plots

    _refuse_unknown(method or (), METHODS)
    ladders = [] if cases else [replace(ladder, seed=seed) for ladder in timing.FULL_LADDERS]
    peer_python = peer.absolute() if peer else None
    plan = timing.SpeedPlan(ladders, method or timing.FULL_METHODS, runs, time_limit, peer_python)
    rows = timing.run(plan, cases or [])
    results.save(out, "speed", rows, time_limit=str(time_limit))
    plots.speed(rows, time_limit, out / "speed.png")
    _exit_with_faults(comparing.contradictions(rows))


@app.command()
def hard(
    seeds: Annotated[int, typer.Option(min=1)] = 10,
    time_limit: Annotated[float, typer.Option(min=0)] = 60,
    out: Out = RESULTS,
) -> None:
    """How soon are the hard days proved, at the floor of the band?"""
    ladders = [replace(ladder, seed=seed) for ladder in HARD.values() for seed in range(1, seeds + 1)]
    rows = timing.run(timing.SpeedPlan(ladders, ["highs"], time_limit=time_limit, volume="band"))
    results.save(out, "hard", rows, time_limit=str(time_limit))
    _exit_with_faults(f"{row['case']} failed: {row['error']}" for row in rows if "error" in row)


@app.command()
def loss(days: Annotated[int, typer.Option(min=2, help="For each shape and share.")] = 200, out: Out = RESULTS) -> None:
    """What does the legal procedure lose, on made-up auctions of real size?"""
    from benchmarks import plots

    rows = study.run(days)
    summary = list(study.summary(rows))
    widths = {column: max(len(column), 7) for column in summary[0]}
    print("The ladders are synthetic. Losses are in per cent of the procedure's cost, for the MW that it bought.")
    results.print_header(widths)
    for row in summary:
        results.print_row(row, widths)
    results.save(out, "loss", rows, summary=summary)
    plots.loss(rows, out / "loss.png")


@app.command()
def scale(
    jobs: Annotated[list[str] | None, typer.Argument(help=f"Any of {', '.join(JOBS)}; all by default.")] = None,
    size: Annotated[list[float] | None, typer.Option(min=0.01, help="A share of the full size; repeatable.")] = None,
    runs: Annotated[int, typer.Option(min=1)] = 3,
    out: Out = RESULTS,
) -> None:
    """Time whole jobs, at one size or at several."""
    _refuse_unknown(jobs or (), JOBS)
    rows = []
    for job in jobs or JOBS:
        for share in size or [1.0]:
            row = timing.time_job(job, share, runs)
            print(", ".join(f"{key} {value}" for key, value in row.items()), flush=True)
            rows.append(row)
    results.save(out, "scale", rows)
    _exit_with_faults(f"{row['job']} failed: {row['error']}" for row in rows if "error" in row)


@app.command()
def quick(out: Out = RESULTS) -> None:
    """Fail on a wrong or unproved optimum, or on a reduced model that has grown. Never on a time."""
    rows = [row for plan in timing.QUICK for row in timing.run(plan)]
    results.save(out, "quick", rows)
    _exit_with_faults(comparing.regressions(comparing.read(BASELINE), rows))


@app.command()
def compare(
    old: Path,
    new: Path,
    slowdown: Annotated[float | None, typer.Option(min=1, help="Fail too on a run this many times slower.")] = None,
) -> None:
    """Exit with 1 if NEW has a wrong, changed or unproved optimum or a larger model, against OLD."""
    try:
        before, after = comparing.read(old), comparing.read(new)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None
    _exit_with_faults(comparing.regressions(before, after, slowdown))


@app.command()
def generate(
    shape: Literal["fleet", "lumpy", "ties", "srad", "daily", "linked", "plants", "gas", "quarters", "headroom"],
    folder: Path,
    units: Annotated[int, typer.Option(min=1)] = 60,
    periods: Annotated[int, typer.Option(min=4, max=100)] = 24,
    seed: int = 1,
) -> None:
    """Write one made-up ladder as a case."""
    if folder.exists():
        raise typer.BadParameter(f"{folder} exists; choose a new name")
    Ladder(shape, units, periods, seed).write(folder)


if __name__ == "__main__":
    app(prog_name="python -m benchmarks")
