"""The keys and values of a case or a settlement, from TOML, a sheet or options."""

import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ...models.errors import InputError, suggestion
from . import cells, numbers
from .cells import BadCell, as_text, printable, shown, trimmed
from .faults import Faults
from .limits import DEEPEST_KEY, LONGEST_SETTINGS, over
from .table import Column, Table
from .text import decode

DEEP_KEY = re.compile(rf"""(\.[ \t]*+([\w-]++|"[^"\n]{{0,99}}"|'[^'\n]{{0,99}}')[ \t]*+){{{DEEPEST_KEY}}}""")


@dataclass(frozen=True)
class Settings:
    name: str
    values: Mapping[str, Any] = field(default_factory=dict)
    """Keys of a section come as "section.key"."""
    places: Mapping[str, str] = field(default_factory=dict)
    overrides: tuple[str, ...] = ()
    """The options that changed a file's settings, for a report to list."""

    def place(self, key: str) -> str:
        return f"{self.places.get(key, self.name)}, {shown(key)[1:-1]}"

    def under(self, options: Mapping[str, Any]) -> "Settings":
        given = {key: value for key, value in flat(options).items() if value is not None}
        changed = [key for key in given if self.values and as_text(self.values.get(key)) != as_text(given[key])]
        overrides = (*self.overrides, *(printable(f"{key} = {as_text(given[key])}"[:200]) for key in changed))
        return Settings(
            self.name, {**self.values, **given}, {**self.places, **dict.fromkeys(given, "options")}, overrides
        )

    def parse(self, keys: Mapping[str, Callable[[str], Any]], faults: Faults) -> dict[str, Any]:
        """`decimal` is a key of every settings file, and is handed to the reader through `faults`."""
        parsed: dict[str, Any] = {}
        known = {"decimal": cells.words("point", "comma"), **keys}
        for key, value in sorted(self.values.items(), key=lambda item: item[0] != "decimal"):
            if key not in known:
                faults.add(self.place(key), _unknown(key, known))
            elif any(
                isinstance(part, Mapping | list | tuple)
                for part in (value if isinstance(value, list | tuple) else [value])
            ):
                faults.add(self.place(key), "is nested too deeply; it must be one value, or a list of them")
            elif value is not None:
                text = "\n".join(map(as_text, value)) if isinstance(value, list | tuple) else trimmed(as_text(value))
                try:
                    text = numbers.settled(text, faults.decimal) if faults.decimal and numbers.ambiguous(text) else text
                    parsed[key] = known[key](text)
                except BadCell as error:
                    faults.add(self.place(key), str(error))
                faults.decimal = parsed.get("decimal")
        return parsed


def _unknown(key: str, known: Mapping[str, object]) -> str:
    section, _, bare = key.rpartition(".")
    sections = {name.rpartition(".")[2]: name.rpartition(".")[0] for name in known}
    if key in sections.values():
        return f"must be a table of keys, written [{key}]"
    if bare in sections and (not section or section in sections.values()):
        return f"belongs under [{sections[bare]}]" if sections[bare] else f"belongs above [{section}]"
    return f"is not a known key; {suggestion(key[:100], known)}"


def flat(values: Mapping[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in values.items():
        found |= {f"{key}.{k}": v for k, v in value.items()} if isinstance(value, Mapping) else {str(key): value}
    return found


def from_toml(name: str, data: bytes) -> Settings:
    text = decode(name, data).replace("\r\n", "\n").replace("\r", "\n")
    if len(text) > LONGEST_SETTINGS:
        raise over(name, LONGEST_SETTINGS, "characters")
    if DEEP_KEY.search(text):
        raise over(name, DEEPEST_KEY, "levels in a key")
    try:
        values = flat(tomllib.loads(text, parse_float=lambda written: written.replace("_", "")))
    except RecursionError:
        raise InputError(f"{name}: is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{name}: is not valid TOML: {error}") from None
    rows = {line.partition("=")[0].strip().rpartition(".")[2]: row for row, line in enumerate(text.split("\n"), 1)}
    return Settings(
        name, values, {k: f"{name}, row {rows[bare]}" for k in values if (bare := k.rpartition(".")[2]) in rows}
    )


def from_sheet(table: Table, faults: Faults) -> Settings:
    """A row a key. A key of `assumptions` may repeat."""
    values: dict[str, Any] = {}
    places = {}
    for row, key, value in table.read((Column("key", str.lower), Column("value", str, blank=True)), faults):
        if key in values and key != "assumptions":
            faults.add(table.place(row), f"{shown(key)} is there twice")
        values[key], places[key] = f"{values[key]}\n{value}" if key in values else value, table.place(row)
    return Settings(table.name, values, places)
