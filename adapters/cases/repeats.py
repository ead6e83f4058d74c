"""Find the rows of a table that say again what an earlier row said."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from ...models.messages import Message, say, say_in
from ..tables.faults import Faults
from ..tables.table import Table


@dataclass(frozen=True)
class RepeatCheck:
    """Remembers the key of each row of a table, and adds a fault for a row whose key an earlier row had."""

    table: Table
    column: str
    """The column that the fault is placed in."""
    faults: Faults
    describe: Callable[..., Message]
    """Names what a row is about, such as "period 3 of A". It is given the parts of a repeated key."""
    first_rows: dict[tuple[Hashable, ...], object] = field(default_factory=dict)
    """The label of the first row that had each key."""

    def check(self, row: object, *key: Hashable) -> None:
        """Remember that the row with this label has this key, or add a fault if an earlier row had it."""
        if key not in self.first_rows:
            self.first_rows[key] = row
            return
        cause = say(
            "{subject} is repeated; it is in row {row} too", subject=self.describe(*key), row=self.first_rows[key]
        )
        self.faults.add(self.table.place(row, self.column), cause)


def period_as_subject(period: object) -> Message:
    """Return "period 3", as the subject of a sentence."""
    return say_in("subject", "period {period}", period=period)
