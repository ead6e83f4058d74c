"""A sheet of any kind of workbook, as a table. A merged cell holds in all that it covers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from ...models.errors import InputError
from ...models.messages import say, some
from .cells import shown
from .limits import MOST_COLUMNS, over
from .places import sheet_place
from .table import Table

MOST_NAMED = 5


class Range(NamedTuple):
    """Rows count from 1 and columns from 0. Both ends are inside."""

    top: int
    bottom: int
    left: int
    right: int


@dataclass
class Remarks:
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: bool = False
    empty_formulas: set[int] = field(default_factory=set)


class Sheet(NamedTuple):
    rows: Callable[[Remarks], Iterator[Sequence[str]]]
    merged: Callable[[], Iterable[Range]]
    hidden: bool


@contextmanager
def damage_named(name: str, kind: str) -> Iterator[None]:
    """A library that meets a damaged file may raise anything."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{name}: is damaged, encrypted or not {kind}: {shown(str(error) or repr(error))}") from None


def as_table(file: str, title: str, sheet: Sheet, most: int) -> Table:
    name, remarks = sheet_place(file, title), Remarks()

    def grid() -> Iterator[Sequence[str]]:
        with damage_named(file, "an Excel workbook"):
            yield from _unmerged(name, sheet.rows(remarks), sheet.merged(), most)

    def said() -> Iterator[str]:
        if sheet.hidden or remarks.hidden_columns:
            yield (
                say("is hidden, and is read")
                if sheet.hidden
                else say("has hidden columns, which are read like any other")
            )
        if remarks.hidden_rows:
            yield say("hidden or filtered rows are read like any other: {rows}", rows=_some(remarks.hidden_rows))
        if remarks.empty_formulas:
            yield say(
                "formulas with an empty value are read as blank, in these rows: {rows}",
                rows=_some(remarks.empty_formulas),
            )

    return Table(name, [grid], typed=True, most_cells=most, remarks=said)


def _some(rows: Iterable[int]) -> str:
    return some([str(row) for row in sorted(rows)], MOST_NAMED)


def _unmerged(name: str, rows: Iterator[Sequence[str]], merged: Iterable[Range], most: int) -> Iterator[Sequence[str]]:
    starting: dict[int, list[Range]] = {}
    left = most
    for one in merged:
        starting.setdefault(one.top, []).append(one)
        if (left := left - 2) < 0:
            raise over(name, most, "cells for a file of its size")
    holding: list[tuple[Range, str]] = []
    for number, row in enumerate(rows, 1):
        holding += [(one, row[one.left]) for one in starting.pop(number, ()) if one.left < len(row) and row[one.left]]
        if holding and row:
            row = list(row)
            for one, text in holding:
                end = min(one.right + 1, MOST_COLUMNS)
                row += [""] * (end - len(row))
                row[one.left : end] = [text] * (end - one.left)
                left -= end - one.left
        if (left := left - len(holding)) < 0:
            raise over(name, most, "cells for a file of its size")
        holding = holding and [pair for pair in holding if pair[0].bottom > number]
        yield row
