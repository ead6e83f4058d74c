"""Clear a case with ASSUME's complex clearing. ASSUME is AGPL, so this runs under another interpreter, in an
environment that has `assume-framework`; nothing in Escalera imports it.

It reads a plain offers.csv, and the requirements and rejected units from `escalera clear --json` on standard input.
"""

import csv
import json
import resource
import sys
import time
from datetime import datetime, timedelta
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

DEMAND_PRICE = 3000.0


def _start(period: int) -> datetime:
    return datetime(2020, 1, 1) + timedelta(hours=period)


def _orders(folder: Path, cleared: dict[str, Any]) -> list[dict[str, Any]]:
    required = {period["period"]: period["requirement_mw"] for period in cleared["periods"]}
    rejected = {offer["unit"] for offer in cleared["rejected_offers"]}
    orders: list[dict[str, Any]] = []
    series: dict[str, dict[str, Any]] = {}

    def order(kind: str, period: int, volume: Any, price: float, whole: bool) -> dict[str, Any]:
        terms = {"start_time": _start(period), "volume": volume, "price": price, "node": "node0", "bid_type": kind}
        orders.append(terms | {"bid_id": str(len(orders)), "min_acceptance_ratio": 1 if whole else None})
        return orders[-1]

    with (folder / "offers.csv").open(newline="") as stream:
        for row in csv.DictReader(stream):
            period, mw, price = int(row.get("period") or 1), float(row["mw"]), float(row["price"])
            if row["unit"] in rejected:
                continue
            if row["type"] != "all_or_nothing":
                order("SB", period, mw, price, row["type"] == "indivisible")
                continue
            # A block bid has one price, so a series asks the mean of its own, which keeps its cost.
            block = series[row["unit"]] = series.get(row["unit"]) or order("BB", period, {}, 0, True)
            before = sum(block["volume"].values())
            block["price"] = (block["price"] * before + price * mw) / (before + mw)
            block["volume"][_start(period)] = mw
    for period, mw in required.items():
        order("SB", period, -mw, DEMAND_PRICE, False)
    return orders


def main(folder: str) -> None:
    clearing = import_module("assume.markets.clearing_algorithms.complex_clearing")
    cleared, started = json.load(sys.stdin), time.perf_counter()
    orders = _orders(Path(folder), cleared)
    products = [(_start(period["period"]), _start(period["period"] + 1), None) for period in cleared["periods"]]
    loaded = time.perf_counter()
    model, _ = clearing.market_clearing_opt(orders, products, mode="with_min_acceptance_ratio", with_linked_bids=False)
    seconds, cost, unmet = time.perf_counter() - loaded, 0.0, 0.0
    for order in orders:
        if order["bid_type"] == "BB":
            cost += order["price"] * sum(order["volume"].values()) * (model.xb[order["bid_id"]].value or 0)
        elif order["volume"] > 0:
            cost += order["price"] * order["volume"] * (model.xs[order["bid_id"]].value or 0)
        else:
            unmet -= order["volume"] * (1 - (model.xs[order["bid_id"]].value or 0))
    row = {"status": "default gap", "cost": round(cost, 3), "shortfall_mw": round(unmet, 1), "seconds": seconds}
    memory = round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6)
    print(
        json.dumps(row | {"load_seconds": loaded - started, "peak_mb": memory, "version": version("assume-framework")})
    )


if __name__ == "__main__":
    main(sys.argv[1])
