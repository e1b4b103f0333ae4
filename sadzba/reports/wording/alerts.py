"""What a reader must not miss, and the findings as each reader should have them."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import polars as pl

from sadzba.common.locations import Location
from sadzba.ledger.staleness import Stale, warn_if_stale
from sadzba.ledger.store import Ledger, Version
from sadzba.reports.wording.language import Language
from transforms.common.findings import DOUBTFUL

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


@dataclass(frozen=True)
class Standing:
    """Whether a version is still the last word on its month."""

    version: Version
    newest: int
    stale: list[Stale]

    @classmethod
    def of(cls, version: Version, ledger: Ledger, data: Location | None = None) -> "Standing":
        """Also tells on standard error why a month is stale, and how to settle it again."""
        stale = warn_if_stale(ledger.path, data, [version.month])
        return cls(version, ledger.version(version.month).number, stale)

    def alerts(self, language: Language, for_customer: bool = False) -> Iterator[Alert]:
        say = language.say
        if self.version.number < self.newest:
            yield Alert(say("Version {newest} has replaced this one.", newest=self.newest))
        for it in self.stale:
            headline = say("This month is stale: its inputs have changed since it was settled.")
            causes = f"Why: {'; '.join(it.causes)}."
            yield Alert(headline, detail=causes * (language.is_english and not for_customer))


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
