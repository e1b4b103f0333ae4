"""Reads a ledger."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from flows.basics.errors import InputError
from schemas.ledger import TABLES
from transforms.basics.month import Month
from transforms.invoices.bill import Bill

FORMAT_VERSION = 1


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

    def table(self, name: str, *where: pl.Expr, columns: list[str] | None = None) -> pl.DataFrame:
        path = self.path / f"{name}.parquet"
        scan = pl.scan_parquet(path, glob=False, hive_partitioning=False)
        try:
            # A column that is younger than the version is empty in it.
            scan = scan.match_to_schema(TABLES[name].polars_schema(), missing_columns="insert")
            return scan.filter(*where or [pl.lit(True)]).select(columns or pl.all()).collect()
        except (FileNotFoundError, pl.exceptions.PolarsError):
            raise _damaged(path) from None

    def bill(self, *where: pl.Expr) -> Bill:
        return Bill(**{name: self.table(name, *where) for name in TABLES})


@dataclass(frozen=True)
class Ledger:
    path: Path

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
        return sorted(month for month in months if self.versions(month))

    def versions(self, month: Month) -> list[Version]:
        folders = (self.path / f"month={month}").glob("version=*")
        numbers = (it.name.removeprefix("version=") for it in folders)
        return [self.place(month, it) for it in sorted(int(it) for it in numbers if it.isdecimal())]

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

    def determinants(self, month: Month, *where: pl.Expr) -> pl.DataFrame:
        """The newest of a month; no rows if it was never settled."""
        version = self.newest(month)
        return (
            version.table("determinants", *where) if version else TABLES["determinants"].no_rows()
        )


def _damaged(path: Path) -> InputError:
    return InputError(f"{path}: this ledger file is missing or damaged. Restore it from a backup.")
