"""Decides whether a month is stale when an earlier release settled it, and took no fingerprint.

Its manifest has the hashes of whole files. If those can't prove the month current, it is settled
again in memory and compared. The next real run notes a fingerprint, so that happens only once.
"""

import polars as pl

from sadzba.common.locations import Location
from sadzba.inputs.folder import Inputs
from sadzba.ledger.checksums import list_changed_files, record_files
from sadzba.ledger.history import History
from sadzba.ledger.manifest import Change, describe_changes, identify_input_files
from sadzba.ledger.store import Version
from sadzba.pipeline.fingerprint import list_differing_keys, name_by_table, take_fingerprint
from sadzba.pipeline.month_check import Verdict, has_outdated_floor_changed, were_floors_billed
from sadzba.pipeline.stages import MonthContext, compute_month
from sadzba.pipeline.timing import without_stage_log
from sadzba.pipeline.trial_floors import trace_floors
from transforms.common.findings import DOUBTFUL
from transforms.common.month import Month
from transforms.invoices.corrections import build_next_version
from transforms.settlement import build_draft

# How the hashes of the decisions that 0.1.0 shipped begin. A shipped file may gain keys later.
_ONCE_SHIPPED = (
    *("71817c938341", "336aeff72dab", "8ff3852abd43", "cc355e6d1709", "ee469dd63ea7"),
    *("dd586184befa", "7e27ea92a88d", "c7912ab2c831", "42c8a96c8f90", "3eaadce3f7d9"),
)
_IS_HELD = pl.col("severity") == "held"
_IS_ANOMALY = DOUBTFUL | pl.col("code").str.starts_with("impossible_")


def check_old_version(
    version: Version, data: Location, inputs: Inputs, history: History
) -> Verdict:
    """Return why a version with no fingerprint is stale, if it is."""
    if changes := list_changed_profiles(version, inputs):
        return Verdict([describe_changes(changes, limit=3)])
    changed = list_changed_tables(version, inputs)
    findings = version.table("findings")
    past_changed = len(findings.filter(_IS_ANOMALY)) > 0 and _has_newer_past(version, history)
    if version.table("determinants", pl.col("trial")).height and has_outdated_floor_changed(
        version, history
    ):
        return Verdict(["a trial's floor from an earlier month has moved"])
    may_release = len(findings.filter(_IS_ANOMALY, _IS_HELD)) > 0
    if not (changed or past_changed or may_release or _may_floors_differ(version, inputs, history)):
        return Verdict([])

    context = MonthContext(version.month, history, estimate_gaps=version.estimated_gaps())
    with without_stage_log():
        rerun = compute_month(context, inputs)
    is_same = build_next_version(rerun.bill, version.bill()).corrections.is_empty()
    # With the same inputs, other holds or doubts can only come from this release's new checks.
    if changed or past_changed:
        is_same &= _list_flagged(rerun.bill.findings) == _list_flagged(findings)
    if not is_same:
        cause = f"{', '.join(changed)} changed" if changed else "a rerun gives other results"
        return Verdict([cause])
    return Verdict([], take_fingerprint(context, data, inputs, rerun.contracted, rerun.checked))


def list_changed_tables(version: Version, inputs: Inputs) -> list[str]:
    """Name the tables and the month's decisions whose files differ from the manifest's."""
    then = version.manifest()["inputs"]
    now = identify_input_files(
        version.month, inputs.table_hashes, inputs.decisions, inputs.profiles
    )
    shipped = {file.decision.number for file in inputs.decisions if file.shipped}
    decisions = [
        f"decision {number}"
        for number in list_differing_keys(then["decisions"], now["decisions"])
        if not (number in shipped and then["decisions"].get(number, "").startswith(_ONCE_SHIPPED))
    ]
    tables = list_differing_keys(name_by_table(then["tables"]), name_by_table(now["tables"]))
    return tables + decisions


def list_changed_profiles(version: Version, inputs: Inputs) -> list[Change]:
    """List the profile files that differ from those of the most similar run of this version."""
    own_files = {"profiles_from": str(version.month), **version.manifest()["inputs"]}
    changes = []
    for run in version.read_run_records("basis") or [own_files]:
        months = Month.parse(run["profiles_from"]).through(version.month)
        now = record_files(inputs.profiles, months, run["profiles"])
        changes.append(list_changed_files(run["profiles"], now))
    return min(changes, key=len)


def _has_newer_past(version: Version, history: History) -> bool:
    """Return whether an earlier month has been settled since this version was."""
    created = version.manifest()["created_at"]
    earlier = history.list_versions_before(version.month)
    return any(other.manifest()["created_at"] > created for other in earlier)


def _may_floors_differ(version: Version, inputs: Inputs, history: History) -> bool:
    month, tables = version.month, inputs.tables
    if tables.contracts.valid.filter("trial", month.overlaps("valid_from", "valid_to")).is_empty():
        return False
    floors = trace_floors(month, build_draft(month, tables).spans, tables, history)
    return not were_floors_billed(version, floors)


def _list_flagged(findings: pl.DataFrame) -> set[tuple[str, str]]:
    """Return each point that is held or doubted, with the severity."""
    return set(findings.filter(_IS_HELD | DOUBTFUL).select("point_id", "severity").rows())
