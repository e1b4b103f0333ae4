"""The public names of the flows."""

from flows.ingestion import ingest
from flows.invoicing import issue
from flows.monthly import close
from flows.publishing import publish
from flows.settlement import backfill, settle

__all__ = ["backfill", "close", "ingest", "issue", "publish", "settle"]
