"""Reads a DATA folder: its tables, its decisions and the list of its profile files."""

import hashlib
from collections.abc import Iterator
from difflib import get_close_matches

import polars as pl
from attrs import define

from sadzba.common.errors import InputError
from sadzba.common.locations import Location, printable_name
from sadzba.inputs.decision_files import DecisionFile
from sadzba.inputs.decisions import read_decisions
from sadzba.inputs.settings import SETTINGS_FILE, settings_in
from sadzba.profiles.catalogue import Catalogue, catalogue_of
from sadzba.tabular.sheets import header_key, read_bytes
from sadzba.tabular.table import ReadTable, no_table, read_table
from schemas import inputs
from schemas.findings import Notice, Warned
from schemas.model import Table
from tariffs.book import LAST_DAY, Book
from transforms.common.findings import concat_findings, make_findings
from transforms.common.tables import InputTables

_ENDINGS = (".csv", ".xlsx", ".parquet")
_TABLE_LIKE = (*_ENDINGS, ".xls", ".xlsm", ".ods", ".tsv", ".txt")
_FROM, _TO = pl.col("valid_from"), pl.col("valid_to")
_IN_ORDER = {"`valid_to` lies before `valid_from`. Correct one": _FROM <= _TO}
_READING_RULES = {
    "`period_to` lies before `period_from`. Correct one": pl.col("period_from")
    <= pl.col("period_to")
}
_WINDOW_RULES = _IN_ORDER | {
    "`start` equals `end`. Write a whole day as 00:00 to 24:00": pl.col("start") != pl.col("end")
}
_LEVY_RULES = _IN_ORDER | {
    "a levy runs for whole months. Start it on a month's first day, and end it on a last": (
        (_FROM.dt.day() == 1) & (_TO.dt.day() == _TO.dt.days_in_month())
    ),
    "vat is in percent. Write 20 for 20 %": (
        (pl.col("item") != "vat") | (pl.col("value") == 0) | pl.col("value").is_between(1, 100)
    ),
}
_MODELS: dict[str, tuple[type[Table], dict[str, pl.Expr]]] = {
    "contracts": (inputs.Contracts, _IN_ORDER),
    "readings": (inputs.Readings, _READING_RULES),
    "events": (inputs.Events, {}),
    "nt_windows": (inputs.NtWindows, _WINDOW_RULES),
    "levies": (inputs.Levies, _LEVY_RULES),
}


@define(frozen=True)
class Inputs:
    """Not a dataclass, as Prefect would search each of 100,000 files in one for its futures."""

    tables: InputTables
    contracts: ReadTable
    decisions: list[DecisionFile]
    profiles: Catalogue
    table_hashes: dict[str, str]
    findings: pl.DataFrame


def read_inputs(folder: Location) -> Inputs:
    paths = table_paths(folder)
    contents = {name: read_bytes(path) for name, path in paths.items()}
    read = {
        name: read_table(paths[name].name, contents[name], model, rules)
        if name in paths
        else no_table(model)
        for name, (model, rules) in _MODELS.items()
    }
    decisions = read_decisions(folder)
    tables = InputTables(
        book=Book([file.decision for file in decisions]),
        contracts=read["contracts"].rows,
        readings=read["readings"].rows,
        events=read["events"].rows,
        nt_windows=read["nt_windows"].all_or_nothing(),
        levies=_without_overlaps(read["levies"].all_or_nothing()),
        settings=settings_in(contents.get("settings", b"")),
    )
    profiles = catalogue_of(folder / "profiles")
    skipped = [*profiles.skipped, *_stray_files(folder, paths)]
    notices = [it for table in read.values() for it in table.notices]
    findings = [
        *(_unknown_columns(name, table) for name, table in read.items()),
        make_findings(pl.DataFrame({"text": skipped}), Warned.SKIPPED_FILE, "{text}"),
        make_findings(pl.DataFrame({"text": notices}), Notice.ROW_PASSED_OVER, "{text}"),
    ]
    hashes = {paths[name].name: sha256(content) for name, content in contents.items()}
    return Inputs(tables, read["contracts"], decisions, profiles, hashes, concat_findings(findings))


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def table_paths(folder: Location) -> dict[str, Location]:
    """The file of each table that the folder has."""
    if not folder.is_dir():
        raise InputError(
            f"{folder}: there is no such folder. Give the one that holds contracts.csv."
        )
    paths: dict[str, Location] = {}
    for path in _sorted_in(folder):
        name, _, ending = path.name.lower().partition(".")
        if name not in _MODELS or path.suffix.lower() not in _TABLE_LIKE:
            continue
        if f".{ending}" not in _ENDINGS:
            if not any((folder / f"{name}{it}").exists() for it in _ENDINGS):
                raise InputError(f"{path}: save it as {name}.csv, {name}.xlsx or {name}.parquet.")
        elif name in paths:
            raise InputError(f"{folder}: both {paths[name].name} and {path.name} exist. Keep one.")
        else:
            paths[name] = path
    if (folder / SETTINGS_FILE).exists():
        paths["settings"] = folder / SETTINGS_FILE
    if "contracts" not in paths:
        raise InputError(
            f"{folder}: it has no contracts.csv, .xlsx or .parquet. Add the contracts."
        )
    return paths


def _sorted_in(folder: Location) -> list[Location]:
    return sorted(folder.iterdir(), key=lambda it: it.name)


def _stray_files(folder: Location, paths: dict[str, Location]) -> Iterator[str]:
    """Files and folders that look meant as input, but whose names keep them from being read."""
    absent = [name for name in _MODELS if name not in paths]
    absent += [name for name in ("tariffs", "profiles") if not (folder / name).exists()]
    for path in _sorted_in(folder):
        name, stem = printable_name(path.name), path.stem.lower()
        begun = [it for it in absent if header_key(stem).startswith(header_key(it).rstrip("ies"))]
        meant = get_close_matches(stem, absent, 1, 0.8) or begun
        if meant and (path.is_dir() or path.suffix.lower() in _TABLE_LIKE):
            yield f"{name} is not read. If it is meant as {meant[0]}, give it that name."
        elif path.suffix.lower() == ".toml" and stem not in ("pyproject", "prefect", "settings"):
            yield f"{name} is not read. If it is a decision, move it to tariffs/."


def _unknown_columns(name: str, table: ReadTable) -> pl.DataFrame:
    return make_findings(
        pl.DataFrame({"column": table.unknown.columns[1:]}),
        Warned.UNKNOWN_COLUMN,
        f"The column '{{column}}' of {name} is unknown and not used. If it should be, rename it.",
    )


def _without_overlaps(levies: pl.DataFrame) -> pl.DataFrame:
    levy = ("operator", "item", "group")
    clashes = (
        levies.sort("valid_from")
        .with_columns(earlier=pl.col("source").shift().over(levy))
        .filter(_TO.fill_null(LAST_DAY).shift().over(levy) >= _FROM)
    )
    if clashes.is_empty():
        return levies
    clash = clashes.row(0, named=True)
    whose = f"group {clash['group']} of " if clash["group"] else ""
    raise InputError(
        f"{clash['source']} overlaps {clash['earlier']}: both price {clash['item']} for "
        f"{whose}{clash['operator']} on {clash['valid_from']}. End one before the other starts."
    )
