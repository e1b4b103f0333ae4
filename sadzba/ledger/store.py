"""Reads a ledger: a folder of LEDGER/month=2018-01/version=1/, each with a month's tables."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

import polars as pl
import xxhash

from sadzba.common.errors import InputError
from sadzba.common.locations import Location, location_from_str
from schemas.ledger import TABLES
from transforms.common.findings import held_points
from transforms.common.month import Month
from transforms.invoices.bill import Bill

FORMAT_VERSION = 1
WIDE_SUFFIX = ".wide.parquet"
"""Ends the name of a table's second file, which has the columns added since the ledger began."""
_MONTH_FOLDER = re.compile(r"month=((?:19|2\d)\d\d-(?:0[1-9]|1[0-2]))")
_VERSION_FOLDER = re.compile(r"version=(\d+)")
# Each has a run's `data` and `estimate_gaps`. The second release wrote `basis`.
_RUN_KEYS = ("options", "basis", "fingerprint")
FileRecords = dict[str, dict[str, Any]]
"""The size, time and checksums of profile files, by name."""


class Fingerprint(TypedDict):
    """What one run used. `sadzba.pipeline.month_check` explains how it shows a stale month."""

    data: str
    estimate_gaps: bool
    files: dict[str, str]
    """The hash of each whole table and decision."""
    earlier_versions: str | None
    """A digest of the earlier months' versions, or None if the month depends on none of them."""
    draft: dict[str, str]
    settings: str
    profiles_from: str
    """The first month whose profiles were read."""
    profiles: FileRecords
    floor_sources: str
    floor_months: list[str]
    """The unsettled months whose profiles gave a trial its floor."""
    floor_profiles: FileRecords
    flagged_points: list[str]
    past_columns: dict[str, list[str]]
    past: str
    """A digest of the flagged points' earlier rows."""


