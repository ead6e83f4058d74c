"""The cases under some folders."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...models.errors import InputError
from ..cases.loading import CASE
from ..tables.bundles import WHOLES, suffix
from ..tables.cells import printable


def find_cases(roots: Sequence[Path], out: Path) -> dict[str, Path]:
    """By their paths from the folder that holds all the roots, or by their whole paths if they are on two drives."""
    for root in (root for root in roots if not root.exists()):
        raise InputError(f"{root}: there is no such folder or file")
    absolute = [Path(os.path.abspath(root)) for root in roots]  # noqa: PTH100 (a link keeps its own name)
    seen, one_drive = {out.resolve()}, len({root.drive.lower() for root in absolute}) == 1
    top = os.path.commonpath([root.parent for root in absolute]) if one_drive else None
    if any(root.resolve() in seen for root in roots):
        raise InputError(f"{out}: holds the cases; give --out a folder of its own")
    paths = [path for root in absolute for path in _under(root, seen)]
    cases = {printable((path.relative_to(top) if top else path).as_posix()): path for path in paths}
    if not cases:
        wholes = ", ".join(WHOLES)
        raise InputError(f"{', '.join(map(str, roots))}: no case is there: no folder with a case.toml, and no {wholes}")
    return cases


def _under(path: Path, seen: set[Path]) -> Iterator[Path]:
    """A folder with settings or offers is a case. Elsewhere, so is each file of a kind that can hold a whole one."""
    if path.resolve() in seen:
        return
    seen.add(path.resolve())
    try:
        entries = sorted(entry for entry in path.iterdir() if not entry.name.startswith((".", "~$")))
    except OSError:  # A file, or a folder whose fault the audit will report.
        yield path
        return
    files, names = [entry for entry in entries if not entry.is_dir()], {entry.name for entry in entries}
    if {"summary.csv", "units.csv", "cases"} <= names:  # An earlier batch's output.
        return
    if any(CASE.role(file.stem) in (CASE.settings, CASE.lone) for file in files):
        yield path
    elif "settlement.toml" not in names:
        for file in files:
            yield from _under(file, seen) if suffix(file.name) in WHOLES else ()
    for folder in (entry for entry in entries if entry.is_dir()):
        yield from _under(folder, seen)
