"""Exact numbers, the rounding of P.O. 14.4 §3.2, and sharing an amount without losing a cent."""

from collections.abc import Iterable, Mapping
from decimal import ROUND_HALF_UP, Context, Decimal, DivisionByZero, Inexact, InvalidOperation
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias, TypeVar

Key = TypeVar("Key")

Exact: TypeAlias = Decimal | Fraction
"""A number with no rounding error. It is a fraction once something has been divided."""

ZERO = Decimal(0)
CENTS = 2
"""The decimal places of an amount in euros."""
THOUSANDTHS = 3
"""The decimal places of an energy in MWh or a power in MW."""
EXACT = Context(prec=200, traps=[Inexact, InvalidOperation, DivisionByZero])
"""A settlement runs in this context, where an operation that would round raises instead."""

_MOST_PLACES = 9
_ROUNDING = Context(prec=200)
_STEPS = [Decimal(1).scaleb(-places) for places in range(_MOST_PLACES + 1)]
"""The smallest step at each number of decimal places: 1, 0.1, 0.01 and so on."""


def rounded(number: Exact, places: int) -> Decimal:
    """The number with exactly this many decimals, and never a negative zero.

    Halves go away from zero, so that a right and an obligation of one size round alike.

    >>> rounded(Decimal("-0.005"), CENTS), rounded(Fraction(2, 3), CENTS)
    (Decimal('-0.01'), Decimal('0.67'))
    """
    if isinstance(number, Decimal):
        return number.quantize(_STEPS[places], ROUND_HALF_UP, _ROUNDING) or ZERO * _STEPS[places]
    # This is floor(|number| × 10^places + 1/2), in integers.
    steps = (2 * abs(number.numerator) * 10**places + number.denominator) // (2 * number.denominator)
    return Decimal(steps if number > 0 else -steps).scaleb(-places, _ROUNDING)


def thousandths(number: Exact) -> Decimal:
    """An energy or a power, rounded to the three decimals of P.O. 14.4 §3.2."""
    return rounded(number, THOUSANDTHS)


def shortest(number: Exact) -> Decimal:
    """The number as results show it: with two decimals, or as many more as it has, up to nine.

    >>> shortest(Decimal("40.5")), shortest(Fraction(1, 8))
    (Decimal('40.50'), Decimal('0.125'))
    """
    precise = rounded(number, _MOST_PLACES)
    in_cents = rounded(precise, CENTS)
    return in_cents if in_cents == precise else precise.normalize(_ROUNDING)


def total(numbers: Iterable[Exact]) -> Exact:
    """The exact sum of decimals and fractions, which `sum` cannot mix. It is a decimal if they all are."""
    sum_of_decimals = ZERO
    fractions = []
    for number in numbers:
        if isinstance(number, Decimal):
            sum_of_decimals += number
        else:
            fractions.append(number)
    return sum(fractions, Fraction(sum_of_decimals)) if fractions else sum_of_decimals


def apportion(whole: Decimal, weights: Mapping[Key, Decimal], places: int = CENTS) -> dict[Key, Decimal]:
    """Share `whole` in proportion to the weights, in parts of `places` decimals that add up to it exactly.

    This is the method of largest remainders. Each part is first rounded down to a whole number of steps, such as cents.
    The steps left over go to the largest remainders, and among equal ones to the first by name. So each part is under
    one step from its exact share. Weights may have either sign, but must not add up to zero.

    >>> apportion(Decimal(1), dict.fromkeys("ABC", Decimal(5)))
    {'A': Decimal('0.34'), 'B': Decimal('0.33'), 'C': Decimal('0.33')}
    """
    steps = abs(whole).scaleb(places)
    total_weight = sum(weights.values(), ZERO)
    # A key's exact share is numerator × weight / denominator, with the denominator made positive.
    numerator = steps if total_weight > 0 else -steps
    denominator = abs(total_weight)

    parts = {}
    claims = []
    for key, weight in weights.items():
        part, remainder = divmod(numerator * weight, denominator)
        if remainder < 0:  # Decimals divide towards zero, which rounds a negative share up.
            part -= 1
            remainder += denominator
        parts[key] = int(part)
        claims.append((-remainder, key))
    left_over = int(steps) - sum(parts.values())
    for _, key in sorted(claims)[:left_over]:
        parts[key] += 1

    sign = -1 if whole < 0 else 1
    return {key: _steps_as_decimal(sign * part, places) for key, part in parts.items()}


@lru_cache(100_000)
def _steps_as_decimal(steps: int, places: int) -> Decimal:
    """It is cached to save memory: shares are small and often equal, so equal ones are one object."""
    return steps * _STEPS[places]
