"""Checks an export's numbers, and turns its quality flags into qualities."""

from collections.abc import Collection

import polars as pl

from sadzba.importer.context import ExportFacts, ImportContext
from sadzba.importer.parsing import vocabulary
from sadzba.importer.parsing.row_errors import raise_if_faulty
from sadzba.tabular.cells import NUMBER_MARK, factorize
from sadzba.tabular.numbers import NumberStyle
from schemas.dtypes import EXACT

NO_VALUE_WORDS = ["-", "–", "n/a", "#n/a", "na", "nan", "null", "none"]
_CELL = pl.col("cell")
_SAMPLE_SIZE = 1000
_MAX_FLAGS_ASKED = 10


def cast_to_decimal(series: str) -> pl.Expr:
    """Cast a column that `with_plain_numbers` has checked to an exact decimal."""
    text = pl.col(series).str.strip_prefix(NUMBER_MARK).str.replace(",", ".", literal=True)
    return text.cast(EXACT)


def with_plain_numbers(
    rows: pl.DataFrame,
    limits: dict[str, int],
    separator: str,
    facts: ExportFacts,
    context: ImportContext,
) -> pl.DataFrame:
    """Rewrite each series in `limits` as plain numbers, still as text, or null for no value.

    Raise an `InputError` for a cell that is not a number below its series' limit.

    Most cells are plain already: digits, with the same decimal mark as the first cells. To save
    time, only the other, *unusual* cells are parsed.
    """
    rows = rows.with_columns(pl.col(*limits).cast(pl.String))

    def find_unusual(decimal_mark: str | None) -> tuple[pl.DataFrame, pl.Series]:
        """Return a mask of the unusual cells of each series, and their distinct texts."""
        masks = rows.select(
            ~pl.col(series).str.contains(_plain_number_pattern(decimal_mark, limit))
            for series, limit in limits.items()
        )
        cells = [rows[mask.name].filter(mask).alias("cell") for mask in masks]
        return masks, pl.concat(cells).unique(maintain_order=True)

    heads = [rows[series].head(_SAMPLE_SIZE).alias("cell") for series in limits]
    sample = pl.concat(heads).drop_nulls()
    mark, other_mark = (",", ".") if sample.str.contains(",", literal=True).any() else (".", ",")
    is_unusual, unusual = find_unusual(mark)
    style = _choose_style(pl.concat([sample, unusual]), separator, facts)
    if mark not in style.decimal_marks or unusual.str.contains(other_mark, literal=True).any():
        # The mark is in doubt, so every cell that has one must be parsed.
        is_unusual, unusual = find_unusual(None)
        style = _choose_style(unusual, separator, facts)
    ambiguous = unusual.to_frame().filter(style.is_ambiguous(_CELL))
    if len(ambiguous):
        question = f"'{ambiguous.item(0, 0)}' may be thousands or decimals. Name the decimal mark."
        context.missing_flags.ask(facts.name, question, "--decimal", "POINT_OR_COMMA")
        style = NumberStyle(frozenset(".,"), frozenset())

    parsed = unusual.to_frame().with_columns(
        number=style.normalize(_CELL).cast(EXACT, strict=False),
        is_empty=_CELL.str.strip_prefix(NUMBER_MARK).str.to_lowercase().is_in(NO_VALUE_WORDS),
    )
    for series, limit in limits.items():
        if not is_unusual[series].any():
            continue
        is_valid = pl.col("is_empty") | (pl.col("number").abs() < limit).fill_null(False)
        invalid = parsed.filter(~is_valid)
        raise_if_faulty(
            facts.name,
            rows.select("row", cell=series).join(invalid, "cell", maintain_order="left"),
            "found '{cell}' for {series}, expected a quarter-hour's value. Correct it, or leave "
            "it empty for a gap.",
            series=series,
        )
        plain = parsed["number"].cast(pl.String).str.strip_chars_end("0").str.strip_suffix(".")
        rows = rows.with_columns(pl.col(series).replace(parsed["cell"], plain))
    return rows


def _plain_number_pattern(decimal_mark: str | None, limit: int) -> str:
    """Match a number that has only one reading, and too few digits to reach the `limit`.

    A cell that its file stores as a number always has a decimal point.
    """
    whole = f"[0-9]{{1,{len(str(limit)) - 1}}}" if limit >= 10 else "0"
    decimals = f"([{decimal_mark}][0-9]{{1,26}})?" if decimal_mark else ""
    return rf"^({whole}{decimals}|{NUMBER_MARK}{whole}(\.[0-9]{{1,26}})?)$"


def _choose_style(cells: pl.Series, separator: str, facts: ExportFacts) -> NumberStyle:
    """Return the number style that --decimal gives, or else the one that the cells show."""
    if facts.options.decimal == "point":
        return NumberStyle(decimal_marks=frozenset("."), thousands_marks=frozenset(","))
    if facts.options.decimal == "comma":
        return NumberStyle(decimal_marks=frozenset(","), thousands_marks=frozenset("."))
    return NumberStyle.detect(cells, separator)


def with_quality(
    rows: pl.DataFrame, all_series: Collection[str], facts: ExportFacts, context: ImportContext
) -> pl.DataFrame:
    """Add `quality`, which is that of the offtake, and empty each value flagged as missing."""
    qualities = {
        series: _parse_quality_flags(rows[f"{series}_status"], facts, context)
        for series in all_series
        if f"{series}_status" in rows.columns
    }
    emptied = []
    for series, quality in qualities.items():
        is_missing = quality == "missing"
        if is_missing.any():
            emptied.append(pl.when(is_missing).then(None).otherwise(series).alias(series))
    no_quality = pl.lit(None, pl.Categorical)
    return rows.with_columns(*emptied, quality=qualities.get(vocabulary.ACTIVE, no_quality))


def _parse_quality_flags(flags: pl.Series, facts: ExportFacts, context: ImportContext) -> pl.Series:
    """Return "estimated", "missing" or null (measured) for each flag. Ask about unknown flags."""
    given = {flag.casefold(): quality for flag, quality in facts.options.qualities.items()}
    texts, indexes = factorize(flags)
    texts = texts.str.strip_prefix(NUMBER_MARK)
    quality_by_flag = {
        flag: given.get(flag.casefold()) or vocabulary.find_quality(flag)
        for flag in texts.drop_nulls()
    }
    unknown_flags = sorted(flag for flag, quality in quality_by_flag.items() if not quality)
    for flag in unknown_flags[:_MAX_FLAGS_ASKED]:
        question = (
            f"the quality flag '{flag}' is unknown. For QUALITY, write measured, estimated or "
            "missing. Or --ignore its column, if that holds no flags."
        )
        context.missing_flags.ask(facts.name, question, "--quality", f"{flag}=QUALITY")
    qualities = texts.replace_strict(quality_by_flag, default=None, return_dtype=pl.String)
    return qualities.replace("measured", None).cast(pl.Categorical).gather(indexes)
