"""Read Office Open XML workbooks (.xlsx), ordinary or Strict, as a stream and within the limits.

Such a workbook is a zip of XML parts. In a sheet's part, `row` holds cells `c`. A cell has a reference `r`, a type `t`
and a style `s`, and holds a value `v`, a formula `f` or a text `t`. Most texts are numbers into a shared list.

openpyxl cannot do this job: when it streams a sheet it tells nothing of merged cells, hidden rows or unsaved formulas.
"""

import posixpath
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from itertools import repeat
from typing import NamedTuple
from xml.parsers import expat

from ...models.errors import InputError
from ...models.messages import placed, say
from . import styles
from .archives import open_zip
from .cells import UNSAVED_FORMULA
from .library_errors import DamagedContent
from .limits import MOST_COLUMNS, MOST_STYLES, most_cells, over_limit, too_many_cells, too_many_columns
from .sheets import MergedRange, SheetOddities, Worksheet
from .styles import NumberFormat

_BLOCK_BYTES = 1 << 16
_EXCEL_ROWS = 1_048_576
_FLOAT_DIGITS = 15
_MERGED_RANGE = re.compile(rb"""mergeCell\s[^>]{0,200}?ref=["']([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})""")
_ESCAPED_CHARACTER = re.compile(r"_x([0-9A-F]{4})_")
_PREFIXED_ROOT = re.compile(rb"<\w+:(worksheet|sst|workbook|styleSheet)\b")
_TRUE = "1", "true"


class _XmlElement(NamedTuple):
    tag: str
    attributes: dict[str, str]


class _Relationship(NamedTuple):
    """A link from one part of the workbook to another."""

    kind: str
    """Such as "worksheet" or "styles"."""
    path: str


class _SheetPart(NamedTuple):
    path: str
    hidden: bool


@cache
def _column_index(letters: str) -> int:
    """Return the position of a column, from 0: A is 0 and AA is 26. Four letters are past every limit already."""
    number = 0
    for letter in letters[:4]:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _parse_in_blocks(
    xml: bytes,
    on_start: Callable[[str, dict[str, str]], None],
    on_end: Callable[[str], None] | None = None,
    on_text: Callable[[str], None] | None = None,
) -> Iterator[None]:
    """Parse XML through these handlers, and yield after each block so that the caller can check its limits.

    Tags are given without their namespace prefix. A document type is refused, since its entities could expand hugely.
    """

    def refuse_document_type(*_: object) -> None:
        raise DamagedContent(say("its XML declares a document type"))

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse_document_type
    parser.StartElementHandler = on_start
    parser.EndElementHandler = on_end
    parser.CharacterDataHandler = on_text
    if _PREFIXED_ROOT.search(xml[:2000]):
        parser.StartElementHandler = lambda tag, attributes: on_start(_local_name(tag), attributes)
        if on_end:
            parser.EndElementHandler = lambda tag: on_end(_local_name(tag))
    for start in range(0, len(xml), _BLOCK_BYTES):
        end = start + _BLOCK_BYTES
        parser.Parse(xml[start:end], end >= len(xml))
        yield


def _local_name(tag: str) -> str:
    return tag.rpartition(":")[-1]


def _elements(name: str, xml: bytes, *tags: str) -> list[_XmlElement]:
    """Return the elements with any of these tags, in their order, from a small part of the workbook `name`."""
    elements = []

    def on_start(tag: str, attributes: dict[str, str]) -> None:
        if tag in tags:
            elements.append(_XmlElement(tag, attributes))

    for _ in _parse_in_blocks(xml, on_start):
        if len(elements) > MOST_STYLES:
            raise over_limit(name, MOST_STYLES, say("styles or parts"))
    return elements


def _unescaped(text: str) -> str:
    """Return a text with each escape such as _x000D_ replaced by its character."""
    if "_x" not in text:
        return text
    return _ESCAPED_CHARACTER.sub(lambda escape: chr(int(escape[1], 16)), text)


