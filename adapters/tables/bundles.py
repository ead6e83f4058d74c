"""Find the settings and the tables in whatever holds them: a folder's files, a zip, one workbook or one JSON document.

A file's or a sheet's role is what its name shows it to be: the settings, or one of the tables, such as "offers".
"""

import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

from ...models.errors import InputError, nearest, suggestion
from ...models.messages import joined, placed, say, some
from .archives import gunzip, open_zip, path_of, unzip
from .cells import shown, shown_unquoted
from .faults import MOST_NAMES, Faults, with_suggestion
from .frames import from_json, from_parquet, from_records
from .limits import most_unpacked, too_large
from .settings import Settings, flat, from_sheet, from_toml
from .table import Table
from .text import from_csv
from .vocabulary import TABLES, fold
from .workbooks import from_workbook

EXCEL = (".xlsx", ".xlsm", ".xls")
UNSUPPORTED_WORKBOOKS = (".ods", ".xlsb")
"""These are recognised only so as to say what to save them as."""
WORKBOOK_SUFFIXES = (*EXCEL, *UNSUPPORTED_WORKBOOKS)
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", *WORKBOOK_SUFFIXES)
ALL_IN_ONE_SUFFIXES = (".zip", ".json", *EXCEL)
"""The kinds of file that can hold the settings and all the tables."""
_HIDDEN_PREFIXES = (".", "~$")
"""Hidden files, and the lock files that Office keeps beside an open workbook."""


class InputLayout(NamedTuple):
    """The files or sheets that one kind of input, such as a case or a settlement, is made of."""

    settings: str
    """The stem of the settings file, and the name of the settings sheet."""
    tables: Sequence[str]
    lone_table_role: str | None = None
    """The role of a single table with any name, if that is enough for an input."""
    json_prefix: str = ""
    """The start of the names of any JSON files that the caller reads beside the tables."""

    @property
    def roles(self) -> tuple[str, ...]:
        """The settings' role, and then the tables'."""
        return (self.settings, *self.tables)

    def role(self, title: str) -> str | None:
        """Return the role that a sheet's title or a file's stem names, in English or Spanish, or None.

        >>> InputLayout("case", ["offers"]).role("Ofertas")
        'offers'
        """
        word = fold(title)
        for role in self.roles:
            if word == role or word in TABLES.get(role, ()):
                return role
        return None

    def file_role(self, name: str) -> str | None:
        """Return the role of a file, or None if its name gives none or its suffix does not suit that role."""
        if name.startswith(_HIDDEN_PREFIXES) or name.endswith("/"):
            return None
        role = self.role(PurePosixPath(_without_gz(name)).stem)
        suffixes = (".toml",) if role == self.settings else TABLE_SUFFIXES
        return role if suffix(name) in suffixes else None


class Bundle(NamedTuple):
    """The settings of one input, if it has any, and its tables by their roles."""

    settings: Settings | None
    tables: dict[str, Table]


def suffix(name: str) -> str:
    """Return a file's suffix in lower case, without any .gz after it.

    >>> suffix("Offers.CSV.gz")
    '.csv'
    """
    return PurePosixPath(_without_gz(name)).suffix.lower()


def _without_gz(name: str) -> str:
    return name[: -len(".gz")] if name.lower().endswith(".gz") else name


def read_bundle(files: Mapping[str, bytes], layout: InputLayout, faults: Faults) -> Bundle:
    """Return the settings and tables in `files`, which are those of a folder, or one file of any kind.

    Files that are not read are named in a warning. A caller may pass such a file empty.
    """
    files = with_lone_zip_unpacked(files)
    roles = _file_roles(files, layout)
    given = [name for name, data in files.items() if data or roles[name] or len(files) == 1]
    if len(given) == 1 and roles[given[0]] in (None, layout.lone_table_role):
        (only_name,) = given
        _warn_of_unread_files([name for name in files if name != only_name], (), layout, faults)
        return _from_single_file(only_name, files[only_name], layout, faults)
    names = _names_by_role(roles)
    _warn_of_unread_files([name for name, role in roles.items() if not role], names, layout, faults)
    settings_name = names.pop(layout.settings, None)
    tables = {role: from_file(name, files[name], faults, role, layout) for role, name in names.items()}
    if settings_name is None:
        return Bundle(None, tables)
    return Bundle(from_toml(settings_name, gunzip(settings_name, files[settings_name])), tables)


