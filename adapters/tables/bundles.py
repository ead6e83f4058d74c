"""Settings and tables out of whatever holds them: a folder's files, a zip, one workbook, one JSON document."""

import re
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from ...models.errors import InputError, nearest, suggestion
from ...models.messages import say
from . import cells, numbers
from .archives import MOST_BYTES, opened, too_large, unzip
from .cells import BadCell, as_text, shown, trimmed
from .faults import Faults, not_read
from .frames import from_json, from_parquet, from_records
from .headers import Column
from .table import Table
from .text import decode, from_csv
from .vocabulary import TABLES, fold
from .workbooks import from_workbook

WORKBOOKS = (".xlsx", ".xlsm", ".xls")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", *WORKBOOKS)
WHOLES = (".zip", ".json", *WORKBOOKS)
"""The kinds of file that can hold everything."""


class Layout(NamedTuple):
    settings: str
    """The stem of the settings file, and the name of the settings sheet."""
    tables: Sequence[str]
    lone: str | None = None
    """What a single table with any name is taken for."""
    all_optional: bool = False
    """Then nothing else would show that a table has the wrong name, so each one that is not read is named."""

    def role(self, title: str) -> str | None:
        word = fold(title)
        return next((n for n in (self.settings, *self.tables) if word == n or word in TABLES.get(n, ())), None)

    def file_role(self, name: str) -> str | None:
        path = PurePosixPath(name)
        role = None if name.startswith((".", "~$")) else self.role(path.stem)
        return role if suffix(name) in ((".toml",) if role == self.settings else TABLE_SUFFIXES) else None


def suffix(name: str) -> str:
    return PurePosixPath(name).suffix.lower()


@dataclass(frozen=True)
class Settings:
    name: str
    values: Mapping[str, Any] = field(default_factory=dict)
    """Keys of a section come as "section.key"."""
    places: Mapping[str, str] = field(default_factory=dict)

    def place(self, key: str) -> str:
        return f"{self.places.get(key, self.name)}, {shown(key)[1:-1]}"

    def under(self, options: Mapping[str, Any]) -> "Settings":
        given = {key: value for key, value in flat(options).items() if value is not None}
        return replace(self, values={**self.values, **given}, places={**self.places, **dict.fromkeys(given, "options")})

    def parse(self, keys: Mapping[str, Callable[[str], Any]], faults: Faults) -> dict[str, Any]:
        """`decimal` is a key of every settings file, and is handed to the reader through `faults`."""
        parsed: dict[str, Any] = {}
        known = {"decimal": cells.words("point", "comma"), **keys}
        for key, value in sorted(self.values.items(), key=lambda item: item[0] != "decimal"):
            if key not in known:
                faults.add(self.place(key), _unknown(key, known))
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
    return f"is not a known key; {suggestion(key, known)}"


