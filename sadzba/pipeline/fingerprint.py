"""Records what a run used, so that a later run can tell whether it would use the same."""

from sadzba.common.locations import Location
from sadzba.inputs.folder import Inputs
from sadzba.ledger.checksums import record_files
from sadzba.ledger.store import Fingerprint
from sadzba.pipeline import digests
from sadzba.pipeline.stages import CheckedMonth, MonthContext
from sadzba.pipeline.trial_floors import trace_floors
from schemas.spans import ContractedSpans
from transforms.settlement import Draft


def take_fingerprint(
    context: MonthContext,
    data: Location,
    inputs: Inputs,
    draft: Draft[ContractedSpans],
    checked: CheckedMonth,
) -> Fingerprint:
    """Return the fingerprint of a run, from its first draft and what its later stages read."""
    month, history, tables = context.month, context.history, inputs.tables
    floors = trace_floors(month, draft.spans, tables, history)
    looks_back = bool(checked.flagged_points) or draft.spans["trial"].any()
    return Fingerprint(
        data=str(data.absolute()),
        estimate_gaps=context.estimate_gaps,
        files=hash_input_files(inputs),
        earlier_versions=history.identify_versions_before(month) if looks_back else None,
        draft=digests.digest_draft(draft),
        settings=digests.digest_settings(tables.settings, context.estimate_gaps),
        profiles_from=str(checked.first_month_read),
        profiles=record_files(inputs.profiles, checked.first_month_read.through(month)),
        floor_sources=digests.digest_floor_sources(floors, tables.book),
        floor_months=[str(earlier) for earlier in floors.unsettled],
        floor_profiles=record_files(inputs.profiles, floors.unsettled),
        flagged_points=checked.flagged_points,
        past_columns=checked.past_columns,
        past=digests.digest_past(
            month, checked.flagged_points, checked.past_columns, tables, history
        ),
    )


def hash_input_files(inputs: Inputs) -> dict[str, str]:
    """Return the hash of each table, of the settings and of each decision, by a name for users."""
    decisions = {f"decision {file.decision.number}": file.sha256 for file in inputs.decisions}
    return name_by_table(inputs.table_hashes) | decisions


def name_by_table(hashes: dict[str, str]) -> dict[str, str]:
    """Replace file names such as "Contracts.xlsx" with table names such as "contracts"."""
    return {name.lower().partition(".")[0]: value for name, value in hashes.items()}


def list_differing_keys(then: dict[str, str], now: dict[str, str]) -> list[str]:
    """List the keys whose values differ, or that only one side has."""
    return sorted(key for key in then.keys() | now.keys() if then.get(key) != now.get(key))
