"""What `escalera clear --json` prints, as the settlement tables that it stands for."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from ...models.errors import InputError
from ...models.messages import say
from ...models.quantities import CENT
from ...models.records import Records
from ..tables.faults import Faults
from ..tables.frames import from_records
from ..tables.table import Table


def is_result(name: str) -> bool:
    return name.lower().startswith("result") and name.lower().endswith(".json")


def result_tables(name: str, result: Mapping[str, Any], faults: Faults) -> Iterator[tuple[str, Table]]:
    def rows(key: str, *columns: str, **constants: Any) -> list[dict[str, Any]]:
        records = result.get(key)
        if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
            raise InputError(f'{name}: is not a result of `escalera clear --json`: it has no list "{key}"')
        return [{column: record.get(column) for column in columns} | constants for record in records]

    def table(key: str, records: list[dict[str, Any]]) -> Table:
        return from_records(f"{name}, {key}", records)

    market, day = result.get("market"), result.get("date")
    if result.get("schema") != 1 or market not in ("srad", "rpas", "reserve", "tertiary") or "method" not in result:
        raise InputError(f"{name}: is not a result of `escalera clear --json` in schema 1")
    if market == "reserve":
        awards, periods = (
            rows("awards", "period", "direction", "unit", "block", "mw"),
            rows("periods", "period", "direction", "marginal_price"),
        )
        yield from zip(
            ("band", "band_prices"),
            map(table, ("awards", "periods"), _as_reserve(name, result, awards, periods, faults)),
            strict=True,
        )
        return
    if result.get("period_minutes", 60) != 60 and market != "srad":
        raise InputError(f"{name}: is by the quarter, but the edition held settles {market} by the hour")
    if result["method"] != "procedure":
        faults.warn(name, say("is a solver's allocation; the law settles the one that its procedure gives"))
    if market == "tertiary":
        energy = rows("energy", "period", "unit", "kind", "direction", "mwh", "price", date=day)
        yield "tertiary_hourly", table("energy", energy)
        return
    prices = [
        {"date": day, "period": row["period"], "price": row["marginal_price"]}
        for row in rows("periods", "period", "marginal_price")
        if row["marginal_price"] is not None
    ]
    if market == "srad":
        price = prices[0]["price"] if prices else None
        yield "srad_awards", table("awards", rows("awards", "unit", "block", "mw", price=price))
    else:
        key = "merit_order" if "merit_order" in result else "awards"
        yield "rpas_awards", table(key, rows(key, "period", "unit", "block", "mw", "price", "type", date=day))
        yield "rpas_prices", table("periods", prices)


def _as_reserve(
    name: str, result: Mapping[str, Any], awards: Records, periods: Records, faults: Faults
) -> tuple[Records, Records]:
    """Secondary reserve is by the quarter, in euros, at the marginal price (P.O. 14.4 §17)."""
    try:
        prices = {
            (row["period"], row["direction"]): Decimal(row["marginal_price"])
            for row in periods
            if row["marginal_price"] is not None
        }
        payment = sum(Decimal(row["mw"]) * prices[row["period"], row["direction"]] for row in awards)
        marginal, quarters = abs(payment - Decimal(result["payment"])) < CENT, {15: 1, 60: 4}[result["period_minutes"]]
        spans = {period: range(quarters * (period - 1) + 1, quarters * period + 1) for period, _ in prices}
    except (TypeError, KeyError, ArithmeticError, ValueError):
        raise InputError(f"{name}: is not a result of `escalera clear --json` in schema 1") from None
    if result.get("currency") != "EUR" or not marginal:
        raise InputError(f"{name}: is not in euros at the marginal price, so it is not secondary reserve")
    if quarters > 1:
        faults.warn(name, say("is by the hour, so each award holds in four quarters, at a quarter of its price"))
    day = result.get("date")
    return (
        [row | {"date": day, "period": quarter} for row in awards for quarter in spans[row["period"]]],
        [
            {"date": day, "period": quarter, "direction": side, "price": price / quarters}
            for (period, side), price in prices.items()
            for quarter in spans[period]
        ],
    )
