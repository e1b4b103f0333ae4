"""An export's numbers as exact figures, and its flags as qualities."""

from collections.abc import Collection

import polars as pl

from sadzba.importer.context import Context
from sadzba.importer.facts import Facts
from sadzba.importer.parsing import vocabulary
from sadzba.importer.parsing.row_errors import refuse
from sadzba.tabular.cells import TYPED, coded
from sadzba.tabular.numbers import NumberStyle
from schemas.dtypes import EXACT

NO_VALUE = ["-", "–", "n/a", "#n/a", "na", "nan", "null", "none"]
_CELL = pl.col("cell")
_SAMPLE = 1000
_MOST_FLAGS_ASKED = 10


def figure(series: str) -> pl.Expr:
    """Of a column that `with_figures` has checked."""
    text = pl.col(series).str.strip_prefix(TYPED).str.replace(",", ".", literal=True)
    return text.cast(EXACT)


def with_figures(
    rows: pl.DataFrame, limits: dict[str, int], separator: str, facts: Facts, context: Context
) -> pl.DataFrame:
    """Leaves in each series only plain numbers below its limit, still as text.

    Most cells are plain already, with the mark that the first ones have. Only the rest are read.
    """
    rows = rows.with_columns(pl.col(*limits).cast(pl.String))
    sample = pl.concat([rows[it].head(_SAMPLE).alias("cell") for it in limits]).drop_nulls()
    mark, other = ",." if sample.str.contains(",", literal=True).any() else ".,"
    is_odd = rows.select(
        ~pl.col(it).str.contains(_plain(mark, most)) for it, most in limits.items()
    )
    odd = _distinct(rows, is_odd)
    style = _style(pl.concat([sample, odd]), separator, facts)
    if mark not in style.decimal_marks or odd.str.contains(other, literal=True).any():
        is_odd = rows.select(
            ~pl.col(it).str.contains(_plain(None, most)) for it, most in limits.items()
        )
        odd = _distinct(rows, is_odd)
        style = _style(odd, separator, facts)
    if len(ambiguous := odd.to_frame().filter(style.ambiguous(_CELL))):
        question = f"'{ambiguous.item(0, 0)}' may be thousands or decimals. Name the decimal mark."
        context.questions.ask(facts.name, question, "--decimal", "POINT_OR_COMMA")
        style = NumberStyle(frozenset(".,"), frozenset())
    read = odd.to_frame().with_columns(
        figure=style.canonical(_CELL).cast(EXACT, strict=False),
        empty=_CELL.str.strip_prefix(TYPED).str.to_lowercase().is_in(NO_VALUE),
    )
    for series, most in limits.items():
        if not is_odd[series].any():
            continue
        sound = pl.col("empty") | (pl.col("figure").abs() < most).fill_null(False)
        refuse(
            facts.name,
            rows.select("row", cell=series).join(
                read.filter(~sound), "cell", maintain_order="left"
            ),
            "found '{cell}' for {series}, expected a quarter-hour's value. Correct it, or leave "
            "it empty for a gap.",
            series=series,
        )
        plain = read["figure"].cast(pl.String).str.strip_chars_end("0").str.strip_suffix(".")
        rows = rows.with_columns(pl.col(series).replace(read["cell"], plain))
    return rows


def _plain(mark: str | None, most: int) -> str:
    """A number that reads in one way, given the decimal mark. A typed one has a point."""
    whole = f"[0-9]{{1,{max(len(str(most)) - 1, 1)}}}" if most >= 10 else "0"
    decimals = f"([{mark}][0-9]{{1,26}})?" if mark else ""
    return rf"^({whole}{decimals}|{TYPED}{whole}(\.[0-9]{{1,26}})?)$"


def _distinct(rows: pl.DataFrame, wanted: pl.DataFrame) -> pl.Series:
    cells = [rows[it.name].filter(it).alias("cell") for it in wanted]
    return pl.concat(cells).unique(maintain_order=True)


def _style(cells: pl.Series, separator: str, facts: Facts) -> NumberStyle:
    if not facts.options.decimal:
        return NumberStyle.of(cells, separator)
    decimal, thousands = ".," if facts.options.decimal == "point" else ",."
    return NumberStyle(frozenset(decimal), frozenset(thousands))


def with_qualities(
    rows: pl.DataFrame, series: Collection[str], facts: Facts, context: Context
) -> pl.DataFrame:
    """Empties the values that are flagged as missing. An interval's quality is its offtake's."""
    qualities = {it: _qualities(rows[f"{it}_status"], facts, context) for it in series
                 if f"{it}_status" in rows.columns}  # fmt: skip
    missing = {name: mask for name, it in qualities.items() if (mask := it == "missing").any()}
    return rows.with_columns(
        *(pl.when(mask).then(None).otherwise(name).alias(name) for name, mask in missing.items()),
        quality=qualities.get(vocabulary.ACTIVE, pl.lit(None, pl.Categorical)),
    )


def _qualities(flags: pl.Series, facts: Facts, context: Context) -> pl.Series:
    """Estimated or missing; null where it is measured, or has no flag."""
    given = {word.casefold(): quality for word, quality in facts.options.qualities.items()}
    texts, places = coded(flags)
    meanings = {
        flag: given.get(flag.casefold()) or vocabulary.quality_in(flag)
        for flag in texts.drop_nulls().str.strip_prefix(TYPED)
    }
    for flag in sorted(it for it, meaning in meanings.items() if not meaning)[:_MOST_FLAGS_ASKED]:
        question = (
            f"the quality flag '{flag}' is unknown. Give --quality '{flag}=measured', or "
            "=estimated, or =missing; or --ignore its column, if that holds no flags."
        )
        context.questions.ask(facts.name, question, "--quality", f"{flag}=QUALITY")
    qualities = texts.str.strip_prefix(TYPED).replace_strict(
        meanings, default=None, return_dtype=pl.String
    )
    return qualities.replace("measured", None).cast(pl.Categorical).gather(places)
