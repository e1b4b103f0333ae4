"""Summarises a version in a few small tables, for the terminal, Prefect and the report."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import polars as pl

from sadzba.common.locales import round_half_up
from sadzba.ledger.store import Ledger, Version
from schemas.dtypes import EXACT
from schemas.findings import SEVERITIES
from schemas.names import OVERRUN_ITEMS, Item
from transforms.common.findings import DOUBTFUL
from transforms.invoices.bill import ITEM_ORDER

_AMOUNT = pl.col("amount")


@dataclass(frozen=True)
class VersionOverview:
    """The totals, rankings and findings of one version. Each table is read on first use."""

    version: Version
    month_before: Version | None = None
    """The version to compare with. By default it is the newest of the month before."""

    @cached_property
    def previous(self) -> "VersionOverview | None":
        """The overview of the month before, if that is settled."""
        version, previous = self.version, self.month_before
        # Number 0 stands for a month with no contracts, which has no folder in the ledger.
        if previous is None and version.number:
            previous = Ledger(version.path.parents[1]).newest(version.month - 1)
        return VersionOverview(previous) if previous else None

    @cached_property
    def invoices(self) -> pl.DataFrame:
        """One row per invoice, with its totals."""
        return self.version.table(
            "invoices", columns=["point_id", "currency", "net", "vat", "total", "estimated"]
        )

    @cached_property
    def findings(self) -> pl.DataFrame:
        """One row per finding."""
        return self.version.table("findings")

    @cached_property
    def corrections(self) -> pl.DataFrame:
        """One row per amount that differs from the version before, the largest change first."""
        table = self.version.table("corrections").drop("month")
        return table.sort(pl.col("difference").abs(), descending=True, maintain_order=True)

    def totals(self) -> pl.DataFrame:
        """Return one row per currency and item, followed by that currency's net, vat and total."""
        lines = self.version.table("invoice_lines", columns=["item", "currency", "amount"])
        items = lines.group_by("currency", "item").agg(_AMOUNT.sum()).sort(ITEM_ORDER)
        sums = (
            self.invoices.group_by("currency")
            .agg(
                pl.when(pl.col(name).count() > 0).then(pl.col(name).sum()).alias(name)
                for name in ("net", "vat", "total")
            )
            .unpivot(index="currency", variable_name="item", value_name="amount")
            .drop_nulls()
        )
        return (
            pl.concat([items, sums])
            .sort("currency", maintain_order=True)
            .select("item", "amount", "currency")
        )

    def billed_mwh(self) -> Decimal:
        """Return the energy of all invoices, with transformer losses, in MWh to three places."""
        spans = self.version.table("determinants", columns=["billed_kwh"])
        return round_half_up(Decimal(spans["billed_kwh"].sum()).scaleb(-3), 3)

    def total(self) -> str:
        """Return the total with VAT in each currency, as "1,200.00 EUR"."""
        return ", ".join(f"{total:,} {currency}" for currency, total in self._total_by_currency())

    def compare_with_month_before(self) -> str:
        """Return a sentence that compares the totals, or "" if that month has no invoices."""
        previous = self.previous
        if not previous or previous.invoices.is_empty():
            return ""
        previous_totals = dict(previous._total_by_currency())
        changes = [
            f"{total / previous_totals[currency] - 1:+.1%}"
            for currency, total in self._total_by_currency()
            if previous_totals.get(currency)
        ]
        percentages = f" ({', '.join(changes)})" if changes else ""
        return (
            f"Total {self.total() or '0.00'}, against {previous.total()} in "
            f"{previous.version.month}{percentages}."
        )

    def largest_changes(self, limit: int) -> pl.DataFrame:
        """Return one row for each of the points whose total changed most from the month before."""
        keys, difference = ["point_id", "currency"], pl.col("difference")
        totals, previous_totals = (
            invoices.group_by(keys).agg(pl.col("total").sum())
            for invoices in (self.invoices, (self.previous or self).invoices)
        )
        return (
            previous_totals.rename({"total": "month_before"})
            .join(totals, on=keys, how="full", coalesce=True)
            .with_columns(pl.col("month_before", "total").fill_null(0))
            .with_columns(difference=pl.col("total") - pl.col("month_before"))
            .filter(difference != 0)
            .sort(difference.abs(), *keys, descending=[True, False, False])
            .select("point_id", "month_before", "total", "difference", "currency")
            .head(limit)
        )

    def largest_overruns(self, limit: int) -> pl.DataFrame:
        """Return the overrun lines with the highest amounts, with their excess as `kw_over`."""
        kw_per_unit = pl.when(pl.col("unit") == "MW").then(1000).otherwise(1)
        kw_over = (pl.col("quantity").cast(EXACT) * kw_per_unit).round(3).cast(pl.Decimal(18, 3))
        return self._largest_lines(OVERRUN_ITEMS, limit).select(
            "point_id", "customer_id", "item", kw_over.alias("kw_over"), "amount", "currency"
        )

    def largest_surcharges(self, limit: int) -> pl.DataFrame:
        """Return the power-factor lines with the highest amounts, with their tg φ and cos φ."""
        span_key = ["point_id", "period_from"]
        power_factors = self.version.table("determinants", columns=[*span_key, "tg_phi", "cos_phi"])
        return (
            self._largest_lines([Item.POWER_FACTOR], limit)
            .join(power_factors, on=span_key, maintain_order="left")
            .select(
                "point_id", "customer_id", pl.col("tg_phi").cast(pl.Decimal(18, 3)),
                pl.col("cos_phi").cast(pl.Decimal(18, 2)), "amount", "currency",
            )
        )  # fmt: skip

    def findings_by_code(self) -> pl.DataFrame:
        """Return one row per severity and code, with its `count` and its first finding."""
        return (
            self.findings.group_by("severity", "code", maintain_order=True)
            .agg(
                count=pl.len(),
                first_point=pl.col("point_id").first(),
                message=pl.col("message").first(),
            )
            .sort(pl.col("severity").cast(pl.Enum(list(SEVERITIES.values()))), "code")
        )

    def held(self) -> pl.DataFrame:
        """Return one row per finding that holds a point."""
        return self.findings.filter(severity="held").select("point_id", "code", "message")

    def doubts(self) -> pl.DataFrame:
        """Return one row per finding of doubtful data, whether its point is billed or held."""
        return self.findings.filter(DOUBTFUL).select("point_id", "severity", "code", "message")

    def _total_by_currency(self) -> list[tuple[str, Decimal]]:
        """Return each currency with its total, VAT included."""
        return self.invoices.group_by("currency").agg(pl.col("total").sum()).sort("currency").rows()

    def _largest_lines(self, items: Sequence[Item], limit: int) -> pl.DataFrame:
        """Return the lines of these items that have the highest amounts."""
        lines = self.version.table(
            "invoice_lines", pl.col("item").is_in([item.value for item in items])
        )
        return lines.sort(_AMOUNT, descending=True, maintain_order=True).head(limit)
