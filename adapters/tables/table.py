"""The table that every reader of files returns, and from which callers ask for the columns that they need."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from .columns import Column, optional
from .faults import Faults
from .limits import MOST_ROWS
from .raw import Grid, RawTable

if TYPE_CHECKING:
    from .parsing import ParsedTable

__all__ = ["Column", "Grid", "Table", "optional"]


class Table(RawTable):
    r"""A table of texts that can be parsed. The steps of parsing know it only as a `RawTable`.

    >>> from escalera.adapters.tables import cells
    >>> from escalera.adapters.tables.text import from_csv
    >>> table = from_csv("limits.csv", b"Unidad;Potencia\nA;12,5\n")
    >>> list(table.read([Column("unit", cells.name), Column("mw", cells.power)], Faults()))
    [(2, 'A', Decimal('12.5'))]
    """

    def parsed(
        self, columns: Sequence[Column], faults: Faults, *, needs_rows: bool = False, most_rows: int = MOST_ROWS
    ) -> "ParsedTable":
        """Return these columns as values. A row with a bad cell is reported to `faults`, and left out.

        With `needs_rows`, a table that has only a header is a fault too.
        """
        from .parsing import parse  # It loads numpy, which `--help` does without.

        return parse(self, columns, faults, needs_rows=needs_rows, most_rows=most_rows)

    def read(
        self, columns: Sequence[Column], faults: Faults, *, needs_rows: bool = False, most_rows: int = MOST_ROWS
    ) -> Iterator[tuple[Any, ...]]:
        """Return the rows that `parsed` keeps, each as its label and then its values in the order of `columns`.

        An absent column or a blank cell gives None.
        """
        parsed = self.parsed(columns, faults, needs_rows=needs_rows, most_rows=most_rows)
        return parsed.rows(*(column.name for column in columns))
