"""The flags of `settle`, `backfill`, `status` and `serve`."""

from flows.cli.flags.common import Add, add_data, add_estimate, add_ledger, add_month, add_range


def add_commands(add: Add) -> None:
    """Declare the commands that settle months."""
    settle = add("settle", "settle:settle", "settle one month into the ledger")
    add_month(settle, "such as 2018-01 (default: last month, in Bratislava)")
    backfill = add("backfill", "settle:backfill", "settle a range of months, in order")
    add_range(backfill, required=False)
    backfill.add_argument(
        "--stale",
        action="store_true",
        help="only the months whose inputs have changed, with the trial months that follow from "
        "them; --from and --to may then be left out",
    )
    status = add("status", "status:run", "list the ledger's months, and what each still needs")
    add_data(status)
    add_ledger(status)
    serve = add("serve", "settle:serve", "run the monthly settlement on a schedule, under Prefect")
    serve.add_argument(
        "--cron",
        metavar="EXPR",
        default="0 6 10 * *",
        help="in Bratislava time (default: '%(default)s', the 10th at 06:00)",
    )
    serve.add_argument(
        "--name",
        default="sadzba",
        help="the deployments' name, to serve several folders (default: %(default)s)",
    )
    serve.add_argument(
        "--port", type=int, help="of the server that it starts (default: 4200, or a free one)"
    )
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
        command.add_argument(
            "--direct",
            action="store_true",
            help="run the same steps without Prefect, and without its wait",
        )
    for command in (settle, backfill, serve):
        add_data(command)
        add_ledger(command)
        add_estimate(command)
        command.add_argument(
            "--dask",
            metavar="ADDRESS",
            help="read the profiles on this Dask scheduler's workers; `local` starts two",
        )
