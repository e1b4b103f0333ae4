"""Parses the paths and URLs that a user gives."""

import os
import re
from argparse import ArgumentTypeError
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, BinaryIO, Literal
from urllib.parse import quote, unquote

from sadzba.common.errors import InputError

if TYPE_CHECKING:
    from sadzba.common.object_stores import ObjectInfo, Store

_SCHEMES = ("s3", "s3a", "gs", "az", "azure", "abfs", "abfss", "adl")
# A `Path` made from a URL keeps only one slash, so one is enough. A single letter is a drive.
_URL = re.compile(r"\s*([a-z][a-z0-9+.-]+):/+([^/]*)(.*)", re.IGNORECASE | re.DOTALL)


class BadLocation(InputError, ArgumentTypeError):
    """A path or URL that can't be used. argparse shows the message only of its own error type."""


@dataclass(frozen=True, order=True)
class Url:
    """A file or folder in an object store, with the reading methods of `pathlib.Path`."""

    bucket: str
    """The scheme and the bucket's name, as "s3://bucket"."""
    key: str

    def __str__(self) -> str:
        return f"{self.bucket}/{self.key}".rstrip("/")

    def __truediv__(self, name: str) -> "Url":
        return Url(self.bucket, f"{self.key}/{name}".strip("/"))

    @property
    def parent(self) -> "Url":
        return Url(self.bucket, self.key.rpartition("/")[0])

    @property
    def name(self) -> str:
        return self.key.rpartition("/")[2]

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name).stem

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix

    @property
    def store(self) -> "Store":
        from sadzba.common.object_stores import open_store

        return open_store(self.bucket)

    def absolute(self) -> "Url":
        return self

    def resolve(self) -> "Url":
        return self

    def as_uri(self) -> str:
        return f"{self.bucket}/{quote(self.key)}"

    def exists(self) -> bool:
        return self.is_dir() or self.is_file()

    def is_dir(self) -> bool:
        return self.store.has_any_under(self.key)

    def is_file(self) -> bool:
        return self.store.has(self.key)

    def iterdir(self) -> Iterator["Url"]:
        return (Url(self.bucket, key) for key in self.store.children_of(self.key))

    def rglob(self, pattern: str) -> Iterator["Url"]:
        """Yield the matching files at any depth. A store has no folders to yield."""
        keys = (info.key for info in self.store.all_under(self.key))
        return (Url(self.bucket, key) for key in keys if PurePosixPath(key).match(pattern))

    def stat(self) -> "ObjectInfo":
        return self.store.stat(self.key)

    def open(self, _mode: Literal["rb"]) -> BinaryIO:
        return self.store.open(self.key)

    def read_bytes(self) -> bytes:
        return self.store.read(self.key)


Location = Path | Url
"""Where a DATA folder is, or something in one."""


def parse_location(text: str | Location) -> Location:
    """Parse a user's path or object-store URL. Like the `aws` command, it decodes no %-escapes."""
    url = _URL.fullmatch(str(text))
    if not url or url[1].lower() == "file":
        return parse_local_path(text)
    scheme, bucket, key = url[1].lower(), url[2], re.sub("/+", "/", url[3]).strip("/")
    # Azure writes container@account. An error never quotes the URL, which may hold a password.
    has_user = "@" in bucket and not scheme.startswith(("abfs", "az"))
    if has_user or ":" in bucket or "?" in url[0]:
        raise BadLocation(
            f"This {scheme}:// URL has a password, a port or a query. Give only "
            "s3://BUCKET/FOLDER, and put the keys and the endpoint in the environment, as in "
            "AWS_ACCESS_KEY_ID and AWS_ENDPOINT_URL."
        )
    if scheme not in _SCHEMES or not bucket:
        raise BadLocation(
            f"This {scheme}:// URL names no bucket that can be read. Give a folder, or "
            "s3://BUCKET/FOLDER, gs://BUCKET/FOLDER or az://CONTAINER/FOLDER."
        )
    return Url(f"{scheme}://{bucket}", key)


def location_from_str(path: str) -> Location:
    """Turn `str(location)` back into a location, without the checks that a user's text needs."""
    scheme, is_url, rest = path.partition("://")
    bucket, _, key = rest.partition("/")
    return Url(f"{scheme}://{bucket}", key) if is_url else Path(path)


def printable_name(name: str) -> str:
    """Return a file's name as valid text, with any bytes that are not UTF-8 escaped."""
    return name if name.isascii() else os.fsencode(name).decode(errors="backslashreplace")


def parse_local_path(text: str | Location) -> Path:
    """Parse a user's path on this machine, with ~ expanded. Refuse any URL but file:///."""
    if url := _URL.fullmatch(str(text)):
        if not str(text).lower().startswith("file:///"):
            raise BadLocation(
                f"A URL ({url[1]}://...) is not supported here. Only DATA and the place to "
                "publish to may be in a store. Give a path on this machine, or a mounted disk."
            )
        return Path(unquote(str(text)[len("file://") :]))
    try:
        path = Path(str(text)).expanduser()
    except RuntimeError:
        # The ~ names no user, as in ~old.csv. A shell leaves that as it is too.
        return Path(str(text))
    # ./s3:/x is a folder, and must stay one when it is passed on as text.
    return path.absolute() if _URL.fullmatch(str(path)) else path
