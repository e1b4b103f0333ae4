"""A file for each stage of a run. Prefect makes them tasks, and `--direct` calls them."""
