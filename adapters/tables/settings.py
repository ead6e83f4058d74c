"""The keys and values of a case or a settlement, read from TOML, from a sheet or from options."""

import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from ...models.errors import InputError, suggestion
from ...models.messages import Message, joined, placed, say
from ..page_fields import field_named
from . import cells, numbers
from .cells import BadCell, as_text, printable, shown, shown_unquoted, trimmed
from .columns import Column
from .faults import Faults
from .library_errors import library_cause
from .limits import DEEPEST_KEY, LONGEST_SETTINGS, over_limit
from .places import row_place
from .table import Table
from .text import decode

OPTIONS = field_named("options", say("options"))
"""The place of the settings that were given as options, and not in a file."""
_KEYS_WITH_A_FIELD = ("market", "requirement_mw", "decimal", "date", "first_block", "activations")
"""The options that have a field of their own on the service's page."""
_LONGEST_OVERRIDE = 200
_TOO_DEEP_KEY = re.compile(rf"""(\.[ \t]*+([\w-]++|"[^"\n]{{0,99}}"|'[^'\n]{{0,99}}')[ \t]*+){{{DEEPEST_KEY}}}""")


@dataclass(frozen=True)
class Settings:
    """Settings as they were written, not yet parsed, with the place that each came from."""

    name: str
    """The file or sheet that holds them."""
    values: Mapping[str, Any] = field(default_factory=dict)
    """The keys of a section come as "section.key"."""
    places: Mapping[str, str] = field(default_factory=dict)
    """Where each key was written, if more is known than `name`."""
    overrides: tuple[str, ...] = ()
    """The options that changed a file's settings, each as "key = value", for a report to list."""

    def place(self, key: str) -> Message:
        """Return the place of a key, for a fault: "case.toml, row 3, date", or "options, date"."""
        source = self.places.get(key, self.name)
        if source != OPTIONS:
            return joined((source, shown_unquoted(key)), ", ")
        among_options = joined((OPTIONS, shown_unquoted(key)), ", ")
        return field_named(key, among_options) if key in _KEYS_WITH_A_FIELD else among_options

    def overridden_by(self, options: Mapping[str, Any]) -> "Settings":
        """Return these settings overridden by the options. An option whose value is None was not given."""
        given = {key: value for key, value in flat(options).items() if value is not None}
        overrides = list(self.overrides)
        for key, value in given.items():
            if self.values and as_text(self.values.get(key)) != as_text(value):
                overrides.append(printable(f"{key} = {as_text(value)}"[:_LONGEST_OVERRIDE]))
        places = {**self.places, **dict.fromkeys(given, OPTIONS)}
        return Settings(self.name, {**self.values, **given}, places, tuple(overrides))

    def parse(self, keys: Mapping[str, Callable[[str], Any]], faults: Faults) -> dict[str, Any]:
        """Return each setting as its parser in `keys` reads it. One that is unknown or bad goes to `faults` instead.

        `decimal` is a key of every settings file. It is read first and kept in `faults.decimal`, where the other
        settings and the tables find it.
        """
        parsers = {"decimal": cells.words("point", "comma"), **keys}
        parsed: dict[str, Any] = {}
        for key in sorted(self.values, key=lambda key: key != "decimal"):
            value = self.values[key]
            if key not in parsers:
                faults.add(self.place(key), _unknown_key(key, parsers))
            elif _is_nested(value):
                faults.add(self.place(key), say("is nested too deeply; it must be one value, or a list of them"))
            elif value is not None:
                try:
                    parsed[key] = parsers[key](_as_cell(value, faults.decimal))
                except BadCell as error:
                    faults.add(self.place(key), error.message)
                faults.decimal = parsed.get("decimal")
        return parsed


def _is_nested(value: object) -> bool:
    """Return whether a value is anything more than one plain value or a list of them."""
    parts = value if isinstance(value, list | tuple) else [value]
    return any(isinstance(part, Mapping | list | tuple) for part in parts)


def _as_cell(value: object, decimal: numbers.Mark | None) -> str:
    """Return a setting as text for a cell's parser. A list has a line for each item."""
    text = "\n".join(map(as_text, value)) if isinstance(value, list | tuple) else trimmed(as_text(value))
    if decimal and numbers.ambiguous(text):
        return numbers.settled(text, decimal)
    return text


def _unknown_key(key: str, known: Collection[str]) -> Message:
    """Say how to mend a key that is not known: it may be a section's name, in the wrong section, or misspelt."""
    section_of = {}
    for name in known:
        section, _, bare_key = name.rpartition(".")
        section_of[bare_key] = section
    if key in section_of.values():
        return say("must be a table of keys, written [{section}]", section=key)
    section, _, bare_key = key.rpartition(".")
    if bare_key in section_of and (not section or section in section_of.values()):
        if section_of[bare_key]:
            return say("belongs under [{section}]", section=section_of[bare_key])
        return say("belongs above [{section}]", section=section)
    return say("is not a known key; {advice}", advice=suggestion(key[:100], known))


def flat(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings with one level of sections flattened into dotted keys.

    >>> flat({"market": "rpas", "rules": {"step_mw": 1}})
    {'market': 'rpas', 'rules.step_mw': 1}
    """
    flattened: dict[str, Any] = {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            flattened |= {f"{key}.{inner_key}": inner_value for inner_key, inner_value in value.items()}
        else:
            flattened[str(key)] = value
    return flattened


def from_toml(name: str, data: bytes) -> Settings:
    """Return the settings of a TOML file. A decimal number stays text, so that no float rounds it."""
    text = decode(name, data).replace("\r\n", "\n").replace("\r", "\n")
    if len(text) > LONGEST_SETTINGS:
        raise over_limit(name, LONGEST_SETTINGS, say("characters"))
    if _TOO_DEEP_KEY.search(text):
        raise over_limit(name, DEEPEST_KEY, say("levels in a key"))
    try:
        values = flat(tomllib.loads(text, parse_float=lambda written: written.replace("_", "")))
    except RecursionError:
        raise InputError(placed(name, say("is nested too deeply"))) from None
    except ValueError as error:
        raise InputError(placed(name, say("is not valid TOML: {cause}", cause=library_cause(error)))) from None
    return Settings(name, values, _places_in_toml(name, text, values))


def _places_in_toml(name: str, text: str, keys: Collection[str]) -> dict[str, Message]:
    """Return the row of each key: the last that sets a key of its name, since `tomllib` keeps no positions."""
    rows = {}
    for row, line in enumerate(text.split("\n"), 1):
        written_key, _, _ = line.partition("=")
        rows[_without_section(written_key.strip())] = row
    return {key: row_place(name, rows[_without_section(key)]) for key in keys if _without_section(key) in rows}


def _without_section(key: str) -> str:
    return key.rpartition(".")[-1]


def from_sheet(table: Table, faults: Faults) -> Settings:
    """Return the settings of a sheet with the columns key and value. Only the key `assumptions` may be repeated."""
    values: dict[str, Any] = {}
    places = {}
    for row, key, value in table.read((Column("key", str.lower), Column("value", str, blank=True)), faults):
        if key in values and key != "assumptions":
            faults.add(table.place(row), say("{name} is there twice", name=shown(key)))
        values[key] = f"{values[key]}\n{value}" if key in values else value
        places[key] = table.place(row)
    return Settings(table.name, values, places)
