"""What `escalera clear --json` prints, as the settlement tables that it stands for."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...models.errors import InputError
from ...models.messages import say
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
    if market == "reserve":
        raise InputError(f"{name}: is of a reserve auction, which the edition held of P.O. 14.4 does not settle")
    if result.get("schema") != 1 or market not in ("srad", "rpas", "tertiary") or "method" not in result:
        raise InputError(f"{name}: is not a result of `escalera clear --json` in schema 1")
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
