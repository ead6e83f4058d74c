"""The place that each row of a settlement table keeps, in case a section of the law finds fault with it later."""

from typing import Any, Self

from ...models.messages import Message
from ..tables.places import row_place


class LeanRowPlace(Message):
    """The message of `row_place`, which gets its template and its values only when they are first asked for.

    A month has hundreds of thousands of rows, and hardly any of their places is ever translated. Whole messages would
    add a fifth to the memory that settling it takes.

    >>> place = LeanRowPlace.of("rr.csv", 14)
    >>> print(place)
    rr.csv, row 14
    >>> place.template
    '{table}, row {row}'
    """

    __slots__ = ("_label", "_table_name")
    _label: object
    _table_name: str

    @classmethod
    def of(cls, table_name: str, label: object) -> Self:
        """Return the place of the row that has this label, or number, in the named table."""
        place = cls(row_place(table_name, label))
        place._table_name = table_name
        place._label = label
        return place

    def __getattr__(self, name: str) -> Any:
        """Python calls this only for an attribute that is not set, so the whole message is made at most once."""
        if name not in ("template", "values"):
            raise AttributeError(name)
        whole = row_place(self._table_name, self._label)
        self.template = whole.template
        self.values = whole.values
        return getattr(whole, name)
