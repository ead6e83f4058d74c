"""Read and write zip and gzip files.

They are unpacked into memory and never onto the disk, so that no member's name can lead anywhere.
"""

import gzip
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import PurePosixPath

from ...models.errors import InputError
from ...models.messages import placed, say
from ...models.quantities import figure
from .cells import shown
from .library_errors import library_cause
from .limits import MOST_BYTES, MOST_MEMBERS, most_unpacked, too_large

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError, OverflowError)
"""What `zipfile` and `gzip` raise on a damaged file."""
_GZIP_SIGNATURE = b"\x1f\x8b"
_ENCRYPTED_FLAG = 1


@contextmanager
def open_zip(name: str, data: bytes) -> Iterator[zipfile.ZipFile]:
    """Open a zip that is within the limits. Damage that is met while it is open raises `InputError` too."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_members(name, archive.infolist(), most_unpacked(data))
            yield archive
    except InputError:
        raise
    except _DAMAGE as error:
        cause = say("is damaged, or is not a zip file ({cause})", cause=library_cause(error))
        raise InputError(placed(name, cause)) from None


def _check_members(name: str, members: Sequence[zipfile.ZipInfo], most_bytes: int) -> None:
    """Refuse a zip that is too large or cannot be read. `zipfile` stops at the declared sizes, so those are checked."""
    if len(members) > MOST_MEMBERS:
        raise InputError(placed(name, say("holds more than the limit of {limit} files", limit=figure(MOST_MEMBERS))))
    if sum(member.file_size for member in members) > most_bytes:
        raise too_large(name, most_bytes)
    if any(member.flag_bits & _ENCRYPTED_FLAG for member in members):
        raise InputError(placed(name, say("is encrypted; save it without a password")))
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise InputError(placed(name, say("uses an unusual compression; save it as an ordinary zip")))


def path_of(member: str) -> PurePosixPath:
    """Return the name of a zip's member as a path. Some Windows programs part its folders with backslashes."""
    return PurePosixPath(member.replace("\\", "/"))


def unzip(name: str, data: bytes, wanted: Callable[[str], bool] = bool) -> dict[str, bytes]:
    """Return the contents of a zip's files by their names in it. Those whose names are not `wanted` come empty.

    A path that is there twice, even in two spellings, raises `InputError`, so that no file replaces another.
    """
    files = {}
    paths: set[PurePosixPath] = set()
    with open_zip(name, data) as archive:
        for member in archive.infolist():
            if member.filename.endswith("/"):
                continue
            path = path_of(member.filename)
            if path in paths:
                raise InputError(placed(name, say("holds {file} twice", file=shown(member.filename))))
            paths.add(path)
            with archive.open(member) as stream:
                files[member.filename] = stream.read(member.file_size + 1) if wanted(member.filename) else b""
    return files


def gunzip(name: str, data: bytes, most: int | None = None) -> bytes:
    """Return the content of a gzip file, of no more than `most` bytes. Any other file is returned as it is."""
    if not data.startswith(_GZIP_SIGNATURE):
        return data
    most = min(most or MOST_BYTES, most_unpacked(data))
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            content = stream.read(most + 1)
    except _DAMAGE as error:
        cause = say("is damaged, or is not a gzip file ({cause})", cause=library_cause(error))
        raise InputError(placed(name, cause)) from None
    if len(content) > most:
        raise too_large(name, most)
    return content


def zipped(files: Mapping[str, bytes]) -> bytes:
    """Return a zip of these files. It holds no time of writing, so the same files always give the same bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in files.items():
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16  # The file's Unix permissions.
            archive.writestr(member, data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
