"""The steps of a run. Prefect wraps them, and `--direct` calls them."""
