"""Integer units. Everything that decides an award is counted in them."""

from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from typing import TypeAlias

from .messages import Figure, Message, say

Steps: TypeAlias = int
"""Power, in the market's step: 1 MW for SRAD, 0.1 MW for RPAS."""

Cents: TypeAlias = int
"""A price, in hundredths of the currency per MW."""

Cost: TypeAlias = int
"""Steps times cents."""

CENT = Decimal("0.01")


def euros_per_mw(price: Cents) -> Decimal:
    """A price in whole units of the currency."""
    return price * CENT


def in_decimal(number: Fraction) -> Decimal:
    """Exact if its decimals end, and else good to 28 digits. For output only."""
    return Decimal(number.numerator) / number.denominator


def figure(number: Decimal | int, places: int = 0) -> Figure:
    """A number for people: thousands marked, at least `places` decimals, and no digit rounded away.

    >>> figure(Decimal("1234.5"), 2), figure(Decimal("0.125"), 2)
    ('1,234.50', '0.125')
    """
    exact = Decimal(number)
    needed = -int(exact.normalize().as_tuple().exponent)
    return Figure(f"{exact:,.{max(places, needed)}f}")


def money(euros: Decimal) -> Figure:
    """Euros for people: to the cent, unless that would show something as nothing."""
    return figure(euros.quantize(CENT, ROUND_HALF_UP) or euros or 0, 2)


def currency_sign(currency: str) -> str:
    """What is written after an amount: "€" for the euro, and otherwise the currency's code."""
    return "€" if currency == "EUR" else currency


def price_shown(price: Cents) -> Figure:
    """A price for people, with its two decimals."""
    return figure(euros_per_mw(price), 2)


def listed(numbers: list[int]) -> str:
    """Sorted numbers with runs joined: "1-3, 7"."""
    given = set(numbers)
    firsts = sorted(number for number in given if number - 1 not in given)
    lasts = sorted(number for number in given if number + 1 not in given)
    runs = zip(firsts, lasts, strict=True)
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


def periods_named(periods: list[int]) -> Message:
    """Some periods as a sentence names them.

    >>> print(periods_named([7, 1, 2, 3]))
    periods 1-3, 7
    """
    if len(set(periods)) > 1:
        return say("periods {numbers}", numbers=listed(periods))
    return say("period {number}", number=periods[0])
