"""A table as its file holds it: rows of texts, not yet understood."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from ...models.errors import InputError
from ...models.messages import Message
from .faults import Faults
from .limits import MOST_CELLS, MOST_ROWS
from .places import row_place

if TYPE_CHECKING:
    from ...models.coded import Coded
    from .parsing import Parsed

TOP_ROWS = 12

Grid: TypeAlias = Callable[[], Iterator[Sequence[str]]]


class Column(NamedTuple):
    name: str
    parse: Callable[[str], Any]
    required: bool = True
    """Whether the header must have it."""
    blank: bool = False
    """Whether a cell may be left empty."""
    default: str = ""
    """What an empty cell is taken for, if it could pass for "as above"."""
    instead: tuple[str, ...] = ()
    """The columns that make up for it, if it is required."""


def optional(name: str, parse: Callable[[str], Any], default: str = "") -> Column:
    return Column(name, parse, required=False, blank=True, default=default)


@dataclass(frozen=True)
class QuickGrid:
    rows: Grid
    columns: Callable[[int], "list[Coded] | None"]
    """The columns under so many rows of header, all at once. None if they are not clean enough for that."""

    def __call__(self) -> Iterator[Sequence[str]]:
        return self.rows()


@dataclass(frozen=True)
class Table:
    name: str
    grids: Sequence[Grid]
    """The table under each separator that it may have. The one with the best header is read."""
    typed: bool = False
    """Whether it holds true numbers, whose decimal points say nothing of its texts."""
    labels: Sequence[object] | None = None
    """The rows' own labels, for a table whose first row is its header. Else rows are numbered from 1."""
    size: int | None = None
    """The number of rows, if it is known without reading them."""
    most_cells: int = MOST_CELLS
    remarks: Callable[[], Iterable[str]] = tuple
    """What its file has to say once it is read, such as that rows were hidden."""

    def place(self, row: object, column: str | None = None) -> Message:
        return row_place(self.name, row, column)

    def parsed(
        self, columns: Sequence[Column], faults: Faults, *, needs_rows: bool = False, most_rows: int = MOST_ROWS
    ) -> "Parsed":
        from .parsing import parse

        return parse(self, columns, faults, needs_rows, most_rows)

    def read(
        self, columns: Sequence[Column], faults: Faults, *, needs_rows: bool = False, most_rows: int = MOST_ROWS
    ) -> Iterator[tuple[Any, ...]]:
        """The sound rows, each as its label and then its values. An absent column or a blank cell gives None."""
        return self.parsed(columns, faults, needs_rows=needs_rows, most_rows=most_rows).rows(
            *(column.name for column in columns)
        )

    def top(self, grid: Grid) -> list[list[str]]:
        """Its first rows under one separator. None if that breaks its quotes, and it may have another."""
        with suppress(*[InputError] * (len(self.grids) > 1)):
            return [[cell.strip() for cell in row] for row in islice(grid(), TOP_ROWS)]
        return []

    def is_blank(self) -> bool:
        return not any(cell.strip() for row in self.grids[0]() for cell in row)
