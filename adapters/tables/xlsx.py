"""Office Open XML workbooks, ordinary or Strict, streamed within the limits.

openpyxl cannot do it: when it streams a sheet it tells nothing of merged cells, hidden rows or unsaved formulas.
"""

import posixpath
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from itertools import repeat
from typing import TypeAlias
from xml.parsers import expat

from ...models.errors import InputError
from . import styles
from .archives import opened
from .cells import UNSAVED_FORMULA
from .limits import MOST_COLUMNS, MOST_STYLES, most_cells, over
from .sheets import Range, Remarks, Sheet
from .styles import Style

Start: TypeAlias = Callable[[str, dict[str, str]], None]

BLOCK = 1 << 16
EXCEL_ROWS = 1_048_576
MERGED = re.compile(rb"""mergeCell\s[^>]{0,200}?ref=["']([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})""")
ESCAPED = re.compile(r"_x([0-9A-F]{4})_")
TRUE = "1", "true"


@cache
def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**at for at, letter in enumerate(reversed(letters[:4]))) - 1


def _steps(
    xml: bytes, start: Start, end: Callable[[str], None] | None = None, text: Callable[[str], None] | None = None
) -> Iterator[None]:
    """Parse a block at a time. Tags go by their local names, which Strict files share."""

    def refuse(*_: object) -> None:
        raise ValueError("its XML declares a document type")

    parser = expat.ParserCreate()
    parser.buffer_text, parser.StartDoctypeDeclHandler = True, refuse
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    if re.search(rb"<\w+:(worksheet|sst|workbook|styleSheet)\b", xml[:2000]):
        parser.StartElementHandler = lambda tag, attributes: start(tag.rpartition(":")[2], attributes)
        parser.EndElementHandler = end and (lambda tag: end(tag.rpartition(":")[2]))
    for at in range(0, len(xml), BLOCK):
        parser.Parse(xml[at : at + BLOCK], at + BLOCK >= len(xml))
        yield


def _elements(name: str, xml: bytes, *tags: str) -> list[tuple[str, dict[str, str]]]:
    found: list[tuple[str, dict[str, str]]] = []
    for _ in _steps(xml, lambda tag, attributes: found.append((tag, attributes)) if tag in tags else None):
        if len(found) > MOST_STYLES:
            raise over(name, MOST_STYLES, "styles or parts")
    return found


def _unescaped(text: str) -> str:
    return ESCAPED.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text


