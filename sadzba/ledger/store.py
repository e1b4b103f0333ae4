"""Reads a ledger."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

import polars as pl

from sadzba.common.errors import InputError
from schemas.ledger import TABLES
from transforms.common.findings import held_points
from transforms.common.month import Month
from transforms.invoices.bill import Bill

FORMAT_VERSION = 1
WIDE = ".wide.parquet"
"""Ends the name of a table's second file, which has the columns that its ledger began without."""
Files = dict[str, dict[str, Any]]
"""Profile files' fingerprints, by name."""


class Basis(TypedDict):
    """What a run's month depended on, by which to tell later whether it is stale."""

    data: str
    estimate_gaps: bool
    """Whether the flag was given."""
    whole: str
    """Of all the tables' and decisions' files. While it holds, so do the next three."""
    tables: dict[str, str]
    inherited: str
    decisions: dict[str, str]
    profiles_from: str
    """The first month whose profiles were used."""
    profiles: Files
    past: str
    """Of the earlier months of the points that are doubted."""


@dataclass(frozen=True)
class Version:
    """One settlement of one month."""

    path: Path
    month: Month
    number: int

    def manifest(self) -> dict[str, Any]:
        path = self.path / "manifest.json"
        try:
            manifest: dict[str, Any] = json.loads(path.read_bytes())
            newer = manifest["format_version"] > FORMAT_VERSION
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            raise _damaged(path) from None
        if newer:
            raise InputError(
                f"{path}: this ledger has format version {manifest['format_version']}, newer than "
                f"the {FORMAT_VERSION} that this Sadzba knows. Upgrade Sadzba."
            )
        return manifest

    @property
    def recheck_path(self) -> Path:
        """A version never changes, so a rerun that finds the same results notes its basis here."""
        return self.path.parents[1] / ".rechecked" / f"{self.month}.json"

    def bases(self) -> list[Basis]:
        """Its own, unless the first release wrote it, and then that of its last recheck."""
        manifest = self.manifest()
        bases = [manifest["basis"]] if "basis" in manifest else []
        with suppress(FileNotFoundError, ValueError, KeyError, TypeError):
            recheck = json.loads(self.recheck_path.read_bytes())
            if recheck["of"] == [self.number, manifest["created_at"]]:
                bases.append(recheck["basis"])
        return bases

    def settled_from(self) -> str:
        bases = self.bases()
        return bases[-1]["data"] if bases else str(self.manifest()["options"]["data"])

    def estimated_gaps(self) -> bool:
        """Whether it was settled with `--estimate-gaps`."""
        return any(it["estimate_gaps"] for it in [self.manifest()["options"], *self.bases()])

    def stored(self, name: str) -> pl.LazyFrame:
        """A table with the columns that it was written with."""
        wide = self.path / f"{name}{WIDE}"
        return _scanned(wide if wide.exists() else self.path / f"{name}.parquet")

    def scan(self, name: str) -> pl.LazyFrame:
        """A table with today's columns. One that is younger than the version is empty, or false."""
        schema = TABLES[name].polars_schema()
        stored = self.stored(name)
        younger = schema.keys() - stored.collect_schema().keys()
        fills = {it: pl.lit(False if schema[it] == pl.Boolean else None) for it in younger}
        if "carried_over" in younger:
            held = held_points(self.table("findings"))["point_id"]
            fills["carried_over"] = pl.col("point_id").is_in(held.implode())
        return stored.select(
            fills[it].cast(dtype).alias(it) if it in younger else it for it, dtype in schema.items()
        )

    def table(self, name: str, *where: pl.Expr, columns: list[str] | None = None) -> pl.DataFrame:
        rows = self.scan(name).filter(*where or [pl.lit(True)])
        try:
            return rows.select(columns or pl.all()).collect()
        except (FileNotFoundError, pl.exceptions.PolarsError):
            raise _damaged(self.path / f"{name}.parquet") from None

    def younger_columns(self) -> set[str]:
        """Those of today's tables that it was written without."""
        return {
            column
            for name, table in TABLES.items()
            for column in table.polars_schema().keys() - self.stored(name).collect_schema().keys()
        }

    def bill(self, *where: pl.Expr) -> Bill:
        return Bill(**{name: self.table(name, *where) for name in TABLES})


