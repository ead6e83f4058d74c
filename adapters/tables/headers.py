"""Find a table's header, and the column that each of its cells names."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ...models.errors import nearest
from ...models.messages import say
from .cells import Number, shown
from .faults import Faults, not_read
from .vocabulary import COLUMNS, VAGUE_COLUMNS, fold

BRACKETED = re.compile(r"(.*?)[(\[]([^()\[\]]*)[)\]]\W*", re.DOTALL)
CURRENCIES = "eur|euros|usd|chf|gbp|nok|sek|dkk|pln|czk|huf|ron|bgn|aud|cad"
TRAILING_UNIT = re.compile(rf"(.+?)_(?:en_|in_)?((?:c_?)?(?:{CURRENCIES})(?:_[kmg]wh?(?:_h)?)?|[kmg]?wh?)")
LONGEST_HEADER = 200


class Column(NamedTuple):
    name: str
    parse: Callable[[str], Any]
    required: bool = True
    """Whether the header must have it."""
    blank: bool = False
    """Whether a cell may be left empty."""


def optional(name: str, parse: Callable[[str], Any]) -> Column:
    return Column(name, parse, required=False, blank=True)


class Match(NamedTuple):
    vagueness: int
    position: int
    unit: str


def _forms(cell: str) -> list[tuple[str, str]]:
    """The cell as a name and a unit, in each way that it can be read."""
    if not cell or len(cell) > LONGEST_HEADER:
        return []
    forms = [(fold(cell), "")]
    for parts in (BRACKETED.fullmatch(cell), TRAILING_UNIT.fullmatch(forms[0][0])):
        forms += [(fold(parts[1]), parts[2])] if parts else []
    return forms


def matches(header: Sequence[str], columns: Sequence[Column]) -> dict[str, list[Match]]:
    """Each column's cells, the best first. A cell names one column at most."""
    names: dict[str, tuple[int, str]] = {}
    for vagueness, others in ((2, VAGUE_COLUMNS), (1, COLUMNS)):
        names |= {other: (vagueness, column.name) for column in columns for other in others.get(column.name, ())}
    names |= {column.name: (0, column.name) for column in columns}
    found: dict[str, list[Match]] = {}
    for position, cell in enumerate(header):
        for word, unit in [form for form in _forms(cell.strip()) if form[0] in names][:1]:
            found.setdefault(names[word][1], []).append(Match(names[word][0], position, unit))
    return {name: sorted(cells) for name, cells in found.items()}


def positions(
    table: str, place: str, header: Sequence[str], columns: Sequence[Column], faults: Faults
) -> dict[str, int] | None:
    """None if the header will not do."""
    found, before = matches(header, columns), len(faults.errors)
    used = {match.position for cells in found.values() for match in cells}
    strays = {fold(cell): cell.strip() for at, cell in enumerate(header) if at not in used and cell.strip()}
    for column in columns:
        if column.name not in found:
            names = column.name, *COLUMNS.get(column.name, ())
            slips = (nearest(name, strays, 0.6 if column.required and name == column.name else 0.8) for name in names)
            slip = strays.get(next(filter(None, slips), ""))
            if column.required:
                hint = f"is {shown(slip)} meant to be it?" if slip else f"found {shown(','.join(header))}"
                faults.add(place, f'the column "{column.name}" is missing; {hint}')
            elif slip:
                faults.warn(table, not_read(slip, column.name))
            continue
        best, *others = found[column.name]
        cell = shown(header[best.position].strip())
        if others and others[0].vagueness == best.vagueness:
            twin = shown(header[others[0].position].strip())
            faults.add(place, f'the column "{column.name}" is there twice, as {cell} and {twin}; rename or delete one')
        elif others:
            passed = shown(header[others[0].position].strip())
            faults.warn(
                table, say("{cell} is read as {name}, and {passed} is not", cell=cell, name=column.name, passed=passed)
            )
        if best.unit and isinstance(column.parse, Number) and column.parse.unit and not column.parse.takes(best.unit):
            faults.add(place, f"the column {cell} is not in {column.parse.unit}; convert it")
    return None if len(faults.errors) > before else {name: cells[0].position for name, cells in found.items()}
