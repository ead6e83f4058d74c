"""A linear or mixed-integer programme as plain arrays: the one form in which HiGHS is given a model."""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Positions: TypeAlias = NDArray[np.int64]


@dataclass(frozen=True, kw_only=True, eq=False)
class Matrix:
    """Minimise `offset + cost·x`, with `0 ≤ x ≤ upper` and `row_lower ≤ A·x ≤ row_upper`.

    A is stored row by row. The data are whole numbers, held as doubles because that is what HiGHS takes.
    """

    cost: Floats
    offset: float
    upper: Floats
    integer: NDArray[np.bool_]
    """Which variables must be whole numbers."""
    row_lower: Floats
    row_upper: Floats
    starts: Positions
    """Where each row begins in `columns` and `coefficients`, and last of all where the final row ends."""
    columns: Positions
    coefficients: Floats


class Entries(NamedTuple):
    """Coefficients for a family of rows. A single number stands for the same value in every entry."""

    row: Positions | int
    """Counted from the first row of the family."""
    column: Positions
    coefficient: NDArray[np.int64] | int


class MatrixBuilder:
    """Gathers a linear programme, a family of columns or of rows at a time."""

    def __init__(self) -> None:
        self._cost = self._upper = self._row_lower = self._row_upper = np.zeros(0)
        self._entries: list[NDArray[Any]] = [np.zeros((3, 0), np.int64)]

    def add_columns(self, cost: ArrayLike, upper: ArrayLike) -> Positions:
        """Add continuous variables that run from zero to `upper`, and return their positions."""
        first = len(self._cost)
        self._cost, self._upper = np.append(self._cost, cost), np.append(self._upper, upper)
        return np.arange(first, len(self._cost))

    def add_rows(self, lower: ArrayLike, upper: NDArray[Any], *entries: Entries) -> None:
        """Add one row for each value of `upper`."""
        first = len(self._row_upper)
        for row, column, coefficient in entries:
            self._entries.append(np.stack(np.broadcast_arrays(first + row, column, coefficient)))
        self._row_lower = np.append(self._row_lower, np.broadcast_to(lower, len(upper)))
        self._row_upper = np.append(self._row_upper, upper)

    def matrix(self) -> Matrix:
        """The programme so far. Coefficients that were given for the same row and column are added up."""
        width = len(self._cost)
        rows, columns, coefficients = np.hstack(self._entries)
        cells, cell_of_entry = np.unique(rows * width + columns, return_inverse=True)
        return Matrix(
            cost=self._cost,
            offset=0.0,
            upper=self._upper,
            integer=np.zeros(width, bool),
            row_lower=self._row_lower,
            row_upper=self._row_upper,
            starts=np.searchsorted(cells // max(width, 1), np.arange(len(self._row_upper) + 1)),
            columns=cells % max(width, 1),
            coefficients=np.bincount(cell_of_entry, coefficients, len(cells)).astype(np.float64),
        )
