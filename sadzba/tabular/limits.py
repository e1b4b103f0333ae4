"""The sizes above which a file is refused at once. All are far above real use."""

import sys
from dataclasses import dataclass
from zipfile import ZipFile

from sadzba.common.errors import InputError

MEGABYTE = 1_000_000
MAX_FILE_BYTES = 500 * MEGABYTE
MAX_UNZIPPED_BYTES = 500 * MEGABYTE
MAX_ZIP_MEMBERS = 20_000
MAX_ROWS = 10_000_000
MAX_COLUMNS = 500
MAX_SHEET_COLUMNS = 16_384
# Rows times columns, whether or not the cells are filled.
MAX_CELLS = 100_000_000
# The cells that a workbook stores, each of which is parsed.
MAX_WORKBOOK_CELLS = 15_000_000
# The text of all cells. A file may store a text once, and use it in many cells.
MAX_TEXT_BYTES = 750 * MEGABYTE
MAX_ROW_BYTES = 10 * MEGABYTE
# The XML elements in a workbook's list of styles or of sheets, and a sheet's merged ranges.
MAX_SETTINGS = 2_000_000
MAX_PARQUET_PAGE_BYTES = 1500 * MEGABYTE
# The bytes that a cell takes at the peak of an import, as measured.
_MEMORY_PER_CELL = 50
_MEMORY_PER_WORKBOOK_CELL = 150


def check_size(name: object, size: int, limit: int, unit: str) -> None:
    """Raise an `InputError` that names the file if its `size` is above the `limit`."""
    if size > limit:
        raise InputError(f"{name}: it is past the limit of {limit:,} {unit}. Split it, or trim it.")


@dataclass
class Tally:
    """Adds up what a file expands to, over all its sheets or columns."""

    name: str
    rows: int = 0
    cells: int = 0
    workbook_cells: int = 0
    text_bytes: int = 0

    def add(
        self, *, rows: int = 0, cells: int = 0, workbook_cells: int = 0, text_bytes: int = 0
    ) -> None:
        """Count what is about to be read. Raise an `InputError` if a total is past its limit."""
        self.rows += rows
        self.cells += cells
        self.workbook_cells += workbook_cells
        self.text_bytes += text_bytes
        check_size(self.name, self.rows, MAX_ROWS, "rows")
        check_size(self.name, self.cells, MAX_CELLS, "cells (rows times columns)")
        check_size(self.name, self.workbook_cells, MAX_WORKBOOK_CELLS, "cells in a workbook")
        check_size(self.name, self.text_bytes, MAX_TEXT_BYTES, "bytes of text in all its cells")
        # Polars ends the process if it is denied memory, so that can't be caught afterwards.
        if allowed := _find_memory_for_a_file():
            needed = _MEMORY_PER_CELL * self.cells + 2 * self.text_bytes
            needed += _MEMORY_PER_WORKBOOK_CELL * self.workbook_cells
            check_size(self.name, needed, allowed, "bytes of memory that `ulimit -v` leaves for it")


def _find_memory_for_a_file() -> int | None:
    """Return how much of the process's cap on memory a file may take. None if there is no cap."""
    if sys.platform == "win32":
        return None
    import resource

    cap, _ = resource.getrlimit(resource.RLIMIT_AS)
    return None if cap == resource.RLIM_INFINITY else cap * 2 // 3


def refuse_if_out_of_memory(name: object, error: BaseException) -> None:
    """Raise an `InputError` if the cause of an error is a lack of memory, and not the file."""
    # Expat, zlib and Arrow's C++ code report it with their ordinary errors.
    signs = ("out of memory", "bad_alloc", "failed to launch worker thread")
    if isinstance(error, MemoryError) or any(sign in str(error).lower() for sign in signs):
        raise InputError(
            f"{name}: there is not enough memory to read it. Split it, or allow more memory."
        ) from None


def check_archive(name: str, archive: ZipFile) -> None:
    """Raise an `InputError` if a zip file has too many members, or they are too large.

    The declared sizes can be trusted, because a member is never read past its declared size.
    """
    members = archive.infolist()
    check_size(name, len(members), MAX_ZIP_MEMBERS, "files in an archive")
    check_size(
        name, sum(member.file_size for member in members), MAX_UNZIPPED_BYTES, "bytes unzipped"
    )
