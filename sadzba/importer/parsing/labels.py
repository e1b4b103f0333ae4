"""Finds each row's point and meter, and also its band and revision."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal

import polars as pl

from sadzba.importer.context import ExportFacts, ImportContext, Remark
from sadzba.importer.options import POINT_PLACEHOLDER, Options
from sadzba.importer.parsing.remarks import check_remarked_points, find_remarked_points
from sadzba.importer.parsing.row_errors import raise_if_faulty
from sadzba.tabular.cells import distinct_texts, map_distinct, parse_whole_number
from sadzba.tabular.columns import parse_free_text
from schemas.inputs import BANDS

_CELL = pl.col("cell")
_UPPERCASE = _CELL.str.to_uppercase()
# How to parse each label's cell, and what an error says was expected.
_LABELS = {
    "point_id": (parse_free_text(_CELL), "the point's id, formatted as text"),
    "meter": (parse_free_text(_CELL), "the meter's number, formatted as text"),
    "band": (pl.when(_UPPERCASE.is_in(BANDS)).then(_UPPERCASE), "the band VT or NT"),
    "revision": (parse_whole_number(_CELL), "a revision's whole number"),
}
_PointOrigin = Literal["file", "meter", "flag", "remembered"]


@dataclass(frozen=True)
class PointNaming:
    """How some rows got their point."""

    origin: _PointOrigin
    """The file named it, its meter's number stands for it, --point gave it, or layouts.json did."""
    headers: list[str]
    facts: ExportFacts
    """The rows' facts, with any ratio that is remembered for their point."""


def with_labels(
    rows: pl.DataFrame,
    facts: ExportFacts,
    headers: list[str],
    value_headers: list[Remark],
    sheet_count: int,
    context: ImportContext,
) -> tuple[pl.DataFrame, PointNaming]:
    """Add or parse the columns `point_id`, `meter`, `band` and `revision`.

    Also record the options for --remember, and note those that were taken from layouts.json.
    """
    given_columns = set(rows.columns)
    rows = rows.with_columns(_parse_label(rows, label, facts) for label in _LABELS)
    for fact, label in (("point", "point_id"), ("meter", "meter")):
        if label in given_columns and len(names := distinct_texts(rows[label])) == 1:
            facts.record(fact, names[0], "its column")
    rows = rows.with_columns(pl.col("meter").fill_null(pl.lit(facts["meter"], pl.Categorical)))

    options, remembered = facts.options, context.remembered
    remarked = {}
    if "point_id" not in given_columns and facts.stated.get("point", ("", ""))[1] != "the header":
        # The values' own header outranks a title, which may list several points.
        remarked = find_remarked_points(value_headers, facts, context.contracted)
        remarked = remarked or find_remarked_points(facts.remarks, facts, context.contracted)
    if facts["point"] not in (*remarked, options.point) or not facts["point"]:
        check_remarked_points(remarked, facts)
    origin: _PointOrigin
    if "point_id" in given_columns:
        origin, point_id = "file", pl.col("point_id")
    elif facts["point"]:
        origin, point_id = "file", pl.lit(facts["point"], pl.Categorical)
    elif "meter" in facts.stated or ("meter" in given_columns and not rows["meter"].has_nulls()):
        origin, point_id = "meter", pl.col("meter")
    elif options.point:
        origin, point_id = "flag", pl.lit(options.point, pl.Categorical)
    else:
        named = {options.renames.get(name, name) for name in remarked}
        point = remembered.get_point(headers)
        if not point or (named and point not in named):
            point = _ask_for_point(facts, named, sheet_count, context)
        origin, point_id = "remembered", pl.lit(point, pl.Categorical)
    rows = rows.with_columns(point_id=point_id)

    file_names_point = origin in ("file", "meter")
    names = distinct_texts(rows["point_id"])
    if file_names_point and names.is_in(list(options.renames)).any():
        origin, rows = "file", _rename_points(rows, options.renames)
    only_point = names[0] if len(names) == 1 else ""
    points = [options.point] if options.point else distinct_texts(rows["point_id"]).to_list()
    if not options.ratio:
        options = _recall_ratio(facts, headers, value_headers, only_point, points, context)
    remembered.record_options(headers, options, only_point, file_names_point)
    if options.ratio:
        # A ratio that was only recalled is the point's, and says nothing of the name in this file.
        own_name = [] if "ratio" in options.remembered else [only_point]
        remembered.record_ratio(
            headers, [*own_name, *points] if len(points) == 1 else own_name, options.ratio
        )

    recalled = sorted(options.remembered)
    if origin == "remembered":
        recalled.append(f"point {only_point}")
    if recalled:
        context.notes.append(f"{facts.name}: from {remembered.path.name}: {', '.join(recalled)}.")
    if "ratio" in facts.stated:
        stated_ratio, _ = facts.stated["ratio"]
        context.notes.append(
            f"{facts.name}: values are multiplied by its coefficients, {stated_ratio} together."
        )
    return rows, PointNaming(origin, headers, replace(facts, options=options))


