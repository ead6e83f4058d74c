"""Measure what the legal procedure loses against the optimum, over many made-up auctions of real size."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import groupby, product
from pathlib import Path
from statistics import mean, median, quantiles
from tempfile import TemporaryDirectory

import escalera
from benchmarks.generators import Ladder
from benchmarks.results import Row

AUCTIONS = Ladder("lumpy", 30), Ladder("srad", 30, most_blocks=17, most_mw=15)
WHOLE_SHARES = 0.0, 0.25, 0.5, 0.75, 1.0
OBJECTIVES = "bid", "payment"


def run(days: int) -> list[Row]:
    """Return a row of `measure_day` for `days` seeds of each auction, at each share of whole blocks."""
    ladders = [
        replace(auction, seed=seed, whole_share=share)
        for auction, share, seed in product(AUCTIONS, WHOLE_SHARES, range(1, days + 1))
    ]
    with ProcessPoolExecutor() as pool:
        return list(pool.map(measure_day, ladders, chunksize=5))


def measure_day(ladder: Ladder) -> Row:
    """Clear one auction by the procedure and exactly, and return the procedure's cost and gaps for each objective.

    The loss is the choice gap: what the MW that the procedure bought could have been had for less. The excess is the
    further saving at the matched volume, which leaves out what it bought beyond the requirement.
    """
    with TemporaryDirectory() as scratch:
        case = escalera.load_case(ladder.write(Path(scratch)))
    procedure = escalera.clear(case, "procedure")
    bid_bought = escalera.clear(case, volume="bought")
    payment_bought = escalera.clear(case, "highs", "payment", "bought")
    bid_matched = escalera.clear(case, "highs", "bid", "matched")
    payment_matched = escalera.clear(case, "highs", "payment", "matched")
    least_short = escalera.clear(case) if procedure.shortfall_mw else procedure
    optima = (bid_bought, payment_bought, bid_matched, payment_matched, least_short)
    return {
        "shape": ladder.shape,
        "whole_share": ladder.whole_share,
        "seed": ladder.seed,
        "proved": all(result.status != "feasible" for result in optima),
        "bid_cost": float(procedure.bid_cost),
        "bid_loss": float(procedure.bid_cost - bid_bought.bid_cost),
        "bid_excess": float(bid_bought.bid_cost - bid_matched.bid_cost),
        "payment_cost": float(procedure.payment),
        "payment_loss": float(procedure.payment - payment_bought.payment),
        "payment_excess": float(payment_bought.payment - payment_matched.payment),
        "shortfall_mw": float(procedure.shortfall_mw),
        "least_shortfall_mw": float(least_short.shortfall_mw),
    }


def losses(rows: Sequence[Row], objective: str, gap: str = "loss") -> list[float]:
    """Return each day's `gap`, "loss" or "excess", in per cent of the procedure's cost.

    >>> losses([{"bid_cost": 200.0, "bid_loss": 5.0}], "bid")
    [2.5]
    """
    return [100 * row[f"{objective}_{gap}"] / (row[f"{objective}_cost"] or 1) for row in rows]


def summary(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield the statistics of the loss for each shape, share and objective, from rows in the order of `run`.

    "short" counts the days on which the procedure fell short, and "needlessly" those on which it need not have.
    """
    for (shape, share), group in groupby(rows, key=lambda row: (row["shape"], row["whole_share"])):
        days = list(group)
        short_days = [day for day in days if day["shortfall_mw"] > 0]
        for objective in OBJECTIVES:
            percentages = losses(days, objective)
            yield {
                "shape": shape,
                "whole_share": share,
                "days": len(days),
                "unproved": sum(1 for day in days if not day["proved"]),
                "short": len(short_days),
                "needlessly": sum(1 for day in short_days if day["least_shortfall_mw"] == 0),
                "objective": objective,
                "optimal": percentages.count(0),
                "median": median(percentages),
                "mean": mean(percentages),
                "p90": quantiles(percentages, n=10, method="inclusive")[-1],
                "worst": max(percentages),
                "mean_excess": mean(losses(days, objective, "excess")),
            }
