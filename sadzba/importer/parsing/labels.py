"""Finds each row's point and meter, and also its band and revision."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal

import polars as pl

from sadzba.importer.context import ExportFacts, ImportContext
from sadzba.importer.options import POINT_PLACEHOLDER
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
        point = remembered.get_point(headers) or _ask_for_point(facts, sheet_count, context)
        origin, point_id = "remembered", pl.lit(point, pl.Categorical)
    rows = rows.with_columns(point_id=point_id)

    file_names_point = origin in ("file", "meter")
    names = distinct_texts(rows["point_id"])
    if file_names_point and names.is_in(list(options.renames)).any():
        origin, rows = "file", _rename_points(rows, options.renames)
    only_point = names[0] if len(names) == 1 else ""
    if not options.ratio and (ratio := remembered.get_ratio(headers, only_point)):
        options = replace(options, ratio=ratio, remembered=options.remembered | {"ratio"})
    remembered.record_options(headers, options, only_point, file_names_point)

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


def _ask_for_point(facts: ExportFacts, sheet_count: int, context: ImportContext) -> str:
    """Ask for --point, and return a placeholder to go on reading with."""
    question = "it doesn't name its point. Give --point ID, or --column point_id=HEADER."
    if sheet_count > 1:
        question += " If each sheet is named after its point, give --points sheets."
    points = context.contracted.points
    likely = min(points) if len(points) == 1 else POINT_PLACEHOLDER
    context.missing_flags.ask(facts.name, question, "--point", likely)
    return POINT_PLACEHOLDER
