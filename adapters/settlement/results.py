"""Turn what `escalera clear --json` prints into the settlement tables that it stands for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from ...models.errors import InputError
from ...models.messages import Message, joined, placed, reworded, say
from ...models.quantities import CENT
from ...models.records import Records
from ..tables.faults import Faults
from ..tables.frames import from_records
from ..tables.table import Table

QUARTERS_IN_PERIOD = {15: 1, 60: 4}
"""By the period's minutes."""

_NOT_A_RESULT = reworded(
    say("is not a result of `escalera clear --json` in schema 1"),
    on_page=say("is not a clearing's JSON result in schema 1"),
)


def is_result(name: str) -> bool:
    """Whether a file of a settlement's folder is taken for a clearing result, which its name decides."""
    return name.lower().startswith("result") and name.lower().endswith(".json")


def result_tables(name: str, result: Mapping[str, Any], faults: Faults) -> dict[str, Table]:
    """Return the settlement tables that a clearing's parsed JSON stands for, by the name of each table.

    `name` is the result's, for messages. Raises `InputError` if it is no result, or one that cannot be settled.
    """
    stored = _StoredClearing(name, result)
    market = result.get("market")
    read = _READERS.get(market) if isinstance(market, str) else None
    if result.get("schema") != 1 or read is None or "method" not in result:
        raise stored.error(_NOT_A_RESULT)
    return read(stored, faults)


@dataclass(frozen=True)
class _StoredClearing:
    """A clearing's JSON with its name. It comes from a file, so nothing in it can be relied on."""

    name: str
    document: Mapping[str, Any]

    @property
    def day(self) -> Any:
        return self.document.get("date")

    def error(self, cause: Message) -> InputError:
        return InputError(placed(self.name, cause))

    def rows(self, key: str, *columns: str, **constants: Any) -> Records:
        """Return some columns of the list under `key`, with the `constants` added to every row."""
        rows = self.document.get(key)
        if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
            usual = say('is not a result of `escalera clear --json`: it has no list "{key}"', key=key)
            on_page = say('is not a clearing\'s JSON result: it has no list "{key}"', key=key)
            raise self.error(reworded(usual, on_page=on_page))
        return [{column: row.get(column) for column in columns} | constants for row in rows]

    def table(self, key: str, rows: Records) -> Table:
        """Return rows as a table, whose faults will be placed in the list under `key`."""
        return from_records(joined((self.name, key), ", "), rows)


def _srad_tables(stored: _StoredClearing, faults: Faults) -> dict[str, Table]:
    """SRAD has one service period, whose marginal price every award is paid."""
    _warn_unless_procedure(stored, faults)
    prices = _marginal_prices(stored)
    price = prices[0]["price"] if prices else None
    return {"srad_awards": stored.table("awards", stored.rows("awards", "unit", "block", "mw", price=price))}


def _rpas_tables(stored: _StoredClearing, faults: Faults) -> dict[str, Table]:
    """The awards are taken in merit order, with their prices, if the result has that: reductions go by it."""
    _require_hours(stored)
    _warn_unless_procedure(stored, faults)
    prices = _marginal_prices(stored)
    key = "merit_order" if "merit_order" in stored.document else "awards"
    awards = stored.rows(key, "period", "unit", "block", "mw", "price", "type", date=stored.day)
    return {"rpas_awards": stored.table(key, awards), "rpas_prices": stored.table("periods", prices)}


def _tertiary_tables(stored: _StoredClearing, faults: Faults) -> dict[str, Table]:
    """A tertiary day gives each unit's energy by the hour, already priced."""
    _require_hours(stored)
    _warn_unless_procedure(stored, faults)
    energy = stored.rows("energy", "period", "unit", "kind", "direction", "mwh", "price", date=stored.day)
    return {"tertiary_hourly": stored.table("energy", energy)}


def _secondary_reserve_tables(stored: _StoredClearing, faults: Faults) -> dict[str, Table]:
    """A `reserve` auction is settled as secondary reserve: by the quarter, in euros, at the marginal price.

    That is P.O. 14.4 §17. The JSON does not name its pricing rule, so the payment is worked out again to tell.
    """
    awards = stored.rows("awards", "period", "direction", "unit", "block", "mw")
    periods = stored.rows("periods", "period", "direction", "marginal_price")
    try:
        prices = {
            (row["period"], row["direction"]): Decimal(row["marginal_price"])
            for row in periods
            if row["marginal_price"] is not None
        }
        marginal_payment = sum(Decimal(row["mw"]) * prices[row["period"], row["direction"]] for row in awards)
        is_marginal = abs(marginal_payment - Decimal(stored.document["payment"])) < CENT
        quarters = QUARTERS_IN_PERIOD[stored.document["period_minutes"]]
        quarters_of = {period: range(quarters * (period - 1) + 1, quarters * period + 1) for period, _ in prices}
    except (TypeError, KeyError, ArithmeticError, ValueError):
        raise stored.error(_NOT_A_RESULT) from None
    if stored.document.get("currency") != "EUR" or not is_marginal:
        raise stored.error(say("is not in euros at the marginal price, so it is not secondary reserve"))
    if quarters > 1:
        faults.warn(stored.name, say("is by the hour, so each award holds in four quarters, at a quarter of its price"))

    band = [row | {"date": stored.day, "period": quarter} for row in awards for quarter in quarters_of[row["period"]]]
    band_prices = [
        {"date": stored.day, "period": quarter, "direction": direction, "price": price / quarters}
        for (period, direction), price in prices.items()
        for quarter in quarters_of[period]
    ]
    return {"band": stored.table("awards", band), "band_prices": stored.table("periods", band_prices)}


_READERS: Mapping[str, Callable[[_StoredClearing, Faults], dict[str, Table]]] = {
    "srad": _srad_tables,
    "rpas": _rpas_tables,
    "reserve": _secondary_reserve_tables,
    "tertiary": _tertiary_tables,
}
"""By the `market` of a result's JSON."""


def _require_hours(stored: _StoredClearing) -> None:
    if stored.document.get("period_minutes", 60) != 60:
        market = stored.document["market"]
        raise stored.error(say("is by the quarter, but the edition held settles {market} by the hour", market=market))


def _warn_unless_procedure(stored: _StoredClearing, faults: Faults) -> None:
    if stored.document["method"] != "procedure":
        faults.warn(stored.name, say("is a solver's allocation; the law settles the one that its procedure gives"))


def _marginal_prices(stored: _StoredClearing) -> Records:
    """Return a row of `date, period, price` for each period that has a marginal price."""
    return [
        {"date": stored.day, "period": row["period"], "price": row["marginal_price"]}
        for row in stored.rows("periods", "period", "marginal_price")
        if row["marginal_price"] is not None
    ]
