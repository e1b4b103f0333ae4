"""Trials in the ledger, whose billed RK passes from month to month as a floor."""

import polars as pl

from sadzba.ledger.history import History, follow_trials_back
from sadzba.ledger.store import Ledger
from schemas.findings import Held, Warned
from transforms.common.findings import concat_findings, drop_held
from transforms.common.month import Month
from transforms.contracts.periods import ACCOUNT
from transforms.determinants.trials import (
    find_changed_floors,
    make_stale_floor_warnings,
    select_last_spans,
)

_TRIAL = pl.col("trial")


def outdated_floors(month: Month, spans: pl.DataFrame, history: History) -> pl.DataFrame:
    """Warn of each trial whose floor comes through a month that was settled on an old floor."""
    return concat_findings(
        make_stale_floor_warnings(
            earlier, find_changed_floors(history.determinants(earlier - 1), trials)
        )
        for earlier, trials in follow_trials_back(month, spans.filter("trial"), history.trials)
    )


def floor_moved_in(ledger: Ledger, month: Month) -> Month | None:
    """The month that now gives one of this month's trials another floor, at once or in the end."""
    if _waits_no_more(ledger, month):
        return month - 1
    trials = _billed_trials(ledger, month)
    while len(trials):
        month -= 1
        # The floor of a trial's first month comes from the contracts, and not from the ledger.
        before = select_last_spans(ledger.determinants(month), trials).filter("trial")
        if len(find_changed_floors(before, trials)):
            return month
        trials = _billed_trials(ledger, month).join(trials, on=ACCOUNT, how="semi")
    return None


def floor_sources(ledger: Ledger, month: Month) -> pl.DataFrame:
    """Each trial's `point_id`, with every earlier `month` that its floor has come through."""
    trials = ledger.determinants(month, _TRIAL)
    sources = [trials.clear()]
    while len(trials):
        month -= 1
        trials = ledger.determinants(month, _TRIAL).join(trials, on=ACCOUNT, how="semi")
        sources.append(trials)
    return pl.concat(it.select("point_id", "month") for it in sources)


def first_unsettled(ledger: Ledger, month: Month, contracts: pl.DataFrame) -> Month:
    """How far back the month's trials go in profiles for their floors, as the ledger has none."""
    trials = contracts.filter("trial")
    going = trials.filter(month.overlaps("valid_from", "valid_to"))
    while len(going):
        before = trials.filter((month - 1).overlaps("valid_from", "valid_to"))
        going = before.join(going, on=ACCOUNT, how="semi").join(
            ledger.determinants(month - 1, _TRIAL), on=ACCOUNT, how="anti"
        )
        month -= bool(len(going))
    return month


def _billed_trials(ledger: Ledger, month: Month) -> pl.DataFrame:
    """Without those carried over, which no floor can move while they are held."""
    trials = ledger.determinants(month, _TRIAL)
    return drop_held(trials, ledger.version(month).table("findings")) if len(trials) else trials


def _waits_no_more(ledger: Ledger, month: Month) -> bool:
    """Whether a trial was held or warned of for its floor, and that has since been settled."""
    findings = ledger.version(month).table("findings", pl.col("code").str.starts_with("trial_"))
    unknown = findings.filter(code=Held.TRIAL_FLOOR_UNKNOWN.value)
    warned = findings.filter(code=Warned.TRIAL_FLOOR_STALE.value)
    if len(unknown):
        unknown = unknown.join(ledger.determinants(month - 1, _TRIAL), on="point_id", how="semi")
    if len(warned):
        still = outdated_floors(month, ledger.determinants(month), History(ledger))
        warned = drop_held(warned, findings).join(still, on="point_id", how="anti")
    return bool(len(unknown) or len(warned))
