"""The prices among the settlement files that Red Eléctrica publishes for everyone, in the zip liquicomun."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from ...models.errors import InputError
from ...models.messages import say, some
from ...models.offers import Direction
from ...settlement.inputs.rows import PublishedBalance
from ...settlement.periods import Span
from ..tables import cells, times
from ..tables.cells import BadCell, Number, shown
from ..tables.faults import Faults
from ..tables.vocabulary import fold
from . import listings
from .listings import HOUR_NUMBER, QUARTER_NUMBER, Listing, Row, pointed

UP, DOWN = Direction.UP, Direction.DOWN
WEEKDAYS = "LMXJVSD"
IN_THE_COST_TO_DEMAND = {
    "BALX",
    "BS3",
    "CFP",
    "CT3",
    "EXD",
    "IN3",
    "IN7",
    "RADX",
    "ERADX",
    "RAD3",
    "RT3",
    "RT6",
    "SECX",
}
"""The segments whose share of that cost the operator publishes."""
BY_SUPPLY = "nocur", "no_cur", "cur"

_energy_price, _price, _mwh = pointed(cells.energy_price), pointed(cells.price), pointed(Number(10**8, signed=True))


class Price(NamedTuple):
    place: str
    span: Span
    table: str
    """The settlement table that it fills."""
    of: Direction | str
    """Its direction, or its concept."""
    price: Decimal


def _when(row: Row) -> listings.When:
    return row.place, row(1, listings.day), row(2, HOUR_NUMBER), row.optional(3, QUARTER_NUMBER)


def _by_quarter(table: str, side: Direction, listing: Listing) -> Iterator[Price]:
    """A period with no price may have a row with none."""
    parse = _price if table == "band_prices" else _energy_price
    for place, span, price in listing.placed(listing.each(lambda row: (_when(row), row.optional(4, parse)))):
        if price is not None:
            yield Price(place, span, table, side, price)


def _matrix(concept: str, listing: Listing) -> Iterator[Price]:
    """A row for each day, with a cell for each hour. The month is in the file's name."""
    try:
        month = times.day(listings.named(listing.name).start[:6] + "01")
    except BadCell:
        raise InputError(f"{listing.name}: its name must give its month, as the operator's name does") from None

    def day(text: str) -> date:
        letter, _, number = text.partition(" ")
        on = times.day(f"{number.strip()}/{month:%m/%Y}")
        if letter.upper() != WEEKDAYS[on.weekday()]:
            raise BadCell(f"{shown(text)} is not a day of {month:%Y-%m}, the month in the file's name")
        return on

    def hours(row: Row) -> list[tuple[listings.When, Decimal]]:
        on, filled = row(1, day), [hour for hour in range(1, 26) if row.text(hour + 1)]
        return [((f"{row.place}, hour {hour}", on, hour, None), row(hour + 1, _energy_price)) for hour in filled]

    for place, span, price in listing.placed(cell for row in listing.each(hours) for cell in row):
        yield Price(place, span, "unit_costs", concept, price)


def _components(listing: Listing) -> Iterator[Price]:
    """Each hour's price is the sum of its segments', for all demand together if the file has that."""

    def component(row: Row) -> tuple[listings.When, str, str, Decimal]:
        when = row.place, row(1, listings.day), row(2, HOUR_NUMBER), None
        return when, row(3, cells.name).upper(), fold(row.text(4)), row(7, _energy_price)

    rows = list(listing.each(component))
    kinds = sorted({kind for _, _, kind, _ in rows}, key=lambda kind: (["", *BY_SUPPLY, kind].index(kind) % 4, kind))
    rows = [row for row in rows if row[2] == kinds[0]]
    segments = {segment for _, segment, *_ in rows}
    counted = {"CAD"} if "CAD" in segments else IN_THE_COST_TO_DEMAND
    if others := sorted(segments - counted - IN_THE_COST_TO_DEMAND):
        message = say("these segments are not counted in the cost to demand: {names}", names=some(others, 20))
        listing.faults.warn("compodem", message)
    hours: defaultdict[Span, dict[str, tuple[str, Decimal]]] = defaultdict(dict)
    for place, span, (segment, price) in listing.placed((when, (segment, price)) for when, segment, _, price in rows):
        if segment in counted and (first := hours[span].setdefault(segment, (place, price))[0]) != place:
            listing.faults.add(place, f"repeats {first}")
    for span, parts in hours.items():
        places, prices = zip(*parts.values(), strict=True)
        yield Price(places[0], span, "unit_costs", "cost_to_demand", sum(prices, Decimal()))


def _is_dual(text: str) -> bool:
    if ("dual" in fold(text)) == ("nico" in fold(text)):
        raise BadCell(f"{shown(text)} does not say whether the price is único or dual")
    return "dual" in fold(text)


def _balances(listing: Listing) -> Iterator[PublishedBalance]:
    def figures(row: Row) -> dict[str, object]:
        frr_up, frr_down, rr_up, rr_down = (abs(row.optional(field, _mwh) or Decimal()) for field in range(4, 8))
        dual = row(12, _is_dual)
        return {
            "frr_up": frr_up,
            "frr_down": frr_down,
            "rr": rr_up - rr_down,
            "system": row.optional(8, _mwh),
            "balancing": {UP: row.optional(9, _energy_price), DOWN: row.optional(10, _energy_price)},
            "dual": dual,
            "prices": {UP: row(13 if dual else 15, _energy_price), DOWN: row(14 if dual else 15, _energy_price)},
        }

    for place, span, values in listing.placed(listing.each(lambda row: (_when(row), figures(row)))):
        yield PublishedBalance(place, span, **values)  # type: ignore[arg-type]


def _balance_prices(listing: Listing) -> Iterator[Price]:
    for row in _balances(listing):
        yield from (Price(row.place, row.span, "imbalance_prices", side, price) for side, price in row.prices.items())


KINDS: dict[str, tuple[range, Callable[[Listing], Iterator[Price]]]] = {
    "prdvsuqh": (range(4, 5), partial(_by_quarter, "imbalance_prices", UP)),
    "prdvbaqh": (range(4, 5), partial(_by_quarter, "imbalance_prices", DOWN)),
    "prdvdatos": (range(15, 16), _balance_prices),
    "prdemcad": (range(24, 27), partial(_matrix, "cost_to_demand")),
    "compodem": (range(7, 8), _components),
    "ccbrpbs3": (range(24, 27), partial(_matrix, "band_cost")),
    "ccbrprad3": (range(24, 27), partial(_matrix, "srad_cost")),
    "prrseqhsu": (range(4, 5), partial(_by_quarter, "band_prices", UP)),
    "prrseqhba": (range(4, 5), partial(_by_quarter, "band_prices", DOWN)),
}
"""With how many fields a row may have. Where two give one price, the first is taken."""


def kind_of(name: str) -> str | None:
    return kind if (kind := listings.named(name).kind or name.partition(".")[0].lower()) in KINDS else None


def is_zip(name: str) -> bool:
    return "liquicomun" in name.lower() and name.lower().endswith(".zip")


def prices(name: str, data: bytes, kind: str, faults: Faults) -> list[Price]:
    fields, read = KINDS[kind]
    return list(read(listings.listing(name, data, kind, fields, faults)))


def balances(name: str, data: bytes, faults: Faults) -> list[PublishedBalance]:
    """Of a prdvdatos file."""
    return list(_balances(listings.listing(name, data, "prdvdatos", KINDS["prdvdatos"][0], faults)))
