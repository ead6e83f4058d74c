"""A column, with each cell as the number of its value. What is done once a value then serves millions of rows."""

from collections.abc import Callable, Iterator, Sequence
from itertools import compress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Numbers: TypeAlias = NDArray[np.integer[Any]]
Mask: TypeAlias = NDArray[np.bool_]


class Coded(NamedTuple):
    codes: Numbers
    values: Sequence[Any]

    def where(self, test: Callable[[Any], object]) -> Mask:
        return np.array([bool(test(value)) for value in self.values], bool)[self.codes]

    def cells(self) -> Iterator[Any]:
        return map(self.values.__getitem__, memoryview(np.ascontiguousarray(self.codes)))  # type: ignore[arg-type]

    def of(self, rows: Numbers | Mask | slice) -> "Coded":
        """With only the values that these rows have."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.values)) > 0
        return Coded((np.cumsum(used, dtype=np.int32) - 1)[codes], list(compress(self.values, used.tolist())))

    def numbers(self, of: Callable[[Any], int]) -> NDArray[np.int64]:
        return np.array(list(map(of, self.values)), np.int64)[self.codes]

    def distinct(self) -> "Coded":
        """With one code for values that are equal."""
        codes = {value: at for at, value in enumerate(dict.fromkeys(self.values))}
        return Coded(np.array(list(map(codes.get, self.values)), np.int32)[self.codes], list(codes))

    def ranks(self) -> NDArray[np.int64]:
        return self.numbers({value: at for at, value in enumerate(sorted(set(self.values)))}.__getitem__)


def constant(value: object, rows: int) -> Coded:
    return Coded(np.zeros(rows, np.int32), [value] * bool(rows))


def together(columns: Sequence[Coded]) -> Coded:
    """One column of the tuples that the rows have."""
    joint = Coded(columns[0].codes, [(value,) for value in columns[0].values])
    for column in columns[1:]:
        size = len(column.values)
        if size == 1:
            joint = Coded(joint.codes, [(*row, column.values[0]) for row in joint.values])
            continue
        keys, space = joint.codes.astype(np.int64) * size + column.codes, len(joint.values) * size
        if space <= len(keys):
            codes, pairs = Coded(keys, range(space)).of(np.ones(len(keys), bool))
        else:
            distinct, codes = np.unique(keys, return_inverse=True)
            pairs = distinct.tolist()
        joint = Coded(codes, [(*joint.values[pair // size], column.values[pair % size]) for pair in pairs])
    return joint


def order_by(*keys: Numbers | Mask) -> NDArray[np.int64]:
    """The rows by the first key, then the second, and so on, and then as they are. Keys that fit share one sort."""
    packed: list[NDArray[np.int64]] = []
    room = 0
    for key in (key.astype(np.int64) for key in keys if len(key)):
        key -= key.min()
        if (size := int(key.max()) + 1) <= room:
            packed[-1], room = packed[-1] * size + key, room // size
        else:
            packed, room = [*packed, key], 2**62 // size
    return np.lexsort(packed[::-1]) if packed else np.zeros(0, np.int64)


def repeats(*keys: Numbers | Mask) -> tuple[Numbers, Numbers]:
    """The rows whose keys an earlier row has, in their order, and the first such row for each."""
    order = order_by(*keys)
    same = np.logical_and.reduce([key[order][1:] == key[order][:-1] for key in keys])
    if not same.any():
        return order[:0], order[:0]
    firsts = order[np.maximum.accumulate(np.arange(len(order)) * np.append(True, ~same))][1:][same]
    later = order[1:][same]
    return np.sort(later), firsts[np.argsort(later)]
