"""The `sadzba` command. Nothing heavy is imported until a command needs it."""

import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module

from flows.cli import process
from flows.cli.parser import build_parser
from sadzba.common.errors import EXIT_FAILED, SadzbaError, describe_error
from sadzba.common.terminal import escape_control_chars


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command from another program, and return its exit status.

    It leaves the caller's environment, logging and garbage collector as they were.
    """
    try:
        arguments = build_parser().parse_args(argv)
    except SystemExit as stop:
        # argparse exits with 2 after a bad flag, and with 0 after --help.
        return int(stop.code or 0)
    with process.restoring_state():
        return _run(arguments)


def program() -> int:
    """Run the command line of a process that does nothing else: the `sadzba` script."""
    arguments = build_parser().parse_args()
    # Dask warns if its workers have a library that the client lacks.
    process.tune_for_speed(hide_pandas=not getattr(arguments, "dask", None))
    return _run(arguments)


def _run(arguments: Namespace) -> int:
    """Import and run the chosen command, and turn any error into a message and a status."""
    process.set_up_output()
    module, function = arguments.command.split(":")
    try:
        status: int = getattr(import_module(f"flows.cli.{module}"), function)(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has had enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return EXIT_FAILED
    except SadzbaError as error:
        return _report_failure(str(error), error.exit_status)
    except OSError as error:
        return _report_failure(describe_error(error))
    except KeyboardInterrupt:
        return _report_failure("Interrupted. Nothing is half written; run it again to finish.")
    except Exception as error:
        if os.environ.get("SADZBA_DEBUG"):
            raise
        return _report_failure(
            f"Unexpected {type(error).__name__}: {error}\nSet SADZBA_DEBUG=1 to see where."
        )
    return status


def _report_failure(message: str, status: int = EXIT_FAILED) -> int:
    print(f"sadzba: {escape_control_chars(message)}", file=sys.stderr)
    return status
