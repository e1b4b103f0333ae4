"""Lists and reads a bucket of an object store, and explains the store's errors."""

import errno
import io
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import lru_cache, wraps
from importlib.util import find_spec
from typing import Any, BinaryIO, NamedTuple, ParamSpec, TypeVar, cast

from sadzba.common.credentials import storage_options
from sadzba.common.errors import InputError, SadzbaError

RETRIES = 5
_BACKOFF = {"init_backoff": timedelta(seconds=0.2), "max_backoff": timedelta(seconds=5), "base": 3}
_CODE = re.compile(r"<Code>(\w+)</Code>")
_STATUS = re.compile(r"\b([345]\d\d) [A-Z][a-z]+(?: [A-Z][a-z]+)*")
_TIMEOUT_PAUSE_SECONDS = 0.2

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class RequestTimeoutError(OSError):
    """S3 gave up on a request. Its status is 400, so the stores' clients don't retry it."""


def retry_timeouts(read: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a function that only reads try again after a `RequestTimeoutError`."""

    @wraps(read)
    def retrying(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        for attempt in range(RETRIES):
            try:
                return read(*args, **kwargs)
            except RequestTimeoutError:
                time.sleep(_TIMEOUT_PAUSE_SECONDS * attempt)
        return read(*args, **kwargs)

    return retrying


class ObjectInfo(NamedTuple):
    """An object's metadata. Two fields are named as in `os.stat_result`, to stand in for it."""

    key: str
    st_size: int
    st_mtime_ns: int
    etag: str


class Store:
    """One bucket. Its keys have no slash at either end."""

    def __init__(self, bucket: str, options: dict[str, str]) -> None:
        from obstore.store import from_url

        self._bucket = bucket
        config: Any = {name: value for name, value in options.items() if name != "aws_allow_http"}
        client: Any = {"allow_http": True} if "aws_allow_http" in options else None
        retries: Any = {"max_retries": RETRIES, "backoff": _BACKOFF}
        with self._explaining_errors(""):
            self._store = from_url(
                bucket, config=config, client_options=client, retry_config=retries
            )

    def has(self, key: str) -> bool:
        """Return whether an object has this key."""
        try:
            return bool(key and self.stat(key))
        except FileNotFoundError:
            return False

    @retry_timeouts
    def has_any_under(self, key: str) -> bool:
        """Return whether any object lies in the folder `key`."""
        with self._explaining_errors(key):
            return any(self._store.list(key or None, chunk_size=1))

    @retry_timeouts
    def children_of(self, key: str) -> list[str]:
        """Return the keys of the objects and folders directly in the folder `key`."""
        with self._explaining_errors(key):
            found = self._store.list_with_delimiter(key or None)
        object_keys = (meta["path"] for meta in found["objects"])
        return sorted({*found["common_prefixes"], *object_keys} - {key})

    @retry_timeouts
    def all_under(self, key: str) -> list[ObjectInfo]:
        """List the objects at any depth under `key`, but not empty ones that stand for folders."""
        with self._explaining_errors(key):
            found = list(map(_object_info, self._store.list(key or None).collect()))
        folders = {key}
        for info in found:
            folders.update(info.key[: slash.start()] for slash in re.finditer("/", info.key))
        return [info for info in found if info.st_size or info.key not in folders]

    @retry_timeouts
    def stat(self, key: str) -> ObjectInfo:
        """Return an object's size, time and ETag."""
        with self._explaining_errors(key):
            return _object_info(self._store.head(key))

    @retry_timeouts
    def read(self, key: str, start: int = 0, end: int = 0, etag: str | None = None) -> bytes:
        """Read an object, or its bytes from `start` to `end`. Fail if `etag` no longer matches."""
        wanted: Any = {"range": (start, end)} if end else {}
        if etag:
            wanted["if_match"] = etag
        with self._explaining_errors(key):
            return bytes(self._store.get(key, options=wanted).bytes())

    def open(self, key: str) -> BinaryIO:
        """Open an object as a seekable binary file."""
        return cast(BinaryIO, _Reader(self, self.stat(key)))

    @contextmanager
    def _explaining_errors(self, key: str) -> Iterator[None]:
        from obstore.exceptions import BaseError

        try:
            yield
        except (BaseError, OSError, ValueError) as error:
            raise explain_store_error(f"{self._bucket}/{key}".rstrip("/"), error) from None


class _Reader(io.RawIOBase):
    """An object as a file, for pyarrow."""

    def __init__(self, store: Store, info: ObjectInfo) -> None:
        self._store, self._info, self._position = store, info, 0

    def readable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._info.st_size)[whence]
        return self._position

    def read(self, size: int = -1) -> bytes:
        key, length, _, etag = self._info
        start, self._position = (
            self._position,
            length if size < 0 else min(self._position + size, length),
        )
        return self._store.read(key, start, self._position, etag) if start < self._position else b""


