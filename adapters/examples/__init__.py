"""Made-up cases and days to settle, by name."""

from collections.abc import Callable, Mapping
from typing import Literal, TypeAlias

from . import current, markets, settlement

Example: TypeAlias = Literal["srad", "rpas", "reserve", "tertiary", "settlement", "settlement-2025"]
EXAMPLES: Mapping[Example, Callable[[], dict[str, bytes]]] = {
    "srad": markets.srad,
    "rpas": markets.rpas,
    "reserve": markets.reserve,
    "tertiary": markets.tertiary,
    "settlement": settlement.day,
    "settlement-2025": current.day,
}
