"""A table as its file holds it: rows of texts, whose header has not yet been found."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, TypeAlias

from ...models.errors import InputError
from ...models.messages import Message
from .limits import MOST_CELLS
from .places import row_place

if TYPE_CHECKING:
    from ...models.coded import Coded

TOP_ROWS = 12

Grid: TypeAlias = Callable[[], Iterator[Sequence[str]]]
"""Each call reads the table afresh from its first row, and gives each row's cells as texts."""


@dataclass(frozen=True)
class ColumnarGrid:
    """A `Grid` that may also be able to give whole columns at once, which is much faster than row by row."""

    rows: Grid
    columns: Callable[[int], "list[Coded] | None"]
    """Given the number of rows to skip, it returns the columns below them, or None if the rows are too irregular."""

    def __call__(self) -> Iterator[Sequence[str]]:
        """Return the rows, as any grid does."""
        return self.rows()


@dataclass(frozen=True)
class RawTable:
    """The texts of one table, and what is needed to say where a fault in them is."""

    name: str
    """Its file, and its sheet if it has one, as the place of a fault."""
    grids: Sequence[Grid]
    """The table under each separator that it may have. The one with the best header is read."""
    typed: bool = False
    """Whether its source holds true numbers. Their decimal points then say nothing of the numbers typed as text."""
    labels: Sequence[object] | None = None
    """What messages call each row below the header, which must then be the first row. With None, rows count from 1."""
    size: int | None = None
    """The number of rows, if it is known without reading them."""
    most_cells: int = MOST_CELLS
    remarks: Callable[[], Iterable[Message]] = tuple
    """It returns the warnings about the file that are known once it is read, such as that rows were hidden."""

    def place(self, row: object, column: str | None = None) -> Message:
        """Return the place of a row or of a cell, for a fault: "offers.csv, row 14, price"."""
        return row_place(self.name, row, column)

    def top(self, grid: Grid) -> list[list[str]]:
        """Return the first rows of one of its grids, so that a caller can recognise the table.

        If that grid's separator breaks the quotes, and the table has other grids to try, no rows are returned.
        """
        try:
            return [[cell.strip() for cell in row] for row in islice(grid(), TOP_ROWS)]
        except InputError:
            if len(self.grids) > 1:
                return []
            raise

    def is_blank(self) -> bool:
        """Return whether no cell has any text."""
        return not any(cell.strip() for row in self.grids[0]() for cell in row)
