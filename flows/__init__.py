"""All that touches the world: files, the ledger, Prefect, reports and the command line."""
