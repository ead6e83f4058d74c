"""Integer units. Everything that decides an award is counted in them."""

from decimal import Decimal
from typing import TypeAlias

Steps: TypeAlias = int
"""Power, in the market's step: 1 MW for SRAD, 0.1 MW for RPAS."""

Cents: TypeAlias = int
"""A price, in hundredths of a euro per MW."""

Cost: TypeAlias = int
"""Steps times cents."""

CENT = Decimal("0.01")


def euros_per_mw(price: Cents) -> Decimal:
    return price * CENT


def figure(number: Decimal, places: int = 0) -> str:
    """A number for people: thousands marked, at least `places` decimals, and no digit rounded away."""
    needed = -int(number.normalize().as_tuple().exponent)
    return f"{number:,.{max(places, needed)}f}"


def listed(numbers: list[int]) -> str:
    """Sorted numbers with runs joined: "1-3, 7"."""
    runs: list[list[int]] = []
    for number in sorted(numbers):
        if runs and number <= runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


def periods_named(periods: list[int]) -> str:
    return f"period{'s' if len(set(periods)) > 1 else ''} {listed(periods)}"
