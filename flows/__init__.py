"""The entry points: the Prefect flows and the `sadzba` command. Start at `settlement.py`."""
