"""Collect the rows of a made-up example, and draw its figures at random.

An example is the same on every run, because its figures come from one seeded generator. Its files therefore change
whenever the order of the draws does.
"""

from collections import defaultdict
from decimal import Decimal
from random import Random
from typing import Any, NamedTuple, TypeAlias

TableRows: TypeAlias = list[dict[str, Any]]
"""The rows of a table, each with its cells by column. A row may leave out a column, and its cell is then blank."""


class ExampleUnit(NamedTuple):
    """A programming unit of a made-up day to settle."""

    name: str
    kind: str
    participant: str
    programme_mwh: int
    """Its usual programme for one settlement period. Consumption is negative."""


class ExampleBuilder:
    """The tables of one example as they are being made, in the order in which each got its first row."""

    def __init__(self, seed: int) -> None:
        self.random = Random(seed)
        self.tables: defaultdict[str, TableRows] = defaultdict(list)

    def add(self, table: str, /, **cells: object) -> None:
        """Add a row to a table."""
        self.tables[table].append(cells)

    def in_order(self, *names: str) -> dict[str, TableRows]:
        """Return these tables, in this order."""
        return {name: self.tables[name] for name in names}

    def around(self, centre: int, spread: int) -> Decimal:
        """Draw a number with two decimals that is at most `spread` from `centre`."""
        return Decimal(self.random.randint(100 * (centre - spread), 100 * (centre + spread))).scaleb(-2)


class SettlementBuilder(ExampleBuilder):
    """Also keeps count of the energy that is assigned to each unit, so that its meter can be made to follow it."""

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self.assigned_mwh: defaultdict[tuple[str, int], Decimal] = defaultdict(Decimal)
        """By unit and quarter."""

    def assign(self, table: str, quarter: int, unit: str, mwh: Decimal | int, **cells: object) -> None:
        """Add a row that assigns energy to a unit, and count that energy."""
        self.add(table, quarter=quarter, unit=unit, mwh=mwh, **cells)
        self.assigned_mwh[unit, quarter] += mwh
