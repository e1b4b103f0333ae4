"""The DATA folder: its tables, its price decisions, its settings, and `init`, which creates it."""
