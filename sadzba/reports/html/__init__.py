"""The HTML reports: single files with no script, which work offline and print."""
