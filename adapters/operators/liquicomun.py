"""Read the prices among the settlement files that Red Eléctrica publishes for everyone, in the zip liquicomun.

Each kind of file is a listing, whose framing `listings` reads. `KINDS` says which kinds are read, and how.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from functools import partial
from typing import NamedTuple, TypeVar

from ...models.errors import InputError
from ...models.messages import Message, joined, placed, say, say_in, some
from ...models.offers import Direction
from ...settlement.inputs.rows import PublishedBalance
from ...settlement.periods import Span
from ..tables import cells, times
from ..tables.cells import BadCell, Number, shown
from ..tables.faults import Faults
from ..tables.vocabulary import fold
from . import listings
from .listings import Dated, InSpan, Listing, ListingRow, parse_day, parse_hour, parse_quarter, without_thousands

T = TypeVar("T")

_WEEKDAY_LETTERS = "LMXJVSD"
_SEGMENTS_IN_COST_TO_DEMAND = frozenset(
    ("BALX", "BS3", "CFP", "CT3", "EXD", "IN3", "IN7", "RADX", "ERADX", "RAD3", "RT3", "RT6", "SECX")
)
"""The segments whose share of the cost to demand the operator publishes."""
_PREFERENCE_OF_DEMAND = {"nocur": 1, "no_cur": 2, "cur": 3}
"""compodem may give its prices for the free market (no CUR) and for regulated supply (CUR) too. Only the kind of
demand with the lowest number here is read. Any other name is taken for all demand together, and counts as 0."""

_parse_energy_price = without_thousands(cells.energy_price)
_parse_band_price = without_thousands(cells.price)
_parse_mwh = without_thousands(Number(10**8, signed=True))


class ListedPrice(NamedTuple):
    """A price that the operator published for one hour or quarter-hour, and the row that gives it."""

    place: Message
    span: Span
    table: str
    """The settlement table that it fills."""
    direction_or_concept: Direction | str
    """Its direction, or its concept."""
    price: Decimal


def _dated(row: ListingRow, parse_value: Callable[[ListingRow], T]) -> Dated[T]:
    """Read a row that starts with its day, its hour and, unless that field is blank, its quarter."""
    day = row.required(1, parse_day)
    return Dated(row.place, day, row.required(2, parse_hour), row.optional(3, parse_quarter), parse_value(row))


def _prices_by_quarter(table: str, direction: Direction, listing: Listing) -> Iterator[ListedPrice]:
    """Read a file with a row for each period: day, hour, quarter and price. The price may be blank."""
    parse_price = _parse_band_price if table == "band_prices" else _parse_energy_price
    dated_prices = listing.parse_rows(partial(_dated, parse_value=lambda row: row.optional(4, parse_price)))
    for place, span, price in listing.in_spans(dated_prices):
        if price is not None:
            yield ListedPrice(place, span, table, direction, price)


def _unit_costs_by_day(concept: str, listing: Listing) -> Iterator[ListedPrice]:
    """Read a file with a row for each day: the day, and then a field for each hour. The month is in the file's name."""
    parse_day_of_month = partial(_parse_day_of_month, month=_month_in_name(listing.name))

    def parse_hours(row: ListingRow) -> list[Dated[Decimal]]:
        day = row.required(1, parse_day_of_month)
        costs = []
        for hour in range(1, 26):
            cost = row.optional(hour + 1, _parse_energy_price)
            if cost is not None:
                place = joined((row.place, say_in("place", "hour {hour}", hour=hour)), ", ")
                costs.append(Dated(place, day, hour, None, cost))
        return costs

    dated_costs = (cost for costs in listing.parse_rows(parse_hours) for cost in costs)
    for place, span, cost in listing.in_spans(dated_costs):
        yield ListedPrice(place, span, "unit_costs", concept, cost)


