"""The `sadzba` command. Nothing heavy is imported until a command needs it."""

import io
import logging
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module

from flows.cli import startup
from flows.cli.parser import build_parser
from sadzba.common.errors import EXIT_FAILED, SadzbaError, describe_error
from sadzba.common.terminal import escape_control_chars


def main(argv: Sequence[str] | None = None) -> int:
    """For a call from another program."""
    return _run(build_parser().parse_args(argv))


def program() -> int:
    arguments = build_parser().parse_args()
    # Dask warns if its workers have a library that the client lacks.
    startup.take_over(hide_pandas=not getattr(arguments, "dask", None))
    return _run(arguments)


def _run(arguments: Namespace) -> int:
    startup.tune()
    _prepare_output()
    module, function = arguments.command.split(":")
    try:
        status: int = getattr(import_module(f"flows.cli.{module}"), function)(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has had enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return EXIT_FAILED
    except SadzbaError as error:
        return _refuse(str(error), error.exit_status)
    except OSError as error:
        return _refuse(describe_error(error))
    except KeyboardInterrupt:
        return _refuse("Interrupted. Nothing is half written; run it again to finish.")
    except Exception as error:
        if os.environ.get("SADZBA_DEBUG"):
            raise
        return _refuse(
            f"Unexpected {type(error).__name__}: {error}\nSet SADZBA_DEBUG=1 to see where."
        )
    return status


def _refuse(message: str, status: int = EXIT_FAILED) -> int:
    print(f"sadzba: {escape_control_chars(message)}", file=sys.stderr)
    return status


def _prepare_output() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    log = logging.getLogger("sadzba")
    log.handlers, log.propagate = [logging.StreamHandler()], False
    log.setLevel(logging.INFO)