@dataclass(frozen=True)
class Version:
    """One settlement of one month: a folder that never changes."""

    path: Path
    month: Month
    number: int

    def manifest(self) -> dict[str, Any]:
        """Read manifest.json. Refuse one that is damaged, or of a newer format."""
        path = self.path / "manifest.json"
        try:
            manifest: dict[str, Any] = json.loads(path.read_bytes())
            is_newer = manifest["format_version"] > FORMAT_VERSION
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            raise _damaged_file_error(path) from None
        except OSError as error:
            raise _unreadable_error(path, error) from None
        if is_newer:
            raise InputError(
                f"{path}: this ledger has format version {manifest['format_version']}, newer than "
                f"the {FORMAT_VERSION} that this Sadzba knows. Upgrade Sadzba."
            )
        return manifest

    @property
    def recheck_path(self) -> Path:
        """The file in which a rerun that found the same results notes its inputs."""
        return self.path.parents[1] / ".rechecked" / f"{self.month}.json"

    def identify(self) -> str:
        """Return a digest of the manifest, which no other version has."""
        return xxhash.xxh3_64_hexdigest((self.path / "manifest.json").read_bytes())

    def read_run_records(self, *keys: str) -> list[Any]:
        """Return the values under these keys in the manifest, and then in the recheck note."""
        manifest = self.manifest()
        records = [manifest[key] for key in keys if key in manifest]
        # The note only saves work, so one that is lost or damaged does no harm.
        with suppress(FileNotFoundError, ValueError, KeyError, TypeError):
            note = json.loads(self.recheck_path.read_bytes())
            if note["of"] == [self.number, manifest["created_at"]]:
                records += [note[key] for key in keys if key in note]
        return records

    def fingerprints(self) -> list[Fingerprint]:
        """Return the fingerprints of the first and the last run that gave these results."""
        return self.read_run_records("fingerprint")

    def settled_from(self) -> str:
        """Return the DATA folder of the last run that gave this version's results."""
        return str(self.read_run_records(*_RUN_KEYS)[-1]["data"])

    def is_settled_from(self, data: Location) -> bool:
        """Return whether that folder is `data`."""
        return location_from_str(self.settled_from()).resolve() == data.resolve()

    def estimated_gaps(self) -> bool:
        """Return whether the month was settled with `--estimate-gaps`."""
        return any(run["estimate_gaps"] for run in self.read_run_records(*_RUN_KEYS))

    def lacks_table(self, name: str) -> bool:
        """Return whether the version is from before a table existed."""
        if name != "billed_readings" or (self.path / f"{name}.parquet").exists():
            return False
        return bool(self.manifest()["program_version"] == "0.1.0")

    def scan_as_written(self, name: str) -> pl.LazyFrame:
        """Scan a table with just the columns that it was written with."""
        if self.lacks_table(name):
            return _reconstruct_readings(self.scan("determinants"))
        wide = self.path / f"{name}{WIDE_SUFFIX}"
        return _scan_file(wide if wide.exists() else self.path / f"{name}.parquet")

    def scan(self, name: str) -> pl.LazyFrame:
        """Scan a table with this release's columns. Those added since are empty, or false."""
        schema = TABLES[name].polars_schema()
        written = self.scan_as_written(name)
        present = written.collect_schema()
        if present.names() == schema.names():
            return written
        columns = []
        for column, dtype in schema.items():
            if column in present:
                value = pl.col(column)
            elif column == "carried_over":
                held = held_points(self.table("findings"))["point_id"]
                value = pl.col("point_id").is_in(held.implode())
            else:
                value = pl.lit(False if dtype == pl.Boolean else None, dtype)
            columns.append(value.alias(column))
        return written.select(columns)

    def table(self, name: str, *where: pl.Expr, columns: list[str] | None = None) -> pl.DataFrame:
        """Read a table, or just its rows that meet `where` and the given columns."""
        rows = self.scan(name).filter(*where) if where else self.scan(name)
        try:
            return rows.select(columns or pl.all()).collect()
        except (FileNotFoundError, pl.exceptions.PolarsError):
            raise _damaged_file_error(self.path / f"{name}.parquet") from None

    def missing_columns(self) -> set[str]:
        """Name the columns, and whole tables, that the version is too old to have."""
        missing = set(filter(self.lacks_table, TABLES))
        for name in TABLES.keys() - missing:
            present = self.scan_as_written(name).collect_schema()
            missing |= TABLES[name].polars_schema().keys() - present.keys()
        return missing

    def bill(self, *where: pl.Expr) -> Bill:
        """Read all the tables, or just their rows that meet `where`."""
        return Bill(**{name: self.table(name, *where) for name in TABLES})


@dataclass(frozen=True, eq=False)
class UnwrittenVersion(Version):
    """A version that exists only in memory, such as the one that a dry run would write."""

    unwritten_bill: Bill
    unwritten_manifest: dict[str, Any]

    def manifest(self) -> dict[str, Any]:
        """Return the manifest that would be written."""
        return self.unwritten_manifest

    def identify(self) -> str:
        """Return a text that no written version has."""
        return "unwritten"

    def scan_as_written(self, name: str) -> pl.LazyFrame:
        """Return the table that would be written."""
        return self.unwritten_bill.tables[name].lazy()


