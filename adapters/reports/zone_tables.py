"""The table of zones, which the page of a clearing and the report of an audit share."""

from collections.abc import Mapping
from typing import Any

from ...models.messages import Message, say
from ...models.records import Records
from ...models.rules import Rules
from .columns import DIRECTION, PERIOD, ZONE, mw_column, name_directions, with_unit
from .sheets import Sheet, SheetColumn

WHY_BID_COST = say(
    "With zonal prices only the bid cost is minimised, because a zone's price depends on which limits are reached. "
    "So no least payment is sought, and no loss of payment is given."
)


def zones_sheet(rows: Records, rules: Rules) -> Sheet:
    """Each zone's limits, award and price in each product. The published price has a column only if there is one."""
    name_directions(rows)
    for row in rows:
        row["limit"] = _limit_reached(row)
    price = say("Marginal price") if rules.pricing == "marginal" else say("Highest price awarded")
    columns = [
        PERIOD,
        DIRECTION,
        ZONE,
        mw_column("min_mw", say("Minimum MW"), rules),
        mw_column("max_mw", say("Maximum MW"), rules),
        mw_column("awarded_mw", say("Awarded MW"), rules),
        SheetColumn("marginal_price", with_unit(price, rules.price_unit), places=2),
    ]
    if any(row.get("published_price") is not None for row in rows):
        columns.append(SheetColumn("published_price", with_unit(say("Published price"), rules.price_unit), places=2))
    return Sheet(say("Zones"), [*columns, SheetColumn("limit", say("Limit reached"), "name")], rows)


def _limit_reached(row: Mapping[str, Any]) -> Message | None:
    """Where a zone's award stands against its limits, or None if it is between them."""
    awarded, minimum, maximum = row["awarded_mw"], row["min_mw"], row["max_mw"]
    if maximum is not None and awarded > maximum:
        return say("over its maximum")
    if minimum and awarded < minimum:
        return say("under its minimum")
    if minimum and awarded == minimum == maximum:
        return say("at its minimum and maximum")
    if awarded == maximum:
        return say("at its maximum")
    if minimum and awarded == minimum:
        return say("at its minimum")
    return None
