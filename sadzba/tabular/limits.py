"""Sizes past which a file is refused at once. All are far above real use."""

from zipfile import ZipFile

from sadzba.common.errors import InputError

MEGABYTE = 1_000_000
MAX_FILE_BYTES = 500 * MEGABYTE
MAX_UNZIPPED_BYTES = 500 * MEGABYTE
MAX_ZIP_MEMBERS = 20_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 500
MAX_CELLS = 200_000_000
MAX_SHEET_CELLS = 20_000_000


def check(name: object, size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(f"{name}: it is past the limit of {limit:,} {what}. Split it, or trim it.")


def check_archive(name: str, archive: ZipFile) -> None:
    """A member is never read past the size that it declares."""
    members = archive.infolist()
    check(name, len(members), MAX_ZIP_MEMBERS, "files in an archive")
    check(name, sum(it.file_size for it in members), MAX_UNZIPPED_BYTES, "bytes unzipped")
