"""Parses the months that a user gives."""

from sadzba.common.errors import InputError
from transforms.common.month import Month


def parse_month(text: str, argument: str = "--month") -> Month:
    """Parse a month such as "2018-01". The error names the `argument` that held it."""
    try:
        return Month.parse(text)
    except ValueError as error:
        raise InputError(f"{argument}: {error}") from None


def parse_month_range(first: str, last: str) -> list[Month]:
    """Return the months from `--from` to `--to`, both included."""
    months = parse_month(first, "--from").through(parse_month(last, "--to"))
    if not months:
        raise InputError(f"--from {first} lies after --to {last}. Swap them.")
    return months
