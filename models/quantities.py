"""Integer units. Everything that decides an award is counted in them."""

from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from typing import TypeAlias

from .messages import Figure, say

Steps: TypeAlias = int
"""Power, in the market's step: 1 MW for SRAD, 0.1 MW for RPAS."""

Cents: TypeAlias = int
"""A price, in hundredths of the currency per MW."""

Cost: TypeAlias = int
"""Steps times cents."""

CENT = Decimal("0.01")


def euros_per_mw(price: Cents) -> Decimal:
    return price * CENT


def in_decimal(number: Fraction) -> Decimal:
    """Exact if its decimals end, and else good to 28 digits. For output only."""
    return Decimal(number.numerator) / number.denominator


def figure(number: Decimal | int, places: int = 0) -> Figure:
    """A number for people: thousands marked, at least `places` decimals, and no digit rounded away."""
    exact = Decimal(number)
    needed = -int(exact.normalize().as_tuple().exponent)
    return Figure(f"{exact:,.{max(places, needed)}f}")


def money(euros: Decimal) -> Figure:
    """Euros for people: to the cent, unless that would show something as nothing."""
    return figure(euros.quantize(CENT, ROUND_HALF_UP) or euros or 0, 2)


def currency_sign(currency: str) -> str:
    return "€" if currency == "EUR" else currency


def price_shown(price: Cents) -> Figure:
    return figure(euros_per_mw(price), 2)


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
    if len(set(periods)) > 1:
        return say("periods {numbers}", numbers=listed(periods))
    return say("period {number}", number=periods[0])
