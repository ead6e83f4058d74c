"""The columns of each kind of file, named as `vocabulary.fold` writes their headers, and the parsers of their cells."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from .....models.messages import say
from .....models.quantities import CENT
from ....tables import cells, times
from ....tables.cells import BadCell, Number, shown
from ....tables.table import Column, optional
from ....tables.vocabulary import fold
from .published import ALL_COUNTRIES, PRODUCT_HOURS, Reserve

RESERVES: dict[str, Reserve] = {"afrr": "aFRR", "fcr": "FCR"}

_COUNTRY_CODES = {
    "total": ALL_COUNTRIES,
    "crossborder": ALL_COUNTRIES,
    "austria": "AT",
    "belgium": "BE",
    "czech_republic": "CZ",
    "denmark": "DK",
    "france": "FR",
    "germany": "DE",
    "netherlands": "NL",
    "slovenia": "SI",
    "switzerland": "CH",
}
"""Headers name a country in words, and bids by its code."""
_PRODUCT_PREFIXES = {"aFRR": ("POS", "NEG"), "FCR": ("NEGPOS",)}
_MOST_PRICE = 200_000
"""Five hours at this price are still within what a case may hold."""


@dataclass(frozen=True)
class _Figure(Number):
    """The parser of a price in whole cents or a power in whole MW. A dash is a blank, if the column may have one."""

    whole_mw: bool = False
    may_be_dash: bool = False

    def __call__(self, text: str) -> Any:
        if text == "-" and self.may_be_dash:
            return None
        number = Number.__call__(self, text)
        if self.whole_mw:
            if number % 1:
                raise BadCell(say("{mw} is not in steps of {step} MW", mw=number, step=1))
            return number.quantize(1)
        if number % CENT:
            raise BadCell(say("{amount} is not a whole number of cents", amount=number))
        return number.quantize(CENT)


_PRICE = _Figure(_MOST_PRICE, may_be_dash=True)
_MW = _Figure(100_000, whole_mw=True, may_be_dash=True)
_SIGNED_MW = _Figure(100_000, signed=True, whole_mw=True, may_be_dash=True)

_FIGURE_BY_ENDING: dict[str, tuple[str, Number]] = {
    "block_demand_mw": ("demand", _MW),
    "demand_mw": ("demand", _MW),
    "block_export_limit_mw": ("export_limit", _MW),
    "block_core_portion_mw": ("core_portion", _MW),
    "min_capacity_price_eur_mw_h": ("lowest_price", _PRICE),
    "average_capacity_price_eur_mw_h": ("mean_price", _PRICE),
    "marginal_capacity_price_eur_mw_h": ("highest_price", _PRICE),
    "settlementcapacity_price_eur_mw": ("paid_price", _PRICE),
    "import_export_mw": ("net_export", _SIGNED_MW),
    "deficit_surplus_mw": ("net_export", _SIGNED_MW),
}
"""Our name and the parser for a figure, by what follows the country in its header."""
_AREA_ENDING = "_area_core_portion_mw"


class FigureColumn(NamedTuple):
    """A column of a list of tenders or of an overview, and what it gives."""

    column: Column
    country: str
    """Its country's code or, for an area's core portion, the name of the control area."""
    figure: str


def figure_columns(header: Sequence[str]) -> list[FigureColumn]:
    """Return the columns of a header that give a figure. A country whose code we lack goes by its name in capitals.

    >>> [(found.country, found.figure) for found in figure_columns(["product", "austria_block_demand_mw"])]
    [('AT', 'demand')]
    """
    found = []
    for name in dict.fromkeys(header):
        ending = next((ending for ending in _FIGURE_BY_ENDING if name.endswith(f"_{ending}")), None)
        if name.endswith(_AREA_ENDING):
            found.append(FigureColumn(optional(name, _MW), name.removesuffix(_AREA_ENDING), "area_core_portion"))
        elif ending:
            figure, parser = _FIGURE_BY_ENDING[ending]
            country = name.removesuffix(f"_{ending}")
            found.append(FigureColumn(optional(name, parser), _COUNTRY_CODES.get(country, country.upper()), figure))
    return found


class KeyColumns(NamedTuple):
    """The columns that say which auction a row is about."""

    first_day: Column
    last_day: Column
    reserve: Column
    product: Column


def key_columns(reserve: Reserve, header: Sequence[str]) -> KeyColumns:
    """Return the columns that name a row's auction. The overview of FCR has its own headers for two of them."""
    return KeyColumns(
        Column("date_from", times.day),
        Column("date_to", times.day),
        Column("product_type" if "product_type" in header else "type_of_reserves", partial(_parse_reserve, reserve)),
        Column("productname" if "productname" in header else "product", partial(_parse_product, reserve)),
    )


def round_column(header: Sequence[str]) -> Column:
    """Return the column that counts the rounds of a tender."""
    return optional("tender_number" if "tender_number" in header else "round", cells.count(1, 100))


def bid_columns(reserve: Reserve) -> list[Column]:
    """Return the columns of a list of bids, in the order of the fields of `Bid`."""
    price = "capacity_price_eur_mw_h" if reserve == "aFRR" else "offered_capacity_price_eur_mw"
    columns = [
        Column("country", _parse_country),
        Column(price, _Figure(_MOST_PRICE)),
        Column("offered_capacity_mw", cells.count(1, 100_000)),
        Column("allocated_capacity_mw", cells.count(0, 100_000)),
        Column("note", str, blank=True),
    ]
    if reserve == "FCR":
        columns.append(optional("settlementcapacity_price_eur_mw", _PRICE))
    return columns


def _parse_reserve(expected: Reserve, text: str) -> Reserve:
    if RESERVES.get(fold(text)) != expected:
        raise BadCell(say("is {text}, in a file of {reserve}", text=shown(text), reserve=expected))
    return expected


def _parse_product(reserve: Reserve, text: str) -> str:
    prefixes = _PRODUCT_PREFIXES[reserve]
    starts = range(0, 24, PRODUCT_HOURS)
    products = [f"{prefix}_{start:02}_{start + PRODUCT_HOURS:02}" for prefix in prefixes for start in starts]
    if text.upper() not in products:
        cause = say("{text} is not a product of four hours, such as {example}", text=shown(text), example=products[0])
        raise BadCell(cause)
    return text.upper()


def _parse_country(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{2}", text):
        raise BadCell(say("{text} is not a country's code, such as DE", text=shown(text)))
    return text.upper()
