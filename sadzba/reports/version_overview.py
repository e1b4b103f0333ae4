"""A version in a few bounded tables, for the terminal, Prefect's artifacts and the report."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import polars as pl

from sadzba.ledger.store import Ledger, Version
from schemas.dtypes import EXACT
from schemas.findings import SEVERITIES
from schemas.names import OVERRUN_ITEMS, Item
from transforms.common.findings import DOUBTFUL
from transforms.invoices.bill import ITEM_ORDER

_AMOUNT = pl.col("amount")


@dataclass(frozen=True)
class Digest:
    version: Version
    month_before: Version | None = None
    """Left out, it is the ledger's newest."""

    @cached_property
    def before(self) -> "Digest | None":
        version = self.version
        before = self.month_before or (
            Ledger(version.path.parents[1]).newest(version.month - 1) if version.number else None
        )
        return Digest(before) if before else None

    @cached_property
    def invoices(self) -> pl.DataFrame:
        return self.version.table(
            "invoices", columns=["point_id", "currency", "net", "vat", "total", "estimated"]
        )

    @cached_property
    def findings(self) -> pl.DataFrame:
        return self.version.table("findings")

    @cached_property
    def corrections(self) -> pl.DataFrame:
        """The largest first."""
        table = self.version.table("corrections").drop("month")
        return table.sort(pl.col("difference").abs(), descending=True, maintain_order=True)

    def totals(self) -> pl.DataFrame:
        """One row per currency and item, then that currency's net, vat and total."""
        lines = self.version.table("invoice_lines", columns=["item", "currency", "amount"])
        items = lines.group_by("currency", "item").agg(_AMOUNT.sum()).sort(ITEM_ORDER)
        sums = (
            self.invoices.group_by("currency")
            .agg(
                pl.when(pl.col(it).count() > 0).then(pl.col(it).sum()).alias(it)
                for it in ("net", "vat", "total")
            )
            .unpivot(index="currency", variable_name="item", value_name="amount")
            .drop_nulls()
        )
        return (
            pl.concat([items, sums])
            .sort("currency", maintain_order=True)
            .select("item", "amount", "currency")
        )

    def total(self) -> str:
        """With VAT, as "1,200.00 EUR"."""
        return ", ".join(f"{total:,} {currency}" for currency, total in self._total_by_currency())

    def beside_month_before(self) -> str:
        """A sentence; empty if the month before has no invoices."""
        if not self.before or self.before.invoices.is_empty():
            return ""
        now, then = dict(self._total_by_currency()), dict(self.before._total_by_currency())
        changes = [f"{now[it] / then[it] - 1:+.1%}" for it in now if then.get(it)]
        return (
            f"Total {self.total() or '0.00'}, against {self.before.total()} in "
            f"{self.before.version.month}" + f" ({', '.join(changes)})" * bool(changes) + "."
        )

    def movers(self, most: int) -> pl.DataFrame:
        """The points whose `total` is furthest from that of the `month_before`."""
        keys, difference = ["point_id", "currency"], pl.col("difference")
        now, then = (
            it.group_by(keys).agg(pl.col("total").sum())
            for it in (self.invoices, (self.before or self).invoices)
        )
        return (
            then.rename({"total": "month_before"})
            .join(now, on=keys, how="full", coalesce=True)
            .with_columns(pl.col("month_before", "total").fill_null(0))
            .with_columns(difference=pl.col("total") - pl.col("month_before"))
            .filter(difference != 0)
            .sort(difference.abs(), *keys, descending=[True, False, False])
            .select("point_id", "month_before", "total", "difference", "currency")
            .head(most)
        )

    def largest_overruns(self, most: int) -> pl.DataFrame:
        mega = pl.when(pl.col("unit") == "MW").then(1000).otherwise(1)
        over = (pl.col("quantity").cast(EXACT) * mega).round(3).cast(pl.Decimal(18, 3))
        return self._largest(OVERRUN_ITEMS, most).select(
            "point_id", "customer_id", "item", over.alias("kw_over"), "amount", "currency"
        )

    def largest_surcharges(self, most: int) -> pl.DataFrame:
        span = ["point_id", "period_from"]
        bands = self.version.table("determinants", columns=[*span, "tg_phi", "cos_phi"])
        return (
            self._largest([Item.POWER_FACTOR], most)
            .join(bands, on=span, maintain_order="left")
            .select(
                "point_id", "customer_id", pl.col("tg_phi").cast(pl.Decimal(18, 3)),
                pl.col("cos_phi").cast(pl.Decimal(18, 2)), "amount", "currency",
            )
        )  # fmt: skip

    def findings_by_code(self) -> pl.DataFrame:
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
        return self.findings.filter(severity="held").select("point_id", "code", "message")

    def doubts(self) -> pl.DataFrame:
        """Billed or held."""
        return self.findings.filter(DOUBTFUL).select("point_id", "severity", "code", "message")

    def _total_by_currency(self) -> list[tuple[str, Decimal]]:
        return self.invoices.group_by("currency").agg(pl.col("total").sum()).sort("currency").rows()

    def _largest(self, items: Sequence[Item], most: int) -> pl.DataFrame:
        lines = self.version.table(
            "invoice_lines", pl.col("item").is_in([it.value for it in items])
        )
        return lines.sort(_AMOUNT, descending=True, maintain_order=True).head(most)
