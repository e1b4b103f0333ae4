"""Decides whether one settled month is stale, by comparing the inputs with its fingerprint.

A month's amounts depend on three things, and the fingerprint records each:

1. the draft that `build_draft` makes of the tables, and the settings;
2. the profile files that were read;
3. the floors of its trials.

The anomaly checks look further back, but they can only hold or doubt a point, and a point that is
newly held keeps its amounts. So the past matters only for the points that they did hold or doubt.

While no table, decision or earlier version has changed, only the profiles' footers are compared.
"""

from dataclasses import dataclass

import polars as pl

from sadzba.inputs.folder import Inputs
from sadzba.ledger.checksums import list_changed_files, record_files
from sadzba.ledger.history import History
from sadzba.ledger.manifest import describe_changes
from sadzba.ledger.store import Fingerprint, Version
from sadzba.pipeline import digests
from sadzba.pipeline.fingerprint import hash_input_files, list_differing_keys
from sadzba.pipeline.trial_floors import FloorSources, trace_floors, warn_of_outdated_floors
from schemas.findings import Warned
from schemas.spans import ContractedSpans
from transforms.common.findings import drop_held
from transforms.common.month import Month
from transforms.contracts.periods import ACCOUNT
from transforms.settlement import Draft, build_draft

_FILES_NAMED = 3


@dataclass(frozen=True)
class Verdict:
    """Why a month is stale. With no cause, it is current."""

    causes: list[str]
    refreshed: Fingerprint | None = None
    """For a current month, a fingerprint with which the next check would have less to do."""


def compare_with_fingerprint(
    version: Version, then: Fingerprint, inputs: Inputs, history: History
) -> Verdict:
    """Return what differs between the inputs and those that a run of this version used."""
    month, now = version.month, then.copy()
    now["files"] = hash_input_files(inputs)
    if then["earlier_versions"] is not None:
        now["earlier_versions"] = history.identify_versions_before(month)
    read = Month.parse(then["profiles_from"]).through(month)
    now["profiles"] = record_files(inputs.profiles, read, then["profiles"])

    causes = []
    if now["files"] != then["files"] or now["earlier_versions"] != then["earlier_versions"]:
        draft = build_draft(month, inputs.tables)
        causes = _compare_tables(then, draft, inputs)
        if not causes:
            floors = trace_floors(month, draft.spans, inputs.tables, history)
            now["floor_sources"] = digests.digest_floor_sources(floors, inputs.tables.book)
            now["floor_months"] = [str(earlier) for earlier in floors.unsettled]
            is_same = now["floor_sources"] == then["floor_sources"]
            if not is_same and not were_floors_billed(version, floors, then["flagged_points"]):
                causes.append(f"a trial's floor from {month - 1} may have moved")
            causes = causes or _compare_past(version, then, draft, inputs, history)

    floor_months = map(Month.parse, now["floor_months"])
    now["floor_profiles"] = record_files(inputs.profiles, floor_months, then["floor_profiles"])
    changes = list_changed_files(then["profiles"], now["profiles"])
    if now["floor_months"] and not changes and not causes:
        changes = list_changed_files(then["floor_profiles"], now["floor_profiles"])
    if changes:
        causes.append(describe_changes(changes, _FILES_NAMED))
    return Verdict(causes, None if causes or now == then else now)


def were_floors_billed(
    version: Version, floors: FloorSources, flagged_points: list[str] | None = None
) -> bool:
    """Return whether every floor is known without profiles, and is the one that was billed.

    A point that was held before its floor was looked up doesn't count: that is any held point
    that is not among `flagged_points`, if those are known.
    """
    findings = version.table("findings")
    billed = drop_held(version.table("determinants", pl.col("trial")), findings)
    accounts = floors.accounts.join(floors.known[0], on=ACCOUNT, how="left")
    if flagged_points is not None:
        accounts = drop_held(accounts, findings.filter(~pl.col("point_id").is_in(flagged_points)))
    compared = accounts.join(billed, on=ACCOUNT, how="left", suffix="_billed")
    is_same = (pl.col("previous_rk_kw") == pl.col("previous_rk_kw_billed")).fill_null(False)
    return not floors.unsettled and compared.select(is_same.all()).item()


def has_outdated_floor_changed(version: Version, history: History) -> bool:
    """Return whether a rerun would add or drop a warning that a floor comes from a stale month."""
    findings = version.table("findings")
    trials = drop_held(version.table("determinants", pl.col("trial")), findings)
    then = drop_held(findings.filter(code=Warned.TRIAL_FLOOR_STALE.value), findings)
    now = warn_of_outdated_floors(version.month, trials, history)
    return set(then["point_id"]) != set(now["point_id"])


def _compare_tables(then: Fingerprint, draft: Draft[ContractedSpans], inputs: Inputs) -> list[str]:
    """If the draft or the settings differ, name the files that have changed."""
    changed = list_differing_keys(then["files"], hash_input_files(inputs))
    names = []
    if changed and digests.digest_draft(draft) != then["draft"]:
        names = [name for name in changed if name != "settings"] or ["the program"]
    if digests.digest_settings(inputs.tables.settings, then["estimate_gaps"]) != then["settings"]:
        names.append("settings")
    return [f"{', '.join(names)} changed"] if names else []


def _compare_past(
    version: Version,
    then: Fingerprint,
    draft: Draft[ContractedSpans],
    inputs: Inputs,
    history: History,
) -> list[str]:
    """Return a cause if a trial's chain of floors, or the past of a doubted point, has changed."""
    if draft.spans["trial"].any() and has_outdated_floor_changed(version, history):
        return ["a trial's floor from an earlier month has moved"]
    points, columns = then["flagged_points"], then["past_columns"]
    if digests.digest_past(version.month, points, columns, inputs.tables, history) != then["past"]:
        return ["the earlier months, rows or prices of a doubtful point changed"]
    return []
