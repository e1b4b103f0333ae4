"""Runs `sadzba import`."""

from argparse import Namespace
from contextlib import suppress
from functools import partial

from sadzba.common.errors import EXIT_OK, InputError
from sadzba.common.terminal import print_lines, progress_bar
from sadzba.importer.import_summary import summarize_import
from sadzba.importer.importing import import_files
from sadzba.importer.options import OverlapPolicy, parse_options
from sadzba.ledger.location import belongs_to, find_ledger
from sadzba.pipeline.staleness import warn_if_stale


def run(arguments: Namespace) -> int:
    """Import the files, print the summary, and return the exit status."""
    data, files = arguments.into, arguments.files
    result = import_files(
        files,
        data,
        parse_options({_spell_flag(name): value for name, value in vars(arguments).items()}),
        OverlapPolicy(arguments.again, arguments.add, arguments.replace),
        command=_rebuild_command(arguments),
        track_progress=partial(progress_bar, "Importing"),
    )
    print_lines(summarize_import(result))
    if arguments.remember:
        result.remembered.save()
        print_lines(
            [f"The flags are kept in {result.remembered.path}, for files with the same header."]
        )
    for path in files:
        if path.resolve().is_relative_to((data / "profiles").resolve()):
            print_lines([f"Now move {path} out of profiles/."])
    # The files are in, so a fault in the settings must not look like a failed import.
    with suppress(InputError):
        ledger = find_ledger(data, arguments.ledger)
        if belongs_to(ledger, data):
            warn_if_stale(ledger, data)
    return EXIT_OK


def _spell_flag(name: str) -> str:
    """Return the flag for one of argparse's names: "date_order" gives "--date-order"."""
    return f"--{name.replace('_', '-')}"


def _rebuild_command(arguments: Namespace) -> list[str]:
    """Return the words of the command that was given, for an error to repeat with more flags."""
    words = ["sadzba", "import", *map(str, arguments.files)]
    for name, given in vars(arguments).items():
        if name in ("command", "files") or given is None:
            continue
        flag = _spell_flag(name)
        if given is True:
            words.append(flag)
        elif given is False:
            if name == "dial":
                words.append("--no-dial")
        else:
            for value in map(str, given if isinstance(given, list) else [given]):
                # On its own, a value such as -01:00 would be taken for a flag.
                words += [f"{flag}={value}"] if value.startswith("-") else [flag, value]
    return words
