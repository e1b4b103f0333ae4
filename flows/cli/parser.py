"""The `sadzba` command's parser."""

from argparse import Action, ArgumentParser, RawDescriptionHelpFormatter

from flows.cli.flags import documents, importing, ledger, readers, settle, tariffs
from flows.cli.flags.common import add_subcommands

_STATUSES = """exit status:
  0  all is well
  3  written, with points held or left out; for check, differences found;
     for status, a month is stale or has held points
  2  the input is unusable, and nothing was written
  1  anything else"""


class _Version(Action):
    """Looks the version up only when asked, to keep `--help` quick."""

    def __call__(self, parser: ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"sadzba {version('sadzba')}")
        parser.exit()


def build_parser() -> ArgumentParser:
    """Return the parser of every command and flag."""
    parser = ArgumentParser(
        prog="sadzba",
        description="Settles Slovak electricity distribution charges from quarter-hour profiles.",
        epilog=_STATUSES,
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show Sadzba's version")
    add = add_subcommands(parser)
    documents.add_init(add)
    settle.add_commands(add)
    documents.add_issue(add)
    for module in (importing, ledger, readers, tariffs):
        module.add_commands(add)
    return parser
