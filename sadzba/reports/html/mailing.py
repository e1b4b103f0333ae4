"""Writes a report for each invoice of a month, ready to send to its customer."""

import hashlib
import re
from collections import Counter
from pathlib import Path

from sadzba.common.files import atomic_write
from sadzba.common.terminal import progress_bar
from sadzba.common.text import strip_accents
from sadzba.ledger.store import Ledger
from sadzba.profiles.catalogue import Catalogue
from sadzba.reports.html.point_pages import read_point_sources, render_point_page
from sadzba.reports.html.report_context import ReportContext
from transforms.common.month import Month

_POINTS_AT_ONCE = 200
_MIN_FOR_PROGRESS_BAR = 50
_MAX_ID_LENGTH = 60
Account = tuple[str, str]
"""A point and its customer."""


def write_reports(
    paths: dict[Account, Path], context: ReportContext, ledger: Ledger, profiles: Catalogue
) -> list[str]:
    """Write each account's report to its path, and return a message for each that failed.

    A page that fails doesn't stop the others, but an I/O error does.
    """
    accounts, failures = list(paths), []
    with progress_bar("Writing reports", len(accounts), many=_MIN_FOR_PROGRESS_BAR) as advance:
        for start in range(0, len(accounts), _POINTS_AT_ONCE):
            batch = accounts[start : start + _POINTS_AT_ONCE]
            points = sorted({point for point, _ in batch})
            sources = read_point_sources(points, context.version, ledger, profiles)
            for point, customer in batch:
                try:
                    page = render_point_page(context, sources, point, customer)
                    with atomic_write(paths[point, customer]) as temporary:
                        temporary.write_text(page, encoding="utf-8")
                except OSError:
                    raise  # A full disk would fail the rest too.
                except Exception as error:
                    failures.append(f"'{point}' of '{customer}' ({error})")
                advance(1)
    return failures


def make_file_names(month: Month, accounts: list[Account]) -> dict[Account, str]:
    """Return a file name for each account, as 2018-01_CUSTOMER_POINT.html.

    A hash is appended if an id had to be altered, or if two names differ only in letter case.
    """
    safe = {name: _make_safe_for_file_name(name) for account in accounts for name in account}
    stems = {
        (point, customer): f"{month}_{safe[customer]}_{safe[point]}" for point, customer in accounts
    }
    uses = Counter(stem.lower() for stem in stems.values())
    names = {}
    for account, stem in stems.items():
        is_altered = any(safe[name] != name for name in account)
        if is_altered or uses[stem.lower()] > 1:
            stem += "_" + hashlib.sha256(repr(account).encode()).hexdigest()[:10]
        names[account] = f"{stem}.html"
    return names


def _make_safe_for_file_name(name: str) -> str:
    """Return an id shortened, and with only ASCII letters, digits and hyphens."""
    return re.sub(r"[^A-Za-z0-9-]+", "-", strip_accents(name))[:_MAX_ID_LENGTH]
