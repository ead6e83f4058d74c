"""Read a settlement table row by row into its named tuples, and refuse any row that would be counted twice."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

from ...models.messages import say
from ...models.offers import Direction
from ...settlement.inputs.given import SettlementSettings
from ...settlement.ledger.concepts import direction_of
from ...settlement.periods import Span
from ..tables.faults import Faults
from ..tables.table import Table
from .row_place import LeanRowPlace
from .specs import TableSpec
from .timing import parse_with_spans

RowValues: TypeAlias = dict[str, Any]
"""A row's parsed cells by column, with its "place" and its "span"."""

_SAME_AS_EMPTY = {"market": None, False: None}
"""Writing out these values says only what an empty cell does, so it does not make a row another one."""


def read_rows(spec: TableSpec, tables: Sequence[Table], settings: SettlementSettings, faults: Faults) -> list[Any]:
    """Return the rows of these tables as `spec.row_type`, and add what is wrong with them to `faults`.

    Several tables are read as one: a file's, and those that clearing results stand for. Energies come out signed, with
    downward ones negative. Rows with nothing to settle are dropped.
    """
    rows = []
    repeats = _RepeatFinder(spec.key, faults)
    for table in tables:
        for label, values in _parsed_rows(spec, table, settings, faults):
            _sign_energies(values, table, label, faults)
            row = spec.row_type(*map(values.get, spec.row_type._fields))
            if spec.check:
                for fault in spec.check(row, settings):
                    faults.add(table.place(label, fault.column), fault.cause)
            if _has_nothing_to_settle(values):
                continue
            repeats.check_row(values)
            if len(tables) > 1 and "block" in values:
                repeats.check_award(values, table)
            rows.append(row)
    return rows


def _parsed_rows(
    spec: TableSpec, table: Table, settings: SettlementSettings, faults: Faults
) -> Iterator[tuple[object, RowValues]]:
    """Yield the label and the values of each sound row.

    A blank direction leaves it to the energy's sign. In a file it could also mean "as above", so the two must agree.
    """
    if spec.periods:
        parsed = parse_with_spans(table, spec.periods, spec.columns, settings, faults, spec.other_days)
    else:
        parsed = table.parsed(spec.columns, faults)
    names = [column.name for column in spec.columns]
    is_file = table.labels is None
    direction_above = None
    for label, span, *cells in parsed.rows("span", *names):
        place = LeanRowPlace.of(table.name, label)
        values: RowValues = dict(zip(names, cells, strict=True), place=place, span=span)
        direction, mwh = values.get("direction"), values.get("mwh")
        if direction or not is_file:
            direction_above = direction
        elif direction_above and mwh and direction_of(mwh) is not direction_above:
            if direction_above is Direction.UP:
                cause = say("is blank under up, but the energy's sign says down; fill it in")
            else:
                cause = say("is blank under down, but the energy's sign says up; fill it in")
            faults.add(table.place(label, "direction"), cause)
        yield label, values


def _sign_energies(values: RowValues, table: Table, label: object, faults: Faults) -> None:
    """Make a downward row's energies negative, however they were written. An upward row's must not be."""
    direction = values.get("direction")
    for column in ("mwh", "programme_mwh"):
        mwh = values.get(column)
        if mwh and direction is Direction.DOWN:
            values[column] = -abs(mwh)
        elif mwh and direction is Direction.UP and mwh < 0:
            faults.add(table.place(label, column), say("is negative, but its direction is up"))


def _has_nothing_to_settle(values: RowValues) -> bool:
    """Whether a row's energy is zero, and it has nothing else that could be paid."""
    if values.get("mwh") != 0:
        return False
    return not (values.get("programme_mwh") or values.get("turbine_starts") or values.get("amount"))


def _directions_covered(values: RowValues) -> Sequence[Direction]:
    """Return the direction of a row's energy, or else the one that it names. With neither, it covers both."""
    if mwh := values.get("mwh"):
        return [direction_of(mwh)]
    if direction := values.get("direction"):
        return [direction]
    return [Direction.UP, Direction.DOWN]


class _AwardKey(NamedTuple):
    """What tells one award from another, whether or not it is split into blocks."""

    span: Span | None
    unit: str | None
    direction: Direction | None
    exceptional: bool


class _RepeatFinder:
    """Remembers the rows of one kind of table, and adds a fault for each that an earlier one already covers."""

    def __init__(self, key_fields: Sequence[str], faults: Faults) -> None:
        self._key_fields = key_fields
        self._faults = faults
        self._first_place: dict[tuple[Hashable, Span | None], str] = {}
        self._first_in_hour: dict[tuple[Hashable, Span], tuple[int, str]] = {}
        """For each key and hour, the length of the first row's period, and that row's place."""
        self._first_award: dict[_AwardKey, tuple[Table, str]] = {}

    def check_row(self, values: RowValues) -> None:
        """Refuse a row that has the key and the direction of an earlier one, in a period that overlaps its own."""
        key = [_SAME_AS_EMPTY.get(values[name], values[name]) for name in self._key_fields]
        for direction in _directions_covered(values):
            if not self._claim((direction, *key), values["span"], values["place"]):
                return

    def check_award(self, values: RowValues, table: Table) -> None:
        """Refuse an award that another table has too, even if only one of them splits it into blocks."""
        award = _AwardKey(values["span"], values.get("unit"), values.get("direction"), bool(values.get("exceptional")))
        first_table, earlier = self._first_award.setdefault(award, (table, values["place"]))
        if first_table is not table:
            cause = say(
                "repeats the award of {unit} in {earlier}, which would be paid twice", unit=award.unit, earlier=earlier
            )
            self._faults.add(values["place"], cause)

    def _claim(self, key: Hashable, span: Span | None, place: str) -> bool:
        """Note that the row at `place` covers this key and period. Return False, with a fault, if another does."""
        earlier = self._first_place.setdefault((key, span), place)
        if earlier is not place:
            self._faults.add(place, say("repeats {earlier}", earlier=earlier))
            return False
        if span:
            length, earlier = self._first_in_hour.setdefault((key, span.hour), (span.length, place))
            if length != span.length:
                cause = say("overlaps {earlier}; give the hour or its quarters, not both", earlier=earlier)
                self._faults.add(place, cause)
                return False
        return True
