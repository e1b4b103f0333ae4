"""The fines for exceeding RK, MRK and the export MRK. They are never prorated."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Warned
from schemas.names import OVERRUN_ITEMS, Item
from tariffs.book import Book
from transforms.charges.line import line, power_price, total_per_span
from transforms.common.findings import make_findings
from transforms.common.money import in_unit
from transforms.contracts.periods import ACCOUNT


def overrun_lines(spans: pl.LazyFrame, book: Book) -> Iterator[pl.LazyFrame]:
    """The kW over a limit × a multiple of a price. Export is fined as MRK is."""
    no_rk = pl.when(pl.col("judged_rk_kw") == 0)
    terms = {
        Item.RK_OVERRUN: (
            "overruns.rk",
            no_rk.then(book.term("no_rk.times")).fill_null(book.term("overruns.rk.times")),
            no_rk.then(book.term("no_rk.clause")).fill_null(book.term("overruns.rk.clause")),
        ),
        Item.MRK_OVERRUN: (
            "overruns.mrk",
            book.term("overruns.mrk.times"),
            book.term("overruns.mrk.clause"),
        ),
        Item.EXPORT_OVERRUN: (
            "overruns.mrk",
            book.term("overruns.mrk.times"),
            book.term("overruns.export.clause"),
        ),
    }
    for item, (key, times, clause) in terms.items():
        price, unit = power_price(book, key)
        kw = pl.col(f"{item}_kw")
        fined = spans.filter(kw > 0, ~pl.col("overrun_waived"))
        yield line(
            fined,
            item,
            quantity=in_unit(kw, unit),
            unit=unit,
            unit_price=price,
            factor=times,
            clause=clause,
        )


def with_fined_span(spans: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """Of a customer's spans at a point, only the dearest is fined; the earliest on a tie."""
    fines = total_per_span(lines, OVERRUN_ITEMS, "fines").join(
        spans.select("span", *ACCOUNT), on="span"
    )
    cheaper = fines.sort("fines", "span", descending=[True, False]).filter(
        ~pl.struct(ACCOUNT).is_first_distinct()
    )
    return spans.with_columns(
        overruns_billed=pl.col("overruns_apply")
        & ~pl.col("overrun_waived")
        & ~pl.col("span").is_in(cheaper["span"].implode())
    )


def export_findings(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    return make_findings(
        spans.filter("overruns_billed", pl.col("export_overrun_kw") > 0),
        Warned.EXPORT_OVERRUN,
        "Export peaked at {export_peak_kw} kW, above the export MRK of {export_limit_kw} kW, and "
        "is fined ({decision}, {clause}). An older generator's export MRK is its installed power: "
        "if that is the case, enter it as `export_mrk_kw`.",
        clause=book.term("overruns.export.clause"),
    )
