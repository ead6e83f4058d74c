"""What the procedure loses, over many made-up auctions of real size."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from statistics import mean, median, quantiles
from tempfile import TemporaryDirectory

import escalera
from benchmarks.generators import Ladder
from benchmarks.results import Row

AUCTIONS = Ladder("lumpy", 30), Ladder("srad", 30, most_blocks=17, most_mw=15)
SHARES = 0.0, 0.25, 0.5, 0.75, 1.0
OBJECTIVES = "bid", "payment"


def run(days: int) -> list[Row]:
    ladders = [replace(a, seed=seed, whole_share=s) for a in AUCTIONS for s in SHARES for seed in range(1, days + 1)]
    with ProcessPoolExecutor() as pool:
        return list(pool.map(_day, ladders, chunksize=5))


def _day(ladder: Ladder) -> Row:
    with TemporaryDirectory() as scratch:
        case = escalera.load_case(ladder.write(Path(scratch)))
    greedy = escalera.clear(case, "procedure")
    bid, payment = escalera.clear(case, volume="bought"), escalera.clear(case, "highs", "payment", "bought")
    bid_matched, payment_matched = (
        escalera.clear(case, "highs", result.objective, "matched") for result in (bid, payment)
    )
    band = escalera.clear(case) if greedy.shortfall_mw else greedy
    return {
        "shape": ladder.shape,
        "whole_share": ladder.whole_share,
        "seed": ladder.seed,
        "proved": all(result.status != "feasible" for result in (bid, payment, bid_matched, payment_matched, band)),
        "bid_cost": float(greedy.bid_cost),
        "bid_loss": float(greedy.bid_cost - bid.bid_cost),
        "bid_excess": float(bid.bid_cost - bid_matched.bid_cost),
        "payment_cost": float(greedy.payment),
        "payment_loss": float(greedy.payment - payment.payment),
        "payment_excess": float(payment.payment - payment_matched.payment),
        "shortfall_mw": float(greedy.shortfall_mw),
        "least_shortfall_mw": float(band.shortfall_mw),
    }


def losses(rows: Sequence[Row], objective: str, gap: str = "loss") -> list[float]:
    """In per cent of the procedure's own cost. The loss is the choice gap: the same MW for less."""
    return [100 * row[f"{objective}_{gap}"] / (row[f"{objective}_cost"] or 1) for row in rows]


def summary(rows: Sequence[Row]) -> Iterator[Row]:
    for (shape, share), group in groupby(rows, key=lambda row: (row["shape"], row["whole_share"])):
        days = list(group)
        figures = {
            "shape": shape,
            "whole_share": share,
            "days": len(days),
            "unproved": sum(not day["proved"] for day in days),
            "short": sum(day["shortfall_mw"] > 0 for day in days),
            "needlessly": sum(day["shortfall_mw"] > 0 == day["least_shortfall_mw"] for day in days),
        }
        for objective in OBJECTIVES:
            lost = losses(days, objective)
            spread = {"median": median(lost), "mean": mean(lost), "p90": quantiles(lost, n=10, method="inclusive")[-1]}
            spread |= {"worst": max(lost), "mean_excess": mean(losses(days, objective, "excess"))}
            yield figures | {"objective": objective, "optimal": lost.count(0), **spread}
