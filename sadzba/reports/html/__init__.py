"""Renders the HTML reports: single files with no script, which work offline and in print."""
