"""The `sadzba` command's parser."""

from argparse import Action, ArgumentParser, RawDescriptionHelpFormatter

from flows.cli.flags import documents, importing, ledger, readers, settle, tariffs
from flows.cli.flags.common import add_subcommands

_WORDS_AND_STATUSES = """words:
  DATA    the folder with your contracts, prices and meter data
  point   a customer's metered connection
  ledger  the folder of results
  held    not billed, because something must be fixed first
  stale   settled from inputs that have changed since

exit status:
  0  all is well
  3  done, but something needs a look: a held point, a rejected file, a stale
     month (status) or a difference (check)
  2  the input is unusable, and nothing was written
  1  anything else

Run `sadzba COMMAND --help` for a command's flags. The manual starts at README.md."""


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
        description="Works out and invoices the charges for using a Slovak electricity network.",
        epilog=_WORDS_AND_STATUSES,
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
