"""Imports meter exports into a DATA folder. This is the package's entry point."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from sadzba.importer.context import ContractedPoints, ImportContext
from sadzba.importer.export_files import read_export
from sadzba.importer.options import Options, OverlapPolicy
from sadzba.importer.remembered import RememberedLayouts
from sadzba.importer.storage.duplicate_imports import warn_of_duplicate_imports
from sadzba.importer.storage.profile_files import (
    StoredExport,
    list_stored_profiles,
    plan_exports,
    write_exports,
)

# Takes the total amount of work, and yields a function to call with each amount that is done.
ProgressTracker = Callable[[int], AbstractContextManager[Callable[[int], None]]]

# A file's amount of work is its bytes plus this many.
_FILE_OVERHEAD = 500_000
_READING_FRACTION = 0.8


@dataclass(frozen=True)
class ImportResult:
    """What an import did."""

    files: list[StoredExport]
    """One for each file that was given, in the same order."""
    in_force: pl.DataFrame
    """The profile rows that a settlement will read for those files' intervals."""
    notes: list[str]
    contracted: ContractedPoints
    remembered: RememberedLayouts
    """Call its `save` to keep this import's options for later files with the same headers."""


def import_files(
    files: Sequence[Path],
    data: Path,
    options: Options | None = None,
    overlap: OverlapPolicy | None = None,
    *,
    command: Sequence[str] = (),
    write: bool = True,
    track_progress: ProgressTracker = lambda _total: nullcontext(lambda _done: None),
) -> ImportResult:
    """Import exports into DATA/profiles, and return what happened. Print nothing.

    All files are read before any is written, so a faulty one raises an `InputError` and leaves
    DATA as it was. A file that was imported before changes nothing.

    Args:
        files: The exports. There must be at least one.
        data: The DATA folder.
        options: How to read the files. Options saved in layouts.json complete them.
        overlap: What to do with intervals that are stored already.
        command: The command line that the error repeats if flags are missing. By default it names
            only the files and the DATA folder.
        write: Whether to store the files. If not, `write_exports` can store the result's `files`.
        track_progress: Opens a progress bar.
    """
    options = options or Options()
    catalogue = list_stored_profiles(data, ignoring=files)
    overlap, remembered = overlap or OverlapPolicy(), RememberedLayouts(data, options)
    context = ImportContext(options, ContractedPoints(data), remembered, overlap.add)
    sizes = [_FILE_OVERHEAD + (path.stat().st_size if path.is_file() else 0) for path in files]
    with track_progress(int(sum(sizes) / _READING_FRACTION)) as advance:
        exports = []
        for path, size in zip(files, sizes, strict=True):
            context.report_progress = _make_progress_reporter(size, advance)
            if export := read_export(path, context):
                exports.append(export)
            context.report_progress(1)
        context.missing_flags.raise_if_any(
            command or ["sadzba", "import", *map(str, files), "--into", str(data)]
        )
        stored, in_force = plan_exports(exports, data, catalogue, overlap)
        if write:
            write_exports(stored, data)
    if options.point or any(export.point_is_remembered for export in exports):
        context.notes += warn_of_duplicate_imports(stored, catalogue)
    return ImportResult(stored, in_force, context.notes, context.contracted, context.remembered)


def _make_progress_reporter(size: int, advance: Callable[[int], None]) -> Callable[[float], None]:
    """Return a function that advances the progress bar up to a fraction of one file's `size`."""
    done = 0

    def report_progress(fraction: float) -> None:
        nonlocal done
        step = max(int(size * fraction) - done, 0)
        advance(step)
        done += step

    return report_progress