def _file_roles(names: Collection[str], layout: InputLayout) -> dict[str, str | None]:
    """Return each file's role. A workbook that cannot be read has none if it was also saved in a form that can."""
    roles = {name: layout.file_role(name) for name in names}
    readable_roles = {role for name, role in roles.items() if suffix(name) not in UNSUPPORTED_WORKBOOKS}
    for name, role in roles.items():
        if suffix(name) in UNSUPPORTED_WORKBOOKS and role in readable_roles:
            roles[name] = None
    return roles


def _names_by_role(roles: Mapping[str, str | None]) -> dict[str, str]:
    """Return the file or sheet that has each role. Two with one role raise `InputError`."""
    names: dict[str, str] = {}
    for name, role in roles.items():
        if not role:
            continue
        if role in names:
            raise InputError(
                say(
                    "{first} and {second} are both the {role} table; keep one",
                    first=shown(names[role]),
                    second=shown(name),
                    role=role,
                )
            )
        names[role] = name
    return names


def _from_single_file(name: str, data: bytes, layout: InputLayout, faults: Faults) -> Bundle:
    """Read an input that is one file: a JSON document, a workbook with a sheet for each role, or a lone table."""
    if suffix(name) == ".json":
        return _from_json_document(name, data, layout)
    if suffix(name) in WORKBOOK_SUFFIXES:
        sheets = from_workbook(name, gunzip(name, data))
        if len(sheets) > 1 and any(map(layout.role, sheets)):
            return _from_sheets(name, sheets, layout, faults)
    if layout.lone_table_role and suffix(name) in TABLE_SUFFIXES:
        return Bundle(None, {layout.lone_table_role: from_file(name, data, faults, layout.lone_table_role, layout)})
    kinds = list(ALL_IN_ONE_SUFFIXES)
    if layout.lone_table_role:
        kinds += [kind for kind in TABLE_SUFFIXES if kind not in WORKBOOK_SUFFIXES]
    cause = say(
        "is not a kind of file that is read on its own; give a folder, or one of: {kinds}", kinds=", ".join(kinds)
    )
    raise InputError(placed(name, cause))


def _from_json_document(name: str, data: bytes, layout: InputLayout) -> Bundle:
    """Read a JSON object in which each table is a list under its role, and every other key is a setting."""
    document = from_json(name, data)
    document.pop("$schema", None)
    tables = {}
    for role in layout.tables:
        records = document.pop(role, None)
        if records is not None:
            tables[role] = from_records(f"{name}, {role}", records)
    for key, value in document.items():
        if isinstance(value, list) and key != "assumptions":
            cause = say("is not a known table; {advice}", advice=suggestion(key, layout.tables))
            raise InputError(placed(f"{name}, {shown_unquoted(key)}", cause))
    return Bundle(Settings(name, flat(document)), tables)


def _from_sheets(name: str, sheets: Mapping[str, Table], layout: InputLayout, faults: Faults) -> Bundle:
    """Read a workbook whose sheets are named for their roles."""
    roles = {title: layout.role(title) for title in sheets}
    tables = {role: sheets[title] for role, title in _names_by_role(roles).items()}
    unread = {title: sheets[title] for title, role in roles.items() if not role}
    _warn_of_unread_sheets(name, unread, [role for role in layout.roles if role not in tables], faults)
    settings_sheet = tables.pop(layout.settings, None)
    return Bundle(None if settings_sheet is None else from_sheet(settings_sheet, faults), tables)


def from_file(
    name: str, data: bytes, faults: Faults, role: str | None = None, layout: InputLayout | None = None
) -> Table:
    """Return the one table in a CSV, Parquet or Excel file, which may be gzipped.

    Of a workbook's sheets, it is the one that `layout` names for the `role`, or else the only one that is not empty.
    """
    data = gunzip(name, data)
    if suffix(name) == ".parquet":
        return from_parquet(name, data)
    if suffix(name) not in WORKBOOK_SUFFIXES:
        return from_csv(name, data)
    sheets = from_workbook(name, data)
    named = [title for title in sheets if layout and role and layout.role(title) == role]
    candidates = named or [title for title, table in sheets.items() if not table.is_blank()]
    if not candidates:
        raise InputError(placed(name, say("the file is empty")))
    if len(candidates) > 1:
        titles = some(map(shown, candidates), MOST_NAMES)
        if role and not named:
            cause = say(
                'has several sheets that may be the table: {titles}; name the right one "{role}"',
                titles=titles,
                role=role,
            )
        else:
            cause = say("has several sheets that may be the table: {titles}; keep one", titles=titles)
        raise InputError(placed(name, cause))
    table = sheets.pop(candidates[0])
    _warn_of_unread_sheets(name, sheets, (), faults)
    return table


