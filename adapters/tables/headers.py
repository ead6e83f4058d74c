"""Find a table's header, and what each of its columns holds."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import islice, zip_longest
from typing import NamedTuple

from ...models.errors import InputError
from . import labels, units
from .cells import BadCell, Count, Number, trimmed
from .limits import MOST_COLUMNS, over
from .table import Column, Grid, Table
from .vocabulary import COLUMNS, VAGUE_COLUMNS, VALUES, fold

TITLE_ROWS, HEADER_ROWS = 40, 3
LONGEST_HEADER = 200
BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
ZONE = r"utc|gmt|cet|cest|cet_cest|local"
TRAILING_UNIT = re.compile(rf"(.+?)_(?:en_|in_)?({units.ANY.pattern}|{ZONE})")
DIRECTION = re.compile(r"(?i)(?<![^\W_])(?:a[ _])?(subir|bajar|upward|downward|up|down)(?![^\W_])")
MEANINGS = "date", "direction", "period", "hour", "quarter", "measure", "timezone"
"""These change what a row means, so they are known in every table, even one that has no use for them."""


class Heading(NamedTuple):
    text: str = ""
    name: str = ""
    vagueness: int = 0
    unit: str = ""
    direction: str = ""
    period: str = ""

    @property
    def qualified(self) -> bool:
        """Whether it is one of several columns that hold one value, for a direction or a period each."""
        return bool(self.direction or self.period)


class Header(NamedTuple):
    grid: Grid
    row: int
    """Its first, from 1."""
    end: int
    headings: Sequence[Heading]
    titles: Sequence[str]


def measured(column: Column) -> bool:
    return isinstance(column.parse, Number) and bool(column.parse.unit) and not isinstance(column.parse, Count)


class _Names:
    """What the cells of a header may be called, in a table of these columns."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns, self.measured = columns, {column.name for column in columns if measured(column)}
        self.timed = {
            column.name
            for column in columns
            if hasattr(column.parse, "with_header_unit") and not isinstance(column.parse, Number)
        }
        self.known: dict[str, tuple[str, int]] = {}
        for names in (MEANINGS, [column.name for column in columns]):
            for vagueness, others in ((2, VAGUE_COLUMNS), (1, COLUMNS)):
                self.known |= {other: (name, vagueness) for name in names for other in others.get(name, ())}
            self.known |= {name: (name, 0) for name in names}
        self.heading = cache(self._heading)

    def _named(self, text: str) -> Heading | None:
        word = fold(text)
        forms = [(word, "")]
        if parts := TRAILING_UNIT.fullmatch(word):
            forms += [(parts[1], parts[2]), (f"{parts[1]}_{units.like(parts[2])}", parts[2])]
        if units.is_unit(word):
            forms = [(units.like(word), word)]
        return next((Heading(text, *self.known[form], unit) for form, unit in forms if form in self.known), None)

    def _heading(self, text: str) -> Heading:
        if not text or len(text) > LONGEST_HEADER:
            return Heading(text)
        if whole := self._named(text):
            brackets = BRACKETED.findall(text)
            return whole._replace(unit=brackets[-1]) if brackets and whole.unit else whole
        unit, direction, rest = "", "", BRACKETED.sub(" ", text).strip()
        for said in map(str.strip, BRACKETED.findall(text)):
            unit, rest = (unit, f"{rest} {said}") if DIRECTION.fullmatch(said) else (said, rest)
        if not self._named(rest) and (side := DIRECTION.search(rest)):
            direction, rest = side[1], f"{rest[: side.start()]} {rest[side.end() :]}".strip(" _-.:")
        for period, name in _with_a_period(rest):
            named = self._named(name) if name else Heading()
            if name and not named and units.is_unit(name):
                named = Heading(unit=name)
            if named and (not (period or direction) or not named.name or named.name in self.measured):
                return named._replace(text=text, unit=unit or named.unit, direction=direction, period=period)
        return Heading(text)

    def of_row(self, row: Sequence[str]) -> list[Heading]:
        headings = [self.heading(trimmed(cell)) for cell in row]
        if any(fold(one.text) == "down" for one in headings):  # Beside it, UP is no programming unit.
            last = max((at for at, one in enumerate(headings) if fold(one.text) == "up"), default=None)
            return [Heading(one.text, direction="up") if at == last else one for at, one in enumerate(headings)]
        return headings

    def joined(self, above: Sequence[Heading], below: Sequence[Heading]) -> list[Heading]:
        """A cell with blanks to its right may stand over all their columns, as a merged one does."""
        found, wide = [], Heading()
        for top, low in zip_longest(above, below, fillvalue=Heading()):
            wide = top if top.text or not low.text else wide
            both = self.heading(f"{wide.text} {low.text}".strip())
            if low.text in ("", "-", top.text):
                both = top
            elif not top.text:
                both = both if both.qualified else low
            elif low.name and both.name not in self.measured | self.timed and both.unit:
                both = low
            elif not (both.name or both.qualified):
                said = top._replace(text=both.text, unit=low.text.strip("()[]"))
                both = low if low.name or low.qualified else said if top.name or top.qualified else both
                both = both._replace(unit=both.unit or top.text) if units.is_unit(top.text) else both
            found.append(both)
        return found

    def continues(self, above: Sequence[Heading], below: Sequence[Heading], joined: Sequence[Heading]) -> bool:
        """Whether the row below is more header, and not the first of the data."""
        rows = list(zip_longest(above, below, joined, fillvalue=Heading()))
        if numeric := [
            (top, both) for top, low, both in rows if re.search(r"\d", re.sub(r"(?i)(utc|gmt)\S+", "", low.text))
        ]:
            first = next(low.text in ("", top.text) for top, low, _ in rows if top.text)
            aside = any(low.name and not top.text for top, low, _ in rows)
            spanning = len({top.text for top, _ in numeric} - {""}) < len(numeric) > 1
            return (first or aside) and spanning and all(both.period for _, both in numeric)
        if self.score(joined) > self.score(above) and not self.complete(above):
            return True
        # A row of units has dashes or nothing under the columns that have none.
        dashes = all(low.text in ("", "-") for top, low, _ in rows if top.name not in self.measured) and any(
            low.text == "-" for low in below
        )
        return any(
            (both.qualified and not top.qualified and (top.name in self.measured or not top.name))
            or (top.name in self.measured and (units.is_unit(low.text) or dashes))
            or (top.name in self.timed and re.fullmatch(ZONE, fold(low.text)))
            or (top.qualified and (low.name in self.measured or low.direction))
            for top, low, both in rows
            if low.text
        )

    def settled(self, headings: Sequence[Heading]) -> list[Heading]:
        """Columns for a period or a direction each hold the one value that the table has nowhere else."""
        plain = {one.name for one in headings if not one.qualified}
        lacking = [c for c in self.columns if measured(c) and c.name not in {one.name for one in headings}]
        lacking = [column for column in lacking if column.required] or lacking * (len(self.measured) == 1)
        periods = [labels.parse_label(one.period) for one in headings if one.period]
        bare = [one.number or 0 for one in periods if one.text[0].isdigit() and one.clock is None]
        run = (
            len(set(bare)) >= (2 if plain - {""} else 4)
            and bare == sorted(bare)
            and (plain - {""} or bare[-1] - bare[0] < len(bare))
        )
        sides = {VALUES.get(word, word) for one in headings if (word := fold(one.direction))}

        def settle(one: Heading) -> Heading:
            name = one.name or (lacking[0].name if len(lacking) == 1 and (one.period or len(sides) > 1) else "")
            fits = name and name not in plain and (run or not bare or not one.period)
            return one._replace(name=name) if fits else Heading(one.text)

        return [settle(one) if one.qualified else one for one in headings]

    def score(self, headings: Sequence[Heading]) -> tuple[int, int]:
        names = names_in(self.settled(headings))
        return sum(column.required and has(names, column) for column in self.columns), len(names)

    def complete(self, headings: Sequence[Heading]) -> bool:
        needed, named = self.score(headings)
        return named > 1 and needed == sum(column.required for column in self.columns)


