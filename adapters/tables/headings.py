"""Work out what one cell of a header says: which column it names, in what unit, and for which direction or period."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from . import labels, units
from .cells import BadCell, trimmed
from .columns import Column
from .vocabulary import COLUMNS, VAGUE_COLUMNS, fold

LONGEST_HEADING = 200
TIME_ZONE = r"utc|gmt|cet|cest|cet_cest|local"
"""The time zones that a header may name without brackets, as `fold` leaves them."""

_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_TRAILING_UNIT = re.compile(rf"(?P<name>.+?)_(?:en_|in_)?(?P<unit>{units.ANY_UNIT.pattern}|{TIME_ZONE})")
_DIRECTION = re.compile(r"(?i)(?<![^\W_])(?:a[ _])?(?P<word>subir|bajar|upward|downward|up|down)(?![^\W_])")
_ALWAYS_KNOWN = "date", "direction", "period", "hour", "quarter", "measure", "timezone"
"""These change what a row means, so they are recognised in every table, even one that has no use for them."""
_EXACT, _SYNONYM, _VAGUE = 0, 1, 2
_MOST_CUTS = 6
_MOST_PERIODS = 100


class Heading(NamedTuple):
    """What the header says of one column."""

    text: str = ""
    """The header's words, as they were written."""
    name: str = ""
    """Our name for the column. It is empty if the column is not recognised."""
    vagueness: int = _EXACT
    """It is 0 for our own name, 1 for a synonym and 2 for a vague word. Of two rival columns, the lower is read."""
    unit: str = ""
    """Its unit or time zone, or whatever else stands in its brackets."""
    direction: str = ""
    period: str = ""

    @property
    def is_wide(self) -> bool:
        """Whether it is one of several columns of the same quantity, each for one direction or one period."""
        return bool(self.direction or self.period)


def names_in(headings: Iterable[Heading]) -> set[str]:
    """Return the names of the columns that a header gives. Wide columns give the direction or the period too."""
    names = set()
    for heading in headings:
        if heading.name:
            names.add(heading.name)
        if heading.direction:
            names.add("direction")
        if heading.period:
            names.add("period")
    return names


class HeadingReader:
    """Reads the cells of a header, for a table that is expected to have certain columns.

    >>> from escalera.adapters.tables import cells
    >>> heading = HeadingReader([Column("mw", cells.power)]).read("Potencia a subir (kW)")
    >>> heading.name, heading.direction, heading.unit
    ('mw', 'subir', 'kW')
    """

    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = columns
        self.quantities = {column.name for column in columns if column.quantity_unit}
        """The names of the columns that have a unit of measure. Only these can be wide."""
        self.times = {column.name for column in columns if column.holds_times}
        """The names of the columns that may have a time zone."""
        self._by_word: dict[str, Heading] = {}
        # A later entry replaces an earlier one, so the table's columns and the more exact words come last.
        for names in (_ALWAYS_KNOWN, [column.name for column in columns]):
            for vagueness, synonyms in ((_VAGUE, VAGUE_COLUMNS), (_SYNONYM, COLUMNS)):
                for name in names:
                    self._by_word |= dict.fromkeys(synonyms.get(name, ()), Heading(name=name, vagueness=vagueness))
            self._by_word |= {name: Heading(name=name) for name in names}
        self._already_read: dict[str, Heading] = {}

    def read_row(self, row: Sequence[str]) -> list[Heading]:
        """Return the heading of each cell of a row.

        "UP" usually names the programming unit, but in a row that also has "down" the last one is a direction.
        """
        headings = [self.read(trimmed(cell)) for cell in row]
        words = [fold(heading.text) for heading in headings]
        if "down" in words and "up" in words:
            last_up = max(position for position, word in enumerate(words) if word == "up")
            headings[last_up] = Heading(headings[last_up].text, direction="up")
        return headings

    def read(self, text: str) -> Heading:
        """Return what one cell says. If it is not understood, the heading has only its text."""
        if text not in self._already_read:
            self._already_read[text] = self._read(text)
        return self._already_read[text]

    def _read(self, text: str) -> Heading:
        if not text or len(text) > LONGEST_HEADING:
            return Heading(text)
        heading = self._look_up(text)
        if not heading:
            return self._read_in_parts(text)
        remarks = _BRACKETED.findall(text)
        if remarks and heading.unit:  # Messages show the unit as it was written, and not folded.
            return heading._replace(unit=remarks[-1])
        return heading

    def _look_up(self, text: str) -> Heading | None:
        """Return the column that the whole text names, perhaps with a unit after it or by a unit alone, or None."""
        word = fold(text)
        candidates = [(word, "")]
        trailing = _TRAILING_UNIT.fullmatch(word)
        if units.is_unit(word):
            candidates = [(units.standard_unit(word), word)]
        elif trailing:
            name, unit = trailing["name"], trailing["unit"]
            candidates += [(name, unit), (f"{name}_{units.standard_unit(unit)}", unit)]
        for candidate, unit in candidates:
            if candidate in self._by_word:
                return self._by_word[candidate]._replace(text=text, unit=unit)
        return None

    def _read_in_parts(self, text: str) -> Heading:
        """Take a unit in brackets, a direction and a period out of the text, and look up what is left."""
        unit = ""
        rest = _BRACKETED.sub(" ", text).strip()
        for remark in map(str.strip, _BRACKETED.findall(text)):
            if _DIRECTION.fullmatch(remark):
                rest = f"{rest} {remark}"
            else:
                unit = remark
        direction = ""
        mention = _DIRECTION.search(rest)
        if mention and not self._look_up(rest):
            direction = mention["word"]
            rest = f"{rest[: mention.start()]} {rest[mention.end() :]}".strip(" _-.:")
        for period, name in _period_and_name_splits(rest):
            heading = self._look_up(name) if name else Heading()
            if heading is None and units.is_unit(name):
                heading = Heading(unit=name)
            if heading is None:
                continue
            may_be_wide = not heading.name or heading.name in self.quantities
            if may_be_wide or not (period or direction):
                return heading._replace(text=text, unit=unit or heading.unit, direction=direction, period=period)
        return Heading(text)


def _period_and_name_splits(text: str) -> Iterator[tuple[str, str]]:
    """Yield each way to read a text as a period and a name, either of which may be empty, with the likeliest first."""
    yield "", text
    if not re.search(r"\d", text):
        return
    gaps = islice(re.finditer(r"[ _]+", text), _MOST_CUTS)
    period_first = [(text[: gap.start()], text[gap.end() :]) for gap in gaps]
    name_first = [(after, before) for before, after in period_first]
    for period, name in [(text, ""), *period_first, *name_first]:
        if _names_a_period(period):
            yield period, name


def _names_a_period(text: str) -> bool:
    """Return whether a text is a time of day, or a number that is small enough to count a day's periods."""
    try:
        label = labels.parse_label(text)
    except BadCell:
        return False
    return label.clock is not None or (label.number is not None and label.number <= _MOST_PERIODS)
