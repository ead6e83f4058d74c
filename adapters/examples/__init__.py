"""Made-up cases and days to settle, for `escalera example` and for the service's page."""

from collections.abc import Callable, Mapping
from typing import Literal, TypeAlias

from . import markets, settlement, settlement_2025, zones

Example: TypeAlias = Literal["srad", "rpas", "reserve", "zones", "tertiary", "settlement", "settlement-2025"]
EXAMPLES: Mapping[Example, Callable[[], dict[str, bytes]]] = {
    "srad": markets.srad,
    "rpas": markets.rpas,
    "reserve": markets.reserve,
    "zones": zones.auction,
    "tertiary": markets.tertiary,
    "settlement": settlement.day,
    "settlement-2025": settlement_2025.day,
}
"""The function that makes each example. It returns the contents of the example's files by their names."""
