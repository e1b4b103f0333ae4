"""What a reader must not miss, and the findings as each reader should have them."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import polars as pl

from flows.ledger.store import Version
from flows.reports.wording.language import Language
from transforms.basics.findings import DOUBTFUL

HELD = pl.col("severity") == "held"
_MOST_INPUTS = 5


@dataclass(frozen=True)
class Remark:
    severity: str
    code: str
    text: str


@dataclass(frozen=True)
class Alert:
    headline: str
    remarks: list[Remark] = field(default_factory=list)
    detail: str = ""


def reworded(
    findings: pl.DataFrame, language: Language, for_customer: bool = False
) -> pl.DataFrame:
    """A stored message is the clerk's: it is English, and may tell of other customers."""
    if language.is_english and not for_customer:
        return findings
    sentences = {code: language.finding(code) for code in findings["code"].unique()}
    message = pl.col("code").replace_strict(sentences, return_dtype=pl.String)
    return findings.with_columns(message=message).unique(maintain_order=True)


def remarks_of(findings: pl.DataFrame, language: Language) -> list[Remark]:
    rows = findings.select("severity", "code", "message").rows()
    return [Remark(language.severity(severity), code, text) for severity, code, text in rows]


def point_alerts(findings: pl.DataFrame, carried_over: bool, language: Language) -> Iterator[Alert]:
    holds, doubts = findings.filter(HELD), findings.filter(DOUBTFUL, ~HELD)
    if carried_over:
        headline = language.say(
            "This point is held: it has no new invoice, and its last one is carried over."
        )
        yield Alert(headline, remarks_of(holds, language))
    elif len(holds):
        headline = language.say("This point is held: it has no invoice.")
        yield Alert(headline, remarks_of(holds, language))
    if len(doubts):
        headline = language.say("Doubtful: the data or prices of this point may be wrong.")
        yield Alert(headline, remarks_of(doubts, language))


def stale_alerts(
    version: Version, reason: str | None, language: Language, for_customer: bool = False
) -> Iterator[Alert]:
    if reason:
        headline = language.say(
            "This month is stale: its inputs have changed since version {version} was settled.",
            version=version.number,
        )
        yield Alert(headline, detail=reason * (language.is_english and not for_customer))


def changed_inputs(version: Version, language: Language) -> str:
    """Against the version before; empty if there are none."""
    say, changes = language.say, version.manifest()["changed_inputs"] or []
    kinds = {
        "profiles": "profiles/",
        "decisions": f"{say('decision')} ",
        "options": f"{say('option')} ",
    }
    words = {"added": say("added"), "removed": say("removed"), "changed": say("changed")}
    names = [f"{kinds.get(it['kind'], '')}{it['name']} ({words[it['change']]})" for it in changes]
    return listed(names, language, _MOST_INPUTS)


def listed(names: list[str], language: Language, most: int) -> str:
    first, more = ", ".join(names[:most]), len(names) - most
    return language.say("{first} and {more} more", first=first, more=more) if more > 0 else first