def _month_in_name(name: str) -> date:
    """Return the first day of the month that a file's name gives."""
    year_and_month = listings.parse_name(name).start[:6]
    try:
        return times.day(f"{year_and_month}01")
    except BadCell:
        raise InputError(placed(name, say("its name must give its month, as the operator's name does"))) from None


def _parse_day_of_month(text: str, month: date) -> date:
    """Parse a day such as "X 15". The letter is that of its weekday, which shows whether the month is the right one."""
    letter, _, number = text.partition(" ")
    day = times.day(f"{number.strip()}/{month:%m/%Y}")
    if letter.upper() != _WEEKDAY_LETTERS[day.weekday()]:
        raise BadCell(
            say(
                "{text} is not a day of {month}, the month in the file's name", text=shown(text), month=f"{month:%Y-%m}"
            )
        )
    return day


class _CostComponent(NamedTuple):
    """One segment's part of an hour's cost to demand, in €/MWh."""

    segment: str
    demand: str
    """The kind of demand that it is for."""
    price: Decimal


def _parse_component(row: ListingRow) -> Dated[_CostComponent]:
    day = row.required(1, parse_day)
    hour = row.required(2, parse_hour)
    segment = row.required(3, cells.name).upper()
    component = _CostComponent(segment, fold(row.text(4)), row.required(7, _parse_energy_price))
    return Dated(row.place, day, hour, None, component)


def _cost_to_demand_by_segment(listing: Listing) -> Iterator[ListedPrice]:
    """Read compodem. An hour's cost to demand is its segment CAD if the file has that, or else the sum of its parts."""
    components = list(listing.parse_rows(_parse_component))
    demands = {component.value.demand for component in components}
    demand = min(demands, key=lambda name: (_PREFERENCE_OF_DEMAND.get(name, 0), name), default=None)
    components = [component for component in components if component.value.demand == demand]
    segments = {component.value.segment for component in components}
    counted = {"CAD"} if "CAD" in segments else _SEGMENTS_IN_COST_TO_DEMAND
    if unknown := sorted(segments - counted - _SEGMENTS_IN_COST_TO_DEMAND):
        message = say("these segments are not counted in the cost to demand: {names}", names=some(unknown, 20))
        listing.faults.warn("compodem", message)

    by_hour_and_segment: defaultdict[Span, dict[str, InSpan[_CostComponent]]] = defaultdict(dict)
    for part in listing.in_spans(components):
        if part.value.segment in counted:
            first = by_hour_and_segment[part.span].setdefault(part.value.segment, part)
            if first is not part:
                listing.faults.add(part.place, say("repeats {place}", place=first.place))
    for span, by_segment in by_hour_and_segment.items():
        parts = list(by_segment.values())
        total = sum((part.value.price for part in parts), Decimal())
        yield ListedPrice(parts[0].place, span, "unit_costs", "cost_to_demand", total)


class _BalanceFigures(NamedTuple):
    """The fields of a `PublishedBalance` that follow its place and its span."""

    frr_up: Decimal
    frr_down: Decimal
    rr: Decimal
    system: Decimal | None
    balancing: Mapping[Direction, Decimal | None]
    dual: bool
    prices: Mapping[Direction, Decimal]


def _parse_is_dual(text: str) -> bool:
    """Return whether a period is priced as "dual", and not as "único", whose ú may have been garbled."""
    says_dual = "dual" in fold(text)
    says_single = "nico" in fold(text)
    if says_dual == says_single:
        raise BadCell(say("{text} does not say whether the price is único or dual", text=shown(text)))
    return says_dual


