"""From a grid of texts to typed rows, with every fault placed.

A table is held by column, and each distinct text is parsed once. That is what lets millions of rows be read, and it
lets the decimal mark be settled from the whole table before any number is.
"""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, count, islice, repeat
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

from ...models.errors import MOST_FAULTS, InputError
from . import numbers
from .cells import BadCell, Number, shown, trimmed
from .faults import Faults
from .headers import Column, matches, positions
from .vocabulary import fold

Grid: TypeAlias = Callable[[], Iterator[Sequence[str]]]

MOST_ROWS = 20_000_000
TITLE_ROWS = 40
CHUNK = 500
TOTALS = ("total", "totales", "total_general", "grand_total", "suma")


class _Texts(NamedTuple):
    rows: Sequence[int]
    columns: list["array[int]"]
    """Each cell as the number of its text."""
    distinct: list[dict[str, int]]


@dataclass(frozen=True)
class Table:
    name: str
    grids: Sequence[Grid]
    """The table under each separator that it may have. The one with the best header is read."""
    typed: bool = False
    """Whether it holds true numbers, whose decimal points say nothing of its texts."""
    labels: Sequence[object] | None = None
    """The rows' own labels, for a table whose first row is its header. Else rows are numbered from 1."""
    size: int | None = None
    """The number of rows, if it is known without reading them."""

    def place(self, row: object, column: str | None = None) -> str:
        return f"{self.name}, row {row}" + (f", {column}" if column else "")

    def read(
        self, columns: Sequence[Column], faults: Faults, *, needs_rows: bool = False, most_rows: int = MOST_ROWS
    ) -> Iterator[tuple[Any, ...]]:
        """The sound rows, each as its label and then its values. An absent column or a blank cell gives None."""
        if (self.size or 0) > most_rows:
            raise InputError(f"{self.name}: has more than the limit of {most_rows:,} rows")
        if self.size == 0 and not needs_rows:
            return iter(())
        grid, at, header = self._header(columns)
        place = f"{self.name}, header" if self.labels is not None else self.place(at + 1)
        if (found := positions(self.name, place, header, columns, faults)) is None:
            return iter(())
        present, before = [column for column in columns if column.name in found], len(faults.errors)
        texts = self._texts(
            islice(grid(), at + 1, None), at + 2, header, [found[c.name] for c in present], faults, most_rows
        )
        if needs_rows and not texts.rows and len(faults.errors) == before:
            faults.add(self.name, "is empty: it has a header but no rows")

        mark = self._decimal_mark(present, texts, faults)
        parsed = [[_value(c, text, mark) for text in known] for c, known in zip(present, texts.distinct, strict=True)]
        values = {
            c.name: map(known.__getitem__, cells)
            for c, known, cells in zip(present, parsed, texts.columns, strict=True)
        }
        labels = texts.rows if self.labels is None else map(self._label, texts.rows)
        rows = zip(labels, *(values.get(column.name) or repeat(None) for column in columns), strict=False)
        bad = self._bad_rows(present, texts, parsed, faults)
        return compress(rows, (at not in bad for at in range(len(texts.rows)))) if bad else rows

    def _label(self, row: int) -> object:
        return row if self.labels is None else self.labels[row - 2]

    def _header(self, columns: Sequence[Column]) -> tuple[Grid, int, Sequence[str]]:
        """The first row that names the most columns. Anything above it is a title."""
        best, unreadable = None, None
        for order, grid in enumerate(self.grids):
            try:
                for at, row in enumerate(islice(grid(), TITLE_ROWS if self.labels is None else 1)):
                    named = matches(row, columns)
                    needed = sum(column.required and column.name in named for column in columns)
                    if len(named) > 1 and needed == sum(column.required for column in columns):
                        return grid, at, row
                    # A table of one column has no separator, so it is read with the rarest.
                    score = needed, len(named), bool("".join(row).strip()), order * (len(row) == 1 == len(named))
                    if best is None or score > best[0]:
                        best = score, grid, at, row
            except InputError as error:
                unreadable = unreadable or error
        if unreadable and not (best and best[0][1]):
            raise unreadable
        if best is None or not best[0][2]:
            raise InputError(f"{self.name}: is empty")
        return best[1:]

    def _texts(
        self,
        grid: Iterator[Sequence[str]],
        row: int,
        header: Sequence[str],
        wanted: list[int],
        faults: Faults,
        most: int,
    ) -> _Texts:
        width = max(at for at, cell in enumerate(header, 1) if cell.strip())
        texts = _Texts(
            rows := array("q"), [array("i") for _ in wanted], [defaultdict(count().__next__) for _ in wanted]
        )
        usual, last = None, None
        while chunk := list(islice(grid, CHUNK)):
            filled = list(map(str.strip, map("".join, chunk)))
            numbered: Iterable[int] = compress(range(row, row + len(chunk)), filled)
            row, chunk = row + len(chunk), list(compress(chunk, filled))
            if set(map(len, chunk)) - {width}:
                usual = usual or max(len(header), len(chunk[0]))
                sound = [(n, c) for n, c in zip(numbered, chunk, strict=True) if self._fits(n, c, width, usual, faults)]
                numbered, chunk = [n for n, _ in sound], [[*cells, *[""] * (width - len(cells))] for _, cells in sound]
            rows.extend(numbered)
            if len(rows) > most:
                raise InputError(f"{self.name}: has more than the limit of {most:,} rows")
            for at, column, known in zip(wanted, texts.columns, texts.distinct, strict=True):
                column.fromlist(list(map(known.__getitem__, map(itemgetter(at), chunk))))
            last = chunk[-1] if chunk else last
        lead = next((cell for cell in last or () if cell.strip()), "")
        if (
            self.labels is None
            and fold(lead) in TOTALS
            and len(rows) > 1
            and sum(c.count(known.get(lead, -1)) for c, known in zip(texts.columns, texts.distinct, strict=True)) < 2
        ):
            faults.add(
                self.place(rows.pop()), f"starts with {shown(lead)}; delete the row if it is a total, or move it up"
            )
            for column in texts.columns:
                column.pop()
        return texts

    def _fits(self, row: int, cells: Sequence[str], width: int, usual: int, faults: Faults) -> bool:
        """A row that is longer than the others may have a number split in two, even if its last cell is blank."""
        if "".join(cells[width:]).strip() or (
            len(cells) > usual and not self.typed and cells[width - 1].strip().isdigit()
        ):
            cause = f"has {len(cells)} cells under {width} headers"
            faults.add(
                self.place(row), cause if self.typed else f"{cause}; a separator in a number or a name needs quotes"
            )
            return False
        return True

    def _decimal_mark(self, columns: Sequence[Column], texts: _Texts, faults: Faults) -> numbers.Mark | None:
        """What the table's other numbers show, or else what the user said."""
        numeric = (known for c, known in zip(columns, texts.distinct, strict=True) if isinstance(c.parse, Number))
        written = [trimmed(text) for known in numeric for text in known]
        if not any(map(numbers.ambiguous, written)):
            return None
        shows = numbers.evidence(written)
        if len(shows) != 1 or (self.typed and "point" in shows):
            return faults.decimal
        ((mark, example),) = shows.items()
        if faults.decimal not in (None, mark):
            faults.add(self.name, f"has {shown(example)}, which cannot be read with a decimal {faults.decimal}")
        return mark

    def _bad_rows(self, columns: Sequence[Column], texts: _Texts, parsed: list[list[Any]], faults: Faults) -> set[int]:
        found: list[tuple[int, int, str]] = []
        for order, (cells, values) in enumerate(zip(texts.columns, parsed, strict=True)):
            if bad := {text for text, value in enumerate(values) if isinstance(value, BadCell)}:
                rows = islice((at for at, text in enumerate(cells) if text in bad), MOST_FAULTS + 1)
                found += [(at, order, str(values[cells[at]])) for at in rows]
        for at, order, cause in sorted(found):
            faults.add(self.place(self._label(texts.rows[at]), columns[order].name), cause)
        return {at for at, _, _ in found}


def _value(column: Column, text: str, mark: numbers.Mark | None) -> Any:
    if not (text := trimmed(text)):
        return None if column.blank else BadCell("has no value (it is empty or NaN)")
    if mark and isinstance(column.parse, Number) and numbers.ambiguous(text):
        text = numbers.settled(text, mark)
    try:
        return column.parse(text)
    except BadCell as error:
        return error.with_traceback(None)
