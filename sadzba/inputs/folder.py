"""Reads everything in a DATA folder that a settlement needs, except the profiles' rows."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import polars as pl

from sadzba.common.errors import InputError
from sadzba.common.locations import Location
from sadzba.inputs.decisions import DecisionFile, read_decisions
from sadzba.inputs.profile_ids import find_ids_in_profiles, rename_points
from sadzba.inputs.settings import parse_settings
from sadzba.inputs.table_files import find_input_files, read_table_content
from sadzba.inputs.unread_files import describe_unread_files
from sadzba.profiles.catalogue import Catalogue, read_catalogue
from sadzba.tabular.table import ParsedTable, make_empty_table, read_table
from schemas.findings import Notice, Warned
from schemas.inputs import SETTLEMENT_TABLES
from schemas.settings import Settings
from tariffs.book import LAST_DAY, Book
from transforms.common.findings import concat_findings, make_findings
from transforms.common.tables import InputTables


@dataclass(frozen=True)
class Inputs:
    """A portfolio's validated inputs."""

    tables: InputTables
    contracts: ParsedTable
    """The contracts as they were read, with the columns and cells that were not understood."""
    decisions: list[DecisionFile]
    profiles: Catalogue
    table_hashes: dict[str, str]
    """The SHA-256 of each table's file and of settings.toml, by file name."""
    findings: pl.DataFrame
    """Warnings about files, columns and rows that were not read."""


def read_inputs(data: Location) -> Inputs:
    """Read and validate a DATA folder's tables, decisions and settings, and list its profiles."""
    paths = find_input_files(data)
    files = tuple((name, path.name, read_table_content(path)) for name, path in paths.items())
    decisions = tuple(read_decisions(data))
    profiles = read_catalogue(data / "profiles")
    unread = (*profiles.skipped, *describe_unread_files(data, paths))
    return _keep_ids_of_profiles(
        replace(_parse_inputs(files, decisions, unread), profiles=profiles)
    )


@lru_cache(maxsize=1)
def _parse_inputs(
    files: tuple[tuple[str, str, bytes], ...],
    decisions: tuple[DecisionFile, ...],
    unread_files: tuple[str, ...],
) -> Inputs:
    """Parse each (table's name, file's name, content). A backfill does so once for all months."""
    tables, settings, hashes = {}, Settings(), {}
    for name, file_name, content in files:
        hashes[file_name] = sha256(content)
        if name in SETTLEMENT_TABLES:
            tables[name] = read_table(file_name, content, SETTLEMENT_TABLES[name])
        else:
            settings = parse_settings(content)
    no_profiles = Catalogue(files=[], skipped=[])
    return assemble_inputs(tables, list(decisions), settings, no_profiles, hashes, unread_files)


def assemble_inputs(
    given: Mapping[str, ParsedTable],
    decisions: list[DecisionFile],
    settings: Settings,
    profiles: Catalogue,
    table_hashes: dict[str, str],
    unread_files: Sequence[str] = (),
) -> Inputs:
    """Combine tables that are already read, from files or from memory. Absent ones are empty."""
    read = {
        name: given.get(name) or make_empty_table(model)
        for name, model in SETTLEMENT_TABLES.items()
    }
    # A bad row of these two tables can't be blamed on one point, so it stops the run.
    nt_windows, levies = read["nt_windows"].require_all_valid(), read["levies"].require_all_valid()
    _check_no_overlap(levies)
    tables = InputTables(
        book=Book([file.decision for file in decisions]),
        contracts=read["contracts"].rows,
        readings=read["readings"].rows,
        events=read["events"].rows,
        nt_windows=nt_windows,
        levies=levies,
        settings=settings,
    )
    notices = [notice for table in read.values() for notice in table.notices]
    findings = [
        *(_warn_of_unknown_columns(name, table) for name, table in read.items()),
        make_findings(pl.DataFrame({"text": unread_files}), Warned.SKIPPED_FILE, "{text}"),
        make_findings(pl.DataFrame({"text": notices}), Notice.ROW_PASSED_OVER, "{text}"),
    ]
    inputs = Inputs(
        tables, read["contracts"], decisions, profiles, table_hashes, concat_findings(findings)
    )
    return _keep_ids_of_profiles(inputs)


def _keep_ids_of_profiles(inputs: Inputs) -> Inputs:
    """Give a point its id 101.0 back, if the profiles have it too. They are read as they are."""
    digits = inputs.contracts.respelled_ids.get("point_id")
    if not digits or not (kept := find_ids_in_profiles(digits, inputs.profiles)):
        return inputs
    tables = rename_points(inputs.tables, {digits[written]: written for written in sorted(kept)})
    return replace(inputs, tables=tables)


def sha256(content: bytes) -> str:
    """Return the SHA-256 of the bytes, in hexadecimal."""
    return hashlib.sha256(content).hexdigest()


def _warn_of_unknown_columns(name: str, table: ParsedTable) -> pl.DataFrame:
    return make_findings(
        pl.DataFrame({"column": table.unknown_columns.columns[1:]}),
        Warned.UNKNOWN_COLUMN,
        f"The column '{{column}}' of {name} is unknown and not used. If it should be, rename it.",
    )


def _check_no_overlap(levies: pl.DataFrame) -> None:
    """Refuse two rows that price the same levy, operator and group on the same day."""
    levy = ("operator", "item", "group")
    previous_end = pl.col("valid_to").fill_null(LAST_DAY).shift().over(levy)
    clashes = (
        levies.sort("valid_from")
        .with_columns(earlier=pl.col("source").shift().over(levy))
        .filter(previous_end >= pl.col("valid_from"))
    )
    if len(clashes):
        clash = clashes.row(0, named=True)
        group = f"group {clash['group']} of " if clash["group"] else ""
        raise InputError(
            f"{clash['source']} overlaps {clash['earlier']}: both price {clash['item']} for "
            f"{group}{clash['operator']} on {clash['valid_from']}. End one before the other starts."
        )
