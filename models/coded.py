"""Dictionary-encoded columns: each cell is the position of its value in a short list.

A table of a million rows has few distinct prices or unit names. Parsing or testing each distinct value once, and
spreading the outcome over the rows with numpy, is what keeps a large case fast.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import compress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Numbers: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]


class Coded(NamedTuple):
    """A column whose cell in row `r` is `values[codes[r]]`.

    >>> column = Coded(np.array([1, 0, 1]), ["up", "down"])
    >>> list(column.cells()), column.where(lambda value: value == "up").tolist()
    (['down', 'up', 'down'], [False, True, False])
    """

    codes: Numbers
    values: Sequence[Any]

    def where(self, test: Callable[[Any], object]) -> Mask:
        """Which rows have a value that passes the test. The test is called once for each value."""
        return np.array([bool(test(value)) for value in self.values], bool)[self.codes]

    def cells(self) -> Iterator[Any]:
        """The value of each row, in order."""
        return map(self.values.__getitem__, memoryview(np.ascontiguousarray(self.codes)))  # type: ignore[arg-type]

    def subset(self, rows: Numbers | Mask | slice) -> "Coded":
        """The column of these rows alone. Values that none of them has are dropped, and the rest are renumbered."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.values)) > 0
        new_code = np.cumsum(used, dtype=np.int32) - 1
        return Coded(new_code[codes], list(compress(self.values, used.tolist())))

    def numbers(self, convert: Callable[[Any], int]) -> NDArray[np.int64]:
        """Each row's value as an integer. `convert` is called once for each value."""
        return np.array(list(map(convert, self.values)), np.int64)[self.codes]

    def distinct(self) -> "Coded":
        """The same column, with one code for values that are equal."""
        code_of = {value: code for code, value in enumerate(dict.fromkeys(self.values))}
        return Coded(np.array(list(map(code_of.get, self.values)), np.int32)[self.codes], list(code_of))

    def ranks(self) -> NDArray[np.int64]:
        """Integers that sort and compare as the rows' values do."""
        rank_of = {value: rank for rank, value in enumerate(sorted(set(self.values)))}
        return self.numbers(rank_of.__getitem__)


def constant(value: object, rows: int) -> Coded:
    """A column that has the same value in every row."""
    return Coded(np.zeros(rows, np.int32), [value] if rows else [])


def together(columns: Sequence[Coded]) -> Coded:
    """One column whose values are the tuples of these columns' values, row by row."""
    joint = Coded(columns[0].codes, [(value,) for value in columns[0].values])
    for column in columns[1:]:
        width = len(column.values)
        if width == 1:
            joint = Coded(joint.codes, [(*row, column.values[0]) for row in joint.values])
            continue
        # Each pair of codes is written as one number. If there are few possible pairs, counting beats sorting.
        pair_of_row = joint.codes.astype(np.int64) * width + column.codes
        possible_pairs = len(joint.values) * width
        if possible_pairs <= len(pair_of_row):
            codes, pairs = Coded(pair_of_row, range(possible_pairs)).subset(np.ones(len(pair_of_row), bool))
        else:
            distinct, codes = np.unique(pair_of_row, return_inverse=True)
            pairs = distinct.tolist()
        joint = Coded(codes, [(*joint.values[pair // width], column.values[pair % width]) for pair in pairs])
    return joint


def order_by(*keys: Numbers | Mask) -> NDArray[np.int64]:
    """The positions of the rows, sorted by the first key, then by the second, and so on. Ties keep their order.

    Keys whose ranges fit together in 62 bits are packed into one number, so that they share one pass of the sort.
    """
    packed: list[NDArray[np.int64]] = []
    room = 0
    for given in keys:
        if not len(given):
            continue
        key = given.astype(np.int64)
        key -= key.min()
        span = int(key.max()) + 1
        if span <= room:
            packed[-1] = packed[-1] * span + key
            room //= span
        else:
            packed.append(key)
            room = 2**62 // span
    return np.lexsort(packed[::-1]) if packed else np.zeros(0, np.int64)


def repeats(*keys: Numbers | Mask) -> tuple[Numbers, Numbers]:
    """The rows that repeat the keys of an earlier row, in order, and for each the first row that had those keys.

    >>> later, first = repeats(np.array([7, 8, 7, 7]))
    >>> later.tolist(), first.tolist()
    ([2, 3], [0, 0])
    """
    order = order_by(*keys)
    same_as_previous = np.logical_and.reduce([key[order][1:] == key[order][:-1] for key in keys])
    if not same_as_previous.any():
        return order[:0], order[:0]
    start_of_run = np.maximum.accumulate(np.arange(len(order)) * np.append(True, ~same_as_previous))
    firsts = order[start_of_run][1:][same_as_previous]
    later = order[1:][same_as_previous]
    return np.sort(later), firsts[np.argsort(later)]
