"""The checks that run under the ledger's lock, just before a version is written."""

import polars as pl

from sadzba.common.errors import InputError, SadzbaError
from sadzba.common.locations import Location, parse_location
from sadzba.inputs.decisions import read_decisions
from sadzba.inputs.folder import Inputs, sha256
from sadzba.inputs.table_files import find_input_files
from sadzba.ledger.manifest import InputFiles, describe_changes, identify_input_files, list_changes
from sadzba.ledger.store import Version
from sadzba.profiles.catalogue import read_catalogue
from sadzba.tabular.sheets import read_bytes
from transforms.common.month import Month
from transforms.invoices.bill import Bill


def check_same_portfolio(data: Location, inputs: Inputs, previous: Version, before: Bill) -> None:
    """Refuse another DATA folder that has none of the month's points."""
    contracts, folder = inputs.tables.contracts, previous.settled_from()
    points = pl.concat([contracts.valid["point_id"], contracts.rejected["point_id"]])
    kept = before.invoices["point_id"].is_in(points.implode())
    if len(kept) and not kept.any() and parse_location(folder).resolve() != data.resolve():
        raise InputError(
            f"The ledger has {previous.month} settled from {folder}, and {data} has none of its "
            "points, so all its invoices would be credited. Give each DATA folder its own --ledger."
        )


def check_inputs_unchanged(data: Location, month: Month, used: InputFiles) -> None:
    """Fail if an input has changed during the run.

    Otherwise a slow run could write results from old inputs on top of a newer run's.
    """
    try:
        hashes = {path.name: sha256(read_bytes(path)) for path in find_input_files(data).values()}
        profiles = read_catalogue(data / "profiles")
        now = identify_input_files(month, hashes, read_decisions(data), profiles)
        changed = describe_changes(list_changes(used, now))
    except SadzbaError as error:
        changed = str(error).rstrip(".")
    if changed:
        raise SadzbaError(
            f"The input changed during the run: {changed}. Nothing was written for {month}. "
            "Run again."
        )
