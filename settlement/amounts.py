"""Exact numbers, the rounding of P.O. 14.4 §3.2, and sharing without losing a cent."""

from collections.abc import Iterable, Mapping
from decimal import ROUND_HALF_UP, Context, Decimal, DivisionByZero, Inexact, InvalidOperation
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias, TypeVar

K = TypeVar("K")

Exact: TypeAlias = Decimal | Fraction

ZERO = Decimal(0)
CENTS, THOUSANDTHS = 2, 3
EXACT = Context(prec=200, traps=[Inexact, InvalidOperation, DivisionByZero])
"""A settlement runs in this context, where an operation that would round raises instead."""

_ROUNDING = Context(prec=200)
_STEPS = [Decimal(1).scaleb(-places) for places in range(10)]


def rounded(number: Exact, places: int) -> Decimal:
    """Halves go away from zero, so that a right and an obligation of one size round alike."""
    if isinstance(number, Decimal):
        return number.quantize(_STEPS[places], ROUND_HALF_UP, _ROUNDING) or ZERO * _STEPS[places]
    steps = (2 * abs(number.numerator) * 10**places + number.denominator) // (2 * number.denominator)
    return Decimal(steps if number > 0 else -steps).scaleb(-places, _ROUNDING)


def shortest(number: Exact) -> Decimal:
    """For output: two decimals, or as many more as it has, up to nine."""
    near = rounded(number, 9)
    return short if (short := rounded(near, CENTS)) == near else near.normalize(_ROUNDING)


def total(numbers: Iterable[Exact]) -> Exact:
    decimals, fractions = ZERO, []
    for number in numbers:
        if isinstance(number, Decimal):
            decimals += number
        else:
            fractions.append(number)
    return sum(fractions, Fraction(decimals)) if fractions else decimals


def apportion(whole: Decimal, weights: Mapping[K, Decimal], places: int = CENTS) -> dict[K, Decimal]:
    """Parts that add up to the whole, each under one step from its exact share.

    The steps left over go to the largest remainders, and among equal ones to the first by name.
    """
    steps, sign = abs(whole).scaleb(places), -1 if whole < 0 else 1
    scale = sum(weights.values(), ZERO)
    scaled, scale = (steps if scale > 0 else -steps), abs(scale)
    parts, remainders = {}, []
    for key, weight in weights.items():
        part, rest = divmod(scaled * weight, scale)
        parts[key] = int(part) - (rest < 0)
        remainders.append((-rest - scale if rest < 0 else -rest, key))
    for _, key in sorted(remainders)[: int(steps) - sum(parts.values())]:
        parts[key] += 1
    return {key: _of_steps(sign * part, places) for key, part in parts.items()}


@lru_cache(100_000)
def _of_steps(steps: int, places: int) -> Decimal:
    """Shares are small and often equal, so they are held once."""
    return steps * _STEPS[places]


def thousandths(number: Exact) -> Decimal:
    return rounded(number, THOUSANDTHS)
