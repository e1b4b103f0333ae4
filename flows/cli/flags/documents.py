"""The flags of `init` and `issue`."""

import re
from argparse import ArgumentTypeError
from datetime import date

from flows.cli.flags.common import Add, add_data, add_ledger, add_month
from sadzba.common.locations import parse_local_path


def add_init(add: Add) -> None:
    """Declare the command `init`."""
    init = add("init", "init:run", "start a DATA folder, with templates to fill in")
    init.add_argument(
        "data",
        metavar="DATA",
        type=parse_local_path,
        help="the folder; files that it already has are kept",
    )
    init.add_argument(
        "--operator",
        metavar="NAME",
        type=_parse_operator,
        default="local",
        help="a short name for your company, used only in the tables (default: %(default)s)",
    )


def add_issue(add: Add) -> None:
    """Declare the command `issue`."""
    issue = add("issue", "issue:run", "write a month's numbered invoices, as PDF and XML")
    add_data(issue)
    add_month(issue, "a settled month, such as 2018-01", required=True)
    add_ledger(issue)
    issue.add_argument(
        "--output",
        metavar="DIR",
        type=parse_local_path,
        required=True,
        help="the folder for the files",
    )
    issue.add_argument(
        "--date",
        metavar="DAY",
        type=_parse_day,
        help="the day of issue (default: today, in Bratislava)",
    )
    issue.add_argument(
        "--new-series",
        action="store_true",
        help="issue even if the ledger lacks the last invoice; numbers may then repeat",
    )
    issue.add_argument(
        "--dry-run", action="store_true", help="say what would be issued, and write nothing"
    )
    issue.add_argument(
        "--direct", action="store_true", help="don't record the run, even if Prefect is running"
    )


def _parse_operator(text: str) -> str:
    if not re.fullmatch(r"[a-z0-9][a-z0-9_-]*", text.lower()):
        raise ArgumentTypeError(f"{text!r} must be plain letters, digits and hyphens: north-park.")
    return text.lower()


def _parse_day(text: str) -> date:
    """Parse a day that is written as 2018-01-31 or as 31.1.2018."""
    iso = re.sub(r"^(\d\d?)\. ?(\d\d?)\. ?(\d{4})$", r"\3-\2-\1", text.strip())
    try:
        if parts := re.fullmatch(r"((?:19|2\d)\d\d)-(\d\d?)-(\d\d?)", iso):
            return date(*map(int, parts.groups()))
    except ValueError:
        pass
    raise ArgumentTypeError(f"{text!r} is not a day. Write it as 2018-01-31 or 31.1.2018.")
