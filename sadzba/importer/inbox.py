"""Imports the files in DATA/inbox, with nobody there to answer a question or read a warning.

A file is stored first and moved afterwards. If a run is killed in between, the next one knows the
file by its digest, and only moves it.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from sadzba.common.errors import InputError, SadzbaError
from sadzba.common.files import flush_to_disk
from sadzba.common.locations import Location, printable_name
from sadzba.common.locks import holding_lock
from sadzba.common.shell import format_command
from sadzba.common.text import format_count, join_first
from sadzba.importer.arrivals import STILL_WRITTEN, Arrival, list_arrivals, watch_arrivals
from sadzba.importer.export_files import Export
from sadzba.importer.filing import choose_free_path, move_file, write_reason
from sadzba.importer.import_summary import describe_effects, format_local_time, list_warnings
from sadzba.importer.importing import ImportResult, import_files
from sadzba.importer.options import Options
from sadzba.importer.remembered import RememberedLayouts
from sadzba.importer.storage.interval_keys import to_millionths
from sadzba.importer.storage.profile_files import list_stored_profiles, write_exports
from sadzba.tabular.cells import distinct_texts
from transforms.common.month import QUARTER_HOUR
from transforms.metering.revisions import is_newest_revision

_OUTCOMES = ("imported", "already imported", "rejected", "waiting")
_KWH = pl.Decimal(38, 6)
_FILES = pl.Schema(
    {
        "file": pl.String(),
        "outcome": pl.String(),
        "points": pl.Int64(),
        "first_points": pl.String(),
        "from": pl.String(),
        "to": pl.String(),
        "kwh": _KWH,
        "note": pl.String(),
    }
)
_Row = dict[str, object]


@dataclass(frozen=True)
class IngestResult:
    """What became of the files in the inbox."""

    files: pl.DataFrame
    """One row for each file, in the order taken. Its figures are null if it couldn't be read."""

    @property
    def rejected(self) -> int:
        """The number of files that were set aside."""
        return self._count("rejected")

    @property
    def waiting(self) -> int:
        """The number of files that were left in the inbox."""
        return self._count("waiting")

    @property
    def headline(self) -> str:
        """The result in one line, such as "3 files: 2 imported, 1 rejected"."""
        if self.files.is_empty():
            return "The inbox is empty"
        counts = [f"{self._count(name):,} {name}" for name in _OUTCOMES if self._count(name)]
        return f"{format_count(len(self.files), 'file')}: {', '.join(counts)}"

    def _count(self, outcome: str) -> int:
        return len(self.files.filter(outcome=outcome))


def ingest_inbox(data: Location) -> IngestResult:
    """Import each finished file in DATA/inbox, and move it to DATA/imported or DATA/rejected.

    A fault of one file rejects that file. A fault of DATA itself is raised, and leaves the
    remaining files in the inbox.
    """
    rows = []
    if not isinstance(data, Path):
        if any(not file.name.startswith(".") for file in (data / "inbox").rglob("*")):
            raise InputError(
                f"{data / 'inbox'} has files, but only a DATA folder on a disk can import them. "
                "Import them into a local folder, upload its profiles, and empty this inbox."
            )
    elif (data / "inbox").is_dir() and any(list_arrivals(data / "inbox")):
        with holding_lock(data / ".ingest.lock", "ingesting this inbox"):
            # A fault in either would otherwise be blamed on every file.
            list_stored_profiles(data, ignoring=())
            RememberedLayouts(data, Options())
            rows = [_ingest_file(arrival, data) for arrival in watch_arrivals(data / "inbox")]
    return IngestResult(pl.DataFrame(rows, _FILES))


def _ingest_file(arrival: Arrival, data: Path) -> _Row:
    """Import or reject one file, or leave it to wait. Return its row of the result."""
    relative = arrival.path.relative_to(data / "inbox")
    row: _Row = {"file": printable_name(relative.as_posix())}
    if arrival.wait_reason:
        return row | {"outcome": "waiting", "note": arrival.wait_reason}
    point = printable_name(relative.parts[0]) if len(relative.parts) > 1 else None
    rejected = choose_free_path(data / "rejected", relative)
    command = ["sadzba", "import", str(rejected), "--into", str(data)]
    if point:
        command += ["--point", point]

    result, reason = _read_file(arrival.path, data, point, command)
    if arrival.has_changed() or (not result and arrival.may_be_unfinished()):
        return row | {"outcome": "waiting", "note": STILL_WRITTEN}
    if result:
        row |= _total_export(result.files[0].export)
    if reason or not result:
        reason = reason.replace(printable_name(str(arrival.path)), printable_name(str(rejected)))
        advice = ""
        if format_command(command) not in reason:
            advice = (
                "\n\nPut a corrected file into the inbox. Or, once you have checked this one, "
                f"import it yourself, with any flag named above:\n\n  {format_command(command)}"
            )
        write_reason(rejected, reason + advice)
        move_file(arrival.path, rejected)
        return row | {"outcome": "rejected", "note": printable_name(reason)}

    write_exports(result.files, data)
    flush_to_disk(data / "profiles")
    # A file that has just been replaced under the same name is left for the next run.
    if not arrival.has_changed():
        move_file(arrival.path, choose_free_path(data / "imported", relative))
    outcome = "already imported" if result.files[0].effect_counts is None else "imported"
    return row | {"outcome": outcome, "note": " ".join(_describe_import(result))}


