"""Writes imported intervals to Parquet files under DATA/profiles.

A stored file is never changed. A correction is a new file whose rows have a higher revision.
`profile_files` runs the steps: `digests` recognises an export that was imported before, `meters`
reconciles two meters at one point, and `revisions` decides what is new and what is a correction.
"""
