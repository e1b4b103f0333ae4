"""Writes a report for each invoice of a month, each fit to send to its customer."""

import hashlib
import re
import unicodedata
from collections import Counter
from pathlib import Path

from sadzba.common.files import atomic_write
from sadzba.common.terminal import progress_bar
from sadzba.ledger.store import Ledger
from sadzba.profiles.catalogue import Catalogue
from sadzba.reports.html.context import Edition
from sadzba.reports.html.point_pages import point_page, sources_of
from transforms.common.month import Month

_POINTS_AT_ONCE = 200
_WORTH_A_BAR = 50
_MOST_LETTERS = 60
Account = tuple[str, str]
"""A point and its customer."""


def write_reports(
    paths: dict[Account, Path], edition: Edition, ledger: Ledger, profiles: Catalogue
) -> list[str]:
    """Gives the accounts whose page failed, each with the cause. They don't stop the others."""
    accounts, failures = list(paths), []
    with progress_bar("Writing reports", len(accounts), many=_WORTH_A_BAR) as advance:
        for start in range(0, len(accounts), _POINTS_AT_ONCE):
            batch = accounts[start : start + _POINTS_AT_ONCE]
            points = sorted({point for point, _ in batch})
            sources = sources_of(points, edition.version, ledger, profiles)
            for point, customer in batch:
                try:
                    page = point_page(edition, sources, point, customer)
                    with atomic_write(paths[point, customer]) as draft:
                        draft.write_text(page, encoding="utf-8")
                except OSError:
                    raise  # A full disk would fail the rest too.
                except Exception as error:
                    failures.append(f"'{point}' of '{customer}' ({error})")
                advance(1)
    return failures


def file_names(month: Month, accounts: list[Account]) -> dict[Account, str]:
    """As 2018-01_CUSTOMER_POINT.html, and distinct even where letter case doesn't count."""
    stems = {it: f"{month}_{_plain(it[1])}_{_plain(it[0])}" for it in accounts}
    uses = Counter(it.lower() for it in stems.values())
    for (point, customer), stem in stems.items():
        if uses[stem.lower()] > 1 or (_plain(point), _plain(customer)) != (point, customer):
            stems[point, customer] += (
                "_" + hashlib.sha256(repr((point, customer)).encode()).hexdigest()[:10]
            )
    return {account: f"{stem}.html" for account, stem in stems.items()}


def _plain(name: str) -> str:
    unaccented = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9-]+", "-", unaccented)[:_MOST_LETTERS]
