"""Opens zip and gzip files, within the limits."""

import gzip
import io
import zlib
from collections.abc import Iterator
from pathlib import PurePosixPath
from zipfile import BadZipFile, ZipFile

from sadzba.common.errors import InputError
from sadzba.tabular import limits

_DEEPEST = 3
_DOCUMENTS = (".pdf", ".md", ".html", ".png", ".jpg", ".doc", ".docx")
_DAMAGE = (BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError, NotImplementedError)


def unpacked(name: str, content: bytes, notes: list[str]) -> Iterator[tuple[str, bytes]]:
    """Each file within, or the file itself if it is no archive."""
    pending, size = [(name, content, 0)], 0
    while pending:
        inner, packed, depth = pending.pop()
        try:
            members = _members(inner, packed, notes)
        except _DAMAGE as error:
            raise InputError(
                f"{inner}: the archive can't be opened ({error}). Copy it again, or unpack it."
            ) from None
        if members is None:
            yield inner, packed
            continue
        size += sum(len(member) for _, member in members)
        limits.check(name, size, limits.MAX_UNZIPPED_BYTES, "bytes unzipped")
        limits.check(name, depth + 1, _DEEPEST, "archives within each other")
        pending += [(*member, depth + 1) for member in reversed(members)]


def _members(name: str, content: bytes, notes: list[str]) -> list[tuple[str, bytes]] | None:
    if content.startswith(b"\x1f\x8b"):
        with gzip.open(io.BytesIO(content)) as file:
            return [(name.removesuffix(".gz"), file.read(limits.MAX_UNZIPPED_BYTES + 1))]
    if name.lower().endswith(".xlsx") or not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    archive = ZipFile(io.BytesIO(content))
    if "[Content_Types].xml" in archive.namelist():
        return None
    limits.check_archive(name, archive)
    members = []
    for member in archive.infolist():
        path = PurePosixPath(member.filename)
        if member.is_dir() or path.name.startswith(".") or "__MACOSX" in path.parts:
            continue
        if path.suffix.lower() in _DOCUMENTS or path.stem.lower() in ("readme", "license"):
            notes.append(f"{name}/{path} is no table, and was not read.")
        else:
            members.append((f"{name}/{path}", archive.read(member)))
    if not members:
        raise InputError(f"{name}: the archive holds no export. Check that it is the right one.")
    return members
