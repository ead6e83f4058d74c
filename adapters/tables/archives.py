"""Zip and gzip files, read into memory and never onto the disk, so that no member's name can lead anywhere."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import PurePosixPath

from ...models.errors import InputError
from .cells import shown
from .limits import MOST_BYTES, MOST_MEMBERS, most_unpacked, too_large

DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError, OverflowError)


@contextmanager
def opened(name: str, data: bytes) -> Iterator[zipfile.ZipFile]:
    """`zipfile` stops at each member's declared size, so the declared sizes are what must be checked."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            if len(members) > MOST_MEMBERS:
                raise InputError(f"{name}: holds more than the limit of {MOST_MEMBERS:,} files")
            if sum(member.file_size for member in members) > most_unpacked(data):
                raise too_large(name, most_unpacked(data))
            if any(member.flag_bits & 1 for member in members):
                raise InputError(f"{name}: is encrypted; save it without a password")
            if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
                raise InputError(f"{name}: uses an unusual compression; save it as an ordinary zip")
            yield archive
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"{name}: is damaged, or is not a zip file ({error})") from None


def path_of(member: str) -> PurePosixPath:
    """Some Windows programs part a member's folders with backslashes."""
    return PurePosixPath(member.replace("\\", "/"))


def unzip(name: str, data: bytes, wanted: Callable[[str], bool] = bool) -> dict[str, bytes]:
    """The files that are not wanted come empty. Two spellings of one path are that path twice."""
    files, paths = {}, set[PurePosixPath]()
    with opened(name, data) as archive:
        for member in archive.infolist():
            if member.filename.endswith("/"):
                continue
            if (path := path_of(member.filename)) in paths:
                raise InputError(f"{name}: holds {shown(member.filename)} twice")
            paths.add(path)
            with archive.open(member) as stream:
                files[member.filename] = stream.read(member.file_size + 1) if wanted(member.filename) else b""
    return files


def gunzip(name: str, data: bytes, most: int | None = None) -> bytes:
    """What is not gzip is given back as it is."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    most = min(most or MOST_BYTES, most_unpacked(data))
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            content = stream.read(most + 1)
    except DAMAGE as error:
        raise InputError(f"{name}: is damaged, or is not a gzip file ({error})") from None
    if len(content) > most:
        raise too_large(name, most)
    return content


def zipped(files: Mapping[str, bytes]) -> bytes:
    """The same files give the same bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in files.items():
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16
            archive.writestr(member, data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
