"""import."""

import re
from argparse import Namespace
from collections.abc import Callable, Collection, Sequence
from decimal import Decimal
from pathlib import Path

from sadzba.common.errors import EXIT_OK, InputError
from sadzba.common.terminal import print_lines, progress_bar
from sadzba.importer.context import Context
from sadzba.importer.contracts import Contracted
from sadzba.importer.export_files import read_export
from sadzba.importer.import_summary import summary
from sadzba.importer.options import COLUMNS, NO_SERIES, Options, Overlap
from sadzba.importer.parsing.clock_changes import zone_named
from sadzba.importer.parsing.labels import NO_POINT
from sadzba.importer.remembered import Memory
from sadzba.importer.storage.duplicate_imports import lookalikes
from sadzba.importer.storage.profile_files import profiles_of, store
from sadzba.ledger.staleness import warn_if_stale
from schemas.inputs import QUALITIES, SERIES

# To the progress bar, a file is as long as its bytes and this many more.
_FILE_OVERHEAD = 500_000
_READING_SHARE = 0.8


def run(arguments: Namespace) -> int:
    options, data, files = _options(arguments), arguments.into, arguments.files
    overlap = Overlap(arguments.again, arguments.add, arguments.replace)
    catalogue = profiles_of(data, files)
    context = Context(options, Contracted(data), Memory(data, options))
    sizes = [_FILE_OVERHEAD + (it.stat().st_size if it.is_file() else 0) for it in files]
    with progress_bar("Importing", int(sum(sizes) / _READING_SHARE)) as advance:
        # All are read before any is written, so that a faulty one leaves DATA as it was.
        exports = []
        for path, size in zip(files, sizes, strict=True):
            context.advance = _up_to_a_share(size, advance)
            exports.append(read_export(path, context))
            context.advance(1)
        context.questions.refuse_if_any(_command(arguments))
        imported = store([it for it in exports if it], data, catalogue, overlap)
    if options.point or any(it.export.point_is_remembered for it in imported.files):
        context.notes += lookalikes(imported.files, catalogue)
    print_lines(summary(imported, context))
    if arguments.remember:
        context.memory.save()
        print_lines(
            [f"The flags are kept in {context.memory.path}, for files with the same header."]
        )
    for path in files:
        if path.resolve().is_relative_to((data / "profiles").resolve()):
            print_lines([f"Now move {path} out of profiles/."])
    warn_if_stale(arguments.ledger, data)
    return EXIT_OK


def _up_to_a_share(size: int, advance: Callable[[int], None]) -> Callable[[float], None]:
    done = 0

    def up_to(share: float) -> None:
        nonlocal done
        advance(step := max(int(size * share) - done, 0))
        done += step

    return up_to


def _options(arguments: Namespace) -> Options:
    if arguments.point == NO_POINT:
        raise InputError(f"--point: put the point's id in the place of {NO_POINT}.")
    form = f"NAME=HEADER, once for each NAME of {', '.join(COLUMNS)}"
    columns = _pairs("--column", arguments.column, form, names=COLUMNS)
    series = _pairs(
        "--series",
        [it if "=" in it else f"*={it}" for it in arguments.series],
        f"one of {', '.join(SERIES)}; or WORD=SERIES, or WORD={NO_SERIES}, for a word of the file",
        meanings=(*SERIES, NO_SERIES),
    )
    if series.get("*") == NO_SERIES:
        raise InputError(f"--series {NO_SERIES}: that would read nothing. Write WORD={NO_SERIES}.")
    return Options(
        point=(arguments.point or "").strip() or None,
        meter=(arguments.meter or "").strip() or None,
        stamp=arguments.stamp,
        unit=arguments.unit,
        timezone=arguments.timezone and zone_named(arguments.timezone),
        ratio=None if arguments.ratio is None else _ratio(arguments.ratio),
        decimal=arguments.decimal,
        date_order=arguments.date_order,
        dial=arguments.dial,
        points=arguments.points,
        series=series.pop("*", None),
        columns=columns,
        ignored=arguments.ignore,
        qualities=_pairs(
            "--quality", arguments.quality, "FLAG=measured, =estimated or =missing", QUALITIES
        ),
        series_words=series,
        renames=_pairs("--rename", arguments.rename, "NAME=POINT, once for each NAME in the file"),
    )


def _ratio(text: str) -> Decimal:
    if re.fullmatch(r"\d{1,7}([.,]\d{1,6})?", text) and (ratio := Decimal(text.replace(",", "."))):
        return ratio
    raise InputError(f"--ratio: '{text}' is no number above 0. For 200/5 A, give 40.")


def _pairs(
    flag: str,
    pairs: Sequence[str],
    form: str,
    meanings: Collection[str] = (),
    names: Collection[str] = (),
) -> dict[str, str]:
    """One side of each is ours, if `names` or `meanings` lists its words, and has no = in it."""
    read: dict[str, str] = {}
    for pair in pairs:
        name, _, meaning = (
            it.strip() for it in (pair.partition if names else pair.rpartition)("=")
        )
        name = name.lower() if names else name
        is_known = name in (names or [name]) and meaning in (meanings or [meaning])
        if not (name and meaning and is_known) or read.setdefault(name, meaning) != meaning:
            raise InputError(f"{flag} {pair}: write {form}.")
    return read


def _command(arguments: Namespace) -> list[str]:
    """The command that was given, spelt out."""
    words = ["sadzba", "import", *map(str, arguments.files)]
    for name, given in vars(arguments).items():
        flag = f"--{name.replace('_', '-')}"
        if name in ("command", "files") or (name, given) == ("ledger", Path("ledger")):
            continue
        if isinstance(given, bool):
            words += [flag] if given else ["--no-dial"] * (name == "dial")
        elif given is not None:
            for value in map(str, given if isinstance(given, list) else [given]):
                words += [f"{flag}={value}"] if value.startswith("-") else [flag, value]
    return words