def _with_a_period(text: str) -> Iterator[tuple[str, str]]:
    """The text as a period and a name, in each way that it may be read."""
    yield "", text
    cuts = [(text[: gap.start()], text[gap.end() :]) for gap in islice(re.finditer(r"[ _]+", text), 6)]
    for period, name in [(text, ""), *cuts, *(cut[::-1] for cut in cuts)] if re.search(r"\d", text) else ():
        with suppress(BadCell):
            if (found := labels.parse_label(period)).clock is not None or (
                found.number is not None and found.number <= 100
            ):
                yield period, name


def names_in(headings: Iterable[Heading]) -> set[str]:
    return {
        name for one in headings for name in (one.name, one.direction and "direction", one.period and "period") if name
    }


def has(names: Collection[str], column: Column) -> bool:
    return any(name in names for name in (column.name, *column.instead))


def find_header(table: Table, columns: Sequence[Column]) -> Header:
    """The first rows that name the most columns. Anything above them is a title."""
    names, best, unreadable = _Names(columns), None, None
    for order, grid in enumerate(table.grids):
        top: list[Sequence[str]] = []
        try:
            top.extend(islice(grid(), TITLE_ROWS + HEADER_ROWS if table.labels is None else 1))
        except InputError as error:
            unreadable = unreadable or error
        for at, row in enumerate(top[:TITLE_ROWS]):
            if len(row) > MOST_COLUMNS and any(row[MOST_COLUMNS:]):
                raise over(table.name, MOST_COLUMNS, "columns")
            headings, end = names.of_row(row[:MOST_COLUMNS]), at + 1
            for more in top[end : at + HEADER_ROWS] if any(one.text for one in headings) else ():
                below = names.of_row(more[:MOST_COLUMNS])
                if not names.continues(headings, below, joined := names.joined(headings, below)):
                    break
                headings, end = joined, end + 1
            found = Header(
                grid, at + 1, end, names.settled(headings), [cell for row in top[:at] for cell in row if cell]
            )
            if names.complete(headings):
                return found
            # A table of one column has no separator, so it is read with the rarest.
            needed, named = names.score(headings)
            score = needed, named, any(one.text for one in headings), order * (len(row) == 1 == named)
            if best is None or score > best[0]:
                best = score, found
    if unreadable and not (best and best[0][1]):
        raise unreadable
    if best is None or not best[0][2]:
        raise InputError(f"{table.name}: is empty")
    return best[1]
