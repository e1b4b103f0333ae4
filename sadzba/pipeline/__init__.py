"""The stages of a settlement as plain functions. Start at `stages.py`.

The flows run them as Prefect tasks. `--direct`, `advise` and `settle_frames` call them as they are.
"""