def _recall_ratio(
    facts: ExportFacts,
    headers: list[str],
    value_headers: list[Remark],
    name: str,
    points: list[str],
    context: ImportContext,
) -> Options:
    """Return the options with the ratio that is remembered for the file's point.

    It outlasts a new meter and an extra column. But another kind of export may be multiplied
    already, and a second meter may have its own transformers. Those only get a warning.
    """
    options, remembered = facts.options, context.remembered
    ratio = remembered.get_ratio(headers, name)
    if not ratio and "ratio" not in facts.stated:
        read_headers = [header.text for header in value_headers]
        if saved := remembered.find_point_ratio(headers, read_headers, name, points):
            if saved.fits and len(points) == 1 and not context.adds_meter:
                ratio = saved.ratio
            else:
                context.notes.append(
                    f"Warning: {saved.point} has the remembered ratio {saved.ratio}, but "
                    f"{facts.name} is not multiplied, as it may be another meter's or multiplied "
                    f"already. To multiply it, import it again with --point {saved.point} --ratio "
                    f"{saved.ratio}. If it needs none, give --ratio 1. --remember keeps either."
                )
    if not ratio:
        return options
    return replace(options, ratio=ratio, remembered=options.remembered | {"ratio"})


def _rename_points(rows: pl.DataFrame, renames: dict[str, str]) -> pl.DataFrame:
    """Apply --rename. If several names get the same point, they become the names of its meters."""
    name_counts = Counter(renames.values())
    meter_names = [name for name, point in renames.items() if name_counts[point] > 1]
    old_name = pl.col("point_id")
    return rows.with_columns(
        map_distinct(rows["point_id"], _CELL.replace(renames).cast(pl.Categorical)),
        pl.col("meter").fill_null(pl.when(old_name.is_in(meter_names)).then(old_name)),
    )


def _parse_label(rows: pl.DataFrame, label: str, facts: ExportFacts) -> pl.Expr | pl.Series:
    """Return one label's parsed column, or nulls if it is absent. Refuse an unreadable cell."""
    dtype = pl.Int64 if label == "revision" else pl.Categorical
    if label not in rows.columns:
        return pl.lit(None, dtype).alias(label)
    parser, expected = _LABELS[label]
    values = map_distinct(rows[label], parser.cast(dtype))
    if values.has_nulls():
        needs_value = _CELL.is_not_null() | (label == "point_id")
        faulty = rows.select("row", cell=label).filter(values.is_null(), needs_value)
        message = f"found '{{cell}}', expected {expected}. Correct the row."
        raise_if_faulty(facts.name, faulty, message)
    return values


def _ask_for_point(
    facts: ExportFacts, named: set[str], sheet_count: int, context: ImportContext
) -> str:
    """Ask for --point, suggesting the one that is `named` in passing. Return a placeholder."""
    question = "it doesn't name its point. Give --point ID, or --column point_id=HEADER."
    if sheet_count > 1:
        question += " If each sheet is named after its point, give --points sheets."
    likely = min(named) if len(named) == 1 else POINT_PLACEHOLDER
    context.missing_flags.ask(facts.name, question, "--point", likely)
    return POINT_PLACEHOLDER
