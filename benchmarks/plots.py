"""The plots of the speed result and of the study."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from benchmarks import study
from benchmarks.generators import SHAPES
from benchmarks.results import Row

TITLES = {"bid": "Bid cost", "payment": "Payment", "lumpy": "RPAS days", "srad": "SRAD auctions"}
COLOURS = {"procedure": "#8a94a0", "highs": "#0a6ea8", "highs-textbook": "#c2570c", "cpsat": "#2e8b57"}


def _panels(rows: int, height: float) -> tuple[Figure, Any]:
    figure = Figure(figsize=(10, height), layout="constrained")
    panels = figure.subplots(rows, 2, squeeze=False)
    for panel in panels.flat:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(alpha=0.25)
    return figure, panels


def speed(rows: Sequence[Row], time_limit: float, target: Path) -> None:
    figure, ((left, right),) = _panels(1, 4.2)
    cases = list(dict.fromkeys(row["case"] for row in rows))
    methods = list(dict.fromkeys(row["method"] for row in rows))
    for panel, objective in ((left, "bid"), (right, "payment")):
        for row in (row for row in rows if row["objective"] == objective and row["status"] != "failed"):
            late, method = row["status"] == "time-out", row["method"]
            height = cases.index(row["case"]) + 0.12 * (methods.index(method) - (len(methods) - 1) / 2)
            colour = COLOURS.get(method, "#7b3fa0")
            panel.plot(time_limit if late else max(row["seconds"], 0.001), height, "x" if late else "o", color=colour)
        panel.set(
            xscale="log", xlabel="seconds on a loaded case", title=TITLES[objective], ylim=(len(cases) - 0.5, -0.5)
        )
        panel.set_yticks(range(len(cases)), cases if panel is left else [""] * len(cases), parse_math=False)
    for method in methods:
        left.plot([], [], "o", color=COLOURS.get(method, "#7b3fa0"), label=method)
    left.plot([], [], "x", color="black", label="time-out")
    figure.legend(loc="outside lower center", ncols=len(methods) + 1, frameon=False)
    figure.savefig(target, dpi=100)


def loss(rows: Sequence[Row], target: Path) -> None:
    figure, panels = _panels(2, 6.4)
    figures = list(study.summary(rows))
    for (spread, growth), shape in zip(panels, ("lumpy", "srad"), strict=True):
        days = [row for row in rows if (row["shape"], row["whole_share"]) == (shape, SHAPES[shape].whole_share)]
        for objective, colour in zip(study.OBJECTIVES, ("#0a6ea8", "#c2570c"), strict=True):
            spread.ecdf(study.losses(days, objective), color=colour, label=TITLES[objective])
            own = [row for row in figures if (row["shape"], row["objective"]) == (shape, objective)]
            growth.plot([100 * row["whole_share"] for row in own], [row["mean"] for row in own], "o-", color=colour)
        spread.set(title=f"{len(days)} made-up {TITLES[shape]}", xlabel="choice gap, % of the procedure's cost")
        spread.set(ylabel="share with at most that gap")
        spread.legend(frameon=False, loc="lower right")
        growth.set(xlabel="chance that a block which may be whole is, %", ylabel="mean choice gap, %")
    figure.savefig(target, dpi=100)
