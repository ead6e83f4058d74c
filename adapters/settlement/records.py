"""The rows of a settlement table, with no row counted twice."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from ...models.offers import Direction
from ...settlement.inputs.given import Terms
from ...settlement.ledger.concepts import direction_of
from ...settlement.periods import Span
from ..tables.faults import Faults
from ..tables.table import Table
from .specs import Spec
from .timing import parse_with_spans

DEFAULTS = {"market": None, False: None}
"""What an empty cell means anyway."""


def read_rows(spec: Spec, tables: Sequence[Table], terms: Terms, faults: Faults) -> list[Any]:
    """Several tables are read as one: a file's own, and those of clearing results."""
    fields, key, found = spec.row._fields, spec.key.split(), []  # type: ignore[attr-defined]
    seen, sources = _Seen(faults), dict[Hashable, tuple[Table, str]]()
    for table in tables:
        for values in _values(spec, table, terms, faults):
            side, mwh = values.get("direction"), values.get("mwh")
            for name in [name for name in ("mwh", "programme_mwh") if values.get(name)] if side else ():
                if values[name] < 0 and side is Direction.UP:
                    faults.add(f"{values['place']}, {name}", "is negative, but its direction is up")
                values[name] = -abs(values[name]) if side is Direction.DOWN else values[name]
            row = spec.row(*map(values.get, fields))
            for column, cause in spec.check(row, terms) if spec.check else ():
                faults.add(f"{row.place}, {column}".removesuffix(", "), cause)
            if mwh == 0 and not (values.get("programme_mwh") or values.get("turbine_starts") or values.get("amount")):
                continue
            named = [DEFAULTS.get(values[name], values[name]) for name in key]
            for one in (direction_of(values["mwh"]),) if mwh else (side,) if side else Direction:
                if not seen.first(row.place, (one, *named), values["span"]):
                    break
            if len(tables) > 1 and "block" in values:  # With and without its blocks, it is still the same award.
                award = values["span"], values.get("unit"), side, values.get("exceptional") or None
                source, place = sources.setdefault(award, (table, row.place))
                if source is not table:
                    faults.add(
                        row.place, f"repeats the award of {values['unit']} in {place}, which would be paid twice"
                    )
            found.append(row)
    return found


def _values(spec: Spec, table: Table, terms: Terms, faults: Faults) -> Iterator[dict[str, Any]]:
    """A blank direction leaves it to the sign, which must then not go against the direction written above."""
    names, above = [column.name for column in spec.columns], None
    found = (
        parse_with_spans(table, spec.by, spec.columns, terms, faults, spec.others)
        if spec.by
        else table.parsed(spec.columns, faults)
    )
    for row, span, *cells in found.rows("span", *names):
        values: dict[str, Any] = dict(zip(names, cells, strict=True), place=table.place(row), span=span)
        if (side := values.get("direction")) or table.labels is not None:
            above = side
        elif above and values.get("mwh") and direction_of(values["mwh"]) is not above:
            cause = f"is blank under {above}, but the energy's sign says {direction_of(values['mwh'])}; fill it in"
            faults.add(table.place(row, "direction"), cause)
        yield values


class _Seen:
    def __init__(self, faults: Faults) -> None:
        self.faults = faults
        self.places: dict[tuple[Hashable, Span | None], str] = {}
        self.hours: dict[tuple[Hashable, Span], tuple[int, str]] = {}

    def first(self, place: str, key: Hashable, span: Span | None) -> bool:
        if (earlier := self.places.setdefault((key, span), place)) is not place:
            self.faults.add(place, f"repeats {earlier}")
            return False
        if span:
            length, earlier = self.hours.setdefault((key, span.hour), (span.length, place))
            if length != span.length:
                self.faults.add(place, f"overlaps {earlier}; give the hour or its quarters, not both")
                return False
        return True
