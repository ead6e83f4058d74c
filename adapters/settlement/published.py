"""Find the operator's published prices among a settlement's files, and fill the tables of prices from them.

They come as files of its common settlement ("liquicomun"), loose or zipped, or as exports of its e·sios web site. It
issues the files again in each of several settlement runs, such as C2.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from ...models.messages import say, say_plural, some
from ...models.offers import Direction
from ...models.quantities import figure
from ...settlement.editions import EDITIONS, in_force
from ...settlement.inputs.given import SettlementSettings
from ...settlement.inputs.rows import PublishedBalance
from ...settlement.ledger.book import grouped
from ...settlement.periods import HOUR, Span
from ..operators import esios, liquicomun, listings, reganecu
from ..operators.liquicomun import ListedPrice
from ..tables.archives import unzip
from ..tables.cells import shown
from ..tables.faults import Faults
from .specs import SPECS
from .timing import OtherDays, days_named

EXPORT = "e·sios"
"""The kind of a file that was exported from e·sios."""
INDICATORS = {
    763: ("imbalance_prices", Direction.UP),
    764: ("imbalance_prices", Direction.DOWN),
    2130: ("band_prices", Direction.UP),
    634: ("band_prices", Direction.DOWN),
}
"""The table and the direction that each of e·sios's indicators gives prices for."""
HALF_A_CENT = Decimal("0.005")
_USERS_TABLE = ""
"""Stands for the user's own tables among the kinds of file."""


class PriceFile(NamedTuple):
    """A file of published prices."""

    name: str
    kind: str
    """One of `liquicomun.KINDS`, such as "prdvdatos", or `EXPORT`."""
    run: str
    """The settlement run that its name gives, or empty."""
    data: bytes


def is_published(name: str, start: bytes) -> bool:
    """Whether a file with this name and these first bytes holds the operator's prices, or is its zip of them."""
    if name.startswith((".", "~$")):
        return False
    return bool(liquicomun.kind_of(name) or liquicomun.is_zip(name) or esios.is_export(start))


def separate_price_files(files: Mapping[str, bytes], faults: Faults) -> tuple[list[PriceFile], dict[str, bytes]]:
    """Return the files of prices, the preferred kinds first, and the files that are not the operator's.

    The operator's other files are passed over, with a warning. A file that is there twice is read once.
    """
    operators_files: dict[str, bytes] = {}
    other_files = {}
    for name, data in files.items():
        if liquicomun.is_zip(name):
            members = unzip(name, data, lambda member: bool(liquicomun.kind_of(listings.file_name(member))))
            operators_files |= {f"{name}/{member}": content for member, content in members.items()}
        elif is_published(name, data) or (listings.parse_name(name).run and not reganecu.kind_of(name, b"")):
            operators_files[name] = data
        else:
            other_files[name] = data

    distinct: dict[tuple[str, bytes], PriceFile] = {}
    passed_over = 0
    for name, data in operators_files.items():
        kind = liquicomun.kind_of(listings.file_name(name))
        if not kind and esios.is_export(data):
            kind = EXPORT
        if kind:
            distinct.setdefault(
                (listings.file_name(name), data), PriceFile(name, kind, listings.parse_name(name).run, data)
            )
        else:
            passed_over += 1
    if passed_over:
        count = figure(passed_over)
        faults.warn("", say("the operator's files that hold no price for a settlement: {count}", count=count))
    preference = [*liquicomun.KINDS, EXPORT]
    return sorted(distinct.values(), key=lambda file: preference.index(file.kind)), other_files


def read_balances(files: Sequence[PriceFile], faults: Faults) -> list[PublishedBalance]:
    """Return the rows of the prdvdatos files, which give each period's balancing energies and imbalance prices."""
    rows_of = {
        file: liquicomun.read_balances(file.name, file.data, faults) for file in files if file.kind == "prdvdatos"
    }
    _check_runs({file: {row.span.day for row in rows} for file, rows in rows_of.items()}, faults)
    balances = [row for rows in rows_of.values() for row in rows]
    first_place: dict[Span, str] = {}
    for row in balances:
        earlier = first_place.setdefault(row.span, row.place)
        if earlier != row.place:
            faults.add(row.place, say("repeats {earlier}", earlier=earlier))
    return balances


def fill_prices(
    tables: Mapping[str, list[Any]], files: Sequence[PriceFile], settings: SettlementSettings, faults: Faults
) -> set[str]:
    """Add to the tables the prices that they lack, and return the settlement runs that those come from.

    Each hour's prices come from one source: the user's table if it has any, or else the first kind of file that does.
    """
    prices_of = {file: _usable_prices(file, settings, faults) for file in files}
    settled_days = {
        file: {price.span.day for price in prices if settings.settles(price.span)} for file, prices in prices_of.items()
    }
    _check_runs(settled_days, faults)
    faults.raise_any()
    for kind, kind_files in grouped(files, lambda file: file.kind).items():
        if not any(settled_days[file] for file in kind_files):
            place = some([shown(listings.file_name(file.name)) for file in kind_files], 3) if kind == EXPORT else kind
            faults.warn(place, say("has no price for {days}", days=days_named(settings)))

    filler = _PriceFiller(tables, faults)
    runs = set()
    for file, prices in prices_of.items():
        for price in _in_settled_periods(prices, settings, faults):
            was_added = filler.add(price, file.kind)
            if was_added and file.run and settings.settles(price.span):
                runs.add(file.run)
    filler.warn_of_unused()
    if len(runs) > 1:
        faults.warn("", say("the prices come from different settlement runs: {names}", names=some(sorted(runs), 10)))
    return runs


