"""The cases among a run's files: its own, those of an operator's files, or one for each folder."""

from collections.abc import Mapping, Sequence
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from ...models.case import Case
from ...models.errors import InputError
from ...models.messages import say, some
from ..cases.loading import CASE, case_from_files
from ..operators import recognition
from ..tables.archives import unzip
from ..tables.bundles import WHOLES, suffix
from ..tables.cells import printable

MOST_CASES = 2_000

Files = Mapping[str, bytes]


class Cases(NamedTuple):
    files: Mapping[str, Files]
    """By the case's name."""
    settings: Mapping[str, Any]
    notes: Sequence[str] = ()
    """What an import left out, and the files that are in no case."""
    read: Case | None = None
    """The only one, if it has been read."""

    @property
    def only(self) -> Files:
        return next(iter(self.files.values()))

    def case(self) -> Case:
        return self.read or case_from_files(self.only, self.settings)


def cases_in(files: Files, settings: Mapping[str, Any], *, many: bool) -> Cases:
    """Files are taken for an operator's only if they are no case of ours."""
    if many:
        found = _imported(files, settings) or _by_folder(_opened(files), settings)
        if len(found.files) > MOST_CASES:
            raise InputError(f"files: hold more than the limit of {MOST_CASES:,} cases")
        return found
    try:
        return Cases({"": files}, settings, (), case_from_files(files, settings))
    except InputError:
        if imported := _imported(files, settings):
            return imported
        raise


def _imported(files: Files, settings: Mapping[str, Any]) -> Cases | None:
    if any(CASE.file_role(PurePosixPath(name).name) == CASE.settings for name in files):
        return None
    if not (found := recognition.imported(files, settings)):
        return None
    made, rest = found
    if not made.cases and "case.toml" not in made.files:
        raise InputError(f"{', '.join(files)}: has no offers, so there is no case")
    return _by_folder(made.files, rest)._replace(notes=made.notes)


def _opened(files: Files) -> dict[str, bytes]:
    """A zip of several cases is a folder of them."""
    if len(files) > 1 or suffix(name := next(iter(files))) != ".zip":
        return dict(files)
    members = {printable(path.replace("\\", "/")): data for path, data in unzip(name, files[name]).items()}
    return {
        path: data
        for path, data in members.items()
        if not any(part.startswith((".", "__MACOSX")) for part in path.split("/"))
    }


def _by_folder(files: Files, settings: Mapping[str, Any]) -> Cases:
    """As in a batch: a folder with settings or offers is a case, and elsewhere so is each file that can be one."""
    folders: dict[str, dict[str, bytes]] = {}
    for path, data in sorted(files.items()):
        folder, _, name = path.rpartition("/")
        folders.setdefault(folder, {})[name] = data
    cases, others = dict[str, Files](), list[str]()
    for folder, own in folders.items():
        if any(CASE.file_role(name) == CASE.settings or (folder and CASE.file_role(name) == CASE.lone) for name in own):
            cases[folder or "case"] = own
            continue
        for name, data in own.items():
            if suffix(name) in WHOLES or (settings.get("market") and not folder):
                cases[f"{folder}/{name}".lstrip("/")] = {name: data}
            else:
                others.append(f"{folder}/{name}".lstrip("/"))
    if not cases:
        raise InputError(f"files: no case is there: no folder with a case.toml, and no {', '.join(WHOLES)}")
    return Cases(cases, settings, [say("files that are not read: {names}", names=some(others, 10))] * bool(others))
