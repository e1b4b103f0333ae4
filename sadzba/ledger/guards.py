"""The checks that run under the ledger's lock, just before a version is written."""

from sadzba.common.errors import InputError, SadzbaError
from sadzba.common.locations import Location
from sadzba.inputs.decisions import read_decisions
from sadzba.inputs.folder import sha256
from sadzba.inputs.table_files import find_input_files, read_table_content
from sadzba.ledger.manifest import InputFiles, describe_changes, identify_input_files, list_changes
from sadzba.ledger.store import Version
from sadzba.profiles.catalogue import Catalogue, read_catalogue
from transforms.common.month import Month
from transforms.invoices.bill import Bill


def check_same_portfolio(data: Location, previous: Version, before: Bill, after: Bill) -> None:
    """Refuse a run from another DATA folder that would credit most of a month's invoices."""
    invoices = before.invoices["invoice_id"]
    credited = (~invoices.is_in(after.invoices["invoice_id"].implode())).sum()
    if 2 * credited > len(invoices) and not previous.is_settled_from(data):
        raise InputError(
            f"The ledger {previous.path.parents[1].resolve()} has {previous.month} settled from "
            f"{previous.settled_from()}. {data} lacks {credited} of its {len(invoices)} invoices, "
            "which would be credited. Give each DATA folder its own ledger, with `ledger` in "
            "settings.toml or with --ledger."
        )


def check_inputs_unchanged(
    data: Location, month: Month, used: InputFiles, profiles: Catalogue, previous: Version | None
) -> None:
    """Fail if an input has changed during the run.

    Otherwise a slow run could write results from old inputs on top of a newer run's. A run keeps
    its version of a Delta table of `profiles`, unless the `previous` results are from a later one.
    """
    previous_delta = (previous.manifest().get("delta_version") if previous else None) or 0
    try:
        paths = find_input_files(data).values()
        hashes = {path.name: sha256(read_table_content(path)) for path in paths}
        if profiles.delta_version is None or profiles.delta_version < previous_delta:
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