class XlsxWorkbook:
    """An open .xlsx file. Only its list of sheets is read at once, and the rest when it is first needed."""

    def __init__(self, name: str, data: bytes) -> None:
        self.name = name
        self.most_cells = most_cells(data)
        self._data = data
        main_path = next(link.path for link in self._relationships("").values() if link.kind == "officeDocument")
        if main_path.endswith(".bin"):
            cause = say("is a binary workbook (.xlsb), which is not read; save it as .xlsx or CSV")
            raise InputError(placed(name, cause))
        links = self._relationships(main_path)
        self._paths_by_kind = {link.kind: link.path for link in links.values()}
        self._sheet_parts: dict[str, _SheetPart] = {}
        properties: dict[str, str] = {}
        for tag, attributes in _elements(name, self._read_part(main_path), "sheet", "workbookPr", "calcPr"):
            if tag != "sheet":
                properties |= attributes
                continue
            link_id = next(value for key, value in attributes.items() if key.endswith(":id"))
            if links[link_id].kind == "worksheet":
                hidden = attributes.get("state", "visible") != "visible"
                self._sheet_parts[attributes["name"]] = _SheetPart(links[link_id].path, hidden)
        self.epoch = styles.epoch_of(properties.get("date1904") in _TRUE)
        self.never_calculated = properties.get("fullCalcOnLoad") in _TRUE
        """Whether it asks to be calculated when it is opened. Some programs then store 0 as every formula's value."""

    def sheets(self) -> dict[str, Worksheet]:
        """Return its worksheets by their titles. Sheets that hold only a chart are left out."""
        return {title: self._sheet(part) for title, part in self._sheet_parts.items()}

    def _sheet(self, part: _SheetPart) -> Worksheet:
        @cache
        def xml() -> bytes:
            return self._read_part(part.path)

        def rows(oddities: SheetOddities) -> Iterator[Sequence[str]]:
            return _SheetParser(self, oddities).rows(xml())

        def merged() -> Iterator[MergedRange]:
            # They are listed after the rows, and are needed before them, so they are searched for and not parsed.
            for match in _MERGED_RANGE.finditer(xml()):
                left, top, right, bottom = map(bytes.decode, match.groups())
                yield MergedRange(int(top), int(bottom), _column_index(left), _column_index(right))

        return Worksheet(rows, merged, part.hidden)

    def _read_part(self, path: str) -> bytes:
        with open_zip(self.name, self._data) as archive:
            return archive.read(path)

    def _read_optional_part(self, kind: str) -> bytes:
        return self._read_part(self._paths_by_kind[kind]) if kind in self._paths_by_kind else b""

    def _relationships(self, part_path: str) -> dict[str, _Relationship]:
        """Return the links from a part by their ids. The empty path stands for the whole file."""
        folder, file = posixpath.split(part_path)
        xml = self._read_part(posixpath.join(folder, "_rels", f"{file}.rels"))
        links = {}
        for _, attributes in _elements(self.name, xml, "Relationship"):
            link_id = attributes["Id"]
            kind = posixpath.basename(attributes["Type"])
            path = posixpath.normpath(posixpath.join(folder, attributes["Target"])).lstrip("/")
            links[link_id] = _Relationship(kind, path)
        return links

    @cached_property
    def formats(self) -> dict[str, NumberFormat]:
        """The number format of each style, by the style's number as a cell's attribute `s` gives it."""
        codes = dict(styles.BUILT_IN_FORMATS)
        formats = []
        in_cell_styles = False  # Named styles are listed with the same tag, xf, and cells do not refer to them.
        xml = self._read_optional_part("styles")
        for tag, attributes in _elements(self.name, xml, "numFmt", "cellStyleXfs", "cellXfs", "xf"):
            if tag == "numFmt":
                codes[int(attributes["numFmtId"])] = attributes.get("formatCode", "")
            elif tag != "xf":
                in_cell_styles = tag == "cellXfs"
            elif in_cell_styles:
                format_id = int(attributes.get("numFmtId", 0))
                formats.append(styles.parse_format(codes.get(format_id, "")))
        return {str(number): number_format for number, number_format in enumerate(formats)}

    @cached_property
    def shared_strings(self) -> list[str]:
        """The texts that cells refer to by number. Each `si` is one, in pieces `t`, without its phonetic guide."""
        strings: list[str] = []
        pieces: list[str] = []
        in_text = in_phonetic_guide = False

        def on_start(tag: str, _: dict[str, str]) -> None:
            nonlocal in_text, in_phonetic_guide
            in_text = tag == "t" and not in_phonetic_guide
            if tag == "rPh":
                in_phonetic_guide = True

        def on_text(text: str) -> None:
            if in_text:
                pieces.append(text)

        def on_end(tag: str) -> None:
            nonlocal in_text, in_phonetic_guide
            in_text = False
            if tag == "rPh":
                in_phonetic_guide = False
            elif tag == "si":
                strings.append(_unescaped("".join(pieces)))
                pieces.clear()

        for _ in _parse_in_blocks(self._read_optional_part("sharedStrings"), on_start, on_end, on_text):
            if len(strings) > self.most_cells:
                raise over_limit(self.name, self.most_cells, say("texts for a file of its size"))
        return strings