def flat(values: Mapping[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in values.items():
        found |= {f"{key}.{k}": v for k, v in value.items()} if isinstance(value, Mapping) else {str(key): value}
    return found


def from_toml(name: str, data: bytes) -> Settings:
    text = decode(name, data).replace("\r\n", "\n").replace("\r", "\n")
    try:
        values = flat(tomllib.loads(text, parse_float=lambda written: written.replace("_", "")))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: is not valid TOML: {error}") from None
    rows = {line.partition("=")[0].strip().rpartition(".")[2]: row for row, line in enumerate(text.split("\n"), 1)}
    return Settings(
        name, values, {k: f"{name}, row {rows[bare]}" for k in values if (bare := k.rpartition(".")[2]) in rows}
    )


def _from_sheet(table: Table, faults: Faults) -> Settings:
    """A row a key. A key of `assumptions` may repeat."""
    values: dict[str, Any] = {}
    places = {}
    for row, key, value in table.read((Column("key", str.lower), Column("value", str, blank=True)), faults):
        if key in values and key != "assumptions":
            faults.add(table.place(row), f"{shown(key)} is there twice")
        values[key], places[key] = f"{values[key]}\n{value}" if key in values else value, table.place(row)
    return Settings(table.name, values, places)


def from_file(name: str, data: bytes, role: str | None = None, layout: Layout | None = None) -> Table:
    """One table. Of a workbook's sheets it is the one named for it, or else the only one that is not empty."""
    if suffix(name) not in WORKBOOKS:
        return from_parquet(name, data) if suffix(name) == ".parquet" else from_csv(name, data)
    sheets = from_workbook(name, data)
    named = [title for title in sheets if layout and role and layout.role(title) == role]
    filled = named or [
        title for title, table in sheets.items() if any("".join(row).strip() for row in table.grids[0]())
    ]
    if len(filled) > 1:
        mend = f'name the right one "{role}"' if role and not named else "keep one"
        raise InputError(f"{name}: has several sheets that may be the table: {', '.join(map(shown, filled))}; {mend}")
    if not filled:
        raise InputError(f"{name}: the file is empty")
    return sheets[filled[0]]


def unpacked(name: str, data: bytes) -> dict[str, bytes]:
    """A zip's files by their bare names. They must all be in one folder."""
    members = {PurePosixPath(path.replace("\\", "/")): content for path, content in unzip(name, data).items()}
    for path in members:
        if path.is_absolute() or ".." in path.parts or re.match(r"\w:", str(path)):
            raise InputError(f"{name}: {shown(str(path))} leads outside the archive")
    members = {
        p: content for p, content in members.items() if not any(x.startswith((".", "__MACOSX")) for x in p.parts)
    }
    top = min((len(path.parts) for path in members), default=0)
    folders = sorted({str(path.parent) for path in members if len(path.parts) == top})
    if len(folders) != 1:
        raise InputError(
            f"{name}: must hold the files of one folder; it has {', '.join(map(shown, folders)) or 'none'}"
        )
    files = {path.name: content for path, content in members.items() if len(path.parts) == top}
    if sum(_unpacked_size(member, content) for member, content in files.items()) > MOST_BYTES:
        raise too_large(name)
    return files


def _unpacked_size(name: str, data: bytes) -> int:
    if suffix(name) in WORKBOOKS and data.startswith(b"PK"):
        with opened(name, data) as archive:
            return sum(member.file_size for member in archive.infolist())
    return len(data)


def gather(files: Mapping[str, bytes], layout: Layout, faults: Faults) -> tuple[Settings | None, dict[str, Table]]:
    """`files` are those of a folder, or one file of any kind."""
    if len(files) == 1 and suffix(name := next(iter(files))) == ".zip":
        files = unpacked(name, files[name])
    roles = {name: layout.file_role(name) for name in files}
    if len(files) == 1 and roles[name := next(iter(files))] in (None, layout.lone):
        return _single(name, files[name], layout, faults)
    chosen = _by_role(roles, layout, faults, ".csv")
    name = chosen.pop(layout.settings, "")
    tables = {role: from_file(file, files[file], role, layout) for role, file in chosen.items()}
    return from_toml(name, files[name]) if name else None, tables


def _by_role(roles: Mapping[str, str | None], layout: Layout, faults: Faults, ending: str = "") -> dict[str, str]:
    chosen: dict[str, str] = {}
    for name, role in roles.items():
        if role and chosen.setdefault(role, name) != name:
            raise InputError(f"{shown(chosen[role])} and {shown(name)} are both the {role} table; keep one")
    for name in (name for name, role in roles.items() if not role):
        stem = fold(name.partition(".")[0] if ending else name)
        if meant := nearest(stem, [role for role in (layout.settings, *layout.tables) if role not in chosen], 0.8):
            faults.warn("", not_read(name, meant + (".toml" if ending and meant == layout.settings else ending)))
        elif layout.all_optional and (not ending or suffix(name) in TABLE_SUFFIXES) and name[0] not in ".~":
            faults.warn("", say("{found} is not read: no table has that name", found=shown(name)))
    return chosen


def _single(name: str, data: bytes, layout: Layout, faults: Faults) -> tuple[Settings | None, dict[str, Table]]:
    if suffix(name) == ".json":
        document = {key: value for key, value in from_json(name, data).items() if key != "$schema"}
        given = {role: document.pop(role) for role in layout.tables if role in document}
        tables = {role: from_records(f"{name}, {role}", rows) for role, rows in given.items() if rows is not None}
        for key in (key for key, value in document.items() if isinstance(value, list) and key != "assumptions"):
            raise InputError(f"{name}, {shown(key)[1:-1]}: is not a known table; {suggestion(key, layout.tables)}")
        return Settings(name, flat(document)), tables
    if suffix(name) in WORKBOOKS:
        sheets = from_workbook(name, data)
        if len(roles := {title: layout.role(title) for title in sheets}) > 1 and any(roles.values()):
            tables = {role: sheets[title] for role, title in _by_role(roles, layout, faults).items()}
            settings = _from_sheet(tables.pop(layout.settings), faults) if layout.settings in tables else None
            return settings, tables
    if suffix(name) not in TABLE_SUFFIXES or not layout.lone:
        kinds = ", ".join(dict.fromkeys(WHOLES + TABLE_SUFFIXES if layout.lone else WHOLES))
        raise InputError(f"{name}: is not a kind of file that is read on its own; give a folder, or one of: {kinds}")
    return None, {layout.lone: from_file(name, data, layout.lone, layout)}
