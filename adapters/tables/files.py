"""Reading from the disk, within the limit on size."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ...models.errors import InputError
from .bundles import WHOLES, Layout, suffix
from .limits import MOST_BYTES, too_large


def read_file(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            data = stream.read(MOST_BYTES + 1) if path.stat().st_size <= MOST_BYTES else None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if data is None or len(data) > MOST_BYTES:
        raise too_large(str(path))
    return data


def start_of(path: Path) -> bytes:
    """Enough to know a file by. Nothing, if it cannot be read."""
    with suppress(OSError), path.open("rb") as stream:
        return stream.read(1000)
    return b""


def input_paths(path: Path, layout: Layout) -> list[Path]:
    """The files that are read: the one that is named, the tables beside a settings file, or those of a folder."""
    if path.is_file() and layout.file_role(path.name) == layout.settings:
        path = path.parent
    if not path.is_dir():
        return [path]
    try:
        entries = sorted(entry for entry in path.iterdir() if not entry.is_dir())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    whole = [e for e in entries if suffix(e.name) in WHOLES and layout.role(e.stem) == layout.settings]
    return [entry for entry in entries if layout.file_role(entry.name)] or whole[:1]


def read_inputs(path: Path, layout: Layout) -> dict[str, bytes]:
    """By name. A folder's other files come empty, so that they can be named."""
    try:
        if not path.exists():
            raise InputError(f"{path}: there is no such folder or file")
        paths = input_paths(path, layout)
        if not paths:
            raise InputError(f"{path / layout.settings}.toml: is missing; `escalera example` writes one to start from")
        if sum(entry.stat().st_size for entry in paths) > MOST_BYTES:
            raise too_large(str(path))
        others = [entry.name + "/" * entry.is_dir() for entry in paths[0].parent.iterdir()] if paths != [path] else []
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from None
    return dict.fromkeys(sorted(others), b"") | {entry.name: read_file(entry) for entry in paths}


def fingerprint(files: Mapping[str, bytes], terms: object) -> str:
    """It changes with any file's name or content, and with the terms on which they are used."""
    digests = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    return hashlib.sha256(json.dumps([digests, terms], sort_keys=True, default=str).encode()).hexdigest()
