"""Months on the command line."""

from sadzba.common.errors import InputError
from transforms.common.month import Month


def month_of(text: str, flag: str = "--month") -> Month:
    try:
        return Month.parse(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def months_from(first: str, last: str) -> list[Month]:
    months = month_of(first, "--from").through(month_of(last, "--to"))
    if not months:
        raise InputError(f"--from {first} lies after --to {last}. Swap them.")
    return months
