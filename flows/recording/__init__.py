"""What Prefect records of a run: its tasks, logs and artifacts."""
