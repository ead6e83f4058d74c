"""When a floating-point bound can tell one cost unit from the next.

Costs are whole numbers, so a bound within one unit of a solution proves it optimal. But HiGHS counts a variable as
whole, and a row as met, when they are off by its tolerance. The model's coefficients say what that is worth:

- Power. A binary that switches a block of q steps, and is off by the tolerance, moves q × tolerance steps. If that is
  near a step, HiGHS cannot tell a block that covers a small requirement from one that is left out.
- Money. The same binary moves its own cost, and the price of the steps that it lets through.
- Rounding. A double holds 16 digits, and eliminating one row with another multiplies their coefficients. If the last
  digit of such a product is worth more than the tolerance, HiGHS takes rounding errors for broken rows and cuts off
  valid allocations. That is why a tighter tolerance is no cure: on blocks of a million steps, HiGHS proves wrong
  optima at 1e-9 that it gets right at 1e-6.

HiGHS's bound is believed only at a tolerance that is tight enough for the first two and loose enough for the third.
If there is none, HiGHS only looks for a good solution, and CP-SAT, which works in integers, has to prove it.
"""

import numpy as np

from ..models.matrix import Matrix

DEFAULT_TOLERANCE = 1e-6
TOLERANCES = (DEFAULT_TOLERANCE, 1e-7, 1e-8)
MOST_HIDDEN_STEPS = 0.01
NOISE = 0.25
"""How far, in cost units, a bound may be off. That much is taken off it before it is rounded up."""
DOUBLE_PRECISION = 2.0**-52


def resolving_tolerance(matrix: Matrix) -> float | None:
    """The loosest tolerance at which HiGHS can resolve one cost unit of this model, or None if there is none."""
    steps_switched = np.abs(matrix.coefficients).max(initial=1)
    money_switched = _money_switched(matrix)
    sides = np.abs(np.concatenate((matrix.row_lower, matrix.row_upper, matrix.upper)))
    largest_number = max(steps_switched**2, sides[np.isfinite(sides)].max(initial=1))
    for tolerance in TOLERANCES:
        if steps_switched * tolerance <= MOST_HIDDEN_STEPS and money_switched * tolerance <= NOISE:
            return tolerance if largest_number * DOUBLE_PRECISION <= tolerance else None
    return None


def sum_is_exact_enough(cost: int, terms: int) -> bool:
    """Whether a cost of this size, added up in doubles from this many terms, is right to within the noise."""
    return abs(cost) * DOUBLE_PRECISION * terms <= NOISE


def _money_switched(matrix: Matrix) -> float:
    """The most that one unit of a variable is worth: its own cost, or its weight in a row at that row's best price.

    A row's best price is the highest cost per unit of weight among its variables, which is what the objective can
    gain for each unit by which the row gives way.
    """
    weights, costs = np.abs(matrix.coefficients), np.abs(matrix.cost)
    rows = np.repeat(np.arange(len(matrix.row_upper)), np.diff(matrix.starts))
    row_price = np.zeros(len(matrix.row_upper))
    np.maximum.at(row_price, rows, costs[matrix.columns] / np.maximum(weights, 1))
    return float(max(costs.max(initial=0), (weights * row_price[rows]).max(initial=0)))
