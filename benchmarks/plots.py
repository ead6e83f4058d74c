"""Draw the results of the `speed` and `loss` benchmarks as PNG files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from benchmarks import study
from benchmarks.results import Row
from benchmarks.shapes import SHAPES

TITLES = {"bid": "Bid cost", "payment": "Payment", "lumpy": "RPAS days", "srad": "SRAD auctions"}
COLOURS = {"procedure": "#8a94a0", "highs": "#0a6ea8", "highs-textbook": "#c2570c", "cpsat": "#2e8b57"}
OTHER_COLOUR = "#7b3fa0"
OBJECTIVE_COLOURS = {"bid": "#0a6ea8", "payment": "#c2570c"}


def _figure_with_panels(rows: int, height: float) -> tuple[Figure, Any]:
    """Return a figure and its grid of panels, two to a row."""
    figure = Figure(figsize=(10, height), layout="constrained")
    panels = figure.subplots(rows, 2, squeeze=False)
    for panel in panels.flat:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(alpha=0.25)
    return figure, panels


def speed(rows: Sequence[Row], time_limit: float, target: Path) -> None:
    """Plot each method's time on each case, with a panel for each objective. A time-out is a cross at the limit."""
    figure, ((left, right),) = _figure_with_panels(1, 4.2)
    cases = list(dict.fromkeys(row["case"] for row in rows))
    methods = list(dict.fromkeys(row["method"] for row in rows))
    for panel, objective in ((left, "bid"), (right, "payment")):
        for row in rows:
            if row["objective"] != objective or row["status"] == "failed":
                continue
            method_offset = 0.12 * (methods.index(row["method"]) - (len(methods) - 1) / 2)
            height = cases.index(row["case"]) + method_offset
            colour = COLOURS.get(row["method"], OTHER_COLOUR)
            if row["status"] == "time-out":
                panel.plot(time_limit, height, "x", color=colour)
            else:
                panel.plot(max(row["seconds"], 0.001), height, "o", color=colour)
        panel.set(
            xscale="log", xlabel="seconds on a loaded case", title=TITLES[objective], ylim=(len(cases) - 0.5, -0.5)
        )
    left.set_yticks(range(len(cases)), cases, parse_math=False)
    right.set_yticks(range(len(cases)), ["" for _ in cases], parse_math=False)
    for method in methods:  # Empty plots give the legend its entries.
        left.plot([], [], "o", color=COLOURS.get(method, OTHER_COLOUR), label=method)
    left.plot([], [], "x", color="black", label="time-out")
    figure.legend(loc="outside lower center", ncols=len(methods) + 1, frameon=False)
    figure.savefig(target, dpi=100)


def loss(rows: Sequence[Row], target: Path) -> None:
    """Plot for each market how the procedure's loss is distributed, and how it grows with the share of whole blocks."""
    figure, panels = _figure_with_panels(2, 6.4)
    summary = list(study.summary(rows))
    for (left, right), shape in zip(panels, ("lumpy", "srad"), strict=True):
        _plot_loss_distribution(left, rows, shape)
        _plot_mean_loss(right, summary, shape)
    figure.savefig(target, dpi=100)


def _plot_loss_distribution(panel: Any, rows: Sequence[Row], shape: str) -> None:
    """Plot the cumulative distribution of the loss, at the shape's default share of whole blocks."""
    days = [row for row in rows if row["shape"] == shape and row["whole_share"] == SHAPES[shape].whole_share]
    for objective, colour in OBJECTIVE_COLOURS.items():
        panel.ecdf(study.losses(days, objective), color=colour, label=TITLES[objective])
    panel.set(title=f"{len(days)} made-up {TITLES[shape]}", xlabel="choice gap, % of the procedure's cost")
    panel.set(ylabel="share with at most that gap")
    panel.legend(frameon=False, loc="lower right")


def _plot_mean_loss(panel: Any, summary: Sequence[Row], shape: str) -> None:
    for objective, colour in OBJECTIVE_COLOURS.items():
        points = [row for row in summary if row["shape"] == shape and row["objective"] == objective]
        panel.plot([100 * row["whole_share"] for row in points], [row["mean"] for row in points], "o-", color=colour)
    panel.set(xlabel="chance that a block which may be whole is, %", ylabel="mean choice gap, %")
