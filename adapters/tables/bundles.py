"""Settings and tables out of whatever holds them: a folder's files, a zip, one workbook, one JSON document."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import PurePosixPath
from typing import NamedTuple

from ...models.errors import InputError, nearest, suggestion
from ...models.messages import say, some
from .archives import gunzip, opened, path_of, unzip
from .cells import shown
from .faults import Faults, with_suggestion
from .frames import from_json, from_parquet, from_records
from .limits import most_unpacked, too_large
from .settings import Settings, flat, from_sheet, from_toml
from .table import Table
from .text import from_csv
from .vocabulary import TABLES, fold
from .workbooks import from_workbook

EXCEL = (".xlsx", ".xlsm", ".xls")
REFUSED = (".ods", ".xlsb")
"""Known only so as to say what to save them as."""
WORKBOOKS = (*EXCEL, *REFUSED)
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", *WORKBOOKS)
MOST_NAMES = 20
WHOLES = (".zip", ".json", *EXCEL)
"""The kinds of file that can hold everything."""


class Layout(NamedTuple):
    settings: str
    """The stem of the settings file, and the name of the settings sheet."""
    tables: Sequence[str]
    lone: str | None = None
    """What a single table with any name is taken for."""
    json_prefix: str = ""
    """How the names start of the JSON files that are read beside the tables."""

    def role(self, title: str) -> str | None:
        word = fold(title)
        return next((n for n in (self.settings, *self.tables) if word == n or word in TABLES.get(n, ())), None)

    def file_role(self, name: str) -> str | None:
        path = PurePosixPath(_without_gz(name))
        role = None if name.startswith((".", "~$")) or name.endswith("/") else self.role(path.stem)
        return role if suffix(name) in ((".toml",) if role == self.settings else TABLE_SUFFIXES) else None


def suffix(name: str) -> str:
    return PurePosixPath(_without_gz(name)).suffix.lower()


def _without_gz(name: str) -> str:
    return name[:-3] if name.lower().endswith(".gz") else name


def from_file(name: str, data: bytes, faults: Faults, role: str | None = None, layout: Layout | None = None) -> Table:
    """One table. Of a workbook's sheets it is the one named for it, or else the only one that is not empty."""
    data = gunzip(name, data)
    if suffix(name) not in WORKBOOKS:
        return from_parquet(name, data) if suffix(name) == ".parquet" else from_csv(name, data)
    sheets = from_workbook(name, data)
    named = [title for title in sheets if layout and role and layout.role(title) == role]
    filled = named or [title for title, table in sheets.items() if not table.is_blank()]
    if len(filled) > 1:
        mend = f'name the right one "{role}"' if role and not named else "keep one"
        raise InputError(
            f"{name}: has several sheets that may be the table: {some([*map(shown, filled)], MOST_NAMES)}; {mend}"
        )
    if not filled:
        raise InputError(f"{name}: the file is empty")
    _name_sheets(name, {title: table for title, table in sheets.items() if title != filled[0]}, (), faults)
    return sheets[filled[0]]


def _name_sheets(name: str, unread: Mapping[str, Table], free: Sequence[str], faults: Faults) -> None:
    def blank(table: Table) -> bool:
        with suppress(InputError):
            return table.is_blank()
        return False

    if names := [
        with_suggestion(title, nearest(fold(title), free, 0.8)) for title, table in unread.items() if not blank(table)
    ]:
        faults.warn(name, say("sheets that are not read: {names}", names=some(names, MOST_NAMES)))


def unpacked(name: str, data: bytes) -> dict[str, bytes]:
    """A zip's files by their bare names. They must all be in one folder; those in folders under it come empty."""
    members = {path_of(path): content for path, content in unzip(name, data).items()}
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
    left = most_unpacked(data)
    for member, content in files.items():
        if (left := left - _unpacked_size(member, gunzip(member, content, left))) <= 0:
            raise too_large(name, most_unpacked(data))
    return files | {f"{path.parts[top - 1]}/": b"" for path in members if len(path.parts) > top}


def _unpacked_size(name: str, data: bytes) -> int:
    if suffix(name) in WORKBOOKS and data.startswith(b"PK"):
        with opened(name, data) as archive:
            return sum(member.file_size for member in archive.infolist())
    return len(data)