def _parse_balance_figures(row: ListingRow) -> _BalanceFigures:
    """Read fields 4 to 15 of prdvdatos. Fields 13 and 14 are the dual prices, and 15 is the single one."""
    frr_up, frr_down, rr_up, rr_down = (abs(row.optional(field, _parse_mwh) or Decimal()) for field in (4, 5, 6, 7))
    dual = row.required(12, _parse_is_dual)
    price_fields = {Direction.UP: 13, Direction.DOWN: 14} if dual else {Direction.UP: 15, Direction.DOWN: 15}
    return _BalanceFigures(
        frr_up=frr_up,
        frr_down=frr_down,
        rr=rr_up - rr_down,
        system=row.optional(8, _parse_mwh),
        balancing={
            Direction.UP: row.optional(9, _parse_energy_price),
            Direction.DOWN: row.optional(10, _parse_energy_price),
        },
        dual=dual,
        prices={direction: row.required(field, _parse_energy_price) for direction, field in price_fields.items()},
    )


def _published_balances(listing: Listing) -> list[PublishedBalance]:
    dated_figures = listing.parse_rows(partial(_dated, parse_value=_parse_balance_figures))
    return [
        PublishedBalance(listing.name, place, span, *figures)
        for place, span, figures in listing.in_spans(dated_figures)
    ]


def _prices_of_balances(listing: Listing) -> Iterator[ListedPrice]:
    for balance in _published_balances(listing):
        for direction, price in balance.prices.items():
            yield ListedPrice(balance.place, balance.span, "imbalance_prices", direction, price)


class ListingLayout(NamedTuple):
    """How one kind of file is read: how many fields its rows may have, and the function that gives its prices."""

    least_fields: int
    most_fields: int
    read: Callable[[Listing], Iterator[ListedPrice]]


KINDS = {
    "prdvsuqh": ListingLayout(4, 4, partial(_prices_by_quarter, "imbalance_prices", Direction.UP)),
    "prdvbaqh": ListingLayout(4, 4, partial(_prices_by_quarter, "imbalance_prices", Direction.DOWN)),
    "prdvdatos": ListingLayout(15, 15, _prices_of_balances),
    "prdemcad": ListingLayout(24, 26, partial(_unit_costs_by_day, "cost_to_demand")),
    "compodem": ListingLayout(7, 7, _cost_to_demand_by_segment),
    "ccbrpbs3": ListingLayout(24, 26, partial(_unit_costs_by_day, "band_cost")),
    "ccbrprad3": ListingLayout(24, 26, partial(_unit_costs_by_day, "srad_cost")),
    "prrseqhsu": ListingLayout(4, 4, partial(_prices_by_quarter, "band_prices", Direction.UP)),
    "prrseqhba": ListingLayout(4, 4, partial(_prices_by_quarter, "band_prices", Direction.DOWN)),
}
"""The kinds of file that are read. Where two of them give one price, that of the first is taken."""


def kind_of(name: str) -> str | None:
    """Return the kind of file that this name is of, or None if it is not one of `KINDS`.

    >>> kind_of("C3_prdvsuqh_20250101_20250131"), kind_of("prdemcad.csv"), kind_of("offers.csv")
    ('prdvsuqh', 'prdemcad', None)
    """
    kind = listings.parse_name(name).kind or name.partition(".")[0].lower()
    return kind if kind in KINDS else None


def is_zip(name: str) -> bool:
    """Return whether a file is named as the zip liquicomun is."""
    return "liquicomun" in name.lower() and name.lower().endswith(".zip")


def read_prices(name: str, data: bytes, kind: str, faults: Faults) -> list[ListedPrice]:
    """Return the prices in a file of one of `KINDS`. A row that cannot be read is added to `faults`."""
    return list(KINDS[kind].read(_read_listing(name, data, kind, faults)))


def read_balances(name: str, data: bytes, faults: Faults) -> list[PublishedBalance]:
    """Return the operator's working of each period's imbalance prices, from a file of the kind prdvdatos."""
    return _published_balances(_read_listing(name, data, "prdvdatos", faults))


def _read_listing(name: str, data: bytes, kind: str, faults: Faults) -> Listing:
    return listings.read_listing(name, data, kind, KINDS[kind].least_fields, KINDS[kind].most_fields, faults)
