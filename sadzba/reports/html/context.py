"""What all the pages of one run share. Every value that goes into a template is escaped."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from sadzba.common.terminal import escape_control_chars
from sadzba.ledger.store import Version
from sadzba.reports.html.names import Names
from sadzba.reports.wording.alerts import Alert, Standing, listed
from sadzba.reports.wording.language import Language
from schemas.names import ITEM_LABELS, TIME_ZONE

_MOST_DRIFTED = 5


@dataclass(frozen=True)
class Edition:
    version: Version
    language: Language
    names: Names
    standing: Standing
    drifted: list[str]
    """The points whose profiles no longer measure as they were settled."""

    def page(self, template: str, **values: Any) -> str:
        return self._templates.get_template(template).render(**values)

    def alerts(self, point: str | None = None, for_customer: bool = False) -> list[Alert]:
        """That the inputs have moved on, for the month or for one point."""
        say = self.language.say
        alerts = list(self.standing.alerts(self.language, for_customer))
        if drifted := [it[:80] for it in self.drifted if point in (None, it)]:
            detail = say(
                "They have changed for {points}. The amounts are as settled, while a load curve "
                "shows today's data.",
                points=listed(drifted, self.language, _MOST_DRIFTED),
            )
            headline = say("Warning: the profiles no longer match the settled version.")
            alerts.append(Alert(headline, detail=detail))
        return alerts

    @cached_property
    def _templates(self) -> Environment:
        templates = Environment(
            loader=PackageLoader(__package__),
            autoescape=True,
            auto_reload=False,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            finalize=lambda it: it if isinstance(it, Markup) else escape_control_chars(str(it)),
        )
        manifest = self.version.manifest()
        templates.filters |= {"written": self.language.written}
        templates.globals |= {
            "language": self.language,
            "say": self.language.say,
            "names": self.names,
            "labels": ITEM_LABELS,
            "version": self.version,
            "program_version": manifest["program_version"],
            "settled_on": datetime.fromisoformat(manifest["created_at"])
            .astimezone(ZoneInfo(TIME_ZONE))
            .date(),
        }
        return templates
