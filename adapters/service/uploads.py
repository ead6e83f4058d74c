"""Find the cases among a run's files: one case of ours, those that an operator's files make, or many in folders."""

from collections.abc import Mapping, Sequence
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from ...models.case import Case
from ...models.errors import InputError
from ...models.messages import Message, placed, reworded, say, say_in, some
from ...models.quantities import figure
from ..batch.discovery import NO_CASE, cases_in_folder
from ..cases.loading import CASE_LAYOUT, case_from_files
from ..operators import recognition
from ..tables.archives import unzip
from ..tables.bundles import suffix
from ..tables.cells import printable
from .runs import Files

MOST_CASES = 2_000
MOST_UNREAD_NAMES = 10

FILES_FIELD = say_in("field of a request", "files")
"""The place of a fault in the upload as a whole."""
TASK_FIELD = reworded("task", on_page=say("«Task»"))
"""The place of a fault in the choice of the task."""


class UploadedCases(NamedTuple):
    """The cases that an upload holds."""

    files: Mapping[str, Files]
    """Each case's files, by the case's name."""
    settings: Mapping[str, Any]
    """What takes the place of each case's own settings. An import has taken out those that were its options."""
    notes: Sequence[Message] = ()
    """What an import left out, and the files that are in no case."""
    loaded: Case | None = None
    """The only case, if it has been read already."""

    @property
    def only_files(self) -> Files:
        """The files of the only case."""
        return next(iter(self.files.values()))

    def only_case(self) -> Case:
        """Return the only case, which is read now if it has not been."""
        return self.loaded or case_from_files(self.only_files, self.settings)


def cases_of_batch(files: Files, settings: Mapping[str, Any]) -> UploadedCases:
    """Return the cases of an upload that is meant to hold many. None of them is read yet."""
    cases = _imported_cases(files, settings) or _cases_by_folder(_unzipped(files), settings)
    if len(cases.files) > MOST_CASES:
        raise InputError(
            placed(FILES_FIELD, say("hold more than the limit of {count} cases", count=figure(MOST_CASES)))
        )
    return cases


def cases_of_single_task(files: Files, settings: Mapping[str, Any]) -> UploadedCases:
    """Return the one case that the files are, or failing that the cases that they make as an operator's files."""
    try:
        return UploadedCases({"": files}, settings, loaded=case_from_files(files, settings))
    except InputError:
        if imported := _imported_cases(files, settings):
            return imported
        raise


def _imported_cases(files: Files, settings: Mapping[str, Any]) -> UploadedCases | None:
    """Return the cases that an importer makes of the files, or None if they are ours or no importer knows them."""
    if any(CASE_LAYOUT.file_role(PurePosixPath(name).name) == CASE_LAYOUT.settings for name in files):
        return None
    upload = recognition.import_uploaded_files(files, settings)
    if upload is None:
        return None
    imported = upload.imported
    if not imported.cases and "case.toml" not in imported.files:
        raise InputError(placed(", ".join(files), say("has no offers, so there is no case")))
    return _cases_by_folder(imported.files, upload.case_settings)._replace(notes=imported.notes)


def _unzipped(files: Files) -> Files:
    """Return the visible members of an upload that is one zip, by their paths. Any other upload is left as it is."""
    name = next(iter(files))
    if len(files) > 1 or suffix(name) != ".zip":
        return files
    members = {}
    for member, data in unzip(name, files[name]).items():
        path = printable(member.replace("\\", "/"))
        if not any(part.startswith((".", "__MACOSX")) for part in path.split("/")):
            members[path] = data
    return members


def _cases_by_folder(files: Files, settings: Mapping[str, Any]) -> UploadedCases:
    """Group the files into cases by the rule of `escalera batch`, with a note of those that are in none."""
    folders: dict[str, dict[str, bytes]] = {}
    for path, data in sorted(files.items()):
        folder, _, name = path.rpartition("/")
        folders.setdefault(folder, {})[name] = data
    cases: dict[str, Files] = {}
    unread = []
    for folder, contents in folders.items():
        folder_cases = cases_in_folder(contents, loose=not folder, market_given=bool(settings.get("market")))
        if folder_cases.is_one_case:
            cases[folder or "case"] = contents
            continue
        case_files = set(folder_cases.case_files)
        for name, data in contents.items():
            path = f"{folder}/{name}".lstrip("/")
            if name in case_files:
                cases[path] = {name: data}
            else:
                unread.append(path)
    if not cases:
        raise InputError(placed(FILES_FIELD, NO_CASE))
    notes = [say("files that are not read: {names}", names=some(unread, MOST_UNREAD_NAMES))] if unread else []
    return UploadedCases(cases, settings, notes)