@dataclass(frozen=True)
class Ledger:
    """A ledger's folder. Each call looks at the disk again."""

    path: Path
    unwritten: tuple[Version, ...] = ()
    """The versions that a dry backfill would have written so far."""

    @classmethod
    def open(cls, path: Path) -> "Ledger":
        """Open a ledger that need not exist yet. Refuse one that this release can't add to."""
        if path.is_file():
            raise InputError(f"{path} is a file. Give the ledger's folder with --ledger.")
        ledger = cls(path)
        for month in ledger.months():
            ledger.versions(month)[-1].manifest()
        return ledger

    @classmethod
    def existing(cls, path: Path) -> "Ledger":
        """Open a ledger that must have at least one month."""
        ledger = cls.open(path)
        if not ledger.months():
            raise InputError(
                f"{path.absolute()}: there is no ledger here. Settle a month first, or give "
                "--ledger."
            )
        return ledger

    def months(self) -> list[Month]:
        """List the months that have a version, in order."""
        matches = map(_MONTH_FOLDER.fullmatch, list_ledger_folder(self.path))
        months = {Month.parse(match[1]) for match in matches if match}
        months |= {version.month for version in self.unwritten}
        return sorted(filter(self.versions, months))

    def versions(self, month: Month) -> list[Version]:
        """List a month's versions, the oldest first."""
        matches = map(_VERSION_FOLDER.fullmatch, list_ledger_folder(self.path / f"month={month}"))
        numbers = sorted(int(match[1]) for match in matches if match)
        unwritten = [version for version in self.unwritten if version.month == month]
        return [self.locate(month, number) for number in numbers] + unwritten

    def locate(self, month: Month, number: int) -> Version:
        """Return the version with this number, whether or not its folder exists."""
        return Version(self.path / f"month={month}" / f"version={number}", month, number)

    def newest(self, month: Month) -> Version | None:
        """Return a month's newest version, or None if the month was never settled."""
        return next(reversed(self.versions(month)), None)

    def version(self, month: Month, number: int | None = None) -> Version:
        """Return a month's version with this number, or else its newest. It must exist."""
        versions = self.versions(month)
        if not versions:
            months = self.months()
            extent = f"It runs from {months[0]} to {months[-1]}. " if months else ""
            raise InputError(f"{self.path} has no {month}. {extent}Settle that month first.")
        if number is not None and self.locate(month, number) not in versions:
            raise InputError(
                f"{month} has no version {number}. Its newest is {versions[-1].number}."
            )
        return self.locate(month, number) if number else versions[-1]

    def original_columns(self, name: str) -> list[str]:
        """Return the columns that a table had when the ledger began.

        Every NAME.parquet keeps to these, because a glob over files that differ would not open.
        """
        months = self.months()
        oldest = self.versions(months[0])[0] if months else None
        if not oldest or oldest.lacks_table(name):
            return TABLES[name].polars_schema().names()
        return _scan_file(oldest.path / f"{name}.parquet").collect_schema().names()


def list_ledger_folder(folder: Path) -> list[str]:
    """List a folder that need not exist. Unlike `glob`, never skip one that can't be read."""
    try:
        return [entry.name for entry in folder.iterdir()]
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise _unreadable_error(folder, error) from None


def _reconstruct_readings(determinants: pl.LazyFrame) -> pl.LazyFrame:
    """Return what a version of 0.1.0 tells of its readings: one row per span that billed any."""
    billed = determinants.filter(pl.col("metering") == "register", pl.col("measured_kwh") > 0)
    return billed.select(
        "month", "point_id", "customer_id", read_to="period_to", vt_kwh="measured_kwh"
    )


def _unreadable_error(path: Path, error: OSError) -> Exception:
    """Return the error for a part of the ledger that the system won't let us read."""
    if isinstance(error, PermissionError):
        return InputError(
            f"{path.absolute()}: this part of the ledger can't be read (permission denied). Give "
            "this user the right to read all of the ledger."
        )
    error.filename = str(path)
    return error


def _scan_file(path: Path) -> pl.LazyFrame:
    scan = pl.scan_parquet(path, glob=False, hive_partitioning=False)
    try:
        scan.collect_schema()
    except (FileNotFoundError, pl.exceptions.PolarsError):
        raise _damaged_file_error(path) from None
    except OSError as error:
        raise _unreadable_error(path, error) from None
    return scan


def _damaged_file_error(path: Path) -> InputError:
    return InputError(f"{path}: this ledger file is missing or damaged. Restore it from a backup.")