def opened_up(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """With the files of a zip in its place, if it is the only one that is given."""
    given = [name for name, data in files.items() if data]
    if len(given) == 1 and suffix(given[0]) == ".zip":
        return {name: data for name, data in files.items() if not data} | unpacked(given[0], files[given[0]])
    return dict(files)


def gather(files: Mapping[str, bytes], layout: Layout, faults: Faults) -> tuple[Settings | None, dict[str, Table]]:
    """`files` are those of a folder, or one file of any kind. One that is empty and has no role is only named."""
    files = opened_up(files)
    roles = {name: layout.file_role(name) for name in files}
    for name in (name for name, role in roles.items() if role and suffix(name) in REFUSED):
        if any(role == roles[name] and suffix(other) not in REFUSED for other, role in roles.items()):
            roles[name] = None
    given = [name for name, data in files.items() if data or roles[name] or len(files) == 1]
    if len(given) == 1 and roles[given[0]] in (None, layout.lone):
        _name_files([name for name in files if name not in given], (), layout, faults)
        return _single(given[0], files[given[0]], layout, faults)
    chosen = _by_role(roles)
    _name_files([name for name, role in roles.items() if not role], chosen, layout, faults)
    name = chosen.pop(layout.settings, "")
    tables = {role: from_file(file, files[file], faults, role, layout) for role, file in chosen.items()}
    return from_toml(name, gunzip(name, files[name])) if name else None, tables


def _by_role(roles: Mapping[str, str | None]) -> dict[str, str]:
    chosen: dict[str, str] = {}
    for name, role in roles.items():
        if role and chosen.setdefault(role, name) != name:
            raise InputError(f"{shown(chosen[role])} and {shown(name)} are both the {role} table; keep one")
    return chosen


def _name_files(unread: Sequence[str], chosen: Collection[str], layout: Layout, faults: Faults) -> None:
    """Those that may be tables come first."""

    def meant(name: str) -> str | None:
        if layout.json_prefix and suffix(name) == ".json":
            return f"{layout.json_prefix}-{name}"
        stem = fold(name.partition(".")[0])[:100]
        role = layout.role(re.sub(r"(_(\d+|copia|copy))+$", "", stem)) or nearest(stem, free, 0.8)
        return role + (".toml" if role == layout.settings else ".csv") if role in free else None

    free = [role for role in (layout.settings, *layout.tables) if role not in chosen]
    names = sorted(
        (name for name in unread if not name.startswith((".", "~$"))),
        key=lambda name: suffix(name) not in TABLE_SUFFIXES,
    )
    if names:
        shown_names = [with_suggestion(name, meant(name)) for name in names[:MOST_NAMES]] + names[MOST_NAMES:]
        faults.warn("", say("files that are not read: {names}", names=some(shown_names, MOST_NAMES)))


def _single(name: str, data: bytes, layout: Layout, faults: Faults) -> tuple[Settings | None, dict[str, Table]]:
    if suffix(name) == ".json":
        document = {key: value for key, value in from_json(name, data).items() if key != "$schema"}
        given = {role: document.pop(role) for role in layout.tables if role in document}
        tables = {role: from_records(f"{name}, {role}", rows) for role, rows in given.items() if rows is not None}
        for key in (key for key, value in document.items() if isinstance(value, list) and key != "assumptions"):
            raise InputError(f"{name}, {shown(key)[1:-1]}: is not a known table; {suggestion(key, layout.tables)}")
        return Settings(name, flat(document)), tables
    if suffix(name) in WORKBOOKS:
        sheets = from_workbook(name, gunzip(name, data))
        if len(roles := {title: layout.role(title) for title in sheets}) > 1 and any(roles.values()):
            tables = {role: sheets[title] for role, title in _by_role(roles).items()}
            free = [role for role in (layout.settings, *layout.tables) if role not in tables]
            _name_sheets(name, {title: sheets[title] for title, role in roles.items() if not role}, free, faults)
            settings = from_sheet(tables.pop(layout.settings), faults) if layout.settings in tables else None
            return settings, tables
    if suffix(name) not in TABLE_SUFFIXES or not layout.lone:
        kinds = ", ".join(
            dict.fromkeys(kind for kind in WHOLES + TABLE_SUFFIXES * bool(layout.lone) if kind not in REFUSED)
        )
        raise InputError(f"{name}: is not a kind of file that is read on its own; give a folder, or one of: {kinds}")
    return None, {layout.lone: from_file(name, data, faults, layout.lone, layout)}
