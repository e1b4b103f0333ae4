"""An export's numbers as kWh and kvarh, and its flags as qualities."""

import re
from decimal import Decimal

import polars as pl

from flows.basics.errors import InputError
from flows.importing.faults import refuse
from flows.importing.options import Options
from flows.office.cells import TYPED
from flows.office.numbers import NumberStyle
from flows.office.sheets import key_of
from schemas.dtypes import EXACT
from schemas.inputs import SERIES
from transforms.basics.money import exact, rounded

NO_VALUE = ["-", "–", "n/a", "#n/a", "na", "nan", "null", "none"]
_UNIT = re.compile(r"(?:(?<![a-z])([km])|(?<=[(\[]))(?:w|var)(h?)(?![a-z])", re.IGNORECASE)
_LARGEST = 10**10
_KILOS = {"": Decimal("0.001"), "k": Decimal(1), "m": Decimal(1000)}
# By how a flag's words begin, without their accents. The first that fits decides.
_QUALITY_WORDS = {
    "missing": "neplatn|neznam|nenamer|nemeran|nedostup|chyb|missing|invalid|unknown",
    "estimated": "(platn.)?(odhad|nahrad)|dopoc|interpol|estimat|substitut",
    "measured": "(namer[ae]n.|meran.|platn.|skuto[cn]+.)(data|hodnota)?(ok)?$|(ok|valid|measured)$",
}


def scales(name: str, headers: dict[str, str], options: Options) -> dict[str, Decimal]:
    """What each series is multiplied by to give a quarter-hour's kWh or kvarh."""
    stated = {}
    for series, header in headers.items():
        ours = key_of(header) in map(key_of, SERIES)
        if (units := _UNIT.findall(header)) and not (ours and options.unit):
            prefix, hours = units[-1]
            stated[series] = _KILOS[prefix.lower()] / (1 if hours else 4)
    flagged = {"kw": Decimal("0.25"), "kwh": Decimal(1)}.get(options.unit or "")
    for series, header in headers.items():
        if flagged and stated.get(series, flagged) != flagged:
            raise InputError(
                f"{name}: the column '{header}' names another unit than --unit {options.unit}. "
                "Leave the flag out, or correct the header."
            )
        if not (flagged or series in stated):
            raise InputError(
                f"{name}: the column '{header}' doesn't name its unit. Give --unit kw for mean "
                "power, or --unit kwh for energy."
            )
    return dict.fromkeys(headers, flagged or Decimal(1)) | stated


def with_energies(
    name: str, rows: pl.DataFrame, scale: dict[str, Decimal], separator: str, options: Options
) -> pl.DataFrame:
    """Replaces each series' text by its value."""
    cells = pl.concat([rows[series].alias("cell") for series in scale]).drop_nulls().unique()
    style = NumberStyle.of(cells, separator)
    if options.decimal:
        marks = ".," if options.decimal == "point" else ",."
        style = NumberStyle(frozenset(marks[0]), frozenset(marks[1]))
    cell = pl.col("cell")
    figures = cells.to_frame().with_columns(
        figure=style.canonical(cell).cast(EXACT, strict=False), ambiguous=style.ambiguous(cell)
    )
    for series, times in scale.items():
        read = rows.select("row", cell=series).join(
            figures, on="cell", how="left", maintain_order="left"
        )
        refuse(
            name,
            read.filter("ambiguous"),
            "'{cell}' may be thousands or decimals. Give --decimal point or --decimal comma.",
        )
        plausible = pl.col("figure").abs() < int(_LARGEST / max(times, Decimal(1)))
        refuse(
            name,
            read.filter(cell.is_not_null(), ~plausible.fill_null(False)),
            "found '{cell}' for {series}, expected a quarter-hour's value. Correct it, or leave "
            "it empty for a gap.",
            series=series,
        )
        rows = rows.with_columns(
            read.select(as_float(pl.col("figure") * exact(times)).alias(series))
        )
    return rows


def as_float(energy: pl.Expr) -> pl.Expr:
    """To the millionth that settlement reads, which a float of this size holds without loss."""
    return rounded(energy, 6).cast(pl.Decimal(18, 6)).cast(pl.Float64)


def quality_of(name: str, rows: pl.DataFrame, column: str, options: Options) -> pl.Series:
    """measured, estimated or missing; null where there is no flag."""
    given = {word.casefold(): quality for word, quality in options.qualities.items()}

    def meaning(flag: str) -> str | None:
        fitting = (it for it, words in _QUALITY_WORDS.items() if re.match(words, key_of(flag)))
        return given.get(flag.removeprefix(TYPED).casefold()) or next(fitting, None)

    meanings = {flag: meaning(flag) for flag in rows[column].drop_nulls().unique()}
    qualities = rows[column].replace_strict(meanings, default=None, return_dtype=pl.String)
    refuse(
        name,
        rows.select("row", flag=column).filter(pl.col("flag").is_not_null(), qualities.is_null()),
        "the quality flag '{flag}' is unknown. Say what it means with --quality '{flag}=measured', "
        "or =estimated, or =missing.",
    )
    return qualities