class _PriceKey(NamedTuple):
    """Which price it is, and for what period."""

    table: str
    direction_or_concept: Direction | str
    span: Span


class _PriceFiller:
    """Adds published prices to the tables, and counts those that another source already gives."""

    def __init__(self, tables: Mapping[str, list[Any]], faults: Faults) -> None:
        self._tables = tables
        self._faults = faults
        self._source_of_hour: dict[_PriceKey, str] = {}
        self._row_of_quarter: dict[_PriceKey, Any] = {}
        self._unused = Counter[str]()
        self._unused_and_different = Counter[str]()
        for table in ("imbalance_prices", "band_prices"):
            for row in tables[table]:
                for direction in Direction:
                    if row.direction in (None, direction):
                        self._remember(table, direction, row, _USERS_TABLE)
        for row in tables["unit_costs"]:
            self._remember("unit_costs", row.concept, row, _USERS_TABLE)

    def add(self, price: ListedPrice, kind: str) -> bool:
        """Add a price from this kind of file to its table, unless it is there already. Return whether it was added."""
        earlier = self._row_of_quarter.get(_PriceKey(price.table, price.direction_or_concept, price.span.quarters[0]))
        if self._source_of_hour.get(_PriceKey(price.table, price.direction_or_concept, price.span.hour), kind) != kind:
            self._unused[kind] += 1
            if earlier is None or abs(earlier.price - price.price) > HALF_A_CENT:
                self._unused_and_different[kind] += 1
            return False
        if earlier is not None:
            if earlier.span != price.span or earlier.price != price.price:
                self._faults.add(price.place, say("gives another price than {earlier}", earlier=earlier.place))
            return False
        row = SPECS[price.table].row_type(price.place, price.span, price.direction_or_concept, price.price)
        self._tables[price.table].append(row)
        self._remember(price.table, price.direction_or_concept, row, kind)
        return True

    def warn_of_unused(self) -> None:
        """Say for each kind of file how many of its prices were not used, and how many of those would have mattered."""
        for kind, count in self._unused.items():
            message = say_plural(
                "{count} price is not used, since another table or file gives it; prices that differ: {differing}",
                "{count} prices are not used, since another table or file gives them; "
                "{differing} of them differ from it",
                count,
                differing=figure(self._unused_and_different[kind]),
            )
            self._faults.warn(kind, message)

    def _remember(self, table: str, direction_or_concept: Direction | str, row: Any, source: str) -> None:
        self._source_of_hour[_PriceKey(table, direction_or_concept, row.span.hour)] = source
        for quarter in row.span.quarters:
            self._row_of_quarter[_PriceKey(table, direction_or_concept, quarter)] = row


def _usable_prices(file: PriceFile, settings: SettlementSettings, faults: Faults) -> list[ListedPrice]:
    """Read a file's prices for the settled days, and for other days too where its table has a use for those."""
    if file.kind == EXPORT:
        values = esios.read_values(file.name, file.data, INDICATORS, faults)
        prices = [ListedPrice(value.place, value.span, *INDICATORS[value.indicator], value.value) for value in values]
    else:
        prices = liquicomun.read_prices(file.name, file.data, file.kind, faults)
    return [
        price
        for price in prices
        if settings.settles(price.span) or SPECS[price.table].other_days is not OtherDays.LEFT_OUT
    ]


def _check_runs(days_of: Mapping[PriceFile, set[date]], faults: Faults) -> None:
    """Add a fault for each file that has a day of an earlier file of its kind, but from another settlement run."""
    first_file: dict[tuple[str, date], PriceFile] = {}
    for file, days in days_of.items():
        for day in sorted(days):
            other = first_file.setdefault((file.kind, day), file)
            if other.run != file.run:
                cause = say(
                    "is of another settlement run than {other}, for {day}; keep one of them", other=other.name, day=day
                )
                faults.add(file.name, cause)
                break


def _in_settled_periods(
    prices: Sequence[ListedPrice], settings: SettlementSettings, faults: Faults
) -> Iterator[ListedPrice]:
    """Yield a file's prices in the periods that they are settled by.

    Where that is the hour, the files repeat the hour's price in its quarters, and those become one price. Where it is
    the quarter, an hour's price is of no use: on a settled day it is a fault, and ends the file.
    """
    by_hour = grouped(prices, lambda price: _PriceKey(price.table, price.direction_or_concept, price.span.hour))
    for (table, _, hour), hour_prices in by_hour.items():
        first = hour_prices[0]
        is_hourly = _is_settled_hourly(table, hour.day, settings)
        if first.span.length == HOUR and not is_hourly:
            if settings.settles(hour):
                cause = say("is for an hour, but {table} go by the quarter on that day; export quarters", table=table)
                faults.add(first.place, cause)
                return
        elif is_hourly and len(hour_prices) == HOUR and all(price.price == first.price for price in hour_prices):
            yield first._replace(span=hour)
        else:
            yield from hour_prices


def _is_settled_hourly(table: str, day: date, settings: SettlementSettings) -> bool:
    """Whether the prices of this table go by the hour on this day, and not by the quarter."""
    if table != "imbalance_prices":
        return table == "unit_costs"
    if settings.imbalance_minutes:
        return settings.imbalance_minutes == 60
    edition = EDITIONS[settings.edition] if settings.edition else in_force(day)
    return edition.hourly
