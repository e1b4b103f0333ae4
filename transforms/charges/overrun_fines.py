"""Prices the fines for overruns of RK, MRK and the export MRK.

1. A fine is the overrun's kW × the decision's multiple × its price. A part month pays it in full.
2. With no RK agreed, the decision may set another multiple for the RK overrun.
3. An export overrun is priced like an MRK overrun, unless it has a price of its own.
4. A waiver cancels the fines.
5. Of an account's spans in a month, only the one with the highest total is fined.

Example: an RK overrun of 120 kW, at 5 × the RK price of 4.9015 € per kW, costs 2,940.90 €.
"""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Warned
from schemas.names import OVERRUN_ITEMS, Item
from tariffs.book import Book
from transforms.charges.line import look_up_power_price, make_lines, sum_lines_per_span
from transforms.common.findings import make_findings
from transforms.common.money import in_unit
from transforms.contracts.periods import ACCOUNT


def price_overruns(spans: pl.LazyFrame, book: Book) -> Iterator[pl.LazyFrame]:
    """Yield the lines of each kind of fine, for every span with an overrun that isn't waived."""
    no_rk = pl.when(pl.col("judged_rk_kw") == 0)
    mrk_price, mrk_unit = look_up_power_price(book, "overruns.mrk")
    export_price = book.term("overruns.export.price")
    # The price, its unit, its multiple and its clause.
    terms = {
        Item.RK_OVERRUN: (
            *look_up_power_price(book, "overruns.rk"),
            no_rk.then(book.term("no_rk.times")).fill_null(book.term("overruns.rk.times")),
            no_rk.then(book.term("no_rk.clause")).fill_null(book.term("overruns.rk.clause")),
        ),
        Item.MRK_OVERRUN: (
            mrk_price,
            mrk_unit,
            book.term("overruns.mrk.times"),
            book.term("overruns.mrk.clause"),
        ),
        Item.EXPORT_OVERRUN: (
            export_price.fill_null(mrk_price),
            book.term("overruns.export.unit").fill_null(mrk_unit),
            pl.when(export_price.is_null()).then(book.term("overruns.mrk.times")).otherwise(1),
            book.term("overruns.export.clause"),
        ),
    }
    for item, (price, unit, times, clause) in terms.items():
        kw = pl.col(f"{item}_kw")
        fined = spans.filter(kw > 0, ~pl.col("overrun_waived"))
        yield make_lines(
            fined,
            item,
            quantity=in_unit(kw, unit),
            unit=unit,
            unit_price=price,
            factor=times,
            clause=clause,
        )


def with_overruns_billed(spans: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """Add `overruns_billed`, which says whether a span's fines go on the invoice.

    Of an account's spans with fines, only the one with the highest total is billed them. On a tie
    it is the earliest.
    """
    fines = sum_lines_per_span(lines, OVERRUN_ITEMS, "fines").join(
        spans.select("span", *ACCOUNT), on="span"
    )
    cheaper = fines.sort("fines", "span", descending=[True, False]).filter(
        ~pl.struct(ACCOUNT).is_first_distinct()
    )
    return spans.with_columns(
        overruns_billed=(pl.col("overruns_apply") | pl.col("export_overruns_apply"))
        & ~pl.col("overrun_waived")
        & ~pl.col("span").is_in(cheaper["span"].implode())
    )


def check_export_overruns(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Return a warning for each span that is fined for exceeding its export MRK."""
    return make_findings(
        spans.filter("overruns_billed", pl.col("export_overrun_kw") > 0),
        Warned.EXPORT_OVERRUN,
        "Export peaked at {export_peak_kw} kW, above the export MRK of {export_limit_kw} kW, and "
        "is fined ({decision}, {clause}). An older generator's export MRK is its installed power: "
        "if that is the case, enter it as `export_mrk_kw`.",
        clause=book.term("overruns.export.clause"),
    )
