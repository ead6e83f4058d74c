"""Typed records, and the JSON and DataFrames that are derived from them.

Every result is a frozen dataclass or a named tuple with exact figures. Its fields, in their order, are the keys of
its JSON and the columns of its DataFrame, and the service derives its OpenAPI document from them too. Floats appear
only here, after everything is decided. Where a released format differs from the record, the field's annotation says so.

>>> from typing import Annotated, NamedTuple
>>> class Award(NamedTuple):
...     unit: str
...     power: Annotated[Decimal, Named("mw")]
...     remark: Annotated[str | None, OmittedIfNone()] = None
>>> to_json(Award("A", Decimal("2.5")))
{'unit': 'A', 'mw': 2.5}
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, is_dataclass
from datetime import date
from decimal import Decimal
from functools import cache
from operator import attrgetter
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple, TypeAlias, get_args, get_origin, get_type_hints

if TYPE_CHECKING:
    import pandas as pd

    from .rules import Rules

Records: TypeAlias = list[dict[str, Any]]

_AS_IT_IS = frozenset((str, int, float, bool, type(None)))


@dataclass(frozen=True)
class Named:
    """The field is written under this key."""

    key: str


@dataclass(frozen=True)
class OnlyIf:
    """The field is written only for the rule sets that pass this test, such as those with directions."""

    test: Callable[["Rules"], bool]


@dataclass(frozen=True)
class OmittedIfNone:
    """The field is left out, and not written as null, when it is None."""


@dataclass(frozen=True)
class Inline:
    """The field is itself a record, whose fields are written in its place. `{}` in the pattern is each one's key."""

    pattern: str = "{}"


@dataclass(frozen=True)
class NotWritten:
    """The field is for the program alone, and is in no JSON or table."""


class RecordTable(NamedTuple):
    """Records of one kind. The kind gives the table its columns even when it has no rows."""

    kind: type
    rows: Sequence[Any]


class RecordColumn(NamedTuple):
    """One key of a record's JSON, which is also one column of its table."""

    key: str
    path: tuple[str, ...]
    """The attributes that lead from the record to the value: one, or more through inline records."""
    type: Any
    only_if: tuple[Callable[["Rules"], bool], ...]
    omitted_if_none: bool

    def read(self, record: object) -> Any:
        """The exact value of this column in a record."""
        for name in self.path:
            record = getattr(record, name)
        return record


def is_record(kind: object) -> bool:
    """Whether this class is a record: a dataclass or a named tuple."""
    return isinstance(kind, type) and (is_dataclass(kind) or hasattr(kind, "_fields"))


@cache
def all_columns(kind: type) -> tuple[RecordColumn, ...]:
    """The columns that a kind of record has under any rule set, in order."""
    return tuple(_columns(kind))


def _columns(kind: type) -> Iterator[RecordColumn]:
    for name, hint in get_type_hints(kind, include_extras=True).items():
        value_type, *marks = get_args(hint) if get_origin(hint) is Annotated else (hint,)
        if get_origin(hint) is ClassVar or NotWritten() in marks:
            continue
        only_if = tuple(mark.test for mark in marks if isinstance(mark, OnlyIf))
        if inline := next((mark for mark in marks if isinstance(mark, Inline)), None):
            for inner in all_columns(value_type):
                key = inline.pattern.format(inner.key)
                yield inner._replace(key=key, path=(name, *inner.path), only_if=only_if + inner.only_if)
        else:
            key = next((mark.key for mark in marks if isinstance(mark, Named)), name)
            yield RecordColumn(key, (name,), value_type, only_if, OmittedIfNone() in marks)


def columns_of(kind: type, rules: "Rules | None" = None) -> list[RecordColumn]:
    """The columns that a kind of record has under this rule set. With none, it has them all."""
    return [column for column in all_columns(kind) if rules is None or all(test(rules) for test in column.only_if)]


def table_of(records: Iterable[object], kind: type, rules: "Rules | None" = None) -> dict[str, list[Any]]:
    """Records of one kind as the exact values of each column, by key. It is what CSV files and sheets are made from."""
    rows = list(records)
    return {column.key: list(map(attrgetter(".".join(column.path)), rows)) for column in columns_of(kind, rules)}


def rows_of(records: Iterable[object], kind: type, rules: "Rules | None" = None) -> Records:
    """Records of one kind as flat rows of exact values, by key."""
    table = table_of(records, kind, rules)
    return [dict(zip(table, values, strict=True)) for values in zip(*table.values(), strict=True)]


def to_json(value: Any, rules: "Rules | None" = None) -> Any:
    """A record, or any value in one, as JSON values.

    A Decimal becomes its nearest float, a date its ISO text, and a message or an enumeration bare text.
    """
    kind = type(value)
    if kind in _AS_IT_IS:
        return value
    if kind is Decimal:
        return float(value)
    if isinstance(value, str):
        return str.__str__(value)
    if is_record(kind):
        return _records_to_json([value], kind, rules)[0]
    if isinstance(value, Mapping):
        return {to_json(key): to_json(item, rules) for key, item in value.items()}
    if isinstance(value, list | tuple):
        if len(kinds := set(map(type, value))) == 1 and is_record(kind := kinds.pop()):
            return _records_to_json(value, kind, rules)
        return [to_json(item, rules) for item in value]
    return value.isoformat() if isinstance(value, date) else value


def _records_to_json(records: Sequence[object], kind: type, rules: "Rules | None") -> Records:
    """A column at a time, which is several times faster on a large table."""
    table = _json_table(records, kind, rules)
    rows = [dict(zip(table, values, strict=True)) for values in zip(*table.values(), strict=True)]
    for key in (column.key for column in columns_of(kind, rules) if column.omitted_if_none):
        for row in rows:
            if row[key] is None:
                del row[key]
    return rows


def _json_table(records: Iterable[object], kind: type, rules: "Rules | None") -> dict[str, list[Any]]:
    table = table_of(records, kind, rules)
    for key, values in table.items():
        kinds = set(map(type, values))
        if kinds == {Decimal}:
            table[key] = list(map(float, values))
        elif not kinds <= _AS_IT_IS:
            table[key] = [to_json(value, rules) for value in values]
    return table


def to_frame(records: Iterable[object], kind: type, rules: "Rules | None" = None) -> "pd.DataFrame":
    """Records of one kind as a DataFrame. It has its columns even with no rows, and its figures are always floats."""
    import pandas as pd

    table = _json_table(records, kind, rules)
    columns = columns_of(kind, rules)
    figures = [column.key for column in columns if Decimal in (column.type, *get_args(column.type))]
    rows = list(zip(*table.values(), strict=True))
    return pd.DataFrame(rows, columns=list(table)).astype(dict.fromkeys(figures, "float64"))
