"""Reads whose each row is: its point and meter, and also its band and revision."""

from dataclasses import dataclass, replace
from typing import Literal

import polars as pl

from sadzba.importer.context import Context
from sadzba.importer.facts import Facts
from sadzba.importer.parsing.row_errors import refuse
from sadzba.tabular.cells import distinct, each_once, whole_number
from sadzba.tabular.columns import free_text
from schemas.inputs import BANDS

NO_POINT = "POINT_ID"
_CELL = pl.col("cell")
_LABELS = {
    "point_id": (free_text(_CELL), "the point's id, formatted as text"),
    "meter": (free_text(_CELL), "the meter's number, formatted as text"),
    "band": (pl.when(_CELL.str.to_uppercase().is_in(BANDS)).then(_CELL.str.to_uppercase()),
             "the band VT or NT"),
    "revision": (whole_number(_CELL), "a revision's whole number"),
}  # fmt: skip


@dataclass(frozen=True)
class Naming:
    by: Literal["file", "meter", "flag", "memory"]
    """What gave the rows their point."""
    headers: list[str]
    facts: Facts
    """With the ratio that is remembered for that point."""


def with_labels(
    rows: pl.DataFrame, facts: Facts, headers: list[str], sheets: int, context: Context
) -> tuple[pl.DataFrame, Naming]:
    given = set(rows.columns)
    rows = rows.with_columns(_read(rows, it, facts) for it in _LABELS)
    for fact, label in (("point", "point_id"), ("meter", "meter")):
        if label in given and len(names := distinct(rows[label])) == 1:
            facts.state(fact, names[0], "its column")
    rows = rows.with_columns(pl.col("meter").fill_null(pl.lit(facts["meter"], pl.Categorical)))
    options, memory = facts.options, context.memory
    by: Literal["file", "meter", "flag", "memory"] = "file"
    if "point_id" in given:
        point = pl.col("point_id")
    elif facts["point"]:
        point = pl.lit(facts["point"], pl.Categorical)
    elif "meter" in facts.stated or ("meter" in given and not rows["meter"].has_nulls()):
        by, point = "meter", pl.col("meter")
    else:
        by = "flag" if options.point else "memory"
        name = options.point or memory.point_for(headers) or _asked(facts, sheets, context)
        point = pl.lit(name, pl.Categorical)
    rows = rows.with_columns(point_id=point)
    names = distinct(rows["point_id"])
    if by in ("file", "meter") and names.is_in(list(options.renames)).any():
        by, rows = "file", _renamed(rows, options.renames)
    sole = names[0] if len(names) == 1 else ""
    if not options.ratio and (ratio := memory.ratio_for(headers, sole)):
        options = replace(options, ratio=ratio, remembered=options.remembered | {"ratio"})
    memory.note(headers, options, sole, is_named=by in ("file", "meter"))
    recalled = sorted(options.remembered) + [f"point {sole}"] * (by == "memory")
    if recalled:
        context.notes.append(f"{facts.name}: from {memory.path.name}: {', '.join(recalled)}.")
    if stated := facts.stated.get("ratio"):
        context.notes.append(
            f"{facts.name}: values are multiplied by its coefficients, {stated[0]} together."
        )
    return rows, Naming(by, headers, replace(facts, options=options))


def _renamed(rows: pl.DataFrame, renames: dict[str, str]) -> pl.DataFrame:
    """Several names for one point are those of its meters."""
    shared = [name for name, point in renames.items() if [*renames.values()].count(point) > 1]
    name = pl.col("point_id")
    return rows.with_columns(
        each_once(rows["point_id"], _CELL.replace(renames).cast(pl.Categorical)),
        pl.col("meter").fill_null(pl.when(name.is_in(shared)).then(name)),
    )


def _read(rows: pl.DataFrame, label: str, facts: Facts) -> pl.Expr | pl.Series:
    dtype = pl.Int64 if label == "revision" else pl.Categorical
    if label not in rows.columns:
        return pl.lit(None, dtype).alias(label)
    reading, expected = _LABELS[label]
    values = each_once(rows[label], reading.cast(dtype))
    if values.has_nulls():
        is_due = pl.col("cell").is_not_null() | (label == "point_id")
        faulty = rows.select("row", cell=label).filter(values.is_null(), is_due)
        refuse(facts.name, faulty, f"found '{{cell}}', expected {expected}. Correct the row.")
    return values


def _asked(facts: Facts, sheets: int, context: Context) -> str:
    question = "it doesn't name its point. Give --point ID, or --column point_id=HEADER."
    question += " If each sheet is named after its point, give --points sheets." * (sheets > 1)
    points = context.contracted.points
    context.questions.ask(
        facts.name, question, "--point", min(points) if len(points) == 1 else NO_POINT
    )
    return NO_POINT
