"""The sizes above which a file is refused at once. All are far above real use."""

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


def check_size(name: object, size: int, limit: int, unit: str) -> None:
    """Raise an `InputError` that names the file if its `size` is above the `limit`."""
    if size > limit:
        raise InputError(f"{name}: it is past the limit of {limit:,} {unit}. Split it, or trim it.")


def check_archive(name: str, archive: ZipFile) -> None:
    """Raise an `InputError` if a zip file has too many members, or they are too large.

    The declared sizes can be trusted, because a member is never read past its declared size.
    """
    members = archive.infolist()
    check_size(name, len(members), MAX_ZIP_MEMBERS, "files in an archive")
    check_size(
        name, sum(member.file_size for member in members), MAX_UNZIPPED_BYTES, "bytes unzipped"
    )
