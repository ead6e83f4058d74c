"""Say where in an input something is: its file, sheet, row and column."""

from typing import NamedTuple

from ...models.messages import Message, say
from .cells import shown


class WideRow(NamedTuple):
    """Where a value stands in a wide table, which has a column for each period or direction.

    It is used as a row's label. `str` gives its `Message`, so that no message is built for a row that has no fault.

    >>> print(row_place("offers.csv", WideRow(3, "H2")))
    offers.csv, row 3 under "H2"
    """

    row: object
    heading: str

    def __str__(self) -> Message:
        return say("{row} under {heading}", row=self.row, heading=shown(self.heading))


def row_place(name: str, row: object, column: str | None = None) -> Message:
    """Return the place of a row of the file or table `name`, or of one cell of it.

    >>> print(row_place("offers.csv", 14, "price"))
    offers.csv, row 14, price
    """
    if column:
        return say("{table}, row {row}, {column}", table=name, row=row, column=column)
    return say("{table}, row {row}", table=name, row=row)


def header_place(name: str) -> Message:
    """Return the place of the header of a table in which it is not a numbered row, such as a DataFrame."""
    return say("{table}, header", table=name)


def sheet_place(file: str, title: str) -> Message:
    """Return the place of a workbook's sheet, which is also the name of its table."""
    return say("{file}, sheet {title}", file=file, title=shown(title))
