"""Checks the contract terms that set a price for energy: levy groups and supply."""

import polars as pl

from schemas.findings import Held, Warned
from tariffs.book import Book
from transforms.common.findings import concat_findings, make_findings
from transforms.determinants.levy_prices import LEVY_GROUPS

_SORTED_GROUPS = LEVY_GROUPS.list.unique().list.sort().list.join("+").fill_null("")


def check_levy_groups(spans: pl.DataFrame, levies: pl.DataFrame) -> pl.DataFrame:
    """Return a hold for each levy group that a contract names and the levies table doesn't have.

    A point with a misspelt group would otherwise pay the general price, and nobody would notice.
    """
    named = levies.select("operator", "group").drop_nulls().unique()
    known = named.group_by("operator").agg(known=pl.col("group").sort().str.join(", "))
    unknown = (
        spans.filter("operator_known", pl.col("levy_groups").is_not_null())
        .select("point_id", "source", "operator", group=LEVY_GROUPS)
        .explode("group")
        .drop_nulls("group")
        .join(named, on=["operator", "group"], how="anti")
    )
    return make_findings(
        unknown.join(known, on="operator", how="left"),
        Held.UNKNOWN_LEVY_GROUP,
        "{source}: levies has no group '{group}' for {operator} (it has {known}). Correct "
        "`levy_groups`, whose names are joined by +, or add the group's rows to levies.",
        known=pl.col("known").fill_null("none"),
    )


def check_unlikely_groups(spans: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Return a warning for each point whose groups free it of a levy that its contract suggests.

    Only a point with another supplier pays no system levies, and it pays no excise either. A group
    that frees a point of excise alone is usually for households, which are at NN.
    """
    if not spans["levy_groups"].count():
        return concat_findings([])
    system_levies = ("system_services", "system_operation")
    no_system_levies = pl.all_horizontal(
        pl.col(f"{item}_price").fill_null(0) == 0 for item in system_levies
    ) & pl.any_horizontal(pl.col(f"{item}_group").is_not_null() for item in system_levies)
    no_excise = (pl.col("excise_price") == 0) & pl.col("excise_group").is_not_null()
    supplied = make_findings(
        spans.filter(no_system_levies, pl.col("supply_per_mwh") > 0, ~pl.col("producer_own_use")),
        Warned.LEVY_GROUP_UNLIKELY,
        "{source}: `supply_per_mwh` bills the electricity, but with the `levy_groups` "
        "'{levy_groups}' the point pays no system services or operation, as if it had another "
        "supplier. Check both.",
    )
    above_nn = make_findings(
        spans.filter(no_excise, ~no_system_levies, book.term("voltage") != "NN"),
        Warned.LEVY_GROUP_UNLIKELY,
        "{source}: the group '{excise_group}' frees the point of excise, as a household is, but "
        "it is at {voltage}. Unless it has another exemption, correct `levy_groups`.",
        voltage=book.term("voltage"),
    )
    return concat_findings([supplied, above_nn]).unique()


def check_readings_across_changes(
    due: pl.DataFrame, spans: pl.DataFrame, periods: pl.DataFrame
) -> pl.DataFrame:
    """Return a warning for each reading during which the levy groups or the supply price changed.

    The whole reading is billed on the terms of its last day.
    """
    if due.is_empty():
        return concat_findings([])
    terms = pl.struct(groups=_SORTED_GROUPS, supply=pl.col("supply_per_mwh").fill_null(0))
    last = spans.filter(metering="register").select("span", last=terms)
    earlier = periods.filter(metering="register").select("point_id", "ends", earlier=terms)
    crossing = (
        due.join(last, on="span")
        .join(earlier, on="point_id")
        .filter(
            pl.col("ends").is_between("read_from", "read_to"), pl.col("earlier") != pl.col("last")
        )
    )
    return make_findings(
        crossing,
        Warned.READING_CROSSES_TERMS,
        "{source}: `levy_groups` or `supply_per_mwh` changes after {ends}, but the whole reading "
        "from {read_from} to {read_to} is billed on the terms of its last day. Split it there to "
        "bill each part on its own.",
    )