class Workbook:
    def __init__(self, name: str, data: bytes) -> None:
        self.name, self.data = name, data
        main = next(path for kind, path in self._related("").values() if kind == "officeDocument")
        if main.endswith(".bin"):
            raise InputError(f"{name}: is a binary workbook (.xlsb), which is not read; save it as .xlsx or CSV")
        related = self._related(main)
        self.parts = dict(related.values())
        self.sheets: dict[str, tuple[str, bool]] = {}
        """By title: the member, and whether it is hidden."""
        settings: dict[str, str] = {}
        for tag, attributes in _elements(name, self._member(main), "sheet", "workbookPr", "calcPr"):
            if tag != "sheet":
                settings |= attributes
                continue
            kind, path = related[next(value for key, value in attributes.items() if key.endswith(":id"))]
            if kind == "worksheet":
                self.sheets[attributes["name"]] = path, attributes.get("state", "visible") != "visible"
        self.epoch = styles.epoch_of(settings.get("date1904") in TRUE)
        self.never_worked_out = settings.get("fullCalcOnLoad") in TRUE
        """Some programs then store 0 as every formula's value."""

    def _member(self, path: str) -> bytes:
        with opened(self.name, self.data) as archive:
            return archive.read(path)

    def _related(self, part: str) -> dict[str, tuple[str, str]]:
        folder, name = posixpath.split(part)
        found = _elements(self.name, self._member(posixpath.join(folder, "_rels", f"{name}.rels")), "Relationship")
        return {
            one["Id"]: (
                one["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, one["Target"])).lstrip("/"),
            )
            for _, one in found
        }

    @cached_property
    def styles(self) -> dict[str, Style]:
        codes, found, inside = dict(styles.BUILT_IN), list[Style](), False
        xml = self._member(self.parts["styles"]) if "styles" in self.parts else b""
        for tag, attributes in _elements(self.name, xml, "numFmt", "cellStyleXfs", "cellXfs", "xf"):
            if tag == "numFmt":
                codes[int(attributes["numFmtId"])] = attributes.get("formatCode", "")
            elif tag != "xf":
                inside = tag == "cellXfs"
            elif inside:
                found.append(styles.style(codes.get(int(attributes.get("numFmtId", 0)), "")))
        return {str(at): one for at, one in enumerate(found)}

    @cached_property
    def strings(self) -> list[str]:
        found: list[str] = []
        parts: list[str] = []
        inside = phonetic = False

        def start(tag: str, _: dict[str, str]) -> None:
            nonlocal inside, phonetic
            inside, phonetic = tag == "t" and not phonetic, phonetic or tag == "rPh"

        def end(tag: str) -> None:
            nonlocal inside, phonetic
            inside, phonetic = False, phonetic and tag != "rPh"
            if tag == "si":
                found.append(_unescaped("".join(parts)))
                parts.clear()

        xml = self._member(self.parts["sharedStrings"]) if "sharedStrings" in self.parts else b""
        for _ in _steps(xml, start, end, lambda text: parts.append(text) if inside else None):
            if len(found) > most_cells(self.data):
                raise over(self.name, most_cells(self.data), "texts for a file of its size")
        return found

    def sheet(self, title: str) -> Sheet:
        path, hidden = self.sheets[title]
        xml = cache(lambda: self._member(path))

        def merged() -> Iterator[Range]:
            for found in MERGED.finditer(xml()):
                left, top, right, bottom = map(bytes.decode, found.groups())
                yield Range(int(top), int(bottom), _column(left), _column(right))

        return Sheet(lambda remarks: _Rows(self, remarks).read(xml()), merged, hidden)


class _Rows:
    def __init__(self, book: Workbook, remarks: Remarks) -> None:
        self.book, self.remarks = book, remarks
        self.done: list[tuple[int, list[str]]] = []
        self.row: list[str] = []
        self.cell: dict[str, str] = {}
        self.number = self.column = self.cells = 0
        self.parts: list[str] = []
        self.inside = self.formula = self.valued = self.hidden = self.phonetic = False
        self.known: dict[tuple[str, str], str] = {}

    def read(self, xml: bytes) -> Iterator[Sequence[str]]:
        last, most = 0, most_cells(self.book.data)
        for _ in _steps(xml, self._start, self._end, self._text):
            if self.cells > most:
                raise over(self.book.name, most, "cells for a file of its size")
            for number, row in self.done:
                if not last < number <= EXCEL_ROWS:
                    raise ValueError(f"its row {number} is out of place")
                yield from repeat((), number - last - 1)
                yield row
                last = number
            self.done.clear()

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self.cells += 1 if tag in ("c", "row") else 0
        if tag == "c":
            self.cell, self.formula, self.valued = attributes, False, False
            self.column = _column(attributes["r"].rstrip("0123456789")) if "r" in attributes else self.column + 1
        elif tag in ("v", "t"):
            self.inside, self.valued = not self.phonetic, True
        elif tag == "row":
            self.number, self.column, self.row = int(attributes.get("r", self.number + 1)), -1, []
            self.hidden = attributes.get("hidden") in TRUE
        elif tag in ("f", "rPh"):
            self.formula, self.phonetic = self.formula or tag == "f", tag == "rPh"
        elif tag == "col" and attributes.get("hidden") in TRUE:
            self.remarks.hidden_columns = True

    def _text(self, text: str) -> None:
        if self.inside:
            self.parts.append(text)

    def _end(self, tag: str) -> None:
        self.inside, self.phonetic = False, self.phonetic and tag != "rPh"
        if tag == "c" and (self.parts or self.formula):
            if text := self._value("".join(self.parts)):
                if self.column >= MOST_COLUMNS:
                    raise over(self.book.name, MOST_COLUMNS, "columns")
                self.cells += (gap := self.column - len(self.row))
                if gap < 0:
                    raise ValueError(f"a cell of its row {self.number} is out of place")
                self.row += [*[""] * gap, text]
            self.parts.clear()
        elif tag == "row":
            self.done.append((self.number, self.row))
            if self.hidden and self.row:
                self.remarks.hidden_rows.add(self.number)

    def _value(self, stored: str) -> str:
        kind, book = self.cell.get("t", "n"), self.book
        if self.formula and (
            not (stored or (self.valued and kind == "str")) or (stored == "0" and book.never_worked_out)
        ):
            return UNSAVED_FORMULA
        if kind == "s":
            return book.strings[int(stored)]
        if kind != "n":
            return str(stored == "1") if kind == "b" else _unescaped(stored)
        if (text := self.known.get(key := (stored, self.cell.get("s", "0")))) is None:
            how = book.styles.get(key[1], Style())
            long = len(stored) > 15 and stored.isdigit()
            text = self.known[key] = stored if long else styles.shown_as(float(stored), how, book.epoch)
        return text
