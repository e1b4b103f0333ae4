"""What has changed under a version of the first release, which knows only whole files' hashes."""

import hashlib
from dataclasses import replace
from typing import Any

import polars as pl

from sadzba.common.errors import InputError
from sadzba.common.locations import Location
from sadzba.inputs.folder import Inputs
from sadzba.ledger.basis import decision_digests, table_digests
from sadzba.tabular.sheets import read_bytes
from sadzba.tabular.table import read_table
from schemas.inputs import Contracts, Events, Levies, NtWindows, Readings
from schemas.model import InputTable
from schemas.settings import Settings
from transforms.common.month import Month
from transforms.common.tables import InputRows

_MODELS: dict[str, type[InputTable]] = {
    "contracts": Contracts,
    "readings": Readings,
    "events": Events,
    "nt_windows": NtWindows,
    "levies": Levies,
}
# How the hashes of the decisions that it shipped begin. Those files have gained keys since.
_SHIPPED = ("71817c938341", "336aeff72dab", "8ff3852abd43", "cc355e6d1709", "ee469dd63ea7")


def tables_then(
    month: Month, manifest: dict[str, Any], data: Location, inputs: Inputs
) -> tuple[dict[str, str], set[str]]:
    """The tables' digests as they were, and the tables whose old rows can't be told any more."""
    then = {_table_of(name): it for name, it in manifest["inputs"]["tables"].items()}
    now = {_table_of(name): name for name in inputs.table_hashes}
    tables, unknown = replace(inputs.tables, settings=Settings()), set()
    for name in _MODELS:
        if then.get(name) == inputs.table_hashes.get(now.get(name, "")):
            continue
        if name not in then:
            kept = pl.lit(False)
        elif name in now and (head := _head_hashing_to(then[name], data / now[name])):
            try:
                old = read_table(now[name], head, _MODELS[name]).rows
            except InputError:
                unknown.add(name)
                continue
            sources = pl.concat([old.valid["source"], old.rejected["source"]])
            kept = pl.col("source").is_in(sources.implode())
        else:
            unknown.add(name)
            continue
        tables = replace(tables, **{name: _only(getattr(tables, name), kept)})
    return table_digests(month, tables, manifest["options"]["estimate_gaps"]), unknown


def changed_decisions(
    month: Month, manifest: dict[str, Any], inputs: Inputs, billed_under: set[str]
) -> list[str]:
    then: dict[str, str] = manifest["inputs"]["decisions"]
    in_force = decision_digests(month, inputs.tables)
    same = {
        it.decision.number
        for it in inputs.decisions
        if (old := then.get(it.decision.number, "")) == it.sha256
        or (it.shipped and old.startswith(_SHIPPED))
    }
    return sorted((in_force.keys() | billed_under) - same)


def _table_of(file: str) -> str:
    return file.lower().partition(".")[0]


def _only(table: InputRows | pl.DataFrame, kept: pl.Expr) -> Any:
    if isinstance(table, InputRows):
        return InputRows(table.valid.filter(kept), table.rejected.filter(kept))
    return table.filter(kept)


def _head_hashing_to(sha256: str, path: Location) -> bytes | None:
    """A file that has only gained rows at its end still starts with its old self."""
    content, so_far, length = read_bytes(path), hashlib.sha256(), 0
    for line in content.splitlines(keepends=True):
        text = line.rstrip(b"\r\n")
        for part in (text, line[len(text) :]):
            so_far.update(part)
            length += len(part)
            if so_far.hexdigest() == sha256:
                return content[:length]
    return None
