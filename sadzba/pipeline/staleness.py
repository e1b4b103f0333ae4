"""Finds and names the stale months: those that a rerun on today's inputs might settle otherwise."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from sadzba.common.errors import SadzbaError, describe_error
from sadzba.common.locations import Location, location_from_str
from sadzba.common.shell import format_command
from sadzba.common.terminal import escape_control_chars, log
from sadzba.inputs.folder import Inputs, read_inputs
from sadzba.ledger.history import History
from sadzba.ledger.store import Ledger
from sadzba.ledger.writing import lock_ledger, write_recheck
from sadzba.pipeline.earlier_releases import check_old_version
from sadzba.pipeline.month_check import Verdict, compare_with_fingerprint
from transforms.common.month import Month

_MONTHS_NAMED = 12


@dataclass(frozen=True)
class Stale:
    """A stale month."""

    month: Month
    causes: tuple[str, ...]
    command: str
    """The command that settles it again."""

    def __str__(self) -> str:
        return f"{self.month} is stale: {'; '.join(self.causes)}."


class StalenessCheck:
    """Compares a ledger's months with one reading of a DATA folder."""

    def __init__(self, ledger: Ledger, data: Location, inputs: Inputs | None = None) -> None:
        self._ledger, self._data = ledger, data
        self._inputs = inputs or read_inputs(data)
        self._history = History(ledger)

    def check_month(self, month: Month) -> Verdict:
        """Check a settled month. It is current if any run that gave its results used the same."""
        version = self._ledger.version(month)
        verdicts = []
        for fingerprint in reversed(version.fingerprints()):
            verdict = compare_with_fingerprint(version, fingerprint, self._inputs, self._history)
            if not verdict.causes:
                return verdict
            verdicts.append(verdict)
        if verdicts:
            return verdicts[0]
        return check_old_version(version, self._data, self._inputs, self._history)

    def find_stale(self, months: Collection[Month], refresh: bool = False) -> list[Stale]:
        """Return the stale ones of some settled months.

        With `refresh`, note in the ledger that the others are current for today's files too.
        """
        words = ["backfill", str(self._data), "--stale", "--ledger", str(self._ledger.path)]
        stale = []
        for month in months:
            version, verdict = self._ledger.version(month), self.check_month(month)
            if verdict.causes:
                stale.append(
                    Stale(month, tuple(verdict.causes), format_command(["sadzba", *words]))
                )
            elif refresh and verdict.refreshed:
                with lock_ledger(self._ledger):
                    write_recheck(self._ledger, version, verdict.refreshed)
        return stale


def find_stale_months(
    ledger: Ledger, data: Location | None = None, months: Collection[Month] | None = None
) -> list[Stale]:
    """Return the stale ones of `months`, or of all.

    Without `data`, each month is compared with the folder that it was settled from, if that is
    still there.
    """
    wanted = [month for month in ledger.months() if months is None or month in months]
    if wanted and data is not None:
        return StalenessCheck(ledger, data).find_stale(wanted)
    stale = []
    for name, group in groupby(wanted, lambda month: ledger.version(month).settled_from()):
        with _warning_of_errors():
            if (folder := location_from_str(name)).is_dir():
                stale += StalenessCheck(ledger, folder).find_stale(list(group))
    return stale


def warn_if_stale(
    ledger: Path, data: Location | None = None, months: Collection[Month] | None = None
) -> list[Stale]:
    """Name the stale months in the log, and return them."""
    stale = []
    with _warning_of_errors():
        stale = find_stale_months(Ledger.open(ledger), data, months)
    if stale:
        log.warning(escape_control_chars("\n".join(stale_lines(stale))))
    return stale


def find_stale_after_run(
    ledger: Ledger,
    data: Location,
    settled: Collection[Month],
    dry_run: bool,
    inputs: Inputs | None = None,
) -> list[Stale]:
    """Return the months that are stale after a run has settled some, or pretended to."""
    with _warning_of_errors():
        months = [month for month in ledger.months() if not (dry_run and month in settled)]
        return StalenessCheck(ledger, data, inputs).find_stale(months, refresh=not dry_run)
    return []


def stale_lines(stale: list[Stale]) -> Iterator[str]:
    """Yield a line for each of the first stale months, and one that says how to settle them."""
    yield from map(str, stale[:_MONTHS_NAMED])
    months = ", ".join(str(entry.month) for entry in stale)
    yield f"Settle again: {months} ({stale[0].command})."


@contextmanager
def _warning_of_errors() -> Iterator[None]:
    """Turn an error into a warning, for a command whose own work is already done."""
    try:
        yield
    except (SadzbaError, OSError) as error:
        cause = describe_error(error)
        log.warning(escape_control_chars(f"Couldn't tell which months are out of date: {cause}"))
