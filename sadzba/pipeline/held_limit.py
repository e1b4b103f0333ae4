"""The setting `max_held_percent`: with more points held, a month is a failure and not a result."""

from dataclasses import dataclass

import polars as pl

from sadzba.ledger.store import Version
from transforms.common.findings import held_points
from transforms.common.month import Month


@dataclass(frozen=True)
class HeldShare:
    """How many of a month's points are held."""

    month: Month
    held: int
    points: int
    """The points that are billed or held."""
    limit: float | None
    """In percent. None is no limit."""

    @property
    def is_over_limit(self) -> bool:
        """Whether more points are held than the limit allows."""
        return self.limit is not None and 100 * self.held > self.limit * self.points

    def __str__(self) -> str:
        return (
            f"{self.month} has {self.held:,} of {self.points:,} points held, which is more than "
            f"max_held_percent = {self.limit:g}"
        )


def count_held(version: Version, limit: float | None) -> HeldShare:
    """Count a version's held points, and all its points."""
    held = held_points(version.table("findings", columns=["point_id", "severity"]))
    points = pl.concat([held, version.table("invoices", columns=["point_id"])]).n_unique()
    return HeldShare(version.month, len(held), points, limit)


def explain_excess(shares: list[HeldShare]) -> str | None:
    """Return why a run has failed, if any of these months is over its limit."""
    if not (over := [share for share in shares if share.is_over_limit]):
        return None
    more = f", and {len(over) - 3} more months are like them" if len(over) > 3 else ""
    return (
        f"{'; '.join(map(str, over[:3]))}{more}. See why with `sadzba export findings --month "
        f"{over[0].month}`, correct the input, and run again."
    )
