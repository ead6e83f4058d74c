"""Read the files of a case or a settlement from the disk, within the limit on size."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ...models.errors import InputError
from ...models.messages import placed, reworded, say
from .bundles import ALL_IN_ONE_SUFFIXES, InputLayout, suffix
from .library_errors import library_cause
from .limits import MOST_BYTES, too_large


def _unreadable(path: object, error: OSError) -> InputError:
    return InputError(placed(path, say("cannot be read: {cause}", cause=library_cause(error.strerror))))


def read_file(path: Path) -> bytes:
    """Return a file's bytes, or raise `InputError` if it cannot be read or is over `MOST_BYTES`."""
    try:
        with path.open("rb") as stream:
            if path.stat().st_size > MOST_BYTES:
                raise too_large(str(path))
            data = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise _unreadable(path, error) from None
    if len(data) > MOST_BYTES:  # A pipe or a device does not know its size beforehand.
        raise too_large(str(path))
    return data


def start_of(path: Path) -> bytes:
    """Return a file's first bytes, which are enough to recognise its kind, or none if it cannot be read."""
    with suppress(OSError), path.open("rb") as stream:
        return stream.read(1000)
    return b""


def input_paths(path: Path, layout: InputLayout) -> list[Path]:
    """Return the files that are read when the user names `path`.

    A folder, or the settings file in it, stands for its settings and tables. If it has none, it stands for one file
    that holds them all, such as case.xlsx. Any other path stands for itself.
    """
    if path.is_file() and layout.file_role(path.name) == layout.settings:
        path = path.parent
    if not path.is_dir():
        return [path]
    try:
        files = sorted(entry for entry in path.iterdir() if not entry.is_dir())
    except OSError as error:
        raise _unreadable(path, error) from None
    with_roles = [file for file in files if layout.file_role(file.name)]
    if with_roles:
        return with_roles
    all_in_one = [
        file for file in files if suffix(file.name) in ALL_IN_ONE_SUFFIXES and layout.role(file.stem) == layout.settings
    ]
    return all_in_one[:1]


def read_inputs(path: Path, layout: InputLayout) -> dict[str, bytes]:
    """Return the contents of the `input_paths`, by file name.

    The folder's other files, and its folders with a slash after the name, come empty, so that a warning can name them.
    """
    try:
        if not path.exists():
            raise InputError(placed(path, say("there is no such folder or file")))
        paths = input_paths(path, layout)
        if not paths:
            cause = reworded(
                say("is missing; `escalera example` writes one to start from"),
                on_page=say("is missing; «Templates» has one to start from"),
            )
            raise InputError(placed(f"{path / layout.settings}.toml", cause))
        if sum(file.stat().st_size for file in paths) > MOST_BYTES:
            raise too_large(str(path))
        names_in_folder = []
        if paths != [path]:
            folder = paths[0].parent
            names_in_folder = [f"{entry.name}/" if entry.is_dir() else entry.name for entry in folder.iterdir()]
    except OSError as error:
        raise _unreadable(error.filename, error) from None
    return dict.fromkeys(sorted(names_in_folder), b"") | {file.name: read_file(file) for file in paths}


def fingerprint(files: Mapping[str, bytes], terms: object) -> str:
    """Return a SHA-256 digest that changes with any file's name or content, and with the options in `terms`."""
    digests = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    return hashlib.sha256(json.dumps([digests, terms], sort_keys=True, default=str).encode()).hexdigest()
