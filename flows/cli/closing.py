"""The commands `ingest`, `publish` and `close`."""

from argparse import Namespace
from datetime import UTC, datetime

from flows.cli.flow_runs import run_flow
from flows.cli.settle import build_job, check_folders
from sadzba.common.errors import EXIT_ATTENTION, EXIT_OK, SadzbaError
from sadzba.common.months import parse_month
from sadzba.common.terminal import log, print_lines
from sadzba.importer.inbox import ingest_inbox
from sadzba.ledger.location import find_ledger
from sadzba.ledger.publishing import check_place, publish_ledger
from sadzba.ledger.store import Ledger
from sadzba.pipeline import direct
from sadzba.pipeline.closing import choose_last_month
from sadzba.reports.close_summary import summarise_close, summarise_ingest, summarise_publish


def ingest(arguments: Namespace) -> int:
    """Import the inbox, and print what became of each file."""
    if arguments.direct:
        result = ingest_inbox(arguments.data)
    else:
        result = run_flow("ingest", lambda: None, data=str(arguments.data))
    print_lines(summarise_ingest(result))
    return EXIT_ATTENTION if result.rejected else EXIT_OK


def publish(arguments: Namespace) -> int:
    """Bring the Delta tables up to the ledger, and print the months that changed."""
    ledger = Ledger.existing(find_ledger(None, arguments.ledger))
    check_place(arguments.to)
    if arguments.direct:
        log.info(f"Ledger: {ledger.path.resolve()}")
        result = publish_ledger(ledger, arguments.to)
    else:
        result = run_flow("publish", lambda: None, to=str(arguments.to), ledger=str(ledger.path))
    print_lines(summarise_publish(result))
    return EXIT_OK


def close(arguments: Namespace) -> int:
    """Ingest, settle what is missing or stale, and publish."""
    job, place = build_job(arguments), arguments.publish_to
    if arguments.month is None:
        last = choose_last_month(job, datetime.now(UTC))
    else:
        last = parse_month(arguments.month)
    if place:
        check_place(place)
    if arguments.direct:
        outcome = direct.close(job, last, place)
    else:
        outcome = run_flow(
            "close",
            lambda: check_folders(job),
            data=str(job.data),
            month=str(last),
            ledger=str(job.ledger),
            publish_to=place and str(place),
            dask=job.dask,
            estimate_gaps=job.estimate_gaps,
        )
    print_lines(summarise_close(outcome))
    if outcome.failure:
        raise SadzbaError(outcome.failure)
    return EXIT_ATTENTION if outcome.ingested.rejected or outcome.months_with_holds else EXIT_OK
