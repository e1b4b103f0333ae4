"""The flags of the commands that run as flows, and of `status`."""

from flows.cli.flags.common import Add, add_data, add_estimate, add_ledger, add_month, add_range
from sadzba.common.locations import parse_location


def add_commands(add: Add) -> None:
    """Declare the commands that settle months."""
    settle = add("settle", "settle:settle", "work out one month's amounts, and save them")
    add_month(settle, "such as 2018-01 (default: last month, in Bratislava)")
    backfill = add("backfill", "settle:backfill", "settle several months, in order")
    add_range(backfill, required=False)
    backfill.add_argument(
        "--stale",
        action="store_true",
        help="settle only the months whose inputs have changed, and those that depend on them; "
        "--from and --to are then optional",
    )
    status = add("status", "status:run", "list the ledger's months, and what each still needs")
    add_data(status)
    add_ledger(status)
    ingest = add("ingest", "closing:ingest", "import the meter files that wait in DATA/inbox/")
    add_data(ingest)
    publish = add("publish", "closing:publish", "copy the ledger's newest results to Delta tables")
    publish.add_argument(
        "--to", metavar="PLACE", type=parse_location, required=True, help="a folder or an S3 URL"
    )
    add_ledger(publish, has_data=False)
    close = add("close", "closing:close", "ingest, settle what is missing or stale, and publish")
    add_month(close, "the last month to settle (default: last month, from the 10th on)")
    serve = add("serve", "settle:serve", "run on a schedule, and show the runs in Prefect's UI")
    serve.add_argument(
        "--close", action="store_true", help="schedule `close` daily, instead of `settle` monthly"
    )
    for command in (close, serve):
        command.add_argument(
            "--publish-to",
            metavar="PLACE",
            type=parse_location,
            help="the folder or S3 URL of the Delta tables (default: publish nothing)",
        )
    serve.add_argument(
        "--cron",
        metavar="EXPR",
        help="the schedule, in Bratislava time (default: 06:00 on the 10th, or daily with --close)",
    )
    serve.add_argument(
        "--name",
        default="sadzba",
        help="the deployments' name, to serve several folders (default: %(default)s)",
    )
    serve.add_argument("--port", type=int, help="the UI's port (default: 4200, or a free one)")
    serve.add_argument(
        "--settle-stale",
        action="store_true",
        help="after each monthly run, settle again the months whose inputs have changed",
    )
    for command in (settle, backfill):
        command.add_argument(
            "--dry-run",
            action="store_true",
            help="show the totals, findings and corrections, and write nothing",
        )
    for command in (settle, backfill, ingest, publish, close):
        command.add_argument(
            "--direct",
            action="store_true",
            help="start at once, and don't record the run in Prefect",
        )
    for command in (settle, backfill, close, serve):
        add_data(command)
        add_ledger(command)
        add_estimate(command)
        command.add_argument(
            "--dask",
            metavar="ADDRESS",
            help="read the profiles on this Dask scheduler's workers; `local` starts two",
        )
