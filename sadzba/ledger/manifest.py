"""manifest.json: what a version was made from."""

from datetime import UTC, datetime
from importlib import metadata
from typing import Any

from sadzba.ledger.store import FORMAT_VERSION, Version

Fingerprints = dict[str, dict[str, Any]]
"""By kind (tables, decisions, profiles), then by name."""


def manifest_of(
    version: Version,
    options: dict[str, Any],
    flow_run: dict[str, str] | None,
    inputs: Fingerprints,
    previous: Version | None,
    **more: object,
) -> dict[str, Any]:
    before = previous.manifest() if previous else None
    changed = None
    if before:
        changed = changes_between(
            _causes(before["inputs"], before["options"]), _causes(inputs, options)
        )
    return {
        "format_version": FORMAT_VERSION,
        "program_version": metadata.version("sadzba"),
        "month": str(version.month),
        "version": version.number,
        "created_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "options": options,
        "flow_run": flow_run,
        "changed_inputs": changed,
        "inputs": inputs,
        **more,
    }


def _causes(inputs: Fingerprints, options: dict[str, Any]) -> Fingerprints:
    """All that can change a result. Where and how the run took place can't."""
    return inputs | {"options": {"estimate_gaps": options["estimate_gaps"]}}


def changes_between(old: Fingerprints, new: Fingerprints) -> list[dict[str, str]]:
    changes = []
    for kind, now in new.items():
        then = old.get(kind, {})
        for name in sorted(then.keys() | now.keys()):
            if then.get(name) != now.get(name):
                change = (
                    "added" if name not in then else "removed" if name not in now else "changed"
                )
                changes.append({"kind": kind, "name": name, "change": change})
    return changes


def in_brief(changes: list[dict[str, str]], most: int = 5) -> str:
    prefixes = {"profiles": "profiles/", "decisions": "decision ", "options": "option "}
    names = [f"{prefixes.get(it['kind'], '')}{it['name']} ({it['change']})" for it in changes]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