@dataclass(frozen=True, eq=False)
class Unwritten(Version):
    """The version that a dry run would write."""

    tables: Bill
    its_manifest: dict[str, Any]

    def manifest(self) -> dict[str, Any]:
        return self.its_manifest

    def stored(self, name: str) -> pl.LazyFrame:
        return self.tables.tables[name].lazy()


@dataclass(frozen=True)
class Ledger:
    path: Path
    unwritten: tuple[Version, ...] = ()
    """What a dry run's earlier months would have added."""

    @classmethod
    def open(cls, path: Path) -> "Ledger":
        """A ledger that may be read and written, whether or not it exists yet."""
        if path.is_file():
            raise InputError(f"{path} is a file. Give the ledger's folder with --ledger.")
        ledger = cls(path)
        for month in ledger.months():
            ledger.versions(month)[-1].manifest()
        return ledger

    @classmethod
    def existing(cls, path: Path) -> "Ledger":
        ledger = cls.open(path)
        if not ledger.months():
            raise InputError(
                f"{path}: there is no ledger here. Settle a month first, or give --ledger."
            )
        return ledger

    def months(self) -> list[Month]:
        names = (it.name.removeprefix("month=") for it in self.path.glob("month=*"))
        months = (
            Month.parse(name)
            for name in names
            if re.fullmatch(r"(19|2\d)\d\d-(0[1-9]|1[0-2])", name)
        )
        return sorted({*filter(self.versions, months), *(it.month for it in self.unwritten)})

    def versions(self, month: Month) -> list[Version]:
        folders = (self.path / f"month={month}").glob("version=*")
        numbers = (it.name.removeprefix("version=") for it in folders)
        written = sorted(int(it) for it in numbers if it.isdecimal())
        unwritten = [it for it in self.unwritten if it.month == month]
        return [self.place(month, it) for it in written] + unwritten

    def place(self, month: Month, number: int) -> Version:
        return Version(self.path / f"month={month}" / f"version={number}", month, number)

    def newest(self, month: Month) -> Version | None:
        return next(reversed(self.versions(month)), None)

    def version(self, month: Month, number: int | None = None) -> Version:
        """The month's version of that number, or its newest. It must exist."""
        versions = self.versions(month)
        if not versions:
            months = self.months()
            has = f"It runs from {months[0]} to {months[-1]}. " if months else ""
            raise InputError(f"{self.path} has no {month}. {has}Settle that month first.")
        if number is not None and self.place(month, number) not in versions:
            raise InputError(
                f"{month} has no version {number}. Its newest is {versions[-1].number}."
            )
        return self.place(month, number) if number else versions[-1]

    def shared_columns(self, name: str) -> list[str]:
        """Those that all its files of a table have, or a glob over them would not open."""
        if not (months := self.months()):
            return TABLES[name].polars_schema().names()
        return (
            _scanned(self.versions(months[0])[0].path / f"{name}.parquet").collect_schema().names()
        )

    def determinants(self, month: Month, *where: pl.Expr) -> pl.DataFrame:
        """The newest of a month; no rows if it was never settled."""
        version = self.newest(month)
        return (
            version.table("determinants", *where) if version else TABLES["determinants"].no_rows()
        )


def _scanned(path: Path) -> pl.LazyFrame:
    scan = pl.scan_parquet(path, glob=False, hive_partitioning=False)
    try:
        scan.collect_schema()
    except (FileNotFoundError, pl.exceptions.PolarsError):
        raise _damaged(path) from None
    return scan


def _damaged(path: Path) -> InputError:
    return InputError(f"{path}: this ledger file is missing or damaged. Restore it from a backup.")