def _read_file(
    path: Path, data: Path, point: str | None, command: list[str]
) -> tuple[ImportResult | None, str]:
    """Work out a file's import without storing it. Also return any reason to reject the file."""
    try:
        result = import_files([path], data, Options(point=point), command=command, write=False)
        return result, "\n".join(_list_objections(result, point))
    except InputError as error:
        return None, str(error)
    except BaseException as error:
        # A panic in Polars is no `Exception`.
        is_fault = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        # A parser's OSError has no number, and is about the file's content.
        is_of_data = isinstance(error, SadzbaError) or (
            isinstance(error, OSError) and bool(error.errno or "os error" in str(error))
        )
        if is_of_data or not is_fault:
            raise
        cause = f"{type(error).__name__}: {error}".partition("\n")[0][:200]
        return None, f"{path}: it can't be read ({cause}). Export it again."


def _list_objections(result: ImportResult, point: str | None) -> Iterator[str]:
    """Yield each sign that a file which `import` accepts may be misread or misfiled."""
    file = result.files[0]
    path = file.export.path
    if point and (others := sorted(file.export.named_points - {point})):
        yield (
            f"{path} was in the folder of {point}, but it names {join_first(others, 3)}. Put it "
            "into the inbox itself, or into the right folder."
        )
    if file.effect_counts is None:
        # Someone has accepted it before, and it changes nothing.
        return
    yield from list_warnings(result)
    contracted = {_simplify_id(known): known for known in sorted(result.contracted.points)}
    for unknown in _list_unknown_points(result):
        if similar := contracted.get(_simplify_id(unknown)):
            yield (
                f"{path}: the contracts lack the point {unknown}, but have {similar}. If that is "
                f"the same point, give --rename {unknown}={similar} --remember."
            )
            break


def _list_unknown_points(result: ImportResult) -> list[str]:
    points = distinct_texts(result.files[0].export.rows["point_id"])
    return sorted(set(points) - result.contracted.points) if result.contracted.points else []


def _simplify_id(point: str) -> str:
    """Drop what a spreadsheet or a typist changes in an id: case, separators, leading zeros."""
    return re.sub(r"\.0$|[\W_]", "", point).lstrip("0").casefold()


def _describe_import(result: ImportResult) -> Iterator[str]:
    """Yield the sentences of an accepted file's note."""
    file = result.files[0]
    if file.overridden_count:
        yield (
            f"Other values are in force for {format_count(file.overridden_count, 'interval')}. To "
            "put this file's back, import it with --again."
        )
    if file.effect_counts and set(file.effect_counts) != {"new"}:
        yield describe_effects(file.effect_counts)
    if unknown := _list_unknown_points(result):
        yield f"The contracts lack {join_first(unknown, 3)}."
    yield from (printable_name(note) for note in result.notes if note.endswith("not read."))


def _total_export(export: Export) -> _Row:
    """Return the points, period and kWh that a file itself gives."""
    rows = export.rows
    if rows["revision"].n_unique() > 1:
        rows = rows.with_columns(pl.col("revision").fill_null(0))
        rows = rows.filter(is_newest_revision(["point_id", "interval_start", "meter"]))
    points = distinct_texts(rows["point_id"]).sort()
    start = pl.col("interval_start")
    return rows.select(
        pl.lit(len(points)).alias("points"),
        pl.lit(", ".join(points.head(3))).alias("first_points"),
        format_local_time(start.min()).alias("from"),
        format_local_time(start.max() + QUARTER_HOUR).alias("to"),
        (to_millionths("active_kwh").cast(pl.Int128).sum().cast(_KWH) / 10**6).alias("kwh"),
    ).row(0, named=True)
