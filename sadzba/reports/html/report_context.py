"""Holds what all pages of one run share, and renders their templates."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from sadzba.common.terminal import escape_control_chars
from sadzba.ledger.store import Version
from sadzba.reports.html.party_names import PartyNames
from sadzba.reports.wording.alerts import Alert, VersionStatus, join_first_translated
from sadzba.reports.wording.language import Language
from schemas.names import ITEM_LABELS, TIME_ZONE

_MAX_POINTS_SHOWN = 5
_MAX_ID_LENGTH = 80


@dataclass(frozen=True)
class ReportContext:
    """The version, language and names that the pages of one run are made with."""

    version: Version
    language: Language
    names: PartyNames
    version_status: VersionStatus
    points_with_changed_profiles: list[str]
    """The points whose profiles no longer give the quantities that were settled."""

    def render(self, template: str, **values: Any) -> str:
        """Return a template as HTML. Every value that it prints is escaped."""
        return self._templates.get_template(template).render(**values)

    def make_alerts(self, point: str | None = None, for_customer: bool = False) -> list[Alert]:
        """Return the alerts that the version is out of date, for the month or for one point."""
        say = self.language.say
        alerts = list(self.version_status.make_alerts(self.language, for_customer))
        changed_points = [
            name[:_MAX_ID_LENGTH]
            for name in self.points_with_changed_profiles
            if point in (None, name)
        ]
        if changed_points:
            detail = say(
                "They have changed for {points}. The amounts are as settled, while a load curve "
                "shows today's data.",
                points=join_first_translated(changed_points, self.language, _MAX_POINTS_SHOWN),
            )
            headline = say("Warning: the profiles no longer match the settled version.")
            alerts.append(Alert(headline, detail=detail))
        return alerts

    @cached_property
    def _templates(self) -> Environment:
        """The Jinja environment, with the values that every template may use."""
        templates = Environment(
            loader=PackageLoader(__package__),
            autoescape=True,
            auto_reload=False,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            finalize=_escape_output,
        )
        manifest = self.version.manifest()
        settled_at = datetime.fromisoformat(manifest["created_at"]).astimezone(ZoneInfo(TIME_ZONE))
        templates.filters |= {"format_value": self.language.format_value}
        templates.globals |= {
            "language": self.language,
            "say": self.language.say,
            "names": self.names,
            "labels": ITEM_LABELS,
            "version": self.version,
            "program_version": manifest["program_version"],
            "settled_on": settled_at.date(),
        }
        return templates


def _escape_output(value: object) -> str:
    """Return a value that a template prints as text, with its control characters escaped."""
    return value if isinstance(value, Markup) else escape_control_chars(str(value))
