"""Builds a version's manifest.json, which says what the version was made from."""

from datetime import UTC, datetime
from importlib import metadata
from typing import Any

from sadzba.common.text import join_first
from sadzba.inputs.decisions import DecisionFile
from sadzba.ledger.store import FORMAT_VERSION, Version
from sadzba.profiles.catalogue import Catalogue
from transforms.common.month import Month

InputFiles = dict[str, dict[str, Any]]
"""What identifies each input file: by kind (tables, decisions, profiles), and then by name."""
Change = dict[str, str]
"""An input's `kind`, its `name`, and its `change`: added, changed or removed."""

PROGRAM_VERSION = metadata.version("sadzba")
_NAME_PREFIXES = {"profiles": "profiles/", "decisions": "decision ", "options": "option "}


def build_manifest(
    version: Version,
    options: dict[str, Any],
    flow_run: dict[str, str] | None,
    inputs: InputFiles,
    previous: Version | None,
    **extra_keys: object,
) -> dict[str, Any]:
    """Return a new version's manifest, with the inputs that differ from the previous version's."""
    changes = None
    if previous:
        before = previous.manifest()
        old = _with_options(before["inputs"], before["options"])
        changes = list_changes(old, _with_options(inputs, options))
    return {
        "format_version": FORMAT_VERSION,
        "program_version": PROGRAM_VERSION,
        "month": str(version.month),
        "version": version.number,
        "created_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "options": options,
        "flow_run": flow_run,
        "changed_inputs": changes,
        "inputs": inputs,
        **extra_keys,
    }


def identify_input_files(
    month: Month, table_hashes: dict[str, str], decisions: list[DecisionFile], profiles: Catalogue
) -> InputFiles:
    """Identify every table, the decisions in force in the month, and its profile files."""
    in_force = [
        file
        for file in decisions
        if file.decision.valid_from <= month.last_day and file.decision.valid_to >= month.first_day
    ]
    return {
        "tables": table_hashes,
        "decisions": {file.decision.number: file.sha256 for file in in_force},
        "profiles": {file.name: file.fingerprint for file in profiles.files_for_month(month)},
    }


def list_changes(old: InputFiles, new: InputFiles) -> list[Change]:
    """List the inputs that were added, changed or removed."""
    changes = []
    for kind, now in new.items():
        before = old.get(kind, {})
        for name in sorted(before.keys() | now.keys()):
            if name not in before:
                changes.append({"kind": kind, "name": name, "change": "added"})
            elif name not in now:
                changes.append({"kind": kind, "name": name, "change": "removed"})
            elif before[name] != now[name]:
                changes.append({"kind": kind, "name": name, "change": "changed"})
    return changes


def describe_changes(changes: list[Change], limit: int = 5) -> str:
    """Return changes as text, such as "levies.csv (changed), profiles/a.parquet (added)"."""
    names = [
        f"{_NAME_PREFIXES.get(change['kind'], '')}{change['name']} ({change['change']})"
        for change in changes
    ]
    return join_first(names, limit)


def _with_options(inputs: InputFiles, options: dict[str, Any]) -> InputFiles:
    """Add the one option that can change a result."""
    return inputs | {"options": {"estimate_gaps": options["estimate_gaps"]}}