def open_store(bucket: str) -> Store:
    """Return the bucket's client, with the current credentials."""
    require_lake_extra(f"{bucket} is an object store", "obstore", "botocore")
    return _cached_store(bucket, frozenset(storage_options(bucket).items()))


def require_lake_extra(why: str, *modules: str) -> None:
    """Raise an error that says how to install the `lake` extra, if a module is missing."""
    if not all(map(find_spec, modules)):
        raise InputError(
            f'{why}, which needs the extra `lake`. In the clone, run: pip install -e ".[lake]"'
        )


def is_store_error(error: BaseException) -> bool:
    """Return whether an error came from an object store. Polars and deltalake give only text."""
    return bool(re.search(r"object.?store|Error performing|Generic \w+ error", str(error), re.I))


def explain_store_error(url: str, error: BaseException) -> Exception:
    """Return an error to raise that names the URL, the cause and the fix.

    It quotes only the response's status and code, as the rest may hold the request's keys.
    """
    text = str(error)
    code, status = _CODE.search(text), _STATUS.search(text.partition("<")[0])
    response = ", ".join(filter(None, [status and status[0], code and code[1]]))
    number = int(status[1]) if status else 0
    if code and code[1] in ("NoSuchBucket", "ContainerNotFound"):
        return InputError(f"{url}: there is no such bucket. Check its name, and the endpoint.")
    if code and code[1] in ("InvalidObjectState", "BlobArchived"):
        return InputError(
            f"{url}: this object is archived, as in Glacier, and can't be read. Restore it, or "
            "move it out of DATA if no month to settle needs it."
        )
    if code and code[1] == "RequestTimeout":
        return RequestTimeoutError(errno.EIO, f"The store keeps failing ({response})", url)
    if number == 404 or isinstance(error, FileNotFoundError):
        return FileNotFoundError(errno.ENOENT, "No such object", url)
    if number in (412, 416):
        return SadzbaError(f"{url} changed while it was read. Run again.")
    if number in (301, 307) or "redirect" in text or "AuthorizationHeaderMalformed" in response:
        return InputError(f"{url}: the bucket is in another region. Set AWS_REGION to that.")
    if number >= 500 or number in (408, 429):
        return OSError(errno.EIO, f"The store keeps failing ({response})", url)
    if number:
        return InputError(
            f"{url}: the store refuses ({response}). Check that the credentials are right, have "
            "not expired, and may list the bucket and read its objects."
        )
    if re.search("certificate|UnknownIssuer", text, re.IGNORECASE):
        return InputError(
            f"{url}: the store's TLS certificate is not trusted. Check the endpoint, and set "
            "AWS_CA_BUNDLE to the PEM file of the authority that signed it."
        )
    if re.search("error sending request|timed out|timeout|body error|connect", text, re.IGNORECASE):
        return OSError(errno.EIO, "The store, or a proxy before it, doesn't answer", url)
    if "empty path segment" in text or "illegal character" in text:
        return InputError(f"{url}: an object's name there has // or a control sign. Rename it.")
    return SadzbaError(
        f"{url}: the store can't be read ({type(error).__name__}). Check the URL, the endpoint "
        "and the store's variables in the environment."
    )


@lru_cache(maxsize=4)
def _cached_store(bucket: str, options: frozenset[tuple[str, str]]) -> Store:
    return Store(bucket, dict(options))


def _object_info(meta: Any) -> ObjectInfo:
    modified = int(meta["last_modified"].timestamp()) * 10**9
    return ObjectInfo(meta["path"], meta["size"], modified, meta["e_tag"] or "")