class _SheetParser:
    """Turns the XML of one sheet into rows of texts. The XML parser calls its `_on_` methods as it goes."""

    def __init__(self, workbook: XlsxWorkbook, oddities: SheetOddities) -> None:
        self.workbook = workbook
        self.oddities = oddities
        self.finished_rows: list[tuple[int, list[str]]] = []
        """The number and the texts of each row that has ended in the block being parsed."""
        self.cell_count = 0
        self.number_texts: dict[tuple[str, str], str] = {}
        """The text of each number already met, by its stored digits and its style."""

        # The row being read.
        self.row: list[str] = []
        self.row_number = 0
        self.row_is_hidden = False

        # The cell being read.
        self.column = 0
        self.cell_attributes: dict[str, str] = {}
        self.pieces: list[str] = []
        self.has_formula = False
        self.has_value = False
        self.in_value = False
        self.in_phonetic_guide = False

    def rows(self, xml: bytes) -> Iterator[Sequence[str]]:
        """Yield the texts of every row from the first. A row that the file leaves out comes empty."""
        previous_number = 0
        for _ in _parse_in_blocks(xml, self._on_start, self._on_end, self._on_text):
            if self.cell_count > self.workbook.most_cells:
                raise too_many_cells(self.workbook.name, self.workbook.most_cells)
            for number, row in self.finished_rows:
                if not previous_number < number <= _EXCEL_ROWS:
                    raise DamagedContent(say("its row {row} is out of place", row=number))
                yield from repeat((), number - previous_number - 1)
                yield row
                previous_number = number
            self.finished_rows.clear()

    def _on_start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "c":
            self.cell_count += 1
            self.cell_attributes = attributes
            self.has_formula = self.has_value = False
            if "r" in attributes:
                self.column = _column_index(attributes["r"].rstrip("0123456789"))
            else:
                self.column += 1
        elif tag in ("v", "t"):
            self.in_value = not self.in_phonetic_guide
            self.has_value = True
        elif tag == "row":
            self.cell_count += 1
            self.row = []
            self.row_number = int(attributes.get("r", self.row_number + 1))
            self.row_is_hidden = attributes.get("hidden") in _TRUE
            self.column = -1
        elif tag == "f":
            self.has_formula = True
            self.in_phonetic_guide = False
        elif tag == "rPh":
            self.in_phonetic_guide = True
        elif tag == "col" and attributes.get("hidden") in _TRUE:
            self.oddities.hidden_columns = True

    def _on_text(self, text: str) -> None:
        if self.in_value:
            self.pieces.append(text)

    def _on_end(self, tag: str) -> None:
        self.in_value = False
        if tag == "c":
            if self.pieces or self.has_formula:
                self._add_cell(self._cell_text("".join(self.pieces)))
                self.pieces.clear()
        elif tag == "row":
            self.finished_rows.append((self.row_number, self.row))
            if self.row_is_hidden and self.row:
                self.oddities.hidden_rows.add(self.row_number)
        elif tag == "rPh":
            self.in_phonetic_guide = False

    def _add_cell(self, text: str) -> None:
        """Put a text in its column of the row, after blanks for the cells that the file leaves out."""
        if not text:
            return
        if self.column >= MOST_COLUMNS:
            raise too_many_columns(self.workbook.name)
        skipped = self.column - len(self.row)
        if skipped < 0:
            raise DamagedContent(say("a cell of its row {row} is out of place", row=self.row_number))
        if skipped:
            self.cell_count += skipped
            self.row += [""] * skipped
        self.row.append(text)

    def _cell_text(self, stored: str) -> str:
        """Return the text of the cell being read, from what is stored in it and from its type and style."""
        kind = self.cell_attributes.get("t", "n")
        if self.has_formula and self._is_unsaved(stored, kind):
            return UNSAVED_FORMULA
        if kind == "s":
            return self.workbook.shared_strings[int(stored)]
        if kind == "b":
            return str(stored == "1")
        if kind != "n":
            return _unescaped(stored)
        style = self.cell_attributes.get("s", "0")
        text = self.number_texts.get((stored, style))
        if text is None:
            text = self.number_texts[stored, style] = self._number_text(stored, style)
        return text

    def _is_unsaved(self, stored: str, kind: str) -> bool:
        """Return whether a formula's value was never worked out. An empty text may be a true value."""
        if stored:
            return stored == "0" and self.workbook.never_calculated
        return not (self.has_value and kind == "str")

    def _number_text(self, stored: str, style: str) -> str:
        number_format = self.workbook.formats.get(style, NumberFormat())
        if len(stored) > _FLOAT_DIGITS and stored.isdigit():  # A long code would lose digits as a float.
            return stored
        return styles.number_text(float(stored), number_format, self.workbook.epoch)