def _warn_of_unread_sheets(name: str, unread: Mapping[str, Table], vacant_roles: Sequence[str], faults: Faults) -> None:
    """Name the unread sheets that are not blank, each with the vacant role that its title may be a slip for."""
    titles = [
        with_suggestion(title, nearest(fold(title), vacant_roles, 0.8))
        for title, table in unread.items()
        if _may_have_text(table)
    ]
    if titles:
        faults.warn(name, say("sheets that are not read: {names}", names=some(titles, MOST_NAMES)))


def _may_have_text(sheet: Table) -> bool:
    try:
        return not sheet.is_blank()
    except InputError:  # Damage to a sheet that is not read does not stop the others from being read.
        return True


def _warn_of_unread_files(
    unread: Sequence[str], taken_roles: Collection[str], layout: InputLayout, faults: Faults
) -> None:
    """Name the unread files that are not hidden, with those that may be tables first."""
    names = [name for name in unread if not name.startswith(_HIDDEN_PREFIXES)]
    if not names:
        return
    names.sort(key=lambda name: suffix(name) not in TABLE_SUFFIXES)
    vacant_roles = [role for role in layout.roles if role not in taken_roles]
    listed = [with_suggestion(name, _intended_name(name, vacant_roles, layout)) for name in names[:MOST_NAMES]]
    faults.warn("", say("files that are not read: {names}", names=some([*listed, *names[MOST_NAMES:]], MOST_NAMES)))


def _intended_name(name: str, vacant_roles: Sequence[str], layout: InputLayout) -> str | None:
    """Return the name under which a file would be read, if its own looks like a copy of that or a slip for it."""
    if layout.json_prefix and suffix(name) == ".json":
        return f"{layout.json_prefix}-{name}"
    stem = fold(name.partition(".")[0])[:100]
    role = layout.role(re.sub(r"(_(\d+|copia|copy))+$", "", stem)) or nearest(stem, vacant_roles, 0.8)
    if role not in vacant_roles:
        return None
    return f"{role}.toml" if role == layout.settings else f"{role}.csv"


def with_lone_zip_unpacked(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return the files, with a zip replaced by the files in it if it is the only one that is not empty."""
    given = [name for name, data in files.items() if data]
    if len(given) == 1 and suffix(given[0]) == ".zip":
        empty = {name: data for name, data in files.items() if not data}
        return empty | unzip_folder(given[0], files[given[0]])
    return dict(files)


def unzip_folder(name: str, data: bytes) -> dict[str, bytes]:
    """Return the files of a zipped folder by their bare names.

    The outermost files must all be in one folder. A folder inside that one comes as an empty file, with a slash after
    its name, so that a warning can name it.
    """
    members = _visible_members(name, data)
    depth = min((len(path.parts) for path in members), default=0)
    outermost = [path for path in members if len(path.parts) == depth]
    folders = sorted({str(path.parent) for path in outermost})
    if not folders:
        raise InputError(placed(name, say("must hold the files of one folder; it has none")))
    if len(folders) > 1:
        cause = say("must hold the files of one folder; it has {folders}", folders=joined(map(shown, folders), ", "))
        raise InputError(placed(name, cause))
    files = {path.name: members[path] for path in outermost}
    _check_size_unpacked(name, files, most_unpacked(data))
    inner_folders = {f"{path.parts[depth - 1]}/": b"" for path in members if len(path.parts) > depth}
    return files | inner_folders


def _visible_members(name: str, data: bytes) -> dict[PurePosixPath, bytes]:
    """Return a zip's files by their paths, without hidden ones and those that macOS adds. None may lead outside it."""
    members = {}
    for member, content in unzip(name, data).items():
        path = path_of(member)
        if path.is_absolute() or ".." in path.parts or re.match(r"\w:", str(path)):
            raise InputError(placed(name, say("{path} leads outside the archive", path=shown(str(path)))))
        if not any(part.startswith((".", "__MACOSX")) for part in path.parts):
            members[path] = content
    return members


def _check_size_unpacked(name: str, files: Mapping[str, bytes], most_bytes: int) -> None:
    """Refuse a zip whose files pass its limit together, once the gzip files and workbooks among them are unpacked."""
    bytes_left = most_bytes
    for member, packed in files.items():
        content = gunzip(member, packed, bytes_left)
        if suffix(member) in WORKBOOK_SUFFIXES and content.startswith(b"PK"):
            with open_zip(member, content) as workbook:
                bytes_left -= sum(part.file_size for part in workbook.infolist())
        else:
            bytes_left -= len(content)
        if bytes_left <= 0:
            raise too_large(name, most_bytes)
