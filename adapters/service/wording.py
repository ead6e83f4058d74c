"""Errors as the page shows them: in its language, and naming its fields instead of the command line's flags."""

import re
import tomllib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

from ..reports.language import SWAP_MARKS, Code, Language, catalogue

LONGEST_LINE, DEEPEST, MOST_COLONS = 4000, 6, 3

HOLE = re.compile(r"\{(\w+)(?::(\w+))?\}")
QUOTED = r'"[^"]{0,400}+"'
ITEM = re.compile(rf"((?:{QUOTED}|(?![,;] (?!or )).)++)([,;] )?")
FLAG = re.compile(rf"{QUOTED}|(?<!\S)--[a-z-]++(?![\w/]|\.\w)")
KINDS = dict.fromkeys(("block", "periods", "fact", "type", "direction"), "text") | {"blocks": "list"}
KINDS |= dict.fromkeys(("mw", "offered", "room", "top", "count"), "figure")
"""es.toml names its holes, where errors.toml gives each its kind."""
SENTENCES = "sentences", "composed", "report sentences"
ANY_WORDS = "sentences", "composed", "pieces", "libraries", "reports"


@cache
def tables() -> Mapping[str, Mapping[str, Any]]:
    own = tomllib.loads(files(__package__).joinpath("errors.toml").read_text("utf-8"))
    sentences = own["sentences"] | own["composed"]
    return own | {
        "reports": catalogue(),
        # The short ones, such as "block {number}", would match lines that are none of theirs.
        "report sentences": {key: value for key, value in catalogue().items() if HOLE.sub("", key).count(" ") > 5},
        "with no place": {key: value for key, value in sentences.items() if ": " in key and key[0] != "{"},
    }


@cache
def _pattern(source: str, target: str) -> re.Pattern[str]:
    """A hole ends for good at the first match, outside quotes, of the words after it; so nothing backtracks."""
    kinds, parts = dict(HOLE.findall(target)), HOLE.split(source)
    pattern = re.escape(parts[0])
    for at in range(1, len(parts), 3):
        name, after = parts[at], re.escape(parts[at + 2]) + r"\Z" * (at + 3 == len(parts))
        shape = r"[\d-]+" if kinds.get(name) == "day" else f"(?>{QUOTED}|.)+?"
        pattern += f"(?P=_{name}){after}" if f"<_{name}>" in pattern else f"(?>(?P<_{name}>{shape}){after})"
    return re.compile(pattern + r"\Z")


@cache
def _rules(names: tuple[str, ...]) -> list[tuple[str, str, str]]:
    """The most specific first, each with its longest run of words, so that few patterns are ever compiled."""
    pairs = sorted((pair for name in names for pair in tables()[name].items()), key=lambda p: -len(HOLE.sub("", p[0])))
    return [(max(HOLE.split(source)[::3], key=len), source, target) for source, target in pairs]


def _said(text: str, names: tuple[str, ...], depth: int) -> str | None:
    for words, source, target in _rules(names) if depth < DEEPEST else ():
        if words in text and (found := _pattern(source, target).match(text)):
            values = {name[1:]: value for name, value in found.groupdict().items()}
            return _written(target, values, "en" if names == ("english",) else "es", depth + 1)
    return None


def _written(target: str, values: Mapping[str, str], code: Code, depth: int) -> str:
    return HOLE.sub(lambda hole: _filled(values[hole[1]], hole[2] or KINDS.get(hole[1]), code, depth), target)


def _filled(text: str, kind: str | None, code: Code, depth: int) -> str:
    """A hole with no kind holds the user's text, even if that is a word of the catalogue."""
    match kind:
        case "text":
            return _said(text, ANY_WORDS if code == "es" else ("english",), depth) or text
        case "span":
            return ("la " if text.startswith("hour") else "el ") + _filled(text, "text", code, depth)
        case "list":
            return ITEM.sub(lambda item: _filled(item[1], "text", code, depth) + (item[2] or ""), text)
        case "figure" if re.fullmatch(r"[-−]?[\d.,]+", text):
            return text.translate(SWAP_MARKS)
        case "article":
            return Language(code).citation(text)
        case "place":
            return _place(text, code, depth)
        case "fault":
            return _line(text, ANY_WORDS, code, depth)
    return text


def _place(text: str, code: Code, depth: int) -> str:
    """What comes before the first comma is a file's name, unless it is one of the page's fields."""
    fields = tables()["fields"]
    first = text if text in fields else text.partition(", ")[0]
    rest = text[len(first) :]
    if code == "es":
        rest = ITEM.sub(lambda part: (_said(part[1], ("places",), depth) or part[1]) + (part[2] or ""), rest[2:])
        rest = rest and f", {rest}"
    return (str(fields[first][code]) if first in fields else first) + rest


def _line(line: str, names: tuple[str, ...], code: Code, depth: int = 0) -> str:
    if code == "es" and (whole := _said(line, ("with no place",), depth)):
        return whole
    # A template that starts with a hole would take the place into it, so the place is cut off first.
    colons = [found.start() for found in re.finditer(f"{QUOTED}|: ", line) if found[0] == ": "][:MOST_COLONS]
    for at in colons:
        if cause := _said(line[at + 2 :], names, depth):
            return f"{_place(line[:at], code, depth)}: {cause}"
    if whole := _said(line, names, depth):
        return whole
    return _place(line[: colons[0]], code, depth) + line[colons[0] :] if colons and code == "en" else line


def for_the_page(text: str, code: Code) -> str:
    names = SENTENCES if code == "es" else ("english",)
    lines = (line if len(line) > LONGEST_LINE else _line(line, names, code) for line in text.split("\n"))
    # Any flag that is left is in a sentence that the catalogue does not have.
    fields = tables()["fields"]
    return "\n".join(FLAG.sub(lambda found: fields.get(found[0], {}).get(code, found[0]), line) for line in lines)
