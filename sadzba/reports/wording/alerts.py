"""Builds the alerts at the top of a report, and words findings for their reader."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import polars as pl

from sadzba.common.locations import Location
from sadzba.ledger.store import Ledger, Version
from sadzba.pipeline.staleness import Stale, warn_if_stale
from sadzba.reports.wording.language import Language
from transforms.common.findings import DOUBTFUL

IS_HELD = pl.col("severity") == "held"
_MAX_INPUTS_SHOWN = 5


@dataclass(frozen=True)
class ReportFinding:
    """A finding in the reader's language."""

    severity: str
    code: str
    text: str


@dataclass(frozen=True)
class Alert:
    """Something that the reader must not miss, with the findings that caused it."""

    headline: str
    findings: list[ReportFinding] = field(default_factory=list)
    detail: str = ""


def reword_findings(
    findings: pl.DataFrame, language: Language, for_customer: bool = False
) -> pl.DataFrame:
    """Replace each `message` by the general meaning of its code, for Slovak or for a customer.

    The stored message is for the operator's clerk. It is English, and may name other customers.
    """
    if language.is_english and not for_customer:
        return findings
    sentences = {code: language.describe_finding(code) for code in findings["code"].unique()}
    message = pl.col("code").replace_strict(sentences, return_dtype=pl.String)
    return findings.with_columns(message=message).unique(maintain_order=True)


def list_report_findings(findings: pl.DataFrame, language: Language) -> list[ReportFinding]:
    """Return the rows of a table of findings as objects, with the severity translated."""
    return [
        ReportFinding(language.name_severity(severity), code, message)
        for severity, code, message in findings.select("severity", "code", "message").rows()
    ]


def make_point_alerts(
    findings: pl.DataFrame, carried_over: bool, language: Language
) -> Iterator[Alert]:
    """Yield an alert if the point with these findings is held, and one if it is doubtful."""
    holds, doubts = findings.filter(IS_HELD), findings.filter(DOUBTFUL, ~IS_HELD)
    if carried_over:
        headline = language.say(
            "This point is held: it has no new invoice, and its last one is carried over."
        )
        yield Alert(headline, list_report_findings(holds, language))
    elif len(holds):
        headline = language.say("This point is held: it has no invoice.")
        yield Alert(headline, list_report_findings(holds, language))
    if len(doubts):
        headline = language.say("Doubtful: the data or prices of this point may be wrong.")
        yield Alert(headline, list_report_findings(doubts, language))


@dataclass(frozen=True)
class VersionStatus:
    """Whether a version has been replaced, and whether its month is stale."""

    version: Version
    newest: int
    """The number of the month's newest version."""
    stale: list[Stale]
    """One entry if the month is stale, and none if it is current."""

    @classmethod
    def of(cls, version: Version, ledger: Ledger, data: Location | None = None) -> "VersionStatus":
        """Look up a version's status. If its month is stale, also warn on standard error."""
        stale = warn_if_stale(ledger.path, data, [version.month])
        return cls(version, ledger.version(version.month).number, stale)

    def make_alerts(self, language: Language, for_customer: bool = False) -> Iterator[Alert]:
        """Yield an alert if the version has been replaced, and one if its month is stale."""
        say = language.say
        if self.version.number < self.newest:
            yield Alert(say("Version {newest} has replaced this one.", newest=self.newest))
        for stale in self.stale:
            headline = say("This month is stale: its inputs have changed since it was settled.")
            if language.is_english and not for_customer:
                yield Alert(headline, detail=f"Why: {'; '.join(stale.causes)}.")
            else:
                yield Alert(headline)


def describe_changed_inputs(version: Version, language: Language) -> str:
    """Return the inputs that changed since the version before as one phrase, or "" if none did."""
    say = language.say
    prefixes = {
        "profiles": "profiles/",
        "decisions": f"{say('decision')} ",
        "options": f"{say('option')} ",
    }
    verbs = {"added": say("added"), "removed": say("removed"), "changed": say("changed")}
    names = [
        f"{prefixes.get(change['kind'], '')}{change['name']} ({verbs[change['change']]})"
        for change in version.manifest()["changed_inputs"] or []
    ]
    return join_first_translated(names, language, _MAX_INPUTS_SHOWN)


def join_first_translated(names: list[str], language: Language, limit: int) -> str:
    """Join at most `limit` names and count the rest, as "a, b and 3 more" in the language."""
    shown = ", ".join(names[:limit])
    if len(names) <= limit:
        return shown
    return language.say("{first} and {more} more", first=shown, more=len(names) - limit)
