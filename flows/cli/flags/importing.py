"""Defines the flags of `sadzba import`. Those about a file's content come from its `Options`."""

from argparse import ArgumentParser, BooleanOptionalAction
from typing import Any, Literal, get_args, get_origin

from flows.cli.flags.common import Add, add_ledger
from sadzba.common.locations import parse_local_path
from sadzba.importer.options import (
    LAYOUT_FLAGS,
    POINT_FLAGS,
    DeclaredOption,
    list_declared_options,
)


def add_commands(add: Add) -> None:
    """Add the `import` command."""
    command = add("import", "importing:run", "bring meter data files into DATA")
    command.add_argument(
        "files",
        metavar="FILE",
        type=parse_local_path,
        nargs="+",
        help="CSV, XLSX, XLS, Parquet, XML, zip or gzip",
    )
    command.add_argument(
        "--into", metavar="DATA", type=parse_local_path, required=True, help="the DATA folder"
    )
    add_ledger(command)
    command.add_argument(
        "--remember",
        action="store_true",
        help="save these flags in DATA, so that the next file with the same header needs none",
    )
    options = list_declared_options()
    for heading in (POINT_FLAGS, LAYOUT_FLAGS):
        group = command.add_argument_group(heading)
        for option in options:
            if option.flag.heading == heading:
                group.add_argument(option.flag.name, **_build_argument_settings(option))
    _add_overlap_flags(command)


def _build_argument_settings(option: DeclaredOption) -> dict[str, Any]:
    """Return the keywords of `add_argument` for an option, from its flag and its type."""
    settings: dict[str, Any] = {"help": option.flag.help}
    if option.flag.metavar:
        settings["metavar"] = option.flag.metavar
    if option.flag.ignore_case:
        settings["type"] = str.lower
    if get_origin(option.value_type) in (dict, list):
        return settings | {"action": "append", "default": []}
    value_type, _none = get_args(option.value_type)
    if value_type is bool:
        settings["action"] = BooleanOptionalAction
    elif get_origin(value_type) is Literal:
        settings["choices"] = get_args(value_type)
    return settings


def _add_overlap_flags(command: ArgumentParser) -> None:
    """Add the flags that say what to do with intervals that are stored already."""
    group = command.add_argument_group("if DATA already has values for these quarter-hours")
    either = group.add_mutually_exclusive_group()
    either.add_argument("--add", action="store_true", help="this is a second meter: add its values")
    either.add_argument(
        "--replace", action="store_true", help="replace them, even with zeros or another meter's"
    )
    group.add_argument(
        "--again",
        action="store_true",
        help="use this file's values again, although later files have replaced them",
    )
