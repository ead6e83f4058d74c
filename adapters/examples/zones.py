"""A made-up reserve auction in three zones, whose limits part their marginal prices."""

from decimal import Decimal
from typing import NamedTuple

from .builder import ExampleBuilder
from .files import as_files


class _Zone(NamedTuple):
    """A zone's limits in every period, and the units that offer in it."""

    name: str
    min_mw: int
    max_mw: int
    units: int
    lowest_cents: int
    """Its units ask from this price to twice as much."""


_ZONES = (
    _Zone("NORTH", 0, 180, 10, 500),  # It is cheap, but cannot export all that it offers.
    _Zone("CENTRE", 60, 320, 14, 1000),
    _Zone("ISLAND", 40, 90, 5, 2400),  # It is dear, but must hold some reserve of its own.
)
_REQUIRED_MW = (300, 340, 420, 450, 480, 380)
_SETTINGS = """market = "reserve"
currency = "EUR"
period_minutes = 240
hours = 4

[rules]
pricing = "marginal"
objective = "bid"
"""


def auction(seed: int = 4) -> dict[str, bytes]:
    """Return the files of a day of upward reserve in six periods of four hours. Its prices are per MW and hour."""
    example = ExampleBuilder(seed)
    for zone in _ZONES:
        for number in range(1, zone.units + 1):
            _add_unit(example, zone, number)
    for period, mw in enumerate(_REQUIRED_MW, 1):
        example.add("requirement", period=period, mw=mw)
        for zone in _ZONES:
            example.add("zones", zone=zone.name, period=period, min_mw=zone.min_mw, max_mw=zone.max_mw)
    return as_files("case.toml", _SETTINGS, example.in_order("offers", "requirement", "zones", "units"))


def _add_unit(example: ExampleBuilder, zone: _Zone, number: int) -> None:
    """Add a unit that offers one block in every period. Two units in five offer theirs whole."""
    random = example.random
    unit = f"{zone.name}{number:02}"
    example.add("units", unit=unit, participant=f"Provider {random.choice('ABCDEFG')}")
    block_type = "indivisible" if random.random() < 0.4 else "divisible"
    mw = random.randint(12, 45)
    base_cents = random.randint(zone.lowest_cents, 2 * zone.lowest_cents)
    for period in range(1, len(_REQUIRED_MW) + 1):
        price = Decimal(base_cents + random.randint(0, 200)).scaleb(-2)
        example.add("offers", unit=unit, zone=zone.name, period=period, block=1, mw=mw, price=price, type=block_type)
