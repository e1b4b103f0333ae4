"""What is checked under the lock, before a version is written."""

import polars as pl

from sadzba.common.errors import InputError, SadzbaError
from sadzba.common.locations import Location, parse_location
from sadzba.inputs.decision_files import DecisionFile
from sadzba.inputs.decisions import read_decisions
from sadzba.inputs.folder import Inputs, sha256, table_paths
from sadzba.ledger.manifest import Fingerprints, changes_between, in_brief
from sadzba.ledger.store import Version
from sadzba.profiles.catalogue import Catalogue, catalogue_of
from sadzba.tabular.sheets import read_bytes
from transforms.common.month import Month
from transforms.invoices.bill import Bill


def check_same_portfolio(data: Location, inputs: Inputs, previous: Version, before: Bill) -> None:
    """Another folder with none of the month's points would credit every invoice."""
    contracts, folder = inputs.tables.contracts, previous.settled_from()
    points = pl.concat([contracts.valid["point_id"], contracts.rejected["point_id"]])
    kept = before.invoices["point_id"].is_in(points.implode())
    if len(kept) and not kept.any() and parse_location(folder).resolve() != data.resolve():
        raise InputError(
            f"The ledger has {previous.month} settled from {folder}, and {data} has none of its "
            "points, so all its invoices would be credited. Give each DATA folder its own --ledger."
        )


def fingerprints(
    month: Month, tables: dict[str, str], decisions: list[DecisionFile], profiles: Catalogue
) -> Fingerprints:
    in_force = [
        it
        for it in decisions
        if it.decision.valid_from <= month.last_day and it.decision.valid_to >= month.first_day
    ]
    return {
        "tables": tables,
        "decisions": {it.decision.number: it.sha256 for it in in_force},
        "profiles": {it.name: it.fingerprint for it in profiles.touching(month)},
    }


def check_unchanged(data: Location, month: Month, used: Fingerprints) -> None:
    """Under the lock, so that a slower run can't put older inputs on top of newer ones."""
    try:
        tables = {path.name: sha256(read_bytes(path)) for path in table_paths(data).values()}
        now = fingerprints(month, tables, read_decisions(data), catalogue_of(data / "profiles"))
        changed = in_brief(changes_between(used, now))
    except SadzbaError as error:
        changed = str(error).rstrip(".")
    if changed:
        raise SadzbaError(
            f"The input changed during the run: {changed}. Nothing was written for {month}. "
            "Run again."
        )
