"""Find the cases among many files. `cases_in_folder` has the rule, which serves both a disk and an upload."""

import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ...models.errors import InputError
from ...models.messages import placed, say
from ..cases.loading import CASE_LAYOUT
from ..tables.bundles import ALL_IN_ONE_SUFFIXES, suffix
from ..tables.cells import printable

NO_CASE = say("no case is there: no folder with a case.toml, and no {kinds}", kinds=", ".join(ALL_IN_ONE_SUFFIXES))

_HIDDEN_PREFIXES = (".", "~$")
_BATCH_OUTPUT = {"summary.csv", "units.csv", "cases"}


class FolderCases(NamedTuple):
    """The cases that the files directly in one folder make."""

    is_one_case: bool
    """Whether the files together are one case."""
    case_files: Sequence[str] = ()
    """Otherwise, the files that are each a whole case."""


def cases_in_folder(file_names: Iterable[str], *, loose: bool = False, market_given: bool = False) -> FolderCases:
    """Return the cases that the files of one folder make, going by their names alone.

    A folder with settings or offers is one case. Elsewhere each file of a kind that can hold a whole case is one,
    except in the folder of a settlement.

    `loose` files were uploaded with no folder, so only settings tie them together. If the market is given too, each of
    them is a case whatever its kind, since a table of offers is then enough.

    >>> cases_in_folder(["case.toml", "offers.csv"]).is_one_case
    True
    >>> cases_in_folder(["monday.xlsx", "notes.txt", "tuesday.json"]).case_files
    ['monday.xlsx', 'tuesday.json']
    """
    names = [name for name in file_names if not name.startswith(_HIDDEN_PREFIXES)]
    roles = {CASE_LAYOUT.file_role(name) for name in names}
    if not loose:  # The stem is enough, so that a folder with a case.zip or a case.xlsx is a case too.
        roles.update(CASE_LAYOUT.role(PurePosixPath(name).stem) for name in names)
    if CASE_LAYOUT.settings in roles or (CASE_LAYOUT.lone_table_role in roles and not loose):
        return FolderCases(is_one_case=True)
    if "settlement.toml" in names:
        return FolderCases(is_one_case=False)
    if loose and market_given:
        return FolderCases(is_one_case=False, case_files=names)
    return FolderCases(is_one_case=False, case_files=[name for name in names if suffix(name) in ALL_IN_ONE_SUFFIXES])


def find_cases(roots: Sequence[Path], out: Path) -> dict[str, Path]:
    """Return the cases at any depth under the roots, by name. The output folder `out` is not searched.

    A case's name is its path from the folder that holds all the roots, or its whole path if they are on two drives.
    """
    for root in roots:
        if not root.exists():
            raise InputError(placed(root, say("there is no such folder or file")))
    if any(root.resolve() == out.resolve() for root in roots):
        raise InputError(placed(out, say("holds the cases; give --out a folder of its own")))
    absolute_roots = [Path(os.path.abspath(root)) for root in roots]  # noqa: PTH100 (a link keeps its own name)
    common_parent = _common_parent(absolute_roots)
    visited = {out.resolve()}
    cases = {}
    for root in absolute_roots:
        for path in _cases_under(root, visited):
            name = path.relative_to(common_parent) if common_parent else path
            cases[printable(name.as_posix())] = path
    if not cases:
        raise InputError(placed(", ".join(map(str, roots)), NO_CASE))
    return cases


def _common_parent(roots: Sequence[Path]) -> str | None:
    """Return the deepest folder that holds all the roots, or None if they are on different drives."""
    if len({root.drive.lower() for root in roots}) > 1:
        return None
    return os.path.commonpath([root.parent for root in roots])


def _cases_under(path: Path, visited: set[Path]) -> Iterator[Path]:
    """Yield the cases at or under a path. It adds to `visited`, so that no link or second root gives a case twice."""
    if path.resolve() in visited:
        return
    visited.add(path.resolve())
    try:
        entries = sorted(entry for entry in path.iterdir() if not entry.name.startswith(_HIDDEN_PREFIXES))
    except OSError:  # A file, or a folder whose fault the audit will report.
        yield path
        return
    if _BATCH_OUTPUT.issubset(entry.name for entry in entries):
        return
    cases = cases_in_folder(entry.name for entry in entries if not entry.is_dir())
    if cases.is_one_case:
        yield path
    for name in cases.case_files:
        yield from _cases_under(path / name, visited)
    for entry in entries:
        if entry.is_dir():
            yield from _cases_under(entry, visited)
