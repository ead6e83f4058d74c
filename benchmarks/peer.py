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
"""ASSUME has no requirement, so each one is given as a demand bid at this price."""

Order = dict[str, Any]
"""A bid in ASSUME's form. Its type is "SB" for a simple bid, or "BB" for a block bid over several periods."""


def _start_time(period: int) -> datetime:
    """Return the start of the period on an arbitrary day, for ASSUME names its products by time."""
    return datetime(2020, 1, 1) + timedelta(hours=period)


def _order(bid_type: str, period: int, volume: Any, price: float, *, whole: bool) -> Order:
    return {
        "start_time": _start_time(period),
        "volume": volume,
        "price": price,
        "node": "node0",
        "bid_type": bid_type,
        "min_acceptance_ratio": 1 if whole else None,
    }


def _extend_series(series: Order, period: int, mw: float, price: float) -> None:
    """Add a period to a block bid. That has one price, so it asks the weighted mean, which keeps its cost."""
    earlier_mw = sum(series["volume"].values())
    series["price"] = (series["price"] * earlier_mw + price * mw) / (earlier_mw + mw)
    series["volume"][_start_time(period)] = mw


def _read_orders(folder: Path, cleared: dict[str, Any]) -> list[Order]:
    """Return the valid offers as supply, followed by the requirements as demand."""
    rejected_units = {offer["unit"] for offer in cleared["rejected_offers"]}
    orders: list[Order] = []
    series_by_unit: dict[str, Order] = {}
    with (folder / "offers.csv").open(newline="") as stream:
        for row in csv.DictReader(stream):
            unit = row["unit"]
            period = int(row.get("period") or 1)
            mw = float(row["mw"])
            price = float(row["price"])
            if unit in rejected_units:
                continue
            if row["type"] != "all_or_nothing":
                orders.append(_order("SB", period, mw, price, whole=row["type"] == "indivisible"))
                continue
            if unit not in series_by_unit:
                series_by_unit[unit] = _order("BB", period, {}, 0, whole=True)
                orders.append(series_by_unit[unit])
            _extend_series(series_by_unit[unit], period, mw, price)
    required_mw = {row["period"]: row["requirement_mw"] for row in cleared["periods"]}
    for period, mw in required_mw.items():
        orders.append(_order("SB", period, -mw, DEMAND_PRICE, whole=False))
    return [order | {"bid_id": str(number)} for number, order in enumerate(orders)]


def _cost_and_shortfall(orders: list[Order], model: Any) -> tuple[float, float]:
    """Return the bid cost of the supply that the solved model accepts, and the MW of demand that it leaves unmet."""
    cost = 0.0
    shortfall_mw = 0.0
    for order in orders:
        is_block_bid = order["bid_type"] == "BB"
        variables = model.xb if is_block_bid else model.xs
        accepted_share = variables[order["bid_id"]].value or 0
        if is_block_bid:
            cost += order["price"] * sum(order["volume"].values()) * accepted_share
        elif order["volume"] > 0:
            cost += order["price"] * order["volume"] * accepted_share
        else:
            shortfall_mw -= order["volume"] * (1 - accepted_share)
    return cost, shortfall_mw


def main(folder: str) -> None:
    """Clear the case in `folder` with ASSUME, and print its cost, shortfall, times and memory as JSON."""
    clearing = import_module("assume.markets.clearing_algorithms.complex_clearing")
    cleared = json.load(sys.stdin)
    started = time.perf_counter()
    orders = _read_orders(Path(folder), cleared)
    products = [(_start_time(row["period"]), _start_time(row["period"] + 1), None) for row in cleared["periods"]]
    loaded = time.perf_counter()
    model, _ = clearing.market_clearing_opt(orders, products, mode="with_min_acceptance_ratio", with_linked_bids=False)
    seconds = time.perf_counter() - loaded
    cost, shortfall_mw = _cost_and_shortfall(orders, model)
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    figures = {
        "status": "default gap",
        "cost": round(cost, 3),
        "shortfall_mw": round(shortfall_mw, 1),
        "seconds": seconds,
        "load_seconds": loaded - started,
        "peak_mb": round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e6),
        "version": version("assume-framework"),
    }
    print(json.dumps(figures))


if __name__ == "__main__":
    main(sys.argv[1])
