"""How a caller describes the columns that it wants from a table."""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeGuard

from .cells import Count, Number

Parser: TypeAlias = Callable[[str], Any]
"""It turns a cell's text into its value, or raises `BadCell`."""


class HeaderAwareParser(Protocol):
    """A parser of numbers or of times, whose meaning depends on the unit or time zone that the header gives."""

    def __call__(self, text: str) -> Any:
        """Return the cell's value."""

    def with_header_unit(self, unit: str) -> Parser:
        """Return the parser for a column in this unit or time zone, or raise `BadCell` if there can be none."""


def is_header_aware(parser: Parser) -> TypeGuard[HeaderAwareParser]:
    """Return whether a parser takes a unit or a time zone from its column's header."""
    return hasattr(parser, "with_header_unit")


class Column(NamedTuple):
    """A column that a table is expected to have. Its header may be `name` or any synonym in `vocabulary`."""

    name: str
    parse: Parser
    required: bool = True
    """Whether the header must have it."""
    blank: bool = False
    """Whether a cell may be left empty."""
    default: str = ""
    """What an empty cell is taken for. Give it if an empty cell could also pass for "the same as above"."""
    instead: tuple[str, ...] = ()
    """The columns any one of which makes up for it, if it is required."""

    @property
    def quantity_unit(self) -> str:
        """The unit of a column of quantities, such as MW or €/MW. It is empty for counts, names, times and the like."""
        if isinstance(self.parse, Number) and not isinstance(self.parse, Count):
            return self.parse.unit
        return ""

    @property
    def holds_times(self) -> bool:
        """Whether it holds times or periods, so that its header may give a time zone."""
        return is_header_aware(self.parse) and not isinstance(self.parse, Number)

    def is_among(self, names: Collection[str]) -> bool:
        """Return whether a header with these names has this column, or one that makes up for it."""
        return any(name in names for name in (self.name, *self.instead))


def optional(name: str, parse: Parser, default: str = "") -> Column:
    """Return a column that the table may lack, and whose cells may be empty."""
    return Column(name, parse, required=False, blank=True, default=default)
