"""Which settled months are stale: something that bears on them has changed since."""

import shlex
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from pathlib import Path

from sadzba.common.errors import SadzbaError, describe_error
from sadzba.common.locations import Location, parse_location
from sadzba.common.terminal import escape_control_chars, log
from sadzba.inputs.folder import Inputs, read_inputs
from sadzba.ledger import first_release
from sadzba.ledger.basis import (
    decision_digests,
    inherited_digest,
    past_digest,
    table_digests,
    whole_digest,
)
from sadzba.ledger.checksums import changed_files, files_for
from sadzba.ledger.manifest import describe_changes
from sadzba.ledger.store import Basis, Ledger, Version
from sadzba.ledger.trials import first_unsettled, floor_moved_in
from transforms.common.month import Month
from transforms.settlement import build_draft

_MONTHS_NAMED = 12


@dataclass(frozen=True)
class Stale:
    month: Month
    causes: tuple[str, ...]
    mend: str
    """The command that settles it again."""

    def __str__(self) -> str:
        return f"{self.month} is stale: {'; '.join(self.causes)}."


def stale_months(
    ledger: Ledger, data: Location | None = None, months: Collection[Month] | None = None
) -> list[Stale]:
    """Of `months`, or of all. Without `data`, each is held against the folder that it was settled
    from, and passed over if that can't be read."""
    wanted = [it for it in ledger.months() if months is None or it in months]
    if wanted and data is not None:
        return stale_against(ledger, data, read_inputs(data), wanted)
    stale = []
    for folder, group in groupby(wanted, lambda it: ledger.version(it).settled_from()):
        try:
            stale += stale_months(ledger, parse_location(folder), list(group))
        except (SadzbaError, OSError):
            continue
    return stale


def warn_if_stale(
    ledger: Path, data: Location | None = None, months: Collection[Month] | None = None
) -> list[Stale]:
    """Names the stale months on standard error."""
    stale = _or_none(lambda: stale_months(Ledger.open(ledger), data, months))
    if stale:
        log.warning(escape_control_chars("\n".join(stale_lines(stale))))
    return stale


def stale_after(
    ledger: Ledger, data: Location, apart_from: list[Month], inputs: Inputs | None = None
) -> list[Stale]:
    """At the end of a run."""
    months = [it for it in ledger.months() if it not in apart_from]
    return _or_none(lambda: stale_against(ledger, data, inputs or read_inputs(data), months))


def _or_none(find: Callable[[], list[Stale]]) -> list[Stale]:
    """The work of the command that asks is done, and a fault in another month must not undo it."""
    try:
        return find()
    except (SadzbaError, OSError) as error:
        log.warning(
            escape_control_chars(
                f"Couldn't tell which months are out of date: {describe_error(error)}"
            )
        )
        return []


def stale_lines(stale: list[Stale]) -> Iterator[str]:
    yield from map(str, stale[:_MONTHS_NAMED])
    months = ", ".join(str(it.month) for it in stale)
    yield f"Settle again: {months} ({stale[0].mend})."


def stale_against(
    ledger: Ledger, data: Location, inputs: Inputs, months: list[Month]
) -> list[Stale]:
    mend = shlex.join(["sadzba", "backfill", str(data), "--stale", "--ledger", str(ledger.path)])
    found = (Stale(it, tuple(causes_of(ledger, it, data, inputs)), mend) for it in months)
    return [it for it in found if it.causes]


def causes_of(ledger: Ledger, month: Month, data: Location, inputs: Inputs) -> Iterator[str]:
    version = ledger.version(month)
    changed = changed_inputs(version, data, inputs)
    yield from changed
    if moved := floor_moved_in(ledger, month):
        yield f"a trial's floor from {moved} has moved"
    elif lost := _floor_unaccounted(ledger, version, inputs):
        yield f"a trial's floor from {lost} may have moved"
    pasts = set(filter(None, (it.get("past") for it in version.bases())))
    if pasts and not changed:
        now = past_digest(month, version.table("findings"), inputs.tables, ledger)
        if now not in pasts:
            yield "the earlier months or readings of a doubtful point changed"


def _floor_unaccounted(ledger: Ledger, version: Version, inputs: Inputs) -> Month | None:
    """The month whose profiles now give a trial its floor, if the version knows nothing of them."""
    month = version.month
    first = first_unsettled(ledger, month, inputs.tables.contracts.valid)
    if first == month:
        return None
    if bases := version.bases():
        return first if all(Month.parse(it["profiles_from"]) > first for it in bases) else None
    # The first release noted only the month's own files, so the others' times must do.
    settled_ns = (datetime.fromisoformat(version.manifest()["created_at"]).timestamp() + 1) * 1e9
    files = files_for(inputs.profiles, first, month - 1).values()
    return first if any(it.listed.changed_ns > settled_ns for it in files) else None


def changed_inputs(version: Version, data: Location, inputs: Inputs) -> list[str]:
    """In words. None, if the inputs are as in any run that gave the version's results."""
    bases = version.bases()
    if not bases:
        return list(_since_first_release(version, data, inputs))
    return min((list(_since(it, version.month, inputs)) for it in bases), key=len)


def _since(basis: Basis, month: Month, inputs: Inputs) -> Iterator[str]:
    if basis["whole"] != whole_digest(inputs):
        tables = inputs.tables
        changed = _differing(basis["tables"], table_digests(month, tables, basis["estimate_gaps"]))
        decisions = _differing(basis["decisions"], decision_digests(month, tables))
        if changed == ["earlier_contracts"] and not decisions:
            if inherited_digest(build_draft(month, tables)) != basis["inherited"]:
                yield "an earlier row of contracts changed"
        else:
            yield from _changed(changed, decisions)
    files = files_for(inputs.profiles, Month.parse(basis["profiles_from"]), month)
    if changes := changed_files(basis["profiles"], files):
        yield describe_changes(changes, limit=3)


def _since_first_release(version: Version, data: Location, inputs: Inputs) -> Iterator[str]:
    month, manifest = version.month, version.manifest()
    then, unknown = first_release.tables_then(month, manifest, data, inputs)
    now = table_digests(month, inputs.tables, manifest["options"]["estimate_gaps"])
    changed = {it.removeprefix("earlier_") for it in _differing(then, now)}
    billed = version.table("determinants", columns=["decision"]).unique()
    decisions = first_release.changed_decisions(month, manifest, inputs, set(billed["decision"]))
    yield from _changed(sorted(changed - unknown), decisions)
    for name in sorted(unknown):
        yield f"{name} changed, perhaps for other months only"
    files = files_for(inputs.profiles, month, month)
    if changes := changed_files(manifest["inputs"]["profiles"], files):
        yield describe_changes(changes, limit=3)


def _differing(then: dict[str, str], now: dict[str, str]) -> list[str]:
    return sorted(it for it in then.keys() | now.keys() if then.get(it) != now.get(it))


def _changed(tables: list[str], decisions: list[str]) -> Iterator[str]:
    # The contracts choose the levies, the windows and the rates that count.
    follow = {"levies", "nt_windows"} if "contracts" in tables else set()
    names = [it for it in tables if it not in {"earlier_contracts", *follow}]
    names += [f"decision {it}" for it in decisions if not follow]
    if names:
        yield f"{', '.join(names)} changed"
